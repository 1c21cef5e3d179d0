//! Warnings on how a model with no mistake uses its names.

use super::reads::Reads;
use super::{Checker, Model};
use crate::diagnostic::Diagnostic;
use crate::expr::Id;
use crate::problem::{InputValues, StateValues, Time, Variable};
use crate::syntax::ast::Role;

impl Checker<'_> {
    /// What the equations of the states that `pick` accepts read.
    fn acting(&mut self, model: &Model, pick: impl Fn(&StateValues) -> bool) -> Reads {
        let equations = model.plant.equations.iter().zip(&model.plant.states);
        let picked: Vec<Id> =
            equations.filter(|(_, state)| pick(&state.values)).map(|(equation, _)| equation.value).collect();
        self.algebra.reads(&picked)
    }

    pub(super) fn warn_of_unused(&mut self, model: &Model) {
        let acting = self.acting(model, |_| true);
        let mut warnings = Vec::new();
        for (at, symbol) in
            self.symbols.list.iter().enumerate().filter(|(_, symbol)| !symbol.name.starts_with('_'))
        {
            let unused = || {
                Diagnostic::warning(
                    "unused-name",
                    format!("the {} `{}` is never used", symbol.role.noun(), symbol.name),
                )
                .label(symbol.span, "never used")
                .help(format!("remove it, or call it `_{}` to keep it", symbol.name))
            };
            match symbol.role {
                Role::Const | Role::Set | Role::Let | Role::Function if symbol.uses.is_empty() => {
                    warnings.push(unused().fix(symbol.declaration, ""));
                }
                Role::Signal if symbol.uses.is_empty() => warnings.push(unused()),
                Role::Input | Role::Disturbance | Role::UnknownConst => {
                    let places = self.variables.places.get(&at).cloned().unwrap_or_default();
                    warnings.extend(places.filter(|&variable| !acting.contains(variable)).map(|variable| {
                        Diagnostic::warning(
                            "no-effect",
                            format!("{} affects nothing", self.variables.describe(variable)),
                        )
                        .label(
                            self.variables.declared(variable).1,
                            "no equation of the plant depends on this",
                        )
                        .help("use it in an equation, or remove it; look for a factor that is zero")
                    }));
                }
                _ => {}
            }
        }
        warnings.into_iter().for_each(|warning| self.report(warning));
    }

    /// A signal with no `slew` is taken to change only at samples, which a physical quantity does not.
    pub(super) fn warn_of_jumping_signals(&mut self, model: &Model) {
        let flowing =
            self.acting(model, |values| model.time == Time::Continuous && *values == StateValues::Real);
        let mut warned = None;
        for variable in flowing.iter() {
            let Variable::Signal(j) = self.variables.kind(variable) else { continue };
            let signal = &model.plant.signals[j];
            let is_ranged = matches!(signal.values, InputValues::Range { .. });
            if is_ranged && signal.slew.is_none() && warned.replace(signal.span) != Some(signal.span) {
                let message = format!(
                    "the plant reads the signal `{}`, which is taken to change only at samples",
                    signal.name
                );
                self.report(
                    Diagnostic::warning("signal-without-slew", message)
                        .label(signal.span, "no `slew`")
                        .help("if it can move between samples, add `slew` after its range, with its greatest rate; the promise does not cover that otherwise"),
                );
            }
        }
    }
}
