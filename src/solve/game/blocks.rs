//! Cuts the grid into blocks on which one affine bound of the flow is nearly as tight as a bound
//! for each cell would be.

use rayon::prelude::*;

use super::frame::Position;
use super::piece::Piece;
use crate::flow::{Enclosure, System};
use crate::grid::{Grid, InputGrid, InputId};
use crate::numeric::Interval;
use crate::problem::Problem;
use crate::progress::Monitor;

/// The plant as a controller meets it: measured on a grid, and driven by a grid of inputs.
pub struct Sampled<'a> {
    pub plant: &'a System,
    pub grid: Grid,
    /// The most preferred first. Solvers name an input by its place here.
    pub inputs: Vec<InputId>,
    /// How far the state can be from its measured cell: the noise, and the rounding.
    pub margin: Vec<f64>,
    values: InputGrid,
    /// The states that some equation reads. Cells that differ only in others share one flow.
    read: Vec<usize>,
}

impl<'a> Sampled<'a> {
    pub fn new(problem: &Problem, plant: &'a System, grid: &Grid, inputs: &InputGrid) -> Self {
        let sides = problem.states.iter().zip(&grid.axes);
        let margin = sides.map(|(state, axis)| (state.noise + axis.blur(inputs.real)).next_up()).collect();
        let read = (0..grid.dimension()).filter(|&state| plant.reads(state)).collect();
        Self { plant, grid: grid.clone(), inputs: inputs.by_effort(), margin, values: inputs.clone(), read }
    }

    /// Every state that can be measured in the cells `low..=high`.
    pub fn area(&self, low: &[i64], high: &[i64]) -> Vec<Interval> {
        let side = |i: usize| self.grid.axes[i].span(low[i] as u32, high[i] as u32).grown(self.margin[i]);
        (0..low.len()).map(side).collect()
    }

    pub fn values(&self, input: usize) -> Vec<Interval> {
        self.values.values(self.inputs[input]).map(Interval::point).collect()
    }

    /// Sorts some inputs by their distance from their mean. Of the inputs that win, the first then
    /// steers furthest from the edges of the winning set.
    pub fn sort_from_middle(&self, inputs: &mut [usize]) {
        let place = |input: usize| self.values.positions(self.inputs[input]).map(i64::from);
        let (mut sum, count): (Position, _) =
            (self.values.axes.iter().map(|_| 0).collect(), inputs.len() as i64);
        for &input in &*inputs {
            sum.iter_mut().zip(place(input)).for_each(|(sum, place)| *sum += place);
        }
        inputs.sort_by_cached_key(|&input| {
            place(input).zip(&sum).map(|(place, sum)| (place * count - sum).abs()).sum::<i64>()
        });
    }

    pub fn enclose(&self, low: &[i64], high: &[i64], input: usize) -> Option<Enclosure> {
        self.plant.enclose(&self.area(low, high), &self.values(input), self.plant.substeps())
    }
}

/// How much work the bounds are worth.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// By how many pitches a block's bound may exceed a single cell's.
    pub tolerance: f64,
    /// Beyond this many pairs of a block and an input, the tolerance grows.
    pub ample: u64,
    /// The bytes that the bounds may take.
    pub memory: u64,
    /// Whether to keep what bounds the path between samples.
    pub paths: bool,
}

impl Effort {
    /// It grows slowly at first, and ends the cutting in time even next to a pole.
    fn tolerance_at(&self, pieces: u64) -> f64 {
        match pieces as f64 / self.ample as f64 {
            48.0.. => f64::INFINITY,
            crowding => self.tolerance * crowding.sqrt().max(crowding / 2.0).max(1.0),
        }
    }

    /// The bytes for one pair of a block and an input.
    pub fn bytes(&self, sampled: &Sampled) -> u64 {
        let piece = Piece::bytes(sampled.grid.dimension());
        if self.paths { piece * (4 + 2 * sampled.plant.substeps() as u64) } else { piece }
    }
}

pub struct Block {
    pub low: Position,
    pub high: Position,
    /// For each input; `None` loses. Empty if no cell of the block matters.
    pub pieces: Vec<Option<Piece>>,
    /// For each input, if paths are wanted.
    pub enclosures: Vec<Option<Enclosure>>,
}

