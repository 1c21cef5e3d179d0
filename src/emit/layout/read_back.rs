//! Reads a packed table as generated code does, and compares it with the controller that it was
//! packed from. It shares no code with the packing.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Column, Layout, Level, Shape};
use crate::grid::{Cell, CellMap, Grid};
use crate::machine::{Action, Form, Policy, Strategy, Table, Tracker};

/// The words of the table in generated C or Rust: the numbers after its declaration.
pub fn words_in(source: &str) -> Option<Vec<u32>> {
    let is_declaration =
        |line: &&str| line.starts_with("static") && (line.contains("_table[") || line.contains(" TABLE:"));
    let body = source
        .lines()
        .skip_while(|line| !is_declaration(line))
        .skip(1)
        .take_while(|line| line.starts_with(' '));
    let word = |text: &str| {
        u32::from_str_radix(&text.strip_prefix("0x")?.trim_end_matches('u').replace('_', ""), 16).ok()
    };
    body.flat_map(|line| line.split([' ', ','])).filter(|text| !text.is_empty()).map(word).collect()
}

/// Whether `words`, read by the columns of `layout`, give every entry of the table and no other.
pub fn agrees(table: &Table, layout: &Layout, words: &[u32]) -> bool {
    let reader = Reader { grid: &table.grid, layout, words };
    let agrees = match (&table.policy, &layout.shape) {
        (Policy::Tracker(tracker), Shape::Tracker { positions }) => reader.tracker(tracker, positions),
        (Policy::Strategy(strategy), Shape::Strategy { levels, entry }) => {
            reader.strategy(strategy, levels, entry.as_deref())
        }
        _ => None,
    };
    agrees.is_some()
}

/// Each of its readings is `None` on a difference, or past the end of the words.
struct Reader<'a> {
    grid: &'a Grid,
    layout: &'a Layout,
    words: &'a [u32],
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

