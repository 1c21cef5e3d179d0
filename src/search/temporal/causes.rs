//! Why a game is lost, everywhere or in part, and what to try.

use super::sets::{Target, TargetCells};
use crate::abstraction::{CellSet, MoveFilter, Position};
use crate::diagnostic::{Diagnostic, Span};
use crate::model::{Automaton, Model, Task};
use crate::problem::Time;
use crate::solve::game::{FixedPointSolver, State};
use crate::wording;

/// The reports that tighter bounds on the flow might have spared.
pub const LOSSES: [&str; 3] = ["no-controller", "only-target", "partial-coverage"];
/// How many cells are looked at for a cause.
const SAMPLE: u64 = 200;

pub struct Inquest<'a> {
    pub model: &'a Model,
    pub solver: &'a FixedPointSolver<'a>,
    /// What the `always` clauses allow.
    pub safe: &'a CellSet,
    pub paths: Option<&'a MoveFilter>,
    pub targets: &'a [TargetCells],
}

impl Inquest<'_> {
    /// The warnings on a winning set, or the error if it is of no use.
    pub fn judge(&self, won: &CellSet, initial: &CellSet) -> Result<Vec<Diagnostic>, Diagnostic> {
        if won.is_empty() {
            return Err(self.nothing_wins());
        }
        let (init, covered) = (self.model.init(), initial.and(won).size());
        let mut warnings = Vec::new();
        let holds_all =
            |target: &&TargetCells| won.without(&target.cells).is_empty() && target.cells != *self.safe;
        // One wide goal among several may hold the whole winning set with nothing amiss.
        let is_closed = |target: &&TargetCells| {
            self.targets.len() == 1 || self.solver.basin(&target.cells, self.safe, self.paths) == target.cells
        };
        if let Some(target) = self.targets.iter().filter(holds_all).find(is_closed) {
            let (cause, help) = self.obstacle(&target.cells, true);
            let message =
                format!("the controller wins only from cells that are in the target already: {cause}");
            // Staying in a set is worth having; ending at once is so only if `init` asks for no more.
            let ends_at_once =
                self.targets.iter().all(|target| target.kind == Target::Once && holds_all(&target));
            if ends_at_once && (init.is_none() || covered == 0) {
                return Err(Diagnostic::error("only-target", message)
                    .label(target.span, "this target")
                    .help(help));
            }
            if init.is_none() || covered < initial.size() {
                warnings.push(
                    Diagnostic::warning("only-target", message).label(target.span, "this target").help(help),
                );
            }
        }
        let Some(init) = init else { return Ok(warnings) };
        let left_out = initial.without(won);
        // A cell that the `always` clauses allow says more than one on their edge.
        let example = Some(left_out.and(self.safe)).filter(|cells| !cells.is_empty()).unwrap_or(left_out);
        let Some(position) = example.positions().nth(example.size() as usize / 2) else {
            return if covered > 0 {
                Ok(warnings)
            } else {
                Err(Diagnostic::error("empty-set", "`init` is empty on the grid")
                    .label(init.span, "no state in the declared ranges satisfies this")
                    .help("compare its bounds with the ranges of the states"))
            };
        };
        let place = format!("{} is left out: {}", self.point(&position), self.fate(&position));
        let at: Vec<String> = self.centre(&position).into_iter().map(wording::number).collect();
        let mut help = format!(
            "`ctlc explain` with `--at={}` shows what each input leads to; narrow `init`, or try smaller steps or stronger inputs",
            at.join(",")
        );
        if covered == 0 {
            let (cause, advice) = self.obstacle(won, true);
            help += &format!(". At the edge of the winning set, {cause}; {advice}");
            let message = format!(
                "the controller wins from {} cells, but from none of `init`; {place}",
                wording::count(won.size())
            );
            return Err(Diagnostic::error("no-controller", message).label(init.span, "this set").help(help));
        }
        let message =
            format!("the controller covers {} of `init`; {place}", wording::share(covered, initial.size()));
        warnings
            .push(Diagnostic::warning("partial-coverage", message).label(init.span, "this set").help(help));
        Ok(warnings)
    }

    /// Blames the first part of the specification that cannot be met even alone.
    fn nothing_wins(&self) -> Diagnostic {
        let spec = &self.model.spec;
        let error = |span: Span, label: &str, (cause, help): (String, String)| {
            Diagnostic::error("no-controller", format!("the winning set is empty: {cause}"))
                .label(span, label)
                .help(help)
        };
        let ends = match &spec.task {
            Task::Automaton(automaton) => automaton.states.iter().any(|state| state.is_final),
            _ => !self.targets.is_empty() && self.targets.iter().all(|target| target.kind == Target::Once),
        };
        let viable = if ends { self.safe.clone() } else { self.solver.viable(self.safe, self.paths) };
        if viable.is_empty() {
            let (span, label) = match spec.always.first() {
                Some(clause) => (clause.span, "no state can be kept in here"),
                None => (spec.span, "no state can be kept within the declared ranges"),
            };
            return error(span, label, self.obstacle(self.safe, false));
        }
        for target in self.targets {
            let cells = target.cells.and(&viable);
            if target.kind == Target::Settle && self.solver.viable(&cells, self.paths).is_empty() {
                return error(
                    target.span,
                    "no state can be kept in here",
                    self.obstacle(&target.cells, false),
                );
            }
            if cells.is_empty() {
                return error(
                    target.span,
                    "no state in here can be kept safe afterwards",
                    self.obstacle(&target.cells, false),
                );
            }
            if cells != viable && self.solver.basin(&cells, &viable, self.paths) == cells {
                return error(
                    target.span,
                    "no state outside can be forced in here",
                    self.obstacle(&cells, true),
                );
            }
        }
        let cause = "each goal can be reached from somewhere, but not one from another".to_owned();
        let help = "try each goal alone to see where it is reached from; look for a way between them that is closed or narrower than a few cells, and use smaller steps or stronger inputs";
        let mut error = error(spec.span, "these cannot be met together", (cause, help.to_owned()));
        for target in self.targets {
            error = error.label(target.span, format!("{} cells", wording::count(target.cells.size())));
        }
        error
    }

    /// The likeliest reason that the state cannot be forced into a set, or else kept in it, and
    /// what to try. It looks at the successors of a sample of the set's cells.
    fn obstacle(&self, cells: &CellSet, entering: bool) -> (String, String) {
        let (abstraction, states) = (self.solver.abstraction, &self.model.plant.states);
        let axes = &abstraction.gridded.grid.axes;
        let continuous = self.model.time == Time::Continuous;
        let or_tau = |change: &str| if continuous { format!(", or a {change} `tau`") } else { String::new() };
        let (mut bounded, mut on_grid) = (false, false);
        let (mut narrowest, mut furthest) = (vec![i64::MAX; axes.len()], vec![i64::MIN; axes.len()]);
        for position in cells.positions().step_by(cells.size().div_ceil(SAMPLE).max(1) as usize) {
            for (low, high) in
                (0..abstraction.inputs()).filter_map(|input| abstraction.successors(&position, input))
            {
                bounded = true;
                on_grid |= abstraction.is_on_grid(&low, &high);
                for i in 0..axes.len() {
                    narrowest[i] = narrowest[i].min(high[i] - low[i] + 1);
                    furthest[i] = furthest[i].max(low[i] - position[i]).max(position[i] - high[i]);
                }
            }
        }
        if !bounded {
            let help = format!(
                "keep the ranges away from where an equation is undefined or blows up, and try smaller steps{}",
                or_tau("shorter")
            );
            return ("the flow has no bound over one period".to_owned(), help);
        }
        if !on_grid {
            return (
                "every input may take the state off the grid".to_owned(),
                format!("try wider ranges{}", or_tau("shorter")),
            );
        }
        let widths = cells.widths();
        let is_bounded = |i: &usize| widths[*i] < i64::from(axes[*i].count) || !axes[*i].periodic;
        if let Some(i) = (0..axes.len()).filter(is_bounded).find(|&i| narrowest[i] > widths[i]) {
            let (name, pitch) = (&states[i].name, axes[i].pitch);
            let cause = format!(
                "after one period `{name}` may be in any of {} cells, and the set holds only {}",
                narrowest[i], widths[i]
            );
            let wide = wording::number((narrowest[i] + 1) as f64 * pitch + 2.0 * states[i].noise);
            let remedy = if 4.0 * states[i].noise > pitch {
                "less noise".to_owned()
            } else if narrowest[i] > 4 && !self.model.plant.disturbances.is_empty() {
                format!("a smaller disturbance{}", or_tau("shorter"))
            } else {
                "a smaller `step`".to_owned()
            };
            return (cause, format!("make the set at least {wide} wide in `{name}`, or try {remedy}"));
        }
        let slowest =
            (0..axes.len()).filter(is_bounded).filter(|&i| furthest[i] <= 0).min_by_key(|&i| widths[i]);
        if let Some(i) = slowest.filter(|_| entering) {
            let name = &states[i].name;
            let cause = format!("no input is sure to move `{name}` out of its cell in one period");
            return (
                cause,
                format!(
                    "a period must carry the state further than a cell and its noise: try a smaller `step` for `{name}`{}",
                    or_tau("longer")
                ),
            );
        }
        let cause = if entering {
            "no input is sure to bring the state in"
        } else {
            "whatever the inputs, the state may get out"
        };
        let disturbed = if self.model.plant.disturbances.is_empty() { "" } else { ", a smaller disturbance" };
        let paths = if self.paths.is_some() {
            "; `between_samples` also rules out paths that pass close by"
        } else {
            ""
        };
        let tau = or_tau(if entering { "different" } else { "shorter" });
        (
            cause.to_owned(),
            format!("try a larger set, stronger or finer inputs{disturbed}, smaller steps{tau}{paths}"),
        )
    }

    /// What becomes of a losing cell.
    fn fate(&self, position: &Position) -> String {
        if !self.safe.holds(position) {
            return "part of its cell breaks an `always` clause".to_owned();
        }
        let abstraction = self.solver.abstraction;
        let mut counts = [0; 4];
        for input in 0..abstraction.inputs() {
            counts[match abstraction.successors(position, input) {
                None => 0,
                Some((low, high)) if !abstraction.is_on_grid(&low, &high) => 1,
                Some((low, high)) if !self.safe.holds_box(&low, &high) => 2,
                Some(_) => 3,
            }] += 1;
        }
        let fates = [
            "may leave the equations' domain",
            "may leave the grid",
            "may break an `always` clause",
            "may lose later",
        ];
        let some = counts.into_iter().zip(fates).filter(|&(count, _)| count > 0);
        match some.collect::<Vec<_>>()[..] {
            [(_, fate)] => format!("under every input it {fate}"),
            ref several => {
                let parts: Vec<String> =
                    several.iter().map(|(count, fate)| format!("{count} {fate}")).collect();
                format!("of the {} inputs, {}", abstraction.inputs(), parts.join(", "))
            }
        }
    }

    fn centre(&self, position: &Position) -> Vec<f64> {
        self.solver
            .abstraction
            .gridded
            .grid
            .axes
            .iter()
            .zip(position)
            .map(|(axis, &p)| axis.centre(p as u32))
            .collect()
    }

    fn point(&self, position: &Position) -> String {
        wording::point(self.model.state_names(), &self.centre(position))
    }
}

