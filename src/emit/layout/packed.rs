//! Columns of numbers, packed bit to bit into one table of 32-bit words.

/// Row `r` is the `width` bits from bit `r * width` of word `offset`, the lowest bit first. With
/// no width, every row is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Column {
    pub offset: u32,
    pub width: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Packer {
    words: Vec<u32>,
}

/// The bits that hold every number up to `largest`.
pub fn width(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

impl Packer {
    pub fn column(&mut self, values: impl Iterator<Item = u32> + Clone) -> Column {
        let width = width(values.clone().fold(0, |all, value| all | value).into());
        if width == 0 {
            return Column::default();
        }
        let offset = self.words.len() as u32;
        let (mut pending, mut bits) = (0_u64, 0);
        values.for_each(|value| {
            pending |= u64::from(value) << bits;
            bits += width;
            if bits >= 32 {
                self.words.push(pending as u32);
                (pending, bits) = (pending >> 32, bits - 32);
            }
        });
        if bits > 0 {
            self.words.push(pending as u32);
        }
        Column { offset, width }
    }

    /// For groups of these sizes laid end to end: where each begins, and where the last ends.
    pub fn bounds(&mut self, sizes: impl Iterator<Item = u32> + Clone) -> Column {
        let ends = sizes.scan(0, |sum, size| {
            *sum += size;
            Some(*sum)
        });
        self.column(std::iter::once(0).chain(ends))
    }

    /// The table. A reader always loads two words, so one is spare.
    pub fn finish(mut self) -> Vec<u32> {
        self.words.resize(self.words.len().max(1) + 1, 0);
        self.words
    }
}
