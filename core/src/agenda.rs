//! What is to happen, in order.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use cachetree_scenario::units::Interval;
use slab::Slab;

use crate::client::ClientInput;
use crate::message::{Flow, Message, PortId};
use crate::{Control, Time};

/// A node or the clients of one, by index into the [`Network`](crate::Network) that hosts it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Local {
    Node(u32),
    Client(u32),
}

#[derive(Debug)]
pub(crate) struct Event {
    pub(crate) due: Time,
    pub(crate) shift: Interval,
    pub(crate) target: Local,
    pub(crate) input: Input,
}

#[derive(Debug)]
pub(crate) enum Input {
    Message { port: PortId, epoch: u32, message: Message },
    Timer(Timer),
    Control(Control),
    Client(ClientInput),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Timer {
    LinkFree(PortId),
    /// The last bit of a fill has arrived.
    Filled(Flow),
    /// A fetch has waited long enough, behind a cut link or for ICP answers.
    Deadline(Flow),
    Digest,
}

/// Events by due time, and in order of entry among equals.
#[derive(Debug, Default)]
pub(crate) struct Agenda {
    order: BinaryHeap<Reverse<(Time, u64, u32)>>,
    events: Slab<Event>,
    entered: u64,
    /// Messages over links that take no time. They go before any timer.
    immediate: VecDeque<Event>,
}

impl Agenda {
    #[inline]
    pub(crate) fn schedule(&mut self, event: Event) {
        self.entered += 1;
        self.order.push(Reverse((event.due, self.entered, self.events.insert(event) as u32)));
    }

    #[inline]
    pub(crate) fn do_next(&mut self, event: Event) {
        self.immediate.push_back(event);
    }

    #[inline]
    pub(crate) fn next_due(&self) -> Option<Time> {
        self.immediate.front().map(|event| event.due).or_else(|| self.order.peek().map(|Reverse((due, ..))| *due))
    }

    /// The next event, if it is due by `time`.
    #[inline]
    pub(crate) fn take(&mut self, time: Time) -> Option<Event> {
        if !self.immediate.is_empty() {
            return self.immediate.pop_front();
        }
        let &Reverse((due, _, slot)) = self.order.peek()?;
        (due <= time).then(|| {
            self.order.pop();
            self.events.remove(slot as usize)
        })
    }
}
