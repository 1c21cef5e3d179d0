//! `NAME.rs`. The fixed code is in the templates beside this file, where `REAL` and `INDEX` stand
//! for the controller's types. It has no inner attribute, so that `include!` accepts it.

use std::io::{self, Write};

use super::head;
use super::layout::{Column, Layout, Level, Shape};
use super::text::{comment, literal, position_of_input, write_words};
use crate::grid::InputAxis;
use crate::machine::SavedTable;
use crate::numeric::Real;

const USAGE: &str = "\
mod NAME;
use NAME::{Controller, Outside, Step};

let mut x = measure();
let mut controller = Controller::start(&x)?;
loop {
    match controller.step(&x) {
        Ok(Step::Apply(u) | Step::Restarted(u)) => actuate(u),
        Ok(Step::Done) => break,
        Err(Outside) => fall_back(),
    }
    wait_for_next_sample();
    x = measure();
}";

const KEEP_MODE: &str = "    /// A restart keeps the mode.
    fn restart(&mut self, cell: &Cell) -> Option<u32> {
        self.action(cell)
    }";

const PICK_MODE: &str = "    /// A restart takes its mode from the cell.
    fn restart(&mut self, cell: &Cell) -> Option<u32> {
        self.mode = look_up(&ENTRY, 1, cell)?;
        self.action(cell)
    }";

/// A model's numbers may lie near pi, and clippy spells a tie between two shortest forms its own way.
const NUMBERS: &str = "#[allow(clippy::approx_constant, clippy::excessive_precision)]\n";

pub struct Writer<'a> {
    pub saved: SavedTable<'a>,
    pub layout: &'a Layout,
    pub out: &'a mut dyn Write,
}

