//! How long a plain reach game can take.

use super::{Certificate, Saved};
use crate::expr::Number;
use crate::grid::{InputAxis, InputGrid, Overlap, Quantisation, Region, game_grid};
use crate::problem::{Predicate, Task};

impl Saved {
    /// The most steps to a lone `eventually` goal from any cell of `init` that the controller starts from. That
    /// is the highest rank there, since the checker holds the rank to fall at every step.
    pub fn worst_steps(&self) -> Option<u32> {
        let (Task::Goals(goals), Some(Certificate::Strategy { game, .. })) =
            (&self.problem.task, &self.controller.certificate)
        else {
            return None;
        };
        let table = self
            .controller
            .table()
            .filter(|_| goals.eventually.len() == 1 && !self.problem.needs_formula_automaton())?;
        let tau = self.problem.params.tau.unwrap_or(Number::exact(1.0));
        let lowered = self.problem.with_signal_states(tau, table.inputs.real).with_input_memory(tau);
        // A file's grid need not be one that cells can be made for.
        let pitches: Vec<f64> = table.grid.axes.iter().map(|axis| axis.pitch).collect();
        let pitch = |axis: &InputAxis| if let InputAxis::Steps { pitch, .. } = axis { *pitch } else { 1.0 };
        let input_pitches: Vec<f64> = table.inputs.axes.iter().map(pitch).collect();
        let inputs = InputGrid::new(&lowered.inputs, &input_pitches, table.inputs.real).ok()?;
        if inputs != table.inputs || game_grid(&lowered, &pitches, &inputs).ok()? != table.grid {
            return None;
        }
        let init = Region::new(&lowered, &Predicate::all(&lowered.starts()));
        let initial =
            Quantisation::new(&lowered, &table.grid, &inputs).cells(&init, Overlap::Partly, u64::MAX)?;
        let ranks = game.modes.first()?.progress.runs().iter().filter(|run| {
            let starts = initial.runs();
            starts
                .get(starts.partition_point(|start| start.end() <= run.first.0))
                .is_some_and(|start| start.first.0 < run.end())
        });
        Some(ranks.map(|run| run.value).max().unwrap_or(0))
    }
}
