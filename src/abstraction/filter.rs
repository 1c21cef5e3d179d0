//! The moves that keep to the `always` clauses, by their inputs and along their paths. Answers are
//! worked out when a move would otherwise win, and remembered.

use super::frame::{Position, bit_range};
use super::path_cache::PathCache;
use super::predecessors::{Abstraction, Segment};
use crate::flow::Sealed;
use crate::grid::{Invariant, Overlap};
use crate::problem::{Predicate, Problem};

/// Cells are tried in aligned stretches of these lengths. A cell is clear if one of its stretches
/// is, so the answer does not depend on who asked first.
const STRETCHES: [u32; 3] = [64, 8, 1];

pub struct MoveFilter {
    invariant: Invariant,
    /// By the first cell of a word of the grid that lies in the block, and the input.
    answers: PathCache<Answer>,
}

#[derive(Clone, Copy, Default)]
struct Answer {
    clear: u64,
    /// The cells whose stretch of each length was tried.
    tried: [u64; STRETCHES.len()],
}

impl MoveFilter {
    /// `None` if some `always` clauses ask nothing of a move but where it starts and ends.
    pub fn new<'a>(problem: &Problem, clauses: impl IntoIterator<Item = &'a Predicate>) -> Option<Self> {
        let invariant = Invariant::new(problem, &Predicate::all(clauses));
        let answers = PathCache::default();
        (invariant.reads_inputs() || invariant.bounds_paths()).then_some(Self { invariant, answers })
    }

    /// Those of `cells`, which are part of `segment`, that keep to the clauses under an input.
    pub(super) fn clear(
        &self,
        abstraction: &Abstraction,
        segment: &Segment,
        input: usize,
        cells: u64,
    ) -> u64 {
        let (along, block, gridded) = (abstraction.along, segment.block, &abstraction.gridded);
        let id = gridded.inputs[input];
        // A block keeps an enclosure for every input only where paths are bounded.
        let sealed = block.enclosures.get(gridded.flows[input].0 as usize).and_then(Option::as_deref);
        let skipped = cells.trailing_zeros();
        let first = segment.position[along] + i64::from(skipped);
        let (base, shift) = (first & !63, (first & 63) as u32);
        let wanted = cells >> skipped << shift;

        let mut low = Position::from_slice(segment.position);
        low[along] = base.max(block.low[along]);
        let key = gridded.grid.cell(low.iter().map(|&place| place as u32));
        let known = self.answers.get(key, input as u32).unwrap_or_default();

        let is_stiff = 4.0 * gridded.system.stiffness() > f64::from(gridded.system.substeps());
        let (mut answer, mut high) = (known, low.clone());
        for (level, length) in STRETCHES.into_iter().enumerate() {
            while let open @ 1.. = wanted & !answer.clear & !answer.tried[level] {
                let from = open.trailing_zeros() / length * length;
                low[along] = (base + i64::from(from)).max(block.low[along]);
                high[along] = (base + i64::from(from + length - 1)).min(block.high[along]);
                let stretch = bit_range(from, length.into());
                let stays = |sealed: &Sealed| {
                    let (area, start) = (gridded.area(&low, &high), gridded.clause_area(&low, &high));
                    self.invariant.holds_along(
                        (gridded, gridded.system),
                        sealed.enclosure(),
                        (&area, &start),
                        id,
                    )
                };
                // Under a stiff field, the path from a part of a block is as wide as the block's.
                let own = || (length == 1 && is_stiff).then(|| gridded.enclose(&low, &high, id, true))?;
                match self.invariant.allows(gridded, &low, &high, id) {
                    Overlap::Outside => answer.tried.iter_mut().for_each(|tried| *tried |= stretch),
                    Overlap::Inside
                        if !self.invariant.bounds_paths()
                            || sealed.is_some_and(stays)
                            || own().is_some_and(|own| stays(&own)) =>
                    {
                        answer.clear |= stretch;
                    }
                    Overlap::Inside | Overlap::Partly => {}
                }
                answer.tried[level] |= stretch;
            }
        }
        if answer.tried != known.tried {
            self.answers.insert(key, input as u32, answer);
        }
        (answer.clear & wanted) >> shift << skipped
    }
}
