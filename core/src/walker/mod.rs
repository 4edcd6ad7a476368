//! The engine for `timing: instant`: a plain loop over the stations, with no transfers and no messages in flight.
//!
//! Each request is looked up along its path, and admitted on the way back, before the next begins. What the stations
//! tell each other meanwhile is delivered when the walk is over. [`Network`](crate::Network) gives the same results.
//!
//! In a plain hierarchy, `batch` takes a much shorter way through the same stations, and `tiers` a shorter one still.

mod ascents;
mod batch;
mod foresight;
mod hops;
mod lookahead;
mod tiers;
mod walk;

use std::collections::{BTreeMap, VecDeque};

use cachetree_cache::{DocumentKey, Head, Ticket, Time};
use cachetree_scenario::{Invalid, Tree, VertexId};
use rustc_hash::FxHashMap;

use self::ascents::Ascents;
use self::hops::Hops;
pub(crate) use self::lookahead::Lookahead;
use self::tiers::Tiers;
use self::walk::{Refresh, Stop};
use crate::completion::{Completion, Served};
use crate::control::Control;
use crate::counters::{ClientCounters, OriginLoad, Report};
use crate::failure::Failure;
use crate::ids::PortId;
use crate::notice::Notice;
use crate::origin_meter::OriginMeter;
use crate::plan::Plan;
use crate::pull::Pull;
use crate::routing::Answer;
use crate::scene::{Effect, Scene};
use crate::station::{Heard, Station};
use crate::tally::Asked;

/// How many walks are loaded ahead for at a time.
const WALKS_AHEAD: usize = 32;

#[derive(Debug)]
pub struct Walker {
    /// By vertex, as are the clients' ports and counters.
    stations: Vec<Station>,
    client_ports: Vec<PortId>,
    clients: Vec<ClientCounters>,
    hops: Hops,
    ascents: Ascents,
    /// Requests only climb. The first fault ends that for good.
    is_plain: bool,
    /// Set where caches can take whole batches of bare requests.
    tiers: Option<Tiers>,
    /// The ticket of the next request.
    ticket: Ticket,
    scene: Scene,
    /// Where the present request has been, from the client up.
    path: Vec<Stop>,
    /// The head of the slice that was fetched last, which the cutter reads next.
    last_head: Option<Head>,
    /// The refreshes that it has set off, which walk after it.
    refreshes: VecDeque<Refresh>,
    /// Under a sample: how many the present request stands for, and each document that hints may tell of.
    stands_for: u32,
    sampled: FxHashMap<DocumentKey, u32>,
    /// Notices on their way, each with its vertex, port and epoch.
    notices: VecDeque<(VertexId, PortId, u32, Notice)>,
    /// The answers to the present poll, in the order in which they have come.
    answers: Vec<Answer>,
    /// Faults, and routers' wake-ups, by their time and then the order of their entry.
    pending: BTreeMap<(Time, u64), (VertexId, Option<Control>)>,
    entered: u64,
    /// The time of the first entry in `pending`.
    next_due: Time,
    lookahead: Lookahead,
    /// The caches at which the user's own eviction runs ahead, in order.
    foreseeable: Vec<VertexId>,
    /// Some hop has been cut, so a parent may be silent.
    has_cuts: bool,
    meter: OriginMeter,
    /// The pulls on the origin in the last batch.
    pulls: Vec<Pull>,
}

impl Walker {
    pub fn new(plan: Plan) -> Result<Self, Invalid> {
        let stations = plan.vertices.iter().map(|vertex| Station::new(vertex, &plan.rules));
        let (stations, hops) = (stations.collect::<Result<Vec<_>, _>>()?, Hops::new(&plan.vertices));
        let (ascents, is_plain) = (Ascents::new(&plan.vertices, &hops), batch::is_plain(&plan));
        Ok(Self {
            tiers: is_plain.then(|| Tiers::new(&plan, &stations, &ascents)).flatten(),
            stations,
            client_ports: plan.vertices.iter().map(|vertex| vertex.client_port()).collect(),
            clients: vec![ClientCounters::default(); plan.vertices.len()],
            ascents,
            hops,
            is_plain,
            ticket: Ticket(0),
            stands_for: 1,
            sampled: FxHashMap::default(),
            lookahead: Lookahead::new(&plan.vertices),
            foreseeable: foresight::foreseeable(&plan),
            scene: Scene::new(plan.rules),
            path: Vec::new(),
            last_head: None,
            refreshes: VecDeque::new(),
            notices: VecDeque::new(),
            answers: Vec::new(),
            pending: BTreeMap::new(),
            entered: 0,
            has_cuts: false,
            meter: OriginMeter::default(),
            pulls: Vec::new(),
            next_due: Time::NEVER,
        })
    }

