//! Statements that do not parse: what to say about them, and what to keep of them.

use super::Rule;
use super::ast::{Broken, Name, Role};
use super::layout::{ATTRIBUTES, LEADING, TEMPORAL, is_clause, is_declaration, leads_declaration};
use super::token::{Class, Token, extent};
use super::tree::Failure;
use crate::diagnostic::{Diagnostic, Span, nearest};

/// The state that a name such as `xdot`, `x_dot`, `dxdt`, `dx` or `ẋ` may be the derivative of.
pub fn derivative_of(name: &str) -> Option<String> {
    let mut letters = name.chars();
    let first = letters.next()?;
    if let Some(place) = "ẋẏżẇṗṙṡḣ".chars().position(|dotted| dotted == first) {
        return Some(format!("{}{}", &"xyzwprsh"[place..=place], letters.as_str()));
    }
    let plain = name.replace('\u{307}', "");
    let suffixed =
        ["_dot", "dot", "Dot", "_next", "_prime"].into_iter().find_map(|end| name.strip_suffix(end));
    let ratio = name
        .strip_prefix('d')
        .map(|rest| ["_dt", "dt"].into_iter().find_map(|end| rest.strip_suffix(end)).unwrap_or(rest));
    let state =
        suffixed.or(name.strip_prefix("dot_")).or((plain != name).then_some(plain.as_str())).or(ratio)?;
    (!state.is_empty()).then(|| state.to_owned())
}

/// The keyword that a statement's first word is meant to be, if it is followed as one would be.
fn meant_keyword(tokens: &[Token]) -> Option<&'static str> {
    let [first, second, ..] = tokens else { return None };
    if first.class != Class::Name
        || !(second.class == Class::Name || second.is_keyword(&["not", "always", "eventually"]))
    {
        return None;
    }
    match first.text.to_lowercase().as_str() {
        "var" | "variable" => Some("state"),
        "control" => Some("input"),
        "constant" | "param" | "parameter" | "define" => Some("const"),
        "reference" | "ref" | "setpoint" | "command" => Some("signal"),
        "output" | "measure" | "measurement" => Some("sensor"),
        "initial" | "initially" => Some("init"),
        "noise" | "dist" => Some("disturbance"),
        "reach" | "finally" => Some("eventually"),
        "never" | "avoid" => Some("always not"),
        "accepting" => Some("accept"),
        "preferred" | "nominal" => Some("prefer"),
        _ => nearest(first.text, LEADING.into_iter().chain(TEMPORAL)),
    }
}

/// The tokens before the `=` of a statement that may be an equation.
fn head<'t, 'a>(tokens: &'t [Token<'a>]) -> Option<&'t [Token<'a>]> {
    let head = &tokens[..tokens.iter().position(|token| token.class == Class::Equals)?];
    match head {
        [first, rest @ ..] if first.is_keyword(&["next"]) => Some(rest),
        [first, ..] if first.class == Class::Name => Some(head),
        _ => None,
    }
}

/// The state in a left side from another notation, and the left side that is meant.
fn foreign_head(head: &[Token]) -> Option<(String, String)> {
    let words: Vec<&str> =
        head.iter().map(|token| if token.class == Class::Prime { "'" } else { token.text }).collect();
    let (state, meant) = match words[..] {
        ["d", "/", "dt", state] | ["d", "/", "dt", "(", state, ")"] | ["d", state, "/", "dt"] => {
            (state, format!("{state}'"))
        }
        ["der" | "diff" | "dot" | "D", "(", state, ")"] | ["diff", "(", state, ",", "t", ")"] => {
            (state, format!("{state}'"))
        }
        [rate, "/", "dt"] => rate.strip_prefix('d').map(|state| (state, format!("{state}'")))?,
        [rate, "[", index, "]", "/", "dt"] => {
            rate.strip_prefix('d').map(|state| (state, format!("{state}[{index}]'")))?
        }
        [state, "'", "(", "t", ")"] => (state, format!("{state}'")),
        [state, "'", "[" | "(", index, _] | [state, "(", index, ")", "'"] => {
            (state, format!("{state}[{index}]'"))
        }
        [state, "(" | "[", "k" | "n" | "t", "+", "1", _] | [state, "+"] => (state, format!("next {state}")),
        [rate, "(", index, ")"] => {
            return derivative_of(rate).map(|state| (state.clone(), format!("{state}[{index}]'")));
        }
        _ => return None,
    };
    Some((state.to_owned(), meant))
}

