//! How the variables move together as the set points cross their ranges.

use super::algebra::{Mat, least_squares};
use super::frame::Frame;
use crate::numeric::Interval;

/// A variable moves with the set points if they take it over this share of its scale.
const MOVES: f64 = 0.05;

/// Something that has a value at each of the frame's rests.
pub type AtRest<'a> = &'a dyn Fn(&[f64]) -> f64;

/// Near rest, some *leading* variables tell all the others.
#[derive(Clone, Debug, PartialEq)]
pub struct Band {
    pub leading: Vec<usize>,
    /// For each of the system's variables, its slope by each leading one.
    pub slopes: Vec<Vec<f64>>,
}

impl Band {
    /// `None` unless some of these variables follow others.
    pub fn among(frame: &Frame, variables: &[usize]) -> Option<Self> {
        let is_input = |v: usize| frame.system.inputs.contains(&v);
        let moved = |v: usize| spread(frame, &|rest| rest[v]) / frame.scales[v];
        let rank = |v: usize| moved(v).min(2.0) + if is_given(frame, v) { 2.0 } else { 0.0 };
        let mut moving: Vec<usize> =
            variables.iter().copied().filter(|&v| !is_input(v) && moved(v) > MOVES).collect();
        moving.sort_by(|&a, &b| rank(b).total_cmp(&rank(a)));
        let slopes = |leading: &[usize], v: usize| trend(frame, leading, &|v, rest| rest[v], &|rest| rest[v]);

        let mut leading = Vec::new();
        for &v in &moving {
            if slopes(&leading, v).iter().all(|&slope| slope == 0.0) {
                leading.push(v);
            }
        }
        let has_follower = moving.len() > leading.len() || variables.iter().any(|&v| is_input(v));
        (has_follower && !leading.is_empty())
            .then(|| Self { slopes: (0..frame.point.len()).map(|v| slopes(&leading, v)).collect(), leading })
    }

    /// Points of a box that lie on the band, and reach over this share of each leading side.
    pub fn points(&self, area: &[Interval], share: f64) -> Vec<Vec<f64>> {
        let point = |k: usize| {
            let step = |(b, &v): (usize, &usize)| {
                share * area[v].radius() * ((k / 5_usize.pow(b as u32) % 5) as f64 / 2.0 - 1.0)
            };
            let steps: Vec<f64> = self.leading.iter().enumerate().map(step).collect();
            let moved = |(side, slopes): (&Interval, &Vec<f64>)| {
                (side.mid() + slopes.iter().zip(&steps).map(|(a, b)| a * b).sum::<f64>())
                    .max(side.lo)
                    .min(side.hi)
            };
            area.iter().zip(&self.slopes).map(moved).collect()
        };
        (0..5_usize.pow(self.leading.len() as u32)).map(point).collect()
    }
}

/// Whether a variable keeps close to what the set points make of it.
pub fn is_given(frame: &Frame, variable: usize) -> bool {
    let system = frame.system;
    (frame.plant()..system.states()).contains(&variable)
        || system.signals.contains(&variable)
        || system.tracked().contains(&variable)
        || system.constants.contains(&variable)
}

/// The slopes of a plane through some values at rest, against what `read` gives for some variables. They
/// are zero unless the plane takes out half the spread of the values.
pub fn trend(
    frame: &Frame,
    variables: &[usize],
    read: &dyn Fn(usize, &[f64]) -> f64,
    value: AtRest,
) -> Vec<f64> {
    let (rests, none) = (&frame.rests, vec![0.0; variables.len()]);
    let centred = |value: AtRest, k: usize| {
        value(&rests[k]) - rests.iter().map(|rest| value(rest)).sum::<f64>() / rests.len() as f64
    };
    let against = Mat::from_fn(rests.len(), variables.len(), |k, b| {
        centred(&|rest| read(variables[b], rest), k) / frame.scales[variables[b]]
    });
    let values = Mat::from_fn(rests.len(), 1, |k, _| centred(value, k));
    let Some(fitted) = (!variables.is_empty()).then(|| least_squares(&against, &values, 1e-9)).flatten()
    else {
        return none;
    };
    let slopes: Vec<f64> = fitted.iter().zip(variables).map(|(slope, &v)| slope / frame.scales[v]).collect();
    let plane =
        |rest: &[f64]| slopes.iter().zip(variables).map(|(slope, &v)| slope * read(v, rest)).sum::<f64>();
    if spread(frame, &|rest| value(rest) - plane(rest)) < spread(frame, value) / 2.0 { slopes } else { none }
}

fn spread(frame: &Frame, value: AtRest) -> f64 {
    frame
        .rests
        .iter()
        .map(|rest| Interval::point(value(rest)))
        .reduce(Interval::hull)
        .map_or(0.0, Interval::width)
}
