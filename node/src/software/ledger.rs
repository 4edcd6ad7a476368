//! Matches what goes into a program with what it fetches, and so tells who served each request.
//!
//! It needs nothing of the program but that it passes two headers on, as proxies do with those that they do not know.
//! A request carries its number, which comes out again with any fetch made for it. Each fetched response carries a
//! stamp, which is stored with the copy and comes out with every use of that.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use cachetree_core::http::{Forwarded, HttpRequest, Key, Visit};
use cachetree_core::{Completion, DocumentKey, Failure, Head, Outcome, Target, Time};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;
use http::{HeaderMap, HeaderName, HeaderValue};
use rustc_hash::FxHashMap;

pub(super) const NUMBER: HeaderName = HeaderName::from_static("cachetree-request");
pub(super) const STAMP: HeaderName = HeaderName::from_static("cachetree-fetch");

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Stamp {
    pub(super) document: DocumentKey,
    /// Requests and stamps are numbered in one sequence.
    number: u64,
    pub(super) version: u64,
    pub(super) size: u64,
}

impl Stamp {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.split('-').map(|digits| u64::from_str_radix(digits, 16).ok());
        let mut next = || numbers.next().flatten();
        Some(Self { document: DocumentKey(next()?), number: next()?, version: next()?, size: next()? })
    }

    /// Takes it off a response.
    pub(super) fn take(headers: &mut HeaderMap) -> Option<Self> {
        Self::parse(headers.remove(STAMP)?.to_str().ok()?)
    }

    pub(super) fn put(self, headers: &mut HeaderMap) {
        let Self { document: DocumentKey(document), number, version, size } = self;
        let text = HeaderValue::try_from(format!("{document:x}-{number:x}-{version:x}-{size:x}"));
        headers.extend(text.ok().map(|text| (STAMP, text)));
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    /// How long after its expiry a copy does not yet count as stale.
    rounding: Interval,
    last_number: u64,
    passages: BTreeMap<u64, Passage>,
    /// All that the program may have a copy of.
    documents: FxHashMap<DocumentKey, Document>,
    /// How many reasons it has to keep requests waiting: its fetches, and a pause.
    excuses: u32,
    /// How many there have been.
    past_excuses: u64,
}

/// A request on its way through the program.
#[derive(Default)]
struct Passage {
    document: DocumentKey,
    wanted: Wanted,
    /// Those of the document that it asks for.
    bytes: Range<u64>,
    /// The heads of the fetches made for it.
    fetched: Vec<Fetched>,
    has_fetch: bool,
    /// A real client's request as the program passed it on, if it changed the URL.
    rewritten: Option<Arc<HttpRequest>>,
    failure: Option<Failure>,
    lag: Interval,
    missed: Option<u64>,
}

/// What the built-in origin must know to answer for a workload's document.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Wanted {
    pub(super) size: u64,
    pub(super) ttl: Option<Interval>,
    pub(super) is_cacheable: bool,
    pub(super) is_counted: bool,
}

struct Fetched {
    stamp: Stamp,
    head: Head,
    /// It was a 304, after which a program may serve its copy with the old stamp.
    is_confirmation: bool,
}

#[derive(Default)]
struct Document {
    wanted: Wanted,
    /// That of its last fetch, and when the program was told that this expires.
    last: Option<(Stamp, Time)>,
    tags: Vec<u64>,
    /// One real client's request for each copy that may have come of it.
    asked: Vec<(Key, Arc<HttpRequest>)>,
}

/// A document that a purge covers.
pub(super) struct Covered {
    pub(super) document: DocumentKey,
    /// `None` for a workload's.
    pub(super) asked: Option<Arc<HttpRequest>>,
}

impl Ledger {
    pub(super) fn new(rounding: Interval) -> Self {
        Self { rounding, ..Self::default() }
    }

