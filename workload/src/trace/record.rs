//! A request as it is kept between reading and replay.

use bytemuck::{Pod, Zeroable};

use super::text::cache_status::Outcome;
use crate::request::Wanted;

/// Where a request came from. Each number has 30 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    Unknown,
    /// A hash of the client's name.
    Client(u32),
    /// A node, file or location, by its number among the trace's labels.
    Label(u32),
}

/// A [`Place`] as one number, with its kind in the top two bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct PlaceCode(pub(super) u32);

impl Place {
    pub(super) const BITS: u32 = 30;

    #[inline]
    pub(super) fn code(self) -> PlaceCode {
        PlaceCode(match self {
            Self::Unknown => 0,
            Self::Client(hash) => 1 << Self::BITS | hash,
            Self::Label(number) => 2 << Self::BITS | number,
        })
    }
}

impl PlaceCode {
    #[inline]
    pub(crate) fn get(self) -> Place {
        let number = self.0 % (1 << Place::BITS);
        match self.0 >> Place::BITS {
            0 => Place::Unknown,
            1 => Place::Client(number),
            _ => Place::Label(number),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Record {
    /// In nanoseconds.
    pub(crate) time: i64,
    /// The bytes that the client got.
    pub(crate) size: u64,
    /// The other bytes of the document.
    pub(crate) rest: u64,
    pub(crate) document: u32,
    pub(crate) place: PlaceCode,
    pub(crate) marks: Marks,
    /// A bit for each of the scenario's `where`s that its line meets.
    pub(super) conditions: u64,
    /// Until its start is settled: the microseconds by which that lies before `time`, and the number of its file.
    /// A survey keeps both.
    pub(super) took_us: u32,
    pub(super) file: u32,
}

impl Record {
    #[inline]
    pub(crate) fn wanted(&self) -> Wanted {
        if self.marks.has(Marks::RANGE) {
            Wanted::Range { start: self.marks.0 >> Marks::START_SHIFT, length: self.size }
        } else if self.marks.has(Marks::BODILESS) {
            Wanted::NoBody
        } else {
            Wanted::Whole
        }
    }

    #[inline]
    pub(crate) fn document_size(&self) -> u64 {
        self.size + self.rest
    }
}

/// What is rare in a request, or the same in most. From the lowest bit up: the logged outcome, some flags, the HTTP
/// status, and the offset of a range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Marks(pub(super) u64);

impl Marks {
    const OUTCOME: u64 = 0b111;
    pub(super) const UNCACHEABLE: Self = Self(1 << 3);
    pub(super) const BODILESS: Self = Self(1 << 4);
    const RANGE: Self = Self(1 << 5);
    /// The line states the document's size, which otherwise is only taken from the bytes that were sent.
    pub(super) const EXACT: Self = Self(1 << 6);
    /// The line says nothing of the size.
    pub(super) const UNSIZED: Self = Self(1 << 7);
    /// The stamp only says in which second it was.
    pub(super) const WHOLE_SECOND: Self = Self(1 << 8);
    /// The stamp is the request's start, however long it took.
    pub(super) const STARTED: Self = Self(1 << 9);
    const STATUS_SHIFT: u32 = 10;
    /// Statuses are below this.
    pub(super) const STATUSES: usize = 1 << 10;
    const START_SHIFT: u32 = 20;

    #[inline]
    pub(super) fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    #[inline]
    pub(super) fn set(&mut self, flag: Self) {
        self.0 |= flag.0;
    }

    pub(super) fn set_range(&mut self, start: u64) {
        self.0 |= Self::RANGE.0 | start << Self::START_SHIFT;
    }

    pub(super) fn set_status(&mut self, status: u16) {
        self.0 |= u64::from(status) << Self::STATUS_SHIFT;
    }

    pub(super) fn set_outcome(&mut self, outcome: Outcome) {
        self.0 |= outcome as u64 + 1;
    }

    /// 0 if the log has none.
    #[inline]
    pub(crate) fn status(self) -> u16 {
        ((self.0 >> Self::STATUS_SHIFT) % Self::STATUSES as u64) as u16
    }

    /// What the cache that wrote the log did.
    #[inline]
    pub(crate) fn outcome(self) -> Option<Outcome> {
        Outcome::ALL.get(((self.0 & Self::OUTCOME) as usize).wrapping_sub(1)).copied()
    }

    #[inline]
    pub(crate) fn is_cacheable(self) -> bool {
        !self.has(Self::UNCACHEABLE)
    }

    #[inline]
    pub(crate) fn is_whole(self) -> bool {
        !self.has(Self::BODILESS) && !self.has(Self::RANGE)
    }
}
