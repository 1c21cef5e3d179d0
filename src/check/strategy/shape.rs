//! That a strategy and its certificate have the shape that the rest of the checker reads them by. A file is
//! held to this when it is read, but what a solver has just made is not.

use super::{Claim, Flaw};
use crate::grid::CellMap;
use crate::machine::{Action, Form, StrategyCertificate};

pub fn check(Claim { table, strategy, .. }: Claim, certificate: &StrategyCertificate) -> Result<(), Flaw> {
    // Its runs are not empty, ascend, are disjoint and lie on the grid, and each value is below a limit.
    let is_map = |map: &CellMap, values: u64| {
        let runs = map.runs();
        runs.iter()
            .all(|run| run.length > 0 && run.end() <= table.grid.size() && u64::from(run.value) < values)
            && runs.windows(2).all(|pair| pair[0].end() <= pair[1].first.0)
    };
    let (modes, actions) = (strategy.modes.len() as u64, strategy.actions.len() as u64);
    let is_mode = |mode: u32| u64::from(mode) < modes;
    let is_action = |action: &Action| match action {
        Action::Done => true,
        Action::Apply { inputs, jump } => {
            !inputs.is_empty()
                && inputs.iter().all(|input| input.0 < table.inputs.size())
                && jump.is_none_or(is_mode)
        }
    };
    let fits = modes > 0
        && strategy.modes.iter().all(|mode| is_mode(mode.then) && is_map(&mode.table, actions))
        && strategy.actions.iter().all(is_action)
        && match &strategy.form {
            Form::Temporal => true,
            Form::Feedback { starts } => is_map(starts, modes),
        };
    if !fits {
        return Err(Flaw::Misfit);
    }
    let mut ranks = (certificate.modes.iter())
        .flat_map(|ranking| [&ranking.progress, &ranking.settling].into_iter().chain(&ranking.by_priority));
    ranks.all(|ranks| is_map(ranks, u64::MAX)).then_some(()).ok_or(Flaw::Certificate)
}
