//! Habits from MATLAB, Python and print that show in the tokens, and the limits of a statement.

use super::MAX_REPORTS;
use super::layout::{ATTRIBUTES, TEMPORAL};
use super::token::{Class, Token};
use crate::diagnostic::{Diagnostic, Span, nearest};

/// The deepest nesting of brackets, signs, powers, `not` and `if`. It bounds every recursion.
const MAX_NESTING: usize = 64;
const MAX_NAME: usize = 128;

/// One pair of brackets, or the statement itself.
#[derive(Default)]
struct Level {
    /// A matrix, a range or a finite set, whose entries MATLAB would part with blanks.
    is_list: bool,
    takes_commas: bool,
    /// Whether each comma so far stands between digits with no blank.
    tight_commas: Vec<Option<Span>>,
    ifs: usize,
    nots: usize,
    /// The signs and carets that wait for the present operand.
    pending: usize,
}

/// Checks a statement whose brackets balance.
pub fn check(tokens: &[Token], reports: &mut Vec<Diagnostic>) {
    // What comes before the `=` of these is a name, with a prime or arguments.
    let has_head =
        tokens[0].class == Class::Name || tokens[0].is_keyword(&["const", "set", "let", "next", "assume"]);
    let is_edge = tokens.get(1).is_some_and(|second| second.class == Class::Arrow);
    let equals =
        tokens.iter().position(|token| token.class == Class::Equals).filter(|_| has_head && !is_edge);
    scan(tokens, equals, reports);
}

/// Checks an expression that stands alone.
pub fn check_value(tokens: &[Token], reports: &mut Vec<Diagnostic>) {
    scan(tokens, None, reports);
}

fn scan(tokens: &[Token], equals: Option<usize>, reports: &mut Vec<Diagnostic>) {
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    // One report for each kind of slip keeps a pasted matrix from giving one for each entry.
    let first_report = reports.len();
    for (at, token) in tokens.iter().enumerate() {
        let before = at.checked_sub(1).map(|at| &tokens[at]);
        let after_operand = before.is_some_and(Token::ends_operand);
        let in_head = equals.is_some_and(|equals| at <= equals);
        let slip = match token.class {
            Class::Foreign => foreign(tokens, at),
            Class::Name if token.text.chars().count() > MAX_NAME => Some(long_name(token)),
            _ if in_head => None,
            Class::Name | Class::Number | Class::Open if after_operand => adjacent(tokens, at, &level),
            Class::Sign if after_operand && level.is_list => blank_before_sign(tokens, at),
            Class::Comma if !level.takes_commas => {
                tight_comma(tokens, at).map(|comma| decimal_comma(tokens, at, comma))
            }
            Class::Prime if equals.is_some() || tokens[0].class == Class::Keyword => Some(prime(token)),
            Class::Equals if after_operand => Some(single_equals(token)),
            _ => None,
        };
        if let Some(slip) = slip {
            let gives_up = token.is("/*") || reports.len() > MAX_REPORTS;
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
                let is_list =
                    !after_operand && !token.is("(") || before.is_some_and(|before| before.is("in"));
                let inner = Level { is_list, takes_commas: is_list || after_operand, ..Level::default() };
                outer.push(std::mem::replace(&mut level, inner));
            }
            Class::Close => {
                reports.extend(mixed_commas(&level));
                level = outer.pop().unwrap_or_default();
            }
            Class::Comma => {
                level.tight_commas.push(tight_comma(tokens, at));
                level.pending = 0;
                level.ifs *= usize::from(!level.takes_commas);
            }
            Class::Caret => level.pending += 1,
            Class::Sign if !after_operand => level.pending += 1,
            Class::Sign | Class::Factor | Class::Relation => level.pending = 0,
            Class::Keyword if token.is("if") => {
                level.ifs += 1 + std::mem::take(&mut level.pending) + std::mem::take(&mut level.nots);
            }
            Class::Keyword if token.is("not") => level.nots += 1,
            Class::Keyword if token.is_infix() => (level.nots, level.pending) = (0, 0),
            _ => {}
        }
        let depth: usize =
            outer.iter().chain([&level]).map(|level| level.ifs + level.nots + level.pending).sum();
        if depth + outer.len() > MAX_NESTING {
            return reports.push(too_deep(token));
        }
    }
    reports.extend(tokens.last().filter(|last| last.is_infix()).map(dangling));
}

