//! Starts, wires, drives, watches and stops node processes.
//!
//! This crate is internal to `cachetree`: its API may change in any release.
