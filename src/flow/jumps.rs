//! The switches at which a system's equations can jump.
//!
//! An enclosure takes no derivative through a jump. Where a box meets one, the field at the centre
//! counts both branches, so the jump is bounded as a disturbance is; see [`Tape::over_branches`].
//! Two paths may then part however near they start, so such a box has no sensitivity.

use std::ops::Range;

use super::System;
use crate::expr::{Graph, Id, Tape, is_decided};
use crate::numeric::Interval;

#[derive(Debug)]
pub(super) struct Jumps {
    /// What each switch is on, and the variables that this reads.
    conditions: Tape,
    reads: Vec<Vec<usize>>,
}

impl Jumps {
    /// It leaves out the switches that read only variables that are `finite` inputs. Each of those
    /// takes one branch for a whole period, and nothing is claimed of a change to such an input.
    pub fn new(graph: &Graph, equations: &[Id], finite: &[usize]) -> Self {
        let conditions = graph.conditions(equations).into_iter().map(|on| (on, graph.variables(&[on])));
        let (conditions, reads): (Vec<Id>, Vec<Vec<usize>>) =
            conditions.filter(|(_, reads)| reads.iter().any(|index| !finite.contains(index))).unzip();
        Self { conditions: Tape::new(graph, &conditions), reads }
    }

    pub fn is_empty(&self) -> bool {
        self.reads.is_empty()
    }

    /// The variables that some switch reads.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.reads.iter().flatten().copied()
    }
}

impl System {
    /// Whether an equation can jump as a state changes.
    pub fn has_jumps(&self) -> bool {
        self.jumps.variables().any(|index| index < self.states())
            || self.updates.as_ref().is_some_and(|updates| updates.has_jumps())
    }

    /// Whether a box of all the variables meets a switch that reads one of `variables`.
    pub(super) fn meets_jump(
        &self,
        area: &[Interval],
        variables: Range<usize>,
        scratch: &mut Vec<Interval>,
    ) -> bool {
        !self.jumps.is_empty() && {
            let mut conditions =
                self.over(&self.jumps.conditions, area, scratch).into_iter().zip(&self.jumps.reads);
            conditions
                .any(|(on, reads)| !is_decided(on) && reads.iter().any(|index| variables.contains(index)))
        }
    }

    /// The field over `centre`, under each branch that applies somewhere in `area`.
    pub(super) fn over_branches(
        &self,
        centre: &[Interval],
        area: &[Interval],
        scratch: &mut Vec<Interval>,
    ) -> Vec<Interval> {
        let mut hull: Option<Vec<Interval>> = None;
        for area in self.between_seams(area) {
            for centre in self.between_seams(centre) {
                let values = self.values.over_branches(&centre, &area, scratch);
                hull = Some(match hull {
                    Some(hull) => values.zip(hull).map(|(a, b)| a.hull(b)).collect(),
                    None => values.collect(),
                });
            }
        }
        hull.unwrap_or_else(|| vec![Interval::UNDEFINED; self.states()])
    }
}
