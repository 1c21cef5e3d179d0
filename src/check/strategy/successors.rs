//! The cells that can be measured one period on, and the path to there.
//!
//! An enclosure gives an affine map and a remainder that hold for a whole block of cells. The
//! image of a part of the block, grown by the noise and the rounding of the next measurement,
//! holds every next measurement.

use std::sync::{Arc, OnceLock};

use smallvec::{SmallVec, smallvec};

use super::{Flaw, Game, Handover};
use crate::flow::{AffineMap, Sealed, Sealer};
use crate::grid::{InputId, Invariant, Sharing, Update};
use crate::numeric::Interval;

/// With an effort `k` above zero, a cell is cut into `2^(k - 1)` slices along each real state that
/// the flow reads, and each piece gets an enclosure of its own.
pub const MOST_EFFORT: u32 = 3;
/// But into no more pieces than this.
const MOST_PIECES: usize = 256;
/// Positions beyond this are not counted.
const FURTHEST: f64 = (1_u64 << 40) as f64;

/// A position on each axis.
pub type Position = SmallVec<[i64; 6]>;
/// The first and the last corner of a box of cells.
pub type Corners<'a> = (&'a [i64], &'a [i64]);

pub struct Successors<'a> {
    game: &'a Game,
    sealer: Sealer<'a>,
    handover: &'a Handover,
    nodes: Vec<Node>,
    /// For each node, apart from the rest so that a descent reads little.
    cuts: Vec<Option<Cut>>,
}

/// The positions on `axis` up to `last` are in the node `lower`, and the others in the node after it.
#[derive(Clone, Copy)]
struct Cut {
    axis: u32,
    last: u32,
    lower: usize,
}

struct Node {
    low: Position,
    high: Position,
    /// For each input, made when it is first asked for.
    bounds: OnceLock<Box<[Slot]>>,
    sharing: OnceLock<Option<Box<Sharing>>>,
}

/// Most inputs are never asked for, so a slot is small.
type Slot = OnceLock<Option<Box<Bound>>>;

struct Bound {
    /// `None` if the bound is interpolated.
    sealed: Option<Arc<Sealed>>,
    updates: SmallVec<[Update; 6]>,
    /// For each axis: the least and the greatest next position of the block's first cell, before
    /// they are rounded down, and how far they move for each cell along each axis.
    rows: Box<[f64]>,
}

impl<'a> Successors<'a> {
    pub fn new(game: &'a Game, cuts: &[Option<u32>], handover: &'a Handover) -> Result<Self, Flaw> {
        let node = |low: Position, high: Position| Node {
            low,
            high,
            bounds: OnceLock::new(),
            sharing: OnceLock::new(),
        };
        let axes = &game.cells.grid.axes;
        let mut nodes =
            vec![node(smallvec![0; axes.len()], axes.iter().map(|axis| i64::from(axis.count) - 1).collect())];
        let mut halvings = vec![None; 2 * cuts.len() + 1];
        for (place, axis) in
            cuts.iter().enumerate().filter_map(|(place, axis)| Some((place, (*axis)? as usize)))
        {
            let parent =
                nodes.get(place).filter(|node| axis < axes.len() && node.low[axis] < node.high[axis]);
            let Node { low, high, .. } = parent.ok_or(Flaw::Certificate)?;
            let (mut lower, mut upper) = (node(low.clone(), high.clone()), node(low.clone(), high.clone()));
            lower.high[axis] = low[axis].midpoint(high[axis]);
            upper.low[axis] = lower.high[axis] + 1;
            halvings[place] =
                Some(Cut { axis: axis as u32, last: lower.high[axis] as u32, lower: nodes.len() });
            nodes.extend([lower, upper]);
        }
        Ok(Self { game, sealer: game.system.sealer(), handover, nodes, cuts: halvings })
    }

    /// The block that holds a position on the grid. It is often `guess`.
    #[inline]
    pub fn block_of(&self, position: &[i64], guess: usize) -> usize {
        let Node { low, high, .. } = &self.nodes[guess];
        let is_inside =
            position.iter().zip(low.iter().zip(high)).all(|(at, (low, high))| low <= at && at <= high);
        let mut node = if is_inside { guess } else { 0 };
        while let Some(Cut { axis, last, lower }) = self.cuts[node] {
            node = lower + usize::from(position[axis as usize] > last.into());
        }
        node
    }

    /// The cells from a position of a block to the block's end, along the first axis.
    pub fn rest_of_row(&self, block: usize, position: &[i64]) -> u64 {
        (self.nodes[block].high[0] - position[0] + 1) as u64
    }

    pub fn cells_of(&self, block: usize) -> u64 {
        let Node { low, high, .. } = &self.nodes[block];
        low.iter().zip(high).map(|(low, high)| (high - low + 1) as u64).product()
    }

