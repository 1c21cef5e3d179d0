//! One substep of an enclosure: a tube that holds every path, and the linear inclusion inside it.
//!
//! In the tube, each quantity that an enclosure follows obeys `z' = J(t) z + b(t)`, with `J(t)`
//! within `Δ` of a matrix `A`. Let `M` be `A` with absolute values off its diagonal, and
//! `N = M + Δ`. Write `E_X` for `exp(X h)` and `G_X` for its integral. Comparing Peano-Baker
//! series term by term, for `b(t)` within `β` of `b`:
//!
//! ```text
//! |z(h) - E_A z(0) - G_A b|  <=  (E_N - E_M) |z(0)| + (G_N - G_M) |b| + G_N β
//! |z(t)|                     <=  |z(0)| + G_N max(0, N |z(0)| + |b| + β)      for t <= h
//! ```
//!
//! Both need first derivatives only, are exact for an affine field, and hold for any `h`,
//! however stiff the field is.

use super::System;
use crate::numeric::{Exponential, Interval, IntervalMatrix, Matrix, ROUND_UP, rounding};

/// How many times a tube may be widened before the substep is given up.
pub(super) const WIDENINGS: usize = 12;
/// An equation's range serves in place of its slopes once their error is this many times as large.
pub(super) const STEEP: f64 = 1.5;

/// A guess at a tube is widened by these shares of how far it has moved, of its start, and of its size.
pub(super) const PADDING: [f64; 3] = [0.1, 1e-3, 1e-12];
/// A state decays so fast that its tube is worth a majorant if its slope by itself, times the length of the
/// substep, is below this.
pub(super) const DAMPED: f64 = -0.05;

/// How much to widen a `guess` at a tube from `start`, for a state of this `scale`.
#[inline]
fn padding(start: Interval, guess: Interval, scale: f64) -> f64 {
    PADDING[0] * (guess.width() - start.width()).max(0.0)
        + PADDING[1] * start.width()
        + PADDING[2] * (scale + guess.magnitude())
}

/// The field over a box, as `f(x) = f(y) + J (x - y)`.
pub(super) struct Linearised {
    pub values: Vec<Interval>,
    /// The row of an equation that has no slope bound is zero.
    pub jacobian: IntervalMatrix,
    /// The field at `y`, or over the whole box where there is no slope bound.
    pub drift: Vec<Interval>,
    /// Whether slopes are needed, and every equation has a bound on them and no jump.
    pub is_lipschitz: bool,
}

impl System {
    /// `area` is a box of all the variables that holds the state `y`; `at_y` is the field there, under
    /// each branch that applies in the box.
    /// Unless the caller `needs_slopes`, an equation that is as steep as a jump is treated as one.
    pub(super) fn linearise(
        &self,
        area: &[Interval],
        at_y: &[Interval],
        needs_slopes: bool,
        scratch: &mut Vec<Interval>,
    ) -> Option<Linearised> {
        let n = self.states();
        let mut values = self.over(&self.linearised, area, scratch);
        let slope = |i: usize, j: usize| values[n * (j + 1) + i];
        let is_steep = |i: usize| {
            (0..n).map(|j| slope(i, j).radius() * area[j].radius()).sum::<f64>() > STEEP * values[i].radius()
        };
        let mut bounded: Vec<bool> = (0..n)
            .map(|i| (0..n).all(|j| slope(i, j).is_defined()) && (needs_slopes || !is_steep(i)))
            .collect();
        for seam in self.seams.iter().filter(|seam| seam.is_met_by(area)) {
            bounded.iter_mut().zip(&seam.jumps).for_each(|(bounded, jumps)| *bounded &= !jumps);
        }
        let jacobian =
            IntervalMatrix::from_fn(n, n, |i, j| if bounded[i] { slope(i, j) } else { Interval::ZERO });
        let drift: Vec<Interval> = (0..n).map(|i| if bounded[i] { at_y[i] } else { values[i] }).collect();
        values.truncate(n);
        let defined = values.iter().chain(&drift).all(|value| value.is_defined());
        let is_lipschitz = needs_slopes && !bounded.contains(&false) && !self.meets_jump(area, 0..n, scratch);
        defined.then_some(Linearised { values, jacobian, drift, is_lipschitz })
    }
}

/// The bound on growth within a substep.
#[derive(Clone)]
pub(super) struct Majorant {
    /// `N`, rounded up.
    rates: Matrix,
    flow: Exponential,
}

impl Majorant {
    fn new(jacobian: &IntervalMatrix, duration: Interval, scale: &[f64]) -> Option<Self> {
        let rates = jacobian
            .mid
            .metzler()
            .zip(&jacobian.radius, |m, delta| (Interval::point(m) + Interval::point(delta)).hi);
        Some(Self { flow: Exponential::new(&rates, duration, scale)?, rates })
    }

    /// The most that `|z|` reaches within the substep, from `start` and under a forcing of that size.
    pub fn peak(&self, start: &[f64], forcing: &[f64]) -> Vec<f64> {
        let (rates, sizes) = (self.rates.apply(start), self.rates.abs().apply(start));
        let error = rounding(start.len());
        let rise: Vec<f64> = (0..start.len())
            .map(|i| (rates[i] + forcing[i] + error * (sizes[i] + forcing[i])).max(0.0))
            .collect();
        let growth = self.flow.integral.magnitude().apply(&rise);
        // `max` above would hide a NaN.
        (0..start.len()).map(|i| (start[i] + growth[i]) * ROUND_UP + 0.0 * (rates[i] + forcing[i])).collect()
    }
}

