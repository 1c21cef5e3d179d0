//! What a cell stands for: the states that a controller can find in it.
//!
//! A game's grid has an axis for each state of a problem whose inputs have no delay and no slew
//! left, in the same order. Which entry of a measurement feeds an axis, if any, is the machine's
//! affair.

use smallvec::SmallVec;

use super::{Axis, CellMap, Grid, GridError, InputAxis, InputGrid, InputId, Overlap, Region};
use crate::expr::{Number, Tape};
use crate::flow::AffineMap;
use crate::numeric::{Interval, Real, is_tie};
use crate::problem::{Input, InputValues, Observation, Problem, Range, State, StateValues, Time, Variable};

/// The most cells on the axis of a finite state.
const MOST_LEVELS: u32 = 1 << 12;
/// A value within this share of the first or the last of a list counts as equal to it. So does one
/// within the rounding of an input.
const LIST_TIE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Quantisation {
    pub grid: Grid,
    pub inputs: InputGrid,
    /// How far a state can be from the cell that it is measured in: the noise, and the rounding.
    pub margin: Vec<f64>,
    noise: Vec<f64>,
    /// Each axis whose state [drifts](State::drifts), with its range.
    drifting: Vec<(usize, Interval)>,
    kinds: Vec<Kind>,
    /// Whether each state keeps its value between samples.
    held: Vec<bool>,
    /// For each input, the decimal that each of its values was rounded from.
    decimals: Vec<Vec<Interval>>,
    /// For each state and then each input, whether the equation of a state that is no memory reads it.
    read: Vec<bool>,
    equations: Tape,
    is_discrete: bool,
    has_preference: bool,
}

#[derive(Clone, Debug)]
enum Kind {
    Real,
    /// The cell's centre.
    Integer,
    Finite(Vec<Level>),
    /// The position on the axis is that of a value of the input; or else, at the end, it stands
    /// for `initially`.
    Memory {
        input: usize,
        age: u32,
        levels: Vec<Level>,
    },
}

/// The value that one position stands for.
#[derive(Clone, Copy, Debug)]
struct Level {
    /// As it acts on the plant.
    value: Interval,
    /// As a clause reads it.
    decimal: Interval,
}

/// How the next position on an axis comes about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// By measuring where the flow ends.
    Flow,
    /// It is the present position on this axis.
    Copy(usize),
    /// It is the position of this input's value.
    Written(usize),
}

/// The grid of a game. Only real states use their entry of `pitches`, and a memory needs none.
pub fn game_grid(problem: &Problem, pitches: &[f64], inputs: &InputGrid) -> Result<Grid, GridError> {
    let axis = |(state, &pitch): (&State, &f64)| match (state.observation, &state.values) {
        (Observation::Memory { input, .. }, _) => {
            let count = inputs.axes[input].count().max(initial_position(problem, inputs, input) + 1);
            Some(match inputs.axes[input] {
                InputAxis::Steps { first, .. } => {
                    Axis { pitch: inputs.axes[input].spacing(), first, count, periodic: false }
                }
                InputAxis::Listed(_) => Axis { pitch: 1.0, first: 0, count, periodic: false },
            })
        }
        // No value in the range may be rounded off the grid.
        (_, StateValues::Real) if state.drifts() => {
            let blur = Axis::new(state.range, pitch, false)?.blur(inputs.real);
            let range = state.range.outer().grown(2.0 * blur);
            Axis::new(Range { lo: Number::exact(range.lo), hi: Number::exact(range.hi) }, pitch, false)
        }
        (_, StateValues::Real) => Axis::new(state.range, pitch, state.periodic),
        // Rounding must not carry a whole number into the next cell.
        (_, StateValues::Integer) => Axis::new(state.range, 1.0, state.periodic)
            .filter(|axis| axis.pitch == 1.0 && axis.blur(inputs.real) < 0.25),
        (_, StateValues::Finite(values)) => {
            Axis::new(state.range, separating_pitch(values), false).filter(|axis| axis.count <= MOST_LEVELS)
        }
    };
    Grid::from_axes(problem.states.iter().zip(pitches.iter().chain(std::iter::repeat(&1.0))).map(axis))
}

