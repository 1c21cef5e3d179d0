//! Small random games of formulas, from their text to the checker, against a solver that lists every move.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::check::strategy::Flaw;
use crate::check::{Refutation, Tools, check};
use crate::grid::{Cell, CellMap, InputId};
use crate::logic::tests::random_formula;
use crate::logic::{Automaton, Letter, Next};
use crate::machine::{Action, Certificate, Controller, Law, Method, Policy, Stage, Strategy, Table};
use crate::numeric::Real;
use crate::problem::{Clause, Formula, Logic, Problem};
use crate::progress::Monitor;
use crate::search::loss::Cause;
use crate::search::{Failure, Job, Loss, Solution, synthesise};
use crate::testing::checked;

const PLACES: usize = 5;
/// A cell is a place and a value of the signal.
const CELLS: usize = 2 * PLACES;

/// Atoms 0 and 1 are sets of places. Atoms 2 and 3 say that the signal is 1, and that it is 0.
struct Game {
    /// The next place, for each cell and input. `PLACES` is off the grid.
    moves: [[usize; 2]; CELLS],
    sets: [Vec<usize>; 2],
    clauses: Vec<Formula>,
    /// Over the signal's atoms.
    breach: Option<Formula>,
}

impl Game {
    fn random(random: &mut Rng) -> Self {
        let mut place = || if random.u8(..16) == 0 { PLACES } else { random.usize(..PLACES) };
        let mut moves = [(); CELLS].map(|()| [place(), place()]);
        (0..PLACES).filter(|_| random.bool()).for_each(|place| moves[place + PLACES] = moves[place]);
        let sets = [(); 2].map(|()| (0..random.usize(1..5)).map(|_| random.usize(..PLACES)).collect());
        let is_clause = |formula: &Formula| is_temporal(formula) && !matches!(formula, Formula::All(_));
        let (count, depth) = (random.usize(1..4), random.u32(1..4));
        let clauses = std::iter::repeat_with(|| random_formula(random, 3, depth))
            .filter(is_clause)
            .take(count)
            .collect();
        let [high, low] = [2, 3].map(Formula::Atom);
        let breach = match random.u8(..8) {
            0 => Some(Formula::eventually(Formula::always(low, None), None)),
            1 => Some(Formula::eventually(Formula::always(low, Some(2)), None)),
            2 => Some(Formula::always(Formula::eventually(high, None), None)),
            _ => None,
        };
        Self { moves, sets, clauses, breach }
    }

    fn written(&self, formula: &Formula) -> String {
        let parts: Vec<String> =
            formula.parts().iter().map(|part| format!("({})", self.written(part))).collect();
        let within =
            |deadline: &Option<u32>| deadline.map_or(String::new(), |samples| format!(" within {samples}"));
        match formula {
            Formula::Atom(atom @ 2..) => format!("g == {}", 3 - atom),
            Formula::Atom(atom) => {
                self.sets[*atom].iter().map(|place| format!("n == {place}")).collect::<Vec<_>>().join(" or ")
            }
            Formula::All(_) | Formula::Any(_) if parts.is_empty() => {
                matches!(formula, Formula::All(_)).to_string()
            }
            Formula::All(_) => parts.join(" and "),
            Formula::Any(_) => format!("(not {}) implies {}", parts[0], parts[1]),
            Formula::Until(_, deadline) if formula.as_eventually().is_some() => {
                format!("eventually {}{}", parts[1], within(deadline))
            }
            Formula::Until(_, deadline) => format!("{} until {}{}", parts[0], parts[1], within(deadline)),
            Formula::Release(..) if formula.as_always().is_some() => format!("always {}", parts[1]),
            Formula::Release(_, deadline) => {
                format!("not ((not {}) until (not {}){})", parts[0], parts[1], within(deadline))
            }
        }
    }

