//! Properties of the internal messages, tried on cases drawn from seeds.

#![allow(clippy::unwrap_used)]

mod bootstrap;
mod damage;
mod mutator;
mod refusals;
mod rig;
mod round_trip;
