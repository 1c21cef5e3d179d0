//! Whether the path between two samples stays in a set. Answers are worked out when a move would
//! otherwise win, and remembered.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::frame::{Position, bit_range};
use super::predecessors::{Abstraction, Segment};
use crate::flow::Enclosure;
use crate::grid::{Overlap, Region};

const SHARDS: usize = 64;
/// Cells are tried in aligned stretches of these lengths. A cell is clear if one of its stretches
/// is, so the answer does not depend on who asked first.
const STRETCHES: [u32; 3] = [64, 8, 1];

pub struct Paths {
    region: Region,
    /// By the first cell of a word of the grid that lies in the block, and the input.
    answers: Vec<Mutex<FxHashMap<(u64, u32), Answer>>>,
}

#[derive(Clone, Copy, Default)]
struct Answer {
    clear: u64,
    /// The cells whose stretch of each length was tried.
    tried: [u64; STRETCHES.len()],
}

impl Paths {
    pub fn new(region: Region) -> Self {
        Self { region, answers: (0..SHARDS).map(|_| Mutex::default()).collect() }
    }

    /// Those of `cells`, which are part of `segment`, whose paths under an input stay in the set.
    pub(super) fn clear(
        &self,
        abstraction: &Abstraction,
        segment: &Segment,
        input: usize,
        cells: u64,
    ) -> u64 {
        let (along, block, gridded) = (abstraction.along, segment.block, &abstraction.gridded);
        let Some(enclosure) = &block.enclosures[input] else { return 0 };
        let skipped = cells.trailing_zeros();
        let first = segment.position[along] + i64::from(skipped);
        let (base, shift) = (first & !63, (first & 63) as u32);
        let wanted = cells >> skipped << shift;

        let mut low = Position::from_slice(segment.position);
        low[along] = base.max(block.low[along]);
        let key = (gridded.grid.cell(low.iter().map(|&place| place as u32)).0, input as u32);
        let shard = &self.answers[(key.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % SHARDS];
        let answers = || shard.lock().unwrap_or_else(PoisonError::into_inner);
        let known = answers().get(&key).copied().unwrap_or_default();

        let is_stiff = 4.0 * gridded.system.stiffness() > f64::from(gridded.system.substeps());
        let (mut answer, mut high) = (known, low.clone());
        for (tried, length) in answer.tried.iter_mut().zip(STRETCHES) {
            while let open @ 1.. = wanted & !answer.clear & !*tried {
                let from = open.trailing_zeros() / length * length;
                low[along] = (base + i64::from(from)).max(block.low[along]);
                high[along] = (base + i64::from(from + length - 1)).min(block.high[along]);
                let (area, values) = (gridded.area(&low, &high), gridded.values(input));
                let stretch = bit_range(from, length.into());
                let stays = |enclosure: &Enclosure| {
                    let mut path = gridded.system.path(enclosure, &area, &values);
                    path.all(|part| self.region.overlap(&part) == Overlap::Inside)
                };
                // Under a stiff field, the path from a part of a block is as wide as the block's.
                let own = || (length == 1 && is_stiff).then(|| gridded.enclose(&low, &high, input))?;
                if stays(enclosure) || own().is_some_and(|own| stays(&own)) {
                    answer.clear |= stretch;
                }
                *tried |= stretch;
            }
        }
        if answer.tried != known.tried {
            answers().insert(key, answer);
        }
        (answer.clear & wanted) >> shift << skipped
    }
}
