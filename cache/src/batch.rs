//! Requests that a cache takes all at once.
//!
//! Each is for all of a document that never expires, and has an answer that is known beforehand: the document at the size
//! that the request names. So a cache can store a copy at once, and need not wait for the tier above.

use cachetree_scenario::units::Interval;

use crate::cause::Cause;
use crate::keys::{DocumentKey, Ticket};
use crate::time::Time;

#[derive(Clone, Copy, Debug)]
pub struct Brief {
    pub ticket: Ticket,
    pub document: DocumentKey,
    /// After a hit, the size of the copy.
    pub size: u64,
    pub at: Time,
}

/// What has become of a batch, in its order. Requests are told by their index in it.
#[derive(Debug, Default)]
pub struct Taken {
    pub hits: Vec<u32>,
    pub misses: Vec<(u32, Cause)>,
    /// How long each victim had gone unused.
    pub victims: Vec<Interval>,
    /// The bytes of the copies that were stored.
    pub written_bytes: u64,
}

impl Taken {
    pub(crate) fn clear(&mut self) {
        self.hits.clear();
        self.misses.clear();
        self.victims.clear();
        self.written_bytes = 0;
    }
}
