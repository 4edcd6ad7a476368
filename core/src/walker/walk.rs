//! One request's walk: up to a vertex that answers it, and back.
//!
//! Stops and heads are changed in place, since passing them from step to step by value is slower.

use std::ops::ControlFlow;

use cachetree_cache::{Abandoned, Fill, Head};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;

use super::Walker;
use crate::completion::Served;
use crate::counters::Counted;
use crate::failure::Failure;
use crate::ids::{Flow, PortId};
use crate::links::HEADER_BYTES;
use crate::pull::Pull;
use crate::request::{Request, Route};
use crate::routing::{Arrival, Leg, Opening, Role, Search};
use crate::slices::{Cutter, Verdict};
use crate::station::{Action, Fate};

/// Far more than any walk needs.
const MOST_STEPS: u64 = 10_000_000;

/// A request at one vertex.
#[derive(Debug)]
pub(super) struct Stop {
    vertex: VertexId,
    /// The port by which it came. `None` for a refresh, which starts here.
    from: Option<PortId>,
    /// The request's route and want, as they were when it came.
    route: Route,
    want: Want,
    counted: Counted,
    /// Whom the vertex has asked in its turn.
    search: Search,
    /// `None` where the response is only relayed.
    fill: Option<Fill>,
    /// As it was sent, where it may have to be sent again after the caches above have added to it.
    sent: Option<Box<Request>>,
}

/// What decides how much of a response a request is sent, as it was when the request came to a vertex.
#[derive(Clone, Copy, Debug)]
struct Want {
    hops: u32,
    /// The version and size of the asker's stale copy.
    held: Option<(u64, u64)>,
}

impl Want {
    #[inline(always)]
    fn of(request: &Request) -> Self {
        Self { hops: request.query.hops, held: request.query.held().map(|held| (held.version, held.size)) }
    }

    /// Whether a response of `size` bytes only confirms the asker's copy, and how much of it the asker is sent.
    #[inline(always)]
    fn sent_of(self, head: &Head, size: u64, request: &Request) -> (bool, u64) {
        let is_unchanged = self.held.is_some_and(|(version, size)| head.confirms_copy(version, size));
        match if self.hops == 1 { head.part_wanted(&request.query) } else { None } {
            Some(part) => (is_unchanged, part.end - part.start),
            None => (is_unchanged, if is_unchanged { 0 } else { size }),
        }
    }
}

/// A fill that has no reader, and has yet to ask.
#[derive(Debug)]
pub(super) struct Refresh {
    pub(super) vertex: VertexId,
    pub(super) request: Request,
    pub(super) fill: Fill,
    pub(super) opening: Opening,
}

/// What the last stop does next.
#[derive(Clone, Copy)]
enum Step {
    /// The stop decides where the request, which has come by this port, must go.
    Route(PortId),
    Take(Role),
    Ask(PortId),
    /// The stop's request has been declined, so it asks the next source.
    AskNext,
    Decline,
    Fail(Failure),
}

impl Stop {
    fn new(vertex: VertexId, from: Option<PortId>, request: &Request) -> Self {
        Self {
            vertex,
            from,
            route: request.route,
            want: Want::of(request),
            counted: Counted::No,
            search: Search::Upward,
            fill: None,
            sent: None,
        }
    }

    #[inline(always)]
    fn follow(&mut self, arrival: Arrival, request: &mut Request) -> Step {
        match arrival {
            Arrival::Stop(role) => Step::Take(role),
            Arrival::Relay(leg) => self.choose(leg, request),
            Arrival::Decline => Step::Decline,
            Arrival::Fail(failure) => Step::Fail(failure),
        }
    }

    #[inline(always)]
    fn choose(&mut self, leg: Leg, request: &mut Request) -> Step {
        self.search = leg.search;
        request.route = leg.route;
        request.query.hops = self.want.hops;
        Step::Ask(leg.port)
    }
}

fn last(path: &mut [Stop]) -> &mut Stop {
    path.last_mut().expect("a client's request climbs, and is never declined")
}

impl Walker {
    #[inline]
    pub(super) fn walk_from_client(&mut self, vertex: VertexId, request: &mut Request) -> Result<Served, Failure> {
        let port = self.client_ports[vertex.index()];
        self.hops.at(vertex, port).end.traffic.header_bytes += HEADER_BYTES * request.count();
        let first = self.arrive(vertex, port, request);
        self.walk(first, request)
    }

    pub(super) fn walk_refresh(&mut self, Refresh { vertex, mut request, fill, opening }: Refresh) {
        self.path.push(Stop { fill: Some(fill), ..Stop::new(vertex, None, &request) });
        let first = self.open(opening, &mut request);
        // Nobody waits for it.
        let _ = self.walk(first, &mut request);
    }

