//! Some or all of a tree's vertices, with their agenda. This is what a driver holds.

use bytes::Bytes;
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Invalid, Link, Tree, VertexId};

use crate::agenda::{Input, Local};
use crate::body::Pattern;
use crate::client::{Client, ClientInput};
use crate::context::Context;
use crate::counters::{Lane, Report};
use crate::foresight::Foresight;
use crate::message::{Envelope, Head, Message, PARENT, PortId, Request};
use crate::node::Node;
use crate::port::{Peer, Port};
use crate::{Completion, Control, Key, Rules, Ticket, Time, VertexPlan};

/// What a network asks of its driver, or tells it.
#[derive(Debug)]
pub enum Output {
    /// For a vertex that another network hosts.
    Send(Envelope),
    /// For the user's own server, not before this time. Answers come back through [`Network::from_gateway`].
    Gateway(Time, Message),
    /// The head of a response to an HTTP request.
    Head(Ticket, Head),
    /// The next piece of its body.
    Data(Ticket, Bytes),
    Completed(Completion),
    /// The purge with this id has been everywhere.
    Purged(u64),
}

/// The simulator has one network of all vertices. In the emulator, each process has one of those that it hosts.
#[derive(Debug)]
pub struct Network {
    /// In order, beside their nodes and clients.
    vertices: Vec<VertexId>,
    nodes: Vec<Node>,
    clients: Vec<Option<Client>>,
    cx: Context,
    foresight: Foresight,
}

impl Network {
    pub fn new(rules: Rules, mut plans: Vec<VertexPlan>) -> Result<Self, Invalid> {
        if rules.has_payload {
            Pattern::prepare();
        }
        plans.sort_unstable_by_key(|plan| plan.id);
        let vertices: Vec<_> = plans.iter().map(|plan| plan.id).collect();
        let peer = |vertex| match vertices.binary_search(&vertex) {
            Ok(index) => Peer::Local(Local::Node(index as u32)),
            Err(_) => Peer::Remote(vertex),
        };
        let (mut nodes, mut clients, foresight) = (Vec::new(), Vec::new(), Foresight::new(&plans));
        for (index, plan) in (0..).zip(plans) {
            let salt = |port: usize| u64::from(plan.id) << 32 | port as u64;
            let mut ports = vec![match plan.parent {
                Some((parent, port, link)) => Port::new(peer(parent), port, link, salt(0)),
                None => Port::new(Peer::Gateway, PARENT, Link::IDEAL, salt(0)),
            }];
            ports.extend(
                (1..)
                    .zip(&plan.children)
                    .map(|(port, &(child, link))| Port::new(peer(child), PARENT, link, salt(port))),
            );
            clients.push(plan.access.map(|(link, window)| {
                let uplink = Port::new(Peer::Local(Local::Node(index)), ports.len() as PortId, link, !salt(0));
                ports.push(Port::new(Peer::Local(Local::Client(index)), PARENT, link, salt(ports.len())));
                Client::new(uplink, window)
            }));
            nodes.push(Node::new(plan, ports, &rules)?);
        }
        Ok(Self { vertices, nodes, clients, cx: Context::new(rules), foresight })
    }

    /// Has a client of the site at `vertex` make `request` at `at`. Its times count from then.
    pub fn request(&mut self, vertex: VertexId, at: Time, ticket: Ticket, request: Request) {
        self.tell_client(vertex, at, ClientInput::Start { scheduled: at, request: Request { ticket, ..request } });
    }

    /// Like [`Self::request`] and then [`Self::step`], where nothing else is due by `at`.
    #[inline]
    pub fn request_now(&mut self, vertex: VertexId, at: Time, ticket: Ticket, request: Request) {
        let Some(index) = self.index_of(vertex) else { return };
        let Some(client) = &mut self.clients[index as usize] else { return };
        self.cx.enter(Local::Client(index), &mut client.latest, at, Interval::ZERO);
        self.cx.observed = at;
        client.start(at, Request { ticket, ..request }, &mut self.cx);
    }

    /// Tells of some dozens of requests that are about to be made, each by its vertex and document. They then take
    /// less of the processor's time, and nothing else changes.
    pub fn foresee(&mut self, requests: impl Iterator<Item = (VertexId, Key)>) {
        let requests = requests.filter_map(|(vertex, key)| {
            let index = index_of(&self.vertices, vertex)?;
            self.clients[index as usize].as_ref().inspect(|client| client.prefetch());
            Some((index, key))
        });
        self.foresight.load(requests, |index| &self.nodes[index as usize]);
    }

    /// An HTTP client has taken `bytes` of its response in all, so more may come.
    pub fn consumed(&mut self, vertex: VertexId, now: Time, ticket: Ticket, bytes: u64) {
        self.tell_client(vertex, now, ClientInput::Consumed(ticket, bytes));
    }

    /// An HTTP client has gone.
    pub fn cancel(&mut self, vertex: VertexId, now: Time, ticket: Ticket) {
        self.tell_client(vertex, now, ClientInput::Cancel(ticket));
    }

    pub fn control(&mut self, vertex: VertexId, at: Time, control: Control) {
        self.schedule(vertex, Local::Node, at, Interval::ZERO, Input::Control(control));
    }

