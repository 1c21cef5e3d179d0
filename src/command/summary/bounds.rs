//! What an affine controller's certificate says: how far each run can go, and the loop's margins.

use serde_json::{Map, Value, json};

use crate::command::Report;
use crate::machine::Saved;
use crate::machine::affine::{Certificate, Excursion, Limit, Margins};
use crate::model::Task;
use crate::numeric::{rounded, rounded_down, rounded_up};
use crate::wording::{exact, number};

/// A clause that is longer than this is cut short in the table.
const LONGEST_CLAUSE: usize = 44;

/// The kind of a limit, and the name or the clause that it is about.
fn subject(saved: &Saved, limit: Limit) -> (&'static str, String) {
    let (plant, spec) = (&saved.model.plant, &saved.model.spec);
    let tracked = |k: usize| plant.states[saved.tracked()[k]].name.clone();
    match limit {
        Limit::Error(k) => ("error", tracked(k)),
        Limit::Curve(k) => ("curve", tracked(k)),
        Limit::State(i) => ("state", plant.states[i].name.clone()),
        Limit::Input(j) => ("input", plant.inputs[j].name.clone()),
        Limit::Slew(j) => ("slew", plant.inputs[j].name.clone()),
        Limit::Always(k) => ("always", saved.quote(spec.always[k].span)),
        Limit::Settle(k) => match &spec.task {
            Task::Goals(goals) => ("settle", saved.quote(goals.eventually_always[k].span)),
            Task::Tracking(_) | Task::Automaton(_) | Task::Formula(_) => ("settle", String::new()),
        },
    }
}

/// The share of the room between the limits that is used, counted from their middle.
fn used(excursion: &Excursion) -> Option<f64> {
    let (middle, room) = (excursion.least.midpoint(excursion.most), (excursion.most - excursion.least) / 2.0);
    Some(excursion.reached.reach(middle) / room).filter(|share| share.is_finite() && room.is_finite())
}

pub fn as_json(saved: &Saved, certificate: &Certificate, report: &mut Report) {
    let [mut errors, mut states, mut inputs] = [(); 3].map(|()| Map::new());
    let mut limits = Vec::new();
    for excursion in &certificate.excursions {
        let ((kind, name), reached) = (subject(saved, excursion.limit), excursion.reached);
        let ends = json!([reached.lo, reached.hi]);
        limits.push(json!({
            "kind": kind, "name": name, "reached": ends, "allowed": [excursion.least, excursion.most], "used": used(excursion),
        }));
        match excursion.limit {
            Limit::Error(_) => errors.insert(name, reached.magnitude().into()),
            Limit::State(_) => states.insert(name, ends),
            Limit::Input(_) => inputs.insert(name, ends),
            _ => None,
        };
    }
    report.field("bounds", json!({ "errors": errors, "states": states, "inputs": inputs }));
    report.field("limits", limits);
    let margins = saved.model.input_names().zip(&certificate.margins);
    let margins = margins.map(|(name, margins)| {
        (name, json!({ "gain": [margins.least_gain, margins.most_gain], "delay": margins.delay }))
    });
    report.field("margins", margins.collect::<Value>());
}

pub fn as_text(saved: &Saved, certificate: &Certificate, report: &mut Report) {
    for (j, (name, margins)) in saved.model.input_names().zip(&certificate.margins).enumerate() {
        report.item(
            if j == 0 { "Margins" } else { "" },
            &format!("{name}: {}", worded(margins, saved.period())),
        );
    }
}

/// The margins are of the linearised loop, so they get few digits.
fn worded(margins: &Margins, period: f64) -> String {
    let factor = |gain: f64| format!("×{} ({:+.1} dB)", exact(rounded(gain, 2)), 20.0 * libm::log10(gain));
    let gain = match (margins.least_gain, margins.most_gain) {
        (Some(least), Some(most)) => format!("gain from {} to {}", factor(least), factor(most)),
        (None, Some(most)) => format!("gain up to {}", factor(most)),
        (Some(least), None) => format!("gain down to {}", factor(least)),
        (None, None) => "no limit found to the gain".to_owned(),
    };
    match margins.delay {
        Some(delay) => format!(
            "{gain}; further delay up to {} ({:.1} periods)",
            exact(rounded(delay, 2)),
            delay / period
        ),
        None => format!("{gain}; no limit found to further delay"),
    }
}

/// Each proved peak against its limit.
pub fn table(saved: &Saved, certificate: &Certificate) -> Vec<Vec<String>> {
    let mut rows = vec![["", "reaches", "limit", "used"].map(String::from).to_vec()];
    let mut last = None;
    for excursion in &certificate.excursions {
        let (kind, name) = subject(saved, excursion.limit);
        let label = match excursion.limit {
            Limit::State(_) | Limit::Input(_) => name,
            // A clause may bound several things, in the order of its text.
            Limit::Always(_) | Limit::Settle(_) if last == Some(excursion.limit) => "  and".to_owned(),
            Limit::Always(_) | Limit::Settle(_) if name.chars().count() > LONGEST_CLAUSE => {
                format!("{name:.LONGEST_CLAUSE$}...")
            }
            Limit::Always(_) | Limit::Settle(_) => name,
            Limit::Slew(_) => format!("change of {name} in a period"),
            Limit::Error(_) | Limit::Curve(_) => format!("{kind} of {name}"),
        };
        last = Some(excursion.limit);
        let (reached, least, most) = (excursion.reached, excursion.least, excursion.most);
        let [reaches, limit] = match excursion.limit {
            Limit::Error(_) | Limit::Slew(_) => [up(reached.magnitude()), number(most)],
            _ if least.is_infinite() => [up(reached.hi), format!("at most {}", number(most))],
            _ if most.is_infinite() => [down(reached.lo), format!("at least {}", number(least))],
            _ => [
                format!("[{}, {}]", down(reached.lo), up(reached.hi)),
                format!("[{}, {}]", number(least), number(most)),
            ],
        };
        let used = used(excursion).map(|share| format!("{:.0}%", (100.0 * share).ceil()));
        rows.push(vec![label, reaches, limit, used.unwrap_or_default()]);
    }
    // Tables are set to the right, and names read better from the left.
    let width = rows.iter().map(|row| row[0].chars().count()).max().unwrap_or(0);
    rows.iter_mut().for_each(|row| row[0] = format!("{:width$}", row[0]));
    rows
}

/// A bound is rounded outward, so that what is shown is proved too.
fn up(value: f64) -> String {
    exact(outward(value))
}

fn down(value: f64) -> String {
    exact(-outward(-value))
}

fn outward(value: f64) -> f64 {
    match value {
        _ if !value.is_normal() => value,
        0.0.. => rounded_up(value, 4),
        _ => -rounded_down(-value, 4),
    }
}
