//! All that one vertex decides: its cache or origin, its routing and its part in purges, joined and counted.
//!
//! A station knows nothing of links or of time passing. A [node](crate::node) asks it what to do with each message, and
//! the [walker](crate::walker) asks it the same in a plain loop.

mod floods;
mod origin;

use bytes::Bytes;
use cachetree_cache::{
    Abandoned, Cache, Change, DocumentKey, Fill, FillId, Head, Holdings, Lookup, Miss, Outcome, Query, Settings,
    StoreSlot, Stored,
};
use cachetree_scenario::{Invalid, Tree, VertexId};
use tracing::debug;

use self::floods::Floods;
use self::origin::Origin;
use crate::counters::{CacheCounters, Counted, Report};
use crate::ids::PortId;
use crate::notice::{Notice, Purge};
use crate::payload::Payload;
use crate::plan::VertexPlan;
use crate::request::{Request, Route};
use crate::routing::{Answer, Arrival, Leg, Opening, Role, Router, Search};
use crate::rules::Rules;
use crate::scene::Scene;

#[derive(Debug)]
pub(crate) struct Station {
    vertex: VertexId,
    /// `None` for a router, and while the cache is killed.
    cache: Option<Box<Cache>>,
    origin: Option<Box<Origin>>,
    pub(crate) router: Router,
    pub(crate) counters: CacheCounters,
    floods: Floods,
    /// What a restart makes the cache from.
    settings: Option<Box<Settings>>,
    has_cache_above: bool,
    reported: Holdings,
}

/// What a vertex does with a request that stops there.
#[derive(Debug)]
pub(crate) enum Action {
    /// [`Station::serve_copy`] answers it. With a miss, a [refresh](Station::start_refresh) starts first.
    Hit(StoreSlot, Outcome, Option<Miss>),
    /// [`Station::serve_from_origin`] answers it.
    Origin,
    /// It joins this fill if it can, and otherwise starts its own.
    Join(FillId, Miss),
    Fill(Miss),
    Relay(Leg),
    Decline,
}

/// What a notice leaves for the engine to do.
pub(crate) enum Heard {
    Nothing,
    /// It is for the fill that polled.
    Answer(Answer),
    /// The fills that it covers must be abandoned.
    Purge(Purge),
}

impl Station {
    pub(crate) fn new(plan: &VertexPlan, rules: &Rules) -> Result<Self, Invalid> {
        let settings = plan.cache.as_ref().map(|cache| Box::new(cache.settings.clone()));
        let is_origin = plan.id == Tree::ORIGIN;
        Ok(Self {
            vertex: plan.id,
            cache: settings.as_ref().map(|settings| new_cache(plan.id, settings, rules)).transpose()?,
            origin: is_origin.then(|| Origin::new(rules)).transpose()?.map(Box::new),
            router: Router::new(plan, rules),
            counters: CacheCounters::default(),
            floods: Floods::new(plan.children.len(), is_origin),
            settings,
            has_cache_above: plan.cache.as_ref().is_some_and(|cache| cache.has_parent),
            reported: Holdings::default(),
        })
    }

    #[inline]
    pub(crate) fn cache(&self) -> Option<&Cache> {
        self.cache.as_deref()
    }

    pub(crate) fn is_origin(&self) -> bool {
        self.origin.is_some()
    }

    /// Where a request that has come by `from` goes next.
    #[inline(always)]
    pub(crate) fn route(&self, from: PortId, request: &mut Request, scene: &mut Scene) -> Arrival {
        let arrival = match request.route {
            Route::Up => self.climb(request),
            _ => match self.router.route(from, request, self.cache(), scene) {
                Arrival::Stop(Role::Parent) => self.climb(request),
                arrival => arrival,
            },
        };
        // The braces make a copy for the log, so that `arrival` itself can stay in registers.
        debug!(request = request.query.ticket, vertex = self.vertex, at = ?scene.now, arrival = ?{ arrival }, "arrives");
        arrival
    }

