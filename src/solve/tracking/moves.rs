//! The moves from a plant cell into a window, found without trying every input.
//!
//! The inputs that are still in question form stretches of lines. Each trajectory that is tried,
//! with the cached sensitivities, rules out those that must end outside the window, and those that
//! must end in its own cell with more effort. So the answer is the one that brute force gives,
//! as far as the integrator's error estimates hold; brute force rests on those too.
//! Where there are many lines, the first few trajectories narrow them down as one box.

use smallvec::SmallVec;

use super::lines::Lines;
use super::pairing::{Candidate, Fault, Pairing, Window, distance};
use super::pruner::{InputPruner, Probe, Sides, Stretch};
use super::sensitivities::{Block, SensitivityCache, Slopes};
use crate::abstraction::Ends;
use crate::grid::Cell;

/// The trajectories that go to the kernel together.
const BATCH: usize = 64;
/// A box of inputs is broken into lines once it has this few, or after this many trajectories.
const FEW_LINES: u32 = 4;
const BOX_PROBES: u32 = 5;
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Best,
    /// Every cell that can be reached, each by its input of least effort, in order of preference.
    All,
}

pub type Candidates = SmallVec<[Candidate; 1]>;

/// The search from one cell.
#[derive(Default)]
struct Query<'a> {
    /// Its place in the caller's list.
    number: usize,
    cell: Cell,
    centre: SmallVec<[f64; 6]>,
    window: Window,
    block: Option<&'a Block>,
    /// The inputs in question: at first perhaps a box, with the input to try next; then stretches.
    boxed: Option<(Sides, (u32, u32))>,
    open: Vec<Stretch>,
    found: Candidates,
    probes: u32,
}

pub struct Finder<'a> {
    pub pairing: &'a Pairing<'a>,
    pub lines: &'a Lines<'a>,
    pub sensitivities: &'a SensitivityCache<'a>,
}

impl<'a> Finder<'a> {
    /// For each plant cell, the moves into the window of a specification cell.
    pub fn find(&self, tasks: &[(Cell, Cell)], want: Want) -> Vec<Candidates> {
        let (plant, inputs) = (self.pairing.plant, self.pairing.inputs);
        let mut results = vec![Candidates::new(); tasks.len()];
        let mut waiting = tasks.iter().enumerate();
        let mut queries: Vec<Query> = (0..BATCH.min(tasks.len())).map(|_| Query::default()).collect();
        let mut is_first_round = true;
        // A neighbouring cell's answer is a good first guess.
        let mut hint = (self.lines.lines.len() as u32 / 2, self.lines.rest);
        let (mut points, mut tried, mut ends, mut spare) =
            (Vec::new(), Vec::new(), Ends::default(), Vec::new());
        loop {
            queries.retain_mut(|query| {
                if query.open.is_empty() && query.boxed.is_none() {
                    if !is_first_round {
                        results[query.number] = query.finish();
                        hint =
                            results[query.number].first().map_or(hint, |best| self.lines.place(best.input));
                    }
                    let Some((number, &(cell, target))) = waiting.next() else { return false };
                    self.begin(query, number, (cell, target), (want == Want::Best).then_some(hint));
                }
                true
            });
            if queries.is_empty() {
                return results;
            }
            is_first_round = false;
            points.clear();
            tried.clear();
            // Lanes that would idle take further probes of the queries that have proved long.
            let share = (BATCH / queries.len()) as u32;
            for (k, query) in queries.iter_mut().enumerate() {
                for _ in 0..share.min(1 + query.probes / (BOX_PROBES + 3)) {
                    let Some((line, position)) = self.take_probe(query, want) else { break };
                    points.extend(
                        query.centre.iter().copied().chain(inputs.values(self.lines.input(line, position))),
                    );
                    tried.push((k, line, position));
                }
            }
            plant.advance(&points, &mut ends);
            let outcomes = ends.states.chunks_mut(plant.grid.dimension()).zip(&ends.errors);
            for (&(k, line, position), (end, &error)) in tried.iter().zip(outcomes) {
                let query = &mut queries[k];
                let input = self.lines.input(line, position);
                self.pairing.note_fault(true, end, Fault { cell: query.cell, input });
                // An input that is not allowed must rule out none of those that would end beside it.
                if end.iter().all(|x| x.is_finite()) && self.pairing.allows_input(query.cell, input) {
                    self.record(query, want, line, position, end);
                    for (x, axis) in end.iter_mut().zip(&plant.grid.axes) {
                        *x = *x / axis.pitch + 0.5 - axis.first as f64;
                    }
                    let probe = Probe { line, position, end, error };
                    self.narrow(query, &probe);
                    self.prune(query, want, &probe, &mut spare);
                } else {
                    self.unbox(query);
                }
            }
        }
    }

