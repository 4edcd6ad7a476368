//! Drives the core in real time: gRPC, HTTP and timers.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
