//! Documents that have one copy for each value of some request headers (RFC 9111, section 4.1).

use rustc_hash::FxHashMap;

use crate::Key;
use crate::message::{Request, Stored};

/// By document: the names in its latest `Vary`, and the keys of the variants held.
#[derive(Debug, Default)]
pub(crate) struct Variants(FxHashMap<Key, (Vec<String>, Vec<Key>)>);

impl Variants {
    /// The key under which a copy for `request` would be held.
    #[inline]
    pub(crate) fn key_for(&self, request: &Request) -> Key {
        let Some(http) = request.http() else { return request.key };
        self.0.get(&http.document).map_or(http.document, |(vary, _)| http.variant(vary))
    }

    pub(crate) fn of(&self, document: Key) -> &[Key] {
        self.0.get(&document).map_or(&[], |(_, keys)| keys)
    }

    #[inline]
    pub(crate) fn add(&mut self, copy: &Stored) {
        let Some(http) = copy.http() else { return };
        if !http.vary.is_empty() || self.0.contains_key(&http.document) {
            let (vary, keys) = self.0.entry(http.document).or_default();
            vary.clone_from(&http.vary);
            if !keys.contains(&copy.key) {
                keys.push(copy.key);
            }
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, copy: &Stored) {
        let Some(http) = copy.http() else { return };
        if let Some((_, keys)) = self.0.get_mut(&http.document) {
            keys.retain(|&key| key != copy.key);
            if keys.is_empty() {
                self.0.remove(&http.document);
            }
        }
    }
}
