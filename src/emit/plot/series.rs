//! A panel for each signal; for each state, against its curve or its estimate; and for each input.

use std::ops::Range;

use plotters::prelude::*;

use super::{Area, Drawn, Figure, Key, Moment, axes, colour, curve, joins, legend, moments, thinned};
use crate::analysis::simulate::{Sample, Trace};
use crate::expr::Tape;
use crate::machine::Saved;
use crate::problem::Variable;
use crate::wording::number;

/// With more samples than this, dots on them would hide the line.
const MOST_DOTS: usize = 80;
/// The room that the numbers and the name of the time axis take.
const TIME_AXIS: u32 = 80;

const SIGNAL: RGBColor = RGBColor(110, 110, 110);

/// What a panel shows.
#[derive(Clone, Copy)]
pub enum Subject {
    Signal(usize),
    State(usize),
    Input(usize),
}

pub fn panels(saved: &Saved) -> Vec<Subject> {
    let problem = &saved.problem;
    let signals = (0..problem.signals.len()).map(Subject::Signal);
    signals
        .chain((0..problem.states.len()).map(Subject::State))
        .chain((0..problem.inputs.len()).map(Subject::Input))
        .collect()
}

/// Draws the legend of the panels, and gives what is left below it.
pub fn keys<'a>(figure: &Figure, area: &Area<'a>) -> Drawn<Area<'a>> {
    let saved = figure.saved;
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
    if saved.tracked().into_iter().any(|state| set_point(saved, state).is_some()) {
        keys.push((Key::Line(SIGNAL), "set point".to_owned()));
    }
    if figure.traces[0].samples[0].estimates.iter().any(|&(state, _)| saved.model.plant.states[state].hidden)
    {
        keys.push((
            Key::Dots,
            if figure.traces.len() == 1 { "estimate" } else { "estimate in run 1" }.to_owned(),
        ));
    }
    legend(area, &keys)
}

pub fn draw(figure: &Figure, area: &Area, subjects: &[Subject]) -> Drawn {
    let (steps, time, unit) = time_axis(figure);
    let height = area.dim_in_pixel().1.saturating_sub(TIME_AXIS) / subjects.len().max(1) as u32;
    let mut rest = area.clone();
    for (place, &subject) in subjects.iter().enumerate() {
        let is_last = place + 1 == subjects.len();
        let (area, below) = rest.split_vertically(if is_last { height + TIME_AXIS } else { height });
        let panel = Panel { figure, area, time: time.clone(), label: is_last.then_some(unit) };
        match subject {
            Subject::Signal(signal) => panel.signal(signal)?,
            Subject::State(state) => panel.state(state, steps <= MOST_DOTS)?,
            Subject::Input(input) => panel.input(input, steps > MOST_DOTS)?,
        }
        rest = below;
    }
    Ok(())
}

/// The signal at whose value a state's curve comes to rest, if there is one.
fn set_point(saved: &Saved, state: usize) -> Option<usize> {
    let problem = &saved.problem;
    let tracked = problem.tracking()?.states.iter().find(|tracked| tracked.state == state)?;
    let equation = Tape::new(&problem.graph, &[tracked.equation]);
    let rests_at = |signal: usize, value: f64| {
        let mut variables = vec![0.0; problem.index(Variable::Rate(problem.states.len()))];
        (variables[state], variables[problem.index(Variable::Signal(signal))]) = (value, value);
        let still = if problem.is_sampled(state) { value } else { 0.0 };
        equation
            .at(&variables, &mut Vec::new())
            .all(|result| (result - still).abs() <= 1e-9 * problem.states[state].range.width())
    };
    (0..problem.signals.len()).find(|&signal| {
        let values = problem.signals[signal].values.outer();
        rests_at(signal, values.lo) && rests_at(signal, values.hi)
    })
}

