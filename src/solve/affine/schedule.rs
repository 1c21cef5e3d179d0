//! Schedules: tables of how far an equation is from its linear part, by which a law cancels that.
//!
//! A table is read at its *arguments*: the law's view of some variables, where that of an input is what
//! the law would write with no table. As a set point crosses its range, the arguments move together, and
//! keep to a narrow *band*. So each is counted from a line along the first, and the table is sheared.

use super::fit::Samples;
use super::frame::Frame;
use super::setting::Setting;
use super::tuning::Candidate;
use crate::machine::affine::{Linearisation, Schedule};
use crate::numeric::Interval;

/// An equation gets a schedule if its remainder takes this share of the room at some limit.
const WORTH_A_SCHEDULE: f64 = 0.05;
const MOST_SCHEDULES: usize = 4;
/// The cells along each axis that are tried first, by the number of axes.
const CELLS: [u8; Schedule::MOST_AXES] = [24, 14, 8];
/// A sheared table has so many times that along its band, and across it.
const SHEARED_CELLS: (f64, f64) = (3.0, 0.6);
/// A variable moves with the set points if they take it over this share of its scale.
const MOVES: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub function: usize,
    /// The variable that each axis stands for.
    pub variables: Vec<usize>,
    pub cells: u8,
    /// For a sheared table: how far each of the system's variables moves at rest, for a unit of the first axis's.
    pub along: Option<Vec<f64>>,
    /// The same of each argument. The first is zero.
    pub shears: Vec<f64>,
}

/// For the equations whose remainders hinder a law that has no schedule.
pub fn plans(setting: &Setting, candidate: &Candidate) -> Vec<Plan> {
    let (system, area) = (setting.frame.system, &candidate.estimate.area);
    let mut blamed: Vec<(usize, f64)> =
        candidate.closed.bent.iter().copied().zip(candidate.estimate.blame.iter().copied()).collect();
    blamed.retain(|&(function, blame)| function < system.states() && blame > WORTH_A_SCHEDULE);
    blamed.sort_by(|a, b| b.1.total_cmp(&a.1));
    let plan = |(function, _): (usize, f64)| {
        let width =
            |area: &[Interval]| setting.samples.remainder(system, &setting.linear, function, area).width();
        let without = |v: usize| {
            let mut area = area.clone();
            area[v] = Interval::point(area[v].mid());
            (v, width(&area))
        };
        let known = system.functions[function].bent().iter().copied().filter(|&v| v < system.signals.end);
        let mut ranked: Vec<(usize, f64)> =
            known.map(without).filter(|&(_, left)| left < 0.97 * width(area)).collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        let variables: Vec<usize> = ranked.into_iter().map(|(v, _)| v).take(Schedule::MOST_AXES).collect();
        (!variables.is_empty()).then(|| Plan::new(setting.frame, function, variables))
    };
    blamed.into_iter().filter_map(plan).take(MOST_SCHEDULES).collect()
}

/// The slope of a line through the values of something at rest, against those of a variable. It is zero
/// unless the line takes out half their spread.
fn trend(frame: &Frame, variable: usize, value: impl Fn(&[f64]) -> f64) -> f64 {
    let mean = frame.rests.iter().map(|rest| rest[variable]).sum::<f64>() / frame.rests.len() as f64;
    let moment = |value: &dyn Fn(&[f64]) -> f64| {
        frame.rests.iter().map(|rest| (rest[variable] - mean) * value(rest)).sum::<f64>()
    };
    let slope = moment(&value) / moment(&|rest| rest[variable]);
    let left = spread_at_rest(frame, |rest| value(rest) - slope * rest[variable]);
    if left < spread_at_rest(frame, value) / 2.0 { slope } else { 0.0 }
}

fn spread_at_rest(frame: &Frame, value: impl Fn(&[f64]) -> f64) -> f64 {
    frame
        .rests
        .iter()
        .map(|rest| Interval::point(value(rest)))
        .reduce(Interval::hull)
        .map_or(0.0, Interval::width)
}

/// What a schedule leaves of an equation's remainder over a box, from samples.
pub struct Leftover {
    /// The schedule's own values, in its scale.
    pub values: Interval,
    /// What is due to the variables that it does not read, and to its cells' size.
    pub radius: f64,
    /// The steepest slope of the remainder by each variable that it reads, and of the table along each axis.
    pub slopes: Vec<f64>,
    pub rises: Vec<f64>,
}

impl Plan {
    fn new(frame: &Frame, function: usize, mut variables: Vec<usize>) -> Self {
        let is_input = |v: usize| frame.system.inputs.contains(&v);
        let moved = |v: usize| spread_at_rest(frame, |rest| rest[v]) / frame.scales[v];
        let leading =
            (0..variables.len()).filter(|&a| !is_input(variables[a]) && moved(variables[a]) > MOVES);
        let along =
            leading.max_by(|&a, &b| moved(variables[a]).total_cmp(&moved(variables[b]))).and_then(|a| {
                let first = variables[a];
                let along: Vec<f64> =
                    (0..frame.point.len()).map(|v| trend(frame, first, |rest| rest[v])).collect();
                let follows = |&v: &usize| v != first && (is_input(v) || along[v] != 0.0 && moved(v) > MOVES);
                variables.iter().any(follows).then(|| {
                    variables.swap(0, a);
                    along
                })
            });
        Self {
            function,
            cells: CELLS[variables.len() - 1],
            shears: vec![0.0; variables.len()],
            variables,
            along,
        }
    }