    pub fn control(&mut self, vertex: VertexId, at: Time, control: Control) {
        self.stop_foreseeing();
        self.tiers = None;
        self.schedule(at, vertex, Some(control));
    }

    pub fn walk_every_request(&mut self) {
        (self.is_plain, self.tiers) = (false, None);
    }

    /// Makes the requests of `batch`, each once all that is due by its time has happened, and replaces `ends` by theirs.
    ///
    /// `vertices` has the vertex of each site. Tickets count from zero, over all batches.
    pub fn request_all(&mut self, batch: &[Asked], vertices: &[VertexId], ends: &mut Vec<Completion>) {
        ends.clear();
        self.pulls.clear();
        if self.is_plain {
            return self.climb_all(batch, vertices, ends);
        }
        if !self.foreseeable.is_empty() {
            self.run_rules_ahead(batch, vertices);
        }
        for some in batch.chunks(WALKS_AHEAD) {
            let places = some.iter().map(|asked| (vertices[asked.site.index()], DocumentKey(asked.document)));
            self.lookahead.load(places, |vertex| &self.stations[vertex.index()]);
            self.lookahead.descend(|vertex| &self.stations[vertex.index()]);
            for asked in some {
                let ticket = self.begin(asked.at);
                self.walk_request(vertices[asked.site.index()], ticket, asked, ends);
            }
        }
    }

    /// Moves on to a request that starts `at` that time.
    #[inline(always)]
    fn begin(&mut self, at: Time) -> Ticket {
        if self.next_due <= at {
            self.run_until(at);
        }
        self.scene.now = self.scene.now.max(at);
        self.read_meter(at);
        self.ticket.0 += 1;
        Ticket(self.ticket.0 - 1)
    }

    /// Comes before all that the origin does `at` some time.
    #[inline]
    fn read_meter(&mut self, at: Time) {
        if self.meter.is_due(at) {
            self.meter.advance(self.origin_load(), at, &self.scene.rules);
        }
    }

    #[inline(never)]
    fn walk_request(&mut self, vertex: VertexId, ticket: Ticket, asked: &Asked, ends: &mut Vec<Completion>) {
        let request = &mut asked.request();
        request.query.ticket = ticket;
        self.scene.rules.hooks.name(&mut request.query);
        self.stands_for = request.query.stands_for;
        let result = self.walk_from_client(vertex, request);
        tracing::debug!(request = ticket.0, at = ?self.scene.now, result = ?{ result }, "ends");
        ends.push(self.end(vertex, ticket, asked.count(), result));
    }

    /// Ends a request of the site at `vertex` that counts as `count`.
    #[inline(always)]
    fn end(&mut self, vertex: VertexId, ticket: Ticket, count: u64, result: Result<Served, Failure>) -> Completion {
        let completion = Completion { ticket, total: Default::default(), result };
        self.clients[vertex.index()].count(&completion, count);
        if !self.notices.is_empty() || !self.refreshes.is_empty() {
            self.finish_walk();
        }
        completion
    }

    /// What the last batch has brought upon the origin.
    #[inline]
    pub fn pulls(&self) -> &[Pull] {
        &self.pulls
    }

    /// Lets all happen that a walk has set off.
    fn finish_walk(&mut self) {
        self.deliver_notices();
        while let Some(refresh) = self.refreshes.pop_front() {
            self.walk_refresh(refresh);
            self.deliver_notices();
        }
    }

    /// Applies the faults, and wakes the routers, that are due by `time`.
    pub fn run_until(&mut self, time: Time) {
        while let Some(entry) = self.pending.first_entry().filter(|entry| entry.key().0 <= time) {
            let ((due, _), (vertex, control)) = entry.remove_entry();
            self.scene.now = self.scene.now.max(due);
            match control {
                Some(control) => self.apply(vertex, control),
                None => self.stations[vertex.index()].on_wake(&mut self.scene),
            }
            self.carry_out(vertex);
            self.deliver_notices();
        }
        self.next_due = self.pending.first_key_value().map_or(Time::NEVER, |(&(due, _), _)| due);
    }

    fn schedule(&mut self, at: Time, vertex: VertexId, control: Option<Control>) {
        self.entered += 1;
        self.pending.insert((at, self.entered), (vertex, control));
        self.next_due = self.next_due.min(at);
    }

