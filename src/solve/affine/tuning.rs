//! The search for the knobs of one structure of law.

use super::Loss;
use super::closed_loop::Loop;
use super::cost::{Yielding, cost};
use super::descent::Trial;
use super::design::{Design, Knobs, Structure, design};
use super::estimate::{Caution, Estimate, ROUNDS, estimate};
use super::fit::Samples;
use super::frame::Frame;
use super::gauge::{Gauge, Subject, unavoidable};
use super::setting::{Fitting, Setting};
use crate::machine::affine::{Excursion, Limit};
use crate::numeric::Interval;

/// A loop of more states than this gets fewer steps of descent, since each takes longer.
const LARGE_LOOP: f64 = 60.0;

pub struct Tuning<'a> {
    pub setting: Setting<'a>,
    pub caution: Caution,
    knobs: Knobs,
    values: Vec<f64>,
    yielding: Option<Yielding<'a>>,
}

/// The law that the knobs now give.
pub struct Candidate {
    pub design: Design,
    pub closed: Loop,
    pub estimate: Estimate,
    pub cost: f64,
    /// The largest share of its room that any limit takes.
    pub share: f64,
}

impl<'a> Tuning<'a> {
    pub fn new(
        frame: &'a Frame,
        samples: &'a Samples,
        structure: &Structure,
        yielding: Option<Yielding<'a>>,
    ) -> Result<Self, Loss> {
        let side = |(v, side): (usize, Interval)| {
            let grown = side.grown(0.05 * frame.scales[v]).tightened(frame.ranges[v]);
            if grown.is_defined() { grown } else { frame.ranges[v] }
        };
        let [area, reach] = [structure.lead_in, false].map(|at_rest| {
            unavoidable(frame, at_rest).into_iter().enumerate().map(side).collect::<Vec<Interval>>()
        });
        let setting = Setting::new(
            frame,
            samples,
            Fitting { area, reach, plans: structure.plans.clone(), has_lead_in: structure.lead_in },
        )?;
        let knobs = Knobs::new(&setting, structure);
        let caution = Caution {
            strides: 8,
            rounds: ROUNDS,
            horizon: f64::INFINITY,
            remainders: 1.03,
            shifts: vec![[0.0; 2]; setting.gauges.len()],
            simulates: false,
            straddling: 0.0,
        };
        let mut tuning = Self { values: vec![0.0; knobs.count()], setting, caution, knobs, yielding };
        design(&tuning.setting, &tuning.knobs, &tuning.values)?;
        // Some modes are slow whatever the law.
        let usual = tuning.candidate().map_or(0.0, |candidate| candidate.estimate.manners.duration);
        tuning.caution.horizon = (200.0 * tuning.setting.pace).max(4.0 * usual);
        Ok(tuning)
    }

    pub fn candidate(&self) -> Option<Candidate> {
        self.candidate_at(&self.values)
    }

    fn candidate_at(&self, values: &[f64]) -> Option<Candidate> {
        let design = design(&self.setting, &self.knobs, values).ok()?;
        let closed = Loop::new(&self.setting, &design);
        let estimate = estimate(&self.setting, &design, &closed, &self.caution)?;
        let binds =
            |limit: Option<Limit>| !limit.zip(self.yielding).is_some_and(|(limit, yielding)| yielding(limit));
        let gauges =
            self.setting.gauges.iter().zip(&estimate.reached).filter(|(gauge, _)| binds(gauge.limit));
        let share = gauges.flat_map(|(gauge, &reached)| gauge.shares(reached)).fold(0.0, f64::max);
        Some(Candidate {
            cost: cost(&self.setting, &estimate, self.yielding),
            design,
            closed,
            estimate,
            share,
        })
    }

    fn cost(&self, values: &[f64]) -> f64 {
        // Of laws that are alike, take the one nearest the usual.
        let oddness = values.iter().map(|value| value * value).sum::<f64>();
        self.candidate_at(values).map_or(f64::INFINITY, |candidate| candidate.cost + 1e-3 * oddness)
    }

    fn gauges(&self, is_wanted: impl Fn(Subject) -> bool) -> Vec<usize> {
        let gauges = self.knobs.gauges.clone().zip(&self.setting.gauges);
        gauges.filter(|(_, gauge)| is_wanted(gauge.subject)).map(|(knob, _)| knob).collect()
    }

    /// Turns knobs of a kind together, over a wide range and then a narrow one.
    pub fn scan(&mut self) {
        let (system, knobs) = (self.setting.frame.system, &self.knobs);
        let inputs =
            self.gauges(|subject| matches!(subject, Subject::Variable(v) if system.inputs.contains(&v)));
        let states =
            self.gauges(|subject| matches!(subject, Subject::Variable(v) if v < system.inputs.start));
        let clauses = self.gauges(|subject| matches!(subject, Subject::Function(_)));
        let effort = [&inputs[..], &clauses, &states].concat();
        let groups = [
            knobs.noises.clone().collect(),
            effort,
            inputs,
            states,
            clauses,
            knobs.integrators.clone().collect(),
            knobs.unwinding.clone().collect(),
        ];

        let cost = |values: &[f64]| self.cost(values);
        let mut trial = Trial::new(self.values.clone(), &cost);
        let wide = if self.caution.simulates {
            &[-6.0, -3.0, 3.0, 6.0][..]
        } else {
            &[-9.0, -6.0, -3.0, 3.0, 6.0, 9.0]
        };
        for amounts in [wide, &[-4.0, -1.5, 1.5, 4.0]] {
            trial = groups.iter().fold(trial, |trial, group| trial.scanned(group, amounts, &cost));
        }
        let fed = knobs
            .feed_forward
            .clone()
            .filter(|_| !system.curves.is_empty())
            .chain(knobs.lookahead.clone())
            .chain(knobs.backstepping.clone());
        self.values = fed.fold(trial, |trial, knob| trial.scanned(&[knob], &[2.0, 5.0], &cost)).values;
    }

