//! What to watch in order to tell whether a word satisfies one temporal term in the long run.
//!
//! A monitor follows a term that a finite part of the word decides. When that happens, it gives its
//! mark and starts again. The general case is the master theorem of Esparza, Křetínský and Sickert:
//! a word satisfies a formula exactly if, for some set M of its `until`s and N of its releases,
//!
//! 1. from some sample on, the rest of the word satisfies what is left of the formula, with each `until`
//!    of M weakened and every other one false;
//! 2. each `until` of M holds again and again, with each release of N true and every other one strong;
//! 3. each release of N holds from some sample on, with the `until`s changed as in 1.

use super::terms::{FALSE, Join, Operator, TRUE, Term, Terms};
use super::{Bounded, TooLarge};

/// The most operators among which M, or N, is chosen.
const MOST_GUESSED: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Monitor {
    /// The verdict at which it gives its mark. It is satisfied if it comes to true again and again, or to
    /// false only finitely often.
    pub verdict: Term,
    restart: Restart,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Restart {
    Fixed(Term),
    /// What is left of the whole term, [without](Terms::without) an operator.
    Rest(Operator, Vec<Term>),
}

pub struct Watch {
    pub monitors: Vec<Monitor>,
    /// Unless the term is decided at some sample, it holds if this does. Atom `first + k` says that monitor
    /// `k` is satisfied.
    pub condition: Term,
    /// Whether no first part of a word bears on the term, so that it is always left as it is.
    pub is_timeless: bool,
    first: u32,
}

impl Monitor {
    /// What it follows next, if `rest` is left of the whole term.
    pub fn restarted(&self, terms: &mut Terms, rest: Term) -> Bounded<Term> {
        let term = match &self.restart {
            Restart::Fixed(term) => *term,
            Restart::Rest(operator, listed) => terms.without(*operator, rest, listed)?,
        };
        terms.normal(term)
    }
}

impl Watch {
    /// The marks are numbered from `first`.
    pub fn new(terms: &mut Terms, term: Term, first: u32) -> Bounded<Self> {
        let mut watch = Self { monitors: Vec::new(), condition: TRUE, is_timeless: false, first };
        let [untils, releases] =
            [Operator::Until, Operator::Release].map(|operator| terms.unbounded(operator, &[term]));
        watch.condition = if untils.is_empty() {
            TRUE
        } else if releases.is_empty() {
            FALSE
        } else if let Some((operator, inner)) = timeless(terms, term) {
            watch.is_timeless = true;
            watch.fixed(terms, operator, inner)?
        } else if terms.unbounded(Operator::Release, &untils).is_empty() {
            // The dual of the theorem, which needs no guess here.
            watch.monitor(terms, TRUE, Restart::Rest(Operator::Release, releases))?
        } else {
            // An `until` under no release is over at some sample, and so need not be in M.
            watch.guesses(terms, &terms.unbounded(Operator::Until, &releases))?
        };
        Ok(watch)
    }

    fn guesses(&mut self, terms: &mut Terms, untils: &[Term]) -> Bounded<Term> {
        let mut cases = Vec::new();
        for recurring in subsets(untils)? {
            // A release under no `until` of M makes no difference to 2.
            for lasting in subsets(&terms.unbounded(Operator::Release, &recurring))? {
                let mut needs = Vec::new();
                for &until in &recurring {
                    needs.push((Operator::Until, terms.without(Operator::Release, until, &lasting)?));
                }
                for &release in &lasting {
                    needs.push((Operator::Release, terms.without(Operator::Until, release, &recurring)?));
                }
                if needs.iter().any(|&(_, need)| need == FALSE) {
                    continue;
                }
                let mut parts =
                    vec![self.monitor(terms, FALSE, Restart::Rest(Operator::Until, recurring.clone()))?];
                for (operator, need) in needs {
                    let inner = terms.modal(operator, need);
                    parts.push(self.fixed(terms, operator, inner)?);
                }
                cases.push(terms.junction(Join::All, parts));
            }
        }
        Ok(terms.junction(Join::Any, cases))
    }

    /// That an `eventually` holds always, or that an `always` holds eventually.
    fn fixed(&mut self, terms: &mut Terms, operator: Operator, inner: Term) -> Bounded<Term> {
        if inner <= TRUE {
            Ok(inner)
        } else {
            self.monitor(terms, operator.join().decisive(), Restart::Fixed(inner))
        }
    }

    fn monitor(&mut self, terms: &mut Terms, verdict: Term, restart: Restart) -> Bounded<Term> {
        let monitor = Monitor { verdict, restart };
        let place = self.monitors.iter().position(|known| *known == monitor).unwrap_or_else(|| {
            self.monitors.push(monitor);
            self.monitors.len() - 1
        });
        let mark = self.first + place as u32;
        if mark < super::MOST_MARKS { Ok(terms.atom(mark)) } else { Err(TooLarge::Marks) }
    }
}

/// The inner term of `always eventually a` or `eventually always a` with its operator, if a finite part of a
/// word can show that term to be true, or false, respectively.
fn timeless(terms: &Terms, term: Term) -> Option<(Operator, Term)> {
    [Operator::Until, Operator::Release].into_iter().find_map(|operator| {
        let inner = terms.modal_operand(operator.dual(), term)?;
        terms.modal_operand(operator, inner)?;
        terms.unbounded(operator.dual(), &[inner]).is_empty().then_some((operator, inner))
    })
}

fn subsets(terms: &[Term]) -> Bounded<Vec<Vec<Term>>> {
    if terms.len() > MOST_GUESSED {
        return Err(TooLarge::Marks);
    }
    let subset = |bits: usize| (0..terms.len()).filter(|k| bits >> k & 1 == 1).map(|k| terms[k]).collect();
    Ok((0..1 << terms.len()).map(subset).collect())
}
