//! Reading a saved controller of any format.

use super::codec::{Parsed, Reader};
use super::{
    HEAD, MAGIC, Origin, Synthesis, TAIL, Tag, VERSION, certificate, has_magic, table, tag, validate,
};
use crate::diagnostic::Diagnostic;
use crate::machine::{Certificate, Controller, Curve, Law, Policy, Saved, Source};

const REBUILD: &str = "build it again from its model with `ctlc build`";

pub fn read(bytes: &[u8]) -> Result<Saved, Diagnostic> {
    if !has_magic(bytes) && !MAGIC.starts_with(bytes) {
        return Err(Diagnostic::error("not-a-controller", "this file is not a saved controller")
            .help("`ctlc build MODEL.ctl` writes one, as MODEL.ctrl"));
    }
    if let Some(version) = version(bytes).filter(|&version| version > VERSION) {
        return Err(newer(&format!("has format version {version}, newer than this ctlc's {VERSION}")));
    }
    let (version, body) = body(bytes).map_err(damaged)?;
    let parts = if version == 1 { Parts::of_format_1(body) } else { Parts::of_sections(body) };
    let parts = parts.map_err(damaged)?;
    if let Some(tag) = parts.unknown {
        return Err(newer(&format!("has a section `{}` that this ctlc does not know", tag.escape_ascii())));
    }
    parts.saved().map_err(damaged)
}

fn damaged(why: &str) -> Diagnostic {
    Diagnostic::error("damaged-controller", format!("the saved controller is damaged: {why}"))
        .help(format!("copy it again as a binary file, or {REBUILD}"))
}

fn newer(what: &str) -> Diagnostic {
    Diagnostic::error("newer-controller", format!("the saved controller {what}"))
        .help(format!("upgrade ctlc, or {REBUILD}"))
}

fn version(bytes: &[u8]) -> Option<u32> {
    bytes.strip_prefix(MAGIC)?.first_chunk().copied().map(u32::from_le_bytes)
}

/// The version, and what lies between the head and the tail, once both are found to be right.
fn body(bytes: &[u8]) -> Parsed<(u32, &[u8])> {
    let truncated = "it is truncated, or bytes were added to it";
    let (covered, checksum) =
        bytes.split_last_chunk().filter(|_| bytes.len() >= HEAD + TAIL).ok_or(truncated)?;
    let (front, length) = covered.split_last_chunk().ok_or(truncated)?;
    let version = version(front).filter(|version| (1..=VERSION).contains(version));
    if u64::from_le_bytes(*length) != bytes.len() as u64 {
        Err(truncated)
    } else if crc32fast::hash(covered) != u32::from_le_bytes(*checksum) {
        Err("its checksum is wrong, so it has been altered")
    } else {
        Ok((version.ok_or("its format version is unknown")?, &front[HEAD..]))
    }
}

/// What has been read so far.
#[derive(Default)]
struct Parts {
    origin: Option<Origin>,
    synthesis: Option<Synthesis>,
    law: Option<Law>,
    wires: Option<(Vec<Source>, Option<Curve>)>,
    certificate: Option<Certificate>,
    /// A section that is needed, and that a later version wrote.
    unknown: Option<Tag>,
}

impl Parts {
    /// Format 1 holds the contents of three sections, with no tags and no lengths.
    fn of_format_1(body: &[u8]) -> Parsed<Self> {
        let (mut parts, mut file) = (Self::default(), Reader { rest: body });
        for tag in [tag::MODEL, tag::SYNTHESIS, tag::TABLE] {
            parts.section(tag, &mut file)?;
        }
        if file.rest.is_empty() { Ok(parts) } else { Err(LEFT_OVER) }
    }

    fn of_sections(body: &[u8]) -> Parsed<Self> {
        let (mut parts, mut file) = (Self::default(), Reader { rest: body });
        while !file.rest.is_empty() && parts.unknown.is_none() {
            let tag = file.array()?;
            let length = file.optional()?.unwrap_or(file.rest.len());
            let mut content = Reader { rest: file.bytes(length)? };
            parts.section(tag, &mut content)?;
            if !content.rest.is_empty() {
                return Err(LEFT_OVER);
            }
        }
        Ok(parts)
    }

    fn section(&mut self, tag: Tag, file: &mut Reader) -> Parsed<()> {
        match tag {
            tag::MODEL => once(&mut self.origin, file.get()?),
            tag::SYNTHESIS => once(&mut self.synthesis, file.get()?),
            tag::TABLE => {
                let real = self.synthesis.as_ref().ok_or(MISSING)?.real;
                once(&mut self.law, Law::Table(table::read(file, real)?))
            }
            tag::WIRING => once(&mut self.wires, file.get()?),
            tag::AFFINE => once(&mut self.law, Law::Affine(file.get()?)),
            _ => match certificate::read(tag, file)? {
                Some(certificate) => once(&mut self.certificate, certificate),
                None => {
                    self.unknown = (!tag[0].is_ascii_lowercase()).then_some(tag);
                    file.rest = &[];
                    Ok(())
                }
            },
        }
    }

    fn saved(self) -> Parsed<Saved> {
        let Origin { name, file, source, overrides } = self.origin.ok_or(MISSING)?;
        let Synthesis { counts, method, guarantee, real, settings } = self.synthesis.ok_or(MISSING)?;
        let model = crate::model::check(&source, &overrides).model.ok_or("the model in it has errors")?;
        let problem = model.problem();
        let law = self.law.ok_or(MISSING)?;
        // A strategy's limits follow from its model, even where its axes are plain states.
        let wires = self.wires.or_else(|| match &law {
            Law::Table(table) if matches!(table.policy, Policy::Strategy(_)) => {
                Some((table.wiring.sources.clone(), None))
            }
            _ => None,
        });
        let law = match (law, wires) {
            (law, None) => law,
            (Law::Table(table), Some((sources, curve))) => {
                validate::wires(&problem, &table, &sources, curve.as_ref())?;
                Law::Table(table.wired(&problem, settings.tau.unwrap_or(1.0), sources, curve))
            }
            (Law::Affine(_), Some(_)) => return Err("it has wiring, but no table"),
        };
        let controller = Controller { method, guarantee, settings, law, certificate: self.certificate };
        if controller.real() != real {
            return Err("its sections disagree on the type of numbers");
        }
        let saved = Saved { name, file, source, overrides, problem, model, controller, counts };
        validate::saved(&saved)?;
        Ok(saved)
    }
}

const LEFT_OVER: &str = "it has bytes after its last table";
const MISSING: &str = "a section is missing";

fn once<T>(part: &mut Option<T>, value: T) -> Parsed<()> {
    if part.replace(value).is_none() { Ok(()) } else { Err("a section comes twice") }
}