    fn problem(&self) -> Problem {
        let case = |cell: usize| {
            let [first, second] = self.moves[cell];
            format!(
                "if n == {} and g == {} then (if u == 0 then {first} else {second}) else ",
                cell % PLACES,
                cell / PLACES
            )
        };
        let mut lines: Vec<String> = self.clauses.iter().map(|clause| self.written(clause)).collect();
        lines.extend(self.breach.iter().map(|breach| format!("assume not ({})", self.written(breach))));
        // The last term keeps the signal an axis, whatever the moves are.
        let text = format!(
            "plant {{ state n in [0, {}] integer; input u in {{0, 1}}; signal g in {{0, 1}}; init n == 0
             next n = {}g }}\nspec {{\n{}\n}}",
            PLACES - 1,
            (0..CELLS).map(case).collect::<String>(),
            lines.join("\n")
        );
        checked(&text).problem()
    }

    fn letter(&self, cell: usize) -> usize {
        let [first, second] = self.sets.each_ref().map(|set| usize::from(set.contains(&(cell % PLACES))));
        first | second << 1 | if cell < PLACES { 8 } else { 4 }
    }

    /// The automaton of some clauses over every letter. It has its own tests.
    fn automaton(&self, clauses: &[Formula]) -> Option<Verdicts> {
        let (always, others): (Vec<Formula>, Vec<Formula>) = clauses
            .iter()
            .cloned()
            .partition(|clause| clause.as_always().is_some_and(|kept| !is_temporal(kept)));
        let letters: Vec<Letter> = (0..16).collect();
        let [always, automaton] = [(always, None), (others, self.breach.clone())].map(|(clauses, breach)| {
            Automaton::new(&Logic { clauses, breaches: Vec::from_iter(breach), ..Logic::default() }, &letters)
                .ok()
        });
        let (always, automaton) = (always?, automaton.filter(|automaton| automaton.states() <= 60)?);
        let next = |state: usize, cell: usize| match automaton.next(state, self.letter(cell))[0] {
            next if next != Next::Void && always.next(0, self.letter(cell)) == [Next::Lost] => Next::Lost,
            next => next,
        };
        Some((0..automaton.states()).map(|state| std::array::from_fn(|cell| next(state, cell))).collect())
    }

    fn ends(&self, cell: usize, input: usize) -> Option<[usize; 2]> {
        Some(self.moves[cell][input]).filter(|&place| place < PLACES).map(|place| [place, place + PLACES])
    }

    /// The cells that win, by the textbook's nested fixed points with a set for each priority.
    fn winners(&self, verdicts: &Verdicts) -> BTreeSet<usize> {
        let priority =
            |next: &Next| if let Next::State { priority, .. } = *next { priority as usize } else { 0 };
        let mut sets = vec![Vec::new(); verdicts.iter().flatten().map(priority).max().unwrap() + 1];
        let won = self.fixed_point(verdicts, sets.len() - 1, &mut sets);
        (0..CELLS).filter(|&cell| won[cell] && verdicts[0][cell] != Next::Void).collect()
    }

    fn fixed_point(&self, verdicts: &Verdicts, level: usize, sets: &mut [Vec<bool>]) -> Vec<bool> {
        sets[level] = vec![level.is_multiple_of(2); verdicts.len() * CELLS];
        loop {
            let wins = |(place, next): (usize, &Next)| match *next {
                Next::State { state, priority } => (0..2)
                    .filter_map(|input| self.ends(place % CELLS, input))
                    .any(|ends| ends.iter().all(|end| sets[priority as usize][state as usize * CELLS + end])),
                end => end != Next::Lost,
            };
            let next: Vec<bool> = match level {
                0 => verdicts.iter().flatten().enumerate().map(wins).collect(),
                _ => self.fixed_point(verdicts, level - 1, sets),
            };
            if std::mem::replace(&mut sets[level], next) == sets[level] {
                return sets[level].clone();
            }
        }
    }

    /// Whether no run of a strategy is lost, or goes round a cycle whose highest priority is odd.
    fn is_won_by(&self, verdicts: &Verdicts, strategy: &Strategy) -> bool {
        let mut nodes: Vec<[usize; 3]> =
            strategy.modes[0].table.cells().map(|cell| [0, 0, cell.0 as usize]).collect();
        let mut edges: Vec<(u32, Vec<usize>)> = Vec::new();
        while let Some(&[mode, state, cell]) = nodes.get(edges.len()) {
            let action = strategy.modes[mode].table.get(Cell(cell as u64));
            edges.push(
                match (verdicts[state][cell], action.map(|action| &strategy.actions[action as usize])) {
                    (Next::Void, _) | (Next::Done, Some(_)) => (0, Vec::new()),
                    (Next::State { state, priority }, Some(Action::Apply { inputs, jump })) => {
                        let ends: Option<Vec<_>> =
                            inputs.iter().map(|input| self.ends(cell, input.0 as usize)).collect();
                        let Some(ends) = ends else { return false };
                        let number = |end: usize| {
                            let node =
                                [jump.unwrap_or(strategy.modes[mode].then) as usize, state as usize, end];
                            nodes.iter().position(|&known| known == node).unwrap_or_else(|| {
                                nodes.push(node);
                                nodes.len() - 1
                            })
                        };
                        (priority, ends.into_iter().flatten().map(number).collect())
                    }
                    _ => return false,
                },
            );
        }
        (0..edges.len()).filter(|&node| edges[node].0 % 2 == 1).all(|start| {
            let (mut seen, mut stack) = (BTreeSet::new(), edges[start].1.clone());
            while let Some(node) = stack.pop() {
                if edges[node].0 <= edges[start].0 && seen.insert(node) {
                    stack.extend(&edges[node].1);
                }
            }
            !seen.contains(&start)
        })
    }
}