    fn begin(
        &self,
        query: &mut Query<'a>,
        number: usize,
        (cell, target): (Cell, Cell),
        hint: Option<(u32, u32)>,
    ) {
        (query.number, query.cell, query.probes) = (number, cell, 0);
        query.centre.clear();
        query.centre.extend(self.pairing.plant.grid.centre(cell));
        query.window = self.pairing.window(target);
        query.block = self.sensitivities.block(cell);
        let has_slopes =
            || query.block.is_some_and(|block| self.sensitivities.slopes(block, 0, None).is_some());
        if let Some(hint) = hint.filter(|_| {
            self.lines.families() == 1 && self.lines.lines.len() as u32 > FEW_LINES && has_slopes()
        }) {
            query.boxed =
                Some((self.lines.inputs.axes.iter().map(|axis| (0, axis.count() - 1)).collect(), hint));
        } else {
            query.open.extend((0..self.lines.lines.len() as u32).map(|line| Stretch {
                line,
                from: 0,
                to: self.lines.length - 1,
            }));
        }
    }

    fn pruner<'b>(&'b self, probe: &'b Probe, slopes: &'b Slopes, window: &'b Window) -> InputPruner<'b> {
        InputPruner { lines: self.lines, axes: &self.pairing.plant.grid.axes, probe, slopes, window }
    }

    /// Shrinks a query's box of inputs, if it has one, and aims the next trajectory.
    fn narrow(&self, query: &mut Query, probe: &Probe) {
        let Some((sides, next)) = &mut query.boxed else { return };
        let Some(slopes) = query.block.and_then(|block| self.sensitivities.slopes(block, 0, None)) else {
            return self.unbox(query);
        };
        let pruner = self.pruner(probe, slopes, &query.window);
        if !pruner.narrow(sides) {
            query.boxed = None;
            return;
        }
        *next = self.lines.place(self.lines.inputs.id(pruner.guess(sides)));
        let lines: u32 = sides
            .iter()
            .enumerate()
            .filter(|&(j, _)| j != self.lines.main)
            .map(|(_, (from, to))| to - from + 1)
            .product();
        if lines <= FEW_LINES || query.probes >= BOX_PROBES || *next == (probe.line, probe.position) {
            self.unbox(query);
        }
    }

    fn unbox(&self, query: &mut Query) {
        let Some((sides, _)) = query.boxed.take() else { return };
        let (main, mut at) =
            (self.lines.main, sides.iter().map(|side| side.0).collect::<SmallVec<[u32; 4]>>());
        loop {
            let line = self.lines.place(self.lines.inputs.id(at.iter().copied())).0;
            query.open.push(Stretch { line, from: sides[main].0, to: sides[main].1 });
            let Some(axis) = (0..at.len()).find(|&j| j != main && at[j] < sides[j].1) else { return };
            at[axis] += 1;
            (0..axis).for_each(|j| at[j] = sides[j].0);
        }
    }

    /// The position of least effort in a stretch.
    #[inline]
    fn easiest(&self, stretch: Stretch) -> u32 {
        self.lines.rest.clamp(stretch.from, stretch.to)
    }

    #[inline]
    fn least_rank(&self, stretch: Stretch) -> u32 {
        self.lines.rank(self.lines.input(stretch.line, self.easiest(stretch)))
    }

