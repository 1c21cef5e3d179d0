//! The plant and its curves as one system, with the functions that a proof must bound.

use std::ops::Range;

use super::function::Function;
use crate::expr::{Binary, Graph, Id, Node, Number, Unary};
use crate::grid::Region;
use crate::machine::affine::Limit;
use crate::numeric::Interval;
use crate::problem::{Feature, Observation, Order, Predicate, Problem, Task, Variable};

/// Its variables are the plant's states with the inputs in transit, the curves, the inputs, the
/// signals and the disturbances. The first two kinds are its *states*.
pub struct Stacked {
    /// With the delay and the slew of inputs lowered to states and clauses.
    pub problem: Problem,
    pub tau: Number,
    /// The slew of each input, as it was written.
    pub slews: Vec<Option<Number>>,
    /// For each tracked state, the state of its curve. The rate, if it has one, comes next.
    pub curves: Vec<usize>,
    /// The measured states that never change.
    pub constants: Vec<usize>,
    pub inputs: Range<usize>,
    pub signals: Range<usize>,
    pub disturbances: Range<usize>,
    /// The equation of each state, then the sensors, then what the constraints read.
    pub functions: Vec<Function>,
    pub constraints: Vec<Constraint>,
    /// For each of the plant's states, an interval that holds every value in `init`.
    pub init: Vec<Interval>,
}

/// A function must lie strictly between two ends, of which one may be infinite.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub limit: Limit,
    pub function: usize,
    pub lo: f64,
    pub hi: f64,
    /// The first sample at which it must. With none, any will do.
    pub from: Option<u64>,
}

/// What one affine law cannot serve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unsupported {
    Feature(Feature),
    /// A goal other than `eventually always`, an automaton, or a formula.
    Task,
    /// The set of this clause is a union.
    Union(Limit),
    /// This sensor reads something other than the states.
    Sensor(usize),
}

impl Stacked {
    pub fn new(written: &Problem, tau: Number) -> Result<Self, Unsupported> {
        let is_discrete =
            |feature: &Feature| matches!(feature, Feature::WholeState(_) | Feature::FiniteInput(_));
        if let Some(feature) = written.features().into_iter().find(is_discrete) {
            return Err(Unsupported::Feature(feature));
        }
        let mut problem = written.with_input_memory(tau);
        let (plant, tracked) =
            (problem.states.len(), problem.tracking().map_or(Vec::new(), |t| t.states.clone()));
        if let Some(sensor) = (problem.sensors.iter())
            .position(|sensor| problem.graph.variables(&[sensor.value]).iter().any(|&index| index >= plant))
        {
            return Err(Unsupported::Sensor(sensor));
        }

        let (mut curves, mut states) = (Vec::new(), plant);
        for tracked in &tracked {
            curves.push(states);
            states += if tracked.order == Order::Second { 2 } else { 1 };
        }
        let inputs = states..states + problem.inputs.len();
        let signals = inputs.end..inputs.end + problem.signals.len();
        let disturbances = signals.end..signals.end + problem.disturbances.len();

        let mut graph = std::mem::take(&mut problem.graph);
        let curve_of = |state: usize| curves[tracked.partition_point(|tracked| tracked.state < state)];
        let renumbered = |graph: &mut Graph, id: Id, in_curve: bool| {
            let place = |index: usize| match problem.variable(index) {
                Variable::State(i) if in_curve => curve_of(i),
                Variable::State(i) => i,
                Variable::Rate(i) => curve_of(i) + 1,
                Variable::Input(j) => inputs.start + j,
                Variable::Signal(j) => signals.start + j,
                Variable::Disturbance(j) => disturbances.start + j,
            };
            graph.substitute(&[id], |graph, index| graph.var(place(index)))[0]
        };
        let mut values: Vec<Id> =
            problem.equations.iter().map(|&id| renumbered(&mut graph, id, false)).collect();
        for (tracked, &curve) in tracked.iter().zip(&curves) {
            values.extend((tracked.order == Order::Second).then(|| graph.var(curve + 1)));
            values.push(renumbered(&mut graph, tracked.equation, true));
        }
        values.extend(problem.sensors.iter().map(|sensor| renumbered(&mut graph, sensor.value, false)));

        let (first_constrained, mut constraints) = (values.len(), Vec::<Constraint>::new());
        for (limit, set, from) in clauses(written, &problem)? {
            let mut faces = Vec::new();
            let set = set.map(&mut |side| renumbered(&mut graph, side, false));
            add_faces(&mut graph, &set, false, &mut faces).ok_or(Unsupported::Union(limit))?;
            for (value, lo, hi) in faces {
                let known = values[first_constrained..].iter().position(|&other| other == value);
                let function = known.map_or(values.len(), |place| first_constrained + place);
                values.extend(known.is_none().then_some(value));
                match constraints.iter_mut().find(|other| (other.limit, other.function) == (limit, function))
                {
                    Some(other) => (other.lo, other.hi) = (other.lo.max(lo), other.hi.min(hi)),
                    None => constraints.push(Constraint { limit, function, lo, hi, from }),
                }
            }
        }

        let is_constant = |&i: &usize| {
            let stands = if problem.is_sampled(i) {
                graph.node(values[i]) == Node::Var(i)
            } else {
                graph.is_exactly(values[i], 0.0)
            };
            stands && problem.states[i].observation == Observation::Measured && !problem.states[i].periodic
        };
        let constants = (0..plant).filter(is_constant).collect();
        let functions = values.iter().map(|&value| Function::new(&mut graph, value)).collect();
        problem.graph = graph;
        let init = init(written, &problem);
        let slews = written.inputs.iter().map(|input| input.slew).collect();
        Ok(Self {
            problem,
            tau,
            slews,
            curves,
            constants,
            inputs,
            signals,
            disturbances,
            functions,
            constraints,
            init,
        })
    }

