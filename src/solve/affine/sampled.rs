//! The linearised system from sample to sample, in the frame's units.

use super::algebra::{Mat, block, from_rows, identity, log_radius, selector};
use super::frame::Frame;
use super::schedule::Plan;
use crate::check::affine::Period;
use crate::machine::affine::Linearisation;
use crate::numeric::Interval;
use crate::problem::Measured;

/// Its rows are over the deviations `[states | inputs | signals | constants | bends | 1]`, each divided
/// by its scale. A state that never changes is read from the constants, and a bend is a schedule's value.
pub struct Sampled {
    pub next: Mat,
    /// Each measurement less its centre, divided by its own scale. These read only the states.
    pub measured: Mat,
    pub centres: Vec<f64>,
    pub measured_scales: Vec<f64>,
    /// A column for each thing that pushes the states during a period.
    pub pushes: Mat,
    pub push_kinds: Vec<Push>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Push {
    /// The column is the effect of one at the end of its range.
    Disturbance,
    /// Of a signal's motion during the period.
    Drift,
    /// Of a unit of this function's remainder.
    Remainder(usize),
}

impl Sampled {
    pub fn new(rows: Rows, period: &Period) -> Self {
        let Rows { frame, linear, .. } = rows;
        let (system, scales) = (frame.system, &frame.scales);
        let (n, width) = (system.states(), rows.width());
        // The effect at the next sample of a unit that is added to each equation.
        let mut effect = identity(n);
        if let Some(integral) = period.integrals.last() {
            for (row, &i) in period.flowing.iter().enumerate() {
                period
                    .flowing
                    .iter()
                    .enumerate()
                    .for_each(|(column, &j)| effect[(i, j)] = integral.mid[(row, column)]);
            }
        }
        let effect = Mat::from_fn(n, n, |i, j| effect[(i, j)] / scales[i]);

        let mut equations = from_rows(&(0..n).map(|i| rows.of_function(i)).collect::<Vec<_>>(), width);
        (0..n).filter(|&i| system.is_sampled(i)).for_each(|i| equations[(i, width - 1)] -= linear.point[i]);
        let mut next = &effect * equations;
        period.flowing.iter().for_each(|&i| next[(i, rows.column(i))] += 1.0);

        let (mut columns, mut push_kinds) = (Vec::<Vec<f64>>::new(), Vec::new());
        let through = |v: usize, size: f64, states: usize| {
            (0..n).map(|i| if i < states { linear.slopes[(i, v)] * size } else { 0.0 }).collect()
        };
        for v in system.disturbances.clone() {
            columns.push(through(v, frame.ranges[v].width() / 2.0, n));
            push_kinds.push(Push::Disturbance);
        }
        for (v, signal) in system.signals.clone().zip(&system.problem.signals) {
            if let Some(slew) = signal.slew.filter(|_| !period.flowing.is_empty()) {
                columns.push(through(v, slew.value * system.tau.value, frame.plant()));
                push_kinds.push(Push::Drift);
            }
        }
        for f in (0..n).filter(|&f| !system.functions[f].bent().is_empty()) {
            columns.push((0..n).map(|i| f64::from(i == f)).collect());
            push_kinds.push(Push::Remainder(f));
        }

        let (mut measured, mut centres, mut measured_scales) = (Vec::new(), Vec::new(), Vec::new());
        for &entry in &system.problem.measured {
            let mut row = match entry {
                Measured::State(i) => rows.of_variable(i),
                Measured::Sensor(k) => rows.of_function(n + k),
            };
            system.constants.iter().for_each(|&i| row.swap(i, rows.column(i)));
            let size = Some(row[..n].iter().map(|x| x * x).sum::<f64>().sqrt())
                .filter(|size| size.is_normal())
                .unwrap_or(1.0);
            measured.push(row[..n].iter().map(|x| x / size).collect());
            centres.push(row[width - 1]);
            measured_scales.push(size);
        }
        let pushes = effect * from_rows(&columns, n).transpose();
        Self { next, measured: from_rows(&measured, n), centres, measured_scales, pushes, push_kinds }
    }

    /// How what drives the plant moves on, while the signals stand: `[curves | signals ... | 1]`.
    pub fn exosystem(&self, frame: &Frame) -> Mat {
        let (width, curves) = (self.next.ncols(), frame.plant()..frame.system.states());
        let held = selector(frame.system.signals.start..width, width);
        drivers(frame, &super::algebra::stack(&[&block(&self.next, curves, 0..width), &held]))
    }

    /// The samples in a time constant of the slowest curve. Not positive if a curve does not settle.
    pub fn curve_time(&self, frame: &Frame) -> f64 {
        let curves = frame.plant()..frame.system.states();
        let decay = -log_radius(&block(&self.next, curves.clone(), curves));
        if decay > 1e-8 { (1.0 / decay).max(1.0) } else { 0.0 }
    }
}

/// The columns of some rows that belong to `[curves | signals ... | 1]`.
pub fn drivers(frame: &Frame, rows: &Mat) -> Mat {
    let system = frame.system;
    rows.select_columns(
        &(frame.plant()..system.states()).chain(system.signals.start..rows.ncols()).collect::<Vec<_>>(),
    )
}

/// Makes rows of the sampled system.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub frame: &'a Frame<'a>,
    pub linear: &'a Linearisation,
    pub remainders: &'a [Interval],
    pub plans: &'a [Plan],
    pub bend_scales: &'a [f64],
}

impl Rows<'_> {
    fn width(self) -> usize {
        self.frame.system.signals.end + self.frame.system.constants.len() + self.plans.len() + 1
    }

    fn column(self, variable: usize) -> usize {
        let system = self.frame.system;
        system.constants.binary_search(&variable).map_or(variable, |place| system.signals.end + place)
    }

    /// In its own units, with the disturbances and its remainder at their middles.
    pub fn of_function(self, function: usize) -> Vec<f64> {
        let mut row = vec![0.0; self.width() - self.plans.len() - 1];
        (0..self.frame.system.signals.end)
            .for_each(|v| row[self.column(v)] = self.linear.slopes[(function, v)] * self.frame.scales[v]);
        row.extend(
            self.plans
                .iter()
                .zip(self.bend_scales)
                .map(|(plan, &scale)| if plan.function == function { scale } else { 0.0 }),
        );
        row.push(self.remainders[function].mid());
        row
    }

    /// In its own units.
    pub fn of_variable(self, variable: usize) -> Vec<f64> {
        let slopes = (0..self.width() - 1)
            .map(|column| if column == self.column(variable) { self.frame.scales[variable] } else { 0.0 });
        slopes.chain([self.frame.point[variable]]).collect()
    }
}
