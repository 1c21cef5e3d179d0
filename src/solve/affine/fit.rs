//! Linear functions that lie close to the system's own over a box, and estimates of how close.

use super::algebra::{Mat, log_radius};
use super::frame::{Frame, slope, value};
use super::schedule::Plan;
use crate::check::affine::{MOST_CUTS, Stacked};
use crate::machine::affine::Linearisation;
use crate::numeric::{Interval, Matrix};

/// A slope is the mean over this share of the box's side, which is the best for a cubic.
const SECANT: f64 = 0.87;
const SECANT_POINTS: u32 = 16;

pub fn linearisation(frame: &Frame, area: &[Interval], plans: &[Plan]) -> Linearisation {
    let system = frame.system;
    let centre: Vec<f64> = area.iter().map(|side| side.mid()).collect();
    let mut slopes = Matrix::zero(system.functions.len(), system.variables());
    for (f, function) in system.functions.iter().enumerate() {
        let row = slopes.row_mut(f);
        function.straight().iter().for_each(|&(v, slope)| row[v] = slope.mid());
        for &v in function.bent() {
            let at_point = |k: u32| {
                let mut at = centre.clone();
                at[v] += SECANT * area[v].radius() * (f64::from(2 * k + 1) / f64::from(SECANT_POINTS) - 1.0);
                slope(|at| value(system, f, at), &at, v, frame.scales[v])
            };
            row[v] = (0..SECANT_POINTS).map(at_point).sum::<f64>() / f64::from(SECANT_POINTS);
        }
        // An input's gain is best in the middle of all that it can be.
        for &v in function.bent().iter().filter(|v| system.inputs.contains(v)) {
            let at_end = |(other, end): (usize, f64)| {
                let mut at = centre.clone();
                at[other] = end;
                slope(|at| value(system, f, at), &at, v, frame.scales[v])
            };
            let ends = function
                .bent()
                .iter()
                .filter(|&&other| other != v)
                .flat_map(|&other| [(other, area[other].lo), (other, area[other].hi)]);
            row[v] =
                ends.map(at_end).map(Interval::point).fold(Interval::point(row[v]), Interval::hull).mid();
        }
        // Runs keep to the band of a sheared schedule, and never come near most of the box.
        for band in plans.iter().filter(|plan| plan.function == f).filter_map(|plan| plan.band.as_ref()) {
            let points = band.points(area, SECANT);
            for &v in function.bent() {
                let slopes = points
                    .iter()
                    .map(|at| Interval::point(slope(|at| value(system, f, at), at, v, frame.scales[v])));
                row[v] = slopes.reduce(Interval::hull).map_or(row[v], Interval::mid);
            }
        }
        // A coupling that is next to nothing would only fill the law with terms.
        let largest =
            row.iter().zip(&frame.scales).map(|(slope, scale)| (slope * scale).abs()).fold(0.0, f64::max);
        function
            .bent()
            .iter()
            .filter(|&&v| (slopes[(f, v)] * frame.scales[v]).abs() < 1e-6 * largest)
            .copied()
            .collect::<Vec<usize>>()
            .into_iter()
            .for_each(|v| slopes[(f, v)] = 0.0);
    }
    let (finest_cut, coarsest_cut) = cuts(frame, &slopes);
    Linearisation {
        point: frame.point.clone(),
        slopes,
        finest_cut,
        coarsest_cut,
        passed: vec![1.0; system.inputs.len()],
        links: Vec::new(),
    }
}

/// Stretches short enough for the fastest mode at first, and then for a mode that lasts.
fn cuts(frame: &Frame, slopes: &Matrix) -> (u32, u32) {
    let system = frame.system;
    let flowing: Vec<usize> = (0..system.states()).filter(|&state| !system.is_sampled(state)).collect();
    let entry = |i: usize, j: usize| (slopes[(i, j)] * frame.scales[j] / frame.scales[i]).abs();
    let sizes = Mat::from_fn(flowing.len(), flowing.len(), |i, j| entry(flowing[i], flowing[j]));
    let turns = log_radius(&sizes).exp() * system.tau.value;
    let halvings = (8.0 * turns).log2().ceil().clamp(0.0, f64::from(MOST_CUTS.0)) as u32;
    let (least, most) = if flowing.len() <= 8 { (2, 5) } else { (1, 3) };
    let coarsest = if flowing.is_empty() { 0 } else { halvings.clamp(least, most) };
    (halvings.max(coarsest), coarsest)
}

/// For each function, the points of a unit box at which its remainder is tried: many, and few.
pub struct Samples(Vec<[Vec<f64>; 2]>);

impl Samples {
    pub fn new(system: &Stacked) -> Self {
        let points = |bent: usize, levels: [usize; 5]| -> Vec<f64> {
            let Some(&levels) = levels.get(bent.saturating_sub(1)) else {
                let mut random = fastrand::Rng::with_seed(1);
                return (0..20 * levels[0] * bent)
                    .map(|_| [-1.0, -1.0, 0.0, 1.0, 1.0][random.usize(..5)])
                    .collect();
            };
            let digit = |point: usize, place: usize| point / levels.pow(place as u32) % levels;
            let level = |k: usize| 2.0 * digit(k / bent, k % bent) as f64 / (levels - 1) as f64 - 1.0;
            (0..levels.pow(bent as u32) * bent).map(level).collect()
        };
        let both = |bent: usize| [[17, 7, 5, 3, 3], [9, 4, 3, 2, 2]].map(|levels| points(bent, levels));
        Self(system.functions.iter().map(|function| both(function.bent().len())).collect())
    }

    pub fn coarse(&self, function: usize) -> &[f64] {
        &self.0[function][1]
    }

    /// Visits points of a box that differ from its centre in some variables, or that centre if there are none.
    pub fn visit(points: &[f64], variables: &[usize], area: &[Interval], mut visit: impl FnMut(&[f64])) {
        let mut at: Vec<f64> = area.iter().map(|side| side.mid()).collect();
        if variables.is_empty() {
            return visit(&at);
        }
        for point in points.chunks(variables.len()) {
            variables
                .iter()
                .zip(point)
                .for_each(|(&v, share)| at[v] = area[v].mid() + share * area[v].width() / 2.0);
            visit(&at);
        }
    }

    /// About what a function less its linear part comes to over a box. It may be too narrow.
    pub fn remainder(
        &self,
        system: &Stacked,
        linear: &Linearisation,
        f: usize,
        area: &[Interval],
    ) -> Interval {
        let (function, slopes) = (&system.functions[f], linear.slopes.row(f));
        let term = |v: usize, at: f64| slopes[v] * (at - linear.point[v]);
        let straight = function.straight().iter().map(|&(v, _)| term(v, area[v].mid())).sum::<f64>();
        let (mut lo, mut hi, mut scratch) = (f64::INFINITY, f64::NEG_INFINITY, Vec::new());
        Self::visit(&self.0[f][0], function.bent(), area, |at| {
            let bent = function.bent().iter().map(|&v| term(v, at[v])).sum::<f64>();
            let difference = function.at(at, &mut scratch) - straight - bent;
            if difference.is_finite() {
                (lo, hi) = (lo.min(difference), hi.max(difference));
            }
        });
        Interval::new(lo, hi)
    }
}
