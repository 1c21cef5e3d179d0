//! A game that is lost, everywhere or in part, and what to try.

use super::Reporter;
use crate::diagnostic::{Diagnostic, Span};
use crate::machine::Counts;
use crate::model::{Spanned, Task};
use crate::problem::Predicate;
use crate::search::loss::{Clause, Fates, GameLoss, LostCell, Obstacle, SetFault, Unmet};
use crate::wording::{count, number, share};

impl Reporter<'_> {
    /// A clause that a pass added stands for no text, and gets the whole specification's place.
    pub(super) fn clause_span(self, clause: Clause) -> Span {
        let spec = &self.model.spec;
        if let Clause::Formula(k) | Clause::Atom(k) = clause {
            let spans =
                if clause == Clause::Atom(k) { spec.task.atom_spans() } else { spec.task.clause_spans() };
            return spans.get(k).copied().unwrap_or(spec.span);
        }
        let found: Option<&Spanned<Predicate>> = match (clause, &spec.task) {
            (Clause::Always(k), _) => spec.always.get(k),
            (Clause::Eventually(k), Task::Goals(goals)) => goals.eventually.get(k),
            (Clause::EventuallyAlways(k), Task::Goals(goals)) => goals.eventually_always.get(k),
            (Clause::AlwaysEventually(k), Task::Goals(goals)) => goals.always_eventually.get(k),
            (Clause::InState { state, place }, Task::Automaton(automaton)) => {
                automaton.states.get(state).and_then(|state| state.always.get(place))
            }
            (Clause::Guard(k), Task::Automaton(automaton)) => automaton.edges.get(k).map(|edge| &edge.guard),
            _ => None,
        };
        found.map_or(spec.span, |found| found.span)
    }

    pub(super) fn game_loss(self, loss: &GameLoss) -> Diagnostic {
        match *loss {
            GameLoss::Set(clause, fault) => self.set_fault(clause, fault),
            GameLoss::EmptyInit => Diagnostic::error("empty-set", "`init` is empty on the grid")
                .label(self.init_span(), "no state in the declared ranges satisfies this")
                .help("compare its bounds with the ranges of the states"),
            GameLoss::OnlyTarget { clause, obstacle } => self.only_target(clause, obstacle),
            GameLoss::InitLoses { won, ref example, obstacle } => {
                let ((place, help), (cause, advice)) = (self.lost_cell(example), self.obstacle(obstacle));
                let message = format!(
                    "the controller wins from {} cells, but from none of `init`; {place}",
                    count(won)
                );
                Diagnostic::error("no-controller", message)
                    .label(self.init_span(), "this set")
                    .help(format!("{help}. At the edge of the winning set, {cause}; {advice}"))
            }
            GameLoss::NothingWins { unmet, obstacle } => {
                let ((span, label), (cause, help)) = (self.unmet(unmet), self.obstacle(obstacle));
                Diagnostic::error("no-controller", format!("the winning set is empty: {cause}"))
                    .label(span, label)
                    .help(help)
            }
            GameLoss::Formulas(obstacle) => Diagnostic::error(
                "no-controller",
                "the winning set is empty: the specification cannot be met from any cell",
            )
            .label(self.model.spec.span, "this specification")
            .help(self.obstacle(obstacle).1),
            GameLoss::GoalsApart(ref targets) => {
                let message = "the winning set is empty: each goal can be reached from somewhere, but not one from another";
                let error = Diagnostic::error("no-controller", message)
                    .label(self.model.spec.span, "these cannot be met together")
                    .help("try each goal alone to see where it is reached from; look for a way between them that is closed or narrower than a few cells, and use smaller steps or stronger inputs");
                targets.iter().fold(error, |error, &(clause, cells)| {
                    error.label(self.clause_span(clause), format!("{} cells", count(cells)))
                })
            }
            GameLoss::NeverAccepts { state, is_reached } => self.never_accepts(state, is_reached),
        }
    }

    pub(super) fn partly_won(self, example: &LostCell, counts: Counts) -> Diagnostic {
        let ((place, help), share) =
            (self.lost_cell(example), share(counts.covered_cells, counts.initial_cells));
        Diagnostic::warning("partial-coverage", format!("the controller covers {share} of `init`; {place}"))
            .label(self.init_span(), "this set")
            .help(help)
    }

    pub(super) fn only_target(self, clause: Clause, obstacle: Obstacle) -> Diagnostic {
        let (cause, help) = self.obstacle(obstacle);
        let message = format!("the controller wins only from cells that are in the target already: {cause}");
        Diagnostic::error("only-target", message).label(self.clause_span(clause), "this target").help(help)
    }

    pub(super) fn forbids_nothing(self, clause: Clause) -> Diagnostic {
        Diagnostic::warning("empty-set", "the set to avoid is empty on the grid")
            .label(self.clause_span(clause), "this forbids nothing")
            .help("compare the set's bounds with the ranges of the states")
    }

    pub(super) fn dead_edge(self, clause: Clause, fault: SetFault) -> Diagnostic {
        let warning = self.set_fault(clause, fault).into_warning();
        Diagnostic { message: format!("this edge can never be taken: {}", warning.message), ..warning }
    }

    pub(super) fn set_fault(self, clause: Clause, fault: SetFault) -> Diagnostic {
        let span = self.clause_span(clause);
        match fault {
            SetFault::RuledOut(cells) => Diagnostic::error("conflicting-sets", "no cell of the set satisfies the other clauses")
                .label(span, format!("holds {} cells, and all are ruled out", count(cells)))
                .help("move or enlarge the set, so that it shares whole cells with what must always hold there"),
            SetFault::Empty => Diagnostic::error("empty-set", "the set is empty on the grid")
                .label(span, "no state in the declared ranges satisfies this")
                .help("compare the set's bounds with the ranges of the states, and look for an `and` that should be `or`"),
            SetFault::NoWholeCell { touched, state, pitch } => {
                let ((name, declared), noise) = (self.state(state), self.noise(state));
                let integer = if self.could_be_integer(state) {
                    format!("if `{name}` takes whole numbers only, declare it `integer` in place of its `step`. Otherwise ")
                } else {
                    String::new()
                };
                let noisy = if noise > 0.0 { ", with its noise on both sides," } else { "" };
                Diagnostic::error("no-whole-cell", "the set holds no whole cell")
                    .label(span, format!("touches {} cells, and each lies partly outside", count(touched)))
                    .label(declared, format!("a cell{noisy} is {} wide", number(pitch + 2.0 * noise)))
                    .help(format!(
                        "{integer}a cell counts only if all of it is inside: make the set at least {} wide in `{name}`, or use a smaller `step`",
                        number(2.0 * (pitch + noise)),
                    ))
            }
        }
    }

    fn noise(self, state: usize) -> f64 {
        self.problem.states.get(state).map_or(0.0, |state| state.noise)
    }

    fn unmet(self, unmet: Unmet) -> (Span, &'static str) {
        match unmet {
            Unmet::Safety if self.model.spec.always.is_empty() => {
                (self.model.spec.span, "no state can be kept within the declared ranges")
            }
            Unmet::Safety => (self.clause_span(Clause::Always(0)), "no state can be kept in here"),
            Unmet::Stay(clause) => (self.clause_span(clause), "no state can be kept in here"),
            Unmet::SafetyAfter(clause) => {
                (self.clause_span(clause), "no state in here can be kept safe afterwards")
            }
            Unmet::Enter(clause) => (self.clause_span(clause), "no state outside can be forced in here"),
        }
    }

    /// What it is, and what to try.
    pub(super) fn obstacle(self, obstacle: Obstacle) -> (String, String) {
        let (is_disturbed, shorter) = (!self.problem.disturbances.is_empty(), self.or_tau("shorter"));
        let general = |cause: &str, tau: &str| {
            let disturbed = if is_disturbed { ", a smaller disturbance" } else { "" };
            let is_watched = self.problem.params.between_samples;
            let paths =
                if is_watched { "; `between_samples` also rules out paths that pass close by" } else { "" };
            (
                cause.to_owned(),
                format!("try a larger set, stronger or finer inputs{disturbed}, smaller steps{tau}{paths}"),
            )
        };
        match obstacle {
            Obstacle::Unbounded => (
                "the flow has no bound over one period".to_owned(),
                format!(
                    "keep the ranges away from where an equation is undefined or blows up, and try smaller steps{shorter}"
                ),
            ),
            Obstacle::OffGrid => (
                "every input may take the state off the grid".to_owned(),
                format!("try wider ranges{shorter}"),
            ),
            Obstacle::Spread { state, cells, width, pitch } => {
                let (name, noise) = (self.state(state).0, self.noise(state));
                let wide = number((cells + 1) as f64 * pitch + 2.0 * noise);
                let remedy = if 4.0 * noise > pitch {
                    "less noise".to_owned()
                } else if cells > 4 && is_disturbed {
                    format!("a smaller disturbance{shorter}")
                } else {
                    "a smaller `step`".to_owned()
                };
                (
                    format!(
                        "after one period `{name}` may be in any of {cells} cells, and the set holds only {width}"
                    ),
                    format!("make the set at least {wide} wide in `{name}`, or try {remedy}"),
                )
            }
            Obstacle::Stalls(state) => {
                let (name, longer) = (self.state(state).0, self.or_tau("longer"));
                (
                    format!("no input is sure to move `{name}` out of its cell in one period"),
                    format!(
                        "a period must carry the state further than a cell and its noise: try a smaller `step` for `{name}`{longer}"
                    ),
                )
            }
            Obstacle::CannotEnter => {
                general("no input is sure to bring the state in", &self.or_tau("different"))
            }
            Obstacle::CannotStay => general("whatever the inputs, the state may get out", &shorter),
        }
    }

    /// Which cell is left out and why, and how to learn more.
    fn lost_cell(self, cell: &LostCell) -> (String, String) {
        let fate = cell.fates.map_or("part of its cell breaks an `always` clause".to_owned(), fates);
        let at: Vec<String> =
            cell.centre.iter().take(self.model.plant.states.len()).copied().map(number).collect();
        let help = format!(
            "`ctlc explain` with `--at={}` shows what each input leads to; narrow `init`, or try smaller steps or stronger inputs",
            at.join(",")
        );
        (format!("{} is left out: {fate}", self.point(&cell.centre)), help)
    }

    fn never_accepts(self, state: usize, is_reached: bool) -> Diagnostic {
        let (name, span) = match &self.model.spec.task {
            Task::Automaton(automaton) => (&automaton.states[state].name[..], automaton.states[state].span),
            _ => ("the goal", self.model.spec.span),
        };
        if is_reached {
            Diagnostic::error("never-accepts", format!("`{name}` must be entered again and again, and no edges lead back to it"))
                .label(span, "staying here does not count as entering")
                .help(format!("add a way back, such as `{name} -> {name} when ...`, or write `final {name}` to end the task there"))
        } else {
            Diagnostic::error("never-accepts", format!("`{name}` cannot be reached on this grid"))
                .label(span, "every way here has an edge that can never be taken")
                .help("enlarge the guards of those edges, or use smaller steps")
        }
    }
}

fn fates(Fates { undefined, off_grid, forbidden, lost_later }: Fates) -> String {
    let mut some = vec![
        (undefined, "may leave the equations' domain"),
        (off_grid, "may leave the grid"),
        (forbidden, "may break an `always` clause"),
        (lost_later, "may lose later"),
    ];
    some.retain(|&(inputs, _)| inputs > 0);
    if let [(_, fate)] = some[..] {
        return format!("under every input it {fate}");
    }
    let parts: Vec<String> = some.iter().map(|(inputs, fate)| format!("{inputs} {fate}")).collect();
    format!("of the {} inputs, {}", undefined + off_grid + forbidden + lost_later, parts.join(", "))
}
