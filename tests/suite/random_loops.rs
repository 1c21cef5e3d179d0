//! Random nonlinear models. Each that is called proved must hold epsilon in closed loop with a
//! plant that is evaluated and integrated here, apart from the compiler.

use ctlc::{Guarantee, Status};
use fastrand::Rng;

use crate::common::Project;

/// A function of two values, in the language and in Rust.
type Shape = (&'static str, fn(f64, f64) -> f64);

const SHAPES: [Shape; 8] = [
    ("sin(2*A)", |a, _| (2.0 * a).sin()),
    ("A*B", |a, b| a * b),
    ("A^3", |a, _| a * a * a),
    ("abs(A - B)", |a, b| (a - b).abs()),
    ("tanh(3*A)", |a, _| (3.0 * a).tanh()),
    ("max(A, 0.1)", |a, _| a.max(0.1)),
    ("exp(A) - 1", |a, _| a.exp_m1()),
    ("A/(1 + B^2)", |a, b| a / (1.0 + b * b)),
];
const NAMES: [&str; 3] = ["x", "y", "u"];

/// A number with two decimals, which reads back exactly.
fn decimal(random: &mut Rng, lo: f64, hi: f64) -> f64 {
    ((lo + (hi - lo) * random.f64()) * 100.0).round() / 100.0
}

/// `linear · (x, y, u) + factor * shape(two of them) + offset`.
struct Equation {
    linear: [f64; 3],
    factor: f64,
    shape: usize,
    arguments: [usize; 2],
    offset: f64,
}

impl Equation {
    fn random(random: &mut Rng, linear: [f64; 3], names: usize) -> Self {
        let arguments = [random.usize(..names), random.usize(..names)];
        Self {
            linear,
            factor: decimal(random, -0.4, 0.4),
            shape: random.usize(..SHAPES.len()),
            arguments,
            offset: decimal(random, -0.1, 0.1),
        }
    }

    fn text(&self) -> String {
        let shape = SHAPES[self.shape]
            .0
            .replace('A', NAMES[self.arguments[0]])
            .replace('B', NAMES[self.arguments[1]]);
        let linear = self
            .linear
            .iter()
            .zip(NAMES)
            .filter(|(factor, _)| **factor != 0.0)
            .map(|(factor, name)| format!(" + ({factor})*{name}"));
        format!("{} + ({})*({shape}){}", self.offset, self.factor, linear.collect::<String>())
    }

    fn at(&self, values: [f64; 3]) -> f64 {
        let linear: f64 = self.linear.iter().zip(values).map(|(factor, value)| factor * value).sum();
        self.offset
            + self.factor * SHAPES[self.shape].1(values[self.arguments[0]], values[self.arguments[1]])
            + linear
    }
}

struct Case {
    plant: [Equation; 2],
    /// For `x`, and perhaps for `y`.
    spec: Vec<Equation>,
    noise: f64,
    disturbance: f64,
    epsilon: f64,
    tau: f64,
}

impl Case {
    fn random(random: &mut Rng, is_unstable: bool) -> Self {
        let own = if is_unstable { decimal(random, 0.0, 1.0) } else { decimal(random, -3.0, -0.7) };
        let rows = [
            [own, decimal(random, -0.8, 0.8), 1.0],
            [decimal(random, -0.8, 0.8), decimal(random, -3.0, -1.2), decimal(random, -0.2, 0.2)],
        ];
        let tracked = if is_unstable { 1 } else { random.usize(1..=2) };
        let aims = [[decimal(random, -2.5, -1.5), 0.0, 0.0], [rows[1][0], rows[1][1], 0.0]];
        Self {
            plant: rows.map(|row| Equation::random(random, row, 3)),
            spec: aims[..tracked].iter().map(|&row| Equation::random(random, row, tracked)).collect(),
            noise: [0.0, 0.004][random.usize(..2)],
            disturbance: [0.0, 0.03][random.usize(..2)],
            epsilon: decimal(random, 0.12, 0.25),
            tau: if is_unstable { 0.15 } else { decimal(random, 0.3, 0.8) },
        }
    }

    fn text(&self) -> String {
        let Self { noise, disturbance, epsilon, tau, .. } = self;
        let noise = if *noise > 0.0 { format!("noise {noise}") } else { String::new() };
        let (declared, added) = if *disturbance > 0.0 {
            (format!("disturbance w in [-{disturbance}, {disturbance}]"), "+ w")
        } else {
            Default::default()
        };
        let spec: Vec<String> = self
            .spec
            .iter()
            .zip(NAMES)
            .map(|(equation, name)| format!("{name}' = {}", equation.text()))
            .collect();
        format!(
            "plant {{\nstate x, y in [-1, 1] {noise}\ninput u in [-3, 3]\n{declared}\ninit x, y in [-0.4, 0.4]\nx' = {} {added}\ny' = {}\n}}\n\
             spec {{ {} }}\nparams {{ epsilon = {epsilon}; tau = {tau} }}\n",
            self.plant[0].text(),
            self.plant[1].text(),
            spec.join("; ")
        )
    }

    /// Moves the plant's states and the specification's on by one period, under a disturbance that
    /// is held at `push`, or that switches within the period if there is none.
    fn period(&self, z: &mut [f64; 4], u: f64, push: Option<f64>, random: &mut Rng) {
        const STEPS: usize = 48;
        let (h, hold) = (self.tau / STEPS as f64, random.usize(4..STEPS));
        let mut w = 0.0;
        for step in 0..STEPS {
            if step % hold == 0 {
                w = self.disturbance * push.unwrap_or(if random.bool() { 1.0 } else { -1.0 });
            }
            let field = |z: [f64; 4]| {
                let spec = |k: usize| self.spec.get(k).map_or(0.0, |equation| equation.at([z[2], z[3], 0.0]));
                [self.plant[0].at([z[0], z[1], u]) + w, self.plant[1].at([z[0], z[1], u]), spec(0), spec(1)]
            };
            let moved = |k: [f64; 4], by: f64| std::array::from_fn(|i| z[i] + by * k[i]);
            let k1 = field(*z);
            let k2 = field(moved(k1, h / 2.0));
            let k3 = field(moved(k2, h / 2.0));
            let k4 = field(moved(k3, h));
            *z = std::array::from_fn(|i| z[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]));
        }
    }
}

