//! Temporal formulas, with `not` pushed down to their predicates.

use super::{Automaton, Goals, Predicate, Problem, Task};

/// The most distinct predicates of a specification's formulas.
pub const MOST_ATOMS: usize = 64;

/// A deadline counts samples from the present one, which is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    /// A place in [`Logic::atoms`].
    Atom(usize),
    /// True if the list is empty.
    All(Vec<Formula>),
    /// False if the list is empty.
    Any(Vec<Formula>),
    /// The second holds at some sample up to the deadline, and the first at every sample before it.
    Until(Box<[Formula; 2]>, Option<u32>),
    /// The second holds at every sample up to the deadline, or up to one at which the first holds too.
    Release(Box<[Formula; 2]>, Option<u32>),
}

/// Some formulas, to be met in every run whose signals keep to the assumptions.
#[derive(Clone, Debug, Default)]
pub struct Logic {
    /// They read states and signals. A predicate and its negation are two atoms.
    pub atoms: Vec<Predicate>,
    pub clauses: Vec<Formula>,
    /// The negation of each assumption. These read signals only.
    pub breaches: Vec<Formula>,
    /// An automaton that stands in place of the clauses.
    pub guide: Option<Guide>,
}

/// The model's own automaton, whose edges the controller picks, with its sets among the atoms.
#[derive(Clone, Debug)]
pub struct Guide {
    pub automaton: Automaton,
    /// The atom of each edge's guard.
    pub guards: Vec<usize>,
    /// The atom of each state's `always` clauses.
    pub invariants: Vec<usize>,
}

impl Formula {
    pub fn eventually(goal: Self, deadline: Option<u32>) -> Self {
        Self::Until(Box::new([Self::All(Vec::new()), goal]), deadline)
    }

    pub fn always(kept: Self, deadline: Option<u32>) -> Self {
        Self::Release(Box::new([Self::Any(Vec::new()), kept]), deadline)
    }

    /// The goal and the deadline, if it is an `eventually`.
    pub fn as_eventually(&self) -> Option<(&Self, Option<u32>)> {
        let Self::Until(sides, deadline) = self else { return None };
        (sides[0] == Self::All(Vec::new())).then_some((&sides[1], *deadline))
    }

    /// The operand, if it is an `always` with no end.
    pub fn as_always(&self) -> Option<&Self> {
        let Self::Release(sides, None) = self else { return None };
        (sides[0] == Self::Any(Vec::new())).then_some(&sides[1])
    }

    pub fn as_atom(&self) -> Option<usize> {
        if let Self::Atom(atom) = self { Some(*atom) } else { None }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Atom(_) => &[],
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Until(sides, _) | Self::Release(sides, _) => &sides[..],
        }
    }

    /// Its atoms, each as often as it is written.
    pub fn atoms(&self) -> Vec<usize> {
        self.as_atom().into_iter().chain(self.parts().iter().flat_map(Self::atoms)).collect()
    }

    /// Whether it is made of `eventually`, `until`, `and` and `or`, so that a run meets it at some sample.
    pub fn is_finite(&self) -> bool {
        !matches!(self, Self::Release(..)) && self.parts().iter().all(Self::is_finite)
    }

    /// The most samples that its deadlines look ahead, one inside another.
    pub fn lookahead(&self) -> u64 {
        let own =
            if let Self::Until(_, deadline) | Self::Release(_, deadline) = self { *deadline } else { None };
        u64::from(own.unwrap_or(0)) + self.parts().iter().map(Self::lookahead).max().unwrap_or(0)
    }

    /// Gives each goal that has a deadline so many more samples.
    pub fn postpone(&mut self, samples: u32) {
        if let Self::Until(_, Some(deadline)) = self {
            *deadline = deadline.saturating_add(samples);
        }
        let parts = match self {
            Self::Atom(_) => &mut [][..],
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Until(sides, _) | Self::Release(sides, _) => &mut sides[..],
        };
        parts.iter_mut().for_each(|part| part.postpone(samples));
    }
}

