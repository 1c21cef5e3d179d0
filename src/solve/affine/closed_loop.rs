//! A design in the loop with the linearised system, in plain floating point.

use std::ops::Range;

use super::algebra::{Mat, beside, block, from_rows, selector, stack};
use super::design::Design;
use super::gauge::Subject;
use super::sampled::Push;
use super::setting::Setting;

/// Its rows are over `[state | 1 | signals | probes | noises | fixed pushes | remainders]`, where
/// the state is the system's and then the memory. A probe adds to an input unknown to the law.
/// Each column after the 1 may be anywhere from -1 to 1, but a remainder is in its own units.
pub struct Loop {
    pub next: Mat,
    /// A row for each gauge.
    pub outputs: Mat,
    /// The state at the start: its middle, and then how far each unknown moves it.
    pub start: Mat,
    pub signals: Range<usize>,
    pub probes: Range<usize>,
    pub noises: Range<usize>,
    pub fixed: Range<usize>,
    /// The function of each of the last columns.
    pub bent: Vec<usize>,
}

impl Loop {
    pub fn new(setting: &Setting, design: &Design) -> Self {
        let (frame, sampled, system) = (setting.frame, &setting.sampled, setting.frame.system);
        let (n, p, m, r) =
            (system.states(), sampled.measured.nrows(), system.inputs.len(), system.signals.len());
        let states = n + design.update.nrows();
        let bent: Vec<usize> =
            (0..system.functions.len()).filter(|&f| !system.functions[f].bent().is_empty()).collect();
        let signals = states + 1..states + 1 + r;
        let probes = signals.end..signals.end + m;
        let noises = probes.end..probes.end + p + r;
        let fixed = noises.end
            ..noises.end
                + sampled.push_kinds.iter().filter(|kind| !matches!(kind, Push::Remainder(_))).count();
        let width = fixed.end + bent.len();
        let remainder = |f: usize| bent.binary_search(&f).ok().map(|place| fixed.end + place);

        let (now, one) = (selector(0..n, width), selector(states..states + 1, width));
        let mut signal = selector(signals.clone(), width);
        for (j, v) in system.signals.clone().enumerate() {
            signal[(j, signals.start + j)] = frame.ranges[v].width() / 2.0 / frame.scales[v];
        }
        let (mut measured, mut passed) = (&sampled.measured * &now, signal.clone());
        for entry in 0..p {
            measured[(entry, noises.start + entry)] = setting.noise(entry);
            if let Some(column) = setting.sensor(entry).and_then(remainder) {
                measured[(entry, column)] = 1.0 / sampled.measured_scales[entry];
            }
        }
        for (j, v) in system.signals.clone().enumerate() {
            passed[(j, noises.start + p + j)] = system.problem.signals[j].noise / frame.scales[v];
        }
        let seen = stack(&[&one, &measured, &passed, &selector(n..states, width)]);
        let inputs = block(&design.output, 0..m, 0..seen.nrows()) * &seen;

        let mut next =
            &sampled.next * stack(&[&now, &(&inputs + selector(probes.clone(), width)), &signal, &one]);
        let rows: Vec<Vec<f64>> = setting.gauges.iter().map(|gauge| gauge.row.clone()).collect();
        let mut outputs = from_rows(&rows, sampled.next.ncols()) * stack(&[&now, &inputs, &signal, &one]);
        for (k, &kind) in sampled.push_kinds.iter().enumerate() {
            let column =
                if let Push::Remainder(f) = kind { remainder(f).unwrap_or(k) } else { fixed.start + k };
            next.column_mut(column).copy_from(&sampled.pushes.column(k));
        }
        for (row, gauge) in setting.gauges.iter().enumerate() {
            let Subject::Function(f) = gauge.subject else { continue };
            remainder(f).into_iter().for_each(|column| outputs[(row, column)] = 1.0);
            for (k, v) in system.disturbances.clone().enumerate() {
                outputs[(row, fixed.start + k)] =
                    setting.linear.slopes[(f, v)] * frame.ranges[v].width() / 2.0;
            }
        }
        let next = stack(&[&next, &(&design.update * stack(&[&seen, &inputs]))]);
        Self { next, outputs, start: start(setting, design), signals, probes, noises, fixed, bent }
    }

    pub fn states(&self) -> usize {
        self.next.nrows()
    }
}

/// As the checker has it: `start` accepts `init` grown by the noise, and the state may be as far again.
fn start(setting: &Setting, design: &Design) -> Mat {
    let (frame, system, measured) = (setting.frame, setting.frame.system, &setting.sampled.measured);
    let (n, p) = (frame.physical(), measured.nrows());
    let (mut states, mut errors) = (Mat::zeros(system.states(), 1 + n + p), Mat::zeros(p, 1 + n + p));
    for i in 0..frame.plant() {
        states[(i, 0)] = (system.init[i].mid() - frame.point[i]) / frame.scales[i];
    }
    for i in 0..n {
        states[(i, 1 + i)] = (system.init[i].radius() + system.problem.states[i].noise) / frame.scales[i];
    }
    for entry in 0..p {
        let bend = setting
            .sensor(entry)
            .map(|f| setting.remainders[f].radius() / setting.sampled.measured_scales[entry]);
        errors[(entry, 1 + n + entry)] = setting.noise(entry) + bend.unwrap_or(0.0);
        if bend.is_none() {
            (0..n).for_each(|i| states[(i, 1 + n + entry)] = -measured[(entry, i)] * setting.noise(entry));
        }
    }
    for curve in frame.plant()..system.states() {
        let tracked = system.plant_state(curve);
        if !system.is_rate(curve) {
            states.set_row(curve, &states.row(tracked).into_owned());
            states[(curve, 0)] += frame.point[tracked] / frame.scales[curve];
        }
        states[(curve, 0)] -= frame.point[curve] / frame.scales[curve];
    }
    let seen =
        stack(&[&beside(&[&Mat::repeat(1, 1, 1.0), &Mat::zeros(1, n + p)]), &(measured * &states + errors)]);
    stack(&[&states, &(block(&design.start, 0..design.start.nrows(), 0..1 + p) * seen)])
}
