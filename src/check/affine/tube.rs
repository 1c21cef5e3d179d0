//! The states that a loop can be in at one sample, as a zonotope. It carries runs through the stages
//! of a lead-in, each of which has a linearisation of its own.

use std::ops::Range;

use super::closed_loop::ClosedLoop;
use super::form::{Basis, Form, Split};
use super::peaks::Start;
use crate::numeric::{Interval, ROUND_UP};

/// Past this many generators, the least of them are replaced by a box.
const MOST_GENERATORS: usize = 1200;

/// Holds `centre + generators · e`, for every `e` with entries from -1 to 1. The first
/// entries of `e` stand for the unknown constants, at every sample.
#[derive(Clone, Debug)]
pub struct Tube {
    centre: Vec<f64>,
    /// A row for each state.
    generators: Vec<Vec<f64>>,
    /// The samples since the start.
    pub elapsed: u64,
}

impl Tube {
    pub fn new(Start { basis, states, .. }: &Start, constants: usize) -> Self {
        let splits: Vec<Split> = states.iter().map(|form| Split::new(form, basis, 1, 0)).collect();
        let mut tube =
            Self { centre: Vec::new(), generators: Vec::new(), elapsed: 0 }.mapped(&splits, basis, &(0..0));
        tube.generators.iter_mut().for_each(|row| drop(row.splice(..0, vec![0.0; constants])));
        tube
    }

    pub fn as_start(&self) -> Start {
        let basis = Basis { sizes: vec![1.0; 1 + self.count()] };
        let form = |(&centre, row): (&f64, &Vec<f64>)| {
            std::iter::once(centre).chain(row.iter().copied()).map(Interval::point).collect()
        };
        Start {
            basis,
            states: self.centre.iter().zip(&self.generators).map(form).collect(),
            has_constants: true,
        }
    }

    /// The range of each of a loop's outputs over so many samples, and the tube after them. It holds
    /// if the outputs keep to the loop's region.
    pub fn followed(&self, closed: &ClosedLoop, samples: u32) -> (Vec<Interval>, Self) {
        let split = |forms: &[Form]| -> Vec<Split> {
            forms.iter().map(|form| Split::new(form, &closed.basis, self.centre.len() + 1, 0)).collect()
        };
        let (next, outputs) = (split(&closed.next), split(&closed.outputs));
        let scales = &closed.basis.sizes[1..=self.centre.len()];
        let (mut tube, mut ranges) = (self.clone(), Vec::<Interval>::new());
        for _ in 0..samples {
            crate::progress::checkpoint();
            let now = outputs.iter().map(|output| {
                let (centre, row) = tube.image(output, &closed.basis, &closed.constants);
                Interval::around(
                    centre,
                    (row.iter().map(|x| x.abs()).sum::<f64>() + output.slack + UNDERFLOW) * ROUND_UP,
                )
            });
            ranges = now
                .enumerate()
                .map(|(k, now)| ranges.get(k).map_or(now, |before| before.hull(now)))
                .collect();
            tube =
                tube.mapped(&next, &closed.basis, &closed.constants).reduced(scales, closed.constants.len());
        }
        (ranges, Self { elapsed: self.elapsed + u64::from(samples), ..tube })
    }

    /// Only its centre. That holds next to no run, and serves the search as a best case.
    pub fn collapsed(&self, constants: usize) -> Self {
        Self { generators: vec![vec![0.0; constants]; self.centre.len()], ..self.clone() }
    }

    pub fn range(&self, state: usize) -> Interval {
        Interval::around(
            self.centre[state],
            self.generators[state].iter().map(|x| x.abs()).sum::<f64>() * ROUND_UP,
        )
    }

    fn count(&self) -> usize {
        self.generators.first().map_or(0, Vec::len)
    }

    /// The columns of the basis after the state become new generators, but for the `constants`.
    fn image(&self, form: &Split, basis: &Basis, constants: &Range<usize>) -> (f64, Vec<f64>) {
        let (states, old) = (self.centre.len(), self.count());
        let (mut centre, mut row) = (0.0, vec![0.0; old + basis.sizes.len() - 1 - states]);
        for &(column, coefficient) in &form.terms {
            if column == 0 {
                centre += coefficient;
            } else if column <= states {
                centre += coefficient * self.centre[column - 1];
                row.iter_mut().zip(&self.generators[column - 1]).for_each(|(sum, x)| *sum += coefficient * x);
            } else if constants.contains(&column) {
                row[column - constants.start] += coefficient * basis.sizes[column];
            } else {
                row[old + column - 1 - states] = coefficient * basis.sizes[column];
            }
        }
        (centre, row)
    }

    fn mapped(&self, forms: &[Split], basis: &Basis, constants: &Range<usize>) -> Self {
        let (centre, generators) = forms.iter().map(|form| self.image(form, basis, constants)).unzip();
        Self { centre, generators, elapsed: self.elapsed }
            .with_box(&forms.iter().map(|form| form.slack + UNDERFLOW).collect::<Vec<f64>>())
    }

    fn with_box(mut self, radii: &[f64]) -> Self {
        for (i, row) in self.generators.iter_mut().enumerate() {
            row.extend(radii.iter().enumerate().map(|(j, &radius)| if i == j { radius } else { 0.0 }));
        }
        self
    }

    /// Any choice of the generators to keep is sound, if those of the constants keep their places.
    fn reduced(mut self, scales: &[f64], constants: usize) -> Self {
        if self.count() <= MOST_GENERATORS {
            return self;
        }
        let mut sizes = vec![0.0; self.count()];
        for (row, scale) in self.generators.iter().zip(scales) {
            sizes.iter_mut().zip(row).for_each(|(size, x)| *size += x.abs() / scale);
        }
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order[constants..].sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        let (kept, dropped) = order.split_at(constants.max(MOST_GENERATORS * 3 / 4));
        let mut radii = Vec::new();
        for row in &mut self.generators {
            radii.push(dropped.iter().map(|&k| row[k].abs()).sum::<f64>() * ROUND_UP);
            *row = kept.iter().map(|&k| row[k]).collect();
        }
        self.with_box(&radii)
    }
}

/// Covers all the products of one row that underflow.
const UNDERFLOW: f64 = 1e-100;
