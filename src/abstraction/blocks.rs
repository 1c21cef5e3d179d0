//! Cuts the grid into blocks on which one affine bound of the flow is nearly as tight as a bound
//! for each cell would be.

use std::sync::Arc;

use rayon::prelude::*;

use super::frame::Position;
use super::plant::GriddedPlant;
use super::successor_map::SuccessorMap;
use crate::flow::{AffineMap, Sealed};
use crate::grid::InputId;
use crate::numeric::Interval;
use crate::progress::Monitor;

/// Cutting stops where the bounds would take more bytes than this, on any machine.
const MOST_BYTES: u64 = 1 << 30;
/// A remainder of up to this many pitches leaves no doubt which whole value a state takes next.
const WHOLE_TOLERANCE: f64 = 0.25;

/// How much work the bounds are worth.
#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    /// By how many pitches a block's bound may exceed a single cell's.
    pub tolerance: f64,
    /// Beyond this many pairs of a block and an input, the tolerance grows.
    pub ample: u64,
    /// The bytes that the bounds may take. Past that there are none: it never loosens them.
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
        // An enclosure takes about twice as much as its map.
        let map = SuccessorMap::bytes(gridded.grid.dimension());
        map * if self.paths { 4 + 2 * u64::from(gridded.system.substeps()) } else { 3 }
    }
}

/// The bounds need at least this many bytes, which is more than they may take.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory(pub u64);

