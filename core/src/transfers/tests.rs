use cachetree_cache::{Head, Time};
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Link, VertexId};

use super::*;
use crate::counters::Lane;
use crate::links::Neighbour;
use crate::links::Port;
use crate::message::Chunk;
use crate::output::Output;

const BELOW: PortId = PortId(1);

struct Rig {
    transfers: Transfers<()>,
    ports: Ports,
    cx: Context,
    fetch: FetchId,
}

impl Rig {
    /// A fetch that has asked the parent, with a reader for each of `credits`.
    fn new(retention: Retention, credits: &[u64]) -> Self {
        let ports = Ports::new(
            [0, 2]
                .map(|to| {
                    Port::new(
                        Neighbour::Remote(VertexId(to)),
                        BELOW,
                        Link::IDEAL,
                        Lane::Up(VertexId(1)),
                        0,
                        Context::plain().rules(),
                    )
                })
                .into(),
            None,
            Context::plain().rules(),
        );
        let (mut transfers, cx) = (Transfers::default(), Context::plain());
        let request = |credit| Request { credit, ..Request::new(1, 1000, true, true) };
        let fetch = transfers.open(Box::new(request(0)), (), retention);
        for (serial, &credit) in (0..).zip(credits) {
            let flow = Flow { serial, ..Flow::default() };
            transfers.attach(Box::new(Reader::new(BELOW, &ports[BELOW], flow, Box::new(request(credit)), &cx)), fetch);
        }
        let mut rig = Self { transfers, ports, cx, fetch };
        rig.transfers.ask(fetch, PortId::PARENT, &mut rig.ports, &mut rig.cx);
        rig
    }

    /// The reader with this number gives credit. Returns how much the fetch has then given.
    fn credit(&mut self, serial: u32, credit: u64) -> u64 {
        self.transfers.on_credit((BELOW, Flow { serial, ..Flow::default() }), credit, &mut self.ports, &mut self.cx);
        self.transfers.update(self.fetch, &mut self.ports, &mut self.cx);
        self.transfers[self.fetch].request.credit
    }

    /// The reader with this number goes. Returns whether the fetch ends with it.
    fn cancel(&mut self, serial: u32) -> bool {
        self.transfers.on_cancel(BELOW, Flow { serial, ..Flow::default() }, &mut self.ports);
        self.transfers.update(self.fetch, &mut self.ports, &mut self.cx).is_some()
    }

    fn last_sent(&self) -> &Message {
        let Some(Output::Send(envelope)) = self.cx.outputs.last() else { panic!("nothing was sent") };
        &envelope.message
    }
}

#[test]
fn a_buffered_fetch_follows_its_fastest_reader_and_any_other_its_slowest() {
    let mut buffered = Rig::new(Retention::Buffered, &[10, 10]);
    assert_eq!([buffered.credit(0, 50), buffered.credit(1, 30)], [50, 50]);
    let mut passing = Rig::new(Retention::Passing, &[10, 10]);
    assert_eq!([passing.credit(0, 50), passing.credit(1, 30)], [10, 30]);
}

#[test]
fn a_fetch_ends_with_its_last_reader_unless_it_is_in_the_background() {
    let mut rig = Rig::new(Retention::Buffered, &[UNPACED; 3]);
    assert_eq!([1, 0, 2].map(|reader| rig.cancel(reader)), [false, false, true]);
    assert!(rig.transfers.is_idle() && matches!(rig.last_sent(), Message::Cancel(_)));
    assert!(!Rig::new(Retention::Background, &[10]).cancel(0));
}

#[test]
fn a_fetch_that_asks_again_resumes_under_a_new_flow() {
    let mut rig = Rig::new(Retention::Passing, &[UNPACED]);
    let (first, fetch) = (rig.transfers.flow(rig.fetch), &mut rig.transfers[rig.fetch]);
    fetch.head = Some(Box::new(Head::new(7, Some(1000), Time::NEVER, None)));
    fetch.receive(Chunk { len: 400, ..Chunk::default() }, Time::START, Interval::ZERO);
    rig.transfers.ask(rig.fetch, PortId::PARENT, &mut rig.ports, &mut rig.cx);
    let Message::Request(_, request) = rig.last_sent() else { panic!("no request") };
    assert_eq!(request.resume().map(|resume| (resume.version, resume.offset)), Some((7, 400)));
    assert_eq!(rig.transfers.find(first), None);
}
