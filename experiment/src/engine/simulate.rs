//! A run in virtual time.

use cachetree_core::{Asked, BareRequest, Completion, Counters, Pull, Scheme, Tally};
use cachetree_scenario::Scenario;
use cachetree_sim::Simulation;

use crate::measure::{Measurement, Spread};
use crate::point::asked;
use crate::results::Run;
use crate::{Error, Observer, Point};

pub(crate) fn simulate(point: &Point, scheme: Scheme, observer: &mut impl Observer) -> Result<Run, Error> {
    simulate_variant(point, point.sized(observer)?, scheme, observer)
}

/// Makes the requests of `point` in `scenario`, whose uplinks are sized.
pub(crate) fn simulate_variant(
    point: &Point,
    scenario: &Scenario,
    scheme: Scheme,
    observer: &mut impl Observer,
) -> Result<Run, Error> {
    let mut measurement = Measurement::new(scenario, scheme, point);
    measurement.tally.origin.detail = point.origin_detail();
    let mut tallying = Tallying { tally: &mut measurement.tally, spread: measurement.spread.as_mut(), observer };
    let counters = run(point, scenario, scheme, &mut tallying)?;
    Ok(measurement.into_run(&counters))
}

/// Like [`run`], but the `observer` only says when to stop.
pub(crate) fn drive<O: Observer>(
    point: &Point,
    scenario: &Scenario,
    scheme: Scheme,
    observer: &mut O,
    ended: impl FnMut(&mut O, &Asked, &Completion),
) -> Result<Counters, Error> {
    run(point, scenario, scheme, &mut Intercepted { observer, ended })
}

/// Makes the requests of `point` in `scenario`, which is the point's own or a variant of it.
pub(crate) fn run(
    point: &Point,
    scenario: &Scenario,
    scheme: Scheme,
    observer: &mut impl Observer,
) -> Result<Counters, Error> {
    let (plan, timeline) = point.plan(scenario, scheme)?;
    let mut simulation = Simulation::new(&scenario.tree, plan, &timeline)?;
    let mut requests = point.workload.requests();
    match point.window.get() {
        Some(window) => simulation.run(window.select(&mut requests), observer)?,
        None if simulation.takes_bare_requests() && point.workload.is_bare() => {
            let fill = |batch: &mut Vec<_>| requests.fill(batch, |it| BareRequest::of(asked(it)));
            simulation.run_bare(point.workload.last_rank(), fill, observer)?;
        }
        None => simulation.run_batches(|batch| requests.fill(batch, asked), observer)?,
    }
    requests.finish()?;
    Ok(simulation.counters().clone())
}

/// Counts all that it passes on to `observer`.
pub(crate) struct Tallying<'a, O> {
    pub(crate) tally: &'a mut Tally,
    pub(crate) spread: Option<&'a mut Spread>,
    pub(crate) observer: &'a mut O,
}

impl<O: Observer> Observer for Tallying<'_, O> {
    #[inline(always)]
    fn ended(&mut self, asked: &Asked, completion: &Completion) {
        self.tally.record(asked, completion);
        if let Some(spread) = &mut self.spread {
            spread.ended(asked, completion);
        }
        self.observer.ended(asked, completion);
    }

    #[inline(always)]
    fn pulled(&mut self, pull: &Pull) {
        self.tally.origin.record(pull);
        if let Some(spread) = &mut self.spread {
            spread.pulled(pull);
        }
        self.observer.pulled(pull);
    }

    fn wants_to_stop(&mut self) -> bool {
        self.observer.wants_to_stop()
    }
}

/// An observer whose requests go to `ended` instead.
struct Intercepted<'a, O, F> {
    observer: &'a mut O,
    ended: F,
}

impl<O: Observer, F: FnMut(&mut O, &Asked, &Completion)> Observer for Intercepted<'_, O, F> {
    fn ended(&mut self, asked: &Asked, completion: &Completion) {
        (self.ended)(self.observer, asked, completion);
    }

    fn wants_to_stop(&mut self) -> bool {
        self.observer.wants_to_stop()
    }
}
