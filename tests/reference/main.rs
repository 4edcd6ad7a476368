//! Holds the simulator to the closed forms, and to values from separate implementations.
//!
//! The tolerances are 3 to 4 standard deviations, so they hold for any seed: set `CACHETREE_TEST_SEED` to try another.

mod busari;
mod che;
mod command;
mod hou;
mod li;
mod libcachesim;
mod rodriguez;
mod schemes;
mod stats_curve;
mod support;
