//! Simulations on the hosts of a Slurm allocation: one worker for each processor, spoken to in lines of JSON.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use cachetree_controller::available_memory;
use cachetree_controller::slurm::{Allocation, Host, Step};
use cachetree_core::Scheme;
use cachetree_scenario::Document;
use cachetree_workload::Traces;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::Grid;
use super::task::Slot;
use crate::results::Run;
use crate::{Error, Observer, Point};

/// A worker's first line: the build that it must be, and the scenario.
type Greeting = (String, String);
/// Each further line: a point, a replication and a scheme.
type Order = (usize, u32, String);
type Answer = Result<Run, String>;

pub(super) struct Farm {
    greeting: Greeting,
    pub(super) seats: usize,
    /// Taken from the end. A worker starts when its seat is first needed.
    free: Mutex<Vec<(Host, Option<Worker>)>>,
}

struct Worker {
    step: Step,
    answers: Receiver<Answer>,
}

impl Farm {
    pub(super) fn new(allocation: &Allocation, document: &Document, build: &str, bytes_each: u64) -> Self {
        // The hosts are taken to have as much memory as this one.
        let fitting =
            available_memory().map_or(usize::MAX, |available| (available / bytes_each.max(1)).max(1) as usize);
        let seats =
            allocation.hosts.iter().flat_map(|host| (0..host.cpus.clamp(1, fitting)).map(move |seat| (seat, host)));
        let mut seats: Vec<_> = seats.collect();
        seats.sort_by_key(|&(seat, _)| std::cmp::Reverse(seat));
        Self {
            greeting: (build.to_owned(), document.anchored().to_yaml()),
            seats: seats.len(),
            free: Mutex::new(seats.into_iter().map(|(_, host)| (host.clone(), None)).collect()),
        }
    }

    /// No more threads call this at once than there are seats.
    pub(super) fn simulate(&self, slot: Slot, observer: &mut impl Observer) -> Result<Run, Error> {
        let free = || self.free.lock().unwrap_or_else(PoisonError::into_inner);
        let (host, worker) = free().pop().ok_or(Error::Stopped)?;
        let failed =
            |cause: &str| Error::Failed(format!("the simulation on {} failed: {}", host.name, cause.trim()).into());
        let mut worker = worker.map_or_else(|| Worker::start(&host, &self.greeting), Ok)?;
        tracing::info!("simulating `{}` on {}", slot.scheme, host.name);
        worker.tell(&json!((slot.point, slot.replication, slot.scheme.to_string())));
        let run = loop {
            match worker.answers.recv_timeout(Duration::from_millis(100)) {
                Ok(answer) => break answer.map_err(|cause| failed(&cause))?,
                Err(_) if observer.wants_to_stop() => return Err(Error::Stopped),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(failed(&worker.last_words())),
            }
        };
        free().push((host, Some(worker)));
        Ok(run)
    }
}

impl Worker {
    fn start(host: &Host, greeting: &Greeting) -> Result<Self, Error> {
        let program = std::env::current_exe().map_err(|error| Error::Failed(error.into()))?;
        let mut step = host.start(&program, "worker")?;
        let (stdout, (sender, answers)) = (step.0.stdout.take(), mpsc::channel());
        std::thread::spawn(move || stdout.into_iter().flat_map(lines).try_for_each(|answer| sender.send(answer).ok()));
        let mut worker = Self { step, answers };
        worker.tell(&json!(greeting));
        Ok(worker)
    }

    fn tell(&mut self, line: &serde_json::Value) {
        // A worker that has gone is noticed by the end of its answers.
        let _ = self.step.0.stdin.as_mut().map(|stdin| stdin.write_all(format!("{line}\n").as_bytes()));
    }

    fn last_words(&mut self) -> String {
        self.step.0.stdin = None;
        self.step.0.stderr.take().and_then(|stderr| io::read_to_string(stderr).ok()).unwrap_or_default()
    }
}

/// Up to the first that cannot be read.
fn lines<T: DeserializeOwned>(input: impl Read) -> impl Iterator<Item = T> {
    BufReader::new(input).lines().map_while(|line| serde_json::from_str(&line.ok()?).ok())
}

/// Answers a farm's orders on standard input and output. The process ends with that input, even in mid-run.
pub fn serve_as_worker(build: &str) -> Result<(), Error> {
    let (sender, inputs) = mpsc::channel::<serde_json::Value>();
    std::thread::spawn(move || {
        lines(io::stdin()).for_each(|line| drop(sender.send(line)));
        std::process::exit(0)
    });
    let failed = |cause: &dyn std::fmt::Display| Error::Failed(cause.to_string().into());
    let mut inputs = inputs.into_iter();
    let (wanted, scenario): Greeting =
        serde_json::from_value(inputs.next().unwrap_or_default()).map_err(|it| failed(&it))?;
    if wanted != build {
        return Err(failed(&format!("this host has build {build} of cachetree, not {wanted}")));
    }
    let (grid, traces) =
        (Grid::new(&Document::parse("scenario", &scenario).map_err(|it| failed(&it))?)?, Traces::default());
    for order in inputs {
        let (point, replication, scheme): Order = serde_json::from_value(order).map_err(|it| failed(&it))?;
        let simulate = || {
            Point::prepare(grid.scenario(point, replication)?, &traces)?
                .simulate(Scheme::parse(&scheme.as_str().into())?)
        };
        let answer: Answer = simulate().map_err(|error| error.to_string());
        writeln!(io::stdout(), "{}", json!(answer)).map_err(|it| failed(&it))?;
    }
    Ok(())
}