/// Runs closed loops if the model is proved, and gives the worst error as a share of epsilon.
fn worst_error(case: &Case, random: &mut Rng) -> Option<f64> {
    let project = Project::new("random", &case.text());
    let by = |method: &str| project.ctlc(&["build", "random.ctl", "--json", "--method", method]);
    let ran = Some(by("integrated")).filter(|ran| ran.code == 0).unwrap_or_else(|| by("feedback"));
    assert!([0, 3].contains(&ran.code), "{}\n{ran:#?}", case.text());
    let report = Some(ran.json()).filter(|_| ran.code == 0)?;
    let controller = ctlc::Controller::load(project.path("random.ctrl")).unwrap();
    assert_eq!(controller.guarantee(), Guarantee::Proved);
    let eta =
        [0, 1].map(|i| report["params"]["eta"].as_f64().or(report["params"]["eta"][i].as_f64()).unwrap());

    let (mut worst, mut runs) = (0.0_f64, 0);
    for run in 0..60 {
        // The measurement is at a corner of its cell, and the true state is further out still.
        let signs = [0; 2].map(|_| if random.bool() { 1.0 } else { -1.0 });
        let measured = [0, 1].map(|i| {
            ((decimal(random, -0.4, 0.4) / (2.0 * eta[i])).round() * 2.0 + signs[i] * (1.0 - 1e-9)) * eta[i]
        });
        let [x, y] = [0, 1].map(|i| measured[i] + signs[i] * case.noise);
        let (mut z, mut runner, mut seen) = ([x, y, x, y], controller.runner(), measured);
        if runner.start(&seen) != Status::Ok {
            continue;
        }
        runs += 1;
        for period in 0..40 {
            let mut u = [0.0];
            assert_eq!(
                runner.step(&seen, &mut u),
                Status::Ok,
                "period {period} from {measured:?}\n{}",
                case.text()
            );
            case.period(&mut z, u[0], [None, Some(signs[0])][run % 2], random);
            let error = (0..case.spec.len()).map(|i| (z[i] - z[i + 2]).abs()).fold(0.0, f64::max);
            assert!(
                error <= case.epsilon,
                "error {error} at period {period} from {measured:?}\n{}",
                case.text()
            );
            worst = worst.max(error / case.epsilon);
            seen = [0, 1].map(|i| z[i] + if random.bool() { case.noise } else { -case.noise });
        }
    }
    (runs >= 20).then_some(worst)
}

fn check(seed: u64, cases: usize, is_unstable: bool) {
    let mut random = Rng::with_seed(seed);
    let errors: Vec<f64> = (0..cases)
        .filter_map(|_| worst_error(&Case::random(&mut random, is_unstable), &mut random))
        .collect();
    assert!(errors.len() * 4 >= cases * 3, "only {} of {cases} models were proved", errors.len());
    assert!(
        errors.iter().any(|&error| error > 0.5),
        "no run came near epsilon, so the test shows little: {errors:?}"
    );
}

#[test]
fn proved_controllers_of_stable_plants_hold_epsilon() {
    check(1, 32, false);
}

#[test]
fn proved_controllers_of_unstable_plants_hold_epsilon() {
    check(2, 8, true);
}
