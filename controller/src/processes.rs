//! The node processes on this host. None outlives this set.

use std::collections::HashMap;
use std::io::{self, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};

use cachetree_proto::{ProcessId, RULES_MAY_PRINT};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};
use tokio::task::JoinSet;

use crate::Error;

/// How much of the end of a node's standard error is kept.
const LAST_WORDS_BYTES: usize = 2000;
/// The allocator of glibc keeps seven freed blocks of each size at hand. A node with many open requests needs more, and
/// then serves a tenth more misses.
const TUNABLES: &str = "GLIBC_TUNABLES";
const LONGER_QUICK_LISTS: &str = "glibc.malloc.tcache_count=256";

/// Linux ends a node with the thread that started it, so this must stay on one thread that outlives the cluster.
pub(crate) struct Processes {
    program: PathBuf,
    children: HashMap<ProcessId, Child>,
    /// Of those that have no bootstrap yet: the name, and our end of the socket that is their standard input and error.
    waiting: HashMap<ProcessId, (String, UnixStream)>,
    /// Each reads the standard error of one.
    followers: JoinSet<()>,
}

impl Processes {
    pub(crate) fn new(program: Option<PathBuf>) -> Result<Self, Error> {
        let program = program.map_or_else(std::env::current_exe, Ok)?;
        Ok(Self { program, children: HashMap::new(), waiting: HashMap::new(), followers: JoinSet::new() })
    }

    /// Starts a node, which waits until it is [briefed](Self::brief).
    ///
    /// A child must close every file that is open here, which in a large cluster is much of its start. So a waiting one
    /// takes only one file here, and it pays to spawn all before any opens its control stream.
    pub(crate) fn spawn(&mut self, name: String, process: ProcessId, has_software: bool) -> Result<(), Error> {
        let (ours, theirs) = UnixStream::pair()?;
        let mut command = Command::new(&self.program);
        // The name is only there for `ps`. In a group of its own, a node does not get the terminal's Ctrl-C.
        command.args(verbosity()).args(["node", "--", &name]).process_group(0);
        // Real software would inherit it, and is to run as it does elsewhere.
        if !has_software && std::env::var_os(TUNABLES).is_none() {
            command.env(TUNABLES, LONGER_QUICK_LISTS);
        }
        let stdout = if has_software { Stdio::piped() } else { Stdio::null() };
        command.stdin(OwnedFd::from(theirs.try_clone()?)).stdout(stdout).stderr(OwnedFd::from(theirs));
        let child = command.spawn().map_err(|source| Error::Spawn { program: self.program.clone(), source })?;
        self.children.insert(process, child);
        self.waiting.insert(process, (name, ours));
        Ok(())
    }

    /// Gives a waiting node its `bootstrap`. `exited` gets its last words when it ends, for whatever reason.
    pub(crate) fn brief(
        &mut self,
        process: ProcessId,
        bootstrap: &[u8],
        exited: impl FnOnce(String) + Send + 'static,
    ) -> Result<(), Error> {
        let Some((name, mut socket)) = self.waiting.remove(&process) else { return Ok(()) };
        // If the process has died already, its last words will say more than a broken pipe.
        let _ = socket.write_all(bootstrap).and_then(|()| socket.shutdown(Shutdown::Write));
        socket.set_nonblocking(true)?;
        let stderr = tokio::net::UnixStream::from_std(socket)?;
        while self.followers.try_join_next().is_some() {}
        self.followers.spawn(async move { exited(follow(&name, stderr).await) });
        Ok(())
    }

    /// Sends SIGKILL, unless it has ended already, and says how it ended.
    pub(crate) fn kill(&mut self, process: ProcessId) -> String {
        let end = |mut child: Child| child.kill().and_then(|()| wait(&mut child)).ok();
        self.children.remove(&process).and_then(end).map_or("status unknown".to_owned(), |status| status.to_string())
    }

    /// Waits until all that the processes logged has been passed on. They must have ended.
    pub(crate) async fn finish_logs(&mut self) {
        while verbosity().is_some() && self.followers.join_next().await.is_some() {}
    }

    pub(crate) fn kill_all(&mut self) {
        let mut children: Vec<_> = self.children.drain().collect();
        children.iter_mut().for_each(|(_, child)| drop(child.kill()));
        children.iter_mut().for_each(|(_, child)| drop(wait(child)));
    }
}

impl Drop for Processes {
    fn drop(&mut self) {
        self.kill_all();
    }
}

/// Waits for a node, and for the wardens of its real software, which hold its standard output until they have cleared up.
fn wait(child: &mut Child) -> io::Result<ExitStatus> {
    child.stdout.take().map(|mut stdout| io::copy(&mut stdout, &mut io::sink())).transpose()?;
    child.wait()
}

/// The flag that has a child log details, if this process does.
pub(crate) fn verbosity() -> Option<&'static str> {
    tracing::enabled!(tracing::Level::DEBUG).then_some("-vv")
}

/// Passes on the errors and details that a child logs and what its rules print. Returns the last of what it wrote, but for those details.
pub(crate) async fn follow(name: &str, stderr: impl AsyncRead + Unpin) -> String {
    let mut stderr = BufReader::with_capacity(256, stderr);
    let (mut line, mut last_words) = (Vec::new(), String::new());
    let mut has_rules = false;
    while (&mut stderr).take(LAST_WORDS_BYTES as u64).read_until(b'\n', &mut line).await.is_ok_and(|read| read > 0) {
        let text = String::from_utf8_lossy(&line);
        if let Some(detail) = text.strip_prefix("DEBUG ") {
            tracing::debug!("{name}: {}", detail.trim_end());
        } else if text.trim_end() == RULES_MAY_PRINT {
            has_rules = true;
        } else if has_rules && !text.starts_with("ERROR ") {
            let _ = writeln!(io::stderr(), "{name}: {}", text.trim_end());
        } else if !last_words.ends_with(&*text) {
            if let Some(error) = text.strip_prefix("ERROR ") {
                tracing::error!("{name}: {}", error.trim_end());
            }
            last_words += &text;
            last_words.drain(..last_words.floor_char_boundary(last_words.len().saturating_sub(LAST_WORDS_BYTES)));
        }
        line.clear();
    }
    last_words
}
