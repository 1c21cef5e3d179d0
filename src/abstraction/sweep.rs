//! One thread's part of a controllable predecessor: every input, on some words of cells.

use super::blocks::Block;
use super::choices::{Breadth, Note};
use super::filter::MoveFilter;
use super::frame::Frame;
use super::predecessors::{Abstraction, Segment};
use super::set::CellSet;
use super::sheet::Sheet;
use super::successor_map::SuccessorMap;
use super::target::Target;

/// What is asked of some cells.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    pub abstraction: &'a Abstraction<'a>,
    pub frame: &'a Frame,
    pub target: &'a CellSet,
    pub filter: Option<&'a MoveFilter>,
    /// Which of the inputs that win are to be noted, if any.
    pub breadth: Option<Breadth>,
}

/// What this rank finds of some words.
pub struct Findings {
    /// For each word, the cells that some input forces.
    pub won: Vec<u64>,
    /// In the order of the words.
    pub notes: Vec<Note>,
    pub strips: u64,
}

impl Sweep<'_> {
    pub fn run(self, cells: &[(usize, u64)]) -> Findings {
        match self.frame.sides.len() {
            1 => self.with_axes::<1>(cells),
            2 => self.with_axes::<2>(cells),
            3 => self.with_axes::<3>(cells),
            4 => self.with_axes::<4>(cells),
            5 => self.with_axes::<5>(cells),
            6 => self.with_axes::<6>(cells),
            _ => self.with_axes::<0>(cells),
        }
    }

    fn with_axes<const N: usize>(self, cells: &[(usize, u64)]) -> Findings {
        let Self { abstraction, frame, .. } = self;
        let target = Target::<N>::new(self.target, &abstraction.gridded);
        let mut findings = Findings { won: Vec::with_capacity(cells.len()), notes: Vec::new(), strips: 0 };
        let plainly = |block: &Block, map: SuccessorMap, word: usize, cells: u64| {
            let (skipped, position) = (cells.trailing_zeros(), &frame.position(word));
            let offset = Segment { block, word, cells, position }.offset(frame.along, skipped);
            target.forced_apart(map, &offset, cells >> skipped) << skipped
        };
        let is_whole = |frame: &Frame| {
            frame
                .sides
                .iter()
                .zip(&abstraction.gridded.grid.axes)
                .all(|(side, axis)| side.first == 0 && side.count == i64::from(axis.count))
        };
        let has_sheets = self.filter.is_none() && is_whole(frame) && is_whole(&self.target.frame);
        let mut possible = Vec::new();
        while let rest @ &[(word, cells), ..] = &cells[findings.won.len()..] {
            if let Some(sheet) = has_sheets.then(|| Sheet::new(self, rest)).flatten() {
                let won = sheet.sweep(&plainly, &mut findings);
                findings.won.extend(won);
                continue;
            }
            let mut won = 0;
            abstraction.segments(frame, word, cells, |segment| {
                won |= self.segment(&target, &segment, &mut possible, &mut findings);
            });
            findings.won.push(won);
        }
        findings
    }

    /// The cells of a segment that some input forces. `possible` is working space.
    #[inline(always)]
    fn segment<const N: usize>(
        self,
        target: &Target<N>,
        segment: &Segment,
        possible: &mut Vec<Option<u64>>,
        Findings { notes, strips, .. }: &mut Findings,
    ) -> u64 {
        let (gridded, maps) = (&self.abstraction.gridded, &segment.block.maps);
        let skipped = segment.cells.trailing_zeros();
        let offset = segment.offset(self.frame.along, skipped);
        let (offset, mut open, mut won) = (&offset[..], segment.cells >> skipped, 0);
        let prunes = segment.block.prunes(self.frame.along);
        possible.clear();
        possible.resize(if prunes { gridded.groups.len() } else { 0 }, None);
        for &(input, group) in &gridded.trials {
            let mut cells = open;
            if let Some(possible) = possible.get_mut(group as usize) {
                let of_group =
                    || maps.hull(group as usize).map_or(0, |hull| target.possible(hull, offset, open));
                cells &= *possible.get_or_insert_with(of_group);
                if cells == 0 {
                    *strips += 1;
                    continue;
                }
            }
            let Some(map) = maps.get(input as usize) else { continue };
            let mut forced = target.forced(map, offset, cells, strips) << skipped;
            if let Some(filter) = self.filter.filter(|_| forced != 0) {
                forced = filter.clear(self.abstraction, segment, input as usize, forced);
            }
            if forced == 0 {
                continue;
            }
            won |= forced;
            notes.extend(self.breadth.map(|_| Note { word: segment.word, input, cells: forced }));
            if self.breadth != Some(Breadth::Every) {
                open &= !(forced >> skipped);
                if open == 0 {
                    break;
                }
            }
        }
        won
    }
}