    fn walk(&mut self, mut step: Step, request: &mut Request) -> Result<Served, Failure> {
        let mut steps = 0;
        loop {
            steps += 1;
            debug_assert!(steps < MOST_STEPS, "{request:?} goes round in a loop");
            let (stop, scene) = (last(&mut self.path), &mut self.scene);
            let station = &mut self.stations[stop.vertex.index()];
            step = match step {
                Step::Route(from) => {
                    let arrival = station.route(from, request, scene);
                    stop.route = request.route;
                    stop.follow(arrival, request)
                }
                Step::Take(role) => match station.take(role, request, &mut stop.counted, scene) {
                    Action::Hit(slot, outcome, outdated) => {
                        if let Some(miss) = outdated {
                            let (request, fill, opening) = station.start_refresh(miss, request, None, scene);
                            self.refreshes.push_back(Refresh { vertex: stop.vertex, request, fill, opening });
                        }
                        let (head, size, _) = &mut station.serve_copy((slot, outcome), request, scene);
                        return Ok(self.go_down(head, *size, request));
                    }
                    Action::Misbehave(_, Fate::Failed(failure)) => {
                        self.pulls.push(Pull::new(request, 1, 0));
                        Step::Fail(failure)
                    }
                    // A plan without times has no body that breaks off.
                    Action::Origin(_) | Action::Misbehave(..) => {
                        let (head, size, _) = &mut station.serve_from_origin(request, scene);
                        self.pulls.push(Pull::new(request, 1, stop.want.sent_of(head, *size, request).1));
                        return Ok(self.go_down(head, *size, request));
                    }
                    // No fill has an id, so none is found running.
                    Action::Join(_, miss) | Action::Fill(miss) => {
                        if request.query.stands_for > 1 && station.router().group().is_some() {
                            self.sampled.insert(request.query.document, request.query.stands_for);
                        }
                        let (fill, opening) = station.start_fill(miss, request, None, scene);
                        stop.fill = Some(fill);
                        self.open(opening, request)
                    }
                    Action::Cut(port) => return self.walk_slices(port, request),
                    Action::Relay(leg) => stop.choose(leg, request),
                    Action::JoinAsPeer(_) | Action::Decline => Step::Decline,
                },
                Step::Ask(port) => {
                    request.way.may_be_refused = stop.search.allows_refusal(request.way.may_be_refused);
                    if self.has_cuts && stop.search.fails_over() {
                        stop.sent = Some(Box::new(request.clone()));
                    }
                    let (vertex, search) = (stop.vertex, stop.search);
                    if !scene.effects.is_empty() {
                        self.carry_out(vertex);
                    }
                    let hop = self.hops.at(vertex, port);
                    match hop.to {
                        Some((vertex, port)) if !hop.end.is_cut() => {
                            hop.end.traffic.header_bytes += HEADER_BYTES * request.count();
                            self.arrive(vertex, port, request)
                        }
                        _ if search.is_upward() => Step::Fail(Failure::CutOff),
                        _ => Step::AskNext,
                    }
                }
                Step::AskNext => match station.after_decline(stop.search, request, scene) {
                    Some(leg) => stop.choose(leg, request),
                    None => {
                        (request.route, request.query.hops) = (stop.route, stop.want.hops);
                        stop.follow(station.after_vain_relay(request, scene), request)
                    }
                },
                Step::Fail(failure) => match self.fail(failure, request) {
                    ControlFlow::Continue(next) => next,
                    ControlFlow::Break(result) => return result,
                },
                Step::Decline => {
                    self.leave();
                    Step::AskNext
                }
            };
        }
    }

    /// The last stop asks itself by `port` for each slice, in a walk of its own, and sends back what they make.
    #[cold]
    fn walk_slices(&mut self, port: PortId, request: &mut Request) -> Result<Served, Failure> {
        let (vertex, below) = (last(&mut self.path).vertex, std::mem::take(&mut self.path));
        let (mut cutter, mut whole, mut missed) = (Cutter::new(request, &self.scene.rules), None, None);
        let result = loop {
            let mut slice = cutter.request();
            let first = self.arrive(vertex, port, &mut slice);
            let head = self.walk(first, &mut slice).and_then(|_| self.last_head.take().ok_or(Failure::Corrupt));
            self.finish_walk();
            let mut head = match head {
                Ok(head) => head,
                Err(failure) => break Err(failure),
            };
            match cutter.on_head(&mut head) {
                Verdict::Changed => break Err(Failure::Interrupted),
                Verdict::Skip => continue,
                Verdict::Fits { .. } => {}
            }
            if let Some(bytes) = cutter.missed_bytes(&head) {
                *missed.get_or_insert(0) += bytes;
            }
            let first = whole.take().unwrap_or(head);
            if !cutter.advance() {
                break Ok(first);
            }
            whole = Some(first);
        };
        // Only routers lie below the first cache. All that a failure leaves there is the slices that came before it.
        if let (Err(_), Some(taken), count) = (&result, cutter.taken_bytes(), request.count()) {
            for (stop, port) in below.iter().filter_map(|stop| Some((stop, stop.from?))) {
                let traffic = &mut self.hops.at(stop.vertex, port).end.traffic;
                traffic.header_bytes += HEADER_BYTES * count;
                let bytes = if stop.want.hops == 1 { taken } else { cutter.offset() };
                traffic.body_bytes += bytes * count;
                self.stations[stop.vertex.index()].counters_mut().count_response(
                    stop.counted,
                    count,
                    bytes,
                    false,
                    false,
                );
            }
        }
        let mut head = result?;
        self.path = below;
        let size = head.size.unwrap_or_default();
        let served = self.go_down(&mut head, size, request);
        Ok(served.ended(served.size, missed))
    }

