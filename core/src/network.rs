//! Some or all of a tree's vertices, with their agenda. This is what a driver holds.

use cachetree_cache::hooks::Hooks;
use cachetree_cache::{DocumentKey, Ticket, Time, VariantKey};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Invalid, Tree, VertexId};

use crate::agenda::{ClientInput, Input, Local};
use crate::client::Client;
use crate::context::Context;
use crate::control::Control;
use crate::counters::{OriginLoad, Report};
use crate::ids::PortId;
use crate::links::{Neighbour, Port, Ports};
use crate::log::HeldCopy;
use crate::message::{Chunk, Envelope, Message};
use crate::node::Node;
use crate::origin_meter::OriginMeter;
use crate::output::Output;
use crate::past::{Memory, Remembered, Upcoming};
use crate::plan::{PortPlan, Towards, VertexPlan};
use crate::request::Request;
use crate::rules::Rules;
use crate::station::Station;
use crate::walker::Lookahead;

/// The running counts of the `origin`.
fn load_of(origin: &Node) -> OriginLoad {
    let bytes = origin.ports().iter().map(|port| port.end.traffic.body_bytes).sum();
    OriginLoad { requests: origin.station().counters().requests, bytes }
}

/// The simulator has one network of all vertices. In the emulator, each process has one of those that it hosts.
#[derive(Debug)]
pub struct Network {
    /// In order, beside their nodes and clients.
    vertices: Vec<VertexId>,
    nodes: Vec<Node>,
    /// By node: how many events it has handled.
    handled: Vec<u64>,
    /// The clients of each vertex, followed by one for each site's real software.
    clients: Vec<Option<Client>>,
    /// The vertices that have real software, in the order of their entries in `clients`.
    with_software: Vec<VertexId>,
    cx: Context,
    /// Only where the network has the whole tree.
    lookahead: Option<Lookahead>,
    /// Only where the network has the origin, which is then its first node.
    meter: Option<OriginMeter>,
}

impl Network {
    pub fn new(rules: Rules, mut plans: Vec<VertexPlan>) -> Result<Self, Invalid> {
        plans.sort_unstable_by_key(|plan| plan.id);
        let vertices: Vec<_> = plans.iter().map(|plan| plan.id).collect();
        let is_whole = plans.first().is_some_and(|top| top.id == Tree::ORIGIN && top.end.index() == plans.len());
        let lookahead = is_whole.then(|| Lookahead::new(&plans));
        let neighbour = |vertex| match vertices.binary_search(&vertex) {
            Ok(index) => Neighbour::Local(Local::Node(index as u32)),
            Err(_) => Neighbour::Remote(vertex),
        };
        let with_software = plans.iter().filter(|plan| plan.has_software).map(|plan| plan.id).collect();
        let (mut nodes, mut clients, mut software) = (Vec::new(), Vec::new(), Vec::new());
        for (index, plan) in (0..).zip(plans) {
            let salt = |port: u32| u64::from(plan.id.0) << 32 | u64::from(port);
            let (mut ports, mut client) = (Vec::new(), None);
            for (id, PortPlan { towards, link, lane }) in (0..).zip(plan.ports()) {
                let to_site =
                    || Port::new(Neighbour::Local(Local::Node(index)), PortId(id), link, lane, !salt(0), &rules);
                let (neighbour, their_port) = match towards {
                    Towards::Vertex(vertex, port) => (neighbour(vertex), port),
                    Towards::Gateway => (Neighbour::Gateway(plan.id), PortId::PARENT),
                    Towards::Clients => {
                        client = Some(Client::new(to_site()));
                        (Neighbour::Local(Local::Client(index)), PortId::PARENT)
                    }
                    Towards::SoftwareAsClient => {
                        let index = (vertices.len() + software.len()) as u32;
                        software.push(Some(Client::of_software(to_site())));
                        (Neighbour::Local(Local::Client(index)), PortId::PARENT)
                    }
                };
                ports.push(Port::new(neighbour, their_port, link, lane, salt(id), &rules));
            }
            nodes.push(Node::new(Station::new(&plan, &rules)?, Ports::new(ports, plan.egress, &rules)));
            clients.push(client);
        }
        clients.extend(software);
        let meter = (vertices.first() == Some(&Tree::ORIGIN)).then(OriginMeter::default);
        Ok(Self {
            handled: vec![0; nodes.len()],
            vertices,
            nodes,
            clients,
            with_software,
            cx: Context::new(rules),
            lookahead,
            meter,
        })
    }

