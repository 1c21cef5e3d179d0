//! Which input loses to what, in a cell of a temporal game.

use rayon::prelude::*;

use super::{Explanation, Part};
use crate::analysis::probe::{Mishap, Prober, clauses};
use crate::expr::Number;
use crate::grid::{Cell, InputId, Invariant, Overlap, Quantisation};
use crate::machine::{Action, SavedTable, Strategy};
use crate::model::Task;
use crate::wording::{self, count};

/// The most inputs that are tried, and that get a row of their own.
const MOST_TRIED: usize = 4096;
const MOST_ROWS: usize = 12;
/// The courses of the disturbances for each corner.
const WAVEFORMS: u64 = 6;

/// Why the first mode's table lacks a cell.
pub fn explain(saved: SavedTable, strategy: &Strategy, cell: Cell, explanation: &mut Explanation) {
    let (model, table) = (&saved.model, saved.table);
    let lowered = saved.problem.with_input_memory(Number::exact(saved.period()));
    let at: Vec<i64> = table.grid.positions(cell).map(i64::from).collect();
    let area = Quantisation::new(&lowered, &table.grid, &table.inputs).clause_area(&at, &at);
    let own = match &model.spec.task {
        Task::Automaton(automaton) => &automaton.states[automaton.start].always[..],
        Task::Goals(_) | Task::Tracking(_) | Task::Formula(_) => &[],
    };
    let overlaps = model.spec.always.iter().chain(own).map(|clause| {
        (
            Invariant::new(&saved.problem, &clause.value).states.overlap(&area[..model.plant.states.len()]),
            clause.span,
        )
    });
    if let Some((overlap, clause)) = overlaps.min().filter(|(overlap, _)| *overlap != Overlap::Inside) {
        let clause = saved.quote(clause);
        return explanation.say(if overlap == Overlap::Outside {
            format!("It breaks `{clause}`.")
        } else {
            format!("Part of its cell, noise included, breaks `{clause}`. A cell counts only if all of it is inside; a smaller `step` gets nearer to the edge.")
        });
    }

    if saved.problem.needs_formula_automaton()
        || saved
            .problem
            .logic()
            .is_some_and(|logic| logic.clauses.iter().any(|clause| clause.lookahead() > 0))
    {
        return explanation.say(
"From some point of its cell, no inputs were found that meet every formula and its deadline. Stronger inputs, \
             later deadlines, smaller steps or another start would help.",
);
    }
    let inputs = table.inputs.by_effort();
    let (mode, stride) = (&strategy.modes[0], inputs.len().div_ceil(MOST_TRIED));
    let clauses = clauses(saved, &mode.name);
    let fates = inputs.par_iter().step_by(stride).map_with(Prober::new(saved), |prober, &input| {
        let mut random = fastrand::Rng::with_seed(input.0.into());
        let waveforms = if model.plant.disturbances.is_empty() { 1 } else { WAVEFORMS };
        let mishaps = (0..prober.corners() * waveforms).filter_map(|corner| {
            let (from, waveform) = (prober.corner(cell, corner), prober.waveform(&mut random));
            prober.follow((cell, &from), input, &waveform, &clauses, &mode.table).err()
        });
        (input, mishaps.min_by_key(gravity))
    });
    let mut fates: Vec<(InputId, Option<Mishap>)> = fates.collect();

    // Inputs that lose in the same way share a row when there are many.
    let kind = |(_, mishap): &(InputId, Option<Mishap>)| mishap.as_ref().map(gravity);
    let is_brief = fates.len() > MOST_ROWS;
    if is_brief {
        fates.sort_by_key(kind);
    }
    let mut rows = vec![vec!["input".to_owned(), "from some point of the cell, it".to_owned()]];
    for group in fates.chunk_by(|a, b| is_brief && kind(a) == kind(b)) {
        let (input, mishap) = &group[0];
        let others = if group.len() > 1 {
            format!(" and {} more", count(group.len() as u64 - 1))
        } else {
            String::new()
        };
        let fate = mishap
            .as_ref()
            .map_or("loses only to the margin of the proof".to_owned(), |mishap| mishap.words(saved));
        rows.push(vec![saved.input(*input) + &others, fate]);
    }
    explanation.say(if stride == 1 {
        "Every input loses from its cell:"
    } else {
        "Every input loses from its cell. Of an even sample of them:"
    });
    // Tables are set to the right, and sentences read better from the left.
    let width = rows.iter().map(|row| row[1].chars().count()).max().unwrap_or(0);
    rows.iter_mut().for_each(|row| row[1] = format!("{:width$}", row[1]));
    explanation.parts.push(Part::Table(rows));
    if fates.iter().any(|(_, mishap)| mishap.is_none()) {
        explanation.say(
            "The proof bounds a cell's successors by a box, whose corners no trajectory need reach. Smaller steps \
             narrow that margin.",
        );
    }
}

/// Names the safe inputs of a cell that has several.
pub fn freedom(saved: SavedTable, strategy: &Strategy, cell: Cell, explanation: &mut Explanation) {
    let action = strategy.modes[0].table.get(cell).map(|action| &strategy.actions[action as usize]);
    let Some(Action::Apply { inputs, .. }) = action else { return };
    if saved.problem.preference.is_some() {
        return explanation.say(format!("In its cell `prefer` may apply {}.", allowed(saved, inputs)));
    }
    if inputs.len() > 1 {
        let shown: Vec<String> = inputs.iter().take(MOST_ROWS / 2).map(|&input| saved.input(input)).collect();
        let more = if inputs.len() > shown.len() { "; and so on" } else { "" };
        explanation.say(format!(
            "In its cell {} inputs are safe: {}{more}. The controller keeps its last input while that is safe.",
            count(inputs.len() as u64),
            shown.join("; ")
        ));
    }
}

/// The values of a lone input, as ranges. Of several, the ranges that they lie in.
fn allowed(saved: SavedTable, inputs: &[InputId]) -> String {
    let ranges = |(j, name): (usize, &str)| {
        let mut sides: Vec<_> =
            inputs.iter().filter_map(|&input| saved.table.inputs.bounds(input).nth(j)).collect();
        sides.sort_by(|a, b| a.lo.total_cmp(&b.lo));
        sides.dedup_by(|next, kept| (next.lo <= kept.hi).then(|| kept.hi = kept.hi.max(next.hi)).is_some());
        let shown = sides.iter().map(|side| match [side.lo, side.hi].map(wording::number) {
            [lo, hi] if lo == hi => format!("= {lo}"),
            [lo, hi] => format!("in [{lo}, {hi}]"),
        });
        format!("{name} {}", shown.collect::<Vec<_>>().join(" or "))
    };
    let sides: Vec<String> = saved.model.input_names().enumerate().map(ranges).collect();
    format!("{}{}", if sides.len() > 1 { "certain combinations of " } else { "" }, sides.join("; "))
}

/// The lowest says the most.
fn gravity(mishap: &Mishap) -> (u8, usize) {
    match mishap {
        Mishap::Diverges => (0, 0),
        Mishap::TooAbrupt(input) => (0, 1 + input),
        Mishap::Forbidden(clause) | Mishap::Unsafe { clause, .. } => (1, clause.start),
        Mishap::LeavesGrid { state, .. } => (2, *state),
        Mishap::Lost { .. } => (3, 0),
    }
}
