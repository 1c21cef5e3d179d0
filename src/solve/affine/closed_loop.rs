//! A design in the loop with the linearised system, in plain floating point.

use std::ops::Range;

use super::algebra::{Mat, beside, block, from_rows, selector, stack};
use super::design::Design;
use super::gauge::Subject;
use super::sampled::Push;
use super::setting::Setting;

/// Its rows are over `[state | 1 | signals | bends | probes | noises | fixed pushes | remainders |
/// excesses]`, where the state is the system's and then the memory. The signals end with the states
/// that never change and the unknown constants. A probe adds to an input unknown to the law, and an excess is what a clamp
/// adds. A signal, a noise or a fixed push may be anywhere from -1 to 1.
pub struct Loop {
    pub next: Mat,
    /// A row for each gauge. Then, for each axis of each schedule: its lag at this sample and at the
    /// next, the motion of its argument between the two, and that argument. The last two count from the
    /// line of any shear. Then each integrator, so that one with next to no effect still counts as slow.
    pub outputs: Mat,
    /// How large a deviation of each output is large.
    pub sizes: Vec<f64>,
    /// The system's states, inputs and signals, and the argument of each axis, in the frame's units.
    pub variables: Mat,
    pub arguments: Mat,
    /// For each axis, how far signals and noise move its argument in a period, besides its motion.
    pub jumps: Vec<f64>,
    /// The state at the start: its middle, and then how far each unknown moves it.
    pub start: Mat,
    pub signals: Range<usize>,
    pub bends: Range<usize>,
    pub probes: Range<usize>,
    pub noises: Range<usize>,
    pub fixed: Range<usize>,
    /// The function of each remainder.
    pub bent: Vec<usize>,
    pub excesses: Range<usize>,
}

/// The outputs of a loop for each axis of a schedule.
pub const PER_AXIS: usize = 4;

