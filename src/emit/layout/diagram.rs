//! Maps from cells as one decision diagram, with a level for each state and equal nodes shared.
//!
//! A node maps a position to a node of the next level, or at the last level to a value. Both are
//! counted from 1, so that 0 is "no such cell". Each level is stored as runs or as dense windows,
//! whichever is smaller, so plain tables and run-length codes are special cases.

use rustc_hash::FxHashMap;

use super::packed::{Column, Packer, width};
use super::transpose::transposed;
use crate::grid::{Cell, CellMap, Grid, Run};

/// The slots of node `n` are `first[n - 1]..first[n]`.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub state: usize,
    /// If so, a node has a slot for each position from `from[n - 1]` on. If not, slot `s` serves
    /// the positions from `from[s]` up to the next slot's.
    pub dense: bool,
    pub first: Column,
    pub from: Column,
    /// What each slot leads to. With no width, slot `s` leads to `s + 1`.
    pub child: Column,
}

pub struct Diagram {
    /// From the roots down.
    pub levels: Vec<Level>,
    /// The node of each map.
    pub roots: Vec<u32>,
}

/// The positions from `from` to before `to` lead to `child`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Edge {
    from: u32,
    to: u32,
    child: u32,
}

/// The nodes of one level.
struct Layer {
    state: usize,
    count: u32,
    nodes: Vec<Vec<Edge>>,
}

impl Diagram {
    /// Tries each state as the last level, and packs the smallest result.
    pub fn pack(grid: &Grid, maps: &[&CellMap], packer: &mut Packer) -> Self {
        let bits = |(layers, _): &(Vec<Layer>, _)| layers.iter().map(|layer| layer.best().0).sum::<u64>();
        let others = (1..grid.dimension()).filter_map(|last| {
            let maps = transposed(maps, grid, last)?;
            Some(layers(grid, last, &maps.iter().collect::<Vec<_>>()))
        });
        let (layers, roots) =
            others.fold(layers(grid, 0, maps), |best, other| std::cmp::min_by_key(best, other, bits));
        Self { levels: layers.iter().rev().map(|layer| layer.pack(packer)).collect(), roots }
    }
}

/// The states from the fastest to the slowest, when `last` is moved to the front.
fn order(grid: &Grid, last: usize) -> impl Iterator<Item = usize> + use<> {
    std::iter::once(last).chain((0..grid.dimension()).filter(move |&state| state != last))
}

/// The layers from the last level up, and the roots, for maps whose cells are numbered by [`order`].
fn layers(grid: &Grid, last: usize, maps: &[&CellMap]) -> (Vec<Layer>, Vec<u32>) {
    let mut layers = Vec::new();
    let mut rows: Option<Vec<CellMap>> = None;
    for state in order(grid, last) {
        let mut nodes =
            Nodes { count: grid.axes[state].count, numbers: FxHashMap::default(), row: Vec::new() };
        rows = Some(match rows {
            None => maps.iter().map(|map| nodes.of_rows(map)).collect(),
            Some(rows) => rows.iter().map(|map| nodes.of_rows(map)).collect(),
        });
        let mut numbered: Vec<_> = nodes.numbers.into_iter().collect();
        numbered.sort_unstable_by_key(|(_, number)| *number);
        layers.push(Layer {
            state,
            count: nodes.count,
            nodes: numbered.into_iter().map(|(n, _)| n).collect(),
        });
    }
    let roots = rows.iter().flatten().map(|map| map.get(Cell(0)).map_or(0, |node| node + 1));
    (layers, roots.collect())
}

/// Numbers the distinct rows of a level, in the order of their first appearance.
struct Nodes {
    count: u32,
    numbers: FxHashMap<Vec<Edge>, u32>,
    row: Vec<Edge>,
}

