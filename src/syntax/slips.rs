//! Habits from MATLAB, Python and print that show in the tokens, and the limits of a statement.

use super::foreign;
use super::layout::{ATTRIBUTES, TEMPORAL, is_clause, is_declaration, takes_attributes};
use super::token::{Class, Token};
use crate::diagnostic::{Diagnostic, MAX_REPORTS, Span, keep, nearest};

/// The deepest nesting of brackets, signs, powers, `not`, `if`, `always` and `eventually`. It bounds every recursion.
const MAX_NESTING: usize = 64;
const MAX_NAME: usize = 128;
/// The longest statement. It bounds the memory of the parser.
const MAX_TOKENS: usize = 50_000;

/// One pair of brackets, or the statement itself.
#[derive(Default)]
struct Level {
    /// A matrix, a range or a finite set, whose entries MATLAB would part with blanks.
    is_list: bool,
    is_range: bool,
    takes_commas: bool,
    /// Whether each comma so far stands between digits with no blank.
    tight_commas: Vec<Option<Span>>,
    /// Whether some other comma has no blank after it either, so that this is just a style.
    is_terse: bool,
    ifs: usize,
    nots: usize,
    /// The `always` and `eventually` whose operand is not over.
    modals: usize,
    /// The signs and carets that wait for the present operand.
    pending: usize,
}

/// Checks a statement whose brackets balance.
pub fn check(tokens: &[Token], reports: &mut Vec<Diagnostic>) {
    // What comes before the `=` of these is a name, with a prime or arguments.
    let has_head = !is_clause(tokens)
        && (tokens[0].class == Class::Name
            || tokens[0].is_keyword(&["const", "set", "let", "sensor", "next", "assume", "prefer"])
                && !is_declaration(tokens));
    let is_edge = tokens.get(1).is_some_and(|second| second.class == Class::Arrow);
    let equals = tokens.iter().position(|token| token.class == Class::Equals).unwrap_or(tokens.len());
    scan(tokens, (has_head && !is_edge).then_some(equals), reports);
}

/// Checks an expression that stands alone.
pub fn check_value(tokens: &[Token], reports: &mut Vec<Diagnostic>) {
    scan(tokens, None, reports);
}

