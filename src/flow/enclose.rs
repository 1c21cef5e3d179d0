//! Enclosures of one sampling period, substep by substep; `substep.rs` has the bound for one substep.
//!
//! Several quantities are followed together, as the columns of a matrix: the state less the
//! centre, its derivatives by the start and by the input, the effect of the disturbance, and the
//! kernel's error. The uncertainty that each substep adds is kept apart and carried on by the later
//! substeps' own matrices. So a rotation does not inflate it, as it would a box.

use fearless_simd::Level;

use super::compact::Batch;
use super::enclosure::Segment;
use super::substep::{Departure, Transfer};
use super::{AffineMap, Enclosure, Query, Scheme, Sensitivity, System};
use crate::numeric::{Interval, IntervalMatrix, Matrix, ROUND_UP, rounding};
use crate::problem::Time;

/// The columns. The derivatives by each state, and then by each input, follow these.
const STATE: usize = 0;
const DISTURBANCE: usize = 1;
const NUMERICAL: usize = 2;
const SLOPES: usize = 3;

/// The shortest substep is the period over this.
const TICKS: u32 = 1 << 24;

/// The quantities at one time.
struct Progress {
    first: Vec<Interval>,
    origin: Vec<f64>,
    /// The radius of the box of starts.
    reach: Vec<f64>,
    centre: Vec<f64>,
    /// The nominal derivatives; zero in the columns before `SLOPES`.
    nominal: Matrix,
    /// A bound on how far each quantity is from its nominal value. For the state, that value is
    /// the affine model's.
    error: Matrix,
    /// For each substep so far and each state: a column of the product of the later substeps' matrices,
    /// and then the row of the error that the substep added.
    sources: Vec<f64>,
    needs_slopes: bool,
    is_lipschitz: bool,
    has_input_slopes: bool,
    has_numerical: bool,
    substeps: Vec<Segment>,
}

fn query(states: &[Interval], inputs: &[Interval]) -> Query {
    states.iter().chain(inputs).copied().collect()
}

impl System {
    /// Encloses one period from a box of states under a box of inputs. `None` if the paths may
    /// leave the field's domain or the bounds grow without limit; a smaller box may then do.
    pub fn enclose(&self, states: &[Interval], inputs: &[Interval], substeps: u32) -> Option<Enclosure> {
        self.enclose_each(&[query(states, inputs)], substeps, true).pop()?
    }

    /// Like [`Self::enclose`] but quicker, since it keeps nothing of the path between samples.
    pub fn enclose_end(&self, states: &[Interval], inputs: &[Interval], substeps: u32) -> Option<Enclosure> {
        self.enclose_each(&[query(states, inputs)], substeps, false).pop()?
    }

    /// [`Self::enclose`] or [`Self::enclose_end`] for each query. No result depends on the other queries.
    pub(super) fn enclose_each(
        &self,
        queries: &[Query],
        substeps: u32,
        with_path: bool,
    ) -> Vec<Option<Enclosure>> {
        if queries.is_empty() {
            return Vec::new();
        }
        let n = self.states();
        let any_size = |query: &Query| {
            self.enclose_any_size(
                &query[..n],
                &[&query[n..], &self.disturbances].concat(),
                substeps,
                with_path,
            )
        };
        let batch = Batch { system: self, queries, substeps, with_path };
        let mut enclosures =
            batch.enclose(Level::new()).unwrap_or_else(|| queries.iter().map(any_size).collect());
        let updates = self.updates.iter().flat_map(|updates| updates.enclose_each(queries, 1, false));
        for (enclosure, next) in enclosures.iter_mut().zip(updates) {
            *enclosure = enclosure.take().zip(next).map(|(mut flow, Enclosure { end: next, .. })| {
                for i in (0..n).filter(|&i| self.held[i]) {
                    (flow.end.centre[i], flow.end.remainder[i]) = (next.centre[i], next.remainder[i]);
                    flow.end.linear.row_mut(i).copy_from_slice(next.linear.row(i));
                }
                flow
            });
        }
        enclosures
    }

