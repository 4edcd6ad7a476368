//! Requests that a cache takes all at once.
//!
//! Each is for all of a document that never expires, and has an answer that is known beforehand: the document at the size
//! that the request names. So a cache can store a copy at once, and need not wait for the tier above.

use std::ops::RangeInclusive;

use cachetree_scenario::units::Interval;

use crate::cause::Cause;
use crate::history::History;
use crate::keys::{DocumentKey, Ticket};
use crate::time::Time;

#[derive(Clone, Copy, Debug)]
pub struct BareQuery {
    pub ticket: Ticket,
    pub document: DocumentKey,
    /// Read only by a cache that [goes by numbers](crate::Cache::go_by_numbers).
    pub number: u32,
    pub size: u64,
    pub at: Time,
}

/// What a store needs to know of its cache, to take a batch.
#[derive(Clone, Copy)]
pub(crate) struct BatchSetup<'a> {
    /// Of the copies that it keeps.
    pub(crate) sizes: &'a RangeInclusive<u64>,
    /// Only for speed: the note of each miss is loaded while the store goes on.
    pub(crate) history: Option<&'a History>,
}

/// What has become of a batch, in its order.
#[derive(Debug, Default)]
pub struct Taken {
    /// Each with the size of its copy.
    pub hits: Vec<(Ticket, u64)>,
    /// Of the misses. Empty where nobody needs them.
    pub causes: Vec<Cause>,
    /// How long each victim had gone unused.
    pub victims: Vec<Interval>,
    /// The bytes of the copies that were stored.
    pub written_bytes: u64,
}

impl Taken {
    pub(crate) fn clear(&mut self) {
        self.hits.clear();
        self.causes.clear();
        self.victims.clear();
        self.written_bytes = 0;
    }
}
