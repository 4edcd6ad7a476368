//! A request in 24 bytes.

/// Where a request came from. Each number has 30 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    Unknown,
    /// A hash of the client's name.
    Client(u32),
    /// A node, file or location, by its number among the trace's labels.
    Label(u32),
}

impl Place {
    pub(super) const BITS: u32 = 30;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Record {
    /// In nanoseconds.
    pub(crate) time: i64,
    /// Twice the size, plus one if the request is cacheable.
    size: u64,
    pub(crate) document: u32,
    place: u32,
}

impl Record {
    pub(super) const LENGTH: usize = 24;

    #[inline]
    pub(super) fn new(time: i64, document: u32, size: u64, is_cacheable: bool, place: Place) -> Self {
        let place = match place {
            Place::Unknown => 0,
            Place::Client(hash) => hash << 2 | 1,
            Place::Label(number) => number << 2 | 2,
        };
        Self { time, size: size << 1 | u64::from(is_cacheable), document, place }
    }

    pub(crate) fn size(&self) -> u64 {
        self.size >> 1
    }

    pub(crate) fn is_cacheable(&self) -> bool {
        self.size & 1 == 1
    }

    pub(crate) fn place(&self) -> Place {
        match self.place & 3 {
            0 => Place::Unknown,
            1 => Place::Client(self.place >> 2),
            _ => Place::Label(self.place >> 2),
        }
    }

    #[inline]
    pub(super) fn encode(&self) -> [u8; Self::LENGTH] {
        let mut bytes = [0; Self::LENGTH];
        bytes[..8].copy_from_slice(&self.time.to_le_bytes());
        bytes[8..16].copy_from_slice(&self.size.to_le_bytes());
        bytes[16..20].copy_from_slice(&self.document.to_le_bytes());
        bytes[20..].copy_from_slice(&self.place.to_le_bytes());
        bytes
    }

    #[inline]
    pub(super) fn decode(bytes: &[u8; Self::LENGTH]) -> Self {
        Self {
            time: i64::from_le_bytes(std::array::from_fn(|at| bytes[at])),
            size: u64::from_le_bytes(std::array::from_fn(|at| bytes[8 + at])),
            document: u32::from_le_bytes(std::array::from_fn(|at| bytes[16 + at])),
            place: u32::from_le_bytes(std::array::from_fn(|at| bytes[20 + at])),
        }
    }
}
