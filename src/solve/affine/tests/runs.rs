//! The proved bounds of scheduled laws and of deadlines, against runs with an integrator of their own.

use fastrand::Rng;

use super::{problem, proved};
use crate::check::affine::{Flaw, check};
use crate::machine::Status;
use crate::machine::affine::{Affine, AffineRunner, Limit};
use crate::numeric::{Interval, Real};
use crate::solve::affine::Solution;

/// A plant of one input, as text and again as numbers. Its states are measured with no noise.
struct Plant {
    text: &'static str,
    tau: f64,
    init: &'static [[f64; 2]],
    /// The ends of each signal, and its slew.
    signals: &'static [[f64; 3]],
    field: fn(&[f64], f64, &[f64]) -> Vec<f64>,
    /// The samples in which its curve goes most of the way.
    pace: u32,
}

impl Plant {
    /// The states and then the input, at each sample. Signals head for one end or the other.
    fn run(&self, law: &Affine, random: &mut Rng) -> Vec<Vec<f64>> {
        let mut x: Vec<f64> = self.init.iter().map(|ends| ends[random.usize(..2)]).collect();
        let mut aims: Vec<f64> = self.signals.iter().map(|own| own[random.usize(..2)]).collect();
        let (mut r, mut runner, mut u) = (aims.clone(), AffineRunner::new(law), [0.0]);
        assert_eq!(runner.start(&x, &r), Status::Ok);
        let patience = self.pace >> random.u32(..4);
        let sample = |_| {
            for ((r, aim), own) in r.iter_mut().zip(&mut aims).zip(self.signals) {
                *aim = if random.u32(..patience) == 0 { own[random.usize(..2)] } else { *aim };
                *r = if own[2].is_finite() { *r } else { *aim };
            }
            assert_eq!(runner.step(&x, &r, &mut u), Status::Ok);
            let (seen, step) = ([&x[..], &u].concat(), self.tau / 8.0);
            for _ in 0..8 {
                let moved = |by: f64, from: &[f64]| -> Vec<f64> {
                    x.iter().zip((self.field)(from, u[0], &r)).map(|(x, rate)| x + by * rate).collect()
                };
                x = moved(step, &moved(step / 2.0, &x));
                for ((r, aim), own) in r.iter_mut().zip(&aims).zip(self.signals) {
                    *r += (aim - *r).clamp(-0.999 * own[2] * step, 0.999 * own[2] * step);
                }
            }
            seen
        };
        (0..8 * self.pace).map(sample).collect()
    }

    /// Runs must keep to every proved range, and fill this share of the input's.
    fn keeps_to_its_bounds(&self, share: f64) -> Solution {
        let (solution, mut random) = (proved(self.text, Real::Double).unwrap(), Rng::with_seed(18));
        let samples: Vec<Vec<f64>> = (0..24).flat_map(|_| self.run(&solution.law, &mut random)).collect();
        for excursion in &solution.certificate.excursions {
            let (column, share) = match excursion.limit {
                Limit::State(i) => (i, 0.0),
                Limit::Input(_) => (self.init.len(), share),
                _ => continue,
            };
            let seen = samples.iter().map(|own| Interval::point(own[column])).reduce(Interval::hull).unwrap();
            // The integrator has an error of its own.
            assert!(excursion.reached.grown(1e-4 * seen.width()).encloses(seen), "{seen:?} {excursion:?}");
            assert!(seen.width() > share * excursion.reached.width(), "{seen:?} {excursion:?}");
        }
        solution
    }
}

#[test]
fn a_table_inverts_a_gain_that_varies_sevenfold() {
    let cone = Plant {
        text: "plant {\nstate h in [0.2, 2]\ninput q in [0, 0.4]\ninit h in [0.9, 1.1]\nh' = (q - 0.15*sqrt(h))/(0.8*h^2)\n}\n\
            spec {\nsignal r in [0.6, 1.6]\nh' = (r - h)/30\n}\nparams { epsilon = 0.03; tau = 0.2 }",
        tau: 0.2,
        init: &[[0.9, 1.1]],
        signals: &[[0.6, 1.6, f64::INFINITY]],
        field: |x, u, _| vec![(u - 0.15 * x[0].sqrt()) / (0.8 * x[0] * x[0])],
        pace: 600,
    };
    let axis = &cone.keeps_to_its_bounds(0.4).certificate.linearisation.links[0].axes[1];
    assert!(axis.feed != 0.0 && axis.shears[0] != 0.0, "{axis:?}");
}

