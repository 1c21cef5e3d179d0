//! What is known of the paths between samples, for several threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use crate::grid::Cell;

const SHARDS: usize = 64;

type Shard<T> = FxHashMap<(Cell, u32), T>;

/// Answers by a cell and the number of an input.
pub struct PathCache<T> {
    shards: Vec<Mutex<Shard<T>>>,
}

impl<T> Default for PathCache<T> {
    fn default() -> Self {
        Self { shards: (0..SHARDS).map(|_| Mutex::default()).collect() }
    }
}

impl<T: Copy> PathCache<T> {
    pub fn get(&self, cell: Cell, input: u32) -> Option<T> {
        self.shard(cell).get(&(cell, input)).copied()
    }

    pub fn insert(&self, cell: Cell, input: u32, answer: T) {
        self.shard(cell).insert((cell, input), answer);
    }

    fn shard(&self, cell: Cell) -> MutexGuard<'_, Shard<T>> {
        let shard = (cell.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % SHARDS;
        self.shards[shard].lock().unwrap_or_else(PoisonError::into_inner)
    }
}
