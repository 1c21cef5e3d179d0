//! The finite abstraction of a plant: successors and predecessors of sets of cells. It knows no
//! objective.
//!
//! No transition is stored. The grid is cut into blocks on which the flow is nearly affine, and
//! the successors of up to 64 cells at once are worked out from the block's affine bound whenever
//! they are asked for.

mod blocks;
mod changes;
mod choices;
mod filter;
mod frame;
mod integrator;
mod path_cache;
mod plant;
mod predecessors;
mod set;
mod successor_map;

pub use blocks::{OutOfMemory, Refinement};
pub use changes::{Changes, SuccessorBounds};
pub use choices::{Choices, best_axis};
pub use filter::MoveFilter;
pub use frame::{Frame, Position, Side, bit_range, ones};
pub use integrator::{Ends, Integrator, MOST_STIFFNESS};
pub use path_cache::PathCache;
pub use plant::GriddedPlant;
pub use predecessors::Abstraction;
pub use set::CellSet;
