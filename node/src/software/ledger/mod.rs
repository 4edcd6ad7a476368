//! Matches what goes into a program with what it fetches, and so tells who served each request.

mod attribution;
mod purges;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use cachetree_core::http::{HttpRequest, Key, document_key};
use cachetree_core::{Completion, DocumentKey, Failure, Head, Outcome, Time};
use cachetree_scenario::units::Interval;
use http::HeaderMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::marks::{NUMBER, Stamp};
use super::terms::Lifetime;
use super::url::Url;

#[derive(Default)]
pub(super) struct Ledger {
    /// How long after its expiry a copy does not yet count as stale.
    rounding: Interval,
    last_number: u64,
    /// A response has come out of the program with its stamp.
    passes_stamps: bool,
    /// A fetch has come out of it with a request's number.
    passes_numbers: bool,
    passages: BTreeMap<u64, Passage>,
    /// A workload's documents, by the key of their URL with its host and without.
    urls: FxHashMap<Key, DocumentKey>,
    /// The documents whose copies the program has lost to a purge or a kill, and has not fetched since.
    lost: FxHashSet<DocumentKey>,
    /// All that the program may have a copy of.
    documents: FxHashMap<DocumentKey, Document>,
    /// The last purge of each URL that has had one of its own.
    purges: FxHashMap<DocumentKey, Purge>,
    /// How many reasons it has to keep requests waiting: its fetches, and a pause.
    excuses: u32,
    /// How many there have been.
    past_excuses: u64,
}

/// The program may file a URL's copy under another, or fetch another in its place. That shows only with the next request.
struct Purge {
    /// In the sequence of requests and stamps.
    number: u64,
    /// The URLs that the program has fetched in its place since, and which have been purged for that.
    followed: Vec<DocumentKey>,
}

/// Whose request goes into the program.
pub(super) enum Subject {
    Client {
        /// As in [`HttpRequest::number`].
        number: u64,
        has_cookie: bool,
    },
    Workload(Url),
}

/// What the program had of a document when a request came, as far as its fetches tell.
#[derive(Clone, Copy)]
enum Past {
    Nothing,
    Lost,
    Fetched { expires: Time, variants: usize },
}

/// A request on its way through the program.
struct Passage {
    document: DocumentKey,
    subject: Subject,
    past: Past,
    wanted: Wanted,
    /// The bytes of the document that the request asks for.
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
    pub(super) treatment: cachetree_scenario::Treatment,
    pub(super) is_cacheable: bool,
    pub(super) is_counted: bool,
}

struct Fetched {
    stamp: Stamp,
    head: Head,
    /// The response was a 304, after which a program may serve its copy with the old stamp.
    is_confirmation: bool,
    /// What was its document's last fetch before it, and is so again if it breaks off.
    displaced: Option<(Stamp, Lifetime)>,
}

#[derive(Default)]
struct Document {
    wanted: Wanted,
    /// The program has served a copy of it, whatever its headers say.
    was_kept: bool,
    /// Only a workload's document has a URL.
    url: Option<Url>,
    /// The stamp and lifetime of the document's last fetch that was no error.
    last: Option<(Stamp, Lifetime)>,
    tags: Vec<u64>,
    /// One real client's request for each copy that may have come of it.
    asked: Vec<(Key, Arc<HttpRequest>)>,
    /// The other URLs whose copies the program has served for it.
    sources: Vec<DocumentKey>,
}