    #[inline]
    fn climb(&self, request: &Request) -> Arrival {
        match self.cache.is_some() || self.is_origin() {
            true => Arrival::Stop(Role::Parent),
            false => Arrival::Relay(self.router.upward(request.route)),
        }
    }

    /// Whom to ask once the neighbour has nothing more to give. `None` if a relay has nobody left.
    pub(crate) fn after_decline(&self, search: Search, request: &Request, scene: &Scene) -> Option<Leg> {
        let leg = self.router.after_decline(search, request, self.cache(), scene);
        debug!(request = request.query.ticket, vertex = self.vertex, at = ?scene.now, next = ?leg, "must ask again");
        leg
    }

    /// What becomes of a request for which a relay found no peer: one that turned here climbs on.
    pub(crate) fn after_vain_relay(&self, request: &Request) -> Arrival {
        if matches!(request.route, Route::Search(_)) { self.climb(request) } else { Arrival::Decline }
    }

    /// Takes a request that stops here.
    #[inline]
    pub(crate) fn take(
        &mut self,
        role: Role,
        request: &mut Request,
        counted: &mut Counted,
        scene: &mut Scene,
    ) -> Action {
        if role == Role::Parent && request.is_counted && *counted == Counted::No {
            *counted = Counted::Miss;
            self.counters.requests += 1;
        }
        let action = match (role, self.cache.as_deref_mut()) {
            (Role::Peer, _) => self.take_from_peer(request, counted, scene),
            (Role::Parent | Role::Owner, Some(cache)) => {
                let lookup = cache.look_up(&mut request.query, scene.now);
                self.act_on(lookup, request, counted)
            }
            (Role::Owner, None) => Action::Decline,
            (Role::Parent, None) if self.origin.is_some() && !scene.rules.has_gateway => Action::Origin,
            (Role::Parent, None) => Action::Relay(self.router.upward(request.route)),
        };
        debug!(request = request.query.ticket, vertex = self.vertex, at = ?scene.now, "{}", action.describe());
        action
    }

    #[inline]
    fn act_on(&mut self, lookup: Lookup, request: &Request, counted: &mut Counted) -> Action {
        match lookup {
            Lookup::Hit(slot, outcome) => {
                if request.resume().is_none() {
                    self.counters.count_hit(counted, request.is_counted, outcome);
                }
                Action::Hit(slot, outcome, None)
            }
            Lookup::HitAndRefresh(slot, outcome, miss) => {
                // Hou et al. count the request that sets off a prefetch as a miss of the cache, though not of the user.
                if outcome == Outcome::Stale {
                    self.counters.count_hit(counted, request.is_counted, outcome);
                }
                Action::Hit(slot, outcome, Some(miss))
            }
            Lookup::Join(fill, miss) => Action::Join(fill, miss),
            Lookup::Miss(miss) => Action::Fill(miss),
            Lookup::Pass => Action::Relay(self.router.upward(Route::Up)),
        }
    }

    fn take_from_peer(&mut self, request: &Request, counted: &mut Counted, scene: &mut Scene) -> Action {
        let Some(slot) = self.cache().and_then(|cache| cache.peek(&request.query, scene.now)) else {
            scene.discovery.false_hits += u64::from(request.is_counted);
            return Action::Decline;
        };
        self.counters.count_hit(counted, request.is_counted, Outcome::Hit);
        Action::Hit(slot, Outcome::Hit, None)
    }

    /// The head, the size and the content of the answer to an [`Action::Hit`].
    #[inline]
    pub(crate) fn serve_copy(
        &mut self,
        (slot, outcome): (StoreSlot, Outcome),
        request: &Request,
        scene: &mut Scene,
    ) -> (Head, u64, Payload) {
        let cache = living(&mut self.cache);
        let (mut head, copy) = cache.serve(slot, &request.query, outcome, scene.now);
        if request.route.is_climbing() {
            cache.hand_down(slot, &request.query, copy.size, &mut scene.changes);
            self.apply_changes(scene);
        }
        self.send_off(&mut head, request.route);
        (head, copy.size, Payload::of(&copy))
    }

