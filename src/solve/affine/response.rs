//! The impulse responses of a loop, summed as the checker sums them but in strides that double.

use std::ops::Range;

use super::algebra::{Mat, beside, block, identity, solved};
use super::closed_loop::Loop;
use super::gauge::Subject;
use super::setting::Setting;

/// The sums end once the state's effect on the gauges is this share of their sizes.
const TAIL: f64 = 1e-4;
const MOST_DOUBLINGS: u32 = 20;

/// The gauges' ranges at some sample: all but the remainders' part, and the gain from each of those.
pub struct Stop {
    pub centres: Vec<f64>,
    pub radii: Vec<f64>,
    pub gains: Mat,
}

/// Each list has an entry for each input.
#[derive(Clone, Debug)]
pub struct Manners {
    /// The root mean square of an input under the most noise, as a share of its range.
    pub jitter: Vec<f64>,
    /// The energy of an input's answer to a pulse at itself. It grows with the loop's bandwidth.
    pub bandwidth: Vec<f64>,
    /// The absolute sum of that answer, which bounds the peak of the complementary sensitivity.
    pub peaking: Vec<f64>,
    /// The mean time of the states' answer to such pulses, in samples.
    pub lag: f64,
}

/// The sums over the samples so far, for each gauge and each of the loop's columns after its state.
struct Sums<'a> {
    closed: &'a Loop,
    signed: Mat,
    absolute: Mat,
    energy: Mat,
    /// For each signal: where each gauge comes to rest, and the sum of its distances from there.
    rest: Mat,
    unrest: Mat,
    /// The most that each signal moves in a period, as a share of half its range.
    steps: Vec<f64>,
}

/// The last stop is for all later samples. `None` if the loop does not settle.
pub fn respond(setting: &Setting, closed: &Loop, strides: u32) -> Option<(Vec<Stop>, Manners)> {
    let (n, gauges, width) = (closed.states(), closed.outputs.nrows(), closed.next.ncols());
    let mut sums = Sums::new(setting, closed)?;
    let is_state = |gauge: &usize| !matches!(setting.gauges[*gauge].subject, Subject::Variable(v) if v >= setting.frame.plant());
    let answers: Vec<(usize, usize)> = (0..gauges)
        .filter(is_state)
        .flat_map(|gauge| closed.probes.clone().map(move |probe| (gauge, probe)))
        .collect();
    let (mut mass, mut moment) = (f64::MIN_POSITIVE, 0.0);

    // One stride, and then the start, as one matrix.
    let mut stride = beside(&[&closed.next, &closed.start]);
    let (mut row, mut product) =
        (block(&closed.outputs, 0..gauges, 0..n), Mat::zeros(gauges, stride.ncols()));
    sums.add(&closed.outputs.as_slice()[gauges * n..], 1.0);
    let (mut stops, mut elapsed) = (Vec::new(), 0.0);
    for doublings in 0..=MOST_DOUBLINGS {
        let length = f64::from(1_u32 << doublings);
        for _ in 0..if doublings == 0 { 2 * strides } else { strides } {
            product.gemm(1.0, &row, &stride, 0.0);
            stops.push(sums.stop(&product.as_slice()[gauges * width..]));
            sums.pass(length);
            sums.add(&product.as_slice()[gauges * n..gauges * width], length);
            let answer =
                answers.iter().map(|&entry| product[entry].abs() / setting.gauges[entry.0].size).sum::<f64>();
            (mass, moment) = (mass + answer, moment + answer * (elapsed + length / 2.0));
            row.as_mut_slice().copy_from_slice(&product.as_slice()[..gauges * n]);
            elapsed += length;
        }
        let tail =
            row.iter().zip(setting.gauges.iter().cycle()).map(|(x, gauge)| x.abs() / gauge.size).sum::<f64>();
        if tail < TAIL {
            stops.push(sums.stop(&vec![0.0; gauges]));
            return Some((stops, sums.manners(setting, moment / mass)));
        }
        if tail.is_nan() || tail > 1e30 {
            break;
        }
        let twice = block(&stride, 0..n, 0..n) * block(&stride, 0..n, 0..width);
        let pushed = block(&twice, 0..n, n..width) + block(&stride, 0..n, n..width);
        stride = beside(&[&block(&twice, 0..n, 0..n), &pushed, &closed.start]);
    }
    None
}

