//! What a mode does in each cell while its game is being solved, and the tables made from that.

use rustc_hash::FxHashMap;

use super::Solution;
use super::fixed_point::FixedPointSolver;
use super::ranks::{RankLog, runs_of};
use crate::abstraction::{CellSet, Choices, Position, best_axis, bit_range, ones};
use crate::grid::{Cell, CellMap, Run};
use crate::machine::{Action, Form, Mode, Ranking, Stage, Strategy, StrategyCertificate};

/// Marks a cell that has no action.
const LOST: u32 = u32::MAX;

/// What the controller does in a part of a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Applies one of the cell's choices, and goes on in this mode.
    Move {
        mode: u32,
    },
    /// Applies any of the cell's choices, and goes on in this mode.
    Stay {
        mode: u32,
    },
    /// Acts as this mode does, whose table is finished.
    Defer {
        mode: u32,
    },
    Done,
}

pub struct Plan {
    pub choices: Choices,
    pub progress: RankLog,
    pub settling: RankLog,
    /// See [`Ranking::by_priority`].
    pub by_priority: Vec<RankLog>,
    /// Disjoint. They and the choices may be stale outside the winning set.
    parts: Vec<(Role, CellSet)>,
}

impl Plan {
    pub fn new(solver: &FixedPointSolver) -> Self {
        Self {
            choices: Choices::new(&solver.frame, solver.abstraction.inputs()),
            progress: RankLog::default(),
            settling: RankLog::default(),
            by_priority: Vec::new(),
            parts: Vec::new(),
        }
    }

    /// Gives some cells a role, in place of any that they had.
    pub fn assign(&mut self, cells: &CellSet, role: Role) {
        if cells.is_empty() {
            return;
        }
        for (other, part) in &mut self.parts {
            *part = if *other == role { part.or(cells) } else { part.without(cells) };
        }
        if self.parts.iter().all(|(other, _)| *other != role) {
            self.parts.push((role, cells.clone()));
        }
    }
}

/// Gives each distinct action a number.
#[derive(Default)]
pub struct Actions {
    pub list: Vec<Action>,
    numbers: FxHashMap<Action, u32>,
}

impl Actions {
    pub fn number(&mut self, action: Action) -> u32 {
        *self.numbers.entry(action).or_insert_with_key(|action| {
            self.list.push(action.clone());
            self.list.len() as u32 - 1
        })
    }
}

/// The modes of a temporal strategy, as they are finished.
pub struct Tables<'a> {
    solver: &'a FixedPointSolver<'a>,
    modes: Vec<Mode>,
    rankings: Vec<Ranking>,
    actions: Actions,
    /// The axis that runs are made along, which the first table with a choice settles.
    axis: Option<usize>,
}

impl<'a> Tables<'a> {
    /// From the name and the stage of each mode.
    pub fn new(solver: &'a FixedPointSolver<'a>, modes: impl IntoIterator<Item = (String, Stage)>) -> Self {
        let (names, stages): (Vec<String>, Vec<Stage>) = modes.into_iter().unzip();
        let mode = |(name, then)| Mode { name, spec: None, table: CellMap::default(), then };
        let ranking = |stage| Ranking {
            stage,
            progress: CellMap::default(),
            settling: CellMap::default(),
            by_priority: Vec::new(),
        };
        Self {
            solver,
            modes: names.into_iter().zip(0..).map(mode).collect(),
            rankings: stages.into_iter().map(ranking).collect(),
            actions: Actions::default(),
            axis: None,
        }
    }

