//! From a design in the frame's units to a law in the model's units and the controller's type.

use super::algebra::{Mat, selector, stack};
use super::design::Design;
use super::setting::Setting;
use super::table::knots;
use crate::check::affine::{measured_at_start, passed_step, period_of};
use crate::machine::affine::{
    Affine, Axis, Channel, Estimate, Link, Measurement, Monitor, Row, Schedule, Term,
};
use crate::numeric::{Interval, Real};
use crate::problem::{InputValues, Observation};

/// A term that is this small beside the largest of its row is left out.
const NEGLIGIBLE: f64 = 1e-8;

/// Its monitors have no bounds yet.
pub fn law(setting: &Setting, design: &Design, links: &[Link], real: Real) -> Affine {
    let (frame, sampled, system, columns) =
        (setting.frame, &setting.sampled, setting.frame.system, design.columns);
    let (problem, input_scales) = (&system.problem, &frame.scales[system.inputs.clone()]);
    let scales = [
        &[1.0][..],
        &sampled.measured_scales,
        &frame.scales[system.signals.clone()],
        &design.scales,
        &setting.bend_scales,
        input_scales,
    ]
    .concat();
    let rows = |matrix: &Mat, own_scales: &[f64]| -> Vec<Row> {
        let row = |(i, &own): (usize, &f64)| {
            let least = NEGLIGIBLE * matrix.row(i).amax();
            let mut kept: Vec<usize> = (0..columns.end).filter(|&j| matrix[(i, j)].abs() > least).collect();
            // Small terms first, so that only the last sums are large enough to round by much.
            kept.sort_by(|&a, &b| matrix[(i, a)].abs().total_cmp(&matrix[(i, b)].abs()));
            let term =
                |j: usize| Term { column: j as u16, gain: real.round(matrix[(i, j)] * own / scales[j]) };
            kept.into_iter().map(term).filter(|term| term.gain.abs() > *real.span().start()).collect()
        };
        own_scales.iter().enumerate().map(row).collect()
    };

    let measurement = |(entry, &centre): (usize, &f64)| Measurement {
        centre: real.round(centre),
        period: period_of(system, entry, real),
        start: real.outward(measured_at_start(system, entry, real)),
    };
    let signal = |(j, v): (usize, usize)| Channel {
        centre: real.round(frame.point[v]),
        range: real.outward(frame.ranges[v].grown(problem.signals[j].noise)),
        step: real.round_up(passed_step(system, j, real)),
    };
    let input = |(j, v): (usize, usize)| {
        let range = match &problem.inputs[j].values {
            InputValues::Range { range, .. } => {
                Interval::new(real.round_up(range.lo.bounds.hi), real.round_down(range.hi.bounds.lo))
            }
            finite @ InputValues::Finite(_) => finite.outer(),
        };
        let step =
            system.slews[j].map_or(4.0 * range.magnitude(), |slew| (slew.bounds * system.tau.bounds).lo);
        Channel { centre: real.round(frame.point[v]), range, step: real.round_down(step) }
    };
    let inputs: Vec<Channel> = system.inputs.clone().enumerate().map(input).collect();
    let initially = problem.inputs.iter().map(|input| real.round(input.initially)).collect();

    let (mut positions, mut arguments) = (Vec::<Row>::new(), design.arguments.row_iter());
    for link in links {
        let mut own = Mat::zeros(link.axes.len(), columns.end);
        for (a, (axis, argument)) in link.axes.iter().zip(&mut arguments).enumerate() {
            let mut row = argument * frame.scales[axis.variable];
            row[0] += frame.point[axis.variable] - axis.origin;
            axis.shears.iter().enumerate().for_each(|(b, &shear)| row -= own.row(b) * shear);
            own.set_row(a, &(row / axis.pitch));
        }
        positions.extend(rows(&own, &vec![1.0; link.axes.len()]));
    }
    let mut positions = positions.into_iter();
    let mut schedules = Vec::new();
    for (plan, link) in setting.plans.iter().zip(links) {
        let axes = positions.by_ref().take(link.axes.len()).enumerate();
        let axes = axes.map(|(a, position)| Axis { position, cells: plan.cells_along(a) });
        schedules.push(Schedule { axes: axes.collect(), knots: knots(setting, plan, link, real) });
    }

    let watched = stack(&[&selector(columns.measurements..columns.signals, columns.end), &design.errors]);
    let monitors =
        rows(&watched, &[&sampled.measured_scales[..], &vec![1.0; design.errors.nrows()]].concat());
    let estimate = |(state, entry): (usize, usize)| Estimate { state, entry, centre: frame.point[state] };
    Affine {
        real,
        measurements: sampled.centres.iter().enumerate().map(measurement).collect(),
        signals: system.signals.clone().enumerate().map(signal).collect(),
        inputs,
        initially,
        start: rows(&design.start, &design.scales),
        schedules,
        clamps: setting.has_lead_in,
        output: rows(&design.output, input_scales),
        monitors: monitors.into_iter().map(|row| Monitor { row, bounds: Interval::ZERO }).collect(),
        update: rows(&design.update, &design.scales),
        integrators: design.integrators,
        restarts: problem.states.iter().all(|state| state.observation == Observation::Measured),
        estimates: design.estimates.clone().enumerate().map(estimate).collect(),
    }
}
