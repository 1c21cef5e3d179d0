//! The true states that closed loops start from, when the user does not say. They lie in `init`.

use fastrand::Rng;

use super::simulate::{DisturbancePolicy, Paths, Scenario, Signals, Simulator};
use crate::grid::{Cell, Grid, Overlap, Region};
use crate::machine::{Ranks, Saved, Status};
use crate::numeric::Interval;
use crate::problem::Predicate;

/// How many cells of a domain, and how many other points, are looked at in order to pick a few.
const CELLS: u64 = 4096;
const POINTS: usize = 512;
/// How often a random start is drawn again, if the controller does not start from it.
const TRIES: usize = 64;
/// Starts lie this share of the way to a corner, and so inside a cell whatever the rounding.
const NEARLY: f64 = 0.9999;

pub struct Starts<'a> {
    saved: &'a Saved,
    init: Region,
    /// A box round `init`.
    sides: Vec<Interval>,
    /// The cells that the controller starts from, if they are cells of the states.
    domain: Option<(&'a Grid, Ranks<'a>)>,
}

impl<'a> Starts<'a> {
    pub fn new(saved: &'a Saved) -> Self {
        let table = saved.controller.table().filter(|table| table.wiring.is_direct());
        Self {
            saved,
            init: Region::new(&saved.problem, &Predicate::all(&saved.problem.starts())),
            sides: saved.start_box(),
            domain: table
                .map(|table| (&table.grid, Ranks::new(table.domain())))
                .filter(|(_, ranks)| ranks.size() > 0),
        }
    }

    /// Up to `count` starts, far from each other. Those with something left to do are preferred.
    pub fn spread(&self, count: usize, signals: &Signals) -> Vec<Vec<f64>> {
        let (mut simulator, mut random, r) = (Simulator::new(self.saved), Rng::with_seed(0), signals.at(0));
        let centres = self.centres(&mut random);
        let mut points: Vec<Vec<f64>> = centres.iter().filter(|x| self.is_initial(x)).cloned().collect();
        if points.len() < count {
            let others = (0..POINTS).filter_map(|i| self.point(i % 2 == 0, &mut random));
            points.extend(others.filter(|x| simulator.starts(x, &r)));
        }
        if points.is_empty() {
            // The controller starts from none of `init` that could be found, only from near it.
            points = centres;
        }
        let mut is_busy = |x: &Vec<f64>| {
            let (from, signals) = (x.clone(), signals.clone());
            let first = Scenario {
                from,
                steps: 0,
                signals,
                policy: DisturbancePolicy::None,
                seed: 0,
                paths: Paths::Promised,
            };
            simulator.run(&first).is_some_and(|trace| trace.samples[0].status == Status::Ok)
        };
        let busy: Vec<Vec<f64>> = points.iter().filter(|x| is_busy(x)).cloned().collect();
        self.furthest_apart(if busy.is_empty() { points } else { busy }, count)
    }

    /// A random start. A hard one is at a corner of `init`, or of one of its cells.
    pub fn draw(
        &self,
        is_hard: bool,
        simulator: &mut Simulator,
        r: &[f64],
        random: &mut Rng,
    ) -> Option<Vec<f64>> {
        (0..TRIES).find_map(|_| {
            let x = match &self.domain {
                Some((grid, ranks)) if random.u8(..4) > 0 => {
                    let centres = grid.centre(ranks.cell(random.u64(..ranks.size()))).zip(&grid.axes);
                    let mut offset =
                        || if is_hard { f64::from(random.bool()) - 0.5 } else { random.f64() - 0.5 };
                    self.taken(centres.map(|(x, axis)| x + NEARLY * offset() * axis.pitch).collect())
                }
                _ => self.point(is_hard, random)?,
            };
            (self.is_initial(&x) && simulator.starts(&x, r)).then_some(x)
        })
    }

    fn centres(&self, random: &mut Rng) -> Vec<Vec<f64>> {
        let Some((grid, ranks)) = &self.domain else { return Vec::new() };
        let mut rank = |i: u64| if ranks.size() <= CELLS { i } else { random.u64(..ranks.size()) };
        let cells: Vec<Cell> = (0..ranks.size().min(CELLS)).map(|i| ranks.cell(rank(i))).collect();
        cells.into_iter().map(|cell| self.taken(grid.centre(cell).collect())).collect()
    }

    /// Whether a point is in `init`, to within the digits that the box round it has.
    fn is_initial(&self, x: &[f64]) -> bool {
        let states = x.iter().zip(&self.saved.problem.states);
        let near =
            || states.map(|(&x, state)| Interval::around(x, 1e-8 * state.range.width())).collect::<Vec<_>>();
        self.init.contains(x) || self.init.overlap(&near()) != Overlap::Outside
    }

    /// The nearest point whose `integer` and finite states have values that they can take.
    fn taken(&self, x: Vec<f64>) -> Vec<f64> {
        x.into_iter().zip(&self.saved.problem.states).map(|(x, state)| state.values.nearest(x)).collect()
    }

    /// A point of `init`: a corner of its box, or any point. Where that misses, as it will on a thin
    /// set, the box is halved again and again towards a part of the set.
    fn point(&self, is_corner: bool, random: &mut Rng) -> Option<Vec<f64>> {
        let mut sides = self.sides.clone();
        for cut in 0..40 * sides.len() {
            let mut within = |side: &Interval| match (is_corner, random.bool()) {
                (true, true) => side.lo,
                (true, false) => side.hi,
                (false, _) => side.lo + random.f64() * (side.hi - side.lo),
            };
            let x = self.taken(sides.iter().map(&mut within).collect());
            if self.is_initial(&x) {
                return Some(x);
            }
            let (axis, whole) = (cut % sides.len(), sides[cut % sides.len()]);
            let mut halves = [Interval::new(whole.lo, whole.mid()), Interval::new(whole.mid(), whole.hi)];
            random.shuffle(&mut halves);
            halves.into_iter().find(|&half| {
                sides[axis] = half;
                self.init.overlap(&sides) != Overlap::Outside
            })?;
        }
        None
    }

    /// Each pick is the point furthest from those before it.
    fn furthest_apart(&self, mut points: Vec<Vec<f64>>, count: usize) -> Vec<Vec<f64>> {
        let distance = |a: &[f64], b: &[f64]| -> f64 {
            let width = |i: usize| self.saved.problem.states[i].range.width().max(f64::MIN_POSITIVE);
            (0..a.len()).map(|i| (self.saved.difference(i, a[i], b[i]) / width(i)).powi(2)).sum()
        };
        let mut picks: Vec<Vec<f64>> = Vec::new();
        while picks.len() < count {
            let gap = |x: &[f64]| picks.iter().map(|pick| distance(pick, x)).fold(f64::INFINITY, f64::min);
            let gaps = points.iter().map(|x| gap(x)).enumerate().rev();
            let Some((furthest, _)) = gaps.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|&(_, gap)| gap > 1e-15)
            else {
                break;
            };
            picks.push(points.swap_remove(furthest));
        }
        picks
    }
}
