//! The solvers against slow fixed points over explicit lists of successors, on random games.

mod large;
mod slow;

use std::sync::Arc;

use fastrand::Rng;

use super::*;
use crate::abstraction::{Abstraction, CellSet, Choices, Frame, GriddedPlant, Refinement, Side};
use crate::expr::Number;
use crate::flow::System;
use crate::grid::{Cell, Grid, InputGrid};
use crate::machine::{Action, Strategy};
use crate::model::Model;
use crate::numeric::Real;
use crate::progress::Monitor;
use crate::testing::checked;
use slow::{Cells, Explicit};

const GAMES: u64 = 24;

/// A plant in discrete time with one to three states, of which some are periodic or noisy, and
/// one may be longer than a word.
fn random_model(random: &mut Rng) -> Model {
    let n = random.usize(1..=3);
    let long = random.usize(..n);
    let mut text =
        "plant {\n input u in [-1, 1] step 0.5\n input v in {-1, 0, 1}\n disturbance w in [-0.01, 0.01]\n"
            .to_owned();
    for i in 0..n {
        let cells =
            if i == long { random.u32(10..[200, 100, 70][n - 1]) } else { random.u32(5..[0, 20, 8][n - 1]) };
        let noise = if random.u8(..4) == 0 { "noise 0.004" } else { "" };
        let periodic = if random.u8(..3) == 0 { "periodic" } else { "" };
        let mut gain = |size: f64| format!("({:.3})", size * (2.0 * random.f64() - 1.0));
        let (other, input) = ((i + 1) % n, ["u", "v", "u*v"][i]);
        let drift = format!("{}*x{i} + {}*sin(pi*x{other})", gain(0.15), gain(0.1));
        text += &format!(" state x{i} in [-1, 1] step 2/{cells} {noise} {periodic}\n");
        text += &format!(" next x{i} = x{i} + {drift} + (0.4 + {})*{input} + w\n", gain(0.2));
    }
    checked(&(text + "}\nspec { always x0 <= 2 }"))
}

/// Runs a test on a model's abstraction, with rows along an axis that the seed picks.
fn with_abstraction(model: &Model, seed: u64, test: impl FnOnce(&Abstraction, &Arc<Frame>)) {
    with_shared(model, seed, (false, &Monitor::default()), test);
}

/// The same for a game that may count as large, shared among the monitor's ranks.
fn with_shared(
    model: &Model,
    seed: u64,
    (is_large, monitor): (bool, &Monitor),
    test: impl FnOnce(&Abstraction, &Arc<Frame>),
) {
    let pitches: Vec<f64> = (0..model.plant.states.len()).filter_map(|i| model.state_pitch(i)).collect();
    let grid = Grid::new(&model.problem().states, &pitches).unwrap();
    let pitches: Vec<f64> =
        (0..model.plant.inputs.len()).map(|i| model.input_pitch(i).unwrap_or(1.0)).collect();
    let inputs = InputGrid::new(&model.problem().inputs, &pitches, Real::Double).unwrap();
    let plant = System::plant(&model.problem(), model.params.tau.map_or(Number::exact(1.0), |tau| tau.value));
    let refinement = Refinement { tolerance: 0.05, ample: 500, memory: 1 << 30, paths: false };
    let lengths: Vec<i64> = grid.axes.iter().map(|axis| axis.count.into()).collect();
    let mut gridded = GriddedPlant::new(&model.problem(), &plant, &grid, &inputs);
    (gridded.is_large, gridded.is_shared) = (is_large, true);
    let mut abstraction = Abstraction::new(gridded, refinement, &|_| true, &lengths, monitor).unwrap();
    abstraction.along = seed as usize % lengths.len();
    test(&abstraction, &Arc::new(Frame::new(Frame::sides_of(&grid), abstraction.along)));
}

/// Runs a test on each random game. It says whether its game was neither all won nor all lost,
/// which a fair share must be.
fn on_random_games(test: impl Fn(&mut Rng, &FixedPointSolver, &Explicit) -> bool) {
    let (mut telling, monitor) = (0, Monitor::default());
    for seed in 0..GAMES {
        let mut random = Rng::with_seed(seed);
        with_abstraction(&random_model(&mut random), seed, |abstraction, frame| {
            println!("game {seed}");
            let solver = FixedPointSolver::new(abstraction, &CellSet::full(frame), &monitor);
            telling += u64::from(test(&mut random, &solver, &Explicit::new(abstraction)));
        });
    }
    assert!(telling >= GAMES / 4, "only {telling} games had both winning and losing cells");
}

