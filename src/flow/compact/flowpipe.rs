//! One period, substep by substep, for a box in each lane.
//!
//! No lane reads another. Where lanes would take different turns, all do the work and each keeps its
//! own result. A lane that fails goes on with whatever it holds, and is dropped at the end.

use super::Batch;
use super::field::Evaluator;
use super::lanes::{Intervals, Lanes, Mask, every, vector};
use super::square::{IntervalSquare, Square, square};
use super::transfer::{Majorant, Transfer, damped};
use crate::flow::enclosure::Segment;
use crate::flow::substep::{PADDING, STEEP, WIDENINGS};
use crate::flow::{AffineMap, Enclosure, Query, System};
use crate::numeric::{Interval, Matrix, ROUND_UP, rounding};
use crate::problem::Time;

/// The paths from a box of starts, at one time: `centre + linear * (x - origin) ± remainder`.
struct Flowpipe<'a, T, const N: usize> {
    system: &'a System,
    evaluator: Evaluator<'a>,
    zero: T,
    /// The lanes that have a box, and have not failed.
    live: Mask,
    first: [Intervals<T>; N],
    centre: [T; N],
    linear: Square<T, N>,
    remainder: [T; N],
    /// For each substep so far: the product of the later substeps' matrices, and the error it added.
    sources: Vec<(Square<T, N>, [T; N])>,
}

/// The field over a box, as in [`crate::flow::substep::Linearised`].
struct Linearised<T, const N: usize> {
    values: [Intervals<T>; N],
    jacobian: IntervalSquare<T, N>,
    drift: [Intervals<T>; N],
}

/// A box that no path leaves during a substep, and the field over one that holds it.
struct Tube<T, const N: usize> {
    paths: [Intervals<T>; N],
    field: Linearised<T, N>,
    majorant: Option<Majorant<T, N>>,
}

/// The lanes are of the kind of `zero`.
#[inline(never)]
pub fn enclose_in_lanes<T: Lanes, const N: usize>(zero: T, batch: Batch) -> Vec<Option<Enclosure>> {
    let Batch { system, queries, substeps, with_path } = batch;
    let durations: Vec<Interval> = match system.time {
        Time::Discrete => Vec::new(),
        Time::Continuous => system.schedule(substeps, u32::MAX).collect(),
    };
    let mut pipe = Flowpipe::<T, N> {
        system,
        evaluator: system.staged().evaluator(T::COUNT),
        zero,
        live: 0,
        first: [Intervals::point(zero); N],
        centre: [zero; N],
        linear: Square([[zero; N]; N]),
        remainder: [zero; N],
        sources: Vec::with_capacity(durations.len()),
    };
    let mut enclosures = Vec::with_capacity(queries.len());
    for queries in queries.chunks(T::COUNT) {
        let mut paths = vec![Vec::new(); if with_path { queries.len() } else { 0 }];
        zero.widely(
            #[inline(always)]
            || pipe.follow(queries, &durations, &mut paths),
        );
        let mut paths = paths.into_iter();
        enclosures.extend((0..queries.len()).map(|lane| {
            let substeps = paths.next().unwrap_or_default();
            (pipe.live >> lane & 1 == 1).then(|| Enclosure { end: pipe.affine(lane), substeps })
        }));
    }
    enclosures
}

impl<'a, T: Lanes, const N: usize> Flowpipe<'a, T, N> {
    /// Follows some boxes through the period. `paths` has a list for each, or else is empty.
    #[inline(always)]
    fn follow(&mut self, queries: &'a [Query], durations: &[Interval], paths: &mut [Vec<Segment>]) {
        self.start(queries);
        if self.system.time == Time::Discrete {
            self.jump();
        }
        let (mut transfer, mut rates): (Option<Transfer<T, N>>, _) = (None, self.first);
        for &duration in durations {
            let radius = self.radius();
            let Some(tube) = self.tube(&radius, duration, &rates, transfer.as_ref()) else { break };
            let jacobian = &tube.field.jacobian;
            let transfer = match &transfer {
                Some(last) if self.live & !last.serves(jacobian, duration) == 0 => last,
                _ => {
                    let majorant = match tube.majorant {
                        Some(majorant) => majorant,
                        None => Majorant::new(jacobian, duration, self.system),
                    };
                    &*transfer.insert(Transfer::new(jacobian, duration, self.system, majorant, self.live))
                }
            };
            self.live &= transfer.holds;
            for (lane, path) in paths.iter_mut().enumerate() {
                let tube = tube.paths.iter().map(|side| side.lane(lane)).collect();
                path.push(Segment { start: self.affine(lane), tube, duration: duration.hi });
            }
            self.advance(transfer, &radius, &tube.field.drift);
            rates = tube.field.values;
        }
        self.live &=
            self.linear.is_finite() & every!(|i| self.centre[i].finite() & self.remainder[i].finite());
    }

