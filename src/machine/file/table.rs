//! How a table is stored.

use super::codec::{LARGE, Parsed, Reader, Stored, Writer, record};
use crate::grid::{Axis, Cell, CellMap, Grid, InputAxis, InputGrid, InputId, MAX_CELLS, Run};
use crate::machine::{Action, Curve, Form, Mode, Move, Pair, Policy, Source, Strategy, Table, Tracker};
use crate::numeric::Real;

pub fn write(table: &Table, file: &mut Writer) {
    file.put(&table.grid);
    file.put(&table.spec_grid);
    file.put(&table.inputs.axes);
    file.put(&table.policy);
}

pub fn read(file: &mut Reader, real: Real) -> Parsed<Table> {
    Ok(Table::new(file.get()?, file.get()?, InputGrid { axes: file.get()?, real }, file.get()?))
}

record!(Cell { 0 });
record!(InputId { 0 });
record!(Axis { pitch, first, count, periodic });
record!(Grid { axes });
record!(Curve { starts, increments });
record!(Move { input, next });
record!(Pair { plant, spec, then });
record!(Tracker { window, starts, first_moves, pairs });
record!(Strategy { form, modes, actions });

impl Stored for InputAxis {
    fn write(&self, file: &mut Writer) {
        match self {
            Self::Steps { pitch, first, count, lo, hi, has_spans } => {
                file.put(&if *has_spans { 2_u8 } else { 0 });
                file.put(pitch);
                file.put(first);
                file.put(count);
                file.put(lo);
                file.put(hi);
            }
            Self::Listed(values) => file.put(&(1_u8, values.clone())),
        }
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let has_spans = match file.get::<u8>()? {
            0 => false,
            1 => return file.get().map(Self::Listed),
            2 => true,
            _ => return Err(LARGE),
        };
        Ok(Self::Steps {
            pitch: file.get()?,
            first: file.get()?,
            count: file.get()?,
            lo: file.get()?,
            hi: file.get()?,
            has_spans,
        })
    }
}

impl Stored for CellMap {
    fn write(&self, file: &mut Writer) {
        let mut end = 0;
        file.list(self.runs(), |file, run| {
            file.put(&(run.first.0 - end));
            file.put(&run.length);
            file.put(&run.value);
            end = run.end();
        });
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let (mut map, mut end) = (Self::default(), 0_u64);
        for _ in 0..file.get::<u32>()? {
            let first = Cell(end.saturating_add(file.get()?));
            let run = Run { first, length: file.get()?, value: file.get()? };
            if run.length == 0 || first.0 > MAX_CELLS {
                return Err(LARGE);
            }
            map.push(run);
            end = run.end();
        }
        Ok(map)
    }
}

impl Stored for Policy {
    fn write(&self, file: &mut Writer) {
        file.put(&matches!(self, Self::Strategy(_)));
        match self {
            Self::Tracker(tracker) => file.put(tracker),
            Self::Strategy(strategy) => file.put(strategy),
        }
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        if file.get()? { file.get().map(Self::Strategy) } else { file.get().map(Self::Tracker) }
    }
}

impl Stored for Form {
    fn write(&self, file: &mut Writer) {
        file.put(&matches!(self, Self::Feedback { .. }));
        if let Self::Feedback { starts } = self {
            file.put(starts);
        }
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        Ok(if file.get()? { Self::Feedback { starts: file.get()? } } else { Self::Temporal })
    }
}

impl Stored for Mode {
    fn write(&self, file: &mut Writer) {
        file.put(&self.name);
        file.optional(self.spec.map(|cell| cell.0));
        file.put(&self.then);
        file.put(&self.table);
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        Ok(Self {
            name: file.get()?,
            spec: file.optional()?.map(Cell),
            then: file.get()?,
            table: file.get()?,
        })
    }
}

impl Stored for Action {
    fn write(&self, file: &mut Writer) {
        let (inputs, jump) = match self {
            Self::Done => (&[][..], None),
            Self::Apply { inputs, jump } => (&inputs[..], *jump),
        };
        file.optional(jump.map(u64::from));
        file.list(inputs, |file, input| file.put(input));
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let jump = file.optional()?;
        let inputs: Vec<InputId> = file.get()?;
        Ok(if inputs.is_empty() { Self::Done } else { Self::Apply { inputs, jump } })
    }
}

impl Stored for Source {
    fn write(&self, file: &mut Writer) {
        match *self {
            Self::Measured(place) => file.put(&(0_u8, place)),
            Self::Signal(place) => file.put(&(1_u8, place)),
            Self::Written { input, age, initial } => file.put(&((2_u8, input), (age, initial))),
            Self::Curve(entry) => file.put(&(3_u8, entry)),
            Self::Error { measured, curve, gain } => file.put(&((4_u8, measured), (curve, gain))),
        }
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        Ok(match file.get::<(u8, usize)>()? {
            (0, place) => Self::Measured(place),
            (1, place) => Self::Signal(place),
            (2, input) => Self::Written { input, age: file.get()?, initial: file.get()? },
            (3, entry) => Self::Curve(entry),
            (4, measured) => Self::Error { measured, curve: file.get()?, gain: file.get()? },
            _ => return Err(LARGE),
        })
    }
}
