//! A controller with no memory as a table for other tools: SCOTS's `.scs` and dtControl's CSV.
//!
//! Cells where the task has ended have no input, so they are left out. Neither tool wraps a state,
//! so the cell across the seam of a periodic one is listed at both ends of its range.

use std::io::{self, Write};

use crate::diagnostic::Diagnostic;
use crate::grid::{Axis, Cell, Grid, InputAxis, InputId, MAX_INPUTS};
use crate::machine::{Action, Form, Policy, Saved, Strategy, Table};
use crate::numeric::Real;
use crate::problem::State;
use crate::wording::count;

pub struct Export<'a> {
    table: &'a Table,
    strategy: &'a Strategy,
    /// The table's grid, with each periodic axis laid out to hold all of its range.
    grid: Grid,
}

/// `count` values, a pitch apart.
struct Uniform {
    pitch: f64,
    lowest: f64,
    count: u32,
}

/// The refusal for a controller whose input depends on more than the cell.
pub fn needs_memory(why: &str) -> Diagnostic {
    Diagnostic::error("needs-memory", format!("SCOTS's and dtControl's tables have no memory, and {why}"))
        .help("use `--emit c` or `--emit rust`; `scs` and `csv` serve `always` clauses and a single `eventually`")
}

pub const TRACKS: &str = "a tracking controller must remember where the specification is";

impl<'a> Export<'a> {
    pub fn new(saved: &'a Saved) -> Result<Self, Diagnostic> {
        let Some(table) = saved.controller.table() else {
            let message = "SCOTS's and dtControl's tables list cells, and an affine controller has none";
            return Err(Diagnostic::error("needs-memory", message)
                .help("use `--emit c` or `--emit rust`, or build a table with `--method feedback`"));
        };
        if table.wiring.preference.is_some() {
            let message =
                "SCOTS's and dtControl's tables list single inputs, and `prefer` picks among ranges of them";
            return Err(Diagnostic::error("needs-memory", message)
                .help("use `--emit c` or `--emit rust`, or leave `prefer` out"));
        }
        if table.wiring.curve.is_some() {
            return Err(needs_memory(TRACKS));
        }
        if table.wiring.written().next().is_some() {
            return Err(needs_memory(
                "a controller with a `delay` or a `slew` must remember its last inputs",
            ));
        }
        if !table.wiring.is_direct() {
            let message =
                "SCOTS's and dtControl's tables read states only, and this controller takes signals";
            return Err(Diagnostic::error("needs-memory", message).help("use `--emit c` or `--emit rust`"));
        }
        match &table.policy {
            Policy::Strategy(strategy) if strategy.form == Form::Temporal => match strategy.modes.len() {
                1 => Ok(Self { table, strategy, grid: unrolled(&table.grid, &saved.problem.states) }),
                modes => Err(needs_memory(&format!(
                    "this controller must remember which of {modes} modes it is in"
                ))),
            },
            _ => Err(needs_memory(TRACKS)),
        }
    }

    /// Each cell of [`Self::grid`] that has inputs.
    fn rows(&self) -> impl Iterator<Item = (Cell, &[InputId])> {
        let (own, actions) = (&self.table.grid, &self.strategy.modes[0].table);
        (0..self.grid.size()).map(Cell).filter_map(move |cell| {
            let sides = self.grid.axes.iter().zip(&own.axes).zip(self.grid.positions(cell));
            let wrapped = sides.map(|((axis, own), position)| {
                (axis.first + i64::from(position) - own.first).rem_euclid(own.count.into()) as u32
            });
            match &self.strategy.actions[actions.get(own.cell(wrapped))? as usize] {
                Action::Apply { inputs, .. } => Some((cell, &inputs[..])),
                Action::Done => None,
            }
        })
    }

    fn is_permissive(&self) -> bool {
        self.strategy
            .actions
            .iter()
            .any(|action| matches!(action, Action::Apply { inputs, .. } if inputs.len() > 1))
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let (grid, inputs) = (&self.grid, &self.table.inputs);
        writeln!(out, "{}", if self.is_permissive() { "#PERMISSIVE" } else { "#NON-PERMISSIVE" })?;
        writeln!(out, "#BEGIN {} {}", grid.dimension(), inputs.axes.len())?;
        for (cell, allowed) in self.rows() {
            let state = joined(grid.centre(cell));
            allowed
                .iter()
                .try_for_each(|&input| writeln!(out, "{state},{}", joined(inputs.values(input))))?;
        }
        Ok(())
    }

    /// Why there can be no `.scs` file.
    pub fn check_scs(&self) -> Result<(), Diagnostic> {
        let inputs = self.input_grid().ok_or_else(|| {
            Diagnostic::error("uneven-inputs", "SCOTS needs inputs on a uniform grid, and these lie on none")
                .help("use `--emit csv`, or number the choices, as in `input mode in {1, 2, 3}`")
        })?;
        let (cells, columns) = (self.grid.size(), u64::from(self.columns(&inputs)));
        if cells.saturating_mul(columns) <= u32::MAX.into() {
            return Ok(());
        }
        let size = if columns == 1 { String::new() } else { format!(" times {} inputs", count(columns)) };
        let message =
            format!("SCOTS numbers its table in 32 bits, and this one has {} cells{size}", count(cells));
        Err(Diagnostic::error("export-too-large", message)
            .help("use `--emit csv`, `c` or `rust`; or raise the steps, or narrow the ranges"))
    }

