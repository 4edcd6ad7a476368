//! Running across the hosts of a Slurm allocation.
//!
//! `srun` starts one agent on each host, for the whole command. An agent starts and kills node processes there as the
//! controller says, answers the pings by which its host's clock is followed, and runs simulations.

mod address;
mod agent;
mod agents;
mod allocation;
mod clock;
mod hosts;
mod step;

pub use cachetree_proto::internal::Simulate;

pub use self::agent::serve_as_agent;
pub(crate) use self::agents::HostNews;
pub use self::allocation::{Allocation, Host};
pub(crate) use self::hosts::Hosts;