    /// Tunes against remainders that feed on the law's own swings only a little, and then more.
    pub fn approach(&mut self) {
        for rounds in [1, 2, 4] {
            self.caution.rounds = rounds;
            if rounds == 1 {
                self.scan();
            }
            self.descend(12);
            self.refit();
        }
        self.caution.rounds = ROUNDS;
    }

    /// Descends along the weights.
    pub fn descend(&mut self, steps: usize) {
        self.descend_along(&self.weights(), steps);
    }

    /// Descends along the gains themselves too.
    pub fn polish(&mut self, steps: usize) {
        // With no integrator to take it out, a trim would leave an offset.
        let must_rest_on_curve =
            self.knobs.integrators.is_empty() && !self.setting.frame.system.curves.is_empty();
        let gains = self.knobs.gains.start..if must_rest_on_curve {
            self.knobs.gains.end
        } else {
            self.knobs.trims.end
        };
        let knobs: Vec<usize> = self.weights().into_iter().chain(gains).collect();
        self.descend_along(&knobs, (steps * 30 / knobs.len()).min(steps));
    }

    /// The knobs that have an effect, short of the gains.
    fn weights(&self) -> Vec<usize> {
        let (system, knobs) = (self.setting.frame.system, &self.knobs);
        let tracked = system.tracked();
        let mut weights = self.gauges(|subject| !matches!(subject, Subject::Variable(v) if tracked.contains(&v) || (self.setting.frame.plant()..system.states()).contains(&v)));
        weights.extend(knobs.integrators.clone().chain(knobs.noises.clone()).chain(knobs.pushes.clone()));
        weights.extend(
            knobs
                .lookahead
                .clone()
                .chain(knobs.backstepping.clone())
                .chain(knobs.unwinding.clone().filter(|_| self.caution.simulates)),
        );
        weights.extend(knobs.feed_forward.clone().filter(|_| !tracked.is_empty()));
        weights
    }

    fn descend_along(&mut self, knobs: &[usize], steps: usize) {
        let states = 2.0 * self.setting.frame.system.states() as f64;
        let steps = (steps as f64 * (LARGE_LOOP / states).min(1.0).powi(2)).ceil() as usize;
        let cost = |values: &[f64]| self.cost(values);
        self.values = Trial::new(self.values.clone(), &cost).descended(knobs, steps, &cost).values;
    }

    /// The estimate for each limit, in the checker's order.
    pub fn excursions(&self, candidate: &Candidate) -> Vec<Excursion> {
        let excursion = |(gauge, &reached): (&Gauge, &Interval)| Some(gauge.excursion(gauge.limit?, reached));
        self.setting.gauges.iter().zip(&candidate.estimate.reached).filter_map(excursion).collect()
    }

    /// Takes a third of the cells from each schedule, unless some limit is then used beyond `share`.
    pub fn coarsen(&mut self, share: f64) -> Option<Candidate> {
        let mut coarsest = None;
        for place in (0..self.setting.plans.len()).rev() {
            let cells = self.setting.plans[place].cells;
            self.setting.set_cells(place, (cells * 2 / 3).max(2));
            match self.candidate().filter(|coarser| cells > 2 && coarser.share < share) {
                Some(coarser) => coarsest = Some(coarser),
                None => self.setting.set_cells(place, cells),
            }
        }
        coarsest
    }

    /// Makes the estimate more cautious, after the checker's bounds on a candidate came out wider.
    pub fn learn(&mut self, candidate: &Candidate, derived: &[Excursion]) {
        let gauges =
            self.setting.gauges.iter().zip(&candidate.estimate.reached).zip(&mut self.caution.shifts);
        for (((gauge, estimated), shift), derived) in
            gauges.filter(|((gauge, _), _)| gauge.limit.is_some()).zip(derived)
        {
            let [low, high] = gauge.is_met_at_start;
            shift[0] += if low { 0.0 } else { (estimated.lo - derived.reached.lo).max(0.0) };
            shift[1] += if high { 0.0 } else { (derived.reached.hi - estimated.hi).max(0.0) };
        }
        // Where no limit was passed, the remainders fed on themselves.
        self.caution.remainders *= if derived.iter().all(Excursion::is_allowed) { 1.5 } else { 1.15 };
        self.caution.strides *= 2;
    }

    /// Linearises again, over the box that the present law keeps to. It goes back if that is worse.
    pub fn refit(&mut self) {
        let is_bent = self.setting.frame.system.functions.iter().any(|function| !function.bent().is_empty());
        let Some(before) = self.candidate().filter(|_| is_bent) else { return };
        let Estimate { area, reach, .. } = before.estimate;
        let fitting =
            Fitting { area, reach, plans: self.setting.plans.clone(), has_lead_in: self.setting.has_lead_in };
        let Ok(setting) = Setting::new(self.setting.frame, self.setting.samples, fitting) else { return };
        if setting.feed_forward.integrated.nrows() == self.setting.feed_forward.integrated.nrows() {
            let old = std::mem::replace(&mut self.setting, setting);
            if self.candidate().is_none_or(|after| after.share > before.share.max(0.9) * 1.1) {
                self.setting = old;
            }
        }
    }
}
