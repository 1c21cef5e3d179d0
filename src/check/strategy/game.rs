//! The game that a strategy claims to win, made from the problem alone, and that its table is one
//! for that game.

use super::Flaw;
use crate::check::{on_board, sampling_time};
use crate::flow::System;
use crate::grid::{InputAxis, InputGrid, Quantisation, game_grid, initial_position};
use crate::machine::{Controller, Policy, Settings, Source, Strategy, Table};
use crate::problem::{Feature, Input, InputValues, Observation, Problem};

/// A strategy, with all else of its controller that the proof reads.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub table: &'a Table,
    pub strategy: &'a Strategy,
    pub settings: &'a Settings,
}

impl<'a> Claim<'a> {
    pub fn of(controller: &'a Controller) -> Option<Self> {
        let table = controller.table()?;
        let Policy::Strategy(strategy) = &table.policy else { return None };
        Some(Self { table, strategy, settings: &controller.settings })
    }
}

/// Whether the argument for a strategy covers a feature.
pub fn takes(feature: Feature) -> bool {
    use Feature::{
        ClauseOverInputs, Delay, FiniteInput, Preference, SecondOrderCurve, Signal, Slew, WholeState,
    };
    matches!(
        feature,
        FiniteInput(_)
            | WholeState(_)
            | Delay(_)
            | Slew(_)
            | ClauseOverInputs(_)
            | Signal(_)
            | Preference(_)
            | SecondOrderCurve(_)
    )
}

/// What each axis must read, for its position to be that of the state with the same place.
pub fn sources(problem: &Problem, inputs: &InputGrid) -> Vec<Source> {
    let source = |i: usize| match problem.states[i].observation {
        Observation::Memory { input, age } => {
            Source::Written { input, age, initial: initial_position(problem, inputs, input) }
        }
        // With no hidden state and no sensor, the measurement is the states in order.
        Observation::Measured | Observation::Hidden => Source::Measured(i),
        Observation::Error { curve, gain } => Source::Error { measured: i, curve, gain },
        Observation::Curve(entry) => Source::Curve(entry),
        Observation::Signal(signal) => Source::Signal(signal),
    };
    (0..problem.states.len()).map(source).collect()
}

/// The game that a strategy claims to win.
pub struct Game {
    /// With its signals, its curve on board and what it remembers of its inputs as states.
    pub problem: Problem,
    pub system: System,
    pub cells: Quantisation,
}

impl Game {
    pub fn new(problem: &Problem, Claim { table, settings, .. }: Claim) -> Result<Self, Flaw> {
        let tau = sampling_time(problem, settings).or(Err(Flaw::Misfit))?;
        let has_memory = problem.inputs.iter().any(|input| input.delay > 0 || input.slew.is_some());
        if !problem.features().into_iter().all(takes) {
            return Err(Flaw::Misfit);
        }
        let problem = match (&table.wiring.curve, problem.needs_curve_on_board()) {
            (Some(curve), true) => {
                on_board::game(problem, tau, curve, &table.wiring.sources, table.inputs.real)
                    .map_err(Flaw::Curve)?
            }
            (None, false) => problem.with_signal_states(tau, table.inputs.real),
            _ => return Err(Flaw::Misfit),
        };
        let problem = problem.with_input_memory(tau).with_formulas();
        // A whole `step` may be why an `integer` state stays whole, so the table must keep to it.
        let input_pitch = |(input, axis): (&Input, &InputAxis)| match (&input.values, axis) {
            (InputValues::Range { step: Some(pitch), .. }, _) | (_, InputAxis::Steps { pitch, .. }) => *pitch,
            (_, InputAxis::Listed(_)) => 1.0,
        };
        let input_pitches: Vec<f64> =
            problem.inputs.iter().zip(&table.inputs.axes).map(input_pitch).collect();
        let pitches: Vec<f64> = table.grid.axes.iter().map(|axis| axis.pitch).collect();
        let fits = (pitches.len(), input_pitches.len()) == (problem.states.len(), problem.inputs.len())
            && InputGrid::new(&problem.inputs, &input_pitches, table.inputs.real).as_ref()
                == Ok(&table.inputs)
            && game_grid(&problem, &pitches, &table.inputs).as_ref() == Ok(&table.grid)
            && table.wiring.sources == sources(&problem, &table.inputs)
            && !(has_memory && table.wiring.restarts)
            && table.wiring.follows(&problem, &table.inputs);
        if !fits {
            return Err(Flaw::Misfit);
        }
        let cells = Quantisation::new(&problem, &table.grid, &table.inputs);
        Ok(Self { system: System::plant(&problem, tau).interpreted(), cells, problem })
    }
}
