//! The C of a table: its constants, and the code that reads them.

use std::io;

use super::Writer;
use crate::emit::head::axis_names;
use crate::emit::layout::{Column, Layout, Level, Shape};
use crate::emit::preference;
use crate::emit::text::{comment, position_of_input, write_words};
use crate::emit::wiring::{Bodies, Dialect, reads};
use crate::grid::InputAxis;
use crate::machine::Table;
use crate::machine::preference::{LEAST_COST, MOST_EXCESS, Preference};
use crate::numeric::Interval;

impl Writer<'_> {
    pub(super) fn table(&mut self, table: &Table, layout: &Layout) -> io::Result<()> {
        self.code(include_str!("grid.c"))?;
        self.axes(table, layout)?;
        self.columns(layout)?;
        self.code(&format!(
            "\nstatic const uint32_t NAME_table[{}] NAME_IN_FLASH = {{\n",
            layout.words.len()
        ))?;
        write_words(&layout.words, "u", self.out)?;
        self.code(concat!("};\n", include_str!("common.c")))?;
        self.inputs(table)?;
        if !table.wiring.is_direct() {
            self.wiring(&Bodies::new(table, self))?;
        }
        if matches!(layout.shape, Shape::Tracker { .. }) {
            return self.code(include_str!("tracker.c"));
        }
        self.code(include_str!("diagram.c"))?;
        table.wiring.preference.iter().try_for_each(|preference| self.preference(preference))?;
        self.code(include_str!("strategy.c"))
    }

    fn preference(&mut self, preference: &Preference) -> io::Result<()> {
        let (mut statements, wanted) = preference::law(preference, self);
        statements.extend(wanted.iter().enumerate().map(|(j, value)| format!("wanted[{j}] = {value};")));
        let signature = "void NAME_prefer(const REAL x[]<signals:, const REAL r[]>, REAL wanted[])";
        self.function(
            "The model's `prefer` lines. An input that has none is wanted near zero",
            signature,
            &statements,
        )?;
        let (before, after) = include_str!("preference.c").split_once("AIMS\n").unwrap_or_default();
        self.code(before)?;
        for (aim, name) in preference.aims.iter().zip(self.saved.model.input_names()) {
            let numbers = self.numbers([aim.range.lo, aim.range.hi, aim.middle, aim.width]);
            writeln!(self.out, "    {{{numbers}, {}}}, /* {} */", aim.is_preferred, comment(name))?;
        }
        self.code(
            &after
                .replace("LEAST_COST", &self.numbers([LEAST_COST]))
                .replace("MOST_EXCESS", &self.numbers([MOST_EXCESS])),
        )
    }

    fn axes(&mut self, table: &Table, layout: &Layout) -> io::Result<()> {
        self.code("\nenum { NAME_AXES = AXIS_COUNT };\n\nstatic const NAME_axis NAME_axes[NAME_AXES] = {\n")?;
        for (quantiser, name) in layout.quantisers.iter().zip(axis_names(self.saved, table)) {
            let window = self.template.is_set("windows").then_some(quantiser.window);
            let reals = self.numbers([quantiser.pitch, quantiser.lo, quantiser.hi].into_iter().chain(window));
            let axis = quantiser.axis;
            let cells = format!("{}, {}, {}", axis.first, axis.count, axis.periodic);
            writeln!(self.out, "    {{{reals}, {cells}}}, /* {} */", comment(&name))?;
        }
        self.code("};\n\n")
    }

    fn columns(&mut self, layout: &Layout) -> io::Result<()> {
        for count in &layout.counts {
            let (name, value, about) = (count.name, count.value, count.about);
            self.code(&format!("static const uint32_t NAME_{name} = {value}u; /* {about}. */\n"))?;
        }
        for entry in &layout.columns {
            let (name, value, about) = (entry.name, column(entry.value), entry.about);
            self.code(&format!("static const NAME_column NAME_{name} = {value}; /* {about}. */\n"))?;
        }
        match &layout.shape {
            Shape::Tracker { positions } => {
                let columns = positions.iter().copied().map(column).collect::<Vec<_>>().join(", ");
                self.code("\n/* Where each of the first moves expects the plant, on each axis. */\n")?;
                self.code(&format!("static const NAME_column NAME_positions[NAME_AXES] = {{{columns}}};\n"))
            }
            Shape::Strategy { levels, entry } => {
                self.levels("levels", levels)?;
                entry.iter().try_for_each(|levels| self.levels("entry", levels))
            }
        }
    }

    fn levels(&mut self, name: &str, levels: &[Level]) -> io::Result<()> {
        self.code(&format!("\nstatic const NAME_level NAME_{name}[NAME_AXES] = {{\n"))?;
        for level in levels {
            let columns = [level.first, level.from, level.child].map(column).join(", ");
            writeln!(self.out, "    {{{}, {}, {columns}}},", level.state, level.dense)?;
        }
        self.code("};\n")
    }

    fn inputs(&mut self, table: &Table) -> io::Result<()> {
        let axes = &table.inputs.axes;
        let counts: Vec<u32> = axes.iter().map(InputAxis::count).collect();
        if axes.iter().any(|axis| matches!(axis, InputAxis::Steps { .. })) {
            self.code(include_str!("steps.c"))?;
        }
        let has_spans = axes.iter().any(|axis| matches!(axis, InputAxis::Steps { has_spans: true, .. }));
        if has_spans {
            self.code(include_str!("spans.c"))?;
        }
        self.code("\n#when prefers\n/* The least values of an input if side is -1, and the greatest if it is 1. */\n#end\n")?;
        self.code("static void NAME_write(uint32_t input<prefers:, int32_t side>, REAL u[]) {\n")?;
        if !has_spans {
            self.code("#when prefers\n    (void)side;\n#end\n")?;
        }
        if table.inputs.size() == 1 {
            self.code("    (void)input;\n")?;
        }
        for (i, (axis, name)) in axes.iter().zip(self.saved.model.input_names()).enumerate() {
            let position = position_of_input(&counts, i, "u");
            let statement = match *axis {
                InputAxis::Steps { first, lo, hi, has_spans: true, .. } => {
                    format!(
                        "u[{i}] = NAME_end({first}, {position}, side, {});",
                        self.numbers([axis.spacing(), lo, hi])
                    )
                }
                InputAxis::Steps { pitch, first, lo, hi, .. } => {
                    format!("u[{i}] = NAME_multiple({first}, {position}, {});", self.numbers([pitch, lo, hi]))
                }
                InputAxis::Listed(ref values) => {
                    let (count, values) = (values.len(), self.numbers(values.iter().copied()));
                    format!(
                        "static const REAL values_{i}[{count}] = {{{values}}};\n    u[{i}] = values_{i}[{position}];"
                    )
                }
            };
            writeln!(self.out, "    {} /* {} */", self.template.fill(&statement), comment(name))?;
        }
        self.code("}\n")
    }

    fn wiring(&mut self, bodies: &Bodies) -> io::Result<()> {
        let all = |conditions: &[String]| match conditions {
            [] => "return true;".to_owned(),
            _ => format!("return {};", conditions.join(" &&\n           ")),
        };
        let point: Vec<String> =
            bodies.point.iter().enumerate().map(|(i, value)| format!("point[{i}] = {value};")).collect();
        self.function(
            "The value on each axis",
            "void NAME_point(const NAME_controller *c, const REAL x[]<signals:, const REAL r[]>, REAL point[])",
            &point,
        )?;
        self.function(
            "Forgets the past, and says whether a start may follow",
            "bool NAME_reset(NAME_controller *c, const REAL x[]<signals:, const REAL r[]>)",
            &[&bodies.reset[..], &[all(&bodies.accepts)]].concat(),
        )?;
        if !bodies.expects.is_empty() {
            self.function(
                "Whether each signal is in its range, and has kept to its slew",
                "bool NAME_expects(const NAME_controller *c, const REAL r[])",
                &[all(&bodies.expects)],
            )?;
        }
        self.function(
            "Moves the memory on by a sample at which this input was written",
            "void NAME_advance(NAME_controller *c<signals:, const REAL r[]>, uint32_t input)",
            &bodies.advance,
        )
    }

    fn function(&mut self, about: &str, signature: &str, statements: &[String]) -> io::Result<()> {
        let body: String = statements.iter().map(|statement| format!("    {statement}\n")).collect();
        let filled = self.template.fill(signature);
        let parameters = filled.split_once('(').map_or("", |(_, parameters)| parameters);
        let unused = ["c", "x", "r", "input"]
            .into_iter()
            .filter(|name| reads(parameters, name) && !reads(&body, name));
        let unused: String = unused.map(|name| format!("    (void){name};\n")).collect();
        self.code(&format!("\n/* {about}. */\nstatic {signature} {{\n{unused}{body}}}\n"))
    }
}

impl Dialect for Writer<'_> {
    const FIELD: &'static str = "c->";
    const LET: &'static str = "const REAL";
    const OF_TYPE: &'static str = "";
    const UNSIGNED: &'static str = "u";

    fn number(&self, value: f64) -> String {
        self.numbers([value])
    }

    fn as_real(&self, whole: &str) -> String {
        format!("(REAL){whole}")
    }

    fn truncated(&self, value: &str) -> String {
        format!("(REAL)(int32_t){value}")
    }

    fn choice(&self, condition: &str, yes: &str, no: &str) -> String {
        format!("({condition}) ? {yes} : ({no})")
    }

    fn is_in(&self, value: &str, range: Interval) -> String {
        format!("NAME_is_in({value}, {})", self.numbers([range.lo, range.hi]))
    }
}

fn column(column: Column) -> String {
    format!("{{{}u, {}u}}", column.offset, column.width)
}
