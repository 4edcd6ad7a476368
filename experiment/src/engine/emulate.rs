//! A run in real processes.

use cachetree_controller::Job;
use cachetree_core::{Asked, Completion, Scheme, Tally};

use crate::measure::{Measurement, times};
use crate::point::asked;
use crate::results::{Fidelity, Run, Verdict};
use crate::{Error, Launch, Observer, Point};

/// A run is degraded when its mean lag exceeds both of these: milliseconds, and a share of its mean total time.
const TOLERATED_LAG_MS: f64 = 1.0;
const TOLERATED_LAG_SHARE: f64 = 0.02;

struct Tallying<'a, O> {
    tally: &'a mut Tally,
    observer: &'a mut O,
}

impl<O: Observer> Observer for Tallying<'_, O> {
    fn ended(&mut self, asked: &Asked, completion: &Completion) {
        self.tally.record(asked, completion);
        self.observer.ended(asked, completion);
    }

    fn wants_to_stop(&mut self) -> bool {
        self.observer.wants_to_stop()
    }
}

pub(crate) fn emulate(
    point: &Point,
    scheme: Scheme,
    launch: &Launch,
    observer: &mut impl Observer,
) -> Result<Run, Error> {
    let scenario = point.sized(observer)?;
    let (plan, timeline) = point.plan(scenario, scheme)?;
    let mut measurement = Measurement::new(scenario, scheme, point.workload.outline());
    let mut requests = point.workload.requests();
    let mut tallying = Tallying { tally: &mut measurement.tally, observer };
    let job = Job { scenario, plan, timeline, launch };
    let measured = cachetree_controller::run(job, requests.by_ref().map(asked), &mut tallying)?;
    requests.finish()?;

    let lag_ms = times(&measurement.tally.lag);
    let mut run = Run { processes: Some(measured.processes), ..measurement.into_run(&measured.counters) };
    if let Some((lag_ms, total_ms)) = lag_ms.zip(run.total_ms.as_ref()) {
        let is_degraded = lag_ms.mean > TOLERATED_LAG_MS.max(TOLERATED_LAG_SHARE * total_ms.mean);
        if is_degraded {
            run.warnings.push(format!(
                "the machine could not keep up: requests ended {:.1} ms late on average, of {:.1} ms in all; stop other \
                 work, lower `workload.rate` or `speed`, set `emulation.processes` to the number of cores or \
                 `emulation.payload` to `sizes`, or use `--engine simulate`",
                lag_ms.mean, total_ms.mean
            ));
        }
        let verdict = if is_degraded { Verdict::Degraded } else { Verdict::Ok };
        run.fidelity = Some(Fidelity { verdict, lag_ms, clock_uncertainty_ms: None });
    }
    Ok(run)
}