fn too_deep(token: &Token) -> Diagnostic {
    Diagnostic::error("too-deep", format!("this expression is nested more than {MAX_NESTING} deep"))
        .label(token.span, "the limit is passed here")
        .help("brackets, signs, powers, `not` and `if` all count; name the inner parts with `let`")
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

fn prime(token: &Token) -> Diagnostic {
    Diagnostic::error("misplaced-prime", "a prime may stand only on the left of an equation")
        .label(token.span, "not on the left")
        .help("for a derivative, repeat its right side or name that with `let`; for a transpose, write `transpose(A)`")
}

fn single_equals(token: &Token) -> Diagnostic {
    Diagnostic::error("single-equals", "`=` gives a value; it does not compare")
        .label(token.span, "in an expression")
        .help("to compare, write `==`")
        .fix(token.span, "==")
}

/// An operand that follows another with no operator between them.
fn adjacent(tokens: &[Token], at: usize, level: &Level) -> Option<Diagnostic> {
    let (before, token) = (tokens[at - 1], tokens[at]);
    let gap = Span { start: before.span.end, end: token.span.start };
    let is_call = token.is("(") && before.class == Class::Name;
    let is_index = token.is("[") && before.class != Class::Number;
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
            error.label(token.span, "no comma before this").help(help).fix(Span::at(gap.start), separator),
        );
    }
    let declares = tokens[0].is_keyword(&["state", "input", "disturbance"]);
    let lists_names = tokens[0].is_keyword(&["start", "accept", "final"])
        || declares && !tokens[..at].iter().rev().any(|token| token.is("in"));
    let keywords = ["in", "and", "or", "not", "then", "else", "when"].into_iter().chain(TEMPORAL);
    let keywords = || keywords.clone().chain(ATTRIBUTES.into_iter().filter(|_| declares));
    let meant = |word: &Token| {
        let synonym =
            (declares && ["pitch", "grid", "by", "resolution"].contains(&word.text)).then_some("step");
        let could_be_keyword =
            word.class == Class::Name && word.spaced && word.text.len() > 2 - usize::from(lists_names);
        synonym.or_else(|| nearest(word.text, keywords())).filter(|_| could_be_keyword)
    };
    if let Some((word, meant)) = [token, before].into_iter().find_map(|word| Some((word, meant(&word)?))) {
        let error = Diagnostic::error("unknown-keyword", format!("`{}` is not a keyword", word.text));
        return Some(error.label(word.span, "a keyword belongs here").suggest(word.span, Some(meant), ""));
    }
    // The parser says best what is missing from a list of names, or after a range.
    if lists_names || before.is("]") && token.spaced || before.is("}") || tokens[0].is("in") && at == 2 {
        return None;
    }
    if before.class == Class::Number && (token.class == Class::Number || token.text.starts_with('_')) {
        let error = Diagnostic::error("malformed-number", "a number cannot be split into parts");
        return Some(
            error
                .label(before.span.to(token.span), "not one number")
                .help("write it like `12500.5` or `1.25e4`"),
        );
    }
    // In `2 m s`, the first report covers the run.
    if at >= 2 && tokens[at - 2].ends_operand() && before.class == Class::Name {
        return None;
    }
    let product = format!("{}*{}", before.text, token.text);
    let help = match (before.class, token.class) {
        (Class::Number, Class::Name) if token.spaced => {
            format!("write `{product}`; a unit belongs in a `#` comment")
        }
        (Class::Name, Class::Name) => format!("write `{product}`; a function takes brackets, as in `sin(x)`"),
        _ => format!("write `{product}`"),
    };
    let message = format!("there is no operator between `{}` and `{}`", before.text, token.text);
    let error = Diagnostic::error("missing-operator", message)
        .label(before.span.to(token.span), "a product needs `*`");
    Some(error.help(help).fix(gap, "*"))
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
    let first = commas.iter().flatten().next().filter(|_| level.is_list && commas.len() > 1 && parted)?;
    let warning =
        Diagnostic::warning("decimal-comma", "this comma parts two entries; it is not a decimal point")
            .label(*first, "between digits, unlike the others in this list")
            .help("write a point for a fraction, or a blank after the comma for two entries");
    Some(commas.iter().flatten().fold(warning, |warning, &comma| warning.fix(comma, ".")))
}