fn scan(tokens: &[Token], equals: Option<usize>, reports: &mut Vec<Diagnostic>) {
    if let Some(extra) = tokens.get(MAX_TOKENS) {
        let error =
            Diagnostic::error("too-large", "this statement has more than 50,000 words, numbers and signs");
        return reports.push(
            error
                .label(extra.span, "the limit is passed here")
                .help("name its parts with `const`, `set` or `let`"),
        );
    }
    let first_in = tokens.iter().position(|token| token.is("in")).unwrap_or(tokens.len());
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    // One report for each kind of slip keeps a pasted matrix from giving one for each entry.
    let first_report = reports.len();
    for (at, token) in tokens.iter().enumerate() {
        let before = at.checked_sub(1).map(|at| &tokens[at]);
        let after_operand = before.is_some_and(Token::ends_operand);
        // With no `=` where one is needed, that is the mistake, and the parser says so.
        let in_head = equals.is_some_and(|equals| at <= equals);
        let slip = match token.class {
            Class::Foreign => foreign::report(tokens, at),
            Class::Name if token.text.chars().count() > MAX_NAME => Some(long_name(token)),
            _ if in_head => None,
            Class::Name | Class::Number | Class::Open if after_operand => {
                adjacent(tokens, at, &level, at < first_in)
            }
            Class::Sign if after_operand && level.is_list => blank_before_sign(tokens, at),
            Class::Comma if !level.takes_commas => {
                tight_comma(tokens, at).map(|comma| decimal_comma(tokens, at, comma))
            }
            Class::Prime if token.is("″") || before.is_some_and(|before| before.class == Class::Prime) => {
                Some(second_prime(token))
            }
            Class::Equals if after_operand || before.is_some_and(|word| word.is_keyword(&ATTRIBUTES)) => {
                Some(single_equals(token, tokens))
            }
            _ => None,
        };
        if let Some(slip) = slip {
            let gives_up = token.is("/*") || token.is("?") || reports.len() > MAX_REPORTS;
            let same = |report: &&mut Diagnostic| report.message == slip.message;
            match reports[first_report..].iter_mut().find(same) {
                Some(report) => report.fixes.extend(slip.fixes),
                None => reports.push(slip),
            }
            if gives_up {
                return;
            }
        }
        match token.class {
            Class::Open => {
                let is_range = !token.is("{") && before.is_some_and(|before| before.is("in"));
                let is_list = is_range || !after_operand && !token.is("(");
                let inner =
                    Level { is_list, is_range, takes_commas: is_list || after_operand, ..Level::default() };
                outer.push(std::mem::replace(&mut level, inner));
            }
            Class::Close => {
                // In a range, the wrong number of ends is an error already.
                if let Some(warning) = mixed_commas(&level).filter(|_| !level.is_range) {
                    keep(reports, warning);
                }
                level = outer.pop().unwrap_or_default();
            }
            Class::Comma => {
                let tight = tight_comma(tokens, at);
                level.is_terse |= tight.is_none() && tokens.get(at + 1).is_some_and(|next| !next.spaced);
                level.tight_commas.push(tight);
                level.pending = 0;
                level.ifs *= usize::from(!level.takes_commas);
            }
            Class::Caret => level.pending += 1,
            Class::Sign if !after_operand => level.pending += 1,
            Class::Sign | Class::Factor | Class::Relation => level.pending = 0,
            Class::Keyword if token.is("if") => {
                level.ifs += 1 + std::mem::take(&mut level.pending) + std::mem::take(&mut level.nots);
            }
            Class::Keyword if token.is_keyword(&TEMPORAL) => {
                let outer = if before.is_some_and(|before| before.is("and")) { 0 } else { level.modals };
                level.modals = outer + 1 + std::mem::take(&mut level.nots);
            }
            Class::Keyword if token.is("not") => level.nots += 1,
            Class::Keyword if token.is_infix() => (level.nots, level.pending) = (0, 0),
            _ => {}
        }
        let depth: usize = outer
            .iter()
            .chain([&level])
            .map(|level| level.ifs + level.nots + level.modals + level.pending)
            .sum();
        if depth + outer.len() > MAX_NESTING {
            return reports.push(too_deep(token));
        }
    }
    reports.extend(tokens.last().filter(|last| last.is_infix()).map(dangling));
}

fn too_deep(token: &Token) -> Diagnostic {
    Diagnostic::error("too-deep", format!("this expression is nested more than {MAX_NESTING} deep"))
        .label(token.span, "the limit is passed here")
        .help("brackets, signs, powers, `not`, `if`, `always` and `eventually` all count; name the inner parts with `let`")
}

fn long_name(token: &Token) -> Diagnostic {
    Diagnostic::error("name-too-long", format!("this name is longer than {MAX_NAME} characters"))
        .label(token.span, "too long")
        .help("choose a shorter name")
}

fn dangling(last: &Token) -> Diagnostic {
    let error = Diagnostic::error("dangling-operator", format!("the statement ends in `{}`", last.text))
        .label(last.span, "nothing follows this");
    if last.class == Class::Equals {
        error.help("write the value after it")
    } else {
        error.help("write what should follow it, or remove it").fix(last.span, "")
    }
}

fn second_prime(token: &Token) -> Diagnostic {
    Diagnostic::error("misplaced-prime", "a second derivative may stand only on the left of an equation")
        .label(token.span, "not on the left")
        .help("solve for it, and write `x'' = ...`; the right side may read `x` and `x'`")
}

fn single_equals(token: &Token, tokens: &[Token]) -> Diagnostic {
    let before = tokens.iter().rfind(|before| before.span < token.span);
    if let Some(word) = before.filter(|word| word.is_keyword(&ATTRIBUTES)) {
        return Diagnostic::error("single-equals", format!("`{}` takes its value with no `=`", word.text))
            .label(token.span, "no `=` belongs here")
            .help("remove it")
            .fix(token.span, " ");
    }
    let (message, meant) = if is_declaration(tokens) {
        ("a variable is given a range, not a value", "in")
    } else {
        ("`=` gives a value; it does not compare", "==")
    };
    Diagnostic::error("single-equals", message)
        .label(token.span, "no `=` belongs here")
        .help(format!("write `{meant}`"))
        .fix(token.span, meant)
}