pub struct Block {
    pub low: Position,
    pub high: Position,
    /// For each input; `None` loses. Empty if no cell of the block matters.
    pub maps: Vec<Option<SuccessorMap>>,
    /// By the number of the input.
    pub enclosures: Vec<Option<Arc<Sealed>>>,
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
    ) -> Result<Self, OutOfMemory> {
        let high: Position = gridded.grid.axes.iter().map(|axis| i64::from(axis.count) - 1).collect();
        let mut level = vec![Candidate { low: high.iter().map(|_| 0).collect(), high, suspect: 0 }];
        let (mut nodes, mut settled, mut loosest) = (Vec::new(), 0, 0.0_f64);
        // Work is counted in enclosures, for one value of each listed state.
        let flows = gridded.inputs.iter().filter(|&&input| gridded.acting(input) == input).count() as u64;
        let listed: u64 = listed_axes(gridded).map(|i| u64::from(gridded.grid.axes[i].count)).product();
        let ample = refinement.ample.max(listed.saturating_mul(4 * flows) * u64::from(listed > 1));
        let refinement = Refinement { ample, ..refinement };
        while !level.is_empty() {
            let bytes = |blocks: usize| {
                ((settled + blocks) as u64 * gridded.inputs.len() as u64)
                    .saturating_mul(refinement.bytes(gridded))
            };
            if bytes(level.len()) > refinement.memory {
                return Err(OutOfMemory(bytes(level.len())));
            }
            let tolerance = if bytes(2 * level.len()) > MOST_BYTES {
                f64::INFINITY
            } else {
                refinement.tolerance_at((settled + level.len()) as u64 * flows)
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
        Ok(Self { nodes, tolerance: loosest })
    }

    /// For each node, the axis along which it is halved.
    pub fn cuts(&self) -> Vec<Option<u32>> {
        let axis = |node: &Node| if let Node::Cut { axis, .. } = node { Some(*axis as u32) } else { None };
        self.nodes.iter().map(axis).collect()
    }

    /// For each node, its enclosures.
    pub fn enclosures(&self) -> Vec<Vec<Option<Arc<Sealed>>>> {
        let of_node =
            |node: &Node| if let Node::Leaf(block) = node { block.enclosures.clone() } else { Vec::new() };
        self.nodes.iter().map(of_node).collect()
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

/// The axes that the flow reads, and whose values are listed. No block spans two of their values.
fn listed_axes<'a>(gridded: &'a GriddedPlant) -> impl Iterator<Item = usize> + 'a {
    (0..gridded.grid.dimension()).filter(|&i| gridded.is_listed(i) && gridded.is_read(i))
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
        if let Some(axis) = listed_axes(self.gridded).find(|&i| low[i] < high[i]) {
            return Verdict::Cut { axis, suspect: *suspect };
        }
        // A single cell's remainder under an earlier input. It spares most inputs a second enclosure.
        let mut passed = vec![0.0; low.len()];
        let inputs = &self.gridded.inputs;
        (block.maps, block.enclosures) = (vec![None; inputs.len()], vec![None; inputs.len()]);
        let mut is_tried = vec![false; inputs.len()];
        // Most blocks that are too large are so for the same input as their parent.
        for place in std::iter::once(*suspect).chain((0..inputs.len()).filter(|place| place != suspect)) {
            let (input, acting) = (inputs[place], self.gridded.acting(inputs[place]));
            let is_new = !std::mem::replace(&mut is_tried[acting.0 as usize], true);
            let slot = &mut block.enclosures[acting.0 as usize];
            if is_new {
                *slot = self.gridded.enclose(low, high, acting, self.paths).map(Arc::new);
            }
            let end = slot.as_ref().map(|sealed| &sealed.enclosure().end);
            block.maps[place] = end.and_then(|end| SuccessorMap::new(self.gridded, end, (low, high), input));
            let end = end.filter(|_| block.maps[place].is_some());
            if is_new
                && let Some(axis) = self
                    .cut(candidate, acting, end, &mut passed)
                    .or_else(|| self.cut_whole(candidate, acting, end))
            {
                return Verdict::Cut { axis, suspect: place };
            }
        }
        Verdict::Keep(block)
    }

    fn end(&self, low: &[i64], high: &[i64], input: InputId) -> Option<AffineMap> {
        self.gridded.enclose(low, high, input, false).map(|sealed| sealed.enclosure().end.clone())
    }

    /// However loose the tolerance, `integer` states stay exact: the axis of one to halve for that.
    fn cut_whole(
        &self,
        Candidate { low, high, .. }: &Candidate,
        input: InputId,
        whole: Option<&AffineMap>,
    ) -> Option<usize> {
        let gridded = self.gridded;
        let exact = || (0..low.len()).filter(|&i| !gridded.is_real(i));
        let widest =
            exact().filter(|&i| gridded.is_read(i) && low[i] < high[i]).max_by_key(|&i| high[i] - low[i])?;
        let exceeds = |whole: &AffineMap, floor: &[f64]| {
            exact().any(|i| whole.remainder[i] > floor[i] + WHOLE_TOLERANCE * gridded.grid.axes[i].pitch)
        };
        if whole.is_some_and(|whole| !exceeds(whole, &vec![0.0; low.len()])) {
            return None;
        }
        let (mut from, mut to) = (low.clone(), high.clone());
        exact().for_each(|i| (from[i], to[i]) = (low[i].midpoint(high[i]), low[i].midpoint(high[i])));
        let slice = self.end(&from, &to, input)?;
        whole.is_none_or(|whole| exceeds(whole, &slice.remainder)).then_some(widest)
    }

    /// The axis to halve, if the bound for this input is too loose.
    fn cut(
        &self,
        Candidate { low, high, .. }: &Candidate,
        input: InputId,
        whole: Option<&AffineMap>,
        passed: &mut [f64],
    ) -> Option<usize> {
        let gridded = self.gridded;
        let wide: Vec<usize> = (0..low.len()).filter(|&i| gridded.is_read(i) && low[i] < high[i]).collect();
        if wide.is_empty()
            || self.tolerance.is_infinite()
            || whole
                .is_some_and(|e| self.excess(e, passed) <= self.tolerance || self.leaves_grid(e, low, high))
        {
            return None;
        }
        let middle: Position = low.iter().zip(high).map(|(low, high)| (low + high) / 2).collect();
        let single = self.end(&middle, &middle, input);
        let mut floor =
            single.as_ref().map_or_else(|| vec![0.0; low.len()], |single| single.remainder.clone());
        // The middle cell may sit on a switch, and have a far looser bound than the others.
        if gridded.system.has_jumps() {
            for corner in [low, high].into_iter().filter_map(|corner| self.end(corner, corner, input)) {
                floor.iter_mut().zip(corner.remainder).for_each(|(least, own)| *least = least.min(own));
            }
        }
        if whole.is_some_and(|whole| self.excess(whole, &floor) <= self.tolerance) {
            passed.copy_from_slice(&floor);
            return None;
        }
        // Where even single cells have no bound, cutting on would only spend the budget.
        let small = wide.iter().all(|&i| 16 * (high[i] - low[i]) < i64::from(gridded.grid.axes[i].count));
        let unbounded = |corner: &Position| self.end(corner, corner, input).is_none();
        if small && single.is_none() && unbounded(low) && unbounded(high) {
            return None;
        }
        // The axis to blame is the one along which a line of cells has the loosest bound.
        let blame = |axis: usize| {
            let (mut from, mut to) = (middle.clone(), middle.clone());
            (from[axis], to[axis]) = (low[axis], high[axis]);
            let line = self.end(&from, &to, input);
            line.map_or(1e6, |line| self.excess(&line, &floor).min(1e6))
                + 1e-6 * (high[axis] - low[axis]) as f64
        };
        if let [only] = wide[..] {
            return Some(only);
        }
        wide.iter().map(|&axis| (blame(axis), axis)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, axis)| axis)
    }

    /// By how many pitches a remainder exceeds that of a single cell and a twentieth.
    fn excess(&self, end: &AffineMap, single: &[f64]) -> f64 {
        let axes = self.gridded.grid.axes.iter().enumerate();
        axes.map(|(i, axis)| (end.remainder[i] - 1.05 * single[i]) / axis.pitch).fold(0.0, f64::max)
    }

    fn leaves_grid(&self, end: &AffineMap, low: &[i64], high: &[i64]) -> bool {
        let image = end.image(&self.gridded.area(low, high));
        let mut sides = self.gridded.grid.axes.iter().zip(image);
        sides.any(|(axis, side)| !axis.periodic && (side.hi < axis.extent().lo || side.lo > axis.extent().hi))
    }
}
