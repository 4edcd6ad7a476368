//! What the program may hold and under which URLs, so that a purge reaches all of it.

use std::sync::Arc;

use cachetree_core::http::{HttpRequest, Key};
use cachetree_core::{DocumentKey, Target};

use super::{Covered, Ledger, Passage, Purge};
use crate::software::marks::Stamp;

impl Ledger {
    /// The program has answered the request `number` with `stamp`. Returns whether that copy has outlived a purge.
    pub(in crate::software) fn on_stamp(&mut self, number: u64, stamp: Stamp) -> bool {
        self.passes_stamps = true;
        let Some(&Passage { document, .. }) = self.passages.get(&number) else { return false };
        if let Some(known) = self.documents.get_mut(&document) {
            known.was_kept |= stamp.number < number;
        }
        if stamp.document != document {
            let sources = &mut self.documents.entry(document).or_default().sources;
            sources.extend((!sources.contains(&stamp.document)).then_some(stamp.document));
        }
        self.purges.get(&document).is_some_and(|purge| (stamp.number..number).contains(&purge.number))
    }

    /// From now on, no copy that the program already has is to answer for `document`.
    pub(in crate::software) fn note_purge(&mut self, document: DocumentKey) {
        let number = self.next_number();
        self.purges.insert(document, Purge { number, followed: Vec::new() });
    }

    /// Gives up on the purge of `document`, when it is no use to try again.
    pub(in crate::software) fn forget_purge(&mut self, document: DocumentKey) {
        self.purges.remove(&document);
    }

    /// The URLs that the purge for the request `number` has been followed to, if its own URL was purged and is not `fetched`.
    pub(in crate::software) fn followed_by_purge(
        &mut self,
        number: u64,
        fetched: DocumentKey,
    ) -> Option<&mut Vec<DocumentKey>> {
        let asked = self.passages.get(&number).map(|passage| passage.document).filter(|&asked| asked != fetched)?;
        self.purges.get_mut(&asked).map(|purge| &mut purge.followed)
    }

    /// The program has answered a real client's request, the one numbered `number`, and may keep a copy under `key`.
    pub(in crate::software) fn remember(&mut self, number: u64, key: Key, asked: &Arc<HttpRequest>) {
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
    pub(in crate::software) fn note_url(&mut self, number: u64, fetch: &HttpRequest) {
        if let Some(passage) = self.passages.get_mut(&number).filter(|passage| passage.document.0 != fetch.document) {
            passage.rewritten = Some(Arc::new(fetch.clone()));
        }
    }

    /// The program is about to lose the copies that `target` covers. Returns those.
    pub(in crate::software) fn lose(&mut self, target: Target) -> Vec<Covered> {
        let mut documents: Vec<_> = match target {
            // No scenario with real software has a purge by pattern.
            Target::All | Target::Marked(_) => self.documents.iter().collect(),
            Target::Document(key) => self.documents.get_key_value(&key).into_iter().collect(),
            Target::Tag(tag) => self.documents.iter().filter(|(_, known)| known.tags.contains(&tag)).collect(),
        };
        let sources: Vec<_> = documents.iter().flat_map(|(_, known)| &known.sources).collect();
        documents.extend(sources.into_iter().filter_map(|source| self.documents.get_key_value(source)));
        let mut covered = Vec::new();
        for (&document, known) in documents {
            let real = |(_, it): &(Key, Arc<HttpRequest>)| Covered {
                document: DocumentKey(it.document),
                asked: Some(Arc::clone(it)),
                url: None,
            };
            covered.extend(known.asked.iter().map(real));
            covered.extend(known.asked.is_empty().then(|| Covered { document, asked: None, url: known.url.clone() }));
            self.lost.insert(document);
        }
        covered
    }

    /// The program has lost its copies.
    pub(in crate::software) fn forget_documents(&mut self) {
        self.lost.extend(std::mem::take(&mut self.documents).into_keys());
    }
}
