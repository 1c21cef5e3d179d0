//! The quantities that a law must keep within bounds, and the room that each has.

use super::frame::{Frame, value};
use super::sampled::Rows;
use crate::check::affine::walled;
use crate::machine::affine::{Excursion, Limit};
use crate::numeric::Interval;

#[derive(Clone, Debug)]
pub struct Gauge {
    /// `None` for a variable that is only watched because a function bends with it.
    pub limit: Option<Limit>,
    pub subject: Subject,
    /// Its value in its own units, as a row of the sampled system.
    pub row: Vec<f64>,
    /// The ends of what is allowed. Either may be infinite.
    pub least: f64,
    pub most: f64,
    /// For each end: whether the plant itself keeps to it, and whether a lead-in may begin on it.
    /// The second is left to the proof.
    pub is_walled: [bool; 2],
    pub is_met_at_start: [bool; 2],
    /// The values that no law avoids: those at rest, and with no lead-in those at the start.
    pub unavoidable: Interval,
    /// How large a deviation is large.
    pub size: f64,
    /// The first sample at which its limit applies, unless any will do.
    pub from: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Error,
    Variable(usize),
    Function(usize),
}

/// Those with a limit come in the checker's order.
pub fn gauges(rows: Rows, has_lead_in: bool) -> Vec<Gauge> {
    let Rows { frame, linear, .. } = rows;
    let (system, problem) = (frame.system, &frame.system.problem);
    let (mut gauges, unavoidable) = (Vec::new(), unavoidable(frame, has_lead_in));
    let (walls, (is_walled, is_met_at_start)) = (walled(system, &frame.ranges).0, ([false; 2], [false; 2]));
    for (k, (state, &curve)) in system.tracked().into_iter().zip(&system.curves).enumerate() {
        let row =
            rows.of_variable(state).iter().zip(rows.of_variable(curve)).map(|(x, curve)| x - curve).collect();
        let epsilon = problem.params.epsilon[k];
        let (least, most, size) = (-epsilon, epsilon, epsilon.min(frame.scales[state]));
        gauges.push(Gauge {
            limit: Some(Limit::Error(k)),
            subject: Subject::Error,
            row,
            least,
            most,
            is_walled,
            is_met_at_start,
            unavoidable: Interval::ZERO,
            size,
            from: Some(0),
        });
    }

    let variable = |v: usize, limited: Option<(Limit, Interval)>| {
        let (least, most) =
            limited.map_or((f64::NEG_INFINITY, f64::INFINITY), |(_, range)| (range.lo, range.hi));
        let (limit, row) = (limited.map(|(limit, _)| limit), rows.of_variable(v));
        let (is_walled, is_met_at_start) = if v < frame.physical() {
            let start = system.init[v].grown(2.0 * problem.states[v].noise + 0.01 * frame.scales[v]);
            (walls[v], [start.lo <= least, start.hi >= most].map(|is_met| is_met && has_lead_in))
        } else {
            (is_walled, [has_lead_in && system.inputs.contains(&v); 2])
        };
        Gauge {
            limit,
            subject: Subject::Variable(v),
            row,
            least,
            most,
            is_walled,
            is_met_at_start,
            unavoidable: unavoidable[v],
            size: frame.scales[v],
            from: Some(0),
        }
    };
    gauges.extend((0..frame.physical()).map(|i| variable(i, Some((Limit::State(i), frame.ranges[i])))));
    gauges.extend(
        system.inputs.clone().enumerate().map(|(j, v)| variable(v, Some((Limit::Input(j), frame.ranges[v])))),
    );
    for curve in frame.plant()..system.states() {
        let narrowed = system.curves.iter().position(|&other| other == curve).and_then(|k| {
            let tracked = &problem.tracking()?.states[k];
            (tracked.range != problem.states[tracked.state].range)
                .then(|| (Limit::Curve(k), tracked.range.outer()))
        });
        gauges.extend((narrowed.is_some() || system.bends_with(curve)).then(|| variable(curve, narrowed)));
    }

    for constraint in &system.constraints {
        let (f, row) = (constraint.function, rows.of_function(constraint.function));
        let at_rest = frame.rests.iter().map(|rest| Interval::point(value(system, f, rest)));
        let mut unavoidable = at_rest.reduce(Interval::hull).unwrap_or(Interval::ZERO);
        if matches!(constraint.limit, Limit::Always(_)) {
            let slopes = linear.slopes.row(f);
            let at_start =
                (0..frame.physical()).map(|i| (system.init[i] - Interval::point(frame.point[i])) * slopes[i]);
            unavoidable = unavoidable
                .hull(at_start.fold(Interval::point(value(system, f, &frame.point)), |sum, x| sum + x));
        }
        let (least, most, middle) = (constraint.lo, constraint.hi, unavoidable.mid());
        let room = if (most - least).is_finite() {
            (most - least) / 2.0
        } else {
            (most - middle).min(middle - least)
        };
        let size = if room > 0.0 { room } else { frame.spread(f) };
        gauges.push(Gauge {
            limit: Some(constraint.limit),
            subject: Subject::Function(f),
            row,
            least,
            most,
            is_walled,
            is_met_at_start,
            unavoidable,
            size,
            from: constraint.from,
        });
    }
    gauges
}

/// The box of all variables that holds every equilibrium, and `init` too unless `at_rest` is set.
pub fn unavoidable(frame: &Frame, at_rest: bool) -> Vec<Interval> {
    let system = frame.system;
    let side = |v: usize| {
        let first = match v {
            _ if v >= system.inputs.end => frame.ranges[v],
            _ if at_rest || v >= system.states() || system.is_rate(v) => Interval::point(frame.point[v]),
            _ => system.init[system.plant_state(v)],
        };
        frame.rests.iter().fold(first, |side, rest| side.hull(Interval::point(rest[v])))
    };
    (0..system.variables()).map(side).collect()
}

impl Gauge {
    /// The shares of the room below and above that a range takes up. Past 1, it breaks the limit.
    pub fn shares(&self, reached: Interval) -> [f64; 2] {
        let share = |end: f64, unavoidable: f64, reached: f64| {
            let room = (end - unavoidable).max(0.01 * self.size);
            if end.is_finite() { (1.0 + (reached - end) / room).max(0.0) } else { 0.0 }
        };
        if reached.is_defined() {
            let (least, most) = self.ends();
            [share(-least, -self.unavoidable.lo, -reached.lo), share(most, self.unavoidable.hi, reached.hi)]
        } else {
            [f64::INFINITY; 2]
        }
    }

    /// The ends that a law must keep it within.
    pub fn ends(&self) -> (f64, f64) {
        let [low, high] = self.is_walled;
        (if low { f64::NEG_INFINITY } else { self.least }, if high { f64::INFINITY } else { self.most })
    }

    pub fn is_at_an_end(&self) -> bool {
        self.is_walled.contains(&true) || self.is_met_at_start.contains(&true)
    }

    pub fn excursion(&self, limit: Limit, reached: Interval) -> Excursion {
        let [low, high] = self.is_walled;
        let reached = Interval::new(
            if low { reached.lo.max(self.least) } else { reached.lo },
            if high { reached.hi.min(self.most) } else { reached.hi },
        );
        Excursion { limit, reached, least: self.least, most: self.most }
    }

    pub fn is_for_later(&self) -> bool {
        matches!(self.limit, Some(Limit::Settle(_)))
    }
}