    /// Writes what [`Self::of`] gives with no effort, and says whether there is any.
    #[inline]
    pub fn write(
        &self,
        block: usize,
        cells: Corners,
        input: InputId,
        into: (&mut [i64], &mut [i64]),
    ) -> bool {
        let write = |bound: &Bound| {
            self.write_corners((&bound.rows, &bound.updates, input), &self.nodes[block].low, cells, into)
        };
        self.bound(block, input).map(write).is_some()
    }

    /// The corners of a box that holds every successor of some cells of a block, not wrapped and
    /// perhaps off the grid. `None` if the flow has no bound.
    pub fn of(
        &self,
        block: usize,
        (low, high): Corners,
        input: InputId,
        effort: u32,
    ) -> Option<(Position, Position)> {
        let shared = self.bound(block, input).map(|bound| {
            self.corners(&bound.rows, &bound.updates, &self.nodes[block].low, (low, high), input)
        });
        if effort == 0 { shared } else { self.tightened(shared, (low, high), input, effort) }
    }

    #[cold]
    fn tightened(
        &self,
        shared: Option<(Position, Position)>,
        (low, high): Corners,
        input: InputId,
        effort: u32,
    ) -> Option<(Position, Position)> {
        let cells = &self.game.cells;
        let (area, values) = (cells.area(low, high), cells.values(input));
        let updates = cells.updates(&area, input);
        let of_piece = |piece: Vec<Interval>| {
            let sealed = self.sealer.enclose(&piece, &values, false)?;
            let end = Some(&sealed.enclosure().end).filter(|end| cells.keeps_to_lists(end, &piece))?;
            let rows = self.rows(end, &piece, (low, low))?;
            Some(self.corners(&rows, &updates, low, (low, high), input))
        };
        let pairwise = |a: &[i64], b: &[i64], pick: fn(i64, i64) -> i64| {
            a.iter().zip(b).map(|(&a, &b)| pick(a, b)).collect()
        };
        let boxes: Option<Vec<_>> = self.pieces(area, effort).into_iter().map(of_piece).collect();
        let hull = |a: (Position, Position), b: (Position, Position)| {
            (pairwise(&a.0, &b.0, i64::min), pairwise(&a.1, &b.1, i64::max))
        };
        let own = boxes.and_then(|boxes| boxes.into_iter().reduce(hull));
        own.into_iter()
            .chain(shared)
            .reduce(|a, b| (pairwise(&a.0, &b.0, i64::max), pairwise(&a.1, &b.1, i64::min)))
    }

    /// Whether every path from some cells of a block keeps to a clause.
    pub fn keep_to(
        &self,
        invariant: &Invariant,
        block: usize,
        (low, high): Corners,
        input: InputId,
        effort: u32,
    ) -> bool {
        let Game { cells, system, .. } = self.game;
        let (area, start) = (cells.area(low, high), cells.clause_area(low, high));
        let holds = |sealed: &Sealed, part: &[Interval]| {
            invariant.holds_along((cells, system), sealed.enclosure(), (part, &start), input)
        };
        let alone = |piece: &Vec<Interval>| {
            self.sealer.enclose(piece, &cells.values(input), true).is_some_and(|own| holds(&own, piece))
        };
        self.sealed(block, input).is_some_and(|sealed| holds(sealed, &area))
            || effort > 0 && self.pieces(area, effort).iter().all(alone)
    }

    /// Boxes that together hold `area`.
    fn pieces(&self, area: Vec<Interval>, effort: u32) -> Vec<Vec<Interval>> {
        let cells = &self.game.cells;
        let axes = (1..effort)
            .flat_map(|_| 0..cells.grid.dimension())
            .filter(|&i| cells.is_real(i) && cells.is_read(i));
        axes.take(MOST_PIECES.ilog2() as usize).fold(vec![area], |pieces, i| {
            let halves = |piece: &Vec<Interval>| {
                let (mut lower, mut upper) = (piece.clone(), piece.clone());
                (lower[i].hi, upper[i].lo) = (piece[i].mid(), piece[i].mid());
                [lower, upper]
            };
            pieces.iter().flat_map(halves).collect()
        })
    }

    #[inline]
    fn bound(&self, block: usize, input: InputId) -> Option<&Bound> {
        let inputs = || self.game.cells.inputs.ids().map(|_| OnceLock::new()).collect();
        let slot = &self.nodes[block].bounds.get_or_init(inputs)[input.0 as usize];
        slot.get_or_init(|| self.new_bound(block, input).map(Box::new)).as_deref()
    }

    fn sealed(&self, block: usize, input: InputId) -> Option<&Arc<Sealed>> {
        self.bound(block, input)?.sealed.as_ref()
    }

