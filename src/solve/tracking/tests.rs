use std::sync::Mutex;

use fastrand::Rng;

use super::*;
use crate::abstraction::Integrator;
use crate::expr::Number;
use crate::flow::{Kernel, System};
use crate::grid::{Cell, Grid, InputGrid, InputId, Overlap, Region};
use crate::model::Model;
use crate::model::conjunction;
use crate::numeric::Real;
use crate::progress::Monitor;
use crate::testing::{between, checked, random_term};

const THOROUGH: Effort = Effort { patience: u64::MAX, all_or_nothing: false };

/// Inputs may act plainly, through waves or through narrow peaks, and there may be several.
fn random_model(random: &mut Rng) -> Model {
    let mut action = |u: &str| match random.u32(..6) {
        0 => format!("sin(11*{u})"),
        1 => format!("0.2*{u} - 1.5*exp(-(({u} - {:.2})/0.02)^2)", between(random, -0.9, 0.9)),
        2 => format!("{u}*(1 + x/3)"),
        3 => format!("abs({u}) - 0.5"),
        _ => format!("{:.2}*{u}", between(random, 0.5, 2.0)),
    };
    let (first, second, other) = (action("u"), action("u"), action("v"));
    let (inputs, second) = match random.u32(..4) {
        0 => ("input u in [-1, 1] step 0.08\ninput v in [-0.5, 1] step 0.1", other),
        1 => (
            "input v in {-0.5, 0, 1}\ninput u in [-1, 1] step 0.015",
            format!("if v == 1 then 0.5 else {other}"),
        ),
        2 => ("input u in [0.2, 1] step 0.004", format!("0.3*({second})")),
        _ => ("input u in [-1, 1] step 0.005", format!("0.3*({second})")),
    };
    let is_affine = random.u32(..4) == 0;
    let [f, g, h] = [0; 3].map(|_| if is_affine { "y".to_owned() } else { random_term(random, &["x", "y"]) });
    let spec = if random.u32(..4) == 0 {
        "x' = -x".to_owned()
    } else {
        format!("x' = -1.5*x + 0.3*({h}); y' = -y - 0.4*x")
    };
    checked(&format!(
        "plant {{\nstate x, y in [-1, 1] step 0.125\n{inputs}\ninit x, y in [-0.7, 0.7]\n\
         x' = -x + 0.4*({f}) + {first}\ny' = -1.5*y + 0.4*({g}) + ({second})\n}}\nspec {{ {spec} }}\nparams {{ epsilon = 1; tau = 0.5 }}"
    ))
}

/// Forbids a scattering of cells and of moves.
struct Scattered;

impl Guard for Scattered {
    fn allows_input(&self, cell: Cell, input: InputId) -> bool {
        !(3 * cell.0 + u64::from(input.0)).is_multiple_of(11)
    }

    fn allows_cell(&self, cell: Cell) -> bool {
        !cell.0.is_multiple_of(13)
    }

    fn allows_path(&self, cell: Cell, input: InputId) -> bool {
        !(cell.0 + u64::from(input.0)).is_multiple_of(7)
    }
}

fn with_pairing<T>(
    model: &Model,
    slack: u32,
    guard: Option<&dyn Guard>,
    test: impl FnOnce(&Pairing, &crate::grid::CellMap) -> T,
) -> T {
    let (tracking, tau, monitor) = (model.tracking().unwrap(), Number::decimal(0.5), Monitor::default());
    let tracked: Vec<usize> = tracking.places();
    let grids = [2, tracked.len()].map(|n| Grid::new(&model.problem().states[..n], &[0.125; 2]).unwrap());
    let systems = [System::plant(&model.problem(), tau), System::spec(&model.problem(), tau)];
    let kernels = systems.each_ref().map(|system| Kernel::new(system).unwrap());
    let [plant, spec] = [0, 1].map(|k| Integrator::new(&systems[k], &kernels[k], &grids[k], &monitor, 0));
    let pitches: Vec<f64> =
        (0..model.plant.inputs.len()).map(|j| model.input_pitch(j).unwrap_or(1.0)).collect();
    let pairing = Pairing {
        plant: &plant,
        spec: &spec,
        inputs: &InputGrid::new(&model.problem().inputs, &pitches, Real::Double).unwrap(),
        tracked: &tracked,
        slack: &[slack; 2][..tracked.len()],
        weights: &[0.125, 0.2][..tracked.len()],
        guard,
        memory: u64::MAX,
        monitor: &monitor,
        faults: [Mutex::new(None), Mutex::new(None)],
    };
    let starts = Region::new(&model.problem(), &conjunction(&model.init()))
        .cells(&grids[0], &[0.0; 2], Overlap::Partly, u64::MAX)
        .unwrap();
    test(&pairing, &starts)
}

#[test]
fn the_integrated_controller_is_the_accessible_part_of_the_classical_one() {
    let (mut random, mut partial, mut skipping) = (Rng::with_seed(1), 0, 0);
    for round in 0..60 {
        let model = random_model(&mut random);
        let guard = (round % 5 == 4).then_some(&Scattered as &dyn Guard);
        with_pairing(&model, round % 3, guard, |pairing, starts| {
            let fast = integrated(pairing, starts, THOROUGH).unwrap();
            let tried = pairing.monitor.trajectories();
            let (slow, _) = classical(pairing, starts).unwrap();
            assert_eq!(fast.tracker, slow.tracker, "round {round}");
            let depths = |solution: &Solution| {
                solution.blocked.iter().map(|(cell, blocked)| (*cell, blocked.after)).collect::<Vec<_>>()
            };
            assert_eq!(depths(&fast), depths(&slow), "round {round}");
            partial += u32::from(!fast.blocked.is_empty() && !fast.tracker.pairs.is_empty());
            skipping += u32::from(tried < starts.size() * u64::from(pairing.inputs.size()) / 3);
        });
    }
    assert!(
        partial >= 20 && skipping >= 25,
        "{partial} partial controllers, and {skipping} searches that skipped"
    );
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let mut random = Rng::with_seed(2);
    for _ in 0..6 {
        let model = random_model(&mut random);
        let [one, many] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                with_pairing(&model, 1, None, |pairing, starts| {
                    integrated(pairing, starts, THOROUGH).unwrap()
                })
            })
        });
        assert_eq!((one.tracker, one.blocked), (many.tracker, many.blocked));
    }
}
