//! Renumbering cells so that another state runs fastest.

use crate::grid::{Cell, CellMap, Grid, Run};

/// The most cells, and the most columns, for which another order is worth the time and memory.
const MOST_CELLS: u64 = 1 << 26;
const MOST_COLUMNS: u64 = 1 << 22;

/// The same maps, with `state` running fastest and the others in their order. `None` if that
/// would take too long.
pub fn transposed(maps: &[&CellMap], grid: &Grid, state: usize) -> Option<Vec<CellMap>> {
    // The grid is a stack of sheets. Each has a row for every position of `state`, and a column
    // for every combination of the faster states.
    let columns: u64 = grid.axes[..state].iter().map(|axis| u64::from(axis.count)).product();
    let rows = u64::from(grid.axes[state].count);
    if columns > MOST_COLUMNS || maps.iter().map(|map| map.size()).sum::<u64>() > MOST_CELLS {
        return None;
    }
    let mut sheet = Sheet { columns: vec![Vec::new(); columns as usize], used: Vec::new() };
    let transpose = |map: &&CellMap| {
        let (mut result, mut current) = (CellMap::default(), 0);
        for run in map.runs() {
            let mut cell = run.first.0;
            while cell < run.end() {
                let (line, column) = (cell / columns, cell % columns);
                if line / rows != current {
                    sheet.drain(&mut result);
                    current = line / rows;
                }
                let end = columns.min(column + run.end() - cell);
                let corner = current * rows * columns + line % rows;
                (column..end).for_each(|c| sheet.add(c as usize, Cell(corner + c * rows), run.value));
                cell += end - column;
            }
        }
        sheet.drain(&mut result);
        result
    };
    Some(maps.iter().map(transpose).collect())
}

/// The runs down each column of one sheet, by their new numbers.
struct Sheet {
    columns: Vec<Vec<Run>>,
    used: Vec<usize>,
}

impl Sheet {
    #[inline]
    fn add(&mut self, column: usize, cell: Cell, value: u32) {
        let runs = &mut self.columns[column];
        match runs.last_mut() {
            Some(run) if run.end() == cell.0 && run.value == value => return run.length += 1,
            Some(_) => {}
            None => self.used.push(column),
        }
        runs.push(Run { first: cell, length: 1, value });
    }

    fn drain(&mut self, into: &mut CellMap) {
        self.used.sort_unstable();
        for column in self.used.drain(..) {
            self.columns[column].drain(..).for_each(|run| into.push(run));
        }
    }
}
