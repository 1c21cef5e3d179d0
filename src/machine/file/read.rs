//! Reading a saved controller. Memory grows only as bytes are consumed, never by a stated count.

use super::{HEAD, MAGIC, TAIL, VERSION, has_magic, validate};
use crate::diagnostic::Diagnostic;
use crate::grid::{Axis, Cell, CellMap, Grid, InputAxis, InputGrid, InputId, MAX_CELLS, Run};
use crate::machine::{
    Action, Classical, Controller, Counts, Entry, Guarantee, Law, Method, Mode, Move, Pair, Saved, Settings,
    Strategy, Tracker,
};
use crate::numeric::Real;

/// The error says what is wrong, to follow "the file is damaged:".
pub(super) type Parsed<T> = Result<T, &'static str>;

const REBUILD: &str = "build it again from its model with `ctlc build`";

pub fn read(bytes: &[u8]) -> Result<Saved, Diagnostic> {
    let damaged = |why: &str| {
        Diagnostic::error("damaged-controller", format!("the saved controller is damaged: {why}"))
            .help(format!("copy it again as a binary file, or {REBUILD}"))
    };
    if !has_magic(bytes) && !MAGIC.starts_with(bytes) {
        return Err(Diagnostic::error("not-a-controller", "this file is not a saved controller")
            .help("`ctlc build MODEL.ctl` writes one, as MODEL.ctrl"));
    }
    if let Some(version) = bytes.strip_prefix(MAGIC).and_then(|rest| rest.first_chunk())
        && let version = u32::from_le_bytes(*version)
        && version > VERSION
    {
        let message =
            format!("the saved controller has format version {version}, newer than this ctlc's {VERSION}");
        return Err(
            Diagnostic::error("newer-controller", message).help(format!("upgrade ctlc, or {REBUILD}"))
        );
    }
    let mut file = Reader { rest: body(bytes).map_err(damaged)? };
    let (name, model_file, source, overrides) = file.origin().map_err(damaged)?;
    let (counts, controller) = (file.counts().map_err(damaged)?, file.controller().map_err(damaged)?);
    if !file.rest.is_empty() {
        return Err(damaged("it has bytes after its last table"));
    }
    let model = crate::model::check(&source, &overrides).model;
    let model = model.ok_or_else(|| damaged("the model in it has errors"))?;
    let saved = Saved {
        name,
        file: model_file,
        source,
        overrides,
        problem: model.problem(),
        model,
        controller,
        counts,
    };
    validate::saved(&saved).map_err(damaged)?;
    Ok(saved)
}

/// What lies between the head and the tail, once both are found to be right.
fn body(bytes: &[u8]) -> Parsed<&[u8]> {
    let truncated = "it is truncated, or bytes were added to it";
    let (covered, checksum) =
        bytes.split_last_chunk().filter(|_| bytes.len() >= HEAD + TAIL).ok_or(truncated)?;
    let (front, length) = covered.split_last_chunk().ok_or(truncated)?;
    if u64::from_le_bytes(*length) != bytes.len() as u64 {
        Err(truncated)
    } else if crc32fast::hash(covered) != u32::from_le_bytes(*checksum) {
        Err("its checksum is wrong, so it has been altered")
    } else if !front.starts_with(MAGIC) || front[MAGIC.len()..HEAD] != VERSION.to_le_bytes() {
        Err("its format version is unknown")
    } else {
        Ok(&front[HEAD..])
    }
}

const SHORT: &str = "a table ends early";
const LARGE: &str = "a number is out of range";

/// The name, the model's file, its source and the overrides.
type Origin = (String, String, String, Vec<(String, String)>);

struct Reader<'a> {
    rest: &'a [u8],
}

