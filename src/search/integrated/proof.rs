//! Putting a finished tracker to the checker.

use super::TrackerSearch;
use crate::check::tracking::Subject;
use crate::check::{Refutation, Tools};
use crate::machine::{Controller, Guarantee, Policy};
use crate::search::certificate::{check_with_any, proposal};
use crate::search::stability::{Proposal, Verdict};
use crate::search::{Loss, Solution};

impl TrackerSearch<'_> {
    /// Sets the guarantee and the certificate, and gives the plant's verdict and the curve's.
    /// `steps` are those that the two integrators settled on.
    pub(super) fn prove(&self, solution: &mut Solution, steps: [u32; 2]) -> Result<Vec<Verdict>, Loss> {
        let Solution { controller, warnings, .. } = solution;
        let proposals = self.proposals(controller, steps).into_iter();
        let sets: Vec<_> =
            proposals.map(|(_, proposal)| (proposal.stability.role, proposal.error_sets())).collect();
        let (plant_kernel, curve_kernel) = (Some(&self.plant.kernel), Some(&self.curve.kernel));
        let tools = Tools { plant_kernel, curve_kernel, ..Tools::new(self.job.monitor) };
        let (proved, shortfalls) = match check_with_any(self.job.problem, controller, &sets, tools) {
            Ok(proved) => (Some(proved), Vec::new()),
            Err(Refutation::Theta(shortfalls)) => (None, shortfalls),
            Err(refutation) => return Err(Loss::Refuted(refutation)),
        };

        let mut verdicts = Vec::new();
        for (subject, proposal) in self.proposals(controller, steps) {
            let role = proposal.stability.role;
            let verdict =
                match (shortfalls.iter().find(|shortfall| shortfall.role == role), &subject.table.policy) {
                    (Some(shortfall), Policy::Tracker(tracker)) => {
                        let mut model = subject.tracker_side(tracker, role).map_err(Loss::Refuted)?;
                        proposal.fall_back(shortfall.clone(), &mut model)
                    }
                    _ => Verdict::Derived,
                };
            warnings.extend(proposal.warning(&verdict));
            verdicts.push(verdict);
        }
        let is_unproved = verdicts.iter().any(|verdict| matches!(verdict, Verdict::Unproved(_)));
        let otherwise = if is_unproved { Guarantee::Unproved } else { Guarantee::Assumed };
        controller.guarantee = proved.map_or(otherwise, Guarantee::from);
        Ok(verdicts)
    }

    fn proposals<'b>(
        &'b self,
        controller: &'b Controller,
        steps: [u32; 2],
    ) -> Vec<(Subject<'b>, Proposal<'b>)> {
        let Some(table) = controller.table() else { return Vec::new() };
        let subject =
            Subject { problem: self.job.problem, tau: self.tau, settings: &controller.settings, table };
        let sides = [&self.plant, &self.curve].into_iter().zip(steps).map(|(side, steps)| {
            let proposal = proposal(subject, &side.stability, self.job.monitor, steps);
            (subject, Proposal { kernel: Some(&side.kernel), ..proposal })
        });
        sides.collect()
    }
}
