//! What only large games use, on small ones: sheets, groups of inputs, sparse choices and ranks.

use super::*;
use crate::team::threads::on_ranks;

/// A vehicle in a plane, whose rows are longer than a word. By the seed it has a heading or a speed, a
/// seam, noise, or a bend that leaves some blocks with no sheets.
fn vehicle(seed: u64) -> Model {
    let random = &mut Rng::with_seed(seed);
    let [first, second] = [0; 2].map(|_| ["", "", "periodic", "noise 0.02"][random.usize(..4)]);
    let (long, short) = (random.u32(50..200), random.u32(6..12));
    let (x, y) = if seed % 3 == 1 { (short, long) } else { (long, short) };
    let (pushed, bend) =
        [("0", "0"), ("0.1*z", "0"), ("0.1*sin(pi*z)", "0"), ("0", "0.1*max(y, 0)*x")][random.usize(..4)];
    let third = if pushed.contains("sin") { "periodic" } else { "" };
    checked(&format!(
        "plant {{
            state x in [-1, 1] step 2/{x} {first}
            state y in [-1, 1] step 2/{y} {second}
            state z in [-1, 1] step 0.5 {third}
            input u in [-1, 1] step 0.25
            input v in {{-1, 0, 1}}
            next x = x + 0.43*u + {pushed} + {bend}
            next y = y + 0.47*v + 0.05*u
            next z = 0.3*z + 0.1*v
        }}
        spec {{ always x <= 2 }}"
    ))
}

/// Its many inputs each move the rate by a few cells, so that groups of them are passed over.
fn pendulum(seed: u64) -> Model {
    checked(&format!(
        "plant {{
            state a in [-1, 1] step 2/14 {}
            state w in [-1, 1] step 2/150 {}
            input u in [-1, 1] step 0.04
            next a = a + 0.2*w
            next w = 0.97*w + 0.1*sin(pi*a) + (0.7 + 0.1*cos(pi*a))*u
        }}
        spec {{ always a <= 2 }}",
        ["", "periodic"][seed as usize / 2 % 2],
        ["", "", "noise 0.01", "periodic"][seed as usize / 4 % 4]
    ))
}

/// Some cells all over the grid, in lumps.
fn ragged(random: &mut Rng, solver: &FixedPointSolver) -> CellSet {
    let lumps = (0..3).fold(CellSet::empty(&solver.frame), |set, _| set.or(&random_box(random, solver, 0.8)));
    (0..6).fold(lumps, |set, _| set.without(&random_box(random, solver, 0.15)))
}

fn goals(random: &mut Rng, solver: &FixedPointSolver, seed: u64) -> Goals<'static> {
    let safe = random_safe(random, solver);
    let goal = |i: u64| Goal { name: i.to_string(), cells: random_box(random, solver, 0.7).and(&safe) };
    let mut once: Vec<Goal> = (0..seed % 4).map(goal).collect();
    let recurring = if seed % 4 == 3 { once.split_off(1) } else { Vec::new() };
    let settle = (seed % 4 == 1).then(|| random_box(random, solver, 0.9).and(&safe));
    Goals { safe, filter: None, once, settle, recurring, deadline: None }
}

#[test]
fn sheets_and_groups_force_the_same_cells_as_single_boxes() {
    let (mut telling, monitor) = (0, Monitor::default());
    for (seed, model) in
        (0..18).map(|seed| (seed, vehicle(seed))).chain((0..16).map(|seed| (seed, pendulum(seed))))
    {
        with_abstraction(&model, seed, |abstraction, frame| {
            let solver = FixedPointSolver::new(abstraction, &CellSet::full(frame), &monitor);
            let (random, game) = (&mut Rng::with_seed(seed), Explicit::new(abstraction));
            for target in [CellSet::full(frame), ragged(random, &solver), random_box(random, &solver, 0.5)] {
                let among = ragged(random, &solver);
                let chosen = abstraction.every_choice(&among, &target, None);
                let (target, mut listed) = (game.cells(&target), vec![Vec::new(); game.size()]);
                let all = Choices::Dense(chosen).all(&among, &abstraction.team);
                for run in &all.runs {
                    run.cells()
                        .for_each(|cell| listed[cell.0 as usize].clone_from(&all.inputs[run.value as usize]));
                }
                for (cell, is_asked) in game.cells(&among).into_iter().enumerate() {
                    let inputs = (0..abstraction.inputs())
                        .filter(|&input| is_asked && game.forces(cell, input, &target));
                    assert_eq!(listed[cell], inputs.collect::<Vec<_>>(), "cell {cell} of game {seed}");
                }
                telling += u32::from(!all.runs.is_empty());
            }
        });
    }
    assert!(telling > 70, "{telling}");
}

#[test]
fn a_large_game_wins_the_same_cells_with_a_strategy_that_wins() {
    let (mut telling, monitor) = (0, Monitor::default());
    for seed in 0..16 {
        let model = if seed < 8 { vehicle(seed) } else { random_model(&mut Rng::with_seed(seed)) };
        with_shared(&model, seed, (true, &monitor), |abstraction, frame| {
            let solver = FixedPointSolver::new(abstraction, &CellSet::full(frame), &monitor);
            let (goals, game) = (goals(&mut Rng::with_seed(seed), &solver, seed), Explicit::new(abstraction));
            let Solution { strategy, won, .. } = solve_goals(&solver, &goals);
            assert_eq!(game.cells(&won), game.solve_goals(&goals), "game {seed}");
            assert_eq!(domain(&game, &strategy), game.cells(&won));
            game.assert_meets_goals(&strategy, &goals);
            telling += u32::from(is_telling(&game.cells(&won)));
        });
    }
    assert!(telling >= 6, "{telling}");
}

#[test]
fn ranks_find_what_one_process_does_with_as_much_work() {
    for seed in 0..12 {
        let model = if seed % 3 == 0 { vehicle(seed) } else { pendulum(seed) };
        let play = |monitor: Monitor| {
            let mut outcome = None;
            with_shared(&model, seed, (seed % 2 == 0, &monitor), |abstraction, frame| {
                let solver = FixedPointSolver::new(abstraction, &CellSet::full(frame), &monitor);
                let Solution { strategy, certificate, won } =
                    solve_goals(&solver, &goals(&mut Rng::with_seed(seed), &solver, seed / 2));
                let some = CellSet::full(frame)
                    .positions()
                    .step_by(97)
                    .map(|at| abstraction.successors(&at, 3))
                    .collect::<Vec<_>>();
                outcome = Some((strategy, certificate, won, abstraction.work(), some));
            });
            outcome
        };
        let alone = play(Monitor::default());
        for shared in on_ranks(2 + seed as usize % 2, |team| play(Monitor::of(team))) {
            assert!(shared == alone, "game {seed}");
        }
    }
}

#[test]
fn a_clause_over_inputs_forbids_no_more_where_inputs_share_their_bounds() {
    // Only the ends of the input's range are anchors, and the clause forbids both.
    let text = "plant { state x in [-1, 1] step 0.0001; input u in [-1, 1] step 0.0005; next x = x + u }
        spec { eventually x in [-0.01, 0.01]; always u in [-0.9, 0.9] }";
    assert_eq!(crate::testing::built_by(crate::Method::Feedback, text).counts.covered_cells, 20_001);
}