/// A mistake in how the statement begins, after which the rest says little.
pub fn wrong_head(tokens: &[Token]) -> Option<Diagnostic> {
    let first = tokens[0];
    // A formula may begin with a name or a comparison, as `x < 1 until Goal` does.
    let is_led =
        tokens.get(1).is_some_and(|second| second.class == Class::Name || second.is_keyword(&TEMPORAL));
    if is_clause(tokens) && !is_led {
        return None;
    }
    if let Some((head, (_, meant))) = head(tokens).and_then(|head| Some((head, foreign_head(head)?))) {
        let span = first.span.to(extent(head));
        let meant = if first.is("next") {
            format!("next {}", meant.trim_start_matches("next ").trim_end_matches('\''))
        } else {
            meant
        };
        return Some(equation_form(span, &meant));
    }
    if let Some(error) = head(tokens).and_then(|head| wrong_primes(head, first.is("next"))) {
        return Some(error);
    }
    if let Some(error) = early_attribute(tokens) {
        return Some(error);
    }
    if let [keyword, name, open, ..] = tokens
        && name.class == Class::Name
        && open.is("(")
        && tokens.iter().any(|token| token.class == Class::Equals)
        && (keyword.is_keyword(&["const", "set"])
            || ["function", "def", "fn", "func"].contains(&keyword.text))
    {
        return Some(
            Diagnostic::error("unknown-keyword", "a function is defined with `let`")
                .label(keyword.span, "not `let`")
                .help(format!("write `let {}(...) = ...`", name.text))
                .fix(keyword.span, "let"),
        );
    }
    let second = tokens.get(1)?;
    let meant = meant_keyword(tokens);
    if first.class == Class::Name && (meant.is_some() || second.class == Class::Name) {
        let error =
            Diagnostic::error("unknown-keyword", format!("no statement begins with `{}`", first.text));
        return Some(error.label(first.span, "not a keyword").suggest(first.span, meant, STATEMENTS));
    }
    if is_bare_predicate(tokens) {
        return Some(
            Diagnostic::error("missing-keyword", "a range or a comparison cannot stand alone")
                .label(extent(tokens), "no keyword begins this")
                .help("begin it with `state`, `input` or `init` in `plant`, or with `always` or `eventually` in `spec`"),
        );
    }
    let declares = first.class == Class::Keyword && Role::declared_by(first.text).is_some();
    let named =
        tokens.get(2).is_some_and(|third| third.class == Class::Equals || third.is("in") || third.is(","));
    (declares && second.class == Class::Keyword && named).then(|| {
        Diagnostic::error("reserved-name", format!("`{}` is a keyword, so it cannot be a name", second.text))
            .label(second.span, "a keyword")
            .help("choose another name")
    })
}

/// An attribute before the range, as in `hidden state v in ...` or `state v hidden in ...`.
fn early_attribute(tokens: &[Token]) -> Option<Diagnostic> {
    let range = tokens.iter().position(|token| token.is("in"))?;
    let follows_name = |&at: &usize| ATTRIBUTES.contains(&tokens[at].text) && tokens[at - 1].ends_operand();
    let (at, end) = if leads_declaration(tokens) {
        (0, 1)
    } else {
        ((2..range).find(follows_name).filter(|_| is_declaration(tokens))?, range)
    };
    let words: Vec<&str> = tokens[at..end].iter().map(|token| token.text).collect();
    let error = Diagnostic::error("bad-attribute", format!("`{}` follows the range", words[0]))
        .label(extent(&tokens[at..end]), "before the range")
        .help("move it to the end of the declaration");
    Some(match words.len() {
        1 | 2 => error
            .fix(Span { start: tokens[at].span.start, end: tokens[end].span.start }, "")
            .fix(Span::at(extent(tokens).end), format!(" {}", words.join(" "))),
        _ => error,
    })
}

