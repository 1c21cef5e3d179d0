//! The transitions of a symbolic model, and boxes round groups of them.

use rayon::prelude::*;

use crate::grid::{Cell, Grid, InputGrid, InputId};
use crate::numeric::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition {
    pub from: Cell,
    pub input: InputId,
    /// A place in [`SymbolicModel::targets`].
    pub to: u32,
}

/// The plant's or the curve's side of a controller. Each target is the source of some transition,
/// so a run never ends.
pub struct SymbolicModel<'a> {
    pub grids: Grids<'a>,
    pub targets: Vec<Cell>,
    /// In no order: a proof rearranges them.
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Copy)]
pub struct Grids<'a> {
    pub states: &'a Grid,
    /// `None` for a curve.
    pub inputs: Option<&'a InputGrid>,
}

impl Grids<'_> {
    /// The centre and the inputs that a transition starts from.
    #[inline]
    pub fn point(&self, transition: Transition) -> impl Iterator<Item = f64> {
        let inputs = self.inputs.into_iter().flat_map(move |inputs| inputs.values(transition.input));
        self.states.centre(transition.from).chain(inputs)
    }

    /// The box round the points of some transitions.
    pub fn hull(&self, transitions: &[Transition]) -> Vec<Interval> {
        let of_chunk = |chunk: &[Transition]| {
            let mut hull: Vec<Interval> = self.point(chunk[0]).map(Interval::point).collect();
            for &transition in chunk {
                self.point(transition)
                    .zip(&mut hull)
                    .for_each(|(x, side)| *side = Interval { lo: side.lo.min(x), hi: side.hi.max(x) });
            }
            hull
        };
        let hulls = transitions.par_chunks(4096).map(of_chunk);
        hulls.reduce_with(|a, b| a.iter().zip(b).map(|(a, b)| a.hull(b)).collect()).unwrap_or_default()
    }

    /// Halves a group along an axis on which its hull is `side`, which is wider than a point. Both
    /// parts hold a transition, since each end of `side` is one's value.
    pub fn split<'t>(
        &self,
        transitions: &'t mut [Transition],
        axis: usize,
        side: Interval,
    ) -> [&'t mut [Transition]; 2] {
        let mut low = 0;
        for k in 0..transitions.len() {
            if self.point(transitions[k]).nth(axis).is_some_and(|x| x <= side.mid() && x < side.hi) {
                transitions.swap(low, k);
                low += 1;
            }
        }
        transitions.split_at_mut(low).into()
    }
}
