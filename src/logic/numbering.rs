//! The states of an automaton, numbered as they are found.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::{Bounded, MOST_STATES, MOST_TRANSITIONS, TooLarge};

pub struct Numbering<K> {
    keys: Vec<K>,
    numbers: FxHashMap<K, u32>,
    letters: usize,
    visited: usize,
}

impl<K: Clone + Eq + Hash> Numbering<K> {
    pub fn new(letters: usize) -> Self {
        Self { keys: Vec::new(), numbers: FxHashMap::default(), letters, visited: 0 }
    }

    pub fn number(&mut self, key: K) -> Bounded<u32> {
        if let Some(&number) = self.numbers.get(&key) {
            return Ok(number);
        }
        if self.keys.len() == MOST_STATES {
            return Err(TooLarge::States);
        }
        if (self.keys.len() + 1) * self.letters > MOST_TRANSITIONS {
            return Err(TooLarge::Transitions);
        }
        self.numbers.insert(key.clone(), self.keys.len() as u32);
        self.keys.push(key);
        Ok(self.keys.len() as u32 - 1)
    }

    /// Each state once, in the order of their numbers.
    pub fn visit(&mut self) -> Option<K> {
        let key = self.keys.get(self.visited)?.clone();
        self.visited += 1;
        Some(key)
    }
}
