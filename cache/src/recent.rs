//! A map that forgets what has not been written for long, so that its memory is bounded.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Remembers at least the last `generation` keys written, and at most twice as many.
#[derive(Debug)]
pub(crate) struct Recent<K, V> {
    newer: FxHashMap<K, V>,
    older: FxHashMap<K, V>,
    generation: usize,
}

impl<K: Hash + Eq, V> Recent<K, V> {
    pub(crate) fn new(generation: usize) -> Self {
        Self { newer: FxHashMap::default(), older: FxHashMap::default(), generation }
    }

    pub(crate) fn get(&self, key: &K) -> Option<&V> {
        self.newer.get(key).or_else(|| self.older.get(key))
    }

    pub(crate) fn insert(&mut self, key: K, value: V) {
        if self.newer.len() >= self.generation && !self.newer.contains_key(&key) {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(key, value);
    }

    pub(crate) fn remove(&mut self, key: &K) {
        self.newer.remove(key);
        self.older.remove(key);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_one_generation_at_least_and_two_at_most() {
        let mut recent = Recent::new(10);
        (0..25).for_each(|key| recent.insert(key, ()));
        assert_eq!((0..25).filter(|key| recent.get(key).is_some()).collect::<Vec<_>>(), Vec::from_iter(10..25));
    }
}
