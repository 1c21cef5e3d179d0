//! The successors of every cell of a block under each input, in whole-number arithmetic.

use super::plant::GriddedPlant;
use crate::flow::AffineMap;
use crate::grid::{InputId, Update};
use crate::numeric::Interval;

/// Positions carry this many bits of fraction.
pub const FRACTION: u32 = 30;
pub const ONE: i64 = 1 << FRACTION;
/// No sum exceeds this many cells, so none overflows.
const FURTHEST: f64 = (1_u64 << 32) as f64;
/// As the first number of a map or a hull, it says that there is none.
const ABSENT: i64 = i64::MAX;

/// For each axis: the least and the greatest position that the block's first cell can be measured
/// at next, and how far both move for each cell along each axis. All rounding is in those bounds,
/// so what is computed from them is exact.
#[derive(Clone, Copy, Debug)]
pub struct SuccessorMap<'a>(pub &'a [i64]);

/// The least and the greatest of each number in the maps of some inputs. No offset into a block is
/// negative, so these bound both corners of every box of successors.
#[derive(Clone, Copy, Debug)]
pub struct Hull<'a> {
    pub least: &'a [i64],
    pub most: &'a [i64],
}

/// A map for each input, and then a hull for each of [`GriddedPlant::groups`].
#[derive(Clone, Debug, Default)]
pub struct SuccessorMaps {
    numbers: Box<[i64]>,
    /// The numbers in one map, and the maps.
    size: usize,
    inputs: usize,
}

/// A block, as each of its maps needs it.
pub struct Source<'a> {
    pub low: &'a [i64],
    pub high: &'a [i64],
    pub area: &'a [Interval],
    /// See [`crate::grid::Quantisation::first_cell`].
    pub first: &'a [Interval],
}

impl SuccessorMaps {
    /// With no map as yet.
    pub fn new(gridded: &GriddedPlant) -> Self {
        let (n, inputs) = (gridded.grid.dimension(), gridded.inputs.len());
        let size = n * (n + 2);
        Self { numbers: vec![ABSENT; size * (inputs + 2 * gridded.groups.len())].into(), size, inputs }
    }

    /// Makes the map of the input at a place from a bound on the flow, and says whether there is one.
    /// There is none if the successors lie too far off to be counted.
    pub fn set(&mut self, gridded: &GriddedPlant, source: &Source, place: usize, end: &AffineMap) -> bool {
        let numbers = &mut self.numbers[place * self.size..][..self.size];
        let is_set = write(gridded, source, (place, gridded.inputs[place]), end, numbers).is_some();
        if !is_set {
            self.clear(place);
        }
        is_set
    }

    pub fn clear(&mut self, place: usize) {
        self.numbers[place * self.size] = ABSENT;
    }

    /// Makes the hulls, once every map is set.
    pub fn finish(&mut self, gridded: &GriddedPlant) {
        let (maps, hulls) = self.numbers.split_at_mut(self.size * self.inputs);
        for (group, hull) in gridded.groups.iter().zip(hulls.chunks_exact_mut(2 * self.size)) {
            let (least, most) = hull.split_at_mut(self.size);
            most.fill(i64::MIN);
            let members = group.iter().map(|&place| &maps[place as usize * self.size..][..self.size]);
            for map in members.filter(|map| map[0] != ABSENT) {
                for ((least, most), &number) in least.iter_mut().zip(&mut *most).zip(map) {
                    (*least, *most) = (number.min(*least), number.max(*most));
                }
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.inputs == 0
    }

    /// `None` loses.
    #[inline(always)]
    pub fn get(&self, input: usize) -> Option<SuccessorMap<'_>> {
        let numbers = self.numbers.get(input * self.size..(input + 1) * self.size)?;
        (*numbers.first()? != ABSENT).then_some(SuccessorMap(numbers))
    }

    pub fn iter(&self) -> impl Iterator<Item = SuccessorMap<'_>> {
        (0..self.inputs).filter_map(|input| self.get(input))
    }

    /// `None` if every input of the group loses.
    #[inline]
    pub fn hull(&self, group: usize) -> Option<Hull<'_>> {
        let place = self.inputs + 2 * group;
        Some(Hull { least: self.get(place)?.0, most: &self.numbers[(place + 1) * self.size..][..self.size] })
    }

    /// Hulls that together hold every map.
    pub fn hulls(&self, groups: usize) -> impl Iterator<Item = Hull<'_>> {
        let alone = self.iter().take(if groups == 0 { self.inputs } else { 0 });
        alone
            .map(|map| Hull { least: map.0, most: map.0 })
            .chain((0..groups).filter_map(|group| self.hull(group)))
    }

    /// The bytes that a map takes, with its share of the rest of a block.
    pub fn bytes(dimension: usize) -> u64 {
        (32 + 8 * dimension * (dimension + 2)) as u64
    }
}

