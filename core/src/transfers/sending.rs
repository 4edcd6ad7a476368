//! How readers are sent their heads and bodies, as far as links and windows let them.

use cachetree_cache::Head;

use super::reader::{Carrier, Halt};
use super::senders::{News, Senders};
use super::{Body, Fetch, Reader, Retention, Source, Transfers};
use crate::agenda::Timer;
use crate::context::Context;
use crate::failure::Failure;
use crate::ids::{FetchId, PortId, ReaderId};
use crate::links::{Ports, Waiter};
use crate::message::Message;
use crate::request::{Request, UNPACED};

impl<T: Default> Transfers<T> {
    /// Answers a reader from a whole body.
    #[inline]
    pub(crate) fn serve(
        &mut self,
        mut reader: Box<Reader>,
        mut head: Box<Head>,
        body: Body,
        ports: &mut Ports,
        cx: &mut Context,
    ) {
        reader.accept_head(&mut head, &mut ports[reader.port()], cx);
        let stop = carry(&mut reader, (Some(head), &body), false, &mut self.senders, ports, cx);
        if stop == Halt::Done {
            reader.close_answer(&mut self.counters, &mut self.pulls);
            return self.release(reader, cx);
        }
        let request = Box::new(Request { credit: UNPACED, ..Request::clone(&reader.request) });
        let id = FetchId(self.fetches.insert(Fetch::new(request, T::default(), body, Retention::Passing)) as u32);
        let reader = self.attach(reader, id);
        self.after_sending(reader, stop, ports, cx);
        // The reader has ended already if its body was cut short.
        if self[id].readers.is_none() {
            self.close(id, ports, cx);
        }
    }

    /// Sends a reader its head, and the body so far.
    #[inline]
    pub(crate) fn answer(&mut self, id: ReaderId, mut head: Box<Head>, ports: &mut Ports, cx: &mut Context) {
        let seat = &mut self.readers[id];
        debug_assert!(!seat.reader.is_answered(), "a reader gets a second head");
        let port = &mut ports[seat.reader.port()];
        seat.reader.accept_head(&mut head, port, cx);
        let fetch = &mut self.fetches[seat.fetch.index()];
        fetch.best_credit = fetch.best_credit.max(seat.reader.credit());
        // A client that takes only a part must not keep the caches from storing the whole.
        if seat.reader.takes_part() {
            let may_be_stored =
                head.is_storable && (head.http().is_none() || head.trail().iter().any(|it| it.is_stored));
            match fetch.retention {
                Retention::Buffered => fetch.retention = Retention::Background,
                Retention::Passing if may_be_stored => fetch.retention = Retention::Draining,
                _ => {}
            }
        }
        self.send(id, Some(head), false, ports, cx);
    }

    /// Lets each reader of a fetch send what has newly come.
    pub(crate) fn feed_all(&mut self, id: FetchId, ports: &mut Ports, cx: &mut Context) {
        let mut next = self.first_reader(id);
        while let Some(reader) = next {
            next = self.readers.after(reader);
            self.feed(reader, ports, cx);
        }
    }

    pub(super) fn feed(&mut self, id: ReaderId, ports: &mut Ports, cx: &mut Context) {
        if self.readers[id].reader.is_answered() && !self.readers[id].is_queued {
            self.send(id, None, false, ports, cx);
        }
    }

    #[inline]
    fn send(&mut self, id: ReaderId, head: Option<Box<Head>>, has_turn: bool, ports: &mut Ports, cx: &mut Context) {
        let seat = &mut self.readers[id];
        let (reader, fetch) = (&mut seat.reader, &self.fetches[seat.fetch.index()]);
        let shift = std::mem::replace(&mut cx.shift, reader.shift().max(fetch.shift));
        let stop = carry(reader, (head, &fetch.body), has_turn, &mut self.senders, ports, cx);
        cx.shift = shift;
        if let Some(failure) = fetch.failure.filter(|_| stop != Halt::Done && reader.sent() >= fetch.body.received()) {
            let reader = self.detach(id, ports);
            let message = Message::Abort(reader.flow(), failure);
            return self.end_with(reader, message, ports, cx);
        }
        self.after_sending(id, stop, ports, cx);
    }

