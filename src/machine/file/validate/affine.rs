//! That an affine law reads only what it has, in numbers of its own type, and fits its model.

use super::{Parsed, require};
use crate::machine::affine::{self, Affine, Limit, Row, Schedule};
use crate::machine::{Certificate, Saved};
use crate::numeric::Interval;
use crate::problem::{Problem, Task};

pub fn law(saved: &Saved, law: &Affine) -> Parsed<()> {
    let problem = &saved.problem;
    require(fits(law, problem), "its law does not fit its model")?;
    require(reads_what_it_has(law), "a row of its law is out of range")?;
    require(has_sound_numbers(law), "a number of its law is out of range")?;
    match &saved.controller.certificate {
        Some(Certificate::Affine(certificate)) => {
            require(can_be_reported(certificate, problem), "its certificate does not fit its model")
        }
        _ => Ok(()),
    }
}

fn fits(law: &Affine, problem: &Problem) -> bool {
    let (memory, inputs) = (law.update.len(), problem.inputs.len());
    law.measurements.len() == problem.measured.len()
        && law.signals.len() == problem.signals.len()
        && [law.inputs.len(), law.initially.len(), law.output.len()] == [inputs; 3]
        && law.start.len() == memory
        && law.integrators <= memory
        && law
            .estimates
            .iter()
            .all(|estimate| estimate.state < problem.states.len() && estimate.entry < memory)
}

fn reads_what_it_has(law: &Affine) -> bool {
    let columns = law.columns();
    let ends_before = |end: usize| move |row: &Row| row.iter().all(|term| usize::from(term.column) < end);
    columns.end <= usize::from(u16::MAX)
        && law.schedules.iter().all(Schedule::is_well_formed)
        && law.axes().map(|axis| &axis.position).all(ends_before(columns.schedules))
        && law.start.iter().all(ends_before(columns.signals))
        && law.output.iter().all(ends_before(columns.inputs))
        && law.monitors.iter().map(|monitor| &monitor.row).all(ends_before(columns.inputs))
        && law.update.iter().all(ends_before(columns.end))
}

fn has_sound_numbers(law: &Affine) -> bool {
    // An undefined interval fails this too, since its ends are NaN.
    let is_exact = |value: f64| law.real.round(value) == value;
    let has_exact_ends = |range: Interval| is_exact(range.lo) && is_exact(range.hi);
    law.rows().flatten().all(|term| is_exact(term.gain))
        && law.schedules.iter().flat_map(|schedule| &schedule.knots).copied().all(is_exact)
        && law.initially.iter().copied().all(is_exact)
        && law.monitors.iter().all(|monitor| has_exact_ends(monitor.bounds))
        && law
            .measurements
            .iter()
            .all(|x| is_exact(x.centre) && is_exact(x.period) && x.period >= 0.0 && has_exact_ends(x.start))
        && law.signals.iter().chain(&law.inputs).all(|channel| {
            is_exact(channel.centre)
                && has_exact_ends(channel.range)
                && is_exact(channel.step)
                && channel.step >= 0.0
        })
}

/// The summary names what each excursion is about, with no checker in between.
fn can_be_reported(certificate: &affine::Certificate, problem: &Problem) -> bool {
    let (tracked, settling) = match &problem.task {
        Task::Tracking(tracking) => (tracking.states.len(), 0),
        Task::Goals(goals) => (0, goals.eventually_always.len()),
        Task::Automaton(_) | Task::Formula(_) => (0, 0),
    };
    certificate.margins.len() <= problem.inputs.len()
        && certificate.excursions.iter().all(|excursion| match excursion.limit {
            Limit::Error(place) | Limit::Curve(place) => place < tracked,
            Limit::State(place) => place < problem.states.len(),
            Limit::Input(place) | Limit::Slew(place) => place < problem.inputs.len(),
            Limit::Always(place) => place < problem.always.len(),
            Limit::Settle(place) => place < settling,
        })
}
