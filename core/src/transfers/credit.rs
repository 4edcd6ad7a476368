//! Flow control: a fetch asks for no more than its readers will take.

use super::{Reader, Source, Transfers};
use crate::context::Context;
use crate::ids::{FetchId, Flow, PortId, ReaderId};
use crate::links::{Port, Ports};
use crate::message::Message;
use crate::request::{Request, UNPACED};

impl<T: Default> Transfers<T> {
    /// Returns the fetch of the reader that gave the credit, unless that has ended.
    pub(crate) fn on_credit(
        &mut self,
        (port, flow): (PortId, Flow),
        credit: u64,
        ports: &mut Ports,
        cx: &mut Context,
    ) -> Option<FetchId> {
        let id = self.readers.paced(port, flow)?;
        let seat = &mut self.readers[id];
        seat.reader.request.credit = seat.reader.request.credit.max(credit.min(UNPACED - 1));
        let (fetch, best) = (seat.fetch, &mut self.fetches[seat.fetch.index()].best_credit);
        *best = seat.reader.credit().max(*best);
        self.feed(id, ports, cx);
        Some(fetch)
    }

    /// After a change in what has come or in who reads: frees what is spent, and asks for as much as is wanted.
    ///
    /// If nothing more is wanted, closes the fetch and returns it.
    #[inline]
    pub(crate) fn update(&mut self, id: FetchId, ports: &mut Ports, cx: &mut Context) -> Option<T> {
        let fetch = &mut self.fetches[id.index()];
        if !fetch.is_wanted() {
            return Some(self.close(id, ports, cx));
        }
        if !fetch.retention.keeps_all() && fetch.body.has_pieces() {
            if fetch.changes_until_trim == 0 {
                fetch.body.discard_before(self.readers.of(fetch).map(Reader::sent).min().unwrap_or(u64::MAX));
                fetch.changes_until_trim = fetch.reader_count;
            }
            fetch.changes_until_trim = fetch.changes_until_trim.saturating_sub(1);
        }
        if let (Source::Asked(port, floor), true) = (fetch.source, fetch.request.credit != UNPACED) {
            let granted = fetch.request.credit;
            let raised = |credit| Some(with_headroom(credit, &fetch.request, &ports[port])).filter(|&it| it > granted);
            let wanted = match fetch.readers {
                Some(_) if !fetch.retention.keeps_all() => {
                    self.readers.of(fetch).try_fold(UNPACED, |least, reader| Some(raised(reader.credit())?.min(least)))
                }
                _ => raised(fetch.best_credit.max(fetch.own_credit())),
            };
            if let Some(credit) = wanted {
                if fetch.body.received() >= granted {
                    fetch.last_news = cx.now();
                }
                fetch.request.credit = credit;
                ports[port].send_after(floor, Message::Credit(Flow { fetch: id, serial: fetch.serial }, credit), cx);
            }
        }
        None
    }

    /// The readers whose credit holds a fetch back, if another would take more.
    pub(crate) fn laggards(&self, id: FetchId, ports: &Ports) -> Vec<ReaderId> {
        let fetch = &self[id];
        let is_starving = self.readers.of(fetch).any(|reader| reader.credit() > fetch.body.received());
        let (Source::Asked(port, _), true) = (fetch.source, is_starving) else { return Vec::new() };
        self.readers_of(id, |reader| {
            with_headroom(reader.credit(), &fetch.request, &ports[port]) <= fetch.request.credit
        })
    }
}

/// The credit to give by `port` for a reader that has given `credit`.
pub(super) fn with_headroom(credit: u64, request: &Request, port: &Port) -> u64 {
    credit.saturating_add(port.credit_in_flight(request.pace)).min(UNPACED - 1)
}
