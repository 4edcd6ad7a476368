//! The hosts that Slurm has given this job.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use cachetree_proto::Access;
use cachetree_proto::internal::agent_order::Kind;
use cachetree_proto::internal::simulated::Outcome;
use cachetree_proto::internal::{AgentHello, Simulate};
use cachetree_scenario::Invalid;

use super::address;
use super::agents::{Agents, HostNews};
use super::step::scontrol;
use crate::{Error, access};

/// A busy Slurm can take a while to start a step.
const PATIENCE: Duration = Duration::from_secs(120);

/// The agents end when its last clone is dropped.
#[derive(Clone, Debug)]
pub struct Allocation {
    pub hosts: Vec<Host>,
    /// Where the hosts reach this one.
    pub(crate) own_address: IpAddr,
    pub(crate) access: Access,
    pub(super) agents: Arc<Agents>,
}

#[derive(Clone, Debug)]
pub struct Host {
    pub name: String,
    pub cpus: usize,
    /// The bytes that the job could take there when its agent started; `u64::MAX` if that is not known.
    pub memory: u64,
}

impl Allocation {
    /// Starts an agent on each host of the allocation that this process runs in. All must have this `build`.
    pub fn enter(build: &str, interface: Option<&str>) -> Result<Self, Error> {
        let list = std::env::var("SLURM_JOB_NODELIST").map_err(|_| {
            Invalid::new("`--launcher slurm` needs an allocation, and SLURM_JOB_NODELIST is not set")
                .hint("start it like `salloc --nodes 2 cachetree run s.yaml --launcher slurm`, or from `sbatch`")
        })?;
        let names: Vec<_> = scontrol(&["show", "hostnames", &list])?.lines().map(str::to_owned).collect();
        if names.is_empty() {
            return Err(Error::Slurm(format!("`{list}` names no host")));
        }
        let own_address = match interface {
            Some(interface) => address::of_interface(interface)?,
            None => address::towards(&scontrol(&["--oneliner", "show", "node", &list])?)?,
        };
        let access = access::across_hosts()?;
        let (sender, news) = mpsc::channel();
        let first_listener = move |host, news: &HostNews| sender.send((host, news.clone())).is_ok();
        let agents = Arc::new(Agents::start(&names, own_address, &access, first_listener)?);

        let mut cpus = cpu_counts(&std::env::var("SLURM_JOB_CPUS_PER_NODE").unwrap_or_default()).into_iter();
        let mut hosts = Vec::new();
        for (hello, name) in greetings(&news, &names, own_address)?.into_iter().zip(names) {
            if hello.build != build {
                return Err(Error::Slurm(format!("{name} has build {} of cachetree, not {build}", hello.build)));
            }
            hosts.push(Host {
                name,
                cpus: cpus.next().unwrap_or(1),
                memory: hello.available_memory.unwrap_or(u64::MAX),
            });
        }
        Ok(Self { hosts, own_address, access, agents })
    }

    /// The memory of an emulation, of which each host takes an equal share.
    pub fn memory_to_emulate(&self) -> u64 {
        self.hosts.iter().map(|host| host.memory).min().unwrap_or(0).saturating_mul(self.hosts.len() as u64)
    }

    /// The memory of a simulation, which goes to a host that has room for it.
    pub fn memory_to_simulate(&self) -> u64 {
        self.hosts.iter().map(|host| host.memory).max().unwrap_or(0)
    }

    /// Starts `simulation` on the host with this index. The run in JSON, or why there is none, comes on the channel.
    pub fn simulate(&self, host: usize, simulation: Simulate) -> Receiver<Result<String, String>> {
        let ((sender, answer), id) = (mpsc::channel(), simulation.id);
        self.agents.listen(move |from, news| {
            let outcome = match news {
                HostNews::Simulated(simulated) if simulated.id == id => match simulated.outcome.clone() {
                    Some(Outcome::Run(run)) => Ok(run),
                    Some(Outcome::Error(error)) => Err(error),
                    None => Err("its agent gave no result".to_owned()),
                },
                HostNews::Lost(cause) if from == host => Err(cause.clone()),
                _ => return true,
            };
            let _ = sender.send(outcome);
            false
        });
        self.agents.order(host, Kind::Simulate(simulation));
        answer
    }
}

/// Waits for the first notice of each host.
fn greetings(news: &Receiver<(usize, HostNews)>, names: &[String], own: IpAddr) -> Result<Vec<AgentHello>, Error> {
    let (mut hellos, deadline) = (vec![None; names.len()], Instant::now() + PATIENCE);
    while let Some(awaited) = hellos.iter().position(Option::is_none) {
        let late = |_| Error::Slurm(format!("the step on {} has not called {own} within {PATIENCE:?}", names[awaited]));
        match news.recv_timeout(deadline.saturating_duration_since(Instant::now())).map_err(late)? {
            (host, HostNews::Hello(hello)) => hellos[host] = Some(hello),
            (_, HostNews::Lost(cause)) => return Err(Error::Slurm(cause)),
            _ => {}
        }
    }
    Ok(hellos.into_iter().flatten().collect())
}

/// Expands a list like `4(x2),8`.
fn cpu_counts(list: &str) -> Vec<usize> {
    let run = |item: &str| {
        let (cpus, times) = item.trim_end_matches(')').split_once("(x").unwrap_or((item, "1"));
        Some(std::iter::repeat_n(cpus.parse().ok()?, times.parse::<u16>().ok()?.into()))
    };
    list.split(',').map_while(run).flatten().collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn cpu_counts_expand() {
        assert_eq!(super::cpu_counts("4(x2),8"), [4, 4, 8]);
        assert!(super::cpu_counts("").is_empty());
    }
}
