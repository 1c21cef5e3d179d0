//! Closed loops as an SVG figure: each signal, state and input over time, beside the controller's domain.

mod plane;
mod series;

use std::io::{self, Write};
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::text::printable;
use crate::analysis::simulate::Trace;
use crate::machine::Saved;
use crate::wording;

/// The drawing library rounds to whole units, so the figure is drawn at twice its size.
const ZOOM: u32 = 2;
const SERIES_WIDTH: u32 = 1200;
const PLANE_SIDE: u32 = 1000;
const PANEL_HEIGHT: u32 = 270;
const ERRORS_HEIGHT: u32 = 380;
const TITLE_HEIGHT: u32 = 70;
const LEGEND_ROW: u32 = 44;
const FONT: (&str, u32) = ("sans-serif", 31);

/// Okabe and Ito's colours, which people with any colour vision can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

pub struct Figure<'a> {
    pub saved: &'a Saved,
    /// At least one.
    pub traces: &'a [Trace],
    /// The states along the two sides of the domain's picture. They differ, unless there is only one.
    pub plane: [usize; 2],
}

/// The heights of the figure below its title, and of the domain and the errors; and its panels.
struct Layout {
    body: u32,
    beside: u32,
    left: Vec<series::Subject>,
    right: Vec<series::Subject>,
}

/// How a legend shows an entry.
#[derive(Clone, Copy)]
enum Key {
    Line(RGBColor),
    Dashes,
    Dots,
    Dot,
    Patch(RGBColor),
}

impl Figure<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Layout { body, .. } = self.layout();
        let (width, height) = (SERIES_WIDTH + PLANE_SIDE, TITLE_HEIGHT + body);
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area())
            .map_err(io::Error::other)?;
        let size = |zoom: u32| format!("width=\"{}\" height=\"{}\"", width / zoom, height / zoom);
        // Smoothed edges would show as hairlines between the rectangles of one region.
        let svg = svg.replacen(&size(1), &size(ZOOM), 1);
        out.write_all(
            svg.replacen("<rect", "<style>rect { shape-rendering: crispEdges }</style>\n<rect", 1).as_bytes(),
        )
    }

    /// Many panels go on below the picture of the domain, so that the two columns end together.
    fn layout(&self) -> Layout {
        let errors = if self.saved.model.tracking().is_some() { ERRORS_HEIGHT } else { 0 };
        let (beside, mut left) = (plane::height(self) + errors, series::panels(self.saved));
        let moved = (left.len() as u32).saturating_sub(beside / PANEL_HEIGHT) / 2;
        let right = left.split_off(left.len() - if moved > 1 { moved as usize } else { 0 });
        let below = if right.is_empty() { 0 } else { right.len() as u32 * PANEL_HEIGHT + 2 * LEGEND_ROW };
        Layout {
            body: (left.len() as u32 * PANEL_HEIGHT + 3 * LEGEND_ROW).max(beside + below),
            beside,
            left,
            right,
        }
    }

    fn draw(&self, page: &Area) -> Drawn {
        page.fill(&WHITE)?;
        let (saved, guarantee) = (self.saved, self.saved.controller.guarantee.word());
        let title = printable(&format!("{} in closed loop (guarantee: {guarantee})", saved.file));
        page.draw_text(&title, &(FONT.0, 40).into_text_style(page), (30, 24))?;
        let (left, right) = page.split_vertically(TITLE_HEIGHT).1.split_horizontally(SERIES_WIDTH);
        let Layout { left: panels, right: more, beside, .. } = self.layout();
        series::draw(self, &series::keys(self, &left)?, &panels)?;
        let (above, below) = right.split_vertically(beside);
        let (picture, errors) = above.split_vertically(plane::height(self));
        plane::draw(self, &picture)?;
        if saved.model.tracking().is_some() {
            series::errors(self, &errors)?;
        }
        series::draw(self, &below, &more)?;
        page.present()
    }
}

fn colour(run: usize) -> RGBColor {
    COLOURS[run % COLOURS.len()]
}

