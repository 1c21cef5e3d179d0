//! Closed loops as CSV, with a row for each sample.

use std::io::{self, Write};

use super::text::printable;
use crate::analysis::simulate::Trace;
use crate::machine::Saved;
use crate::numeric::rounded;
use crate::wording::exact;

pub fn write_traces(saved: &Saved, traces: &[Trace], out: &mut dyn Write) -> io::Result<()> {
    let model = &saved.model;
    let mut heading = ["run", "step", "time"].map(String::from).to_vec();
    heading.extend(model.state_names().map(field));
    heading.extend(
        saved.tracked().iter().map(|&state| field(&format!("spec_{}", model.plant.states[state].name))),
    );
    heading.extend(model.input_names().map(field));
    heading.extend(model.signal_names().map(field));
    let is_hidden = |&&(state, _): &&(usize, f64)| model.plant.states[state].hidden;
    let estimated =
        traces.first().map_or(&[][..], |trace| &trace.samples[0].estimates).iter().filter(is_hidden);
    heading
        .extend(estimated.map(|&(state, _)| field(&format!("estimate_{}", model.plant.states[state].name))));
    let prefers = saved.problem.preference.is_some();
    heading.extend(prefers.then(|| "overruled".to_owned()));
    writeln!(out, "{},status", heading.join(","))?;
    for (run, trace) in traces.iter().enumerate() {
        for (step, sample) in trace.samples.iter().enumerate() {
            write!(out, "{},{step},{}", run + 1, exact(rounded(step as f64 * saved.period(), 15)))?;
            for &value in sample.x.iter().chain(&sample.spec).chain(&sample.u) {
                write!(out, ",{}", exact(value))?;
            }
            write!(out, "{}", ",".repeat(model.plant.inputs.len() - sample.u.len()))?;
            for &value in
                sample.r.iter().chain(sample.estimates.iter().filter(is_hidden).map(|(_, value)| value))
            {
                write!(out, ",{}", exact(value))?;
            }
            if prefers {
                write!(out, ",{}", u8::from(sample.overruled))?;
            }
            writeln!(out, ",{}", sample.status.word())?;
        }
    }
    Ok(())
}

/// A name as one field. It begins with a letter or `_`, so no spreadsheet takes it for a formula.
fn field(name: &str) -> String {
    let name = printable(name);
    if name.contains([',', '"']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}
