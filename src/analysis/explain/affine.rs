//! What an affine law is made of, and why it does not start from a point.

use super::Explanation;
use crate::diagnostic::listed;
use crate::machine::Saved;
use crate::machine::affine::Affine;
use crate::wording::number;

pub fn describe(saved: &Saved, law: &Affine, explanation: &mut Explanation) {
    let plant = &saved.model.plant;
    let mut parts = Vec::new();
    if saved.model.tracking().is_some() {
        parts.push("runs the specification's curve".to_owned());
    }
    if !law.estimates.is_empty() {
        let states =
            listed(law.estimates.iter().map(|estimate| plant.states[estimate.state].name.as_str()), "and");
        parts.push(format!("estimates {states} from {}", listed(saved.model.measured_names(), "and")));
    }
    let delayed: Vec<&str> =
        plant.inputs.iter().filter(|input| input.delay > 0).map(|input| input.name.as_str()).collect();
    if !delayed.is_empty() {
        parts.push(format!("allows for the values of {} in transit", listed(delayed, "and")));
    }
    if law.integrators > 0 {
        parts.push("integrates the error, so that a constant disturbance leaves no offset".to_owned());
    }
    if !law.schedules.is_empty() {
        parts.push(format!(
            "reads what the plant's bends call for from a schedule of {} pieces",
            law.pieces()
        ));
    }
    if law.clamps {
        parts.push("clamps each input to its range, which the proof counts".to_owned());
    }
    let work = if parts.is_empty() { String::new() } else { format!(" It {}.", parts.join("; ")) };
    let departure = if law.restarts {
        "It then starts afresh if the measurement is in `init`, and otherwise answers OUTSIDE"
    } else {
        "It then answers OUTSIDE until the next start"
    };
    explanation.say(format!(
        "It is an affine law, of order {}.{work} A measurement or a signal beyond what the proof allows is a \
         departure. {departure}; `recover` gives an input with no promise.",
        law.update.len()
    ));
}

/// `measured` is what the sensors read at `point`, and `misplaced` a hidden state outside `init`.
pub fn refused(
    saved: &Saved,
    law: &Affine,
    measured: &[f64],
    misplaced: Option<usize>,
    explanation: &mut Explanation,
) {
    let entries = saved.model.measured_names().zip(&law.measurements).zip(measured);
    for ((name, entry), &value) in
        entries.filter(|((_, entry), value)| !entry.start.contains(law.real.round(**value)))
    {
        let [value, lo, hi] = [value, entry.start.lo, entry.start.hi].map(number);
        explanation.say(format!(
            "`{name}` is {value}, and a start accepts [{lo}, {hi}]: what `init` and the noise allow."
        ));
    }
    if let Some(state) = misplaced {
        let (name, side) = (&saved.model.plant.states[state].name, saved.start_box()[state]);
        let [lo, hi] = [side.lo, side.hi].map(number);
        explanation.say(format!(
            "`{name}` is hidden, so `start` could not tell. But the promise assumes that it starts in [{lo}, {hi}]."
        ));
    }
    explanation.say(
        "Widen `init` to include the point. Until then, `recover` gives the law's input from there, clamped and with \
         no promise.",
    );
}
