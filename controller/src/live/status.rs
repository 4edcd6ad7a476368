//! A live cluster's endpoints, state and counts.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    pub scheme: String,
    pub metrics_url: String,
    /// `None` for the built-in origin.
    pub origin_url: Option<String>,
    /// Those that reached it.
    pub origin_requests: u64,
    pub origin_bytes: u64,
    /// A parent comes before its children, and leaves are from left to right.
    pub nodes: Vec<NodeStatus>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NodeStatus {
    pub name: String,
    pub tier: String,
    /// Only for a leaf.
    pub url: Option<String>,
    pub grpc: String,
    pub pid: u32,
    /// Whether it stores under this scheme, when it is not killed.
    pub has_cache: bool,
    pub is_killed: bool,
    pub is_paused: bool,
    /// Its uplink.
    pub is_cut: bool,
    /// From its own clients and from below.
    pub requests: u64,
    /// Those that it answered from a copy or a fetch in flight.
    pub hits: u64,
    pub peer_hits: u64,
    pub evictions: u64,
    pub stored_objects: u64,
    pub stored_bytes: u64,
    /// Of bodies, both ways.
    pub uplink_bytes: u64,
    /// Those of its own clients' requests that have ended.
    pub client_requests: u64,
    pub client_errors: u64,
    /// Summed over those without an error.
    pub client_seconds: f64,
}
