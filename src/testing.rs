//! What unit tests share: models from text, random fields, and a slow, obvious integrator.

use fastrand::Rng;

use crate::expr::Tape;
use crate::model::{self, Model};
use crate::problem::Time;

#[track_caller]
pub fn checked(text: &str) -> Model {
    let checked = model::check(text, &[]);
    checked.model.unwrap_or_else(|| panic!("{text}\n{:#?}", checked.diagnostics))
}

pub fn between(random: &mut Rng, lo: f64, hi: f64) -> f64 {
    lo + (hi - lo) * random.f64()
}

/// An expression of some of `names` that is defined everywhere and has a modest slope. Between
/// them, the expressions use every function of the language.
pub fn random_term(random: &mut Rng, names: &[&str]) -> String {
    let [a, b] = [0; 2].map(|_| names[random.usize(..names.len())]);
    match random.u32(..22) {
        0 => format!("sin(2*{a} + {b})"),
        1 => format!("cos({a})*{b}"),
        2 => format!("tan(sin({a})/2)"),
        3 => format!("asin(sin({a})/2)"),
        4 => format!("acos(cos({a})/3) - 1.3"),
        5 => format!("atan(2*{a})"),
        6 => format!("atan2({a}, 2 + sin({b}))"),
        7 => format!("sinh({a}/2)"),
        8 => format!("cosh({a}/2) - 1"),
        9 => format!("tanh(3*{a})"),
        10 => format!("exp(-{a}^2)"),
        11 => format!("log(1.5 + {a}^2)"),
        12 => format!("sqrt(1 + {a}^2)"),
        13 => format!("abs({a} - 0.1)"),
        14 => format!("min({a}, {b}/2 + 0.1)"),
        15 => format!("max({a}, 0.2)"),
        16 => format!("clamp(2*{a}, -0.5, 0.5)"),
        17 => format!("{a}*{b}/2"),
        18 => format!("{a}^3/3"),
        19 => format!("{a}/(2 + {b}^2)"),
        20 => format!("(2 + sin({a}))^-1.5"),
        _ => format!("(2 + cos({a}))^-2"),
    }
}

/// Integrates the plant with the interpreter, by `steps` steps of Runge-Kutta. `disturbance` gives
/// the values for each step, and `visit` sees the state after each.
pub fn slow_flow(
    model: &Model,
    (x, u): (&[f64], &[f64]),
    (tau, steps): (f64, u32),
    mut disturbance: impl FnMut(u32) -> Vec<f64>,
    mut visit: impl FnMut(&[f64]),
) -> Vec<f64> {
    let equations: Vec<_> = model.plant.equations.iter().map(|equation| equation.value).collect();
    let (tape, mut scratch) = (Tape::new(&model.graph, &equations), Vec::new());
    let mut field = |x: &[f64], w: &[f64]| tape.at(&[x, u, w].concat(), &mut scratch).collect::<Vec<f64>>();
    if model.time == Time::Discrete {
        return field(x, &disturbance(0));
    }
    let h = tau / f64::from(steps);
    let moved =
        |x: &[f64], k: &[f64], by: f64| x.iter().zip(k).map(|(x, k)| x + by * k).collect::<Vec<f64>>();
    (0..steps).fold(x.to_vec(), |x, step| {
        let w = disturbance(step);
        let k1 = field(&x, &w);
        let k2 = field(&moved(&x, &k1, h / 2.0), &w);
        let k3 = field(&moved(&x, &k2, h / 2.0), &w);
        let k4 = field(&moved(&x, &k3, h), &w);
        let next: Vec<f64> =
            (0..x.len()).map(|i| x[i] + h / 6.0 * (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i])).collect();
        visit(&next);
        next
    })
}

/// The controller of a model by a method, which must find one.
#[track_caller]
pub fn built_by(method: crate::Method, text: &str) -> crate::machine::Saved {
    use crate::driver::{Draft, Recipe};
    let (recipe, mut diagnostics) = (Recipe { method: Some(method), ..Recipe::default() }, Vec::new());
    let draft = Draft::check("model.ctl".as_ref(), text, &recipe, &mut diagnostics);
    let built = draft.and_then(|draft| draft.build(&recipe, &Default::default(), &mut diagnostics).ok());
    built.unwrap_or_else(|| panic!("{text}\n{diagnostics:#?}")).saved
}
