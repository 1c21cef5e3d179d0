//! The impulse responses of a loop, summed as the checker sums them but in strides that double.

use std::ops::Range;

use super::algebra::{Mat, beside, block, identity, solved};
use super::closed_loop::Loop;
use super::gauge::Subject;
use super::setting::Setting;

/// The sums end once the state's effect on the gauges is this share of their sizes.
const TAIL: f64 = 1e-4;
const MOST_DOUBLINGS: u32 = 20;

/// The outputs' ranges at some sample, but for the part of the remainders and the schedules.
pub struct Stop {
    pub sample: f64,
    pub centres: Vec<f64>,
    pub radii: Vec<f64>,
    /// The part of the radii that is due to noise and disturbances.
    pub pushed: Vec<f64>,
    /// And that which is due to noise alone.
    pub noisy: Vec<f64>,
    /// The gain from each remainder, and from the excess of each clamp.
    pub gains: Mat,
    pub by_excess: Mat,
    /// For each schedule in turn, the answer of each output.
    pub bends: Vec<Answer>,
}

/// An output's answer to something that may have a bound on its steps as well as on its size.
#[derive(Clone, Copy)]
pub struct Answer {
    by_size: f64,
    by_step: f64,
    /// To a unit that has stood for ever, and how far from that one that has stood since the start still is.
    rest: f64,
    unrest: f64,
}

