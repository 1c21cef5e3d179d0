//! The moves from a plant cell into a window, found without trying every input.
//!
//! The inputs that are still in question form stretches of lines. Each trajectory that is tried,
//! with the bounds of the atlas, rules out those that must end outside the window, and those that
//! must end in its own cell with more effort. So the answer is the one that brute force gives.

use smallvec::SmallVec;

use super::atlas::{Atlas, Block, Slopes};
use super::lines::Lines;
use super::pairing::{Candidate, Fault, Pairing, Window, distance};
use crate::flow::Ends;
use crate::grid::Cell;

/// The trajectories that go to the kernel together.
const BATCH: usize = 64;
/// Covers the rounding of the sums in this file, and the precision at which the integrator
/// stops, as a share of an axis.
const ROOM: f64 = 4e-9;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Best,
    /// Every cell that can be reached, each by its input of least effort, in order of preference.
    All,
}

pub type Candidates = SmallVec<[Candidate; 1]>;

#[derive(Clone, Copy)]
struct Stretch {
    line: u32,
    from: u32,
    to: u32,
}

/// The search from one cell.
#[derive(Default)]
struct Query<'a> {
    /// Its place in the caller's list.
    number: usize,
    cell: Cell,
    centre: SmallVec<[f64; 6]>,
    window: Window,
    block: Option<&'a Block>,
    open: Vec<Stretch>,
    found: Candidates,
    probes: u32,
}

/// A trajectory that was tried. Its end is in pitches from the lower edge of the grid.
struct Probe<'a> {
    line: u32,
    position: u32,
    end: &'a [f64],
    error: f64,
}

pub struct Finder<'a> {
    pub pairing: &'a Pairing<'a>,
    pub lines: &'a Lines<'a>,
    pub atlas: &'a Atlas<'a>,
}

impl<'a> Finder<'a> {
    /// For each plant cell, the moves into the window of a specification cell.
    pub fn find(&self, tasks: &[(Cell, Cell)], want: Want) -> Vec<Candidates> {
        let (plant, inputs) = (self.pairing.plant, self.pairing.inputs);
        let mut results = vec![Candidates::new(); tasks.len()];
        let mut waiting = tasks.iter().enumerate();
        let mut queries: Vec<Query> = (0..BATCH.min(tasks.len())).map(|_| Query::default()).collect();
        let mut is_first_round = true;
        let (mut points, mut tried, mut ends, mut spare) =
            (Vec::new(), Vec::new(), Ends::default(), Vec::new());
        loop {
            queries.retain_mut(|query| {
                if query.open.is_empty() {
                    if !is_first_round {
                        results[query.number] = query.finish();
                    }
                    let Some((number, &(cell, target))) = waiting.next() else { return false };
                    self.begin(query, number, cell, target);
                }
                true
            });
            if queries.is_empty() {
                return results;
            }
            is_first_round = false;
            points.clear();
            tried.clear();
            // Lanes that would idle take further probes of the queries that have proved long.
            let share = (BATCH / queries.len()) as u32;
            for (k, query) in queries.iter_mut().enumerate() {
                for _ in 0..share.min(1 + query.probes / 8) {
                    let Some((line, position)) = self.take_probe(query, want) else { break };
                    points.extend(
                        query.centre.iter().copied().chain(inputs.values(self.lines.input(line, position))),
                    );
                    tried.push((k, line, position));
                }
            }
            plant.advance(&points, &mut ends);
            let outcomes = ends.states.chunks_mut(plant.grid.dimension()).zip(&ends.errors);
            for (&(k, line, position), (end, &error)) in tried.iter().zip(outcomes) {
                let query = &mut queries[k];
                self.pairing.note_fault(
                    true,
                    end,
                    Fault { cell: query.cell, input: self.lines.input(line, position) },
                );
                if end.iter().all(|x| x.is_finite()) {
                    self.record(query, want, line, position, end);
                    for (x, axis) in end.iter_mut().zip(&plant.grid.axes) {
                        *x = *x / axis.pitch + 0.5 - axis.first as f64;
                    }
                    self.prune(query, want, &Probe { line, position, end, error }, &mut spare);
                }
            }
        }
    }

    fn begin(&self, query: &mut Query<'a>, number: usize, cell: Cell, target: Cell) {
        (query.number, query.cell, query.probes) = (number, cell, 0);
        query.centre.clear();
        query.centre.extend(self.pairing.plant.grid.centre(cell));
        query.window = self.pairing.window(target);
        query.block = self.atlas.block(cell);
        query.open.extend((0..self.lines.lines.len() as u32).map(|line| Stretch {
            line,
            from: 0,
            to: self.lines.length - 1,
        }));
    }

