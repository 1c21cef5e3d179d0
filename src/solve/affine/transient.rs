//! A quick estimate of the way from `init` to rest, by simulating a few runs. It sees the clamps and
//! the equations as they are along the way, which no single linearisation does.

use super::algebra::Mat;
use super::closed_loop::Loop;
use super::design::Design;
use super::setting::Setting;
use crate::numeric::Interval;

/// The samples of all runs together.
const MOST_SAMPLES: usize = 1600;

/// How far from the simulated runs others may go, for each of the loop's outputs.
pub struct Spread<'a> {
    /// Under all pushes, and under noise alone.
    pub pushed: Vec<f64>,
    pub noisy: &'a [f64],
    /// For a unit by which a clamp may be off its chord, with a column for each input.
    pub by_excess: Mat,
    /// The samples that the loop takes to feel a push.
    pub lag: f64,
}

/// The range of each of the loop's outputs. `None` if a run blows up.
pub fn transient(
    setting: &Setting,
    design: &Design,
    closed: &Loop,
    spread: &Spread,
) -> Option<Vec<Interval>> {
    let (frame, outputs) = (setting.frame, spread.pushed.len());
    let mut runs = runs(setting, design, closed);
    let longest = frame
        .system
        .deadlines()
        .fold(6 * setting.pace as usize, |longest, first| longest.max(2 * first as usize));
    let samples = (MOST_SAMPLES / runs.len()).min(longest);

    let (mut reached, mut now) = (vec![None::<Interval>; outputs], vec![Interval::ZERO; outputs]);
    let (mut excesses, mut loosened) = (vec![0.0; frame.system.inputs.len()], vec![0.0; outputs]);
    for sample in 0..samples {
        now.fill(Interval { lo: f64::INFINITY, hi: f64::NEG_INFINITY });
        let mut wanted = vec![now[0]; excesses.len()];
        for run in &mut runs {
            run.step();
            let ranges = now.iter_mut().zip(&run.outputs).chain(wanted.iter_mut().zip(&run.wanted));
            for (range, &value) in ranges {
                value.is_finite().then_some(())?;
                *range = Interval { lo: range.lo.min(value), hi: range.hi.max(value) };
            }
        }
        for ((v, wanted), excess) in frame.system.inputs.clone().zip(wanted).zip(&mut excesses) {
            let gauge = setting.gauge_of(v);
            let gap = chord_gap(wanted.grown(spread.noisy[gauge] + loosened[gauge]), frame.ranges[v])
                / frame.scales[v];
            *excess += (gap - *excess) / spread.lag.max(1.0);
        }
        apply(&spread.by_excess, &excesses, &mut loosened);

        let share = ((sample as f64 + 1.0) / spread.lag).min(1.0);
        // Where the runs end before a deadline, their last sample stands for it.
        let counts = |k: &usize| {
            let from = setting.gauges.get(*k).and_then(|gauge| gauge.from);
            from.is_none_or(|first| sample as u64 >= first || sample + 1 == samples)
        };
        for k in (0..outputs).filter(counts) {
            let now =
                Some(now[k].grown(spread.pushed[k] * share + loosened[k])).filter(|now| now.is_defined())?;
            reached[k] = Some(reached[k].map_or(now, |before| before.hull(now)));
        }
    }
    reached.into_iter().collect()
}

/// How far a clamp is from its chord over some wanted values.
fn chord_gap(wanted: Interval, range: Interval) -> f64 {
    let gap = |end: f64| ((end - wanted.lo) * (wanted.hi - end) / wanted.width()).max(0.0);
    gap(range.lo) + gap(range.hi)
}

/// The two states that start furthest apart take both ends. So do the signals, all together.
fn runs<'a>(setting: &'a Setting, design: &'a Design, closed: &'a Loop) -> Vec<Run<'a>> {
    let (frame, system) = (setting.frame, setting.frame.system);
    let mut widest: Vec<usize> = (0..frame.physical()).collect();
    let width = |i: usize| system.init[i].width() / frame.scales[i];
    widest.sort_by(|&a, &b| width(b).total_cmp(&width(a)));
    let ends = widest.iter().take(2).filter(|&&i| width(i) > 0.01).count();
    let run = |run: usize| {
        let sign = |bit: usize| if run >> bit & 1 == 1 { 1.0 } else { -1.0 };
        let mut corner = Mat::zeros(closed.start.ncols(), 1);
        corner[0] = 1.0;
        widest.iter().enumerate().for_each(|(rank, &i)| corner[1 + i] = sign(rank % ends.max(1)));
        let mut run = Run::new(setting, design, closed, &(&closed.start * &corner));
        let given =
            system.signals.clone().chain(system.constants.iter().copied()).chain(system.unknown_constants());
        for (v, column) in given.zip(closed.signals.clone()) {
            run.columns[column] = if v < system.states() { corner[1 + v] } else { sign(ends) };
            run.at[v] += run.columns[column] * frame.ranges[v].width() / 2.0;
        }
        run
    };
    (0..1 << (ends + usize::from(!closed.signals.is_empty()))).map(run).collect()
}

struct Run<'a> {
    setting: &'a Setting<'a>,
    design: &'a Design,
    closed: &'a Loop,
    /// A value for each of the loop's columns.
    columns: Vec<f64>,
    /// The system's variables, in their own units.
    at: Vec<f64>,
    /// At the last sample: the loop's outputs, and each input before its clamp.
    outputs: Vec<f64>,
    wanted: Vec<f64>,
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
            wanted: Vec::new(),
            next,
            scratch: Vec::new(),
        }
    }

    fn step(&mut self) {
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
        self.at[system.inputs.clone()].clone_into(&mut self.wanted);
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
