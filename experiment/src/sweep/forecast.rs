//! What an experiment is expected to take, before it is run.

use std::time::{Duration, Instant};

use cachetree_core::{Asked, Completion};
use cachetree_scenario::Invalid;
use cachetree_scenario::units::Interval;

use super::Experiment;
use crate::{Engine, Error, Footprint, Observer, parallel};

/// How long the simulator is watched to learn its pace.
const SAMPLE: Duration = Duration::from_millis(200);
/// To start and stop one process, rounded up.
const TIME_PER_PROCESS: Interval = Interval::from_millis(10);

pub struct Forecast {
    pub runs: u64,
    /// Of the largest run.
    pub footprint: Footprint,
    /// Of all runs.
    pub time: Interval,
}

impl Experiment {
    /// [`Error::Invalid`] tells why the engine would refuse.
    pub fn forecast(&self, engine: Engine) -> Result<Forecast, Error> {
        let mut forecast = Forecast { runs: 0, footprint: Footprint::default(), time: Interval::ZERO };
        let (replications, mut requests) = (u64::from(self.first.scenario.replications), 0.0);
        for index in 0..self.points.len() {
            let point = self.point(index, 0)?;
            let blame = |invalid: Invalid| self.grid.blame(index, invalid);
            point.check(engine).map_err(blame)?;
            for &scheme in &point.schemes {
                point.check_memory(scheme, engine, None).map_err(blame)?;
                let Footprint { processes, memory_bytes } = point.footprint(scheme, engine);
                forecast.runs += replications;
                forecast.footprint.processes = forecast.footprint.processes.max(processes);
                forecast.footprint.memory_bytes = forecast.footprint.memory_bytes.max(memory_bytes);
                forecast.time += (point.workload.outline().end + TIME_PER_PROCESS * processes.into()) * replications;
                requests += point.workload.outline().requests as f64 * replications as f64;
            }
        }
        if engine == Engine::Simulate {
            let at_once = parallel::workers(forecast.footprint.memory_bytes).min(forecast.runs as usize);
            forecast.time = Interval::from_secs_f64(self.seconds_per_request()? * requests / at_once as f64);
        }
        Ok(forecast)
    }

    /// The mean over the first point's schemes, on this machine.
    fn seconds_per_request(&self) -> Result<f64, Error> {
        let mut sum = 0.0;
        for &scheme in &self.first.schemes {
            let mut stopwatch = Stopwatch { started: Instant::now(), ended: 0 };
            // Sizing uplinks is a run of its own, which the stopwatch would see nothing of.
            let sampled =
                crate::engine::drive(&self.first, &self.first.scenario, scheme, &mut stopwatch, Stopwatch::ended);
            if !matches!(sampled, Err(Error::Stopped)) {
                sampled?;
            }
            sum += stopwatch.started.elapsed().as_secs_f64() / stopwatch.ended.max(1) as f64;
        }
        Ok(sum / self.first.schemes.len() as f64)
    }
}

/// Times from the first request's end, since building a large tree takes long and happens once.
struct Stopwatch {
    started: Instant,
    ended: u64,
}

impl Observer for Stopwatch {
    fn ended(&mut self, _: &Asked, _: &Completion) {
        if self.ended == 0 {
            self.started = Instant::now();
        }
        self.ended += 1;
    }

    fn wants_to_stop(&mut self) -> bool {
        self.started.elapsed() > SAMPLE
    }
}