    /// What `compact` does for a few states. `others` are the boxes of the inputs and the disturbances.
    pub(super) fn enclose_any_size(
        &self,
        states: &[Interval],
        others: &[Interval],
        substeps: u32,
        with_path: bool,
    ) -> Option<Enclosure> {
        let progress = self.follow(states, others, substeps, None, false)?;
        Some(Enclosure {
            end: progress.affine(),
            substeps: if with_path { progress.substeps } else { Vec::new() },
        })
    }

    /// Like [`Self::enclose`], and `None` too if the field has no slope bound along the paths.
    pub fn sensitivity(
        &self,
        states: &[Interval],
        inputs: &[Interval],
        substeps: u32,
        scheme: Option<Scheme>,
    ) -> Option<Sensitivity> {
        let is_map = scheme.is_some() && self.program().is_map;
        let others = [inputs, &self.disturbances].concat();
        let mut progress = self.follow(states, &others, substeps, scheme.filter(|_| !is_map), true)?;
        if let Some(updates) = &self.updates {
            progress.update(&updates.follow(states, &others, 1, None, true)?, &self.held);
        }
        if !progress.is_lipschitz {
            return None;
        }
        let n = self.states();
        let slopes = |first: usize, columns: usize| IntervalMatrix {
            mid: Matrix::from_fn(n, columns, |i, j| progress.nominal[(i, first + j)]),
            radius: Matrix::from_fn(n, columns, |i, j| progress.error[(i, first + j)]),
        };
        let mut numerical = if is_map {
            self.rounding(&[states, inputs].concat())
        } else {
            progress.has_numerical.then(|| progress.error.column(NUMERICAL))
        };
        if let Some(updates) = &self.updates {
            let errors = numerical.zip(updates.rounding(&[states, inputs].concat()));
            numerical = errors
                .map(|(flow, next)| (0..n).map(|i| if self.held[i] { next[i] } else { flow[i] }).collect());
        }
        Some(Sensitivity {
            by_state: slopes(SLOPES, n),
            by_input: progress.has_input_slopes.then(|| slopes(SLOPES + n, self.inputs())),
            spread: progress.error.column(DISTURBANCE),
            numerical,
        })
    }

    /// `others` are the boxes of the inputs and the disturbances.
    fn follow(
        &self,
        states: &[Interval],
        others: &[Interval],
        substeps: u32,
        scheme: Option<Scheme>,
        needs_slopes: bool,
    ) -> Option<Progress> {
        let (n, columns) = (self.states(), SLOPES + self.states() + self.inputs());
        let origin: Vec<f64> = states.iter().map(|side| side.mid()).collect();
        let mut progress = Progress {
            first: states.to_vec(),
            centre: origin.clone(),
            origin,
            reach: states.iter().map(|side| side.radius()).collect(),
            nominal: Matrix::from_fn(n, columns, |i, j| f64::from(j == SLOPES + i)),
            error: Matrix::zero(n, columns),
            sources: Vec::new(),
            needs_slopes,
            is_lipschitz: true,
            has_input_slopes: true,
            has_numerical: scheme.is_some(),
            substeps: Vec::new(),
        };
        let mut scratch = Vec::new();
        match self.time {
            Time::Discrete => self.jump(&mut progress, states, others, &mut scratch)?,
            Time::Continuous => {
                let mut transfer = None;
                for duration in self.schedule(substeps, scheme.map_or(TICKS, |scheme| scheme.steps)) {
                    transfer = Some(self.substep(
                        &mut progress,
                        others,
                        duration,
                        scheme,
                        transfer,
                        &mut scratch,
                    )?);
                }
            }
        }
        let finite = progress.error.is_finite()
            && progress.nominal.is_finite()
            && progress.centre.iter().all(|x| x.is_finite());
        finite.then_some(progress)
    }