impl Reader<'_> {
    #[inline]
    fn number<T: TryFrom<u64>>(&mut self) -> Parsed<T> {
        let mut value = 0_u128;
        for shift in (0..64).step_by(7) {
            let byte = *self.rest.split_off_first().ok_or(SHORT)?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return u64::try_from(value).ok().and_then(|value| T::try_from(value).ok()).ok_or(LARGE);
            }
        }
        Err(LARGE)
    }

    fn signed(&mut self) -> Parsed<i64> {
        let value: u64 = self.number()?;
        Ok((value >> 1) as i64 ^ -((value & 1) as i64))
    }

    fn optional<T: TryFrom<u64>>(&mut self) -> Parsed<Option<T>> {
        self.number::<u64>()?.checked_sub(1).map(|value| T::try_from(value).or(Err(LARGE))).transpose()
    }

    fn choice<T: Copy>(&mut self, all: &[T]) -> Parsed<T> {
        all.get(self.number::<usize>()?).copied().ok_or(LARGE)
    }

    fn flag(&mut self) -> Parsed<bool> {
        self.choice(&[false, true])
    }

    fn real(&mut self) -> Parsed<f64> {
        let (bytes, rest) = self.rest.split_first_chunk().ok_or(SHORT)?;
        self.rest = rest;
        Some(f64::from_le_bytes(*bytes)).filter(|value| value.is_finite()).ok_or(LARGE)
    }

    fn text(&mut self) -> Parsed<String> {
        let length: usize = self.number()?;
        let bytes = self.rest.split_off(..length).ok_or(SHORT)?;
        String::from_utf8(bytes.to_vec()).or(Err("a text is not UTF-8"))
    }

    /// Every item takes a byte at least, so the loop ends with the file.
    fn list<T>(&mut self, mut each: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        (0..self.number::<u32>()?).map(|_| each(self)).collect()
    }

    fn maybe<T>(&mut self, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        self.flag()?.then(|| item(self)).transpose()
    }

    fn origin(&mut self) -> Parsed<Origin> {
        Ok((self.text()?, self.text()?, self.text()?, self.list(|file| Ok((file.text()?, file.text()?)))?))
    }

    fn counts(&mut self) -> Parsed<Counts> {
        Ok(Counts {
            initial_cells: self.number()?,
            covered_cells: self.number()?,
            states: self.number()?,
            transitions: self.number()?,
            classical: self.maybe(|file| {
                Ok(Classical {
                    plant_transitions: file.number()?,
                    spec_transitions: file.number()?,
                    product_states: file.number()?,
                    product_transitions: file.number()?,
                })
            })?,
        })
    }

    fn controller(&mut self) -> Parsed<Controller> {
        let (method, guarantee) = (self.choice(&Method::ALL)?, self.choice(&Guarantee::ALL)?);
        let real = self.choice(&[Real::Double, Real::Float])?;
        Ok(Controller {
            method,
            guarantee,
            settings: Settings {
                epsilon: self.list(Self::real)?,
                tau: self.maybe(Self::real)?,
                theta_p: self.list(Self::real)?,
                theta_q: self.list(Self::real)?,
            },
            grid: self.grid()?,
            spec_grid: self.maybe(Self::grid)?,
            inputs: InputGrid { axes: self.list(Self::input_axis)?, real },
            law: if self.flag()? { Law::Strategy(self.strategy()?) } else { Law::Tracker(self.tracker()?) },
        })
    }

    fn grid(&mut self) -> Parsed<Grid> {
        let axis = |file: &mut Self| {
            Ok(Axis {
                pitch: file.real()?,
                first: file.signed()?,
                count: file.number()?,
                periodic: file.flag()?,
            })
        };
        Ok(Grid { axes: self.list(axis)? })
    }

    fn input_axis(&mut self) -> Parsed<InputAxis> {
        if self.flag()? {
            return self.list(Self::real).map(InputAxis::Listed);
        }
        let (pitch, first, count) = (self.real()?, self.signed()?, self.number()?);
        Ok(InputAxis::Steps { pitch, first, count, lo: self.real()?, hi: self.real()? })
    }

    fn map(&mut self) -> Parsed<CellMap> {
        let (mut map, mut end) = (CellMap::default(), 0_u64);
        for _ in 0..self.number::<u32>()? {
            let first = Cell(end.saturating_add(self.number()?));
            let run = Run { first, length: self.number()?, value: self.number()? };
            if run.length == 0 || first.0 > MAX_CELLS {
                return Err(LARGE);
            }
            map.push(run);
            end = run.end();
        }
        Ok(map)
    }

    #[inline]
    fn step(&mut self) -> Parsed<Move> {
        Ok(Move { input: InputId(self.number()?), next: self.number()? })
    }

    fn tracker(&mut self) -> Parsed<Tracker> {
        Ok(Tracker {
            window: self.list(Self::real)?,
            starts: self.map()?,
            first_moves: self.list(Self::step)?,
            pairs: self.list(|file| {
                Ok(Pair { plant: Cell(file.number()?), spec: Cell(file.number()?), then: file.step()? })
            })?,
        })
    }

    fn strategy(&mut self) -> Parsed<Strategy> {
        Ok(Strategy {
            entry: self.maybe(Self::map)?.map_or(Entry::FirstMode, Entry::ByCell),
            modes: self.list(|file| {
                let (name, spec) = (file.text()?, file.optional()?.map(Cell));
                Ok(Mode { name, spec, then: file.number()?, table: file.map()? })
            })?,
            actions: self.list(|file| {
                let (jump, inputs) = (file.optional()?, file.list(|file| file.number().map(InputId))?);
                Ok(if inputs.is_empty() { Action::Done } else { Action::Apply { inputs, jump } })
            })?,
        })
    }
}
