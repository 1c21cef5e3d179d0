//! The two floating-point types that generated code can have.

use super::Interval;

/// The floating-point type of generated code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Real {
    /// `double` in C, `f64` in Rust.
    #[default]
    Double,
    /// `float` in C, `f32` in Rust.
    Float,
}

impl Real {
    /// Its name in C, and in options and reports.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Double => "double",
            Self::Float => "float",
        }
    }

    pub(crate) fn epsilon(self) -> f64 {
        match self {
            Self::Double => f64::EPSILON,
            Self::Float => f64::from(f32::EPSILON),
        }
    }

    /// The sizes that are well clear of underflow and of overflow.
    pub(crate) fn span(self) -> std::ops::RangeInclusive<f64> {
        match self {
            Self::Double => 1e-100..=1e100,
            Self::Float => 1e-30..=1e30,
        }
    }

    /// The nearest value of this type.
    pub(crate) fn round(self, x: f64) -> f64 {
        match self {
            Self::Double => x,
            Self::Float => f64::from(x as f32),
        }
    }

    /// The least value of this type that is no less than `x`.
    pub(crate) fn round_up(self, x: f64) -> f64 {
        match self.round(x) {
            nearest if nearest < x => f64::from((x as f32).next_up()),
            nearest => nearest,
        }
    }

    pub(crate) fn round_down(self, x: f64) -> f64 {
        -self.round_up(-x)
    }

    /// The least interval that holds another and has ends of this type.
    pub(crate) fn outward(self, interval: Interval) -> Interval {
        Interval::new(self.round_down(interval.lo), self.round_up(interval.hi))
    }

    /// How many periods beyond its range a periodic measurement may lie. Further out, rounding
    /// would exceed `Axis::blur`, and the controller must answer `OUTSIDE`.
    pub(crate) fn turns(self) -> u32 {
        match self {
            Self::Double => 4096,
            Self::Float => 16,
        }
    }
}
