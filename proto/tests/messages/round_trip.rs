//! Every message comes out as it went in.

use std::collections::BTreeSet;

use bytes::Bytes;
use cachetree_core::{Chunk, Control, Envelope, Memory, Remembered, Time};
use cachetree_proto::{Bootstrap, Convert, Notice, Order, internal};
use cachetree_scenario::units::{Interval, Share};
use cachetree_scenario::{Misbehaviour, Tree};
use prost::Message;
use rand::RngExt;

use crate::mutator::{Mutator, possible_fields, present_fields};
use crate::rig::{self, Courier, REQUESTS, Rig};

/// Makes up messages and changes those that were accepted, until each field that they can hold has made the trip.
///
/// Returns some that hold all fields between them.
fn every_field_survives<W: Message + Default, T: Convert<W>>(name: &str, mut accepted: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let (mut mutator, mut possible, mut seen) = (Mutator::new(1, 0.05), BTreeSet::new(), BTreeSet::new());
    possible_fields(name, &mut possible);
    for round in 0..200_000 {
        if round > 3000 && seen == possible {
            return accepted;
        }
        let bytes = if accepted.is_empty() || mutator.dice.random_bool(0.3) {
            mutator.make_up(name)
        } else {
            let index = mutator.dice.random_range(0..accepted.len());
            mutator.change(name, &accepted[index])
        };
        let sent = W::decode(&bytes[..]).unwrap();
        let canonical = sent.encode_to_vec();
        let Ok(own) = T::from_wire(sent) else { continue };
        assert_eq!(own.to_wire().encode_to_vec(), canonical, "round {round}");
        let known = seen.len();
        present_fields(name, &canonical, &mut seen);
        if seen.len() > known {
            accepted.push(canonical);
        }
    }
    panic!("never accepted: {:?}", Vec::from_iter(possible.difference(&seen)));
}

#[test]
fn every_field_of_an_envelope_survives() {
    every_field_survives::<internal::Envelope, Envelope>("Envelope", Vec::new());
}

#[test]
fn every_field_of_an_order_survives() {
    // Chance alone makes few plans that hold together.
    let setups = (0..10).map(|seed| internal::Order::encode_to_vec(&rig::orders(seed)[1].1.to_wire()));
    // Nor does it find a status from 400 to 599.
    let how = Misbehaviour { errors: Share(0.1), status: 503, delay: Interval(1), truncate: Share(0.2) };
    let fault: internal::Order = Order::Control(Tree::ORIGIN, Time::START, Control::Misbehave(how)).to_wire();
    // Nor all that lies deep in the envelopes of a warm-up.
    let relived =
        every_field_survives::<internal::Envelope, Envelope>("Envelope", Vec::new()).into_iter().map(|bytes| {
            let envelope = Envelope::from_wire(internal::Envelope::decode(&bytes[..]).unwrap()).unwrap();
            let order: internal::Order =
                Order::Relive(Memory { own_events: 0, input: Remembered::Message(envelope) }).to_wire();
            order.encode_to_vec()
        });
    every_field_survives::<internal::Order, Order>(
        "Order",
        setups.chain([fault.encode_to_vec()]).chain(relived).collect(),
    );
}

#[test]
fn every_field_of_a_notice_and_a_bootstrap_survives() {
    every_field_survives::<internal::NodeNotice, Notice>("NodeNotice", Vec::new());
    every_field_survives::<internal::Bootstrap, Bootstrap>("Bootstrap", Vec::new());
}

fn assert_survives<W: Message + Default, T: Convert<W> + std::fmt::Debug>(own: &T) {
    let back = T::from_wire(W::decode(&own.to_wire().encode_to_vec()[..]).unwrap()).unwrap();
    assert_eq!(format!("{back:?}"), format!("{own:?}"));
}

struct Faithful;

impl Courier for Faithful {
    fn carry(&mut self, _: &str, bytes: Vec<u8>) -> Vec<Vec<u8>> {
        vec![bytes]
    }

    fn see(&mut self, envelope: &Envelope) {
        assert_survives::<internal::Envelope, _>(envelope);
    }
}

#[test]
fn all_that_sound_runs_send_is_accepted_unchanged() {
    for seed in 0..40 {
        rig::orders(seed).iter().for_each(|(_, order)| assert_survives::<internal::Order, _>(order));
        let rig = Rig::run(seed, &mut Faithful);
        assert_eq!((rig.refusals, rig.completions), (Vec::new(), REQUESTS), "seed {seed}");
    }
}

#[test]
fn a_body_is_not_copied() {
    let data = Bytes::from(vec![7; 1000]);
    let sent: internal::Chunk = Chunk { len: 1000, data: Some(data.clone()), ..Chunk::default() }.to_wire();
    assert_eq!(sent.data.as_ref().unwrap().as_ptr(), data.as_ptr());
    let frame = Bytes::from(sent.encode_to_vec());
    let received = Chunk::from_wire(internal::Chunk::decode(frame.clone()).unwrap()).unwrap();
    assert!(frame.as_ptr_range().contains(&received.data.unwrap().as_ptr()));
}
