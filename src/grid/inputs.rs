//! The grid of inputs, and their order of preference.

use super::{GridError, MAX_INPUTS, snapped};
use crate::numeric::{Interval, Real};
use crate::problem::Input;
use crate::problem::{InputValues, Range};

/// The number of a combination of input values. The first input runs fastest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct InputId(pub u32);

/// The values of one input, exactly as generated code writes them.
#[derive(Clone, Debug, PartialEq)]
pub enum InputAxis {
    /// `k * pitch` for `count` values of `k` from `first`. In the controller's type, the pitch
    /// and the product are each rounded once, and the result is clamped to `[lo, hi]`.
    ///
    /// With `has_spans`, `k` counts half pitches. An odd `k` is then a *span*: it stands for every value
    /// between its two neighbours, which need not be on the axis.
    Steps { pitch: f64, first: i64, count: u32, lo: f64, hi: f64, has_spans: bool },
    /// Ascending.
    Listed(Vec<f64>),
}

impl InputAxis {
    pub fn count(&self) -> u32 {
        match self {
            Self::Steps { count, .. } => *count,
            Self::Listed(values) => values.len() as u32,
        }
    }

    /// The distance from one position to the next.
    pub fn spacing(&self) -> f64 {
        match *self {
            Self::Steps { pitch, has_spans, .. } => {
                if has_spans {
                    pitch / 2.0
                } else {
                    pitch
                }
            }
            Self::Listed(_) => 1.0,
        }
    }

    /// Of a span, it is the middle.
    #[inline]
    pub fn value(&self, position: u32, real: Real) -> f64 {
        self.value_at(position.into(), real)
    }

    #[inline]
    fn value_at(&self, position: i64, real: Real) -> f64 {
        match self {
            Self::Steps { first, lo, hi, .. } => {
                let k = real.round((first + position) as f64);
                real.round(k * real.round(self.spacing())).max(*lo).min(*hi)
            }
            Self::Listed(values) => values[position as usize],
        }
    }

    pub fn is_span(&self, position: u32) -> bool {
        matches!(*self, Self::Steps { first, has_spans: true, .. } if (first + i64::from(position)) % 2 != 0)
    }

    /// Every value that generated code can write for a position. Its ends are values of `real`.
    pub fn bounds(&self, position: u32, real: Real) -> Interval {
        let (at, reach) = (i64::from(position), i64::from(self.is_span(position)));
        Interval::new(self.value_at(at - reach, real), self.value_at(at + reach, real))
    }

    /// The position whose values come nearest to one. A span wins a tie, since it holds those round it too.
    pub fn nearest(&self, value: f64, real: Real) -> u32 {
        let key = |position: u32| {
            let bounds = self.bounds(position, real);
            ((bounds.lo - value).max(value - bounds.hi).max(0.0), !self.is_span(position))
        };
        (1..self.count()).fold(0, |best, position| if key(position) < key(best) { position } else { best })
    }

    /// The same values, with a span between each two and from each end to the end of `range`.
    fn with_spans(self, range: Range) -> Self {
        let Self::Steps { pitch, first, count, lo, hi, .. } = self else { return self };
        let below = snapped(range.lo.value / pitch) < first as f64;
        let above = snapped(range.hi.value / pitch) > (first + i64::from(count) - 1) as f64;
        let (first, count) =
            (2 * first - i64::from(below), 2 * count - 1 + u32::from(below) + u32::from(above));
        Self::Steps { pitch, first, count, lo, hi, has_spans: true }
    }

