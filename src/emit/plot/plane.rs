//! The controller's domain and the specification's sets in the plane of two states, with the runs.
//! Any other state is held where the first run starts.

use std::cell::RefCell;

use plotters::prelude::*;

use super::{
    Area, Chart, Drawn, Figure, Key, LEGEND_ROW, PLANE_SIDE, ZOOM, axes, colour, curve, joins, legend,
    moments,
};
use crate::analysis::simulate::{Simulator, variables};
use crate::grid::Region;
use crate::model::conjunction;
use crate::model::{Spanned, Task};
use crate::problem::Predicate;

const TOP: u32 = 2 * LEGEND_ROW + 10;
const CAPTION: u32 = 60;
/// The characters that the caption has room for, to say where the slice is.
const LONGEST_SLICE: usize = 32;

const DOMAIN: RGBColor = RGBColor(214, 230, 245);
const LEFT_OUT: RGBColor = RGBColor(250, 220, 205);
const FORBIDDEN: RGBColor = RGBColor(120, 120, 120);
const SOMETIMES_FORBIDDEN: RGBColor = RGBColor(190, 190, 190);
/// The domain's edge, which shows where a set covers it.
const EDGE: RGBColor = RGBColor(110, 150, 195);
const GOALS: [RGBColor; 4] =
    [RGBColor(150, 210, 150), RGBColor(245, 225, 120), RGBColor(200, 175, 225), RGBColor(140, 215, 215)];

/// A part of the plane. Where several overlap, the first shows.
struct Layer<'a> {
    name: String,
    colour: RGBColor,
    holds: Test<'a>,
}

type Test<'a> = Box<dyn Fn(&[f64]) -> bool + 'a>;

/// Whether the controller starts from a state, with the signals as the first run begins.
fn domain<'a>(figure: &Figure<'a>) -> Test<'a> {
    let (saved, r) = (figure.saved, figure.traces[0].samples[0].r.clone());
    match saved.controller.table().filter(|table| table.wiring.is_direct()) {
        Some(table) => Box::new(|x| table.grid.locate(x).and_then(|cell| table.domain().get(cell)).is_some()),
        None => {
            let simulator = RefCell::new(Simulator::new(saved));
            Box::new(move |x| simulator.borrow_mut().starts(x, &r))
        }
    }
}

/// Sets that read inputs or signals are drawn for the values that those have as the first run begins.
fn layers<'a>(figure: &Figure<'a>) -> Vec<Layer<'a>> {
    let (saved, first) = (figure.saved, &figure.traces[0].samples[0]);
    let (model, others) =
        (&saved.model, variables(&saved.problem, &first.x, &first.acting, &first.r).split_off(first.x.len()));
    let set = |name: String, colour: RGBColor, predicate: &Predicate| {
        let (region, others) = (Region::new(&saved.problem, predicate), others.clone());
        Layer { name, colour, holds: Box::new(move |x| region.contains(&[x, &others].concat())) }
    };
    let outside = |clauses: &[Spanned<Predicate>]| Predicate::Not(conjunction(clauses).into());
    let mut layers = vec![set("forbidden".to_owned(), FORBIDDEN, &outside(&model.spec.always))];
    let mut goals: Vec<&Spanned<Predicate>> = Vec::new();
    match &model.spec.task {
        Task::Tracking(_) => {}
        Task::Goals(all) => {
            goals.extend(all.eventually.iter().chain(&all.eventually_always).chain(&all.always_eventually))
        }
        Task::Formula(logic) => {
            // A predicate's negation fills most of the picture, and one over signals all or none of it.
            let reads_states = |set: &Predicate| {
                saved.problem.graph.variables(&set.sides()).iter().all(|&i| i < first.x.len())
            };
            goals.extend(
                logic
                    .atoms
                    .iter()
                    .filter(|atom| !matches!(atom.value, Predicate::Not(_)) && reads_states(&atom.value)),
            );
        }
        Task::Automaton(automaton) => {
            for state in automaton.states.iter().filter(|state| !state.always.is_empty()) {
                layers.push(set(
                    format!("forbidden in {}", state.name),
                    SOMETIMES_FORBIDDEN,
                    &outside(&state.always),
                ));
            }
            goals.extend(
                automaton
                    .edges
                    .iter()
                    .map(|edge| &edge.guard)
                    .filter(|guard| guard.value != Predicate::all([])),
            );
        }
    }
    for (i, goal) in goals.iter().enumerate() {
        let quote = Some(saved.quote(goal.span)).filter(|quote| quote.chars().count() <= 40);
        layers.push(set(
            quote.unwrap_or_else(|| format!("goal {}", i + 1)),
            GOALS[i % GOALS.len()],
            &goal.value,
        ));
    }
    let name = if model.tracking().is_some() || saved.controller.table().is_none() {
        "domain"
    } else {
        "winning region"
    };

    layers.push(Layer { name: name.to_owned(), colour: DOMAIN, holds: domain(figure) });
    layers.extend(model.init().map(|init| set("init, not covered".to_owned(), LEFT_OUT, &init.value)));
    layers
}

/// The height that the legend, the picture and its caption take.
pub fn height(figure: &Figure) -> u32 {
    TOP + CAPTION + if figure.plane[0] == figure.plane[1] { 240 } else { PLANE_SIDE - 90 }
}

