//! One scenario with its workload, ready for any scheme and engine.

use std::sync::OnceLock;

use cachetree_core::{Asked, Disruption, Plan, Scheme, Time, series_step};
use cachetree_scenario::spec::Timing;
use cachetree_scenario::{Discovery, Fault, Invalid, Scenario};
use cachetree_sim::{check_future, foretell, needs_future};
use cachetree_workload::{Request, Traces, Wanted, Workload};

use crate::window::Window;
use crate::{Engine, Error};

/// Every run of one point makes the same requests.
pub struct Point {
    /// As written: uplinks that give `utilization` have no bandwidth yet.
    pub scenario: Scenario,
    pub workload: Workload,
    pub schemes: Vec<Scheme>,
    /// The scenario with those uplinks sized.
    pub(crate) sized: OnceLock<Scenario>,
    /// Set once its runs are confined to a part of the workload.
    pub(crate) window: OnceLock<Window>,
}

impl Point {
    /// Checks all that can be checked without running, and reads the trace if there is one.
    pub fn prepare(mut scenario: Scenario, traces: &Traces) -> Result<Self, Error> {
        let schemes = check_schemes(&scenario)?;
        if let Some(origin) = &scenario.origin {
            return Err(Invalid::new(
                "`origin` puts a real server behind a live cluster, and a run has no use for one",
            )
            .at(origin.url.spot)
            .hint("start it with `cachetree up`, or add `--set origin=null`")
            .into());
        }
        check_sample(&scenario, &schemes)?;
        let workload = Workload::prepare(&scenario, traces)?;
        scenario.tree.size_caches(workload.outline().distinct_bytes);
        scenario.repeat_events_until(workload.outline().end)?;
        for event in &scenario.events {
            if let Fault::Purge(Some(name)) = &event.fault
                && workload.find(name).is_none()
            {
                return Err(Invalid::new(format!("the workload has no document `{name}`"))
                    .at(name.spot)
                    .hint("name it as `--requests` does, or purge `all`")
                    .into());
            }
        }
        let point = Self { scenario, workload, schemes, sized: OnceLock::new(), window: OnceLock::new() };
        point.deployments()?;
        point.check_rules_for_software()?;
        Ok(point)
    }

    /// Refuses an engine that cannot run this point. Whether a model applies shows only when it is run.
    pub fn check(&self, engine: Engine) -> Result<(), Invalid> {
        let timing = self.scenario.timing;
        if engine == Engine::Emulate && *timing == Timing::Instant {
            return Err(Invalid::new("real processes take real time, so `timing: instant` is for the simulator")
                .at(timing.spot)
                .hint("add `--engine simulate`, or use `timing: network`"));
        }
        if engine == Engine::Emulate
            && let Some(policy) = self.schemes.iter().find_map(|&scheme| needs_future(&self.scenario.tree, scheme))
        {
            return Err(Invalid::new("`belady` must know the coming requests, which only the simulator does")
                .at(policy.spot)
                .hint("add `--engine simulate`"));
        }
        let end = self.workload.outline().end;
        if engine == Engine::Emulate
            && let Some(late) = self.scenario.emulation.window_from.filter(|from| from.value >= end)
        {
            let message = format!("`window_from` must lie before the workload's end, which is at {end:.3}");
            return Err(Invalid::new(message).at(late.spot));
        }
        if engine == Engine::Emulate { self.check_software_payload() } else { Ok(()) }
    }

    /// A variant of a point that has been checked, without its window.
    pub(crate) fn unconfined(workload: Workload, scenario: Scenario) -> Self {
        Self { scenario, workload, schemes: Vec::new(), sized: OnceLock::new(), window: OnceLock::new() }
    }

    /// The same point with other requests.
    pub(crate) fn with_workload(&self, workload: Workload) -> Self {
        let window = self.window.get().map_or_else(OnceLock::new, |window| window.at_same_time_in(&workload).into());
        let (scenario, schemes, sized) = (self.scenario.clone(), self.schemes.clone(), self.sized.clone());
        Self { scenario, workload, schemes, sized, window }
    }

    pub(crate) fn sized_already(&self) -> Option<&Scenario> {
        self.sized.get()
    }

    pub(crate) fn plan(&self, scenario: &Scenario, scheme: Scheme) -> Result<(Plan, Vec<Disruption>), Invalid> {
        let mut plan = Plan::new(scenario, scheme)?;
        plan.remember_for_the_origin(scenario);
        if scenario.has_python() {
            scenario.check_python(scenario.is_trusted)?;
            plan.rules.hooks = cachetree_hooks::python(scenario.seed).naming(self.workload.names());
        }
        let outline = self.measured_outline();
        plan.rules.counting_from = Time::START + outline.warmup;
        plan.rules.series_step = Some(series_step(outline.end - outline.warmup));
        // The answer may take a pass over a log, and matters only to caches that have caches above them.
        let has_tiers = plan.vertices.iter().flat_map(|vertex| &vertex.cache).any(|cache| cache.has_parent);
        plan.has_fixed_sizes =
            plan.is_instant && has_tiers && !plan.rules.has_expiry && self.workload.has_fixed_sizes();
        foretell(&mut plan, &scenario.tree, scheme, || self.workload.requests().map(asked))?;
        Ok((plan, cachetree_core::timeline(scenario, |name| self.workload.find(name))))
    }
}

/// The scenario's schemes, each checked against its policies.
pub fn check_schemes(scenario: &Scenario) -> Result<Vec<Scheme>, Invalid> {
    let check = |name| {
        let scheme = Scheme::parse(name)?;
        Plan::check(scenario, scheme)?;
        check_future(&scenario.tree, scheme)?;
        Ok(scheme)
    };
    scenario.schemes.iter().map(check).collect()
}

/// Refuses what cannot allow for the documents that those of a sample stand for.
fn check_sample(scenario: &Scenario, schemes: &[Scheme]) -> Result<(), Invalid> {
    let Some(sample) = scenario.sample() else { return Ok(()) };
    let has_peers = schemes.iter().any(|scheme| !scheme.groups(&scenario.tree).is_empty());
    let obstacle = if scenario.placement.eq_ignore_ascii_case("opt") {
        "`placement: opt` weighs each copy against the room that is free"
    } else if scenario.has_python() {
        "a rule in Python does not know how many copies each stands for"
    } else if has_peers && matches!(*scenario.discovery, Discovery::Digest { .. }) {
        "a digest's size and its mistakes depend on all copies"
    } else {
        return Ok(());
    };
    Err(Invalid::new(format!("{obstacle}, so a sample cannot stand for the whole"))
        .at(sample.spot)
        .hint("remove `sample`"))
}

#[inline(always)]
pub(crate) fn asked(request: Request) -> Asked {
    let Request { at, site, document, size, wanted, treatment, group, rank, stands_for, cacheable, counted, logged } =
        request;
    let logged_hit = logged.map(cachetree_workload::Outcome::is_hit);
    let part = match wanted {
        Wanted::Whole => None,
        Wanted::NoBody => Some((0, 0)),
        Wanted::Range { start, length } => Some((start, start + length)),
    };
    let at = Time::START + at;
    Asked {
        at,
        site,
        document,
        size,
        rank,
        stands_for,
        is_cacheable: cacheable,
        is_counted: counted,
        logged_hit,
        part,
        treatment,
        group,
    }
}