    /// The same for an [`Action::Origin`].
    #[inline]
    pub(crate) fn serve_from_origin(&self, request: &Request, scene: &Scene) -> (Head, u64, Payload) {
        let origin = self.origin.as_ref().expect("only the origin's station gives `Action::Origin`");
        let (mut head, size, payload) = origin.respond(request, &scene.rules, scene.now);
        self.send_off(&mut head, request.route);
        (head, size, payload)
    }

    /// The head with which a stale `copy` answers in place of an error.
    pub(crate) fn serve_stand_in(&mut self, copy: &Stored, request: &Request, counted: &mut Counted) -> Head {
        self.counters.count_hit(counted, request.is_counted, Outcome::Stale);
        let mut head = living(&mut self.cache).serve_stand_in(copy, &request.query);
        self.send_off(&mut head, request.route);
        head
    }

    /// The head for a request that has joined `fill`, whose response began with `first`.
    pub(crate) fn serve_follower(
        &mut self,
        fill: &Fill,
        first: &Head,
        request: &Request,
        counted: &mut Counted,
    ) -> Head {
        self.counters.count_hit(counted, request.is_counted, Outcome::Collapsed);
        let mut head = living(&mut self.cache).serve_follower(fill, first, &request.query);
        self.send_off(&mut head, request.route);
        head
    }

    /// Readies a head for a request that came on `route`. If it climbed, this is the nearest cache above the asker.
    #[inline]
    pub(crate) fn send_off(&self, head: &mut Head, route: Route) {
        if let (Some(cache), true) = (&self.cache, route.is_climbing()) {
            cache.inform_below(head);
        }
        self.router.on_sending(head, route.is_climbing());
    }

    /// Starts a fill, and makes `request` the one to send for it. With an `id`, others may join it.
    #[inline]
    pub(crate) fn start_fill(
        &mut self,
        miss: Miss,
        request: &mut Request,
        id: Option<FillId>,
        scene: &Scene,
    ) -> (Fill, Opening) {
        // A request from a peer must not go to another, or two caches could wait for each other.
        let (may_keep, opening) = match request.route.is_climbing() {
            true => (self.router.may_keep(request.query.document), self.router.open_search(&request.query)),
            false => (true, Opening::Ask(self.router.upward(Route::Up))),
        };
        (living(&mut self.cache).start_fill(miss, &mut request.query, may_keep, id, scene.now), opening)
    }

    /// Starts a fill that renews the copy which `cause` has found. Returns the request to send for it too.
    pub(crate) fn start_refresh(
        &mut self,
        miss: Miss,
        cause: &Request,
        id: Option<FillId>,
        scene: &Scene,
    ) -> (Request, Fill, Opening) {
        let mut request = cause.clone();
        living(&mut self.cache).make_refresh(&mut request.query);
        self.counters.refreshes += u64::from(request.is_counted);
        let (fill, opening) = self.start_fill(miss, &mut request, id, scene);
        (request, fill, opening)
    }

    /// Takes the head of a fill's response. Returns the stale copy, if that is all that the response confirms.
    #[inline]
    pub(crate) fn on_fill_head(
        &mut self,
        fill: &mut Fill,
        query: &Query,
        head: &mut Head,
        scene: &mut Scene,
    ) -> Option<Stored> {
        let confirmed = living(&mut self.cache).on_head(fill, query, head, scene.now, &mut scene.changes);
        self.apply_changes(scene);
        confirmed
    }

