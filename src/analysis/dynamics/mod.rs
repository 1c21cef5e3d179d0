//! The plant and the specification, integrated by code that synthesis does not use.

mod field;
mod ode;
#[cfg(test)]
mod tests;

use crate::expr::{Graph, Id, Tape};
use crate::machine::Saved;
use crate::problem::{InputValues, Order, Problem, Range, State, Time, Variable};
use field::{Field, Moving};

/// A disturbance that switches does so this often in a period.
pub const PIECES: usize = 16;

/// The trajectory left the domain of a function, or blew up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Diverged;

/// The disturbances over one period: a value for each, for each of some equal parts of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Waveform(pub Vec<Vec<f64>>);

/// The equations of the plant or of the specification. Periodic states are read wrapped, but
/// results are not wrapped. It holds working space, so each thread needs a clone.
#[derive(Clone, Debug)]
pub struct Dynamics {
    /// It moves the entries of a point, and after them the signals that have a slew.
    field: Field,
    solver: ode::Solver,
    /// The entries of a point that keep their value through a period, and their next values.
    sampled: Vec<usize>,
    updates: Tape,
    /// The entries of a point.
    size: usize,
    time: Time,
    period: f64,
    disturbances: Vec<Range>,
    /// The numbers in the graph of the first input, disturbance and signal. The signals' slopes
    /// follow all its variables.
    first_input: usize,
    first_disturbance: usize,
    first_signal: usize,
    first_slope: usize,
    /// The signals at the last sample.
    signals: Vec<f64>,
}

/// The value in a periodic range that differs from `x` by whole periods.
pub fn wrapped(x: f64, range: Range) -> f64 {
    let lo = range.lo.value;
    if (lo..range.hi.value).contains(&x) { x } else { lo + (x - lo).rem_euclid(range.width()) }
}

impl Dynamics {
    pub fn plant(saved: &Saved) -> Self {
        Self::of_plant(&saved.problem, saved.period())
    }

    pub fn spec(saved: &Saved) -> Option<Self> {
        Self::of_spec(&saved.problem, saved.period())
    }

    /// An input acts at once: a delay is the caller's to keep, or is lowered to states first.
    pub fn of_plant(problem: &Problem, period: f64) -> Self {
        let entry = |i: usize| (moving_state(problem, i), problem.equations[i], problem.is_sampled(i));
        let ramps = (0..problem.signals.len()).filter(|&j| problem.signals[j].slew.is_some());
        let disturbances = problem.disturbances.iter().map(|w| w.range).collect();
        let entries = (0..problem.states.len()).map(entry).collect();
        Self::new(problem, problem.graph.clone(), period, entries, ramps.collect(), disturbances)
    }

    /// The curves of a tracking specification, which take no input. Their points hold the tracked
    /// states, and then the rate of each curve of the second order.
    pub fn of_spec(problem: &Problem, period: f64) -> Option<Self> {
        let (mut graph, mut curves, mut rates) = (problem.graph.clone(), Vec::new(), Vec::new());
        let is_sampled = problem.time == Time::Discrete;
        for tracked in &problem.tracking()?.states {
            let curve = moving_state(problem, tracked.state);
            if tracked.order == Order::First {
                curves.push((curve, tracked.equation, is_sampled));
            } else {
                let index = problem.index(Variable::Rate(tracked.state));
                curves.push((curve, graph.var(index), is_sampled));
                let rate = Moving { index, scale: curve.scale / period, wraps_at: None };
                rates.push((rate, tracked.equation, is_sampled));
            }
        }
        Some(Self::new(problem, graph, period, [curves, rates].concat(), Vec::new(), Vec::new()))
    }

