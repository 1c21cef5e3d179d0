//! Trials of one move of a strategy with the reference integrator: from the corners of a cell and
//! its noise, under extreme disturbances, to every cell that the end can be measured in.

use super::dynamics::{Diverged, Dynamics, Waveform};
use super::simulate::Watched;
use crate::diagnostic::Span;
use crate::grid::{Cell, CellMap, InputId};
use crate::machine::{SavedTable, Source, Table};
use crate::model::{AutomatonState, Task};
use crate::problem::StateValues;

/// Starts lie this share of the way to a corner, and so inside the cell whatever the rounding.
const NEARLY: f64 = 0.9999;
/// Only so many states are set to both ends of their cell or their noise in turn.
const CORNER_BITS: usize = 10;

/// Why a move loses.
#[derive(Clone, Debug, PartialEq)]
pub enum Mishap {
    Diverges,
    /// The input itself breaks this clause.
    Forbidden(Span),
    /// It is too far from the last value of this input.
    TooAbrupt(usize),
    /// The end can be measured outside this state's range.
    LeavesGrid {
        state: usize,
        end: Vec<f64>,
    },
    /// The end, or else a point of the path, breaks this clause.
    Unsafe {
        clause: Span,
        point: Vec<f64>,
        on_the_way: bool,
    },
    /// The end can be measured in a cell that the table lacks.
    Lost {
        end: Vec<f64>,
    },
}

/// Each thread needs a clone.
#[derive(Clone)]
pub struct Prober<'a> {
    saved: SavedTable<'a>,
    plant: Dynamics,
}

/// The automaton's state that a mode stands for.
pub fn automaton_state(saved: SavedTable, mode_name: &str) -> Option<usize> {
    let Task::Automaton(automaton) = &saved.model.spec.task else { return None };
    automaton.states.iter().position(|state| state.name == mode_name)
}

/// The `always` clauses that hold in a mode.
pub fn clauses(saved: SavedTable, mode_name: &str) -> Vec<Watched> {
    let own: Option<&AutomatonState> = match &saved.model.spec.task {
        Task::Automaton(automaton) => automaton_state(saved, mode_name).map(|state| &automaton.states[state]),
        Task::Goals(_) | Task::Tracking(_) | Task::Formula(_) => None,
    };
    let mut clauses = Watched::all(&saved, &saved.model.spec.always);
    clauses.extend(own.iter().flat_map(|state| Watched::all(&saved, &state.always)));
    clauses
}

impl<'a> Prober<'a> {
    pub fn new(saved: SavedTable<'a>) -> Self {
        Self { saved, plant: Dynamics::plant(&saved) }
    }

    pub fn corners(&self) -> u64 {
        1 << self.saved.problem.states.len().min(CORNER_BITS)
    }

    /// A true state that can be measured in a cell. Each bit of `corner` picks a side.
    pub fn corner(&self, cell: Cell, corner: u64) -> Vec<f64> {
        let (grid, states) = (&self.saved.table.grid, &self.saved.model.plant.states);
        let side = |(i, centre): (usize, f64)| {
            let reach = NEARLY * (grid.axes[i].pitch / 2.0 + states[i].noise);
            match &states[i].values {
                StateValues::Real if corner >> (i % CORNER_BITS) & 1 == 1 => centre + reach,
                StateValues::Real => centre - reach,
                values => values.nearest(centre),
            }
        };
        grid.centre(cell).take(states.len()).enumerate().map(side).collect()
    }

    /// The inputs that act from a cell at which `input` is written, and the positions that the
    /// controller's memory has next.
    fn memory(&self, cell: Cell, input: InputId) -> Result<(Vec<f64>, Vec<u32>), Mishap> {
        let (table, inputs) = (self.saved.table, &self.saved.problem.inputs);
        let (real, positions): (_, Vec<u32>) = (table.inputs.real, table.grid.positions(cell).collect());
        let written: Vec<f64> = table.inputs.values(input).collect();
        let (mut acting, mut next) = (written.clone(), Vec::new());
        for (i, source) in table.wiring.sources.iter().enumerate() {
            let Source::Written { input: j, age, .. } = *source else { continue };
            let axis = &table.inputs.axes[j];
            let value = if positions[i] < axis.count() {
                axis.value(positions[i], real)
            } else {
                inputs[j].initially
            };
            let rounding = 4.0 * real.epsilon() * inputs[j].values.outer().magnitude();
            let most =
                inputs[j].slew.map_or(f64::INFINITY, |slew| slew.value * self.saved.period() + rounding);
            if age == 1 && (written[j] - value).abs() > most {
                return Err(Mishap::TooAbrupt(j));
            }
            if age == inputs[j].delay {
                acting[j] = value;
            }
            next.extend(if age == 1 { table.inputs.positions(input).nth(j) } else { Some(positions[i - 1]) });
        }
        Ok((acting, next))
    }

