//! What the search is asked, and what it answers when it succeeds.

use super::loss::{Need, Warning};
use super::{Failure, Loss};
use crate::machine::{Controller, Counts, Method};
use crate::numeric::Real;
use crate::problem::{Feature, Problem};
use crate::progress::Monitor;

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub problem: &'a Problem,
    /// `None` lets the search pick.
    pub method: Option<Method>,
    pub real: Real,
    pub allow_unproved: bool,
    /// The bytes of memory that are free. Use it through [`Self::reserve`], or to refuse.
    pub memory: u64,
    pub monitor: &'a Monitor,
}

#[derive(Clone, Debug)]
pub struct Solution {
    /// It is `proved` only by the checker's word.
    pub controller: Controller,
    pub counts: Counts,
    pub reason: Option<Reason>,
    pub warnings: Vec<Warning>,
}

/// Why tracking on a grid is by feedback, and not by the paper's method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Disturbance,
    PeriodicState,
    WeakContraction,
    Feature(Feature),
}

impl Job<'_> {
    /// Refuses the job unless so many bytes are free.
    pub fn reserve(&self, bytes: u64, need: Need) -> Result<(), Failure> {
        if bytes <= self.memory { Ok(()) } else { Err(self.out_of_memory(bytes, need)) }
    }

    pub fn out_of_memory(&self, bytes: u64, need: Need) -> Failure {
        Loss::OutOfMemory { need, bytes, free: self.memory }.into()
    }
}
