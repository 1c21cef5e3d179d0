//! Whether each statement stands in the block where it belongs.

use super::params::Parameter;
use crate::diagnostic::{Diagnostic, Span, keep};
use crate::syntax::ast::{BlockKind, Broken, Expr, File, Kind, Role, Statement, Target};
use crate::syntax::derivative_of;
use rustc_hash::FxHashSet;

/// A misplaced statement becomes a broken one in its proper block, so that it is not missed there.
pub fn check(file: &mut File, reports: &mut Vec<Diagnostic>) {
    let declared = file.statements.iter().flat_map(|statement| match &statement.kind {
        Kind::Declaration(declaration) if declaration.role == Role::State => &declaration.targets[..],
        _ => &[],
    });
    let states: FxHashSet<String> = declared.map(|target| target.name.text.clone()).collect();
    let mut last_wrong = None;
    for statement in &mut file.statements {
        let found = statement.block;
        let (home, error) = match &statement.kind {
            Kind::Assignment(target, _) if found != Some(BlockKind::Params) => {
                assignment(statement, target, &states)
            }
            kind => match homes(kind) {
                Some((homes, what)) if !found.is_some_and(|found| homes.contains(&found)) => {
                    (Some(homes[0]), misplaced(statement, what, homes[0]))
                }
                _ => {
                    last_wrong = None;
                    continue;
                }
            },
        };
        // A run of statements with one missing block head is one mistake.
        let repeats = error.code == "misplaced-statement" && last_wrong == Some((found, home));
        last_wrong = (error.code == "misplaced-statement").then_some((found, home));
        let needs_keyword = error.code == "missing-keyword";
        if found != Some(BlockKind::Unknown) && !repeats {
            // Outside any block, the head is missing, and the `}` that follows is not spare.
            let is_spare = |report: &Diagnostic| {
                report.message.contains("`}`")
                    && report.code == "unopened-bracket"
                    && report.span() > Some(statement.span)
            };
            if let Some(brace) =
                reports.iter().position(is_spare).filter(|_| found.is_none() && !needs_keyword)
            {
                reports.remove(brace);
            }
            keep(reports, error);
        }
        statement.kind = Kind::Broken(remains(&statement.kind, needs_keyword));
        statement.block = home.or(found);
    }
}

/// The blocks that a statement may stand in, the usual one first, unless it may stand anywhere.
fn homes(kind: &Kind) -> Option<(&'static [BlockKind], &'static str)> {
    use BlockKind::{Automaton, Plant, Spec};
    Some(match kind {
        Kind::Definition(..) | Kind::Function(..) | Kind::Assignment(..) | Kind::Broken(_) => return None,
        Kind::Declaration(declaration) => match declaration.role {
            Role::State => (&[Plant, Spec], "a state"),
            Role::Input => (&[Plant], "an input"),
            Role::Signal => (&[Spec, Plant], "a signal"),
            Role::UnknownConst => return None,
            _ => (&[Plant], "a disturbance"),
        },
        Kind::Sensor(..) => (&[Plant], "a sensor"),
        Kind::Equation(_) => (&[Plant, Spec], "an equation"),
        Kind::Init(_) => (&[Plant, Spec], "`init`"),
        Kind::Assume(..) => (&[Plant, Spec], "`assume`"),
        Kind::Clause(..) => (&[Spec], "a temporal clause"),
        Kind::Assumption(_) => (&[Spec, Plant], "`assume`"),
        Kind::Prefer(..) => (&[Spec], "`prefer`"),
        Kind::Edge(..) => (&[Automaton], "an edge"),
        Kind::Mark(..) | Kind::Invariant(..) => (&[Automaton], "a statement about an automaton's state"),
    })
}

fn misplaced(statement: &Statement, what: &str, home: BlockKind) -> Diagnostic {
    let here =
        statement.block.map_or("outside any block".to_owned(), |block| format!("in `{}`", block.word()));
    Diagnostic::error("misplaced-statement", format!("{what} belongs in `{}`", home.word()))
        .label(statement.span, here)
        .help(format!("move it into `{} {{ ... }}`", home.word()))
}

/// What `name = value` outside `params` is meant to be, and the block for that.
fn assignment(
    statement: &Statement,
    target: &Target,
    states: &FxHashSet<String>,
) -> (Option<BlockKind>, Diagnostic) {
    let name = &target.name;
    let state = Some(name.text.clone())
        .into_iter()
        .chain(derivative_of(&name.text))
        .find(|state| states.contains(state));
    if let Some(state) = state {
        let error =
            Diagnostic::error("equation-form", format!("the equation of `{state}` needs a prime or `next`"))
                .label(target.span, "no prime")
                .help(format!(
                    "write `{state}' = ...` for its derivative, or `next {state} = ...` in discrete time"
                ));
        if statement.block == Some(BlockKind::Spec) && state == name.text {
            let help = format!(
                "write `{state}' = ...` for its derivative; to settle on a value, `{state}' = -({state} - value)`"
            );
            return (statement.block, error.help(help));
        }
        let error = match target.index[..] {
            [] => error.fix(name.span, format!("{state}'")),
            _ if state == name.text => error.fix(Span::at(target.span.end), "'"),
            _ => error,
        };
        return (statement.block.or(Some(BlockKind::Plant)), error);
    }
    let keyword = if statement.block.is_some() { "let" } else { "const" };
    let mut help = format!("write `{keyword} {} = ...`", name.text);
    let mut home = None;
    if Parameter::named(&name.text).is_some() {
        help = format!("for the parameter, move it into `params {{ ... }}`; for a value of your own, {help}");
        home = Some(BlockKind::Params);
    }
    let error =
        Diagnostic::error("missing-keyword", format!("`{}` is given a value with no keyword", name.text))
            .label(name.span, "not a state, and not in `params`")
            .help(help);
    (home, error.fix(Span::at(name.span.start), format!("{keyword} ")))
}

fn remains(kind: &Kind, needs_keyword: bool) -> Broken {
    let mentions = kind.expressions().into_iter().flat_map(Expr::names).cloned().collect();
    let mut broken = Broken { mentions, ..Broken::default() };
    match kind {
        Kind::Declaration(declaration) => {
            broken
                .declares
                .extend(declaration.targets.iter().map(|target| (declaration.role, target.name.clone())));
        }
        Kind::Sensor(target, ..) => broken.declares.push((Role::Sensor, target.name.clone())),
        Kind::Equation(equation) => broken.assigns = Some(equation.target.name.text.clone()),
        Kind::Assignment(target, _) => {
            broken.assigns = Some(target.name.text.clone());
            broken.declares.extend(needs_keyword.then(|| (Role::Let, target.name.clone())));
        }
        _ => {}
    }
    broken
}
