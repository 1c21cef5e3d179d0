//! The test of strips of cells against a target, for a number of axes that is known when compiling.
//!
//! It gives what [`CellSet::covers`] gives, and leaves to that the boxes that cross a seam or are
//! wider than a word. Here the axis of the rows comes first.

use std::array::from_fn;

use super::frame::{Position, bit_range, bit_span};
use super::plant::GriddedPlant;
use super::set::{CellSet, eroded};
use super::successor_map::{FRACTION, Hull, ONE, SuccessorMap, steady};

/// A hull is tested only if it spreads over no more rows than this for each cell.
const ROWS_A_CELL: i64 = 16;

/// With `N` zero it serves any number of axes, slowly.
pub struct Target<'a, const N: usize> {
    set: &'a CellSet,
    gridded: &'a GriddedPlant<'a>,
    /// Which axis of the grid each axis here is.
    order: [usize; N],
    first: [i64; N],
    counts: [i64; N],
    strides: [i64; N],
    is_periodic: [bool; N],
    /// Whether some axis drifts, so that boxes are clipped to it.
    clips: bool,
}

/// The corners of the boxes of some cells of a row, before they are rounded down.
struct Lines<const N: usize> {
    least: [i64; N],
    most: [i64; N],
    /// How far both move for each cell along the row, less that cell.
    drift: [i64; N],
}

/// A box, counted from the first place of the target's frame.
struct Corners<const N: usize> {
    low: [i64; N],
    high: [i64; N],
}

enum Lie {
    /// The rows of the box are rows of the frame.
    Within,
    Outside,
    /// It needs the general test.
    Awkward,
}

impl<'a, const N: usize> Target<'a, N> {
    pub fn new(set: &'a CellSet, gridded: &'a GriddedPlant<'a>) -> Self {
        let frame = &*set.frame;
        let order: [usize; N] =
            from_fn(|k| if k == 0 { frame.along } else { k - usize::from(k <= frame.along) });
        Self {
            set,
            gridded,
            order,
            first: order.map(|axis| frame.sides[axis].first),
            counts: order.map(|axis| frame.sides[axis].count),
            strides: order.map(|axis| frame.strides[axis] as i64),
            is_periodic: order.map(|axis| frame.sides[axis].period.is_some()),
            clips: (0..frame.sides.len()).any(|axis| gridded.drifts(axis)),
        }
    }

    /// Those of `cells` whose successors under one input all lie in the target. Bit 0 is the cell
    /// that lies `offset` into the block.
    #[inline(always)]
    pub fn forced(&self, map: SuccessorMap, offset: &[i64], mut cells: u64, strips: &mut u64) -> u64 {
        if N == 0 {
            return self.forced_plainly(map, offset, cells, strips);
        }
        let (lines, mut forced) = (self.lines(map, offset), 0);
        while cells != 0 {
            let bit = cells.trailing_zeros();
            let (corners, length) = self.strip(&lines, bit.into(), (cells >> bit).ilog2().into());
            let strip = cells & bit_range(bit, length);
            forced |= self.covers(strip >> bit, corners) << bit;
            cells &= !strip;
            *strips += 1;
        }
        forced
    }

    /// The same, for a caller that seldom needs it.
    #[inline(never)]
    pub fn forced_apart(&self, map: SuccessorMap, offset: &[i64], cells: u64) -> u64 {
        self.forced_plainly(map, offset, cells, &mut 0)
    }

    fn forced_plainly(&self, map: SuccessorMap, offset: &[i64], mut cells: u64, strips: &mut u64) -> u64 {
        let along = self.set.frame.along;
        let [mut place, mut low, mut high, mut at] = from_fn(|_| Position::from_slice(offset));
        let mut forced = 0;
        while cells != 0 {
            let bit = cells.trailing_zeros();
            place[along] = offset[along] + i64::from(bit);
            let strip = cells & bit_range(bit, map.strip(&place, along, &mut low, &mut high));
            self.gridded.clip(&mut low, &mut high);
            forced |= self.set.covers(strip >> bit, &low, &high, &mut at) << bit;
            cells &= !strip;
            *strips += 1;
        }
        forced
    }

    #[inline(always)]
    fn lines(&self, map: SuccessorMap, offset: &[i64]) -> Lines<N> {
        let (numbers, offset) = (&map.0[..N * (N + 2)], &offset[..N]);
        let mut lines = Lines { least: [0; N], most: [0; N], drift: [0; N] };
        for k in 0..N {
            let row = &numbers[self.order[k].min(N - 1) * (N + 2)..][..N + 2];
            let moved: i64 = (0..N).map(|j| row[2 + j] * offset[j]).sum();
            (lines.least[k], lines.most[k]) = (row[0] + moved, row[1] + moved);
            lines.drift[k] = row[2 + self.order[0].min(N - 1)];
        }
        lines.drift[0] -= ONE;
        lines
    }

    /// The box of the cell at `start`, and how many cells from that one on have the same box moved with
    /// them: at least one, and at most `further` more.
    #[inline(always)]
    fn strip(&self, lines: &Lines<N>, start: i64, mut further: i64) -> (Corners<N>, i64) {
        let mut corners = Corners { low: [0; N], high: [0; N] };
        for k in 0..N {
            let (moved, back) = (lines.drift[k] * start, self.first[k] - if k == 0 { start } else { 0 });
            let (least, most) = (lines.least[k] + moved, lines.most[k] + moved);
            (corners.low[k], corners.high[k]) = ((least >> FRACTION) - back, (most >> FRACTION) - back);
            further = steady(least, most, lines.drift[k], further);
        }
        (if self.clips { self.clipped(corners) } else { corners }, further + 1)
    }

