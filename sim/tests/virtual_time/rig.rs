//! A driver for tests: any number of networks in one virtual time, with clients and a server that are scripted.

use std::collections::BTreeMap;

use bytes::Bytes;
use cachetree_core::{
    Completion, Counters, Disruption, Envelope, Head, Key, Network, Output, Plan, Request, Rules, Scheme, Served,
    Ticket, Time, VertexCounters, timeline,
};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Document, Scenario, Tree, VertexId};

use crate::server::Server;

/// `top-0`, over `mid-0` and `mid-1`, over `edge-0` to `edge-3`. A hop adds 4 ms to a connection time.
const SEVEN_CACHES: &str = "topology: { link: { delay: 1ms }, tiers: [{ name: edge }, { name: mid }, { name: top }] }";

pub(crate) fn ms(millis: u64) -> Time {
    Time::START + Interval::from_millis(millis)
}

/// On [`SEVEN_CACHES`], unless `yaml` has a topology.
pub(crate) fn scenario(yaml: &str) -> Scenario {
    let topology = if yaml.contains("topology:") { "" } else { SEVEN_CACHES };
    Document::parse("test.yaml", &format!("{topology}\n{yaml}")).expect("YAML").scenario().expect("a scenario")
}

/// For the first scheme. Documents are purged by number.
pub(crate) fn plan(scenario: &Scenario) -> (Plan, Vec<Disruption>) {
    let mut plan = Scheme::parse(&scenario.schemes[0]).and_then(|scheme| Plan::new(scenario, scheme)).expect("a plan");
    plan.rules.series_step = Some(Interval::from_secs(60));
    (plan, timeline(scenario, |name| name.parse().ok()))
}

/// How an HTTP client takes its response.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    /// Each piece, this long after it comes.
    After(Interval),
    Never,
}

/// One request, and all that its client has seen.
#[derive(Debug)]
pub(crate) struct Exchange {
    pub(crate) vertex: VertexId,
    pub(crate) reading: Reading,
    pub(crate) head: Option<Head>,
    pub(crate) pieces: Vec<Bytes>,
    pub(crate) received: u64,
    pub(crate) end: Option<Completion>,
}

impl Exchange {
    pub(crate) fn new(vertex: VertexId, reading: Reading) -> Self {
        Self { vertex, reading, head: None, pieces: Vec::new(), received: 0, end: None }
    }
}

/// Sees what happens between and within the networks.
pub(crate) trait Watcher {
    fn sent(&mut self, _now: Time, _envelope: &Envelope) {}
    fn counted(&mut self, _counters: &Counters, _vertices: &[VertexId]) {}
}

impl Watcher for () {}

pub(crate) struct Rig {
    pub(crate) tree: Tree,
    pub(crate) rules: Rules,
    /// Each with its vertices.
    networks: Vec<(Network, Vec<VertexId>)>,
    /// By vertex.
    hosts: Vec<usize>,
    pub(crate) server: Server,
    /// By ticket.
    pub(crate) exchanges: Vec<Exchange>,
    /// When each purge had been everywhere, by id.
    pub(crate) purged: BTreeMap<u64, Time>,
    pub(crate) counters: Counters,
    pub(crate) origin: cachetree_core::OriginTally,
}

impl Rig {
    /// One network, in which real bytes move.
    pub(crate) fn new(yaml: &str) -> Self {
        Self::build(&scenario(yaml), |rules| rules.has_payload = true, |_| 0)
    }

    /// The same, with [`Self::server`] as its origin.
    pub(crate) fn with_server(yaml: &str) -> Self {
        Self::build(&scenario(yaml), |rules| (rules.has_payload, rules.has_gateway) = (true, true), |_| 0)
    }

    /// `host` numbers each vertex's network.
    pub(crate) fn build(scenario: &Scenario, amend: impl FnOnce(&mut Rules), host: impl Fn(VertexId) -> usize) -> Self {
        let (Plan { mut rules, vertices, .. }, timeline) = plan(scenario);
        amend(&mut rules);
        let hosts: Vec<_> = vertices.iter().map(|vertex| host(vertex.id)).collect();
        let network = |index| {
            let plans: Vec<_> = vertices.iter().filter(|vertex| host(vertex.id) == index).cloned().collect();
            let ids = plans.iter().map(|plan| plan.id).collect();
            (Network::new(rules.clone(), plans).expect("a network"), ids)
        };
        let mut rig = Self {
            tree: scenario.tree.clone(),
            networks: (0..=hosts.iter().copied().max().unwrap_or(0)).map(network).collect(),
            counters: Counters::new(hosts.len()),
            origin: Default::default(),
            server: Server::default(),
            exchanges: Vec::new(),
            purged: BTreeMap::new(),
            rules,
            hosts,
        };
        for Disruption { at, controls } in timeline {
            controls.into_iter().for_each(|(vertex, control)| rig.host_mut(vertex).control(vertex, at, control));
        }
        rig
    }

    pub(crate) fn host(&self, vertex: VertexId) -> &Network {
        &self.networks[self.hosts[vertex.index()]].0
    }

    pub(crate) fn host_mut(&mut self, vertex: VertexId) -> &mut Network {
        &mut self.networks[self.hosts[vertex.index()]].0
    }

    pub(crate) fn vertex(&self, name: &str) -> VertexId {
        if name == "origin" { Tree::ORIGIN } else { self.tree.site(self.tree.find(name).expect("a node")).vertex }
    }

    pub(crate) fn name(&self, vertex: VertexId) -> &str {
        self.tree.vertex(vertex).site.map_or("origin", |site| &self.tree.site(site).name)
    }

