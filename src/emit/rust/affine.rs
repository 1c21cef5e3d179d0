//! The Rust of an affine law: the code that sums its rows, and then the rows.

use std::io;

use super::{NUMBERS, Writer};
use crate::emit::rows::{groups, layout_constants, wrapped};
use crate::emit::text::comment;
use crate::machine::affine::{Affine, Channel};
use crate::numeric::Interval;

impl Writer<'_> {
    pub(super) fn affine(&mut self, law: &Affine) -> io::Result<()> {
        self.code(concat!(include_str!("affine.rs.in"), "\n"))?;
        for (name, value, about) in layout_constants(law) {
            writeln!(self.out, "/// {about}.\nconst {name}: usize = {value};")?;
        }
        self.limits(law)?;
        for group in groups(self.saved, law) {
            writeln!(self.out, "\n/// {}.\n#[rustfmt::skip]", group.about)?;
            writeln!(self.out, "{NUMBERS}static {}: [Row; {}] = [", group.name, group.rows.len())?;
            for (label, row) in group.rows {
                let places = slice(row.iter().map(|term| term.column.to_string()).collect());
                let gains = slice(row.iter().map(|term| self.numbers([term.gain])).collect());
                writeln!(self.out, "    // {}\n    ({places}, {gains}),", comment(&label))?;
            }
            self.code("];\n")?;
        }
        if !law.schedules.is_empty() {
            writeln!(self.out, "\n#[rustfmt::skip]\n{NUMBERS}static TABLES: [Schedule; SCHEDULES] = [")?;
            for schedule in &law.schedules {
                let cells = slice(schedule.axes.iter().map(|axis| axis.cells.to_string()).collect());
                let knots = slice(schedule.knots.iter().map(|&knot| self.numbers([knot])).collect());
                writeln!(self.out, "    ({cells}, {knots}),")?;
            }
            self.code("];\n")?;
        }
        Ok(())
    }

    fn limits(&mut self, law: &Affine) -> io::Result<()> {
        let model = &self.saved.model;
        let range = |range: Interval| format!("Range({})", self.numbers([range.lo, range.hi]));
        let channel = |channel: &Channel| {
            let [centre, step] = [channel.centre, channel.step].map(|value| self.numbers([value]));
            format!("Channel {{ centre: {centre}, range: {}, step: {step} }}", range(channel.range))
        };
        let measurements = law.measurements.iter().map(|x| {
            let period =
                if law.wraps() { format!(" period: {},", self.numbers([x.period])) } else { String::new() };
            format!(
                "Measurement {{ centre: {},{period} start: {} }}",
                self.numbers([x.centre]),
                range(x.start)
            )
        });
        let monitors = law.monitors.iter().map(|monitor| (range(monitor.bounds), ""));
        let mut arrays: Vec<(&str, Vec<(String, &str)>)> = vec![
            ("MEASUREMENTS: [Measurement", measurements.zip(model.measured_names()).collect()),
            ("INPUT_LIMITS: [Channel", law.inputs.iter().map(channel).zip(model.input_names()).collect()),
            (
                "INITIALLY: [REAL",
                law.initially.iter().map(|&u| self.numbers([u])).zip(model.input_names()).collect(),
            ),
            ("MONITORS: [Range", monitors.collect()),
        ];
        if !law.signals.is_empty() {
            arrays.push((
                "SIGNAL_LIMITS: [Channel",
                law.signals.iter().map(channel).zip(model.signal_names()).collect(),
            ));
        }
        for (declaration, entries) in arrays {
            self.code(&format!("\n{NUMBERS}static {declaration}; {}] = [\n", entries.len()))?;
            for (entry, name) in entries {
                let note = if name.is_empty() { String::new() } else { format!(" // {}", comment(name)) };
                writeln!(self.out, "    {entry},{note}")?;
            }
            self.code("];\n")?;
        }
        Ok(())
    }
}

/// A short slice stays on its line.
fn slice(entries: Vec<String>) -> String {
    let line = entries.join(", ");
    if line.len() <= 44 { format!("&[{line}]") } else { format!("&[\n{}    ]", wrapped(entries, "        ")) }
}
