//! Cuts the grid into blocks on which one affine bound of the flow is nearly as tight as a bound
//! for each cell would be.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::frame::Position;
use super::plant::GriddedPlant;
use super::splitter::{Candidate, Splitter, Verdict};
use super::successor_map::SuccessorMaps;
use crate::flow::Sealed;
use crate::numeric::Interval;
use crate::progress::Monitor;
use crate::team::{Holder, Team, Topic};

/// Cutting stops where the bounds would take more bytes than this, on any machine.
const MOST_BYTES: u64 = 1 << 30;
/// Beyond this many enclosures, it is cheaper for the checker to make again the few that a strategy uses.
const MOST_KEPT: u64 = 200_000;
/// The most blocks that are judged together, so that their enclosures fill wide vectors.
const BATCH: usize = 32;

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
        let map = SuccessorMaps::bytes(gridded.grid.dimension());
        map * if self.paths { 4 + 2 * u64::from(gridded.system.substeps()) } else { 3 }
    }
}

/// The bounds need at least this many bytes, which is more than they may take.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory(pub u64);

pub struct Block {
    pub low: Position,
    pub high: Position,
    pub holder: Holder,
    /// Whether any cell of it matters. If not, no rank has bounds for it.
    pub matters: bool,
    /// Empty unless this rank holds them.
    pub maps: SuccessorMaps,
    /// By the number of the input. An input that shares the bounds of others has none.
    pub enclosures: Vec<Option<Arc<Sealed>>>,
    /// A bit for each axis along which the boxes of successors move with their cells, or nearly.
    pub rigid: u64,
    /// A bit for each axis along which rows are worth a test against the hulls of groups of inputs.
    pub narrow: u64,
}

#[derive(Clone, Copy)]
enum Node {
    /// Positions up to `last` are in the node `below`, and the others in the node after it.
    Cut {
        axis: u32,
        last: u32,
        below: u32,
    },
    Leaf(u32),
}

/// A tree of cuts. The root is first. Every rank has all of it, and the bounds of some blocks.
pub struct Blocks {
    nodes: Vec<Node>,
    blocks: Vec<Block>,
    /// The largest tolerance that a block was judged by.
    pub tolerance: f64,
    /// The pairs of a block that matters and an input that has a flow of its own.
    pub flows: u64,
    paths: bool,
    /// The last block of another rank's that this one has bounded for itself.
    borrowed: Mutex<Option<Arc<Block>>>,
}

impl Blocks {
    /// `matters` is false of a box of states that no winning cell can meet.
    pub fn new(
        gridded: &GriddedPlant,
        refinement: Refinement,
        matters: &(dyn Fn(&[Interval]) -> bool + Sync),
        team: &Team,
        monitor: &Monitor,
    ) -> Result<Self, OutOfMemory> {
        let high: Position = gridded.grid.axes.iter().map(|axis| i64::from(axis.count) - 1).collect();
        let mut level = vec![Candidate { low: high.iter().map(|_| 0).collect(), high, suspect: 0 }];
        let (mut nodes, mut blocks, mut settled, mut loosest) = (Vec::new(), Vec::new(), 0, 0.0_f64);
        // Work is counted in enclosures, for one value of each listed state.
        let flows =
            gridded.inputs.iter().zip(&gridded.flows).filter(|(input, flow)| input == flow).count() as u64;
        let listed: u64 = gridded.listed_axes().map(|i| u64::from(gridded.grid.axes[i].count)).product();
        let ample = refinement.ample.max(listed.saturating_mul(4 * flows) * u64::from(listed > 1));
        let refinement = Refinement { ample, ..refinement };
        while !level.is_empty() {
            let bytes = |blocks: usize| {
                ((settled + blocks) as u64 * gridded.inputs.len() as u64)
                    .saturating_mul(refinement.bytes(gridded))
            };
            let own_bytes = bytes(level.len()) / team.size().min(settled + level.len()) as u64;
            if own_bytes > refinement.memory {
                return Err(OutOfMemory(own_bytes));
            }
            let tolerance = if bytes(2 * level.len()) > MOST_BYTES {
                f64::INFINITY
            } else {
                refinement.tolerance_at((settled + level.len()) as u64 * flows)
            };
            loosest = loosest.max(tolerance);
            let holder = |(node, candidate): (usize, &Candidate)| {
                team.holder(node, candidate.cells(), gridded.grid.size())
            };
            let holders: Vec<Holder> = (nodes.len()..).zip(&level).map(holder).collect();
            let keeps = refinement.paths
                || gridded.lists_inputs
                || (settled + level.len()) as u64 * flows <= MOST_KEPT;
            let splitter = Splitter { gridded, tolerance, paths: refinement.paths, keeps, matters };
            let verdicts = judge(&splitter, &level, &holders, team, monitor);
            let (end, mut next) = (nodes.len() + level.len(), Vec::new());
            for ((Candidate { low, high, .. }, verdict), holder) in
                level.into_iter().zip(verdicts).zip(holders)
            {
                match verdict {
                    Verdict::Keep(block) => {
                        settled += usize::from(block.matters);
                        nodes.push(Node::Leaf(blocks.len() as u32));
                        blocks.push(Block { holder, ..*block });
                    }
                    Verdict::Cut { axis, suspect } => {
                        let (last, below) = ((low[axis] + high[axis]) / 2, (end + next.len()) as u32);
                        nodes.push(Node::Cut { axis: axis as u32, last: last as u32, below });
                        let (mut lower_end, mut upper_start) = (high.clone(), low.clone());
                        (lower_end[axis], upper_start[axis]) = (last, last + 1);
                        next.push(Candidate { low, high: lower_end, suspect });
                        next.push(Candidate { low: upper_start, high, suspect });
                    }
                }
            }
            level = next;
        }
        let (flows, paths) = (flows * settled as u64, refinement.paths);
        Ok(Self { nodes, blocks, tolerance: loosest, flows, paths, borrowed: Mutex::default() })
    }

