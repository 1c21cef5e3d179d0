//! `NAME.h` and `NAME.c`. The fixed code is in the C files beside this one, where `NAME`, `REAL`
//! and `INDEX` stand for the controller's name and types.

use std::io::{self, Write};

use super::head;
use super::layout::{Column, Layout, Level, Shape};
use super::text::{comment, literal, position_of_input, write_words};
use crate::grid::InputAxis;
use crate::machine::SavedTable;
use crate::numeric::Real;

const USAGE: &str = "\
NAME_controller c;
REAL x[NAME_STATES], u[NAME_INPUTS];

measure(x);
if (NAME_start(&c, x) != NAME_OK) fall_back();
for (;;) {
    const int status = NAME_step(&c, x, u);
    if (status == NAME_DONE) break;
    if (status == NAME_OUTSIDE) fall_back();
    else actuate(u);
    wait_for_next_sample();
    measure(x);
}";

const TRACKER_MEMORY: &str = "    uint32_t move; /* The move to make, plus 1; or 0 when lost. */
    uint32_t cell[NAME_STATES]; /* Where the plant is expected. */";

const STRATEGY_MEMORY: &str = "    uint32_t phase; /* Lost, playing or ended. */
    uint32_t mode; /* The table to read next. */
    uint32_t last; /* The last input, plus 1; or 0. */";

pub struct Writer<'a> {
    pub saved: SavedTable<'a>,
    pub layout: &'a Layout,
    pub out: &'a mut dyn Write,
}