/// An operand that follows another with no operator between them.
fn adjacent(tokens: &[Token], at: usize, level: &Level, before_in: bool) -> Option<Diagnostic> {
    let (before, token) = (tokens[at - 1], tokens[at]);

    let is_call = token.is("(") && before.class == Class::Name;
    let is_index = token.is("[") && before.class != Class::Number;
    if is_index && before.class == Class::Prime && !token.spaced {
        let error = Diagnostic::error("misplaced-prime", "the prime follows the index");
        return Some(error.label(before.span, "before the index").help("write `x[1]'`"));
    }
    let applies = (is_call || is_index) && !(level.is_list && token.spaced);
    if applies || token.is("{") {
        return None;
    }
    if level.is_list && token.spaced {
        let (help, separator) = if token.starts_line && !is_index {
            ("end each row with `;`, and part its entries with commas", ";")
        } else {
            ("write `[1, 2]` for a vector or a range, and `[1, 2; 3, 4]` for a matrix", ",")
        };
        let error = Diagnostic::error("missing-comma", "the entries in brackets need commas between them");
        return Some(
            error
                .label(token.span, "no comma before this")
                .help(help)
                .fix(Span::at(before.span.end), separator),
        );
    }
    let declares = takes_attributes(tokens);
    let lists_names =
        tokens[0].is_keyword(&["start", "accept", "final"]) || is_declaration(tokens) && before_in;
    if let Some((word, meant)) = misspelt_keyword(tokens, at, declares) {
        let error = Diagnostic::error("unknown-keyword", format!("`{}` is not a keyword", word.text));
        return Some(error.label(word.span, "a keyword belongs here").suggest(word.span, Some(meant), ""));
    }
    // The parser says best what is missing from a list of names, or after a range.
    if lists_names || before.is("]") && token.spaced || before.is("}") || tokens[0].is("in") && at == 2 {
        return None;
    }
    if before.class == Class::Number && (token.class == Class::Number || token.text.starts_with('_')) {
        let is_range = before.text.ends_with('.') && token.text.starts_with('.');
        let error = Diagnostic::error("malformed-number", "a number cannot be split into parts");
        return Some(error.label(before.span.to(token.span), "not one number").help(if is_range {
            "write a range as `[lo, hi]`"
        } else {
            "write it like `12500.5` or `1.25e4`"
        }));
    }
    // In `2 m s`, the first report covers the run.
    if at >= 2 && tokens[at - 2].ends_operand() && before.class == Class::Name {
        return None;
    }
    Some(missing_operator(before, token, tokens.get(at + 1).is_none()))
}

fn missing_operator(before: Token, token: Token, is_last: bool) -> Diagnostic {
    let a = if before.is(")") { "(...)" } else { before.text };
    let b = if token.is("(") { "(...)" } else { token.text };
    let message = format!("there is no operator between `{}` and `{}`", before.text, token.text);
    let error = Diagnostic::error("missing-operator", message)
        .label(before.span.to(token.span), "a product needs `*`");
    let unit = before.class == Class::Number && token.class == Class::Name && token.spaced && is_last;
    if before.class == Class::Name {
        // Whether the name is a function is a matter of meaning, so neither edit is offered.
        return error.help(format!("write `{a}*{b}` for a product, or `{a}({b})` for a call"));
    }
    error
        .help(format!("write `{a}*{b}`{}", if unit { "; a unit belongs in a `#` comment" } else { "" }))
        .fix(Span { start: before.span.end, end: token.span.start }, "*")
}

