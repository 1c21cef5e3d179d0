//! All that the design of a law needs to know of one linearisation.

use super::Loss;
use super::algebra::{block, identity};
use super::feed_forward::FeedForward;
use super::fit::{self, Samples};
use super::frame::Frame;
use super::gauge::{self, Gauge, Subject};
use super::sampled::{Rows, Sampled};
use super::schedule::Plan;
use crate::check::affine::Period;
use crate::machine::affine::Linearisation;
use crate::numeric::Interval;
use crate::problem::Measured;

pub struct Setting<'a> {
    pub frame: &'a Frame<'a>,
    pub samples: &'a Samples,
    pub has_lead_in: bool,
    pub plans: Vec<Plan>,
    pub linear: Linearisation,
    pub period: Period,
    /// The middle of the box that the linearisation was fitted to, and the remainders over that box.
    pub centre: Vec<f64>,
    pub remainders: Vec<Interval>,
    /// For each schedule: the size of its values, and about how far its table is from exact.
    pub bend_scales: Vec<f64>,
    pub table_errors: Vec<f64>,
    pub sampled: Sampled,
    pub gauges: Vec<Gauge>,
    pub feed_forward: FeedForward,
    /// The samples in which the loop should answer a push.
    pub pace: f64,
}

/// What a setting is made for.
pub struct Fitting {
    /// About the box of all variables that runs keep to after any lead-in, and that with the lead-in.
    pub area: Vec<Interval>,
    pub reach: Vec<Interval>,
    pub plans: Vec<Plan>,
    pub has_lead_in: bool,
}

impl<'a> Setting<'a> {
    pub fn new(frame: &'a Frame, samples: &'a Samples, fitting: Fitting) -> Result<Self, Loss> {
        let (system, Fitting { area, reach, mut plans, has_lead_in }) = (frame.system, fitting);
        let linear = fit::linearisation(frame, &area, &plans);
        let remainders: Vec<Interval> =
            (0..system.functions.len()).map(|f| samples.remainder(system, &linear, f, &area)).collect();
        let period = Period::new(system, &linear)
            .filter(|_| remainders.iter().all(|remainder| remainder.is_defined()));
        let period = period.ok_or(Loss::Overflow)?;
        let scale = |plan: &Plan| {
            samples
                .remainder(system, &linear, plan.function, &reach)
                .radius()
                .max(1e-6 * frame.spread(plan.function))
        };
        let bend_scales: Vec<f64> = plans.iter().map(scale).collect();
        let table_errors =
            plans.iter().zip(&bend_scales).map(|(plan, &scale)| plan.table_error(scale)).collect();

        let rows = Rows {
            frame,
            linear: &linear,
            remainders: &remainders,
            plans: &plans,
            bend_scales: &bend_scales,
        };
        let (sampled, gauges) = (Sampled::new(rows, &period), gauge::gauges(rows, has_lead_in));
        let pace = if system.curves.is_empty() {
            plant_time(frame, &sampled, &gauges)
        } else {
            sampled.curve_time(frame)
        };
        if pace <= 0.0 {
            return Err(Loss::RestlessCurve);
        }
        let feed_forward = FeedForward::new(frame, &sampled, &gauges).ok_or(Loss::Overflow)?;
        plans.iter_mut().for_each(|plan| plan.shear(frame, &feed_forward));
        let pace = system.deadlines().fold(pace, |pace, first| pace.min(first as f64)).max(3.0);
        let centre = area.iter().map(|side| side.mid()).collect();
        Ok(Self {
            frame,
            samples,
            has_lead_in,
            plans,
            linear,
            period,
            centre,
            remainders,
            bend_scales,
            table_errors,
            sampled,
            gauges,
            feed_forward,
            pace,
        })
    }

    pub fn set_cells(&mut self, schedule: usize, cells: u8) {
        self.plans[schedule].cells = cells;
        self.table_errors[schedule] = self.plans[schedule].table_error(self.bend_scales[schedule]);
    }

    /// A function at a point, less all that the sampled system has of it.
    pub fn remainder(&self, function: usize, at: &[f64], scratch: &mut Vec<f64>) -> f64 {
        let terms = self.linear.slopes.row(function).iter().zip(at).zip(&self.linear.point);
        let linear = terms.map(|((slope, at), point)| slope * (at - point)).sum::<f64>();
        self.frame.system.functions[function].at(at, scratch) - linear - self.remainders[function].mid()
    }

    /// The place of the gauge of one of the plant's own states, or of an input.
    pub fn gauge_of(&self, variable: usize) -> usize {
        self.gauges.iter().take_while(|gauge| gauge.subject != Subject::Variable(variable)).count()
    }

    /// The bound on the error of an entry of the measurement, in its scale.
    pub fn noise(&self, entry: usize) -> f64 {
        let problem = &self.frame.system.problem;
        let noise = match problem.measured[entry] {
            Measured::State(i) => problem.states[i].noise,
            Measured::Sensor(k) => problem.sensors[k].noise,
        };
        noise / self.sampled.measured_scales[entry]
    }

    /// The function of an entry of the measurement, if it is a sensor.
    pub fn sensor(&self, entry: usize) -> Option<usize> {
        let system = self.frame.system;
        match system.problem.measured[entry] {
            Measured::State(_) => None,
            Measured::Sensor(k) => Some(system.states() + k),
        }
    }
}

/// Twice the samples in which full inputs move each gauge by half its size, or half as far as
/// they ever do.
fn plant_time(frame: &Frame, sampled: &Sampled, gauges: &[Gauge]) -> f64 {
    let n = frame.plant();
    let (mut power, inputs) =
        (block(&sampled.next, 0..n, 0..n), block(&sampled.next, 0..n, frame.system.inputs.clone()));
    let (mut sum, mut moves) = (identity(n), Vec::new());
    for _ in 0..16 {
        let moved = &sum * &inputs;
        let share = |gauge: &Gauge| {
            let by_input = |j: usize| (0..n).map(|i| gauge.row[i] * moved[(i, j)]).sum::<f64>().abs();
            (0..inputs.ncols()).map(by_input).sum::<f64>() / gauge.size
        };
        moves.push(gauges.iter().map(share).collect::<Vec<f64>>());
        (sum, power) = (&sum + &power * &sum, &power * &power);
    }
    let doublings = |gauge: usize| {
        let enough = moves.iter().map(|moved| moved[gauge] / 2.0).fold(0.0, f64::max).min(0.5);
        moves.iter().position(|moved| moved[gauge] >= enough).unwrap_or(0)
    };
    2.0 * f64::from(1_u32 << (0..gauges.len()).map(doublings).max().unwrap_or(0))
}
