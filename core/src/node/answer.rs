//! The answering side of a transfer: readers join a fetch, and take turns on their link.

use super::Node;
use super::fetch::Fetch;
use super::reader::{Reader, Stop};
use crate::agenda::{Input, Timer};
use crate::body::Body;
use crate::context::Context;
use crate::message::{Flow, Gauge, Head, PortId, Request};
use crate::port::Port;
use crate::transfer::UNPACED;

impl Node {
    /// Answers a reader from a whole body, as the vertex that serves it.
    #[inline]
    pub(super) fn serve(&mut self, mut reader: Reader, mut head: Head, body: Body, cx: &mut Context) {
        self.choose_keepers(&reader.request, &mut head);
        self.stamp(reader.is_climbing(), &mut head, cx);
        let port = &mut self.ports[reader.port as usize];
        reader.address(&mut head, port, cx);
        let stop = reader.send(Some(head), &body, false, port, cx);
        if stop == Stop::Done {
            return reader.count_bytes(&mut self.counters);
        }
        let request = Request { credit: UNPACED, ..reader.request.clone() };
        let slot = self.open(Fetch::new(request, body, None), cx);
        let id = self.attach(reader, slot);
        self.after_sending(id, stop, cx);
    }

    #[inline]
    pub(super) fn choose_keepers(&self, request: &Request, head: &mut Head) {
        let placement = self.cache.as_ref().map(|it| &it.placement).or(self.root.as_ref().map(|it| &it.placement));
        head.keepers = 0;
        if let Some(placement) = placement.filter(|_| request.depth > 0) {
            head.keepers = placement.choose(request);
            placement.reply(request, head, self.cache.as_ref().map(|cache| &cache.store));
        }
    }

    /// Adds what those below need to know of the nearest cache above them, which this vertex is if they climbed to it.
    #[inline]
    pub(super) fn stamp(&self, is_above: bool, head: &mut Head, cx: &Context) {
        if let Some(cache) = self.cache.as_ref().filter(|_| is_above) {
            cache.placement.inform(head, &cache.store);
        }
        if cx.rules.is_adaptive {
            head.details_mut().gauge = is_above.then(Gauge::default);
        }
    }

    #[inline(always)]
    pub(super) fn attach(&mut self, mut reader: Reader, slot: u32) -> u32 {
        let id = self.readers.vacant_key() as u32;
        if reader.request.credit != UNPACED {
            self.paced.insert((reader.port, reader.flow), id);
        }
        reader.fetch = slot;
        self.readers.insert(reader);
        self.fetches[slot as usize].readers.push(id);
        id
    }

    /// Takes a reader off its fetch, which the caller then settles or has closed.
    #[inline(always)]
    pub(super) fn detach(&mut self, id: u32) -> Reader {
        let mut reader = self.readers.remove(id as usize);
        if reader.request.credit != UNPACED {
            self.paced.remove(&(reader.port, reader.flow));
        }
        if std::mem::take(&mut reader.is_queued) {
            let turns = &mut self.ports[reader.port as usize].turns;
            turns.waiting.retain(|&waiting| waiting != id);
            turns.sending.take_if(|sending| *sending == id);
        }
        if let Some(Fetch { readers, .. }) = self.fetches.get_mut(reader.fetch as usize)
            && let Some(index) = readers.iter().position(|&other| other == id)
        {
            readers.remove(index);
        }
        reader.count_bytes(&mut self.counters);
        reader.is_answered = false;
        reader
    }

    /// Sends a reader its head, and the body so far.
    #[inline]
    pub(super) fn answer(&mut self, id: u32, mut head: Head, cx: &mut Context) {
        let reader = &mut self.readers[id as usize];
        reader.address(&mut head, &mut self.ports[reader.port as usize], cx);
        self.feed(id, Some(head), cx);
    }

    #[inline]
    pub(super) fn feed(&mut self, id: u32, head: Option<Head>, cx: &mut Context) {
        let reader = &self.readers[id as usize];
        if reader.is_answered && !reader.is_queued {
            self.send_to(id, head, false, cx);
        }
    }

    #[inline]
    fn send_to(&mut self, id: u32, head: Option<Head>, has_turn: bool, cx: &mut Context) {
        let reader = &mut self.readers[id as usize];
        let fetch = &self.fetches[reader.fetch as usize];
        let shift = std::mem::replace(&mut cx.shift, reader.shift.max(fetch.shift));
        let stop = reader.send(head, &fetch.body, has_turn, &mut self.ports[reader.port as usize], cx);
        cx.shift = shift;
        self.after_sending(id, stop, cx);
    }

    #[inline]
    fn after_sending(&mut self, id: u32, stop: Stop, cx: &mut Context) {
        let reader = &mut self.readers[id as usize];
        let port = &mut self.ports[reader.port as usize];
        match stop {
            Stop::Done => return drop(self.detach(id)),
            Stop::Starved => return,
            Stop::Blocked => port.turns.waiting.push_back(id),
            Stop::Sending => port.turns.waiting.extend(port.turns.sending.replace(id)),
        }
        reader.is_queued = true;
        wake_when_free(reader.port, port, cx);
    }

    /// The link is free: the next reader sends one chunk.
    pub(super) fn take_turns(&mut self, index: PortId, cx: &mut Context) {
        loop {
            let port = &mut self.ports[index as usize];
            if port.free > cx.now {
                break;
            }
            port.turns.waiting.extend(port.turns.sending.take());
            let Some(id) = port.turns.waiting.pop_front() else { break };
            let reader = &mut self.readers[id as usize];
            reader.is_queued = false;
            let slot = reader.fetch;
            self.send_to(id, None, true, cx);
            self.settle(slot, cx);
        }
        let port = &mut self.ports[index as usize];
        port.turns.has_timer = false;
        if !port.turns.waiting.is_empty() || port.turns.sending.is_some() {
            wake_when_free(index, port, cx);
        }
    }

    pub(super) fn on_credit(&mut self, port: PortId, flow: Flow, credit: u64, cx: &mut Context) {
        let Some(&id) = self.paced.get(&(port, flow)) else { return };
        let reader = &mut self.readers[id as usize];
        reader.request.credit = reader.request.credit.max(credit.min(UNPACED - 1));
        let slot = reader.fetch;
        self.feed(id, None, cx);
        self.settle(slot, cx);
    }

    pub(super) fn on_cancel(&mut self, port: PortId, flow: Flow, cx: &mut Context) {
        let unpaced =
            || self.readers.iter().find(|(_, it)| (it.port, it.flow) == (port, flow)).map(|(id, _)| id as u32);
        if let Some(id) = self.paced.get(&(port, flow)).copied().or_else(unpaced) {
            let slot = self.detach(id).fetch;
            self.settle(slot, cx);
        }
    }
}

#[inline]
fn wake_when_free(index: PortId, port: &mut Port, cx: &mut Context) {
    if !std::mem::replace(&mut port.turns.has_timer, true) {
        cx.remind(port.free.max(cx.now), Input::Timer(Timer::LinkFree(index)));
    }
}
