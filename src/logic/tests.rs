//! Automata against the plain meaning of their formulas, on words that end in a loop.

use fastrand::Rng;

use super::*;
use crate::problem::{Formula, Logic};

/// A formula over so many atoms, with every operator.
pub fn random_formula(random: &mut Rng, atoms: usize, depth: u32) -> Formula {
    if depth == 0 || random.u8(..8) == 0 {
        return Formula::Atom(random.usize(..atoms));
    }
    let [first, second] = [(); 2].map(|()| random_formula(random, atoms, depth - 1));
    let deadline = (random.u8(..4) == 0).then(|| random.u32(..4));
    match random.u8(..10) {
        0 => Formula::All(vec![first, second]),
        1 | 2 => Formula::Any(vec![first, second]),
        3 => Formula::Until(Box::new([first, second]), deadline),
        4 => Formula::Release(Box::new([first, second]), deadline),
        5 | 6 => Formula::eventually(first, deadline),
        _ => Formula::always(first, deadline),
    }
}

/// The word that goes on from `letters[again]` after its last letter.
pub struct Lasso {
    pub letters: Vec<Letter>,
    pub again: usize,
}

impl Lasso {
    pub fn random(random: &mut Rng, letters: &[Letter]) -> Self {
        let letters: Vec<Letter> =
            (0..random.usize(1..8)).map(|_| letters[random.usize(..letters.len())]).collect();
        Self { again: random.usize(..letters.len()), letters }
    }

    /// The places from one on, up to a deadline. With none, that is once round the whole word.
    pub fn places(&self, from: usize, deadline: Option<u32>) -> Vec<usize> {
        let next = |&at: &usize| Some(if at + 1 < self.letters.len() { at + 1 } else { self.again });
        std::iter::successors(Some(from), next)
            .take(deadline.map_or(self.letters.len(), |last| last as usize + 1))
            .collect()
    }

    /// The definition, word for word.
    pub fn satisfies(&self, formula: &Formula, at: usize) -> bool {
        match formula {
            Formula::Atom(atom) => self.letters[at] >> atom & 1 == 1,
            Formula::All(parts) => parts.iter().all(|part| self.satisfies(part, at)),
            Formula::Any(parts) => parts.iter().any(|part| self.satisfies(part, at)),
            Formula::Until(sides, deadline) => {
                let places = self.places(at, *deadline);
                let holds_before =
                    |k: usize| places[..k].iter().all(|&before| self.satisfies(&sides[0], before));
                (0..places.len()).any(|k| self.satisfies(&sides[1], places[k]) && holds_before(k))
            }
            Formula::Release(sides, deadline) => {
                let places = self.places(at, *deadline);
                let is_released =
                    |k: usize| places[..k].iter().any(|&before| self.satisfies(&sides[0], before));
                (0..places.len()).all(|k| self.satisfies(&sides[1], places[k]) || is_released(k))
            }
        }
    }

    /// The highest priority that recurs; or else how the run stops. Each letter is its own place.
    fn run(&self, automaton: &Automaton) -> Result<u32, Next> {
        let (mut visits, mut priorities, mut here) = (Vec::new(), Vec::new(), (0, 0));
        loop {
            if let Some(first) = visits.iter().position(|&visit| visit == here) {
                return Ok(priorities[first..].iter().copied().max().unwrap());
            }
            visits.push(here);
            let next = automaton.next(here.0, self.letters[here.1] as usize)[0];
            let Next::State { state, priority } = next else { return Err(next) };
            priorities.push(priority);
            here = (state as usize, self.places(here.1, Some(1))[1]);
        }
    }
}

const LETTERS: [Letter; 8] = [0, 1, 2, 3, 4, 5, 6, 7];

fn automaton(clauses: Vec<Formula>) -> Result<Automaton, TooLarge> {
    Automaton::new(&Logic { clauses, ..Logic::default() }, &LETTERS)
}

#[test]
fn an_automaton_accepts_the_words_that_satisfy_its_formula() {
    let (mut random, mut verdicts, mut deep, mut refused) = (Rng::with_seed(1), [0, 0], 0, 0);
    for case in 0..3000 {
        let formula = random_formula(&mut random, 3, 2 + case % 3);
        let Ok(automaton) = automaton(vec![formula.clone()]) else {
            refused += 1;
            continue;
        };
        deep += usize::from(automaton.odd_priorities() > 1);
        for _ in 0..40 {
            let word = Lasso::random(&mut random, &LETTERS);
            let accepts =
                word.run(&automaton).map_or_else(|end| end == Next::Done, |priority| priority % 2 == 0);
            assert_eq!(
                accepts,
                word.satisfies(&formula, 0),
                "{formula:?} on {:?} from {}",
                word.letters,
                word.again
            );
            verdicts[usize::from(accepts)] += 1;
        }
    }
    assert!(
        verdicts.iter().all(|&count| count > 30_000) && deep > 30 && refused < 30,
        "{verdicts:?} {deep} {refused}"
    );
}

#[test]
fn an_assumption_excuses_only_the_words_that_break_it() {
    let (mut random, mut voids) = (Rng::with_seed(2), 0);
    for _ in 0..1000 {
        let [first, second, breach] = [(); 3].map(|()| random_formula(&mut random, 3, 2));
        let logic = Logic { clauses: vec![first, second], breaches: vec![breach], ..Logic::default() };
        let automaton = Automaton::new(&logic, &LETTERS).unwrap();
        for _ in 0..40 {
            let word = Lasso::random(&mut random, &LETTERS);
            let is_met = logic.clauses.iter().all(|clause| word.satisfies(clause, 0));
            let is_excused = word.satisfies(&logic.breaches[0], 0);
            match word.run(&automaton) {
                Ok(priority) => assert_eq!(priority % 2 == 0, is_met || is_excused, "{logic:?}"),
                Err(Next::Void) => {
                    assert!(is_excused, "{logic:?}");
                    voids += 1;
                }
                Err(end) => assert_eq!(end == Next::Done, is_met, "{logic:?}"),
            }
        }
    }
    assert!(voids > 1000);
}

#[test]
fn common_formulas_have_small_automata() {
    let [a, b, c] = [0, 1, 2].map(Formula::Atom);
    let recurs = |set: &Formula| Formula::always(Formula::eventually(set.clone(), None), None);
    let response = |deadline| {
        Formula::always(Formula::Any(vec![a.clone(), Formula::eventually(b.clone(), deadline)]), None)
    };
    let states = |clauses: Vec<Formula>| automaton(clauses).unwrap().states();
    assert_eq!(states(vec![recurs(&a), recurs(&b), recurs(&c)]), 3);
    assert_eq!(states(vec![response(None)]), 2);
    assert_eq!(states(vec![response(Some(100))]), 101);
    assert_eq!(states(vec![Formula::eventually(Formula::always(a.clone(), None), Some(50))]), 52);
    assert_eq!(automaton(vec![response(Some(1 << 20))]).err(), Some(TooLarge::States));
}
