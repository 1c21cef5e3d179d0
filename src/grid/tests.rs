use crate::numeric::Real;
use fastrand::Rng;

use super::*;
use crate::model::Model;
use crate::model::conjunction;
use crate::numeric::Interval;
use crate::testing::{between, checked};

fn with_init(states: &str, init: &str) -> (Model, Region) {
    let model = checked(&format!(
        "plant {{\n{states}\ninput u in [-1, 1]\ninit {init}\nx' = u; y' = u\n}}\nspec {{ x' = -x }}\nparams {{ epsilon = 1 }}"
    ));
    let region = Region::new(&model.problem(), &conjunction(&model.init()));
    (model, region)
}

#[test]
fn ties_go_as_the_decimals_say() {
    // In hundredths the arithmetic is exact, and the cell of k runs from (2k - 1) p / 2 to (2k + 1) p / 2.
    for (pitch, lo, hi) in
        [(2, -25, 25), (20, 30, 90), (10, 115, 155), (6, -9, 21), (14, -35, 7), (30, -45, 165)]
    {
        let decimal = |hundredths: i64| hundredths as f64 / 100.0;
        let (model, region) = with_init(
            "state x, y in [-3, 3]",
            &format!("x in [{}, {}] and y == 0", decimal(lo), decimal(hi)),
        );
        let grid = Grid::new(&model.problem().states, &[decimal(pitch), 1.0]).unwrap();
        let count = |test: &dyn Fn(i64, i64) -> bool| {
            (-400..400).filter(|k| test((2 * k - 1) * pitch, (2 * k + 1) * pitch)).count() as u64
        };
        assert_eq!(u64::from(grid.axes[0].count), count(&|a, b| b >= -600 && a <= 600));
        assert_eq!(
            region.cells(&grid, &[0.0; 2], Overlap::Partly, u64::MAX).unwrap().size(),
            count(&|a, b| b >= 2 * lo && a <= 2 * hi)
        );
        let inside = (0..grid.axes[0].count)
            .filter(|&k| region.overlap(&[grid.axes[0].span(k, k), Interval::ZERO]) == Overlap::Inside);
        assert_eq!(inside.count() as u64, count(&|a, b| a >= 2 * lo && b <= 2 * hi));
    }
}

#[test]
fn a_scan_finds_the_cells_that_single_tests_do_and_no_point_contradicts_it() {
    let mut random = Rng::with_seed(1);
    for init in [
        "(x - 0.2)^2 + y^2 <= 0.5 and not x*y > 0.1",
        "x in [-1, 0.13] or x in [0.13, 0.5] or y < sin(3*x) - 1",
        "y >= 2.5 or y <= -2.9",
        "sqrt(x) < y",
        "x^2 <= 0.3",
    ] {
        let (model, region) = with_init("state x in [-1, 1]\nstate y in [-pi, pi] periodic", init);
        let grid = Grid::new(&model.problem().states, &[0.1, 0.25]).unwrap();
        let [touching, inside] = [Overlap::Partly, Overlap::Inside]
            .map(|least| region.cells(&grid, &[0.0; 2], least, u64::MAX).unwrap());
        assert!(inside.size() > 0 && touching.size() < grid.size(), "{init}");
        for cell in (0..grid.size()).map(Cell) {
            let area: Vec<Interval> = grid.span(cell).collect();
            assert_eq!(inside.get(cell).is_some(), region.overlap(&area) == Overlap::Inside, "{init}");
            for _ in 0..8 {
                let is_in = region.contains(
                    &area.iter().map(|side| between(&mut random, side.lo, side.hi)).collect::<Vec<f64>>(),
                );
                assert!(
                    if is_in { touching.get(cell).is_some() } else { inside.get(cell).is_none() },
                    "{init} at {area:?}"
                );
            }
        }
    }
}

#[test]
fn inputs_stay_inside_their_range_in_either_type() {
    let model = checked(
        "plant { state x in [-1, 1]; input u in [-0.3, 0.7]; x' = u }\nspec { x' = -x }\nparams { epsilon = 1 }",
    );
    for real in [Real::Double, Real::Float] {
        let inputs = InputGrid::new(&model.problem().inputs, &[0.1], real).unwrap();
        assert_eq!(inputs.size(), 11);
        assert!(
            inputs
                .ids()
                .flat_map(|id| inputs.values(id))
                .all(|u| (-0.3..=0.7).contains(&u) && real.round(u) == u)
        );
        assert_eq!(inputs.by_effort()[..3], [3, 2, 4].map(InputId));
    }
}

