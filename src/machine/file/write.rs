//! Writing a saved controller, as a stream.

use std::io::{self, Write};

use super::codec::Writer;
use super::{MAGIC, Origin, Synthesis, TAIL, Tag, VERSION, certificate, table, tag};
use crate::machine::{Law, Saved, Wiring};

pub fn write(saved: &Saved, out: &mut dyn Write) -> io::Result<()> {
    let controller = &saved.controller;
    let origin = Origin {
        name: saved.name.clone(),
        file: saved.file.clone(),
        source: saved.source.clone(),
        overrides: saved.overrides.clone(),
    };
    let synthesis = Synthesis {
        counts: saved.counts,
        method: controller.method,
        guarantee: controller.guarantee,
        real: controller.real(),
        settings: controller.settings.clone(),
    };

    let mut file = Writer::new(out);
    file.bytes(MAGIC);
    file.bytes(&VERSION.to_le_bytes());
    section(&mut file, tag::MODEL, |file| file.put(&origin));
    section(&mut file, tag::SYNTHESIS, |file| file.put(&synthesis));
    if let Some(proof) = &controller.certificate {
        section(&mut file, certificate::tag_of(proof), |file| certificate::write(proof, file));
    }
    match &controller.law {
        Law::Table(law) => {
            if law.wiring != Wiring::direct(&law.grid) {
                let wires = (law.wiring.sources.clone(), law.wiring.curve.clone());
                section(&mut file, tag::WIRING, |file| file.put(&wires));
            }
            last_section(&mut file, tag::TABLE, |file| table::write(law, file));
        }
        Law::Affine(law) => last_section(&mut file, tag::AFFINE, |file| file.put(law)),
    }
    file.bytes(&(file.length() + TAIL as u64).to_le_bytes());
    let checksum = file.finish()?;
    out.write_all(&checksum.to_le_bytes())
}

/// The content is written twice, first to learn its length, so that it is never held whole.
fn section(file: &mut Writer, tag: Tag, content: impl Fn(&mut Writer)) {
    let mut nowhere = io::sink();
    let mut rehearsal = Writer::new(&mut nowhere);
    content(&mut rehearsal);
    file.bytes(&tag);
    file.optional(Some(rehearsal.length()));
    content(file);
}

/// A section with no length runs to the end of the body.
fn last_section(file: &mut Writer, tag: Tag, content: impl FnOnce(&mut Writer)) {
    file.bytes(&tag);
    file.optional(None);
    content(file);
}