/// For each state of an automaton, what each cell leads to.
type Verdicts = Vec<[Next; CELLS]>;

fn is_temporal(formula: &Formula) -> bool {
    matches!(formula, Formula::Until(..) | Formula::Release(..)) || formula.parts().iter().any(is_temporal)
}

fn solved(problem: &Problem) -> Result<Solution, Failure> {
    let (monitor, method) = (&Monitor::default(), Some(Method::Feedback));
    synthesise(Job { problem, method, real: Real::Double, allow_unproved: false, memory: 1 << 32, monitor })
}

fn strategy(controller: &mut Controller) -> &mut Strategy {
    let Law::Table(Table { policy: Policy::Strategy(strategy), .. }) = &mut controller.law else {
        panic!("no strategy")
    };
    strategy
}

fn starts(winners: &BTreeSet<usize>) -> bool {
    winners.contains(&0) || winners.contains(&PLACES)
}

#[test]
fn a_controller_is_found_from_just_the_cells_that_win() {
    let (mut won, mut lost, mut conflicts) = (0, 0, 0);
    for seed in 0..500 {
        let game = Game::random(&mut Rng::with_seed(seed));
        let Some(verdicts) = game.automaton(&game.clauses) else { continue };
        let (problem, winners) = (game.problem(), game.winners(&verdicts));
        match solved(&problem) {
            Ok(mut solution) => {
                let strategy = strategy(&mut solution.controller);
                assert!(
                    strategy.modes[0].table.cells().map(|cell| cell.0 as usize).eq(winners),
                    "seed {seed}"
                );
                assert!(game.is_won_by(&verdicts, strategy), "seed {seed}");
                won += 1;
            }
            Err(failure) => {
                assert!(
                    !starts(&winners) && matches!(failure.losses[0], Loss::Game(_)),
                    "seed {seed}: {:?}",
                    failure.losses
                );
                lost += 1;
                let Some(Cause::Conflict(conflict)) = failure.cause else { continue };
                if !matches!(problem.task, crate::problem::Task::Formula(_)) || !problem.always.is_empty() {
                    continue;
                }
                let named = |clause: &Clause| {
                    if let Clause::Formula(k) = *clause {
                        game.clauses[k].clone()
                    } else {
                        panic!("{clause:?}")
                    }
                };
                let clauses: Vec<Formula> = conflict.clauses.iter().map(named).collect();
                let wins = |clauses: &[Formula]| {
                    game.automaton(clauses).map(|verdicts| starts(&game.winners(&verdicts)))
                };
                assert!(conflict.is_minimal && wins(&clauses) != Some(true), "seed {seed}");
                for spare in (0..clauses.len()).filter(|_| clauses.len() > 1) {
                    assert_ne!(
                        wins(&[&clauses[..spare], &clauses[spare + 1..]].concat()),
                        Some(false),
                        "seed {seed}"
                    );
                    conflicts += 1;
                }
            }
        }
    }
    assert!(won > 80 && lost > 80 && conflicts > 5, "{won} {lost} {conflicts}");
}