    pub(crate) fn send(&mut self, at: Time, vertex: VertexId, request: Request, reading: Reading) -> Ticket {
        let ticket = Ticket(self.exchanges.len() as u64);
        self.exchanges.push(Exchange::new(vertex, reading));
        self.host_mut(vertex).request(vertex, at, ticket, request);
        ticket
    }

    /// Has a client of `node` ask for a document of the built-in origin at `millis`.
    pub(crate) fn ask(&mut self, millis: u64, node: &str, document: Key, size: u64) -> Ticket {
        self.send(ms(millis), self.vertex(node), Request::new(document, size, true, true), Reading::Never)
    }

    /// Asks for a small document, and tells how that ends.
    pub(crate) fn get(&mut self, millis: u64, node: &str, document: Key) -> String {
        let ticket = self.ask(millis, node, document, 1000);
        self.story(ticket)
    }

    pub(crate) fn cancel(&mut self, at: Time, ticket: Ticket) {
        let vertex = self.exchanges[ticket.index()].vertex;
        self.host_mut(vertex).cancel(vertex, at, ticket);
    }

    /// A client that was not reading takes what has come, and keeps up from then on.
    pub(crate) fn start_reading(&mut self, at: Time, ticket: Ticket) {
        let exchange = &mut self.exchanges[ticket.index()];
        exchange.reading = Reading::After(Interval::ZERO);
        let (vertex, received) = (exchange.vertex, exchange.received);
        self.host_mut(vertex).consumed(vertex, at, ticket, received);
    }

    /// Handles the earliest event, if it is due by `time`.
    pub(crate) fn step(&mut self, time: Time, watcher: &mut impl Watcher) -> bool {
        let dues = self.networks.iter().enumerate().filter_map(|(index, it)| Some((it.0.next_due()?, index)));
        let Some((now, index)) = dues.min().filter(|&(due, _)| due <= time) else { return false };
        let (network, vertices) = &mut self.networks[index];
        network.step(now, |now| now);
        self.counters.add(network.report());
        watcher.counted(&self.counters, vertices);
        for output in network.outputs().collect::<Vec<_>>() {
            self.act(now, output, watcher);
        }
        true
    }

    fn act(&mut self, now: Time, output: Output, watcher: &mut impl Watcher) {
        match output {
            Output::Send(envelope) => {
                watcher.sent(now, &envelope);
                self.host_mut(envelope.to).receive(envelope);
            }
            Output::Gateway(Envelope { to, due, message, .. }) => {
                for (due, answer) in self.server.handle(due, message) {
                    self.host_mut(to).from_gateway(to, due, Interval::ZERO, answer);
                }
            }
            Output::Head(ticket, head) => {
                assert!(self.exchanges[ticket.index()].head.replace(*head).is_none(), "{ticket:?} has two heads");
            }
            Output::Data(ticket, data) => {
                let exchange = &mut self.exchanges[ticket.index()];
                assert!(exchange.head.is_some() && exchange.end.is_none(), "{ticket:?} has data out of turn");
                exchange.received += data.len() as u64;
                exchange.pieces.push(data);
                if let Exchange { vertex, received, reading: Reading::After(pause), .. } = *exchange {
                    self.host_mut(vertex).consumed(vertex, now + pause, ticket, received);
                }
            }
            Output::Pulled(pull) => self.origin.record(&pull),
            Output::Continue(..) => panic!("no client here has more to upload"),
            Output::Completed(end) => {
                assert!(self.exchanges[end.ticket.index()].end.replace(end).is_none(), "{end:?} is a second end");
            }
            Output::Purged(id) => assert!(self.purged.insert(id, now).is_none(), "purge {id} ended twice"),
        }
    }

    pub(crate) fn run_until(&mut self, millis: u64) {
        while self.step(ms(millis), &mut ()) {}
    }

    /// Runs until nothing is left to happen, when no transfer may have any state left.
    #[track_caller]
    pub(crate) fn finish(&mut self) {
        while self.step(Time::NEVER, &mut ()) {}
        assert!(self.networks.iter().all(|(network, _)| network.is_idle()), "state is left over");
        assert!(self.server.is_idle(), "the server was left waiting");
    }

    /// Runs until the request ends.
    #[track_caller]
    pub(crate) fn end(&mut self, ticket: Ticket) -> Completion {
        while self.exchanges[ticket.index()].end.is_none() && self.step(Time::NEVER, &mut ()) {}
        self.exchanges[ticket.index()].end.expect("the request never ends")
    }

    #[track_caller]
    pub(crate) fn served(&mut self, ticket: Ticket) -> Served {
        self.end(ticket).result.expect("the request fails")
    }

    /// How the request ends, such as `Hit at mid-0, 2 hops, 8 + 0 ms`: its connection and transmission times.
    #[track_caller]
    pub(crate) fn story(&mut self, ticket: Ticket) -> String {
        let Completion { total, result, .. } = self.end(ticket);
        match result {
            Ok(Served { by, outcome, hops, connection, .. }) => {
                let (name, transmission) = (self.name(by), (total - connection).millis());
                format!("{outcome:?} at {name}, {hops} hops, {} + {transmission} ms", connection.millis())
            }
            Err(failure) => format!("{failure:?} after {} ms", total.millis()),
        }
    }

    /// The caches that hold `key`, from the top down and left to right.
    pub(crate) fn holders(&self, key: Key) -> String {
        let holding =
            self.tree.sites.iter().filter(|site| self.host(site.vertex).copies_at(site.vertex).contains(&key));
        holding.map(|site| site.name.as_str()).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn counts(&self, node: &str) -> VertexCounters {
        self.counters.vertices[self.vertex(node).index()]
    }
}
