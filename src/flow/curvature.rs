//! How far the end of a period can be from linear in one input.
//!
//! Fix a start and a disturbance signal, and let `s` and `q` be the first and the second derivative
//! of the path by the input `u`. Both start at zero, and with `J` the Jacobian along the path,
//!
//! ```text
//! s' = J s + f_u
//! q' = J q + g(s),      g(s) = f_xx[s, s] + 2 f_xu s + f_uu
//! ```
//!
//! In a tube that holds every path, `|s|` and `|q|` are at most the solutions of the same equations
//! with bounds in place of the terms. In discrete time `q` is `f_uu`.

use super::System;
use crate::expr::{Graph, Id, Node, Tape, is_decided};
use crate::numeric::{Interval, Matrix, ROUND_UP, TINY};
use crate::problem::Time;

/// How many times a bound on growth may be raised before it is given up.
const RAISES: usize = 12;

/// The equations, their derivatives by each state in turn, `f_u`, and `g`. Its variables are the
/// system's, and then `s`.
pub(super) fn variations(graph: &Graph, equations: &[Id], variables: usize, input: usize) -> Tape {
    let (mut graph, n) = (graph.clone(), equations.len());
    let along = |graph: &mut Graph, roots: &[Id]| {
        let mut sums = graph.derivatives(roots, n + input);
        for state in 0..n {
            let step = graph.var(variables + state);
            for (sum, slope) in sums.iter_mut().zip(graph.derivatives(roots, state)) {
                let term = graph.mul(slope, step);
                *sum = graph.add(*sum, term);
            }
        }
        sums
    };
    let mut outputs = equations.to_vec();
    outputs.extend((0..n).chain([n + input]).flat_map(|variable| graph.derivatives(equations, variable)));
    let first = along(&mut graph, equations);
    outputs.extend(along(&mut graph, &first));
    Tape::new(&graph, &outputs)
}

impl System {
    /// For each state, a bound on the second derivative of its end by an input, from any start and
    /// under any inputs in the boxes. `None` unless the field is shown to be smooth along the paths.
    pub fn curvature(&self, states: &[Interval], inputs: &[Interval], input: usize) -> Option<Vec<f64>> {
        if !self.seams.is_empty() || self.updates.is_some() {
            return None;
        }
        let (n, tape) = (self.states(), self.variations(input));
        let mut steps = Vec::new();
        let mut terms = |tube: &[Interval], slopes: &[f64]| {
            let slopes = slopes.iter().map(|&size| Interval::new(-size, size));
            let area: Vec<Interval> =
                tube.iter().chain(inputs).chain(&self.disturbances).copied().chain(slopes).collect();
            let terms: Vec<Interval> = tape.over(&area, &mut steps).collect();
            // Each kink and each jump is a switch in the equations or in their derivatives.
            let is_smooth =
                |step: &Node| !matches!(step, Node::Switch { on, .. } if !is_decided(steps[on.index()]));
            (tape.steps().iter().all(is_smooth) && terms.iter().all(|term| term.is_defined()))
                .then_some(terms)
        };
        let sizes = |terms: &[Interval], part: usize| -> Vec<f64> {
            terms[n * part..][..n].iter().map(|term| term.magnitude()).collect()
        };
        let (mut slope, mut bend) = (vec![0.0; n], vec![0.0; n]);
        if self.time == Time::Discrete {
            return Some(sizes(&terms(states, &slope)?, n + 2));
        }
        for substep in self.enclose(states, inputs, self.substeps())?.substeps {
            let field = terms(&substep.tube, &slope)?;
            let rates = Matrix::from_fn(n, n, |i, j| {
                let entry = field[n * (j + 1) + i];
                if i == j { entry.hi.max(0.0) } else { entry.magnitude() }
            });
            slope = peak(&rates, &slope, &sizes(&field, n + 1), substep.duration)?;
            bend = peak(&rates, &bend, &sizes(&terms(&substep.tube, &slope)?, n + 2), substep.duration)?;
        }
        Some(bend)
    }
}

/// A bound on `y' = rates * y + forcing` from `start`, throughout a `duration`. Nothing is negative.
///
/// If `start + duration * (rates * z + forcing) <= z`, then no Picard iterate from `start` passes
/// that sum, and so neither does their limit.
fn peak(rates: &Matrix, start: &[f64], forcing: &[f64], duration: f64) -> Option<Vec<f64>> {
    let mut guess = start.to_vec();
    for _ in 0..RAISES {
        let growth = rates.apply(&guess);
        let reached: Vec<f64> = (0..start.len())
            .map(|i| (start[i] + duration * (growth[i] + forcing[i]) + TINY) * ROUND_UP)
            .collect();
        if reached.iter().zip(&guess).all(|(reached, guess)| reached <= guess && guess.is_finite()) {
            return Some(reached);
        }
        guess = reached.iter().zip(start).map(|(reached, start)| reached + 0.1 * (reached - start)).collect();
    }
    None
}
