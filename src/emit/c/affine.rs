//! The C of an affine law: its rows as constant tables, and the code that sums them.

use std::io;

use super::Writer;
use crate::emit::rows::{groups, layout_constants, wrapped};
use crate::emit::text::comment;
use crate::machine::affine::{Affine, Channel};
use crate::numeric::Interval;

impl Writer<'_> {
    pub(super) fn affine(&mut self, law: &Affine) -> io::Result<()> {
        self.code(include_str!("affine_types.c"))?;
        self.code("\n/* Each sample fills one vector v: a 1, x<signals: and r> less their centres, the memory, and u less its\n * centres. All that the controller computes is a row of gains over it. */\nenum {\n")?;
        let mut constants = layout_constants(law);
        let mut first = 0;
        for group in groups(self.saved, law) {
            constants.push((group.name, first, group.about));
            first += group.rows.len();
        }
        constants.push(("MONITORS", law.monitors.len(), "The number of monitors"));
        for (name, value, about) in constants {
            self.code(&format!("    NAME_{name} = {value}, /* {about}. */\n"))?;
        }
        self.code("};\n")?;
        self.limits(law)?;
        self.rows(law)?;
        if !law.schedules.is_empty() {
            self.schedules(law)?;
        }
        self.code(include_str!("affine.c"))
    }

    fn limits(&mut self, law: &Affine) -> io::Result<()> {
        let model = &self.saved.model;
        let range = |range: Interval| format!("{{{}}}", self.numbers([range.lo, range.hi]));
        let channel = |channel: &Channel| {
            format!(
                "{{{}, {}, {}}}",
                self.numbers([channel.centre]),
                range(channel.range),
                self.numbers([channel.step])
            )
        };
        let measurements = law.measurements.iter().map(|x| {
            let numbers = [Some(x.centre), law.wraps().then_some(x.period)].into_iter().flatten();
            format!("{{{}, {}}}", self.numbers(numbers), range(x.start))
        });
        let monitors = law.monitors.iter().map(|monitor| (range(monitor.bounds), ""));
        let arrays: [(&str, Vec<(String, &str)>); 5] = [
            (
                "NAME_measurement NAME_measurements[NAME_MEASURED]",
                measurements.zip(model.measured_names()).collect(),
            ),
            (
                "NAME_channel NAME_signals[NAME_SIGNALS]",
                law.signals.iter().map(channel).zip(model.signal_names()).collect(),
            ),
            (
                "NAME_channel NAME_inputs[NAME_INPUTS]",
                law.inputs.iter().map(channel).zip(model.input_names()).collect(),
            ),
            (
                "REAL NAME_initially[NAME_INPUTS]",
                law.initially.iter().map(|&u| self.numbers([u])).zip(model.input_names()).collect(),
            ),
            ("NAME_range NAME_monitors[NAME_MONITORS]", monitors.collect()),
        ];
        for (declaration, entries) in arrays.into_iter().filter(|(_, entries)| !entries.is_empty()) {
            self.code(&format!("\nstatic const {declaration} = {{\n"))?;
            for (entry, name) in entries {
                let note = if name.is_empty() { String::new() } else { format!(" /* {} */", comment(name)) };
                writeln!(self.out, "    {entry},{note}")?;
            }
            self.code("};\n")?;
        }
        Ok(())
    }

    fn schedules(&mut self, law: &Affine) -> io::Result<()> {
        self.code("\nstatic const NAME_schedule NAME_schedules[NAME_SCHEDULES] = {\n")?;
        for schedule in &law.schedules {
            let [a, b, c] = [0, 1, 2].map(|a| schedule.axes.get(a).map_or(0, |axis| axis.cells));
            writeln!(self.out, "    {{{}, {{{a}, {b}, {c}}}}},", schedule.axes.len())?;
        }
        let knots: Vec<String> = law
            .schedules
            .iter()
            .flat_map(|schedule| &schedule.knots)
            .map(|&knot| self.numbers([knot]))
            .collect();
        self.code(&format!("}};\n\nstatic const REAL NAME_knots[{}] NAME_IN_FLASH = {{\n", knots.len()))?;
        self.code(&format!("{}}};\n", wrapped(knots, "    ")))
    }

    fn rows(&mut self, law: &Affine) -> io::Result<()> {
        let ends = law.rows().scan(0, |end, row| {
            *end += row.len();
            Some(*end)
        });
        let starts: Vec<String> = std::iter::once(0).chain(ends).map(|start| format!("{start}u")).collect();
        // C has no empty array.
        let terms = law.rows().map(Vec::len).sum::<usize>().max(1);
        self.code("\n/* Row i has the terms from row_starts[i] to before row_starts[i + 1]. */\n")?;
        self.code(&format!("static const TERM NAME_row_starts[{}] NAME_IN_FLASH = {{\n", starts.len()))?;
        self.code(&format!("{}}};\n", wrapped(starts, "    ")))?;

        let arrays = [
            ("The place in v that each term reads", "PLACE NAME_places"),
            ("The gain of each term", "REAL NAME_gains"),
        ];
        for (is_gain, (about, declaration)) in [false, true].into_iter().zip(arrays) {
            self.code(&format!(
                "\n/* {about}. */\nstatic const {declaration}[{terms}] NAME_IN_FLASH = {{\n"
            ))?;
            for (label, row) in groups(self.saved, law)
                .into_iter()
                .flat_map(|group| group.rows)
                .filter(|(_, row)| !row.is_empty())
            {
                let entries = row.iter().map(|term| {
                    if is_gain { self.numbers([term.gain]) } else { format!("{}u", term.column) }
                });
                let entries = wrapped(entries.collect(), "    ");
                write!(self.out, "    /* {} */\n{entries}", comment(&label))?;
            }
            self.code(if law.rows().all(Vec::is_empty) { "    0\n};\n" } else { "};\n" })?;
        }
        Ok(())
    }
}
