//! A run's place in an experiment.

use cachetree_core::Scheme;

use crate::Engine;

#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) index: usize,
    pub(super) point: usize,
    pub(super) scheme: Scheme,
    pub(super) engine: Engine,
    pub(super) replication: u32,
}