/// A pitch that puts each of some ascending values in a cell of its own, clear of its edges.
fn separating_pitch(values: &[f64]) -> f64 {
    let gap = values.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::min).unwrap_or(1.0);
    let gap = crate::numeric::rounded(gap, 12);
    let is_clear =
        |pitch: &f64| values.iter().all(|value| (value / pitch - (value / pitch).round()).abs() < 0.4);
    (1..=64).map(|parts| gap / f64::from(parts)).find(is_clear).unwrap_or(gap)
}

/// The position that a memory of an input starts at: that of `initially` among the input's
/// values, or else the one after them.
pub fn initial_position(problem: &Problem, inputs: &InputGrid, input: usize) -> u32 {
    let (axis, input) = (&inputs.axes[input], &problem.inputs[input]);
    (0..axis.count())
        .find(|&position| {
            !axis.is_span(position) && is_tie(decimal(input, axis, position).lo, input.initially)
        })
        .unwrap_or(axis.count())
}

/// A value of an input, or the values of a span, before they are rounded to the controller's type.
fn decimal(input: &Input, axis: &InputAxis, position: u32) -> Interval {
    match (&input.values, axis) {
        (InputValues::Finite(values), _) => Interval::point(values[position as usize]),
        (InputValues::Range { range, .. }, InputAxis::Steps { first, .. }) => {
            let multiple = |offset: i64| (first + i64::from(position) + offset) as f64 * axis.spacing();
            if axis.is_span(position) {
                Interval::new(multiple(-1).max(range.lo.value), multiple(1).min(range.hi.value))
            } else {
                Interval::point(multiple(0))
            }
        }
        (_, InputAxis::Listed(_)) => axis.bounds(position, Real::Double),
    }
}

impl Quantisation {
    /// `grid` is one that [`game_grid`] gives for this problem and these inputs.
    pub fn new(problem: &Problem, grid: &Grid, inputs: &InputGrid) -> Self {
        let states = || problem.states.iter().zip(&grid.axes);
        let is_memory = |i: usize| matches!(problem.states[i].observation, Observation::Memory { .. });
        let flowing: Vec<_> =
            (0..grid.dimension()).filter(|&i| !is_memory(i)).map(|i| problem.equations[i]).collect();
        let read = problem.graph.variables(&flowing);
        let decimals = |(input, axis): (&Input, &InputAxis)| {
            (0..axis.count()).map(|position| decimal(input, axis, position)).collect()
        };
        Self {
            grid: grid.clone(),
            inputs: inputs.clone(),
            margin: states().map(|(state, axis)| (state.noise + axis.blur(inputs.real)).next_up()).collect(),
            noise: problem.noises(),
            drifting: problem
                .states
                .iter()
                .enumerate()
                .filter(|(_, state)| state.drifts())
                .map(|(i, state)| (i, state.range.outer()))
                .collect(),
            kinds: states().map(|(state, axis)| Kind::new(problem, inputs, state, axis)).collect(),
            held: (0..grid.dimension()).map(|i| problem.is_sampled(i)).collect(),
            decimals: problem.inputs.iter().zip(&inputs.axes).map(decimals).collect(),
            read: (0..problem.index(Variable::Disturbance(0))).map(|index| read.contains(&index)).collect(),
            equations: Tape::new(&problem.graph, &problem.equations),
            is_discrete: problem.time == Time::Discrete,
            has_preference: problem.preference.is_some(),
        }
    }

    /// Every state that can be measured in the cells `low..=high`.
    pub fn area(&self, low: &[i64], high: &[i64]) -> Vec<Interval> {
        let side =
            |i: usize| self.side(i, (low[i] as u32, high[i] as u32), self.margin[i], |level| level.value);
        (0..low.len()).map(side).collect()
    }

    /// What a clause must hold on, to hold in the cells `low..=high`: the cells, grown by the noise.
    pub fn clause_area(&self, low: &[i64], high: &[i64]) -> Vec<Interval> {
        (0..low.len()).map(|i| self.clause_side(i, (low[i] as u32, high[i] as u32))).collect()
    }

