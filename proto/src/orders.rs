//! What the controller and a node process tell each other.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use cachetree_core::http::OriginHost;
use cachetree_core::{Completion, Control, Report, Request, Rules, Ticket, Time, VertexPlan};
use cachetree_scenario::VertexId;
use cachetree_scenario::units::{Bandwidth, Interval};
use serde::{Deserialize, Serialize};

use crate::Access;

/// Counts a cluster's node processes from 0, the origin's. A process dials only those with lower numbers.
pub type ProcessId = u32;

/// Comes on a node's standard input, where no other user can see it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bootstrap {
    /// First, so that any build can read it.
    pub protocol: String,
    pub controller: SocketAddr,
    pub access: Access,
    /// For an agent, the number of its host.
    pub process: ProcessId,
    /// How often this process has been started before.
    pub generation: u32,
}

/// A process gets `Setup`, `Wire` and `Start` once each and in that order, and answers the first two.
#[derive(Debug, Serialize, Deserialize)]
pub enum Order {
    Setup(Box<Setup>),
    /// The neighbours to dial.
    Wire(Vec<(ProcessId, SocketAddr)>),
    /// The clock, and the faults that a process started again must catch up with before anything else.
    Start(ClockSetting, Vec<(VertexId, Control)>),
    /// A better estimate of the host's clock.
    Clock(ClockSetting),
    /// Before the start: measure the real path from the process at this address.
    Probe(SocketAddr),
    Request(VertexId, Time, Ticket, Request),
    Control(VertexId, Time, Control),
    /// Send all completions and counts so far, then `Flushed` with this number.
    Flush(u64),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Notice {
    /// The first, on a new stream.
    Hello {
        process: ProcessId,
        generation: u32,
        pid: u32,
    },
    Listening(Addresses),
    /// All neighbours are connected.
    Wired,
    Completed(Completion),
    Report(Report),
    /// A request has got a connection to the user's own server.
    ServerAsked,
    Purged(u64),
    Flushed(u64),
    Probed(RealPath),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RealPath {
    /// One way.
    pub delay: Interval,
    pub bandwidth: Bandwidth,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum AgentOrder {
    /// With the node's name.
    Spawn(String, Box<Bootstrap>),
    Kill(ProcessId),
    /// With a reading of the controller's clock.
    Ping(i64),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum AgentNotice {
    Hello { host: u32 },
    Pong { sent: i64, reading: i64 },
    Exited { process: ProcessId, generation: u32, status: String, last_words: String },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setup {
    pub rules: Rules,
    pub vertices: Vec<VertexPlan>,
    /// The process of each neighbouring vertex that another hosts.
    pub neighbours: Vec<(VertexId, ProcessId)>,
    /// Port 0 asks for any free one.
    pub addresses: Addresses,
    pub live: Option<Live>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Addresses {
    pub grpc: SocketAddr,
    /// By leaf.
    pub http: BTreeMap<VertexId, SocketAddr>,
}

/// What serving real clients takes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Live {
    /// Of all sites, since any may show in a response's `Cache-Status`.
    pub names: BTreeMap<VertexId, String>,
    /// `None` for the built-in origin.
    pub gateway: Option<Gateway>,
}

/// The user's own server.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Gateway {
    /// The scheme, the authority and any path, without a final slash.
    pub base: String,
    /// PEM certificates to trust instead of the system's.
    pub roots: Option<Vec<u8>>,
    pub host: OriginHost,
}

/// Turns a reading of a host's monotonic clock into the run's time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ClockSetting {
    /// The reading at the run's start, in nanoseconds.
    pub zero: i64,
    /// What the clock gains for each nanosecond of the run.
    pub drift: f64,
}