    pub fn states(&self) -> usize {
        self.inputs.start
    }

    pub fn variables(&self) -> usize {
        self.disturbances.end
    }

    /// Whether a state's equation gives its next value, and not its derivative.
    pub fn is_sampled(&self, state: usize) -> bool {
        if state < self.problem.states.len() {
            self.problem.is_sampled(state)
        } else {
            self.problem.time == crate::problem::Time::Discrete
        }
    }

    /// The tracked states, by their places in the plant.
    pub fn tracked(&self) -> Vec<usize> {
        self.problem.tracking().map_or_else(Vec::new, |tracking| tracking.places())
    }

    /// The state of the plant that a state is, or is the curve or the rate of.
    pub fn plant_state(&self, state: usize) -> usize {
        match self.curves.iter().rposition(|&curve| curve <= state) {
            Some(k) => self.tracked()[k],
            None => state,
        }
    }

    /// Whether a state is the rate of a curve of the second order.
    pub fn is_rate(&self, state: usize) -> bool {
        (self.problem.states.len()..self.states()).contains(&state) && !self.curves.contains(&state)
    }

    /// Whether a variable is a periodic state, or the curve of one.
    pub fn is_periodic(&self, variable: usize) -> bool {
        variable < self.states()
            && !self.is_rate(variable)
            && self.problem.states[self.plant_state(variable)].periodic
    }

    /// The disturbances that keep one value for a whole run, by their variables.
    pub fn unknown_constants(&self) -> impl Iterator<Item = usize> {
        self.disturbances
            .clone()
            .zip(&self.problem.disturbances)
            .filter(|(_, own)| own.is_constant)
            .map(|(v, _)| v)
    }

    /// The state that holds what was written for an input `age` samples ago.
    pub fn memory(&self, input: usize, age: u32) -> Option<usize> {
        self.problem.states.iter().position(|state| state.observation == Observation::Memory { input, age })
    }

    /// The samples from which `eventually always` clauses must hold.
    pub fn deadlines(&self) -> impl Iterator<Item = u64> {
        self.constraints.iter().filter(|own| matches!(own.limit, Limit::Settle(_))).filter_map(|own| own.from)
    }

    /// Whether some function bends with a variable.
    pub fn bends_with(&self, variable: usize) -> bool {
        self.functions.iter().any(|function| function.bent().contains(&variable))
    }
}