/// The error for an automaton that no run satisfies, along the edges that some cell enables.
pub fn never_accepts(automaton: &Automaton, states: &[State]) -> Option<Diagnostic> {
    // The states that one edge or more lead to.
    let after = |from: usize| {
        let (mut seen, mut stack) = (vec![false; states.len()], vec![from]);
        while let Some(state) = stack.pop() {
            let ends = states[state].edges.iter().map(|edge| edge.to);
            stack.extend(ends.filter(|&to| !std::mem::replace(&mut seen[to], true)));
        }
        seen
    };
    let mut reached = after(automaton.start);
    reached[automaton.start] = true;
    let ends = || (0..states.len()).filter(|&q| states[q].is_final || states[q].accepting);
    if ends().any(|q| reached[q] && (states[q].is_final || after(q)[q])) {
        return None;
    }
    let end = ends().max_by_key(|&q| reached[q])?;
    let (name, span) = (&automaton.states[end].name, automaton.states[end].span);
    Some(if reached[end] {
        Diagnostic::error("never-accepts", format!("`{name}` must be entered again and again, and no edges lead back to it"))
            .label(span, "staying here does not count as entering")
            .help(format!("add a way back, such as `{name} -> {name} when ...`, or write `final {name}` to end the task there"))
    } else {
        Diagnostic::error("never-accepts", format!("`{name}` cannot be reached on this grid"))
            .label(span, "every way here has an edge that can never be taken")
            .help("enlarge the guards of those edges, or use smaller steps")
    })
}
