//! Closed loops of a controller, and explanations of what it does.

mod dynamics;
pub mod explain;
mod pairing;
mod probe;
pub mod scenarios;
pub mod simulate;
pub mod verify;
