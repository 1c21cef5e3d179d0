//! What the checker needs, besides the problem and the law, to prove an affine controller.

use crate::numeric::{Interval, Matrix};

/// Its variables and functions are those of the plant and its curves, stacked: see
/// `docs/affine.md`. Only `margins` is taken on trust, and no promise rests on it.
#[derive(Clone, Debug, PartialEq)]
pub struct Certificate {
    /// What runs go through first, if they start too far away for one linearisation.
    pub lead_in: Vec<Stage>,
    /// For all later time.
    pub linearisation: Linearisation,
    /// Boxes of the states, the inputs, the memory and what the schedules read. After the lead-in,
    /// runs never leave the first, and come to stay in each of the others in turn.
    pub regions: Vec<Vec<Interval>>,
    /// For each limit, in the checker's order, how far runs can go.
    pub excursions: Vec<Excursion>,
    /// For each input, with the loop cut there.
    pub margins: Vec<Margins>,
}

/// Some samples in a row, during which runs keep to one region.
#[derive(Clone, Debug, PartialEq)]
pub struct Stage {
    pub samples: u32,
    pub linearisation: Linearisation,
    pub region: Vec<Interval>,
}

/// A linear function near each function of the system. Any is sound, and a close one is tight.
#[derive(Clone, Debug, PartialEq)]
pub struct Linearisation {
    /// The value of each variable from which deviations count.
    pub point: Vec<f64>,
    /// A row for each function, and a column for each variable.
    pub slopes: Matrix,
    /// The period is cut into stretches: halved this often at its start, and this often at its end.
    pub finest_cut: u32,
    pub coarsest_cut: u32,
    /// For each input, the slope of its clamp.
    pub passed: Vec<f64>,
    /// One for each schedule.
    pub links: Vec<Link>,
}

/// Says that a schedule gives about the bend of one equation.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub function: usize,
    pub axes: Vec<LinkAxis>,
}

/// The variable is near `origin + pitch*position + shears·earlier + feed*value`, where `earlier` has the
/// positions along the axes before this one, and the value is the schedule's. Shears lay the table along
/// where the plant rests. An axis has a feed if the law adds the schedule to what it wants of the variable.
#[derive(Clone, Debug, PartialEq)]
pub struct LinkAxis {
    pub variable: usize,
    pub origin: f64,
    pub pitch: f64,
    pub shears: Vec<f64>,
    pub feed: f64,
    /// The slope of the schedule's linear part by the position.
    pub slope: f64,
}

impl Link {
    /// The slopes by the variables of something that has these slopes by the positions, with the
    /// schedule's value held.
    pub fn by_variables(&self, by_position: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut slopes: Vec<f64> = (0..self.axes.len()).map(by_position).collect();
        for (a, axis) in self.axes.iter().enumerate().rev() {
            let slope = slopes[a] / axis.pitch;
            slopes[a] = slope;
            slopes.iter_mut().zip(&axis.shears).for_each(|(earlier, shear)| *earlier -= shear * slope);
        }
        slopes
    }
}

impl LinkAxis {
    /// The slope of its variable by each position, up to its own.
    pub fn pitches(&self) -> impl Iterator<Item = f64> {
        self.shears.iter().copied().chain([self.pitch])
    }
}

/// Something that must stay within bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The distance of a state from its curve, by its place among the tracked states.
    Error(usize),
    State(usize),
    Input(usize),
    /// A curve whose range the specification narrows, by its place among the tracked states.
    Curve(usize),
    /// One quantity that an `always` clause bounds. A clause may bound several.
    Always(usize),
    /// The change of an input from one sample to the next.
    Slew(usize),
    /// One quantity that an `eventually always` clause bounds, from some sample on.
    Settle(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excursion {
    pub limit: Limit,
    pub reached: Interval,
    /// The ends of what is allowed. One of them may be infinite.
    pub least: f64,
    pub most: f64,
}

/// Of the linearised loop. `None` where no such change was found to make it unstable.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Margins {
    /// The factors, below 1 and above it, by which the input's gain may be off.
    pub least_gain: Option<f64>,
    pub most_gain: Option<f64>,
    /// The further delay that the loop bears, in the model's time.
    pub delay: Option<f64>,
}

impl Excursion {
    /// False of one that is undefined.
    pub fn is_allowed(&self) -> bool {
        match self.limit {
            // A declared range is closed.
            Limit::State(_) | Limit::Input(_) => {
                self.least <= self.reached.lo && self.reached.hi <= self.most
            }
            _ => self.least < self.reached.lo && self.reached.hi < self.most,
        }
    }
}
