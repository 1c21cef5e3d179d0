//! The `.ctrl` file. `docs/ctrl-format.md` gives the layout.

mod affine;
mod certificate;
mod codec;
mod read;
mod table;
#[cfg(test)]
mod tests;
mod validate;
mod write;

pub use read::read;
pub use write::write;

use super::{Classical, Counts, Guarantee, Method, Settings};
use crate::numeric::Real;
use codec::{choice, record};

/// The high bit and the line endings show a transfer that treated the file as text.
const MAGIC: &[u8; 8] = b"\x89CTRL\r\n\x1a";
const VERSION: u32 = 2;
/// The magic and the version.
const HEAD: usize = 12;
/// The length of the file and its checksum.
const TAIL: usize = 12;

/// The name of a section. A reader may skip one that it does not know only if the name begins with
/// a small letter: such a section changes nothing that the controller does.
type Tag = [u8; 4];

mod tag {
    use super::Tag;

    pub const MODEL: Tag = *b"MODL";
    pub const SYNTHESIS: Tag = *b"SYNT";
    pub const TABLE: Tag = *b"TABL";
    pub const WIRING: Tag = *b"WIRE";
    pub const AFFINE: Tag = *b"AFFN";
    pub const TRACKER_CERTIFICATE: Tag = *b"ctrk";
    pub const STRATEGY_CERTIFICATE: Tag = *b"cstr";
    pub const AFFINE_CERTIFICATE: Tag = *b"caff";
}

/// The section [`tag::MODEL`].
struct Origin {
    name: String,
    file: String,
    source: String,
    overrides: Vec<(String, String)>,
}

/// The section [`tag::SYNTHESIS`].
struct Synthesis {
    counts: Counts,
    method: Method,
    guarantee: Guarantee,
    real: Real,
    settings: Settings,
}

record!(Origin { name, file, source, overrides });
record!(Synthesis { counts, method, guarantee, real, settings });
record!(Counts { initial_cells, covered_cells, states, transitions, classical });
record!(Classical { plant_transitions, spec_transitions, product_states, product_transitions });
record!(Settings { epsilon, tau, theta_p, theta_q });
choice!(Method, Method::ALL);
choice!(Guarantee, Guarantee::ALL);
choice!(Real, [Real::Double, Real::Float]);

/// Whether a file that begins with these bytes is meant for a saved controller.
pub fn has_magic(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC[..5])
}