/// Of two adjacent operands, the one that stands where a keyword like it would.
fn misspelt_keyword<'a>(
    tokens: &[Token<'a>],
    at: usize,
    declares: bool,
) -> Option<(Token<'a>, &'static str)> {
    let (before, token) = (tokens[at - 1], tokens[at]);
    let next = tokens.get(at + 1).filter(|next| next.spaced && !next.is_infix());
    let infix =
        ["and", "then", "else", "when", "until", "implies", "within"].into_iter().filter(|_| next.is_some());
    let member = next.filter(|next| next.is("[") || next.is("{")).map(|_| "in");
    let attributes = ATTRIBUTES.into_iter().filter(|_| declares);
    let synonym = attribute_for(token.text).filter(|_| declares);
    let second = synonym.or_else(|| nearest(token.text, infix.chain(member).chain(attributes)));
    let first = || nearest(before.text, TEMPORAL.into_iter().chain(["not"])).map(|meant| (before, meant));
    second.map(|meant| (token, meant)).or_else(first).filter(|_| token.spaced)
}

/// The attribute that another tool's word stands for.
fn attribute_for(word: &str) -> Option<&'static str> {
    Some(match word {
        "pitch" | "grid" | "by" | "resolution" => "step",
        "rate" | "slew_rate" | "slewrate" | "rate_limit" | "ramp" => "slew",
        "deadtime" | "dead_time" | "latency" | "lag" | "delayed" => "delay",
        "initial" | "default" => "initially",
        "unmeasured" | "unobserved" | "latent" | "estimated" => "hidden",
        "int" | "whole" | "discrete" => "integer",
        _ => return None,
    })
}

/// MATLAB reads `[1 -2]` as two entries, and arithmetic would read it as one.
fn blank_before_sign(tokens: &[Token], at: usize) -> Option<Diagnostic> {
    let (before, sign, after) = (tokens[at - 1], tokens[at], tokens.get(at + 1)?);
    (sign.spaced && !after.spaced).then(|| {
        Diagnostic::error("ambiguous-sign", "this sign could start a new entry, or join two terms of one")
            .label(sign.span.to(after.span), "a blank before the sign, and none after it")
            .help(format!("write `a, {0}b` for two entries, or `a {0} b` for one", sign.text))
            .fix(Span::at(before.span.end), if sign.starts_line { ";" } else { "," })
    })
}

/// The comma at `at`, if it stands between digits as a decimal comma would.
fn tight_comma(tokens: &[Token], at: usize) -> Option<Span> {
    let (before, comma, after) = (tokens.get(at.checked_sub(1)?)?, tokens[at], tokens.get(at + 1)?);
    let whole = |token: &Token| token.class == Class::Number && !token.text.contains('.');
    (whole(before) && whole(after) && !comma.spaced && !after.spaced).then_some(comma.span)
}

fn decimal_comma(tokens: &[Token], at: usize, comma: Span) -> Diagnostic {
    let (whole, fraction) = (tokens[at - 1], tokens[at + 1]);
    let (a, b) = (whole.text, fraction.text);
    let error = Diagnostic::error("decimal-comma", format!("`{a},{b}` is not a number"))
        .label(whole.span.to(fraction.span), "a comma parts the entries of a list");
    if b.len() == 3 && a != "0" {
        error.help(format!("write `{a}.{b}` for a fraction, or `{a}{b}` for thousands"))
    } else {
        error.help(format!("write `{a}.{b}`, with a point")).fix(comma, ".")
    }
}

/// `[0,5, 1,5]` is a valid list of four, and most likely a list of two.
fn mixed_commas(level: &Level) -> Option<Diagnostic> {
    let commas = &level.tight_commas;
    let parted = commas.windows(2).all(|pair| pair[0].is_none() || pair[1].is_none());
    let first = commas
        .iter()
        .flatten()
        .next()
        .filter(|_| level.is_list && !level.is_terse && commas.len() > 1 && parted)?;
    let warning =
        Diagnostic::warning("decimal-comma", "this comma parts two entries; it is not a decimal point")
            .label(*first, "between digits, unlike the others in this list")
            .help("write a point for a fraction, or a blank after the comma for two entries");
    Some(commas.iter().flatten().fold(warning, |warning, &comma| warning.fix(comma, ".")))
}
