//! Schedules: tables of how far an equation is from its linear part, by which a law cancels that.
//!
//! A table is read at its *arguments*: the law's view of some variables. That of an input is what the law
//! would write with no table, and so may be that of a state through which the inputs act. As a set point crosses its range, the arguments move together, and
//! keep to a narrow *band*. So each is counted from a plane through the leading ones, and the table is sheared.

use super::band::{Band, is_given, trend};
use super::feed_forward::FeedForward;
use super::fit::Samples;
use super::frame::Frame;
use super::setting::Setting;
use super::tuning::Candidate;
use crate::machine::affine::Schedule;
use crate::numeric::Interval;

/// An equation gets a schedule if its remainder takes this share of the room at some limit.
const WORTH_A_SCHEDULE: f64 = 0.05;
const MOST_SCHEDULES: usize = 4;
/// The cells along each axis that are tried first, by the number of axes.
const CELLS: [u8; Schedule::MOST_AXES] = [24, 14, 8];
/// A sheared table has so many times that along its band, all told, and across it.
const SHEARED_CELLS: (f64, f64) = (3.0, 0.6);

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub function: usize,
    /// The variable that each axis stands for.
    pub variables: Vec<usize>,
    pub cells: u8,
    /// A state among them through which the inputs act, if its argument is what the law wants of it. The
    /// table then inverts the equation, as in backstepping, and does not feed on its own effect.
    pub steered: Option<usize>,
    /// With one, its leading variables come first.
    pub band: Option<Band>,
    /// For each argument, its slope at rest by each one before it.
    pub shears: Vec<Vec<f64>>,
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

/// What a schedule leaves of an equation's remainder over a box, from samples.
pub struct Leftover {
    /// The schedule's own values, in its scale.
    pub values: Interval,
    /// What is due to the variables that it does not read, and to its cells' size.
    pub radius: f64,
    /// The steepest slope of the remainder by each variable that it reads, and of the table along each axis.
    pub slopes: Vec<f64>,
    pub rises: Vec<f64>,
    /// For each axis, the values that it stands for.
    pub spans: Vec<Interval>,
}

impl Plan {
    fn new(frame: &Frame, function: usize, mut variables: Vec<usize>) -> Self {
        let band = Band::among(frame, &variables);
        variables.sort_by_key(|v| band.as_ref().is_none_or(|band| !band.leading.contains(v)));
        let (cells, shears) =
            (CELLS[variables.len() - 1], (0..variables.len()).map(|a| vec![0.0; a]).collect());
        Self { function, variables, cells, steered: None, band, shears }
    }

    /// The same plan with a steered state, if no input enters its equation.
    pub fn through_state(&self, frame: &Frame) -> Option<Self> {
        let (system, equation) = (frame.system, &frame.system.functions[self.function]);
        let is_matched = equation.reads().any(|v| system.inputs.contains(&v) || frame.written(v).is_some());
        let is_steered = |&v: &usize| v < frame.physical() && v != self.function && !is_given(frame, v);
        let steered = self.variables.iter().copied().find(is_steered).filter(|_| !is_matched)?;
        Some(Self { steered: Some(steered), ..self.clone() })
    }

    /// Whether the argument for a variable is what the law wants of it, and not what it is.
    pub fn is_fed(&self, frame: &Frame, variable: usize) -> bool {
        frame.system.inputs.contains(&variable) || self.steered == Some(variable)
    }

    fn leading(&self) -> usize {
        self.band.as_ref().map_or(0, |band| band.leading.len())
    }

    /// Finds the shears. With no table, the law would want each variable where the linear part rests.
    pub fn shear(&mut self, frame: &Frame, feed_forward: &FeedForward) {
        for a in self.leading()..self.variables.len() {
            let argument = |v: usize, rest: &[f64]| {
                if self.is_fed(frame, v) { feed_forward.at_rest(frame, v, rest) } else { rest[v] }
            };
            let shears = trend(frame, &self.variables[..self.leading()], &argument, &|rest| {
                argument(self.variables[a], rest)
            });
            self.shears[a][..shears.len()].copy_from_slice(&shears);
        }
    }

    pub fn cells_along(&self, axis: usize) -> u8 {
        let share = match self.leading() {
            0 => 1.0,
            leading if axis < leading => SHEARED_CELLS.0 / leading as f64,
            _ => SHEARED_CELLS.1,
        };
        (f64::from(self.cells) * share).ceil() as u8
    }

    /// About how far a table is from a remainder of this radius, as the checker bounds that.
    pub fn table_error(&self, radius: f64) -> f64 {
        4.0 * (1 + self.variables.len()) as f64 * radius / f64::from(self.cells_along(0)).powi(2)
    }

    /// `bands` has the deviation of each argument from its plane.
    pub fn leftover(
        &self,
        setting: &Setting,
        place: usize,
        feeds: &[f64],
        area: &[Interval],
        bands: &[Interval],
    ) -> Leftover {
        let (frame, f, axes) = (setting.frame, self.function, self.variables.len());
        let (mut area, mut spans) = (area.to_vec(), vec![None::<Interval>; axes]);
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
                let sheared = self.shears[a]
                    .iter()
                    .zip(&self.variables)
                    .map(|(shear, &b)| shear * (at[b] - frame.point[b]));
                arguments[a] = at[v] + sheared.sum::<f64>();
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
            let passed = (1.0 - feeds.iter().zip(slope).map(|(a, b)| a * b).sum::<f64>()).max(LEAST_GAIN);
            for a in 0..axes {
                let along =
                    slope[a] + (a + 1..axes).map(|later| self.shears[later][a] * slope[later]).sum::<f64>();
                let value = Interval::point(arguments[a] + feeds[a] * own);
                spans[a] = Some(spans[a].map_or(value, |span| span.hull(value)));
                (slopes[a], rises[a]) = (slopes[a].max(slope[a].abs()), rises[a].max(along.abs() / passed));
            }
        });
        let [own, rest] = ranges.unwrap_or([Interval::UNDEFINED; 2]);
        Leftover {
            values: own.grown(0.1 * own.radius()) * (1.0 / setting.bend_scales[place]),
            radius: rest.radius() + setting.table_errors[place],
            slopes,
            rises,
            spans: spans.into_iter().map(|span| span.unwrap_or(Interval::UNDEFINED)).collect(),
        }
    }

    /// The value that a schedule should have where its arguments are these, in their own units, or NaN.
    /// It leaves the variables that go with them in `at`. With a feed, it solves an equation.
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

/// What is fed is taken to have at least this share of its gain in the linear part.
const LEAST_GAIN: f64 = 0.1;