    fn next_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }

    /// A request goes in. Returns its number.
    pub(super) fn enter(&mut self, document: DocumentKey, wanted: Wanted, bytes: Range<u64>) -> u64 {
        if wanted.is_cacheable {
            self.documents.entry(document).or_default().wanted = wanted;
        }
        let number = self.next_number();
        self.passages.insert(number, Passage { document, wanted, bytes, ..Passage::default() });
        number
    }

    pub(super) fn leave(&mut self, number: u64) {
        self.passages.remove(&number);
    }

    /// The program fetches `document`. Returns the number of the request that it does so for, if that is still there.
    pub(super) fn begin_fetch(&mut self, document: DocumentKey, headers: &HeaderMap) -> Option<u64> {
        self.begin_excuse();
        let number = match headers.get(NUMBER) {
            Some(number) => number.to_str().ok()?.parse().ok()?,
            None => *self.passages.iter().find(|(_, it)| it.document == document && !it.has_fetch)?.0,
        };
        self.passages.get_mut(&number)?.has_fetch = true;
        Some(number)
    }

    /// What a fetch of `document` for the request `number` is to ask for. `None` if no request has named it.
    pub(super) fn wanted(&self, document: DocumentKey, number: Option<u64>) -> Option<Wanted> {
        let passage = number.and_then(|number| self.passages.get(&number));
        passage.map(|passage| passage.wanted).or_else(|| Some(self.documents.get(&document)?.wanted))
    }

    /// A fetch has its `head`, and tells the program that its copy `expires` then. Returns its stamp.
    pub(super) fn on_head(
        &mut self,
        (document, number): (DocumentKey, Option<u64>),
        head: Head,
        expires: Time,
        is_confirmation: bool,
    ) -> Stamp {
        let own_number = self.next_number();
        let passage = number.and_then(|number| self.passages.get_mut(&number));
        // A program that rewrites URLs keeps its copy under the one that it was asked for.
        let asked = passage.as_ref().map_or(document, |passage| passage.document);
        let stamp = Stamp { document: asked, number: own_number, version: head.version, size: head.size.unwrap_or(0) };
        let is_cacheable = passage.as_ref().is_none_or(|passage| passage.wanted.is_cacheable);
        if let Some(known) = self.documents.get_mut(&asked).filter(|_| is_cacheable) {
            known.last = Some((stamp, expires));
            let tags = head.http().into_iter().flat_map(|http| &http.tags);
            known.tags.extend(tags.filter(|tag| !known.tags.contains(tag)).collect::<Vec<_>>());
        }
        if let Some(passage) = passage {
            passage.fetched.push(Fetched { stamp, head, is_confirmation });
        }
        stamp
    }

    /// A fetch for the request `number` has ended. `start` is its offset, if it was for a part.
    pub(super) fn on_end(&mut self, number: Option<u64>, completion: &Completion, start: Option<u64>) {
        let Some(passage) = number.and_then(|number| self.passages.get_mut(&number)) else { return };
        match completion.result {
            Ok(served) => {
                passage.lag = passage.lag.max(served.lag);
                if served.outcome == Outcome::Miss && served.size > 0 && (start.is_some() || served.hit_bytes > 0) {
                    let (start, asked) = (start.unwrap_or(0), &passage.bytes);
                    let taken = asked.end.min(start.saturating_add(served.size)).saturating_sub(asked.start.max(start));
                    *passage.missed.get_or_insert(0) += taken.min(served.size - served.hit_bytes);
                }
            }
            Err(failure) => passage.failure = Some(failure),
        }
    }

    /// Why a fetch for the request `number` failed, if one did.
    pub(super) fn failure(&self, number: u64) -> Option<Failure> {
        self.passages.get(&number)?.failure
    }

    pub(super) fn lag_and_missed(&self, number: u64) -> (Interval, Option<u64>) {
        self.passages.get(&number).map(|passage| (passage.lag, passage.missed)).unwrap_or_default()
    }

    /// The best guess at the stamp of a response that has lost its own.
    pub(super) fn likely_stamp(&self, number: u64) -> Option<Stamp> {
        let passage = self.passages.get(&number)?;
        passage.fetched.last().map(|it| it.stamp).or_else(|| Some(self.documents.get(&passage.document)?.last?.0))
    }

    /// When the copy for the request `number` expires, by what the program was told.
    pub(super) fn expiry(&self, number: u64) -> Time {
        let last = self.passages.get(&number).and_then(|passage| self.documents.get(&passage.document)?.last);
        last.map_or(Time::NEVER, |(_, expires)| expires)
    }

    /// Writes into `head` who served the request `number`, which the program at `vertex` answers with it.
    pub(super) fn attribute(&self, number: u64, stamp: Option<Stamp>, head: &mut Head, vertex: VertexId, now: Time) {
        let Some(passage) = self.passages.get(&number) else { return };
        let source = passage.source(stamp);
        let expires = self.expiry(number);
        let mut visit = Visit { vertex, expires, ..Visit::default() };
        if let Some(Fetched { head: fetched, is_confirmation, .. }) = source {
            (head.served_by, head.outcome, head.hops) = (fetched.served_by, fetched.outcome, fetched.hops);
            let is_safe = passage.wanted.is_cacheable;
            let reason = if *is_confirmation { Forwarded::Stale } else { Forwarded::Miss };
            (visit.forwarded, visit.is_revalidated) =
                (Some(if is_safe { reason } else { Forwarded::Method }), *is_confirmation);
        } else if stamp.is_none() && head.http().is_some_and(|http| http.status >= 300 && http.status != 304) {
            // An error or a redirect of the program's own is no hit.
            return;
        } else {
            (head.served_by, head.outcome) = match stamp {
                Some(stamp) if stamp.number > number => (vertex, Outcome::Collapsed),
                _ if expires + self.rounding <= now => (vertex, Outcome::Stale),
                _ => (vertex, Outcome::Hit),
            };
            visit.is_collapsed = head.outcome == Outcome::Collapsed;
            visit.forwarded = visit.is_collapsed.then_some(Forwarded::Miss);
        }
        if head.http().is_some() {
            let above = source.map_or(&[][..], |source| source.head.trail());
            head.details_mut().trail = above.iter().copied().chain([visit]).collect();
        }
    }

    /// The program has answered a real client's request, the one numbered `number`, and may keep a copy under `key`.
    pub(super) fn remember(&mut self, number: u64, key: Key, asked: &Arc<HttpRequest>) {
        let Some(passage) = self.passages.get(&number) else { return };
        let mut requests = vec![(key, Arc::clone(asked))];
        // The copy may be under either URL, and a purge of either must reach it.
        if let Some(HttpRequest { document, target, .. }) = passage.rewritten.as_deref() {
            let request = HttpRequest { document: *document, target: target.clone(), ..HttpRequest::clone(asked) };
            requests.push((key ^ document, Arc::new(request)));
        }
        for (_, named) in &requests {
            let known = &mut self.documents.entry(DocumentKey(named.document)).or_default().asked;
            let is_new = |(key, _): &&(Key, _)| known.iter().all(|(other, _)| other != key);
            known.extend(requests.iter().filter(is_new).cloned().collect::<Vec<_>>());
        }
    }

    /// The program has passed the real client's request `number` on as `fetch`.
    pub(super) fn note_url(&mut self, number: Option<u64>, fetch: &HttpRequest) {
        let passage = number.and_then(|number| self.passages.get_mut(&number));
        if let Some(passage) = passage.filter(|passage| passage.document.0 != fetch.document) {
            passage.rewritten = Some(Arc::new(fetch.clone()));
        }
    }

    pub(super) fn covered_by(&self, target: Target) -> Vec<Covered> {
        let documents: Vec<_> = match target {
            Target::All => self.documents.iter().collect(),
            Target::Document(key) => self.documents.get_key_value(&key).into_iter().collect(),
            Target::Tag(tag) => self.documents.iter().filter(|(_, known)| known.tags.contains(&tag)).collect(),
        };
        let mut covered = Vec::new();
        for (&document, known) in documents {
            let real = |(_, it): &(Key, Arc<HttpRequest>)| Covered {
                document: DocumentKey(it.document),
                asked: Some(Arc::clone(it)),
            };
            covered.extend(known.asked.iter().map(real));
            covered.extend(known.asked.is_empty().then_some(Covered { document, asked: None }));
        }
        covered
    }

    /// The program has lost its copies.
    pub(super) fn forget_documents(&mut self) {
        self.documents = FxHashMap::default();
    }

    pub(super) fn begin_excuse(&mut self) {
        self.excuses += 1;
    }

    pub(super) fn end_excuse(&mut self) {
        (self.excuses, self.past_excuses) = (self.excuses - 1, self.past_excuses + 1);
    }

    /// Names the present time without excuses, if it is one.
    pub(super) fn idle_spell(&self) -> Option<u64> {
        (self.excuses == 0).then_some(self.past_excuses)
    }
}