    fn apply(&mut self, vertex: VertexId, control: Control) {
        let station = &mut self.stations[vertex.index()];
        self.is_plain &= matches!(control, Control::Purge(_));
        match control {
            Control::Crash { epoch } => {
                for port in (0..self.hops.count_at(vertex)).map(PortId) {
                    let end = &mut self.hops.at(vertex, port).end;
                    end.advance(epoch, end.is_cut());
                    self.scene.send(port, Notice::Sync);
                }
                station.crash(&mut self.scene);
            }
            Control::Restore => station.restore(&mut self.scene),
            Control::Cut { port, epoch } => drop(self.reset(vertex, port, epoch, true)),
            Control::Heal { port, epoch } => drop(self.reset(vertex, port, epoch, false)),
            Control::Purge(purge) => drop(station.purge(purge, None, &mut self.scene)),
            Control::Misbehave(how) => station.misbehave(how),
            Control::Gate { .. } => {}
            Control::Pause | Control::Resume | Control::Reshape { .. } => {
                debug_assert!(false, "{control:?} only changes times, and a plan without times refuses it");
            }
        }
    }

    /// Moves a hop to `epoch`, unless it is there already. Returns whether it moved.
    fn reset(&mut self, vertex: VertexId, port: PortId, epoch: u32, is_cut: bool) -> bool {
        self.has_cuts |= is_cut;
        let has_moved = self.hops.at(vertex, port).end.advance(epoch, is_cut);
        if has_moved {
            self.stations[vertex.index()].on_reset(port, &mut self.scene);
        }
        has_moved
    }

    /// Does what the station at `vertex` has asked for.
    #[inline]
    fn carry_out(&mut self, vertex: VertexId) {
        if !self.scene.effects.is_empty() {
            self.carry_out_all(vertex);
        }
    }

    fn carry_out_all(&mut self, vertex: VertexId) {
        let mut effects = std::mem::take(&mut self.scene.effects);
        for effect in effects.drain(..) {
            match effect {
                Effect::Send(port, notice) => {
                    let hop = self.hops.at(vertex, port);
                    if let (Some((to, port)), false) = (hop.to, hop.end.is_cut()) {
                        let stands_for = match &notice {
                            Notice::Hint(hint) => self.sampled.get(&hint.document).copied().unwrap_or(1),
                            _ => self.stands_for,
                        };
                        self.scene.count(&notice, stands_for.into(), &mut hop.end.traffic);
                        self.notices.push_back((to, port, hop.end.epoch(), notice));
                    }
                }
                Effect::Wake(due) => self.schedule(due, vertex, None),
                // A purge is everywhere at once, so nobody waits to hear of it.
                Effect::Purged(_) => {}
            }
        }
        self.scene.effects = effects;
    }

    /// Delivers the notices on their way, and all that they cause.
    #[inline]
    fn deliver_notices(&mut self) {
        while let Some((vertex, port, epoch, notice)) = self.notices.pop_front() {
            if epoch == self.hops.at(vertex, port).end.epoch() || self.reset(vertex, port, epoch, false) {
                // No fill is open when a purge comes, so there is none to abandon.
                if let Heard::Answer(answer) = self.stations[vertex.index()].on_notice(port, notice, &mut self.scene) {
                    self.answers.push(answer);
                }
                self.carry_out(vertex);
            }
        }
    }

    fn origin_load(&self) -> OriginLoad {
        let counted = self.stations[Tree::ORIGIN.index()].counters();
        OriginLoad { requests: counted.requests, bytes: counted.bytes }
    }

    /// Takes the counts since the last report.
    pub fn report(&mut self) -> Report {
        let mut report = Report { discovery: std::mem::take(&mut self.scene.discovery), ..Report::default() };
        self.meter.report(self.origin_load(), &self.scene.rules, &mut report);
        self.stations.iter_mut().for_each(|station| station.report(Default::default(), self.scene.now, &mut report));
        self.ascents.settle(&mut self.hops);
        self.hops.ends().for_each(|end| end.report(&mut report));
        let clients = VertexId::enumerate(&mut self.clients).filter(|(_, counters)| counters.requests > 0);
        report.clients.extend(clients.map(|(vertex, counters)| (vertex, std::mem::take(counters))));
        report
    }

    /// The document of each copy at `vertex`, in order.
    pub fn copies_at(&self, vertex: VertexId) -> Vec<u64> {
        self.stations[vertex.index()].housing().documents()
    }
}
