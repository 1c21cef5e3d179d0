//! The wording of mistakes in names, with a guess at what was meant.

use super::Scope;
use super::functions::Function;
use super::params::Parameter;
use super::symbols::{BUILT_IN, Symbol, Symbols};
use crate::diagnostic::{Diagnostic, Span, listed, nearest};
use crate::syntax::ast::{Expr, Form, Name, Operator, Role};

/// How many names a suggestion is sought among.
const SEARCHED: usize = 500;

/// `parent` is the last compound expression before the name.
pub fn unknown_name(name: &Name, parent: Option<&Expr>, symbols: &Symbols, scope: Scope) -> Diagnostic {
    let text = name.text.as_str();
    let error = Diagnostic::error("unknown-name", format!("`{text}` is not declared"))
        .label(name.span, "unknown name");
    if let Some(Expr { form: Form::Arithmetic(base, links), .. }) = parent
        && let [(Operator::Power, exponent)] = &links[..]
        && text == "e"
        && base.span == name.span
    {
        return error
            .help("write `exp(x)` for `e^x`")
            .fix(Span { start: name.span.start, end: exponent.span.start }, "exp(")
            .fix(Span::at(exponent.span.end), ")");
    }
    let visible = |symbol: &&Symbol| symbols.find(&symbol.name, scope).is_some();
    let known = || symbols.list.iter().take(SEARCHED).filter(visible).map(|symbol| symbol.name.as_str());
    let stem = text.trim_end_matches(|c: char| c.is_ascii_digit());
    let (vector, index) = (stem.trim_end_matches('_'), &text[stem.len()..]);
    let is_state =
        |name: &str| symbols.find(name, scope).is_some_and(|symbol| symbols.list[symbol].role.is_variable());
    if !index.is_empty() && is_state(vector) {
        let entry = format!("{vector}[{index}]");
        return error
            .help(format!("if `{vector}` is a vector, its entry is `{entry}`"))
            .fix(name.span, entry);
    }
    let otherwise = match text {
        _ if Function::named(text).is_some() => {
            return error.help(format!("`{text}` is a function: write `{text}(x)`"));
        }
        _ if Parameter::named(text).is_some() && !matches!(scope, Scope::Params) => {
            return error.help(format!(
                "a parameter is known in `params` only; to use its value here too, define `const {text} = ...` and write `{text} = {text}` there"
            ));
        }
        "inf" | "Inf" | "infinity" => {
            return error.help("every number is finite; for a set with one bound, write `x >= 0`");
        }
        "t" | "time" => {
            "equations cannot read the time; pass a ramp or a sine in as a `signal`, bound it as a `disturbance`, or add a state with `t' = 1`"
        }
        "yes" | "no" | "on" | "off" => "a switch is `true` or `false`",
        "e" => "write `exp(1)`, or define `const e = exp(1)`",
        _ => {
            "declare it with `const`, `set`, `let`, `state`, `input` or `disturbance`; a set point is a `signal`"
        }
    };
    let halves = text.char_indices().skip(1).map(|(at, _)| text.split_at(at));
    let product =
        halves.into_iter().find(|(a, b)| [a, b].iter().all(|half| symbols.find(half, scope).is_some()));
    let product = product.map(|(a, b)| format!("{a}*{b}"));
    let arguments = match scope {
        Scope::Function(arguments) => arguments,
        _ => &[],
    };
    let known =
        arguments.iter().take(SEARCHED).map(|argument| argument.text.as_str()).chain(known()).chain(BUILT_IN);
    error.suggest(name.span, product.as_deref().or_else(|| nearest(text, known)), otherwise)
}