    /// Takes the head of a response from above, in which no fill here takes part. Returns the purges that it causes.
    pub(crate) fn on_passing_head(&mut self, query: &Query, head: &mut Head) -> Vec<Purge> {
        if let Some(origin) = &self.origin {
            origin.placement.choose_at_origin(query, head);
            self.send_off(head, Route::Up);
            let changed = head.http().map_or(&[][..], |http| &http.invalidates);
            return changed.iter().map(|&document| self.floods.imply(DocumentKey(document))).collect();
        }
        if let (Some(cache), Some(_)) = (&self.cache, &head.details) {
            cache.on_passing_head(query, head);
            self.send_off(head, Route::Up);
        }
        Vec::new()
    }

    /// A fill of real bytes has now buffered `total`.
    pub(crate) fn on_buffered(&mut self, fill: &mut Fill, total: u64, scene: &mut Scene) {
        living(&mut self.cache).on_buffered(fill, total, &mut scene.changes);
        self.apply_changes(scene);
    }

    /// The last bit of a fill has come. `bytes` is called only if they are to be stored.
    #[inline]
    pub(crate) fn complete_fill(
        &mut self,
        fill: &mut Fill,
        (head, size): (&Head, u64),
        bytes: impl FnOnce() -> Option<Bytes>,
        scene: &mut Scene,
    ) {
        living(&mut self.cache).complete(fill, head, size, bytes, scene.now, &mut scene.changes);
        self.apply_changes(scene);
    }

    /// Ends a fill without a copy, unless it has ended already.
    pub(crate) fn abandon_fill(&mut self, fill: &mut Fill, why: Abandoned, scene: &mut Scene) {
        living(&mut self.cache).abandon(fill, why, &mut scene.changes);
        self.apply_changes(scene);
    }

    /// Counts what the cache has reported, and tells those whom it concerns.
    #[inline]
    fn apply_changes(&mut self, scene: &mut Scene) {
        if !scene.changes.is_empty() {
            let mut changes = std::mem::take(&mut scene.changes);
            changes.iter().for_each(|change| self.apply(change, scene));
            changes.clear();
            scene.changes = changes;
        }
    }

    #[inline]
    fn apply(&mut self, change: &Change, scene: &mut Scene) {
        debug!(vertex = self.vertex, at = ?scene.now, ?change, "changes");
        if scene.is_counting() {
            self.counters.count_change(change, scene.now);
        }
        match *change {
            Change::Stored { document, size, expires, .. } => self.announce(document, Some((expires, size)), scene),
            Change::Evicted { document, .. } | Change::Dropped { document } => self.announce(document, None, scene),
            Change::Demoted(ref copy) if self.has_cache_above => {
                scene.send(PortId::PARENT, Notice::Demote(copy.clone()))
            }
            Change::Demoted(_) => {}
        }
    }

    /// Peers know a document by its own key, so of one that has variants the best is announced.
    #[inline]
    fn announce(&mut self, document: DocumentKey, copy: Option<(cachetree_cache::Time, u64)>, scene: &mut Scene) {
        if let (Some(_), Some(cache)) = (self.router.group(), &self.cache) {
            let best = cache.best_variant(document).or(copy.map(|(expires, size)| (cache.offer(expires), size)));
            self.router.announce(document, best, scene);
        }
    }

    #[inline]
    pub(crate) fn on_notice(&mut self, port: PortId, notice: Notice, scene: &mut Scene) -> Heard {
        match notice {
            Notice::Hint(hint) => self.router.on_hint(port, hint, scene),
            Notice::Datagram(datagram) => {
                let answer = self.router.on_datagram(datagram, self.cache.as_deref(), scene);
                return answer.map_or(Heard::Nothing, Heard::Answer);
            }
            Notice::Demote(copy) => self.on_demote(port, copy, scene),
            Notice::Purge(purge) => {
                self.purge(purge, scene);
                return Heard::Purge(purge);
            }
            Notice::Purged(id) => self.floods.confirm(id, Some(port), scene),
            Notice::Sync => {}
        }
        Heard::Nothing
    }

