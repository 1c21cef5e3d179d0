//! The checker against laws, certificates and models that have been tampered with.

use fastrand::Rng;

use super::{problem, proved};
use crate::check::affine::{Flaw, check};
use crate::machine::Status;
use crate::machine::affine::{Affine, AffineRunner, Certificate, Row};
use crate::numeric::{Interval, Real};
use crate::solve::affine::Solution;
use crate::testing::between;

const TAU: f64 = 0.1;

/// A plant of one state, as text and again as numbers.
#[derive(Clone, Copy, Debug)]
struct Case {
    bend: f64,
    disturbance: f64,
    most_input: f64,
    epsilon: f64,
    init: (f64, f64),
    set_points: (f64, f64),
}

/// One law serves this, a schedule the next, and a lead-in from the end of the range the last.
const CASES: [Case; 3] = [
    Case {
        bend: 0.2,
        disturbance: 0.2,
        most_input: 5.0,
        epsilon: 0.1,
        init: (-1.0, 1.0),
        set_points: (-1.0, 1.0),
    },
    Case {
        bend: 1.5,
        disturbance: 0.02,
        most_input: 5.0,
        epsilon: 0.07,
        init: (-1.5, 1.5),
        set_points: (-1.5, 1.5),
    },
    Case {
        bend: -1.0,
        disturbance: 0.05,
        most_input: 3.0,
        epsilon: 0.05,
        init: (1.9, 2.0),
        set_points: (-0.1, 0.1),
    },
];

impl Case {
    fn text(self) -> String {
        let Self { bend, disturbance: w, most_input: u, epsilon, init, set_points } = self;
        format!(
            "plant {{\nstate x in [-2, 2] noise 0.001\ninput u in [-{u}, {u}]\ndisturbance w in [-{w}, {w}]\n\
             init x in [{}, {}]\nx' = ({bend})*sin(2*x) + u + w\n}}\n\
             spec {{\nsignal r in [{}, {}]\nx' = 0.3*(r - x)\n}}\nparams {{ epsilon = {epsilon}; tau = {TAU} }}",
            init.0, init.1, set_points.0, set_points.1
        )
    }

    /// Whether some run at the extremes breaks the promise.
    fn breaks(self, law: &Affine, random: &mut Rng) -> bool {
        (0..24).any(|_| {
            let (pace, mut signs) = (random.u32(1..80), [1.0; 3]);
            let mut x = if random.bool() { self.init.0 } else { self.init.1 };
            let (mut runner, mut curve, mut u) = (AffineRunner::new(law), x, [0.0]);
            runner.start(&[x], &[self.set_points.0]) != Status::Ok
                || (0..160).any(|_| {
                    signs
                        .iter_mut()
                        .for_each(|sign| *sign *= if random.u32(..pace) == 0 { -1.0 } else { 1.0 });
                    let r = if signs[0] > 0.0 { self.set_points.1 } else { self.set_points.0 };
                    let status = runner.step(&[x + 0.001 * signs[1]], &[r], &mut u);
                    let is_kept =
                        (x - curve).abs() <= self.epsilon && x.abs() <= 2.0 && u[0].abs() <= self.most_input;
                    let field = |x: f64| self.bend * (2.0 * x).sin() + u[0] + self.disturbance * signs[2];
                    x = (0..10).fold(x, |x, _| x + TAU / 10.0 * field(x + TAU / 20.0 * field(x)));
                    curve = r + (curve - r) * (-0.3 * TAU).exp();
                    status != Status::Ok || !is_kept
                })
        })
    }

    fn checked(self, law: &Affine, certificate: &Certificate) -> Result<(), Flaw> {
        let (problem, tau) = problem(&self.text());
        check(&problem, tau, law, certificate)
    }
}

fn corrupt(case: &mut Case, law: &mut Affine, random: &mut Rng) {
    let size = 10_f64.powf(between(random, -3.0, 0.5));
    let factor = if random.bool() { 1.0 + size } else { 1.0 - size };
    let scaled = |rows: &mut [Row], random: &mut Rng| {
        let terms: Vec<_> = rows.iter_mut().flatten().collect();
        random.choice(terms).into_iter().for_each(|term| term.gain *= factor);
    };
    match random.u32(..9) {
        0 => scaled(&mut law.output, random),
        1 => scaled(&mut law.update, random),
        2 => scaled(&mut law.start, random),
        3 => {
            law.monitors.iter_mut().for_each(|monitor| monitor.bounds = monitor.bounds * (1.0 / (1.0 + size)))
        }
        4 => law.schedules.iter_mut().for_each(|schedule| {
            let knot = random.usize(..schedule.knots.len());
            schedule.knots[knot] += size;
        }),
        5 => law.inputs[0].centre += size,
        6 => case.disturbance *= 1.0 + 10.0 * size,
        7 => case.bend *= factor,
        _ => case.epsilon /= 1.0 + size,
    }
}

