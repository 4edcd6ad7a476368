//! Running the program, and watching its processes.

use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rustix::process::{Pid, Signal, geteuid, kill_process};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_EXE_cachetree");
/// For what should take a moment.
pub(crate) const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) const NOBODY: u32 = 65_534;

/// A folder with a scenario in it. It is also where the program's scratch files go.
pub(crate) struct Scene {
    folder: TempDir,
    is_nobodys: bool,
}

pub(crate) type Row = std::collections::HashMap<String, String>;

impl Scene {
    pub(crate) fn new(scenario: &str) -> Self {
        let scene = Self { folder: TempDir::new().unwrap(), is_nobodys: false }.with("s.yaml", scenario);
        fs::create_dir(scene.path("scratch")).unwrap();
        scene
    }

    /// Has the program run as `nobody`, if the tests run as root.
    pub(crate) fn unprivileged(self) -> Self {
        if !geteuid().is_root() {
            return self;
        }
        // That user may not reach the build. A copy made by this process could still be open in another test's child.
        if fs::hard_link(PROGRAM, self.path("cachetree")).is_err() {
            assert!(Command::new("cp").arg(PROGRAM).arg(self.path("cachetree")).status().unwrap().success());
        }
        ["", "scratch"].iter().for_each(|name| chown(self.path(name), Some(NOBODY), Some(NOBODY)).unwrap());
        Self { is_nobodys: true, ..self }
    }

    pub(crate) fn with(self, name: &str, text: &str) -> Self {
        fs::write(self.path(name), text).unwrap();
        self
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(if self.is_nobodys { self.path("cachetree") } else { PROGRAM.into() });
        if self.is_nobodys {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.args(arguments).current_dir(self.folder.path()).env("TMPDIR", self.path("scratch"));
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn start(&self, arguments: &[&str]) -> Running {
        Running(Some(self.command(arguments).spawn().unwrap()))
    }

    /// Starts `run`, with results as JSON and a row for each request.
    pub(crate) fn start_run(&self, arguments: &[&str]) -> Running {
        self.start(&[&["run", "s.yaml", "--json", "--requests", "rows.csv"], arguments].concat())
    }

    /// The `runs` and the requests of a run that must succeed.
    pub(crate) fn finish_run(&self, running: Running) -> (Vec<Value>, Vec<Row>) {
        let output = running.finish();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let results: Value = serde_json::from_slice(&output.stdout).unwrap();
        (results["runs"].as_array().unwrap().clone(), self.rows())
    }

    pub(crate) fn rows(&self) -> Vec<Row> {
        csv::Reader::from_path(self.path("rows.csv")).unwrap().deserialize().map(Result::unwrap).collect()
    }

    pub(crate) fn run(&self, arguments: &[&str]) -> (Vec<Value>, Vec<Row>) {
        self.finish_run(self.start_run(arguments))
    }
}

/// Killed if a test fails first.
pub(crate) struct Running(Option<Child>);

impl Running {
    pub(crate) fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    pub(crate) fn pid(&self) -> u32 {
        self.0.as_ref().unwrap().id()
    }

    pub(crate) fn finish(mut self) -> Output {
        self.0.take().unwrap().wait_with_output().unwrap()
    }

    /// Its node processes: each one's name and id.
    pub(crate) fn nodes(&self) -> Vec<(String, u32)> {
        let node = |pid: u32| {
            let line = fs::read_to_string(format!("/proc/{pid}/cmdline")).ok()?;
            Some((line.split_once("\0node\0--\0")?.1.trim_end_matches('\0').to_owned(), pid))
        };
        children(self.pid()).into_iter().filter_map(node).collect()
    }

    pub(crate) fn wait_for_nodes(&self, count: usize) -> Vec<(String, u32)> {
        wait_for("the nodes to start", || Some(self.nodes()).filter(|nodes| nodes.len() == count))
    }

    /// The id of the node `name`, once the run's clock has started there.
    pub(crate) fn running_node(&self, name: &str) -> u32 {
        let has_timer = |pid| descriptors(pid).iter().any(|target| target.to_string_lossy().contains("timerfd"));
        wait_for(name, || self.nodes().into_iter().find(|(it, pid)| it == name && has_timer(*pid))).1
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

pub(crate) fn children(pid: u32) -> Vec<u32> {
    let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let children: String = threads.filter_map(|it| fs::read_to_string(it.path().join("children")).ok()).collect();
    children.split_whitespace().map(|pid| pid.parse().unwrap()).collect()
}

/// The process, and all below it.
pub(crate) fn family(pid: u32) -> Vec<u32> {
    children(pid).into_iter().flat_map(family).chain([pid]).collect()
}

/// A field of `/proc/PID/status`, without its unit.
pub(crate) fn status(pid: u32, field: &str) -> Option<String> {
    let text = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    text.lines()
        .find_map(|line| line.strip_prefix(field)?.strip_prefix(':')?.split_whitespace().next().map(str::to_owned))
}

pub(crate) fn resident_bytes(pid: u32) -> u64 {
    status(pid, "VmRSS").unwrap().parse::<u64>().unwrap() * 1024
}

pub(crate) fn descriptors(pid: u32) -> Vec<PathBuf> {
    let entries = fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
    entries.filter_map(|entry| fs::read_link(entry.path()).ok()).collect()
}

/// A process that is exiting closes its pipes, which is what others wait for, a moment before it shows as a zombie.
pub(crate) fn is_alive(pid: u32) -> bool {
    const PF_EXITING: u32 = 4;
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
    let flags = stat.rsplit_once(") ").and_then(|(_, fields)| fields.split(' ').nth(6)?.parse::<u32>().ok());
    flags.is_some_and(|flags| flags & PF_EXITING == 0)
}

pub(crate) fn signal(pid: u32, signal: Signal) {
    kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
}

pub(crate) fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

pub(crate) async fn until(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let began = Instant::now();
    while !holds().await {
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

pub(crate) fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// `cachetree up`, with the variables that it printed.
pub(crate) struct Up {
    pub(crate) running: Running,
    pub(crate) scene: Scene,
    pub(crate) urls: Vec<String>,
    pub(crate) locator: String,
}

impl Up {
    pub(crate) fn start(scenario: &str) -> Self {
        Self::in_scene(Scene::new(scenario), &[])
    }

    pub(crate) fn in_scene(scene: Scene, arguments: &[&str]) -> Self {
        let mut running = scene.start(&[&["up", "s.yaml"], arguments].concat());
        let mut lines = std::io::BufRead::lines(std::io::BufReader::new(running.child().stdout.take().unwrap()));
        let mut variable = |name: &str| {
            let value =
                |line: String| Some(line.strip_prefix(&format!("export {name}="))?.trim_matches('"').to_owned());
            let failure = || std::io::read_to_string(running.child().stderr.take().unwrap()).unwrap();
            lines.find_map(|line| value(line.unwrap())).ok_or_else(failure).unwrap()
        };
        let urls = variable("CACHETREE_URLS").split(' ').map(str::to_owned).collect();
        Self { urls, locator: variable("CACHETREE_CLUSTER"), running, scene }
    }

    pub(crate) fn ctl(&self, arguments: &[&str]) -> Output {
        self.scene.command(&[&["ctl"], arguments].concat()).env("CACHETREE_CLUSTER", &self.locator).output().unwrap()
    }

    pub(crate) fn status(&self) -> Value {
        serde_json::from_slice(&self.ctl(&["status", "--json"]).stdout).unwrap()
    }
}