/// The cells of a model in discrete time whose only input is `u`.
fn quantised(plant: &str, real: Real) -> (crate::problem::Problem, Quantisation) {
    let problem =
        checked(&format!("plant {{\n{plant}\n}}\nspec {{ always u <= 1e6 }}\nparams {{ tau = 1 }}"))
            .problem();
    let problem = problem.with_input_memory(crate::expr::Number::exact(1.0));
    let inputs = InputGrid::new(&problem.inputs, &[0.1], real).unwrap();
    let cells = Quantisation::new(&problem, &game_grid(&problem, &[0.1], &inputs).unwrap(), &inputs);
    (problem, cells)
}

#[test]
fn each_value_of_a_finite_state_is_measured_in_a_cell_that_stands_for_it_alone() {
    for list in [&[0.1, 0.3][..], &[-1.0, 0.3, 1.0], &[1.0, 2.0, 50.0], &[0.7, 1.0, 1.6], &[1e6, 1e6 + 1.0]] {
        let text: Vec<String> = list.iter().map(f64::to_string).collect();
        let (_, cells) = quantised(
            &format!("state g in {{{}}}\ninput u in {{0, 1}}\nnext g = g", text.join(", ")),
            Real::Double,
        );
        for &value in list {
            let at = [i64::from(cells.grid.axes[0].position(value).unwrap())];
            assert_eq!(cells.clause_area(&at, &at), [Interval::point(value)]);
            assert!(cells.area(&at, &at)[0].contains(value) && cells.area(&at, &at)[0].width() < 1e-9);
        }
    }
}

#[test]
fn a_memory_has_a_position_for_each_value_and_one_more_for_a_start_off_the_grid() {
    for (initially, positions, first) in [(0.3, 6, 3), (0.25, 7, 6)] {
        let plant =
            format!("state x in [0, 1]\ninput u in [0, 0.5] delay 2 initially {initially}\nnext x = x + u");
        let (problem, cells) = quantised(&plant, Real::Float);
        assert_eq!(
            (cells.grid.axes[2].count, initial_position(&problem, &cells.inputs, 0)),
            (positions, first)
        );
        let acting = |position: i64| cells.area(&[5, 1, position], &[5, 1, position]);
        assert!(acting(first.into())[2].contains(initially));
        assert_eq!(acting(4)[2], Interval::point(f64::from(4.0_f32 * 0.1)));
        // The state stands still by the value that acts, whatever is written.
        assert_eq!(
            cells.updates(&acting(0), InputId(2))[..],
            [Update::Copy(0), Update::Written(0), Update::Copy(1)]
        );
        assert_eq!(cells.updates(&acting(1), InputId(0))[0], Update::Flow);
    }
}

#[test]
fn a_bound_between_anchors_holds_every_end_and_is_nearly_as_tight() {
    use crate::testing::slow_flow;
    let model = checked(
        "plant {
            state a, w in [-2, 2] step 0.002
            input v in {0, 1}
            input u in [-10, 10] step 0.1
            a' = w
            w' = 20*sin(a) - 4*w + 12*cos(a)*u + 0.002*u^2*v
        }
        spec { always a <= 3 }
        params { tau = 0.01 }",
    );
    let (problem, mut random) = (model.problem(), Rng::with_seed(3));
    let inputs = InputGrid::new(&problem.inputs, &[1.0, 0.1], Real::Double).unwrap();
    let cells = Quantisation::new(&problem, &game_grid(&problem, &[0.002; 2], &inputs).unwrap(), &inputs);
    let (system, mut between) = (crate::flow::System::plant(&problem, crate::expr::Number::decimal(0.01)), 0);
    for _ in 0..300 {
        let low = [0; 2].map(|_| random.i64(0..1990));
        let area = cells.area(&low, &low.map(|low| low + random.i64(0..3)));
        let (sharing, input) =
            (Sharing::new(&cells, &system, &area).unwrap(), InputId(random.u32(..inputs.size())));
        let Some(anchors) = sharing.anchors(&cells, input) else { continue };
        assert!(anchors.iter().all(|&anchor| sharing.anchors(&cells, anchor).is_none()));
        let enclose = |input: InputId| system.enclose_end(&area, &cells.values(input), 8).unwrap().end;
        let end = sharing.between(&cells, input, anchors.map(enclose).each_ref()).unwrap();
        assert!(
            end.remainder
                .iter()
                .zip(enclose(input).remainder)
                .all(|(own, direct)| own - direct < 0.015 * 0.002)
        );
        let x: Vec<f64> = area.iter().map(|side| if random.bool() { side.lo } else { side.hi }).collect();
        let u: Vec<f64> = inputs.values(input).collect();
        let reached = slow_flow(&model, (&x, &u), (0.01, 20), |_| Vec::new(), |_| {});
        let image = end.image(&x.iter().map(|&x| Interval::point(x)).collect::<Vec<_>>());
        assert!(
            image.iter().zip(&reached).all(|(side, &x)| side.grown(1e-11).contains(x)),
            "{image:?} lacks {reached:?}"
        );
        between += 1;
    }
    assert!(between > 200, "{between}");
}
