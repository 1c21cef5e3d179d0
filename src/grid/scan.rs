//! The cells of a grid that lie in a set, or touch it.

use smallvec::SmallVec;

use super::region::Probe;
use super::{Cell, CellMap, Grid, Overlap, Region, Run};
use crate::numeric::Interval;

/// The walk over a grid of more cells than this is shared among threads, at its first few halvings.
const MOST_ALONE: u64 = 1 << 16;
const FORKS: u32 = 6;

/// The states in some positions of an axis, from the first to the last.
type Side<'a> = &'a (dyn Fn(usize, (u32, u32)) -> Interval + Sync);

impl Region {
    /// The cells that, grown by `margin`, overlap the set by `least` or more: [`Overlap::Inside`]
    /// for those wholly in it, and [`Overlap::Partly`] for those that may touch it. `None` if
    /// there are more than `limit`. The work follows the rows that the set meets, not the grid.
    pub fn cells(&self, grid: &Grid, margin: &[f64], least: Overlap, limit: u64) -> Option<CellMap> {
        self.scan(grid, &|i, (from, to)| grid.axes[i].span(from, to).grown(margin[i]), least, limit)
    }

    /// The same, for cells whose states on each axis are given by `side`.
    pub(super) fn scan(&self, grid: &Grid, side: Side, least: Overlap, limit: u64) -> Option<CellMap> {
        let block = grid.axes.iter().map(|axis| (0, axis.count - 1)).collect();
        let mut scan = Scan {
            region: self,
            probe: self.probe(),
            grid,
            side,
            least,
            room: limit,
            block,
            found: CellMap::default(),
        };
        scan.trim();
        // A limit is there to stop the walk early, which threads would undo.
        scan.visit(if limit == u64::MAX && grid.size() > MOST_ALONE { FORKS } else { 0 })?;
        Some(scan.found)
    }
}

/// A walk over a grid by halving, the slowest axis first, so that cells are found in order.
struct Scan<'a> {
    region: &'a Region,
    probe: Probe<'a>,
    grid: &'a Grid,
    side: Side<'a>,
    least: Overlap,
    room: u64,
    /// The first and the last position on each axis.
    block: Vec<(u32, u32)>,
    found: CellMap,
}

impl Scan<'_> {
    fn area(&self) -> SmallVec<[Interval; 6]> {
        self.block.iter().enumerate().map(|(i, &positions)| (self.side)(i, positions)).collect()
    }

    fn rough_overlap(&mut self) -> Overlap {
        let mut area = self.area();
        self.probe.rough_overlap(&mut area)
    }

    /// Cuts from each side of the block the layers that are outside the set.
    fn trim(&mut self) {
        for (axis, is_low) in (0..self.block.len()).flat_map(|axis| [(axis, true), (axis, false)]) {
            let (from, to) = self.block[axis];
            let (mut outside, mut unknown) = (0, to - from + 1);
            while unknown - outside > 1 {
                let layers = outside.midpoint(unknown);
                self.block[axis] = if is_low { (from, from + layers - 1) } else { (to + 1 - layers, to) };
                let is_outside = self.rough_overlap() == Overlap::Outside;
                (outside, unknown) = if is_outside { (layers, unknown) } else { (outside, layers) };
            }
            self.block[axis] = if is_low { (from + outside, to) } else { (from, to - outside) };
        }
    }

    /// Whether a box that every cell of the block meets is inside the set.
    fn all_touch(&mut self) -> bool {
        let core = self.block.iter().enumerate().map(|(i, &(from, to))| {
            let (first, last) = ((self.side)(i, (from, from)), (self.side)(i, (to, to)));
            Interval::point(first.hi).hull(Interval::point(last.lo))
        });
        let mut core: Vec<Interval> = core.collect();
        self.probe.rough_overlap(&mut core) == Overlap::Inside
    }

    fn visit(&mut self, forks: u32) -> Option<()> {
        let Some(axis) = self.block.iter().rposition(|(from, to)| from < to) else {
            let mut area = self.area();
            return if self.probe.reaches(&mut area, self.least) { self.take() } else { Some(()) };
        };
        match self.rough_overlap() {
            Overlap::Outside => Some(()),
            Overlap::Inside => self.take(),
            Overlap::Partly if self.least == Overlap::Partly && self.all_touch() => self.take(),
            Overlap::Partly if !self.region.variables.contains(&axis) => self.repeat(axis, forks),
            Overlap::Partly => {
                let (from, to) = self.block[axis];
                let halves = [(from, from.midpoint(to)), (from.midpoint(to) + 1, to)];
                if forks > 0 {
                    return self.fork(axis, halves, forks - 1);
                }
                for half in halves {
                    self.block[axis] = half;
                    self.visit(0)?;
                }
                self.block[axis] = (from, to);
                Some(())
            }
        }
    }

    /// The set does not read the slowest axis that the block is wide on, so each layer is like the first.
    fn repeat(&mut self, axis: usize, forks: u32) -> Option<()> {
        let ((from, to), earlier) = (self.block[axis], std::mem::take(&mut self.found));
        self.block[axis] = (from, from);
        self.visit(forks)?;
        self.block[axis] = (from, to);
        let layer = std::mem::replace(&mut self.found, earlier);
        self.room = self.room.checked_sub(layer.size() * u64::from(to - from))?;
        let stride: u64 = self.grid.axes[..axis].iter().map(|axis| u64::from(axis.count)).product();
        for shift in (0..=u64::from(to - from)).take_while(|_| !layer.runs().is_empty()) {
            layer
                .runs()
                .iter()
                .for_each(|&run| self.found.push(Run { first: Cell(run.first.0 + shift * stride), ..run }));
        }
        Some(())
    }

    /// Visits two halves of the block side by side.
    fn fork(&mut self, axis: usize, [lower, upper]: [(u32, u32); 2], forks: u32) -> Option<()> {
        let visit = |half: (u32, u32)| {
            let mut part = Scan {
                probe: self.region.probe(),
                block: self.block.clone(),
                found: CellMap::default(),
                ..*self
            };
            part.block[axis] = half;
            part.visit(forks).map(|()| part.found)
        };
        let (lower, upper) = rayon::join(|| visit(lower), || visit(upper));
        lower?.runs().iter().chain(upper?.runs()).for_each(|&run| self.found.push(run));
        Some(())
    }

    /// Takes the whole block, row by row.
    fn take(&mut self) -> Option<()> {
        self.room =
            self.room.checked_sub(self.block.iter().map(|(from, to)| u64::from(to - from + 1)).product())?;
        let mut at: Vec<u32> = self.block.iter().map(|side| side.0).collect();
        loop {
            self.found.push(Run {
                first: self.grid.cell(at.iter().copied()),
                length: self.block[0].1 - self.block[0].0 + 1,
                value: 0,
            });
            let Some(axis) = (1..at.len()).find(|&axis| at[axis] < self.block[axis].1) else {
                return Some(());
            };
            at[axis] += 1;
            (1..axis).for_each(|faster| at[faster] = self.block[faster].0);
        }
    }
}