impl Nodes {
    /// The map from each row of `map` that has cells to its node.
    fn of_rows(&mut self, map: &CellMap) -> CellMap {
        let (count, mut rows) = (u64::from(self.count), CellMap::default());
        let mut current = 0;
        for run in map.runs() {
            let mut cell = run.first.0;
            while cell < run.end() {
                if cell >= (current + 1) * count {
                    self.close(&mut rows, current, 1);
                    current = cell / count;
                }
                let (from, left) = (cell - current * count, run.end() - cell);
                let to = (from + left).min(count);
                self.row.push(Edge { from: from as u32, to: to as u32, child: run.value + 1 });
                if from == 0 && left >= count {
                    self.close(&mut rows, current, (left / count) as u32);
                    cell += left / count * count;
                } else {
                    cell += to - from;
                }
            }
        }
        self.close(&mut rows, current, 1);
        rows
    }

    /// Ends the row at hand, which stands for `length` equal rows from `first`.
    fn close(&mut self, rows: &mut CellMap, first: u64, length: u32) {
        if self.row.is_empty() {
            return;
        }
        let fresh = self.numbers.len() as u32;
        let known = self.numbers.get(&self.row).copied();
        let value = known.unwrap_or_else(|| *self.numbers.entry(self.row.clone()).or_insert(fresh));
        rows.push(Run { first: Cell(first), length, value });
        self.row.clear();
    }
}

impl Layer {
    /// A node as runs: where each begins, and its child. A gap is a run that leads to 0.
    fn runs<'a>(&self, node: &'a [Edge]) -> impl Iterator<Item = (u32, u32)> + Clone + use<'a> {
        let count = self.count;
        node.iter().enumerate().flat_map(move |(i, edge)| {
            let gap = edge.to < node.get(i + 1).map_or(count, |next| next.from);
            std::iter::once((edge.from, edge.child)).chain(gap.then_some((edge.to, 0)))
        })
    }

    /// A node as a window: the child at each position from its first to its last.
    fn window(node: &[Edge]) -> impl Iterator<Item = u32> + Clone {
        node.iter().enumerate().flat_map(|(i, edge)| {
            let next = node.get(i + 1).map_or(edge.to, |next| next.from);
            (edge.from..next).map(|position| if position < edge.to { edge.child } else { 0 })
        })
    }

    fn window_size(node: &[Edge]) -> u32 {
        node[node.len() - 1].to - node[0].from
    }

    /// Whether slot `s` of the windows leads to `s + 1`, as it does where nothing is shared.
    fn is_counting(&self) -> bool {
        self.nodes.iter().flat_map(|node| Self::window(node)).zip(1..).all(|(child, slot)| child == slot)
    }

    /// The size in bits of the smaller form, and whether that is the dense one.
    fn best(&self) -> (u64, bool) {
        let nodes = self.nodes.len() as u64;
        let bits = |largest: u64| u64::from(width(largest));
        let child = bits(self.nodes.iter().flatten().map(|edge| edge.child).max().unwrap_or(0).into());
        let position = bits(u64::from(self.count) - 1);
        let runs: u64 = self.nodes.iter().map(|node| self.runs(node).count() as u64).sum();
        let slots: u64 = self.nodes.iter().map(|node| u64::from(Self::window_size(node))).sum();
        let as_runs = nodes * bits(runs) + runs * (position + child);
        let as_windows =
            nodes * (bits(slots) + position) + if self.is_counting() { 0 } else { slots * child };
        (as_runs, false).min((as_windows, true))
    }

    fn pack(&self, packer: &mut Packer) -> Level {
        let (nodes, dense) = (self.nodes.iter(), self.best().1);
        let [first, from, child] = if dense {
            let children = nodes.clone().flat_map(|node| Self::window(node));
            [
                packer.bounds(nodes.clone().map(|node| Self::window_size(node))),
                packer.column(nodes.map(|node| node[0].from)),
                if self.is_counting() { Column::default() } else { packer.column(children) },
            ]
        } else {
            let runs = nodes.clone().flat_map(|node| self.runs(node));
            [
                packer.bounds(nodes.map(|node| self.runs(node).count() as u32)),
                packer.column(runs.clone().map(|(from, _)| from)),
                packer.column(runs.map(|(_, child)| child)),
            ]
        };
        Level { state: self.state, dense, first, from, child }
    }
}