#[test]
fn a_table_is_sheared_along_both_a_set_point_and_a_measured_flow() {
    let mixer = Plant {
        text: "plant {\nstate t in [15, 90]\nsignal flow in [0.5, 2] slew 0.005\ninput q in [0, 4]\ninit t in [44, 46]\n\
            t' = (flow*(15 - t) + q*(95 - t))/50\n}\nspec {\nsignal r in [35, 55]\nt' = (r - t)/200\n}\nparams { epsilon = 0.5; tau = 1 }",
        tau: 1.0,
        init: &[[44.0, 46.0]],
        signals: &[[0.5, 2.0, 0.005], [35.0, 55.0, f64::INFINITY]],
        field: |x, u, r| vec![(r[0] * (15.0 - x[0]) + u * (95.0 - x[0])) / 50.0],
        pace: 800,
    };
    let axis = &mixer.keeps_to_its_bounds(0.8).certificate.linearisation.links[0].axes[2];
    assert!(axis.shears.iter().all(|&shear| shear != 0.0), "{axis:?}");
}

#[test]
fn a_table_serves_an_equation_that_no_input_enters() {
    let fan = Plant {
        text: "plant {\nstate a in [-0.5, 1.6]\nstate w in [-3, 3]\nstate n in [0, 10]\ninput u in [0, 12]\n\
            init a in [0.49, 0.51] and w in [0, 0] and n in [4.85, 4.95]\na' = w\nw' = 0.2*n^2 - 10*sin(a) - 0.5*w\nn' = 5*(u - n)\n}\n\
            spec {\nsignal r in [0.3, 1.3]\na'' = -0.25*(a - r) - a'\n}\nparams { epsilon = 0.01; tau = 0.01 }",
        tau: 0.01,
        init: &[[0.49, 0.51], [0.0, 0.0], [4.85, 4.95]],
        signals: &[[0.3, 1.3, f64::INFINITY]],
        field: |x, u, _| vec![x[1], 0.2 * x[2] * x[2] - 10.0 * x[0].sin() - 0.5 * x[1], 5.0 * (u - x[2])],
        pace: 1000,
    };
    assert!(!fan.keeps_to_its_bounds(0.3).law.schedules.is_empty());
}

#[test]
fn a_deadline_is_proved_from_the_very_sample_at_which_runs_meet_it() {
    let text = "plant {\nstate x, v in [-3, 3]\ninput u in [-9, 9]\ninit x in [0.5, 1] and v in [0, 0]\nx' = v\nv' = u - x\n}\n\
        spec { eventually always x in [-0.05, 0.05] within 3 }\nparams { tau = 0.125 }";
    let spring = Plant {
        text,
        tau: 0.125,
        init: &[[0.5, 1.0], [0.0, 0.0]],
        signals: &[],
        field: |x, u, _| vec![x[1], u - x[0]],
        pace: 16,
    };
    let (Solution { law, mut certificate, .. }, mut random) =
        (spring.keeps_to_its_bounds(0.8), Rng::with_seed(16));
    let last_outside =
        |_| spring.run(&law, &mut random).iter().rposition(|own| own[0].abs() >= 0.05).unwrap();
    let first = (0..8).map(last_outside).max().unwrap() + 1;
    assert!(first <= 24);

    // The certificate claims as little as it can, so that only the proof itself stands in the way.
    let settling = certificate.excursions.last_mut().unwrap();
    settling.reached = Interval::new(settling.least, settling.most) * (1.0 - 1e-12);
    let checked = |samples: usize| {
        let (problem, tau) = problem(&text.replace("within 3", &format!("within {}", samples as f64 / 8.0)));
        check(&problem, tau, &law, &certificate)
    };
    assert_eq!(checked(first), Ok(()));
    assert!(matches!(checked(first - 1), Err(Flaw::Limit(own)) if own.limit == Limit::Settle(0)));
}