    fn clause_side(&self, axis: usize, positions: (u32, u32)) -> Interval {
        self.side(axis, positions, self.noise[axis], |level| level.decimal)
    }

    fn side(&self, i: usize, (from, to): (u32, u32), margin: f64, value: fn(&Level) -> Interval) -> Interval {
        let axis = &self.grid.axes[i];
        match &self.kinds[i] {
            Kind::Real => {
                let side = axis.span(from, to).grown(margin);
                let range = self.drifting.iter().find(|(axis, _)| *axis == i);
                range.map_or(side, |(_, range)| {
                    Interval::new(side.lo.max(range.lo).min(range.hi), side.hi.min(range.hi).max(range.lo))
                })
            }
            Kind::Integer => Interval::new(axis.centre(from), axis.centre(to)),
            Kind::Finite(levels) | Kind::Memory { levels, .. } => {
                let values = levels[from as usize..=to as usize].iter().map(value);
                values.reduce(Interval::hull).unwrap_or(Interval::UNDEFINED)
            }
        }
    }

    /// An interval that, moved on by `k` pitches, holds every state that can be measured at the
    /// position `from + k` of an axis, up to `to`.
    pub fn first_cell(&self, i: usize, from: i64, to: i64) -> Interval {
        let axis = &self.grid.axes[i];
        match &self.kinds[i] {
            Kind::Real => {
                (Interval::around((axis.first + from) as f64, 0.5) * axis.pitch).grown(self.margin[i])
            }
            Kind::Integer => Interval::point((axis.first + from) as f64),
            Kind::Finite(levels) | Kind::Memory { levels, .. } => {
                let moved_back =
                    |k: i64| levels[(from + k) as usize].value - Interval::point(k as f64) * axis.pitch;
                (1..=to - from).map(moved_back).fold(levels[from as usize].value, Interval::hull)
            }
        }
    }

    /// The cells that overlap a set by `least` or more; see [`Region::cells`].
    pub fn cells(&self, region: &Region, least: Overlap, limit: u64) -> Option<CellMap> {
        region.scan(&self.grid, &|axis, positions| self.clause_side(axis, positions), least, limit)
    }

    /// The values of an input, as they act on the plant. Those of a span are no points.
    pub fn values(&self, input: InputId) -> Vec<Interval> {
        self.inputs.bounds(input).collect()
    }

    /// The same, as a clause reads them.
    pub fn clause_values(&self, input: InputId) -> impl Iterator<Item = Interval> {
        let positions = self.decimals.iter().zip(self.inputs.positions(input));
        positions.map(|(decimals, position)| decimals[position as usize])
    }

    /// The first input that differs from this one only in what goes to memory. They share one flow.
    pub fn acting(&self, input: InputId) -> InputId {
        let positions = self.inputs.positions(input).zip(&self.read[self.kinds.len()..]);
        self.inputs.id(positions.map(|(position, &is_read)| if is_read { position } else { 0 }))
    }

    /// Whether the flow depends on a state, or on an input, whose places follow those of the states.
    /// Cells that differ only in other states share one flow.
    pub fn is_read(&self, axis: usize) -> bool {
        self.read[axis]
    }

    /// Whether the positions of an axis stand for listed values, which need not be evenly spaced.
    pub fn is_listed(&self, axis: usize) -> bool {
        matches!(self.kinds[axis], Kind::Finite(_) | Kind::Memory { .. })
    }

    /// Whether the controller picks among all the inputs that serve, so that a table must list them all.
    pub fn has_preference(&self) -> bool {
        self.has_preference
    }

    pub fn drifts(&self, axis: usize) -> bool {
        self.drifting.iter().any(|(other, _)| *other == axis)
    }

    /// Cuts a box of successors back to the grid along each axis that drifts, which cannot leave it.
    #[inline]
    pub fn clip(&self, low: &mut [i64], high: &mut [i64]) {
        for &(i, _) in &self.drifting {
            let last = i64::from(self.grid.axes[i].count) - 1;
            (low[i], high[i]) = (low[i].clamp(0, last), high[i].clamp(0, last));
        }
    }

