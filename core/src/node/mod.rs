//! One vertex of the tree: a router, which may also have a cache or be the origin.
//!
//! Each request that arrives becomes a [`Reader`]. A reader that cannot be satisfied at once reads from a [`Fetch`],
//! which holds a body and, until that is whole, a request of its own to a neighbour. A router's fetch has one reader.
//! A cache's is a fill: more readers may join it, and it is stored when its last bit has come.

mod answer;
mod discovery;
mod faults;
mod fetch;
mod fill;
mod hinting;
mod holding;
mod lookup;
mod prefetch;
mod purge;
mod reader;
mod route;

use std::collections::BTreeMap;

use cachetree_scenario::{Invalid, Tree, VertexId};
use rustc_hash::FxHashMap;
use slab::Slab;

pub use self::faults::Control;
use self::fetch::Fetch;
pub(crate) use self::prefetch::Spares;
use self::purge::Flood;
use self::reader::Reader;
use crate::agenda::{Input, Timer};
use crate::cache::Cache;
use crate::context::Context;
use crate::counters::{Lane, Report};
use crate::hints::Hints;
use crate::message::{Flow, Gauge, Message, PARENT, PortId};
use crate::origin::Origin;
use crate::placement::{self, Placement};
use crate::plan::VertexPlan;
use crate::port::Port;
use crate::{CacheCounters, Holdings, Key, Rules, Time, Traffic};

#[derive(Debug)]
pub(crate) struct Node {
    pub(crate) plan: VertexPlan,
    /// The latest time that it has seen.
    pub(crate) latest: Time,
    ports: Vec<Port>,
    /// `None` for a router, and while the cache is killed.
    cache: Option<Box<Cache>>,
    root: Option<Box<Root>>,
    fetches: Slab<Fetch>,
    readers: Slab<Reader>,
    /// The readers that send credit. The rest are looked for only after a fault, and need no index.
    paced: FxHashMap<(PortId, Flow), u32>,
    /// The last one given to a flow.
    serial: u32,
    /// In order of their groups.
    hints: Vec<Hints>,
    /// Under `hybrid-auto`, by port: the way from the nearest cache above, and from the copies below.
    gauges: Vec<Gauge>,
    /// The purges that some branch has yet to confirm.
    floods: BTreeMap<u64, Flood>,
    /// While paused: the inputs that wait.
    held: Option<Vec<Input>>,
    counters: CacheCounters,
    reported: Holdings,
}

/// What only the vertex at the top has.
#[derive(Debug)]
struct Root {
    /// `None` where the user's own server is behind a gateway.
    origin: Option<Origin>,
    placement: Box<dyn Placement>,
    /// The id of the last purge that began here.
    purges: u64,
}

impl Node {
    pub(crate) fn new(plan: VertexPlan, ports: Vec<Port>, rules: &Rules) -> Result<Self, Invalid> {
        let root = |placement| Root { origin: (!rules.has_gateway).then(Origin::default), placement, purges: 0 };
        let root = (plan.id == Tree::ORIGIN).then(|| placement::make(&rules.placement, rules.seed).map(root));
        Ok(Self {
            cache: plan.cache.as_ref().map(|cache| Cache::new(plan.id, cache, rules)).transpose()?.map(Box::new),
            root: root.transpose()?.map(Box::new),
            fetches: Slab::new(),
            readers: Slab::new(),
            paced: FxHashMap::default(),
            serial: 0,
            hints: plan.groups.iter().map(|&(group, is_root)| Hints::new(group, is_root)).collect(),
            gauges: vec![Gauge::default(); if rules.is_adaptive { ports.len() } else { 0 }],
            floods: BTreeMap::new(),
            held: None,
            counters: CacheCounters::default(),
            reported: Holdings::default(),
            latest: Time::START,
            ports,
            plan,
        })
    }

    #[inline(always)]
    pub(crate) fn handle(&mut self, input: Input, cx: &mut Context) {
        if let Some(held) = self.held.as_mut().filter(|_| !matches!(input, Input::Control(_))) {
            return held.push(input);
        }
        match input {
            Input::Message { port, epoch, message } => {
                if epoch == self.ports[port as usize].epoch || self.adopt(port, epoch, cx) {
                    self.on_message(port, message, cx);
                }
            }
            Input::Control(control) => self.on_control(control, cx),
            Input::Timer(Timer::LinkFree(port)) => self.take_turns(port, cx),
            Input::Timer(Timer::Filled(flow)) if self.is_open(flow) => self.complete_fill(flow.slot, cx),
            Input::Timer(Timer::Deadline(flow)) if self.is_open(flow) => self.on_deadline(flow.slot, cx),
            Input::Timer(Timer::Digest) => self.send_digest(cx),
            Input::Timer(_) | Input::Client(_) => {}
        }
        self.return_slabs(&mut cx.spares);
    }