impl Passage {
    /// The fetch of its own that a response with `stamp` came of. A fetch in the background is none.
    fn source(&self, stamp: Option<Stamp>) -> Option<&Fetched> {
        let stamped = self.fetched.iter().find(|fetched| Some(fetched.stamp) == stamp);
        stamped.or_else(|| self.fetched.last().filter(|fetched| fetched.is_confirmation || stamp.is_none()))
    }
}

#[cfg(test)]
mod tests {
    use cachetree_scenario::Tree;

    use super::*;

    const HERE: VertexId = VertexId(7);
    const DOCUMENT: DocumentKey = DocumentKey(1);
    const EXPIRES: Time = Time(100);

    fn enter(ledger: &mut Ledger) -> u64 {
        ledger.enter(DOCUMENT, Wanted { is_cacheable: true, ..Wanted::default() }, 0..u64::MAX)
    }

    fn fetch(ledger: &mut Ledger, number: Option<u64>, is_confirmation: bool) -> Stamp {
        let headers = HeaderMap::from_iter(number.map(|number| (NUMBER, number.into())));
        let number = ledger.begin_fetch(DOCUMENT, &headers);
        let head = Head { hops: 3, ..Head::new(0, Some(10), EXPIRES, None) };
        ledger.on_head((DOCUMENT, number), head, EXPIRES, is_confirmation)
    }

