//! The search for the hardest run from one start.

use fastrand::Rng;

use super::{DisturbancePolicy, Paths, Scenario, Simulator, Trace};
use crate::analysis::horizon::has_long_runs;

/// With no more disturbances than this, every combination of their ends is tried.
const FEW_DISTURBANCES: usize = 4;
/// Pushing integrates a period many times over, so where runs are long it
/// is tried only up to this many periods for one disturbance.
const MOST_PUSHES: usize = 2000;

impl Simulator<'_> {
    /// The hardest of many runs like `scenario`. It tries each disturbance and unknown constant held
    /// at each end; then, from the hardest of those, swings and jumps of the signals at several
    /// paces; and pushes within a period.
    pub fn worst(&mut self, scenario: &Scenario) -> Option<Trace> {
        let (problem, mut random) = (&self.saved.problem, Rng::with_seed(scenario.seed));
        let plain = Scenario { paths: Paths::Promised, ..scenario.clone() };
        let count = problem.disturbances.len();
        let corners: Vec<u64> = if count <= FEW_DISTURBANCES {
            (0..1 << count).collect()
        } else {
            (0..1 << (FEW_DISTURBANCES - 1))
                .map(|i| if i == 0 { 0 } else { random.u64(..) })
                .flat_map(|bits| [bits, !bits])
                .collect()
        };
        let held = corners
            .into_iter()
            .map(|corner| Scenario { policy: DisturbancePolicy::held(corner), ..plain.clone() });
        let mut hardest = self.hardest(None, held.collect())?;
        let DisturbancePolicy::Swinging { corner, .. } = hardest.0.policy else { return None };

        let mut paces: Vec<usize> =
            [3, 8, 24, 80, usize::MAX].map(|parts| (scenario.steps / parts).max(1)).to_vec();
        paces.dedup();
        let swing = |&pace: &usize| Scenario {
            policy: DisturbancePolicy::Swinging { corner, pace },
            ..plain.clone()
        };
        hardest = self.hardest(Some(hardest), paces.iter().map(swing).collect())?;
        if scenario.signals.has_choice() {
            let jump = |&pace: &usize| {
                let signals = scenario.signals.jumping(self.saved, scenario.steps, pace, &mut random);
                Scenario { signals, ..hardest.0.clone() }
            };
            let jumps = paces.iter().map(jump).collect();
            hardest = self.hardest(Some(hardest), jumps)?;
        }
        if !has_long_runs(self.saved) || scenario.steps * count <= MOST_PUSHES {
            let pushing = Scenario { policy: DisturbancePolicy::Pushing, ..hardest.0.clone() };
            hardest = self.hardest(Some(hardest), vec![pushing])?;
        }
        self.run(&Scenario { paths: scenario.paths, ..hardest.0 })
    }

    /// The first of the hardest, with its strain.
    fn hardest(&mut self, so_far: Option<(Scenario, f64)>, others: Vec<Scenario>) -> Option<(Scenario, f64)> {
        let strained = others.into_iter().filter_map(|scenario| {
            let trace = self.run(&scenario)?;
            Some((scenario, self.strain(&trace)))
        });
        so_far.into_iter().chain(strained).reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    /// How near a run comes to failing: its largest error as a share of epsilon; or, with no curve,
    /// the sum of how far each state goes from the middle of its range.
    fn strain(&self, trace: &Trace) -> f64 {
        if trace.fault.is_some() {
            return f64::INFINITY;
        }
        let errors = trace.worst.iter().zip(&self.saved.controller.settings.epsilon);
        errors.map(|(error, epsilon)| error / epsilon).reduce(f64::max).unwrap_or_else(|| {
            let states = self.saved.problem.states.iter().enumerate().filter(|(_, state)| !state.periodic);
            let reach = states.map(|(i, state)| {
                let offsets =
                    trace.samples.iter().map(|sample| (sample.x[i] - state.range.outer().mid()).abs());
                offsets.fold(0.0, f64::max) / state.range.width().max(f64::MIN_POSITIVE)
            });
            reach.sum()
        })
    }
}
