//! The enclosures of a system of a few states, several side by side, with every matrix on the stack.
//!
//! A game makes millions of enclosures, and needs only the affine map of each. This is the bound of
//! `substep.rs` and `enclose.rs` for that one column, and the tests hold it to theirs.

mod field;
mod flowpipe;
mod lanes;
mod square;
mod transfer;

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x8};

use super::{Enclosure, Query, System};
pub use field::StagedField;
use flowpipe::enclose_in_lanes;

/// Fewer enclosures than this are quicker one by one.
const FEWEST_SIDE_BY_SIDE: usize = 3;

/// Some enclosures of one system. See [`System::enclose`].
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub system: &'a System,
    pub queries: &'a [Query],
    pub substeps: u32,
    pub with_path: bool,
}

type Enclosures = Vec<Option<Enclosure>>;

impl Batch<'_> {
    /// `None` if the system has too many states, or a seam.
    pub fn enclose(self, level: Level) -> Option<Enclosures> {
        self.system.seams.is_empty().then_some(())?;
        self.side_by_side(level).or_else(|| {
            Some(match self.system.states() {
                1 => enclose_in_lanes::<f64, 1>(0.0, self),
                2 => enclose_in_lanes::<f64, 2>(0.0, self),
                3 => enclose_in_lanes::<f64, 3>(0.0, self),
                4 => enclose_in_lanes::<f64, 4>(0.0, self),
                5 => enclose_in_lanes::<f64, 5>(0.0, self),
                6 => enclose_in_lanes::<f64, 6>(0.0, self),
                _ => return None,
            })
        })
    }

    /// `None` where vectors would not pay.
    fn side_by_side(self, level: Level) -> Option<Enclosures> {
        (self.queries.len() >= FEWEST_SIDE_BY_SIDE).then_some(())?;
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        return match level.as_avx512() {
            Some(simd) => self.in_vectors(simd),
            None => self.in_vectors(level.as_avx2()?),
        };
        #[cfg(target_arch = "aarch64")]
        return self.in_vectors(level.as_neon()?);
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        None
    }

    fn in_vectors<S: Simd>(self, simd: S) -> Option<Enclosures> {
        let zero = f64x8::splat(simd, 0.0);
        Some(match self.system.states() {
            2 => enclose_in_lanes::<_, 2>(zero, self),
            3 => enclose_in_lanes::<_, 3>(zero, self),
            4 => enclose_in_lanes::<_, 4>(zero, self),
            _ => return None,
        })
    }
}
