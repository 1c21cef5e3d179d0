//! The rows of an affine law, as C and Rust both set them out.

use crate::machine::Saved;
use crate::machine::affine::{Affine, Row};

/// Rows with one purpose.
pub struct Group<'a> {
    /// The name of its constant.
    pub name: &'static str,
    pub about: &'static str,
    /// Each with a label for people, which may hold the user's names.
    pub rows: Vec<(String, &'a Row)>,
}

/// In the order of [`Affine::rows`].
pub fn groups<'a>(saved: &Saved, law: &'a Affine) -> Vec<Group<'a>> {
    let memory = |when: &str, rows: &'a [Row]| {
        let label = |(entry, row): (usize, &'a Row)| {
            let what = match law.estimates.iter().find(|estimate| estimate.entry == entry) {
                Some(estimate) => format!(", for {}", saved.model.plant.states[estimate.state].name),
                None if entry >= law.update.len() - law.integrators => ", an integrator".to_owned(),
                None => String::new(),
            };
            (format!("{when} memory[{entry}]{what}"), row)
        };
        rows.iter().enumerate().map(label).collect()
    };
    let inputs = saved.model.input_names().map(|name| format!("the input {name}")).zip(&law.output);
    let monitors = law.monitors.iter().enumerate().map(|(i, monitor)| (format!("monitor {i}"), &monitor.row));
    let axes = law.schedules.iter().enumerate().flat_map(|(k, schedule)| {
        schedule
            .axes
            .iter()
            .enumerate()
            .map(move |(a, axis)| (format!("axis {a} of schedule {k}"), &axis.position))
    });
    let positions = Group {
        name: "POSITION_ROWS",
        about: "Those that give the positions in the schedules, in cells",
        rows: axes.collect(),
    };
    let mut groups = vec![
        Group {
            name: "START_ROWS",
            about: "The rows that give the memory its first values",
            rows: memory("the first", &law.start),
        },
        Group {
            name: "INPUT_ROWS",
            about: "Those that give the inputs, less their centres",
            rows: inputs.collect(),
        },
        Group {
            name: "MONITOR_ROWS",
            about: "Those that stay within bounds unless there is a departure",
            rows: monitors.collect(),
        },
        Group {
            name: "UPDATE_ROWS",
            about: "Those that give the next memory",
            rows: memory("the next", &law.update),
        },
    ];
    groups.extend(Some(positions).filter(|group| !group.rows.is_empty()));
    groups
}

/// The name, the value and the meaning of each constant that lays out the vector and the memory.
pub fn layout_constants(law: &Affine) -> Vec<(&'static str, usize, &'static str)> {
    let columns = law.columns();
    let mut constants = vec![("AT_X", columns.measurements, "Where the measurement begins in the vector")];
    constants.extend((!law.signals.is_empty()).then_some((
        "AT_R",
        columns.signals,
        "Where the signals begin",
    )));
    constants.extend([
        ("AT_MEMORY", columns.memory, "Where the memory begins"),
        ("AT_U", columns.inputs, "Where the inputs begin"),
        ("COLUMNS", columns.end, "The length of the vector"),
        ("MEMORY", law.update.len(), "The length of the memory"),
        (
            "FIRST_INTEGRATOR",
            law.update.len() - law.integrators,
            "The memory ends with integrators, from here",
        ),
    ]);
    if !law.schedules.is_empty() {
        constants.push(("AT_SCHEDULES", columns.schedules, "Where the values of the schedules begin"));
        constants.push(("SCHEDULES", law.schedules.len(), "The number of schedules"));
    }
    if law.wraps() {
        constants.push((
            "TURNS",
            law.real.turns() as usize + 2,
            "The most periods that are taken off a measurement",
        ));
    }
    constants
}

/// The width of an unsigned type that holds any place in the vector.
pub fn place_bits(law: &Affine) -> u32 {
    if law.columns().end <= 256 { 8 } else { 16 }
}

/// Entries of an array, each followed by a comma, on as few lines as fit.
pub fn wrapped(entries: Vec<String>, indent: &str) -> String {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for entry in entries {
        match lines.last_mut().filter(|line| line.len() + entry.len() + 2 <= WIDTH) {
            Some(line) => *line += &format!(" {entry},"),
            None => lines.push(format!("{indent}{entry},")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
