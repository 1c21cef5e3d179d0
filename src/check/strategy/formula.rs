//! What formulas ask of one entry of a table.
//!
//! Their automaton is built here, from the problem and from the checker's own cells of each atom. An atom
//! counts only where it holds on the whole cell, and no formula negates one, so the true run satisfies all
//! that the word of its cells does. The certificate only says which state each mode stands for.
//!
//! A run that goes on for ever has a highest priority that recurs. Were it odd, the rank for it would from
//! some sample on never rise, and yet fall again and again. So it is even, and the run is accepted.

use super::{Fault, Flaw, Measure};
use crate::grid::{Cell, CellMap, Interior, Run};
use crate::logic::{Alphabet, Automaton, Courses, Letter, Next};
use crate::machine::Stage;
use crate::problem::{Logic, Problem};

pub struct Formulas {
    alphabet: Alphabet,
    automaton: Automaton,
    /// The state of each mode.
    states: Vec<usize>,
    pub measures: Vec<Measure>,
}

/// Refuses assumptions that no signals can keep to, since any controller would then pass.
pub fn refuse_vacuous(problem: &Problem) -> Result<(), Flaw> {
    let Some(Logic { atoms, breaches, .. }) = &problem.assumptions() else { return Ok(()) };
    let are_kept = Courses::new(problem, atoms, breaches).is_ok_and(|courses| courses.exist());
    if are_kept { Ok(()) } else { Err(Flaw::Vacuous) }
}

impl Formulas {
    /// `atoms` are the cells of each, on a grid of `size` cells.
    pub fn new(logic: &Logic, atoms: &[Interior], size: u64, stages: &[Stage]) -> Result<Self, Flaw> {
        let alphabet = Alphabet::new(atoms.iter().map(Interior::cells), size);
        let automaton = Automaton::new(logic, &alphabet.letters).or(Err(Flaw::TooLarge))?;
        let state = |stage: &Stage| match *stage {
            Stage::Formula(state) if (state as usize) < automaton.states() => Some(state as usize),
            _ => None,
        };
        let states: Option<Vec<usize>> = stages.iter().map(state).collect();
        let states = states.filter(|states| states.first() == Some(&0)).ok_or(Flaw::Certificate)?;
        let measures = (0..automaton.odd_priorities() as u32).map(|k| Measure::Priority(2 * k + 1)).collect();
        Ok(Self { alphabet, automaton, states, measures })
    }

    /// Checks a cell of `mode` whose action goes on in the mode `next`, or ends the task. It gives the priority.
    pub fn judge(&self, mode: usize, next: Option<usize>, letter: Letter) -> Result<u32, Fault> {
        let place = self.alphabet.letters.binary_search(&letter).or(Err(Fault::NoEdge))?;
        let options = self.automaton.next(self.states[mode], place);
        let priority = |option: &Next| match (*option, next) {
            (Next::State { state, priority }, Some(next)) if self.states[next] == state as usize => {
                Some(priority)
            }
            (Next::Done, None) => Some(0),
            _ => None,
        };
        options.iter().find_map(priority).ok_or(match next {
            _ if options.iter().all(|&option| option == Next::Lost) => Fault::Breaks,
            None => Fault::Unfinished,
            Some(_) => Fault::NoEdge,
        })
    }

    /// The state of the model's own automaton that a mode is in, if there is one.
    pub fn guided(&self, mode: usize) -> Option<usize> {
        self.automaton.guided.get(self.states[mode]).copied()
    }

    /// A mode's table, and with it the cells in which the signals have broken an assumption. A run that is
    /// measured there is one of which nothing is promised. `None` if there are no such cells.
    pub fn with_void(&self, mode: usize, table: &CellMap) -> Option<CellMap> {
        let is_void: Vec<bool> =
            self.automaton.from(self.states[mode]).map(|options| options[0] == Next::Void).collect();
        let void = is_void.contains(&true).then(|| self.alphabet.cells(|letter| is_void[letter]))?;
        let mut runs = [table.runs(), void.runs()].concat();
        runs.sort_by_key(|run| run.first);
        let (mut union, mut end) = (CellMap::default(), 0);
        for run in runs {
            let first = run.first.0.max(end);
            if first < run.end() {
                union.push(Run { first: Cell(first), length: (run.end() - first) as u32, value: 0 });
                end = run.end();
            }
        }
        Some(union)
    }
}
