//! The part of a workload that real processes measure under `emulation.window`.
//!
//! The window is settled beforehand, by simulation, so that all runs that are compared measure the same requests.

mod stretch;

use std::borrow::Cow;

use cachetree_controller::{Layout, Start, jump_time, software};
use cachetree_core::{Asked, Time};
use cachetree_scenario::spec::Payload;
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Event, Fault, Invalid};
use cachetree_sim::{Allowance, Reach, Simulation};
use cachetree_workload::{Outline, Requests, Workload};

use self::stretch::Stretch;
use crate::examine::timed_events;
use crate::point::asked;
use crate::results::{Run, TimedEvent, WarmUp, Warning, WindowResult};
use crate::{Error, Observer, Point};

#[derive(Debug)]
pub(crate) struct Window {
    opening: Opening,
    reach: Reach,
    /// When the first request after it would start.
    next: Option<Time>,
}

/// Where a window begins, and how the caches are warmed for it.
#[derive(Clone, Debug)]
struct Opening {
    /// Counting starts here.
    from: Time,
    /// When the first request after that is made.
    first: Time,
    /// How many of the workload's requests lie before it, and how many are of the workload's warm-up.
    earlier: u64,
    of_warm_up: u64,
    /// Set where real software runs.
    stretch: Option<Stretch>,
}

impl Opening {
    /// The requests that are made, up to the end of the workload or the stretch.
    fn select(&self, all: impl Iterator<Item = Asked>) -> impl Iterator<Item = Asked> {
        let warming = self.stretch.iter().flat_map(|stretch| &stretch.warming).copied();
        let (skipped, end) = self.stretch.as_ref().map_or((0, Time::NEVER), |it| (self.earlier as usize, it.end));
        warming.chain(all.skip(skipped).take_while(move |asked| asked.at < end))
    }

    fn warming_requests(&self) -> u64 {
        self.stretch.as_ref().map_or(self.earlier, |stretch| stretch.warming.len() as u64)
    }
}

impl Window {
    pub(crate) fn start(&self) -> Start {
        let Some(stretch) = &self.opening.stretch else { return Start::Simulated(self.opening.first) };
        match stretch.warming.first() {
            Some(first) if stretch.is_hurried => Start::Hurried { start: first.at, end: self.opening.from },
            first => Start::Cold(first.map_or(self.opening.first, |first| first.at)),
        }
    }

    /// The requests that a run makes. Those that would outlast it are not counted.
    pub(crate) fn select(&self, all: &mut Requests<'_>) -> impl Iterator<Item = Asked> {
        let warming = self.opening.warming_requests();
        let is_counted =
            move |index: u64| index.checked_sub(warming).is_some_and(|it| !self.reach.unfinished.contains(&it));
        let made = (0..warming + self.reach.requests).zip(self.opening.select(all.map(asked)));
        made.map(move |(index, asked)| Asked { is_counted: is_counted(index), ..asked })
    }

    /// The most that bodies can come to take in memory.
    pub(crate) fn most_bytes(&self) -> u64 {
        let warming = self.opening.stretch.iter().flat_map(|stretch| &stretch.warming);
        self.reach.bytes + warming.map(|asked| asked.size).sum::<u64>()
    }

    /// `whole`, as if the workload's warm-up lasted up to the window, and the workload ended with it.
    ///
    /// Its `logged` time is its requests' share of the whole's, so that a burst or a lull does not scale to a month.
    fn narrow(&self, whole: &Outline) -> Outline {
        let warmup = self.opening.from - Time::START;
        let end = (self.end() - Time::START).min(whole.end).max(warmup);
        let counted = self.reach.requests - self.reach.unfinished.len() as u64;
        let all = self.requests_after(self.opening.of_warm_up, whole);
        let share = counted as f64 / all as f64;
        let logged = if counted == all { whole.logged } else { Interval::from_secs_f64(whole.logged.secs() * share) };
        Outline { warmup, end, logged, ..whole.clone() }
    }

