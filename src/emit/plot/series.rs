//! A panel for each state, against the specification and its band, and then one for each input.

use std::ops::Range;

use plotters::prelude::*;

use super::{Area, Drawn, Figure, Key, Moment, axes, colour, curve, joins, legend, moments, thinned};
use crate::analysis::simulate::Sample;
use crate::wording::number;

/// With more samples than this, dots on them would hide the line.
const MOST_DOTS: usize = 80;
/// The room that the numbers and the name of the time axis take.
const TIME_AXIS: u32 = 80;

pub fn draw(figure: &Figure, area: &Area) -> Drawn {
    let (saved, plant) = (figure.saved, &figure.saved.model.plant);
    let runs = figure.traces.iter().enumerate().take(super::COLOURS.len());
    let name =
        |run: usize| if figure.traces.len() == 1 { "plant".to_owned() } else { format!("run {}", run + 1) };
    let mut keys: Vec<_> = runs.map(|(run, _)| (Key::Line(colour(run)), name(run))).collect();
    if let [first, rest @ ..] = &saved.controller.settings.epsilon[..] {
        let size = if rest.iter().all(|other| other == first) {
            format!(" = {}", number(*first))
        } else {
            String::new()
        };
        keys.push((Key::Dashes, "specification".to_owned()));
        keys.push((Key::Patch(RGBColor(209, 230, 241)), format!("within ε{size}")));
    }
    let mut rest = legend(area, &keys)?;

    let (steps, time, unit) = time_axis(figure);
    let panels = plant.states.len() + plant.inputs.len();
    let height = rest.dim_in_pixel().1.saturating_sub(TIME_AXIS) / panels as u32;
    for panel in 0..panels {
        let is_last = panel + 1 == panels;
        let (area, below) = rest.split_vertically(if is_last { height + TIME_AXIS } else { height });
        let label = is_last.then_some(unit);
        let panel_at = Panel { figure, area, time: time.clone(), label };
        match panel.checked_sub(plant.states.len()) {
            None => panel_at.state(panel, steps <= MOST_DOTS)?,
            Some(input) => panel_at.input(input, steps > MOST_DOTS)?,
        }
        rest = below;
    }
    Ok(())
}

/// The steps of the longest run, and the range and the name of the axis that holds them.
fn time_axis(figure: &Figure) -> (usize, Range<f64>, &'static str) {
    let steps = figure.traces.iter().map(|trace| trace.samples.len() - 1).max().unwrap_or(0);
    let name = if figure.saved.controller.settings.tau.is_some() { "time" } else { "step" };
    (steps, 0.0..steps.max(1) as f64 * figure.saved.period(), name)
}

/// At each sample, the largest error as a share of its epsilon. A thin band would hide this.
pub fn errors(figure: &Figure, area: &Area) -> Drawn {
    let (saved, tracked) = (figure.saved, figure.saved.tracked());
    let point = |(step, sample): (usize, &Sample)| {
        let states = tracked.iter().zip(&sample.spec).zip(&saved.controller.settings.epsilon);
        let shares =
            states.map(|((&i, &spec), epsilon)| saved.difference(i, sample.x[i], spec).abs() / epsilon);
        (step as f64 * saved.period(), shares.fold(0.0, f64::max))
    };
    let lines: Vec<Vec<_>> =
        figure.traces.iter().map(|trace| trace.samples.iter().enumerate().map(point).collect()).collect();
    let top = padded(lines.iter().flatten().map(|point| point.1).chain([0.0, 1.0])).end;
    let (_, time, unit) = time_axis(figure);
    let chart = axes(area, [time.clone(), 0.0..top], [Some(unit), Some("largest error / ε")])?;
    curve(&chart, &[(time.start, 1.0), (time.end, 1.0)], BLACK.stroke_width(2))?;
    lines.iter().enumerate().try_for_each(|(run, line)| curve(&chart, line, colour(run).stroke_width(3)))
}

struct Panel<'a, 'b> {
    figure: &'a Figure<'a>,
    area: Area<'b>,
    time: Range<f64>,
    /// The name of the time axis, under the last panel.
    label: Option<&'static str>,
}