    #[inline(always)]
    fn arrive(&mut self, vertex: VertexId, from: PortId, request: &mut Request) -> Step {
        request.query.hops += 1;
        self.path.extend(std::iter::once_with(|| Stop::new(vertex, Some(from), request)));
        Step::Route(from)
    }

    fn leave(&mut self) {
        self.path.truncate(self.path.len() - 1);
    }

    /// The first step of the last stop's fill.
    #[inline(always)]
    fn open(&mut self, opening: Opening, request: &mut Request) -> Step {
        match opening {
            Opening::Ask(leg) => last(&mut self.path).choose(leg, request),
            Opening::Poll => self.poll(request),
        }
    }

    fn poll(&mut self, request: &mut Request) -> Step {
        let vertex = last(&mut self.path).vertex;
        let (mut search, _) = self.stations[vertex.index()].poll(Flow::default(), &request.query, &mut self.scene);
        self.carry_out(vertex);
        self.deliver_notices();
        let (station, now) = (&mut self.stations[vertex.index()], self.scene.now);
        let leg = self.answers.drain(..).find_map(|answer| station.on_answer(&mut search, answer, &request.query, now));
        let leg = leg.unwrap_or_else(|| station.after_silent_poll(search, request, &mut self.scene));
        last(&mut self.path).choose(leg, request)
    }

    /// Takes the response of the last stop, whose body has `size` bytes, back through all stops.
    fn go_down(&mut self, head: &mut Head, size: u64, request: &Request) -> Served {
        loop {
            self.answer(head, size, request);
            let Some(stop) = self.path.last_mut() else {
                let size = head.part_wanted(&request.query).map_or(size, |part| part.end - part.start);
                if request.query.slice().is_some() {
                    self.last_head = Some(head.clone());
                }
                return Served::new(head, Interval::ZERO).ended(size, None);
            };
            let (station, scene) = (&mut self.stations[stop.vertex.index()], &mut self.scene);
            head.cross_hop();
            if let Some(fill) = &mut stop.fill {
                station.on_fill_head(fill, &request.query, head, scene);
                station.send_off(head, stop.route);
                station.complete_fill(fill, (head, size), || None, scene);
            } else if head.details.is_some() && stop.search.is_upward() {
                station.on_passing_head(&request.query, head);
            }
        }
    }

    /// Takes a failure back through the stops, until one has another to ask, or a stale copy to stand in for it.
    fn fail(&mut self, failure: Failure, request: &mut Request) -> ControlFlow<Result<Served, Failure>, Step> {
        while let Some(stop) = self.path.last_mut() {
            let (vertex, scene) = (stop.vertex, &mut self.scene);
            let station = &mut self.stations[vertex.index()];
            // A cut anywhere above a parent is silence to those who asked it.
            if let (Failure::CutOff, Some(sent)) = (failure, stop.sent.take())
                && let Some(leg) = station.after_silence(stop.search, &sent, scene)
            {
                *request = *sent;
                return ControlFlow::Continue(stop.choose(leg, request));
            }
            if let Some(fill) = &mut stop.fill {
                let mut stand_in = None;
                if let (Some(copy), Some(_)) = (fill.stand_in(scene.now).filter(|_| failure.is_outage()), stop.from) {
                    (request.route, request.query.depth) = (stop.route, fill.caches_below());
                    stand_in = Some((station.serve_stand_in(copy, request, &mut stop.counted), copy.size));
                }
                station.abandon_fill(fill, Abandoned::Unfinished, scene);
                if let Some((mut head, size)) = stand_in {
                    return ControlFlow::Break(Ok(self.go_down(&mut head, size, request)));
                }
            }
            self.carry_out(vertex);
            self.leave();
        }
        ControlFlow::Break(Err(failure))
    }

    /// Counts the response that the last stop sends back, and leaves that stop.
    #[inline(always)]
    fn answer(&mut self, head: &mut Head, size: u64, request: &Request) {
        let stop = last(&mut self.path);
        let (is_unchanged, bytes) = stop.want.sent_of(head, size, request);
        let Stop { vertex, from, counted, .. } = *stop;
        self.leave();
        self.carry_out(vertex);
        let Some(port) = from else { return };
        head.is_unchanged = is_unchanged;
        let (end, count) = (&mut self.hops.at(vertex, port).end, request.count());
        self.stations[vertex.index()].counters_mut().count_response(
            counted,
            count,
            bytes,
            is_unchanged,
            end.is_inner(),
        );
        end.traffic.header_bytes += HEADER_BYTES * count;
        end.traffic.body_bytes += bytes * count;
    }
}
