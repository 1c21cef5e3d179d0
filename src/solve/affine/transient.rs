//! A quick estimate of the way from `init` to rest, by simulating a few runs. It sees the clamps and
//! the equations as they are along the way, which no single linearisation does.

use super::algebra::Mat;
use super::closed_loop::Loop;
use super::design::Design;
use super::setting::Setting;
use crate::numeric::Interval;

/// The samples of all runs together.
const MOST_SAMPLES: usize = 1600;

/// For each of the loop's outputs: its range after the first sample, with `pushed` added as the loop takes `lag`
/// samples to feel it. `None` if a run blows up.
pub fn transient(
    setting: &Setting,
    design: &Design,
    closed: &Loop,
    pushed: &[f64],
    lag: f64,
) -> Option<Vec<Interval>> {
    let frame = setting.frame;
    // The two states that start furthest apart take both ends. So do the signals, all together.
    let mut widest: Vec<usize> = (0..frame.physical()).collect();
    let width = |i: usize| frame.system.init[i].width() / frame.scales[i];
    widest.sort_by(|&a, &b| width(b).total_cmp(&width(a)));
    let ends = widest.iter().take(2).filter(|&&i| width(i) > 0.01).count();
    let runs = 1 << (ends + usize::from(!closed.signals.is_empty()));
    let longest = frame
        .system
        .deadlines()
        .fold(6 * setting.pace as usize, |longest, first| longest.max(2 * first as usize));
    let samples = (MOST_SAMPLES / runs).min(longest);

    let mut reached: Vec<Option<Interval>> = vec![None; pushed.len()];
    for run in 0..runs {
        let sign = |bit: usize| if run >> bit & 1 == 1 { 1.0 } else { -1.0 };
        let mut corner = Mat::zeros(closed.start.ncols(), 1);
        corner[0] = 1.0;
        widest.iter().enumerate().for_each(|(rank, &i)| corner[1 + i] = sign(rank % ends.max(1)));
        let mut run = Run::new(setting, design, closed, &(&closed.start * &corner));
        let system = frame.system;
        let given =
            system.signals.clone().chain(system.constants.iter().copied()).chain(system.unknown_constants());
        for (v, column) in given.zip(closed.signals.clone()) {
            run.columns[column] = if v < system.states() { corner[1 + v] } else { sign(ends) };
            run.at[v] += run.columns[column] * frame.ranges[v].width() / 2.0;
        }
        for sample in 0..samples {
            let share = ((sample as f64 + 1.0) / lag).min(1.0);
            // Where the runs end before a deadline, their last sample stands for it.
            let counts = |k: &usize| {
                let from = setting.gauges.get(*k).and_then(|gauge| gauge.from);
                from.is_none_or(|first| sample as u64 >= first || sample + 1 == samples)
            };
            let values = run.step();
            for k in (0..pushed.len()).filter(counts) {
                let (reached, value, pushed) = (&mut reached[k], &values[k], pushed[k]);
                let now = Some(Interval::around(*value, pushed * share)).filter(|now| now.is_defined())?;
                *reached = Some(reached.map_or(now, |before| before.hull(now)));
            }
        }
    }
    reached.into_iter().collect()
}

struct Run<'a> {
    setting: &'a Setting<'a>,
    design: &'a Design,
    closed: &'a Loop,
    /// A value for each of the loop's columns.
    columns: Vec<f64>,
    /// The system's variables, in their own units.
    at: Vec<f64>,
    outputs: Vec<f64>,
    next: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Run<'a> {
    fn new(setting: &'a Setting, design: &'a Design, closed: &'a Loop, state: &Mat) -> Self {
        let mut columns = [state.as_slice(), &[1.0]].concat();
        columns.resize(closed.next.ncols(), 0.0);
        let (outputs, next) = (vec![0.0; closed.outputs.nrows()], vec![0.0; closed.states()]);
        Self {
            setting,
            design,
            closed,
            columns,
            at: setting.frame.point.clone(),
            outputs,
            next,
            scratch: Vec::new(),
        }
    }

    /// Gives the outputs at this sample, and moves on to the next.
    fn step(&mut self) -> &[f64] {
        let (setting, closed, frame) = (self.setting, self.closed, self.setting.frame);
        let system = frame.system;
        self.columns[closed.bends.start..].fill(0.0);
        self.read(0..system.states());
        self.read(system.signals.clone());
        self.take_remainders(|function| function >= system.states());

        let mut axes = 0..;
        for ((plan, feeds), (column, scale)) in
            setting.plans.iter().zip(&self.design.feeds).zip(closed.bends.clone().zip(&setting.bend_scales))
        {
            let argument = |(&v, axis): (&usize, usize)| {
                frame.point[v] + frame.scales[v] * dot(&closed.arguments, axis, &self.columns)
            };
            let arguments: Vec<f64> = plan.variables.iter().zip(&mut axes).map(argument).collect();
            let bend = plan.bend(setting, &arguments, feeds, &mut setting.centre.clone(), &mut self.scratch);
            self.columns[column] = if bend.is_finite() { bend / scale } else { 0.0 };
        }
        self.read(system.inputs.clone());
        for (v, column) in system.inputs.clone().zip(closed.excesses.clone()) {
            let applied = self.at[v].clamp(frame.ranges[v].lo, frame.ranges[v].hi);
            (self.columns[column], self.at[v]) = ((applied - self.at[v]) / frame.scales[v], applied);
        }
        self.take_remainders(|_| true);
        apply(&closed.outputs, &self.columns, &mut self.outputs);

        // The flow takes the remainders at the middle of the period.
        apply(&closed.next, &self.columns, &mut self.next);
        if !closed.bent.is_empty() {
            for &i in &setting.period.flowing {
                self.at[i] = (self.at[i] + frame.point[i] + frame.scales[i] * self.next[i]) / 2.0;
            }
            self.take_remainders(|function| setting.period.flowing.contains(&function));
            apply(&closed.next, &self.columns, &mut self.next);
        }
        self.columns[..self.next.len()].copy_from_slice(&self.next);
        &self.outputs
    }

    fn read(&mut self, variables: std::ops::Range<usize>) {
        let frame = self.setting.frame;
        variables.for_each(|v| {
            self.at[v] = frame.point[v] + frame.scales[v] * dot(&self.closed.variables, v, &self.columns)
        });
    }

    fn take_remainders(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let (setting, closed) = (self.setting, self.closed);
        for (column, &function) in
            (closed.fixed.end..).zip(&closed.bent).filter(|(_, function)| is_wanted(**function))
        {
            let scheduled = setting.plans.iter().position(|plan| plan.function == function);
            let bend =
                scheduled.map_or(0.0, |k| self.columns[closed.bends.start + k] * setting.bend_scales[k]);
            let remainder = setting.remainder(function, &self.at, &mut self.scratch);
            self.columns[column] = if remainder.is_finite() { remainder - bend } else { 0.0 };
        }
    }
}

fn dot(matrix: &Mat, row: usize, values: &[f64]) -> f64 {
    matrix.as_slice()[row..].iter().step_by(matrix.nrows()).zip(values).map(|(a, b)| a * b).sum()
}

fn apply(matrix: &Mat, values: &[f64], result: &mut [f64]) {
    result.fill(0.0);
    for (column, value) in
        matrix.as_slice().chunks(result.len()).zip(values).filter(|(_, value)| **value != 0.0)
    {
        result.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry * value);
    }
}
