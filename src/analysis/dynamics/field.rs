//! The right-hand side of a differential equation, with its switches held on one side.
//!
//! Between two crossings each switch keeps its branch, so the solver sees a smooth field. Where both
//! branches point at a switch the path slides along it, under the mix of them that stays on it
//! (Filippov's solution). That is how friction sticks.

use crate::expr::{Binary, Graph, Id, Node, Tape, Unary};

/// A path is on a switch if it is this near, as a share of the ranges.
const BAND: f64 = 1e-10;
/// The most switches that a path slides along at once. The work doubles with each.
const MOST_SLIDING: usize = 12;
/// The most rounds of the search for the mix.
const ROUNDS: usize = 200;

#[derive(Clone, Debug)]
pub struct Field {
    /// Every variable of the graph. Those that do not move are set from outside.
    pub variables: Vec<f64>,
    moving: Vec<Moving>,
    tape: Tape,
    values: Vec<f64>,
    surfaces: Vec<Surface>,
    /// For each step that is a switch on something that moves: its surface, and whether it is on
    /// the negative of that.
    switches: Vec<Option<(usize, bool)>>,
    /// The gradient of each surface in turn.
    gradients: Tape,
    normals: Vec<f64>,
}

/// A variable that the solver integrates.
#[derive(Clone, Copy, Debug)]
pub struct Moving {
    /// Its number in the graph.
    pub index: usize,
    /// The width of its range.
    pub scale: f64,
    /// Where its range begins, if it is periodic.
    pub wraps_at: Option<f64>,
}

/// Where some switches change branch.
#[derive(Clone, Copy, Debug)]
struct Surface {
    /// The step that is zero on it.
    on: usize,
    side: Side,
    /// [`BAND`], in the units of that step.
    band: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Side {
    Below,
    On,
    Above,
}

impl Moving {
    /// The value that equations read.
    pub fn read(self, x: f64) -> f64 {
        match self.wraps_at {
            Some(lo) if !(lo..lo + self.scale).contains(&x) => lo + (x - lo).rem_euclid(self.scale),
            _ => x,
        }
    }
}

impl Field {
    /// `rates` has the derivative of each of `moving`. The graph has `variables` variables.
    pub fn new(graph: &mut Graph, rates: &[Id], moving: Vec<Moving>, variables: usize) -> Self {
        let (ids, tape) = (graph.reachable(rates), Tape::new(graph, rates));
        let (mut moves, mut switches): (Vec<bool>, Vec<_>) = (Vec::new(), Vec::new());
        let (mut surfaces, mut known) = (Vec::new(), Vec::new());
        for &step in tape.steps() {
            let is_moving =
                matches!(step, Node::Var(index) if moving.iter().any(|other| other.index == index));
            moves.push(is_moving || step.operands().any(|operand| moves[operand.index()]));
            switches.push(match step {
                Node::Switch { on, kink: None, .. } if moves[on.index()] => {
                    let [a, b] = difference(&tape, on);
                    let place = known.iter().position(|&other| other == [a, b] || other == [b, a]);
                    if place.is_none() {
                        known.push([a, b]);
                        surfaces.push(Surface { on: on.index(), side: Side::On, band: 0.0 });
                    }
                    let place = place.unwrap_or(known.len() - 1);
                    Some((place, known[place] != [a, b]))
                }
                _ => None,
            });
        }
        let mut slopes = Vec::new();
        for surface in &surfaces {
            slopes.extend(moving.iter().map(|by| graph.derivatives(&[ids[surface.on]], by.index)[0]));
        }
        Self {
            variables: vec![0.0; variables],
            gradients: Tape::new(graph, &slopes),
            values: Vec::new(),
            normals: Vec::new(),
            moving,
            tape,
            surfaces,
            switches,
        }
    }

    pub fn moving(&self) -> &[Moving] {
        &self.moving
    }

    pub fn has_switches(&self) -> bool {
        !self.surfaces.is_empty()
    }

    /// Writes the derivative at a point.
    pub fn rate(&mut self, x: &[f64], rate: &mut [f64]) {
        self.load(x);
        self.evaluate(rate);
        if self.surfaces.iter().any(|surface| surface.side == Side::On) {
            self.find_normals();
            self.slide(rate);
        }
    }