    #[inline(always)]
    fn start(&mut self, queries: &'a [Query]) {
        for (lane, query) in queries.iter().enumerate() {
            self.evaluator.drive(lane, &query[N..], &self.system.disturbances);
        }
        let (zero, last) = (self.zero, queries.len() - 1);
        self.live = T::ALL >> (T::COUNT - queries.len());
        self.first = vector!(self.first[0], |i| Intervals::each(zero, |lane| queries[lane.min(last)][i]));
        self.centre = vector!(zero, |i| self.first[i].mid());
        (self.linear, self.remainder) = (Square::identity(zero), [zero; N]);
        self.sources.clear();
    }

    #[inline(never)]
    fn affine(&self, lane: usize) -> AffineMap {
        AffineMap {
            origin: self.first.iter().map(|side| side.lane(lane).mid()).collect(),
            centre: self.centre.iter().map(|x| x.lane(lane)).collect(),
            linear: Matrix::from_fn(N, N, |i, j| self.linear.0[i][j].lane(lane)),
            remainder: self.remainder.iter().map(|x| x.lane(lane)).collect(),
        }
    }

    /// How far a path can be from the centre.
    #[inline(always)]
    fn radius(&self) -> [T; N] {
        let spread = self.linear.abs().apply(&vector!(self.zero, |i| self.first[i].radius()));
        vector!(self.zero, |i| (spread[i] + self.remainder[i]) * ROUND_UP)
    }

    #[inline(always)]
    fn at_centre(&mut self) -> [Intervals<T>; N] {
        self.evaluator.values(&vector!(self.first[0], |i| Intervals::point(self.centre[i])), self.live)
    }

    /// `area` holds the centre, where the field is `at_centre` unless it has jumps. In each live lane
    /// that is not `due`, it is the box of the last call.
    #[inline(always)]
    fn linearise(
        &mut self,
        area: &[Intervals<T>; N],
        at_centre: &[Intervals<T>; N],
        due: Mask,
    ) -> Linearised<T, N> {
        let (zero, (values, slopes)) = (self.zero, self.evaluator.linearised(area, due));
        let mut drift = if self.system.jumps.is_empty() {
            *at_centre
        } else {
            self.evaluator.over_branches(&self.centre, due)
        };
        let mut jacobian = IntervalSquare {
            mid: square!(zero, |i, j| slopes[i][j].mid()),
            radius: square!(zero, |i, j| slopes[i][j].radius()),
        };
        let errors = jacobian.radius.apply(&vector!(zero, |j| area[j].radius()));
        for i in 0..N {
            // A slope that has no bound makes the error NaN.
            let steep = !errors[i].equals(errors[i]) | (values[i].radius() * STEEP).below(errors[i]);
            if steep & self.live != 0 {
                jacobian.mid.0[i] = vector!(zero, |j| zero.or(steep, jacobian.mid.0[i][j]));
                jacobian.radius.0[i] = vector!(zero, |j| zero.or(steep, jacobian.radius.0[i][j]));
                drift[i] = values[i].or(steep, drift[i]);
            }
        }
        self.live &= every!(|i| values[i].is_defined() & drift[i].is_defined());
        Linearised { values, jacobian, drift }
    }

    /// A period of discrete time, by the mean value theorem.
    #[inline(always)]
    fn jump(&mut self) {
        let (first, at_centre) = (self.first, self.at_centre());
        let Linearised { jacobian, drift, .. } = self.linearise(&first, &at_centre, self.live);
        let errors = jacobian.radius.apply(&self.radius());
        self.remainder = vector!(self.zero, |i| (drift[i].radius() + errors[i]) * ROUND_UP);
        (self.centre, self.linear) = (vector!(self.zero, |i| drift[i].mid()), jacobian.mid);
    }