    /// The length of each substep: a whole number of the kernel's `steps`. A stiff field
    /// gets short substeps at first, while its fast states settle.
    pub(super) fn schedule(&self, substeps: u32, steps: u32) -> impl Iterator<Item = Interval> {
        let extra = if self.is_affine() { 1 } else { (self.stiffness() / 8.0).clamp(1.0, 4096.0) as u32 };
        let length = |parts: u32| TICKS / parts.next_power_of_two().min(steps).min(TICKS);
        let (shortest, longest) = (length(substeps * extra), length(substeps));
        let mut elapsed = 0;
        std::iter::from_fn(move || {
            let ticks =
                (elapsed < TICKS).then(|| (1 << (elapsed / 2).max(1).ilog2()).clamp(shortest, longest))?;
            elapsed += ticks;
            Some(self.tau.bounds * (f64::from(ticks) / f64::from(TICKS)))
        })
    }

    /// What drives each column over a box of all the variables, but for the kernel's error.
    fn forcing(
        &self,
        progress: &mut Progress,
        area: &[Interval],
        drift: &[Interval],
        values: &[Interval],
        scratch: &mut Vec<Interval>,
    ) -> IntervalMatrix {
        let (n, m) = (self.states(), self.inputs());
        let slopes = self.over(&self.forcings, area, scratch);
        progress.has_input_slopes &= slopes[..n * m].iter().all(|slope| slope.is_defined())
            && !self.meets_jump(area, n..n + m, scratch);
        let is_pushed_over = self.meets_jump(area, n + m..area.len(), scratch);
        let disturbance = |i: usize| {
            let terms = self
                .disturbances
                .iter()
                .enumerate()
                .map(|(k, range)| slopes[n * (m + k) + i].magnitude() * range.radius());
            // Where the slope has no bound it is NaN, and `min` takes the other.
            let by_slopes = if is_pushed_over { f64::NAN } else { terms.sum() };
            Interval::around(0.0, by_slopes.min(values[i].width()) * ROUND_UP)
        };
        IntervalMatrix::from_fn(n, SLOPES + n + m, |i, j| match j {
            STATE => drift[i],
            DISTURBANCE => disturbance(i),
            _ if j >= SLOPES + n && progress.has_input_slopes => slopes[n * (j - SLOPES - n) + i],
            _ => Interval::ZERO,
        })
    }

    /// A period of discrete time, by the mean value theorem.
    fn jump(
        &self,
        progress: &mut Progress,
        states: &[Interval],
        others: &[Interval],
        scratch: &mut Vec<Interval>,
    ) -> Option<()> {
        let n = self.states();
        let centre: Vec<Interval> = progress.centre.iter().map(|&y| Interval::point(y)).collect();
        let area = [states, others].concat();
        let at_centre = self.over_branches(&[&centre, others].concat(), &area, scratch);
        let field = self.linearise(&area, &at_centre, progress.needs_slopes, scratch)?;
        let forcing = self.forcing(progress, &area, &field.drift, &field.values, scratch);
        let mut error = forcing.radius.clone();
        error.add_product(&field.jacobian.radius, f64::abs, &progress.sizes());
        progress.error = error.map(|x| x * ROUND_UP);
        progress.nominal = &(&field.jacobian.mid * &progress.nominal) + &forcing.mid;
        progress.centre = (0..n).map(|i| std::mem::take(&mut progress.nominal[(i, STATE)])).collect();
        progress.is_lipschitz = field.is_lipschitz;
        Some(())
    }

