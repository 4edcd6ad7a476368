//! The gRPC services and their generated code.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
