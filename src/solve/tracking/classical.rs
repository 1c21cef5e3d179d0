//! The classical method: both symbolic models in full, their composition, and its non-blocking
//! part. It tries every input from every cell, so it also serves as a check on the other method.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::pairing::{Blocked, Candidate, Cause, Fault, Pairing, Solution, TooLarge, distance};
use crate::abstraction::Ends;
use crate::grid::{Cell, CellMap, InputId};
use crate::machine::{Move, Pair};

/// The inputs that go to the integrator together.
const BATCH: usize = 1024;

/// The sizes of the symbolic models, of their composition C*, and of Nb(C*).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sizes {
    pub plant_transitions: u64,
    pub spec_transitions: u64,
    pub product_states: u64,
    pub product_transitions: u64,
    pub states: u64,
    pub transitions: u64,
}

/// The transitions from one plant cell to another.
#[derive(Clone, Copy)]
struct Bundle {
    to: Cell,
    count: u32,
    /// The place in the order of effort of the first input among them.
    rank: u32,
}

struct Product<'a> {
    pairing: &'a Pairing<'a>,
    order: &'a [InputId],
    plant: Vec<Vec<Bundle>>,
    spec: Vec<Option<Cell>>,
    /// The number of specification cells that one plant cell pairs with.
    width: usize,
}

pub fn classical(pairing: &Pairing, starts: &CellMap) -> Result<(Solution, Sizes), TooLarge> {
    let (cells, order) = (pairing.plant.grid.size(), pairing.inputs.by_effort());
    let values: Vec<f64> = order.iter().flat_map(|&input| pairing.inputs.values(input)).collect();
    let bundles = |cell: u64| bundles(pairing, Cell(cell), &order, &values);
    let width: f64 = pairing.slack.iter().map(|&slack| 2.0 * f64::from(slack) + 1.0).product();
    let sampled: usize = (0..16).map(|k| bundles((2 * k + 1) * cells / 32).len()).sum();
    let bytes = cells as f64 * (64.0 + (sampled * size_of::<Bundle>()) as f64 / 16.0 + 16.0 * width);
    if bytes > pairing.memory as f64 {
        return Err(TooLarge(bytes as u64));
    }

    pairing.monitor.begin("plant's symbolic model", cells);
    let plant: Vec<Vec<Bundle>> =
        (0..cells).into_par_iter().map(bundles).inspect(|_| pairing.monitor.advance(1)).collect();
    pairing.monitor.begin("composition", 0);
    let spec_cells: Vec<Cell> = (0..pairing.spec.grid.size()).map(Cell).collect();
    let spec: Vec<Option<Cell>> =
        spec_cells.par_chunks(BATCH).flat_map_iter(|cells| pairing.spec_successors(cells)).collect();
    let mut sizes = Sizes {
        plant_transitions: plant.iter().flatten().map(|bundle| u64::from(bundle.count)).sum(),
        spec_transitions: spec.iter().flatten().count() as u64,
        ..Sizes::default()
    };
    let product = Product { pairing, order: &order, plant, spec, width: width as usize };

    // Each round blocks the pairs whose moves all lead to pairs that blocked in earlier rounds.
    let mut blocked: Vec<Option<Blocked>> = vec![None; cells as usize * product.width];
    for round in 0.. {
        let (next, states, transitions) = product.round(&blocked);
        if round == 0 {
            (sizes.product_states, sizes.product_transitions) = (states, transitions);
        }
        (sizes.states, sizes.transitions) = (states, transitions);
        if std::mem::replace(&mut blocked, next) == blocked {
            break;
        }
    }
    Ok((product.accessible(starts, &blocked), sizes))
}

/// `values` holds the values of each input of `order`.
fn bundles(pairing: &Pairing, cell: Cell, order: &[InputId], values: &[f64]) -> Vec<Bundle> {
    let (grid, m) = (pairing.plant.grid, pairing.inputs.axes.len());
    let centre: Vec<f64> = grid.centre(cell).collect();
    let (mut found, mut points, mut ends) =
        (FxHashMap::<Cell, Bundle>::default(), Vec::new(), Ends::default());
    for (batch, values) in values.chunks(BATCH * m).enumerate() {
        points.clear();
        values.chunks(m).for_each(|input| points.extend(centre.iter().chain(input)));
        pairing.plant.advance(&points, &mut ends);
        for (end, rank) in ends.states.chunks(centre.len()).zip(batch * BATCH..) {
            pairing.note_fault(true, end, Fault { cell, input: order[rank] });
            if let Some(to) = grid.locate_unwrapped(end).filter(|_| pairing.allows_input(cell, order[rank])) {
                found.entry(to).or_insert(Bundle { to, count: 0, rank: rank as u32 }).count += 1;
            }
        }
    }
    found.into_values().collect()
}

