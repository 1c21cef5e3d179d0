//! A set of inputs for each of some cells, in memory that follows how often it changes within a word.

use rustc_hash::FxHashMap;

use super::canvas::painted_runs;
use super::choices::Note;
use super::frame::{Frame, bit_range, ones};
use super::set::CellSet;
use crate::grid::Run;

/// A label below the number of inputs stands for that input alone, and any other for a larger set.
#[derive(Clone)]
pub struct Labels {
    inputs: u32,
    /// For each word, its first entry. Entries count from 1, and 0 ends a list.
    heads: Vec<u32>,
    entries: Vec<Entry>,
    /// The label of each larger set, which has a bit for each input.
    sets: FxHashMap<Box<[u64]>, u32>,
}

/// The cells of a word that have one label. With none, it is free for another label.
#[derive(Clone, Copy, Default)]
struct Entry {
    cells: u64,
    label: u32,
    next: u32,
}

impl Labels {
    pub fn new(frame: &Frame, inputs: usize) -> Self {
        let (heads, entries) = (vec![0; frame.words], vec![Entry::default()]);
        Self { inputs: inputs as u32, heads, entries, sets: FxHashMap::default() }
    }

    /// Gives some cells of a word a label in place of any that they had.
    #[inline]
    pub fn set(&mut self, word: usize, cells: u64, label: u32) {
        let (mut place, mut same, mut free) = (self.heads[word], None, None);
        while place != 0 {
            let entry = &mut self.entries[place as usize];
            entry.cells &= !cells;
            if entry.label == label {
                same = Some(place);
            } else if entry.cells == 0 {
                free = Some(place);
            }
            place = entry.next;
        }
        let place = same.or(free).unwrap_or_else(|| {
            let place = u32::try_from(self.entries.len()).expect("memory runs out before 2^32 entries");
            self.entries
                .push(Entry { next: std::mem::replace(&mut self.heads[word], place), ..Entry::default() });
            place
        });
        let entry = &mut self.entries[place as usize];
        (entry.cells, entry.label) = (entry.cells | cells, label);
    }

    /// Gives each cell of some notes on one word all the inputs that they have for it.
    pub fn set_all(&mut self, notes: &[Note]) {
        let cells = notes.iter().fold(0, |cells, note| cells | note.cells);
        let edges = notes.iter().fold(1, |edges, note| edges | (note.cells ^ note.cells << 1));
        let mut set = vec![0_u64; self.inputs.div_ceil(64) as usize];
        for bit in ones(edges & cells) {
            set.fill(0);
            for note in notes {
                set[note.input as usize / 64] |= (note.cells >> bit & 1) << (note.input % 64);
            }
            let end = (edges & !bit_range(0, i64::from(bit) + 1)).trailing_zeros();
            let label = self.label(&set);
            self.set(notes[0].word, bit_range(bit, (end - bit).into()), label);
        }
    }

    fn label(&mut self, set: &[u64]) -> u32 {
        if set.iter().map(|bits| bits.count_ones()).sum::<u32>() == 1 {
            return members(set).sum::<usize>() as u32;
        }
        let fresh = self.inputs + self.sets.len() as u32;
        self.sets.get(set).copied().unwrap_or_else(|| *self.sets.entry(set.into()).or_insert(fresh))
    }

    /// The runs of one label among `cells`, in no order.
    pub fn runs(&self, cells: &CellSet) -> Vec<Run> {
        painted_runs(&cells.frame, |canvas| {
            for word in canvas.words.clone().filter(|&word| cells.words[word] != 0) {
                let mut place = self.heads[word];
                while place != 0 {
                    let entry = self.entries[place as usize];
                    canvas.paint(word, entry.cells & cells.words[word], Some(entry.label));
                    place = entry.next;
                }
            }
        })
    }

    /// The inputs of each label that some of `runs` have, in ascending order. It numbers the runs'
    /// labels afresh, by their place in that list.
    pub fn inputs(&self, runs: &mut [Run]) -> Vec<Vec<usize>> {
        let mut sets = vec![&[][..]; self.sets.len()];
        self.sets.iter().for_each(|(set, &label)| sets[(label - self.inputs) as usize] = set);
        let (mut places, mut lists) = (vec![None; self.inputs as usize + sets.len()], Vec::new());
        for Run { value, .. } in runs {
            *value = *places[*value as usize].get_or_insert_with(|| {
                let larger = value.checked_sub(self.inputs).map(|set| members(sets[set as usize]).collect());
                lists.push(larger.unwrap_or_else(|| vec![*value as usize]));
                lists.len() as u32 - 1
            });
        }
        lists
    }
}

fn members(set: &[u64]) -> impl Iterator<Item = usize> {
    set.iter().enumerate().flat_map(|(word, &bits)| ones(bits).map(move |bit| 64 * word + bit as usize))
}