impl Writer<'_> {
    pub fn module(mut self) -> io::Result<()> {
        for line in head::lines(self.saved, self.layout, &USAGE.replace("NAME", &self.saved.name)) {
            writeln!(self.out, "{}", format!("// {line}").trim_end())?;
        }
        self.sizes()?;
        self.code(include_str!("common.rs.in"))?;
        match &self.layout.shape {
            Shape::Tracker { .. } => self.code(include_str!("tracker.rs.in")),
            Shape::Strategy { entry, .. } => {
                let restart = if entry.is_some() { PICK_MODE } else { KEEP_MODE };
                self.code(&include_str!("strategy.rs.in").replace("RESTART", restart))
            }
        }?;
        self.inputs()?;
        self.constants()?;
        writeln!(self.out, "\n#[rustfmt::skip]\nstatic TABLE: [u32; {}] = [", self.layout.words.len())?;
        write_words(&self.layout.words, self.out)?;
        self.code("];\n")
    }

    fn number(&self, value: f64) -> String {
        literal(value, self.saved.table.inputs.real)
    }

    fn numbers(&self, values: impl Iterator<Item = f64>) -> String {
        values.map(|value| self.number(value)).collect::<Vec<_>>().join(", ")
    }

    fn code(&mut self, template: &str) -> io::Result<()> {
        let real = if self.saved.table.inputs.real == Real::Double { "f64" } else { "f32" };
        let index = if self.layout.has_wide_index() { "i64" } else { "i32" };
        self.out.write_all(template.replace("REAL", real).replace("INDEX", index).as_bytes())
    }

    fn sizes(&mut self) -> io::Result<()> {
        let (states, inputs) = (self.saved.table.grid.dimension(), self.saved.table.inputs.axes.len());
        writeln!(self.out, "\n/// The length of a measurement.\npub const STATES: usize = {states};")?;
        writeln!(self.out, "/// The length of an input.\npub const INPUTS: usize = {inputs};")?;
        let Some(tau) = self.saved.controller.settings.tau else { return Ok(()) };
        self.code(
            "/// The sampling time.\n#[allow(dead_code, reason = \"a caller may keep time its own way\")]\n",
        )?;
        self.code(&format!("{NUMBERS}pub const TAU: REAL = {};\n", self.number(tau)))
    }

    fn inputs(&mut self) -> io::Result<()> {
        let axes = &self.saved.table.inputs.axes;
        let counts: Vec<u32> = axes.iter().map(InputAxis::count).collect();
        let parameter = if counts.iter().all(|&count| count == 1) { "_" } else { "input" };
        self.code(&format!("\n{NUMBERS}fn input_values({parameter}: u32) -> [REAL; INPUTS] {{\n"))?;
        if axes.iter().any(|axis| axis.count() > 1 && matches!(axis, InputAxis::Steps { .. })) {
            self.code(
                "    let multiple = |first: i32, position: u32, pitch: REAL, lo: REAL, hi: REAL| {\n        \
                 ((first + position as i32) as REAL * pitch).max(lo).min(hi)\n    };\n",
            )?;
        }
        self.code("    [\n")?;
        for (i, (axis, name)) in axes.iter().zip(self.saved.model.input_names()).enumerate() {
            let position = position_of_input(&counts, i, "");
            let value = match *axis {
                _ if axis.count() == 1 => self.number(axis.value(0, self.saved.table.inputs.real)),
                InputAxis::Steps { pitch, first, lo, hi, .. } => {
                    format!("multiple({first}, {position}, {})", self.numbers([pitch, lo, hi].into_iter()))
                }
                InputAxis::Listed(ref values) => {
                    format!("[{}][({position}) as usize]", self.numbers(values.iter().copied()))
                }
            };
            writeln!(self.out, "        {value}, // {}", comment(name))?;
        }
        self.code("    ]\n}\n")
    }

    fn constants(&mut self) -> io::Result<()> {
        let layout = self.layout;
        self.code(&format!("\n{NUMBERS}static AXES: [Axis; STATES] = [\n"))?;
        for (quantiser, name) in layout.quantisers.iter().zip(self.saved.model.state_names()) {
            let [pitch, lo, hi] =
                [quantiser.pitch, quantiser.lo, quantiser.hi].map(|value| self.number(value));
            let (first, count, periodic) =
                (quantiser.axis.first, quantiser.axis.count, quantiser.axis.periodic);
            let fields = format!("bounds: {lo}..{hi}, first: {first}, count: {count}, periodic: {periodic}");
            writeln!(self.out, "    Axis {{ pitch: {pitch}, {fields} }}, // {}", comment(name))?;
        }
        self.code("];\n\n")?;
        for count in &layout.counts {
            writeln!(self.out, "/// {}.\nconst {}: u32 = {};", count.about, count.name, count.value)?;
        }
        for entry in &layout.columns {
            let (name, value) = (entry.name.to_uppercase(), column(entry.value));
            writeln!(self.out, "/// {}.\nconst {name}: Column = {value};", entry.about)?;
        }
        match &layout.shape {
            Shape::Tracker { positions } => {
                let columns = positions.iter().copied().map(column).collect::<Vec<_>>().join(", ");
                let windows = self.numbers(layout.quantisers.iter().map(|quantiser| quantiser.window));
                self.code(&format!(
                    "/// Where each of the first moves expects the plant, on each axis.\n\
                     const POSITIONS: [Column; STATES] = [{columns}];\n\
                     /// How many pitches from the expected centre a measurement may lie.\n\
                     {NUMBERS}const WINDOWS: [REAL; STATES] = [{windows}];\n"
                ))
            }
            Shape::Strategy { levels, entry } => {
                self.levels("LEVELS", levels)?;
                entry.iter().try_for_each(|levels| self.levels("ENTRY", levels))
            }
        }
    }

    fn levels(&mut self, name: &str, levels: &[Level]) -> io::Result<()> {
        writeln!(self.out, "\nstatic {name}: [Level; STATES] = [")?;
        for &Level { state, dense, first, from, child } in levels {
            let [first, from, child] = [first, from, child].map(column);
            let columns = format!("first: {first}, from: {from}, child: {child}");
            writeln!(self.out, "    Level {{ state: {state}, dense: {dense}, {columns} }},")?;
        }
        self.code("];\n")
    }
}

fn column(column: Column) -> String {
    format!("Column({}, {})", column.offset, column.width)
}