    /// The position of least effort in a stretch.
    #[inline]
    fn easiest(&self, stretch: Stretch) -> u32 {
        self.lines.rest.clamp(stretch.from, stretch.to)
    }

    #[inline]
    fn least_rank(&self, stretch: Stretch) -> u32 {
        self.lines.rank(self.lines.input(stretch.line, self.easiest(stretch)))
    }

    /// Picks the next input to try, and takes it out of question. That is the one of least
    /// effort; but while a nearer cell may exist, the middle of a stretch tells more.
    fn take_probe(&self, query: &mut Query, want: Want) -> Option<(u32, u32)> {
        let seeks_nearer = want == Want::Best
            && query.block.is_some()
            && query.window.iter().any(|side| side.weight > 0.0 && side.lo < side.hi);
        let place = if query.block.is_none() && want == Want::All {
            query.open.len().checked_sub(1)?
        } else if seeks_nearer && query.probes > 0 && query.probes % 2 == 1 {
            (0..query.open.len()).max_by_key(|&k| query.open[k].to - query.open[k].from)?
        } else {
            (0..query.open.len()).min_by_key(|&k| self.least_rank(query.open[k]))?
        };
        let stretch = query.open.swap_remove(place);
        let position = if seeks_nearer && query.probes > 0 {
            stretch.from.midpoint(stretch.to)
        } else {
            self.easiest(stretch)
        };
        if position > stretch.from {
            query.open.push(Stretch { to: position - 1, ..stretch });
        }
        if position < stretch.to {
            query.open.push(Stretch { from: position + 1, ..stretch });
        }
        query.probes += 1;
        Some((stretch.line, position))
    }

    fn record(&self, query: &mut Query, want: Want, line: u32, position: u32, end: &[f64]) {
        let grid = self.pairing.plant.grid;
        let positions = || grid.axes.iter().zip(end).map(|(axis, &x)| axis.unwrapped(x) as i64);
        let Some(distance) = distance(&query.window, positions()) else { return };
        let input = self.lines.input(line, position);
        let candidate = Candidate {
            distance,
            rank: self.lines.rank(input),
            input,
            cell: grid.cell(positions().map(|at| at as u32)),
        };
        if want == Want::All {
            query.found.push(candidate);
        } else if query.found.first().is_none_or(|best| candidate.preference(best).is_lt()) {
            query.found = Candidates::from_buf([candidate]);
            for side in query.window.iter_mut().filter(|side| side.weight > 0.0) {
                let reach = (distance.sqrt() / side.weight + 1e-6) as i64;
                (side.lo, side.hi) = (side.lo.max(side.aim - reach), side.hi.min(side.aim + reach));
            }
        }
    }

    fn prune(&self, query: &mut Query, want: Want, probe: &Probe, spare: &mut Vec<Stretch>) {
        if let Some(best) = query.found.first().filter(|best| want == Want::Best && best.distance == 0.0) {
            query.open.retain(|&stretch| self.least_rank(stretch) < best.rank);
        }
        let Some(block) = query.block.filter(|_| !query.open.is_empty()) else { return };
        let family = self.lines.lines[probe.line as usize].family;
        let patch = (self.lines.patches() > 1).then(|| self.lines.patch_of(probe.position));
        for patch in std::iter::once(None).chain(patch.map(Some)) {
            let (from, to) = patch.map_or((0, self.lines.length - 1), |patch| self.lines.patch(patch));
            let is_concerned = |stretch: &Stretch| {
                stretch.from <= to
                    && from <= stretch.to
                    && self.lines.lines[stretch.line as usize].family == family
            };
            let Some(slopes) = query
                .open
                .iter()
                .any(is_concerned)
                .then(|| self.atlas.slopes(block, family, patch))
                .flatten()
            else {
                continue;
            };
            std::mem::swap(&mut query.open, spare);
            query.open.clear();
            for &stretch in spare.iter() {
                if is_concerned(&stretch) {
                    self.cut(stretch, (from, to), probe, slopes, &query.window, &mut query.open);
                } else {
                    query.open.push(stretch);
                }
            }
        }
    }

