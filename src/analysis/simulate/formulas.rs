//! The formulas and the goals of a specification, judged on a run by their definitions. It shares nothing
//! with their automata.
//!
//! A run is finite, so a formula is read twice. If it is false even though all is true after the last
//! sample, it is broken. If it is true even though all is false there, it is met.

use super::{Sample, Signals, Watched, broken, variables};
use crate::diagnostic::{Diagnostic, Span};
use crate::machine::{Saved, Status};
use crate::model::Spanned;
use crate::problem::{Formula, Logic};

/// How a clause stands at the end of a run. Each number of a step counts from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Broken(usize),
    Met(usize),
    /// It must be met at some sample, and has not been yet.
    Pending,
    /// An `eventually always` set has held from this step on; or does not hold at the last.
    Settled(Option<usize>),
    /// An `always eventually` set was entered so many times.
    Visited(usize),
    /// Any other that is not broken.
    Kept,
}

/// The first sample at which the signals have broken an assumption.
#[derive(Clone, Copy, Debug)]
pub struct Breach {
    pub step: usize,
    pub span: Span,
}

#[derive(Clone)]
pub struct Formulas<'a> {
    saved: &'a Saved,
    logic: Logic,
    atoms: Vec<Watched>,
}

/// For each atom, its truth at each sample.
type Word = Vec<Vec<bool>>;

impl<'a> Formulas<'a> {
    pub fn new(saved: &'a Saved) -> Self {
        let logic = saved.problem.logic().unwrap_or_default();
        let atoms = logic.atoms.iter().zip(saved.model.spec.task.atom_spans());
        let atoms: Vec<_> = atoms.map(|(atom, span)| Spanned { value: atom.clone(), span }).collect();
        Self { saved, atoms: Watched::all(saved, &atoms), logic }
    }

    /// The first breach up to a step; and the first if the rounding of a signal may decide a predicate.
    pub fn breaches(&self, signals: &Signals, steps: usize) -> [Option<Breach>; 2] {
        if self.logic.breaches.is_empty() {
            return [None; 2];
        }
        let point = |step: usize| variables(&self.saved.problem, &[], &[], &signals.at(step));
        let points: Vec<Vec<f64>> = (0..=steps).map(point).collect();
        [Watched::contains, Watched::holds].map(|holds| {
            let word = self.word(&self.logic.breaches, &points, holds);
            let breaches = self.logic.breaches.iter().zip(self.saved.model.spec.task.assumption_spans());
            let breach =
                |(formula, span)| Some(Breach { step: decided(formula, &word, points.len(), true)?, span });
            breaches.filter_map(breach).min_by_key(|breach| breach.step)
        })
    }

    pub fn standings(&self, samples: &[Sample]) -> Vec<Standing> {
        let point = |sample: &Sample| variables(&self.saved.problem, &sample.x, &sample.acting, &sample.r);
        let points: Vec<Vec<f64>> =
            samples.iter().filter(|_| !self.logic.clauses.is_empty()).map(point).collect();
        let word = self.word(&self.logic.clauses, &points, Watched::holds);
        self.logic.clauses.iter().map(|clause| standing(clause, &word, samples.len())).collect()
    }

    /// The first step at which a run fails a clause, and how.
    pub fn fault(&self, samples: &[Sample], standings: &[Standing]) -> Option<(usize, Diagnostic)> {
        let is_done = samples.last()?.status == Status::Done;
        let clauses =
            standings.iter().zip(&self.logic.clauses).zip(self.saved.model.spec.task.clause_spans());
        let faults = clauses.filter_map(|((standing, clause), span)| match *standing {
            Standing::Broken(step) => {
                let what = if clause.lookahead() > 0 {
                    "a deadline is missed, or a formula broken"
                } else {
                    "a formula is broken"
                };
                Some((step, broken(what).label(span, "this clause")))
            }
            Standing::Pending if is_done => {
                let error = broken("the controller answers DONE before a goal is met");
                Some((samples.len() - 1, error.label(span, "never reached")))
            }
            _ => None,
        });
        faults.min_by_key(|&(step, _)| step)
    }

    /// Only the atoms that some formulas read get their truths.
    fn word(&self, formulas: &[Formula], points: &[Vec<f64>], holds: fn(&Watched, &[f64]) -> bool) -> Word {
        let read: Vec<usize> = formulas.iter().flat_map(Formula::atoms).collect();
        let truths = |(k, atom): (usize, &Watched)| {
            points.iter().filter(|_| read.contains(&k)).map(|point| holds(atom, point)).collect()
        };
        self.atoms.iter().enumerate().map(truths).collect()
    }
}

