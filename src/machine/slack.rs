//! The one sum for the slack.

use crate::numeric::Interval;

/// How far apart the centres of a plant's cell and a curve's may be in one state, if the plant is
/// within `plant` of its centre and the curve within `curve` of its own. Its lower end is certain.
pub fn slack(epsilon: f64, plant: f64, curve: f64) -> Interval {
    // The decimal that the user wrote may be just below `epsilon`.
    Interval::new(epsilon.next_down(), epsilon) - Interval::point(curve) - Interval::point(plant)
}
