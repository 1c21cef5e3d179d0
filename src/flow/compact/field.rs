//! A field and its Jacobian over boxes, with what reads no state worked out once for a whole period.

use smallvec::{SmallVec, smallvec};

use crate::expr::{Graph, Id, Tape};
use crate::flow::BoxKernel;
use crate::numeric::Interval;

#[derive(Debug)]
pub struct StagedField {
    states: usize,
    /// The parts that read no state. The kernels take them as the variables after the states.
    fixed: Tape,
    values: BoxKernel,
    /// The equations, and then their derivatives by each state in turn.
    linearised: BoxKernel,
}

/// The field under one box of inputs and disturbances.
pub struct Evaluator<'a> {
    field: &'a StagedField,
    variables: SmallVec<[Interval; 24]>,
    outputs: SmallVec<[Interval; 20]>,
    scratch: Vec<Interval>,
}

impl StagedField {
    pub fn new(graph: &Graph, equations: &[Id], may_compile: bool) -> Self {
        let (mut graph, states) = (graph.clone(), equations.len());
        let mut roots = equations.to_vec();
        roots.extend((0..states).flat_map(|state| graph.derivatives(equations, state)));
        let (roots, fixed) = graph.hoisted(&roots, states);
        let kernel = |roots: &[Id]| BoxKernel::new(Tape::new(&graph, roots), may_compile);
        Self {
            states,
            fixed: Tape::new(&graph, &fixed),
            values: kernel(&roots[..states]),
            linearised: kernel(&roots),
        }
    }

    pub(super) fn under(&self, others: &[Interval]) -> Evaluator<'_> {
        let mut variables: SmallVec<_> = smallvec![Interval::ZERO; self.states];
        variables.extend_from_slice(others);
        let mut scratch =
            Vec::with_capacity(self.fixed.steps().len().max(self.linearised.tape().steps().len()));
        let fixed = self.fixed.over(&variables, &mut scratch);
        variables.truncate(self.states);
        variables.extend(fixed);
        Evaluator {
            field: self,
            variables,
            outputs: smallvec![Interval::ZERO; self.states * (self.states + 1)],
            scratch,
        }
    }
}

impl Evaluator<'_> {
    #[inline]
    pub fn values<const N: usize>(&mut self, area: &[Interval; N]) -> [Interval; N] {
        self.variables[..N].copy_from_slice(area);
        let mut values = [Interval::ZERO; N];
        self.field.values.over(&self.variables, &mut values, &mut self.scratch);
        values
    }

    /// The equations, and then their derivatives by each state in turn.
    #[inline]
    pub fn linearised<const N: usize>(&mut self, area: &[Interval; N]) -> &[Interval] {
        self.variables[..N].copy_from_slice(area);
        self.field.linearised.over(&self.variables, &mut self.outputs, &mut self.scratch);
        &self.outputs
    }

    /// See [`Tape::over_branches`].
    pub fn over_branches(&mut self, centre: &[f64], area: &[Interval], values: &mut [Interval]) {
        self.variables[..area.len()].copy_from_slice(area);
        let mut point = self.variables.clone();
        point.iter_mut().zip(centre).for_each(|(side, &x)| *side = Interval::point(x));
        let found = self.field.values.tape().over_branches(&point, &self.variables, &mut self.scratch);
        values.iter_mut().zip(found).for_each(|(value, found)| *value = found);
    }
}
