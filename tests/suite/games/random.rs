//! Random plants with random features. Each controller that is called proved must keep its promise
//! in closed loop with a plant that is written out here.

use std::collections::VecDeque;

use ctlc::Status;
use fastrand::Rng;

use crate::common::Project;

const TAU: f64 = 0.4;
const GEARS: [f64; 3] = [0.7, 1.0, 1.6];
const FEATURES: [&str; 9] =
    ["delay", "slew", "initially", "constant", "clause", "switch", "integer", "finite", "tracking"];

/// `x' = growth*x + gain*gear*u + jump + w`, where the jump is on `x`, and `heat` counts the
/// samples in a row at which `u` is at an end of its range.
#[derive(Debug)]
struct Case {
    growth: f64,
    delay: usize,
    slew: Option<f64>,
    initially: f64,
    /// The unknown gain is within this of 1.
    spread: f64,
    /// The bound on `u + x/4`.
    limit: Option<f64>,
    jump: f64,
    has_heat: bool,
    /// If so, the gear is the lowest after a sample above 1, and else goes round.
    has_gear: bool,
    tracks: bool,
}

impl Case {
    fn random(random: &mut Rng) -> Self {
        let mut has = || random.u8(..3) == 0;
        let [delay, slew, initially, spread, limit, jump, has_heat, has_gear, tracks] =
            [(); 9].map(|()| has());
        Self {
            growth: f64::from(random.i8(-20..=10)) / 100.0,
            delay: if delay { random.usize(1..=if tracks { 1 } else { 2 }) } else { 0 },
            slew: slew.then(|| [1.25, 2.5, 3.0][random.usize(..3)]),
            initially: if initially && (delay || slew) { [0.5, -0.2][random.usize(..2)] } else { 0.0 },
            spread: if spread { 0.08 } else { 0.0 },
            limit: limit.then_some(1.0),
            jump: if jump { [0.12, -0.12][random.usize(..2)] } else { 0.0 },
            has_heat,
            has_gear,
            tracks,
        }
    }

    fn features(&self) -> [bool; 9] {
        [
            self.delay > 0,
            self.slew.is_some(),
            self.initially != 0.0,
            self.spread > 0.0,
            self.limit.is_some(),
            self.jump != 0.0,
            self.has_heat,
            self.has_gear,
            self.tracks,
        ]
    }

    fn text(&self) -> String {
        let has = self.features();
        let when = |feature: usize, text: String| if has[feature] { text } else { String::new() };
        let plant = [
            "state x in [-3, 3] step 0.05 noise 0.005".to_owned(),
            when(6, "state heat in [0, 3] integer\nnext heat = if abs(u) >= 0.9 then heat + 1 else 0\ninit heat == 0".into()),
            when(7, "state gear in {0.7, 1, 1.6}\nnext gear = if x > 1 or gear == 1.6 then 0.7 else if gear == 1 then 1.6 else 1".into()),
            format!(
                "input u in [-1, 1] step 0.5 {} {} {}",
                when(0, format!("delay {}*{TAU}", self.delay)),
                when(1, format!("slew {}", self.slew.unwrap_or(0.0))),
                when(2, format!("initially {}", self.initially)),
            ),
            when(3, format!("const gain in [1 - {0}, 1 + {0}]", self.spread)),
            "disturbance w in [-0.02, 0.02]\ninit x in [-0.3, 0.3]".to_owned(),
            format!(
                "x' = ({})*x + {}{}u + w {}",
                self.growth,
                when(3, "gain*".into()),
                when(7, "gear*".into()),
                when(5, format!("+ (if x > 0.52 then {0} else -({0}))", self.jump)),
            ),
        ];
        let (task, epsilon) = if self.tracks {
            ("x' = 0.8 - x", "epsilon = 0.9")
        } else {
            ("always x in [-2.5, 2.5]\nalways eventually x >= 1\nalways eventually x <= -1", "")
        };
        let clause = when(4, "always u + x/4 <= 1".into());
        format!(
            "plant {{\n{}\n}}\nspec {{\n{task}\n{clause}\n}}\nparams {{\ntau = {TAU}\n{epsilon}\n}}\n",
            plant.join("\n")
        )
    }

