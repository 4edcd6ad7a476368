//! Fetches, their readers, flow control and resumption. Transfers know nothing of policies or routes.
//!
//! Each request that arrives at a vertex becomes a [`Reader`]. One that cannot be satisfied at once reads from a
//! [`Fetch`], which holds a body and, until that is whole, a request of its own to a neighbour.

mod body;
mod credit;
mod fetch;
mod packets;
mod reader;
mod readers;
mod senders;
mod sending;
#[cfg(test)]
mod tests;
mod uploads;

use std::ops::{Index, IndexMut};

use cachetree_scenario::units::Interval;
use slab::Slab;

pub(crate) use self::body::Body;
use self::credit::with_headroom;
use self::fetch::Inflow;
pub(crate) use self::fetch::{Fetch, Retention, Source};
pub(crate) use self::packets::Sequel;
pub(crate) use self::reader::Reader;
use self::reader::{Carrier, hop_of};
use self::readers::Readers;
use self::senders::Senders;
use crate::connections::{Connection, IdleConnections};
use crate::context::Context;
use crate::counters::CacheCounters;
use crate::ids::{FetchId, Flow, PortId, ReaderId};
use crate::links::Ports;
use crate::log::LogEntry;
use crate::message::Message;
use crate::pull::Pull;
use crate::request::{Request, UNPACED};

/// All transfers of one vertex. `T` is what their owner keeps with each fetch.
#[derive(Debug, Default)]
pub(crate) struct Transfers<T> {
    fetches: Slab<Fetch<T>>,
    readers: Readers,
    pool: IdleConnections<Connection>,
    senders: Senders,
    /// The last one given to a flow.
    serial: u32,
    /// What the readers that have ended were sent.
    counters: CacheCounters,
    /// At the origin: those that the owner has yet to pass on.
    pub(crate) pulls: Vec<Pull>,
    /// The log entries of the ended readers that were real clients', for the owner to take.
    pub(crate) log: Vec<LogEntry>,
}

impl<T: Default> Transfers<T> {
    pub(crate) fn is_idle(&self) -> bool {
        self.fetches.is_empty() && self.readers.is_empty() && self.senders.is_empty()
    }

    pub(crate) fn take_counters(&mut self) -> CacheCounters {
        std::mem::take(&mut self.counters)
    }

    /// Forgets every transfer and connection without a word to anyone.
    pub(crate) fn clear(&mut self) {
        self.fetches.clear();
        self.readers.clear();
        self.pool = IdleConnections::default();
        self.senders = Senders::default();
    }

    /// If nothing is open, lets ids count from zero again. Fetches ask again in the order of their ids after a fault,
    /// and that order then does not depend on transfers long past.
    #[inline(always)]
    pub(crate) fn restart_ids(&mut self) {
        if self.fetches.is_empty() {
            self.fetches.clear();
            self.readers.clear();
        }
    }

    /// The id that the next fetch will get.
    pub(crate) fn next_id(&self) -> FetchId {
        FetchId(self.fetches.vacant_key() as u32)
    }

    /// Opens a fetch that has yet to [ask](Self::ask).
    #[inline]
    pub(crate) fn open(&mut self, request: Box<Request>, purpose: T, retention: Retention) -> FetchId {
        let body = Body::expected_from(request.offset());
        FetchId(self.fetches.insert(Fetch::new(request, purpose, body, retention)) as u32)
    }

    /// The fetch whose present request `flow` is, unless that was given up.
    #[inline]
    pub(crate) fn find(&self, flow: Flow) -> Option<FetchId> {
        self.fetches.get(flow.fetch.index()).is_some_and(|fetch| fetch.serial == flow.serial).then_some(flow.fetch)
    }

    pub(crate) fn flow(&self, id: FetchId) -> Flow {
        Flow { fetch: id, serial: self[id].serial }
    }

    /// The present flows of the fetches that `is_wanted` picks.
    pub(crate) fn flows(&self, is_wanted: impl Fn(&Fetch<T>) -> bool) -> Vec<Flow> {
        let picked = self.fetches.iter().filter(|(_, fetch)| is_wanted(fetch));
        picked.map(|(id, _)| self.flow(FetchId(id as u32))).collect()
    }

    /// Starts a new flow for a fetch, which has no source until it asks. What still comes for the last one is dropped.
    #[inline]
    pub(crate) fn renew(&mut self, id: FetchId) -> Flow {
        // Zero is for fetches that never ask.
        self.serial = self.serial.wrapping_add(1).max(1);
        let fetch = &mut self.fetches[id.index()];
        (fetch.serial, fetch.source, fetch.inflow) = (self.serial, Source::Undecided, Inflow::Direct);
        Flow { fetch: id, serial: self.serial }
    }

