//! `NAME.h` and `NAME.c`. The fixed code is in the C files beside this one, which are templates.

mod affine;
mod table;

use std::io::{self, Write};

use super::layout::Layout;
use super::template::Template;
use super::text::literal;
use super::{Code, head, ports, rows};
use crate::machine::Saved;
use crate::numeric::Real;

const USAGE: &str = "\
NAME_controller c;
REAL x[NAME_MEASURED]<signals:, r[NAME_SIGNALS]>, u[NAME_INPUTS];

measure(x<signals:, r>);
if (NAME_start(&c, x<signals:, r>) != NAME_OK) fall_back();
for (;;) {
    const int status = NAME_step(&c, x<signals:, r>, u);
#when affine
    if (status == NAME_OUTSIDE) raise_alarm();
    if (status != NAME_OUTSIDE || NAME_recover(&c, x<signals:, r>, u) == NAME_OK) actuate(u);
    else fall_back();
#otherwise
    if (status == NAME_DONE) break;
    if (status == NAME_OUTSIDE) fall_back();
    else actuate(u);
#end
    wait_for_next_sample();
    measure(x<signals:, r>);
}";

pub struct Writer<'a> {
    saved: &'a Saved,
    code: Code<'a>,
    template: Template,
    out: &'a mut dyn Write,
}

impl<'a> Writer<'a> {
    pub fn new(saved: &'a Saved, code: Code<'a>, out: &'a mut dyn Write) -> Self {
        let pick = |double: &str, float: &str| {
            if saved.controller.real() == Real::Double { double } else { float }.to_owned()
        };
        let mut words = code.sizes();
        match code {
            Code::Table(_, layout) => words.push(("INDEX", index_type(layout))),
            Code::Affine(law) => words.extend([
                ("PLACE", format!("uint{}_t", rows::place_bits(law))),
                ("TERM", format!("uint{}_t", if law.rows().flatten().count() < 1 << 16 { 16 } else { 32 })),
            ]),
        }
        words.extend([
            ("DIGITS_MACRO", pick("DBL_MANT_DIG", "FLT_MANT_DIG")),
            ("DIGITS", pick("53", "24")),
            ("A_CONSTANT", pick("0.1", "0.1f")),
            ("BITS", pick("uint64_t", "uint32_t")),
            ("EXPONENT", pick("0x7ff0000000000000u", "0x7f800000u")),
            ("REAL", pick("double", "float")),
            // The name goes in last, since it may hold one of the other words.
            ("NAME", saved.name.clone()),
        ]);
        Self { saved, code, template: Template::new(&saved.controller, words), out }
    }

    pub fn header(mut self) -> io::Result<()> {
        let (before, after) = include_str!("interface.h").split_once("CONSTANTS").unwrap_or_default();
        self.head()?;
        self.code(before)?;
        let lengths = ports::lengths(self.saved).map(|(name, length, _)| format!("NAME_{name} = {length}"));
        self.code(&format!("enum {{ {} }};\n", lengths.join(", ")))?;
        if let Some(tau) = self.saved.controller.settings.tau {
            self.code(&format!("#define NAME_TAU {}\n", self.numbers([tau])))?;
        }
        for (vector, names) in ports::indices(self.saved) {
            let entries =
                names.iter().enumerate().map(|(i, name)| format!("{}_{name} = {i}", self.saved.name));
            let entries = rows::wrapped(entries.collect(), "    ");
            writeln!(
                self.out,
                "\n/* The places in {vector}. */\nenum {{\n{}\n}};",
                entries.trim_end_matches([',', '\n'])
            )?;
        }
        self.code(after)
    }

    pub fn source(mut self) -> io::Result<()> {
        self.head()?;
        self.code(include_str!("prelude.c"))?;
        match self.code {
            Code::Table(table, layout) => self.table(table, layout),
            Code::Affine(law) => self.affine(law),
        }
    }

    /// Literals with commas between them.
    fn numbers(&self, values: impl IntoIterator<Item = f64>) -> String {
        let real = self.saved.controller.real();
        let number = |value: f64| literal(value, real) + if real == Real::Float { "f" } else { "" };
        values.into_iter().map(number).collect::<Vec<_>>().join(", ")
    }

    fn code(&mut self, template: &str) -> io::Result<()> {
        self.out.write_all(self.template.fill(template).as_bytes())
    }

    fn head(&mut self) -> io::Result<()> {
        for (i, line) in
            head::lines(self.saved, self.code.bytes(), &self.template.fill(USAGE)).iter().enumerate()
        {
            writeln!(self.out, "{}", format!("{} {line}", if i == 0 { "/*" } else { " *" }).trim_end())?;
        }
        writeln!(self.out, " */\n")
    }
}

fn index_type(layout: &Layout) -> String {
    if layout.has_wide_index() { "int64_t" } else { "int32_t" }.to_owned()
}
