//! How numbers, texts and lists are stored. A reader's memory grows only as bytes are consumed,
//! never by a stated count.

use std::io::{self, Write};

use crate::numeric::{Interval, Matrix};

/// The error says what is wrong, to follow "the file is damaged:".
pub type Parsed<T> = Result<T, &'static str>;

pub const SHORT: &str = "a table ends early";
pub const LARGE: &str = "a number is out of range";

/// A writer hands its bytes on in pieces of about this size.
const CHUNK: usize = 1 << 16;

/// A value that a file can hold. It takes one byte at least.
pub trait Stored: Sized {
    fn write(&self, file: &mut Writer);
    fn read(file: &mut Reader) -> Parsed<Self>;
}

/// Stores a structure as its fields, in the order given here.
macro_rules! record {
    ($name:ty { $($field:tt),* $(,)? }) => {
        impl $crate::machine::file::codec::Stored for $name {
            #[inline]
            fn write(&self, file: &mut $crate::machine::file::codec::Writer) {
                $(file.put(&self.$field);)*
            }

            #[inline]
            fn read(file: &mut $crate::machine::file::codec::Reader) -> $crate::machine::file::codec::Parsed<Self> {
                Ok(Self { $($field: file.get()?),* })
            }
        }
    };
}

/// Stores a value as its place in a list of all values.
macro_rules! choice {
    ($name:ty, $all:expr) => {
        impl $crate::machine::file::codec::Stored for $name {
            fn write(&self, file: &mut $crate::machine::file::codec::Writer) {
                file.put(&$all.iter().take_while(|other| *other != self).count());
            }

            fn read(
                file: &mut $crate::machine::file::codec::Reader,
            ) -> $crate::machine::file::codec::Parsed<Self> {
                $all.get(file.get::<usize>()?).copied().ok_or($crate::machine::file::codec::LARGE)
            }
        }
    };
}

pub(super) use {choice, record};

/// A stream with a running checksum. It keeps the first error until [`Self::finish`].
pub struct Writer<'a> {
    out: &'a mut dyn Write,
    buffer: Vec<u8>,
    checksum: crc32fast::Hasher,
    flushed: u64,
    outcome: io::Result<()>,
}

impl<'a> Writer<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self { out, buffer: Vec::new(), checksum: crc32fast::Hasher::new(), flushed: 0, outcome: Ok(()) }
    }

    #[inline]
    pub fn put(&mut self, value: &impl Stored) {
        value.write(self);
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        self.buffer.extend(bytes);
    }

    pub fn optional(&mut self, value: Option<u64>) {
        self.put(&value.map_or(0, |value| value + 1));
    }

    /// A double that need not be finite.
    pub fn bound(&mut self, value: f64) {
        self.bytes(&value.to_le_bytes());
    }

    pub fn list<T>(&mut self, items: &[T], mut each: impl FnMut(&mut Self, &T)) {
        self.put(&items.len());
        for item in items {
            each(self, item);
            if self.buffer.len() >= CHUNK {
                self.flush();
            }
        }
    }

    /// The number of bytes so far.
    pub fn length(&self) -> u64 {
        self.flushed + self.buffer.len() as u64
    }

    fn flush(&mut self) {
        self.checksum.update(&self.buffer);
        self.flushed += self.buffer.len() as u64;
        if self.outcome.is_ok() {
            self.outcome = self.out.write_all(&self.buffer);
        }
        self.buffer.clear();
    }

    /// Gives the checksum of all that was written.
    pub fn finish(mut self) -> io::Result<u32> {
        self.flush();
        self.outcome.map(|()| self.checksum.finalize())
    }
}

pub struct Reader<'a> {
    pub rest: &'a [u8],
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn get<T: Stored>(&mut self) -> Parsed<T> {
        T::read(self)
    }

    pub fn bytes(&mut self, length: usize) -> Parsed<&'a [u8]> {
        self.rest.split_off(..length).ok_or(SHORT)
    }

    pub fn array<const N: usize>(&mut self) -> Parsed<[u8; N]> {
        self.bytes(N)?.try_into().or(Err(SHORT))
    }

    pub fn optional<T: TryFrom<u64>>(&mut self) -> Parsed<Option<T>> {
        self.get::<u64>()?.checked_sub(1).map(|value| T::try_from(value).or(Err(LARGE))).transpose()
    }

    /// A double that need not be finite.
    pub fn bound(&mut self) -> Parsed<f64> {
        self.array().map(f64::from_le_bytes)
    }
}