impl Reader<'_> {
    fn get(&self, column: Column, row: u32) -> Option<u32> {
        let bit = u64::from(row) * u64::from(column.width);
        let pair = self.words.get(column.offset as usize + (bit / 32) as usize..)?.first_chunk::<2>()?;
        Some(
            ((u64::from(pair[1]) << 32 | u64::from(pair[0])) >> (bit % 32) & ((1 << column.width) - 1))
                as u32,
        )
    }

    fn column(&self, name: &str) -> Option<Column> {
        self.layout.columns.iter().find(|column| column.name == name).map(|column| column.value)
    }

    /// Requires a column to begin with some values.
    fn has(&self, column: Column, values: impl IntoIterator<Item = u32>) -> Option<()> {
        (0..).zip(values).try_for_each(|(row, value)| require(self.get(column, row)? == value))
    }

    fn tracker(&self, tracker: &Tracker, positions: &[Column]) -> Option<()> {
        let (runs, pairs) = (tracker.starts.runs(), &tracker.pairs);
        require(self.layout.counts.iter().map(|count| count.value as usize).eq([runs.len(), pairs.len()]))?;
        self.has(self.column("run_low")?, runs.iter().map(|run| run.first.0 as u32))?;
        self.has(self.column("run_high")?, runs.iter().map(|run| (run.first.0 >> 32) as u32))?;
        let (before, mut sum) = (self.column("run_before")?, 0);
        for (row, length) in (0..).zip(runs.iter().map(|run| run.length).chain([0])) {
            require(self.get(before, row)? == sum)?;
            sum += length;
        }
        let moves = || pairs.iter().map(|pair| &pair.then).chain(&tracker.first_moves);
        self.has(self.column("move_input")?, moves().map(|step| step.input.0))?;
        self.has(self.column("move_next")?, moves().map(|step| step.next))?;
        (0..).zip(pairs).try_for_each(|(row, pair)| {
            let mut sides = positions.iter().zip(self.grid.positions(pair.plant));
            sides.try_for_each(|(&column, position)| require(self.get(column, row)? == position))
        })
    }

    fn strategy(&self, strategy: &Strategy, levels: &[Level], entry: Option<&[Level]>) -> Option<()> {
        match (&strategy.form, entry) {
            (Form::Temporal, None) => {}
            (Form::Feedback { starts }, Some(entry)) => {
                self.map(entry, 1, starts, &mut FxHashMap::default())?
            }
            _ => return None,
        }
        let (roots, mut sizes) = (self.column("mode_root")?, FxHashMap::default());
        for (row, mode) in (0..).zip(&strategy.modes) {
            self.map(levels, self.get(roots, row)?, &mode.table, &mut sizes)?;
        }
        self.has(self.column("mode_then")?, strategy.modes.iter().map(|mode| mode.then))?;
        (0..).zip(&strategy.actions).try_for_each(|(row, action)| self.action(row, action))
    }

    fn action(&self, row: u32, action: &Action) -> Option<()> {
        let read = |name: &str, row: u32| self.get(self.column(name)?, row);
        let Action::Apply { inputs, jump } = action else { return require(read("action_input", row)? == 0) };
        require(
            read("action_input", row)? == inputs[0].0 + 1
                && read("action_jump", row)?.checked_sub(1) == *jump,
        )?;
        let mut others: Vec<u32> = inputs[1..].iter().map(|input| input.0).collect();
        others.sort_unstable();
        let mut others = others.into_iter();
        for range in read("action_holds", row)?..read("action_holds", row + 1)? {
            let from = read("hold_from", range)?;
            (from..=from.checked_add(read("hold_more", range)?)?)
                .try_for_each(|input| require(others.next()? == input))?;
        }
        require(others.next().is_none())
    }

    /// The diagram from `root` has each cell of the map, and no more cells than that.
    fn map(
        &self,
        levels: &[Level],
        root: u32,
        map: &CellMap,
        sizes: &mut FxHashMap<(usize, u32), u64>,
    ) -> Option<()> {
        let value = |cell: Cell| {
            let positions: smallvec::SmallVec<[u32; 8]> = self.grid.positions(cell).collect();
            levels.iter().try_fold(root, |node, level| self.child(level, node, positions[level.state]))
        };
        require(map.runs().par_iter().all(|run| run.cells().all(|cell| value(cell) == Some(run.value + 1))))?;
        require(self.size(levels, root, sizes)? == map.size())
    }

    /// The cells that a node of the first of `levels` has a value for.
    fn size(&self, levels: &[Level], node: u32, sizes: &mut FxHashMap<(usize, u32), u64>) -> Option<u64> {
        let Some((level, rest)) = levels.split_first().filter(|_| node != 0) else {
            return Some((node != 0).into());
        };
        if let Some(&size) = sizes.get(&(rest.len(), node)) {
            return Some(size);
        }
        let below = |position: u32| self.size(rest, self.child(level, node, position)?, sizes);
        let size = (0..self.grid.axes[level.state].count).map(below).sum::<Option<u64>>()?;
        sizes.insert((rest.len(), node), size);
        Some(size)
    }

    /// What a node leads to at a position, or 0.
    fn child(&self, level: &Level, node: u32, position: u32) -> Option<u32> {
        let (mut slot, mut end) =
            (self.get(level.first, node.checked_sub(1)?)?, self.get(level.first, node)?);
        let from = self.get(level.from, if level.dense { node - 1 } else { slot })?;
        let slots = end.checked_sub(slot)?;
        if position < from || level.dense && position - from >= slots {
            return Some(0);
        }
        if level.dense {
            slot += position - from;
        }
        while !level.dense && end - slot > 1 {
            let middle = slot.midpoint(end);
            (slot, end) =
                if self.get(level.from, middle)? <= position { (middle, end) } else { (slot, middle) };
        }
        if level.child.width == 0 { Some(slot + 1) } else { self.get(level.child, slot) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::emit::{Emitter, Format};
    use crate::machine::Method;
    use crate::testing::built_by;

    #[test]
    fn a_table_reads_back_from_both_languages_and_not_with_a_bit_flipped() {
        let temporal = "plant {\n state x, y in [0, 4] step 0.1\n input u, v in {-1, 0, 1}\n x' = u\n y' = v + x/9\n}
            spec {\n always not x, y in [1, 2]\n eventually x >= 3\n eventually always y <= 1\n}\n params { tau = 0.25 }";
        let sources = [
            temporal,
            include_str!("../../../examples/unstable.ctl"),
            include_str!("../../../examples/linear1.ctl"),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for (method, source) in
            [Method::Feedback, Method::Feedback, Method::Integrated].into_iter().zip(sources)
        {
            let saved = built_by(method, source);
            let (table, emitter) = (saved.controller.table().unwrap(), Emitter::new(&saved));
            let layout = Layout::new(table);
            for format in [Format::CSource, Format::Rust] {
                let mut text = Vec::new();
                emitter.write(format, &mut text).unwrap();
                assert_eq!(words_in(std::str::from_utf8(&text).unwrap()).unwrap(), layout.words);
            }
            assert!(agrees(table, &layout, &layout.words));
            // Only the padding at the end of a column is never read.
            let is_noticed = |_: &u32| {
                let mut words = layout.words.clone();
                words[random.usize(..layout.words.len() - 1)] ^= 1;
                !agrees(table, &layout, &words)
            };
            assert!((0..40).filter(is_noticed).count() >= 38);
            assert!(!agrees(table, &layout, &layout.words[..layout.words.len() / 2]));
        }
    }
}
