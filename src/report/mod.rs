//! The wording of every loss and warning of the search, and of every refutation by the checker.
//! The model gives the names and the places.

mod affine;
mod causes;
mod features;
mod formulas;
mod game;
mod limits;
mod refutation;
mod set_point;
mod stability;
mod steps;
mod strategy;
mod tracking;

use crate::diagnostic::{Diagnostic, Span};
use crate::model::Model;
use crate::problem::{Problem, Time, Variable};
use crate::search::loss::Remedy;
use crate::search::{Failure, Loss, Reason, Warning};
use crate::wording;

#[derive(Clone, Copy)]
pub struct Reporter<'a> {
    pub model: &'a Model,
    /// The model, lowered.
    pub problem: &'a Problem,
}

impl<'a> Reporter<'a> {
    /// At least one is an error. A warning on a set comes first, since it may explain the errors.
    pub fn failure(self, failure: &Failure) -> Vec<Diagnostic> {
        let mut errors: Vec<Diagnostic> = failure.losses.iter().map(|loss| self.loss(loss)).collect();
        errors.dedup();
        if let (Some(error), Some(loss), Some(cause)) =
            (errors.last_mut(), failure.losses.last(), &failure.cause)
        {
            *error = self.with_cause(loss, cause);
        }
        if let (Some(error), Some(remedy)) = (errors.last_mut(), &failure.remedy) {
            error.help += &self.remedy(remedy);
        }
        let is_on_set = |warning: &&Warning| {
            matches!(
                warning,
                Warning::ForbidsNothing(_)
                    | Warning::DeadEdge(..)
                    | Warning::FixedAtom(_)
                    | Warning::ThinAtom(..)
            )
        };
        let (before, after): (Vec<&Warning>, Vec<&Warning>) = failure.warnings.iter().partition(is_on_set);
        [self.warnings(before), errors, self.warnings(after)].concat()
    }