enum Node {
    /// Positions up to `last` are in the node `below`, and the others in the node after it.
    Cut {
        axis: usize,
        last: i64,
        below: usize,
    },
    Leaf(Block),
}

/// A tree of cuts. The root is first.
pub struct Blocks {
    nodes: Vec<Node>,
    /// The largest tolerance that a block was judged by.
    pub tolerance: f64,
}

/// A block that is not settled, and the input that made its parent too large.
struct Draft {
    low: Position,
    high: Position,
    suspect: usize,
}

enum Verdict {
    Keep(Block),
    Cut { axis: usize, suspect: usize },
}

impl Blocks {
    /// `matters` is false of a box of states that no winning cell can meet.
    pub fn new(
        sampled: &Sampled,
        effort: Effort,
        matters: &(dyn Fn(&[Interval]) -> bool + Sync),
        monitor: &Monitor,
    ) -> Self {
        let high: Position = sampled.grid.axes.iter().map(|axis| i64::from(axis.count) - 1).collect();
        let mut level = vec![Draft { low: high.iter().map(|_| 0).collect(), high, suspect: 0 }];
        let (mut nodes, mut settled, mut loosest) = (Vec::new(), 0, 0.0_f64);
        while !level.is_empty() {
            let pieces = |blocks: usize| (settled + blocks) as u64 * sampled.inputs.len() as u64;
            let tolerance = if pieces(2 * level.len()).saturating_mul(effort.bytes(sampled)) > effort.memory {
                f64::INFINITY
            } else {
                effort.tolerance_at(pieces(level.len()))
            };
            loosest = loosest.max(tolerance);
            let judge = Judge { sampled, tolerance, paths: effort.paths };
            let verdict = |draft: &Draft| {
                let verdict = judge.verdict(draft, matters(&sampled.area(&draft.low, &draft.high)));
                if let Verdict::Keep(block) = &verdict {
                    monitor.advance(block.cells());
                }
                verdict
            };
            let verdicts: Vec<Verdict> = level.par_iter().map(verdict).collect();
            let (end, mut next) = (nodes.len() + level.len(), Vec::new());
            for (Draft { low, high, .. }, verdict) in level.into_iter().zip(verdicts) {
                match verdict {
                    Verdict::Keep(block) => {
                        settled += usize::from(!block.pieces.is_empty());
                        nodes.push(Node::Leaf(block));
                    }
                    Verdict::Cut { axis, suspect } => {
                        let last = (low[axis] + high[axis]) / 2;
                        nodes.push(Node::Cut { axis, last, below: end + next.len() });
                        let (mut lower_end, mut upper_start) = (high.clone(), low.clone());
                        (lower_end[axis], upper_start[axis]) = (last, last + 1);
                        next.push(Draft { low, high: lower_end, suspect });
                        next.push(Draft { low: upper_start, high, suspect });
                    }
                }
            }
            level = next;
        }
        Self { nodes, tolerance: loosest }
    }