    /// The same stretch of time in a workload that has other requests.
    pub(crate) fn at_same_time_in(&self, workload: &Workload) -> Self {
        let starts = || workload.requests().map(|request| Time::START + request.at);
        let earlier = starts().take_while(|&at| at < self.opening.from).count();
        let requests = starts().skip(earlier).take_while(|&at| at < self.end()).count() as u64;
        let opening = Opening { earlier: earlier as u64, ..self.opening.clone() };
        Self { opening, reach: Reach { requests, ..Reach::default() }, next: self.next }
    }

    fn end(&self) -> Time {
        self.next.or(self.opening.stretch.as_ref().map(|stretch| stretch.end)).unwrap_or(Time::NEVER)
    }

    /// How many requests the workload has after its `first` so many.
    fn requests_after(&self, first: u64, whole: &Outline) -> u64 {
        let is_all = self.opening.earlier == first && self.end() > Time::START + whole.end;
        if is_all { self.reach.requests } else { whole.requests.saturating_sub(first).max(self.reach.requests) }
    }

    /// Whether an event at `time` is neither simulated nor in the window, and no part of the workload's warm-up.
    fn misses(&self, time: Time, whole: &Outline) -> bool {
        let is_early = (Time::START + whole.warmup..self.opening.from).contains(&time) && time > Time::START;
        (is_early && self.opening.stretch.is_some()) || self.end() < time.min(Time::START + whole.end)
    }

    fn result(&self, whole: &Outline) -> WindowResult {
        let (part, Reach { unfinished, .. }) = (self.narrow(whole), &self.reach);
        WindowResult {
            from_s: part.warmup.secs(),
            to_s: part.end.secs(),
            workload_requests: self.requests_after(self.opening.of_warm_up.min(self.opening.earlier), whole),
            unfinished: unfinished.len() as u64,
            warm_up: if self.opening.stretch.is_some() { WarmUp::Requests } else { WarmUp::Simulated },
            warm_up_requests: self.opening.warming_requests(),
        }
    }
}

