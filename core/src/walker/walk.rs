//! One request's walk: up to a vertex that answers it, and back.

use cachetree_cache::{Abandoned, Fill, Head};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;

use super::Walker;
use crate::completion::Served;
use crate::counters::Counted;
use crate::failure::Failure;
use crate::ids::{Flow, PortId};
use crate::links::HEADER_BYTES;
use crate::request::{Request, Route};
use crate::routing::{Arrival, Leg, Opening, Role, Search};
use crate::station::Action;

/// A request at one vertex.
#[derive(Clone, Copy, Debug)]
struct Visit {
    vertex: VertexId,
    /// The port by which it came. `None` for a refresh, which starts here.
    from: Option<PortId>,
    /// As they were when it came.
    route: Route,
    hops: u32,
    counted: Counted,
    /// The version and size of the asker's stale copy.
    held: Option<(u64, u64)>,
}

/// A vertex that has passed the request on.
#[derive(Debug)]
pub(super) struct Stop {
    visit: Visit,
    search: Search,
    /// `None` where the response is only relayed.
    fill: Option<Fill>,
}

/// A fill that has no reader, and has yet to ask.
#[derive(Debug)]
pub(super) struct Refresh {
    vertex: VertexId,
    request: Request,
    fill: Fill,
    opening: Opening,
}

/// What happens next on the way up.
enum Step {
    /// The vertex of the visit does this.
    Follow(Visit, Arrival),
    /// The last stop asks.
    Ask(Leg),
    /// The last stop has been declined.
    Declined,
}

/// A head, and the size of the body that it stands for.
type Response = Result<(Head, u64), Failure>;

impl Walker {
    #[inline]
    pub(super) fn walk_from_client(&mut self, vertex: VertexId, mut request: Request) -> Result<Served, Failure> {
        let port = self.client_ports[vertex as usize];
        if request.is_counted {
            self.hops.at(vertex, port).end.traffic.header_bytes += HEADER_BYTES;
        }
        let first = self.arrive(vertex, port, &mut request);
        let (head, size) = self.walk(first, &mut request)?;
        let size = head.part_wanted(&request.query).map_or(size, |part| part.end - part.start);
        Ok(Served::new(&head, size, Interval::ZERO))
    }

    pub(super) fn walk_refresh(&mut self, Refresh { vertex, mut request, fill, opening }: Refresh) {
        let (route, hops) = (request.route, request.query.hops);
        let visit = Visit { vertex, from: None, route, hops, counted: Counted::No, held: None };
        let first = self.start_fill(visit, fill, opening, &request);
        // Nobody waits for it.
        let _ = self.walk(first, &mut request);
    }

    #[inline]
    fn walk(&mut self, first: Step, request: &mut Request) -> Response {
        let mut response = self.go_up(first, request);
        while let Some(stop) = self.path.pop() {
            self.pass_down(stop, &mut response, request);
        }
        response
    }

    #[inline]
    fn arrive(&mut self, vertex: VertexId, from: PortId, request: &mut Request) -> Step {
        request.query.hops += 1;
        let arrival = self.stations[vertex as usize].route(from, request, &mut self.scene);
        let (route, hops) = (request.route, request.query.hops);
        let held = request.query.held().map(|held| (held.version, held.size));
        Step::Follow(Visit { vertex, from: Some(from), route, hops, counted: Counted::No, held }, arrival)
    }

    #[inline]
    fn go_up(&mut self, mut step: Step, request: &mut Request) -> Response {
        loop {
            step = match step {
                Step::Follow(visit, Arrival::Stop(role)) => match self.stop_at(visit, role, request) {
                    Ok(response) => return Ok(response),
                    Err(next) => next,
                },
                Step::Follow(visit, Arrival::Relay(leg)) => self.relay(visit, leg),
                Step::Follow(_, Arrival::Decline) => Step::Declined,
                Step::Ask(leg) => self.ask(leg, request)?,
                Step::Declined => self.ask_next(request),
            };
        }
    }

    /// Returns the response if the vertex has one, and otherwise the next step.
    #[inline]
    fn stop_at(&mut self, mut visit: Visit, role: Role, request: &mut Request) -> Result<(Head, u64), Step> {
        let (station, scene) = (&mut self.stations[visit.vertex as usize], &mut self.scene);
        let (mut head, size, _) = match station.take(role, request, &mut visit.counted, scene) {
            Action::Hit(slot, outcome, outdated) => {
                if let Some(miss) = outdated {
                    let (request, fill, opening) = station.start_refresh(miss, request, None, scene);
                    self.refreshes.push_back(Refresh { vertex: visit.vertex, request, fill, opening });
                }
                station.serve_copy((slot, outcome), request, scene)
            }
            Action::Origin => station.serve_from_origin(request, scene),
            // No fill has an id, so none is found running.
            Action::Join(_, miss) | Action::Fill(miss) => {
                let (fill, opening) = station.start_fill(miss, request, None, scene);
                return Err(self.start_fill(visit, fill, opening, request));
            }
            Action::Relay(leg) => return Err(self.relay(visit, leg)),
            Action::Decline => return Err(Step::Declined),
        };
        self.carry_out(visit.vertex);
        self.answer(&visit, &mut head, size, request);
        Ok((head, size))
    }