/// A signal's course. One with no slew keeps its value from each sample to the next.
fn course(saved: &Saved, trace: &Trace, signal: usize) -> Vec<(f64, f64)> {
    let (jumps, mut line) = (saved.problem.signals[signal].slew.is_none(), Vec::<(f64, f64)>::new());
    for (step, sample) in trace.samples.iter().enumerate() {
        let (time, value) = (step as f64 * saved.period(), sample.r[signal]);
        let next = trace.samples.get(step + 1).map(|next| next.r[signal]);
        match line.last() {
            Some(&(_, last)) if last == value && next == Some(value) => continue,
            Some(&(_, last)) if last != value && jumps => line.push((time, last)),
            _ => {}
        }
        line.push((time, value));
    }
    line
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
    lines
        .iter()
        .enumerate()
        .rev()
        .try_for_each(|(run, line)| curve(&chart, line, colour(run).stroke_width(3)))
}

struct Panel<'a, 'b> {
    figure: &'a Figure<'a>,
    area: Area<'b>,
    time: Range<f64>,
    /// The name of the time axis, under the last panel.
    label: Option<&'static str>,
}

impl Panel<'_, '_> {
    /// The runs often share one course. Then it has no run's colour.
    fn signal(self, signal: usize) -> Drawn {
        let saved = self.figure.saved;
        let mut lines: Vec<_> = self.figure.traces.iter().map(|trace| course(saved, trace, signal)).collect();
        let is_shared = lines.iter().all(|line| *line == lines[0]);
        lines.truncate(if is_shared { 1 } else { lines.len() });
        let values = padded(lines.iter().flatten().map(|&(_, value)| value));
        let name = &saved.model.plant.signals[signal].name;
        let mut chart = axes(&self.area, [self.time, values], [self.label, Some(name)])?;
        let style = |run: usize| if is_shared { SIGNAL } else { colour(run) }.stroke_width(3);
        chart
            .draw_series(lines.into_iter().enumerate().map(|(run, line)| PathElement::new(line, style(run))))
            .map(drop)
    }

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
        let declared = &saved.model.plant.states[state];
        let estimate = |(step, sample): (usize, &Sample)| {
            let (_, value) =
                sample.estimates.iter().find(|&&(other, _)| other == state && declared.hidden)?;
            Some((step as f64 * saved.period(), *value))
        };
        // Where runs merge, the estimates of them all would hide the state.
        let estimates: Vec<_> = traces[0].samples.iter().enumerate().filter_map(estimate).collect();
        let wanted =
            set_point(saved, state).map_or_else(Vec::new, |signal| course(saved, &traces[0], signal));
        let points = plants.iter().chain([&estimates, &wanted]).flatten();
        let values = padded(points.map(|&(_, value)| value).chain(bands));
        let name =
            if declared.hidden { format!("{} (hidden)", declared.name) } else { declared.name.clone() };
        let mut chart = axes(&self.area, [self.time, values], [self.label, Some(&name)])?;
        chart.draw_series([PathElement::new(wanted, SIGNAL.stroke_width(2))])?;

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
                colour(*run).mix(if *run == 0 || dots { 0.18 } else { 0.06 }),
            )
        }))?;
        for (_, piece) in pieces {
            chart.draw_series(DashedLineSeries::new(piece, 10, 7, BLACK.stroke_width(2)))?;
        }
        for (run, (line, trace)) in plants.iter().zip(traces).enumerate().rev() {
            line.chunk_by(unbroken)
                .try_for_each(|piece| curve(&chart, piece, colour(run).stroke_width(3)))?;
            let samples = trace.samples.iter().enumerate().filter(|_| dots);
            let points = samples.map(|(step, sample)| (step as f64 * saved.period(), sample.x[state]));
            chart.draw_series(points.map(|point| Circle::new(point, 5, colour(run).filled())))?;
        }
        if !estimates.is_empty() {
            chart.draw_series(DashedLineSeries::new(
                thinned(&chart, &estimates),
                3,
                9,
                BLACK.stroke_width(3),
            ))?;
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
