//! The operations of the graph, at a point and over intervals.

use crate::numeric::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Abs,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    /// A whole power, which a negative base may take. The graph makes it from [`Binary::Pow`].
    Powi(i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    /// `Max` and `Min` with a bound that holds anyway wherever a switch picks this branch. They
    /// keep the branch's enclosure tight, and their derivative is that of their first operand.
    KnownAtLeast,
    KnownAtMost,
    Atan2,
    /// One, but undefined over a box that meets the jump of `atan2`. Only derivatives use it.
    OffCut,
}

impl Unary {
    pub fn at(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => libm::exp(x),
            Self::Log => libm::log(x),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tan => libm::tan(x),
            Self::Asin => libm::asin(x),
            Self::Acos => libm::acos(x),
            Self::Atan => libm::atan(x),
            Self::Sinh => libm::sinh(x),
            Self::Cosh => libm::cosh(x),
            Self::Tanh => libm::tanh(x),
            Self::Powi(2) => x * x,
            Self::Powi(3) => x * x * x,
            Self::Powi(n) => libm::pow(x, f64::from(n)),
        }
    }

    pub fn over(self, x: Interval) -> Interval {
        match self {
            Self::Neg => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.increasing(libm::log),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.increasing(libm::asin),
            Self::Acos => -x.increasing(|x| -libm::acos(x)),
            Self::Atan => x.increasing(libm::atan),
            Self::Sinh => x.increasing(libm::sinh),
            Self::Cosh => x.abs().increasing(libm::cosh),
            Self::Tanh => x.increasing(libm::tanh),
            Self::Powi(n) => x.powi(n),
        }
    }
}

impl Binary {
    /// Unlike `f64::min` and `pow`, every operation passes a NaN on.
    pub fn at(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Pow => libm::pow(a, b),
            Self::Min | Self::KnownAtMost => a.min(b),
            Self::Max | Self::KnownAtLeast => a.max(b),
            // A real zero has no sign.
            Self::Atan2 => libm::atan2(a + 0.0, b + 0.0),
            Self::OffCut => 1.0,
        }
    }

    #[inline]
    pub fn over(self, a: Interval, b: Interval) -> Interval {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.pow(b),
            Self::Min | Self::KnownAtMost => a.min(b),
            Self::Max | Self::KnownAtLeast => a.max(b),
            Self::Atan2 => a.atan2(b),
            Self::OffCut if a.is_off_cut(b) => Interval::ONE,
            Self::OffCut => Interval::UNDEFINED,
        }
    }
}
