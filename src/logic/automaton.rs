//! The parity automaton of a specification: its clauses hold, or an assumption is broken.

use super::marked::{ACCEPTED, FIRST_STATE, Marked, REJECTED, Translator};
use super::numbering::Numbering;
use super::terms::Join;
use super::zielonka::Trees;
use super::{Bounded, Letter, TooLarge};
use crate::problem::{Formula, Logic, MOST_ATOMS};

/// It starts in state 0. A run that goes on for ever is accepted if the highest priority that recurs is even.
#[derive(Clone, Debug)]
pub struct Automaton {
    letters: usize,
    /// How many ways on the controller can choose among. It is one, unless there is a guide.
    options: usize,
    steps: Vec<Next>,
    /// For each state, that of the guide.
    pub guided: Vec<usize>,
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

enum Goals {
    /// With whether the task ends once they are met.
    Formulas(Marked, bool),
    /// See [`Translator::guided`].
    Guided(Vec<Marked>),
}

impl Automaton {
    /// It reads these letters only, by their places.
    pub fn new(logic: &Logic, letters: &[Letter]) -> Bounded<Self> {
        if logic.atoms.len() > MOST_ATOMS {
            return Err(TooLarge::Atoms);
        }
        let (mut translator, breach) = (Translator::new(letters), Formula::Any(logic.breaches.clone()));
        let goals = match &logic.guide {
            Some(guide) => Goals::Guided(translator.guided(guide)?),
            None => Goals::Formulas(translator.formula(&Formula::All(logic.clauses.clone()))?, logic.ends()),
        };
        Self::of(translator, &goals, &breach)
    }

    /// That of a formula alone. It is lost once the formula is false, and never stops otherwise.
    pub(super) fn of_formula(formula: &Formula, letters: &[Letter]) -> Bounded<Self> {
        let mut translator = Translator::new(letters);
        let goals = Goals::Formulas(translator.formula(formula)?, false);
        Self::of(translator, &goals, &Formula::Any(Vec::new()))
    }

    fn of(mut translator: Translator, goals: &Goals, breach: &Formula) -> Bounded<Self> {
        let (breach, letters) = (translator.formula(breach)?, translator.letters.len());
        let (options, ends) = match goals {
            Goals::Formulas(only, ends) => (std::slice::from_ref(only), *ends),
            Goals::Guided(options) => (&options[..], true),
        };
        let (mut terms, mut trees) = (translator.terms, Trees::new(translator.transient));
        let conditions =
            |[own, other]: [u32; 2]| [options[0].conditions[own as usize], breach.conditions[other as usize]];
        let mut first_leaf = |trees: &mut Trees, pair: [u32; 2]| {
            let condition = terms.junction(Join::Any, conditions(pair));
            trees.first_leaf(&mut terms, condition)
        };

        let mut automaton = Self { letters, options: options.len(), steps: Vec::new(), guided: Vec::new() };
        let (mut states, start) = (Numbering::new(letters * options.len()), [options[0].start, breach.start]);
        states.number((start, first_leaf(&mut trees, start)?))?;
        while let Some((pair, leaf)) = states.visit() {
            if matches!(goals, Goals::Guided(_)) {
                automaton.guided.push((pair[0] - FIRST_STATE) as usize);
            }
            for (letter, goal) in
                (0..letters).flat_map(|letter| options.iter().map(move |goal| (letter, goal)))
            {
                let (own, other) = (goal.step(pair[0], letter), breach.step(pair[1], letter));
                automaton.steps.push(match [own.0, other.0] {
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
        Ok(automaton)
    }

    pub fn states(&self) -> usize {
        self.steps.len() / (self.letters * self.options)
    }

    /// What a letter may lead to from a state. The controller picks, and no two options lead to the same state.
    pub fn next(&self, state: usize, letter: usize) -> &[Next] {
        &self.steps[(state * self.letters + letter) * self.options..][..self.options]
    }

    /// The same for each letter.
    pub fn from(&self, state: usize) -> impl Iterator<Item = &[Next]> {
        (0..self.letters).map(move |letter| self.next(state, letter))
    }

    /// A count of odd priorities, from 1 on, that leaves none out. It is one at least.
    pub fn odd_priorities(&self) -> usize {
        let priority = |next: &Next| if let Next::State { priority, .. } = *next { priority } else { 0 };
        self.steps.iter().map(priority).max().unwrap_or(0).div_ceil(2).max(1) as usize
    }
}
