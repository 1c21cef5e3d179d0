//! All that the design of a law needs to know of one linearisation.

use super::Loss;
use super::algebra::{block, identity};
use super::feed_forward::FeedForward;
use super::fit::{self, Samples};
use super::frame::Frame;
use super::gauge::{self, Gauge, Subject};
use super::sampled::Sampled;
use crate::check::affine::Period;
use crate::machine::affine::Linearisation;
use crate::numeric::Interval;
use crate::problem::Measured;

pub struct Setting<'a> {
    pub frame: &'a Frame<'a>,
    pub samples: &'a Samples,
    pub linear: Linearisation,
    pub period: Period,
    /// Over the box that the linearisation was fitted to.
    pub remainders: Vec<Interval>,
    pub sampled: Sampled,
    pub gauges: Vec<Gauge>,
    pub feed_forward: FeedForward,
    /// The samples in which the loop should answer a push.
    pub pace: f64,
}

impl<'a> Setting<'a> {
    /// For runs that keep to about this box of all the variables.
    pub fn new(frame: &'a Frame, samples: &'a Samples, area: &[Interval]) -> Result<Self, Loss> {
        let system = frame.system;
        let linear = fit::linearisation(frame, area);
        let remainders = samples.remainders(system, &linear, area);
        let period = Period::new(system, &linear)
            .filter(|_| remainders.iter().all(|remainder| remainder.is_defined()));
        let period = period.ok_or(Loss::Overflow)?;
        let sampled = Sampled::new(frame, &linear, &period, &remainders);
        let gauges = gauge::gauges(frame, &linear, &remainders);
        let pace = if system.curves.is_empty() {
            plant_time(frame, &sampled, &gauges)
        } else {
            sampled.curve_time(frame)
        };
        if pace <= 0.0 {
            return Err(Loss::RestlessCurve);
        }
        let feed_forward = FeedForward::new(frame, &sampled, &gauges).ok_or(Loss::Overflow)?;
        Ok(Self {
            frame,
            samples,
            linear,
            period,
            remainders,
            sampled,
            gauges,
            feed_forward,
            pace: pace.max(3.0),
        })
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
