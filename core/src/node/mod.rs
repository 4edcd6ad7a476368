//! One vertex in the message-driven engine: its station, links and transfers, joined.
//!
//! The station decides, the transfers move bytes, and the ports say when they arrive. A router's fetch has one reader.
//! A cache's is a fill: more readers may join it, and it is stored when its last bit has come.

mod deadlines;
mod faults;
mod laggards;
mod packets;
mod purpose;
mod requests;
mod responses;
mod slicing;

use std::sync::Arc;

use cachetree_cache::{Abandoned, Time};

use self::deadlines::Deadlines;
use self::purpose::{Hold, Purpose, Reach};
use crate::agenda::{Input, Timer};
use crate::context::Context;
use crate::counters::Report;
use crate::ids::{FetchId, PortId};
use crate::links::Ports;
use crate::message::Message;
use crate::notice::{Notice, Purge};
use crate::output::Output;
use crate::scene::Effect;
use crate::station::{Heard, Station};
use crate::transfers::{Fetch, Transfers};

#[derive(Debug)]
pub(crate) struct Node {
    /// The latest time that it has seen.
    pub(crate) latest: Time,
    station: Station,
    ports: Ports,
    transfers: Transfers<Purpose>,
    deadlines: Deadlines,
    /// While paused: the inputs that wait.
    backlog: Option<Vec<Input>>,
}

impl Node {
    pub(crate) fn new(station: Station, ports: Ports) -> Self {
        Self {
            latest: Time::START,
            station,
            ports,
            transfers: Transfers::default(),
            deadlines: Deadlines::default(),
            backlog: None,
        }
    }

    #[inline(always)]
    pub(crate) fn handle(&mut self, input: Input, cx: &mut Context) {
        if let Some(backlog) = &mut self.backlog
            && !matches!(input, Input::Control(_))
        {
            return backlog.push(input);
        }
        match input {
            Input::Message { port, epoch, message } => {
                // The other end can only have sent a later epoch over a hop that is whole.
                if epoch == self.ports[port].end.epoch() || self.reset(port, epoch, false, cx) {
                    self.on_message(port, message, cx);
                }
            }
            Input::Control(control) => self.on_control(control, cx),
            Input::Timer(timer) => self.on_timer(timer, cx),
            Input::Client(input) => debug_assert!(false, "{input:?} is for a client"),
        }
        self.transfers.restart_ids();
        if !self.transfers.pulls.is_empty() {
            cx.outputs.extend(self.transfers.pulls.drain(..).map(Output::Pulled));
        }
        debug_assert!(cx.scene.effects.is_empty() && cx.scene.changes.is_empty(), "something decided was not done");
    }

