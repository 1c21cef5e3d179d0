//! Decides whether to cut a block, and bounds the flow on one that is kept. Nothing here bears on
//! soundness: any block's bound holds.
//!
//! Blocks are judged in batches, stage by stage, so that each stage asks for many enclosures at once.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::blocks::Block;
use super::frame::Position;
use super::plant::GriddedPlant;
use super::successor_map::{Source, SuccessorMaps};
use crate::flow::{AffineMap, Query, Sealed};
use crate::grid::{InputId, Sharing};
use crate::numeric::Interval;

/// A remainder of up to this many pitches leaves no doubt which whole value a state takes next.
const WHOLE_TOLERANCE: f64 = 0.25;
/// The inputs of one block that are enclosed at a time, after the first.
const WAVE: usize = 8;
/// Boxes move with their cells, or nearly, if fewer strips than this start from one side of a block to the other.
const RIGID: f64 = 0.125;

/// A block that is not settled, and the input that made its parent too large.
pub struct Candidate {
    pub low: Position,
    pub high: Position,
    pub suspect: usize,
}

pub enum Verdict {
    Keep(Box<Block>),
    Cut { axis: usize, suspect: usize },
}

pub struct Splitter<'a> {
    pub gridded: &'a GriddedPlant<'a>,
    pub tolerance: f64,
    pub paths: bool,
    /// Whether blocks keep their enclosures. Those that inputs share are few, and are always kept.
    pub keeps: bool,
    pub matters: &'a (dyn Fn(&[Interval]) -> bool + Sync),
}

/// A remainder on each axis.
type Remainder = SmallVec<[f64; 6]>;

/// A candidate, while its inputs are enclosed one after another.
struct Trial<'a> {
    candidate: &'a Candidate,
    area: Vec<Interval>,
    first: Vec<Interval>,
    maps: SuccessorMaps,
    enclosures: Vec<Option<Arc<Sealed>>>,
    sharing: Option<Sharing>,
    /// The places of the inputs that are yet to be enclosed, the next one last.
    waiting: Vec<usize>,
    /// A single cell's remainder under an earlier input. It spares most inputs a second enclosure.
    passed: Remainder,
    verdict: Option<Verdict>,
}

/// The bound of a trial's block under the input at a place, which may be too loose.
struct Doubt {
    trial: usize,
    place: usize,
    input: InputId,
    /// `None` if it gives no map.
    whole: Option<Arc<Sealed>>,
}

impl Candidate {
    pub fn cells(&self) -> u64 {
        self.low.iter().zip(&self.high).map(|(low, high)| (high - low + 1) as u64).product()
    }

    fn middle(&self) -> Position {
        self.low.iter().zip(&self.high).map(|(low, high)| (low + high) / 2).collect()
    }
}

impl Doubt {
    fn end(&self) -> Option<&AffineMap> {
        self.whole.as_ref().map(|sealed| &sealed.enclosure().end)
    }
}

