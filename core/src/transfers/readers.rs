//! A vertex's readers, each listed with the fetch that it reads from. Joining and leaving take constant time.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashMap;
use slab::Slab;

use super::fetch::Fetch;
use super::reader::Reader;
use crate::ids::{FetchId, Flow, PortId, ReaderId};
use crate::request::UNPACED;

#[derive(Debug, Default)]
pub(super) struct Readers {
    seats: Slab<Seat>,
    /// Always has the readers that send credit. The others are sought only after a fault, and are listed from then on.
    by_flow: FxHashMap<(PortId, Flow), ReaderId>,
    lists_all: bool,
}

#[derive(Debug)]
pub(super) struct Seat {
    pub(super) reader: Box<Reader>,
    pub(super) fetch: FetchId,
    /// The reader is waiting for a turn at its port.
    pub(super) is_queued: bool,
    previous: Option<ReaderId>,
    next: Option<ReaderId>,
}

impl Readers {
    pub(super) fn is_empty(&self) -> bool {
        self.seats.is_empty() && self.by_flow.is_empty()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.seats.clear();
        self.by_flow.clear();
        self.lists_all = false;
    }

    #[inline]
    pub(super) fn insert<T>(&mut self, reader: Box<Reader>, id: FetchId, fetch: &mut Fetch<T>) -> ReaderId {
        let new = ReaderId(self.seats.vacant_key() as u32);
        if self.lists_all || reader.request.credit != UNPACED {
            self.by_flow.insert((reader.port(), reader.flow()), new);
        }
        let previous = fetch.readers.map(|(_, last)| last);
        if let Some(previous) = previous {
            self[previous].next = Some(new);
        }
        fetch.readers = Some((fetch.readers.map_or(new, |(first, _)| first), new));
        fetch.reader_count += 1;
        self.seats.insert(Seat { reader, fetch: id, is_queued: false, previous, next: None });
        new
    }

    /// `fetch` is the one that it reads from.
    #[inline]
    pub(super) fn remove<T>(&mut self, id: ReaderId, fetch: &mut Fetch<T>) -> Box<Reader> {
        let Seat { reader, previous, next, .. } = self.seats.remove(id.index());
        if self.lists_all || reader.request.credit != UNPACED {
            self.by_flow.remove(&(reader.port(), reader.flow()));
            self.lists_all &= !self.seats.is_empty();
        }
        let (mut first, mut last) = fetch.readers.unzip();
        match previous {
            Some(previous) => self[previous].next = next,
            None => first = next,
        }
        match next {
            Some(next) => self[next].previous = previous,
            None => last = previous,
        }
        fetch.readers = first.zip(last);
        fetch.reader_count -= 1;
        reader
    }

    pub(super) fn has(&self, id: ReaderId) -> bool {
        self.seats.contains(id.index())
    }

    /// The reader that came after `id` to the same fetch.
    pub(super) fn after(&self, id: ReaderId) -> Option<ReaderId> {
        self[id].next
    }

    pub(super) fn of<T>(&self, fetch: &Fetch<T>) -> impl Iterator<Item = &Reader> {
        let ids = std::iter::successors(fetch.readers.map(|(first, _)| first), |&id| self.after(id));
        ids.map(|id| &*self[id].reader)
    }

    pub(super) fn at_port(&self, port: PortId) -> Vec<ReaderId> {
        self.seats.iter().filter(|(_, seat)| seat.reader.port() == port).map(|(id, _)| ReaderId(id as u32)).collect()
    }

    /// The reader of a flow that sends credit.
    pub(super) fn paced(&self, port: PortId, flow: Flow) -> Option<ReaderId> {
        self.by_flow.get(&(port, flow)).copied()
    }

    /// The reader of any flow.
    pub(super) fn find(&mut self, port: PortId, flow: Flow) -> Option<ReaderId> {
        if !self.lists_all && self.by_flow.len() < self.seats.len() {
            self.lists_all = true;
            let all = self.seats.iter().map(|(id, it)| ((it.reader.port(), it.reader.flow()), ReaderId(id as u32)));
            self.by_flow.extend(all);
        }
        self.paced(port, flow)
    }
}

impl Index<ReaderId> for Readers {
    type Output = Seat;

    fn index(&self, id: ReaderId) -> &Seat {
        &self.seats[id.index()]
    }
}

impl IndexMut<ReaderId> for Readers {
    fn index_mut(&mut self, id: ReaderId) -> &mut Seat {
        &mut self.seats[id.index()]
    }
}
