//! The safety game of tracking, on pairs of a specification cell and a measured plant cell.
//!
//! Each specification cell has at most one successor, so the cells form trees that hang on cycles.
//! Only the cycles need a fixed point; every other cell is solved once, from its successor.

use std::sync::Arc;

use rayon::prelude::*;

use crate::abstraction::{Abstraction, CellSet, EveryChoice, Frame, MoveFilter, Position, Side, best_axis};
use crate::grid::{Cell, InputId};
use crate::progress::Monitor;

/// Long runs of one input make for violent control. Up to this many winning pairs, any table fits in
/// a small flash, so each cell keeps only the middle third of its inputs.
const SMALL: u64 = 100_000;

/// The plant cells that are near enough to one specification cell.
pub struct Tube {
    pub sides: Vec<Side>,
    /// The tube at the next sample. `None` blocks.
    pub next: Option<usize>,
}

pub struct PairGame<'a> {
    abstraction: &'a Abstraction<'a>,
    tubes: &'a [Tube],
    filter: Option<&'a MoveFilter>,
    cycles: Vec<Vec<usize>>,
    /// The other tubes that lead to a cycle, by their distance from it.
    levels: Vec<Vec<usize>>,
    /// The winning cells of each tube.
    won: Vec<CellSet>,
    is_small: bool,
}

impl<'a> PairGame<'a> {
    /// `safe` is what the `always` clauses allow, if there are any.
    pub fn solve(
        abstraction: &'a Abstraction<'a>,
        tubes: &'a [Tube],
        safe: Option<&CellSet>,
        filter: Option<&'a MoveFilter>,
        monitor: &Monitor,
    ) -> Self {
        monitor.begin("solving the game", tubes.len() as u64);
        let frames: Vec<_> =
            tubes.iter().map(|tube| Arc::new(Frame::new(tube.sides.clone(), abstraction.along))).collect();
        let allowed = |tube: usize| {
            safe.map_or_else(|| CellSet::full(&frames[tube]), |safe| safe.seen_in(&frames[tube]))
        };
        let (cycles, levels) = shape(tubes);
        let mut won: Vec<CellSet> = frames.iter().map(CellSet::empty).collect();
        let keep = |cycle: &Vec<usize>| {
            let mut sets: Vec<CellSet> = cycle.iter().map(|&tube| allowed(tube)).collect();
            let mut shrinking = true;
            while std::mem::take(&mut shrinking) {
                for i in (0..sets.len()).rev() {
                    let kept =
                        abstraction.predecessors(&sets[i], &sets[(i + 1) % sets.len()], filter, &mut []);
                    shrinking |= kept != sets[i];
                    sets[i] = kept;
                }
            }
            monitor.advance(cycle.len() as u64);
            sets
        };
        let kept: Vec<CellSet> = cycles.par_iter().flat_map_iter(keep).collect();
        cycles.iter().flatten().zip(kept).for_each(|(&tube, set)| won[tube] = set);
        for level in &levels {
            let step = |&tube: &usize| {
                let target = tubes[tube].next.map(|next| &won[next]).filter(|target| !target.is_empty())?;
                Some(abstraction.predecessors(&allowed(tube), target, filter, &mut []))
            };
            let sets: Vec<Option<CellSet>> = level.par_iter().map(step).collect();
            level
                .iter()
                .zip(sets)
                .filter_map(|(&tube, set)| Some((tube, set?)))
                .for_each(|(tube, set)| won[tube] = set);
            monitor.advance(level.len() as u64);
        }
        let is_small = won.iter().map(CellSet::size).sum::<u64>() <= SMALL;
        Self { abstraction, tubes, filter, cycles, levels, won, is_small }
    }

    pub fn wins(&self, tube: usize, cell: Cell) -> bool {
        self.won[tube].holds(&self.position(cell))
    }

    /// The last tube on the way from this one that has no winning cell at all.
    pub fn dead_end(&self, tube: usize) -> Option<usize> {
        let way = std::iter::successors(Some(tube), |&tube| self.tubes[tube].next).take(self.tubes.len());
        way.take_while(|&tube| self.won[tube].is_empty()).last()
    }

    fn position(&self, cell: Cell) -> Position {
        self.abstraction.gridded.grid.positions(cell).map(i64::from).collect()
    }