/// Draws a legend along the top of an area, and gives what is left below it.
fn legend<'a>(area: &Area<'a>, entries: &[(Key, String)]) -> Drawn<Area<'a>> {
    let (style, left) = (FONT.into_text_style(area), 150);
    let (mut x, mut y) = (left, LEGEND_ROW as i32 / 2 + 10);
    for (key, text) in entries {
        let width = 85 + 14 * text.chars().count() as i32;
        if x > left && x + width > area.dim_in_pixel().0 as i32 {
            (x, y) = (left, y + LEGEND_ROW as i32);
        }
        let line = |from: i32, to: i32, colour: RGBColor| {
            PathElement::new([(x + from, y), (x + to, y)], colour.stroke_width(3))
        };
        match *key {
            Key::Line(colour) => area.draw(&line(0, 44, colour)),
            Key::Dashes => {
                [0, 17, 34].into_iter().try_for_each(|from| area.draw(&line(from, from + 10, BLACK)))
            }
            Key::Dots => {
                [0, 10, 20, 30, 40].into_iter().try_for_each(|from| area.draw(&line(from, from + 3, BLACK)))
            }
            Key::Dot => area.draw(&Circle::new((x + 22, y), 8, BLACK.filled())),
            Key::Patch(colour) => {
                area.draw(&Rectangle::new([(x, y - 12), (x + 44, y + 12)], colour.filled()))
            }
        }?;
        area.draw_text(&printable(text), &style, (x + 56, y - 10))?;
        x += width;
    }
    Ok(area.split_vertically(y + LEGEND_ROW as i32 / 2).1)
}

/// Labelled axes. One with no name has no numbers either.
fn axes<'a, 'b>(
    area: &'a Area<'b>,
    ranges: [Range<f64>; 2],
    names: [Option<&str>; 2],
) -> Drawn<Chart<'a, 'b>> {
    let [x_tick, y_tick] =
        ranges.clone().map(|range| move |value: &f64| tick(*value, range.end - range.start));
    let [x, y] = ranges;
    let mut chart = ChartBuilder::on(area)
        .margin(12)
        .margin_right(36)
        .x_label_area_size(if names[0].is_some() { 80 } else { 0 })
        .y_label_area_size(138)
        .build_cartesian_2d(x, y)?;
    let rows = (chart.plotting_area().dim_in_pixel().1 / 36).clamp(4, 10) as usize;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(FONT)
        .x_labels(8)
        .y_labels(if names[1].is_some() { rows } else { 0 })
        .x_label_formatter(&x_tick)
        .y_label_formatter(&y_tick)
        .x_desc(printable(names[0].unwrap_or_default()))
        .y_desc(printable(names[1].unwrap_or_default()))
        .draw()?;
    Ok(chart)
}

/// A number on an axis of this width. Ticks are sums, so zero may come as 1e-17.
fn tick(value: f64, width: f64) -> String {
    let value = if value.abs() < 1e-9 * width { 0.0 } else { crate::numeric::rounded(value, 8) };
    let (plain, scientific) = (wording::exact(value), format!("{value:e}"));
    if plain.len() > 6 && scientific.len() < plain.len() { scientific } else { plain }
}

/// The points of a line, without those so near the last that rounding would make it ragged.
fn thinned(chart: &Chart, line: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let mut points = line.to_vec();
    points.dedup_by(|next, last| {
        let ((x, y), (x0, y0)) = (chart.backend_coord(next), chart.backend_coord(last));
        x.abs_diff(x0).max(y.abs_diff(y0)) < 6
    });
    points.extend(line.last());
    points
}

fn curve(chart: &Chart, line: &[(f64, f64)], style: ShapeStyle) -> Drawn {
    chart.plotting_area().draw(&PathElement::new(thinned(chart, line), style))
}

/// A point of a run: the time, the plant's state and the specification's.
type Moment<'a> = (f64, &'a [f64], &'a [f64]);

/// The samples of a run, with what is known of the path between them.
fn moments<'a>(saved: &Saved, trace: &'a Trace) -> Vec<Moment<'a>> {
    let mut moments = Vec::new();
    for (step, sample) in trace.samples.iter().enumerate() {
        moments.push((step as f64 * saved.period(), &sample.x[..], &sample.spec[..]));
        for (piece, (x, spec)) in (1..sample.path.len()).zip(&sample.path) {
            moments.push(((step as f64 + piece as f64 / sample.path.len() as f64) * saved.period(), x, spec));
        }
    }
    moments
}

/// Whether a line may join two values of a state, which it may not across a period's seam.
fn joins(saved: &Saved, state: usize, a: f64, b: f64) -> bool {
    saved.difference(state, a, b) == a - b
}