    /// What comes for a flow that has been given up is dropped.
    #[inline(always)]
    fn on_message(&mut self, port: PortId, message: Message, cx: &mut Context) {
        match message {
            Message::Request(flow, request) => self.on_request(port, flow, request, cx),
            Message::Response(flow, head, chunk) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.on_response(id, port, head, chunk, cx);
                }
            }
            Message::Body(flow, chunk) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.on_body(id, chunk, cx);
                }
            }
            Message::Decline(flow) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.ask_next(id, cx);
                }
            }
            Message::Abort(flow, failure) => {
                self.take_what_is_held(flow, port, cx);
                if let Some(id) = self.transfers.find(flow) {
                    self.on_abort(id, port, failure, cx);
                }
            }
            Message::Missed(flow, bytes) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.transfers.tell_missed(id, bytes, &mut self.ports, cx);
                }
            }
            Message::Credit(flow, credit) => {
                if let Some(id) = self.transfers.on_credit((port, flow), credit, &mut self.ports, cx) {
                    self.update(id, cx);
                }
            }
            Message::Upload(flow, chunk) => self.transfers.on_upload((port, flow), chunk, &mut self.ports, cx),
            Message::Continue(flow, credit) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.stop_failover(id);
                    self.transfers.on_continue(id, port, credit, &mut self.ports, cx);
                }
            }
            Message::Cancel(flow) => {
                if let Some(id) = self.transfers.on_cancel(port, flow, &mut self.ports) {
                    self.update(id, cx);
                }
            }
            Message::Notice(notice) => self.on_notice(port, notice, cx),
            Message::Ahead(flow, head, chunk) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.on_ahead(id, port, head, chunk, cx);
                }
            }
            Message::Packets(flow, train) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.on_packets(id, port, train, cx);
                }
            }
            Message::Acks(flow, train) => {
                let sequel = self.transfers.on_acks((port, flow), train, &mut self.ports, cx);
                self.follow_up(sequel, cx);
            }
            Message::Reset(flow) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.on_reset(id, port, cx);
                }
            }
        }
    }

    fn on_timer(&mut self, timer: Timer, cx: &mut Context) {
        match timer {
            Timer::LinkFree(port) => {
                while let Some(id) = self.transfers.take_turn(port, &mut self.ports, cx) {
                    self.update(id, cx);
                }
                self.ports[port].wake_again(port, cx);
            }
            Timer::Filled(flow) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.complete_fill(id, cx);
                }
            }
            Timer::Deadline(flow) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.on_deadline(id, cx);
                }
            }
            Timer::Failover => self.fail_over_the_silent(cx),
            Timer::Held(flow) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.release(id, cx);
                }
            }
            Timer::Lagging(flow) => {
                if let Some(id) = self.transfers.find(flow) {
                    self.leave_laggards_behind(id, cx);
                }
            }
            Timer::WindowOpen(reader) => {
                if let Some(id) = self.transfers.on_window_open(reader, &mut self.ports, cx) {
                    self.update(id, cx);
                }
            }
            Timer::Sender(port, flow) => {
                let sequel = self.transfers.run_sender((port, flow), &mut self.ports, cx);
                self.follow_up(sequel, cx);
            }
            Timer::Discovery => {
                self.station.on_wake(&mut cx.scene);
                self.carry_out(cx);
            }
        }
    }

    fn on_notice(&mut self, port: PortId, notice: Notice, cx: &mut Context) {
        let heard = self.station.on_notice(port, notice, &mut cx.scene);
        self.on_heard(heard, cx);
    }

    fn on_heard(&mut self, heard: Heard, cx: &mut Context) {
        self.carry_out(cx);
        match heard {
            Heard::Nothing => {}
            Heard::Purge(purge) => self.abandon_purged_fills(purge, cx),
            Heard::Answer(answer) => {
                if let Some(id) = self.transfers.find(answer.flow)
                    && let (purpose, query) = self.transfers[id].purpose_and_query()
                    && let Some(search) = purpose.search_mut()
                    && let Some(leg) = self.station.on_answer(search, answer, query, cx.now())
                {
                    self.ask(id, leg, cx);
                }
            }
        }
    }

    /// Does what the station has asked for.
    #[inline]
    fn carry_out(&mut self, cx: &mut Context) {
        if cx.scene.effects.is_empty() {
            return;
        }
        let mut effects = std::mem::take(&mut cx.scene.effects);
        for effect in effects.drain(..) {
            match effect {
                Effect::Send(port, notice) => self.ports[port].send_notice(notice, cx),
                Effect::Wake(due) => cx.set_timer(due, Timer::Discovery),
                Effect::Purged(id) => cx.outputs.push(Output::Purged(id)),
            }
        }
        cx.scene.effects = effects;
    }

    /// After any change to a fetch. If nothing more is wanted of it, it ends.
    #[inline]
    fn update(&mut self, id: FetchId, cx: &mut Context) {
        match self.transfers.update(id, &mut self.ports, cx) {
            Some(Purpose::Filling(_, fill)) if !fill.is_running() => {
                self.station.drop_superseded(&fill, &mut cx.scene);
                self.carry_out(cx);
            }
            Some(purpose) => self.on_closed(purpose, cx),
            None => {
                self.go_on_slicing(id, cx);
                self.watch_for_laggards(id, cx);
            }
        }
    }

    #[inline]
    fn on_closed(&mut self, purpose: Purpose, cx: &mut Context) {
        if let Purpose::Filling(_, mut fill) = purpose
            && fill.is_running()
        {
            self.station.abandon_fill(&mut fill, Abandoned::Unfinished, &mut cx.scene);
            self.carry_out(cx);
        }
    }

    fn purge(&mut self, purge: Purge, cx: &mut Context) {
        let heard = self.station.purge(purge, None, &mut cx.scene);
        self.on_heard(heard, cx);
    }

    fn abandon_purged_fills(&mut self, purge: Purge, cx: &mut Context) {
        let is_covered = |fetch: &Fetch<Purpose>| {
            let http = fetch.head().and_then(|head| head.http());
            matches!(fetch.purpose, Purpose::Filling(..))
                && fetch.request().query.is_covered_by(purge.target, http.map(Arc::as_ref))
        };
        for flow in self.transfers.flows(is_covered) {
            let fetch = &mut self.transfers[flow.fetch];
            fetch.stop_buffering();
            if let Purpose::Filling(_, fill) = &mut fetch.purpose {
                self.station.abandon_fill(fill, Abandoned::Purged, &mut cx.scene);
            }
            self.carry_out(cx);
            self.update(flow.fetch, cx);
        }
    }

    pub(crate) fn station(&self) -> &Station {
        &self.station
    }

    pub(crate) fn station_mut(&mut self) -> &mut Station {
        &mut self.station
    }

    pub(crate) fn ports(&self) -> &Ports {
        &self.ports
    }

    /// Whether nothing is in flight here.
    pub(crate) fn is_idle(&self) -> bool {
        self.transfers.is_idle()
            && self.station.cache().is_none_or(|cache| cache.is_idle())
            && self.ports.iter().all(|port| port.turns.is_empty())
    }

    /// Moves the counts since the last report into `report`.
    pub(crate) fn report(&mut self, now: Time, report: &mut Report) {
        self.station.report(self.transfers.take_counters(), now, report);
        report.log.append(&mut self.transfers.log);
        self.ports.iter_mut().for_each(|(_, port)| port.end.report(report));
    }
}