impl<'a> Sums<'a> {
    fn new(setting: &Setting, closed: &'a Loop) -> Option<Self> {
        let (system, n, gauges) = (setting.frame.system, closed.states(), closed.outputs.nrows());
        let step = |signal: &crate::problem::Signal| {
            signal
                .slew
                .map_or(2.0, |slew| slew.value * system.tau.value / signal.values.outer().radius())
                .min(2.0)
        };
        let steps: Vec<f64> = system.problem.signals.iter().map(step).collect();
        let mut rest = block(&closed.outputs, 0..gauges, closed.signals.clone());
        if steps.iter().any(|&step| step < 2.0) {
            let state = solved(
                &(identity(n) - block(&closed.next, 0..n, 0..n)),
                &block(&closed.next, 0..n, closed.signals.clone()),
            )?;
            rest += block(&closed.outputs, 0..gauges, 0..n) * state;
        }
        let [signed, absolute, energy] = [(); 3].map(|()| Mat::zeros(gauges, closed.next.ncols() - n));
        Some(Self { closed, signed, absolute, energy, unrest: &rest * 0.0, rest, steps })
    }

    /// The entries of some of the loop's columns in one of the sums.
    fn columns<'s>(&self, sum: &'s Mat, columns: Range<usize>) -> &'s [f64] {
        let [first, end] =
            [columns.start, columns.end].map(|column| (column - self.closed.states()) * sum.nrows());
        &sum.as_slice()[first..end]
    }

    fn pass(&mut self, length: f64) {
        let stepped = self.columns(&self.signed, self.closed.signals.clone());
        let distances =
            stepped.iter().zip(self.rest.as_slice()).map(|(stepped, rest)| (stepped - rest).abs());
        self.unrest
            .as_mut_slice()
            .iter_mut()
            .zip(distances)
            .for_each(|(sum, distance)| *sum += distance * length);
    }

    fn add(&mut self, answers: &[f64], length: f64) {
        let sums = self
            .signed
            .as_mut_slice()
            .iter_mut()
            .zip(self.absolute.as_mut_slice())
            .zip(self.energy.as_mut_slice());
        let share = 1.0 / length;
        for (((signed, absolute), energy), answer) in sums.zip(answers) {
            (*signed, *absolute, *energy) =
                (*signed + answer, *absolute + answer.abs(), *energy + answer * answer * share);
        }
    }

    /// `started` is the answer to the start, with that to its middle first.
    fn stop(&self, started: &[f64]) -> Stop {
        let (gauges, closed) = (self.signed.nrows(), self.closed);
        let (mut radii, pushed) =
            (vec![0.0; gauges], self.columns(&self.absolute, closed.noises.start..closed.fixed.end));
        for column in pushed.chunks(gauges).chain(started.chunks(gauges).skip(1)) {
            radii.iter_mut().zip(column).for_each(|(radius, x)| *radius += x.abs());
        }
        for (j, &step) in self.steps.iter().enumerate() {
            for (gauge, radius) in radii.iter_mut().enumerate() {
                let (by_size, rest) = (self.absolute[(gauge, 1 + j)], self.rest[(gauge, j)]);
                let by_steps =
                    rest.abs() + (self.signed[(gauge, 1 + j)] - rest).abs() + step * self.unrest[(gauge, j)];
                *radius += if step < 2.0 { by_size.min(by_steps) } else { by_size };
            }
        }
        let centres = self
            .signed
            .as_slice()
            .iter()
            .zip(&started[..gauges])
            .map(|(pushed, started)| pushed + started)
            .collect();
        let gains = self.columns(&self.absolute, closed.fixed.end..closed.next.ncols());
        Stop { centres, radii, gains: Mat::from_column_slice(gauges, closed.bent.len(), gains) }
    }

    fn manners(&self, setting: &Setting, lag: f64) -> Manners {
        let (closed, frame) = (self.closed, setting.frame);
        let mut manners = Manners { jitter: Vec::new(), bandwidth: Vec::new(), peaking: Vec::new(), lag };
        for (v, probe) in frame.system.inputs.clone().zip(closed.probes.clone()) {
            let (gauge, scale) = (setting.gauge_of(v), frame.scales[v]);
            let noise = closed
                .noises
                .clone()
                .map(|column| self.energy[(gauge, column - closed.states())])
                .sum::<f64>();
            manners.jitter.push(noise.sqrt() / (2.0 * scale));
            manners.bandwidth.push(self.energy[(gauge, probe - closed.states())] / (scale * scale));
            manners.peaking.push(self.absolute[(gauge, probe - closed.states())] / scale);
        }
        manners
    }
}