/// The matrices of the first inequality, with all rounding counted.
pub(super) struct Transfer {
    jacobian: IntervalMatrix,
    duration: Interval,
    pub majorant: Majorant,
    /// `E_A` and `G_A`.
    pub step: Matrix,
    pub integral: Matrix,
    /// The factors of `|z(0)|`, of `|b|` and of `β`.
    pub by_start: Matrix,
    pub by_forcing: Matrix,
    pub by_radius: Matrix,
}

impl Transfer {
    pub fn serves(&self, jacobian: &IntervalMatrix, duration: Interval) -> bool {
        self.duration == duration && self.jacobian == *jacobian
    }

    pub fn new(
        jacobian: &IntervalMatrix,
        duration: Interval,
        scale: &[f64],
        majorant: Option<Majorant>,
    ) -> Option<Self> {
        let majorant = majorant.or_else(|| Majorant::new(jacobian, duration, scale))?;
        let nominal = Exponential::new(&jacobian.mid, duration, scale)?;
        let metzler = jacobian.mid.metzler();
        let lower = if metzler == jacobian.mid {
            nominal.clone()
        } else {
            Exponential::new(&metzler, duration, scale)?
        };
        let excess = |upper: &IntervalMatrix, lower: &IntervalMatrix, nominal: &IntervalMatrix| {
            let gap = upper.mid.zip(&lower.mid, |a, b| (a - b).abs());
            (&(&gap + &upper.radius) + &(&lower.radius + &nominal.product_radius())).map(|x| x * ROUND_UP)
        };
        Some(Self {
            jacobian: jacobian.clone(),
            duration,
            by_start: excess(&majorant.flow.step, &lower.step, &nominal.step),
            by_forcing: excess(&majorant.flow.integral, &lower.integral, &nominal.integral),
            by_radius: majorant.flow.integral.magnitude(),
            step: nominal.step.mid,
            integral: nominal.integral.mid,
            majorant,
        })
    }
}

/// A box that no path leaves during a substep.
pub(super) struct Tube {
    /// Holds every path.
    pub paths: Vec<Interval>,
    /// A box of all the variables that holds the paths grown by the margin. `field` is over it.
    pub area: Vec<Interval>,
    pub field: Linearised,
    pub majorant: Option<Majorant>,
}

/// Where a substep begins: within `radius` of `centre`.
pub(super) struct Departure<'a> {
    pub centre: &'a [f64],
    pub radius: &'a [f64],
    /// The box that the period starts from. A state that is held is still in it.
    pub first: &'a [Interval],
    /// The boxes of the inputs and the disturbances.
    pub others: &'a [Interval],
    /// Room to keep round the paths.
    pub margin: &'a [f64],
    pub duration: Interval,
    pub needs_slopes: bool,
}

impl System {
    /// Finds a box such that paths, for as long as they are in it, provably stay in its interior.
    /// Then they cannot leave it. `last` is the previous substep's transfer, to save work.
    pub(super) fn tube(
        &self,
        from: &Departure,
        last: Option<&Transfer>,
        scratch: &mut Vec<Interval>,
    ) -> Option<Tube> {
        let n = self.states();
        let mut area: Vec<Interval> =
            from.centre.iter().map(|&y| Interval::point(y)).chain(from.others.iter().copied()).collect();
        let centre = area.clone();
        let mut at_centre = self.over(&self.values, &centre, scratch);
        let start: Vec<Interval> = (0..n).map(|i| Interval::around(from.centre[i], from.radius[i])).collect();
        let time = Interval::new(0.0, from.duration.hi);
        let mut guess = start.clone();
        for _ in 0..WIDENINGS {
            for i in 0..n {
                guess[i] = guess[i].grown(padding(start[i], guess[i], self.scale[i]));
                area[i] = if self.held[i] { from.first[i] } else { guess[i].grown(from.margin[i]) };
            }
            if !self.jumps.is_empty() {
                at_centre = self.over_branches(&centre, &area, scratch);
            }
            let field = self.linearise(&area, &at_centre, from.needs_slopes, scratch)?;
            let mut paths: Vec<Interval> = (0..n).map(|i| start[i] + time * field.values[i]).collect();
            let damped = (0..n).any(|i| field.jacobian.mid[(i, i)] * from.duration.hi < DAMPED);
            let majorant = match last {
                Some(last) if last.serves(&field.jacobian, from.duration) => Some(last.majorant.clone()),
                _ if damped => Some(Majorant::new(&field.jacobian, from.duration, &self.scale)?),
                _ => None,
            };
            if let Some(majorant) = &majorant {
                let drift: Vec<f64> = field.drift.iter().map(|rate| rate.magnitude()).collect();
                for (i, reach) in majorant.peak(from.radius, &drift).into_iter().enumerate() {
                    paths[i] = paths[i].tightened(Interval::around(from.centre[i], reach));
                }
            }
            if (0..n).all(|i| self.held[i] || guess[i].lo < paths[i].lo && paths[i].hi < guess[i].hi) {
                (0..n).filter(|&i| self.held[i]).for_each(|i| paths[i] = from.first[i]);
                return Some(Tube { paths, area, field, majorant });
            }
            guess = paths;
        }
        None
    }
}
