//! Which words of a set have a successor among those that the last round changed.

use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};

use super::frame::Frame;
use super::predecessors::Abstraction;
use super::set::CellSet;
use crate::team::Topic;

/// So many words in a row make a tile, which is passed over as a whole where it can be.
const TILE: usize = 16;
/// The fewest tiles that a thread takes.
const TILES_A_THREAD: usize = 256;
/// Ranks exchange the boxes of this many words at a time.
const WORDS_AN_EXCHANGE: usize = 1 << 16;

/// The first place on an axis, and the one after the last. Along the rows, places are words.
type Span = [u32; 2];
const EMPTY: Span = [u32::MAX, 0];

/// For each word, a box of words that holds every successor of its cells under every input.
pub struct SuccessorBounds {
    /// By word and then by axis.
    boxes: Vec<Span>,
    /// The same for each tile.
    tiles: Vec<Span>,
}

/// For each word of the smallest box that holds the changed ones, how many of those lie at or before
/// it on every axis.
struct Changes {
    window: SmallVec<[Span; 6]>,
    strides: SmallVec<[usize; 6]>,
    sums: Vec<u32>,
}

fn widen(span: &mut Span, [from, to]: Span) {
    *span = [span[0].min(from), span[1].max(to)];
}

impl SuccessorBounds {
    /// `cells` has the frame of the whole grid.
    pub fn new(abstraction: &Abstraction, cells: &CellSet) -> Self {
        let (frame, along, n) = (&*cells.frame, abstraction.along, cells.frame.sides.len());
        let mut boxes = vec![EMPTY; frame.words * n];
        let survey = |(word, spans): (usize, &mut [Span])| {
            abstraction.segments(frame, word, cells.words[word], |segment| {
                let skipped = segment.cells.trailing_zeros();
                let (offset, length) = (segment.offset(along, skipped), (segment.cells >> skipped).ilog2());
                for hull in segment.block.maps.hulls(abstraction.gridded.groups.len()) {
                    for (axis, (side, span)) in frame.sides.iter().zip(&mut *spans).enumerate() {
                        let [[mut low, _], [_, mut high]] =
                            hull.corners(axis, &offset, (along, length.into()), 0);
                        if side.period.is_some() && (low < 0 || high >= side.count) {
                            (low, high) = (0, side.count - 1);
                        }
                        let unit = if axis == along { 6 } else { 0 };
                        let place = |position: i64| (position.clamp(0, side.count - 1) >> unit) as u32;
                        widen(span, [place(low), place(high) + 1]);
                    }
                }
            });
        };
        boxes.par_chunks_mut(n).enumerate().with_min_len(TILE).for_each(survey);
        for part in boxes.chunks_mut(WORDS_AN_EXCHANGE * n).filter(|_| !abstraction.team.is_alone()) {
            let mut own = Vec::new();
            for (word, spans) in (0..).zip(part.chunks(n)).filter(|(_, spans)| spans[0] != EMPTY) {
                own.push(word);
                own.extend(spans.iter().map(|&[from, to]| u64::from(from) << 32 | u64::from(to)));
            }
            for entry in
                abstraction.team.gather(Topic::Reach, own).iter().flat_map(|message| message.chunks(n + 1))
            {
                let spans = part[entry[0] as usize * n..].iter_mut().zip(&entry[1..]);
                spans.for_each(|(span, &other)| widen(span, [(other >> 32) as u32, other as u32]));
            }
        }
        let mut tiles = vec![EMPTY; frame.words.div_ceil(TILE) * n];
        for (tile, words) in tiles.chunks_mut(n).zip(boxes.chunks(TILE * n)) {
            words
                .chunks(n)
                .for_each(|spans| tile.iter_mut().zip(spans).for_each(|(all, &own)| widen(all, own)));
        }
        Self { boxes, tiles }
    }

    /// The words of `open` that may have a successor in one of the words `changed`.
    pub fn affected(&self, open: &CellSet, changed: &[usize]) -> Vec<(usize, u64)> {
        if changed.is_empty() {
            return Vec::new();
        }
        let (changes, n) = (&Changes::new(&open.frame, changed), open.frame.sides.len());
        let tiles = open.words.par_chunks(TILE).enumerate().with_min_len(TILES_A_THREAD);
        tiles
            .filter(|(tile, words)| {
                words.iter().any(|&bits| bits != 0) && changes.meet(&self.tiles[tile * n..][..n])
            })
            .flat_map_iter(|(tile, words)| {
                let words = (tile * TILE..).zip(words.iter().copied());
                words.filter(move |&(word, bits)| bits != 0 && changes.meet(&self.boxes[word * n..][..n]))
            })
            .collect()
    }
}

impl Changes {
    fn new(frame: &Frame, words: &[usize]) -> Self {
        let n = frame.sides.len();
        let mut places = Vec::with_capacity(words.len() * n);
        for &word in words {
            places.extend((0..n).map(|axis| (word / frame.strides[axis] % frame.extents[axis]) as u32));
        }
        let mut window: SmallVec<[Span; 6]> = smallvec![EMPTY; n];
        for place in places.chunks(n) {
            window.iter_mut().zip(place).for_each(|(span, &at)| widen(span, [at, at + 1]));
        }
        let extent = |axis: usize| (window[axis][1] - window[axis][0]) as usize;
        let (mut strides, mut size): (SmallVec<[usize; 6]>, _) = (smallvec![1; n], extent(frame.along));
        for axis in (0..n).filter(|&axis| axis != frame.along) {
            (strides[axis], size) = (size, size * extent(axis));
        }
        let mut sums = vec![0_u32; size];
        for place in places.chunks(n) {
            sums[(0..n)
                .map(|axis| (place[axis] - window[axis][0]) as usize * strides[axis])
                .sum::<usize>()] = 1;
        }
        for axis in (0..n).filter(|&axis| extent(axis) > 1) {
            sums.chunks_exact_mut(strides[axis] * extent(axis))
                .for_each(|slab| accumulate(slab, strides[axis]));
        }
        Self { window, strides, sums }
    }

    /// Whether a box holds a changed word.
    #[inline]
    fn meet(&self, spans: &[Span]) -> bool {
        spans.iter().zip(&self.window).all(|(span, window)| span[0] < window[1] && window[0] < span[1])
            && self.within(spans, &self.window, &self.strides, 0) != 0
    }

    /// The count in a box that meets the window, by inclusion and exclusion.
    fn within(&self, spans: &[Span], window: &[Span], strides: &[usize], word: usize) -> u32 {
        let ([from, to], [first, end]) = (spans[0], window[0]);
        let before = |place: u32| match place.min(end).saturating_sub(first) as usize {
            0 => 0,
            count if spans.len() == 1 => self.sums[word + (count - 1) * strides[0]],
            count => self.within(&spans[1..], &window[1..], &strides[1..], word + (count - 1) * strides[0]),
        };
        match before(to) {
            0 => 0,
            all => all - before(from),
        }
    }
}

/// Adds to each number all those that lie a multiple of `stride` before it.
fn accumulate(slab: &mut [u32], stride: usize) {
    if stride == 1 {
        slab.iter_mut().fold(0, |sum, count| {
            *count += sum;
            *count
        });
        return;
    }
    slab.chunks_exact_mut(stride).reduce(|last, layer| {
        layer.iter_mut().zip(last).for_each(|(count, before)| *count += *before);
        layer
    });
}
