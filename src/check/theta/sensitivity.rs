//! What the flow does to nearby runs, over a box.

use crate::flow::{Scheme, Sensitivity, System};
use crate::numeric::{Interval, IntervalMatrix};

/// How much work one box gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Care {
    /// The box is halved this many times over.
    pub halvings: u32,
    /// A multiple of the system's usual number of substeps.
    pub substeps: u32,
}

impl Care {
    pub const PLAIN: Self = Self { halvings: 0, substeps: 1 };

    /// The cost, in plain enclosures.
    pub fn cost(self) -> u64 {
        u64::from(self.substeps) << self.halvings
    }
}

/// Bounds that hold over a whole box, as the hull of those of its parts. The mean of the
/// derivative along a segment lies in that hull, whichever parts the segment crosses.
pub fn sensitivity(
    system: &System,
    states: &[Interval],
    inputs: &[Interval],
    care: Care,
    scheme: Option<Scheme>,
) -> Option<Sensitivity> {
    let Some(halvings) = care.halvings.checked_sub(1).filter(|_| !system.is_affine()) else {
        return system.sensitivity(states, inputs, (system.substeps() * care.substeps).min(512), scheme);
    };
    let share = |i: usize| states[i].width() / system.ranges()[i].width();
    let axis = (0..states.len())
        .filter(|&i| system.bends_with(i))
        .max_by(|&a, &b| share(a).total_cmp(&share(b)))
        .unwrap_or(0);
    let half = |side: Interval| {
        let part = [&states[..axis], &[side], &states[axis + 1..]].concat();
        sensitivity(system, &part, inputs, Care { halvings, ..care }, scheme)
    };
    let whole = states[axis];
    let (a, b) = (half(Interval::new(whole.lo, whole.mid()))?, half(Interval::new(whole.mid(), whole.hi))?);
    let most = |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a.max(*b)).collect() };
    Some(Sensitivity {
        by_state: hull(&a.by_state, &b.by_state),
        by_input: a.by_input.zip(b.by_input).map(|(a, b)| hull(&a, &b)),
        spread: most(&a.spread, &b.spread),
        numerical: a.numerical.zip(b.numerical).map(|(a, b)| most(&a, &b)),
    })
}

/// Bounds for the states within `radius` of a point of states and inputs.
pub fn around(system: &System, point: &[f64], radius: &[f64], care: Care) -> Option<Sensitivity> {
    let states: Vec<Interval> =
        point.iter().zip(radius).map(|(&x, &radius)| Interval::around(x, radius)).collect();
    let inputs: Vec<Interval> = point[radius.len()..].iter().map(|&u| Interval::point(u)).collect();
    sensitivity(system, &states, &inputs, care, None)
}

pub fn hull(a: &IntervalMatrix, b: &IntervalMatrix) -> IntervalMatrix {
    IntervalMatrix::from_fn(a.mid.rows(), a.mid.columns(), |i, j| a.entry(i, j).hull(b.entry(i, j)))
}
