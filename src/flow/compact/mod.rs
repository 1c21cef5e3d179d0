//! The enclosure of a system of a few states, with every matrix on the stack.
//!
//! A game makes millions of enclosures, and needs only the affine map of each. This is the bound of
//! `substep.rs` and `enclose.rs` for that one column, and the tests hold it to theirs.

mod field;
mod square;
mod transfer;

use std::array::from_fn;

use smallvec::SmallVec;

use super::enclosure::Segment;
use super::substep::{STEEP, WIDENINGS, is_damped, padding};
use super::{AffineMap, Enclosure, System};
use crate::numeric::{Interval, Matrix, ROUND_UP, rounding};
use crate::problem::Time;
use field::Evaluator;
pub use field::StagedField;
use square::{IntervalSquare, Square};
use transfer::{Majorant, Transfer};

/// Its arguments are the box of states, that of the other variables, the number of substeps, and
/// whether to keep the path.
type Encloser = fn(&System, &[Interval], &[Interval], u32, bool) -> Option<Enclosure>;

/// The enclosure for a system, if it has few enough states and no seam.
pub fn encloser(system: &System) -> Option<Encloser> {
    let by_size: [Encloser; 6] =
        [enclose::<1>, enclose::<2>, enclose::<3>, enclose::<4>, enclose::<5>, enclose::<6>];
    by_size.get(system.states().checked_sub(1)?).copied().filter(|_| system.seams.is_empty())
}

/// The paths from a box of starts, at one time: `centre + linear * (x - origin) ± remainder`.
struct Flowpipe<'a, const N: usize> {
    system: &'a System,
    evaluator: Evaluator<'a>,
    first: [Interval; N],
    centre: [f64; N],
    linear: Square<N>,
    remainder: [f64; N],
    /// For each substep so far: the product of the later substeps' matrices, and the error it added.
    sources: SmallVec<[(Square<N>, [f64; N]); 16]>,
}

/// The field over a box, as in [`super::substep::Linearised`].
struct Linearised<const N: usize> {
    values: [Interval; N],
    jacobian: IntervalSquare<N>,
    drift: [Interval; N],
}

/// A box that no path leaves during a substep, and the field over one that holds it.
struct Tube<const N: usize> {
    paths: [Interval; N],
    field: Linearised<N>,
    majorant: Option<Majorant<N>>,
}

fn enclose<const N: usize>(
    system: &System,
    states: &[Interval],
    others: &[Interval],
    substeps: u32,
    with_path: bool,
) -> Option<Enclosure> {
    let mut pipe = Flowpipe::<N> {
        system,
        evaluator: system.staged().under(others),
        first: from_fn(|i| states[i]),
        centre: from_fn(|i| states[i].mid()),
        linear: Square::identity(),
        remainder: [0.0; N],
        sources: SmallVec::new(),
    };
    let mut segments = Vec::new();
    if system.time == Time::Discrete {
        pipe.jump()?;
    } else {
        let (mut transfer, mut rates): (Option<Transfer<N>>, _) = (None, None);
        for duration in system.schedule(substeps, u32::MAX) {
            let radius = pipe.radius();
            let Tube { paths, field, majorant } = pipe.tube(radius, duration, rates, transfer.as_ref())?;
            if !transfer.as_ref().is_some_and(|last| last.serves(&field.jacobian, duration)) {
                transfer = Some(Transfer::new(&field.jacobian, duration, system, majorant)?);
            }
            if with_path {
                segments.push(Segment { start: pipe.affine(), tube: paths.to_vec(), duration: duration.hi });
            }
            pipe.advance(transfer.as_ref()?, radius, field.drift);
            rates = Some(field.values);
        }
    }
    let is_finite =
        pipe.linear.is_finite() && pipe.centre.iter().chain(&pipe.remainder).all(|x| x.is_finite());
    is_finite.then(|| Enclosure { end: pipe.affine(), substeps: segments })
}