    /// Has a client of the site at `vertex` make `request` at `at`. Its times count from then.
    pub fn request(&mut self, vertex: VertexId, at: Time, ticket: Ticket, mut request: Request) {
        request.query.ticket = ticket;
        self.tell_client(vertex, at, ClientInput::Start { scheduled: at, request: Box::new(request) });
    }

    /// Like [`Self::request`], for the real software at `vertex`. The request's way is [its socket's](crate::Way::of_socket).
    pub fn request_for_software(&mut self, vertex: VertexId, at: Time, ticket: Ticket, mut request: Request) {
        request.query.ticket = ticket;
        self.tell_software(vertex, at, ClientInput::Start { scheduled: at, request: Box::new(request) });
    }

    /// Like [`Self::request`] and then [`Self::step`], where nothing else is due by `at`.
    pub fn request_now(&mut self, vertex: VertexId, at: Time, ticket: Ticket, mut request: Request) {
        request.query.ticket = ticket;
        let Some(index) = self.index_of(vertex) else { return };
        let Some(client) = &mut self.clients[index as usize] else { return };
        self.cx.enter(Local::Client(index), &mut client.latest, at, Interval::ZERO);
        self.cx.observed = at;
        client.start(at, self.cx.spares.copy_of(&request), &mut self.cx);
    }

    /// Only for speed: has the processor load what these coming requests will look up.
    pub fn foresee(&mut self, requests: impl Iterator<Item = (VertexId, u64)>) {
        if let Some(lookahead) = &mut self.lookahead {
            let requests = requests.map(|(vertex, document)| (vertex, DocumentKey(document)));
            lookahead.load(requests, |vertex| self.nodes[vertex.index()].station());
        }
    }

    /// An HTTP client has taken `bytes` of its response in all, so more may come.
    pub fn consumed(&mut self, vertex: VertexId, now: Time, ticket: Ticket, bytes: u64) {
        self.tell_client(vertex, now, ClientInput::Consumed(ticket, bytes));
        self.tell_software(vertex, now, ClientInput::Consumed(ticket, bytes));
    }

    /// An HTTP client sends more of its request's body, as an [`Output::Continue`] has let it.
    pub fn upload(&mut self, vertex: VertexId, now: Time, ticket: Ticket, chunk: Chunk) {
        self.tell_client(vertex, now, ClientInput::Upload(ticket, chunk.clone()));
        self.tell_software(vertex, now, ClientInput::Upload(ticket, chunk));
    }

    /// An HTTP client has gone.
    pub fn cancel(&mut self, vertex: VertexId, now: Time, ticket: Ticket) {
        self.tell_client(vertex, now, ClientInput::Cancel(ticket));
        self.tell_software(vertex, now, ClientInput::Cancel(ticket));
    }

    pub fn control(&mut self, vertex: VertexId, at: Time, control: Control) {
        self.schedule(vertex, Local::Node, at, Interval::ZERO, Input::Control(control));
    }

    /// Takes a message from another network. One for a vertex or port that is not here is dropped.
    pub fn receive(&mut self, Envelope { to, port, due, shift, epoch, message }: Envelope) {
        if self.index_of(to).is_some_and(|index| self.nodes[index as usize].ports().has(port)) {
            self.schedule(to, Local::Node, due, shift, Input::Message { port, epoch, message });
        }
    }

    /// Takes a message of the real server behind `vertex`. `shift` is the lateness of what led to it.
    pub fn from_gateway(&mut self, vertex: VertexId, due: Time, shift: Interval, message: Message) {
        if let Some(port) = self.index_of(vertex).and_then(|index| self.nodes[index as usize].station().gateway_port())
        {
            self.receive(Envelope { to: vertex, port, due, shift, epoch: 0, message });
        }
    }

    #[inline]
    pub fn next_due(&self) -> Option<Time> {
        self.cx.agenda.next_due()
    }

    /// When a client next reads the clock, if that is before `limit`.
    pub fn next_observation(&mut self, limit: Time) -> Option<Time> {
        self.cx.agenda.next_for_client(limit)
    }