/// A box that spans about `share` of each axis.
fn random_box(random: &mut Rng, solver: &FixedPointSolver, share: f64) -> CellSet {
    let (mut low, mut high, mut set) = (Vec::new(), Vec::new(), CellSet::empty(&solver.frame));
    for side in &solver.frame.sides {
        let length = ((side.count as f64 * share * (0.7 + 0.6 * random.f64())) as i64).clamp(1, side.count);
        low.push(random.i64(0..=side.count - length));
        high.push(low[low.len() - 1] + length - 1);
    }
    set.insert_box(&low, &high);
    set
}

fn random_safe(random: &mut Rng, solver: &FixedPointSolver) -> CellSet {
    CellSet::full(&solver.frame).without(&random_box(random, solver, 0.15))
}

fn is_telling(won: &Cells) -> bool {
    won.contains(&true) && won.contains(&false)
}

#[test]
fn strips_force_the_same_cells_as_single_boxes() {
    on_random_games(|random, solver, game| {
        let target = random_box(random, solver, 0.6).or(&random_box(random, solver, 0.5));
        let forced = solver.abstraction.predecessors(&CellSet::full(&solver.frame), &target, None, &mut []);
        assert_eq!(game.cells(&forced), game.pre(&game.cells(&target)));
        is_telling(&game.cells(&forced))
    });
}

#[test]
fn conjunctions_of_goals_equal_the_slow_fixed_point_and_their_strategies_win() {
    for (once, settles, recurring) in
        [(0, false, 0), (1, false, 0), (3, false, 0), (0, true, 0), (0, false, 2), (1, true, 2)]
    {
        on_random_games(|random, solver, game| {
            let safe = random_safe(random, solver);
            let settle = settles.then(|| random_box(random, solver, 0.9).and(&safe));
            let mut some = |count: usize, within: &CellSet| -> Vec<Goal> {
                (0..count)
                    .map(|i| Goal { name: i.to_string(), cells: random_box(random, solver, 0.7).and(within) })
                    .collect()
            };
            let (once, recurring) = (some(once, &safe), some(recurring, settle.as_ref().unwrap_or(&safe)));
            let goals = Goals { safe, filter: None, once, settle, recurring, deadline: None };
            let Solution { strategy, won, .. } = solve_goals(solver, &goals);
            assert_eq!(game.cells(&won), game.solve_goals(&goals));
            assert_eq!(domain(game, &strategy), game.cells(&won));
            game.assert_meets_goals(&strategy, &goals);
            is_telling(&game.cells(&won))
        });
    }
}

#[test]
fn automata_equal_the_slow_fixed_point_and_their_strategies_win() {
    on_random_games(|random, solver, game| {
        let count = random.usize(2..=4);
        let ends = random.bool();
        let state = |q: usize| {
            let targets = [(q + 1) % count, random.usize(..count)];
            State {
                name: q.to_string(),
                safe: random_safe(random, solver),
                filter: None,
                accepting: if q + 1 == count { !ends } else { random.u8(..5) == 0 },
                is_final: q + 1 == count && ends,
                edges: targets.map(|to| Edge { to, guard: random_box(random, solver, 0.7) }).into(),
            }
        };
        let states: Vec<State> = (0..count).map(state).collect();
        let Solution { strategy, won, .. } = solve_automaton(solver, &states, 0);
        assert_eq!(game.cells(&won), game.solve_automaton(&states)[0]);
        assert_eq!(domain(game, &strategy), game.cells(&won));
        game.assert_follows_automaton(&strategy, &states);
        is_telling(&game.cells(&won))
    });
}

#[test]
fn safety_lists_every_safe_input_and_no_other() {
    on_random_games(|random, solver, game| {
        let safe = random_box(random, solver, 0.8);
        let Solution { strategy, won, .. } = solve_goals(
            solver,
            &Goals { safe, filter: None, once: vec![], settle: None, recurring: vec![], deadline: None },
        );
        let won = game.cells(&won);
        for cell in strategy.modes[0].table.cells() {
            let ids = &solver.abstraction.gridded.inputs;
            let inputs = (0..ids.len())
                .filter(|&input| game.forces(cell.0 as usize, input, &won))
                .map(|input| ids[input]);
            let action = &strategy.actions[strategy.modes[0].table.get(cell).unwrap() as usize];
            assert_eq!(*action, Action::Apply { inputs: inputs.collect(), jump: None });
        }
        is_telling(&won)
    });
}