/// `end` bounds the flow from the block's cells, grown by the margin.
fn write(
    gridded: &GriddedPlant,
    &Source { low, high, area, first }: &Source,
    (place, input): (usize, InputId),
    end: &AffineMap,
    numbers: &mut [i64],
) -> Option<()> {
    let (axes, margin) = (&gridded.grid.axes, &gridded.margin);
    gridded.keeps_to_lists(end, area).then_some(())?;
    let updates = gridded.updates_of(area, place);
    for (i, (axis, row)) in axes.iter().zip(numbers.chunks_exact_mut(axes.len() + 2)).enumerate() {
        let exact = match updates[i] {
            Update::Flow => None,
            Update::Copy(source) => Some((low[source], Some(source))),
            Update::Written(j) => Some((gridded.cells.inputs.positions(input).nth(j)?.into(), None)),
        };
        if let Some((first, source)) = exact {
            row.fill(0);
            row[..2].fill(first * ONE);
            source.into_iter().for_each(|source| row[2 + source] = ONE);
            continue;
        }
        let pitch = Interval::point(axis.pitch);
        let mut image = Interval::around(end.centre[i], end.remainder[i]).grown(margin[i]);
        let (mut rounding, mut travel) = (Interval::ZERO, 0.0);
        for (j, source) in axes.iter().enumerate() {
            let (gain, steps) = (end.linear[(i, j)], (high[j] - low[j]) as f64);
            image = image + (first[j] - Interval::point(end.origin[j])) * gain;
            row[2 + j] = 0;
            if steps > 0.0 {
                let slope = Interval::point(gain) * source.pitch / pitch;
                row[2 + j] = (slope.mid() * ONE as f64 + 0.5_f64.copysign(gain)) as i64;
                let fixed = row[2 + j] as f64 / ONE as f64;
                rounding = rounding + (slope - Interval::point(fixed)).swept(steps);
                travel += fixed.abs() * steps;
            }
        }
        // A measurement y is in the cell at floor(y / pitch + 1/2) - first.
        let reach = image / pitch + Interval::point(0.5 - axis.first as f64) + rounding;
        if !(reach.is_defined() && reach.magnitude() + travel < FURTHEST) {
            return None;
        }
        (row[0], row[1]) = ((reach.lo * ONE as f64).floor() as i64, (reach.hi * ONE as f64).ceil() as i64);
    }
    Some(())
}

impl SuccessorMap<'_> {
    /// Writes the box of successors of the cell that lies `offset` into the block.
    #[inline]
    pub fn successors(self, offset: &[i64], low: &mut [i64], high: &mut [i64]) {
        for (axis, row) in self.0.chunks_exact(offset.len() + 2).enumerate() {
            let moved: i64 = row[2..].iter().zip(offset).map(|(slope, steps)| slope * steps).sum();
            (low[axis], high[axis]) = ((row[0] + moved) >> FRACTION, (row[1] + moved) >> FRACTION);
        }
    }

    /// As [`Self::successors`]. It also counts the cells, from this one on along an axis, whose
    /// boxes are this box moved with them: at least one, and at most 64.
    #[inline]
    pub fn strip(self, offset: &[i64], along: usize, low: &mut [i64], high: &mut [i64]) -> i64 {
        let mut further = 63;
        for (axis, row) in self.0.chunks_exact(offset.len() + 2).enumerate() {
            let moved: i64 = row[2..].iter().zip(offset).map(|(slope, steps)| slope * steps).sum();
            let (least, most) = (row[0] + moved, row[1] + moved);
            (low[axis], high[axis]) = (least >> FRACTION, most >> FRACTION);
            further = steady(least, most, row[2 + along] - if axis == along { ONE } else { 0 }, further);
        }
        further + 1
    }

    /// How many strips start for each cell along an axis, at most one.
    pub fn breaks(self, dimension: usize, along: usize) -> f64 {
        let rows = self.0.chunks_exact(dimension + 2).enumerate();
        let drifts =
            rows.map(|(axis, row)| (row[2 + along] - if axis == along { ONE } else { 0 }).abs() as f64);
        (2.0 * drifts.sum::<f64>() / ONE as f64).min(1.0)
    }
}

/// How many steps of `drift`, up to `limit`, leave two positions in their cells.
#[inline(always)]
pub fn steady(least: i64, most: i64, drift: i64, limit: i64) -> i64 {
    let (a, b) = (least & (ONE - 1), most & (ONE - 1));
    let room = if drift > 0 { ONE - 1 - a.max(b) } else { a.min(b) };
    let drift = drift.abs().min(ONE);
    if drift * limit > room { i64::from(room as u32 / drift as u32) } else { limit }
}

impl Hull<'_> {
    /// On one axis, the least and the greatest position of the low and then of the high corner, for
    /// the cells from `offset` to `length` further along the rows. Each is moved back by `pace` for
    /// every cell along them.
    #[inline(always)]
    pub fn corners(
        self,
        axis: usize,
        offset: &[i64],
        (along, length): (usize, i64),
        pace: i64,
    ) -> [[i64; 2]; 2] {
        let size = offset.len() + 2;
        let (least, most) = (&self.least[axis * size..][..size], &self.most[axis * size..][..size]);
        // The numbers may be those of different maps, and then their sum has no such bound as a map's.
        let moved = |row: &[i64], drift: i64| {
            let terms =
                row[2..].iter().zip(offset).map(|(&slope, &steps)| i128::from(slope) * i128::from(steps));
            terms.sum::<i128>() + i128::from(drift) * i128::from(length)
        };
        let down = moved(least, (least[2 + along] - pace).min(0));
        let up = moved(most, (most[2 + along] - pace).max(0));
        let position = |start: i64, moved: i128| ((i128::from(start) + moved) >> FRACTION) as i64;
        [[position(least[0], down), position(most[0], up)], [position(least[1], down), position(most[1], up)]]
    }
}