/// A document that a purge covers.
pub(super) struct Covered {
    pub(super) document: DocumentKey,
    /// `None` for a workload's.
    pub(super) asked: Option<Arc<HttpRequest>>,
    pub(super) url: Option<Url>,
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
    pub(super) fn enter(&mut self, document: DocumentKey, wanted: Wanted, bytes: Range<u64>, subject: Subject) -> u64 {
        let (number, known) = (self.next_number(), self.documents.get(&document));
        let past = match known.and_then(|known| Some((known.last?.1.expires, known.asked.len()))) {
            _ if self.lost.contains(&document) => Past::Lost,
            Some((expires, variants)) => Past::Fetched { expires, variants },
            None => Past::Nothing,
        };
        let subject = match subject {
            // The workload says that this one request passes every cache, which the program cannot tell from its URL.
            Subject::Workload(url) if !wanted.is_cacheable && known.is_some() => {
                Subject::Workload(url.made_unique(number))
            }
            other => other,
        };
        if wanted.is_cacheable {
            self.learn(document, wanted, subject.url());
        }
        let passage = Passage {
            document,
            subject,
            past,
            wanted,
            bytes,
            fetched: Vec::new(),
            has_fetch: false,
            rewritten: None,
            failure: None,
            lag: Interval::ZERO,
            missed: None,
        };
        self.passages.insert(number, passage);
        number
    }

    fn learn(&mut self, document: DocumentKey, wanted: Wanted, url: Option<&Url>) {
        let known = self.documents.entry(document).or_default();
        known.wanted = wanted;
        if let Some(url) = url.filter(|_| known.url.is_none()) {
            self.urls.extend([url.host(), None].map(|host| (url_key(host, &url.target), document)));
            known.url = Some(url.clone());
        }
    }

    /// The URL under which the workload's request `number` goes in.
    pub(super) fn url(&self, number: u64) -> Option<&Url> {
        self.passages.get(&number)?.subject.url()
    }

    /// The log's number for the real client's request `number`, and whether that is counted.
    pub(super) fn client(&self, number: u64) -> Option<(u64, bool)> {
        let passage = self.passages.get(&number)?;
        if let Subject::Client { number, .. } = passage.subject {
            Some((number, passage.wanted.is_counted))
        } else {
            None
        }
    }

    /// The workload's document at a URL, which may have lost its host. For an unknown URL, a key that none has.
    pub(super) fn document_at(&self, host: Option<&str>, target: &str) -> DocumentKey {
        let is_asking = |it: &&Passage| !it.has_fetch && it.subject.url().is_some_and(|url| url.target == target);
        let asking = if self.passes_numbers { None } else { self.passages.values().find(is_asking) };
        let known = || [host, None].into_iter().find_map(|host| self.urls.get(&url_key(host, target)).copied());
        asking.map(|passage| passage.document).or_else(known).unwrap_or(DocumentKey(!document_key(target)))
    }

    /// Whether the program asks for `document` of its own accord, as it does to check a parent's health.
    pub(super) fn is_probe(&self, document: DocumentKey, headers: &HeaderMap) -> bool {
        if headers.contains_key(NUMBER) {
            return false;
        }
        // A program that drops the number may also have rewritten the URL, or be refreshing a copy.
        let could_be_for = |it: &Passage| !it.has_fetch && (it.document == document || !self.passes_numbers);
        !self.passages.values().any(could_be_for) && (self.passes_numbers || !self.documents.contains_key(&document))
    }

    pub(super) fn leave(&mut self, number: u64) {
        self.passages.remove(&number);
    }

    /// The program fetches `document`. Returns the number of the request that it does so for, if that is still there.
    pub(super) fn begin_fetch(&mut self, document: DocumentKey, headers: &HeaderMap) -> Option<u64> {
        self.begin_excuse();
        self.passes_numbers |= headers.contains_key(NUMBER);
        let number = match headers.get(NUMBER) {
            Some(number) => number.to_str().ok()?.parse().ok()?,
            None => *self.passages.iter().find(|(_, it)| it.document == document && !it.has_fetch)?.0,
        };
        self.passages.get_mut(&number)?.has_fetch = true;
        Some(number)
    }

    /// What a fetch of `target` for the workload's request `number` is to ask for. `None` if no request has led to it.
    pub(super) fn wanted(
        &mut self,
        (document, number): (DocumentKey, Option<u64>),
        target: &str,
    ) -> Option<(DocumentKey, Url, Wanted)> {
        let Some(passage) = number.and_then(|number| self.passages.get(&number)) else {
            let known = self.documents.get(&document)?;
            return Some((document, known.url.clone()?, known.wanted));
        };
        let (url, mut wanted) = (passage.subject.url()?, passage.wanted);
        if url.target == target || !wanted.is_cacheable {
            return Some((passage.document, url.clone(), wanted));
        }
        // To the caches above, all URLs that the program rewrites to one are one document, of one size.
        let (document, url) = url.rewritten(target);
        wanted.size = self.documents.get(&document).map_or(wanted.size, |known| known.wanted.size);
        self.learn(document, wanted, Some(&url));
        Some((document, url, wanted))
    }

