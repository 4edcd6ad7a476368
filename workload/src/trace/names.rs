//! Gives each distinct name a small number, in order of first appearance, and counts how often it comes.
//!
//! Names are told apart by their [`identity`] alone, as the engines do, so a text is read only when it is new.

use std::borrow::Cow;
use std::hash::BuildHasher;

use cachetree_cache::table::{Entry, Table};
use prefetch_index::prefetch_index;
use xxhash_rust::xxh3::xxh3_64;

use super::text::number::whole;

#[derive(Default)]
pub(crate) struct Names {
    index: Table<Pointer>,
    /// By number, as are the texts.
    all: Vec<Named>,
    texts: Texts,
    /// Random, since a log's URLs are chosen by strangers.
    hasher: hashbrown::DefaultHashBuilder,
}

/// What a request needs of its name. It lies together, so that the request waits for memory once.
#[derive(Clone, Copy)]
pub(crate) struct Named {
    pub(super) identity: u64,
    /// How often it has come. It stops at the most that it can hold.
    pub(crate) count: u32,
    /// By count, from 1, once the names are [ranked](Names::rank).
    pub(super) rank: u32,
}

#[derive(Clone, Copy, Default)]
struct Pointer {
    hash: u32,
    number: u32,
}

impl Entry for Pointer {
    fn hash(&self) -> u32 {
        self.hash
    }
}

/// The texts of some names, by index. An integer has none.
#[derive(Default)]
struct Texts {
    /// Only as far as the last text. Each is a start in `arena` and, in its low bits, a length.
    spans: Vec<u64>,
    arena: Vec<u8>,
}

impl Texts {
    const LENGTH_BITS: u32 = 26;
    const NO_SPAN: u64 = u64::MAX;

    /// `index` is greater than any before.
    #[inline]
    fn add(&mut self, index: usize, text: &[u8]) {
        self.spans.resize(index, Self::NO_SPAN);
        self.spans.push((self.arena.len() as u64) << Self::LENGTH_BITS | text.len() as u64);
        self.arena.extend_from_slice(text);
    }

    #[inline]
    fn get(&self, index: usize) -> Option<&[u8]> {
        let span = self.spans.get(index).filter(|&&span| span != Self::NO_SPAN)?;
        Some(&self.arena[(span >> Self::LENGTH_BITS) as usize..][..(span % (1 << Self::LENGTH_BITS)) as usize])
    }
}

/// Only an integer written the usual way is one: `007` is text, and differs from `7`.
#[inline(always)]
fn integer(name: &[u8]) -> Option<u64> {
    if name.len() > 1 && name[0] == b'0' { None } else { whole(name) }
}

/// What the engines call the document of this name. An integer stands for itself, as a synthetic document does.
pub(super) fn identity(name: &[u8]) -> u64 {
    integer(name).unwrap_or_else(|| xxh3_64(name))
}

/// Names that wait to be numbered together.
#[derive(Default)]
pub(super) struct Batch {
    identities: Vec<u64>,
    texts: Texts,
}

impl Batch {
    /// A batch without names, and with room for as many.
    pub(super) fn empty_like(&self) -> Self {
        let Texts { spans, arena } = &self.texts;
        let texts = Texts { spans: Vec::with_capacity(spans.capacity()), arena: Vec::with_capacity(arena.capacity()) };
        Self { identities: Vec::with_capacity(self.identities.capacity()), texts }
    }

    /// Each name's [`identity`], and its text if the batch has that.
    pub(super) fn identities(&self) -> impl Iterator<Item = (u64, Option<&[u8]>)> {
        self.identities.iter().enumerate().map(|(index, &identity)| (identity, self.texts.get(index)))
    }

    #[inline(always)]
    pub(super) fn push(&mut self, name: &[u8]) {
        let identity = integer(name).unwrap_or_else(|| {
            self.texts.add(self.identities.len(), name);
            xxh3_64(name)
        });
        self.identities.push(identity);
    }

    /// Adds an integer, or a name that has come before.
    #[inline]
    pub(super) fn push_identity(&mut self, identity: u64) {
        self.identities.push(identity);
    }

    #[inline]
    pub(super) fn push_integers(&mut self, values: impl Iterator<Item = u64>) {
        self.identities.extend(values);
    }
}

impl Names {
    pub(crate) fn len(&self) -> usize {
        self.all.len()
    }

    pub(crate) fn get(&self, number: u32) -> Cow<'_, [u8]> {
        match self.text(number) {
            Some(text) => text.into(),
            None => self.all[number as usize].identity.to_string().into_bytes().into(),
        }
    }

    /// `None` for an integer.
    pub(super) fn text(&self, number: u32) -> Option<&[u8]> {
        self.texts.get(number as usize)
    }

    /// By number.
    #[inline]
    pub(crate) fn all(&self) -> &[Named] {
        &self.all
    }

    pub(super) fn count(&self, number: u32) -> u64 {
        self.all[number as usize].count.into()
    }

    /// The length of all texts.
    pub(super) fn text_bytes(&self) -> usize {
        self.texts.arena.len()
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = (u32, &[u8])> + Clone {
        (0..self.texts.spans.len()).filter_map(|number| Some((number as u32, self.texts.get(number)?)))
    }

    pub(super) fn find(&self, name: &[u8]) -> Option<u32> {
        self.number_of(identity(name))
    }

    #[inline]
    pub(super) fn number_of(&self, identity: u64) -> Option<u32> {
        let hash = self.hash(identity);
        let is_it = |it: &Pointer| it.hash == hash && self.all[it.number as usize].identity == identity;
        Some(self.index[self.index.find(hash, is_it)?].number)
    }

    #[inline]
    fn hash(&self, identity: u64) -> u32 {
        (self.hasher.hash_one(identity) >> u32::BITS) as u32
    }

    pub(super) fn intern(&mut self, name: &[u8]) -> u32 {
        let mut batch = Batch::default();
        batch.push(name);
        self.intern_all(&batch)[0]
    }

    /// The numbers of the names in `batch`. It takes three short passes, in each of which the waits for memory overlap.
    pub(super) fn intern_all(&mut self, batch: &Batch) -> Vec<u32> {
        let hash = |&identity: &u64| self.hash(identity);
        let mut numbers = Vec::from_iter(batch.identities.iter().map(hash).inspect(|&hash| self.index.prefetch(hash)));
        for number in &mut numbers {
            *number = self.index.guess(*number).map_or(0, |(_, pointer)| pointer.number);
            prefetch_index(&self.all, *number as usize);
        }
        for (index, (number, &identity)) in numbers.iter_mut().zip(&batch.identities).enumerate() {
            if self.all.get(*number as usize).is_none_or(|guessed| guessed.identity != identity) {
                *number = self.number_of(identity).unwrap_or_else(|| self.add(identity, batch.texts.get(index)));
            }
            let count = &mut self.all[*number as usize].count;
            *count = count.saturating_add(1);
        }
        numbers
    }

    #[inline]
    fn add(&mut self, identity: u64, text: Option<&[u8]>) -> u32 {
        let number = self.len() as u32;
        self.index.insert(Pointer { hash: self.hash(identity), number });
        self.all.push(Named { identity, count: 0, rank: 0 });
        text.inspect(|text| self.texts.add(number as usize, text));
        number
    }

    /// `rank` takes each name's number and count, in order.
    pub(super) fn rank(&mut self, mut rank: impl FnMut(u32, u32) -> u32) {
        (0..).zip(&mut self.all).for_each(|(number, named)| named.rank = rank(number, named.count));
    }
}
