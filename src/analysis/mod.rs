//! Closed loops of a controller, and explanations of what it does.

pub mod dynamics;
pub mod explain;
pub mod horizon;
mod pairing;
mod probe;
pub mod simulate;
pub mod starts;
pub mod trials;
pub mod verify;