impl<const N: usize> Flowpipe<'_, N> {
    fn affine(&self) -> AffineMap {
        AffineMap {
            origin: self.first.iter().map(|side| side.mid()).collect(),
            centre: self.centre.to_vec(),
            linear: Matrix::from_fn(N, N, |i, j| self.linear.0[i][j]),
            remainder: self.remainder.to_vec(),
        }
    }

    /// How far a path can be from the centre.
    fn radius(&self) -> [f64; N] {
        let spread = self.linear.abs().apply(&from_fn(|i| self.first[i].radius()));
        from_fn(|i| (spread[i] + self.remainder[i]) * ROUND_UP)
    }

    /// `area` holds the centre, where the field is `at_centre` unless it has jumps.
    fn linearise(&mut self, area: &[Interval; N], at_centre: &[Interval; N]) -> Option<Linearised<N>> {
        let mut drift = *at_centre;
        if !self.system.jumps.is_empty() {
            self.evaluator.over_branches(&self.centre, area, &mut drift);
        }
        let entries = self.evaluator.linearised(area);
        let values: [Interval; N] = from_fn(|i| entries[i]);
        let slope = |i: usize, j: usize| entries[N * (j + 1) + i];
        let mut jacobian = IntervalSquare {
            mid: Square::from_fn(|i, j| slope(i, j).mid()),
            radius: Square::from_fn(|i, j| slope(i, j).radius()),
        };
        let errors = jacobian.radius.apply(&from_fn(|j| area[j].radius()));
        for i in 0..N {
            // A slope that has no bound makes the error NaN.
            if errors[i].is_nan() || errors[i] > STEEP * values[i].radius() {
                (jacobian.mid.0[i], jacobian.radius.0[i], drift[i]) = ([0.0; N], [0.0; N], values[i]);
            }
        }
        values.iter().chain(&drift).all(|value| value.is_defined()).then_some(Linearised {
            values,
            jacobian,
            drift,
        })
    }

    /// A period of discrete time, by the mean value theorem.
    fn jump(&mut self) -> Option<()> {
        let (first, at_centre) = (self.first, self.evaluator.values(&self.centre.map(Interval::point)));
        let Linearised { jacobian, drift, .. } = self.linearise(&first, &at_centre)?;
        let errors = jacobian.radius.apply(&self.radius());
        self.remainder = from_fn(|i| (drift[i].radius() + errors[i]) * ROUND_UP);
        (self.centre, self.linear) = (drift.map(Interval::mid), jacobian.mid);
        Some(())
    }

    /// As [`System::tube`]. The first guess is that the field keeps to its last `rates`.
    fn tube(
        &mut self,
        radius: [f64; N],
        duration: Interval,
        rates: Option<[Interval; N]>,
        last: Option<&Transfer<N>>,
    ) -> Option<Tube<N>> {
        let System { held, scale, .. } = self.system;
        let at_centre = self.evaluator.values(&self.centre.map(Interval::point));
        let start: [Interval; N] = from_fn(|i| Interval::around(self.centre[i], radius[i]));
        let moved =
            |rates: &[Interval; N]| -> [Interval; N] { from_fn(|i| start[i] + rates[i].swept(duration.hi)) };
        // Where the field is damped, its range says little of how far a path gets.
        let rates = rates.filter(|_| last.is_some_and(|last| !last.is_damped(duration)));
        let mut guess = rates.as_ref().map_or(start, moved);
        for _ in 0..WIDENINGS {
            let area = from_fn(|i| {
                if held[i] { self.first[i] } else { guess[i].grown(padding(start[i], guess[i], scale[i])) }
            });
            let field = self.linearise(&area, &at_centre)?;
            let mut paths = moved(&field.values);
            let majorant = match last {
                Some(last) if last.serves(&field.jacobian, duration) => Some(last.majorant),
                _ if (0..N).any(|i| is_damped(field.jacobian.mid.0[i][i], duration)) => {
                    Some(Majorant::new(&field.jacobian, duration, self.system)?)
                }
                _ => None,
            };
            if let Some(majorant) = &majorant {
                let peak = majorant.peak(&radius, &field.drift.map(Interval::magnitude));
                paths = from_fn(|i| paths[i].tightened(Interval::around(self.centre[i], peak[i])));
            }
            if (0..N).all(|i| held[i] || area[i].lo < paths[i].lo && paths[i].hi < area[i].hi) {
                return Some(Tube {
                    paths: from_fn(|i| if held[i] { area[i] } else { paths[i] }),
                    field,
                    majorant,
                });
            }
            guess = paths;
        }
        None
    }

    /// The rounding of each product with `transfer.step` is in proportion to `radius`, and
    /// `transfer.by_start` counts it.
    fn advance(&mut self, transfer: &Transfer<N>, radius: [f64; N], drift: [Interval; N]) {
        let push = drift.map(Interval::mid);
        let by_start = transfer.by_start.apply(&radius);
        let by_forcing = transfer.by_forcing.apply(&push.map(f64::abs));
        let by_radius = transfer.by_radius.apply(&drift.map(Interval::radius));
        let moved = transfer.integral.apply(&push);
        self.centre = from_fn(|i| self.centre[i] + moved[i]);
        self.linear = transfer.step.times(&self.linear);
        let added: [f64; N] =
            from_fn(|i| by_start[i] + by_forcing[i] + by_radius[i] + rounding(0) * self.centre[i].abs());
        let mut remainder = added;
        for (carried, error) in &mut self.sources {
            *carried = transfer.step.times(carried);
            let part = carried.abs().apply(error);
            remainder = from_fn(|i| remainder[i] + part[i]);
        }
        self.remainder = remainder.map(|x| x * ROUND_UP);
        self.sources.push((Square::identity(), added));
    }
}