    /// Picks the next input to try, and takes it out of question. That is the one of least
    /// effort; but while a nearer cell may exist, the middle of a stretch tells more.
    fn take_probe(&self, query: &mut Query, want: Want) -> Option<(u32, u32)> {
        if let Some((_, next)) = query.boxed {
            query.probes += 1;
            return Some(next);
        }
        let seeks_nearer = want == Want::Best
            && query.block.is_some()
            && query.window.iter().any(|side| side.weight > 0.0 && side.lo < side.hi);
        let place = if query.block.is_none() && want == Want::All {
            query.open.len().checked_sub(1)?
        } else if seeks_nearer && query.probes % 2 == 1 {
            (0..query.open.len()).max_by_key(|&k| query.open[k].to - query.open[k].from)?
        } else {
            (0..query.open.len()).min_by_key(|&k| self.least_rank(query.open[k]))?
        };
        let stretch = query.open.swap_remove(place);
        let position = if seeks_nearer && query.probes > 0 {
            stretch.from.midpoint(stretch.to)
        } else {
            self.easiest(stretch)
        };
        if position > stretch.from {
            query.open.push(Stretch { to: position - 1, ..stretch });
        }
        if position < stretch.to {
            query.open.push(Stretch { from: position + 1, ..stretch });
        }
        query.probes += 1;
        Some((stretch.line, position))
    }

    fn record(&self, query: &mut Query, want: Want, line: u32, position: u32, end: &[f64]) {
        let grid = self.pairing.plant.grid;
        let positions = || grid.axes.iter().zip(end).map(|(axis, &x)| axis.unwrapped(x) as i64);
        let Some(distance) = distance(&query.window, positions()) else { return };
        let input = self.lines.input(line, position);
        let candidate = Candidate {
            distance,
            rank: self.lines.rank(input),
            input,
            cell: grid.cell(positions().map(|at| at as u32)),
        };
        if want == Want::All {
            query.found.push(candidate);
        } else if query.found.first().is_none_or(|best| candidate.preference(best).is_lt()) {
            query.found = Candidates::from_buf([candidate]);
            for side in query.window.iter_mut().filter(|side| side.weight > 0.0) {
                let reach = (distance.sqrt() / side.weight + 1e-6) as i64;
                (side.lo, side.hi) = (side.lo.max(side.aim - reach), side.hi.min(side.aim + reach));
            }
        }
    }

    fn prune(&self, query: &mut Query, want: Want, probe: &Probe, spare: &mut Vec<Stretch>) {
        if let Some(best) = query.found.first().filter(|best| want == Want::Best && best.distance == 0.0) {
            query.open.retain(|&stretch| self.least_rank(stretch) < best.rank);
        }
        let Some(block) = query.block.filter(|_| !query.open.is_empty()) else { return };
        let family = self.lines.lines[probe.line as usize].family;
        let patch = (self.lines.patches() > 1).then(|| self.lines.patch_of(probe.position));
        for patch in std::iter::once(None).chain(patch.map(Some)) {
            let (from, to) = patch.map_or((0, self.lines.length - 1), |patch| self.lines.patch(patch));
            let is_concerned = |stretch: &Stretch| {
                stretch.from <= to
                    && from <= stretch.to
                    && self.lines.lines[stretch.line as usize].family == family
            };
            let Some(slopes) = query
                .open
                .iter()
                .any(is_concerned)
                .then(|| self.sensitivities.slopes(block, family, patch))
                .flatten()
            else {
                continue;
            };
            std::mem::swap(&mut query.open, spare);
            query.open.clear();
            for &stretch in spare.iter() {
                if is_concerned(&stretch) {
                    self.pruner(probe, slopes, &query.window).cut(stretch, (from, to), &mut query.open);
                } else {
                    query.open.push(stretch);
                }
            }
        }
    }
}

impl Query<'_> {
    fn finish(&mut self) -> Candidates {
        let mut found = std::mem::take(&mut self.found);
        if found.len() > 1 {
            found.sort_unstable_by_key(|candidate| (candidate.cell, candidate.rank));
            found.dedup_by_key(|candidate| candidate.cell);
            found.sort_unstable_by(Candidate::preference);
        }
        found
    }
}
