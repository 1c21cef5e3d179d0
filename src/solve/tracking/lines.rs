//! The grid of inputs, seen as lines along its finest axis.

use crate::grid::{InputAxis, InputGrid, InputId};
use crate::numeric::Interval;

/// The stretches that a line is cut into for tighter slopes.
const PATCHES: u32 = 8;
/// The parts of each range when ranges are cut, by the number of inputs that have one.
const PARTS: [u32; 6] = [1, 8, 5, 3, 2, 2];

#[inline]
fn part_of(position: u32, parts: u32, count: u32) -> u32 {
    (u64::from(position) * u64::from(parts) / u64::from(count)) as u32
}

/// The first and the last position of a part.
#[inline]
fn ends_of(part: u32, parts: u32, count: u32) -> (u32, u32) {
    let start = |part: u32| (part * count).div_ceil(parts);
    (start(part), start(part + 1) - 1)
}

/// The inputs that differ only on the main axis.
pub struct Line {
    /// The input at position zero.
    first: u32,
    /// Lines of one family have the same values of the finite inputs, and lie in the same part of
    /// each other input's range.
    pub family: usize,
    /// Its position on each axis; zero on the main one.
    pub positions: Vec<f64>,
}

pub struct Lines<'a> {
    pub inputs: &'a InputGrid,
    pub main: usize,
    /// The positions on the main axis, and the one among them of least effort.
    pub length: u32,
    pub rest: u32,
    pub lines: Vec<Line>,
    /// A member of each family.
    members: Vec<InputId>,
    /// The parts that each range is cut into.
    parts: u32,
    stride: u32,
    ranks: Vec<u32>,
}

impl<'a> Lines<'a> {
    pub fn new(inputs: &'a InputGrid, is_cut: bool) -> Self {
        let axes = &inputs.axes;
        let is_finite = |axis: &InputAxis| matches!(axis, InputAxis::Listed(_));
        let main = (0..axes.len()).max_by_key(|&j| (!is_finite(&axes[j]), axes[j].count())).unwrap_or(0);
        // With finite inputs alone, each input is a line of its own.
        let length = if is_finite(&axes[main]) { 1 } else { axes[main].count() };
        let stride: u32 = axes[..main].iter().map(InputAxis::count).product();
        let order = inputs.by_effort();
        let mut ranks = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(id, rank)| ranks[id.0 as usize] = rank);

        let ranged = axes.iter().filter(|axis| !is_finite(axis)).count();
        let parts = if is_cut { PARTS.get(ranged).copied().unwrap_or(1) } else { 1 };
        let classes = |j: usize| match () {
            () if is_finite(&axes[j]) => axes[j].count(),
            () if j == main => 1,
            () => parts.min(axes[j].count()),
        };
        let families = (0..axes.len()).map(|j| classes(j) as usize).product();
        let mut members = vec![InputId(0); families];
        let line = |k: u32| {
            let first = k / stride * stride * length + k % stride;
            let family = inputs.positions(InputId(first)).enumerate().fold(0, |family, (j, position)| {
                family * classes(j) as usize + part_of(position, classes(j), axes[j].count()) as usize
            });
            members[family] = InputId(first);
            Line { first, family, positions: inputs.positions(InputId(first)).map(f64::from).collect() }
        };
        let lines = (0..inputs.size() / length).map(line).collect();
        Self {
            inputs,
            main,
            length,
            rest: order[0].0 / stride % length,
            lines,
            members,
            parts,
            stride,
            ranks,
        }
    }

    #[inline]
    pub fn input(&self, line: u32, position: u32) -> InputId {
        InputId(self.lines[line as usize].first + position * self.stride)
    }

    /// The line of an input, and its position on it.
    #[inline]
    pub fn place(&self, input: InputId) -> (u32, u32) {
        let (row, within) = (input.0 / self.stride, input.0 % self.stride);
        (row / self.length * self.stride + within, row % self.length)
    }

    /// An input's place in the order of effort. Along a line it rises both ways from `rest`.
    #[inline]
    pub fn rank(&self, input: InputId) -> u32 {
        self.ranks[input.0 as usize]
    }

    pub fn families(&self) -> usize {
        self.members.len()
    }

    pub fn patches(&self) -> u32 {
        let is_long = self.length >= 16 * PATCHES && self.parts == 1 && self.lines.len() == self.families();
        if is_long { PATCHES } else { self.parts.min(self.length) }
    }

    #[inline]
    pub fn patch_of(&self, position: u32) -> u32 {
        part_of(position, self.patches(), self.length)
    }

    #[inline]
    pub fn patch(&self, patch: u32) -> (u32, u32) {
        ends_of(patch, self.patches(), self.length)
    }

    /// A patch to judge a block's bounds by, if those of whole lines are not expected to exist.
    pub fn middle_part(&self) -> Option<u32> {
        (self.parts > 1).then(|| self.patches() / 2)
    }

    /// The box of a family's inputs, between two positions on the main axis.
    pub fn area(&self, family: usize, (from, to): (u32, u32)) -> Vec<Interval> {
        let sides = self.inputs.axes.iter().zip(self.inputs.positions(self.members[family])).enumerate();
        let side = |(j, (axis, own)): (usize, (&InputAxis, u32))| {
            let (from, to) = match axis {
                InputAxis::Listed(_) => (own, own),
                InputAxis::Steps { .. } if j == self.main => (from, to),
                &InputAxis::Steps { count, .. } => {
                    ends_of(part_of(own, self.parts.min(count), count), self.parts.min(count), count)
                }
            };
            Interval::new(axis.value(from, self.inputs.real), axis.value(to, self.inputs.real))
        };
        sides.map(side).collect()
    }
}
