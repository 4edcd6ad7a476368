//! The schemes that have a model.

/// Which caches store, and which ask each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cooperation {
    /// Every tier stores, and a miss goes to the parent.
    Hierarchical,
    /// Only the leaves store, and all of them are one group.
    Distributed,
    /// Only the leaves store, and a miss goes to the origin.
    EdgeOnly,
    /// Every tier stores, and aligned blocks of this many caches are asked before their parent.
    Hybrid(u32),
}

impl Cooperation {
    pub(crate) fn only_leaves_store(self) -> bool {
        matches!(self, Self::Distributed | Self::EdgeOnly)
    }
}