impl Product<'_> {
    /// The specification's cell of the pair with this number, if it is on the grid.
    fn spec_cell(&self, pair: usize) -> Option<Cell> {
        let (plant, spec) = (self.pairing.plant.grid, self.pairing.spec.grid);
        let positions: Vec<u32> = plant.positions(Cell((pair / self.width) as u64)).collect();
        let mut rest = (pair % self.width) as i64;
        let position = |k: usize| {
            let (i, slack) = (self.pairing.tracked[k], i64::from(self.pairing.slack[k]));
            let offset = rest % (2 * slack + 1) - slack;
            rest /= 2 * slack + 1;
            u32::try_from(plant.axes[i].first + i64::from(positions[i]) + offset - spec.axes[k].first)
                .ok()
                .filter(|&at| at < spec.axes[k].count)
        };
        Some(spec.cell((0..spec.dimension()).map(position).collect::<Option<Vec<u32>>>()?))
    }

    /// The number of a pair whose cells are within the slack.
    fn number(&self, plant: Cell, spec: Cell) -> usize {
        let (window, positions) =
            (self.pairing.window(spec), self.pairing.plant.grid.positions(plant).collect::<Vec<u32>>());
        let offsets = self.pairing.tracked.iter().zip(self.pairing.slack).rev();
        let offset = offsets.fold(0, |sum, (&i, &slack)| {
            sum * (2 * i64::from(slack) + 1) + window[i].aim - i64::from(positions[i]) + i64::from(slack)
        });
        plant.0 as usize * self.width + offset as usize
    }

    /// The moves of a pair, each with the pair that it leads to and the inputs that make it.
    fn moves(&self, pair: usize) -> Result<Vec<(Candidate, usize, u32)>, Cause> {
        let (cell, grid) = (Cell((pair / self.width) as u64), self.pairing.plant.grid);
        let target =
            self.spec_cell(pair).and_then(|spec| self.spec[spec.0 as usize]).ok_or(Cause::SpecLeaves)?;
        if !self.pairing.allows_cell(cell) {
            return Err(Cause::Forbidden);
        }
        let window = self.pairing.window(target);
        let fitting = |bundle: &Bundle| {
            let distance = distance(&window, grid.positions(bundle.to).map(i64::from))?;
            let candidate = Candidate {
                distance,
                rank: bundle.rank,
                input: self.order[bundle.rank as usize],
                cell: bundle.to,
            };
            Some((candidate, self.number(bundle.to, target), bundle.count))
        };
        let mut moves: Vec<_> = self.plant[cell.0 as usize].iter().filter_map(fitting).collect();
        let cause = if moves.is_empty() { Cause::NoInput } else { Cause::Forbidden };
        moves.retain(|(candidate, ..)| self.pairing.allows_path(cell, candidate.input));
        moves.sort_unstable_by(|a, b| a.0.preference(&b.0));
        if moves.is_empty() { Err(cause) } else { Ok(moves) }
    }

    /// What blocks after one more round, and the states and transitions that are left.
    fn round(&self, blocked: &[Option<Blocked>]) -> (Vec<Option<Blocked>>, u64, u64) {
        let mut next = blocked.to_vec();
        let judge = |(pair, verdict): (usize, &mut Option<Blocked>)| {
            let moves = match self.moves(pair) {
                Ok(moves) => moves,
                Err(cause) => {
                    *verdict = Some(Blocked { after: 0, cause });
                    return (0, 0);
                }
            };
            let open: u64 = moves
                .iter()
                .filter(|(_, to, _)| blocked[*to].is_none())
                .map(|&(.., count)| u64::from(count))
                .sum();
            if open == 0 {
                let furthest = moves
                    .iter()
                    .rev()
                    .filter_map(|(_, to, _)| blocked[*to])
                    .max_by_key(|blocked| blocked.after);
                *verdict = furthest.map(|next| Blocked { after: next.after + 1, ..next });
            }
            (u64::from(open > 0), open)
        };
        let open = next.par_iter_mut().enumerate().filter(|(_, verdict)| verdict.is_none());
        let (states, transitions) = open.map(judge).reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        (next, states, transitions)
    }

    /// The part of Nb(C*) that the starts reach, with one input for each pair.
    fn accessible(&self, starts: &CellMap, blocked: &[Option<Blocked>]) -> Solution {
        let mut solution = Solution::default();
        let mut numbers: FxHashMap<usize, u32> = FxHashMap::default();
        let choose =
            |pair: usize| self.moves(pair).ok()?.into_iter().find(|(_, to, _)| blocked[*to].is_none());
        for start in starts.cells() {
            let Some(mut pair) = self.pairing.project(start).map(|spec| self.number(start, spec)) else {
                solution.block(start, Blocked { after: 0, cause: Cause::SpecLeaves });
                continue;
            };
            if let Some(blocked) = blocked[pair] {
                solution.block(start, blocked);
                continue;
            }
            let (pairs, mut first, mut last) = (&mut solution.tracker.pairs, Move::default(), None::<usize>);
            while let Some((candidate, to, _)) = choose(pair) {
                let new = pairs.len() as u32;
                let next = *numbers.entry(to).or_insert(new);
                *last.map_or(&mut first, |last| &mut pairs[last].then) =
                    Move { input: candidate.input, next };
                let Some(spec) = self.spec_cell(to).filter(|_| next == new) else { break };
                pairs.push(Pair { plant: candidate.cell, spec, then: Move::default() });
                (pair, last) = (to, Some(new as usize));
            }
            solution.tracker.starts.insert(start, 0);
            solution.tracker.first_moves.push(first);
        }
        solution
    }
}
