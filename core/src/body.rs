//! The bytes of a transfer: those that have arrived and may still be needed.

use std::collections::VecDeque;
use std::sync::LazyLock;

use bytes::Bytes;

use crate::message::{Chunk, Key, Stored};
use crate::{Time, chance};

/// The most that one flow sends before the next has its turn.
pub const CHUNK_BYTES: u64 = 64_000;

/// A prime above the chunk size, so that chunks out of order do not match.
const PATTERN_PERIOD: u64 = 65_537;

/// One period of noise and enough of the next for any chunk to be a slice.
static PATTERN: LazyLock<Vec<u8>> = LazyLock::new(|| {
    (0..PATTERN_PERIOD + CHUNK_BYTES).map(|index| chance::scramble(index % PATTERN_PERIOD) as u8).collect()
});

/// The content of one version of a document of the built-in origin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pattern {
    phase: u64,
}

impl Pattern {
    /// Makes the noise now, so that no run's first request waits for it.
    pub(crate) fn prepare() {
        LazyLock::force(&PATTERN);
    }

    pub(crate) fn of(document: Key, version: u64) -> Self {
        Self { phase: chance::hash([document, version]) % PATTERN_PERIOD }
    }

    /// `len` is at most [`CHUNK_BYTES`].
    fn slice(self, offset: u64, len: u64) -> &'static [u8] {
        let start = (self.phase + offset % PATTERN_PERIOD) % PATTERN_PERIOD;
        &PATTERN[start as usize..(start + len) as usize]
    }

    pub(crate) fn matches(self, offset: u64, data: &[u8]) -> bool {
        let pieces = (offset..).step_by(CHUNK_BYTES as usize).zip(data.chunks(CHUNK_BYTES as usize));
        pieces.into_iter().all(|(offset, piece)| self.slice(offset, piece.len() as u64) == piece)
    }
}

#[derive(Debug)]
pub(crate) struct Body {
    source: Source,
    /// The offset just past what has arrived.
    pub(crate) received: u64,
    pub(crate) is_whole: bool,
    /// Only the newest chunk can still be arriving. This is its offset.
    newest: u64,
    pub(crate) last_bit: Time,
}

#[derive(Debug)]
enum Source {
    SizeOnly,
    Pattern(Pattern),
    Stored(Bytes),
    /// Each with its offset.
    Pieces(VecDeque<(u64, Bytes)>),
}

impl Body {
    /// A body that is yet to arrive, from `offset` on.
    #[inline]
    pub(crate) fn expected_from(offset: u64) -> Self {
        Self { source: Source::SizeOnly, received: offset, is_whole: false, newest: offset, last_bit: Time::START }
    }

    #[inline]
    pub(crate) fn generated(size: u64, pattern: Option<Pattern>) -> Self {
        Self { source: pattern.map_or(Source::SizeOnly, Source::Pattern), is_whole: true, ..Self::expected_from(size) }
    }

    #[inline]
    pub(crate) fn of(copy: &Stored) -> Self {
        let bytes = copy.content.as_ref().and_then(|content| content.bytes.clone());
        Self { source: bytes.map_or(Source::SizeOnly, Source::Stored), ..Self::generated(copy.size, None) }
    }

    #[inline]
    pub(crate) fn has_bytes(&self) -> bool {
        !matches!(self.source, Source::SizeOnly)
    }

    #[inline]
    pub(crate) fn push(&mut self, chunk: Chunk) {
        if let Some(data) = chunk.data {
            match &mut self.source {
                Source::Pieces(pieces) => pieces.push_back((self.received, data)),
                source => *source = Source::Pieces([(self.received, data)].into()),
            }
        }
        if chunk.len > 0 {
            self.newest = self.received;
        }
        self.received += chunk.len;
        self.last_bit = self.last_bit.max(chunk.last_bit);
        self.is_whole = chunk.is_last;
    }

    /// Up to `most` bytes from `offset`, with the moment at which the last of them is here.
    #[inline]
    pub(crate) fn read(&self, offset: u64, most: u64) -> Chunk {
        let len = self.received.saturating_sub(offset).min(most);
        let data = match &self.source {
            _ if len == 0 => None,
            Source::SizeOnly => None,
            Source::Pattern(pattern) => Some(Bytes::from_static(pattern.slice(offset, len))),
            Source::Stored(bytes) => Some(bytes.slice(offset as usize..(offset + len) as usize)),
            Source::Pieces(pieces) => {
                let (start, piece) = &pieces[pieces.partition_point(|(start, _)| *start <= offset) - 1];
                let skipped = (offset - start) as usize;
                Some(piece.slice(skipped..piece.len().min(skipped + len as usize)))
            }
        };
        let len = data.as_ref().map_or(len, |data| data.len() as u64);
        let is_last = self.is_whole && offset + len >= self.received;
        let last_bit = if offset + len > self.newest || is_last { self.last_bit } else { Time::START };
        Chunk { len, last_bit, data, is_last }
    }

    /// Frees the pieces that end at or before `offset`.
    pub(crate) fn discard_before(&mut self, offset: u64) {
        if let Source::Pieces(pieces) = &mut self.source {
            while pieces.pop_front_if(|(start, piece)| *start + piece.len() as u64 <= offset).is_some() {}
        }
    }

    /// Joins a whole body into one piece, which readers share from then on.
    #[inline]
    pub(crate) fn join(&mut self) -> Option<Bytes> {
        let bytes = match &self.source {
            Source::SizeOnly | Source::Pattern(_) => return None,
            Source::Stored(bytes) => return Some(bytes.clone()),
            Source::Pieces(pieces) if pieces.len() == 1 => pieces[0].1.clone(),
            Source::Pieces(pieces) => {
                let mut bytes = Vec::with_capacity(self.received as usize);
                pieces.iter().for_each(|(_, piece)| bytes.extend_from_slice(piece));
                Bytes::from(bytes)
            }
        };
        self.source = Source::Stored(bytes.clone());
        Some(bytes)
    }
}
