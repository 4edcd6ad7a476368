//! A hash table whose look-ups read one place in memory, which is known beforehand.
//!
//! That is what a general table does not offer, and what prefetching needs. It probes linearly.

use prefetch_index::prefetch_index;

const LINE_BYTES: usize = 64;

/// The default value stands for a vacant place.
pub trait Entry: Copy + Default {
    fn hash(&self) -> u32;
    fn is_vacant(&self) -> bool;
}

/// Between a half and three quarters full once it has grown, or half of that if it is [sparse](Self::sparse).
#[derive(Debug, Default)]
pub struct Table<T> {
    places: Vec<T>,
    len: usize,
    /// The length at which it grows.
    room: usize,
    is_sparse: bool,
}

impl<T: Entry> Table<T> {
    /// A table of twice the size, in which most searches and removals end at the first place.
    pub fn sparse() -> Self {
        Self { is_sparse: true, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// In the order of their hashes, more or less.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.places.iter().filter(|entry| !entry.is_vacant())
    }

    pub fn prefetch(&self, hash: u32) {
        let home = self.home(hash);
        prefetch_index(&self.places, home);
        // In a full table, a search often runs on into the processor's next line.
        if !self.is_sparse {
            prefetch_index(&self.places, home + LINE_BYTES / size_of::<T>());
        }
    }

    /// The place of the first entry with this hash that `is_wanted` accepts. It is good until the next change.
    pub fn find(&self, hash: u32, is_wanted: impl Fn(&T) -> bool) -> Option<usize> {
        let mut place = self.home(hash);
        while !is_wanted(self.places.get(place).filter(|entry| !entry.is_vacant())?) {
            place = self.after(place);
        }
        Some(place)
    }

    #[inline]
    pub fn insert(&mut self, entry: T) {
        if self.len == self.room {
            self.grow();
        }
        self.len += 1;
        self.put(entry);
    }

    #[inline]
    pub fn remove(&mut self, mut hole: usize) {
        self.len -= 1;
        // Each later entry of the run moves back, unless that would put it before its home.
        let mut place = self.after(hole);
        while !self.places[place].is_vacant() {
            if place.wrapping_sub(self.home(self.places[place].hash())) >= place.wrapping_sub(hole) {
                self.places[hole] = self.places[place];
                hole = place;
            }
            place = self.after(place);
        }
        self.places[hole] = T::default();
    }

    fn home(&self, hash: u32) -> usize {
        ((u128::from(hash) * self.places.len() as u128) >> u32::BITS) as usize
    }

    fn after(&self, place: usize) -> usize {
        if place + 1 == self.places.len() { 0 } else { place + 1 }
    }

    #[inline]
    fn put(&mut self, entry: T) {
        let mut place = self.home(entry.hash());
        while !self.places[place].is_vacant() {
            place = self.after(place);
        }
        self.places[place] = entry;
    }

    #[cold]
    fn grow(&mut self) {
        let places = 2 * self.len + 8;
        self.room = (3 * places).div_ceil(4);
        let places = if self.is_sparse { 2 * places } else { places };
        let entries = std::mem::replace(&mut self.places, vec![T::default(); places]);
        entries.into_iter().filter(|entry| !entry.is_vacant()).for_each(|entry| self.put(entry));
    }
}

impl<T> std::ops::Index<usize> for Table<T> {
    type Output = T;

    fn index(&self, place: usize) -> &T {
        &self.places[place]
    }
}

impl<T> std::ops::IndexMut<usize> for Table<T> {
    fn index_mut(&mut self, place: usize) -> &mut T {
        &mut self.places[place]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    /// Few hashes, some of them at the very end, so that runs are long and wrap around.
    impl Entry for Option<u8> {
        fn hash(&self) -> u32 {
            u32::MAX / 6 * u32::from(self.unwrap_or(0) % 7)
        }

        fn is_vacant(&self) -> bool {
            self.is_none()
        }
    }

    proptest! {
        #[test]
        fn a_table_holds_what_a_set_does(toggles in prop::collection::vec(0..40u8, 0..300)) {
            let (mut table, mut set) = (Table::default(), BTreeSet::new());
            for entry in toggles.into_iter().map(Some) {
                let place = table.find(entry.hash(), |other| *other == entry);
                prop_assert_eq!(place.is_some(), set.remove(&entry));
                match place {
                    Some(place) => table.remove(place),
                    None => {
                        table.insert(entry);
                        set.insert(entry);
                    }
                }
            }
            prop_assert_eq!((table.len(), table.iter().copied().collect()), (set.len(), set));
        }
    }
}