/// A left side with more primes than an equation has, or with more than its state before the `=`.
fn wrong_primes(head: &[Token], after_next: bool) -> Option<Diagnostic> {
    let from = head.iter().position(|token| token.class == Class::Prime).filter(|_| !after_next)?;
    let primes = head[from..].iter().take_while(|token| token.class == Class::Prime);
    let order: usize = primes.clone().map(|prime| if prime.is("″") { 2 } else { 1 }).sum();
    let error =
        |message: &str, label: &str| Diagnostic::error("equation-form", message).label(extent(head), label);
    if order > 2 {
        let help = "the plant's equations are of the first order, so declare a state for each rate; a curve in `spec` may be of the second";
        return Some(
            error("an equation gives a first or a second derivative", "a higher derivative").help(help),
        );
    }
    let stands_alone = from + primes.count() == head.len() && (from == 1 || head[1].is("["));
    (order == 2 && !stands_alone).then(|| {
        error("the left side of an equation is the derivative alone", "more than the derivative")
            .help("move the other terms to the right, as in `x'' = -4*(x - r) - 4*x'`")
    })
}

fn is_bare_predicate(tokens: &[Token]) -> bool {
    let decisive = |token: &&Token| {
        matches!(token.class, Class::Relation | Class::Keyword | Class::Equals | Class::Prime | Class::Arrow)
    };
    let sign = tokens.iter().find(decisive).filter(|_| tokens[0].class == Class::Name);
    sign.is_some_and(|sign| sign.class == Class::Relation || sign.is("in") || sign.is("implies"))
}

const STATEMENTS: &str = "a statement is an equation such as `x' = -x`, or begins with a keyword such as `state`, `const` or `always`";

fn equation_form(span: Span, meant: &str) -> Diagnostic {
    Diagnostic::error("equation-form", "this is not how the left side of an equation is written")
        .label(span, "another notation")
        .help(format!("write `{meant} = ...`"))
        .fix(span, meant)
}

/// What the parser wanted, in the user's terms.
pub fn explain(failure: &Failure, tokens: &[Token]) -> Diagnostic {
    let at = tokens.partition_point(|token| token.span.start < failure.offset);
    let (found, place) = match tokens.get(at) {
        Some(token) => (format!("`{}`", token.text), token.span),
        None => (
            "the end of the statement".to_owned(),
            tokens.last().map_or_else(Span::default, |last| last.span),
        ),
    };
    if let Some(error) = misplaced_word(tokens, at) {
        return error;
    }
    let wants = |rules: &[Rule]| failure.expected.iter().any(|rule| rules.contains(rule));
    let operand = [
        Rule::formula,
        Rule::clauses,
        Rule::succession,
        Rule::disjunction,
        Rule::conjunction,
        Rule::negation,
        Rule::comparison,
        Rule::sum,
        Rule::product,
        Rule::signed,
        Rule::list,
        Rule::power,
        Rule::indexed,
    ];
    let form = form(tokens);
    let (wanted, help) = match () {
        () if is_bare_assumption(tokens) => {
            ("`always` or `eventually`", "say when it holds, as in `assume always r <= 1`")
        }
        () if at == 0 && !wants(&operand) => ("a statement", STATEMENTS),
        () if wants(&[Rule::kw_then]) => ("`then`", "write `if condition then a else b`"),
        () if wants(&[Rule::kw_else]) => {
            ("`else`", "write `if condition then a else b`; both branches are needed")
        }
        () if wants(&[Rule::domain]) => (
            "a range",
            "write `in [lo, hi]`, or `in {a, b}` for a few values; a set's name stands alone, as in `always Safe`",
        ),
        () if wants(&operand) => {
            ("a value", "a value is a number, a name, a call such as `sin(x)`, or an expression in brackets")
        }
        () if wants(&[Rule::name, Rule::names, Rule::target]) => ("a name", form),
        () if wants(&[Rule::equals]) && wants(&[Rule::prime]) => ("`' =` or `=`", STATEMENTS),
        () if wants(&[Rule::equals]) && wants(&[Rule::kw_in]) => ("`=` or `in`", form),
        () if wants(&[Rule::equals]) => ("`=`", form),
        () if wants(&[Rule::EOI]) && found == "`,`" => (
            "the end of the statement",
            "give each declaration a line of its own, and join predicates with `and`",
        ),
        () if wants(&[Rule::attribute]) => (attributes(tokens), form),
        () if wants(&[Rule::kw_when]) => ("`when`", form),
        () if wants(&[Rule::EOI]) => ("the end of the statement", form),
        () if wants(&[Rule::close_square]) => ("`,` or `]`", "part the entries with commas"),
        () if wants(&[Rule::close_round]) => ("`)`", "a comparison inside a call needs brackets of its own"),
        () if wants(&[Rule::close_curly]) => ("`,` or `}`", "part the values with commas"),
        () if wants(&[Rule::open_round]) && tokens[0].is("assume") => ("`(`", form),
        () if wants(&[Rule::kw_in]) => ("`in`", form),
        () if wants(&[Rule::kw_always]) => ("`always`", form),
        () => ("something else", form),
    };
    let label = if at < tokens.len() {
        format!("expected {wanted}")
    } else {
        format!("expected {wanted} after this")
    };
    Diagnostic::error("syntax", format!("expected {wanted}, but found {found}"))
        .label(place, label)
        .help(help)
}