    /// Keeps what remains in question of a stretch, given slopes that hold between two positions.
    fn cut(
        &self,
        stretch: Stretch,
        (from, to): (u32, u32),
        probe: &Probe,
        slopes: &Slopes,
        window: &Window,
        open: &mut Vec<Stretch>,
    ) {
        let (lines, axes) = (self.lines, &self.pairing.plant.grid.axes);
        let m = lines.inputs.axes.len();
        let (line, home) = (&lines.lines[stretch.line as usize], &lines.lines[probe.line as usize]);
        let at = f64::from(probe.position);
        // The steps down and up the line from the probe's position that may end in the window,
        // and the steps away from rest that must stay in the probe's cell.
        let (mut down, mut up) = (
            Steps { least: 1.0, most: at - f64::from(from) },
            Steps { least: 0.0, most: f64::from(to) - at },
        );
        let mut staying = [f64::INFINITY; 2];
        for (i, side) in window.iter().enumerate() {
            let row = &slopes.per_step[i * m..(i + 1) * m];
            // The error of this end, and as much again for the end that is not computed.
            let error = 2.0 * probe.error + slopes.wobble[i] + ROOM * f64::from(axes[i].count);
            let (mut lo, mut hi) = (probe.end[i] - error, probe.end[i] + error);
            let slope = row[lines.main];
            if stretch.line == probe.line {
                let floor = f64::from(probe.end[i] as i32);
                let (below, above) = (lo - floor, floor + 1.0 - hi);
                for (staying, (fall, rise)) in
                    staying.iter_mut().zip([(slope.hi, -slope.lo), (-slope.lo, slope.hi)])
                {
                    let steps = |room: f64, rate: f64| {
                        if room <= 0.0 {
                            0.0
                        } else if rate > 0.0 {
                            room / rate
                        } else {
                            f64::INFINITY
                        }
                    };
                    *staying = staying.min(steps(below, fall)).min(steps(above, rise));
                }
            } else {
                for (slope, (there, here)) in row.iter().zip(line.positions.iter().zip(&home.positions)) {
                    let (a, b) = (slope.lo * (there - here), slope.hi * (there - here));
                    (lo, hi) = (lo + a.min(b), hi + a.max(b));
                }
            }
            let (above, below) = ((side.hi + 1) as f64 - lo, hi - side.lo as f64);
            up.limit(slope.lo, above);
            up.limit(-slope.hi, below);
            down.limit(-slope.hi, above);
            down.limit(slope.lo, below);
        }
        if stretch.line == probe.line && probe.position <= lines.rest {
            down.least = down.least.max(staying[0]);
        }
        if stretch.line == probe.line && probe.position >= lines.rest {
            up.least = up.least.max(staying[1]);
        }

        let (from, to, position) = (i64::from(from), i64::from(to), i64::from(probe.position));
        let (down, up) = (down.whole(), up.whole());
        let first = open.len();
        for (lo, hi) in [
            (0, from - 1),
            (position - down.1, position - down.0),
            (position + up.0, position + up.1),
            (to + 1, i64::MAX),
        ] {
            let (lo, hi) = (lo.max(stretch.from.into()), hi.min(stretch.to.into()));
            match open[first..].last_mut() {
                _ if lo > hi => {}
                Some(last) if i64::from(last.to) + 1 == lo => last.to = hi as u32,
                _ => open.push(Stretch { line: stretch.line, from: lo as u32, to: hi as u32 }),
            }
        }
    }
}

/// A range of step counts, never negative.
#[derive(Clone, Copy)]
struct Steps {
    least: f64,
    most: f64,
}

impl Steps {
    /// Keeps the counts `t` with `rate * t <= room`.
    #[inline]
    fn limit(&mut self, rate: f64, room: f64) {
        if rate * self.most <= room && rate * self.least <= room {
            return;
        }
        if rate > 0.0 {
            self.most = self.most.min(room / rate);
        } else if rate < 0.0 {
            self.least = self.least.max(room / rate);
        } else {
            self.most = -1.0;
        }
    }

    /// The whole counts, or a range that is empty.
    #[inline]
    fn whole(self) -> (i64, i64) {
        if self.least > self.most {
            return (1, 0);
        }
        let below = self.least as i64;
        (below + i64::from((below as f64) < self.least), self.most as i64)
    }
}

impl Query<'_> {
    fn finish(&mut self) -> Candidates {
        let mut found = std::mem::take(&mut self.found);
        if found.len() > 1 {
            found.sort_unstable_by_key(|candidate| (candidate.cell, candidate.rank));
            found.dedup_by_key(|candidate| candidate.cell);
            found.sort_unstable_by(Candidate::preference);
        }
        found
    }
}
