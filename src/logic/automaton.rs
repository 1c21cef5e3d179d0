//! The parity automaton of a specification: its clauses hold, or an assumption is broken.

use super::marked::{ACCEPTED, REJECTED, Translator};
use super::numbering::Numbering;
use super::terms::Join;
use super::zielonka::Trees;
use super::{Bounded, Letter, TooLarge};
use crate::problem::{Formula, Logic, MOST_ATOMS};

/// It starts in state 0. A run that goes on for ever is accepted if the highest priority that recurs is even.
#[derive(Clone, Debug)]
pub struct Automaton {
    letters: usize,
    steps: Vec<Next>,
}

/// What a letter leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Next {
    State {
        state: u32,
        priority: u32,
    },
    /// Every clause of a task that ends is met.
    Done,
    /// The signals have broken an assumption, so nothing more is promised.
    Void,
    /// A clause is broken. No controller may count on the signals to break an assumption later.
    Lost,
}

impl Automaton {
    /// It reads these letters only, by their places.
    pub fn new(logic: &Logic, letters: &[Letter]) -> Bounded<Self> {
        if logic.atoms.len() > MOST_ATOMS {
            return Err(TooLarge::Atoms);
        }
        Self::of(
            &Formula::All(logic.clauses.clone()),
            &Formula::Any(logic.breaches.clone()),
            logic.ends(),
            letters,
        )
    }

    pub(super) fn of(goal: &Formula, breach: &Formula, ends: bool, letters: &[Letter]) -> Bounded<Self> {
        let mut translator = Translator::new(letters);
        let [goal, breach] = [goal, breach].map(|formula| translator.terms.add(formula));
        let (goal, breach) = (translator.translate(goal)?, translator.translate(breach)?);
        let (mut terms, mut trees) = (translator.terms, Trees::new(translator.transient));
        let conditions =
            |[own, other]: [u32; 2]| [goal.conditions[own as usize], breach.conditions[other as usize]];
        let mut first_leaf = |trees: &mut Trees, pair: [u32; 2]| {
            let condition = terms.junction(Join::Any, conditions(pair));
            trees.first_leaf(&mut terms, condition)
        };

        let (mut states, mut steps, start) =
            (Numbering::new(letters.len()), Vec::new(), [goal.start, breach.start]);
        states.number((start, first_leaf(&mut trees, start)?))?;
        while let Some((pair, leaf)) = states.visit() {
            for letter in 0..letters.len() {
                let (own, other) = (goal.step(pair[0], letter), breach.step(pair[1], letter));
                steps.push(match [own.0, other.0] {
                    [_, ACCEPTED] => Next::Void,
                    [REJECTED, _] => Next::Lost,
                    [ACCEPTED, _] if ends => Next::Done,
                    next => {
                        let (leaf, priority) = if conditions(next) == conditions(pair) {
                            trees.step(leaf, own.1 | other.1)
                        } else {
                            // This happens only finitely often, so any priority serves.
                            (first_leaf(&mut trees, next)?, 0)
                        };
                        Next::State { state: states.number((next, leaf))?, priority }
                    }
                });
            }
        }
        Ok(Self { letters: letters.len(), steps })
    }

    pub fn states(&self) -> usize {
        self.steps.len() / self.letters
    }

    /// What each letter leads to from a state.
    pub fn from(&self, state: usize) -> &[Next] {
        &self.steps[state * self.letters..][..self.letters]
    }

    /// A count of odd priorities, from 1 on, that leaves none out. It is one at least.
    pub fn odd_priorities(&self) -> usize {
        let priority = |next: &Next| if let Next::State { priority, .. } = *next { priority } else { 0 };
        self.steps.iter().map(priority).max().unwrap_or(0).div_ceil(2).max(1) as usize
    }
}