    /// One closed loop, unless the controller does not start.
    fn run(&self, controller: &ctlc::Controller, random: &mut Rng) -> bool {
        let sign = |random: &mut Rng| if random.bool() { 1.0 } else { -1.0 };
        let (first, gain) = (0.6 * random.f64() - 0.3, 1.0 + self.spread * sign(random));
        let (mut x, mut heat, mut gear) = (first, 0.0, if self.has_gear { random.usize(..3) } else { 1 });
        let (mut in_transit, mut last) = (VecDeque::from(vec![self.initially; self.delay]), self.initially);
        let (mut runner, mut visits, held) =
            (controller.runner(), [0; 2], random.bool().then(|| sign(random)));
        for step in 0..300 {
            let mut measured = vec![x + 0.004_999 * sign(random)];
            measured.extend(
                self.has_heat.then_some(heat).into_iter().chain(self.has_gear.then_some(GEARS[gear])),
            );
            if step == 0 && runner.start(&measured) != Status::Ok {
                return false;
            }
            let mut written = [0.0];
            assert_eq!(runner.step(&measured, &mut written), Status::Ok, "step {step} of {self:?}");
            in_transit.push_back(written[0]);
            let u = in_transit.pop_front().unwrap();
            let curve = 0.8 + (first - 0.8) * (-TAU * f64::from(step)).exp();
            let holds = [
                self.slew.is_none_or(|slew| (written[0] - last).abs() <= slew * TAU),
                self.limit.is_none_or(|limit| u + x / 4.0 <= limit),
                !self.has_heat || heat <= 3.0,
                if self.tracks { (x - curve).abs() <= 0.9 } else { x.abs() <= 2.5 },
            ];
            assert_eq!(holds, [true; 4], "step {step} of {self:?}");
            visits = [visits[0] + u32::from(x >= 1.0), visits[1] + u32::from(x <= -1.0)];

            let next_gear = if x > 1.0 { 0 } else { (gear + 1) % 3 };
            for _ in 0..8 {
                let w = 0.02 * held.unwrap_or_else(|| sign(random));
                for _ in 0..100 {
                    let jump = if x > 0.52 { self.jump } else { -self.jump };
                    x += TAU / 800.0 * (self.growth * x + gain * GEARS[gear] * u + w + jump);
                }
            }
            (heat, last) = (if u.abs() >= 0.9 { heat + 1.0 } else { 0.0 }, written[0]);
            gear = if self.has_gear { next_gear } else { gear };
        }
        assert!(self.tracks || visits.iter().all(|&count| count >= 3), "{visits:?} visits of {self:?}");
        true
    }
}

#[test]
fn proved_controllers_keep_their_promise_under_every_feature() {
    let (mut random, mut shown) = (Rng::with_seed(3), [0; 9]);
    for _ in 0..40 {
        let case = Case::random(&mut random);
        let project = Project::new("random", &case.text());
        let ran = project.ctlc(&["build", "random.ctl", "--json", "--emit", "c"]);
        assert!(
            ran.code == 0 || ran.code == 3 && !ran.stdout.contains("\"refuted\""),
            "{}\n{ran:#?}",
            case.text()
        );
        if ran.code != 0 {
            continue;
        }
        let controller = ctlc::Controller::load(project.path("random.ctrl")).unwrap();
        if (0..12).filter(|_| case.run(&controller, &mut random)).count() >= 6 {
            shown.iter_mut().zip(case.features()).for_each(|(count, has)| *count += u32::from(has));
        }
    }
    for (feature, count) in FEATURES.iter().zip(shown) {
        assert!(count >= 3, "only {count} models with the feature `{feature}` were proved and run");
    }
}
