//! The plant and the specification, integrated by code that synthesis does not use.

mod ode;
#[cfg(test)]
mod tests;

use crate::expr::{Id, Tape};
use crate::machine::Saved;
use crate::model::Model;
use crate::problem::{Range, Time};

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
    field: Field,
    solver: ode::Solver,
    time: Time,
    period: f64,
    disturbances: Vec<Range>,
}

#[derive(Clone, Debug)]
struct Field {
    tape: Tape,
    /// For each equation: its state's place among the variables, and its period if it has one.
    states: Vec<(usize, Option<Range>)>,
    first_input: usize,
    variables: Vec<f64>,
    scratch: Vec<f64>,
}

impl Field {
    fn hold(&mut self, u: &[f64], w: &[f64]) {
        self.variables.truncate(self.first_input);
        self.variables.extend(u.iter().chain(w));
    }

    fn evaluate(&mut self, x: &[f64], result: &mut [f64]) {
        for (&(place, period), &x) in self.states.iter().zip(x) {
            self.variables[place] = period.map_or(x, |range| wrapped(x, range));
        }
        result.iter_mut().zip(self.tape.at(&self.variables, &mut self.scratch)).for_each(|(r, v)| *r = v);
    }
}

/// The value in a periodic range that differs from `x` by whole periods.
pub fn wrapped(x: f64, range: Range) -> f64 {
    let lo = range.lo.value;
    if (lo..range.hi.value).contains(&x) { x } else { lo + (x - lo).rem_euclid(range.width()) }
}

impl Dynamics {
    pub fn plant(saved: &Saved) -> Self {
        Self::of_plant(&saved.model, saved.period())
    }

    fn of_plant(model: &Model, period: f64) -> Self {
        let equations = model.plant.equations.iter().map(|equation| equation.value).enumerate();
        let disturbances = model.plant.disturbances.iter().map(|w| w.range).collect();
        Self::new(model, period, equations.collect(), disturbances)
    }

    /// The equations of a tracking specification. Their points hold the tracked states only, and
    /// they take no input.
    pub fn spec(saved: &Saved) -> Option<Self> {
        let equations = saved.model.tracking()?.states.iter().map(|t| (t.state, t.equation.value));
        Some(Self::new(&saved.model, saved.period(), equations.collect(), Vec::new()))
    }

    fn new(model: &Model, period: f64, equations: Vec<(usize, Id)>, disturbances: Vec<Range>) -> Self {
        let all = &model.plant.states;
        let (places, roots): (Vec<usize>, Vec<Id>) = equations.into_iter().unzip();
        let field = Field {
            tape: Tape::new(&model.graph, &roots),
            states: places.iter().map(|&i| (i, all[i].periodic.then_some(all[i].range))).collect(),
            first_input: all.len(),
            variables: vec![0.0; all.len()],
            scratch: Vec::new(),
        };
        let solver = ode::Solver::new(places.iter().map(|&i| all[i].range.width()).collect());
        Self { field, solver, time: model.time, period, disturbances }
    }

    /// How many parts of a period can differ: [`PIECES`], or one in discrete time.
    pub fn pieces(&self) -> usize {
        if self.time == Time::Discrete { 1 } else { PIECES }
    }

    /// Every disturbance held at the middle of its range.
    pub fn calm(&self) -> Waveform {
        Waveform(vec![self.disturbances.iter().map(|w| w.lo.value + w.width() / 2.0).collect()])
    }

    /// A signal that switches within the period. `share(piece, disturbance)` places each value in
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

    /// The signal that, to first order, moves the end of the period furthest along `direction`.
    /// It switches wherever its effect changes sign, so it finds a resonance.
    pub fn pushing(&mut self, x: &[f64], u: &[f64], direction: &[f64]) -> Result<Waveform, Diverged> {
        let calm = self.calm().0.remove(0);
        if calm.is_empty() {
            return Ok(self.calm());
        }
        let (pieces, mut from) = (self.pieces(), x.to_vec());
        let part = self.period / pieces as f64;
        let along = |end: &[f64]| end.iter().zip(direction).map(|(x, d)| x * d).sum::<f64>();
        let unpushed = along(&self.nominal(x, u)?);
        let mut upward = Vec::new();
        for piece in 1..=pieces {
            for j in 0..calm.len() {
                let (mut w, mut end) = (calm.clone(), from.clone());
                w[j] = self.disturbances[j].hi.value;
                self.advance(&mut end, u, &w, part)?;
                if piece < pieces {
                    self.advance(&mut end, u, &calm, part * (pieces - piece) as f64)?;
                }
                upward.push(along(&end) >= unpushed);
            }
            self.advance(&mut from, u, &calm, part)?;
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
    pub fn period(&mut self, x: &mut [f64], u: &[f64], signal: &Waveform) -> Result<(), Diverged> {
        let part = self.period / signal.0.len() as f64;
        signal.0.iter().try_for_each(|w| self.advance(x, u, w, part))
    }

    /// The state after each of the [`Self::pieces`] of one period from `x`.
    pub fn path(&mut self, x: &[f64], u: &[f64], signal: &Waveform) -> Result<Vec<Vec<f64>>, Diverged> {
        let (pieces, mut x) = (self.pieces(), x.to_vec());
        let point = |piece: usize| {
            let w = &signal.0[piece * signal.0.len() / pieces];
            self.advance(&mut x, u, w, self.period / pieces as f64).map(|()| x.clone())
        };
        (0..pieces).map(point).collect()
    }

    /// Moves `x` on by `duration`, or by one step in discrete time, with `u` and `w` held.
    fn advance(&mut self, x: &mut [f64], u: &[f64], w: &[f64], duration: f64) -> Result<(), Diverged> {
        self.field.hold(u, w);
        match self.time {
            Time::Continuous => {
                self.solver.solve(&mut |x, rate| self.field.evaluate(x, rate), x, duration)?
            }
            Time::Discrete => {
                let before = x.to_vec();
                self.field.evaluate(&before, x);
            }
        }
        if x.iter().all(|x| x.is_finite()) { Ok(()) } else { Err(Diverged) }
    }
}
