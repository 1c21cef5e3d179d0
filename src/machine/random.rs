//! Random controllers for tests. They control nothing, but they have every shape of table.

use std::fmt::Write;

use fastrand::Rng;

use super::*;
use crate::grid::{Cell, CellMap, Grid, InputGrid, InputId, Run};
use crate::numeric::Real;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Tracker,
    Temporal,
    Feedback,
}

pub const KINDS: [Kind; 3] = [Kind::Tracker, Kind::Temporal, Kind::Feedback];

fn source(kind: Kind, random: &mut Rng) -> String {
    let (states, inputs) = (random.usize(1..=3), random.usize(1..=3));
    let mut text = "plant {\n".to_owned();
    for i in 0..states {
        let (lo, periodic) = (random.i32(-9..9), if random.u8(..3) == 0 { "periodic" } else { "" });
        let sum: String = (0..inputs).map(|j| format!(" + u{j}")).collect();
        writeln!(text, "state x{i} in [{lo}, {lo} + {}] {periodic}\nx{i}' = -x{i}{sum}", random.u8(1..4))
            .unwrap();
    }
    for j in 0..inputs {
        let values = random.choice(["[-0.9, 0.9]", "[0, 3.1415]", "{-1, 0.1, 2.5}", "{7}"]).unwrap();
        writeln!(text, "input u{j} in {values}").unwrap();
    }
    text + match kind {
        Kind::Temporal => "}\nspec { always x0 <= 100 }\nparams { tau = 0.1; eta = 0.1; mu = 0.1 }",
        _ => "}\nspec { x0' = -x0 }\nparams { tau = 0.1; epsilon = 1 }",
    }
}

/// Cells with values below `values`, in runs along any one axis, or on a huge grid along the first.
fn map(grid: &Grid, values: u32, random: &mut Rng) -> CellMap {
    let mut map = CellMap::default();
    if grid.size() > 100_000 {
        let mut firsts: Vec<u64> = (0..60).map(|_| random.u64(..grid.size() / 64) * 64).collect();
        firsts.sort_unstable();
        firsts.dedup();
        firsts.into_iter().for_each(|c| {
            map.push(Run { first: Cell(c), length: random.u32(1..64), value: random.u32(..values) })
        });
        return map;
    }
    let grains: Vec<u32> = grid.axes.iter().map(|_| random.choice([1, 1, 4, 100]).unwrap()).collect();
    let (seed, holes) = (random.u64(..), random.choice([0, 1, 6]).unwrap());
    for cell in (0..grid.size()).map(Cell) {
        let block = grid.cell(grid.positions(cell).zip(&grains).map(|(position, grain)| position / grain));
        let mut draw = Rng::with_seed(seed ^ block.0);
        if cell.0 == 1 || draw.u8(..8) >= holes {
            map.insert(cell, draw.u32(..values));
        }
    }
    map
}

fn tracker(grid: &Grid, inputs: u32, random: &mut Rng) -> Tracker {
    let (starts, pairs) = (map(grid, 1, random), random.u32(1..200));
    let step = |random: &mut Rng| Move { input: InputId(random.u32(..inputs)), next: random.u32(..pairs) };
    Tracker {
        first_moves: (0..starts.size()).map(|_| step(random)).collect(),
        pairs: (0..pairs)
            .map(|_| Pair { plant: Cell(random.u64(..grid.size())), spec: Cell(0), then: step(random) })
            .collect(),
        window: grid.axes.iter().map(|axis| axis.pitch * random.choice([0.75, 1.5, 2.7]).unwrap()).collect(),
        starts,
    }
}

fn strategy(kind: Kind, grid: &Grid, inputs: u32, random: &mut Rng) -> Strategy {
    let modes = random.u32(1..5);
    let action = |i: u32| match i {
        19 if kind == Kind::Temporal => Action::Done,
        _ => Action::Apply {
            inputs: random.choose_multiple((0..inputs).map(InputId), [1, 2, 9][i as usize % 3]),
            jump: i.is_multiple_of(4).then(|| random.u32(..modes)),
        },
    };
    let actions = (0..20).map(action).collect();
    let spec = (kind == Kind::Feedback).then_some(Cell(0));
    let mut mode =
        |i| Mode { name: format!("m{i}"), spec, table: map(grid, 20, random), then: random.u32(..modes) };
    let modes: Vec<Mode> = (0..modes).map(&mut mode).collect();
    let mut cells: Vec<(Cell, u32)> =
        modes.iter().zip(0..).flat_map(|(m, i)| m.table.cells().map(move |c| (c, i))).collect();
    cells.retain(|&(cell, mode)| !(cell.0 + u64::from(mode)).is_multiple_of(3));
    cells.sort_unstable();
    cells.dedup_by_key(|(cell, _)| *cell);
    let mut entry = CellMap::default();
    cells.into_iter().for_each(|(cell, mode)| entry.insert(cell, mode));
    Strategy {
        form: if kind == Kind::Feedback { Form::Feedback { starts: entry } } else { Form::Temporal },
        modes,
        actions,
    }
}

/// One seed in four has a grid of more than 2^32 cells, or axes too long for 32 bits of turns.
pub fn saved(kind: Kind, real: Real, seed: u64) -> Saved {
    let random = &mut Rng::with_seed(seed);
    let source = source(kind, random);
    let checked = crate::model::check(&source, &[]);
    let model = checked.model.unwrap_or_else(|| panic!("{source}\n{:?}", checked.diagnostics));
    let states = &model.plant.states;
    let fine = if states.len() == 3 { 1e-4 } else { 1e-6 };
    let pitch = |_| if seed % 4 == 3 { fine } else { random.choice([0.1, 0.125, 1.0 / 7.0]).unwrap() };
    let grid = Grid::new(&model.problem().states, &states.iter().map(pitch).collect::<Vec<_>>()).unwrap();
    let inputs = InputGrid::new(&model.problem().inputs, &[0.3; 3], real).unwrap();
    let policy = match kind {
        Kind::Tracker => Policy::Tracker(tracker(&grid, inputs.size(), random)),
        _ => Policy::Strategy(strategy(kind, &grid, inputs.size(), random)),
    };
    let tracked = usize::from(kind != Kind::Temporal);
    let settings = Settings {
        epsilon: vec![1.0; tracked],
        tau: Some(0.1),
        theta_p: vec![0.5; if kind == Kind::Tracker { states.len() } else { 0 }],
        theta_q: vec![0.25; tracked],
    };
    let spec_grid = (tracked > 0).then(|| Grid { axes: vec![grid.axes[0]] });
    let controller = Controller {
        method: Method::Feedback,
        guarantee: Guarantee::Unproved,
        settings,
        law: Law::Table(Table::new(grid, spec_grid, inputs, policy)),
        certificate: None,
    };
    let counts =
        Counts { initial_cells: 9, covered_cells: 8, states: 300, transitions: 1 << 40, classical: None };
    Saved {
        name: "random".into(),
        file: "random.ctl".into(),
        source,
        overrides: Vec::new(),
        problem: model.problem(),
        model,
        controller,
        counts,
    }
}
