//! Random models with every feature of sensors, actuators, signals and equations. Each that the
//! affine method proves must keep its promises against a plant that is evaluated here.

use std::collections::VecDeque;

use ctlc::{Controller, Status};
use fastrand::Rng;

use crate::common::Project;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Feature {
    Hidden,
    Sensor,
    Delay,
    Slew,
    Initially,
    UnknownConstant,
    SignalSlew,
    SignalNoise,
    MeasuredDisturbance,
    SecondOrder,
    ClauseOverInputs,
    Function,
    Table,
    MassMatrix,
    Conditional,
    Friction,
    Float,
}

use Feature::*;

const FEATURES: [Feature; 17] = [
    Hidden,
    Sensor,
    Delay,
    Slew,
    Initially,
    UnknownConstant,
    SignalSlew,
    SignalNoise,
    MeasuredDisturbance,
    SecondOrder,
    ClauseOverInputs,
    Function,
    Table,
    MassMatrix,
    Conditional,
    Friction,
    Float,
];
const TAU: f64 = 0.02;
const EPSILON: f64 = 0.25;
const NOISE: f64 = 0.001;
/// The slews of the input, of the set point and of the measured disturbance.
const SLEWS: [f64; 3] = [150.0, 0.4, 0.5];

/// A mass on a spring, which may push it away, with some of the features.
struct Case {
    features: Vec<Feature>,
    stiffness: f64,
    damping: f64,
    delay: usize,
}

