//! Constants that remember their rounding.

use std::hash::{Hash, Hasher};

use super::{Binary, Unary};
use crate::numeric::Interval;

/// A real constant: the `f64` that computation uses, and bounds on the number that the user
/// wrote. Proofs use the bounds, so they hold for one tenth and not only for `0.1_f64`.
#[derive(Clone, Copy, Debug)]
pub struct Number {
    pub value: f64,
    pub bounds: Interval,
}

impl Number {
    pub const fn exact(value: f64) -> Self {
        Self { value, bounds: Interval::point(value) }
    }

    /// A number of which `value` is the nearest `f64`, such as `pi`.
    pub fn rounded(value: f64) -> Self {
        Self { value, bounds: Interval::new(value.next_down(), value.next_up()) }
    }

    /// A decimal literal. Whole numbers and short binary fractions such as `0.25` are exact.
    pub fn decimal(value: f64) -> Self {
        if (value * 1024.0).fract() == 0.0 && value.abs() < 1e5 || value.fract() == 0.0 && value.abs() < 1e15
        {
            Self::exact(value)
        } else {
            Self::rounded(value)
        }
    }

    pub fn is_exact(self) -> bool {
        self.bounds.lo == self.bounds.hi
    }

    pub fn is_exactly(self, value: f64) -> bool {
        self.is_exact() && self.value == value
    }

    pub fn unary(self, op: Unary) -> Self {
        let value = op.at(self.value);
        let exact = self.is_exact()
            && match op {
                Unary::Sqrt => value.mul_add(value, -self.value) == 0.0 && self.value > 1e-100,
                Unary::Powi(n) => n >= 0 && self.value.fract() == 0.0 && value.abs() < 1e15,
                Unary::Log => self.value == 1.0,
                _ => self.value == 0.0 && op != Unary::Acos,
            };
        if exact { Self::exact(value) } else { Self { value, bounds: op.over(self.bounds) } }
    }

    pub fn binary(self, op: Binary, other: Self) -> Self {
        let (a, b) = (self.value, other.value);
        let value = op.at(a, b);
        // A product's residual is exact unless it underflows.
        let ordinary = a == 0.0 || (1e-100..1e100).contains(&value.abs()) && a.abs() > 1e-100;
        let exact = self.is_exact()
            && other.is_exact()
            && match op {
                Binary::Add => value - a == b && value - b == a,
                Binary::Sub => a - value == b && value + b == a,
                Binary::Mul => ordinary && a.mul_add(b, -value) == 0.0,
                Binary::Div => ordinary && value.mul_add(b, -a) == 0.0,
                _ => false,
            };
        if exact { Self::exact(value) } else { Self { value, bounds: op.over(self.bounds, other.bounds) } }
    }

    fn bits(self) -> [u64; 3] {
        [self.value, self.bounds.lo, self.bounds.hi].map(f64::to_bits)
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bits().hash(state);
    }
}
