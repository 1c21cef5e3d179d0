//! A plant or a specification with its sampling time, and its field over boxes.

use std::sync::OnceLock;

use super::compact::StagedField;
use super::curvature::variations;
use super::jumps::Jumps;
use super::periodic::periodic_in;
use crate::expr::{Graph, Id, Number, Series, Tape};
use crate::numeric::{Interval, Matrix};
use crate::problem::{InputValues, Order, Problem, Range, Time, Variable};

/// The fewest and the most substeps that an enclosure cuts a period into by default.
const SUBSTEPS: (u32, u32) = (8, 256);

/// Its variables are the states, then the inputs, then the disturbances.
#[derive(Debug)]
pub struct System {
    graph: Graph,
    equations: Vec<Id>,
    pub(super) time: Time,
    pub(super) tau: Number,
    pub(super) ranges: Vec<Interval>,
    pub(super) input_ranges: Vec<Interval>,
    pub(super) disturbances: Vec<Interval>,
    /// A power of two near the width of each state's range.
    pub(super) scale: Vec<f64>,
    pub(super) seams: Vec<Seam>,
    pub(super) jumps: Jumps,
    /// Which states keep their value through a period of continuous time. Their equations here are
    /// zero, and those of `updates`, a system in discrete time, give their next values.
    pub(super) held: Vec<bool>,
    pub(super) updates: Option<Box<System>>,
    pub(super) values: Tape,
    /// The equations, and then their derivatives by each state in turn.
    pub(super) linearised: Tape,
    /// The derivatives by each input and then by each disturbance.
    pub(super) forcings: Tape,
    /// The Jacobian, if it is constant.
    slopes: Option<Vec<Id>>,
    /// The variables that the Jacobian reads, or that decide where the field jumps as a state changes.
    bends: Vec<usize>,
    /// The largest rates of growth and of decay that samples of the Jacobian show.
    rates: OnceLock<(f64, f64)>,
    program: OnceLock<Program>,
    staged: OnceLock<StagedField>,
    /// For each input; see `curvature.rs`.
    variations: Vec<OnceLock<Tape>>,
    may_compile: bool,
}

#[derive(Clone, Default)]
pub(super) struct Variables {
    /// The range of each, and whether it is periodic.
    pub states: Vec<(Range, bool)>,
    pub inputs: Vec<Interval>,
    /// The numbers of the variables that are finite inputs.
    pub finite: Vec<usize>,
    pub disturbances: Vec<Interval>,
}

/// A periodic state in which some equations could not be proved periodic. They may jump where
/// the state wraps.
#[derive(Debug)]
pub(super) struct Seam {
    pub state: usize,
    pub range: Range,
    pub jumps: Vec<bool>,
}

impl Seam {
    pub fn is_met_by(&self, area: &[Interval]) -> bool {
        let clear =
            |piece: Interval| self.range.lo.bounds.hi < piece.lo && piece.hi < self.range.hi.bounds.lo;
        !self.range.wrap(area[self.state]).all(clear)
    }
}

/// What a kernel computes, with each disturbance held at the middle of its range.
#[derive(Debug)]
pub(super) struct Program {
    /// Whether the tape gives the state one period on, and not its derivative.
    pub is_map: bool,
    pub tape: Tape,
    pub series: Series,
}

impl System {
    /// `tau` is not used in discrete time. The signals are the last of its disturbances.
    pub fn plant(problem: &Problem, tau: Number) -> Self {
        let n = problem.states.len();
        let disturbances = problem.disturbances.iter().map(|disturbance| disturbance.range.outer());
        let is_finite = |j: &usize| matches!(problem.inputs[*j].values, InputValues::Finite(_));
        let variables = Variables {
            states: problem.states.iter().map(|state| (state.range, state.periodic)).collect(),
            inputs: problem.inputs.iter().map(|input| input.values.outer()).collect(),
            finite: (0..problem.inputs.len()).filter(is_finite).map(|j| n + j).collect(),
            disturbances: disturbances
                .chain(problem.signals.iter().map(|signal| signal.values.outer()))
                .collect(),
        };
        let is_continuous = problem.time == Time::Continuous;
        let held: Vec<bool> = (0..n).map(|i| is_continuous && problem.is_sampled(i)).collect();
        let part = |time: Time, of_held: bool| {
            let mut graph = problem.graph.clone();
            let zero = graph.exact(0.0);
            let equations = (0..n).map(|i| if held[i] == of_held { problem.equations[i] } else { zero });
            Self::new(graph, equations.collect(), (time, tau), variables.clone())
        };
        let (flow, updates) =
            (part(problem.time, false), held.contains(&true).then(|| Box::new(part(Time::Discrete, true))));
        Self { updates, held, ..flow }
    }