    pub fn fill(&mut self, mode: usize, plan: &Plan, won: &CellSet) {
        let frame = &*self.solver.frame;
        let inputs = &self.solver.abstraction.gridded.inputs;
        let strides = frame.cell_strides();
        let mut table = vec![LOST; frame.cells()];
        let number = |place: &[i64]| place.iter().zip(&strides).map(|(&p, stride)| p as usize * stride).sum();
        let mut paint = |first: &[i64], axis: usize, length: i64, action: u32| {
            let cells = table[number(first)..].iter_mut().step_by(strides[axis]);
            cells.take(length as usize).for_each(|cell| *cell = action);
        };
        for (role, part) in &plan.parts {
            let part = part.and(won);
            let role = match *role {
                Role::Move { mode } if self.solver.abstraction.gridded.has_preference() => {
                    Role::Stay { mode }
                }
                role => role,
            };
            match role {
                Role::Move { mode: next } => {
                    let jump = (next as usize != mode).then_some(next);
                    let axis = match self.axis {
                        None if jump.is_none() => {
                            *self.axis.insert(best_axis(&plan.choices.run_counts(&part)))
                        }
                        axis => axis.unwrap_or(0),
                    };
                    let mut known = vec![LOST; inputs.len()];
                    plan.choices.runs(&part, axis, |first, length, shared| {
                        if known[shared[0]] == LOST {
                            known[shared[0]] =
                                self.actions.number(Action::Apply { inputs: vec![inputs[shared[0]]], jump });
                        }
                        paint(first, axis, length, known[shared[0]]);
                    });
                }
                Role::Stay { mode: next } => uniform_runs(&part, &plan.choices, |first, length, safe| {
                    let inputs = safe.map(|input| inputs[input]).collect();
                    paint(
                        first,
                        frame.along,
                        length,
                        self.actions
                            .number(Action::Apply { inputs, jump: (next as usize != mode).then_some(next) }),
                    );
                }),
                Role::Done => uniform_runs(&part, &plan.choices, |first, length, _| {
                    paint(first, frame.along, length, self.actions.number(Action::Done));
                }),
                Role::Defer { mode: other } => {
                    for place in part.positions() {
                        let Some(action) = self.modes[other as usize].table.get(Cell(number(&place) as u64))
                        else {
                            continue;
                        };
                        let mut action = self.actions.list[action as usize].clone();
                        if let Action::Apply { jump, .. } = &mut action {
                            jump.get_or_insert(other);
                        }
                        paint(&place, 0, 1, self.actions.number(action));
                    }
                }
            }
        }
        self.modes[mode].table = runs_of(&table, LOST);
        self.rankings[mode].progress = plan.progress.map(won, &mut table);
        self.rankings[mode].settling = plan.settling.map(won, &mut table);
        self.rankings[mode].by_priority =
            plan.by_priority.iter().map(|ranks| ranks.map(won, &mut table)).collect();
    }

    /// The strategy that starts in mode `start`, without the modes that it never enters.
    pub fn finish(self, start: usize, won: CellSet) -> Solution {
        let (mut order, mut places) = (vec![start], vec![None; self.modes.len()]);
        places[start] = Some(0);
        let (mut actions, mut renumbered) = (Actions::default(), vec![LOST; self.actions.list.len()]);
        let mut modes = Vec::new();
        while let Some(&old) = order.get(modes.len()) {
            let mut table = CellMap::default();
            for &run in self.modes[old].table.runs() {
                if renumbered[run.value as usize] == LOST {
                    let mut action = self.actions.list[run.value as usize].clone();
                    if let Action::Apply { jump: Some(jump), .. } = &mut action {
                        *jump = *places[*jump as usize].get_or_insert_with(|| {
                            order.push(*jump as usize);
                            order.len() as u32 - 1
                        });
                    }
                    renumbered[run.value as usize] = actions.number(action);
                }
                table.push(Run { value: renumbered[run.value as usize], ..run });
            }
            modes.push(Mode {
                name: self.modes[old].name.clone(),
                spec: None,
                table,
                then: modes.len() as u32,
            });
        }
        let mut rankings: Vec<Option<Ranking>> = self.rankings.into_iter().map(Some).collect();
        let rankings = order.iter().filter_map(|&old| rankings[old].take()).collect();
        let certificate = StrategyCertificate { cuts: self.solver.abstraction.cuts(), modes: rankings };
        Solution {
            strategy: Strategy { form: Form::Temporal, modes, actions: actions.list },
            certificate,
            won,
        }
    }
}

/// Cuts `cells` into runs along the rows whose cells have the very same choices.
fn uniform_runs(
    cells: &CellSet,
    choices: &Choices,
    mut visit: impl FnMut(&[i64], i64, &mut dyn Iterator<Item = usize>),
) {
    let frame = &*cells.frame;
    let mut first: Position = frame.sides.iter().map(|_| 0).collect();
    for (word, bits) in cells.occupied() {
        frame.corner(word, &mut first);
        let (start, forced) = (first[frame.along], choices.of_word(word));
        let edges = forced.iter().chain([&bits]).fold(1, |edges, bits| edges | (bits ^ bits << 1));
        for bit in ones(edges & bits) {
            let end = (edges & !bit_range(0, i64::from(bit) + 1)).trailing_zeros();
            first[frame.along] = start + i64::from(bit);
            visit(
                &first,
                (end - bit).into(),
                &mut (0..forced.len()).filter(|&input| forced[input] >> bit & 1 == 1),
            );
        }
    }
}
