//! From values that are known word by word to runs of cells, with no array for the whole grid.

use std::ops::Range;

use rayon::prelude::*;

use super::frame::{Frame, bit_range};
use crate::grid::{Cell, Run};

/// A window of the canvas has about this many words, which fit in a processor's cache.
const WINDOW: usize = 1024;
/// The rows are cut into at most this many parts for threads. Each cut breaks the runs across it.
const PARTS: usize = 16;
/// The value of a cell that is in no run.
const BLANK: u32 = u32::MAX;

/// A value for each bit of some words of a frame. All begin blank.
pub struct Canvas {
    pub words: Range<usize>,
    values: Vec<u32>,
    is_blank: bool,
}

impl Canvas {
    /// Gives some cells of a word a value in place of any that they had. `None` is blank.
    #[inline]
    pub fn paint(&mut self, word: usize, mut cells: u64, value: Option<u32>) {
        let values = &mut self.values[64 * (word - self.words.start)..][..64];
        while cells != 0 {
            let from = cells.trailing_zeros();
            let length = (cells >> from).trailing_ones();
            values[from as usize..][..length as usize].fill(value.unwrap_or(BLANK));
            cells &= !bit_range(from, length.into());
            self.is_blank = false;
        }
    }
}

/// The runs of one value, in no order, when `paint` has been over every word of a whole grid's frame.
pub fn painted_runs(frame: &Frame, paint: impl Fn(&mut Canvas) + Sync) -> Vec<Run> {
    let row = frame.extents[frame.along];
    let (rows, rows_a_window) = (frame.words / row, (WINDOW / row).max(1));
    let rows_a_part = rows.div_ceil(PARTS).max(rows_a_window);
    let part = |part: usize| {
        let rows = part * rows_a_part..rows.min((part + 1) * rows_a_part);
        let values = vec![BLANK; 64 * row * rows_a_window.min(rows.len())];
        let (mut canvas, mut reader) = (Canvas { words: 0..0, values, is_blank: true }, Reader::new(frame));
        for first in rows.clone().step_by(rows_a_window) {
            canvas.words = first * row..rows.end.min(first + rows_a_window) * row;
            paint(&mut canvas);
            if std::mem::replace(&mut canvas.is_blank, true) {
                reader.close_all();
                continue;
            }
            for (word, values) in canvas.words.clone().step_by(row).zip(canvas.values.chunks(64 * row)) {
                reader.read(word, values);
            }
            canvas.values.fill(BLANK);
        }
        reader.close_all();
        reader.runs
    };
    let parts: Vec<Vec<Run>> = (0..rows.div_ceil(rows_a_part)).into_par_iter().map(part).collect();
    let mut runs = Vec::with_capacity(parts.iter().map(Vec::len).sum());
    parts.into_iter().for_each(|part| runs.extend(part));
    runs
}

/// Reads rows in order. Runs follow the first axis, so unless rows do too, each place in a row has an
/// open run that the next row may continue.
struct Reader<'a> {
    frame: &'a Frame,
    strides: Vec<usize>,
    /// For each place in a row: the value of its open run, and the first cell of the row that began it.
    values: Vec<u32>,
    starts: Vec<u64>,
    /// The first cell of the row that would continue them.
    next: Option<u64>,
    runs: Vec<Run>,
}

impl<'a> Reader<'a> {
    fn new(frame: &'a Frame) -> Self {
        let places = if frame.along == 0 { 0 } else { frame.sides[frame.along].count as usize };
        let (values, starts) = (vec![BLANK; places], vec![0; places]);
        Self { frame, strides: frame.cell_strides(), values, starts, next: None, runs: Vec::new() }
    }

    fn read(&mut self, word: usize, values: &[u32]) {
        let position = self.frame.position(word);
        let mut first =
            position.iter().zip(&self.strides).map(|(&at, stride)| at as u64 * *stride as u64).sum();
        let values = &values[..self.frame.sides[self.frame.along].count as usize];
        if self.frame.along == 0 {
            for run in values.chunk_by(|a, b| a == b) {
                let length = run.len() as u32;
                self.runs.extend((run[0] != BLANK).then_some(Run {
                    first: Cell(first),
                    length,
                    value: run[0],
                }));
                first += u64::from(length);
            }
            return;
        }
        if position[0] == 0 {
            self.close_all();
        }
        for (place, &value) in values.iter().enumerate() {
            if value != self.values[place] {
                self.close(place, first);
                (self.values[place], self.starts[place]) = (value, first);
            }
        }
        self.next = Some(first + 1);
    }

    /// Ends the open run of a place, if it has one, before the row whose first cell is `end`.
    #[inline]
    fn close(&mut self, place: usize, end: u64) {
        let (value, start) = (std::mem::replace(&mut self.values[place], BLANK), self.starts[place]);
        if value != BLANK {
            let first = Cell(start + (place * self.strides[self.frame.along]) as u64);
            self.runs.push(Run { first, length: (end - start) as u32, value });
        }
    }

    fn close_all(&mut self) {
        if let Some(end) = self.next.take() {
            (0..self.values.len()).for_each(|place| self.close(place, end));
        }
    }
}