fn foreign(tokens: &[Token], at: usize) -> Option<Diagnostic> {
    let token = tokens[at];
    let named = |at: Option<usize>| tokens.get(at?).filter(|token| token.class == Class::Name);
    if let (".", Some(module), Some(member)) = (token.text, named(at.checked_sub(1)), named(Some(at + 1))) {
        return Some(
            Diagnostic::error("module-prefix", format!("`{}.{}` is not a name", module.text, member.text))
                .label(module.span.to(member.span), "the language has no modules or fields")
                .help(format!("write `{}` alone", member.text))
                .fix(module.span.to(token.span), ""),
        );
    }
    let spaced = |word: &str| {
        let after = tokens.get(at + 1).is_none_or(|next| next.spaced);
        format!("{}{word}{}", if token.spaced { "" } else { " " }, if after { "" } else { " " })
    };
    let instead = |word: &str| (format!("write `{word}`"), Some(spaced(word)));
    let advice = |help: &str| (help.to_owned(), None);
    let (help, replacement) = match token.text {
        "&&" | "&" => instead("and"),
        "||" => instead("or"),
        "!" | "~" => instead("not"),
        "~=" | "<>" => instead("!="),
        "=<" => instead("<="),
        ":=" => instead("="),
        "@" => instead("*"),
        "=>" => advice("write `>=` to compare, `->` for an edge, or `not A or B` for an implication"),
        "|" => advice("write `abs(x)` for a magnitude, or `or` for a union"),
        ".*" | "./" | ".^" => (
            format!("write `{}`, and index a vector's entries", &token.text[1..]),
            Some(token.text[1..].into()),
        ),
        "..." | "\\" => (
            "a statement goes on by itself across an operator, and inside brackets".to_owned(),
            Some(String::new()),
        ),
        "/*" => advice("a comment starts with `#` and ends with its line"),
        "°" => ("angles are in radians: write `*pi/180`".to_owned(), Some("*pi/180".to_owned())),
        "√" => advice("write `sqrt(x)`"),
        "±" => advice("write a range, such as `[-1, 1]`"),
        "∞" => advice("every number is finite; for a set with one bound, write `x >= 0`"),
        "?" => advice("write `if condition then a else b`"),
        ":" => advice("write a range as `[0, 1] step 0.1`, and give a value with `=`"),
        "\u{fffd}" => {
            advice("a character was lost when the file was saved: type it again, and save as UTF-8")
        }
        _ => advice("remove it; a comment starts with `#`"),
    };
    let shown = match token.text.chars().next()? {
        hidden if hidden.escape_debug().len() > 2 || hidden.is_control() => {
            format!("the character U+{:04X}", hidden as u32)
        }
        _ => format!("`{}`", token.text),
    };
    let mut error = Diagnostic::error("foreign-symbol", format!("{shown} is not part of the language"))
        .label(token.span, "not understood")
        .help(help);
    if let Some(replacement) = replacement {
        error = error.fix(token.span, replacement);
    }
    Some(error)
}