impl Splitter<'_> {
    pub fn verdicts(&self, candidates: &[&Candidate]) -> Vec<Verdict> {
        let mut trials: Vec<Trial> = candidates.iter().map(|candidate| self.trial(candidate)).collect();
        // Most blocks that are too large are so for the same input as their parent.
        self.wave(&mut trials, true);
        trials.iter_mut().filter(|trial| trial.verdict.is_none()).for_each(|trial| self.list_the_rest(trial));
        while self.wave(&mut trials, true) {}
        let verdict = |mut trial: Trial| {
            trial.verdict.take().unwrap_or_else(|| Verdict::Keep(self.block(trial).into()))
        };
        trials.into_iter().map(verdict).collect()
    }

    /// A block that is known to be kept.
    pub fn bounded(&self, low: &[i64], high: &[i64]) -> Block {
        let candidate = Candidate { low: low.into(), high: high.into(), suspect: 0 };
        let mut trials = [self.trial(&candidate)];
        self.wave(&mut trials, false);
        self.list_the_rest(&mut trials[0]);
        while self.wave(&mut trials, false) {}
        let [trial] = trials;
        self.block(trial)
    }

    fn trial<'a>(&self, candidate: &'a Candidate) -> Trial<'a> {
        let (gridded, Candidate { low, high, suspect }) = (self.gridded, candidate);
        let area = gridded.area(low, high);
        let verdict = if (self.matters)(&area) {
            gridded
                .listed_axes()
                .find(|&i| low[i] < high[i])
                .map(|axis| Verdict::Cut { axis, suspect: *suspect })
        } else {
            Some(Verdict::Keep(Block::unbounded(low, high, false).into()))
        };
        let is_open = verdict.is_none();
        Trial {
            candidate,
            area,
            first: (0..low.len()).map(|i| gridded.first_cell(i, low[i], high[i])).collect(),
            maps: if is_open { SuccessorMaps::new(gridded) } else { SuccessorMaps::default() },
            enclosures: vec![None; if is_open { gridded.inputs.len() } else { 0 }],
            sharing: None,
            waiting: vec![*suspect],
            passed: smallvec![0.0; low.len()],
            verdict,
        }
    }

    /// After the suspect: one input for each other flow, but for those that lie between anchors.
    fn list_the_rest(&self, trial: &mut Trial) {
        let gridded = self.gridded;
        trial.sharing = (!self.paths).then(|| Sharing::new(gridded, gridded.system, &trial.area)).flatten();
        let mut is_listed = vec![false; gridded.inputs.len()];
        is_listed[gridded.flows[trial.candidate.suspect].0 as usize] = true;
        let is_due = |&place: &usize| {
            let input = gridded.flows[place];
            trial.anchors(gridded, input).is_none()
                && !std::mem::replace(&mut is_listed[input.0 as usize], true)
        };
        trial.waiting = (0..gridded.inputs.len()).filter(is_due).collect();
        trial.waiting.reverse();
    }

    /// Encloses the next few inputs of each open trial, and says whether there were any.
    fn wave(&self, trials: &mut [Trial], may_cut: bool) -> bool {
        let (gridded, mut due) = (self.gridded, Vec::new());
        for turn in 0..WAVE {
            let open = trials.iter_mut().enumerate().filter(|(_, trial)| trial.verdict.is_none());
            due.extend(open.filter_map(|(k, trial)| Some((turn, k, trial.waiting.pop()?))));
        }
        let acting = |place: usize| gridded.flows[place];
        let query = |&(_, k, place): &(usize, usize, usize)| gridded.query(&trials[k].area, acting(place));
        let mut enclosures = gridded.enclose_each(due.iter().map(query).collect(), self.paths).into_iter();
        for turn in due.chunk_by(|a, b| a.0 == b.0) {
            let mut doubts = Vec::new();
            for (&(_, k, place), sealed) in turn.iter().zip(enclosures.by_ref()) {
                let (trial, input, sealed) = (&mut trials[k], acting(place), sealed.map(Arc::new));
                trial.enclosures[input.0 as usize].clone_from(&sealed);
                let whole = sealed.filter(|sealed| trial.set(gridded, place, &sealed.enclosure().end));
                doubts.extend((may_cut && trial.verdict.is_none()).then_some(Doubt {
                    trial: k,
                    place,
                    input,
                    whole,
                }));
            }
            let axes = self.cuts(trials, &doubts);
            for (doubt, axis) in doubts.iter().zip(axes) {
                let trial = &mut trials[doubt.trial];
                let axis = axis.or_else(|| self.cut_whole(trial.candidate, doubt.input, doubt.end()));
                trial.verdict = axis.map(|axis| Verdict::Cut { axis, suspect: doubt.place });
            }
        }
        !due.is_empty()
    }

    /// The block of a trial that no input has cut, with a map for each input.
    fn block(&self, mut trial: Trial) -> Block {
        let (gridded, Candidate { low, high, .. }) = (self.gridded, trial.candidate);
        let enclosures = std::mem::take(&mut trial.enclosures);
        let end =
            |input: InputId| enclosures[input.0 as usize].as_ref().map(|sealed| &sealed.enclosure().end);
        for (place, &acting) in gridded.flows.iter().enumerate() {
            if let Some((sharing, anchors)) = trial.sharing.as_ref().zip(trial.anchors(gridded, acting)) {
                let between = end(anchors[0])
                    .zip(end(anchors[1]))
                    .and_then(|ends| sharing.between(gridded, acting, ends.into()));
                match between.or_else(|| self.end(low, high, acting)) {
                    Some(end) => drop(trial.set(gridded, place, &end)),
                    None => trial.maps.clear(place),
                }
            } else if let Some(end) = end(acting).filter(|_| trial.maps.get(place).is_none()) {
                trial.set(gridded, place, end);
            }
        }
        let (mut maps, n) = (trial.maps, low.len());
        maps.finish(gridded);
        let axes = |test: &dyn Fn(usize) -> bool| {
            (0..n.min(64)).filter(|&axis| test(axis)).map(|axis| 1 << axis).sum()
        };
        let rigid = axes(&|axis| {
            let length = (high[axis] - low[axis]) as f64;
            length > 0.0 && maps.iter().all(|map| map.breaks(n, axis) * length < RIGID)
        });
        // A row of a hull takes far less time than a strip, but a hull does not always spare any.
        let narrow = axes(&|along| {
            let mut middle: Position = low.iter().zip(high).map(|(low, high)| (high - low) / 2).collect();
            middle[along] = 0;
            let length = (high[along] - low[along]).min(63);
            let rows = (0..gridded.groups.len()).filter_map(|group| maps.hull(group)).map(|hull| {
                let spread = |axis: usize| hull.corners(axis, &middle, (along, length), 0)[0];
                let spreads = (0..n).filter(|&axis| axis != along).map(spread);
                spreads.map(|[from, to]| (to - from + 1) as f64).product::<f64>()
            });
            let strips = maps.iter().map(|map| 1.0 + map.breaks(n, along) * length as f64);
            !gridded.groups.is_empty() && rows.sum::<f64>() < strips.sum()
        });
        let enclosures = if self.keeps || trial.sharing.is_some() { enclosures } else { Vec::new() };
        Block { maps, enclosures, rigid, narrow, ..Block::unbounded(low, high, true) }
    }

    fn end(&self, low: &[i64], high: &[i64], input: InputId) -> Option<AffineMap> {
        self.gridded.enclose(low, high, input, false).map(|sealed| sealed.enclosure().end.clone())
    }

    /// However loose the tolerance, `integer` states stay exact: the axis of one to halve for that.
    fn cut_whole(
        &self,
        Candidate { low, high, .. }: &Candidate,
        input: InputId,
        whole: Option<&AffineMap>,
    ) -> Option<usize> {
        let gridded = self.gridded;
        let exact = || (0..low.len()).filter(|&i| !gridded.is_real(i));
        let widest =
            exact().filter(|&i| gridded.is_read(i) && low[i] < high[i]).max_by_key(|&i| high[i] - low[i])?;
        let exceeds = |whole: &AffineMap, floor: &[f64]| {
            exact().any(|i| whole.remainder[i] > floor[i] + WHOLE_TOLERANCE * gridded.grid.axes[i].pitch)
        };
        if whole.is_some_and(|whole| !exceeds(whole, &vec![0.0; low.len()])) {
            return None;
        }
        let (mut from, mut to) = (low.clone(), high.clone());
        exact().for_each(|i| (from[i], to[i]) = (low[i].midpoint(high[i]), low[i].midpoint(high[i])));
        let slice = self.end(&from, &to, input)?;
        whole.is_none_or(|whole| exceeds(whole, &slice.remainder)).then_some(widest)
    }

    /// The axes that the flow reads, and that a block has several cells on.
    fn wide_axes(&self, Candidate { low, high, .. }: &Candidate) -> SmallVec<[usize; 6]> {
        (0..low.len()).filter(|&i| self.gridded.is_read(i) && low[i] < high[i]).collect()
    }

    /// For each bound, the axis to halve if it is too loose.
    fn cuts(&self, trials: &mut [Trial], doubts: &[Doubt]) -> Vec<Option<usize>> {
        let gridded = self.gridded;
        let may_be_loose = |(_, doubt): &(usize, &Doubt)| {
            let Trial { candidate, area, passed, .. } = &trials[doubt.trial];
            self.tolerance.is_finite()
                && !self.wide_axes(candidate).is_empty()
                && !doubt.end().is_some_and(|end| {
                    self.excess(end, passed) <= self.tolerance || self.leaves_grid(end, area)
                })
        };
        let open: Vec<(usize, &Doubt)> = doubts.iter().enumerate().filter(may_be_loose).collect();
        let single = |(_, doubt): &(usize, &Doubt)| {
            let middle = trials[doubt.trial].candidate.middle();
            gridded.query(&gridded.area(&middle, &middle), doubt.input)
        };
        let singles = gridded.enclose_each(open.iter().map(single).collect(), false);

        // The axis to blame is the one along which a line of cells has the loosest bound.
        let (mut axes, mut loose, mut lines) = (vec![None; doubts.len()], Vec::new(), Vec::<Query>::new());
        for ((place, doubt), single) in open.into_iter().zip(singles) {
            let trial = &mut trials[doubt.trial];
            let Some(floor) = self.floor_if_loose(trial, doubt, single.as_ref()) else { continue };
            let (candidate, wide) = (trial.candidate, self.wide_axes(trial.candidate));
            if let [only] = wide[..] {
                axes[place] = Some(only);
                continue;
            }
            for &axis in &wide {
                let (mut from, mut to) = (candidate.middle(), candidate.middle());
                (from[axis], to[axis]) = (candidate.low[axis], candidate.high[axis]);
                lines.push(gridded.query(&gridded.area(&from, &to), doubt.input));
            }
            loose.push((place, candidate, wide, floor));
        }
        let mut lines = gridded.enclose_each(lines, false).into_iter();
        for (place, Candidate { low, high, .. }, wide, floor) in loose {
            let blame = |(axis, line): (usize, Option<Sealed>)| {
                let excess = line.map_or(1e6, |line| self.excess(&line.enclosure().end, &floor).min(1e6));
                (excess + 1e-6 * (high[axis] - low[axis]) as f64, axis)
            };
            let blames = wide.into_iter().zip(lines.by_ref()).map(blame);
            axes[place] = blames.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, axis)| axis);
        }
        axes
    }

    /// The remainder of a single cell, if the block's is so much larger that it is worth cutting.
    /// `single` is the bound of the middle cell.
    fn floor_if_loose(&self, trial: &mut Trial, doubt: &Doubt, single: Option<&Sealed>) -> Option<Remainder> {
        let (gridded, Candidate { low, high, .. }) = (self.gridded, trial.candidate);
        let mut floor: Remainder = single
            .map_or_else(|| smallvec![0.0; low.len()], |single| single.enclosure().end.remainder[..].into());
        // The middle cell may sit on a switch, and have a far looser bound than the others.
        if gridded.system.has_jumps() {
            for corner in [low, high].into_iter().filter_map(|corner| self.end(corner, corner, doubt.input)) {
                floor.iter_mut().zip(corner.remainder).for_each(|(least, own)| *least = least.min(own));
            }
        }
        if doubt.end().is_some_and(|whole| self.excess(whole, &floor) <= self.tolerance) {
            trial.passed = floor;
            return None;
        }
        // Where even single cells have no bound, cutting on would only spend the budget.
        let is_short = |i: usize| 16 * (high[i] - low[i]) < i64::from(gridded.grid.axes[i].count);
        let unbounded = |corner: &Position| self.end(corner, corner, doubt.input).is_none();
        let is_hopeless = single.is_none()
            && self.wide_axes(trial.candidate).into_iter().all(is_short)
            && unbounded(low)
            && unbounded(high);
        (!is_hopeless).then_some(floor)
    }

    /// By how many pitches a remainder exceeds that of a single cell and a twentieth.
    fn excess(&self, end: &AffineMap, single: &[f64]) -> f64 {
        let axes = self.gridded.grid.axes.iter().enumerate();
        axes.map(|(i, axis)| (end.remainder[i] - 1.05 * single[i]) / axis.pitch).fold(0.0, f64::max)
    }

    fn leaves_grid(&self, end: &AffineMap, area: &[Interval]) -> bool {
        let image = end.image(area);
        let mut sides = self.gridded.grid.axes.iter().zip(image);
        sides.any(|(axis, side)| !axis.periodic && (side.hi < axis.extent().lo || side.lo > axis.extent().hi))
    }
}

impl Trial<'_> {
    fn anchors(&self, gridded: &GriddedPlant, input: InputId) -> Option<[InputId; 2]> {
        self.sharing.as_ref()?.anchors(gridded, input)
    }

    /// See [`SuccessorMaps::set`].
    fn set(&mut self, gridded: &GriddedPlant, place: usize, end: &AffineMap) -> bool {
        let Candidate { low, high, .. } = self.candidate;
        self.maps.set(gridded, &Source { low, high, area: &self.area, first: &self.first }, place, end)
    }
}
