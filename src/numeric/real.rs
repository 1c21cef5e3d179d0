//! The two floating-point types that generated code can have.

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

    /// How many periods beyond its range a periodic measurement may lie. Further out, rounding
    /// would exceed `Axis::blur`, and the controller must answer `OUTSIDE`.
    pub(crate) fn turns(self) -> u32 {
        match self {
            Self::Double => 4096,
            Self::Float => 16,
        }
    }
}