/// A set, and the sample from which runs must keep to it, if that is fixed.
type Clause<'a> = (Limit, &'a Predicate, Option<u64>);

/// The sets to keep to, and to come to stay in.
fn clauses<'a>(written: &Problem, lowered: &'a Problem) -> Result<Vec<Clause<'a>>, Unsupported> {
    let slews = (0..written.inputs.len()).filter(|&j| written.inputs[j].slew.is_some()).map(Limit::Slew);
    let always = (0..written.always.len()).map(Limit::Always).chain(slews).zip(&lowered.always);
    let mut clauses: Vec<Clause> = always.map(|(limit, set)| (limit, set, Some(0))).collect();
    match &lowered.task {
        Task::Tracking(_) => {}
        Task::Goals(goals) if goals.eventually.is_empty() && goals.always_eventually.is_empty() => {
            let settling = goals.eventually_always.iter().zip(&goals.settle_by).enumerate();
            clauses.extend(settling.map(|(k, (set, by))| (Limit::Settle(k), set, by.map(u64::from))));
        }
        Task::Goals(_) | Task::Automaton(_) | Task::Formula(_) => return Err(Unsupported::Task),
    }
    Ok(clauses)
}

/// A value, and the two ends that it must lie between.
type Face = (Id, f64, f64);

/// Writes a set, or its complement, as an intersection. `None` if it is a union.
fn add_faces(graph: &mut Graph, set: &Predicate, negated: bool, faces: &mut Vec<Face>) -> Option<()> {
    match set {
        &Predicate::AtMost { left, right, .. } => {
            let (left, right) = if negated { (right, left) } else { (left, right) };
            add_comparison(graph, left, right, CORNERS, faces);
            Some(())
        }
        Predicate::Not(inner) => add_faces(graph, inner, !negated, faces),
        Predicate::All(parts) | Predicate::Any(parts) => {
            let is_intersection = matches!(set, Predicate::All(_)) != negated || parts.len() == 1;
            is_intersection.then_some(())?;
            parts.iter().try_for_each(|part| add_faces(graph, part, negated, faces))
        }
    }
}

/// Adds `left < right`. A corner of `abs`, `max` or `min` is two faces, each of which may be flat.
fn add_comparison(graph: &mut Graph, left: Id, right: Id, corners: u32, faces: &mut Vec<Face>) {
    let is_defined = |number: Number| number.bounds.is_defined();
    match (graph.node(left), graph.node(right)) {
        (Node::Unary(Unary::Abs, inner), Node::Const(_)) if corners > 0 => {
            let opposite = graph.unary(Unary::Neg, right);
            add_comparison(graph, inner, right, corners - 1, faces);
            add_comparison(graph, opposite, inner, corners - 1, faces);
        }
        (Node::Binary(Binary::Max, a, b), _) if corners > 0 => {
            [a, b].into_iter().for_each(|part| add_comparison(graph, part, right, corners - 1, faces));
        }
        (_, Node::Binary(Binary::Min, a, b)) if corners > 0 => {
            [a, b].into_iter().for_each(|part| add_comparison(graph, left, part, corners - 1, faces));
        }
        (_, Node::Const(most)) if is_defined(most) => faces.push((left, f64::NEG_INFINITY, most.bounds.lo)),
        (Node::Const(least), _) if is_defined(least) => faces.push((right, least.bounds.hi, f64::INFINITY)),
        _ => faces.push((graph.sub(left, right), f64::NEG_INFINITY, 0.0)),
    }
}

/// Corners that are nested deeper than this stay whole.
const CORNERS: u32 = 6;

fn init(written: &Problem, lowered: &Problem) -> Vec<Interval> {
    let ranges = written.states.iter().map(|state| state.range.outer()).collect();
    let mut init = Region::new(written, &Predicate::all(&written.starts())).hull(ranges);
    for state in &lowered.states[init.len()..] {
        if let Observation::Memory { input, .. } = state.observation {
            init.push(Number::decimal(written.inputs[input].initially).bounds);
        }
    }
    init
}
