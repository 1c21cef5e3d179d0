//! What one trajectory, with bounds on the slopes, tells of the other inputs.

use smallvec::SmallVec;

use super::lines::Lines;
use super::pairing::Window;
use super::sensitivities::Slopes;
use crate::grid::Axis;
use crate::numeric::Interval;

/// Covers the rounding of the sums in this file, and the precision at which the integrator
/// stops, as a share of an axis.
const ROOM: f64 = 4e-9;

/// Some positions of a line.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub line: u32,
    pub from: u32,
    pub to: u32,
}

/// The first and the last position on each input's axis.
pub type Sides = SmallVec<[(u32, u32); 4]>;

/// A trajectory that was tried. Its end is in pitches from the lower edge of the grid.
pub struct Probe<'a> {
    pub line: u32,
    pub position: u32,
    pub end: &'a [f64],
    pub error: f64,
}

pub struct InputPruner<'a> {
    pub lines: &'a Lines<'a>,
    pub axes: &'a [Axis],
    pub probe: &'a Probe<'a>,
    pub slopes: &'a Slopes,
    pub window: &'a Window,
}

impl InputPruner<'_> {
    /// The error of the probe's end, and as much again for the end that is not computed.
    #[inline]
    fn error(&self, state: usize) -> f64 {
        2.0 * self.probe.error + self.slopes.wobble[state] + ROOM * f64::from(self.axes[state].count)
    }

    /// The probe's position on an input's axis.
    #[inline]
    fn origin(&self, input: usize) -> f64 {
        if input == self.lines.main {
            f64::from(self.probe.position)
        } else {
            self.lines.lines[self.probe.line as usize].positions[input]
        }
    }

    /// Shrinks a box of inputs to those that may end in the window. False if there is none.
    pub fn narrow(&self, sides: &mut Sides) -> bool {
        let m = sides.len();
        for j in (0..m).chain(0..m) {
            let at = self.origin(j);
            let mut down =
                Steps { least: (at - f64::from(sides[j].1)).max(1.0), most: at - f64::from(sides[j].0) };
            let mut up =
                Steps { least: (f64::from(sides[j].0) - at).max(0.0), most: f64::from(sides[j].1) - at };
            for (i, side) in self.window.iter().enumerate() {
                let row = &self.slopes.per_step[i * m..(i + 1) * m];
                let (mut lo, mut hi) = (self.probe.end[i] - self.error(i), self.probe.end[i] + self.error(i));
                for k in (0..m).filter(|&k| k != j) {
                    let (first, last) =
                        (f64::from(sides[k].0) - self.origin(k), f64::from(sides[k].1) - self.origin(k));
                    let moves = [row[k].lo * first, row[k].lo * last, row[k].hi * first, row[k].hi * last];
                    lo += moves.into_iter().fold(f64::INFINITY, |a, b| if b < a { b } else { a });
                    hi += moves.into_iter().fold(f64::NEG_INFINITY, |a, b| if b > a { b } else { a });
                }
                Steps::confine([&mut down, &mut up], row[j], (side.hi + 1) as f64 - lo, hi - side.lo as f64);
            }
            let (down, up, at) = (down.whole(), up.whole(), at as i64);
            let mut parts = [(at - down.1, at - down.0), (at + up.0, at + up.1)]
                .into_iter()
                .filter(|(from, to)| from <= to);
            let Some(first) = parts.next() else { return false };
            sides[j] = (first.0 as u32, parts.next().unwrap_or(first).1 as u32);
        }
        true
    }

    /// The input of a box that would come nearest to the window's aim if the flow were affine.
    pub fn guess(&self, sides: &Sides) -> SmallVec<[u32; 4]> {
        let m = sides.len();
        let mut misses: SmallVec<[f64; 8]> = self
            .window
            .iter()
            .zip(self.probe.end)
            .map(|(side, end)| (end - side.aim as f64 - 0.5) * side.weight)
            .collect();
        let mut at: SmallVec<[f64; 4]> = (0..m).map(|j| self.origin(j)).collect();
        for j in (0..3).flat_map(|_| 0..m) {
            let slope = |i: usize| self.slopes.per_step[i * m + j].mid() * self.window[i].weight;
            let (pull, size) =
                misses.iter().enumerate().fold((0.0, f64::MIN_POSITIVE), |(pull, size), (i, miss)| {
                    (pull + slope(i) * miss, size + slope(i) * slope(i))
                });
            let next = (at[j] - pull / size).max(f64::from(sides[j].0)).min(f64::from(sides[j].1));
            misses.iter_mut().enumerate().for_each(|(i, miss)| *miss += slope(i) * (next - at[j]));
            at[j] = next;
        }
        at.iter().map(|at| (at + 0.5) as u32).collect()
    }

    /// Keeps what remains in question of a stretch, given slopes that hold between two positions.
    pub fn cut(&self, stretch: Stretch, (from, to): (u32, u32), open: &mut Vec<Stretch>) {
        let Self { lines, probe, slopes, window, .. } = *self;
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
            let error = self.error(i);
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
            Steps::confine([&mut down, &mut up], slope, (side.hi + 1) as f64 - lo, hi - side.lo as f64);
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
    /// Keeps the steps down and up an axis that may raise a state by no more than `above`, and may
    /// lower it by no more than `below`.
    #[inline]
    fn confine([down, up]: [&mut Self; 2], slope: Interval, above: f64, below: f64) {
        up.limit(slope.lo, above);
        up.limit(-slope.hi, below);
        down.limit(-slope.hi, above);
        down.limit(slope.lo, below);
    }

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