    /// Sends a fetch's request by `port`, for what it still lacks. If that hop is cut, the fetch is stalled.
    #[inline]
    pub(crate) fn ask(&mut self, id: FetchId, port: PortId, ports: &mut Ports, cx: &mut Context) -> Source {
        let flow = self.renew(id);
        let (fetch, link) = (&mut self.fetches[id.index()], &mut ports[port]);
        if let Some(head) = &fetch.head {
            fetch.request.query.details_mut().resume = Some(head.resume_at(fetch.body.received()));
        }
        if fetch.request.credit != UNPACED {
            fetch.request.credit = fetch.request.credit.max(with_headroom(fetch.best_credit, &fetch.request, link));
        }
        fetch.last_news = cx.now();
        fetch.source = match link.end.is_cut() {
            true => Source::Stalled(port),
            false => Source::Asked(port, link.send_request(flow, cx.spares.copy_of(&fetch.request), cx)),
        };
        fetch.source
    }

    /// Like [`Self::ask`], with a `request` for the next part of the body and not for the rest of it.
    pub(crate) fn ask_for(
        &mut self,
        id: FetchId,
        request: Box<Request>,
        port: PortId,
        ports: &mut Ports,
        cx: &mut Context,
    ) {
        let flow = self.renew(id);
        self[id].request = request.clone();
        self[id].source = Source::Asked(port, ports[port].send_request(flow, request, cx));
    }

    /// Tells a fetch's reader that the origin sends `bytes` of its response.
    pub(crate) fn tell_missed(&mut self, id: FetchId, bytes: u64, ports: &mut Ports, cx: &mut Context) {
        if let Some(reader) = self.readers.of(&self.fetches[id.index()]).next() {
            reader.tell(Message::Missed(reader.flow(), bytes), &mut ports[reader.port()], cx);
        }
    }

    /// Ends a reader's connection here. Returns how much later its request counts as arrived, or `None` if that is
    /// when a handshake of real packets ends. The caller then holds the reader, and [runs its sender](Self::run_sender).
    #[inline]
    pub(crate) fn accept(&mut self, reader: &mut Reader, ports: &Ports, cx: &Context) -> Option<Interval> {
        let Some(tcp) = cx.rules().tcp else { return Some(reader.request.way.handshake_left()) };
        let (port, request) = (&ports[reader.port()], &reader.request);
        let seed = port.seed(request.query.ticket, cx.rules());
        if request.way.is_buffered {
            let wait = self.senders.accept((reader.port(), reader.flow()), request, tcp, seed, cx.now());
            reader.uncounted_is_new = request.is_counted.then_some(wait.is_none());
            reader.carrier = Carrier::Packets;
            return wait;
        }
        let accepted = self.pool.accept(&request.way, hop_of(port), tcp, seed, cx.now());
        reader.uncounted_is_new = request.is_counted.then_some(accepted.is_new);
        reader.carrier = Carrier::Window(accepted.connection);
        Some(accepted.wait)
    }

    /// Counts a reader's connection once its request has arrived. One that is given up in its handshake never does.
    #[inline]
    pub(crate) fn count_connection(&mut self, reader: &mut Reader) {
        match reader.uncounted_is_new.take() {
            Some(true) => self.counters.connections_opened += 1,
            Some(false) => self.counters.connections_reused += 1,
            None => {}
        }
    }

    /// Ends a reader's transfer with `message`, and without the rest of its body.
    pub(crate) fn end_with(&mut self, mut reader: Box<Reader>, message: Message, ports: &mut Ports, cx: &mut Context) {
        // After any other message, the request is made again.
        if let (Some(mut entry), &Message::Abort(_, failure)) = (reader.log_entry.take(), &message) {
            entry.on_failure(failure);
            self.log.push(*entry);
        }
        reader.tell(message, &mut ports[reader.port()], cx);
        // A response that breaks off takes its connection with it.
        if let Carrier::Packets = reader.carrier {
            self.senders.end((reader.port(), reader.flow()));
        } else if reader.sent() == reader.request.offset() {
            self.release(reader, cx);
        }
    }

    #[inline]
    fn release(&mut self, mut reader: Box<Reader>, cx: &mut Context) {
        if let Some(entry) = reader.log_entry.take() {
            self.log.push(*entry);
        }
        if let Carrier::Window(connection) = std::mem::replace(&mut reader.carrier, Carrier::Link) {
            self.pool.give_back(connection);
        }
        cx.spares.keep_reader(reader);
    }