    fn substep(
        &self,
        progress: &mut Progress,
        others: &[Interval],
        duration: Interval,
        scheme: Option<Scheme>,
        last: Option<Transfer>,
        scratch: &mut Vec<Interval>,
    ) -> Option<Transfer> {
        let n = self.states();
        let sizes = progress.sizes();
        let no_margin = vec![0.0; n];
        let margin = scheme.map_or(&no_margin[..], |scheme| scheme.tolerance);
        let departure = Departure {
            first: &progress.first,
            centre: &progress.centre,
            radius: &sizes.column(STATE),
            others,
            margin,
            duration,
            needs_slopes: progress.needs_slopes,
        };
        let tube = self.tube(&departure, last.as_ref(), scratch)?;
        let transfer = match last {
            Some(last) if last.serves(&tube.field.jacobian, duration) => last,
            _ => Transfer::new(&tube.field.jacobian, duration, &self.scale, tube.majorant)?,
        };
        let mut forcing = self.forcing(progress, &tube.area, &tube.field.drift, &tube.field.values, scratch);
        if let Some(scheme) = scheme.filter(|_| progress.has_numerical) {
            let so_far = sizes.column(NUMERICAL);
            let defect = self.defect(
                &tube.area[..n + self.inputs()],
                &tube.field.jacobian,
                &transfer.majorant,
                &so_far,
                scheme,
            );
            progress.has_numerical = defect.is_some();
            for (i, rate) in defect.into_iter().flatten().enumerate() {
                forcing.radius[(i, NUMERICAL)] = rate;
            }
        }
        progress.is_lipschitz &= tube.field.is_lipschitz;
        progress.substeps.push(Segment { start: progress.affine(), tube: tube.paths, duration: duration.hi });
        progress.advance(&transfer, &sizes, &forcing);
        Some(transfer)
    }
}

impl Progress {
    /// At the end of the period, the states that were `held` take their values from `next`.
    fn update(&mut self, next: &Self, held: &[bool]) {
        for i in (0..held.len()).filter(|&i| held[i]) {
            self.centre[i] = next.centre[i];
            self.nominal.row_mut(i).copy_from_slice(next.nominal.row(i));
            self.error.row_mut(i).copy_from_slice(next.error.row(i));
        }
        self.is_lipschitz &= next.is_lipschitz;
        self.has_input_slopes &= next.has_input_slopes;
    }

    fn linear(&self) -> Matrix {
        let n = self.centre.len();
        Matrix::from_fn(n, n, |i, j| self.nominal[(i, SLOPES + j)])
    }

    fn affine(&self) -> AffineMap {
        AffineMap {
            origin: self.origin.clone(),
            centre: self.centre.clone(),
            linear: self.linear(),
            remainder: self.error.column(STATE),
        }
    }

    /// A bound on the absolute value of each quantity.
    fn sizes(&self) -> Matrix {
        let mut sizes = &self.nominal.abs() + &self.error;
        for (i, reach) in self.linear().abs().apply(&self.reach).into_iter().enumerate() {
            sizes[(i, STATE)] += reach;
        }
        sizes.map(|x| x * ROUND_UP)
    }

    /// The rounding of each product with `transfer.step` is in proportion to `sizes`, and
    /// `transfer.by_start` counts it.
    fn advance(&mut self, transfer: &Transfer, sizes: &Matrix, forcing: &IntervalMatrix) {
        let n = self.centre.len();
        let mut added = &transfer.by_start * sizes;
        added.add_product(&transfer.by_forcing, f64::abs, &forcing.mid.abs());
        added.add_product(&transfer.by_radius, f64::abs, &forcing.radius);
        self.nominal = &(&transfer.step * &self.nominal) + &(&transfer.integral * &forcing.mid);
        for i in 0..n {
            self.centre[i] += std::mem::take(&mut self.nominal[(i, STATE)]);
            added[(i, STATE)] += rounding(0) * self.centre[i].abs();
        }
        let mut error = added.clone();
        let mut turned = vec![0.0; n];
        for source in self.sources.chunks_exact_mut(n + added.columns()) {
            let (column, row) = source.split_at_mut(n);
            for (i, entry) in turned.iter_mut().enumerate() {
                *entry = transfer.step.row(i).iter().zip(&*column).map(|(a, b)| a * b).sum();
            }
            for (i, (old, &entry)) in column.iter_mut().zip(&turned).enumerate() {
                *old = entry;
                error.row_mut(i).iter_mut().zip(&*row).for_each(|(sum, x)| *sum += entry.abs() * x);
            }
        }
        self.error = error.map(|x| x * ROUND_UP);
        for j in 0..n {
            self.sources.extend((0..n).map(|i| f64::from(i == j)).chain(added.row(j).iter().copied()));
        }
    }
}
