//! Deterministic automata whose transitions carry marks, and their products.

use rustc_hash::FxHashMap;

use super::monitors::Watch;
use super::numbering::Numbering;
use super::terms::{FALSE, Join, Node, Operator, TRUE, Term, Terms};
use super::{Bounded, Letter, MOST_TRANSITIONS, TooLarge};
use crate::problem::{Formula, Guide};

/// The two states that no letter leaves.
pub const REJECTED: u32 = 0;
pub const ACCEPTED: u32 = 1;
pub const FIRST_STATE: u32 = 2;

/// A word is accepted if the marks that recur satisfy the condition that its run ends up with. Along a
/// run, the condition changes only finitely often.
pub struct Marked {
    pub start: u32,
    /// For each state and each letter: the next state, and a bit for each mark.
    steps: Vec<(u32, u64)>,
    /// For each state, a Boolean term over the marks.
    pub conditions: Vec<Term>,
    letters: usize,
}

pub struct Translator<'a> {
    pub terms: Terms,
    pub letters: &'a [Letter],
    marks: u32,
    /// The atom of a condition says that its mark recurs; but for these marks, that it does not.
    pub transient: u64,
}

impl Marked {
    pub fn step(&self, state: u32, letter: usize) -> (u32, u64) {
        self.steps[state as usize * self.letters + letter]
    }
}

impl<'a> Translator<'a> {
    pub fn new(letters: &'a [Letter]) -> Self {
        Self { terms: Terms::new(), letters, marks: 0, transient: 0 }
    }

    pub fn formula(&mut self, formula: &Formula) -> Bounded<Marked> {
        let term = self.terms.add(formula);
        self.translate(term)
    }

    /// A guide, as one automaton for each way in which the controller can choose: the `k`th goes to the `k`th of
    /// the states that an edge or no edge leads to. They share their states, and the mark of an accepting edge. A run
    /// that enters a final state is accepted.
    pub fn guided(&mut self, guide: &Guide) -> Bounded<Vec<Marked>> {
        let (states, mark) = (&guide.automaton.states, self.marks);
        self.marks += 1;
        let mut ways: Vec<Vec<(usize, u64)>> = (0..states.len()).map(|state| vec![(state, 0)]).collect();
        for (edge, guard) in guide.automaton.edges.iter().zip(&guide.guards) {
            match ways[edge.from].iter_mut().find(|(to, _)| *to == edge.to) {
                Some((_, guards)) => *guards |= 1 << guard,
                None => ways[edge.from].push((edge.to, 1 << guard)),
            }
        }
        let options = ways.iter().map(Vec::len).max().unwrap_or(1);
        if options * states.len() * self.letters.len() > MOST_TRANSITIONS {
            return Err(TooLarge::Transitions);
        }
        let step = |from: usize, option: usize, letter: Letter| {
            let &(to, guards) = ways[from].get(option)?;
            let has_edge = letter & guards != 0 && !states[from].is_final;
            let is_safe = [from, to].iter().all(|&state| letter >> guide.invariants[state] & 1 == 1);
            (is_safe && (has_edge || to == from)).then(|| match &states[to] {
                state if state.is_final => (ACCEPTED, 0),
                state => (FIRST_STATE + to as u32, u64::from(has_edge && state.accepting) << mark),
            })
        };
        let condition = self.terms.atom(mark);
        let automaton = |option: usize| {
            let mut automaton = self.sinks(FIRST_STATE + guide.automaton.start as u32);
            for from in 0..states.len() {
                automaton.steps.extend(
                    self.letters.iter().map(|&letter| step(from, option, letter).unwrap_or((REJECTED, 0))),
                );
                automaton.conditions.push(condition);
            }
            automaton
        };
        Ok((0..options).map(automaton).collect())
    }

    fn translate(&mut self, term: Term) -> Bounded<Marked> {
        let (join, parts) = match (self.terms.node(term), self.distributed(term)) {
            (Node::Junction(join, parts), _) => (join, parts.to_vec()),
            (_, Some(junction)) => junction,
            _ => return self.watched(term),
        };
        let mut product = self.sinks(sink(join.neutral()).unwrap_or_default());
        for part in parts {
            let own = self.translate(part)?;
            product = self.product(join, &product, &own)?;
        }
        Ok(product)
    }