/// `symbol` is what the name stands for, if it is not a function.
pub fn unknown_function(
    name: &Name,
    call: Span,
    arguments: &[Expr],
    symbol: Option<&Symbol>,
    symbols: &Symbols,
) -> Diagnostic {
    let text = name.text.as_str();
    if let Some(symbol) = symbol {
        let error = Diagnostic::error(
            "not-a-function",
            format!("the {} `{text}` is not a function", symbol.role.noun()),
        )
        .label(call, "written as a call");
        let (open, close) = (
            Span { start: name.span.end, end: name.span.end + 1 },
            Span { start: call.end.saturating_sub(1), end: call.end },
        );
        return match arguments {
            [only]
                if only.as_name().is_some_and(|time| time.text == "t" || time.text == "k")
                    && symbol.role.is_variable() =>
            {
                error.help(format!("write `{text}` alone; the time is understood")).fix(open.to(close), "")
            }
            [first, ..]
                if arguments.iter().all(
                    |index| matches!(index.form, Form::Number { value, .. } if value.fract() == 0.0),
                ) =>
            {
                error
                    .help(format!("an index stands in square brackets: `{text}[1]`"))
                    .fix(Span { start: open.start, end: first.span.start }, "[")
                    .fix(close, "]")
            }
            _ => error
                .help(format!("write `{text}*(...)` for a product, or `{text}[...]` for an entry"))
                .fix(Span::at(open.start), "*"),
        };
    }
    let error = Diagnostic::error("unknown-function", format!("there is no function `{text}`"))
        .label(name.span, "unknown function");
    if let Some(words) = crate::syntax::prefix_meant(text) {
        let help = format!("for the temporal operator, write `{words}`; a function is defined with `let`");
        return error.help(help).fix(name.span, format!("{words} "));
    }
    let meant = match text {
        "ln" => "log",
        "arcsin" => "asin",
        "arccos" => "acos",
        "arctan" => "atan",
        "arctan2" => "atan2",
        "sgn" | "signum" => "sign",
        "inverse" => "inv",
        "fabs" => "abs",
        "minimum" | "fmin" => "min",
        "maximum" | "fmax" => "max",
        "clip" | "sat" | "saturate" => "clamp",
        _ => {
            let help = match text {
                "pi" | "π" => "write `pi*(...)` for a product",
                "log10" => "write `log(x)/log(10)`",
                "log2" => "write `log(x)/log(2)`",
                "pow" | "power" | "square" => "write a power as `x^y`",
                "hypot" => "write `norm([x, y])`",
                "sec" | "csc" | "cot" => "write it as a quotient, such as `1/cos(x)`",
                "sind" | "cosd" | "tand" | "deg2rad" | "radians" => {
                    "angles are in radians: write `sin(x*pi/180)`"
                }
                "heaviside" | "step" | "where" | "ifelse" | "piecewise" => {
                    "write a jump as `if x >= 0 then 1 else 0`"
                }
                "floor" | "ceil" | "round" | "int" => {
                    "write each step with `if`; a count is an `integer` state, and the rounding of a measurement is `noise`"
                }
                "interp1" | "interp1d" | "lookup" | "table" | "lerp" => {
                    "write a table as `interp(x, points, values)`"
                }
                "interp2" | "interp2d" => {
                    "write a map as a table of tables: `interp(x, [0, 1], [interp(y, ys, first), interp(y, ys, second)])`"
                }
                "solve" | "linsolve" | "mldivide" => "write `M \\ b` for the solution of `M*x = b`",
                "der" | "diff" => {
                    "in a curve `x'' = ...` of `spec`, the rate is `x'`; in `plant`, give the rate a state"
                }
                "delay" => "only an input has a delay: write `delay 0.1` after its range",
                "mod" | "rem" | "wrap" | "wrapToPi" => {
                    "declare an angle that wraps `periodic`; a counter wraps as `if n == 9 then 0 else n + 1`"
                }
                "array" | "matrix" | "eye" | "zeros" | "ones" | "diag" => {
                    "write the matrix out, row by row, as in `[a, b; c, d]`"
                }
                _ => {
                    let all = format!(
                        "define it, as in `let {text}(v) = ...`; the built-in functions are {}",
                        listed(Function::names(), "and")
                    );
                    let own =
                        symbols.list.iter().take(SEARCHED).filter(|symbol| symbol.role == Role::Function);
                    let known =
                        own.map(|symbol| symbol.name.as_str()).chain(Function::ALL.map(Function::name));
                    return error.suggest(name.span, nearest(text, known), all);
                }
            };
            return error.help(help);
        }
    };
    error.suggest(name.span, Some(meant), "")
}

pub fn unknown_parameter(name: &Name) -> Diagnostic {
    let words = Parameter::ALL.map(Parameter::word);
    let meant = match name.text.as_str() {
        "dt" | "Ts" | "T" | "h" | "period" | "sample_time" | "sampling_time" => Some("tau"),
        "eps" | "precision" | "tolerance" => Some("epsilon"),
        other => nearest(other, words),
    };
    let all = format!("the parameters are {}; define a value of your own with `const`", listed(words, "and"));
    Diagnostic::error("unknown-parameter", format!("there is no parameter `{}`", name.text))
        .label(name.span, "unknown parameter")
        .suggest(name.span, meant, all)
}

pub fn built_in(name: &Name) -> Diagnostic {
    Diagnostic::error("reserved-name", format!("`{}` is built in, so it cannot be declared", name.text))
        .label(name.span, "built in")
        .help("remove the declaration, or choose another name")
}

pub fn repeated(name: &Name, first: &Symbol) -> Diagnostic {
    let help = if first.role == Role::Parameter { "keep one of the two" } else { "rename one, or remove it" };
    Diagnostic::error("repeated-name", format!("`{}` is declared twice", name.text))
        .label(name.span, "declared again")
        .label(first.span, format!("the {} is first declared here", first.role.noun()))
        .help(help)
}

/// `cycle` is never empty, and its last symbol reads its first at `closing`.
pub fn cyclic(cycle: &[&Symbol], closing: Span) -> Diagnostic {
    let first = &cycle[0].name;
    let mut path: Vec<&str> = cycle.iter().take(6).map(|symbol| symbol.name.as_str()).collect();
    path.extend((cycle.len() > 6).then_some("..."));
    if cycle.iter().all(|symbol| symbol.role == Role::Function) {
        return Diagnostic::error("cyclic-definition", format!("the function `{first}` calls itself: {} -> {first}", path.join(" -> ")))
            .label(closing, "calls it here")
            .label(cycle[0].span, "this function")
            .help("a function is written out at each call, so it cannot recur; write the terms out, or keep a running value in a state");
    }
    Diagnostic::error(
        "cyclic-definition",
        format!("`{first}` is defined by itself: {} -> {first}", path.join(" -> ")),
    )
    .label(cycle[0].span, "this definition")
    .label(closing, "needs its own value here")
    .help("give one of them a value that does not read the others")
}
