//! Generated C and Rust against the library, on tables and laws of every shape.

#[path = "../../tests/common/replay.rs"]
mod replay;
#[path = "../../tests/common/tools.rs"]
mod tools;

use fastrand::Rng;
use rayon::prelude::*;

use super::layout::{Layout, Shape};
use super::{Emitter, Format};
use crate::grid::Cell;
use crate::machine::random::{KINDS, Kind, saved};
use crate::machine::{Controller, Law, Policy, Ranks, Runner, Source, Status, Table, TableRunner};
use crate::numeric::Real;
use replay::{Call, Exchange, Generated, UNTOUCHED};

/// The centre of a cell, moved to its edge, to the window's edge, by whole periods, or to nonsense.
fn measurement(table: &Table, cell: Cell, random: &mut Rng) -> Vec<f64> {
    let (grid, real) = (&table.grid, table.inputs.real);
    let entries = grid.axes.iter().zip(grid.centre(cell)).map(|(axis, centre)| {
        let sign = if random.bool() { 1.0 } else { -1.0 };
        let turns = random.choice([1, 5, real.turns(), real.turns() + 1]).unwrap();
        let x = match random.u8(..40) {
            0 => random.choice([f64::NAN, f64::INFINITY, -f64::INFINITY, 1e300, -3e9, 5e-324]).unwrap(),
            1..8 => centre + sign * axis.pitch * random.choice([0.5, 0.75, 1.5, 2.7]).unwrap(),
            8..16 if axis.periodic => centre + sign * f64::from(turns) * axis.extent().width(),
            _ => centre + (random.f64() - 0.5) * axis.pitch,
        };
        x * (1.0 + f64::from(random.i8(-3..=3)) * real.epsilon())
    });
    entries.collect()
}

/// What puts the axes at a point, as far as `x` and `r` can. A curve starts near zero.
fn given(table: &Table, point: &[f64], random: &mut Rng) -> Vec<f64> {
    let wiring = &table.wiring;
    let mut given: Vec<f64> =
        (0..wiring.measured + wiring.signals.len()).map(|_| f64::from(random.u8(..9) == 0)).collect();
    for (source, &value) in wiring.sources.iter().zip(point) {
        match *source {
            Source::Measured(i) | Source::Error { measured: i, .. } => given[i] = value,
            Source::Signal(j) => given[wiring.measured + j] = 0.8 * value,
            Source::Written { .. } | Source::Curve(_) => {}
        }
    }
    given
}

/// Mostly calm samples, with now and then a jump, a huge value or no number.
fn affine_script(controller: &Controller, random: &mut Rng) -> Vec<Exchange> {
    let (mut runner, ports, mut last) = (Runner::new(controller), controller.ports(), Status::Ok);
    let exchange = |_| {
        let call = match random.u8(..20) {
            0 => Call::Forget,
            1 => Call::Recover,
            2 => Call::Start,
            3..12 if last == Status::Outside => {
                random.choice([Call::Recover, Call::Recover, Call::Start]).unwrap()
            }
            _ => Call::Step,
        };
        let entry = |_| match random.u8(..80) {
            0 => random.choice([f64::NAN, f64::INFINITY, -1e300, 1.7e308, 3e38, 5e-324]).unwrap(),
            1..5 => 20.0 * (random.f64() - 0.5),
            5 => random.choice([0.7, -0.7, 1.0, -1.0]).unwrap(),
            _ => random.f64() - 0.5,
        };
        let given: Vec<f64> = (0..ports.measured + ports.signals).map(entry).collect();
        let ((x, r), mut u) = (given.split_at(ports.measured), vec![UNTOUCHED; ports.inputs]);
        if matches!(call, Call::Forget) {
            runner = Runner::new(controller);
        }
        last = match call {
            Call::Start => runner.start_with(x, r),
            Call::Step | Call::Forget => runner.step_with(x, r, &mut u),
            Call::Recover if runner.recover_with(x, r, &mut u) => Status::Ok,
            Call::Recover => Status::Outside,
        };
        Exchange { call, x: given, status: last as i32, u }
    };
    (0..3000).map(exchange).collect()
}

