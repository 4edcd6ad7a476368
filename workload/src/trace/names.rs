//! Gives each distinct name a small number, in order of first appearance.
//!
//! With a million names, reading a trace is mostly waiting for memory. The table is therefore our own: a name's slot
//! follows from its hash alone, so that a whole [`Batch`] of slots can be fetched at once.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::text::number::whole;
use crate::prefetch::prefetch;

/// An open-addressed table with linear probing.
pub(crate) struct Names {
    names: Vec<Name>,
    /// The text of all names that are not integers.
    arena: Vec<u8>,
    /// Random, since a log's URLs are chosen by strangers.
    seed: u64,
    /// A power of two of them.
    slots: Vec<Slot>,
}

#[derive(Clone, Copy)]
enum Name {
    Integer(u64),
    Text(Span),
}

/// A start in an arena and, in the low bits, a length.
#[derive(Clone, Copy)]
struct Span(u64);

#[derive(Clone, Copy)]
struct Slot {
    /// The integer, or the span.
    key: u64,
    /// The top bit is set for text.
    hash: u32,
    number: u32,
}

const VACANT: Slot = Slot { key: 0, hash: 0, number: u32::MAX };
const TEXT: u32 = 1 << 31;

/// A name to look up.
#[derive(Clone, Copy)]
enum Key<'a> {
    Integer(u64),
    Text(&'a [u8]),
}

impl Span {
    const LENGTH_BITS: u32 = 26;

    fn append(text: &[u8], arena: &mut Vec<u8>) -> Self {
        let span = Self((arena.len() as u64) << Self::LENGTH_BITS | text.len() as u64);
        arena.extend_from_slice(text);
        span
    }

    fn of(self, arena: &[u8]) -> &[u8] {
        &arena[(self.0 >> Self::LENGTH_BITS) as usize..][..(self.0 % (1 << Self::LENGTH_BITS)) as usize]
    }
}

impl<'a> Key<'a> {
    /// Only an integer written the usual way is one: `007` is text, and differs from `7`.
    #[inline]
    fn of(name: &'a [u8]) -> Self {
        whole(name).filter(|_| name.len() == 1 || name[0] != b'0').map_or(Self::Text(name), Self::Integer)
    }

    #[inline]
    fn keep(self, arena: &mut Vec<u8>) -> Name {
        match self {
            Self::Integer(value) => Name::Integer(value),
            Self::Text(text) => Name::Text(Span::append(text, arena)),
        }
    }
}

impl Name {
    #[inline]
    fn key(self, arena: &[u8]) -> Key<'_> {
        match self {
            Self::Integer(value) => Key::Integer(value),
            Self::Text(span) => Key::Text(span.of(arena)),
        }
    }
}

/// Names that wait to be numbered together.
#[derive(Default)]
pub(super) struct Batch {
    names: Vec<Name>,
    arena: Vec<u8>,
    hashes: Vec<u32>,
}

impl Batch {
    #[inline]
    pub(super) fn push(&mut self, name: &[u8]) {
        self.names.push(Key::of(name).keep(&mut self.arena));
    }

    #[inline]
    pub(super) fn push_integer(&mut self, value: u64) {
        self.names.push(Name::Integer(value));
    }
}

impl Default for Names {
    fn default() -> Self {
        Self { names: Vec::new(), arena: Vec::new(), seed: RandomState::new().hash_one(0), slots: vec![VACANT; 16] }
    }
}

impl Names {
    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn get(&self, number: u32) -> Cow<'_, [u8]> {
        match self.names[number as usize].key(&self.arena) {
            Key::Integer(value) => value.to_string().into_bytes().into(),
            Key::Text(text) => text.into(),
        }
    }

    pub(super) fn find(&self, name: &[u8]) -> Option<u32> {
        let key = Key::of(name);
        self.probe(key, self.hash(key)).ok()
    }

    pub(super) fn intern(&mut self, name: &[u8]) -> u32 {
        let key = Key::of(name);
        self.intern_hashed(key, self.hash(key))
    }

    /// Empties `batch` into `numbers`, in order.
    pub(super) fn intern_all<'a>(&mut self, batch: &mut Batch, numbers: impl Iterator<Item = &'a mut u32>) {
        batch.hashes.extend(batch.names.iter().map(|name| self.hash(name.key(&batch.arena))));
        let home = |&hash: &u32| &self.slots[self.wrap(hash as usize)];
        prefetch(batch.hashes.iter().map(|hash| home(hash).key));
        if !batch.arena.is_empty() {
            let texts =
                batch.hashes.iter().filter_map(|&hash| self.run(hash).find(|slot| slot.hash == hash && hash >= TEXT));
            let texts: Vec<&[u8]> = texts.map(|slot| Span(slot.key).of(&self.arena)).collect();
            prefetch(texts.iter().filter_map(|text| Some(u64::from(text.first()? ^ text.last()?))));
        }
        for ((name, hash), number) in batch.names.drain(..).zip(batch.hashes.drain(..)).zip(numbers) {
            *number = self.intern_hashed(name.key(&batch.arena), hash);
        }
        batch.arena.clear();
    }

    #[inline]
    fn hash(&self, key: Key<'_>) -> u32 {
        match key {
            Key::Integer(value) => xxh3_64_with_seed(&value.to_le_bytes(), self.seed) as u32 & !TEXT,
            Key::Text(text) => xxh3_64_with_seed(text, self.seed) as u32 | TEXT,
        }
    }

    #[inline]
    fn wrap(&self, index: usize) -> usize {
        index & (self.slots.len() - 1)
    }

    /// The slots from a hash's own up to the next vacant one.
    #[inline]
    fn run(&self, hash: u32) -> impl Iterator<Item = &Slot> {
        (hash as usize..).map(|index| &self.slots[self.wrap(index)]).take_while(|slot| slot.number != VACANT.number)
    }

    /// The name's number, or else the slot for it.
    #[inline]
    fn probe(&self, key: Key<'_>, hash: u32) -> Result<u32, usize> {
        let is_it = |slot: &Slot| match key {
            Key::Integer(value) => slot.key == value,
            Key::Text(text) => Span(slot.key).of(&self.arena) == text,
        };
        let mut vacant = hash as usize;
        for slot in self.run(hash) {
            if slot.hash == hash && is_it(slot) {
                return Ok(slot.number);
            }
            vacant += 1;
        }
        Err(self.wrap(vacant))
    }

    #[inline]
    fn intern_hashed(&mut self, key: Key<'_>, hash: u32) -> u32 {
        self.probe(key, hash).unwrap_or_else(|vacant| {
            let (name, number) = (key.keep(&mut self.arena), self.names.len() as u32);
            let (Name::Integer(key) | Name::Text(Span(key))) = name;
            self.slots[vacant] = Slot { key, hash, number };
            self.names.push(name);
            if self.names.len() * 3 > self.slots.len() * 2 {
                self.grow();
            }
            number
        })
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![VACANT; self.slots.len() * 2];
        for slot in std::mem::replace(&mut self.slots, larger).into_iter().filter(|slot| slot.number != VACANT.number) {
            let vacant = self.wrap(slot.hash as usize + self.run(slot.hash).count());
            self.slots[vacant] = slot;
        }
    }
}