impl Point {
    /// The outline of the workload, or of its part in the window.
    pub(crate) fn measured_outline(&self) -> Cow<'_, Outline> {
        let whole = self.workload.outline();
        self.window.get().map_or(Cow::Borrowed(whole), |window| Cow::Owned(window.narrow(whole)))
    }

    /// Has `run` say which part it is of, and what that leaves out.
    pub(crate) fn describe_window(&self, run: &mut Run) {
        let (Some(window), whole) = (self.window.get(), self.workload.outline()) else { return };
        let result = window.result(whole);
        let missed = self.missed_events(window);
        let cold = match window.opening {
            Opening { earlier: 0, of_warm_up: 0, .. } => window.next.map(|_| Warning::ColdWindow),
            Opening { earlier, of_warm_up, .. } => (earlier < of_warm_up).then_some(Warning::EarlyWindow),
        };
        let unfinished = (result.unfinished > 0).then_some(Warning::Unfinished { requests: result.unfinished });
        if run.requests.is_some() && run.model.is_none() {
            run.warn([missed, cold, unfinished].into_iter().flatten());
        }
        run.window = Some(result);
    }

    /// Whether the event at `time` lies outside of the point's window, and is no part of the warm-up either.
    pub(crate) fn misses(&self, time: Interval) -> bool {
        self.window.get().is_some_and(|window| window.misses(Time::START + time, self.workload.outline()))
    }

    fn missed_events(&self, window: &Window) -> Option<Warning> {
        let is_missed = |event: &TimedEvent| {
            let time = Time::START + Interval::from_secs_f64(event.time_s);
            !event.repair && window.misses(time, self.workload.outline())
        };
        let mut missed = timed_events(&self.scenario).into_iter().filter(is_missed);
        let TimedEvent { action, time_s, .. } = missed.next()?;
        let is_stretch = window.opening.stretch.is_some();
        Some(Warning::OutsideWindow { action, time_s, others: missed.count(), is_stretch })
    }

    pub(crate) fn runs_software(&self) -> bool {
        self.schemes.iter().any(|&scheme| software::running(&self.scenario.tree, scheme).next().is_some())
    }

    /// How long each emulation has requests to make.
    pub(crate) fn real_time(&self) -> Interval {
        let whole = self.workload.outline().end;
        let Some(window) = self.scenario.emulation.window else { return whole };
        whole.min(*window + if self.runs_software() { stretch::warming_time(*window) } else { Interval::ZERO })
    }

    /// What real processes get through under every scheme, in a window of this `length`.
    ///
    /// `is_for_software` says that real software runs here, or at a point that this one is compared with.
    pub(crate) fn reach(
        &self,
        length: Interval,
        is_for_software: bool,
        observer: &mut impl Observer,
    ) -> Result<Reach, Error> {
        let (scenario, opening) = (self.sized(observer)?, self.opening(length, is_for_software, observer)?);
        let jump = (!is_for_software).then(|| jump_time(Layout::count(&scenario.tree, scenario.emulation.processes)));
        let has_payload = scenario.emulation.payload == Payload::Bytes;
        let allowance = Allowance { from: opening.first, length, jump, has_payload };
        let mut common: Option<Reach> = None;
        for &scheme in &self.schemes {
            let ((plan, timeline), mut all) = (self.plan(scenario, scheme)?, self.workload.requests());
            let requests = opening.select(all.by_ref().map(asked));
            let reach = Simulation::new(&scenario.tree, plan, &timeline)?.reach(requests, allowance, observer)?;
            all.finish()?;
            common = common.into_iter().chain([reach]).reduce(Reach::common);
        }
        Ok(common.unwrap_or_default())
    }

    /// Confines the point's runs to a window. The other arguments are as for [`Self::reach`].
    pub(crate) fn confine(
        &self,
        reach: Reach,
        length: Interval,
        is_for_software: bool,
        observer: &mut impl Observer,
    ) -> Result<(), Error> {
        if reach.requests > 0 && reach.unfinished.len() as u64 == reach.requests {
            let is_pause = |event: &Event| matches!(event.fault, Fault::Pause(_));
            let pause = if self.scenario.events.iter().any(is_pause) { "shorten the `pause`, " } else { "" };
            let sizes = if reach.bytes > 0 { "set `emulation.payload` to `sizes` if bodies are huge, " } else { "" };
            return Err(Invalid::new(format!("no request would end within a window of {length}"))
                .at(self.scenario.emulation.window.and_then(|window| window.spot))
                .hint(format!("lengthen it, {pause}{sizes}or use `--engine simulate`"))
                .into());
        }
        let opening = self.opening(length, is_for_software, observer)?;
        let made = (opening.warming_requests() + reach.requests) as usize;
        let next = opening.select(self.workload.requests().map(asked)).nth(made).map(|asked| asked.at);
        let window = Window { opening, reach, next };
        if let (Some(line), Some(missed)) = (self.scenario.expect.first(), self.missed_events(&window)) {
            return Err(Invalid::new(format!("`expect` cannot be judged, since {missed}")).at(line.spot).into());
        }
        self.window.get_or_init(|| window);
        Ok(())
    }

    fn opening(&self, length: Interval, is_for_software: bool, observer: &mut impl Observer) -> Result<Opening, Error> {
        let scenario = self.sized(observer)?;
        let (warmup, chosen) = (self.workload.outline().warmup, scenario.emulation.window_from);
        let from = chosen.map_or(warmup, |from| from.value.max(self.workload.preloaded_by()));
        let (mut all, mut earlier, mut of_warm_up, mut first) = (self.workload.requests(), 0, 0, None);
        for request in all.by_ref() {
            let is_earlier = if chosen.is_some() { request.at < from } else { !request.counted };
            (earlier, of_warm_up) = (earlier + u64::from(is_earlier), of_warm_up + u64::from(!request.counted));
            first = first.or((!is_earlier).then_some(request.at));
            if first.is_some() && request.counted {
                break;
            }
        }
        all.finish()?;
        let (from, first) = (Time::START + from, Time::START + first.unwrap_or(from));
        let opening = Opening { from, first, earlier, of_warm_up, stretch: None };
        if is_for_software { stretch::busiest(scenario, &self.workload, length, opening) } else { Ok(opening) }
    }
}
