//! What is to happen, in order.

mod turns;

use bytes::Bytes;
use cachetree_cache::{Ticket, Time};
use cachetree_scenario::units::Interval;
use smallvec::SmallVec;

use self::turns::{Turn, Turns};
use crate::control::Control;
use crate::failure::Failure;
use crate::ids::{FetchId, Flow, PortId, ReaderId};
use crate::message::{Chunk, Message};
use crate::request::Request;

/// A node or the clients of one, by index into the [`Network`](crate::Network) that hosts it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Local {
    Node(u32),
    Client(u32),
}

#[derive(Debug)]
pub(crate) struct Event {
    pub(crate) shift: Interval,
    pub(crate) target: Local,
    pub(crate) input: Option<Input>,
}

#[derive(Debug)]
pub(crate) enum Input {
    Message { port: PortId, epoch: u32, message: Message },
    Timer(Timer),
    Control(Control),
    Client(ClientInput),
}

#[derive(Debug)]
pub(crate) enum ClientInput {
    Start {
        scheduled: Time,
        request: Box<Request>,
    },
    /// The real client has taken this many bytes in all.
    Consumed(Ticket, u64),
    /// The next piece of its request's body.
    Upload(Ticket, Chunk),
    Cancel(Ticket),
    /// A chunk's last bit has arrived.
    Deliver {
        id: FetchId,
        ticket: Ticket,
        data: Option<Bytes>,
        /// How the response ends, if it does so here.
        end: Option<Result<(), Failure>>,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timer {
    LinkFree(PortId),
    /// The last bit of a fill has arrived.
    Filled(Flow),
    /// A fetch has waited long enough, behind a cut link or for ICP answers.
    Deadline(Flow),
    /// The first of the fetches that may fail over has waited for the timeout.
    Failover,
    /// A request's handshake, or its wait for the origin, is over.
    Held(Flow),
    /// Some readers of a fetch may have kept the others waiting for the timeout.
    Lagging(Flow),
    /// A reader's connection has room again.
    WindowOpen(ReaderId),
    /// The connection of this flow, which came by this port, has packets to send or a timeout.
    Sender(PortId, Flow),
    /// For the cache's way of finding peers.
    Discovery,
}

/// Events are large, so each is written straight into its slot and read from there, and only its turn moves.
#[derive(Debug, Default)]
pub(crate) struct Agenda {
    /// By slot. Those in `vacant` have no input.
    events: Vec<Event>,
    vacant: Vec<u32>,
    turns: Turns,
    entered: u64,
}

impl Event {
    #[inline(always)]
    pub(crate) fn fill(&mut self, target: Local, shift: Interval, input: Input) {
        (self.target, self.shift) = (target, shift);
        // The old input is empty. Dropping it all the same would cost a call, and with that a copy of the input.
        std::mem::forget(self.input.replace(input));
    }
}

impl Agenda {
    /// An empty event at `due`, for the caller to fill.
    #[inline]
    pub(crate) fn reserve(&mut self, due: Time) -> &mut Event {
        self.reserve_behind(due, 0)
    }

    /// Like [`Self::reserve`], for an event that also comes after those at `due` that are yet to be entered.
    pub(crate) fn reserve_last(&mut self, due: Time) -> &mut Event {
        self.reserve_behind(due, u64::MAX / 2)
    }

    #[inline]
    fn reserve_behind(&mut self, due: Time, later_entries: u64) -> &mut Event {
        let slot = self.vacant_slot();
        self.entered += 1;
        self.turns.push(Turn { due, entered: self.entered + later_entries, slot });
        &mut self.events[slot as usize]
    }

    #[inline]
    fn vacant_slot(&mut self) -> u32 {
        self.vacant.pop().unwrap_or_else(|| {
            self.events.push(Event { target: Local::Node(0), shift: Interval::ZERO, input: None });
            self.events.len() as u32 - 1
        })
    }

    #[inline]
    pub(crate) fn next_due(&self) -> Option<Time> {
        self.turns.peek().map(|turn| turn.due)
    }

    pub(crate) fn peek(&self) -> Option<(Time, &Event)> {
        self.turns.peek().map(|turn| (turn.due, &self.events[turn.slot as usize]))
    }

    pub(crate) fn is_next_for_node(&self) -> bool {
        self.turns.peek().is_some_and(|turn| matches!(self.events[turn.slot as usize].target, Local::Node(_)))
    }

    /// When the first event for a client is due, if that is before `limit`.
    pub(crate) fn next_for_client(&mut self, limit: Time) -> Option<Time> {
        let mut passed = SmallVec::<[Turn; 16]>::new();
        while self.next_due().is_some_and(|due| due < limit) && self.is_next_for_node() {
            passed.extend(self.turns.pop(limit));
        }
        let found = self.next_due().filter(|&due| due < limit);
        passed.into_iter().for_each(|turn| self.turns.push(turn));
        found
    }

    /// The next event, if it is due by `time`. The caller takes its input.
    #[inline(always)]
    pub(crate) fn take(&mut self, time: Time) -> Option<(Time, &mut Event)> {
        let Turn { due, slot, .. } = self.turns.pop(time)?;
        self.vacant.push(slot);
        Some((due, &mut self.events[slot as usize]))
    }
}