impl Stored for u64 {
    #[inline]
    fn write(&self, file: &mut Writer) {
        let mut value = *self;
        while value >= 0x80 {
            file.buffer.push(value as u8 | 0x80);
            value >>= 7;
        }
        file.buffer.push(value as u8);
    }

    #[inline]
    fn read(file: &mut Reader) -> Parsed<Self> {
        let mut value = 0_u128;
        for shift in (0..64).step_by(7) {
            let byte = *file.rest.split_off_first().ok_or(SHORT)?;
            value |= u128::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return value.try_into().or(Err(LARGE));
            }
        }
        Err(LARGE)
    }
}

macro_rules! narrow_numbers {
    ($($name:ty),*) => {$(
        impl Stored for $name {
            #[inline]
            fn write(&self, file: &mut Writer) {
                file.put(&(*self as u64));
            }

            #[inline]
            fn read(file: &mut Reader) -> Parsed<Self> {
                file.get::<u64>()?.try_into().or(Err(LARGE))
            }
        }
    )*};
}

narrow_numbers!(u8, u16, u32, usize);
choice!(bool, [false, true]);

impl Stored for i64 {
    fn write(&self, file: &mut Writer) {
        file.put(&(((self << 1) ^ (self >> 63)) as u64));
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let value: u64 = file.get()?;
        Ok((value >> 1) as i64 ^ -((value & 1) as i64))
    }
}

impl Stored for f64 {
    fn write(&self, file: &mut Writer) {
        file.bound(*self);
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        Some(file.bound()?).filter(|value| value.is_finite()).ok_or(LARGE)
    }
}

impl Stored for String {
    fn write(&self, file: &mut Writer) {
        file.put(&self.len());
        file.bytes(self.as_bytes());
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let length = file.get()?;
        Self::from_utf8(file.bytes(length)?.to_vec()).or(Err("a text is not UTF-8"))
    }
}

impl<T: Stored> Stored for Vec<T> {
    fn write(&self, file: &mut Writer) {
        file.list(self, |file, item| file.put(item));
    }

    /// Every item takes a byte at least, so the loop ends with the file.
    fn read(file: &mut Reader) -> Parsed<Self> {
        (0..file.get::<u32>()?).map(|_| file.get()).collect()
    }
}

impl<T: Stored> Stored for Option<T> {
    fn write(&self, file: &mut Writer) {
        file.list(self.as_slice(), |file, item| file.put(item));
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        file.get::<bool>()?.then(|| file.get()).transpose()
    }
}

impl<A: Stored, B: Stored> Stored for (A, B) {
    fn write(&self, file: &mut Writer) {
        file.put(&self.0);
        file.put(&self.1);
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        Ok((file.get()?, file.get()?))
    }
}

/// Ends that are out of order, or not finite, read as an undefined interval.
impl Stored for Interval {
    fn write(&self, file: &mut Writer) {
        file.bound(self.lo);
        file.bound(self.hi);
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        Ok(Self::new(file.bound()?, file.bound()?))
    }
}

/// A list of rows.
impl Stored for Matrix {
    fn write(&self, file: &mut Writer) {
        file.put(&(0..self.rows()).map(|i| self.row(i).to_vec()).collect::<Vec<_>>());
    }

    fn read(file: &mut Reader) -> Parsed<Self> {
        let rows: Vec<Vec<f64>> = file.get()?;
        let columns = rows.first().map_or(0, Vec::len);
        if rows.iter().any(|row| row.len() != columns) {
            return Err("the rows of a matrix differ in length");
        }
        Ok(Self::from_fn(rows.len(), columns, |i, j| rows[i][j]))
    }
}
