//! What is refused, and with which words.

use bytes::Bytes;
use cachetree_core::{Chunk, Control, PortId, Request, Rules, Time};
use cachetree_proto::{Convert, Garbled, Hosted, Order, Setup, internal};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;

use crate::rig;

fn refusal<W, T: Convert<W>>(own: T) -> Option<String> {
    T::from_wire(own.to_wire()).err().map(|error| error.to_string())
}

fn setup() -> Setup {
    let (_, Order::Setup(setup)) = rig::orders(0).swap_remove(0) else { panic!("the setups come first") };
    *setup
}

#[test]
fn a_chunk_must_be_as_long_as_it_says() {
    let chunk = Chunk { len: 2, data: Some(Bytes::from_static(b"abc")), ..Chunk::default() };
    assert_eq!(refusal::<internal::Chunk, _>(chunk).unwrap(), "a message has a chunk whose data and length disagree");
}

#[test]
fn a_request_comes_from_below_at_most_64_caches() {
    let at_depth = |depth| {
        let mut request = Request::new(1, 1, true, true);
        request.query.depth = depth;
        refusal::<internal::Request, _>(request)
    };
    assert_eq!(at_depth(64), None);
    assert_eq!(at_depth(65).unwrap(), "a message has a request from below more than 64 caches");
}

#[test]
fn a_period_is_not_zero() {
    let rules = Rules { update_period: Some(Interval::ZERO), ..setup().rules };
    assert_eq!(refusal::<internal::Rules, _>(rules).unwrap(), "a message has a period of zero");
}

#[test]
fn a_control_names_a_port_that_its_vertex_has() {
    let hosted = Hosted::new(&setup()).unwrap();
    let cut =
        |port| hosted.check(&Order::Control(VertexId(0), Time::START, Control::Cut { port: PortId(port), epoch: 1 }));
    assert_eq!(cut(1), Ok(()));
    assert_eq!(cut(9), Err(Garbled::Impossible("a port that does not lead to another vertex")));
}
