//! A problem with one thing changed.

use crate::expr::Number;
use crate::problem::{Problem, Range};

/// Each disturbance keeps this share of its range, round the middle.
pub fn calmer(problem: &Problem, share: f64) -> Problem {
    with_disturbances(problem, |_| (-share, share))
}

/// Each disturbance is held at one end: the upper if its bit of `pattern` is set.
pub fn pushed(problem: &Problem, pattern: u32) -> Problem {
    with_disturbances(problem, |k| if pattern >> (k % 32) & 1 == 1 { (1.0, 1.0) } else { (-1.0, -1.0) })
}

/// `ends` gives each one's new ends, on a scale on which its own are -1 and 1.
fn with_disturbances(problem: &Problem, ends: impl Fn(usize) -> (f64, f64)) -> Problem {
    let mut changed = problem.clone();
    for (k, disturbance) in changed.disturbances.iter_mut().enumerate() {
        let (range, (lo, hi)) = (disturbance.range, ends(k));
        let at = |place: f64| Number::exact(range.lo.value + range.width() * (place + 1.0) / 2.0);
        disturbance.range = Range { lo: at(lo), hi: at(hi) };
    }
    changed
}
