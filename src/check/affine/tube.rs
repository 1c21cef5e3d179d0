//! The states that a loop can be in at one sample, as a zonotope. It carries runs through the stages
//! of a lead-in, each of which has a linearisation of its own.

use std::ops::Range;

use super::closed_loop::ClosedLoop;
use super::form::{Basis, Form, Split};
use super::peaks::Start;
use crate::numeric::{Interval, ROUND_UP, rounding};

/// Past this many generators, the least of them are merged into the others.
const MOST_GENERATORS: usize = 600;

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

    /// Each generator that goes is a multiple of one that stays, which is lengthened by as much, plus a
    /// rest that goes into a box. Any choice of them is sound, if those of the constants stay as they are.
    fn reduced(mut self, scales: &[f64], constants: usize) -> Self {
        if self.count() <= MOST_GENERATORS {
            return self;
        }
        let scaled =
            |k: usize| self.generators.iter().zip(scales).map(|(row, scale)| row[k] / scale).collect();
        let scaled: Vec<Vec<f64>> = (0..self.count()).map(scaled).collect();
        let sizes: Vec<f64> = scaled.iter().map(|own| dot(own, own)).collect();
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order[constants..].sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        let (kept, dropped) = order.split_at(constants.max(MOST_GENERATORS * 2 / 3));

        // The one that stays and is most nearly parallel, and the multiple of it.
        let nearest = |&gone: &usize| {
            let products = kept[constants..].iter().map(|&k| (k, dot(&scaled[gone], &scaled[k])));
            let (k, product) =
                products.max_by(|a, b| (a.1 * a.1 * sizes[b.0]).total_cmp(&(b.1 * b.1 * sizes[a.0])))?;
            let multiple = product / sizes[k];
            (multiple.is_normal() && multiple * product > PARALLEL * sizes[gone]).then_some((k, multiple))
        };
        let merges: Vec<(usize, f64)> =
            dropped.iter().map(|gone| nearest(gone).unwrap_or((*gone, 0.0))).collect();
        let mut lengths = vec![1.0; sizes.len()];
        merges.iter().for_each(|&(k, multiple)| lengths[k] += multiple.abs());

        let mut radii = Vec::new();
        for row in &mut self.generators {
            let rests = dropped
                .iter()
                .zip(&merges)
                .map(|(&gone, &(k, multiple))| (row[gone] - multiple * row[k]).abs());
            let traffic = row.iter().zip(&lengths).map(|(x, length)| x.abs() * length).sum::<f64>();
            radii.push((rests.sum::<f64>() + 2.0 * rounding(row.len()) * traffic + UNDERFLOW) * ROUND_UP);
            *row = kept.iter().map(|&k| row[k] * lengths[k]).collect();
        }
        self.with_box(&radii)
    }
}

/// Two generators are merged if the square of the cosine of their angle is above this.
const PARALLEL: f64 = 0.5;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Covers all the products of one row that underflow.
const UNDERFLOW: f64 = 1e-100;

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::{MOST_GENERATORS, Tube, dot};
    use crate::testing::between;

    #[test]
    fn a_reduced_tube_holds_the_whole_one_in_every_direction_and_keeps_its_constants() {
        let mut random = Rng::with_seed(18);
        // A spiral that dies out, as the history of a push does, among some scatter.
        let entry = |(i, k): (usize, usize)| {
            let age = k as f64 / 200.0;
            (age + i as f64).sin() * (-age).exp() + 1e-4 * between(&mut random, -1.0, 1.0)
        };
        let count = MOST_GENERATORS + 50;
        let entries: Vec<f64> = (0..4).flat_map(|i| (0..count).map(move |k| (i, k))).map(entry).collect();
        let whole = Tube {
            centre: vec![0.0; 4],
            generators: entries.chunks(count).map(<[f64]>::to_vec).collect(),
            elapsed: 0,
        };
        let reduced = whole.clone().reduced(&[1.0; 4], 2);
        assert!(reduced.count() < MOST_GENERATORS);
        assert!(whole.generators.iter().zip(&reduced.generators).all(|(old, new)| old[..2] == new[..2]));
        for _ in 0..200 {
            let direction: Vec<f64> = (0..4).map(|_| between(&mut random, -1.0, 1.0)).collect();
            let support = |tube: &Tube| {
                let along = |k: usize| {
                    dot(&direction, &tube.generators.iter().map(|row| row[k]).collect::<Vec<f64>>())
                };
                (2..tube.count()).map(|k| along(k).abs()).sum::<f64>()
            };
            // A box around all that goes would add up to 12 for a unit of the direction.
            let added =
                (support(&reduced) - support(&whole)) / direction.iter().map(|x| x.abs()).sum::<f64>();
            assert!((0.0..9.0).contains(&added), "{added}");
        }
    }
}
