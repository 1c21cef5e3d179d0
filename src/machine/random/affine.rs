//! Random affine laws. Their gains are small, so that most samples keep within their bounds.

use fastrand::Rng;

use crate::machine::affine::{self, *};
use crate::machine::{Certificate, Controller, Guarantee, Law, Method, Settings};
use crate::numeric::{Interval, Matrix, Real};
use crate::problem::Problem;

/// The bits of the seed pick the features, so that a few seeds in a row have each combination.
pub fn source(seed: u64, random: &mut Rng) -> String {
    let signals = if seed & 1 == 1 { "signal r, θ in [-1, 1] slew 5" } else { "" };
    let hidden = if seed & 2 == 2 { "state z in [-1, 1] hidden\nz' = -z\nsensor y = z + x[1]" } else { "" };
    let inputs = random.choice(["input u in [-2, 2]", "input u, type in [-2, 2]"]).unwrap();
    format!(
        "plant {{\nstate x[2] in [-1, 1]\n{hidden}\n{inputs}\n{signals}\nx' = -x + [u; 0]\n}}\n\
         spec {{ x[1]' = -x[1] }}\nparams {{ tau = 0.1; epsilon = 1 }}"
    )
}

pub fn controller(problem: &Problem, real: Real, random: &mut Rng) -> Controller {
    let (measured, signals, inputs) = (problem.measured.len(), problem.signals.len(), problem.inputs.len());
    let memory = random.choice([0, 1, 4, 9, 300]).unwrap();
    let columns = Columns::new(measured, signals, memory, random.usize(..3), inputs);
    let number = |random: &mut Rng, size: f64| real.round(size * (2.0 * random.f64() - 1.0));
    let around = |size: f64| Interval::new(real.round(-size), real.round(size));
    let rows = |random: &mut Rng, count: usize, end: usize| -> Vec<Row> {
        let term = |random: &mut Rng| Term { column: random.u16(..end as u16), gain: number(random, 0.3) };
        (0..count).map(|_| (0..random.usize(..7)).map(|_| term(random)).collect()).collect()
    };
    let channels = |random: &mut Rng, count: usize, size: f64| -> Vec<Channel> {
        let channel = |_| Channel { centre: number(random, 0.1), range: around(size), step: real.round(0.9) };
        (0..count).map(channel).collect()
    };
    let schedule = |random: &mut Rng| {
        let count = random.usize(1..=Schedule::MOST_AXES);
        let axis = |mut position: Row| {
            position.iter_mut().for_each(|term| term.gain *= 16.0);
            Axis { position, cells: random.u8(1..4) }
        };
        let axes: Vec<Axis> =
            rows(&mut Rng::with_seed(count as u64), count, columns.schedules).into_iter().map(axis).collect();
        let knots = axes.iter().map(|axis| usize::from(axis.cells) + 1).product::<usize>();
        Schedule { knots: (0..knots).map(|_| number(random, 1.0)).collect(), axes }
    };
    let monitors = random.usize(..3);
    let law = Affine {
        real,
        measurements: (0..measured)
            .map(|_| Measurement {
                centre: number(random, 0.2),
                period: random.choice([0.0, 0.0, 1.25]).unwrap(),
                start: around(0.7),
            })
            .collect(),
        signals: channels(random, signals, 1.0),
        inputs: channels(random, inputs, 0.8),
        initially: (0..inputs).map(|_| number(random, 0.1)).collect(),
        start: rows(random, memory, columns.signals),
        schedules: (columns.schedules..columns.inputs).map(|_| schedule(random)).collect(),
        clamps: random.bool(),
        output: rows(random, inputs, columns.inputs),
        monitors: rows(random, monitors, columns.inputs)
            .into_iter()
            .map(|row| Monitor { row, bounds: around(0.7) })
            .collect(),
        update: rows(random, memory, columns.end),
        integrators: random.usize(..=memory.min(2)),
        restarts: problem.states.len() == 2,
        estimates: (0..memory.min(2)).map(|entry| Estimate { state: entry, entry, centre: 0.0 }).collect(),
    };
    let certificate = affine::Certificate {
        lead_in: Vec::new(),
        linearisation: Linearisation {
            point: vec![0.5; 3],
            slopes: Matrix::identity(3),
            finest_cut: 4,
            coarsest_cut: 1,
            passed: vec![1.0; inputs],
            links: Vec::new(),
        },
        regions: vec![vec![around(1.0); 3]],
        excursions: vec![Excursion {
            limit: Limit::Error(0),
            reached: around(0.5),
            least: f64::NEG_INFINITY,
            most: 1.0,
        }],
        margins: vec![Margins { least_gain: None, most_gain: Some(3.0), delay: Some(0.2) }; inputs],
    };
    Controller {
        method: Method::Affine,
        guarantee: Guarantee::Unproved,
        settings: Settings { epsilon: vec![1.0], tau: Some(0.1), ..Settings::default() },
        law: Law::Affine(law),
        certificate: Some(Certificate::Affine(certificate)),
    }
}