    /// `always (a and b)` as `always a and always b`, and its dual. Each part then has a small automaton.
    fn distributed(&mut self, term: Term) -> Option<(Join, Vec<Term>)> {
        [Operator::Until, Operator::Release].into_iter().find_map(|operator| {
            let Node::Junction(join, parts) = self.terms.node(self.terms.modal_operand(operator, term)?)
            else {
                return None;
            };
            (join == operator.join())
                .then(|| (join, parts.iter().map(|&part| self.terms.modal(operator, part)).collect()))
        })
    }

    fn sinks(&self, start: u32) -> Marked {
        let steps =
            [REJECTED, ACCEPTED].iter().flat_map(|&state| self.letters.iter().map(move |_| (state, 0)));
        Marked { start, steps: steps.collect(), conditions: vec![FALSE, TRUE], letters: self.letters.len() }
    }

    /// A state is what is left of the term, and then of what each monitor follows.
    fn watched(&mut self, term: Term) -> Bounded<Marked> {
        let first_mark = self.marks;
        let watch = Watch::new(&mut self.terms, term, first_mark)?;
        let mut start = vec![term];
        for monitor in &watch.monitors {
            self.transient |= u64::from(monitor.verdict == FALSE) << self.marks;
            self.marks += 1;
            start.push(monitor.restarted(&mut self.terms, term)?);
        }
        let (mut states, read) = (Numbering::new(self.letters.len()), self.terms.atoms(term));
        let mut automaton = self.sinks(FIRST_STATE + states.number(start)?);
        while let Some(state) = states.visit() {
            let mut known: FxHashMap<Letter, (u32, u64)> = FxHashMap::default();
            for letter in self.letters.iter().map(|letter| letter & read) {
                let step = match known.get(&letter) {
                    Some(&step) => step,
                    None => match self.advanced(&watch, &state, letter, first_mark)? {
                        (next, _) if let Some(sink) = sink(next[0]) => (sink, 0),
                        (next, marks) => (FIRST_STATE + states.number(next)?, marks),
                    },
                };
                known.insert(letter, step);
                automaton.steps.push(step);
            }
            automaton.conditions.push(watch.condition);
        }
        Ok(automaton)
    }

    fn advanced(
        &mut self,
        watch: &Watch,
        state: &[Term],
        letter: Letter,
        first_mark: u32,
    ) -> Bounded<(Vec<Term>, u64)> {
        let rest = if watch.is_timeless { state[0] } else { self.terms.after(state[0], letter)? };
        let (mut next, mut marks) = (vec![rest], 0);
        for ((monitor, &followed), mark) in watch.monitors.iter().zip(&state[1..]).zip(first_mark..) {
            let mut followed = self.terms.after(followed, letter)?;
            if followed == monitor.verdict {
                marks |= 1 << mark;
                followed = monitor.restarted(&mut self.terms, rest)?;
            }
            next.push(followed);
        }
        Ok((next, marks))
    }

    fn product(&mut self, join: Join, left: &Marked, right: &Marked) -> Bounded<Marked> {
        let mut states = Numbering::new(self.letters.len());
        let number = |states: &mut Numbering<[u32; 2]>, pair: [u32; 2]| match pair {
            _ if let Some(decisive) = sink(join.decisive()).filter(|sink| pair.contains(sink)) => {
                Ok(decisive)
            }
            [first, second] if first.max(second) <= ACCEPTED => Ok(first),
            _ => states.number(pair).map(|number| FIRST_STATE + number),
        };
        let mut product = self.sinks(number(&mut states, [left.start, right.start])?);
        while let Some([first, second]) = states.visit() {
            for letter in 0..self.letters.len() {
                let (own, other) = (left.step(first, letter), right.step(second, letter));
                product.steps.push((number(&mut states, [own.0, other.0])?, own.1 | other.1));
            }
            let conditions = [left.conditions[first as usize], right.conditions[second as usize]];
            product.conditions.push(self.terms.junction(join, conditions));
            self.terms.spend(self.letters.len() / 4)?;
        }
        Ok(product)
    }
}

fn sink(term: Term) -> Option<u32> {
    match term {
        FALSE => Some(REJECTED),
        TRUE => Some(ACCEPTED),
        _ => None,
    }
}