    /// The block that holds a position on the grid.
    #[inline]
    pub fn find(&self, position: &[i64]) -> &Block {
        let mut node = 0;
        loop {
            match &self.nodes[node] {
                Node::Cut { axis, last, below } => node = below + usize::from(position[*axis] > *last),
                Node::Leaf(block) => return block,
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Block> {
        self.nodes.iter().filter_map(|node| if let Node::Leaf(block) = node { Some(block) } else { None })
    }
}

impl Block {
    pub fn cells(&self) -> u64 {
        self.low.iter().zip(&self.high).map(|(low, high)| (high - low + 1) as u64).product()
    }
}

/// Decides whether to cut a block. Nothing here bears on soundness: any block's bound holds.
struct Judge<'a> {
    sampled: &'a Sampled<'a>,
    tolerance: f64,
    paths: bool,
}

impl Judge<'_> {
    fn verdict(&self, draft: &Draft, matters: bool) -> Verdict {
        let Draft { low, high, suspect } = draft;
        let mut block =
            Block { low: low.clone(), high: high.clone(), pieces: Vec::new(), enclosures: Vec::new() };
        if !matters {
            return Verdict::Keep(block);
        }
        // A single cell's remainder under an earlier input. It spares most inputs a second enclosure.
        let mut passed = vec![0.0; low.len()];
        let mut bound = |input: usize| {
            let enclosure = self.sampled.enclose(low, high, input);
            let piece = enclosure.as_ref().and_then(|e| Piece::new(self.sampled, &e.end, low, high));
            match self.cut(draft, input, enclosure.as_ref().filter(|_| piece.is_some()), &mut passed) {
                Some(axis) => Err(axis),
                None => Ok((piece, enclosure.filter(|_| self.paths))),
            }
        };
        // Most blocks that are too large are so for the same input as their parent.
        let mut first = match bound(*suspect) {
            Ok(first) => Some(first),
            Err(axis) => return Verdict::Cut { axis, suspect: *suspect },
        };
        for input in 0..self.sampled.inputs.len() {
            match first.take_if(|_| input == *suspect).map_or_else(|| bound(input), Ok) {
                Ok((piece, enclosure)) => {
                    block.pieces.push(piece);
                    block.enclosures.extend(self.paths.then_some(enclosure));
                }
                Err(axis) => return Verdict::Cut { axis, suspect: input },
            }
        }
        Verdict::Keep(block)
    }

    /// The axis to halve, if the bound for this input is too loose.
    fn cut(
        &self,
        Draft { low, high, .. }: &Draft,
        input: usize,
        whole: Option<&Enclosure>,
        passed: &mut [f64],
    ) -> Option<usize> {
        let sampled = self.sampled;
        let wide: Vec<usize> = sampled.read.iter().copied().filter(|&i| low[i] < high[i]).collect();
        if wide.is_empty()
            || self.tolerance.is_infinite()
            || whole
                .is_some_and(|e| self.excess(e, passed) <= self.tolerance || self.leaves_grid(e, low, high))
        {
            return None;
        }
        let middle: Position = low.iter().zip(high).map(|(low, high)| (low + high) / 2).collect();
        let single = sampled.enclose(&middle, &middle, input);
        let floor =
            single.as_ref().map_or_else(|| vec![0.0; low.len()], |single| single.end.remainder.clone());
        if whole.is_some_and(|whole| self.excess(whole, &floor) <= self.tolerance) {
            passed.copy_from_slice(&floor);
            return None;
        }
        // Where even single cells have no bound, cutting on would only spend the budget.
        let small = wide.iter().all(|&i| 16 * (high[i] - low[i]) < i64::from(sampled.grid.axes[i].count));
        let unbounded = |corner: &Position| sampled.enclose(corner, corner, input).is_none();
        if small && single.is_none() && unbounded(low) && unbounded(high) {
            return None;
        }
        // The axis to blame is the one along which a line of cells has the loosest bound.
        let blame = |axis: usize| {
            let (mut from, mut to) = (middle.clone(), middle.clone());
            (from[axis], to[axis]) = (low[axis], high[axis]);
            let line = sampled.enclose(&from, &to, input);
            line.map_or(1e6, |line| self.excess(&line, &floor).min(1e6))
                + 1e-6 * (high[axis] - low[axis]) as f64
        };
        if let [only] = wide[..] {
            return Some(only);
        }
        wide.iter().map(|&axis| (blame(axis), axis)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, axis)| axis)
    }

    /// By how many pitches a remainder exceeds that of a single cell and a twentieth.
    fn excess(&self, enclosure: &Enclosure, single: &[f64]) -> f64 {
        let axes = self.sampled.grid.axes.iter().enumerate();
        axes.map(|(i, axis)| (enclosure.end.remainder[i] - 1.05 * single[i]) / axis.pitch).fold(0.0, f64::max)
    }

    fn leaves_grid(&self, enclosure: &Enclosure, low: &[i64], high: &[i64]) -> bool {
        let image = enclosure.end.image(&self.sampled.area(low, high));
        let mut sides = self.sampled.grid.axes.iter().zip(image);
        sides.any(|(axis, side)| !axis.periodic && (side.hi < axis.extent().lo || side.lo > axis.extent().hi))
    }
}