    /// As [`System::tube`]. After the first substep, the first guess is that the field keeps to its last
    /// `rates`. A lane that has its tube keeps its guess, and so finds the same tube again. `None` once
    /// no lane is live.
    #[inline(always)]
    fn tube(
        &mut self,
        radius: &[T; N],
        duration: Interval,
        rates: &[Intervals<T>; N],
        last: Option<&Transfer<T, N>>,
    ) -> Option<Tube<T, N>> {
        let (System { held, scale, .. }, like, at_centre) = (self.system, self.first[0], self.at_centre());
        let start = vector!(like, |i| Intervals::around(self.centre[i], radius[i]));
        // Where the field is damped, its range says little of how far a path gets.
        let moving = match last {
            Some(last) => !damped(&last.jacobian, duration),
            None => 0,
        };
        let mut guess = vector!(like, |i| start[i].plus(rates[i].swept(duration.hi)).or(moving, start[i]));
        let mut open = self.live;
        for widening in 1..=WIDENINGS {
            let area = vector!(like, |i| match held[i] {
                true => self.first[i],
                false => guess[i].grown(padding(start[i], guess[i], scale[i])),
            });
            let field = self.linearise(&area, &at_centre, open);
            let mut paths = vector!(like, |i| start[i].plus(field.values[i].swept(duration.hi)));
            let served = match last {
                Some(last) => last.serves(&field.jacobian, duration),
                None => 0,
            };
            let tightened = self.live & (served | damped(&field.jacobian, duration));
            let majorant = match last {
                Some(last) if self.live & !served == 0 => Some(last.majorant),
                _ if tightened != 0 => Some(Majorant::new(&field.jacobian, duration, self.system)),
                _ => None,
            };
            if let Some(majorant) = &majorant {
                self.live &= majorant.holds() | !tightened;
                let peak = majorant.peak(radius, &vector!(self.zero, |i| field.drift[i].magnitude()));
                paths = vector!(like, |i| {
                    paths[i].tightened(Intervals::around(self.centre[i], peak[i])).or(tightened, paths[i])
                });
            }
            let inside = every!(|i| match held[i] {
                true => T::ALL,
                false => area[i].lo.below(paths[i].lo) & paths[i].hi.below(area[i].hi),
            });
            open = self.live & !inside;
            if open == 0 || widening == WIDENINGS {
                self.live &= inside;
                let paths = vector!(like, |i| if held[i] { area[i] } else { paths[i] });
                return (self.live != 0).then_some(Tube { paths, field, majorant });
            }
            guess = vector!(like, |i| paths[i].or(open, guess[i]));
        }
        self.live = 0;
        None
    }

    /// The rounding of each product with `transfer.step` is in proportion to `radius`, and
    /// `transfer.by_start` counts it.
    #[inline(always)]
    fn advance(&mut self, transfer: &Transfer<T, N>, radius: &[T; N], drift: &[Intervals<T>; N]) {
        let zero = self.zero;
        let push = vector!(zero, |i| drift[i].mid());
        let by_start = transfer.by_start.apply(radius);
        let by_forcing = transfer.by_forcing.apply(&vector!(zero, |i| push[i].size()));
        let by_radius = transfer.by_radius.apply(&vector!(zero, |i| drift[i].radius()));
        let moved = transfer.integral.apply(&push);
        self.centre = vector!(zero, |i| self.centre[i] + moved[i]);
        self.linear = transfer.step.times(&self.linear);
        let added = vector!(zero, |i| by_start[i]
            + by_forcing[i]
            + by_radius[i]
            + self.centre[i].size() * rounding(0));
        let mut remainder = added;
        for (carried, error) in &mut self.sources {
            *carried = transfer.step.times(carried);
            let part = carried.abs().apply(error);
            remainder = vector!(zero, |i| remainder[i] + part[i]);
        }
        self.remainder = vector!(zero, |i| remainder[i] * ROUND_UP);
        self.sources.push((Square::identity(zero), added));
    }
}

/// As the function of this name in `substep.rs`.
#[inline(always)]
fn padding<T: Lanes>(start: Intervals<T>, guess: Intervals<T>, scale: f64) -> T {
    (guess.width() - start.width()).greater(start.lo.all(0.0)) * PADDING[0]
        + start.width() * PADDING[1]
        + (guess.magnitude() + scale) * PADDING[2]
}