#[test]
fn the_game_on_pairs_equals_the_slow_fixed_point_and_its_tables_are_closed() {
    on_random_games(|random, solver, game| {
        let window = |random: &mut Rng, whole: &Side| {
            let count = random.i64(whole.count * 2 / 3..=whole.count);
            let first =
                random.i64(0..if whole.period.is_some() { whole.count } else { whole.count - count + 1 });
            Side { first, count, ..*whole }
        };
        let tube = |_| Tube {
            sides: solver.frame.sides.iter().map(|side| window(random, side)).collect(),
            next: (random.u8(..10) > 0).then(|| random.usize(..8)),
        };
        let tubes: Vec<Tube> = (0..8).map(tube).collect();
        let safe = random_safe(random, solver);
        let pairs = PairGame::solve(solver.abstraction, &tubes, Some(&safe), None, &Monitor::default());
        let expected = game.solve_pairs(&tubes, &game.cells(&safe));
        for (tube, expected) in expected.iter().enumerate() {
            assert_eq!(
                (0..expected.len()).map(|cell| pairs.wins(tube, Cell(cell as u64))).collect::<Cells>(),
                *expected
            );
        }
        let starts = (0..tubes.len())
            .filter_map(|tube| Some((tube, Cell(expected[tube].iter().position(|&won| won)? as u64))));
        game.assert_reaches_exactly(&tubes, &expected, starts.clone().collect(), &pairs.play(starts));
        is_telling(&expected.concat())
    });
}

#[test]
fn simulated_successors_lie_in_the_box() {
    let text = "plant {
        state angle in [-pi, pi] step 0.05 noise 0.01 periodic
        state rate in [-3, 3] step 0.04
        state travel in [0, 5] step 0.1 noise 0.03
        input u in [-2, 2] step 1
        disturbance w in [-0.3, 0.3]
        angle' = rate
        rate' = 4*sin(angle) - 0.2*rate*abs(rate) + u*cos(angle) + (1 + 0.2*rate)*w
        travel' = rate*cos(angle) - w
    }
    spec { always travel <= 6 }
    params { tau = 0.25 }";
    let field = |x: [f64; 3], u: f64, w: f64| {
        [
            x[1],
            4.0 * x[0].sin() - 0.2 * x[1] * x[1].abs() + u * x[0].cos() + (1.0 + 0.2 * x[1]) * w,
            x[1] * x[0].cos() - w,
        ]
    };
    let (noise, mut random) = ([0.01, 0.0, 0.03], Rng::with_seed(1));
    with_abstraction(&checked(text), 0, |abstraction, _| {
        let axes = &abstraction.gridded.grid.axes;
        for _ in 0..5_000 {
            let position: Vec<i64> = axes.iter().map(|axis| random.i64(0..axis.count.into())).collect();
            let input = random.usize(..abstraction.inputs());
            let (u, switching) =
                (abstraction.gridded.values(abstraction.gridded.inputs[input])[0].lo, random.bool());
            let mut sign = || if random.bool() { 1.0 } else { -1.0 };
            let mut x = [0, 1, 2]
                .map(|i| axes[i].centre(position[i] as u32) + sign() * (axes[i].pitch / 2.0 + noise[i]));
            let mut w = 0.3 * sign();
            for step in 0..200 {
                w = if switching && step % 25 == 0 { 0.3 * sign() } else { w };
                let moved = |rate: [f64; 3], time: f64| [0, 1, 2].map(|i| x[i] + time * rate[i]);
                x = moved(field(moved(field(x, u, w), 0.125 / 200.0), u, w), 0.25 / 200.0);
            }
            let (low, high) = abstraction.successors(&position, input).unwrap();
            for i in 0..3 {
                let end = axes[i].unwrapped(x[i] + sign() * noise[i]) as i64;
                assert!((low[i]..=high[i]).contains(&end), "{position:?} under {u} ends at {x:?}");
                assert!(high[i] - low[i] < 12, "the box from {position:?} is {low:?} to {high:?}");
            }
        }
    });
}

fn domain(game: &Explicit, strategy: &Strategy) -> Cells {
    (0..game.size()).map(|cell| strategy.modes[0].table.get(Cell(cell as u64)).is_some()).collect()
}
