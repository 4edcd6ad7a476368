//! The progress bar, which shows on a terminal only.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use cachetree_experiment::results::describe;
use cachetree_experiment::{Experiment, Task};
use cachetree_scenario::printable;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Counts requests, over all runs.
pub(super) struct Progress {
    bar: ProgressBar,
    runs: usize,
    begun: AtomicUsize,
}

impl Progress {
    pub(super) fn new(experiment: &Experiment) -> Self {
        let (runs, requests) = experiment.extent();
        let bar = ProgressBar::new(requests).with_finish(ProgressFinish::AndClear);
        if let Ok(style) = ProgressStyle::with_template("{spinner} {bar:30} {percent:>3}% {elapsed:>3}  {wide_msg}") {
            bar.set_style(style);
        }
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(250));
        }
        Self { bar, runs, begun: AtomicUsize::new(0) }
    }

    pub(super) fn begin(&self, task: &Task) {
        let number = self.begun.fetch_add(1, Ordering::Relaxed) + 1;
        let (scheme, engine, point) = (task.scheme(), task.engine(), describe(task.parameters()));
        let message = printable(&format!("run {number} of {}: {engine} {scheme} {point}", self.runs));
        self.bar.suspend(|| tracing::info!("{message}"));
        self.bar.set_message(message);
    }

    pub(super) fn advance(&self, requests: u64) {
        self.bar.inc(requests);
    }
}
