//! A hash table whose look-ups read one place in memory, which is known beforehand.
//!
//! Prefetching needs that place, and a general table does not tell it. Entries lie in buckets, each with one word that
//! holds a few bits of every entry's hash. One comparison of that word finds an entry or a vacant place, where a search
//! from place to place would branch in a way that the processor cannot predict.

use prefetch_index::prefetch_index;

/// The entries in a bucket. With eight bytes each, they and their tags fill one of the processor's cache lines.
const WIDTH: usize = 7;
/// The lowest and the highest bit of each tag.
const LOW_BITS: u64 = 0x0001_0101_0101_0101;
const HIGH_BITS: u64 = LOW_BITS << 7;
const ONE_OVERFLOW: u64 = 1 << (8 * WIDTH);

/// A different number for each `key`, whose high half depends on all of the key's bits.
#[inline]
pub fn spread(key: u64) -> u64 {
    (key ^ key >> u32::BITS).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

pub trait Entry: Copy + Default {
    /// The high bits choose its bucket, and the low ones are its tag.
    fn hash(&self) -> u32;
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
struct Bucket<T> {
    /// A byte for each entry, which is zero where it is vacant. The top byte counts the entries that found the bucket
    /// full and lie beyond it, and stays at 255 once it gets there.
    tags: u64,
    entries: [T; WIDTH],
}

#[inline]
fn tag(hash: u32) -> u64 {
    u64::from(hash as u8 | 0x80)
}

/// The entry that the lowest bit of `bits` belongs to, or the last if there is none.
#[inline]
fn first_of(bits: u64) -> usize {
    (bits.trailing_zeros() as usize / 8).min(WIDTH - 1)
}

impl<T> Bucket<T> {
    /// A bit for each entry that has the tag of `hash`, and rarely for another one that is not vacant.
    #[inline]
    fn matches(&self, hash: u32) -> u64 {
        let differences = self.tags ^ (tag(hash) * LOW_BITS);
        differences.wrapping_sub(LOW_BITS) & !differences & HIGH_BITS
    }

    fn taken(&self) -> impl Iterator<Item = &T> {
        let mut bits = self.tags & HIGH_BITS;
        std::iter::from_fn(move || {
            let entry = &self.entries[first_of(bits)];
            bits &= bits.checked_sub(1)?;
            Some(entry)
        })
    }
}

/// Where an entry lies. It is good until the table next changes.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    bucket: usize,
    entry: usize,
}

/// Between a half and four fifths full once it has grown, or half of that if it is [sparse](Self::sparse).
#[derive(Debug, Default)]
pub struct Table<T> {
    buckets: Vec<Bucket<T>>,
    len: usize,
    /// The length at which it grows.
    room: usize,
    is_sparse: bool,
}

impl<T: Entry> Table<T> {
    /// A table of twice the size, in which hardly any bucket overflows.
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
        self.buckets.iter().flat_map(Bucket::taken)
    }

    #[inline]
    pub fn prefetch(&self, hash: u32) {
        let home = self.home(hash);
        prefetch_index(&self.buckets, home);
        if let Some(bucket) = self.buckets.get(home) {
            for line in 1..size_of::<Bucket<T>>() / align_of::<Bucket<T>>() {
                prefetch_index(&bucket.entries[..], line * align_of::<Bucket<T>>() / size_of::<T>());
            }
        }
    }

    /// Only for speed, and without a branch: whether it seems to have an entry with this hash, and that or any entry.
    #[inline]
    pub fn guess(&self, hash: u32) -> Option<(bool, &T)> {
        let bucket = self.buckets.get(self.home(hash))?;
        let matches = bucket.matches(hash);
        Some((matches != 0, &bucket.entries[first_of(matches)]))
    }

    /// The place of an entry with this hash that `is_wanted` accepts. It may also be shown entries of other hashes.
    #[inline(always)]
    pub fn find(&self, hash: u32, is_wanted: impl Fn(&T) -> bool) -> Option<Place> {
        let home = self.home(hash);
        let mut index = home;
        loop {
            let bucket = self.buckets.get(index)?;
            let mut matches = bucket.matches(hash);
            while matches != 0 {
                let entry = first_of(matches);
                if is_wanted(&bucket.entries[entry]) {
                    return Some(Place { bucket: index, entry });
                }
                matches &= matches - 1;
            }
            if bucket.tags < ONE_OVERFLOW {
                return None;
            }
            index = Some(self.after(index)).filter(|&next| next != home)?;
        }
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
    pub fn remove(&mut self, place: Place) {
        self.len -= 1;
        let bucket = &mut self.buckets[place.bucket];
        bucket.tags &= !(0xff << (8 * place.entry));
        let mut passed = self.home(self[place].hash());
        while passed != place.bucket {
            let tags = &mut self.buckets[passed].tags;
            if tags.checked_add(ONE_OVERFLOW).is_some() {
                *tags -= ONE_OVERFLOW;
            }
            passed = self.after(passed);
        }
    }

    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.buckets.len() as u64) >> u32::BITS) as usize
    }

    #[inline]
    fn after(&self, bucket: usize) -> usize {
        if bucket + 1 == self.buckets.len() { 0 } else { bucket + 1 }
    }

    #[inline]
    fn put(&mut self, entry: T) {
        let hash = entry.hash();
        let mut index = self.home(hash);
        loop {
            let bucket = &mut self.buckets[index];
            let vacant = !bucket.tags & HIGH_BITS;
            if vacant != 0 {
                bucket.entries[first_of(vacant)] = entry;
                bucket.tags |= tag(hash) << (8 * first_of(vacant));
                return;
            }
            bucket.tags = bucket.tags.checked_add(ONE_OVERFLOW).unwrap_or(bucket.tags);
            index = self.after(index);
        }
    }

    #[cold]
    fn grow(&mut self) {
        let count = 2 * self.len / WIDTH + 1;
        self.room = count * WIDTH * 4 / 5;
        let count = if self.is_sparse { 2 * count } else { count };
        let old = std::mem::replace(&mut self.buckets, vec![Bucket::default(); count]);
        old.iter().flat_map(Bucket::taken).for_each(|&entry| self.put(entry));
    }
}

impl<T> std::ops::Index<Place> for Table<T> {
    type Output = T;

    #[inline]
    fn index(&self, place: Place) -> &T {
        &self.buckets[place.bucket].entries[place.entry]
    }
}

impl<T> std::ops::IndexMut<Place> for Table<T> {
    #[inline]
    fn index_mut(&mut self, place: Place) -> &mut T {
        &mut self.buckets[place.bucket].entries[place.entry]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    /// Few hashes, some of them at the very end, so that buckets overflow and wrap around.
    impl Entry for Option<u8> {
        fn hash(&self) -> u32 {
            u32::MAX / 2 * u32::from(self.unwrap_or(0) % 3)
        }
    }

    proptest! {
        #[test]
        fn a_table_holds_what_a_set_does(toggles in prop::collection::vec(0..60u8, 0..400)) {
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