    /// Whether a point is still on the side of each switch that was chosen.
    pub fn keeps_sides(&mut self, x: &[f64]) -> bool {
        if !self.has_switches() {
            return true;
        }
        self.load(x);
        self.run(true);
        !self.surfaces.iter().any(|&Surface { on, side, band }| match side {
            Side::Below => self.values[on] > band,
            Side::On => self.values[on].abs() > band,
            Side::Above => self.values[on] < -band,
        })
    }

    /// Chooses the side of each switch for the path from `x`, and writes its derivative. A switch may
    /// have been passed up to `overshoot` ago, under the `rate` given; a path that sticks is put back.
    pub fn choose_sides(&mut self, x: &mut [f64], rate: &mut [f64], overshoot: f64) {
        if self.has_switches() {
            self.load(x);
            self.find_normals();
            self.run(false);
            let scales: Vec<f64> = self.moving.iter().map(|moving| moving.scale).collect();
            for k in 0..self.surfaces.len() {
                let band =
                    BAND * self.normal(k).iter().zip(&scales).map(|(n, scale)| n.abs() * scale).sum::<f64>();
                let passed = if overshoot > 0.0 { overshoot * self.speed(k, rate).abs() } else { 0.0 };
                let value = self.values[self.surfaces[k].on];
                self.surfaces[k].band = band;
                self.surfaces[k].side =
                    if value.abs() <= 2.0 * (band + passed) { Side::On } else { side_of(value) };
            }
            // What a switch is on may itself jump at another.
            self.run(true);
            for surface in self.surfaces.iter_mut().filter(|surface| surface.side != Side::On) {
                surface.side = side_of(self.values[surface.on]);
            }
            let offsets: Vec<f64> = self.surfaces.iter().map(|surface| self.values[surface.on]).collect();
            self.evaluate(rate);
            for (k, share) in self.slide(rate) {
                if (share == 0.0 || share == 1.0) && self.speed(k, rate) != 0.0 {
                    self.surfaces[k].side = side_of(share - 0.5);
                }
            }
            for k in (0..offsets.len()).filter(|&k| self.surfaces[k].side == Side::On) {
                let direction = || self.normal(k).iter().zip(&scales).map(|(n, scale)| n * scale * scale);
                let length: f64 = direction().zip(self.normal(k)).map(|(d, n)| d * n).sum();
                if length > 0.0 {
                    x.iter_mut().zip(direction()).for_each(|(x, d)| *x -= offsets[k] * (d / length));
                }
            }
        }
        self.rate(x, rate);
    }

    /// The longest step that is unlikely to cross a switch and come back: one that moves nothing that
    /// a switch reads by more than a small share of its range.
    pub fn stride(&self, rate: &[f64]) -> f64 {
        let is_read = |i: usize| (0..self.surfaces.len()).any(|k| self.normal(k)[i] != 0.0);
        let strides =
            (0..rate.len()).filter(|&i| is_read(i)).map(|i| self.moving[i].scale / 512.0 / rate[i].abs());
        strides.fold(f64::INFINITY, f64::min)
    }

    /// Sets the moving variables, or the first few of them.
    pub fn load(&mut self, x: &[f64]) {
        self.moving.iter().zip(x).for_each(|(moving, &x)| self.variables[moving.index] = moving.read(x));
    }

    /// Evaluates each step. Unless the switches are `held`, each takes the branch of the point itself.
    fn run(&mut self, held: bool) {
        let values = &mut self.values;
        values.clear();
        for (&step, switch) in self.tape.steps().iter().zip(&self.switches) {
            let value = |id: Id| values[id.index()];
            values.push(match step {
                Node::Const(number) => number.value,
                Node::Var(index) => self.variables[index],
                Node::Unary(op, a) => op.at(value(a)),
                Node::Binary(op, a, b) => op.at(value(a), value(b)),
                Node::Switch { on, .. } if value(on).is_nan() => f64::NAN,
                Node::Switch { on, below, above, .. } => {
                    let own = value(if value(on) < 0.0 { below } else { above });
                    let chosen = switch.filter(|_| held).map(|(k, is_negated)| {
                        let negative = if is_negated { Side::Above } else { Side::Below };
                        value(if self.surfaces[k].side == negative { below } else { above })
                    });
                    // A step that passes the switch may leave the domain of the branch that is held.
                    chosen.filter(|chosen| chosen.is_finite()).unwrap_or(own)
                }
            });
        }
    }

