//! `NAME.fmu`: the generated C as a co-simulation unit of FMI 2.0.

mod binary;
mod description;

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::DeflateEncoder;
use rawzip::time::UtcDateTime;
use rawzip::{CompressionMethod, ZipArchiveWriter};

use super::template::Template;
use super::text::literal;
use super::{Code, MARK, c};
use crate::diagnostic::Diagnostic;
use crate::machine::Saved;
use crate::numeric::Real;
use description::Description;

/// The date of every file, the start of 2000, so that one controller and compiler give the same bytes.
const DATE: i64 = 946_684_800;

/// A file of the archive's folder `sources`.
struct SourceFile {
    name: String,
    text: Vec<u8>,
}

/// The archive, and a warning if it has no binary.
pub fn pack(saved: &Saved, code: Code) -> io::Result<(Vec<u8>, Option<Diagnostic>)> {
    let (mut header, mut source) = (Vec::new(), Vec::new());
    c::Writer::new(saved, code, &mut header).header()?;
    c::Writer::new(saved, code, &mut source).source()?;
    let description = Description::new(saved, &source);
    let sources = [(".h", header), (".c", source), ("_fmu.c", wrapper(saved, &description).into_bytes())]
        .map(|(ending, text)| SourceFile { name: format!("{}{ending}", saved.name), text });
    let binary = binary::compile(&sources);

    let mut archive = ZipArchiveWriter::new(Vec::new());
    let mut add = |path: &str, bytes: &[u8]| deflate(&mut archive, path, bytes).map_err(io::Error::other);
    add("modelDescription.xml", description.xml().as_bytes())?;
    for file in &sources {
        add(&format!("sources/{}", file.name), &file.text)?;
    }
    if let Ok(binary) = &binary {
        add(&format!("binaries/{}/{}.{}", binary.platform, saved.name, binary.extension), &binary.bytes)?;
    }
    let warning = binary.err().map(|why| {
        Diagnostic::warning("no-binary", format!("the FMU has its sources but no binary: {why}")).help(
            "name a C compiler in the variable `CC`, or have the tool that imports it compile the sources",
        )
    });
    Ok((archive.finish().map_err(io::Error::other)?, warning))
}

fn deflate(archive: &mut ZipArchiveWriter<Vec<u8>>, path: &str, bytes: &[u8]) -> Result<(), rawzip::Error> {
    let file = archive.new_file(path).compression_method(CompressionMethod::DEFLATE);
    let (mut entry, config) = file.last_modified(UtcDateTime::from_unix(DATE)).start()?;
    let mut writer = config.wrap(DeflateEncoder::new(&mut entry, Compression::default()));
    writer.write_all(bytes)?;
    let (encoder, descriptor) = writer.finish()?;
    encoder.finish()?;
    entry.finish(descriptor).map(drop)
}

/// The functions of FMI, round those of the controller.
fn wrapper(saved: &Saved, description: &Description) -> String {
    let listed = |values: &[f64]| {
        values.iter().map(|&value| literal(value, Real::Double)).collect::<Vec<_>>().join(", ")
    };
    let words = vec![
        ("MARK", format!("{MARK} {}", env!("CARGO_PKG_VERSION"))),
        ("THE_GUID", description.guid.clone()),
        ("THE_PERIOD", listed(&[saved.period()])),
        ("THE_STARTS", listed(&description.starts)),
        ("REAL", saved.controller.real().word().to_owned()),
        // The name goes in last, since it may hold one of the other words.
        ("NAME", saved.name.clone()),
    ];
    Template::new(&saved.controller, words).fill(include_str!("wrapper.c"))
}