fn table_script(table: &Table, random: &mut Rng) -> Vec<Exchange> {
    let (mut runner, starts) = (TableRunner::new(table), Ranks::new(table.domain()));
    let mut expected = Cell(0);
    let exchange = |_| {
        let call =
            [Call::Start, Call::Start, Call::Forget].get(random.usize(..20)).copied().unwrap_or(Call::Step);
        let cell = match (random.u8(..8), &table.policy) {
            (0, _) => Cell(random.u64(..table.grid.size())),
            (1 | 2, _) => starts.cell(random.u64(..starts.size())),
            (_, Policy::Tracker(_)) | (3 | 4, _) => expected,
            (_, Policy::Strategy(strategy)) => random
                .choice(strategy.modes[runner.mode() as usize].table.runs())
                .map(|run| Cell(random.u64(run.first.0..run.end())))
                .unwrap(),
        };
        let (point, mut u) = (measurement(table, cell, random), vec![UNTOUCHED; table.inputs.axes.len()]);
        let given = given(table, &point, random);
        let (x, r) = given.split_at(table.wiring.measured);
        if matches!(call, Call::Forget) {
            runner = TableRunner::new(table);
        }
        let status = if matches!(call, Call::Start) { runner.start(x, r) } else { runner.step(x, r, &mut u) };
        expected = runner.expected().unwrap_or(cell);
        Exchange { call, x: given, status: status as i32, u }
    };
    (0..3000).map(exchange).collect()
}

fn cases() -> impl Iterator<Item = (Kind, Real, u64)> {
    let real = |seed: u64| [Real::Double, Real::Float][seed as usize % 2];
    let plain = (0..24).map(move |seed| (KINDS[seed as usize % 3], real(seed / 12), seed));
    let wired =
        (0..6).map(move |seed| ([Kind::Delayed, Kind::SetPoint][seed as usize / 4], real(seed), seed));
    plain.chain(wired).chain((0..8).map(move |seed| (Kind::Affine, real(seed / 4 + seed), seed)))
}

#[test]
fn c_and_rust_answer_as_the_library_does() {
    cases().par_bridge().for_each(|(kind, real, seed)| {
        let (saved, folder) = (saved(kind, real, seed), tempfile::tempdir().unwrap());
        for format in [Format::CHeader, Format::CSource, Format::Rust] {
            let mut file =
                std::fs::File::create(folder.path().join("random").with_extension(format.extension()))
                    .unwrap();
            Emitter::new(&saved).write(format, &mut file).unwrap();
        }
        let script = match &saved.controller.law {
            Law::Table(table) => table_script(table, &mut Rng::with_seed(seed)),
            Law::Affine(_) => affine_script(&saved.controller, &mut Rng::with_seed(seed)),
        };
        let restarted = saved.controller.restarts().then_some(Status::Restarted);
        let ended = (kind == Kind::Temporal && seed % 4 == 3).then_some(Status::Done);
        for status in [Status::Outside, Status::Ok].into_iter().chain(restarted).chain(ended) {
            assert!(
                script.iter().any(|exchange| exchange.status == status as i32),
                "{kind:?}, seed {seed}: no {status:?}"
            );
        }
        let generated = Generated { folder: folder.path(), name: "random", is_float: real == Real::Float };
        let sanitized =
            ["-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"];
        let fused = ["-O3", "-march=native", "-ffp-contract=fast"];
        // Sums of products agree bit for bit only without fused multiply-add.
        let has_sums = matches!(kind, Kind::SetPoint | Kind::Affine);
        let fast = if has_sums { ["-O3", "-march=native", "-ffp-contract=off"] } else { fused };
        generated.replay_c(&script, if seed % 8 < 4 { &sanitized } else { &fast });
        generated.replay_rust(&script);
        generated.lint_rust();
    });
}

#[test]
fn the_random_tables_take_every_form() {
    let layouts: Vec<Layout> = cases()
        .filter_map(|(kind, real, seed)| saved(kind, real, seed).controller.table().map(Layout::new))
        .collect();
    let diagrams = layouts.iter().filter_map(|layout| match &layout.shape {
        Shape::Strategy { levels, .. } => Some(levels),
        Shape::Tracker { .. } => None,
    });
    for form in [(false, false), (true, false), (true, true)] {
        assert!(
            diagrams.clone().flatten().any(|level| (level.dense, level.child.width == 0) == form),
            "{form:?}"
        );
    }
    assert!(
        diagrams.clone().any(|levels| levels[levels.len() - 1].state > 0),
        "no other order of the states"
    );
    assert!(layouts.iter().any(Layout::has_wide_index));
    assert!(
        layouts.iter().flat_map(|layout| &layout.columns).any(|c| c.name == "run_high" && c.value.width > 0)
    );
}
