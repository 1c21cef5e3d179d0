//! What a mode does in each cell while its game is being solved, and the tables made from that.

use rustc_hash::FxHashMap;

use super::Solution;
use super::fixed_point::FixedPointSolver;
use super::ranks::RankLog;
use crate::abstraction::{CellSet, Choices, Chosen};
use crate::grid::{CellMap, Run};
use crate::machine::{Action, Form, Mode, Ranking, Stage, Strategy, StrategyCertificate};

/// Marks an action that has no new number as yet.
const UNSEEN: u32 = u32::MAX;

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
            choices: Choices::new(solver.abstraction, &solver.frame),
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
        let (team, mut runs) = (&self.solver.abstraction.team, Vec::new());
        for (role, part) in &plan.parts {
            let part = part.and(won);
            let role = match *role {
                Role::Move { mode } if self.solver.abstraction.gridded.has_preference() => {
                    Role::Stay { mode }
                }
                role => role,
            };
            let own = match role {
                Role::Move { mode: next } => {
                    let jump = (next as usize != mode).then_some(next);
                    let axis = match self.axis {
                        None if jump.is_none() => *self.axis.insert(plan.choices.best_axis(&part)),
                        axis => axis.unwrap_or(0),
                    };
                    self.applying(plan.choices.one_each(&part, axis, team), jump)
                }
                Role::Stay { mode: next } => {
                    self.applying(plan.choices.all(&part, team), (next as usize != mode).then_some(next))
                }
                Role::Done => part.runs(self.actions.number(Action::Done)),
                Role::Defer { mode: other } => self.deferring(&part, other),
            };
            // The longer list takes the shorter, so that neither is held twice.
            let (longer, shorter) = if own.len() > runs.len() { (own, runs) } else { (runs, own) };
            runs = longer;
            runs.extend(shorter);
        }
        self.modes[mode].table = CellMap::of_runs(runs);
        self.rankings[mode].progress = plan.progress.map(won);
        self.rankings[mode].settling = plan.settling.map(won);
        self.rankings[mode].by_priority = plan.by_priority.iter().map(|ranks| ranks.map(won)).collect();
    }

    /// Runs of the actions that apply what was chosen.
    fn applying(&mut self, Chosen { mut runs, inputs }: Chosen, jump: Option<u32>) -> Vec<Run> {
        let ids = &self.solver.abstraction.gridded.inputs;
        let action = |inputs: Vec<usize>| Action::Apply {
            inputs: inputs.into_iter().map(|input| ids[input]).collect(),
            jump,
        };
        let numbers: Vec<u32> =
            inputs.into_iter().map(|inputs| self.actions.number(action(inputs))).collect();
        runs.iter_mut().for_each(|run| run.value = numbers[run.value as usize]);
        runs
    }

    /// Runs of what a mode whose table is finished does in some cells.
    fn deferring(&mut self, cells: &CellSet, other: u32) -> Vec<Run> {
        let (table, mut numbers) = (&self.modes[other as usize].table, FxHashMap::default());
        let deferred = |run: Run| {
            let value = *numbers.entry(run.value).or_insert_with(|| {
                let mut action = self.actions.list[run.value as usize].clone();
                if let Action::Apply { jump, .. } = &mut action {
                    jump.get_or_insert(other);
                }
                self.actions.number(action)
            });
            Run { value, ..run }
        };
        cells.runs(0).into_iter().flat_map(|run| table.within(run)).map(deferred).collect()
    }

    /// The strategy that starts in mode `start`, without the modes that it never enters.
    pub fn finish(mut self, start: usize, won: CellSet) -> Solution {
        let (mut order, mut places) = (vec![start], vec![None; self.modes.len()]);
        places[start] = Some(0);
        let (mut actions, mut renumbered) = (Actions::default(), vec![UNSEEN; self.actions.list.len()]);
        let mut modes = Vec::new();
        while let Some(&old) = order.get(modes.len()) {
            let mut table = std::mem::take(&mut self.modes[old].table);
            table.renumber(|number| {
                if renumbered[number as usize] == UNSEEN {
                    let mut action = self.actions.list[number as usize].clone();
                    if let Action::Apply { jump: Some(jump), .. } = &mut action {
                        *jump = *places[*jump as usize].get_or_insert_with(|| {
                            order.push(*jump as usize);
                            order.len() as u32 - 1
                        });
                    }
                    renumbered[number as usize] = actions.number(action);
                }
                renumbered[number as usize]
            });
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
