//! HTTP clients for the rig.

use cachetree_core::http::{HttpRequest, document_key};
use cachetree_core::{Request, Ticket};
use cachetree_scenario::units::Interval;

use crate::rig::{Reading, Rig, ms};
use crate::server::{Page, is_content, request};

impl Rig {
    /// `/` is `page`.
    pub(crate) fn serving(yaml: &str, page: Page) -> Self {
        let mut rig = Self::with_server(yaml);
        *rig.server.page("/") = page;
        rig
    }

    pub(crate) fn call(&mut self, millis: u64, node: &str, http: HttpRequest, reading: Reading) -> Ticket {
        let is_cacheable = http.is_safe();
        self.send(ms(millis), self.vertex(node), Request::from_http(http, 0, is_cacheable), reading)
    }

    pub(crate) fn browse(&mut self, millis: u64, node: &str) -> Ticket {
        self.call(millis, node, request("GET", "/", "en"), Reading::After(Interval::ZERO))
    }

    /// Gets `/`, and tells how that ends and with which version.
    #[track_caller]
    pub(crate) fn visit(&mut self, millis: u64, node: &str) -> String {
        let ticket = self.browse(millis, node);
        self.verdict(ticket)
    }

    /// Such as `Hit at mid-0, version 1`, once the body has been checked.
    #[track_caller]
    pub(crate) fn verdict(&mut self, ticket: Ticket) -> String {
        let served = self.served(ticket);
        let exchange = &self.exchanges[ticket.index()];
        let variant = exchange.head.as_ref().and_then(|head| head.http()).expect("a head").variant;
        assert!(exchange.received == served.size && is_content(&exchange.pieces, 0, variant, served.version));
        format!("{:?} at {}, version {}", served.outcome, self.name(served.by), served.version)
    }

    pub(crate) fn page_holders(&self) -> String {
        self.holders(document_key("/"))
    }
}