    /// Disturbances that are mostly held at their bounds, which is the worst for most plants; and
    /// otherwise switch within the period, or lie inside their ranges.
    pub fn waveform(&self, random: &mut fastrand::Rng) -> Waveform {
        let (is_held, is_inside) = (random.u8(..4) > 0, random.u8(..4) == 0);
        let mut waveform =
            self.plant.switching(|_, _| if is_inside { random.f64() } else { f64::from(random.bool()) });
        if is_held {
            waveform.0.truncate(1);
        }
        waveform
    }

    /// The cells that the end of a move can be measured in, if they are all in `table`, and the
    /// move keeps to `clauses`.
    pub fn follow(
        &mut self,
        (cell, from): (Cell, &[f64]),
        input: InputId,
        waveform: &Waveform,
        clauses: &[Watched],
        table: &CellMap,
    ) -> Result<Vec<Cell>, Mishap> {
        let (Table { grid, .. }, model) = (self.saved.table, &self.saved.model);
        let (u, memory) = self.memory(cell, input)?;
        if let Some(clause) =
            clauses.iter().find(|clause| clause.reads_inputs && !clause.holds(&[from, &u].concat()))
        {
            return Err(Mishap::Forbidden(clause.span));
        }
        let broken = |point: &[f64], on_the_way: bool| {
            let mut watched = clauses.iter().filter(|clause| on_the_way || !clause.reads_inputs);
            let clause = watched.find(|clause| !clause.holds(&[point, &u].concat()))?.span;
            Some(Mishap::Unsafe { clause, point: point.to_vec(), on_the_way })
        };
        let mut end = from.to_vec();
        if model.params.between_samples {
            let mut path = self.plant.path(from, &u, waveform).map_err(|Diverged| Mishap::Diverges)?;
            end = path.pop().unwrap_or(end);
            if let Some(mishap) = path.iter().find_map(|point| broken(point, true)) {
                return Err(mishap);
            }
        } else {
            self.plant.period(&mut end, &u, waveform).map_err(|Diverged| Mishap::Diverges)?;
        }

        let states = &model.plant.states;
        let noisy: Vec<usize> =
            (0..states.len()).filter(|&i| states[i].noise > 0.0).take(CORNER_BITS).collect();
        let (mut cells, mut measured) = (Vec::new(), end.clone());
        for corner in 0..1 << noisy.len() {
            for (bit, &i) in noisy.iter().enumerate() {
                measured[i] =
                    end[i] + NEARLY * states[i].noise * if corner >> bit & 1 == 1 { 1.0 } else { -1.0 };
            }
            let position = |state: usize| grid.axes[state].position(measured[state]).ok_or(state);
            let positions: Result<Vec<u32>, usize> = (0..states.len()).map(position).collect();
            let cell = match positions {
                Ok(positions) => grid.cell(positions.into_iter().chain(memory.iter().copied())),
                Err(state) => return Err(Mishap::LeavesGrid { state, end }),
            };
            if table.get(cell).is_none() {
                return Err(broken(&end, false).unwrap_or(Mishap::Lost { end }));
            }
            if !cells.contains(&cell) {
                cells.push(cell);
            }
        }
        Ok(cells)
    }
}

impl Mishap {
    /// What happens, to follow the name of an input.
    pub fn words(&self, saved: SavedTable) -> String {
        let point = |x: &[f64]| crate::wording::point(saved.model.state_names(), x);
        match self {
            Self::Diverges => "may blow up, or leave the domain of a function".to_owned(),
            Self::Forbidden(clause) => format!("may break `{}`", saved.quote(*clause)),
            Self::TooAbrupt(input) => {
                format!("changes `{}` by more than its slew", saved.model.plant.inputs[*input].name)
            }
            Self::LeavesGrid { state, end } => {
                format!(
                    "may leave the range of `{}`, at {}",
                    saved.model.plant.states[*state].name,
                    point(end)
                )
            }
            Self::Unsafe { clause, point: x, on_the_way } => {
                let when = if *on_the_way { " between the samples" } else { "" };
                format!("may break `{}`{when}, at {}", saved.quote(*clause), point(x))
            }
            Self::Lost { end } => format!("may lead to {}, where the controller has no input", point(end)),
        }
    }
}
