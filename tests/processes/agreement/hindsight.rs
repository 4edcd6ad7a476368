//! A simulation in which the same messages come late as did between real processes.
//!
//! A process that stalls reorders events, and rightly changes what is cached from then on. With its lateness known,
//! every request still has one right answer.

use std::collections::{BTreeMap, HashMap};

use cachetree_core::{Completion, Envelope, Network, Output, Plan, Remembered, Request, Scheme, Ticket, Time};
use cachetree_scenario::spec::Payload;
use cachetree_scenario::{Scenario, VertexId};
use cachetree_workload::{Traces, Workload};

/// A message's vertex and port, and when it was due.
type Stamp = (u64, u64, u64);

/// By stamp: after how many events of its vertex each late message was handled. Those that only came after another of
/// the same moment are among them, since their order is chance too.
pub(super) struct Lateness(HashMap<Stamp, Vec<u64>>);

/// The whole number that follows `name` in a line of `-vv`.
pub(super) fn logged(line: &str, name: &str) -> Option<u64> {
    line.split_once(name)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

impl Lateness {
    pub(super) fn in_log(log: &str) -> Self {
        let mut all = HashMap::<_, Vec<_>>::new();
        // Only a node's lines have its name. The others are of simulations.
        for line in log.lines().filter(|line| line.contains(": comes late")) {
            let [vertex, port, due, after] =
                ["vertex=", "port=", "due=", "after_events="].map(|name| logged(line, name).unwrap());
            all.entry((vertex, port, due)).or_default().push(after);
        }
        Self(all)
    }

    /// Of several messages with one stamp, it is the last that were late. So many `followers` have that of `envelope`.
    fn take(&mut self, envelope: &Envelope, followers: usize) -> Option<u64> {
        self.0.get_mut(&stamp(envelope)).filter(|late| late.len() > followers).map(|late| late.remove(0))
    }
}

fn stamp(envelope: &Envelope) -> Stamp {
    (envelope.to.0.into(), envelope.port.0.into(), envelope.due.0)
}

/// How each of the first `count` requests after the warm-up ends.
pub(super) fn simulate(scenario: &Scenario, count: usize, mut lateness: Option<Lateness>) -> Vec<Completion> {
    let Plan { mut rules, vertices, .. } = Plan::new(scenario, Scheme::parse(&scenario.schemes[0]).unwrap()).unwrap();
    rules.has_payload = scenario.emulation.payload == Payload::Bytes;
    let mut networks: Vec<_> = vertices.into_iter().map(|it| Network::new(rules.clone(), vec![it]).unwrap()).collect();
    let workload = Workload::prepare(scenario, &Traces::default()).unwrap();
    let warm_up = workload.requests().take_while(|it| !it.counted).count();
    for (ticket, it) in (0..).zip(workload.requests().take(warm_up + count)) {
        let (vertex, request) = (scenario.tree.site(it.site).vertex, Request::new(it.document, it.size, true, true));
        networks[vertex.index()].request(vertex, Time::START + it.at, Ticket(ticket), request);
    }
    // By when they are due, and in the order of sending; and the late ones, by their vertex and its events before them.
    let (mut travelling, mut late) = (BTreeMap::<(Time, usize), Envelope>::new(), HashMap::new());
    let (mut sent, mut ends) = (0, Vec::new());
    loop {
        let next = networks.iter().enumerate().filter_map(|(index, it)| Some((it.next_due()?, index))).min();
        let arrived = travelling.first_entry().filter(|first| next.is_none_or(|(due, _)| first.key().0 <= due));
        let vertex = if let Some(envelope) = arrived.map(|first| first.remove()) {
            let (to, tied) = (envelope.to, travelling.values().take_while(|it| it.due == envelope.due));
            let followers = tied.filter(|it| stamp(it) == stamp(&envelope)).count();
            match lateness.as_mut().and_then(|lateness| lateness.take(&envelope, followers)) {
                Some(after) => drop(late.insert((to, after), envelope)),
                None => networks[to.index()].take_in(Remembered::Message(envelope)),
            }
            to
        } else if let Some((due, index)) = next {
            networks[index].step(due, |now| now);
            VertexId(index as u32)
        } else {
            break;
        };
        let network = &mut networks[vertex.index()];
        while let Some(envelope) = late.remove(&(vertex, network.handled_at(vertex))) {
            network.take_in(Remembered::Message(envelope));
        }
        for output in network.outputs().collect::<Vec<_>>() {
            match output {
                // As in the simulator, it takes its place among the events of its moment when it is sent.
                Output::Send(envelope) if lateness.is_none() => networks[envelope.to.index()].receive(envelope),
                Output::Send(envelope) => {
                    sent += 1;
                    travelling.insert((envelope.due, sent), envelope);
                }
                Output::Completed(end) => ends.push(end),
                other => panic!("{other:?} is not for a workload"),
            }
        }
    }
    assert_eq!(ends.len(), warm_up + count, "real processes handled other events than the simulation does");
    ends.sort_by_key(|end| end.ticket);
    ends.split_off(warm_up)
}
