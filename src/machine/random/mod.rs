//! Random controllers for tests. They control nothing, but they have every shape of table and law.

mod affine;

use std::fmt::Write;

use fastrand::Rng;

use super::*;
use crate::grid::{Axis, Cell, CellMap, Grid, InputGrid, InputId, Run};
use crate::machine::affine::Term;
use crate::numeric::{Interval, Real};
use crate::problem::Problem;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Tracker,
    Temporal,
    Feedback,
    /// A temporal strategy that takes signals, and remembers its inputs.
    Delayed,
    /// A strategy that runs a curve.
    SetPoint,
    Affine,
}

pub const KINDS: [Kind; 6] =
    [Kind::Tracker, Kind::Temporal, Kind::Feedback, Kind::Delayed, Kind::SetPoint, Kind::Affine];

fn source(kind: Kind, random: &mut Rng) -> String {
    let (states, inputs) = (random.usize(1..=3), random.usize(1..=3));
    let mut text = "plant {\n".to_owned();
    for i in 0..states {
        let (lo, periodic) = (random.i32(-9..9), if random.u8(..3) == 0 { "periodic" } else { "" });
        let noise = if random.bool() { "noise 0.03" } else { "" };
        let sum: String = (0..inputs).map(|j| format!(" + u{j}")).collect();
        writeln!(
            text,
            "state x{i} in [{lo}, {lo} + {}] {periodic} {noise}\nx{i}' = -x{i}{sum}",
            random.u8(1..4)
        )
        .unwrap();
    }
    for j in 0..inputs {
        let values = random.choice(["[-0.9, 0.9]", "[0, 3.1415]", "{-1, 0.1, 2.5}", "{7}"]).unwrap();
        let delay = if kind == Kind::Delayed && j == 0 { "delay 0.2" } else { "" };
        writeln!(text, "input u{j} in {values} {delay}").unwrap();
    }
    if kind == Kind::SetPoint || (kind == Kind::Delayed && random.bool()) {
        text += "signal r0 in [-1, 1] slew 9 noise 0.01\nsignal r1 in {0, 1}\n";
    }
    text + match kind {
        Kind::Temporal | Kind::Delayed => {
            "}\nspec { always x0 <= 100 }\nparams { tau = 0.1; eta = 0.1; mu = 0.1 }"
        }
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
    // Where memory fixes most of the position, a sparse table would never be hit.
    let holes = if grid.axes[0].pitch > 0.2 { holes.min(1) } else { holes };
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

/// Adds the axes that a kind has besides the states, and says what each axis reads.
fn wires(kind: Kind, problem: &Problem, grid: &mut Grid, inputs: &InputGrid) -> (Vec<Source>, Option<Curve>) {
    let mut sources: Vec<Source> = (0..grid.dimension()).map(Source::Measured).collect();
    let mut add = |source: Source, pitch: f64, first: i64, count: u32| {
        sources.push(source);
        grid.axes.push(Axis { pitch, first, count, periodic: false });
    };
    if !problem.signals.is_empty() {
        add(Source::Signal(0), 1.0, -1, 3);
    }
    if kind == Kind::Delayed {
        let count = inputs.axes[0].count();
        (1..=2).for_each(|age| add(Source::Written { input: 0, age, initial: count }, 0.3, 5, count + 1));
    }
    if kind != Kind::SetPoint {
        return (sources, None);
    }
    add(Source::Curve(1), 0.5, -2, 5);
    sources[0] = Source::Error { measured: 0, curve: 0, gain: inputs.real.round(0.9) };
    grid.axes[0].first = -i64::from(grid.axes[0].count / 2);
    let row = |terms: &[(u16, f64)]| {
        terms.iter().map(|&(column, gain)| Term { column, gain: inputs.real.round(gain) }).collect()
    };
    let increments = vec![row(&[(4, 0.1)]), row(&[(0, 0.01), (1, 0.2), (2, -0.1), (3, -0.01), (4, -0.3)])];
    (sources, Some(Curve { starts: vec![(0, Interval::new(-2.0, 2.5))], increments }))
}

fn controller(kind: Kind, problem: &Problem, real: Real, is_fine: bool, random: &mut Rng) -> Controller {
    let states = &problem.states;
    let fine = if states.len() == 3 { 1e-4 } else { 1e-6 };
    let pitch = |_| match kind {
        Kind::Delayed | Kind::SetPoint => 0.5,
        _ if is_fine => fine,
        _ => random.choice([0.1, 0.125, 1.0 / 7.0]).unwrap(),
    };
    let mut grid = Grid::new(states, &states.iter().map(pitch).collect::<Vec<_>>()).unwrap();
    let inputs = InputGrid::new(&problem.inputs, &[0.3; 3], real).unwrap();
    let (sources, curve) = wires(kind, problem, &mut grid, &inputs);
    let policy = match kind {
        Kind::Tracker => Policy::Tracker(tracker(&grid, inputs.size(), random)),
        _ => Policy::Strategy(strategy(kind, &grid, inputs.size(), random)),
    };
    let tracked = usize::from(problem.tracking().is_some());
    let settings = Settings {
        epsilon: vec![1.0; tracked],
        tau: Some(0.1),
        theta_p: vec![0.5; if kind == Kind::Tracker { states.len() } else { 0 }],
        theta_q: vec![0.25; tracked],
    };
    let spec_grid = matches!(kind, Kind::Tracker | Kind::Feedback).then(|| Grid { axes: vec![grid.axes[0]] });
    let table = Table::new(grid, spec_grid, inputs, policy);
    let table = if kind == Kind::Tracker { table } else { table.wired(problem, 0.1, sources, curve) };
    Controller {
        method: Method::Feedback,
        guarantee: Guarantee::Unproved,
        settings,
        law: Law::Table(table),
        certificate: None,
    }
}

/// One seed in four has a grid of more than 2^32 cells, or axes too long for 32 bits of turns.
pub fn saved(kind: Kind, real: Real, seed: u64) -> Saved {
    let random = &mut Rng::with_seed(seed);
    let source = if kind == Kind::Affine { affine::source(seed, random) } else { source(kind, random) };
    let checked = crate::model::check(&source, &[]);
    let model = checked.model.unwrap_or_else(|| panic!("{source}\n{:?}", checked.diagnostics));
    let problem = model.problem();
    let controller = match kind {
        Kind::Affine => affine::controller(&problem, real, random),
        _ => controller(kind, &problem, real, seed % 4 == 3, random),
    };
    let counts =
        Counts { initial_cells: 9, covered_cells: 8, states: 300, transitions: 1 << 40, classical: None };
    Saved {
        name: "random".into(),
        file: "random.ctl".into(),
        source,
        overrides: Vec::new(),
        problem,
        model,
        controller,
        counts,
    }
}
