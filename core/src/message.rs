//! All that one vertex can tell its neighbour.

use std::sync::Arc;

use bytes::Bytes;
use cachetree_scenario::VertexId;
use cachetree_scenario::units::Interval;
use fastbloom::BloomFilter;
use serde::{Deserialize, Serialize};

use crate::Time;
pub use crate::failure::Failure;
use crate::http::{HttpHead, HttpRequest, Visit};

/// Names a document, or one variant of it.
pub type Key = u64;
/// Counts a vertex's neighbours: its parent, its children from left to right, then its clients.
pub(crate) type PortId = u32;
pub(crate) type GroupId = u32;

pub(crate) const PARENT: PortId = 0;

/// A message on its way across one hop.
#[derive(Debug, Serialize, Deserialize)]
pub struct Envelope {
    pub to: VertexId,
    pub port: PortId,
    /// When it arrives on the emulated network.
    pub due: Time,
    /// How much of `due` comes from messages that were late in real time.
    pub shift: Interval,
    /// Rises whenever the hop's flows are lost. Messages of an earlier epoch are dropped.
    pub epoch: u32,
    pub message: Message,
}

/// One transfer across one hop, named by the side that asked for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Flow {
    pub(crate) slot: u32,
    pub(crate) serial: u32,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Message {
    Request(Flow, Request),
    /// The reader will take the body up to this offset.
    Credit(Flow, u64),
    /// The reader has gone.
    Cancel(Flow),
    /// A head, and the first chunk if the link was free for it.
    Response(Flow, Head, Chunk),
    Body(Flow, Chunk),
    /// No peer this way has the document, or the one that had it is gone. The asker looks elsewhere.
    Decline(Flow),
    Abort(Flow, Failure),
    Hint(Hint),
    Datagram(Datagram),
    /// An evicted copy, for the next cache above.
    Demote(Box<Stored>),
    Purge(Purge),
    /// The purge with this id has been through the sender's whole subtree.
    Purged(u64),
    /// Carries nothing but its epoch.
    Sync,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    /// The number of the client's request that set this one off.
    pub(crate) ticket: u64,
    pub(crate) key: Key,
    /// The size that the built-in origin gives the document.
    pub(crate) size: u64,
    /// A copy must have more than this left to live.
    pub(crate) demand: Interval,
    /// The offset up to which the body may be sent.
    pub(crate) credit: u64,
    pub(crate) route: Route,
    /// Nanoseconds per byte on the slowest hop back to the asker, under `hybrid-auto`.
    pub(crate) pace: f32,
    pub(crate) hops: u32,
    /// How many caches below wait for the response and could keep it.
    pub(crate) depth: u8,
    pub(crate) is_cacheable: bool,
    /// False during the warm-up.
    pub(crate) is_counted: bool,
    /// It must not join another request's fetch.
    pub(crate) is_solo: bool,
    /// A background refresh, to which a stale copy is of no use.
    pub(crate) is_refresh: bool,
    pub(crate) details: Option<Arc<RequestDetails>>,
}

/// What few requests have, kept apart so that the rest stay small.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RequestDetails {
    pub(crate) http: Option<Arc<HttpRequest>>,
    /// When the last bit of the request's own body arrives.
    pub(crate) uploaded: Time,
    pub(crate) resume: Option<Resume>,
    /// The version and head of the asker's stale copy.
    pub(crate) held: Option<(u64, Arc<HttpHead>)>,
    pub(crate) notes: Notes,
}

/// The rest of a transfer that was interrupted.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Resume {
    pub version: u64,
    pub size: Option<u64>,
    pub offset: u64,
}

/// What a placement rule gathers on the way up.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) enum Notes {
    #[default]
    None,
    /// The time since the first cache last missed this document, and the depth of the cache that will keep it.
    Filter { gap: Interval, keeper: Option<u8> },
    /// The sizes that each cache below would store.
    Sizes(Vec<std::ops::RangeInclusive<u64>>),
    /// From the client up.
    Candidates(Vec<Candidate>),
}

/// What one cache would gain and lose by keeping a document.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Candidate {
    /// Requests per second that reach the cache.
    pub(crate) frequency: f64,
    /// Hops per second that evictions to make room would add.
    pub(crate) loss: f64,
    /// From the client.
    pub(crate) hops: u32,
    pub(crate) probe: Option<Probe>,
}