    /// The end of a period, from those of an input's anchors. Paths are not interpolated.
    fn interpolated(&self, block: usize, area: &[Interval], input: InputId) -> Option<AffineMap> {
        let Game { cells, system, problem } = self.game;
        let sharing =
            || (!problem.params.between_samples).then(|| Sharing::new(cells, system, area))?.map(Box::new);
        let sharing = self.nodes[block].sharing.get_or_init(sharing).as_ref()?;
        let [lower, upper] = sharing.anchors(cells, input)?.map(|anchor| self.sealed(block, anchor));
        sharing.between(cells, input, [&lower?.enclosure().end, &upper?.enclosure().end])
    }

    fn new_bound(&self, block: usize, input: InputId) -> Option<Bound> {
        let (Node { low, high, .. }, cells) = (&self.nodes[block], &self.game.cells);
        let area = cells.area(low, high);
        let between = self.interpolated(block, &area, cells.acting(input));
        let sealed = if between.is_some() {
            None
        } else if cells.acting(input) == input {
            let (values, with_path) = (cells.values(input), self.game.problem.params.between_samples);
            let given =
                self.handover.enclosures.get(block).and_then(|block| block.get(input.0 as usize)?.clone());
            let given = given.filter(|sealed| self.sealer.vouches_for(sealed, &area, &values, with_path));
            given.or_else(|| self.sealer.enclose(&area, &values, with_path).map(Arc::new))
        } else {
            self.sealed(block, cells.acting(input)).cloned()
        };
        let end = between.as_ref().or(sealed.as_ref().map(|sealed| &sealed.enclosure().end))?;
        cells.keeps_to_lists(end, &area).then_some(())?;
        let first: Vec<Interval> = (0..low.len()).map(|i| cells.first_cell(i, low[i], high[i])).collect();
        let rows = self.rows(end, &first, (low, high))?;
        Some(Bound { sealed, updates: cells.updates(&area, input), rows })
    }

    /// [`Bound::rows`] for the cells `low..=high`, of which the first holds the states `first`.
    fn rows(&self, end: &AffineMap, first: &[Interval], (low, high): Corners) -> Option<Box<[f64]>> {
        let (axes, mut rows) = (&self.game.cells.grid.axes, Vec::new());
        for (i, (axis, image)) in axes.iter().zip(end.image(first)).enumerate() {
            // A measurement y is at the position floor(y / pitch + 1/2) - first.
            let pitch = Interval::point(axis.pitch);
            let mut reach =
                image.grown(self.game.cells.margin[i]) / pitch + Interval::point(0.5 - axis.first as f64);
            let (mut slopes, mut size) = (Vec::new(), reach.magnitude());
            for (j, source) in axes.iter().enumerate() {
                let (slope, steps) =
                    (Interval::point(end.linear[(i, j)]) * source.pitch / pitch, (high[j] - low[j]) as f64);
                reach = reach.grown(2.0 * slope.radius() * steps);
                size += slope.magnitude() * steps;
                slopes.push(slope.mid());
            }
            // `write_corners` rounds twice for each axis, each time by half an epsilon of `size` at most.
            reach = reach.grown(2.0 * (axes.len() + 1) as f64 * f64::EPSILON * size);
            if !(reach.is_defined() && size < FURTHEST) {
                return None;
            }
            rows.extend([reach.lo, reach.hi].into_iter().chain(slopes));
        }
        Some(rows.into())
    }

    #[inline]
    fn corners(
        &self,
        rows: &[f64],
        updates: &[Update],
        origin: &[i64],
        (low, high): Corners,
        input: InputId,
    ) -> (Position, Position) {
        let (mut least, mut most) = (Position::from_slice(low), Position::from_slice(high));
        self.write_corners((rows, updates, input), origin, (low, high), (&mut least, &mut most));
        (least, most)
    }

    #[inline(always)]
    fn write_corners(
        &self,
        (rows, updates, input): (&[f64], &[Update], InputId),
        origin: &[i64],
        (low, high): Corners,
        (least, most): (&mut [i64], &mut [i64]),
    ) {
        let sides = least.iter_mut().zip(most.iter_mut());
        for ((least, most), (row, update)) in sides.zip(rows.chunks_exact(low.len() + 2).zip(updates)) {
            (*least, *most) = match *update {
                Update::Copy(axis) => (low[axis], high[axis]),
                Update::Written(j) => {
                    let position = self.game.cells.inputs.positions(input).nth(j).map_or(-1, i64::from);
                    (position, position)
                }
                Update::Flow => {
                    let (mut lo, mut hi) = (row[0], row[1]);
                    for (slope, ((origin, low), high)) in
                        row[2..].iter().zip(origin.iter().zip(low).zip(high))
                    {
                        let (near, far) = if *slope < 0.0 { (high, low) } else { (low, high) };
                        lo += slope * (near - origin) as f64;
                        hi += slope * (far - origin) as f64;
                    }
                    (floor(lo), floor(hi))
                }
            };
        }
        self.game.cells.clip(least, most);
    }
}

/// `f64::floor` is a call on processors without an instruction for it.
#[inline]
fn floor(x: f64) -> i64 {
    let whole = x as i64;
    whole - i64::from(whole as f64 > x)
}
