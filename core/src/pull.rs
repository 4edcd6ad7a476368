//! What reaches the origin, and why.

use cachetree_cache::{Cause, Ticket};
use cachetree_scenario::VertexId;

use crate::request::Request;
use crate::tally::Asked;

/// A request that has reached the origin, or what the origin has sent for one, or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pull {
    /// The ticket of the client's request that set it off. Slices and refreshes give one ticket several pulls.
    pub ticket: Ticket,
    pub document: u64,
    /// What caches store it as: the document, or one of its slices.
    pub key: u64,
    /// The last cache on its way.
    pub asker: VertexId,
    pub group: u8,
    pub cause: Cause,
    /// One, or zero where it only adds bytes to an earlier pull.
    pub requests: u8,
    pub bytes: u64,
    /// The `stands_for` of the request.
    pub stands_for: u32,
    pub is_counted: bool,
}

impl Pull {
    /// For a workload's request that is no slice, from the last cache on its way, which has missed for some cause.
    #[inline]
    pub(crate) fn of_whole(asked: &Asked, ticket: Ticket, (asker, cause): (VertexId, Cause), bytes: u64) -> Self {
        let Asked { document, group, stands_for, is_counted, .. } = *asked;
        Self { ticket, document, key: document, asker, group, cause, requests: 1, bytes, stands_for, is_counted }
    }

    #[inline]
    pub(crate) fn new(request: &Request, requests: u8, bytes: u64) -> Self {
        let query = &request.query;
        Self {
            ticket: query.ticket,
            document: query.whole().0,
            key: query.document.0,
            asker: request.last_cache,
            group: request.group,
            cause: query.cause,
            requests,
            bytes,
            stands_for: query.stands_for,
            is_counted: request.is_counted,
        }
    }
}