    #[inline]
    pub(crate) fn attach(&mut self, reader: Box<Reader>, id: FetchId) -> ReaderId {
        let fetch = &mut self.fetches[id.index()];
        fetch.best_credit = fetch.best_credit.max(reader.credit());
        self.readers.insert(reader, id, fetch)
    }

    /// Takes a reader off its fetch, which the caller then [updates](Self::update) or closes.
    #[inline]
    pub(crate) fn detach(&mut self, id: ReaderId, ports: &mut Ports) -> Box<Reader> {
        let (fetch, is_queued) = (self.readers[id].fetch, self.readers[id].is_queued);
        let mut reader = self.readers.remove(id, &mut self.fetches[fetch.index()]);
        if is_queued {
            ports[reader.port()].turns.leave(id);
        }
        reader.close_answer(&mut self.counters, &mut self.pulls);
        reader
    }

    pub(crate) fn reader(&mut self, id: ReaderId) -> &mut Reader {
        &mut self.readers[id].reader
    }

    /// A reader together with the fetch that it reads from.
    pub(crate) fn reader_and_fetch(&mut self, id: ReaderId) -> (&mut Reader, &Fetch<T>) {
        let seat = &mut self.readers[id];
        (&mut seat.reader, &self.fetches[seat.fetch.index()])
    }

    pub(crate) fn first_reader(&self, id: FetchId) -> Option<ReaderId> {
        self[id].readers.map(|(first, _)| first)
    }

    pub(crate) fn reader_after(&self, id: ReaderId) -> Option<ReaderId> {
        self.readers.after(id)
    }

    /// The readers of a fetch that `is_wanted` picks.
    pub(crate) fn readers_of(&self, id: FetchId, is_wanted: impl Fn(&Reader) -> bool) -> Vec<ReaderId> {
        let all = std::iter::successors(self.first_reader(id), |&reader| self.reader_after(reader));
        all.filter(|&reader| is_wanted(&self.readers[reader].reader)).collect()
    }

    /// The readers whose requests came by `port`.
    pub(crate) fn readers_at(&self, port: PortId) -> Vec<ReaderId> {
        self.readers.at_port(port)
    }

    /// Drops a reader whose asker has gone. Returns its fetch.
    pub(crate) fn drop_reader(&mut self, id: ReaderId, ports: &mut Ports) -> FetchId {
        let fetch = self.readers[id].fetch;
        if let Some(mut entry) = self.detach(id, ports).log_entry {
            entry.on_leaving();
            self.log.push(*entry);
        }
        fetch
    }

    /// Returns the fetch of the reader that has gone, unless that had ended.
    pub(crate) fn on_cancel(&mut self, port: PortId, flow: Flow, ports: &mut Ports) -> Option<FetchId> {
        self.senders.close((port, flow));
        let id = self.readers.find(port, flow)?;
        Some(self.drop_reader(id, ports))
    }

    /// Tells a fetch's source to send no more.
    #[inline]
    pub(crate) fn cancel(&mut self, id: FetchId, ports: &mut Ports, cx: &mut Context) {
        if let Source::Asked(port, floor) = self[id].source {
            ports[port].send_after(floor, Message::Cancel(self.flow(id)), cx);
            self.lose_source(id);
        }
    }

    /// A fetch's source has ended the flow itself, or the hop to it has lost its flows.
    pub(crate) fn lose_source(&mut self, id: FetchId) {
        let fetch = &mut self[id];
        (fetch.source, fetch.open_request) = (Source::Undecided, None);
    }

    /// Ends a fetch that has no readers.
    #[inline]
    pub(crate) fn close(&mut self, id: FetchId, ports: &mut Ports, cx: &mut Context) -> T {
        debug_assert!(self[id].readers.is_none(), "a fetch ends under its readers");
        self.cancel(id, ports, cx);
        let Fetch { request, purpose, .. } = self.fetches.remove(id.index());
        cx.spares.keep_request(request);
        purpose
    }

    /// Takes all readers off a fetch, in the order in which they came.
    #[expect(clippy::vec_box, reason = "each reader goes on in its box")]
    pub(crate) fn detach_all(&mut self, id: FetchId, ports: &mut Ports) -> Vec<Box<Reader>> {
        std::iter::from_fn(|| self.first_reader(id).map(|reader| self.detach(reader, ports))).collect()
    }
}

impl<T> Index<FetchId> for Transfers<T> {
    type Output = Fetch<T>;

    fn index(&self, id: FetchId) -> &Fetch<T> {
        &self.fetches[id.index()]
    }
}

impl<T> IndexMut<FetchId> for Transfers<T> {
    fn index_mut(&mut self, id: FetchId) -> &mut Fetch<T> {
        &mut self.fetches[id.index()]
    }
}
