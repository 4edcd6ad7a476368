//! What a cache remembers of the documents that it has been asked for: the cause that the next miss of each will have.
//!
//! A copy is noted as evicted when it is stored, and corrected if it goes in another way. So an eviction writes nothing,
//! and a miss reads and writes one place in memory.

use crate::cause::Cause;
use crate::keys::VariantKey;
use crate::table::{Entry, Place, Table, spread};

const CAUSE_BITS: u64 = 0b111;

/// Holds at most the number of documents that it was made for, and at least the latest half of that number.
#[derive(Debug)]
pub struct History {
    newer: Table<Note>,
    older: Table<Note>,
    generation: usize,
}

/// A key's hash, and in its lowest bits a cause, counted from 1.
#[derive(Clone, Copy, Debug, Default)]
struct Note(u64);

impl Entry for Note {
    fn hash(&self) -> u32 {
        (self.0 >> u32::BITS) as u32
    }
}

impl Note {
    #[inline]
    fn new(key: VariantKey, cause: Cause) -> Self {
        Self(spread(key.0) & !CAUSE_BITS | (cause as u64 + 1))
    }

    #[inline]
    fn cause(self) -> Cause {
        Cause::ALL[(self.0 & CAUSE_BITS) as usize - 1]
    }

    /// The place of the note for the same key.
    #[inline(always)]
    fn place_in(self, table: &Table<Self>) -> Option<Place> {
        table.find(self.hash(), |other| other.0 ^ self.0 <= CAUSE_BITS)
    }
}

impl History {
    /// The most memory that a document takes.
    pub const BYTES_PER_DOCUMENT: u64 = 2 * size_of::<Note>() as u64;

    pub(crate) fn new(documents: u32) -> Self {
        Self { newer: Table::default(), older: Table::default(), generation: documents.div_ceil(2) as usize }
    }

    /// Whether it would forget none of so many `documents`.
    pub(crate) fn has_room_for(&self, documents: u32) -> bool {
        documents as usize <= self.generation
    }

    /// Why there is no copy of `key`.
    #[inline(always)]
    pub(crate) fn recall(&self, key: VariantKey) -> Cause {
        let wanted = Note::new(key, Cause::First);
        match wanted.place_in(&self.newer) {
            Some(place) => self.newer[place].cause(),
            None => wanted.place_in(&self.older).map_or(Cause::First, |place| self.older[place].cause()),
        }
    }

    /// Whether a note that has just been recalled is as safe from being forgotten as a new one would be.
    #[inline]
    pub(crate) fn has_only_new_notes(&self) -> bool {
        self.older.is_empty()
    }

    #[inline]
    pub(crate) fn note(&mut self, key: VariantKey, cause: Cause) {
        let note = Note::new(key, cause);
        if let Some(place) = note.place_in(&self.newer) {
            self.newer[place] = note;
            return;
        }
        if self.newer.len() >= self.generation {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert(note);
    }

    /// A kill has taken the copy of `key`.
    pub fn note_loss(&mut self, key: VariantKey) {
        self.note(key, Cause::Purged);
    }

    /// Has the processor load the note.
    #[inline]
    pub(crate) fn prefetch(&self, key: VariantKey) {
        let hash = Note::new(key, Cause::First).hash();
        self.newer.prefetch(hash);
        if !self.older.is_empty() {
            self.older.prefetch(hash);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_recalls_the_last_note_of_the_latest_documents() {
        let mut history = History::new(20);
        (0..25).for_each(|key| history.note(VariantKey(key), Cause::Evicted));
        history.note(VariantKey(12), Cause::Purged);
        let recalled = [9, 10, 12, 24, 25].map(|key| history.recall(VariantKey(key)));
        assert_eq!(recalled, [Cause::First, Cause::Evicted, Cause::Purged, Cause::Evicted, Cause::First]);
    }
}