    /// Each entry of a point comes with its equation, and whether it is sampled. `ramps` are the
    /// signals that move within a period.
    fn new(
        problem: &Problem,
        mut graph: Graph,
        period: f64,
        entries: Vec<(Moving, Id, bool)>,
        ramps: Vec<usize>,
        disturbances: Vec<Range>,
    ) -> Self {
        let (first_signal, first_slope) =
            (problem.index(Variable::Signal(0)), problem.index(Variable::Rate(problem.states.len())));
        let sampled: Vec<usize> = (0..entries.len()).filter(|&i| entries[i].2).collect();
        let updates = Tape::new(&graph, &sampled.iter().map(|&i| entries[i].1).collect::<Vec<_>>());
        let zero = graph.exact(0.0);
        let flows = entries
            .iter()
            .map(|&(moving, equation, is_sampled)| (moving, if is_sampled { zero } else { equation }));
        let ramp = |&j: &usize| {
            let scale = problem.signals[j].values.outer().width().max(f64::MIN_POSITIVE);
            (Moving { index: first_signal + j, scale, wraps_at: None }, graph.var(first_slope + j))
        };
        let (moving, rates): (Vec<Moving>, Vec<Id>) = flows.chain(ramps.iter().map(ramp)).unzip();
        let middles = problem.signals.iter().map(|signal| match &signal.values {
            InputValues::Range { range, .. } => range.outer().mid(),
            InputValues::Finite(values) => values[0],
        });
        Self {
            solver: ode::Solver::new(moving.iter().map(|moving| moving.scale).collect(), period),
            field: Field::new(&mut graph, &rates, moving, first_slope + problem.signals.len()),
            size: entries.len(),
            time: problem.time,
            first_input: problem.index(Variable::Input(0)),
            first_disturbance: problem.index(Variable::Disturbance(0)),
            signals: middles.collect(),
            sampled,
            updates,
            period,
            disturbances,
            first_signal,
            first_slope,
        }
    }

    /// The point of a specification that starts from these values of the tracked states.
    pub fn at_rest(&self, tracked: &[f64]) -> Vec<f64> {
        let mut point = tracked.to_vec();
        point.resize(self.size, 0.0);
        point
    }

    /// Sets the true values of the signals at the start of the periods that follow, and at their end.
    /// For the plant, one with a slew moves evenly from the first to the second. Any other is held.
    pub fn set_signals(&mut self, now: &[f64], next: &[f64]) {
        self.signals.copy_from_slice(now);
        for (j, (now, next)) in now.iter().zip(next).enumerate() {
            self.field.variables[self.first_slope + j] = (next - now) / self.period;
        }
    }

    /// How many parts of a period can differ: [`PIECES`], or one in discrete time.
    pub fn pieces(&self) -> usize {
        if self.time == Time::Discrete { 1 } else { PIECES }
    }

    /// Every disturbance held at the middle of its range.
    pub fn calm(&self) -> Waveform {
        Waveform(vec![self.disturbances.iter().map(|w| w.lo.value + w.width() / 2.0).collect()])
    }

    /// A waveform that switches within the period. `share(piece, disturbance)` places each value in
    /// its range, from 0 for the lower end to 1 for the upper.
    pub fn switching(&self, mut share: impl FnMut(usize, usize) -> f64) -> Waveform {
        if self.disturbances.is_empty() {
            return self.calm();
        }
        let mut piece = |piece: usize| {
            let values = self.disturbances.iter().enumerate();
            values.map(|(j, w)| (w.lo.value + share(piece, j) * w.width()).min(w.hi.value)).collect()
        };
        Waveform((0..self.pieces()).map(&mut piece).collect())
    }

    /// The waveform that, to first order, moves the end of the period furthest along `direction`.
    /// It switches wherever its effect changes sign, so it finds a resonance.
    pub fn pushing(&mut self, x: &[f64], u: &[f64], direction: &[f64]) -> Result<Waveform, Diverged> {
        let calm = self.calm().0.remove(0);
        if calm.is_empty() {
            return Ok(self.calm());
        }
        let (pieces, mut from) = (self.pieces(), x.to_vec());
        let part = self.period / pieces as f64;
        let along = |end: &[f64]| end.iter().zip(direction).map(|(x, d)| x * d).sum::<f64>();
        let (unpushed, calm_next) = (along(&self.nominal(x, u)?), self.next_values(x, u, &calm)?);
        let mut upward = Vec::new();
        for piece in 0..pieces {
            let elapsed = part * piece as f64;
            for j in 0..calm.len() {
                let (mut w, mut end) = (calm.clone(), from.clone());
                w[j] = self.disturbances[j].hi.value;
                self.flow(&mut end, u, &w, elapsed, part)?;
                if piece + 1 < pieces {
                    self.flow(&mut end, u, &calm, elapsed + part, part * (pieces - piece - 1) as f64)?;
                }
                let next = if piece == 0 { self.next_values(x, u, &w)? } else { calm_next.clone() };
                self.sampled.iter().zip(next).for_each(|(&i, value)| end[i] = value);
                upward.push(along(&end) >= unpushed);
            }
            self.flow(&mut from, u, &calm, elapsed, part)?;
        }
        Ok(self.switching(|piece, j| f64::from(upward[piece * calm.len() + j])))
    }

