//! The misses of one LRU cache on a trace.
//!
//! Stack distances would give every capacity at once, but only if no document were too large to store and no size
//! ever changed. Real logs have both.

use crate::Error;
use crate::trace::Trace;

/// A place in a circular list, whose last index is the head.
#[derive(Clone, Copy)]
struct Link {
    newer: u32,
    older: u32,
    size: u64,
}

const ABSENT: Link = Link { newer: u32::MAX, older: u32::MAX, size: 0 };

/// The requests that miss, and their bytes.
pub(super) fn misses(trace: &Trace, capacity: u64) -> Result<(u64, u128), Error> {
    let head = trace.names.len() as u32;
    let mut links = vec![ABSENT; head as usize];
    links.push(Link { newer: head, older: head, size: 0 });
    let (mut misses, mut missed_bytes, mut free) = (0, 0, capacity);
    let mut records = trace.spool.records();
    for record in &mut records {
        let mut size = record.size();
        if record.is_cacheable() && links[record.document as usize].newer != ABSENT.newer {
            size = unlink(&mut links, record.document);
        } else {
            (misses, missed_bytes) = (misses + 1, missed_bytes + u128::from(size));
            if size > capacity || !record.is_cacheable() {
                continue;
            }
            while free < size {
                let oldest = links[head as usize].newer;
                free += unlink(&mut links, oldest);
            }
            free -= size;
        }
        let newest = std::mem::replace(&mut links[head as usize].older, record.document);
        links[newest as usize].newer = record.document;
        links[record.document as usize] = Link { newer: head, older: newest, size };
    }
    records.finish().map(|()| (misses, missed_bytes))
}

/// Takes `document` out of the list, and gives its size.
fn unlink(links: &mut [Link], document: u32) -> u64 {
    let Link { newer, older, size } = std::mem::replace(&mut links[document as usize], ABSENT);
    links[newer as usize].older = older;
    links[older as usize].newer = newer;
    size
}