    /// The shortest delay on the way to a client, to another network or to a real server.
    pub fn least_delay_out(&self) -> Interval {
        let to_clients = self.clients.iter().flatten().map(|client| client.port.link().delay);
        let to_others =
            self.nodes.iter().flat_map(|node| node.ports().iter()).filter(|port| port.leads_out(self.cx.rules()));
        to_clients.chain(to_others.map(|port| port.link().delay)).min().unwrap_or_default()
    }

    /// Handles one event that is due by `time`, and returns whether there was one.
    ///
    /// `observe` turns the moment at which the event was due into the moment at which it is seen to happen.
    #[inline(always)]
    pub fn step(&mut self, time: Time, observe: impl FnOnce(Time) -> Time) -> bool {
        let Some((due, event)) = self.cx.agenda.take(time) else { return false };
        let (target, shift) = (event.target, event.shift);
        let Some(input) = event.input.take() else { return true };
        match target {
            Local::Node(index) => self.hand_to_node(index, due, shift, input),
            Local::Client(index) => {
                if let Some(client) = &mut self.clients[index as usize] {
                    let cx = &mut self.cx;
                    cx.enter(target, &mut client.latest, due, shift);
                    cx.observed = observe(cx.now());
                    client.handle(input, cx);
                }
            }
        }
        true
    }

    #[inline(always)]
    fn hand_to_node(&mut self, index: u32, due: Time, shift: Interval, input: Input) {
        let (node, handled) = (&mut self.nodes[index as usize], &mut self.handled[index as usize]);
        if due <= node.latest
            && let Input::Message { port, .. } = &input
        {
            let (vertex, moved_to) = (self.vertices[index as usize].0, node.latest.0);
            tracing::debug!(
                vertex,
                port = port.0,
                due = due.0,
                moved_to,
                after_events = *handled,
                "comes late or tied"
            );
        }
        *handled += 1;
        self.cx.enter(Local::Node(index), &mut node.latest, due, shift);
        if let Some(meter) = self.meter.as_mut().filter(|meter| index == 0 && meter.is_due(self.cx.now())) {
            meter.advance(load_of(node), self.cx.now(), self.cx.rules());
        }
        node.handle(input, &mut self.cx);
    }

    /// How many events `vertex` has handled, by which the log places a message that comes late.
    pub fn handled_at(&self, vertex: VertexId) -> u64 {
        self.index_of(vertex).map_or(0, |index| self.handled[index as usize])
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
        self.report_at(self.cx.now())
    }

    /// When a client last asked or heard anything. Timers that have come to nothing may run on long after that.
    pub fn last_client_event(&self) -> Time {
        self.clients.iter().flatten().map(|client| client.latest).max().unwrap_or_default()
    }

    /// Like `report`, with what the caches hold at `now`, which may be far from the last event.
    pub fn report_at(&mut self, now: Time) -> Report {
        let mut report = Report { discovery: std::mem::take(&mut self.cx.scene.discovery), ..Report::default() };
        if let Some(meter) = &mut self.meter {
            meter.report(load_of(&self.nodes[0]), self.cx.rules(), &mut report);
        }
        self.nodes.iter_mut().for_each(|node| node.report(now, &mut report));
        for (&vertex, client) in self.vertices.iter().zip(&mut self.clients) {
            let Some(client) = client else { continue };
            client.port.end.report(&mut report);
            if client.counters.requests > 0 {
                report.clients.push((vertex, std::mem::take(&mut client.counters)));
            }
            if !client.times.is_empty() {
                report.times.push((vertex, std::mem::take(&mut client.times)));
            }
        }
        report
    }

    pub fn hooks(&self) -> &Hooks {
        &self.cx.rules().hooks
    }

    /// Whether no transfer has any state left.
    pub fn is_idle(&self) -> bool {
        self.nodes.iter().all(Node::is_idle) && self.clients.iter().flatten().all(Client::is_idle)
    }

    /// The document of each copy at `vertex`, in order.
    pub fn copies_at(&self, vertex: VertexId) -> Vec<u64> {
        self.index_of(vertex)
            .map(|index| self.nodes[index as usize].station().housing().documents())
            .unwrap_or_default()
    }

    /// What the caches here hold of a real client's `document`.
    pub fn copies_of(&self, document: DocumentKey, now: Time) -> Vec<HeldCopy> {
        self.nodes.iter().flat_map(|node| node.station().housing().copies_of(document, now)).collect()
    }

