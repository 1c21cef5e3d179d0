//! What the rest of the program takes for granted about a controller, checked for one from a file.

mod affine;
mod table;
mod wiring;

pub use wiring::wires;

use super::codec::Parsed;
use crate::machine::{Law, Method, Saved};
use crate::problem::Time;

fn require(holds: bool, otherwise: &'static str) -> Parsed<()> {
    if holds { Ok(()) } else { Err(otherwise) }
}

pub fn saved(saved: &Saved) -> Parsed<()> {
    // The name becomes a path and a part of C symbols.
    let is_identifier = saved.name.starts_with(|c: char| c.is_ascii_alphabetic())
        && saved.name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    require(is_identifier, "its name is no identifier")?;

    let (controller, settings) = (&saved.controller, &saved.controller.settings);
    require(
        settings.epsilon.len() == saved.tracked().len()
            && settings.epsilon.iter().chain(&settings.tau).all(|&value| value > 0.0)
            && (settings.tau.is_some() || saved.problem.time == Time::Discrete),
        "its parameters do not fit its model",
    )?;
    require(
        (controller.method == Method::Affine) == matches!(controller.law, Law::Affine(_)),
        "its method does not give its kind of law",
    )?;
    match &controller.law {
        Law::Table(law) => table::table(saved, law),
        Law::Affine(law) => affine::law(saved, law),
    }
}
