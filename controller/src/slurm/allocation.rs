//! The hosts that Slurm has given this job, and steps on them.

use std::ffi::OsStr;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use cachetree_scenario::Invalid;
use rustix::process::{Pid, Signal, kill_process};

use crate::Error;

#[derive(Clone, Debug)]
pub struct Allocation {
    pub hosts: Vec<Host>,
    /// Where the hosts reach this one.
    pub(crate) own_address: IpAddr,
}

#[derive(Clone, Debug)]
pub struct Host {
    pub name: String,
    pub cpus: usize,
}

impl Allocation {
    /// The allocation that this process runs in.
    pub fn current() -> Result<Self, Error> {
        let list = std::env::var("SLURM_JOB_NODELIST").map_err(|_| {
            Invalid::new("`--launcher slurm` needs an allocation, and SLURM_JOB_NODELIST is not set")
                .hint("start it like `salloc --nodes 2 cachetree run s.yaml --launcher slurm`, or from `sbatch`")
        })?;
        let mut cpus = cpu_counts(&std::env::var("SLURM_JOB_CPUS_PER_NODE").unwrap_or_default()).into_iter();
        let names = scontrol(&["show", "hostnames", &list])?;
        let hosts: Vec<_> =
            names.lines().map(|name| Host { name: name.to_owned(), cpus: cpus.next().unwrap_or(1) }).collect();
        if hosts.is_empty() {
            return Err(Error::Slurm(format!("`{list}` names no host")));
        }
        Ok(Self { hosts, own_address: own_address(&scontrol(&["--oneliner", "show", "node", &list])?)? })
    }
}

impl Host {
    /// Runs `program COMMAND` there, with its standard streams piped. The path must hold on that host too.
    pub fn start(&self, program: &Path, command: &str) -> Result<Step, Error> {
        let mut srun = Command::new("srun");
        // Steps overlap, since this program shares out the job's processors itself.
        srun.args([
            "--nodes=1",
            "--ntasks=1",
            "--overlap",
            "--whole",
            "--cpu-bind=none",
            "--quiet",
            "--job-name=cachetree",
        ]);
        srun.arg(format!("--nodelist={}", self.name)).args([program.as_os_str(), OsStr::new(command)]).process_group(0);
        let child = srun.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        child.map(Step).map_err(|error| Error::Slurm(format!("cannot run srun: {error}")))
    }
}

/// A running `srun`. Its program is to end when its standard input does, which also covers a SIGKILL of this process.
#[derive(Debug)]
pub struct Step(pub Child);

impl Drop for Step {
    fn drop(&mut self) {
        const GRACE: Duration = Duration::from_secs(5);
        self.0.stdin = None;
        let began = Instant::now();
        while matches!(self.0.try_wait(), Ok(None)) {
            if began.elapsed() > GRACE {
                // Unlike SIGKILL, this lets srun cancel its step.
                let _ = kill_process(Pid::from_child(&self.0), Signal::TERM);
                let _ = self.0.wait();
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

fn scontrol(arguments: &[&str]) -> Result<String, Error> {
    let output = Command::new("scontrol").args(arguments).output();
    let output = output.map_err(|error| Error::Slurm(format!("cannot run scontrol: {error}")))?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(Error::Slurm(text(&output.stderr) + &text(&output.stdout)))
    }
}

/// Expands a list like `4(x2),8`.
fn cpu_counts(list: &str) -> Vec<usize> {
    let run = |item: &str| {
        let (cpus, times) = item.trim_end_matches(')').split_once("(x").unwrap_or((item, "1"));
        Some(std::iter::repeat_n(cpus.parse().ok()?, times.parse::<u16>().ok()?.into()))
    };
    list.split(',').map_while(run).flatten().collect()
}

/// The address of the interface that leads to the hosts in `nodes`, as `scontrol show node` lists them.
fn own_address(nodes: &str) -> Result<IpAddr, Error> {
    for name in nodes.split_whitespace().filter_map(|field| field.strip_prefix("NodeAddr=")) {
        let addresses =
            (name, 9).to_socket_addrs().map_err(|error| Error::Slurm(format!("cannot resolve {name}: {error}")))?;
        if let Some(remote) = addresses.filter(|address| !address.ip().is_loopback()).min_by_key(SocketAddr::is_ipv6) {
            // Connecting a UDP socket sends nothing. It only has the kernel choose a route.
            let any = if remote.is_ipv4() { IpAddr::from(Ipv4Addr::UNSPECIFIED) } else { Ipv6Addr::UNSPECIFIED.into() };
            let socket = UdpSocket::bind((any, 0))?;
            socket.connect(remote)?;
            return Ok(socket.local_addr()?.ip());
        }
    }
    Ok(Ipv4Addr::LOCALHOST.into())
}

#[cfg(test)]
mod tests {
    #[test]
    fn cpu_counts_expand() {
        assert_eq!(super::cpu_counts("4(x2),8"), [4, 4, 8]);
        assert!(super::cpu_counts("").is_empty());
    }
}