    /// For each node, the axis along which it is halved.
    pub fn cuts(&self) -> Vec<Option<u32>> {
        let axis = |node: &Node| if let Node::Cut { axis, .. } = node { Some(*axis) } else { None };
        self.nodes.iter().map(axis).collect()
    }

    /// For each node, its enclosures.
    pub fn enclosures(&self) -> Vec<Vec<Option<Arc<Sealed>>>> {
        let of_node = |node: &Node| match *node {
            Node::Leaf(block) => self.blocks[block as usize].enclosures.clone(),
            Node::Cut { .. } => Vec::new(),
        };
        self.nodes.iter().map(of_node).collect()
    }

    /// The block that holds a position on the grid.
    #[inline]
    pub fn find(&self, position: &[i64]) -> &Block {
        let mut node = 0;
        loop {
            match self.nodes[node as usize] {
                Node::Cut { axis, last, below } => {
                    node = below + u32::from(position[axis as usize] > last.into())
                }
                Node::Leaf(block) => return &self.blocks[block as usize],
            }
        }
    }

    pub fn all(&self) -> &[Block] {
        &self.blocks
    }

    /// A block with the bounds that another rank holds for it, made again. `None` if there is no need.
    #[inline]
    pub fn borrowed(&self, gridded: &GriddedPlant, block: &Block) -> Option<Arc<Block>> {
        (block.holder == Holder::Other && block.matters).then(|| {
            let mut last = self.borrowed.lock().unwrap_or_else(PoisonError::into_inner);
            last.take_if(|last| last.low != block.low);
            let splitter = Splitter {
                gridded,
                tolerance: f64::INFINITY,
                paths: self.paths,
                keeps: false,
                matters: &|_| true,
            };
            Arc::clone(last.get_or_insert_with(|| splitter.bounded(&block.low, &block.high).into()))
        })
    }
}

/// The verdict on each block of a level. Each rank judges those that it would hold.
fn judge(
    splitter: &Splitter,
    level: &[Candidate],
    holders: &[Holder],
    team: &Team,
    monitor: &Monitor,
) -> Vec<Verdict> {
    let is_own = |&place: &usize| holders[place] != Holder::Other;
    let own: Vec<&Candidate> = (0..level.len()).filter(is_own).map(|place| &level[place]).collect();
    let of_batch = |batch: &[&Candidate]| {
        let verdicts = splitter.verdicts(batch);
        let kept =
            verdicts.iter().map(|verdict| if let Verdict::Keep(block) = verdict { block.cells() } else { 0 });
        monitor.advance(kept.sum::<u64>() * team.size() as u64);
        verdicts
    };
    let batch = (own.len() / 8).clamp(1, BATCH);
    let verdicts: Vec<Verdict> = own.par_chunks(batch).flat_map_iter(of_batch).collect();
    if team.is_alone() {
        return verdicts;
    }
    // The low half of a code is the axis, after two values for blocks that are kept.
    let code = |verdict: &Verdict| match *verdict {
        Verdict::Keep(ref block) => u64::from(block.matters),
        Verdict::Cut { axis, suspect } => (suspect as u64) << 32 | (axis as u64 + 2),
    };
    let told =
        (0..level.len()).filter(is_own).zip(&verdicts).filter(|&(place, _)| holders[place] == Holder::This);
    let messages =
        team.gather(Topic::Blocks, told.flat_map(|(place, verdict)| [place as u64, code(verdict)]).collect());
    let mut codes = vec![0; level.len()];
    messages
        .iter()
        .flat_map(|message| message.as_chunks().0)
        .for_each(|&[place, code]| codes[place as usize] = code);
    let mut verdicts = verdicts.into_iter();
    let verdict = |(place, Candidate { low, high, .. }): (usize, &Candidate)| match codes[place] {
        _ if is_own(&place) => verdicts.next(),
        matters @ 0..2 => Some(Verdict::Keep(Block::unbounded(low, high, matters == 1).into())),
        code => Some(Verdict::Cut { axis: code as u32 as usize - 2, suspect: (code >> 32) as usize }),
    };
    level.iter().enumerate().filter_map(verdict).collect()
}

impl Block {
    pub fn unbounded(low: &[i64], high: &[i64], matters: bool) -> Self {
        Self {
            low: low.into(),
            high: high.into(),
            holder: Holder::This,
            matters,
            maps: SuccessorMaps::default(),
            enclosures: Vec::new(),
            rigid: 0,
            narrow: 0,
        }
    }

    pub fn cells(&self) -> u64 {
        self.low.iter().zip(&self.high).map(|(low, high)| (high - low + 1) as u64).product()
    }

    #[inline]
    pub fn is_rigid(&self, along: usize) -> bool {
        along < 64 && self.rigid >> along & 1 == 1
    }

    #[inline]
    pub fn prunes(&self, along: usize) -> bool {
        along < 64 && self.narrow >> along & 1 == 1
    }
}