#[test]
fn whatever_a_simulation_shows_to_be_wrong_is_refuted() {
    let mut random = Rng::with_seed(18);
    for (kind, original) in CASES.into_iter().enumerate() {
        let Solution { law, certificate, .. } = proved(&original.text(), Real::Double).unwrap();
        let (is_scheduled, has_lead_in) = (!law.schedules.is_empty(), !certificate.lead_in.is_empty());
        assert!([!is_scheduled && !has_lead_in, is_scheduled, has_lead_in][kind], "{original:?}");
        assert!(!original.breaks(&law, &mut random), "{original:?}");

        let mut wrong = 0;
        for _ in 0..60 {
            let (mut case, mut law, mut certificate) = (original, law.clone(), certificate.clone());
            corrupt(&mut case, &mut law, &mut random);
            // The certificate claims as little as it can, so that only the proof itself stands in the way.
            (certificate.excursions[0].least, certificate.excursions[0].most) = (-case.epsilon, case.epsilon);
            certificate
                .excursions
                .iter_mut()
                .for_each(|own| own.reached = Interval::new(own.least, own.most) * (1.0 - 1e-12));
            if case.breaks(&law, &mut random) {
                wrong += 1;
                assert!(case.checked(&law, &certificate).is_err(), "{case:?}\n{law:?}");
            }
        }
        assert!(wrong >= 8, "only {wrong} corruptions of {original:?} did harm");
    }
}

#[test]
fn a_forged_certificate_is_refuted_and_never_a_crash() {
    let forgeries: [fn(&mut Affine, &mut Certificate); 9] = [
        |_, certificate| certificate.regions[0][2] = Interval::UNDEFINED,
        |_, certificate| certificate.regions[0][0] = Interval { lo: f64::NEG_INFINITY, hi: f64::INFINITY },
        |_, certificate| certificate.regions[0][0] = Interval::around(0.0, 0.01),
        |_, certificate| certificate.regions.clear(),
        |_, certificate| certificate.excursions[0].reached = Interval::ZERO,
        |_, certificate| certificate.excursions.truncate(1),
        |_, certificate| certificate.linearisation.finest_cut = 200,
        |_, certificate| certificate.linearisation.slopes[(0, 0)] = 1e9,
        |law, _| law.inputs[0].range = law.inputs[0].range * 2.0,
    ];
    for case in CASES {
        let Solution { law, certificate, .. } = proved(&case.text(), Real::Double).unwrap();
        for (k, forge) in forgeries.iter().enumerate() {
            let (mut law, mut certificate) = (law.clone(), certificate.clone());
            forge(&mut law, &mut certificate);
            assert!(case.checked(&law, &certificate).is_err(), "forgery {k} of {case:?}");
        }
    }
}

#[test]
fn a_wall_holds_only_for_runs_that_come_to_it_in_range() {
    // From (0, 2) the first step takes `x` below zero whatever the input. After that nothing could.
    let handed_over = "plant {\nstate x in [0, 1]\nstate z in [-3, 3]\ninput u in [0, 0.4]\ninit x in [0, 0.2] and z in [0, 2]\n\
        next z = 0.1*z\nnext x = 0.5*x + u - 0.5*max(z - 1, 0)\n}\nspec { always x <= 0.95 }";
    assert!(proved(handed_over, Real::Double).is_err());
    assert!(proved(&handed_over.replace("z in [0, 2]", "z in [0, 0.9]"), Real::Double).is_ok());

    // On the switch either branch may apply.
    let on_switch = "plant {\nstate x in [0, 1]\ninput u in [-0.1, 0.1]\ninit x in [0, 0.2]\n\
        x' = -x + u + (if x >= 0 then 0.4 else -1)\n}\nspec { always x <= 0.95 }\nparams { tau = 0.1 }";
    assert!(proved(on_switch, Real::Double).is_err());
    assert!(proved(&on_switch.replace("x >= 0", "x >= -0.5"), Real::Double).is_ok());
}
