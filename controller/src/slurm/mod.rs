//! Running across the hosts of a Slurm allocation.
//!
//! `srun` starts one agent on each host. An agent starts and kills node processes there as the controller says, and
//! answers the pings by which its host's clock is followed.

mod agent;
mod allocation;
mod clock;
mod hosts;

pub use self::agent::serve_as_agent;
pub use self::allocation::{Allocation, Host, Step};
pub(crate) use self::hosts::{HostNews, Hosts};
