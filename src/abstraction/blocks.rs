//! Cuts the grid into blocks on which one affine bound of the flow is nearly as tight as a bound
//! for each cell would be.

use rayon::prelude::*;

use super::frame::Position;
use super::plant::GriddedPlant;
use super::successor_map::SuccessorMap;
use crate::flow::Enclosure;
use crate::numeric::Interval;
use crate::progress::Monitor;

/// How much work the bounds are worth.
#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    /// By how many pitches a block's bound may exceed a single cell's.
    pub tolerance: f64,
    /// Beyond this many pairs of a block and an input, the tolerance grows.
    pub ample: u64,
    /// The bytes that the bounds may take.
    pub memory: u64,
    /// Whether to keep what bounds the path between samples.
    pub paths: bool,
}

impl Refinement {
    /// It grows slowly at first, and ends the cutting in time even next to a pole.
    fn tolerance_at(&self, maps: u64) -> f64 {
        match maps as f64 / self.ample as f64 {
            48.0.. => f64::INFINITY,
            crowding => self.tolerance * crowding.sqrt().max(crowding / 2.0).max(1.0),
        }
    }

    /// The bytes for one pair of a block and an input.
    pub fn bytes(&self, gridded: &GriddedPlant) -> u64 {
        let map = SuccessorMap::bytes(gridded.grid.dimension());
        if self.paths { map * (4 + 2 * gridded.system.substeps() as u64) } else { map }
    }
}

pub struct Block {
    pub low: Position,
    pub high: Position,
    /// For each input; `None` loses. Empty if no cell of the block matters.
    pub maps: Vec<Option<SuccessorMap>>,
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
struct Candidate {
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
        gridded: &GriddedPlant,
        refinement: Refinement,
        matters: &(dyn Fn(&[Interval]) -> bool + Sync),
        monitor: &Monitor,
    ) -> Self {
        let high: Position = gridded.grid.axes.iter().map(|axis| i64::from(axis.count) - 1).collect();
        let mut level = vec![Candidate { low: high.iter().map(|_| 0).collect(), high, suspect: 0 }];
        let (mut nodes, mut settled, mut loosest) = (Vec::new(), 0, 0.0_f64);
        while !level.is_empty() {
            let maps = |blocks: usize| (settled + blocks) as u64 * gridded.inputs.len() as u64;
            let tolerance =
                if maps(2 * level.len()).saturating_mul(refinement.bytes(gridded)) > refinement.memory {
                    f64::INFINITY
                } else {
                    refinement.tolerance_at(maps(level.len()))
                };
            loosest = loosest.max(tolerance);
            let splitter = Splitter { gridded, tolerance, paths: refinement.paths };
            let verdict = |candidate: &Candidate| {
                let verdict =
                    splitter.verdict(candidate, matters(&gridded.area(&candidate.low, &candidate.high)));
                if let Verdict::Keep(block) = &verdict {
                    monitor.advance(block.cells());
                }
                verdict
            };
            let verdicts: Vec<Verdict> = level.par_iter().map(verdict).collect();
            let (end, mut next) = (nodes.len() + level.len(), Vec::new());
            for (Candidate { low, high, .. }, verdict) in level.into_iter().zip(verdicts) {
                match verdict {
                    Verdict::Keep(block) => {
                        settled += usize::from(!block.maps.is_empty());
                        nodes.push(Node::Leaf(block));
                    }
                    Verdict::Cut { axis, suspect } => {
                        let last = (low[axis] + high[axis]) / 2;
                        nodes.push(Node::Cut { axis, last, below: end + next.len() });
                        let (mut lower_end, mut upper_start) = (high.clone(), low.clone());
                        (lower_end[axis], upper_start[axis]) = (last, last + 1);
                        next.push(Candidate { low, high: lower_end, suspect });
                        next.push(Candidate { low: upper_start, high, suspect });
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
struct Splitter<'a> {
    gridded: &'a GriddedPlant<'a>,
    tolerance: f64,
    paths: bool,
}

impl Splitter<'_> {
    fn verdict(&self, candidate: &Candidate, matters: bool) -> Verdict {
        let Candidate { low, high, suspect } = candidate;
        let mut block =
            Block { low: low.clone(), high: high.clone(), maps: Vec::new(), enclosures: Vec::new() };
        if !matters {
            return Verdict::Keep(block);
        }
        // A single cell's remainder under an earlier input. It spares most inputs a second enclosure.
        let mut passed = vec![0.0; low.len()];
        let mut bound = |input: usize| {
            let enclosure = self.gridded.enclose(low, high, input);
            let map = enclosure.as_ref().and_then(|e| SuccessorMap::new(self.gridded, &e.end, low, high));
            match self.cut(candidate, input, enclosure.as_ref().filter(|_| map.is_some()), &mut passed) {
                Some(axis) => Err(axis),
                None => Ok((map, enclosure.filter(|_| self.paths))),
            }
        };
        // Most blocks that are too large are so for the same input as their parent.
        let mut first = match bound(*suspect) {
            Ok(first) => Some(first),
            Err(axis) => return Verdict::Cut { axis, suspect: *suspect },
        };
        for input in 0..self.gridded.inputs.len() {
            match first.take_if(|_| input == *suspect).map_or_else(|| bound(input), Ok) {
                Ok((map, enclosure)) => {
                    block.maps.push(map);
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
        Candidate { low, high, .. }: &Candidate,
        input: usize,
        whole: Option<&Enclosure>,
        passed: &mut [f64],
    ) -> Option<usize> {
        let gridded = self.gridded;
        let wide: Vec<usize> = gridded.read.iter().copied().filter(|&i| low[i] < high[i]).collect();
        if wide.is_empty()
            || self.tolerance.is_infinite()
            || whole
                .is_some_and(|e| self.excess(e, passed) <= self.tolerance || self.leaves_grid(e, low, high))
        {
            return None;
        }
        let middle: Position = low.iter().zip(high).map(|(low, high)| (low + high) / 2).collect();
        let single = gridded.enclose(&middle, &middle, input);
        let floor =
            single.as_ref().map_or_else(|| vec![0.0; low.len()], |single| single.end.remainder.clone());
        if whole.is_some_and(|whole| self.excess(whole, &floor) <= self.tolerance) {
            passed.copy_from_slice(&floor);
            return None;
        }
        // Where even single cells have no bound, cutting on would only spend the budget.
        let small = wide.iter().all(|&i| 16 * (high[i] - low[i]) < i64::from(gridded.grid.axes[i].count));
        let unbounded = |corner: &Position| gridded.enclose(corner, corner, input).is_none();
        if small && single.is_none() && unbounded(low) && unbounded(high) {
            return None;
        }
        // The axis to blame is the one along which a line of cells has the loosest bound.
        let blame = |axis: usize| {
            let (mut from, mut to) = (middle.clone(), middle.clone());
            (from[axis], to[axis]) = (low[axis], high[axis]);
            let line = gridded.enclose(&from, &to, input);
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
        let axes = self.gridded.grid.axes.iter().enumerate();
        axes.map(|(i, axis)| (enclosure.end.remainder[i] - 1.05 * single[i]) / axis.pitch).fold(0.0, f64::max)
    }

    fn leaves_grid(&self, enclosure: &Enclosure, low: &[i64], high: &[i64]) -> bool {
        let image = enclosure.end.image(&self.gridded.area(low, high));
        let mut sides = self.gridded.grid.axes.iter().zip(image);
        sides.any(|(axis, side)| !axis.periodic && (side.hi < axis.extent().lo || side.lo > axis.extent().hi))
    }
}