impl Case {
    /// The first feature goes round them all, so that a few cases cover each.
    fn random(number: usize, random: &mut Rng) -> Self {
        let mut features = vec![FEATURES[number % FEATURES.len()]];
        features.extend(FEATURES.into_iter().filter(|_| random.u8(..4) == 0));
        features.extend(features.contains(&Initially).then_some(Delay));
        let delay = if features.contains(&Delay) { random.usize(1..4) } else { 0 };
        Self {
            features,
            stiffness: f64::from(random.i8(-5..20)) / 10.0,
            damping: f64::from(random.u8(2..15)) / 10.0,
            delay,
        }
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// A number that is zero without the feature.
    fn with(&self, feature: Feature, value: f64) -> f64 {
        if self.has(feature) { value } else { 0.0 }
    }

    fn text(&self) -> String {
        let either = |feature: Feature, with: &str, without: &str| {
            if self.has(feature) { with } else { without }.to_owned()
        };
        let only = |feature: Feature, text: &str| either(feature, text, "");
        let noise = format!("noise {NOISE}");
        let force = [
            format!("gain*u + w - ({})*x - {}*v", self.stiffness, self.damping),
            only(MeasuredDisturbance, "+ load"),
            only(Function, "- cubic(x, 0.2)"),
            only(Table, "+ interp(x, [-1, 0, 0.5], [-0.1, 0, 0.1])"),
            only(Conditional, "- (if v > 0 then 0.1*v else 0.03*v)"),
            only(Friction, "- 0.03*sign(v)"),
        ];
        let lines = [
            either(UnknownConstant, "const gain in [0.92, 1.08]", "const gain = 1"),
            "plant {".to_owned(),
            format!("state x in [-1.5, 1.5] {}", either(Sensor, "hidden", &noise)),
            format!("state v in [-3, 3] {}", either(Hidden, "hidden", &noise)),
            only(Sensor, &format!("sensor y = 2*x + 0.05*sin(x) {noise}")),
            format!(
                "input u in [-12, 12] {} {} {}",
                only(Delay, &format!("delay {}*{TAU}", self.delay)),
                only(Slew, &format!("slew {}", SLEWS[0])),
                only(Initially, "initially 0.5")
            ),
            "disturbance w in [-0.1, 0.1]".to_owned(),
            format!(
                "signal r in [-0.5, 0.5] {} {}",
                only(SignalSlew, &format!("slew {}", SLEWS[1])),
                only(SignalNoise, &noise)
            ),
            only(MeasuredDisturbance, &format!("signal load in [-0.3, 0.3] slew {}", SLEWS[2])),
            "init x in [-0.3, 0.3] and v in [-0.05, 0.05]".to_owned(),
            only(Function, "let cubic(p, k) = k*p^3"),
            format!("let force = {}", force.join(" ")),
            "x' = v".to_owned(),
            either(
                MassMatrix,
                "let both = [[1.1 + 0.05*cos(x), 0.1], [0.1, 1]] \\ [force, 0]\nv' = both[1]",
                "v' = force",
            ),
            "}\nspec {".to_owned(),
            either(SecondOrder, "x'' = -(x - r) - 2*x'", "x' = -0.3*(x - r)"),
            only(ClauseOverInputs, "always u^2 + v^2 <= 130"),
            format!("}}\nparams {{ epsilon = {EPSILON}; tau = {TAU} }}\n"),
        ];
        lines.join("\n")
    }

    /// The derivative of the position, the speed, the curve and its rate.
    fn field(&self, [x, v, curve, rate]: [f64; 4], drive: f64, wanted: f64) -> [f64; 4] {
        let table = if x < 0.0 { 0.1 * x.max(-1.0) } else { 0.2 * x.min(0.5) };
        let force = drive - self.stiffness * x - self.damping * v - self.with(Function, 0.2 * x * x * x)
            + self.with(Table, table)
            - self.with(Conditional, v * if v > 0.0 { 0.1 } else { 0.03 })
            - self.with(Friction, 0.03 * v.signum());
        let acceleration = force / (1.0 + self.with(MassMatrix, 0.09 + 0.05 * x.cos()));
        if self.has(SecondOrder) {
            [v, acceleration, rate, wanted - curve - 2.0 * rate]
        } else {
            [v, acceleration, 0.3 * (wanted - curve), 0.0]
        }
    }

    /// What the controller is handed, in the order of declaration, with each noise at a bound.
    fn given(&self, [x, v, ..]: [f64; 4], [wanted, load]: [f64; 2], random: &mut Rng) -> [Vec<f64>; 2] {
        let mut noisy = |value: f64| value + end(random.bool(), NOISE);
        let measured =
            [(!self.has(Sensor), x), (!self.has(Hidden), v), (self.has(Sensor), 2.0 * x + 0.05 * x.sin())];
        let measured =
            measured.into_iter().filter(|&(is_given, _)| is_given).map(|(_, value)| noisy(value)).collect();
        let wanted = if self.has(SignalNoise) { noisy(wanted) } else { wanted };
        [measured, [wanted].into_iter().chain(self.has(MeasuredDisturbance).then_some(load)).collect()]
    }

    /// One closed loop, in which the signals and the disturbance go between their ends at these paces.
    /// Gives the largest error.
    fn run(&self, controller: &Controller, [jumps, swings]: [usize; 2], random: &mut Rng) -> f64 {
        const SUBSTEPS: usize = 8;
        let (x, gain) = (end(random.bool(), 0.3), 1.0 + self.with(UnknownConstant, end(random.bool(), 0.08)));
        let (mut z, mut signals) =
            ([x, end(random.bool(), 0.05), x, 0.0], [0.5, 0.3].map(|size| end(random.bool(), size)));
        let (mut runner, mut last, side) =
            (controller.runner(), self.with(Initially, 0.5), random.usize(..2));
        let mut in_transit = VecDeque::from(vec![last; self.delay]);
        let [measured, r] = self.given(z, signals, random);
        assert_eq!(runner.start_with(&measured, &r), Status::Ok, "{}", self.text());

        let mut worst = 0.0_f64;
        for step in 0..3 * jumps.max(60) {
            let ([measured, r], mut u) = (self.given(z, signals, random), [0.0]);
            let status = runner.step_with(&measured, &r, &mut u);
            in_transit.push_back(u[0]);
            let acting = in_transit.pop_front().unwrap();
            worst = worst.max((z[0] - z[2]).abs());
            let promises = [
                status == Status::Ok,
                worst <= EPSILON,
                z[0].abs() <= 1.5 && z[1].abs() <= 3.0 && u[0].abs() <= 12.0,
                self.with(Slew, (u[0] - last).abs()) <= SLEWS[0] * TAU,
                self.with(ClauseOverInputs, acting * acting + z[1] * z[1]) <= 130.0,
            ];
            assert_eq!(promises, [true; 5], "step {step}, paces {jumps} and {swings}\n{}", self.text());
            last = u[0];

            let towards = |value: f64, size: f64, slew: f64| {
                end((step / jumps + side) % 2 == 0, size).clamp(value - slew * TAU, value + slew * TAU)
            };
            let next = [
                towards(signals[0], 0.5, if self.has(SignalSlew) { SLEWS[1] } else { 1e9 }),
                towards(signals[1], 0.3, SLEWS[2]),
            ];
            for substep in 0..SUBSTEPS {
                let load = signals[1] + (next[1] - signals[1]) * (substep as f64 + 0.5) / SUBSTEPS as f64;
                let w = end(((step * SUBSTEPS + substep) / swings + side).is_multiple_of(2), 0.1);
                let drive = gain * acting + w + self.with(MeasuredDisturbance, load);
                z = midpoint_step(z, TAU / SUBSTEPS as f64, |z| self.field(z, drive, signals[0]));
            }
            signals = next;
        }
        worst
    }
}

fn end(is_high: bool, size: f64) -> f64 {
    if is_high { size } else { -size }
}

fn midpoint_step(z: [f64; 4], h: f64, field: impl Fn([f64; 4]) -> [f64; 4]) -> [f64; 4] {
    let moved = |slope: [f64; 4], by: f64| std::array::from_fn(|i| z[i] + by * slope[i]);
    moved(field(moved(field(z), h / 2.0)), h)
}

#[test]
fn proved_affine_laws_keep_every_promise_with_every_feature() {
    let (mut random, mut covered, mut tightest) = (Rng::with_seed(4), Vec::new(), 0.0_f64);
    for number in 0..FEATURES.len() {
        let case = Case::random(number, &mut random);
        let (project, real) =
            (Project::new("random", &case.text()), if case.has(Float) { "float" } else { "double" });
        let ran = project.ctlc(&["build", "random.ctl", "--json", "--method", "affine", "--real", real]);
        assert!([0, 3].contains(&ran.code), "{}\n{ran:#?}", case.text());
        if ran.code != 0 {
            println!("not proved: {:?}\n{}", case.features, ran.stdout);
            continue;
        }
        let controller = Controller::load(project.path("random.ctrl")).unwrap();
        let peak = ran.json()["bounds"]["errors"]["x"].as_f64().unwrap();
        for jumps in [1, 3, 10, 30, 100, 300] {
            for swings in [3, 8 * jumps, 400, usize::MAX] {
                let error = case.run(&controller, [jumps, swings], &mut random);
                assert!(error <= peak, "an error of {error} passes the proved {peak}\n{}", case.text());
                tightest = tightest.max(error / peak);
            }
        }
        covered.extend(case.features);
    }
    let missed: Vec<_> = FEATURES.iter().filter(|feature| !covered.contains(feature)).collect();
    assert!(missed.is_empty(), "no model with {missed:?} was proved");
    assert!(tightest > 0.5, "no run came near its proved peak, so the test shows little: {tightest}");
}