    fn on_demote(&mut self, from: PortId, copy: Box<Stored>, scene: &mut Scene) {
        // It may have crossed the purge that was meant for it.
        if self.is_origin() || self.floods.is_purging(from, copy.document()) {
            return;
        }
        match &mut self.cache {
            Some(cache) => cache.take_demoted(*copy, scene.now, &mut scene.changes),
            None => scene.send(PortId::PARENT, Notice::Demote(copy)),
        }
        self.apply_changes(scene);
    }

    /// Carries out a purge here and passes it on. The engine abandons the fills that it covers.
    pub(crate) fn purge(&mut self, purge: Purge, scene: &mut Scene) {
        if let Some(origin) = &mut self.origin {
            origin.on_purge(purge, &scene.rules);
        }
        self.floods.spread(purge, scene);
        if let Some(cache) = &mut self.cache {
            cache.purge(purge.document, &mut scene.changes);
        }
        self.apply_changes(scene);
        self.floods.confirm(purge.id, None, scene);
    }

    /// The time has come for which the router asked to be woken.
    pub(crate) fn on_wake(&mut self, scene: &mut Scene) {
        if let Some(cache) = &self.cache {
            self.router.on_wake(cache, scene);
        }
    }

    /// The hop at `port` has moved to a new epoch.
    pub(crate) fn on_reset(&mut self, port: PortId, scene: &mut Scene) {
        self.floods.repeat(port, scene);
        self.router.on_reset(port, scene);
        if let (PortId::PARENT, Some(_), Some(cache)) = (port, self.router.group(), &self.cache) {
            for copy in cache.copies().collect::<Vec<_>>() {
                self.announce(copy.document(), Some((copy.expires, copy.size)), scene);
            }
        }
    }

    /// Loses all that a killed process would. The engine drops the fills, and tells the neighbours.
    pub(crate) fn crash(&mut self) {
        self.cache = None;
        self.floods.clear();
        self.router.crash();
    }

    pub(crate) fn restore(&mut self, scene: &mut Scene) {
        if let (None, Some(settings)) = (&self.cache, &self.settings) {
            self.cache = new_cache(self.vertex, settings, &scene.rules).ok();
            debug_assert!(self.cache.is_some(), "the same settings made a cache before");
            self.router.restore(scene);
        }
    }

    /// The document of each copy held, in order.
    pub(crate) fn documents(&self) -> Vec<u64> {
        let mut documents: Vec<_> = self.cache.iter().flat_map(|it| it.copies()).map(|it| it.document().0).collect();
        documents.sort_unstable();
        documents
    }

    /// Moves the counts since the last report into `report`.
    pub(crate) fn report(&mut self, report: &mut Report) {
        let holdings = self.cache().map(Cache::holdings).unwrap_or_default();
        if self.counters != CacheCounters::default() || holdings != self.reported {
            report.caches.push((self.vertex, std::mem::take(&mut self.counters), holdings));
            self.reported = holdings;
        }
    }
}

impl Action {
    fn describe(&self) -> &'static str {
        match self {
            Self::Hit(_, _, None) => "hits",
            Self::Hit(_, _, Some(_)) => "hits, and sets off a refresh",
            Self::Origin => "is answered by the origin",
            Self::Join(..) => "misses, and finds a fill running",
            Self::Fill(_) => "misses",
            Self::Relay(_) => "passes",
            Self::Decline => "is declined",
        }
    }
}

fn new_cache(vertex: VertexId, settings: &Settings, rules: &Rules) -> Result<Box<Cache>, Invalid> {
    Cache::new(vertex, settings, &rules.placement, rules.seed).map(Box::new)
}

/// The cache, for a caller that holds one of its slots, misses or fills.
#[inline]
fn living(cache: &mut Option<Box<Cache>>) -> &mut Cache {
    cache.as_deref_mut().expect("slots, misses and fills go with their cache when it is killed")
}