    /// The width of SCOTS's table. A reach controller has one input for each cell.
    fn columns(&self, inputs: &[Uniform]) -> u32 {
        let reaches = self.strategy.actions.contains(&Action::Done) && !self.is_permissive();
        if reaches { 1 } else { inputs.iter().map(|axis| axis.count).product() }
    }

    fn input_grid(&self) -> Option<Vec<Uniform>> {
        let inputs = &self.table.inputs;
        let axes: Vec<Uniform> =
            inputs.axes.iter().map(|axis| Uniform::holding(axis, inputs.real)).collect::<Option<_>>()?;
        let size = axes.iter().fold(1_u64, |size, axis| size.saturating_mul(axis.count.into()));
        (size <= MAX_INPUTS).then_some(axes)
    }

    pub fn write_scs(&self, out: &mut dyn Write) -> io::Result<()> {
        let (grid, inputs) = (&self.grid, &self.table.inputs);
        let states =
            grid.axes.iter().map(|a| Uniform { pitch: a.pitch, lowest: a.centre(0), count: a.count });
        let uniform = self.input_grid().ok_or(io::ErrorKind::InvalidInput)?;
        writeln!(out, "#SCOTS:v0.2\n#TYPE:STATICCONTROLLER\n#SCOTS:STATE_SPACE")?;
        write_grid(&states.collect::<Vec<_>>(), out)?;
        writeln!(out, "#SCOTS:INPUT_SPACE")?;
        write_grid(&uniform, out)?;
        writeln!(out, "#TYPE:WINNINGDOMAIN\n#SCOTS:i (state) j_0 ... j_n (valid inputs)\n#MATRIX:DATA")?;
        writeln!(out, "#BEGIN:{} {}", grid.size(), self.columns(&uniform))?;
        let number = |&input: &InputId| {
            let places = uniform.iter().zip(inputs.values(input));
            let (number, _) = places.fold((0, 1), |(number, stride), (axis, value)| {
                (number + stride * axis.position(value), stride * axis.count)
            });
            number
        };
        for (cell, allowed) in self.rows() {
            let mut numbers: Vec<u32> = allowed.iter().map(number).collect();
            numbers.sort_unstable();
            write!(out, "{}", cell.0)?;
            numbers.iter().try_for_each(|number| write!(out, " {number}"))?;
            writeln!(out)?;
        }
        writeln!(out, "#END")
    }
}

fn unrolled(grid: &Grid, states: &[State]) -> Grid {
    let axis = |(axis, state): (&Axis, &State)| {
        axis.periodic.then(|| Axis::new(state.range, axis.pitch, false)).flatten().unwrap_or(*axis)
    };
    Grid { axes: grid.axes.iter().zip(states).map(axis).collect() }
}

impl Uniform {
    /// The coarsest grid of multiples of one pitch that holds every value of an input. SCOTS's
    /// grids always pass through zero.
    fn holding(axis: &InputAxis, real: Real) -> Option<Self> {
        let values = match *axis {
            InputAxis::Steps { pitch, first, count, .. } => {
                return Some(Self { pitch, lowest: first as f64 * pitch, count });
            }
            InputAxis::Listed(ref values) => values,
        };
        let least = values.iter().map(|v| v.abs()).filter(|&v| v > 0.0).reduce(f64::min).unwrap_or(1.0);
        let is_multiple = |k: f64| (k - k.round()).abs() <= 8.0 * real.epsilon() * k.abs();
        let mut pitches = (1..=1000).map(|parts| least / f64::from(parts));
        let pitch = pitches.find(|pitch| values.iter().all(|value| is_multiple(value / pitch)))?;
        let (lowest, highest) = (values[0], values[values.len() - 1]);
        Some(Self { pitch, lowest, count: (((highest - lowest) / pitch).round() as u32).saturating_add(1) })
    }

    fn position(&self, value: f64) -> u32 {
        (((value - self.lowest) / self.pitch).round() as u32).min(self.count - 1)
    }
}

fn write_grid(axes: &[Uniform], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "#TYPE:UNIFORMGRID\n#MEMBER:DIM\n{}", axes.len())?;
    let mut vector = |name: &str, entry: fn(&Uniform) -> f64| {
        writeln!(out, "#VECTOR:{name}\n#BEGIN:{}", axes.len())?;
        axes.iter().try_for_each(|axis| writeln!(out, "{}", tidy(entry(axis))))?;
        writeln!(out, "#END")
    };
    vector("ETA", |axis| axis.pitch)?;
    vector("LOWER_LEFT", |axis| axis.lowest)?;
    vector("UPPER_RIGHT", |axis| axis.lowest + f64::from(axis.count - 1) * axis.pitch)
}

/// A multiple of a pitch, without the last digit that its rounding leaves: 0.6 for 3 * 0.2.
fn tidy(value: f64) -> String {
    crate::wording::exact(crate::numeric::rounded(value, 15))
}

fn joined(values: impl Iterator<Item = f64>) -> String {
    values.map(tidy).collect::<Vec<_>>().join(",")
}
