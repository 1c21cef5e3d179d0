//! The `.ctrl` file. `docs/ctrl-format.md` gives the layout.

mod read;
#[cfg(test)]
mod tests;
mod validate;
mod write;

pub use read::read;
pub use write::write;

/// The high bit and the line endings show a transfer that treated the file as text.
const MAGIC: &[u8; 8] = b"\x89CTRL\r\n\x1a";
const VERSION: u32 = 1;
/// The magic and the version.
const HEAD: usize = 12;
/// The length of the file and its checksum.
const TAIL: usize = 12;

/// Whether a file that begins with these bytes is meant for a saved controller.
pub fn has_magic(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC[..5])
}
