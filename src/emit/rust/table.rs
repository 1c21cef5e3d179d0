//! The Rust of a table: the code that reads it, and then its constants.

use std::io;

use super::{NUMBERS, Writer};
use crate::emit::head::axis_names;
use crate::emit::layout::{Column, Layout, Level, Shape};
use crate::emit::preference;
use crate::emit::text::{comment, position_of_input, write_words};
use crate::emit::wiring::{Bodies, Dialect};
use crate::grid::InputAxis;
use crate::machine::Table;
use crate::machine::preference::{LEAST_COST, MOST_EXCESS, Preference};
use crate::numeric::Interval;

impl Writer<'_> {
    pub(super) fn table(&mut self, table: &Table, layout: &Layout) -> io::Result<()> {
        self.code(match layout.shape {
            Shape::Tracker { .. } => include_str!("tracker.rs.in"),
            Shape::Strategy { .. } => include_str!("strategy.rs.in"),
        })?;
        if !table.wiring.is_direct() {
            self.wiring(&Bodies::new(table, self))?;
        }
        table.wiring.preference.iter().try_for_each(|preference| self.preference(preference))?;
        self.code(include_str!("grid.rs.in"))?;
        self.inputs(table)?;
        self.axes(table, layout)?;
        self.columns(layout)?;
        writeln!(self.out, "\n#[rustfmt::skip]\nstatic TABLE: [u32; {}] = [", layout.words.len())?;
        write_words(&layout.words, "", self.out)?;
        self.code("];\n")
    }

    fn wiring(&mut self, bodies: &Bodies) -> io::Result<()> {
        let all = |conditions: &[String]| match conditions {
            [] => "true".to_owned(),
            _ => conditions.join("\n            && "),
        };
        self.code(&format!(
            "\n{NUMBERS}#[allow(unused_variables, clippy::neg_multiply)]\nimpl Controller {{\n"
        ))?;
        self.method(
            "The value on each axis",
            "point(&self, x: &[REAL; MEASURED]<signals:, r: &[REAL; SIGNALS]>) -> Point",
            &[format!("[{}]", bodies.point.join(", "))],
        )?;
        self.code("\n")?;
        self.method(
            "Forgets the past, and says whether a start may follow",
            "reset(&mut self, x: &[REAL; MEASURED]<signals:, r: &[REAL; SIGNALS]>) -> bool",
            &[&bodies.reset[..], &[all(&bodies.accepts)]].concat(),
        )?;
        if !bodies.expects.is_empty() {
            self.code("\n")?;
            self.method(
                "Whether each signal is in its range, and has kept to its slew",
                "expects(&self, r: &[REAL; SIGNALS]) -> bool",
                &[all(&bodies.expects)],
            )?;
        }
        self.code("\n")?;
        self.method(
            "Moves the memory on by a sample at which this input was written",
            "advance(&mut self<signals:, r: &[REAL; SIGNALS]>, input: u32)",
            &bodies.advance,
        )?;
        self.code("}\n")
    }

    fn preference(&mut self, preference: &Preference) -> io::Result<()> {
        let (statements, wanted) = preference::law(preference, self);
        let body: String = statements.iter().map(|statement| format!("    {statement}\n")).collect();
        self.code("\n/// The model's `prefer` lines. An input that has none is wanted near zero.\n")?;
        self.code(&format!(
            "{NUMBERS}#[allow(unused_variables, clippy::eq_op, clippy::if_same_then_else)]\n"
        ))?;
        self.code("fn preferred(x: &[REAL; MEASURED]<signals:, r: &[REAL; SIGNALS]>) -> [REAL; INPUTS] {\n")?;
        self.code(&format!(
            "{body}    [{}]\n}}\n\n{NUMBERS}static AIMS: [Aim; INPUTS] = [\n",
            wanted.join(", ")
        ))?;
        for (aim, name) in preference.aims.iter().zip(self.saved.model.input_names()) {
            let [lo, hi, middle, width] =
                [aim.range.lo, aim.range.hi, aim.middle, aim.width].map(|value| self.numbers([value]));
            let fields = format!(
                "lo: {lo}, hi: {hi}, middle: {middle}, width: {width}, preferred: {}",
                aim.is_preferred
            );
            writeln!(self.out, "    Aim {{ {fields} }}, // {}", comment(name))?;
        }
        self.code("];\n")?;
        let code = include_str!("preference.rs.in");
        self.code(
            &code
                .replace("LEAST_COST", &self.numbers([LEAST_COST]))
                .replace("MOST_EXCESS", &self.numbers([MOST_EXCESS])),
        )
    }

    fn method(&mut self, about: &str, signature: &str, statements: &[String]) -> io::Result<()> {
        let body: String = statements.iter().map(|statement| format!("        {statement}\n")).collect();
        self.code(&format!("    /// {about}.\n    fn {signature} {{\n{body}    }}\n"))
    }

    fn inputs(&mut self, table: &Table) -> io::Result<()> {
        let axes = &table.inputs.axes;
        let counts: Vec<u32> = axes.iter().map(InputAxis::count).collect();
        let parameter = if table.inputs.size() == 1 { "_" } else { "input" };
        let has_spans = axes
            .iter()
            .any(|axis| axis.count() > 1 && matches!(axis, InputAxis::Steps { has_spans: true, .. }));
        let side = if has_spans { "side" } else { "_" };
        self.code("\n#when prefers\n/// The least values of an input if the side is -1, and the greatest if it is 1.\n#end\n")?;
        self.code(&format!(
            "{NUMBERS}fn input_values({parameter}: u32<prefers:, {side}: i32>) -> [REAL; INPUTS] {{\n"
        ))?;
        if axes.iter().any(|axis| axis.count() > 1 && matches!(axis, InputAxis::Steps { .. })) {
            self.code(
                "    let multiple = |first: i32, position: u32, pitch: REAL, lo: REAL, hi: REAL| {\n        \
                 ((first + position as i32) as REAL * pitch).max(lo).min(hi)\n    };\n",
            )?;
        }
        if has_spans {
            self.code("    // An odd multiple stands for all the values between its two neighbours.\n")?;
            self.code(
                "    let end = |first: i32, position: u32| first + side * ((first + position as i32) & 1);\n",
            )?;
        }
        self.code("    [\n")?;
        for (i, (axis, name)) in axes.iter().zip(self.saved.model.input_names()).enumerate() {
            let position = position_of_input(&counts, i, "");
            let value = match *axis {
                _ if axis.count() == 1 => self.numbers([axis.value(0, table.inputs.real)]),
                InputAxis::Steps { first, lo, hi, has_spans: true, .. } => {
                    format!(
                        "multiple(end({first}, {position}), {position}, {})",
                        self.numbers([axis.spacing(), lo, hi])
                    )
                }
                InputAxis::Steps { pitch, first, lo, hi, .. } => {
                    format!("multiple({first}, {position}, {})", self.numbers([pitch, lo, hi]))
                }
                InputAxis::Listed(ref values) => {
                    format!("[{}][({position}) as usize]", self.numbers(values.iter().copied()))
                }
            };
            writeln!(self.out, "        {value}, // {}", comment(name))?;
        }
        self.code("    ]\n}\n")
    }

    fn axes(&mut self, table: &Table, layout: &Layout) -> io::Result<()> {
        self.code(&format!("\n{NUMBERS}static AXES: [Axis; AXIS_COUNT] = [\n"))?;
        for (quantiser, name) in layout.quantisers.iter().zip(axis_names(self.saved, table)) {
            let [pitch, lo, hi] =
                [quantiser.pitch, quantiser.lo, quantiser.hi].map(|value| self.numbers([value]));
            let (first, count, periodic) =
                (quantiser.axis.first, quantiser.axis.count, quantiser.axis.periodic);
            let fields = format!("bounds: {lo}..{hi}, first: {first}, count: {count}, periodic: {periodic}");
            writeln!(self.out, "    Axis {{ pitch: {pitch}, {fields} }}, // {}", comment(&name))?;
        }
        self.code("];\n\n")?;
        let windows = self.numbers(layout.quantisers.iter().map(|quantiser| quantiser.window));
        self.code(&format!(
            "#when windows\n/// How many pitches from the expected centre a measurement may lie.\n\
             {NUMBERS}const WINDOWS: Point = [{windows}];\n#end\n"
        ))
    }

    fn columns(&mut self, layout: &Layout) -> io::Result<()> {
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
                self.code("/// Where each of the first moves expects the plant, on each axis.\n")?;
                self.code(&format!("const POSITIONS: [Column; AXIS_COUNT] = [{columns}];\n"))
            }
            Shape::Strategy { levels, entry } => {
                self.levels("LEVELS", levels)?;
                entry.iter().try_for_each(|levels| self.levels("ENTRY", levels))
            }
        }
    }

    fn levels(&mut self, name: &str, levels: &[Level]) -> io::Result<()> {
        self.code(&format!("\nstatic {name}: [Level; AXIS_COUNT] = [\n"))?;
        for &Level { state, dense, first, from, child } in levels {
            let [first, from, child] = [first, from, child].map(column);
            let columns = format!("first: {first}, from: {from}, child: {child}");
            writeln!(self.out, "    Level {{ axis: {state}, dense: {dense}, {columns} }},")?;
        }
        self.code("];\n")
    }
}

impl Dialect for Writer<'_> {
    const FIELD: &'static str = "self.";
    const LET: &'static str = "let";
    const OF_TYPE: &'static str = ": REAL";
    const UNSIGNED: &'static str = "";

    fn number(&self, value: f64) -> String {
        self.numbers([value])
    }

    fn as_real(&self, whole: &str) -> String {
        format!("{whole} as REAL")
    }

    fn truncated(&self, value: &str) -> String {
        format!("{value} as i32 as REAL")
    }

    fn choice(&self, condition: &str, yes: &str, no: &str) -> String {
        let no = if no.starts_with("if ") { no.to_owned() } else { format!("{{ {no} }}") };
        format!("if {condition} {{ {yes} }} else {no}")
    }

    fn is_in(&self, value: &str, range: Interval) -> String {
        let value = if value.contains(' ') { format!("({value})") } else { value.to_owned() };
        format!("({}..={}).contains(&{value})", self.number(range.lo), self.number(range.hi))
    }
}

fn column(column: Column) -> String {
    format!("Column({}, {})", column.offset, column.width)
}
