//! What a cache, router, link, origin and client decide, and the tallies of it.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! It does no I/O and reads no clock. A driver makes a [`Network`] from a [`Plan`], gives it requests, messages and
//! the time, and acts on its [`Output`]s. The simulator and the emulator differ in nothing else.

mod agenda;
mod body;
mod cache;
mod chance;
mod client;
mod context;
mod counters;
mod eviction;
mod failure;
mod foresight;
mod hints;
pub mod http;
mod message;
mod network;
mod node;
mod origin;
mod placement;
mod plan;
mod port;
mod table;
mod tally;
mod time;
mod transfer;

pub use body::CHUNK_BYTES;
pub use client::{Completion, Served, Ticket};
pub use counters::{
    CacheCounters, ClientCounters, Counters, DiscoveryCounters, Holdings, Report, Traffic, VertexCounters,
};
pub use eviction::eviction_policies;
pub use message::{Chunk, Envelope, Failure, Flow, Head, Key, Message, Outcome, Purge, Request, Resume};
pub use network::{Network, Output};
pub use node::Control;
pub use placement::{PathCache, best_keepers, path_cost, placement_rules};
pub use plan::{Disruption, Plan, Rules, Scheme, VertexPlan, controls, idle_policies, timeline};
pub use tally::{Asked, Distribution, Ledger, Observer, Sketch, Sums, Tally, TimeSketches};
pub use time::Time;

/// A hash of the definitions of all that crosses the wire. Processes whose hashes differ cannot understand each other.
pub const WIRE_HASH: u64 = xxhash_rust::const_xxh3::xxh3_64(
    concat!(
        include_str!("client.rs"),
        include_str!("counters.rs"),
        include_str!("failure.rs"),
        include_str!("http.rs"),
        include_str!("message.rs"),
        include_str!("node/faults.rs"),
        include_str!("plan/mod.rs"),
    )
    .as_bytes(),
);
