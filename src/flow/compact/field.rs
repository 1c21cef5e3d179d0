//! A field and its Jacobian over boxes, with what reads no state worked out once for a whole period.

use super::lanes::{Intervals, Lanes, Mask, vector};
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

/// The field under a box of inputs and disturbances for each lane. It serves one batch after another.
pub struct Evaluator<'a> {
    field: &'a StagedField,
    /// A part of each for each lane.
    variables: Vec<Interval>,
    values: Vec<Interval>,
    linearised: Vec<Interval>,
    /// The inputs that were set last, and their lane.
    last: Option<(usize, &'a [Interval])>,
    others: Vec<Interval>,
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

    pub(super) fn evaluator(&self, lanes: usize) -> Evaluator<'_> {
        let space = |each: usize| vec![Interval::ZERO; lanes * each];
        Evaluator {
            field: self,
            variables: space(self.variables()),
            values: space(self.states),
            linearised: space(self.states * (self.states + 1)),
            last: None,
            others: Vec::new(),
            scratch: Vec::with_capacity(self.fixed.steps().len().max(self.linearised.tape().steps().len())),
        }
    }

    fn variables(&self) -> usize {
        self.states + self.fixed.outputs().len()
    }
}

impl<'a> Evaluator<'a> {
    /// Sets the inputs of a lane. The disturbances are always the same.
    pub fn drive(&mut self, lane: usize, inputs: &'a [Interval], disturbances: &[Interval]) {
        let (states, width) = (self.field.states, self.field.variables());
        let bits = |side: &Interval| (side.lo.to_bits(), side.hi.to_bits());
        match self.last.replace((lane, inputs)) {
            Some((other, known)) if known.iter().map(bits).eq(inputs.iter().map(bits)) => {
                self.variables.copy_within(other * width..(other + 1) * width, lane * width);
            }
            _ => {
                self.others.clear();
                self.others.resize(states, Interval::ZERO);
                self.others.extend(inputs.iter().chain(disturbances));
                let places = self.variables[lane * width + states..].iter_mut();
                places
                    .zip(self.field.fixed.over(&self.others, &mut self.scratch))
                    .for_each(|(place, value)| *place = value);
            }
        }
    }

    /// The equations over a box, in the lanes `due`. The other lanes keep what they last had.
    #[inline(always)]
    pub fn values<T: Lanes, const N: usize>(
        &mut self,
        area: &[Intervals<T>; N],
        due: Mask,
    ) -> [Intervals<T>; N] {
        self.evaluate(area, due, false);
        let values = &self.values[..T::COUNT * N];
        vector!(area[0], |i| Intervals::each(area[0].lo, |lane| values[lane * N + i]))
    }

    /// The same for the equations, and for their derivatives by row and column.
    #[inline(always)]
    pub fn linearised<T: Lanes, const N: usize>(
        &mut self,
        area: &[Intervals<T>; N],
        due: Mask,
    ) -> ([Intervals<T>; N], [[Intervals<T>; N]; N]) {
        self.evaluate(area, due, true);
        let (like, size) = (area[0], N * (N + 1));
        let entries = &self.linearised[..T::COUNT * size];
        (
            vector!(like, |i| Intervals::each(like.lo, |lane| entries[lane * size + i])),
            vector!([like; N], |i| vector!(like, |j| Intervals::each(like.lo, |lane| entries
                [lane * size + N * (j + 1) + i]))),
        )
    }

    #[inline(always)]
    fn evaluate<T: Lanes, const N: usize>(&mut self, area: &[Intervals<T>; N], due: Mask, with_slopes: bool) {
        let width = self.field.variables();
        let (kernel, outputs, size) = match with_slopes {
            true => (&self.field.linearised, &mut self.linearised, N * (N + 1)),
            false => (&self.field.values, &mut self.values, N),
        };
        // A kernel reads both ends at once, which would stall just after they were written apart.
        for lane in 0..T::COUNT {
            self.variables[lane * width..][..N]
                .copy_from_slice(&vector!(Interval::ZERO, |i| area[i].lane(lane)));
        }
        for lane in (0..T::COUNT).filter(|lane| due >> lane & 1 == 1) {
            kernel.over(
                &self.variables[lane * width..][..width],
                &mut outputs[lane * size..][..size],
                &mut self.scratch,
            );
        }
    }

    /// [`Tape::over_branches`], for a centre in the box that was last [linearised](Self::linearised).
    #[inline(always)]
    pub fn over_branches<T: Lanes, const N: usize>(
        &mut self,
        centre: &[T; N],
        due: Mask,
    ) -> [Intervals<T>; N] {
        for lane in (0..T::COUNT).filter(|lane| due >> lane & 1 == 1) {
            self.over_branches_in(lane, &vector!(0.0, |i| centre[i].lane(lane)));
        }
        let values = &self.values[..T::COUNT * N];
        vector!(Intervals::point(centre[0]), |i| Intervals::each(centre[0], |lane| values[lane * N + i]))
    }

    fn over_branches_in(&mut self, lane: usize, centre: &[f64]) {
        let area = &self.variables[lane * self.field.variables()..][..self.field.variables()];
        self.others.clear();
        self.others
            .extend(centre.iter().map(|&x| Interval::point(x)).chain(area[centre.len()..].iter().copied()));
        let found = self.field.values.tape().over_branches(&self.others, area, &mut self.scratch);
        self.values[lane * centre.len()..].iter_mut().zip(found).for_each(|(value, found)| *value = found);
    }
}
