//! How requests and bytes move between caches, and the tallies of it.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
//!
//! The core does no I/O and reads no clock. A driver makes a [`Network`] from a [`Plan`], gives it requests, messages
//! and the time, and acts on its [`Output`]s. The simulator and the emulator differ in nothing else. Where nothing
//! takes time, a [`Walker`] puts the same questions to the same caches and routers, without messages.

mod agenda;
mod client;
mod completion;
mod connections;
mod context;
mod control;
mod counters;
mod failure;
mod ids;
mod links;
mod log;
mod message;
mod network;
mod node;
mod notice;
mod origin_meter;
mod output;
mod past;
mod payload;
mod plan;
mod pull;
mod request;
mod routing;
mod rules;
mod scene;
mod slices;
mod spares;
mod station;
mod tally;
mod transfers;
mod walker;
mod way;

pub use cachetree_cache::Obstacle;
pub use cachetree_cache::hooks::Hooks;
pub use cachetree_cache::{
    Cause, DocumentKey, Head, Held, History, Holdings, Outcome, PathCache, Resume, Slice, SliceOf, Spent, Target,
    Ticket, Time, best_keepers, eviction_policies, http, path_cost, placement_rules,
};
pub use completion::{Completion, Served};
pub use connections::slow_start_rounds;
pub use control::Control;
pub use counters::{
    CacheCounters, ClientCounters, Counters, CrossingCounters, DiscoveryCounters, Lane, OriginLoad, Report, Traffic,
    VertexCounters,
};
pub use failure::Failure;
pub use http::Key;
pub use ids::{FetchId, Flow, GroupId, PortId};
pub use links::{Packet, Segment, Train, TrainKind};
pub use log::{Handling, HeldCopy, LogEntry};
pub use message::{Chunk, Envelope, Message};
pub use network::Network;
pub use notice::{Datagram, FlightHint, Gossip, Hint, Notice, Purge, Terms};
pub use output::Output;
pub use past::{Memory, Remembered, Upcoming};
pub use payload::{CHUNK_BYTES, Pattern};
pub use plan::{
    CachePlan, CrossingPlan, Disruption, Group, OwnRules, Parent, Plan, Scheme, Upstream, VertexPlan, Wiring, controls,
    idle_policies, timeline,
};
pub use pull::Pull;
pub use request::{Request, Route};
pub use routing::{Flight, Seniority};
pub use rules::Rules;
pub use tally::{
    Asked, BareRequest, ByCause, Distribution, DocumentLoad, Ledger, Observer, OriginDetail, OriginTally, Sketch,
    Staleness, Sums, Tally, TimeParts, TimeSketches, series_step,
};
pub use walker::Walker;
pub use way::{Asker, Way};
