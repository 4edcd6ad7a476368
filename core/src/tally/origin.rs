//! The origin's load, by group and cause.

use cachetree_cache::Cause;
use cachetree_scenario::VertexId;
use rustc_hash::FxHashMap;

use crate::counters::OriginLoad;
use crate::pull::Pull;

/// Indexed by a [`Cause`] as a number.
pub type ByCause = [OriginLoad; Cause::ALL.len()];

#[derive(Clone, Debug, Default)]
pub struct OriginTally {
    /// Reaches only as far as the last group that has had a load.
    pub by_group: Vec<ByCause>,
    /// Kept only where it is asked for, since it takes time for each pull and memory for each document.
    pub detail: Option<OriginDetail>,
}

#[derive(Clone, Debug, Default)]
pub struct OriginDetail {
    pub by_document: FxHashMap<u64, DocumentLoad>,
    /// For what another cache had fetched before.
    pub fetched_elsewhere: ByCause,
    /// By a pull's key: the first cache to fetch it, and whether others have.
    fetchers: FxHashMap<u64, (VertexId, bool)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DocumentLoad {
    /// Indexed by a [`Cause`] as a number.
    pub requests: [u32; Cause::ALL.len()],
    pub bytes: u64,
}

impl OriginTally {
    #[inline(always)]
    pub fn record(&mut self, pull: &Pull) {
        let count = u64::from(pull.stands_for);
        let load = OriginLoad { requests: count * u64::from(pull.requests), bytes: count * pull.bytes };
        if let Some(detail) = &mut self.detail {
            detail.record(*pull, load);
        }
        if pull.is_counted {
            let group = usize::from(pull.group);
            if group >= self.by_group.len() {
                self.by_group.resize(group + 1, ByCause::default());
            }
            self.by_group[group][pull.cause as usize] += load;
        }
    }

    /// Over all groups.
    pub fn by_cause(&self) -> ByCause {
        let mut sums = ByCause::default();
        for group in &self.by_group {
            sums.iter_mut().zip(group).for_each(|(sum, &load)| *sum += load);
        }
        sums
    }
}

impl OriginDetail {
    /// It takes a copy, so that the caller need not keep its own in memory.
    fn record(&mut self, pull: Pull, load: OriginLoad) {
        let is_elsewhere = pull.cause != Cause::Uncacheable && self.was_fetched_elsewhere(&pull);
        if !pull.is_counted {
            return;
        }
        if is_elsewhere {
            self.fetched_elsewhere[pull.cause as usize] += load;
        }
        // A document of a sample is listed with its own load.
        let document = self.by_document.entry(pull.document).or_default();
        let requests = &mut document.requests[pull.cause as usize];
        *requests = requests.saturating_add(pull.requests.into());
        document.bytes += pull.bytes;
    }

    fn was_fetched_elsewhere(&mut self, pull: &Pull) -> bool {
        let (first, has_others) = self.fetchers.entry(pull.key).or_insert((pull.asker, false));
        *has_others |= *first != pull.asker;
        // The bytes of the very first fetch may be told after another cache has asked too.
        *has_others && (*first != pull.asker || pull.cause != Cause::First)
    }
}