    /// Finds the shears. With no table, the law would rest an input where the linear part rests.
    pub fn shear(&mut self, frame: &Frame, linear: &Linearisation) {
        let Some(along) = &self.along else { return };
        let (slopes, first) = (linear.slopes.row(self.function), self.variables[0]);
        let equation = &frame.system.functions[self.function];
        let bend = |rest: &[f64]| {
            equation.at(rest, &mut Vec::new()) - slopes.iter().zip(rest).map(|(a, x)| a * x).sum::<f64>()
        };
        for (&v, shear) in self.variables.iter().zip(&mut self.shears).skip(1) {
            *shear = if frame.system.inputs.contains(&v) {
                trend(frame, first, |rest| rest[v] + bend(rest) / slopes[v])
            } else {
                along[v]
            };
        }
    }

    pub fn cells_along(&self, axis: usize) -> u8 {
        let share =
            self.along.as_ref().map_or(1.0, |_| if axis == 0 { SHEARED_CELLS.0 } else { SHEARED_CELLS.1 });
        (f64::from(self.cells) * share).ceil() as u8
    }

    /// About how far a table is from a remainder of this radius, as the checker bounds that.
    pub fn table_error(&self, radius: f64) -> f64 {
        4.0 * (1 + self.variables.len()) as f64 * radius / f64::from(self.cells_along(0)).powi(2)
    }

    /// `bands` has the deviation of each argument from its line.
    pub fn leftover(
        &self,
        setting: &Setting,
        place: usize,
        feeds: &[f64],
        area: &[Interval],
        bands: &[Interval],
    ) -> Leftover {
        let (frame, f, axes) = (setting.frame, self.function, self.variables.len());
        let (mut area, first) = (area.to_vec(), self.variables[0]);
        self.variables
            .iter()
            .zip(bands)
            .for_each(|(&v, &band)| area[v] = band + Interval::point(frame.point[v]));
        let (mut slopes, mut rises) = (vec![0.0_f64; axes], vec![0.0_f64; axes]);
        let (mut ranges, mut scratch) = (None::<[Interval; 2]>, Vec::new());
        let (mut read, mut all) = (setting.centre.clone(), setting.centre.clone());
        Samples::visit(setting.samples.coarse(f), frame.system.functions[f].bent(), &area, |at| {
            let [mut arguments, mut slope] = [[0.0; Schedule::MOST_AXES]; 2];
            for (a, &v) in self.variables.iter().enumerate() {
                arguments[a] = at[v] + self.shears[a] * (at[first] - frame.point[first]);
            }
            let own = self.bend(setting, &arguments, feeds, &mut read, &mut scratch);
            all.copy_from_slice(at);
            self.variables.iter().for_each(|&v| all[v] = read[v]);
            let whole = setting.remainder(f, &all, &mut scratch);
            if !(whole - own).is_finite() {
                return;
            }
            let now = [own, whole - own].map(Interval::point);
            ranges = Some(ranges.map_or(now, |[own, rest]| [own.hull(now[0]), rest.hull(now[1])]));

            for (&v, slope) in self.variables.iter().zip(&mut slope) {
                let step = 1e-3 * frame.scales[v] * (setting.centre[v] - read[v]).signum();
                read[v] += step;
                *slope = (setting.remainder(f, &read, &mut scratch) - own) / step;
                read[v] = all[v];
            }
            let weighed = |weights: &[f64]| weights.iter().zip(slope).map(|(a, b)| a * b).sum::<f64>();
            let passed = (1.0 - weighed(feeds)).max(LEAST_GAIN);
            for a in 0..axes {
                let along = if a == 0 { slope[0] + weighed(&self.shears) } else { slope[a] };
                (slopes[a], rises[a]) = (slopes[a].max(slope[a].abs()), rises[a].max(along.abs() / passed));
            }
        });
        let [own, rest] = ranges.unwrap_or([Interval::UNDEFINED; 2]);
        Leftover {
            values: own.grown(0.1 * own.radius()) * (1.0 / setting.bend_scales[place]),
            radius: rest.radius() + setting.table_errors[place],
            slopes,
            rises,
        }
    }

    /// The value that a schedule should have where its arguments are these, in their own units, or NaN.
    /// It leaves the variables that go with them in `at`. With an input among them, it solves an equation.
    pub fn bend(
        &self,
        setting: &Setting,
        arguments: &[f64],
        feeds: &[f64],
        at: &mut [f64],
        scratch: &mut Vec<f64>,
    ) -> f64 {
        let ranges = &setting.frame.ranges;
        let mut with = |bend: f64| {
            for ((&v, argument), feed) in self.variables.iter().zip(arguments).zip(feeds) {
                // A little beyond its range, a variable may still be needed, and is often still defined.
                let side = ranges[v].grown(0.05 * ranges[v].radius());
                at[v] = (argument + feed * bend).clamp(side.lo, side.hi);
            }
            let remainder = setting.remainder(self.function, at, scratch);
            if remainder.is_finite() {
                return remainder;
            }
            self.variables.iter().for_each(|&v| at[v] = at[v].clamp(ranges[v].lo, ranges[v].hi));
            setting.remainder(self.function, at, scratch)
        };
        let mut tried = [(0.0, with(0.0)); 2];
        if feeds.iter().all(|&feed| feed == 0.0) {
            return tried[0].1;
        }
        // By secants, with a bounded slope so that it stops short of a fold.
        for _ in 0..12 {
            let [(before, was), (last, is)] = tried;
            let slope = Some((is - was) / (last - before)).filter(|slope| slope.is_finite()).unwrap_or(0.0);
            let next = last + (is - last) / (1.0 - slope).max(LEAST_GAIN);
            if !next.is_finite() || (next - last).abs() <= 1e-6 * next.abs() {
                break;
            }
            tried = [tried[1], (next, with(next))];
        }
        tried[1].1
    }
}

/// An input is taken to have at least this share of its gain in the linear part.
const LEAST_GAIN: f64 = 0.1;
