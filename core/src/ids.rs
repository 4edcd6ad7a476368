//! The numbers by which a vertex names its neighbours, groups and transfers.

/// Counts a vertex's neighbours: its parent, its children from left to right, its clients, its crossings, and then
/// those within its site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PortId(pub u32);

/// Names a group of caches that share their copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroupId(pub u32);

/// Names one of a vertex's fetches, or one of its clients' requests. It is used again once that has ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FetchId(pub u32);

/// Names one of a vertex's readers. It is used again once that has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReaderId(pub(crate) u32);

/// One transfer across one hop, named by the side that asked for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flow {
    pub fetch: FetchId,
    /// Differs each time that a fetch asks, so that what still comes for an earlier flow is dropped.
    pub serial: u32,
}

impl PortId {
    pub const PARENT: Self = Self(0);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl FetchId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl ReaderId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}