impl Panel<'_, '_> {
    fn state(self, state: usize, dots: bool) -> Drawn {
        let (saved, traces) = (self.figure.saved, self.figure.traces);
        let tracked = saved.tracked().iter().position(|&other| other == state);
        let epsilon = tracked.map_or(0.0, |i| saved.controller.settings.epsilon[i]);
        let runs: Vec<_> = traces.iter().map(|trace| moments(saved, trace)).collect();
        let plants: Vec<Vec<_>> =
            runs.iter().map(|run| run.iter().map(|&(t, x, _)| (t, x[state])).collect()).collect();
        let spec = |&(t, _, spec): &Moment| tracked.map(|i| (t, spec[i]));
        let specs: Vec<Vec<_>> = runs.iter().map(|run| run.iter().filter_map(spec).collect()).collect();
        let bands = specs.iter().flatten().flat_map(|&(_, value)| [value - epsilon, value + epsilon]);
        let values = padded(plants.iter().flatten().map(|&(_, value)| value).chain(bands));
        let name = &saved.model.plant.states[state].name;
        let mut chart = axes(&self.area, [self.time, values], [self.label, Some(name)])?;

        let unbroken = |a: &(f64, f64), b: &(f64, f64)| joins(saved, state, a.1, b.1);
        let pieces = specs
            .iter()
            .enumerate()
            .flat_map(|(run, line)| line.chunk_by(unbroken).map(move |piece| (run, piece)));
        let pieces: Vec<_> = pieces.map(|(run, piece)| (run, thinned(&chart, piece))).collect();
        chart.draw_series(pieces.iter().map(|(run, piece)| {
            let edge = |offset: f64| piece.iter().map(move |&(t, value)| (t, value + offset));
            Polygon::new(
                edge(epsilon).chain(edge(-epsilon).rev()).collect::<Vec<_>>(),
                colour(*run).mix(0.18),
            )
        }))?;
        for (_, piece) in pieces {
            chart.draw_series(DashedLineSeries::new(piece, 10, 7, BLACK.stroke_width(2)))?;
        }
        for (run, (line, trace)) in plants.iter().zip(traces).enumerate() {
            line.chunk_by(unbroken)
                .try_for_each(|piece| curve(&chart, piece, colour(run).stroke_width(3)))?;
            let samples = trace.samples.iter().enumerate().filter(|_| dots);
            let points = samples.map(|(step, sample)| (step as f64 * saved.period(), sample.x[state]));
            chart.draw_series(points.map(|point| Circle::new(point, 5, colour(run).filled())))?;
        }
        Ok(())
    }

    /// In a crowded panel the first run is drawn over the others, which are faint.
    fn input(self, input: usize, is_crowded: bool) -> Drawn {
        let (saved, traces) = (self.figure.saved, self.figure.traces);
        let values =
            traces.iter().flat_map(|trace| &trace.samples).filter_map(|sample| sample.u.get(input).copied());
        let name = &saved.model.plant.inputs[input].name;
        let mut chart = axes(&self.area, [self.time, padded(values)], [self.label, Some(name)])?;
        for (run, trace) in traces.iter().enumerate().rev() {
            let style = colour(run).mix(if is_crowded && run > 0 { 0.25 } else { 1.0 }).stroke_width(3);
            let periods = trace.samples[..trace.samples.len() - 1].iter().enumerate();
            let stairs = periods.flat_map(|(step, sample)| {
                [step, step + 1].map(|at| (at as f64 * saved.period(), sample.u[input]))
            });
            chart.draw_series([PathElement::new(stairs.collect::<Vec<_>>(), style)])?;
        }
        Ok(())
    }
}

/// A range that holds the values with room to spare, and is wide enough to be given ticks.
fn padded(values: impl Iterator<Item = f64>) -> Range<f64> {
    let ends =
        values.map(|v| v.clamp(-1e100, 1e100)).map(|v| (v, v)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (lo, hi) = ends.unwrap_or_default();
    let size = lo.abs().max(hi.abs());
    let room = if hi - lo > 1e-6 * size + 1e-100 {
        0.06 * (hi - lo)
    } else if size > 1e-100 {
        0.1 * size
    } else {
        1.0
    };
    lo - room..hi + room
}