    /// Takes a message from another network. One for a vertex or port that is not here is dropped.
    pub fn receive(&mut self, Envelope { to, port, due, shift, epoch, message }: Envelope) {
        if self.index_of(to).is_some_and(|index| self.nodes[index as usize].has_port(port)) {
            self.schedule(to, Local::Node, due, shift, Input::Message { port, epoch, message });
        }
    }

    /// Takes a part of a response of the user's own server.
    pub fn from_gateway(&mut self, now: Time, message: Message) {
        self.receive(Envelope { to: Tree::ORIGIN, port: PARENT, due: now, shift: Interval::ZERO, epoch: 0, message });
    }

    #[inline]
    pub fn next_due(&self) -> Option<Time> {
        self.cx.agenda.next_due()
    }

    /// When a client next reads the clock, if that is before `limit`.
    pub fn next_observation(&mut self, limit: Time) -> Option<Time> {
        self.cx.agenda.next_for_client(limit)
    }

    /// The shortest delay on the way to a client, to another network or to the user's own server.
    pub fn least_delay_out(&self) -> Interval {
        let to_clients = self.clients.iter().flatten().map(|client| client.port.link().delay);
        let to_others = self.nodes.iter().flat_map(Node::ports).filter(|port| port.leads_out(&self.cx.rules));
        to_clients.chain(to_others.map(|port| port.link().delay)).min().unwrap_or_default()
    }

    /// Handles one event that is due by `time`, and returns whether there was one.
    ///
    /// `observe` turns the moment at which the event was due into the moment at which it is seen to happen.
    #[inline]
    pub fn step(&mut self, time: Time, observe: impl FnOnce(Time) -> Time) -> bool {
        let Some((due, event)) = self.cx.agenda.take(time) else { return false };
        let (target, shift) = (event.target, event.shift);
        let Some(input) = event.input.take() else { return true };
        let cx = &mut self.cx;
        match target {
            Local::Node(index) => {
                let node = &mut self.nodes[index as usize];
                cx.enter(target, &mut node.latest, due, shift);
                node.handle(input, cx);
            }
            Local::Client(index) => {
                if let Some(client) = &mut self.clients[index as usize] {
                    cx.enter(target, &mut client.latest, due, shift);
                    cx.observed = observe(cx.now);
                    client.handle(input, cx);
                }
            }
        }
        true
    }

    /// Handles up to `most` events that are due by `time`, in virtual time, and returns how many there were.
    ///
    /// The loop is in this crate so that the handlers are inlined into it.
    pub fn run_until(&mut self, time: Time, most: u32) -> u32 {
        let mut steps = 0;
        while steps < most && self.step(time, |now| now) {
            steps += 1;
        }
        steps
    }

    /// Like [`Self::step`], unless the next event is one at which a client reads the clock.
    pub fn step_unobserved(&mut self, time: Time) -> bool {
        self.cx.agenda.is_next_for_node() && self.step(time, |now| now)
    }

    /// What the steps so far have asked for.
    #[inline]
    pub fn outputs(&mut self) -> std::vec::Drain<'_, Output> {
        self.cx.outputs.drain(..)
    }

    /// Takes the counts since the last report.
    pub fn report(&mut self) -> Report {
        let mut report = Report { discovery: std::mem::take(&mut self.cx.discovery), ..Report::default() };
        self.nodes.iter_mut().for_each(|node| node.report(&mut report));
        for (&vertex, client) in self.vertices.iter().zip(&mut self.clients) {
            if let Some(client) = client.as_mut().filter(|it| it.counters.requests + it.port.traffic.header_bytes > 0) {
                report.clients.push((vertex, std::mem::take(&mut client.counters)));
                report.lanes.push((Lane::Access(vertex), std::mem::take(&mut client.port.traffic)));
            }
        }
        report
    }

    /// Whether no transfer has any state left.
    pub fn is_idle(&self) -> bool {
        self.nodes.iter().all(Node::is_idle) && self.clients.iter().flatten().all(Client::is_idle)
    }

    /// The keys of the copies at `vertex`, in order.
    pub fn copies_at(&self, vertex: VertexId) -> Vec<Key> {
        self.index_of(vertex).map(|index| self.nodes[index as usize].keys()).unwrap_or_default()
    }

    /// The keys that `vertex` has hints for, in order.
    pub fn hints_at(&self, vertex: VertexId) -> Vec<Key> {
        self.index_of(vertex).map(|index| self.nodes[index as usize].hinted_keys()).unwrap_or_default()
    }

    #[inline]
    fn index_of(&self, vertex: VertexId) -> Option<u32> {
        index_of(&self.vertices, vertex)
    }

    fn tell_client(&mut self, vertex: VertexId, due: Time, input: ClientInput) {
        self.schedule(vertex, Local::Client, due, Interval::ZERO, Input::Client(input));
    }

    fn schedule(&mut self, vertex: VertexId, part: fn(u32) -> Local, due: Time, shift: Interval, input: Input) {
        if let Some(index) = self.index_of(vertex) {
            self.cx.agenda.reserve(due).fill(part(index), shift, input);
        }
    }
}

#[inline]
fn index_of(vertices: &[VertexId], vertex: VertexId) -> Option<u32> {
    if vertices.get(vertex as usize) == Some(&vertex) {
        return Some(vertex);
    }
    vertices.binary_search(&vertex).ok().map(|index| index as u32)
}
