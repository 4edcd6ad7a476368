//! Slurm's own commands.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use crate::Error;
use crate::processes::verbosity;

/// A running `srun`. Its agent ends when its standard input does, which also covers a SIGKILL of this process.
#[derive(Debug)]
pub(super) struct Step(Child);

impl Step {
    /// Runs `program agent` on `host`, with `input` on its standard input. The path must hold on that host too.
    pub(super) fn start(host: &str, program: &Path, input: &[u8]) -> Result<Self, Error> {
        let mut srun = Command::new("srun");
        // Steps overlap, since this program shares out the job's processors itself.
        srun.args(["--nodes=1", "--ntasks=1", "--overlap", "--whole", "--cpu-bind=none"]);
        srun.args(["--quiet", "--job-name=cachetree", &format!("--nodelist={host}")]);
        srun.arg(program).arg("agent").args(verbosity()).process_group(0);
        // Only a site's prolog writes to standard output.
        let child = srun.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
        let mut child = child.map_err(|error| Error::Slurm(format!("cannot run srun: {error}")))?;
        // If srun has failed already, its last words will say more than a broken pipe.
        let _ = child.stdin.as_mut().map(|stdin| stdin.write_all(input));
        Ok(Self(child))
    }

    pub(super) fn take_stderr(&mut self) -> Option<ChildStderr> {
        self.0.stderr.take()
    }

    /// Tells the agent to end. Dropping the step waits for that.
    pub(super) fn dismiss(&mut self) {
        self.0.stdin = None;
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        const GRACE: Duration = Duration::from_secs(5);
        self.dismiss();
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

pub(super) fn scontrol(arguments: &[&str]) -> Result<String, Error> {
    let output = Command::new("scontrol").args(arguments).output();
    let output = output.map_err(|error| Error::Slurm(format!("cannot run scontrol: {error}")))?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim().to_owned();
    if output.status.success() {
        Ok(text(&output.stdout))
    } else {
        Err(Error::Slurm(text(&output.stderr) + &text(&output.stdout)))
    }
}
