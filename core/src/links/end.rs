//! One end of a hop, apart from time: whether the hop is whole, and what has left by it.

use crate::counters::{Lane, Report, Traffic};

/// What a request or a response head is taken to weigh, before any real header fields.
pub(crate) const HEADER_BYTES: u64 = 200;

#[derive(Debug)]
pub(crate) struct End {
    epoch: u32,
    is_cut: bool,
    lane: Lane,
    pub(crate) traffic: Traffic,
}

impl End {
    pub(crate) fn new(lane: Lane) -> Self {
        Self { epoch: 0, is_cut: false, lane, traffic: Traffic::default() }
    }

    /// Moves what has left since the last report into `report`.
    pub(crate) fn report(&mut self, report: &mut Report) {
        if self.traffic != Traffic::default() {
            report.lanes.push((self.lane, std::mem::take(&mut self.traffic)));
        }
    }

    pub(crate) fn epoch(&self) -> u32 {
        self.epoch
    }

    /// Whether the hop stays within its site.
    pub(crate) fn is_inner(&self) -> bool {
        matches!(self.lane, Lane::Inner)
    }

    pub(crate) fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Moves to `epoch`, unless the hop is there or beyond already. Returns whether it moved.
    pub(crate) fn advance(&mut self, epoch: u32, is_cut: bool) -> bool {
        let is_later = epoch > self.epoch;
        if is_later {
            (self.epoch, self.is_cut) = (epoch, is_cut);
        }
        is_later
    }
}
