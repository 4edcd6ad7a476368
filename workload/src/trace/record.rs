//! A request as it is kept between reading and replay.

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
#[derive(Clone, Copy, Debug, Default, PartialEq)]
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Record {
    /// In nanoseconds.
    pub(crate) time: i64,
    /// The bytes that the client got.
    pub(crate) size: u64,
    pub(crate) document: u32,
    pub(crate) place: PlaceCode,
    pub(crate) marks: Marks,
}

impl Record {
    #[inline]
    pub(crate) fn wanted(&self) -> Wanted {
        if self.marks.0 & Marks::RANGE != 0 {
            Wanted::Range { start: self.marks.0 >> Marks::FLAG_BITS, length: self.size }
        } else if self.marks.0 & Marks::BODILESS != 0 {
            Wanted::NoBody
        } else {
            Wanted::Whole
        }
    }
}

/// What is rare in a request: some flags, and above them the offset of a range.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Marks(pub(super) u64);

impl Marks {
    const UNCACHEABLE: u64 = 1;
    const LOGGED_HIT: u64 = 2;
    const BODILESS: u64 = 4;
    const RANGE: u64 = 8;
    const FLAG_BITS: u32 = 4;

    pub(super) fn set_uncacheable(&mut self) {
        self.0 |= Self::UNCACHEABLE;
    }

    pub(super) fn set_logged_hit(&mut self) {
        self.0 |= Self::LOGGED_HIT;
    }

    pub(super) fn set_bodiless(&mut self) {
        self.0 |= Self::BODILESS;
    }

    pub(super) fn set_range(&mut self, start: u64) {
        self.0 |= Self::RANGE | start << Self::FLAG_BITS;
    }

    #[inline]
    pub(crate) fn is_cacheable(self) -> bool {
        self.0 & Self::UNCACHEABLE == 0
    }

    /// Whether the cache that wrote the log had a hit.
    #[inline]
    pub(crate) fn is_logged_hit(self) -> bool {
        self.0 & Self::LOGGED_HIT != 0
    }

    #[inline]
    pub(crate) fn is_whole(self) -> bool {
        self.0 & (Self::BODILESS | Self::RANGE) == 0
    }
}