    pub fn warnings<'w>(self, warnings: impl IntoIterator<Item = &'w Warning>) -> Vec<Diagnostic> {
        warnings.into_iter().map(|warning| self.warning(warning)).collect()
    }

    /// Why the method is feedback, to follow its name in a summary.
    pub fn reason(self, reason: Reason) -> String {
        match reason {
            Reason::Disturbance => {
                "under the disturbance, the paper's method covers too little of init".to_owned()
            }
            Reason::PeriodicState => "the paper's method cannot follow a state that wraps".to_owned(),
            Reason::WeakContraction => {
                "the plant cannot be proved to contract enough for the paper's method".to_owned()
            }
            Reason::Feature(feature) => format!("the paper's method cannot take {}", self.feature(feature).0),
        }
    }

    fn loss(self, loss: &Loss) -> Diagnostic {
        match *loss {
            Loss::Unsupported { method, feature } => self.unsupported(method, feature),
            Loss::UnsupportedTask(method) => self.unsupported_task(method),
            Loss::TooManyMoves(moves) => self.too_many_moves(moves),
            Loss::Grid(error) => self.grid_error(error),
            Loss::OutOfScale { variable, real } => self.out_of_scale(variable, real),
            Loss::OutOfMemory { need, bytes, free } => self.out_of_memory(need, bytes, free),
            Loss::JitFailed { role, ref message } => self.side(role).jit_failed(message),
            Loss::AssumptionRefuted { role, ref counterexample } => self.side(role).refuted(counterexample),
            Loss::Theta(ref loss) => self.side(loss.role).unproved(&loss.cause),
            Loss::ExceededBudget(excess) => self.exceeded_budget(excess),
            Loss::NoStart => self.no_start(),
            Loss::Blocked { ref gap, .. } => self.blocked(gap),
            Loss::TooFine { cells } => self.too_fine(cells),
            Loss::Feedback { ref loss, is_finest } => self.feedback_loss(loss, is_finest),
            Loss::TooManyPairs { pairs, inputs } => self.too_many_pairs(pairs, inputs),
            Loss::Affine(ref loss) => self.affine_loss(loss),
            Loss::SetPoint(ref loss) => self.set_point_loss(loss),
            Loss::FormulaTooLarge(limit) => self.formula_too_large(limit),
Loss::ImpossibleAssumptions(ref places) => self.impossible_assumptions(places),
Loss::Game(ref loss) => self.game_loss(loss),
            Loss::Refuted(ref refutation) => self.refutation(refutation).help(
                "the search gave a controller that the checker refuses, and none was written. Slightly different \
                 steps or parameters may avoid it; please report this as a bug in ctlc",
            ),
        }
    }

    fn warning(self, warning: &Warning) -> Diagnostic {
        let unused = |what: &str, span: Span, help: &str| {
            Diagnostic::warning("no-effect", format!("{what} has no effect: the method is feedback"))
                .label(span, "here")
                .help(help)
        };
        match *warning {
            Warning::Tolerated(ref loss) => self.loss(loss).into_warning(),
            Warning::AssumptionTooWeak { role, left, right, is_proved } => {
                self.side(role).too_weak(left, right, is_proved)
            }
            Warning::UndefinedPath { role, equation, ref start, ref at } => {
                self.side(role).undefined(equation, start, at)
            }
            Warning::PartlyTracked { ref gap, counts, ref remedy } => {
                let mut warning = self.partly_tracked(gap, counts);
                warning.help.extend(remedy.iter().map(|remedy| self.remedy(remedy)));
                warning
            }
            Warning::BeyondGrid { ref reasons, counts } => self.beyond_grid(reasons, counts),
            Warning::PartlyWon { ref example, counts } => self.partly_won(example, counts),
            Warning::OnlyTarget { clause, obstacle } => self.only_target(clause, obstacle).into_warning(),
            Warning::Sliver { won, allowed, obstacle } => self.sliver(won, allowed, self.obstacle(obstacle)),
            Warning::Remedied(ref warning, ref remedy) => {
                let mut warning = self.warning(warning);
                warning.help += &self.remedy(remedy);
                warning
            }
            Warning::ForbidsNothing(clause) => self.forbids_nothing(clause),
            Warning::DeadEdge(clause, fault) => self.dead_edge(clause, fault),
            Warning::FixedAtom(atom) => self.fixed_atom(atom),
            Warning::ThinAtom(atom, fault) => self.set_fault(atom, fault).into_warning(),
            Warning::Affine(caveat) => self.caveat(caveat),
            Warning::MethodUnused => unused(
                "`--method`",
                self.model.spec.span,
                "a temporal specification is always solved as a game; leave the option out",
            ),
            Warning::ThetaUnused => unused(
                "`theta_p`",
                self.model.params.theta_p.as_ref().map_or(self.model.params.span, |theta| theta.span),
                "it belongs to the paper's method; remove it, or pass `--method integrated`",
            ),
        }
    }

    /// A sentence to end a help line.
    fn remedy(self, remedy: &Remedy) -> String {
        match remedy {
            Remedy::Steps { pitches, counts, whole_cell_move } => {
                self.better_steps(pitches, *counts, *whole_cell_move)
            }
            Remedy::Finer { pitches, is_cut_short } => self.finest_steps(pitches, *is_cut_short),
            Remedy::Epsilon(epsilon) => format!(
                ". This `epsilon` could not be met from all of `init`; `epsilon = {}` was found to work",
                wording::vector(epsilon)
            ),
        }
    }

    /// A variable's name and its declaration. A state that a pass added stands for no text.
    fn variable(self, variable: Variable) -> (&'a str, Span) {
        let plant = &self.model.plant;
        let found = match variable {
            Variable::State(i) | Variable::Rate(i) => {
                plant.states.get(i).map(|own| (&own.name, own.span)).or_else(|| {
                    let own = plant.signals.get(*self.problem.signals_read().get(i - plant.states.len())?)?;
                    Some((&own.name, own.span))
                })
            }
            Variable::Input(j) => plant.inputs.get(j).map(|own| (&own.name, own.span)),
            Variable::Disturbance(k) => plant.disturbances.get(k).map(|own| (&own.name, own.span)),
            Variable::Signal(k) => plant.signals.get(k).map(|own| (&own.name, own.span)),
        };
        found.map_or(("the controller's memory", plant.span), |(name, span)| (name, span))
    }

    fn state(self, i: usize) -> (&'a str, Span) {
        self.variable(Variable::State(i))
    }

    /// A point of the plant's states, with names. That of a game goes on with the signals.
    fn point(self, point: &[f64]) -> String {
        let signals = self.problem.signals_read().into_iter().map(|j| self.variable(Variable::Signal(j)).0);
        let signals = signals.filter(|_| self.problem.tracking().is_none());
        wording::point(self.model.state_names().chain(signals), point)
    }

    fn init_span(self) -> Span {
        self.model.init().map_or(self.model.spec.span, |init| init.span)
    }

    /// Advice on `tau`, where there is a period to change.
    fn or_tau(self, change: &str) -> String {
        if self.problem.time == Time::Continuous { format!(", or a {change} `tau`") } else { String::new() }
    }
}