    /// The curves of a tracking specification. Its states are the tracked ones, and then the rate of
    /// each curve of the second order. Its inputs are the signals.
    pub fn spec(problem: &Problem, tau: Number) -> Self {
        let mut graph = problem.graph.clone();
        let tracked = problem.tracking().map_or(&[][..], |tracking| &tracking.states);
        let mut order: Vec<Variable> = tracked.iter().map(|tracked| Variable::State(tracked.state)).collect();
        let states = tracked.iter().map(|tracked| &problem.states[tracked.state]);
        let mut states: Vec<(Range, bool)> = states.map(|state| (state.range, state.periodic)).collect();
        let mut equations: Vec<Id> = tracked.iter().map(|tracked| tracked.equation).collect();
        for (k, tracked) in tracked.iter().enumerate().filter(|(_, tracked)| tracked.order == Order::Second) {
            let rate = Variable::Rate(tracked.state);
            equations[k] = graph.var(problem.index(rate));
            equations.push(tracked.equation);
            order.push(rate);
            // A rate has no declared range, and this one only sets the scale.
            let stiffness = graph.derivatives(&[tracked.equation], tracked.state)[0];
            let frequency = graph.as_constant(stiffness).map(|stiffness| stiffness.value.abs().sqrt());
            let frequency = frequency.filter(|frequency| frequency.is_normal()).unwrap_or(1.0 / tau.value);
            let [lo, hi] = [-0.5, 0.5].map(|share| Number::exact(share * states[k].0.width() * frequency));
            states.push((Range { lo, hi }, false));
        }
        order.extend((0..problem.signals.len()).map(Variable::Signal));
        let equations = graph.substitute(&equations, |graph, index| {
            match order.iter().position(|&variable| variable == problem.variable(index)) {
                Some(place) => graph.var(place),
                None => graph.exact(f64::NAN),
            }
        });
        let inputs = problem.signals.iter().map(|signal| signal.values.outer()).collect();
        Self::new(graph, equations, (problem.time, tau), Variables { states, inputs, ..Variables::default() })
    }

    pub(super) fn new(
        mut graph: Graph,
        equations: Vec<Id>,
        (time, tau): (Time, Number),
        variables: Variables,
    ) -> Self {
        let Variables { states, inputs: input_ranges, finite, disturbances } = variables;
        let n = states.len();
        let mut by = |variables: std::ops::Range<usize>| -> Vec<Id> {
            variables.flat_map(|variable| graph.derivatives(&equations, variable)).collect()
        };
        let (by_state, by_others) = (by(0..n), by(n..n + input_ranges.len() + disturbances.len()));
        let seam = |(state, &(range, periodic)): (usize, &(Range, bool))| {
            let jumps: Vec<bool> = periodic
                .then(|| periodic_in(&graph, &equations, state, range))?
                .iter()
                .map(|&proved| !proved)
                .collect();
            jumps.contains(&true).then_some(Seam { state, range, jumps })
        };
        let seams: Vec<Seam> = states.iter().enumerate().filter_map(seam).collect();
        let jumps = Jumps::new(&graph, &equations, &finite);
        let mut bends = graph.variables(&by_state);
        let is_continuous = jumps.variables().all(|index| index >= n);
        bends.extend(jumps.variables().filter(|_| !is_continuous));
        let scale =
            |range: Range| if range.width() > 0.0 { range.width().log2().round().exp2() } else { 1.0 };
        let is_constant = seams.is_empty()
            && is_continuous
            && by_state.iter().all(|&slope| graph.as_constant(slope).is_some());
        Self {
            values: Tape::new(&graph, &equations),
            linearised: Tape::new(&graph, &[&equations[..], &by_state].concat()),
            forcings: Tape::new(&graph, &by_others),
            bends,
            jumps,
            held: vec![false; n],
            updates: None,
            slopes: is_constant.then_some(by_state),
            ranges: states.iter().map(|(range, _)| range.outer()).collect(),
            scale: states.iter().map(|&(range, _)| scale(range)).collect(),
            rates: OnceLock::new(),
            program: OnceLock::new(),
            staged: OnceLock::new(),
            variations: vec![OnceLock::new(); input_ranges.len()],
            may_compile: true,
            graph,
            equations,
            time,
            tau,
            input_ranges,
            disturbances,
            seams,
        }
    }

    /// The same system, whose enclosures use no compiled code. They are the same, bit for bit.
    pub fn interpreted(mut self) -> Self {
        let updates = self.updates.take().map(|updates| Box::new(updates.interpreted()));
        Self { updates, staged: OnceLock::new(), may_compile: false, ..self }
    }

