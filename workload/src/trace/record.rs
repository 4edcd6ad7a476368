//! A request as it is kept between reading and replay.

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
    pub(crate) size: u64,
    pub(crate) document: u32,
    pub(crate) place: PlaceCode,
    pub(crate) is_cacheable: bool,
}