pub fn draw(figure: &Figure, area: &Area) -> Drawn {
    let (saved, [across, up]) = (figure.saved, figure.plane);
    let is_line = across == up;
    let (top, rest) = area.split_vertically(TOP);
    let (picture, caption) = rest.split_vertically(height(figure) - TOP - CAPTION);
    let states = &saved.model.plant.states;
    let range = |state: usize| states[state].range.lo.value..states[state].range.hi.value;
    let names = [Some(states[across].name.as_str()), (!is_line).then_some(states[up].name.as_str())];
    let mut chart = axes(&picture, [range(across), if is_line { -1.0..1.0 } else { range(up) }], names)?;

    let layers = layers(figure);
    let shown = paint(figure, &chart, &layers)?;
    let patches = layers.iter().zip(shown).filter(|(_, shown)| *shown);
    let mut keys: Vec<_> = patches.map(|(layer, _)| (Key::Patch(layer.colour), layer.name.clone())).collect();
    keys.push((Key::Dot, "start".to_owned()));
    legend(&top, &keys)?;

    let inside = |state: usize, x: &[f64]| x[state].clamp(range(state).start, range(state).end);
    let point = |x: &[f64]| (inside(across, x), if is_line { 0.0 } else { inside(up, x) });
    for (run, trace) in figure.traces.iter().enumerate().rev() {
        let moments = moments(saved, trace);
        let pieces = moments.chunk_by(|a, b| figure.plane.iter().all(|&i| joins(saved, i, a.1[i], b.1[i])));
        let lines = pieces
            .filter(|_| !is_line)
            .map(|piece| piece.iter().map(|moment| point(moment.1)).collect::<Vec<_>>());
        lines.into_iter().try_for_each(|line| curve(&chart, &line, colour(run).stroke_width(3)))?;
        chart.draw_series([Circle::new(point(&trace.samples[0].x), 9, colour(run).filled())])?;
    }

    let held = figure.traces[0].samples[0].x.iter().enumerate().filter(|(i, _)| !figure.plane.contains(i));
    let (held, values): (Vec<usize>, Vec<f64>) = held.unzip();
    if !held.is_empty() {
        let place = Some(saved.named(held, &values)).filter(|place| place.chars().count() <= LONGEST_SLICE);
        let place = place.unwrap_or_else(|| "the first run's start".to_owned());
        let text = super::printable(&format!("Slice at {place}; the runs are projected."));
        caption.draw_text(&text, &super::FONT.into_text_style(&caption), (150, 6))?;
    }
    Ok(())
}

/// Colours the plane point by point, in as few rectangles as rows allow. Gives, for each layer,
/// whether any of it shows.
fn paint(figure: &Figure, chart: &Chart, layers: &[Layer]) -> Drawn<Vec<bool>> {
    let area = chart.plotting_area().strip_coord_spec();
    let (columns, rows) = (area.dim_in_pixel().0 / ZOOM, area.dim_in_pixel().1 / ZOOM);
    let (mut x, [across, up]) = (figure.traces[0].samples[0].x.clone(), figure.plane);
    let value = |state: usize, place: u32, places: u32| {
        let range = figure.saved.model.plant.states[state].range;
        range.lo.value + (f64::from(place) + 0.5) / f64::from(places) * range.width()
    };
    let (mut shown, starts) = (vec![false; layers.len()], domain(figure));
    let mut look = |row: u32, column: u32| {
        x[up] = value(up, rows - 1 - row, rows);
        x[across] = value(across, column, columns);
        let is_in = starts(&x);
        let layer =
            layers.iter().position(|layer| if layer.colour == DOMAIN { is_in } else { (layer.holds)(&x) });
        (layer.inspect(|&layer| shown[layer] = true).map(|layer| layers[layer].colour), is_in)
    };
    let points: Vec<Vec<_>> =
        (0..rows).map(|row| (0..columns).map(|column| look(row, column)).collect()).collect();
    let colour_at = |row: usize, column: usize| {
        let (colour, is_in) = points[row][column];
        let beside = [
            (row.wrapping_sub(1), column),
            (row + 1, column),
            (row, column.wrapping_sub(1)),
            (row, column + 1),
        ];
        let is_out = |(row, column): (usize, usize)| {
            points.get(row).and_then(|row| row.get(column)).is_some_and(|p| !p.1)
        };
        if is_in && beside.into_iter().any(is_out) { Some(EDGE) } else { colour }
    };
    let picture: Vec<Vec<_>> = (0..rows as usize)
        .map(|row| (0..columns as usize).map(|column| colour_at(row, column)).collect())
        .collect();

    let (zoom, mut top) = (ZOOM as i32, 0);
    for band in picture.chunk_by(PartialEq::eq) {
        let (bottom, mut left) = (top + zoom * band.len() as i32, 0);
        for run in band[0].chunk_by(PartialEq::eq) {
            let right = left + zoom * run.len() as i32;
            if let Some(colour) = run[0] {
                area.draw(&Rectangle::new([(left, top), (right, bottom)], colour.filled()))?;
            }
            left = right;
        }
        top = bottom;
    }
    Ok(shown)
}
