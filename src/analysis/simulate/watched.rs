//! A set of the specification, as closed loops test it.

use super::TOLERANCE;
use crate::diagnostic::Span;
use crate::grid::{Overlap, Region};
use crate::machine::Saved;
use crate::model::Spanned;
use crate::numeric::Interval;
use crate::problem::{Predicate, Problem, Variable};

/// How many points of one chord are looked at, at most.
const CHORD_POINTS: u32 = 64;

/// A set that is tested to within the rounding of a measurement and of the integrator. Its points
/// are states; or, if it reads more, those of [`variables`].
#[derive(Clone, Debug)]
pub struct Watched {
    pub span: Span,
    pub reads_inputs: bool,
    region: Region,
    margins: Vec<f64>,
}

/// A value for each variable that a clause can read, in the order of the problem's graph.
pub fn variables(problem: &Problem, x: &[f64], acting: &[f64], r: &[f64]) -> Vec<f64> {
    let mut point = [x, acting].concat();
    point.resize(problem.index(Variable::Signal(0)), 0.0);
    point.extend(r);
    point
}

impl Watched {
    pub fn all(saved: &Saved, sets: &[Spanned<Predicate>]) -> Vec<Self> {
        let (problem, real) = (&saved.problem, saved.controller.real());
        let axis = |i: usize| saved.controller.table().and_then(|table| table.axis_of(i));
        let states = problem.states.iter().enumerate();
        let states: Vec<f64> = states
            .map(|(i, state)| axis(i).map_or(0.0, |axis| axis.blur(real)) + TOLERANCE * state.range.width())
            .collect();
        let rounding = |values: Interval| 4.0 * real.epsilon() * values.magnitude();
        let inputs: Vec<f64> = problem.inputs.iter().map(|input| rounding(input.values.outer())).collect();
        let signals: Vec<f64> =
            problem.signals.iter().map(|signal| rounding(signal.values.outer())).collect();
        let watch = |set: &Spanned<Predicate>| {
            let mut read = problem.graph.variables(&set.value.sides()).into_iter();
            Self {
                span: set.span,
                reads_inputs: read.any(|index| matches!(problem.variable(index), Variable::Input(_))),
                region: Region::new(problem, &set.value),
                margins: variables(problem, &states, &inputs, &signals),
            }
        };
        sets.iter().map(watch).collect()
    }

    /// With no allowance.
    pub fn contains(&self, point: &[f64]) -> bool {
        self.region.contains(point)
    }

    pub fn holds(&self, point: &[f64]) -> bool {
        let area =
            || point.iter().zip(&self.margins).map(|(&x, &m)| Interval::around(x, m)).collect::<Vec<_>>();
        self.region.contains(point) || self.region.overlap(&area()) != Overlap::Outside
    }

    /// A point outside the set on the straight line between two points, however thin the part of
    /// the line that is outside.
    pub fn gap_between(&self, from: &[f64], to: &[f64]) -> Option<Vec<f64>> {
        let mut chords = vec![(from.to_vec(), to.to_vec())];
        for _ in 0..CHORD_POINTS {
            let (from, to) = chords.pop()?;
            let ends = from.iter().zip(&to);
            let area: Vec<_> =
                ends.clone().map(|(&a, &b)| Interval::point(a).hull(Interval::point(b))).collect();
            if self.region.overlap(&area) != Overlap::Inside {
                let middle: Vec<f64> = ends.map(|(&a, &b)| a.midpoint(b)).collect();
                if !self.holds(&middle) {
                    return Some(middle);
                }
                chords.extend([(middle.clone(), to), (from, middle)]);
            }
        }
        None
    }
}