/// A cache's question about one of its copies: how far above is the next one?
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Probe {
    pub(crate) key: Key,
    /// `None` until the request has met a copy.
    pub(crate) distance: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Route {
    Up,
    /// Up, until a hint for this group turns it down.
    Search(GroupId),
    /// Up. A hint for this group on the way shows that the digests missed a copy.
    Audit(GroupId),
    /// Down along hints, to a member of this group.
    Down(GroupId),
    /// To this cache, for a hit only.
    Peer(VertexId),
    /// To this cache, which fetches what it lacks.
    Owner(VertexId),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Head {
    pub version: u64,
    pub size: Option<u64>,
    pub expires: Time,
    /// Whether a shared cache may keep the response, or hand it to other requests.
    pub is_storable: bool,
    /// The asker's stale copy is still good, so no body follows.
    pub is_unchanged: bool,
    pub outcome: Outcome,
    pub served_by: VertexId,
    /// Crossed since `served_by`.
    pub(crate) hops: u32,
    /// Crossed since the last cache that has the document or will keep it.
    pub(crate) hops_from_copy: u32,
    /// Bit `d` chooses the cache at depth `d` to keep a copy.
    pub(crate) keepers: u64,
    pub(crate) details: Option<Arc<HeadDetails>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct HeadDetails {
    pub(crate) http: Option<Arc<HttpHead>>,
    /// The caches passed, from the top down. Only for HTTP.
    pub(crate) trail: Vec<Visit>,
    /// The way from the nearest cache above, under `hybrid-auto`.
    pub(crate) gauge: Option<Gauge>,
    /// The characteristic time of the nearest cache above, under `filter`.
    pub(crate) parent_time: Option<Interval>,
    /// Under `opt`, by the depth of the cache that asked.
    pub(crate) probes: Vec<Option<Probe>>,
}

/// How the vertex that served a request came by the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Outcome {
    /// A cache had a fresh copy.
    Hit,
    /// It is the origin.
    Miss,
    /// A cache was already fetching it.
    Collapsed,
    /// A cache had a stale copy, which a `stale-*` rule allowed.
    Stale,
}

/// A piece of a body. Its envelope is due at its first bit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Chunk {
    pub len: u64,
    pub last_bit: Time,
    /// `None` where only sizes move.
    pub data: Option<Bytes>,
    pub is_last: bool,
}

/// The delay and the slowest pace along a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gauge {
    pub(crate) delay: Interval,
    /// Nanoseconds per byte, at the present load.
    pub(crate) pace: f32,
}

/// The best copy that a group has in the sender's subtree.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Hint {
    pub(crate) group: GroupId,
    pub(crate) key: Key,
    /// `None` when the last copy has gone.
    pub(crate) terms: Option<Terms>,
    /// Of the way up from the copy, under `hybrid-auto`.
    pub(crate) pace: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub(crate) expires: Time,
    /// The last moment at which its holder serves it, by its own `min_remaining`.
    pub(crate) served_until: Time,
    /// Zero unless the scheme is `hybrid-auto`.
    pub(crate) size: u64,
    /// Down to the copy. Zero unless the scheme is `hybrid-auto`.
    pub(crate) delay: Interval,
}

/// From one member of a group to another, along the tree.
#[derive(Debug, Serialize, Deserialize)]
pub struct Datagram {
    pub(crate) from: VertexId,
    pub(crate) to: VertexId,
    pub(crate) hops: u32,
    pub(crate) content: Gossip,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Gossip {
    Query { flow: Flow, key: Key, demand: Interval },
    Answer { flow: Flow, is_hit: bool },
    Digest(Arc<BloomFilter>),
}

/// A whole copy of a document.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stored {
    pub(crate) key: Key,
    pub(crate) size: u64,
    pub(crate) version: u64,
    pub(crate) expires: Time,
    pub(crate) last_used: Time,
    pub(crate) content: Option<Arc<Content>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Content {
    pub(crate) bytes: Option<Bytes>,
    pub(crate) http: Option<Arc<HttpHead>>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Purge {
    pub id: u64,
    /// `None` for all.
    pub document: Option<Key>,
}

impl Purge {
    pub(crate) fn covers(&self, document: Key) -> bool {
        self.document.is_none_or(|purged| purged == document)
    }
}
