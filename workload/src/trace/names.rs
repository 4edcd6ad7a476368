//! Gives each distinct name a small number, in order of first appearance.

use std::borrow::Cow;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::text::number::whole;

/// Integer names below this index a table. Only the pages of it that are used take memory.
const SMALL: usize = 1 << 23;

#[derive(Default)]
pub(crate) struct Names {
    names: Vec<Name>,
    /// The text of all names that are not integers.
    arena: Vec<u8>,
    hasher: DefaultHashBuilder,
    texts: HashTable<Slot>,
    /// One more than each small integer's number, and 0 for those not seen.
    small: Vec<u32>,
    large: HashMap<u64, u32>,
}

#[derive(Clone, Copy)]
enum Name {
    Integer(u64),
    Text(Span),
}

/// A start in the arena and, in the low bits, a length.
#[derive(Clone, Copy)]
struct Span(u64);

/// Holds all that a look-up or a resize needs, since each further table costs a cache miss.
struct Slot {
    span: Span,
    number: u32,
    hash: u32,
}

impl Span {
    const LENGTH_BITS: u32 = 26;

    fn of(self, arena: &[u8]) -> &[u8] {
        &arena[(self.0 >> Self::LENGTH_BITS) as usize..][..(self.0 % (1 << Self::LENGTH_BITS)) as usize]
    }
}

/// The value of a name that is an integer written the usual way. `007` is text, and differs from `7`.
#[inline]
fn integer(name: &[u8]) -> Option<u64> {
    whole(name).filter(|_| name.len() == 1 || name[0] != b'0')
}

/// The table takes bits from both ends of a hash.
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Names {
    pub(crate) fn len(&self) -> usize {
        self.names.len()
    }

    pub(crate) fn get(&self, number: u32) -> Cow<'_, [u8]> {
        match self.names[number as usize] {
            Name::Integer(value) => value.to_string().into_bytes().into(),
            Name::Text(span) => span.of(&self.arena).into(),
        }
    }

    pub(super) fn find(&self, name: &[u8]) -> Option<u32> {
        match integer(name) {
            Some(value) if value < SMALL as u64 => self.small.get(value as usize)?.checked_sub(1),
            Some(value) => self.large.get(&value).copied(),
            None => self.find_text(name, self.hasher.hash_one(name) as u32),
        }
    }

    #[inline]
    fn find_text(&self, name: &[u8], hash: u32) -> Option<u32> {
        let is_it = |slot: &Slot| slot.hash == hash && slot.span.of(&self.arena) == name;
        self.texts.find(widen(hash), is_it).map(|slot| slot.number)
    }

    #[inline]
    pub(super) fn intern(&mut self, name: &[u8]) -> u32 {
        if let Some(value) = integer(name) {
            return self.intern_integer(value);
        }
        let hash = self.hasher.hash_one(name) as u32;
        self.find_text(name, hash).unwrap_or_else(|| {
            let span = Span((self.arena.len() as u64) << Span::LENGTH_BITS | name.len() as u64);
            let number = self.names.len() as u32;
            self.arena.extend_from_slice(name);
            self.names.push(Name::Text(span));
            self.texts.insert_unique(widen(hash), Slot { span, number, hash }, |slot| widen(slot.hash));
            number
        })
    }

    #[inline]
    pub(super) fn intern_integer(&mut self, value: u64) -> u32 {
        let mut add = || {
            self.names.push(Name::Integer(value));
            self.names.len() as u32 - 1
        };
        if value >= SMALL as u64 {
            return *self.large.entry(value).or_insert_with(add);
        }
        if self.small.is_empty() {
            self.small = vec![0; SMALL];
        }
        let slot = &mut self.small[value as usize];
        if *slot == 0 {
            *slot = add() + 1;
        }
        *slot - 1
    }
}