impl Answer {
    /// The middle and the radius of the output, for these values at all times and at the start.
    pub fn range(self, values: [f64; 2], opening: [f64; 2], step: f64) -> (f64, f64) {
        let ([middle, size], [first, first_size]) = (values, opening);
        let by_steps = size * self.rest.abs() + first_size * self.unrest.abs() + step * self.by_step;
        if by_steps < size * self.by_size {
            (middle * self.rest + first * self.unrest, by_steps)
        } else {
            (middle * (self.rest + self.unrest), size * self.by_size)
        }
    }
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
    /// The mean time of the tracked errors' answer, or else the states',
    /// to such pulses, in samples.
    pub lag: f64,
    /// The samples in which every answer dies out.
    pub duration: f64,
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

/// The last stop is for all later samples. `None` if the loop does not settle within about
/// `horizon` samples.
pub fn respond(setting: &Setting, closed: &Loop, strides: u32, horizon: f64) -> Option<(Vec<Stop>, Manners)> {
    let (n, gauges, width) = (closed.states(), closed.outputs.nrows(), closed.next.ncols());
    let mut sums = Sums::new(setting, closed)?;
    let is_state = |gauge: &usize| match setting.gauges[*gauge].subject {
        Subject::Error => true,
        subject => {
            setting.frame.system.curves.is_empty()
                && !matches!(subject, Subject::Variable(v) if v >= setting.frame.plant())
        }
    };
    let answers: Vec<(usize, usize)> = (0..setting.gauges.len())
        .filter(is_state)
        .flat_map(|gauge| closed.probes.clone().map(move |probe| (gauge, probe)))
        .collect();
    let (mut mass, mut moment) = (f64::MIN_POSITIVE, 0.0);

    // One stride, and then the start, as one matrix.
    let start = if setting.has_lead_in { Mat::zeros(n, 1) } else { closed.start.clone() };
    let mut stride = beside(&[&closed.next, &start]);
    let (mut row, mut product) =
        (block(&closed.outputs, 0..gauges, 0..n), Mat::zeros(gauges, stride.ncols()));
    sums.add(&closed.outputs.as_slice()[gauges * n..], 1.0);
    let (mut stops, mut elapsed) = (Vec::new(), 0.0);
    for doublings in 0..=MOST_DOUBLINGS {
        let length = f64::from(1_u32 << doublings);
        for _ in 0..if doublings == 0 { 2 * strides } else { strides } {
            product.gemm(1.0, &row, &stride, 0.0);
            stops.push(sums.stop(elapsed, &product.as_slice()[gauges * width..]));
            sums.pass(length);
            sums.add(&product.as_slice()[gauges * n..gauges * width], length);
            let answer =
                answers.iter().map(|&entry| product[entry].abs() / setting.gauges[entry.0].size).sum::<f64>();
            (mass, moment) = (mass + answer, moment + answer * (elapsed + length / 2.0));
            row.as_mut_slice().copy_from_slice(&product.as_slice()[..gauges * n]);
            elapsed += length;
        }
        let tail = row.iter().zip(closed.sizes.iter().cycle()).map(|(x, size)| x.abs() / size).sum::<f64>();
        if tail < TAIL {
            stops.push(sums.stop(elapsed, &vec![0.0; gauges]));
            return Some((stops, sums.manners(setting, moment / mass, elapsed)));
        }
        if tail.is_nan() || tail > 1e30 || elapsed > horizon {
            break;
        }
        let twice = block(&stride, 0..n, 0..n) * block(&stride, 0..n, 0..width);
        let pushed = block(&twice, 0..n, n..width) + block(&stride, 0..n, n..width);
        stride = beside(&[&block(&twice, 0..n, 0..n), &pushed, &start]);
    }
    None
}

impl<'a> Sums<'a> {
    fn new(setting: &Setting, closed: &'a Loop) -> Option<Self> {
        let (system, n, gauges) = (setting.frame.system, closed.states(), closed.outputs.nrows());
        let step = |v: usize| setting.frame.signal_step(v).map_or(0.0, |step| step / setting.frame.scales[v]);
        let steps: Vec<f64> = system
            .signals
            .clone()
            .chain(system.constants.iter().copied())
            .chain(system.unknown_constants())
            .map(step)
            .collect();
        let driving = closed.signals.start..closed.bends.end;
        let mut rest = block(&closed.outputs, 0..gauges, driving.clone());
        if steps.iter().any(|&step| step < 1.9) || !closed.bends.is_empty() {
            let state = solved(
                &(identity(n) - block(&closed.next, 0..n, 0..n)),
                &block(&closed.next, 0..n, driving),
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
        let stepped = self.columns(&self.signed, self.closed.signals.start..self.closed.bends.end);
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
    fn stop(&self, sample: f64, started: &[f64]) -> Stop {
        let (gauges, closed) = (self.signed.nrows(), self.closed);
        let add = |mut sums: Vec<f64>, column: &[f64]| {
            sums.iter_mut().zip(column).for_each(|(sum, x)| *sum += x.abs());
            sums
        };
        let noisy =
            self.columns(&self.absolute, closed.noises.clone()).chunks(gauges).fold(vec![0.0; gauges], add);
        let pushed =
            self.columns(&self.absolute, closed.fixed.clone()).chunks(gauges).fold(noisy.clone(), add);
        let mut radii = started.chunks(gauges).skip(1).fold(pushed.clone(), add);
        // The entries of each signal and each schedule in turn, after those of the 1.
        let answer = |entry: usize| {
            let (rest, stepped) = (self.rest[entry], self.signed[gauges + entry]);
            Answer {
                by_size: self.absolute[gauges + entry],

                by_step: self.unrest[entry],
                rest,
                unrest: stepped - rest,
            }
        };
        for (j, &step) in self.steps.iter().enumerate() {
            radii.iter_mut().enumerate().for_each(|(gauge, radius)| {
                *radius += answer(j * gauges + gauge).range([0.0, 1.0], [0.0, 1.0], step).1
            });
        }
        let bends = (self.steps.len() * gauges..self.rest.len()).map(answer).collect();
        let centres = self
            .signed
            .as_slice()
            .iter()
            .zip(&started[..gauges])
            .map(|(pushed, started)| pushed + started)
            .collect();
        let gains = Mat::from_column_slice(
            gauges,
            closed.bent.len(),
            self.columns(&self.absolute, closed.fixed.end..closed.excesses.start),
        );
        let by_excess = Mat::from_column_slice(
            gauges,
            closed.excesses.len(),
            self.columns(&self.absolute, closed.excesses.clone()),
        );
        Stop { sample, centres, radii, pushed, noisy, gains, by_excess, bends }
    }

    fn manners(&self, setting: &Setting, lag: f64, duration: f64) -> Manners {
        let (closed, frame) = (self.closed, setting.frame);
        let mut manners =
            Manners { jitter: Vec::new(), bandwidth: Vec::new(), peaking: Vec::new(), lag, duration };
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
