//! The units in which the design works, and the equilibria about which it does.

use super::algebra::{Mat, from_rows, least_squares};
use crate::check::affine::Stacked;
use crate::machine::affine::Limit;
use crate::numeric::Interval;
use crate::problem::Observation;

/// The weights of what an equilibrium should also do, against 1 for standing still.
const ON_CURVE: f64 = 1e-2;
const NEAR_MIDDLE: f64 = 1e-5;

pub struct Frame<'a> {
    pub system: &'a Stacked,
    /// The declared range of each variable. That of a curve's rate is a guess.
    pub ranges: Vec<Interval>,
    /// Half of each range, or 1 if it is a point. The design divides each variable by this.
    pub scales: Vec<f64>,
    /// The equilibrium at the middle of the signals and the disturbances.
    pub point: Vec<f64>,
    /// That one, and those at the ends of the signals and of the states that never change.
    pub rests: Vec<Vec<f64>>,
}

impl<'a> Frame<'a> {
    pub fn new(system: &'a Stacked) -> Self {
        let problem = &system.problem;
        let mut ranges: Vec<Interval> = (0..system.states())
            .map(|state| problem.states[system.plant_state(state)].range.outer())
            .chain(problem.inputs.iter().map(|input| input.values.outer()))
            .chain(problem.signals.iter().map(|signal| signal.values.outer()))
            .chain(problem.disturbances.iter().map(|disturbance| disturbance.range.outer()))
            .collect();
        let mut guess: Vec<f64> = ranges.iter().map(|range| range.mid()).collect();
        for (state, guess) in guess.iter_mut().enumerate().take(system.states()) {
            *guess = if system.is_rate(state) { 0.0 } else { system.init[system.plant_state(state)].mid() };
        }
        for rate in (0..system.states()).filter(|&state| system.is_rate(state)) {
            let stiffness = slope(|at| value(system, rate, at), &guess, rate - 1, ranges[rate].radius());
            let pace = Some(stiffness.abs().sqrt()).filter(|pace| pace.is_normal()).unwrap_or(1.0);
            ranges[rate] = Interval::around(0.0, ranges[rate].radius() * pace);
        }
        let scale =
            |range: &Interval| if range.width() > 1e-12 * range.magnitude() { range.radius() } else { 1.0 };
        let scales = ranges.iter().map(scale).collect();

        let mut frame = Self { system, ranges, scales, point: guess, rests: Vec::new() };
        frame.point = frame.rest(&[]);
        let ends = |v: usize| {
            let range = if v < system.states() { system.init[v] } else { frame.ranges[v] };
            [(v, range.lo), (v, range.hi)]
        };
        let given = || system.signals.clone().chain(system.constants.iter().copied());
        let mut settings: Vec<Vec<(usize, f64)>> = given().flat_map(ends).map(|end| vec![end]).collect();
        if given().count() > 1 {
            settings.extend([0, 1].map(|side| given().map(|v| ends(v)[side]).collect()));
        }
        let at_ends: Vec<Vec<f64>> = settings.iter().map(|setting| frame.rest(setting)).collect();
        frame.rests = [vec![frame.point.clone()], at_ends].concat();
        frame
    }

    /// The states of the plant itself. The inputs in transit come after them, and then the curves.
    pub fn physical(&self) -> usize {
        (0..self.plant()).take_while(|&state| self.written(state).is_none()).count()
    }

    pub fn plant(&self) -> usize {
        self.system.problem.states.len()
    }

    /// The variable of the input whose past value a state holds.
    pub fn written(&self, state: usize) -> Option<usize> {
        match self.system.problem.states.get(state)?.observation {
            Observation::Memory { input, .. } => Some(self.system.inputs.start + input),
            _ => None,
        }
    }

    /// The most that a variable changes in a period, if it is a signal.
    pub fn signal_step(&self, variable: usize) -> Option<f64> {
        let signal = self.system.problem.signals.get(variable.checked_sub(self.system.signals.start)?)?;
        Some(
            signal
                .slew
                .map_or(f64::INFINITY, |slew| slew.value * self.system.tau.value)
                .min(self.ranges[variable].width()),
        )
    }

    /// How fast a curve is drawn back to where it rests, in continuous time.
    pub fn rate(&self, curve: usize) -> f64 {
        let is_second_order = self.system.is_rate(curve + 1);
        let equation = curve + usize::from(is_second_order);
        let pull = slope(|at| value(self.system, equation, at), &self.point, curve, self.scales[curve]).abs();
        if is_second_order { pull.sqrt() } else { pull }
    }

    /// About how much a function changes over the ranges.
    pub fn spread(&self, function: usize) -> f64 {
        self.steepness(|at| value(self.system, function, at))
    }

    fn steepness(&self, function: impl Fn(&[f64]) -> f64) -> f64 {
        let change = |(v, &scale): (usize, &f64)| (slope(&function, &self.point, v, scale) * scale).powi(2);
        let size = self.scales.iter().enumerate().map(change).sum::<f64>().sqrt();
        if size.is_normal() { size } else { 1.0 }
    }

    /// How fast a state moves, or how far in a period if it is sampled.
    fn motion(&self, state: usize, at: &[f64]) -> f64 {
        value(self.system, state, at) - if self.system.is_sampled(state) { at[state] } else { 0.0 }
    }