impl Logic {
    /// Whether the task ends, at the first sample that meets every clause.
    pub fn ends(&self) -> bool {
        !self.clauses.is_empty() && self.clauses.iter().all(Formula::is_finite)
    }
}

impl Goals {
    pub fn has_deadline(&self) -> bool {
        self.reach_by.iter().chain(&self.settle_by).any(Option::is_some)
    }

    /// The deadline, if one rank can count the samples to it: that of a lone `eventually` goal, or
    /// one that `eventually always` clauses share, with no other goal beside them.
    pub fn ranked_deadline(&self) -> Option<u32> {
        match (&self.reach_by[..], &self.settle_by[..]) {
            (&[deadline], settling) if settling.iter().all(Option::is_none) => deadline,
            ([], [first, rest @ ..]) if self.always_eventually.is_empty() => {
                first.filter(|_| rest.iter().all(|other| other == first))
            }
            _ => None,
        }
    }

    /// The same goals as formulas, in the order of the lists. Each has the atom at its own place.
    pub fn logic(&self) -> Logic {
        let mut logic = Logic::default();
        let mut add = |set: &Predicate, clause: &dyn Fn(Formula) -> Formula| {
            logic.clauses.push(clause(Formula::Atom(logic.atoms.len())));
            logic.atoms.push(set.clone());
        };
        for (set, &deadline) in self.eventually.iter().zip(&self.reach_by) {
            add(set, &|atom| Formula::eventually(atom, deadline));
        }
        for (set, &deadline) in self.eventually_always.iter().zip(&self.settle_by) {
            add(set, &|atom| Formula::eventually(Formula::always(atom, None), deadline));
        }
        for set in &self.always_eventually {
            add(set, &|atom| Formula::always(Formula::eventually(atom, None), None));
        }
        logic
    }
}

impl Automaton {
    /// Its assumptions, with itself as their guide. Their own atoms come first.
    fn logic(&self) -> Logic {
        let mut logic = Logic::clone(&self.assumed);
        let mut atom = |set: Predicate| {
            logic.atoms.iter().position(|known| *known == set).unwrap_or_else(|| {
                logic.atoms.push(set);
                logic.atoms.len() - 1
            })
        };
        let guards = self.edges.iter().map(|edge| atom(edge.guard.clone())).collect();
        let invariants = self.states.iter().map(|state| atom(Predicate::all(&state.always))).collect();
        Logic { guide: Some(Guide { automaton: self.clone(), guards, invariants }), ..logic }
    }
}

impl Problem {
    /// The task as formulas, unless it is tracking, or an automaton with no assumption.
    pub fn logic(&self) -> Option<Logic> {
        match &self.task {
            Task::Goals(goals) => Some(goals.logic()),
            Task::Formula(logic) => Some(logic.clone()),
            Task::Automaton(automaton) => self.needs_formula_automaton().then(|| automaton.logic()),
            Task::Tracking(_) => None,
        }
    }

    /// The same, if something is assumed.
    pub fn assumptions(&self) -> Option<Logic> {
        self.logic().filter(|logic| !logic.breaches.is_empty())
    }

    /// Whether its game is played against the automaton of its formulas. Ranks serve other goals.
    pub fn needs_formula_automaton(&self) -> bool {
        match &self.task {
            Task::Goals(goals) => goals.has_deadline() && goals.ranked_deadline().is_none(),
            Task::Formula(_) => true,
            Task::Automaton(automaton) => !automaton.assumed.breaches.is_empty(),
            Task::Tracking(_) => false,
        }
    }

    /// The same problem, with a task that needs such an automaton turned into formulas. It is the last pass.
    pub fn with_formulas(mut self) -> Self {
        if let Some(logic) = self.logic().filter(|_| self.needs_formula_automaton()) {
            self.task = Task::Formula(logic);
        }
        self
    }
}