    fn served(ledger: &Ledger, number: u64, stamp: Option<Stamp>, now: Time) -> (VertexId, Outcome, u32) {
        let mut head = Head::new(0, Some(10), EXPIRES, None);
        ledger.attribute(number, stamp, &mut head, HERE, now);
        (head.served_by, head.outcome, head.hops)
    }

    #[test]
    fn one_stamp_tells_a_miss_from_a_collapsed_request_a_hit_and_a_stale_hit() {
        let mut ledger = Ledger::default();
        let [first, second] = [enter(&mut ledger), enter(&mut ledger)];
        let stamp = Some(fetch(&mut ledger, Some(second), false));
        let third = enter(&mut ledger);
        assert_eq!(served(&ledger, second, stamp, Time(1)), (Tree::ORIGIN, Outcome::Miss, 3));
        assert_eq!(served(&ledger, first, stamp, Time(1)), (HERE, Outcome::Collapsed, 0));
        assert_eq!(served(&ledger, third, stamp, Time(99)), (HERE, Outcome::Hit, 0));
        assert_eq!(served(&ledger, third, stamp, EXPIRES), (HERE, Outcome::Stale, 0));
    }

    #[test]
    fn an_old_stamp_is_a_miss_only_after_a_304() {
        let mut ledger = Ledger::default();
        let first = enter(&mut ledger);
        let old = Some(fetch(&mut ledger, Some(first), false));
        let [refreshing, revalidating] = [enter(&mut ledger), enter(&mut ledger)];
        fetch(&mut ledger, Some(refreshing), false);
        fetch(&mut ledger, Some(revalidating), true);
        assert_eq!(served(&ledger, refreshing, old, Time(1)).0, HERE);
        assert_eq!(served(&ledger, revalidating, old, Time(1)).0, Tree::ORIGIN);
    }

    #[test]
    fn a_program_that_drops_both_headers_is_followed_by_its_documents() {
        let mut ledger = Ledger::default();
        let [first, second] = [enter(&mut ledger), enter(&mut ledger)];
        let stamp = fetch(&mut ledger, None, false);
        assert_eq!([first, second].map(|it| served(&ledger, it, None, Time(1)).0), [Tree::ORIGIN, HERE]);
        assert_eq!(ledger.likely_stamp(second), Some(stamp));
    }
}