/// Changes an input, a jump, an entry, or the stage of a mode.
fn corrupt(controller: &mut Controller, random: &mut Rng) {
    let Some(Certificate::Strategy { game, .. }) = &mut controller.certificate else {
        panic!("no certificate")
    };
    let (modes, mode) = (game.modes.len() as u32, random.usize(..game.modes.len()));
    if random.u8(..8) == 0 {
        game.modes[mode].stage = Stage::Formula(random.u32(..modes));
    }
    let (strategy, cell) = (strategy(controller), Cell(random.u64(..CELLS as u64)));
    let old = strategy.modes[mode].table.get(cell).map(|action| strategy.actions[action as usize].clone());
    let (inputs, elsewhere) = (vec![InputId(random.u32(..2))], Some(random.u32(..modes)));
    strategy.actions.push(match (old, random.u8(..8)) {
        (_, 0) => Action::Done,
        (Some(Action::Apply { jump, .. }), 2..) => Action::Apply { inputs, jump },
        _ => Action::Apply { inputs, jump: elsewhere },
    });
    let (mut table, is_removed) = (CellMap::default(), random.u8(..8) == 0);
    for at in (0..CELLS as u64).map(Cell) {
        let new = (!is_removed).then_some(strategy.actions.len() as u32 - 1);
        let action = if at == cell { new } else { strategy.modes[mode].table.get(at) };
        action.into_iter().for_each(|action| table.insert(at, action));
    }
    strategy.modes[mode].table = table;
}

#[test]
fn the_checker_refuses_every_changed_strategy_that_loses() {
    let (monitor, mut losing) = (Monitor::default(), 0);
    for seed in 1000..1300 {
        let random = &mut Rng::with_seed(seed);
        let game = Game::random(random);
        let Some(verdicts) = game.automaton(&game.clauses) else { continue };
        let problem = game.problem();
        let Ok(solution) = solved(&problem) else { continue };
        for _ in 0..30 {
            let mut controller = solution.controller.clone();
            corrupt(&mut controller, random);
            if !game.is_won_by(&verdicts, strategy(&mut controller)) {
                assert!(check(&problem, &controller, Tools::new(&monitor)).is_err(), "seed {seed}");
                losing += 1;
            }
        }
    }
    assert!(losing > 400, "{losing}");
}

#[test]
fn a_proof_does_not_carry_over_to_a_harder_model() {
    let model = |spec: &str, more: &str| {
        let plant =
            "state x in [0, 10] step 0.1; input u in [-1, 1] step 0.5; signal g in {0, 1}; init x in [1, 2]";
        checked(&format!(
            "plant {{ {plant}; x' = 1.03*u {more} }}\nspec {{ {spec} }}\nparams {{ tau = 0.5 }}"
        ))
        .problem()
    };
    let refuted = |easy: &str, hard: &str, more: &str| {
        let controller = solved(&model(easy, "")).unwrap().controller;
        check(&model(hard, more), &controller, Tools::new(&Monitor::default())).unwrap_err()
    };
    for (goal, clause) in
        [("eventually", Clause::Eventually(0)), ("eventually always", Clause::EventuallyAlways(0))]
    {
        let [easy, hard] = [8.0, 7.5].map(|time| format!("{goal} x >= 8 within {time}"));
        assert_eq!(refuted(&easy, &hard, ""), Refutation::Strategy(Flaw::Late(clause)));
    }
    let goal = "always eventually (x >= 8 and g == 1)";
    let fair = format!("assume always eventually g == 1; {goal}");
    assert!(matches!(
        refuted(&fair, &format!("assume eventually g == 1; {goal}"), ""),
        Refutation::Strategy(_)
    ));
    let impossible = format!("assume (always eventually g == 1) and (eventually always g == 0); {goal}");
    assert!(matches!(
        solved(&model(&impossible, "")).unwrap_err().losses[..],
        [Loss::ImpossibleAssumptions(_)]
    ));
    // This push is zero at each value of the input's grid, and strong between them.
    let shield = "always x in [0.5, 9]; prefer u = g";
    assert!(matches!(refuted(shield, shield, "+ 5*sin(2*pi*u)"), Refutation::Strategy(Flaw::Entry { .. })));
}
