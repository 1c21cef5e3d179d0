//! The finite abstraction of a plant: successors and predecessors of sets of cells. It knows no
//! objective.
//!
//! No transition is stored. The grid is cut into blocks on which the flow is nearly affine, and
//! the successors of up to 64 cells at once are worked out from the block's affine bound whenever
//! they are asked for.

mod blocks;
mod canvas;
mod changes;
mod choices;
mod every_choice;
mod filter;
mod frame;
mod integrator;
mod labels;
mod path_cache;
mod plant;
mod predecessors;
mod set;
mod sheet;
mod splitter;
mod successor_map;
mod sweep;
mod target;

pub use blocks::{OutOfMemory, Refinement};
pub use canvas::painted_runs;
pub use changes::SuccessorBounds;
pub use choices::{Choices, Chosen};
pub use every_choice::{EveryChoice, best_axis};
pub use filter::MoveFilter;
pub use frame::{Frame, Position, Side};
pub use integrator::{Ends, Integrator, MOST_STIFFNESS};
pub use path_cache::PathCache;
pub use plant::GriddedPlant;
pub use predecessors::Abstraction;
pub use set::CellSet;
