//! A request of the workload, and what its client made of it.

use cachetree_core::Asked;
use cachetree_core::http::{Conditions, HttpRequest};

use crate::server;

pub(super) struct Errand {
    pub(super) asked: Asked,
    pub(super) language: &'static str,
    pub(super) conditions: Conditions,
    pub(super) is_cancelled: bool,
}

impl Errand {
    pub(super) fn http(&self) -> HttpRequest {
        let request = server::request("GET", &format!("/{}", self.asked.document), self.language);
        HttpRequest { document: self.asked.document, conditions: self.conditions.clone(), ..request }
    }
}
