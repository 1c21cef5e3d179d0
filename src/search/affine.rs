//! The affine method.

use super::{Failure, Job, Loss, Solution};
use crate::machine::Method;

pub fn synthesise(_job: Job) -> Result<Solution, Failure> {
    Err(Loss::UnsupportedTask(Method::Affine).into())
}