    pub fn is_real(&self, axis: usize) -> bool {
        matches!(self.kinds[axis], Kind::Real)
    }

    /// Whether a state keeps its value between samples.
    pub fn is_held(&self, axis: usize) -> bool {
        self.held[axis]
    }

    /// Whether no finite state can end beyond its first or its last value. Such a value might share
    /// that one's cell. Between those two, the model's own check shows that it is in the list.
    pub fn keeps_to_lists(&self, end: &AffineMap, area: &[Interval]) -> bool {
        self.kinds.iter().enumerate().all(|(i, kind)| {
            let Kind::Finite(levels) = kind else { return true };
            let ends = levels[0].value.hull(levels[levels.len() - 1].value);
            ends.grown(
                LIST_TIE.max(2.0 * self.inputs.real.epsilon())
                    * ends.magnitude().max(self.grid.axes[i].pitch),
            )
            .encloses(end.image(area)[i])
        })
    }

    /// The update of each axis, from any state of `area` under an input.
    ///
    /// A state that stays exactly as it is, and has no noise, is measured in the same cell again.
    pub fn updates(&self, area: &[Interval], input: InputId) -> SmallVec<[Update; 6]> {
        let states =
            area.iter().zip(&self.held).map(|(side, &held)| (held && side.lo == side.hi).then_some(side.lo));
        let known: Vec<Option<f64>> = states
            .chain(self.inputs.bounds(input).map(|side| (side.lo == side.hi).then_some(side.lo)))
            .collect();
        let update = |(i, shift): (usize, Option<crate::expr::Shift>)| {
            let unchanged = (self.is_discrete || self.held[i]).then_some(i);
            let stands_still =
                shift.is_some_and(|shift| shift.variable == unchanged && shift.by.is_exactly(0.0));
            match self.kinds[i] {
                Kind::Memory { input, age: 1, .. } => Update::Written(input),
                Kind::Memory { .. } => Update::Copy(i - 1),
                _ if stands_still && self.noise[i] == 0.0 => Update::Copy(i),
                _ => Update::Flow,
            }
        };
        self.equations.shifts(&known).into_iter().enumerate().map(update).collect()
    }
}

impl Kind {
    fn new(problem: &Problem, inputs: &InputGrid, state: &State, axis: &Axis) -> Self {
        let written =
            |value: f64| Level { value: Number::decimal(value).bounds, decimal: Interval::point(value) };
        let join =
            |a: Level, b: Level| Level { value: a.value.hull(b.value), decimal: a.decimal.hull(b.decimal) };
        match (state.observation, &state.values) {
            (Observation::Memory { input, age }, _) => {
                let (values, source) = (&inputs.axes[input], &problem.inputs[input]);
                let level = |position: u32| Level {
                    value: values.bounds(position, inputs.real),
                    decimal: decimal(source, values, position),
                };
                let mut levels: Vec<Level> = (0..values.count()).map(level).collect();
                let initially = written(source.initially);
                match levels.get_mut(initial_position(problem, inputs, input) as usize) {
                    Some(level) => level.value = level.value.hull(initially.value),
                    None => levels.push(initially),
                }
                Self::Memory { input, age, levels }
            }
            (_, StateValues::Real) => Self::Real,
            (_, StateValues::Integer) => Self::Integer,
            (_, StateValues::Finite(values)) => {
                // No measurement falls in a cell that holds no value, so it may stand for any.
                let level = |position: u32| {
                    let (cell, centre) =
                        (axis.span(position, position).grown(axis.blur(inputs.real)), axis.centre(position));
                    let distance = |value: &f64| (value - centre).abs();
                    let nearest = values.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                    let inside = values.iter().copied().filter(|&value| cell.contains(value));
                    inside.map(written).fold(written(nearest.unwrap_or(centre)), join)
                };
                Self::Finite((0..axis.count).map(level).collect())
            }
        }
    }
}
