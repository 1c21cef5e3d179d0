//! For a linear plant the proved peaks are nearly exact. The worst run is built here by superposing
//! simulated pulses, with an integrator of its own and nothing of the checker's.

use fastrand::Rng;

use super::proved;
use crate::machine::Status;
use crate::machine::affine::{Affine, AffineRunner};
use crate::numeric::Real;
use crate::testing::between;

const TAU: f64 = 0.1;
/// The times in a period at which the disturbance may switch.
const SWITCHES: usize = 8;
const HORIZON: usize = 250;
const NOISE: f64 = 0.002;
const INIT: f64 = 0.05;

/// `x' = a x + b u + e w`, whose first state follows `x' = r - x`.
struct Plant {
    a: Vec<Vec<f64>>,
    b: Vec<f64>,
    e: Vec<f64>,
    measured: usize,
    delay: usize,
}

/// Each entry is from -1 to 1, as a share of its bound.
#[derive(Clone)]
struct Run {
    /// For each state its place in `init`, and then the error of each measurement that `start` gets.
    start: Vec<f64>,
    /// For each sample: the signal, the disturbance at each switch, and each noise.
    pushes: Vec<Vec<f64>>,
}

impl Plant {
    fn random(random: &mut Rng) -> Self {
        let n = random.usize(1..=4);
        let mut entry = |lo: f64, hi: f64| (between(random, lo, hi) * 100.0).round() / 100.0;
        let a = (0..n)
            .map(|i| (0..n).map(|j| if i == j { entry(-2.0, 0.2) } else { entry(-0.7, 0.7) }).collect())
            .collect();
        let b = (0..n).map(|i| if i == 0 { entry(1.0, 2.0) } else { entry(-0.5, 0.5) }).collect();
        let e = (0..n).map(|_| entry(-0.1, 0.1)).collect();
        Self { a, b, e, measured: random.usize(1..=n), delay: random.usize(..3) }
    }

    fn text(&self) -> String {
        let mut plant = String::new();
        for (i, row) in self.a.iter().enumerate() {
            let sum: String = row.iter().enumerate().map(|(j, a)| format!("({a})*x{j} + ")).collect();
            let kind = if i < self.measured { format!("noise {NOISE}") } else { "hidden".into() };
            plant += &format!("state x{i} in [-30, 30] {kind}\ninit x{i} in [-{INIT}, {INIT}]\n");
            plant += &format!("x{i}' = {sum}({})*u + ({})*w\n", self.b[i], self.e[i]);
        }
        let delay = if self.delay > 0 { format!("delay {}*{TAU}", self.delay) } else { String::new() };
        format!(
            "plant {{\ninput u in [-30, 30] {delay}\ndisturbance w in [-1, 1]\n{plant}}}\n\
             spec {{\nsignal r in [-1, 1]\nx0' = r - x0\n}}\nparams {{\nepsilon = 1\ntau = {TAU}\n}}"
        )
    }

    /// The error, the states and the input at each sample.
    fn outputs(&self, law: &Affine, run: &Run) -> Vec<Vec<f64>> {
        let n = self.b.len();
        // `start` accepts `init` grown by the noise, and the true state may be as far off again.
        let seen: Vec<f64> = (0..self.measured).map(|i| (INIT + NOISE) * run.start[i]).collect();
        let state = |i: usize| {
            seen.get(i).map_or_else(|| INIT * run.start[i], |seen| seen + NOISE * run.start[n + i])
        };
        let mut x: Vec<f64> = (0..n).map(state).collect();
        let (mut runner, mut curve, mut written) = (AffineRunner::new(law), x[0], vec![0.0; self.delay]);
        assert_eq!(runner.start(&seen, &[0.0]), Status::Ok);

        let sample = |pushes: &Vec<f64>| {
            let (r, mut u) = (pushes[0], [0.0]);
            let seen: Vec<f64> =
                x.iter().zip(&pushes[1 + SWITCHES..]).map(|(x, noise)| x + NOISE * noise).collect();
            assert_eq!(runner.step(&seen, &[r], &mut u), Status::Ok);
            let outputs = [&[x[0] - curve][..], &x, &u].concat();
            written.push(u[0]);
            let acting = written.remove(0);
            pushes[1..=SWITCHES].iter().for_each(|&w| self.advance(&mut x, acting, w));
            curve = r + (curve - r) * (-TAU).exp();
            outputs
        };
        run.pushes.iter().map(sample).collect()
    }

    /// By the Taylor series of the flow.
    fn advance(&self, x: &mut [f64], u: f64, w: f64) {
        let times_a = |v: &[f64], i: usize| self.a[i].iter().zip(v).map(|(a, v)| a * v).sum::<f64>();
        let h = TAU / SWITCHES as f64;
        let mut term: Vec<f64> =
            (0..x.len()).map(|i| h * (times_a(x, i) + self.b[i] * u + self.e[i] * w)).collect();
        for order in 2..8 {
            x.iter_mut().zip(&term).for_each(|(x, term)| *x += term);
            term = (0..x.len()).map(|i| h * times_a(&term, i) / f64::from(order)).collect();
        }
    }
}

#[test]
fn the_worst_run_of_a_linear_plant_comes_close_to_each_peak_and_never_passes_it() {
    let (mut random, mut tried) = (Rng::with_seed(13), 0);
    for round in 0..12 {
        let plant = Plant::random(&mut random);
        let Ok(solution) = proved(&plant.text(), if round % 2 == 0 { Real::Double } else { Real::Float })
        else {
            continue;
        };
        tried += 1;
        let (starts, pushes) = (plant.b.len() + plant.measured, 1 + SWITCHES + plant.measured);
        let rest = Run { start: vec![0.0; starts], pushes: vec![vec![0.0; pushes]; HORIZON] };
        let answer = |change: &dyn Fn(&mut Run)| {
            let mut run = rest.clone();
            change(&mut run);
            plant.outputs(&solution.law, &run)
        };
        let to_start: Vec<_> = (0..starts).map(|i| answer(&|run| run.start[i] = 1.0)).collect();
        let to_push: Vec<_> = (0..pushes).map(|i| answer(&|run| run.pushes[0][i] = 1.0)).collect();

        for (output, excursion) in solution.certificate.excursions.iter().enumerate() {
            let size = |answers: &[Vec<Vec<f64>>], k: usize| {
                answers.iter().map(|answer| answer[k][output].abs()).sum::<f64>()
            };
            let peak = |k: usize| size(&to_start, k) + (0..=k).map(|j| size(&to_push, j)).sum::<f64>();
            let peaks: Vec<f64> = (0..HORIZON).map(peak).collect();
            let last = (0..HORIZON).max_by(|&a, &b| peaks[a].total_cmp(&peaks[b])).unwrap();
            let signs = |answers: &[Vec<Vec<f64>>], k: usize| {
                answers.iter().map(|answer| answer[k][output].signum()).collect()
            };
            let worst = Run {
                start: signs(&to_start, last),
                pushes: (0..=last).map(|k| signs(&to_push, last - k)).collect(),
            };
            let reached = plant.outputs(&solution.law, &worst)[last][output];
            let proved = excursion.reached.hi;
            assert!(
                0.9 * proved < reached && reached <= proved,
                "{reached} against {excursion:?}\n{}",
                plant.text()
            );
        }
    }
    assert!(tried >= 10, "only {tried} plants were proved");
}