    /// The plant's state that is furthest from standing still at a point, and by what share of the motion
    /// that its equation can give.
    pub fn restlessness(&self, at: &[f64]) -> (usize, f64) {
        let share = |state: usize| {
            (state, self.motion(state, at).abs() / self.steepness(|at| self.motion(state, at)))
        };
        (0..self.physical()).map(share).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
    }

    /// The equilibrium with some variables set, or the nearest thing to one: by Gauss and Newton.
    fn rest(&self, setting: &[(usize, f64)]) -> Vec<f64> {
        let system = self.system;
        let free: Vec<usize> = (0..system.inputs.end)
            .filter(|&v| self.written(v).is_none() && !system.constants.contains(&v))
            .collect();
        let moving = free.iter().copied().filter(|&v| v < system.states());
        let moving: Vec<(usize, f64)> =
            moving.map(|state| (state, self.steepness(|at| self.motion(state, at)))).collect();
        let spreads: Vec<f64> =
            system.constraints.iter().map(|constraint| self.spread(constraint.function)).collect();
        let residuals = |at: &[f64]| {
            let mut at = at.to_vec();
            for state in self.physical()..self.plant() {
                at[state] = self.written(state).map_or(at[state], |input| at[input]);
            }
            let still = moving.iter().map(|&(state, steepness)| self.motion(state, &at) / steepness);
            let residuals = still.chain(self.wishes(&at, &spreads)).collect::<Vec<f64>>();
            (at, residuals)
        };
        let size = |residuals: &[f64]| residuals.iter().map(|x| x * x).sum::<f64>();

        let mut start = self.point.clone();
        setting.iter().for_each(|&(v, value)| start[v] = value);
        let (mut at, mut here) = residuals(&start);
        for _ in 0..60 {
            let column = |&v: &usize| {
                let moved = |by: f64| {
                    let mut at = at.clone();
                    at[v] += by * self.scales[v];
                    residuals(&at).1
                };
                let (ahead, behind) = (moved(NUDGE), moved(-NUDGE));
                (0..here.len()).map(|i| gentler(ahead[i] - here[i], here[i] - behind[i]) / NUDGE).collect()
            };
            let jacobian =
                from_rows(&free.iter().map(column).collect::<Vec<Vec<f64>>>(), here.len()).transpose();
            let Some(step) = least_squares(&jacobian, &Mat::from_column_slice(here.len(), 1, &here), 1e-9)
            else {
                break;
            };
            // A short rise is let through, or the curved floor of the valley would stop the descent.
            let tried = (0..20).map(|halvings| {
                let (mut at, length) = (at.clone(), 0.5_f64.powi(halvings) / (2.0 * step.amax()).max(1.0));
                free.iter().zip(&step).for_each(|(&v, step)| at[v] -= length * step * self.scales[v]);
                residuals(&at)
            });
            let Some(better) = { tried }.find(|(_, there)| size(there) < size(&here).max(1e-4)) else {
                break;
            };
            (at, here) = better;
            if step.amax() < 1e-9 {
                break;
            }
        }
        at
    }

    /// How far a point is from its curves, and from the middle of what is allowed.
    fn wishes(&self, at: &[f64], spreads: &[f64]) -> Vec<f64> {
        let system = self.system;
        let on_curve =
            |(state, &curve): (usize, &usize)| ON_CURVE * (at[state] - at[curve]) / self.scales[state];
        let mut wishes: Vec<f64> = system.tracked().into_iter().zip(&system.curves).map(on_curve).collect();
        for v in (0..self.physical()).chain(system.inputs.clone()) {
            wishes.push(NEAR_MIDDLE * (at[v] - self.ranges[v].mid()) / self.scales[v]);
        }
        for (constraint, spread) in system.constraints.iter().zip(spreads) {
            let (value, width) = (value(system, constraint.function, at), constraint.hi - constraint.lo);
            let weight =
                if matches!(constraint.limit, Limit::Settle(_)) { ON_CURVE } else { 3.0 * NEAR_MIDDLE };
            wishes.push(if width.is_finite() {
                weight * (value - constraint.lo - width / 2.0) / (width / 2.0).clamp(spread / 10.0, *spread)
            } else {
                weight * ((value - constraint.hi).max(constraint.lo - value) / spread + 0.5).max(0.0)
            });
        }
        wishes
    }
}

/// The step of a difference quotient, as a share of a variable's scale.
const NUDGE: f64 = 1e-6;

pub fn value(system: &Stacked, function: usize, at: &[f64]) -> f64 {
    system.functions[function].at(at, &mut Vec::new())
}

/// The derivative by one variable, which takes no notice of a jump.
pub fn slope(function: impl Fn(&[f64]) -> f64, at: &[f64], variable: usize, scale: f64) -> f64 {
    let [ahead, here, behind] = [1.0, 0.0, -1.0].map(|side| {
        let mut at = at.to_vec();
        at[variable] += side * NUDGE * scale;
        function(&at)
    });
    gentler(ahead - here, here - behind) / (NUDGE * scale)
}

/// The mean of two differences, or the lesser if the other may span a jump or leave the domain.
fn gentler(a: f64, b: f64) -> f64 {
    let (lesser, greater) = if a.abs() < b.abs() || b.is_nan() { (a, b) } else { (b, a) };
    match lesser {
        _ if !lesser.is_finite() => 0.0,
        _ if greater.abs() <= 2.0 * lesser.abs() => (a + b) / 2.0,
        _ if lesser.abs() < 1e-2 * greater.abs() || greater.is_nan() => lesser,
        _ => (a + b) / 2.0,
    }
    .clamp(-1e100, 1e100)
}
