//! What a controller does from a point, as a table of samples.

use super::{Explanation, Part, errors};
use crate::analysis::simulate::{Sample, Trace};
use crate::machine::{Policy, Saved, Status};
use crate::numeric::rounded;
use crate::wording::exact;

/// Shows every `stride`th sample of a run with no upset, and its last.
pub fn explain(saved: &Saved, trace: &Trace, stride: usize, explanation: &mut Explanation) {
    let (model, tracked, tau) = (&saved.model, saved.tracked(), saved.controller.settings.tau);
    let modes = saved.controller.table().and_then(|table| match &table.policy {
        Policy::Strategy(strategy) if tracked.is_empty() && strategy.modes.len() > 1 => Some(&strategy.modes),
        _ => None,
    });
    let states = &model.plant.states;
    let estimates =
        |sample: &Sample| sample.estimates.clone().into_iter().filter(|&(state, _)| states[state].hidden);
    let mut heading = vec!["step".to_owned()];
    heading.extend(tau.map(|_| "time".to_owned()));
    heading.extend(model.signal_names().chain(model.state_names()).map(String::from));
    heading.extend(tracked.iter().map(|&state| format!("spec {}", states[state].name)));
    heading
        .extend(estimates(&trace.samples[0]).map(|(state, _)| format!("estimated {}", states[state].name)));
    heading.extend(modes.map(|_| "mode".to_owned()));
    heading.extend(model.input_names().map(String::from));

    let last = trace.samples.len() - 1;
    let shown = trace.samples.iter().enumerate().filter(|(step, _)| step % stride == 0 || *step == last);
    let rows = shown.map(|(step, sample)| {
        let mut row = vec![step.to_string()];
        row.extend(tau.map(|tau| exact(rounded(step as f64 * tau, 7))));
        row.extend(sample.r.iter().map(|&value| exact(rounded(value, 6))));
        let values = (0..)
            .zip(sample.x.iter().copied())
            .chain(tracked.iter().copied().zip(sample.spec.iter().copied()));
        row.extend(values.chain(estimates(sample)).map(|(state, value)| saved.shown(state, value)));
        row.extend(modes.map(|modes| modes[sample.mode as usize].name.clone()));
        row.extend(sample.u.iter().enumerate().map(|(input, &value)| shown_input(saved, input, value)));
        row.extend(sample.overruled.then(|| "overruled".to_owned()));
        row.extend((sample.status != Status::Ok).then(|| sample.status.word().to_owned()));
        row
    });
    if !model.plant.disturbances.is_empty() || states.iter().any(|state| state.noise > 0.0) {
        explanation.say("With no noise, and each disturbance at the middle of its range:");
    }
    explanation.parts.push(Part::Table(std::iter::once(heading).chain(rows).collect()));
    explanation.say(match &trace.fault {
        Some(fault) => format!("The promise is broken {}.", fault.message),
        None if trace.breach.is_some() => {
            format!("At step {last} the signals break an assumption, and the promise ends.")
        }
        None if trace.samples[last].status == Status::Done => format!("The task ends at step {last}."),
        None if tracked.is_empty() => "It goes on from there; `--steps` shows more.".to_owned(),
        None if stride > 1 => format!("The largest error at any sample is {}.", errors(saved, &trace.worst)),
        None => format!("The largest error at these samples is {}.", errors(saved, &trace.worst)),
    });
}

/// An affine law's input decays without end, so its digits stop at a millionth of its range.
fn shown_input(saved: &Saved, input: usize, value: f64) -> String {
    let width = saved.problem.inputs[input].values.outer().width();
    let unit =
        if saved.controller.table().is_some() { 0.0 } else { libm::exp10(libm::log10(width).ceil() - 6.0) };
    exact(rounded(if unit > 0.0 { (value / unit).round() * unit } else { value }, 6))
}
