use cachetree_core::Ticket;
use cachetree_scenario::{Tree, VertexId};

use super::*;

const HERE: VertexId = VertexId(7);
const DOCUMENT: DocumentKey = DocumentKey(1);
const EXPIRES: Time = Time(100);

fn enter(ledger: &mut Ledger) -> u64 {
    ledger.enter(
        DOCUMENT,
        Wanted { is_cacheable: true, ..Wanted::default() },
        0..u64::MAX,
        Subject::Client { number: 1, has_cookie: false },
    )
}

fn fetch(ledger: &mut Ledger, number: Option<u64>, is_confirmation: bool) -> Stamp {
    let headers = HeaderMap::from_iter(number.map(|number| (NUMBER, number.into())));
    let number = ledger.begin_fetch(DOCUMENT, &headers);
    let head = Head { hops: 3, ..Head::new(0, Some(10), EXPIRES, None) };
    ledger.on_head((DOCUMENT, number), head, Lifetime { expires: EXPIRES, stands_in: None }, is_confirmation)
}

fn served(ledger: &Ledger, number: u64, stamp: Option<Stamp>, now: Time) -> (VertexId, Outcome, u32) {
    let mut head = Head::new(0, Some(10), EXPIRES, None);
    ledger.attribute(number, stamp, &mut head, HERE, now);
    (head.served_by, head.outcome, head.hops)
}

#[test]
fn a_fetch_that_breaks_off_leaves_the_old_copy_as_the_last() {
    let mut ledger = Ledger::default();
    let [first, second, third] = [(); 3].map(|()| enter(&mut ledger));
    let [old, _] = [first, second].map(|number| fetch(&mut ledger, Some(number), false));
    let broken = Completion { ticket: Ticket(0), total: Interval::ZERO, result: Err(Failure::Truncated) };
    ledger.on_end(Some(second), &broken, None);
    assert_eq!(ledger.likely_stamp(third), Some(old));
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
