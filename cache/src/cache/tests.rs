use std::sync::Arc;

use cachetree_scenario::units::Interval;

use super::*;
use crate::fill::{Abandoned, Fill};
use crate::head::Keepers;
use crate::slice::SliceOf;
use crate::stored::Content;

fn cache(objects: u64, freshness: Freshness) -> Cache {
    let settings = Settings {
        capacity: Capacity::Objects(objects),
        eviction: "lru".to_owned(),
        min_size: 0,
        max_size: u64::MAX,
        min_uses: 1,
        max_idle: None,
        block_size: 1,
        remembered: 0,
        freshness,
        future: None,
    };
    Cache::new(VertexId(1), &settings, "lce", 1, OwnPolicies::default()).unwrap()
}

fn query(document: u64) -> Query {
    Query::new(DocumentKey(document), 10, Mode::Shared)
}

fn start(cache: &mut Cache, query: &mut Query, now: u64) -> Fill {
    let Lookup::Miss(miss) = cache.look_up(query, Time(now)) else { panic!("no miss") };
    cache.start_fill(miss, query, true, Some(FillId(7)), Time(now))
}

/// Fetches a document that expires at 100.
fn fetch(cache: &mut Cache, document: u64, now: u64) -> Vec<Change> {
    let (mut query, mut changes) = (query(document), Vec::new());
    let mut fill = start(cache, &mut query, now);
    let mut head = Head { keepers: Keepers::ALL, ..Head::new(0, Some(10), Time(100), None) };
    cache.on_head(&mut fill, &query, &mut head, Time(now), &mut changes);
    cache.complete(&mut fill, &head, 10, || None, Time(now), &mut changes);
    changes
}

#[test]
fn a_copy_is_a_hit_until_it_expires() {
    let mut cache = cache(1, Freshness::default());
    fetch(&mut cache, 1, 0);
    assert!(matches!(cache.look_up(&mut query(1), Time(99)), Lookup::Hit(_, Outcome::Hit)));
    assert!(matches!(cache.look_up(&mut query(1), Time(100)), Lookup::Miss(_)));
}

#[test]
fn a_newcomer_is_reported_before_its_victim() {
    let mut cache = cache(1, Freshness::default());
    fetch(&mut cache, 1, 5);
    assert!(matches!(
        fetch(&mut cache, 2, 6)[..],
        [
            Change::Stored { document: DocumentKey(2), .. },
            Change::Evicted { document: DocumentKey(1), last_used: Time(5), .. }
        ]
    ));
}

#[test]
fn a_fill_can_be_joined_until_it_ends() {
    let mut cache = cache(1, Freshness::default());
    let mut fill = start(&mut cache, &mut query(1), 0);
    assert!(matches!(cache.look_up(&mut query(1), Time(1)), Lookup::Join(FillId(7), _)));
    assert!(matches!(cache.look_up(&mut Query { mode: Mode::Alone, ..query(1) }, Time(1)), Lookup::Miss(_)));
    cache.abandon(&mut fill, Abandoned::Unfinished);
    assert!(cache.is_idle() && matches!(cache.look_up(&mut query(1), Time(2)), Lookup::Miss(_)));
}

#[test]
fn a_copy_near_its_end_is_served_and_refreshed() {
    let mut cache = cache(1, Freshness { prefetch_below: Interval(20), ..Freshness::default() });
    fetch(&mut cache, 1, 0);
    assert!(matches!(cache.look_up(&mut query(1), Time(79)), Lookup::Hit(..)));
    assert!(matches!(cache.look_up(&mut query(1), Time(80)), Lookup::HitAndRefresh(_, Outcome::Hit, _)));
}

#[test]
fn a_purge_finds_a_documents_slices_without_a_search_of_all_copies() {
    const DOCUMENTS: u64 = 50_000;
    let (mut cache, mut changes) = (cache(2 * DOCUMENTS, Freshness::default()), Vec::new());
    // The first document's slices are evicted.
    for key in 0..2 * DOCUMENTS + 2 {
        let slice = Some(SliceOf { whole: DocumentKey(key / 2), whole_size: Some(20) });
        let content = Some(Arc::new(Content { bytes: None, http: None, slice, name: None }));
        let (expires, last_used) = (Time::NEVER, Time::START);
        let copy = Stored {
            key: VariantKey(!key),
            size: 10,
            version: 0,
            expires,
            lineage: crate::Lineage::NONE,
            last_used,
            stands_for: 1,
            content,
        };
        cache.take_demoted(copy, Time::START, &mut changes);
    }
    assert_eq!(cache.store.slices().keys_of(DocumentKey(0)).count(), 0);
    // With a search for each, this would take billions of steps.
    let began = std::time::Instant::now();
    for document in 1..=DOCUMENTS {
        assert_eq!(cache.store.slices().keys_of(DocumentKey(document)).count(), 2);
        cache.purge(Target::Document(DocumentKey(document)), &mut changes);
        assert_eq!(cache.holdings(Time::START).objects, 2 * (DOCUMENTS - document));
        assert!(began.elapsed().as_secs() < 20, "only {document} purges are done");
    }
}
