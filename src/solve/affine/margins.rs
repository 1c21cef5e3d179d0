//! The gain and delay margins of the linearised loop, cut at one input at a time.
//!
//! Let `T` take a push on an input to the law's answer there. With that input's gain off by a
//! factor `g`, which may be complex, the loop has a pole on the unit circle where `(g - 1) T = 1`.

use std::f64::consts::{PI, TAU};

use nalgebra::Complex;

use super::algebra::block;
use super::closed_loop::Loop;
use super::setting::Setting;
use crate::machine::affine::Margins;

const FREQUENCIES: u32 = 600;
const MOST_SAMPLES: usize = 1 << 17;

pub fn margins(setting: &Setting, closed: &Loop) -> Vec<Margins> {
    let system = setting.frame.system;
    let of_input =
        |(v, probe): (usize, usize)| of_answer(&answer(setting, closed, v, probe), system.tau.value);
    system.inputs.clone().zip(closed.probes.clone()).map(of_input).collect()
}

/// The impulse response of `T`, from the sample after the push.
fn answer(setting: &Setting, closed: &Loop, input: usize, probe: usize) -> Vec<f64> {
    let (n, gauge) = (closed.states(), setting.gauge_of(input));
    let output = block(&closed.outputs, gauge..gauge + 1, 0..n).transpose() / setting.frame.scales[input];
    let (next, mut state) = (block(&closed.next, 0..n, 0..n), block(&closed.next, 0..n, probe..probe + 1));
    let (mut answer, mut largest) = (Vec::new(), 0.0_f64);
    while answer.len() < MOST_SAMPLES && state.amax() > 1e-7 * largest {
        largest = largest.max(state.amax());
        answer.push(output.dot(&state));
        state = &next * state;
    }
    answer
}

fn of_answer(answer: &[f64], tau: f64) -> Margins {
    let at = |frequency: f64| {
        let back = Complex::new(frequency.cos(), -frequency.sin());
        answer.iter().rev().fold(Complex::new(0.0, 0.0), |sum, term| (sum + term) * back)
    };
    let lowest = 0.5 / answer.len().max(1) as f64;
    let frequency = |k: u32| lowest * (PI / lowest).powf(f64::from(k) / f64::from(FREQUENCIES));
    let curve: Vec<(f64, Complex<f64>)> =
        (0..=FREQUENCIES).map(|k| (frequency(k), at(frequency(k)))).collect();
    let crossings = |level: fn(Complex<f64>) -> f64| {
        curve.windows(2).filter(move |ends| level(ends[0].1) * level(ends[1].1) < 0.0).map(move |ends| {
            let share = level(ends[0].1) / (level(ends[0].1) - level(ends[1].1));
            (ends[0].0 + share * (ends[1].0 - ends[0].0), ends[0].1 + (ends[1].1 - ends[0].1) * share)
        })
    };

    let real = crossings(|t| t.im).map(|(_, t)| t.re).chain([at(0.0).re, at(PI).re]);
    let gains: Vec<f64> = real.map(|t| 1.0 + 1.0 / t).filter(|gain| (1e-2..1e4).contains(gain)).collect();
    let delay = |(frequency, t): (f64, Complex<f64>)| {
        let gain = 1.0 + 1.0 / t;
        (-gain.im.atan2(gain.re)).rem_euclid(TAU) / frequency * tau
    };
    Margins {
        least_gain: gains.iter().copied().filter(|&gain| gain < 1.0).reduce(f64::max),
        most_gain: gains.iter().copied().filter(|&gain| gain > 1.0).reduce(f64::min),
        delay: crossings(|t| t.re + 0.5).map(delay).reduce(f64::min),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For `next x = a x + u` and `u = -k x`, the pole is at `a - g k`.
    #[test]
    fn a_scalar_loop_has_the_margins_of_its_closed_form() {
        let (a, k) = (1.2_f64, 0.5_f64);
        let found = of_answer(&(0..200).map(|j| -k * (a - k).powi(j)).collect::<Vec<f64>>(), 0.1);
        let crossover = ((1.0 + a * a - k * k) / (2.0 * a)).acos();
        let phase = PI - crossover.sin().atan2(crossover.cos() - a);
        let wanted = [(a - 1.0) / k, (a + 1.0) / k, 0.1 * phase / crossover];
        for (found, wanted) in [found.least_gain, found.most_gain, found.delay].into_iter().zip(wanted) {
            assert!((found.unwrap() / wanted - 1.0).abs() < 1e-3, "{found:?} is not {wanted}");
        }
    }
}
