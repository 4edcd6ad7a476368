//! A response that is joined from slices. Its fetch asks this very node for them, one after the other.

use cachetree_cache::Head;

use super::{Node, Purpose, Reach};
use crate::context::Context;
use crate::failure::Failure;
use crate::ids::{FetchId, PortId};
use crate::message::Chunk;
use crate::routing::Search;
use crate::slices::{Cutter, Verdict};
use crate::transfers::{Reader, Retention, Source};

impl Node {
    pub(super) fn cut(&mut self, reader: Box<Reader>, port: PortId, cx: &mut Context) {
        let mut cutter = Cutter::new(&reader.request, cx.rules());
        if cutter.offset() > 0 && cx.rules().has_gateway {
            let from_start = Cutter::new(&reader.request, cx.rules()).rewound();
            if self.station.cache().is_some_and(|cache| cache.holds_uncut(&from_start.request().query)) {
                cutter = from_start;
            }
        }
        let purpose = Purpose::Cutting(Box::new(cutter));
        let id = self.transfers.open(reader.request.clone(), purpose, Retention::Passing);
        self.transfers.attach(reader, id);
        self.ask_for_slice(id, port, cx);
    }

    fn ask_for_slice(&mut self, id: FetchId, port: PortId, cx: &mut Context) {
        if let Purpose::Cutting(cutter) = &self.transfers[id].purpose {
            self.transfers.ask_for(id, Box::new(cutter.request()), port, &mut self.ports, cx);
        }
    }

    pub(super) fn on_slice_head(
        &mut self,
        id: FetchId,
        port: PortId,
        mut head: Box<Head>,
        chunk: Chunk,
        cx: &mut Context,
    ) {
        let fetch = &mut self.transfers[id];
        let Purpose::Cutting(cutter) = &mut fetch.purpose else { return };
        let verdict = cutter.on_head(&mut head);
        let (missed, offset, is_uncut) = (cutter.missed_bytes(&head), cutter.offset(), cutter.is_uncut());
        match verdict {
            Verdict::Changed => return self.fail(id, Failure::Interrupted, cx),
            Verdict::Skip => {
                self.transfers.cancel(id, &mut self.ports, cx);
                return self.ask_for_slice(id, port, cx);
            }
            Verdict::Fits { is_first: true } => fetch.expect_from(offset),
            Verdict::Fits { is_first: false } => {}
        }
        if is_uncut {
            fetch.purpose = Purpose::Relaying(Search::Upward, Reach::Passing);
            fetch.keep_head(head.clone());
        } else {
            // The slice is stored even if the client takes none of it, or goes.
            fetch.set_draining(true);
        }
        if let Some(bytes) = missed {
            self.transfers.tell_missed(id, bytes, &mut self.ports, cx);
        }
        if let (Verdict::Fits { is_first: true }, Some(reader)) = (verdict, self.transfers.first_reader(id)) {
            self.transfers.answer(reader, head, &mut self.ports, cx);
        }
        self.on_body(id, chunk, cx);
    }

    /// The end of a slice is the end of the response only if the client takes no other.
    pub(super) fn on_slice_chunk(&mut self, id: FetchId, chunk: &mut Chunk) {
        if let (Purpose::Cutting(cutter), true) = (&mut self.transfers[id].purpose, chunk.is_last) {
            chunk.is_last = !cutter.advance();
            self.transfers.lose_source(id);
            self.transfers[id].set_draining(false);
        }
    }

    /// Asks for the next slice, once the last is here and the client has room for more.
    pub(super) fn go_on_slicing(&mut self, id: FetchId, cx: &mut Context) {
        let fetch = &self.transfers[id];
        if let (Some(port), Purpose::Cutting(_)) = (self.station.inner_port(), &fetch.purpose)
            && fetch.source() == Source::Undecided
            && fetch.is_starving()
        {
            self.ask_for_slice(id, port, cx);
        }
    }
}
