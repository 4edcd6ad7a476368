//! The gRPC services, their generated code, and what their frames hold.
//!
//! This crate is internal to `cachetree`: its API may change in any release.

mod access;
mod frame;
mod orders;
mod public;

pub use access::{Access, Certificate, Guard, Pass, Transport, incoming};
pub use frame::{Batch, Garbled};
pub use orders::{
    Addresses, Bootstrap, ClockSetting, EdgeEnd, EdgeLoss, Gateway, Live, Notice, Order, ProcessId, RealPath, Setup,
};
pub use public::standard_services;

/// The services for any gRPC client.
pub mod v1 {
    tonic::include_proto!("cachetree.v1");

    /// For reflection at a node.
    pub const CACHE_DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/cache.bin"));
    /// For reflection at the controller.
    pub const CONTROL_DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/control.bin"));
}

/// The services between a cluster's own processes.
pub mod internal {
    tonic::include_proto!("cachetree.internal");
}

/// Names this build's protocol. Processes talk only if theirs are equal.
pub fn protocol() -> String {
    const SOURCES: &str = concat!(
        include_str!("../proto/cachetree/internal/agent.proto"),
        include_str!("../proto/cachetree/internal/cluster.proto"),
        include_str!("orders.rs")
    );
    const HASH: u64 = xxhash_rust::const_xxh3::xxh3_64_with_seed(SOURCES.as_bytes(), cachetree_core::WIRE_HASH);
    format!("{}/{HASH:016x}", env!("CARGO_PKG_VERSION"))
}