    /// For each tube, an input for each cell that a run from the winning pairs `starts` can be
    /// measured in, in the order of the cells.
    pub fn play(&self, starts: impl IntoIterator<Item = (usize, Cell)>) -> Vec<Vec<(Cell, InputId)>> {
        let mut reached: Vec<CellSet> = self.won.iter().map(|won| CellSet::empty(&won.frame)).collect();
        for (tube, cell) in starts {
            let position = self.position(cell);
            reached[tube].insert_box(&position, &position);
        }
        let axis = self.run_axis();
        let mut tables = vec![Vec::new(); self.tubes.len()];
        for level in self.levels.iter().rev() {
            let moves: Vec<_> =
                level.par_iter().map(|&tube| self.moves(tube, &reached[tube], axis)).collect();
            for (&tube, (table, ends)) in level.iter().zip(moves) {
                let next = self.next(tube);
                (tables[tube], reached[next]) = (table, reached[next].or(&ends));
            }
        }
        for cycle in &self.cycles {
            // Choosing for all of a cycle's cells at once makes longer runs than choosing as they
            // are reached.
            let choose = |&tube: &usize| self.choose(tube, &self.won[tube], axis);
            let mut waiting: Vec<_> = cycle.iter().map(choose).collect();
            let mut growing = true;
            while std::mem::take(&mut growing) {
                for (&tube, waiting) in cycle.iter().zip(&mut waiting) {
                    let fresh: Vec<_> =
                        waiting.extract_if(.., |(position, _)| reached[tube].holds(position)).collect();
                    growing |= !fresh.is_empty();
                    tables[tube].extend(self.follow(fresh, &mut reached[self.next(tube)]));
                }
            }
        }
        tables.par_iter_mut().for_each(|table| table.sort_unstable());
        tables
    }

    /// The successor of a tube that leads to a cycle.
    fn next(&self, tube: usize) -> usize {
        self.tubes[tube].next.unwrap_or(tube)
    }

    fn choices(&self, tube: usize, cells: &CellSet) -> EveryChoice {
        let mut choices = self.abstraction.every_choice(cells, &self.won[self.next(tube)], self.filter);
        if self.is_small {
            choices.thin(cells, |inputs| {
                self.abstraction.gridded.sort_from_middle(inputs);
                inputs.truncate(inputs.len().div_ceil(3));
            });
        }
        choices
    }

    /// The axis with the fewest runs in a sample of the tubes.
    fn run_axis(&self) -> usize {
        let mut counts = vec![0; self.abstraction.gridded.grid.dimension()];
        for tube in (0..self.tubes.len()).step_by(self.tubes.len().div_ceil(8).max(1)) {
            let runs = self.choices(tube, &self.won[tube]).run_counts(&self.won[tube]);
            counts.iter_mut().zip(runs).for_each(|(count, runs)| *count += runs);
        }
        best_axis(&counts)
    }

    /// A winning input for each of some winning cells.
    fn choose(&self, tube: usize, cells: &CellSet, axis: usize) -> Vec<(Position, usize)> {
        let mut chosen = Vec::new();
        if cells.is_empty() {
            return chosen;
        }
        self.choices(tube, cells).runs(cells, axis, |first, length, shared| {
            let input = shared[0];
            let mut local = Position::from_slice(first);
            for _ in 0..length {
                chosen.push((cells.frame.global(&local), input));
                local[axis] += 1;
            }
        });
        chosen
    }

    /// The table of some winning cells, and where it leads.
    fn moves(&self, tube: usize, cells: &CellSet, axis: usize) -> (Vec<(Cell, InputId)>, CellSet) {
        let mut ends = CellSet::empty(&self.won[self.next(tube)].frame);
        (self.follow(self.choose(tube, cells, axis), &mut ends), ends)
    }

    /// Adds the successors of some moves to `ends`, and gives the moves as a table's entries.
    fn follow(&self, moves: Vec<(Position, usize)>, ends: &mut CellSet) -> Vec<(Cell, InputId)> {
        let gridded = &self.abstraction.gridded;
        let entry = |(position, input): (Position, usize)| {
            if let Some((low, high)) = self.abstraction.successors(&position, input) {
                ends.insert_box(&low, &high);
            }
            (gridded.grid.cell(position.iter().map(|&place| place as u32)), gridded.inputs[input])
        };
        moves.into_iter().map(entry).collect()
    }
}

/// The cycles, each in its own order, and the other tubes that lead to one, by their distance.
fn shape(tubes: &[Tube]) -> (Vec<Vec<usize>>, Vec<Vec<usize>>) {
    let mut sources = vec![Vec::new(); tubes.len()];
    let (mut visitor, mut cycles) = (vec![None; tubes.len()], Vec::new());
    for (start, tube) in tubes.iter().enumerate() {
        if let Some(next) = tube.next {
            sources[next].push(start);
        }
        let (mut way, mut at) = (Vec::new(), Some(start));
        while let Some(tube) = at.filter(|&tube| visitor[tube].is_none()) {
            visitor[tube] = Some((start, way.len()));
            way.push(tube);
            at = tubes[tube].next;
        }
        if let Some((_, place)) = at.and_then(|tube| visitor[tube]).filter(|&(walk, _)| walk == start) {
            cycles.push(way.split_off(place));
        }
    }
    let mut level = Vec::new();
    for cycle in &cycles {
        for (&before, &tube) in cycle.iter().zip(cycle.iter().cycle().skip(1)) {
            level.extend(sources[tube].iter().filter(|&&source| source != before));
        }
    }
    let mut levels: Vec<Vec<usize>> = Vec::new();
    while !level.is_empty() {
        let further = level.iter().flat_map(|&tube: &usize| &sources[tube]).copied().collect();
        levels.push(std::mem::replace(&mut level, further));
    }
    (cycles, levels)
}