    /// The multiples of `pitch` inside `range`, for the input at place `i`.
    fn steps(i: usize, range: Range, pitch: f64, real: Real) -> Result<Self, GridError> {
        let (lo, hi) = (range.lo.value, range.hi.value);
        let (first, last) = (snapped(lo / pitch).ceil(), snapped(hi / pitch).floor());
        if first > last {
            return Err(GridError::NoInputValue(i));
        }
        if !(last - first < MAX_INPUTS as f64 && first.abs() < super::MAX_INDEX as f64) {
            return Err(GridError::TooManyInputs(i));
        }
        // The ends are rounded inward, so that an actuator never gets more than its range.
        let (lo, hi) = (real.round_up(lo), real.round_down(hi));
        // A range that holds no value of the type gets the one just below it.
        Ok(Self::Steps {
            pitch,
            first: first as i64,
            count: (last - first + 1.0) as u32,
            lo: lo.min(hi),
            hi,
            has_spans: false,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct InputGrid {
    pub axes: Vec<InputAxis>,
    pub real: Real,
}

impl InputGrid {
    /// `pitches` has an entry for each input. That of a finite input is not used.
    pub fn new(inputs: &[Input], pitches: &[f64], real: Real) -> Result<Self, GridError> {
        let mut grid = Self::from_values(inputs.iter().map(|input| &input.values), pitches, real)?;
        for (i, input) in inputs.iter().enumerate().take(grid.axes.len()).filter(|(_, input)| input.has_spans)
        {
            let InputValues::Range { range, .. } = input.values else { continue };
            grid.axes[i] = grid.axes[i].clone().with_spans(range);
            if grid.axes.iter().map(|axis| u64::from(axis.count())).product::<u64>() > MAX_INPUTS {
                return Err(GridError::TooManyInputs(i));
            }
        }
        Ok(grid)
    }

    pub fn from_values<'a>(
        inputs: impl IntoIterator<Item = &'a InputValues>,
        pitches: &[f64],
        real: Real,
    ) -> Result<Self, GridError> {
        let mut axes = Vec::new();
        let mut size = 1_u64;
        for (i, (input, &pitch)) in inputs.into_iter().zip(pitches).enumerate() {
            let axis = match input {
                InputValues::Range { range, .. } => InputAxis::steps(i, *range, pitch, real)?,
                InputValues::Finite(values) => {
                    InputAxis::Listed(values.iter().map(|&v| real.round(v)).collect())
                }
            };
            size = size.saturating_mul(axis.count().into());
            if size > MAX_INPUTS {
                return Err(GridError::TooManyInputs(i));
            }
            axes.push(axis);
        }
        Ok(Self { axes, real })
    }

    /// The number of combinations.
    pub fn size(&self) -> u32 {
        self.axes.iter().map(InputAxis::count).product()
    }

    /// Half the largest pitch, or zero if every input is finite.
    pub fn largest_mu(&self) -> f64 {
        let mu = |axis: &InputAxis| if let InputAxis::Steps { pitch, .. } = axis { pitch / 2.0 } else { 0.0 };
        self.axes.iter().map(mu).fold(0.0, f64::max)
    }

    pub fn ids(&self) -> impl Iterator<Item = InputId> + use<> {
        (0..self.size()).map(InputId)
    }

    /// The combination at a position on each axis.
    #[inline]
    pub fn id(&self, positions: impl IntoIterator<Item = u32>) -> InputId {
        let (id, _) =
            self.axes.iter().zip(positions).fold((0, 1), |(id, stride), (axis, position)| {
                (id + stride * position, stride * axis.count())
            });
        InputId(id)
    }

    #[inline]
    pub fn positions(&self, id: InputId) -> impl Iterator<Item = u32> {
        self.axes.iter().scan(id.0, |rest, axis| {
            let position = *rest % axis.count();
            *rest /= axis.count();
            Some(position)
        })
    }

    #[inline]
    pub fn values(&self, id: InputId) -> impl Iterator<Item = f64> {
        self.axes.iter().zip(self.positions(id)).map(|(axis, position)| axis.value(position, self.real))
    }

    /// See [`InputAxis::bounds`].
    pub fn bounds(&self, id: InputId) -> impl Iterator<Item = Interval> {
        self.axes.iter().zip(self.positions(id)).map(|(axis, position)| axis.bounds(position, self.real))
    }

    /// The sum of the squares of the inputs, each as a share of its largest size. Where several
    /// inputs serve, the least effort is preferred, and then the lowest number.
    pub fn effort(&self, id: InputId) -> f64 {
        let share = |(axis, value): (&InputAxis, f64)| {
            let size = axis.value(0, self.real).abs().max(axis.value(axis.count() - 1, self.real).abs());
            if size == 0.0 { 0.0 } else { (value / size).powi(2) }
        };
        self.axes.iter().zip(self.values(id)).map(share).sum()
    }

    /// Every input, the most preferred first.
    pub fn by_effort(&self) -> Vec<InputId> {
        let mut ids: Vec<(f64, InputId)> = self.ids().map(|id| (self.effort(id), id)).collect();
        ids.sort_by(|a, b| a.0.total_cmp(&b.0));
        ids.into_iter().map(|(_, id)| id).collect()
    }
}