/// Whether `assume` is followed by a predicate, and by neither a formula nor a bound.
fn is_bare_assumption(tokens: &[Token]) -> bool {
    tokens.first().is_some_and(|first| first.is_keyword(&["assume"]))
        && !is_clause(tokens)
        && tokens.iter().all(|token| token.class != Class::Equals)
        && tokens.iter().any(|token| token.class == Class::Relation || token.is("in"))
}

/// A word of a formula at which the parser stopped.
fn misplaced_word(tokens: &[Token], at: usize) -> Option<Diagnostic> {
    let token = tokens.get(at).filter(|_| at > 0)?;
    let follows_deadline = tokens[..at].iter().any(|before| before.is_keyword(&["within"]));
    if token.is_keyword(&["within"]) {
        Some(super::ambiguity::misplaced_deadline(token.span))
    } else if token.is_keyword(&["and", "or"]) && follows_deadline {
        let error =
            Diagnostic::error("ambiguous-formula", format!("`{}` cannot follow this deadline", token.text));
        Some(
            error.label(token.span, "after a deadline").help(
                "put brackets round the formula that has the deadline, as in `(A until B within 2) and C`",
            ),
        )
    } else if token.is_keyword(&TEMPORAL) && tokens[at - 1].ends_operand() {
        let error = Diagnostic::error(
            "nested-clause",
            format!("nothing joins `{}` to what comes before", token.text),
        );
        Some(
            error
                .label(token.span, "follows an operand")
                .help("write `and`, `or`, `implies` or `until` before it, or give it a line of its own"),
        )
    } else {
        None
    }
}

/// What may end the declaration that these tokens begin.
fn attributes(tokens: &[Token]) -> &'static str {
    match tokens.first().map_or("", |first| first.text) {
        "state" => "`step`, `noise`, `periodic`, `hidden`, `integer` or the end of the statement",
        "input" => "`step`, `delay`, `slew`, `initially` or the end of the statement",
        "signal" => "`slew`, `noise`, `step` or the end of the statement",
        "sensor" => "`noise` or the end of the statement",
        _ => "the end of the statement",
    }
}

