//! Who has served a response that comes out of the program, and why the program has fetched what it did.

use cachetree_core::http::{Forwarded, Visit};
use cachetree_core::{Cause, Head, Obstacle, Outcome, Time};
use cachetree_scenario::VertexId;

use super::{Fetched, Ledger, Passage, Past, Subject, is_error};
use crate::software::marks::Stamp;

impl Ledger {
    /// Writes into `head` who served the request `number`, which the program at `vertex` answers with it.
    pub(in crate::software) fn attribute(
        &self,
        number: u64,
        stamp: Option<Stamp>,
        head: &mut Head,
        vertex: VertexId,
        now: Time,
    ) {
        let Some(passage) = self.passages.get(&number) else { return };
        // A 304 for a stale copy may have no stamp, and still does not come of the error that the copy stands in for.
        // Nor does an error of the program's own come of a good response that broke off.
        let fits =
            |fetched: &&Fetched| is_error(&fetched.head) == is_error(head) || (stamp.is_some() && is_error(head));
        let source = passage.source(stamp).filter(fits);
        let error = passage.fetched.last().filter(|fetched| source.is_none() && is_error(&fetched.head));
        let expires = self.expiry(number);
        let mut visit = Visit { vertex, expires, ..Visit::default() };
        if let Some(Fetched { head: fetched, is_confirmation, .. }) = source {
            (head.served_by, head.outcome, head.hops) = (fetched.served_by, fetched.outcome, fetched.hops);
            let (forwarded, cause, obstacle) = self.explain(passage, fetched, *is_confirmation, now);
            visit = Visit { forwarded: Some(forwarded), cause, obstacle, is_revalidated: *is_confirmation, ..visit };
        } else if stamp.is_none() && self.is_made_up(passage, head) {
            return;
        } else if let Some(error) = error {
            (head.served_by, head.outcome) = (vertex, Outcome::Stale);
            (visit.forwarded, visit.is_stand_in) = (Some(Forwarded::Stale), true);
            visit.cause = Some(Cause::Expired);
            visit.error_status = error.head.http().map(|http| http.status);
        } else {
            (head.served_by, head.outcome) = match stamp {
                Some(stamp) if stamp.number > number => (vertex, Outcome::Collapsed),
                _ if expires + self.rounding <= now => (vertex, Outcome::Stale),
                _ => (vertex, Outcome::Hit),
            };
            let is_banned = passage.wanted.is_cacheable && !head.is_storable;
            visit.obstacle = head.http().and_then(|http| http.obstacle).filter(|_| is_banned);
            visit.is_collapsed = head.outcome == Outcome::Collapsed;
            visit.forwarded = visit.is_collapsed.then_some(Forwarded::Miss);
        }
        if head.http().is_some() {
            let above = source.or(error).map_or(&[][..], |source| source.head.trail());
            head.details_mut().trail = above.iter().copied().chain([visit]).collect();
        }
    }

    /// Why the program has `fetched`, by the response's headers and by its earlier fetches. Its own rules may differ.
    fn explain(
        &self,
        passage: &Passage,
        fetched: &Head,
        is_confirmation: bool,
        now: Time,
    ) -> (Forwarded, Option<Cause>, Option<Obstacle>) {
        let known = self.documents.get(&passage.document);
        let (variants_now, was_kept) = known.map_or((0, false), |known| (known.asked.len(), known.was_kept));
        // No cache stores a 304 itself, which says nothing against the copy that it confirms.
        let concerns_copy = |obstacle: &Obstacle| !(is_confirmation && matches!(obstacle, Obstacle::Status));
        let obstacle = fetched.http().and_then(|http| http.obstacle).filter(|it| !was_kept && concerns_copy(it));
        let has_cookie = matches!(passage.subject, Subject::Client { has_cookie: true, .. });
        let missed = |cause| (Forwarded::Miss, Some(cause), obstacle);
        match passage.past {
            _ if !passage.wanted.is_cacheable => (Forwarded::Method, Some(Cause::Uncacheable), None),
            _ if !fetched.is_storable && !was_kept && (!is_confirmation || obstacle.is_some()) => {
                missed(Cause::Uncacheable)
            }
            Past::Fetched { .. } if is_confirmation => (Forwarded::Stale, Some(Cause::Expired), obstacle),
            _ if is_confirmation => (Forwarded::Stale, None, obstacle),
            Past::Nothing => missed(Cause::First),
            Past::Lost => missed(Cause::Purged),
            Past::Fetched { variants, .. } if variants_now > variants => {
                let varies = fetched.http().is_some_and(|http| !http.vary.is_empty());
                (if varies { Forwarded::VaryMiss } else { Forwarded::Miss }, Some(Cause::First), obstacle)
            }
            Past::Fetched { expires, .. } if expires <= now => missed(Cause::Expired),
            Past::Fetched { .. } if obstacle.is_some() => missed(Cause::Uncacheable),
            Past::Fetched { .. } if has_cookie => (Forwarded::Miss, None, Some(Obstacle::Cookie)),
            Past::Fetched { .. } => (Forwarded::Miss, None, Some(Obstacle::Unseen)),
        }
    }

    /// Whether a response without a stamp, for which nothing was fetched, is the program's own and so no hit.
    fn is_made_up(&self, passage: &Passage, head: &Head) -> bool {
        let Some(http) = head.http() else { return false };
        let has_size = |size| http.is_selected || size == 0 || head.size.is_none_or(|own| own == size);
        let last = self.documents.get(&passage.document).and_then(|known| known.last);
        let may_be_copy = last.is_some_and(|(stamp, _)| head.slice().is_some() || has_size(stamp.size));
        // Some programs leave most headers out of a 304, and some all that they do not know out of any response.
        http.status != 304 && (http.status >= 300 || self.passes_stamps || !may_be_copy)
    }
}

impl Passage {
    /// The fetch of its own that a response with `stamp` came of. A fetch in the background is none.
    fn source(&self, stamp: Option<Stamp>) -> Option<&Fetched> {
        let stamped = self.fetched.iter().find(|fetched| Some(fetched.stamp) == stamp);
        stamped.or_else(|| self.fetched.last().filter(|fetched| fetched.is_confirmation || stamp.is_none()))
    }
}
