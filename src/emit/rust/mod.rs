//! `NAME.rs`. The fixed code is in the templates beside this file. The module has no inner
//! attribute, so that `include!` accepts it.

mod affine;
mod table;

use std::io::{self, Write};

use super::template::Template;
use super::text::literal;
use super::{Code, head, ports, rows};
use crate::machine::Saved;
use crate::numeric::Real;

const USAGE: &str = "\
mod NAME;
use NAME::{Controller, Outside, Step};

let mut x = measure();
#when signals
let mut r = read_signals();
#end
let mut controller = Controller::start(&x<signals:, &r>)?;
loop {
    match controller.step(&x<signals:, &r>) {
        Ok(Step::Apply(u) | Step::Restarted(u)) => actuate(u),
        Ok(Step::Done) => break,
#when affine
        Err(Outside) => {
            raise_alarm();
            controller.recover(&x<signals:, &r>).map_or_else(fall_back, actuate);
        }
#otherwise
        Err(Outside) => fall_back(),
#end
    }
    wait_for_next_sample();
    x = measure();
#when signals
    r = read_signals();
#end
}";

/// A model's numbers may lie near pi, and clippy spells a tie between two shortest forms its own way.
const NUMBERS: &str = "#[allow(clippy::approx_constant, clippy::excessive_precision)]\n";

pub struct Writer<'a> {
    saved: &'a Saved,
    code: Code<'a>,
    template: Template,
    out: &'a mut dyn Write,
}

impl<'a> Writer<'a> {
    pub fn new(saved: &'a Saved, code: Code<'a>, out: &'a mut dyn Write) -> Self {
        let mut words = code.sizes();
        words.extend([
            match code {
                Code::Table(_, layout) => {
                    ("INDEX", if layout.has_wide_index() { "i64" } else { "i32" }.to_owned())
                }
                Code::Affine(law) => ("PLACE", format!("u{}", rows::place_bits(law))),
            },
            ("REAL", if saved.controller.real() == Real::Double { "f64" } else { "f32" }.to_owned()),
            // The name goes in last, since it may hold one of the other words.
            ("NAME", saved.name.clone()),
        ]);
        Self { saved, code, template: Template::new(&saved.controller, words), out }
    }

    pub fn module(mut self) -> io::Result<()> {
        for line in head::lines(self.saved, self.code.bytes(), &self.template.fill(USAGE)) {
            writeln!(self.out, "{}", format!("// {line}").trim_end())?;
        }
        self.constants()?;
        self.code(include_str!("common.rs.in"))?;
        match self.code {
            Code::Table(table, layout) => self.table(table, layout),
            Code::Affine(law) => self.affine(law),
        }
    }

    /// Literals with commas between them.
    fn numbers(&self, values: impl IntoIterator<Item = f64>) -> String {
        let real = self.saved.controller.real();
        values.into_iter().map(|value| literal(value, real)).collect::<Vec<_>>().join(", ")
    }

    fn code(&mut self, template: &str) -> io::Result<()> {
        self.out.write_all(self.template.fill(template).as_bytes())
    }

    /// A caller may need none of these.
    fn constants(&mut self) -> io::Result<()> {
        writeln!(self.out)?;
        for (name, length, about) in ports::lengths(self.saved) {
            writeln!(self.out, "/// {about}.\n#[allow(dead_code)]\npub const {name}: usize = {length};")?;
        }
        if let Some(tau) = self.saved.controller.settings.tau {
            let tau = self.numbers([tau]);
            self.code(&format!(
                "/// The sampling time.\n#[allow(dead_code)]\n{NUMBERS}pub const TAU: REAL = {tau};\n"
            ))?;
        }
        writeln!(self.out)?;
        for (vector, names) in ports::indices(self.saved) {
            for (i, name) in names.iter().enumerate() {
                writeln!(
                    self.out,
                    "/// A place in `{vector}`.\n#[allow(dead_code, non_upper_case_globals)]"
                )?;
                writeln!(self.out, "pub const {name}: usize = {i};")?;
            }
        }
        Ok(())
    }
}
