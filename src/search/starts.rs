//! The set that runs start from: sample points of it, and its cells on a grid.

use super::loss::Need;
use super::tuning::BYTES_A_START;
use super::{Failure, Job};
use crate::grid::{Cell, CellMap, Grid, Overlap, Quantisation, Region};
use crate::numeric::Interval;
use crate::problem::{Predicate, Problem};

/// Starts are counted in 32 bits.
const MOST_STARTS: u64 = 1 << 31;

pub struct Starts<'a> {
    problem: &'a Problem,
    region: Region,
    /// A box round the set.
    hull: Vec<Interval>,
    noise: Vec<f64>,
    tracked: Vec<usize>,
}

impl<'a> Starts<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let region = Region::new(problem, &Predicate::all(&problem.starts()));
        let mut ranges: Vec<Interval> = problem.states.iter().map(|state| state.range.outer()).collect();
        let tracked = problem.tracking().map_or(&[][..], |tracking| &tracking.states);
        tracked.iter().for_each(|tracked| ranges[tracked.state] = tracked.range.outer());
        Self {
            problem,
            hull: region.hull(ranges),
            region,
            noise: problem.noises(),
            tracked: tracked.iter().map(|tracked| tracked.state).collect(),
        }
    }

    /// A box round the set.
    pub fn hull(&self) -> &[Interval] {
        &self.hull
    }

    /// As [`Self::points`], with the tracked states only.
    pub fn curve_points(&self, count: usize) -> impl Iterator<Item = Vec<f64>> {
        self.points(count).into_iter().map(|point| self.tracked.iter().map(|&i| point[i]).collect())
    }

    /// Of some cells with a note each, the first whose centre is in the set; or else the first.
    pub fn example<T>(
        &self,
        grid: &Grid,
        cells: impl Iterator<Item = (Cell, T)> + Clone,
    ) -> Option<(Vec<f64>, T)> {
        let mut centres = cells.map(|(cell, note)| (grid.centre(cell).collect::<Vec<f64>>(), note));
        centres.clone().find(|(centre, _)| self.region.contains(centre)).or_else(|| centres.next())
    }

    /// Up to `count` points of the set, the same ones each time. Extreme ones come first, since
    /// they are the hardest to start from.
    pub fn points(&self, count: usize) -> Vec<Vec<f64>> {
        let mut random = fastrand::Rng::with_seed(5);
        let corners = (count / 2).min(1 << self.hull.len().min(16));
        let point = |k: usize| -> Vec<f64> {
            let mut share = |i: usize| match k {
                _ if k >= corners => random.f64(),
                _ if i < corners.ilog2() as usize => (k >> i & 1) as f64,
                _ => f64::from(random.bool()),
            };
            self.hull.iter().enumerate().map(|(i, side)| side.lo + share(i) * side.width()).collect()
        };
        let is_near = |point: &Vec<f64>| {
            let sides = point
                .iter()
                .zip(&self.problem.states)
                .map(|(&x, state)| Interval::around(x, 1e-6 * state.range.width()));
            self.region.overlap(&sides.collect::<Vec<_>>()) != Overlap::Outside
        };
        let points: Vec<Vec<f64>> = (0..200 * count).map(point).filter(is_near).take(count).collect();
        if points.is_empty() { vec![self.hull.iter().map(|side| side.mid()).collect()] } else { points }
    }

    fn touches(&self, grid: &Grid, cell: Cell) -> bool {
        self.region.overlap(
            &grid.span(cell).zip(&self.noise).map(|(side, &noise)| side.grown(noise)).collect::<Vec<_>>(),
        ) != Overlap::Outside
    }

    /// The initial cells that hold some points, each moved outward by the noise.
    pub fn cells_of(&self, points: &[Vec<f64>], grid: &Grid, curve_grid: &Grid) -> CellMap {
        let outward = |point: &Vec<f64>| -> Vec<f64> {
            let moved = |i: usize| {
                (point[i] + self.noise[i].copysign(point[i] - self.hull[i].mid()))
                    .clamp(grid.axes[i].centre(0), grid.axes[i].centre(grid.axes[i].count - 1))
            };
            (0..point.len()).map(moved).collect()
        };
        let is_start = |&cell: &Cell| {
            self.touches(grid, cell) && grid.project(cell, &self.tracked, curve_grid).is_some()
        };
        let mut cells: Vec<Cell> =
            points.iter().filter_map(|point| grid.locate(&outward(point))).filter(is_start).collect();
        cells.sort_unstable();
        cells.dedup();
        cells.into_iter().collect()
    }

    /// About how many initial cells there are, found without listing them.
    pub fn estimate(&self, grid: &Grid) -> u64 {
        let side = |i: usize| {
            [self.hull[i].lo - self.noise[i], self.hull[i].hi + self.noise[i]]
                .map(|x| grid.axes[i].unwrapped(x).clamp(0.0, f64::from(grid.axes[i].count - 1)) as u32)
        };
        let sides: Vec<[u32; 2]> = (0..grid.dimension()).map(side).collect();
        let in_hull: u64 = sides.iter().map(|[from, to]| u64::from(to - from + 1)).product();
        if in_hull < 10_000 {
            return in_hull;
        }
        let mut random = fastrand::Rng::with_seed(6);
        let hits = (0..1024)
            .filter(|_| self.touches(grid, grid.cell(sides.iter().map(|&[from, to]| random.u32(from..=to)))))
            .count();
        (in_hull as f64 * hits as f64 / 1024.0) as u64
    }

    /// The cells that touch the set, grown by the noise, and lie in the specification's range.
    pub fn cells(&self, job: Job, grid: &Grid, curve_grid: &Grid) -> Result<CellMap, Failure> {
        self.listed(job, grid, curve_grid, |limit| {
            self.region.cells(grid, &self.noise, Overlap::Partly, limit)
        })
    }

    /// The same on a game's grid, where a cell may stand for a single value.
    pub fn game_cells(&self, job: Job, cells: &Quantisation, curve_grid: &Grid) -> Result<CellMap, Failure> {
        self.listed(job, &cells.grid, curve_grid, |limit| cells.cells(&self.region, Overlap::Partly, limit))
    }

    /// `scan` gives the cells that touch the set, unless there are more than a limit.
    fn listed(
        &self,
        job: Job,
        grid: &Grid,
        curve_grid: &Grid,
        scan: impl FnOnce(u64) -> Option<CellMap>,
    ) -> Result<CellMap, Failure> {
        let (limit, estimate) = ((job.memory / BYTES_A_START).min(MOST_STARTS), self.estimate(grid));
        let cells = (estimate <= limit).then(|| scan(limit)).flatten();
        let cells = cells.ok_or_else(|| {
            let count = estimate.max(limit);
            job.out_of_memory(count.saturating_mul(BYTES_A_START), Need::Starts(count))
        })?;
        let is_whole = self.tracked.iter().zip(&curve_grid.axes).all(|(&i, axis)| grid.axes[i] == *axis);
        Ok(if is_whole {
            cells
        } else {
            cells.cells().filter(|&cell| grid.project(cell, &self.tracked, curve_grid).is_some()).collect()
        })
    }
}
