//! What a cache has learnt of documents from their HTTP responses: which have `Vary` (RFC 9111, section 4.1), and
//! which cannot be shared.

use cachetree_scenario::units::Interval;
use rustc_hash::FxHashMap;

use crate::http::HttpHead;
use crate::keys::{DocumentKey, VariantKey};
use crate::query::Query;
use crate::recent::Recent;
use crate::stored::Stored;
use crate::time::Time;

/// Documents of which something is remembered without a copy.
const REMEMBERED: usize = 10_000;
/// How long a response that could not be shared keeps requests from waiting for each other. Varnish takes as long.
const UNSHARED_FOR: Interval = Interval::from_secs(120);

#[derive(Debug)]
pub(crate) struct Variants {
    /// By document: the names in its latest `Vary`, and the keys of the variants held.
    held: FxHashMap<DocumentKey, (Vec<String>, Vec<VariantKey>)>,
    /// The names in `Vary`, from the moment that a head shows them. Requests then collapse by variant.
    announced: Recent<DocumentKey, Vec<String>>,
    /// Until when requests go upstream alone.
    unshared: Recent<VariantKey, Time>,
}

impl Default for Variants {
    fn default() -> Self {
        Self { held: FxHashMap::default(), announced: Recent::new(REMEMBERED), unshared: Recent::new(REMEMBERED) }
    }
}

impl Variants {
    /// The key under which a copy for `query` would be held.
    pub(crate) fn key_for(&self, query: &Query) -> VariantKey {
        let vary = self.announced.get(&query.document).or_else(|| Some(&self.held.get(&query.document)?.0));
        match (query.http(), vary) {
            (Some(http), Some(vary)) => VariantKey(http.variant(vary)),
            _ => query.document.sole_variant(),
        }
    }

    /// The variants held, if the document has `Vary`.
    pub(crate) fn of(&self, document: DocumentKey) -> &[VariantKey] {
        self.held.get(&document).map_or(&[], |(_, keys)| keys)
    }

    /// A response that may be stored shows what its document varies by.
    pub(crate) fn learn_vary(&mut self, http: &HttpHead) {
        let document = DocumentKey(http.document);
        if http.vary.is_empty() {
            self.announced.remove(&document);
        } else {
            self.announced.insert(document, http.vary.clone());
        }
    }

    pub(crate) fn is_unshared(&self, key: VariantKey, now: Time) -> bool {
        self.unshared.get(&key).is_some_and(|&until| now < until)
    }

    pub(crate) fn mark_unshared(&mut self, key: VariantKey, now: Time) {
        self.unshared.insert(key, now + UNSHARED_FOR);
    }

    pub(crate) fn mark_shared(&mut self, key: VariantKey) {
        self.unshared.remove(&key);
    }

    pub(crate) fn add(&mut self, copy: &Stored) {
        let Some(http) = copy.http() else { return };
        if !http.vary.is_empty() || self.held.contains_key(&copy.document()) {
            let (vary, keys) = self.held.entry(copy.document()).or_default();
            vary.clone_from(&http.vary);
            if !keys.contains(&copy.key) {
                keys.push(copy.key);
            }
        }
    }

    pub(crate) fn remove(&mut self, copy: &Stored) {
        if let Some((_, keys)) = self.held.get_mut(&copy.document()) {
            keys.retain(|&key| key != copy.key);
            if keys.is_empty() {
                self.held.remove(&copy.document());
            }
        }
    }
}