    pub fn states(&self) -> usize {
        self.equations.len()
    }

    pub fn inputs(&self) -> usize {
        self.input_ranges.len()
    }

    pub fn ranges(&self) -> &[Interval] {
        &self.ranges
    }

    pub fn input_ranges(&self) -> &[Interval] {
        &self.input_ranges
    }

    pub fn is_disturbed(&self) -> bool {
        !self.disturbances.is_empty()
    }

    /// Whether the Jacobian depends on a variable.
    pub fn bends_with(&self, variable: usize) -> bool {
        self.bends.contains(&variable)
            || self.updates.as_ref().is_some_and(|updates| updates.bends_with(variable))
    }

    /// Whether the Jacobian is constant, so that one enclosure is tight on any box.
    pub fn is_affine(&self) -> bool {
        self.slopes.is_some() && self.updates.as_ref().is_none_or(|updates| updates.is_affine())
    }

    /// For a path from a point of states and inputs that is not finite: the equation that fails
    /// first, or else that grows fastest, and roughly where.
    pub fn fault(&self, start: &[f64]) -> (usize, Vec<f64>) {
        let (mut point, mut scratch, n) = (self.undisturbed(start), Vec::new(), self.states());
        let steps = if self.time == Time::Discrete { 1 } else { 20_000 };
        let mut fastest = 0;
        for _ in 0..steps {
            let rates: Vec<f64> = self.values.at(&point, &mut scratch).collect();
            // `min` turns a NaN into infinity.
            let speed = |i: usize| (rates[i] / self.scale[i]).abs().min(f64::INFINITY);
            fastest = (0..n).rev().max_by(|&a, &b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
            if steps == 1 || speed(fastest) * self.tau.value > 1e7 {
                break;
            }
            point.iter_mut().zip(&rates).for_each(|(x, rate)| *x += rate * self.tau.value / f64::from(steps));
        }
        point.truncate(start.len());
        (fastest, point)
    }

    /// The Jacobian at a point of states and inputs.
    pub fn jacobian_at(&self, point: &[f64]) -> Matrix {
        let n = self.states();
        let entries: Vec<f64> = self.linearised.at(&self.undisturbed(point), &mut Vec::new()).collect();
        Matrix::from_fn(n, n, |i, j| entries[n * (j + 1) + i])
    }

    /// The equations over a box of states and inputs, under every disturbance.
    pub fn field(&self, area: &[Interval]) -> Vec<Interval> {
        self.over(&self.values, &[area, &self.disturbances].concat(), &mut Vec::new())
    }

    fn undisturbed(&self, point: &[f64]) -> Vec<f64> {
        point.iter().copied().chain(self.disturbances.iter().map(|range| range.mid())).collect()
    }

    /// A fixed spread of points over the states and inputs; every other one is a corner.
    pub fn samples(&self, count: usize) -> impl Iterator<Item = Vec<f64>> {
        let mut random = fastrand::Rng::with_seed(1);
        (0..count).map(move |k| {
            let mut share = || if k % 2 == 0 { random.f64() } else { f64::from(random.bool()) };
            self.ranges
                .iter()
                .chain(&self.input_ranges)
                .map(|range| range.lo + share() * range.width())
                .collect()
        })
    }

    fn rates(&self) -> (f64, f64) {
        *self.rates.get_or_init(|| {
            let jacobians =
                self.samples(if self.is_affine() { 1 } else { 12 }).map(|point| self.jacobian_at(&point));
            let (mut growths, mut speeds): (Vec<f64>, Vec<f64>) = jacobians
                .filter(Matrix::is_finite)
                .map(|jacobian| (jacobian.metzler().growth(), jacobian.abs().growth()))
                .unzip();
            // The upper quartile: one sample next to a pole should not set the cost everywhere.
            let typical = |rates: &mut [f64]| {
                rates.sort_by(f64::total_cmp);
                rates.get(rates.len() * 3 / 4).map_or(0.0, |rate| rate * self.tau.value)
            };
            (typical(&mut growths), typical(&mut speeds))
        })
    }

    /// About how many of its fastest time constants a period holds.
    pub fn stiffness(&self) -> f64 {
        self.rates().1
    }

    /// How many substeps to cut a period into for an enclosure: a power of two. More are tighter.
    /// Within a substep, rotation counts as growth, so that growth must stay small.
    pub fn substeps(&self) -> u32 {
        let factor = if self.is_affine() { 4 } else { 1 };
        (((4.0 * self.rates().0).min(1e6) as u32).max(SUBSTEPS.0).next_power_of_two() * factor)
            .min(SUBSTEPS.1)
    }

    /// Encloses the outputs of one of the system's tapes over a box of all its variables. The box
    /// is split at each seam.
    pub(super) fn over(&self, tape: &Tape, area: &[Interval], scratch: &mut Vec<Interval>) -> Vec<Interval> {
        if self.seams.is_empty() {
            return tape.over(area, scratch).collect();
        }
        let values =
            self.between_seams(area).into_iter().map(|piece| tape.over(&piece, scratch).collect::<Vec<_>>());
        let hull = values.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.hull(b)).collect());
        hull.unwrap_or_else(|| vec![Interval::UNDEFINED; tape.outputs().len()])
    }

    /// The parts of a box, wrapped, that lie between the seams.
    pub(super) fn between_seams(&self, area: &[Interval]) -> Vec<Vec<Interval>> {
        let mut pieces = vec![area.to_vec()];
        for seam in &self.seams {
            let split = |whole: &Vec<Interval>| -> Vec<Vec<Interval>> {
                let with =
                    |side: Interval| [&whole[..seam.state], &[side], &whole[seam.state + 1..]].concat();
                seam.range.wrap(whole[seam.state]).map(with).collect()
            };
            pieces = pieces.iter().flat_map(split).collect();
        }
        pieces
    }

    pub(super) fn staged(&self) -> &StagedField {
        self.staged.get_or_init(|| StagedField::new(&self.graph, &self.equations, self.may_compile))
    }

    pub(super) fn variations(&self, input: usize) -> &Tape {
        let variables = self.states() + self.inputs() + self.disturbances.len();
        self.variations[input].get_or_init(|| variations(&self.graph, &self.equations, variables, input))
    }

    pub(super) fn program(&self) -> &Program {
        self.program.get_or_init(|| {
            let mut graph = self.graph.clone();
            let known = self.states() + self.inputs();
            let field = graph.substitute(&self.equations, |graph, index| match index.checked_sub(known) {
                Some(disturbance) => graph.exact(self.disturbances[disturbance].mid()),
                None => graph.var(index),
            });
            let map = match self.time {
                Time::Discrete => Some(field.clone()),
                Time::Continuous => self.exact_flow(&mut graph, &field),
            };
            let outputs = map.as_ref().unwrap_or(&field);
            Program {
                is_map: map.is_some(),
                tape: Tape::new(&graph, outputs),
                series: Series::new(&mut graph, outputs, self.states()),
            }
        })
    }

    /// For `x' = A x + b(u)`, the flow `E x + F b(u)`. The constants `E` and `F` are the
    /// sensitivities of `x' = A x + v` to `x` and to `v`, with their enclosures as bounds.
    fn exact_flow(&self, graph: &mut Graph, field: &[Id]) -> Option<Vec<Id>> {
        let (n, slopes) = (self.states(), self.slopes.as_ref()?);
        let variables: Vec<Id> = (0..2 * n).map(|index| graph.var(index)).collect();
        let combine = |graph: &mut Graph, start: Id, terms: &[(Id, Id)]| {
            terms.iter().fold(start, |sum, &(factor, term)| {
                let product = graph.mul(factor, term);
                graph.add(sum, product)
            })
        };
        let row = |i: usize| (0..n).map(|j| (slopes[n * j + i], variables[j])).collect::<Vec<_>>();
        let driven = (0..n).map(|i| combine(graph, variables[n + i], &row(i))).collect();
        let states = self
            .ranges
            .iter()
            .map(|side| (Range { lo: Number::exact(side.lo), hi: Number::exact(side.hi) }, false));
        let zero = vec![Interval::ZERO; n];
        let driven = Self::new(
            graph.clone(),
            driven,
            (self.time, self.tau),
            Variables { states: states.collect(), inputs: zero.clone(), ..Variables::default() },
        );
        let gains = driven.sensitivity(&zero, &zero, driven.substeps(), None)?;
        let (by_state, by_forcing) = (gains.by_state, gains.by_input?);

        let offsets = graph
            .substitute(field, |graph, index| if index < n { graph.exact(0.0) } else { graph.var(index) });
        let mut flow = Vec::new();
        for i in 0..n {
            let mut terms = Vec::new();
            for (gain, operands) in [(&by_state, &variables), (&by_forcing, &offsets)] {
                for (j, &operand) in operands[..n].iter().enumerate() {
                    let number = Number { value: gain.mid[(i, j)], bounds: gain.entry(i, j) };
                    terms.push((graph.constant(number), operand));
                }
            }
            let zero = graph.exact(0.0);
            flow.push(combine(graph, zero, &terms));
        }
        Some(flow)
    }
}