/// An example of the statement that these tokens begin.
fn form(tokens: &[Token]) -> &'static str {
    match tokens.first().map_or("", |first| first.text) {
        _ if tokens.get(1).is_some_and(|second| second.class == Class::Arrow) => {
            "an edge reads `from -> to when Set`"
        }
        _ if tokens.get(1).is_some_and(|second| second.class == Class::Prime) => {
            "an equation reads `x' = -x + u`"
        }
        "const" => "a constant reads `const k = 0.4`, or `const mass in [900, 1100]` if it is unknown",
        "set" => "a set reads `set Safe = x, y in [0, 5]`",
        "let" => "a `let` reads `let drag = k*v^2`, or `let drag(v) = k*v^2` for a function",
        "state" => "a state reads `state x, y in [0, 5] step 0.1`",
        "input" => "an input reads `input u in [-1, 1] step 0.25` or `input mode in {1, 2}`",
        "disturbance" => "a disturbance reads `disturbance w in [-0.1, 0.1]`",
        "signal" => "a signal reads `signal r in [0, 1] slew 0.5` or `signal green in {0, 1}`",
        "sensor" => "a sensor reads `sensor y = x + 2*sin(a) noise 0.01`",
        "init" | "always" | "eventually" => "a predicate reads `x, y in [0, 1] and not x + y > 1`",
        "assume" if is_clause(tokens) => "an assumption reads `assume always eventually green == 1`",
        "assume" => "a bound reads `assume beta(r, s) = r*exp(-s)` or `assume gamma(r) = 2*r`",
        "prefer" => "a preference reads `prefer u = -2*x`",
        "start" | "accept" | "final" => "name states of the automaton, as in `accept fetch, carry`",
        "in" => "a state's invariant reads `in carry always not Ramp`",
        "next" => "an equation in discrete time reads `next x = 0.5*x + u`",
        _ => "write one value after `=`; a vector stands in brackets, as in `[1, 2]`",
    }
}

/// The names in a broken statement, so that their uses elsewhere are not reported as well.
pub fn salvage(tokens: &[Token]) -> Broken {
    let is_led = leads_declaration(tokens);
    let tokens = &tokens[usize::from(is_led)..];
    let first = tokens[0];
    let keyword =
        if first.class == Class::Keyword || is_led { Some(first.text) } else { meant_keyword(tokens) };
    let follows_word =
        first.class == Class::Name && tokens.get(1).is_some_and(|second| second.class == Class::Name);
    let is_bare = !follows_word && !is_clause(tokens) && is_bare_predicate(tokens);
    let role = keyword
        .map_or((follows_word && !is_clause(tokens) || is_bare).then_some(Role::Let), Role::declared_by);
    let mut broken = Broken::default();
    let (mut declaring, mut depth) = (role, 0_usize);
    for (at, token) in tokens.iter().enumerate() {
        let name = || Name { text: token.text.to_owned(), span: token.span };
        match (token.class, declaring) {
            (Class::Name, Some(role)) if depth == 0 && (at > 0 || is_bare) => {
                broken.declares.push((role, name()))
            }
            (Class::Name, _) => broken.mentions.push(name()),
            (Class::Open, _) => depth += 1,
            (Class::Close, _) => depth = depth.saturating_sub(1),
            (Class::Equals | Class::Keyword | Class::Foreign, _) if at > 0 => declaring = None,
            _ => {}
        }
    }
    let body = tokens.iter().position(|token| token.class == Class::Equals || token.is_keyword(&TEMPORAL));
    // The arguments of a function or a bound are not declared anywhere else.
    let has_arguments =
        tokens.get(2).is_some_and(|third| third.is("(")) && role.is_some() || first.is("assume");
    if let Some((role, _)) = broken.declares.first_mut().filter(|_| has_arguments) {
        *role = Role::Function;
    }
    let body = &tokens[body.filter(|_| !has_arguments).unwrap_or(tokens.len())..];
    for (at, token) in body.iter().enumerate().skip(1).filter(|(_, token)| token.class == Class::Name) {
        let before = body[at - 1];
        let list = match body.get(at + 1) {
            _ if before.ends_operand() || before.class == Class::Foreign => continue,
            Some(next) if next.is("(") => &mut broken.calls,
            Some(next) if matches!(next.class, Class::Name | Class::Number | Class::Foreign) => continue,
            _ => &mut broken.operands,
        };
        list.push(Name { text: token.text.to_owned(), span: token.span });
    }
    if role.is_none() {
        let state = head(tokens).and_then(foreign_head).map(|(state, _)| state);
        let named =
            tokens.get(usize::from(keyword == Some("next"))).filter(|token| token.class == Class::Name);
        broken.assigns = state.or(named.map(|token| token.text.to_owned()));
    }
    broken
}