impl Writer<'_> {
    pub fn header(mut self) -> io::Result<()> {
        let (states, inputs) = (self.saved.table.grid.dimension(), self.saved.table.inputs.axes.len());
        let mut constants = format!("enum {{ NAME_STATES = {states}, NAME_INPUTS = {inputs} }};\n");
        if let Some(tau) = self.saved.controller.settings.tau {
            constants += &format!("#define NAME_TAU {}\n", self.number(tau));
        }
        let memory = match self.layout.shape {
            Shape::Tracker { .. } => TRACKER_MEMORY,
            Shape::Strategy { .. } => STRATEGY_MEMORY,
        };
        self.head()?;
        self.code(&include_str!("interface.h").replace("CONSTANTS", &constants).replace("MEMORY", memory))
    }

    pub fn source(mut self) -> io::Result<()> {
        let precision = if self.real() == Real::Double { "DBL_MANT_DIG < 53" } else { "FLT_MANT_DIG < 24" };
        self.head()?;
        self.code(&include_str!("prelude.c").replace("PRECISION", precision))?;
        self.constants()?;
        self.code(&format!("\nstatic const uint32_t NAME_table[{}] = {{\n", self.layout.words.len()))?;
        write_words(&self.layout.words, self.out)?;
        self.code(concat!("};\n", include_str!("common.c")))?;
        self.inputs()?;
        let Shape::Strategy { entry, .. } = &self.layout.shape else {
            return self.code(include_str!("tracker.c"));
        };
        let restart = if entry.is_some() { include_str!("pick_mode.c") } else { include_str!("keep_mode.c") };
        self.code(&[include_str!("diagram.c"), restart, include_str!("strategy.c")].concat())
    }

    fn real(&self) -> Real {
        self.saved.table.inputs.real
    }

    fn number(&self, value: f64) -> String {
        literal(value, self.real()) + if self.real() == Real::Float { "f" } else { "" }
    }

    /// The name goes in last, since it may hold one of the other words.
    fn filled(&self, template: &str) -> String {
        template
            .replace("REAL", if self.real() == Real::Double { "double" } else { "float" })
            .replace("INDEX", if self.layout.has_wide_index() { "int64_t" } else { "int32_t" })
            .replace("NAME", &self.saved.name)
    }

    fn code(&mut self, template: &str) -> io::Result<()> {
        self.out.write_all(self.filled(template).as_bytes())
    }

    fn head(&mut self) -> io::Result<()> {
        for (i, line) in head::lines(self.saved, self.layout, &self.filled(USAGE)).iter().enumerate() {
            writeln!(self.out, "{}", format!("{} {line}", if i == 0 { "/*" } else { " *" }).trim_end())?;
        }
        writeln!(self.out, " */\n")
    }

    fn constants(&mut self) -> io::Result<()> {
        let layout = self.layout;
        if matches!(layout.shape, Shape::Strategy { .. }) {
            self.code(include_str!("level.c"))?;
        }
        self.code("\nstatic const NAME_axis NAME_axes[NAME_STATES] = {\n")?;
        for (quantiser, name) in layout.quantisers.iter().zip(self.saved.model.state_names()) {
            let reals = [quantiser.pitch, quantiser.lo, quantiser.hi, quantiser.window]
                .map(|v| self.number(v))
                .join(", ");
            let (first, count, periodic) =
                (quantiser.axis.first, quantiser.axis.count, u8::from(quantiser.axis.periodic));
            writeln!(self.out, "    {{{reals}, {first}, {count}, {periodic}}}, /* {} */", comment(name))?;
        }
        self.code("};\n\n")?;
        for count in &layout.counts {
            let (name, value, about) = (count.name, count.value, count.about);
            self.code(&format!("static const uint32_t NAME_{name} = {value}; /* {about}. */\n"))?;
        }
        for entry in &layout.columns {
            let (name, value, about) = (entry.name, column(entry.value), entry.about);
            self.code(&format!("static const NAME_column NAME_{name} = {value}; /* {about}. */\n"))?;
        }
        match &layout.shape {
            Shape::Tracker { positions } => {
                let columns = positions.iter().copied().map(column).collect::<Vec<_>>().join(", ");
                self.code("\n/* Where each of the first moves expects the plant, on each axis. */\n")?;
                self.code(&format!("static const NAME_column NAME_positions[NAME_STATES] = {{{columns}}};\n"))
            }
            Shape::Strategy { levels, entry } => {
                self.levels("levels", levels)?;
                entry.iter().try_for_each(|levels| self.levels("entry", levels))
            }
        }
    }

    fn levels(&mut self, name: &str, levels: &[Level]) -> io::Result<()> {
        self.code(&format!("\nstatic const NAME_level NAME_{name}[NAME_STATES] = {{\n"))?;
        for level in levels {
            let columns = [level.first, level.from, level.child].map(column).join(", ");
            writeln!(self.out, "    {{{}, {}, {columns}}},", level.state, u8::from(level.dense))?;
        }
        self.code("};\n")
    }

    fn inputs(&mut self) -> io::Result<()> {
        let axes = &self.saved.table.inputs.axes;
        let counts: Vec<u32> = axes.iter().map(InputAxis::count).collect();
        if axes.iter().any(|axis| matches!(axis, InputAxis::Steps { .. })) {
            self.code(include_str!("steps.c"))?;
        }
        self.code("\nstatic void NAME_write(uint32_t input, REAL u[]) {\n")?;
        for (i, (axis, name)) in axes.iter().zip(self.saved.model.input_names()).enumerate() {
            let position = position_of_input(&counts, i, "u");
            let statement = match *axis {
                InputAxis::Steps { pitch, first, lo, hi, .. } => {
                    let reals = [pitch, lo, hi].map(|v| self.number(v)).join(", ");
                    format!("u[{i}] = NAME_multiple({first} + (int32_t)({position}), {reals});")
                }
                InputAxis::Listed(ref values) => {
                    let values = values.iter().map(|&v| self.number(v)).collect::<Vec<_>>().join(", ");
                    format!(
                        "static const REAL values_{i}[] = {{{values}}};\n    u[{i}] = values_{i}[{position}];"
                    )
                }
            };
            writeln!(self.out, "    {} /* {} */", self.filled(&statement), comment(name))?;
        }
        self.code("}\n")
    }
}

fn column(column: Column) -> String {
    format!("{{{}, {}}}", column.offset, column.width)
}