    #[inline]
    fn relay(&mut self, visit: Visit, leg: Leg) -> Step {
        self.path.push(Stop { visit, search: leg.search, fill: None });
        Step::Ask(leg)
    }

    #[inline]
    fn start_fill(&mut self, visit: Visit, fill: Fill, opening: Opening, request: &Request) -> Step {
        self.path.push(Stop { visit, search: Search::Upward, fill: Some(fill) });
        match opening {
            Opening::Ask(leg) => Step::Ask(leg),
            Opening::Poll => Step::Ask(self.poll(visit.vertex, request)),
        }
    }

    fn poll(&mut self, vertex: VertexId, request: &Request) -> Leg {
        let (mut search, _) =
            self.stations[vertex as usize].router.poll(Flow::default(), &request.query, &mut self.scene);
        self.carry_out(vertex);
        self.deliver_notices();
        let router = &self.stations[vertex as usize].router;
        let leg = self.answers.drain(..).find_map(|answer| router.on_answer(&mut search, answer));
        leg.unwrap_or_else(|| router.after_silent_poll(request, &mut self.scene))
    }

    #[inline]
    fn ask(&mut self, leg: Leg, request: &mut Request) -> Result<Step, Failure> {
        let stop = self.path.last_mut().expect("only a stop asks");
        (stop.search, request.route, request.query.hops) = (leg.search, leg.route, stop.visit.hops);
        let hop = self.hops.at(stop.visit.vertex, leg.port);
        match hop.to {
            Some((vertex, port)) if !hop.end.is_cut() => {
                if request.is_counted {
                    hop.end.traffic.header_bytes += HEADER_BYTES;
                }
                Ok(self.arrive(vertex, port, request))
            }
            _ if leg.search == Search::Upward => Err(Failure::CutOff),
            _ => Ok(Step::Declined),
        }
    }

    fn ask_next(&mut self, request: &mut Request) -> Step {
        let &Stop { visit, search, .. } = self.path.last().expect("a client's request climbs, and is never declined");
        let station = &self.stations[visit.vertex as usize];
        if let Some(leg) = station.after_decline(search, request, &self.scene) {
            return Step::Ask(leg);
        }
        self.path.pop();
        (request.route, request.query.hops) = (visit.route, visit.hops);
        Step::Follow(visit, station.after_vain_relay(request))
    }

    /// Takes the response through `stop`, and makes it what that sends on.
    #[inline]
    fn pass_down(&mut self, Stop { mut visit, search, fill }: Stop, response: &mut Response, request: &mut Request) {
        let (station, scene) = (&mut self.stations[visit.vertex as usize], &mut self.scene);
        match (&mut *response, fill) {
            (Ok((head, size)), Some(mut fill)) => {
                head.cross_hop();
                station.on_fill_head(&mut fill, &request.query, head, scene);
                station.send_off(head, visit.route);
                station.complete_fill(&mut fill, (head, *size), || None, scene);
            }
            (Ok((head, _)), None) => {
                head.cross_hop();
                if search == Search::Upward && head.details.is_some() {
                    station.on_passing_head(&request.query, head);
                }
            }
            (Err(_), Some(mut fill)) => {
                if let (Some(copy), Some(_)) = (fill.stand_in(scene.now), visit.from) {
                    (request.route, request.query.depth) = (visit.route, fill.caches_below());
                    *response = Ok((station.serve_stand_in(copy, request, &mut visit.counted), copy.size));
                }
                station.abandon_fill(&mut fill, Abandoned::Unfinished, scene);
            }
            (Err(_), None) => {}
        }
        self.carry_out(visit.vertex);
        if let Ok((head, size)) = response {
            self.answer(&visit, head, *size, request);
        }
    }

    /// Counts the response that a vertex sends back.
    #[inline]
    fn answer(&mut self, visit: &Visit, head: &mut Head, size: u64, request: &Request) {
        let Some(port) = visit.from else { return };
        head.is_unchanged = visit.held.is_some_and(|(version, size)| head.confirms_copy(version, size));
        let mut bytes = if head.is_unchanged { 0 } else { size };
        if let (1, Some(part)) = (visit.hops, head.part_wanted(&request.query)) {
            bytes = part.end - part.start;
        }
        if request.is_counted {
            self.stations[visit.vertex as usize].counters.count_response(visit.counted, bytes, head.is_unchanged);
            let traffic = &mut self.hops.at(visit.vertex, port).end.traffic;
            traffic.header_bytes += HEADER_BYTES;
            traffic.body_bytes += bytes;
        }
    }
}