    #[inline(always)]
    fn on_message(&mut self, port: PortId, message: Message, cx: &mut Context) {
        match message {
            Message::Request(flow, request) => self.on_request(port, flow, request, cx),
            Message::Response(flow, head, chunk) if self.is_open(flow) => self.on_response(flow.slot, head, chunk, cx),
            Message::Body(flow, chunk) if self.is_open(flow) => self.on_body(flow.slot, chunk, cx),
            Message::Decline(flow) if self.is_open(flow) => self.on_decline(flow.slot, cx),
            Message::Abort(flow, failure) if self.is_open(flow) => self.fail(flow.slot, failure, cx),
            Message::Credit(flow, credit) => self.on_credit(port, flow, credit, cx),
            Message::Cancel(flow) => self.on_cancel(port, flow, cx),
            Message::Hint(hint) => self.on_hint(port, hint, cx),
            Message::Datagram(datagram) => self.on_datagram(datagram, cx),
            Message::Demote(copy) => self.on_demote(port, *copy, cx),
            Message::Purge(purge) => self.flood(purge, cx),
            Message::Purged(id) => self.on_purged(port, id, cx),
            Message::Sync | Message::Response(..) | Message::Body(..) | Message::Decline(_) | Message::Abort(..) => {}
        }
    }

    /// Whether `flow` is a fetch's present request, and not one that was given up.
    #[inline]
    fn is_open(&self, flow: Flow) -> bool {
        self.fetches.get(flow.slot as usize).is_some_and(|fetch| fetch.serial == flow.serial)
    }

    /// The port on the way to `vertex`, which is not this one.
    fn port_towards(&self, vertex: VertexId) -> PortId {
        if (self.plan.id..self.plan.end).contains(&vertex) {
            self.plan.children.partition_point(|&(child, _)| child <= vertex) as PortId
        } else {
            PARENT
        }
    }

    pub(crate) fn ports(&self) -> &[Port] {
        &self.ports
    }

    pub(crate) fn has_port(&self, port: PortId) -> bool {
        (port as usize) < self.ports.len()
    }

    /// Whether nothing is in flight here.
    pub(crate) fn is_idle(&self) -> bool {
        let has_fills = self.cache.as_ref().is_some_and(|cache| !cache.fills.is_empty() || cache.filling_bytes > 0);
        let has_turns = self.ports.iter().any(|port| !port.turns.waiting.is_empty() || port.turns.sending.is_some());
        self.fetches.is_empty() && self.readers.is_empty() && self.paced.is_empty() && !has_fills && !has_turns
    }

    /// The keys of the copies held, in order.
    pub(crate) fn keys(&self) -> Vec<Key> {
        let mut keys: Vec<_> = self.cache.iter().flat_map(|cache| cache.store.copies()).map(|copy| copy.key).collect();
        keys.sort_unstable();
        keys
    }

    /// The keys that hints name, in order.
    pub(crate) fn hinted_keys(&self) -> Vec<Key> {
        let mut keys: Vec<_> = self.hints.iter().flat_map(|hints| hints.keys(|_| true)).collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// Moves the counts since the last report into `report`.
    pub(crate) fn report(&mut self, report: &mut Report) {
        let holdings = self.cache.as_ref().map(|cache| cache.store.holdings()).unwrap_or_default();
        if self.counters != CacheCounters::default() || holdings != self.reported {
            report.caches.push((self.plan.id, std::mem::take(&mut self.counters), holdings));
            self.reported = holdings;
        }
        for (index, port) in self.ports.iter_mut().enumerate().filter(|(_, port)| port.traffic != Traffic::default()) {
            let lane = match index.checked_sub(1).map(|child| self.plan.children.get(child)) {
                None => Lane::Up(self.plan.id),
                Some(Some(&(child, _))) => Lane::Down(child),
                Some(None) => Lane::Access(self.plan.id),
            };
            report.lanes.push((lane, std::mem::take(&mut port.traffic)));
        }
    }
}