    /// Whether a real client has yet to be sent some of what has come.
    pub(crate) fn owes_bytes(&self, id: FetchId) -> bool {
        let is_behind = |reader: &Reader| reader.is_answered() && reader.sent() < self[id].body.received();
        self[id].request.http().is_some() && self.readers.of(&self[id]).any(is_behind)
    }

    /// Like [`Self::close`], but the fetch's readers get what has come, and only then the `failure`.
    pub(crate) fn break_off(&mut self, id: FetchId, failure: Failure, ports: &mut Ports, cx: &mut Context) -> T {
        self.cancel(id, ports, cx);
        self.renew(id);
        let fetch = &mut self[id];
        (fetch.source, fetch.retention, fetch.failure) = (Source::Done, Retention::Passing, Some(failure));
        self.feed_all(id, ports, cx);
        std::mem::take(&mut self[id].purpose)
    }

    #[inline]
    fn after_sending(&mut self, id: ReaderId, stop: Halt, ports: &mut Ports, cx: &mut Context) {
        let port = self.readers[id].reader.port();
        match stop {
            Halt::Done => {
                let reader = self.detach(id, ports);
                return self.release(reader, cx);
            }
            Halt::Starved | Halt::Windowed(_) if self.readers[id].reader.has_broken_off() => {
                let reader = self.detach(id, ports);
                let message = Message::Abort(reader.flow(), Failure::Truncated);
                return self.end_with(reader, message, ports, cx);
            }
            Halt::Windowed(opens) => {
                if std::mem::replace(&mut self.readers[id].reader.wake, opens) != opens || opens <= cx.now() {
                    cx.set_timer(opens, Timer::WindowOpen(id));
                }
                return;
            }
            Halt::Starved => return,
            Halt::Blocked => ports[port].turns.wait(id),
            Halt::Sending => ports[port].turns.wait_after_sending(id),
        }
        self.readers[id].is_queued = true;
        ports[port].wake_when_free(port, cx);
    }

    /// If the link at `port` is free, lets the next reader send. Returns that reader's fetch.
    pub(crate) fn take_turn(&mut self, port: PortId, ports: &mut Ports, cx: &mut Context) -> Option<FetchId> {
        let id = loop {
            let (link, egress) = ports.outlet(port);
            if !link.is_free(cx.now()) {
                return None;
            }
            match link.turns.take_next()? {
                Waiter::Reader(id) => break id,
                Waiter::Packets(flow) => link.send_waiting_packets(flow, egress, cx),
            }
        };
        let fetch = self.readers[id].fetch;
        self.readers[id].is_queued = false;
        self.send(id, None, true, ports, cx);
        Some(fetch)
    }

    /// Lets a reader send what its window now has room for. Returns its fetch, unless it has ended meanwhile.
    pub(crate) fn on_window_open(&mut self, id: ReaderId, ports: &mut Ports, cx: &mut Context) -> Option<FetchId> {
        let fetch = self.readers.has(id).then(|| self.readers[id].fetch)?;
        self.feed(id, ports, cx);
        Some(fetch)
    }
}

/// Has `reader` send a head, if any, and what it may of a body, by its own carrier.
#[inline]
fn carry(
    reader: &mut Reader,
    (head, body): (Option<Box<Head>>, &Body),
    has_turn: bool,
    senders: &mut Senders,
    ports: &mut Ports,
    cx: &mut Context,
) -> Halt {
    let at @ (port, _) = (reader.port(), reader.flow());
    match reader.carrier {
        Carrier::Link | Carrier::Window(_) => reader.send(head, body, has_turn, ports.outlet(port), cx),
        Carrier::Relay => reader.send_ahead(head, body, None, &mut ports[port], cx),
        Carrier::Packets => {
            let mut head = head;
            while let Some(sender) = senders.sender(at) {
                let stop = reader.send_ahead(head.take(), body, Some(sender), &mut ports[port], cx);
                if senders.run(at, ports, cx) != News::Room || stop == Halt::Done {
                    return stop;
                }
            }
            // The asker has closed the connection.
            Halt::Done
        }
    }
}