    /// The key of each copy at `vertex`.
    pub fn keys_at(&self, vertex: VertexId) -> Vec<VariantKey> {
        let cache = self.index_of(vertex).and_then(|index| self.nodes[index as usize].station().cache());
        cache.into_iter().flat_map(|cache| cache.copies()).map(|copy| copy.key).collect()
    }

    /// The cache at `vertex` is killed, and had [these](Self::keys_at) in the network that was killed with it.
    pub fn inherit(&mut self, vertex: VertexId, keys: &[VariantKey]) {
        if let Some(index) = self.index_of(vertex) {
            self.nodes[index as usize].station_mut().housing_mut().inherit(keys);
        }
    }

    /// The documents that `vertex` has hints for, in order.
    pub fn hints_at(&self, vertex: VertexId) -> Vec<u64> {
        let Some(index) = self.index_of(vertex) else { return Vec::new() };
        self.nodes[index as usize]
            .station()
            .router()
            .hinted_documents()
            .into_iter()
            .map(|document| document.0)
            .collect()
    }

    #[inline]
    fn index_of(&self, vertex: VertexId) -> Option<u32> {
        if self.vertices.get(vertex.index()) == Some(&vertex) {
            return Some(vertex.0);
        }
        self.vertices.binary_search(&vertex).ok().map(|index| index as u32)
    }

    fn tell_client(&mut self, vertex: VertexId, due: Time, input: ClientInput) {
        self.schedule(vertex, Local::Client, due, Interval::ZERO, Input::Client(input));
    }

    fn tell_software(&mut self, vertex: VertexId, due: Time, input: ClientInput) {
        if let Ok(place) = self.with_software.binary_search(&vertex) {
            let client = Local::Client((self.vertices.len() + place) as u32);
            self.cx.agenda.reserve(due).fill(client, Interval::ZERO, Input::Client(input));
        }
    }

    fn schedule(&mut self, vertex: VertexId, part: fn(u32) -> Local, due: Time, shift: Interval, input: Input) {
        if let Some(index) = self.index_of(vertex) {
            self.cx.agenda.reserve(due).fill(part(index), shift, input);
        }
    }
}

/// For a past that one network lives, and others relive in part.
impl Network {
    pub fn upcoming(&self) -> Option<Upcoming> {
        let (due, event) = self.cx.agenda.peek()?;
        let (Local::Node(index) | Local::Client(index)) = event.target;
        let (port, bytes) = match &event.input {
            Some(Input::Message {
                port, message: Message::Response(_, _, chunk) | Message::Body(_, chunk), ..
            }) => (Some(*port), chunk.len),
            Some(Input::Message { port, .. }) => (Some(*port), 0),
            _ => (None, 0),
        };
        let vertex = *self.vertices.get(index as usize)?;
        Some(Upcoming { due, vertex, port: port.filter(|_| matches!(event.target, Local::Node(_))), bytes })
    }

    /// Takes the next event off the agenda, unhandled. Returns it if it is a message for a vertex.
    pub fn take_upcoming(&mut self) -> Option<Envelope> {
        let (due, event) = self.cx.agenda.take(Time::NEVER)?;
        let (Local::Node(index), Input::Message { port, epoch, message }) = (event.target, event.input.take()?) else {
            return None;
        };
        Some(Envelope { to: self.vertices[index as usize], port, due, shift: event.shift, epoch, message })
    }

    pub fn take_in(&mut self, input: Remembered) {
        match input {
            Remembered::Nothing => {}
            Remembered::Request(vertex, at, ticket, request) => self.request_now(vertex, at, ticket, request),
            Remembered::Control(vertex, at, control) => self.control(vertex, at, control),
            Remembered::InFlight(envelope) => self.receive(envelope),
            Remembered::Message(Envelope { to, port, due, shift, epoch, message }) => {
                if let Some(index) = self.index_of(to) {
                    self.hand_to_node(index, due, shift, Input::Message { port, epoch, message });
                }
            }
        }
    }

    /// Only sizes move in the past, and what it sends has arrived already.
    pub fn relive(&mut self, Memory { own_events, input }: Memory) {
        let has_payload = std::mem::replace(&mut self.cx.scene.rules.has_payload, false);
        self.run_until(Time::NEVER, own_events);
        self.take_in(input);
        self.cx.outputs.clear();
        self.cx.scene.rules.has_payload = has_payload;
    }
}