    fn evaluate(&mut self, rate: &mut [f64]) {
        self.run(true);
        rate.iter_mut().zip(self.tape.outputs()).for_each(|(rate, id)| *rate = self.values[id.index()]);
    }

    fn find_normals(&mut self) {
        self.normals.clear();
        let slopes = self.gradients.at(&self.variables, &mut self.values);
        self.normals.extend(slopes.map(|slope| if slope.is_finite() { slope } else { 0.0 }));
    }

    fn normal(&self, surface: usize) -> &[f64] {
        &self.normals[surface * self.moving.len()..][..self.moving.len()]
    }

    /// How fast a path with this derivative rises through a surface.
    fn speed(&self, surface: usize, rate: &[f64]) -> f64 {
        self.normal(surface).iter().zip(rate).map(|(n, rate)| n * rate).sum()
    }

    /// `rate` is the field with each surface that the path is on taken as exactly zero. For each that
    /// this would leave, mixes the branches instead, and gives the share of the upper one.
    fn slide(&mut self, rate: &mut [f64]) -> Vec<(usize, f64)> {
        let (mut mixed, mut shares): (Vec<usize>, Vec<f64>) = (Vec::new(), Vec::new());
        loop {
            let leaves = |&k: &usize| {
                self.surfaces[k].side == Side::On && !mixed.contains(&k) && self.speed(k, rate) != 0.0
            };
            let leaving: Vec<usize> = (0..self.surfaces.len()).filter(leaves).collect();
            mixed.extend(&leaving);
            if mixed.len() > MOST_SLIDING {
                rate.fill(f64::NAN);
                return Vec::new();
            }
            if leaving.is_empty() {
                return mixed.into_iter().zip(shares).collect();
            }
            shares = self.mix(&mixed, rate);
        }
    }

    /// Solves for one share at a time, with the field interpolated between all combinations of sides.
    fn mix(&mut self, mixed: &[usize], rate: &mut [f64]) -> Vec<f64> {
        let mut corners = vec![0.0; rate.len() << mixed.len()];
        for (corner, field) in corners.chunks_exact_mut(rate.len()).enumerate() {
            for (bit, &k) in mixed.iter().enumerate() {
                self.surfaces[k].side = if corner >> bit & 1 == 1 { Side::Above } else { Side::Below };
            }
            self.evaluate(field);
        }
        mixed.iter().for_each(|&k| self.surfaces[k].side = Side::On);
        let blend = |shares: &[f64], rate: &mut [f64]| {
            rate.fill(0.0);
            for (corner, field) in corners.chunks_exact(rate.len()).enumerate() {
                let factors = shares
                    .iter()
                    .enumerate()
                    .map(|(bit, share)| if corner >> bit & 1 == 1 { *share } else { 1.0 - share });
                let weight: f64 = factors.product();
                rate.iter_mut().zip(field).for_each(|(rate, field)| *rate += weight * field);
            }
        };
        let mut shares = vec![0.5; mixed.len()];
        for _ in 0..if mixed.len() == 1 { 1 } else { ROUNDS } {
            let mut change = 0.0_f64;
            for (bit, &k) in mixed.iter().enumerate() {
                let before = shares[bit];
                let [from_below, from_above] = [0.0, 1.0].map(|share| {
                    shares[bit] = share;
                    blend(&shares, rate);
                    self.speed(k, rate)
                });
                shares[bit] = if from_below > 0.0 && from_above < 0.0 {
                    from_below / (from_below - from_above)
                } else {
                    f64::from(from_below + from_above > 0.0)
                };
                change = change.max((shares[bit] - before).abs());
            }
            if change < 1e-15 {
                break;
            }
        }
        blend(&shares, rate);
        shares
    }
}

fn side_of(value: f64) -> Side {
    if value < 0.0 { Side::Below } else { Side::Above }
}

/// A step as the difference of two, either of which may be nothing. So `v < 0` and `v > 0` are
/// found to switch in the same place.
fn difference(tape: &Tape, id: Id) -> [Option<Id>; 2] {
    match tape.steps()[id.index()] {
        Node::Unary(Unary::Neg, inner) => {
            let [a, b] = difference(tape, inner);
            [b, a]
        }
        Node::Binary(Binary::Sub, a, b) => [Some(a), Some(b)],
        _ => [Some(id), None],
    }
}