impl Loop {
    pub fn new(setting: &Setting, design: &Design) -> Self {
        let (frame, sampled, system) = (setting.frame, &setting.sampled, setting.frame.system);
        let (n, p, m, r) =
            (system.states(), sampled.measured.nrows(), system.inputs.len(), system.signals.len());
        let states = n + design.update.nrows();
        let bent: Vec<usize> =
            (0..system.functions.len()).filter(|&f| !system.functions[f].bent().is_empty()).collect();
        let mut width = states + 1;
        let is_fixed = |kind: &&Push| !matches!(kind, Push::Remainder(_));
        let counts = [
            r + system.constants.len() + system.unknown_constants().count(),
            setting.plans.len(),
            m,
            p + r,
            sampled.push_kinds.iter().filter(is_fixed).count(),
            bent.len(),
            m,
        ];
        let [signals, bends, probes, noises, fixed, remainders, excesses] = counts.map(|count| {
            width += count;
            width - count..width
        });
        let remainder = |f: usize| bent.binary_search(&f).ok().map(|place| remainders.start + place);

        let (mut now, one, bend) =
            (selector(0..n, width), selector(states..states + 1, width), selector(bends.clone(), width));
        let first_unknown = signals.start + r + system.constants.len();
        let mut signal = selector(signals.start..first_unknown, width);
        for (j, v) in system.signals.clone().enumerate() {
            signal[(j, signals.start + j)] = frame.ranges[v].width() / 2.0 / frame.scales[v];
        }
        for (j, &i) in (r..).zip(&system.constants) {
            let values =
                system.init[i].grown(2.0 * system.problem.states[i].noise).tightened(frame.ranges[i]);
            signal[(j, signals.start + j)] = values.reach(frame.point[i]) / frame.scales[i];
            now.set_row(i, &signal.row(j));
        }
        let (mut measured, mut passed) = (&sampled.measured * &now, block(&signal, 0..r, 0..width));
        for entry in 0..p {
            measured[(entry, noises.start + entry)] = setting.noise(entry);
            if let Some(column) = setting.sensor(entry).and_then(remainder) {
                measured[(entry, column)] = 1.0 / sampled.measured_scales[entry];
            }
        }
        for (j, v) in system.signals.clone().enumerate() {
            passed[(j, noises.start + p + j)] = system.problem.signals[j].noise / frame.scales[v];
        }
        let seen = stack(&[&one, &measured, &passed, &selector(n..states, width), &bend]);
        let of_seen = |rows: &Mat| block(rows, 0..rows.nrows(), 0..seen.nrows()) * &seen;
        let inputs = of_seen(&design.output) + selector(excesses.clone(), width);
        let known = stack(&[&now, &inputs, &signal, &bend, &one]);

        let mut next = &sampled.next * &known;
        next.columns_mut(probes.start, m).copy_from(&sampled.next.columns(n, m));
        let rows: Vec<Vec<f64>> = setting.gauges.iter().map(|gauge| gauge.row.clone()).collect();
        let mut gauges = from_rows(&rows, sampled.next.ncols()) * &known;
        for (k, &kind) in sampled.push_kinds.iter().enumerate() {
            let column =
                if let Push::Remainder(f) = kind { remainder(f).unwrap_or(k) } else { fixed.start + k };
            next.column_mut(column).copy_from(&sampled.pushes.column(k));
        }
        for (row, gauge) in setting.gauges.iter().enumerate() {
            let Subject::Function(f) = gauge.subject else { continue };
            remainder(f).into_iter().for_each(|column| gauges[(row, column)] = 1.0);
            for (k, v) in system.disturbances.clone().enumerate() {
                gauges[(row, fixed.start + k)] =
                    setting.linear.slopes[(f, v)] * frame.ranges[v].width() / 2.0;
            }
        }

        for (column, v) in (first_unknown..).zip(system.unknown_constants()) {
            let as_push = fixed.start + v - system.disturbances.start;
            [&mut next, &mut gauges].into_iter().for_each(|rows| rows.swap_columns(column, as_push));
        }

        let (variables, arguments) =
            (block(&known, 0..system.signals.end, 0..width), of_seen(&design.arguments));
        let mut sizes: Vec<f64> = setting.gauges.iter().map(|gauge| gauge.size).collect();
        let mut outputs = vec![gauges];
        let next = stack(&[&next, &(&design.update * stack(&[&seen, &inputs]))]);
        let motion = &next - selector(0..states, width);
        let (mut axes, mut jumps) = (0.., Vec::new());
        for (k, (plan, feeds)) in setting.plans.iter().zip(&design.feeds).enumerate() {
            let mut earlier: Vec<Mat> = Vec::new();
            for (a, (&v, axis)) in plan.variables.iter().zip(&mut axes).enumerate() {
                let row = |matrix: &Mat, i: usize| block(matrix, i..i + 1, 0..width) * frame.scales[v];
                let argument = row(&arguments, axis);
                let stands_for =
                    &argument + block(&bend, k..k + 1, 0..width) * (feeds[a] * setting.bend_scales[k]);
                let at_end = row(if setting.period.flowing.contains(&v) { &next } else { &variables }, v);
                let across = earlier
                    .iter()
                    .zip(&plan.shears[a])
                    .fold(argument.clone(), |rest, (other, &shear)| rest - other * shear);
                earlier.push(argument);
                let by_signal = |(column, v): (usize, usize)| {
                    across[column].abs() * frame.signal_step(v).unwrap_or(0.0) / frame.scales[v]
                };
                let by_signals = signals.clone().zip(system.signals.clone()).map(by_signal).sum::<f64>();
                jumps.push(by_signals + 2.0 * noises.clone().map(|column| across[column].abs()).sum::<f64>());
                let moved = block(&across, 0..1, 0..states) * &motion;
                // The checker allows for the pushes of a whole period at every moment of it.
                let (mut at_start, pushes) = (row(&variables, v), fixed.start..excesses.start);
                pushes.for_each(|column| at_start[column] = at_end[column]);
                outputs.extend([at_start - &stands_for, at_end - &stands_for, moved, across]);
                sizes.extend([frame.scales[v]; PER_AXIS]);
            }
        }
        outputs.push(selector(states - design.integrators..states, width));
        sizes.resize(sizes.len() + design.integrators, 1.0);
        let (outputs, start) = (stack(&outputs.iter().collect::<Vec<&Mat>>()), start(setting, design));
        Self {
            next,
            outputs,
            sizes,
            variables,
            arguments,
            jumps,
            start,
            signals,
            bends,
            probes,
            noises,
            fixed,
            bent,
            excesses,
        }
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