    fn clipped(&self, corners: Corners<N>) -> Corners<N> {
        let [mut low, mut high] = [corners.low, corners.high].map(|corner| self.on_grid(corner));
        self.gridded.clip(&mut low, &mut high);
        let [low, high] = [low, high].map(|corner| from_fn(|k| corner[self.order[k]] - self.first[k]));
        Corners { low, high }
    }

    fn on_grid(&self, corner: [i64; N]) -> [i64; N] {
        let mut position = [0; N];
        (0..N).for_each(|k| position[self.order[k]] = corner[k] + self.first[k]);
        position
    }

    /// How a box lies, as it moves `further` cells along the rows.
    #[inline(always)]
    fn lie(&self, Corners { low, high }: &Corners<N>, further: i64) -> Lie {
        for k in 1..N {
            if low[k] < 0 || high[k] >= self.counts[k] {
                return if self.is_periodic[k] { Lie::Awkward } else { Lie::Outside };
            }
        }
        let wraps = self.is_periodic[0] && (low[0] < 0 || high[0] + further >= self.counts[0]);
        if wraps || high[0] - low[0] >= 64 { Lie::Awkward } else { Lie::Within }
    }

    /// The first word of the row through a corner.
    #[inline(always)]
    fn row(&self, corner: &[i64; N]) -> i64 {
        (1..N).map(|k| corner[k] * self.strides[k]).sum()
    }

    /// Moves `at` and its `row` on to the next row of a box, if there is one.
    #[inline(always)]
    fn next_row(&self, Corners { low, high }: &Corners<N>, at: &mut [i64; N], row: &mut i64) -> bool {
        for k in 1..N {
            if at[k] < high[k] {
                (at[k], *row) = (at[k] + 1, *row + self.strides[k]);
                return true;
            }
            (at[k], *row) = (low[k], *row - (at[k] - low[k]) * self.strides[k]);
        }
        false
    }

    #[inline(always)]
    fn word(&self, index: i64) -> u64 {
        self.set.words.get(index as usize).copied().unwrap_or(0)
    }

    /// The 64 bits from a place in a row. Those beyond either end of the row are another row's.
    #[inline(always)]
    fn read(&self, row: i64, place: i64) -> u64 {
        let index = row + (place >> 6);
        ((u128::from(self.word(index + 1)) << 64 | u128::from(self.word(index))) >> (place & 63)) as u64
    }

    /// Those bits `b` of `strip` for which the target holds the whole box, moved `b` cells along.
    #[inline(always)]
    fn covers(&self, mut strip: u64, corners: Corners<N>) -> u64 {
        match self.lie(&corners, 63 - i64::from(strip.leading_zeros())) {
            Lie::Within => {}
            Lie::Outside => return 0,
            Lie::Awkward => return self.covers_plainly(strip, corners),
        }
        let Corners { low, high } = &corners;
        // Most boxes that fail do so at one end or the other.
        let (mut at, mut row) = (*low, self.row(low));
        strip &= self.read(self.row(high), high[0]) & self.read(row, low[0]);
        if strip == 0 {
            return 0;
        }
        strip &= bit_span(-low[0], self.counts[0] - high[0]);
        let (mut near, mut far) = (u64::MAX, u64::MAX);
        loop {
            near &= self.read(row, low[0]);
            if strip & near == 0 {
                return 0;
            }
            far &= self.read(row, low[0] + 64);
            if !self.next_row(&corners, &mut at, &mut row) {
                return strip & eroded(u128::from(far) << 64 | u128::from(near), high[0] - low[0] + 1);
            }
        }
    }

    #[inline(never)]
    fn covers_plainly(&self, strip: u64, Corners { low, high }: Corners<N>) -> u64 {
        self.set.covers(strip, &self.on_grid(low), &self.on_grid(high), &mut [0; N])
    }

    /// Some of `cells`, among them all that some input of a group forces into the target: each corner
    /// of such a cell's box is in the target.
    #[inline]
    pub fn possible(&self, hull: Hull, offset: &[i64], mut cells: u64) -> u64 {
        if N == 0 || self.clips {
            return cells;
        }
        let along = (self.order[0], i64::from(cells.ilog2()));
        let ranges: [_; N] =
            from_fn(|k| hull.corners(self.order[k], &offset[..N], along, if k == 0 { ONE } else { 0 }));
        for corner in [1, 0] {
            let [low, high] = [0, 1].map(|end| from_fn(|k| ranges[k][corner][end] - self.first[k]));
            cells &= self.meets(Corners { low, high }, along.1);
            if cells == 0 {
                break;
            }
        }
        cells
    }

    /// Some bits, among them each `b` for which the target meets the box, moved `b` cells along.
    #[inline(always)]
    fn meets(&self, mut corners: Corners<N>, further: i64) -> u64 {
        let mut rows: i64 = 1;
        for k in (1..N).filter(|&k| !self.is_periodic[k]) {
            (corners.low[k], corners.high[k]) =
                (corners.low[k].max(0), corners.high[k].min(self.counts[k] - 1));
        }
        for k in 1..N {
            rows = rows.saturating_mul((corners.high[k] - corners.low[k] + 1).max(0));
        }
        let width = corners.high[0] - corners.low[0] + 1;
        if rows == 0 {
            return 0;
        }
        if rows > ROWS_A_CELL * (further + 1) || !matches!(self.lie(&corners, further), Lie::Within) {
            return u64::MAX;
        }
        let (mut at, mut row, mut bits) = (corners.low, self.row(&corners.low), 0);
        loop {
            bits |= u128::from(self.read(row, corners.low[0] + 64)) << 64
                | u128::from(self.read(row, corners.low[0]));
            if !self.next_row(&corners, &mut at, &mut row) {
                return !eroded(!bits, width) & bit_span(-corners.high[0], self.counts[0] - corners.low[0]);
            }
        }
    }
}