    /// Whether the copy with `stamp` may answer the workload's request `number`. A copy of another URL may, where the
    /// program has rewritten that URL, or where its cache key could well take the two for one.
    pub(super) fn may_answer(&self, number: u64, stamp: Stamp) -> bool {
        let other = self.documents.get(&stamp.document).and_then(|known| known.url.as_ref());
        let is_own = self.passages.get(&number).is_some_and(|it| [stamp.document, stamp.source].contains(&it.document));
        is_own
            || stamp.source != stamp.document
            || self.url(number).zip(other).is_none_or(|(own, it)| own.is_akin_to(it))
    }

    /// A fetch has its `head`, and tells the program this `lifetime`. Returns its stamp.
    pub(super) fn on_head(
        &mut self,
        (document, number): (DocumentKey, Option<u64>),
        head: Head,
        lifetime: Lifetime,
        is_confirmation: bool,
    ) -> Stamp {
        let own_number = self.next_number();
        let passage = number.and_then(|number| self.passages.get_mut(&number));
        // A program that rewrites URLs keeps its copy under the one that it was asked for.
        let asked = passage.as_ref().map_or(document, |passage| passage.document);
        let (version, size) = (head.version, head.size.unwrap_or(0));
        let stamp = Stamp { document: asked, source: document, number: own_number, version, size };
        let is_cacheable = passage.as_ref().is_none_or(|passage| passage.wanted.is_cacheable);
        let may_be_kept = is_cacheable && (head.is_storable || !is_error(&head));
        let mut displaced = None;
        if let Some(known) = self.documents.get_mut(&asked).filter(|_| may_be_kept) {
            displaced = known.last.replace((stamp, lifetime));
            self.lost.remove(&asked);
            let tags = head.http().into_iter().flat_map(|http| &http.tags);
            known.tags.extend(tags.filter(|tag| !known.tags.contains(tag)).collect::<Vec<_>>());
        }
        if let Some(passage) = passage {
            passage.fetched.push(Fetched { stamp, head, is_confirmation, displaced });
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
            Err(failure) => {
                // The program may try another parent.
                (passage.failure, passage.has_fetch) = (Some(failure), false);
                if let Some(Fetched { displaced: Some(displaced), .. }) = passage.fetched.last()
                    && let Some(known) = self.documents.get_mut(&passage.document)
                {
                    known.last = Some(*displaced);
                }
            }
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
        last.map_or(Time::NEVER, |(_, lifetime)| lifetime.expires)
    }

    /// Whether the program's stale copy may now stand in for the error of a fetch, by what it was told.
    pub(super) fn may_stand_in(&self, (document, number): (DocumentKey, Option<u64>)) -> bool {
        let asked = number.and_then(|number| self.passages.get(&number)).map_or(document, |passage| passage.document);
        let until = self.documents.get(&asked).and_then(|known| known.last?.1.stands_in);
        until.is_some_and(|until| Instant::now() < until)
    }

    /// Like `may_stand_in`, for the request `number`, whatever is fetched for it.
    pub(super) fn may_stand_in_for(&self, number: u64) -> bool {
        self.passages.get(&number).is_some_and(|it| it.wanted.is_cacheable && self.may_stand_in((it.document, None)))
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

fn is_error(head: &Head) -> bool {
    head.http().is_some_and(|http| http.is_server_error())
}

fn url_key(host: Option<&str>, target: &str) -> Key {
    document_key(&[host.unwrap_or_default(), target].concat())
}

impl Subject {
    fn url(&self) -> Option<&Url> {
        if let Self::Workload(url) = self { Some(url) } else { None }
    }
}
