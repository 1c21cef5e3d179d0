//! The tables by which a law bends with its plant. Within each cell the law is another piece, and
//! the pieces meet without a jump.

use super::{Row, sum};
use crate::numeric::Real;

#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    /// From one to [`Schedule::MOST_AXES`].
    pub axes: Vec<Axis>,
    /// The value at each corner of each cell. The first axis counts fastest.
    pub knots: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    /// The position, counted in cells. It reads no schedule and no input. Beyond the ends, the
    /// table is constant.
    pub position: Row,
    /// At least one.
    pub cells: u8,
}

impl Schedule {
    pub const MOST_AXES: usize = 3;
    pub const MOST_KNOTS: usize = 4096;

    pub fn is_well_formed(&self) -> bool {
        (1..=Self::MOST_AXES).contains(&self.axes.len())
            && self.axes.iter().all(|axis| axis.cells > 0)
            && self.knots.len() == self.axes.iter().map(|axis| usize::from(axis.cells) + 1).product::<usize>()
            && self.knots.len() <= Self::MOST_KNOTS
    }

    /// The values at the corners of a box that has these two knots along each axis. Bit `a` of a
    /// corner's place says which end of axis `a` it is at.
    pub fn corners(&self, ends: &[[usize; 2]]) -> Vec<f64> {
        let corner = |corner: usize| {
            let axes = self.axes.iter().zip(ends).enumerate().rev();
            axes.fold(0, |place, (a, (axis, ends))| {
                place * (usize::from(axis.cells) + 1) + ends[corner >> a & 1]
            })
        };
        (0..1 << self.axes.len()).map(|place| self.knots[corner(place)]).collect()
    }

    /// Interpolates along each axis in turn, as generated code does without fused multiply-add.
    pub fn value(&self, v: &[f64], real: Real) -> f64 {
        let placed = |axis: &Axis| {
            let (position, cells) = (sum(&axis.position, v, real), f64::from(axis.cells));
            let position = if position.is_finite() { position.clamp(0.0, cells) } else { 0.0 };
            let cell = (position as usize).min(usize::from(axis.cells) - 1);
            ([cell, cell + 1], position - cell as f64)
        };
        let (ends, shares): (Vec<[usize; 2]>, Vec<f64>) = self.axes.iter().map(placed).unzip();
        let mut corners = self.corners(&ends);
        for (a, share) in shares.into_iter().enumerate().rev() {
            for low in 0..1 << a {
                let rise = real.round(corners[low + (1 << a)] - corners[low]);
                corners[low] = real.round(corners[low] + real.round(share * rise));
            }
        }
        corners[0]
    }
}