    /// The end of one period from `x`, under [`Self::calm`].
    pub fn nominal(&mut self, x: &[f64], u: &[f64]) -> Result<Vec<f64>, Diverged> {
        let mut end = x.to_vec();
        self.period(&mut end, u, &self.calm())?;
        Ok(end)
    }

    /// Moves `x` on by one period.
    pub fn period(&mut self, x: &mut [f64], u: &[f64], waveform: &Waveform) -> Result<(), Diverged> {
        let next = self.next_values(x, u, &waveform.0[0])?;
        let part = self.period / waveform.0.len() as f64;
        for (piece, w) in waveform.0.iter().enumerate() {
            self.flow(x, u, w, part * piece as f64, part)?;
        }
        self.sampled.iter().zip(next).for_each(|(&i, value)| x[i] = value);
        Ok(())
    }

    /// The state after each of the [`Self::pieces`] of one period from `x`. The last is the next
    /// sample.
    pub fn path(&mut self, x: &[f64], u: &[f64], waveform: &Waveform) -> Result<Vec<Vec<f64>>, Diverged> {
        let next = self.next_values(x, u, &waveform.0[0])?;
        let (pieces, mut x) = (self.pieces(), x.to_vec());
        let part = self.period / pieces as f64;
        let point = |piece: usize| {
            let w = &waveform.0[piece * waveform.0.len() / pieces];
            self.flow(&mut x, u, w, part * piece as f64, part).map(|()| x.clone())
        };
        let mut path = (0..pieces).map(point).collect::<Result<Vec<_>, _>>()?;
        self.sampled.iter().zip(next).for_each(|(&i, value)| path[pieces - 1][i] = value);
        Ok(path)
    }

    /// Sets the variables that the solver does not move.
    fn hold(&mut self, u: &[f64], w: &[f64]) {
        for (first, values) in
            [(self.first_input, u), (self.first_disturbance, w), (self.first_signal, &self.signals)]
        {
            self.field.variables[first..first + values.len()].copy_from_slice(values);
        }
    }

    /// What the sampled entries become at the sample after the one with these values.
    fn next_values(&mut self, x: &[f64], u: &[f64], w: &[f64]) -> Result<Vec<f64>, Diverged> {
        if self.sampled.is_empty() {
            return Ok(Vec::new());
        }
        self.hold(u, w);
        self.field.load(x);
        let next: Vec<f64> = self.updates.at(&self.field.variables, &mut Vec::new()).collect();
        if next.iter().all(|x| x.is_finite()) { Ok(next) } else { Err(Diverged) }
    }

    /// Moves the entries of `x` that are not sampled on by `duration`, from `elapsed` into the period.
    fn flow(
        &mut self,
        x: &mut [f64],
        u: &[f64],
        w: &[f64],
        elapsed: f64,
        duration: f64,
    ) -> Result<(), Diverged> {
        if self.sampled.len() == self.size {
            return Ok(());
        }
        self.hold(u, w);
        let ramps = self.field.moving()[self.size..].iter().map(|ramp| {
            let j = ramp.index - self.first_signal;
            self.signals[j] + elapsed * self.field.variables[self.first_slope + j]
        });
        let mut point: Vec<f64> = x.iter().copied().chain(ramps).collect();
        self.solver.solve(&mut self.field, &mut point, duration)?;
        for i in (0..self.size).filter(|i| !self.sampled.contains(i)) {
            x[i] = point[i];
        }
        if x.iter().all(|x| x.is_finite()) { Ok(()) } else { Err(Diverged) }
    }
}

fn moving_state(problem: &Problem, index: usize) -> Moving {
    let State { range, periodic, .. } = problem.states[index];
    let scale = if range.width() > 0.0 { range.width() } else { 1.0 };
    Moving { index, scale, wraps_at: periodic.then_some(range.lo.value) }
}