fn standing(clause: &Formula, word: &Word, length: usize) -> Standing {
    let decision = decided(clause, word, length, false).map(Standing::Broken);
    decision.or_else(|| decided(clause, word, length, true).map(Standing::Met)).unwrap_or_else(|| {
        let settling = clause.as_eventually().and_then(|(goal, _)| goal.as_always()?.as_atom());
        let recurring = clause.as_always().and_then(|kept| kept.as_eventually()?.0.as_atom());
        match (settling.map(|atom| &word[atom]), recurring.map(|atom| &word[atom])) {
            (Some(truths), _) => {
                let since = truths.iter().rposition(|holds| !holds).map_or(0, |last| last + 1);
                Standing::Settled(Some(since).filter(|&since| since < length))
            }
            (_, Some(truths)) => {
                Standing::Visited(truths.chunk_by(|a, b| a == b).filter(|stay| stay[0]).count())
            }
            _ if clause.is_finite() => Standing::Pending,
            _ => Standing::Kept,
        }
    })
}

/// The first step from which the formula has this verdict, whatever follows.
fn decided(formula: &Formula, word: &Word, length: usize, verdict: bool) -> Option<usize> {
    let is_decided = |samples: usize| truths(formula, word, samples, !verdict)[0] == verdict;
    is_decided(length).then(|| Vec::from_iter(0..length).partition_point(|&step| !is_decided(step + 1)))
}

/// The formula's truth at each of the first `length` samples; and then `beyond`, which every formula is after them.
fn truths(formula: &Formula, word: &Word, length: usize, beyond: bool) -> Vec<bool> {
    let parts: Vec<Vec<bool>> =
        formula.parts().iter().map(|part| truths(part, word, length, beyond)).collect();
    let mut own = vec![beyond; length + 1];
    // A release fails where `not a until not b` holds.
    let is_until = matches!(formula, Formula::Until(..));
    let mut goal = (beyond == is_until).then_some(length);
    for step in (0..length).rev() {
        own[step] = match formula {
            Formula::Atom(atom) => word[*atom][step],
            Formula::All(_) => parts.iter().all(|part| part[step]),
            Formula::Any(_) => parts.iter().any(|part| part[step]),
            Formula::Until(_, deadline) | Formula::Release(_, deadline) => {
                goal = if parts[1][step] == is_until {
                    Some(step)
                } else {
                    goal.filter(|_| parts[0][step] == is_until)
                };
                is_until
                    == goal.is_some_and(|goal| deadline.is_none_or(|samples| goal - step <= samples as usize))
            }
        };
    }
    own
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::tests::{Lasso, random_formula};

    #[test]
    fn a_verdict_on_a_part_of_a_word_is_that_on_the_whole() {
        let (mut random, mut verdicts) = (fastrand::Rng::with_seed(1), [0, 0]);
        for _ in 0..3000 {
            let (formula, lasso) =
                (random_formula(&mut random, 3, 3), Lasso::random(&mut random, &[0, 1, 2, 3, 4, 5, 6, 7]));
            let places = lasso.places(0, Some(39));
            let word: Word = (0..3)
                .map(|atom| places.iter().map(|&at| lasso.letters[at] >> atom & 1 == 1).collect())
                .collect();
            let holds = lasso.satisfies(&formula, 0);
            assert_eq!(decided(&formula, &word, 40, !holds), None, "{formula:?}");
            let is_decided = decided(&formula, &word, 40, holds).is_some();
            assert!(is_decided || !(holds && formula.is_finite()), "{formula:?}");
            verdicts[usize::from(holds)] += usize::from(is_decided);
        }
        assert!(verdicts.iter().all(|&count| count > 500), "{verdicts:?}");
    }

    #[test]
    fn a_deadline_is_missed_at_its_own_sample() {
        let word = vec![vec![false, true, false, false, true, true]];
        let settles = |deadline| {
            standing(&Formula::eventually(Formula::always(Formula::Atom(0), None), deadline), &word, 6)
        };
        assert_eq!(
            [Some(3), Some(4), None].map(settles),
            [Standing::Broken(3), Standing::Settled(Some(4)), Standing::Settled(Some(4))]
        );
        let reaches = |deadline| standing(&Formula::eventually(Formula::Atom(0), Some(deadline)), &word, 6);
        assert_eq!([0, 1].map(reaches), [Standing::Broken(0), Standing::Met(1)]);
    }
}
