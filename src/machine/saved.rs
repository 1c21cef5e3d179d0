//! A controller together with the model that it came from.

use std::ops::Deref;

use super::{Controller, Guarantee, Method, Table};
use crate::diagnostic::Span;
use crate::grid::{InputId, Region};
use crate::model::Model;
use crate::numeric::Interval;
use crate::problem::Problem;
use crate::wording::{exact, point};

/// What a `.ctrl` file holds: enough to emit, simulate and verify with nothing else at hand.
#[derive(Clone, Debug)]
pub struct Saved {
    /// An identifier. It names the generated files and begins their symbols.
    pub name: String,
    /// The name of the model's file, without its folder.
    pub file: String,
    pub source: String,
    /// The `-D name=value` pairs.
    pub overrides: Vec<(String, String)>,
    /// The checked `source`. It is not stored, but checked again on reading.
    pub model: Model,
    /// The model, lowered.
    pub problem: Problem,
    pub controller: Controller,
    pub counts: Counts,
}

/// A saved controller whose law is a table, for work that only makes sense on a grid.
#[derive(Clone, Copy, Debug)]
pub struct SavedTable<'a> {
    pub saved: &'a Saved,
    pub table: &'a Table,
}

impl Deref for SavedTable<'_> {
    type Target = Saved;

    fn deref(&self) -> &Saved {
        self.saved
    }
}

impl SavedTable<'_> {
    /// The values of a combination of inputs, with their names.
    pub fn input(&self, input: InputId) -> String {
        point(self.model.input_names(), &self.table.inputs.values(input).collect::<Vec<_>>())
    }
}

/// The sizes that the report gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The cells that touch `init`.
    pub initial_cells: u64,
    /// Those of them that the controller starts from.
    pub covered_cells: u64,
    pub states: u64,
    pub transitions: u64,
    pub classical: Option<Classical>,
}

impl Counts {
    /// The share of the initial cells that the controller starts from.
    pub fn coverage(self) -> f64 {
        self.covered_cells as f64 / self.initial_cells.max(1) as f64
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Classical {
    pub plant_transitions: u64,
    pub spec_transitions: u64,
    pub product_states: u64,
    pub product_transitions: u64,
}

impl Saved {
    pub fn as_table(&self) -> Option<SavedTable<'_>> {
        Some(SavedTable { saved: self, table: self.controller.table()? })
    }

    /// A piece of the source on one line, without its comments.
    pub fn quote(&self, span: Span) -> String {
        let text = self.source.get(span.start..span.end).unwrap_or_default();
        let code =
            text.split(['\n', '\r']).filter_map(|line| line.split(['#', '%']).next()?.split("//").next());
        code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }

    /// A value of a state for people: to a hundredth of the pitch, wherever its range lies. With
    /// no grid, a thousandth of the range stands in for the pitch.
    pub fn shown(&self, state: usize, value: f64) -> String {
        let pitch = match self.controller.table().and_then(|table| table.axis_of(state)) {
            Some(axis) => axis.pitch,
            None => self.problem.states[state].range.width() / 1000.0,
        };
        let decimals = (2.0 - libm::log10(pitch)).ceil().clamp(0.0, 300.0) as usize;
        exact(format!("{value:.decimals$}").parse().unwrap_or(value))
    }

    /// Values of some states, with their names: `x = 0.5, y = -1`.
    pub fn named(&self, states: impl IntoIterator<Item = usize>, values: &[f64]) -> String {
        let part = |(state, &value): (usize, &f64)| {
            format!("{} = {}", self.model.plant.states[state].name, self.shown(state, value))
        };
        states.into_iter().zip(values).map(part).collect::<Vec<_>>().join(", ")
    }

    /// A point of the plant, with names.
    pub fn point(&self, x: &[f64]) -> String {
        self.named(0.., x)
    }

    /// A box round the states of `init`, with its sides to a billionth of each range. It is for
    /// people and for picking starts, and no proof rests on it.
    pub fn start_box(&self) -> Vec<Interval> {
        let ranges =
            self.problem.states.iter().map(|state| Interval::new(state.range.lo.value, state.range.hi.value));
        let Some(init) = self.problem.starts() else { return ranges.collect() };
        let tidy = |(side, range): (Interval, Interval)| {
            let decimals = (9.0 - libm::log10(range.width())).floor().clamp(0.0, 300.0) as usize;
            let end = |end: f64| format!("{end:.decimals$}").parse().unwrap_or(end).clamp(range.lo, range.hi);
            Interval::new(end(side.lo), end(side.hi))
        };
        Region::new(&self.problem, &init)
            .hull(ranges.clone().collect())
            .into_iter()
            .zip(ranges)
            .map(tidy)
            .collect()
    }

    /// The time from one sample to the next. Without `tau`, time counts the samples.
    pub fn period(&self) -> f64 {
        self.controller.settings.tau.unwrap_or(1.0)
    }

    /// The places of the tracked states among the plant's. Empty for a temporal specification.
    pub fn tracked(&self) -> Vec<usize> {
        self.model.tracking().map_or_else(Vec::new, |tracking| tracking.places())
    }

    /// `a - b` for two values of a state. A periodic state goes the shorter way round.
    pub fn difference(&self, state: usize, a: f64, b: f64) -> f64 {
        let state = &self.model.plant.states[state];
        let period = state.range.width();
        if state.periodic { a - b - period * ((a - b) / period).round() } else { a - b }
    }
}

impl Method {
    pub(crate) const ALL: [Self; 4] = [Self::Integrated, Self::Classical, Self::Feedback, Self::Affine];

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Integrated => "integrated",
            Self::Classical => "classical",
            Self::Feedback => "feedback",
            Self::Affine => "affine",
        }
    }
}

impl Guarantee {
    pub(crate) const ALL: [Self; 3] = [Self::Unproved, Self::Assumed, Self::Proved];

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Unproved => "unproved",
            Self::Assumed => "assumed",
            Self::Proved => "proved",
        }
    }

    /// What the word means, to follow it in a summary.
    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Unproved => "nothing shows that the promise holds",
            Self::Assumed => "it holds if the model's `assume` lines are true",
            Self::Proved => "every bound was derived, with rounding and integration error counted",
        }
    }
}
