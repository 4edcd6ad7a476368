//! One measured run: feed the workload ahead of its time, apply the faults, and gather what the clients saw.

mod window;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet, VecDeque};
use std::iter::Peekable;
use std::time::Duration;

use cachetree_core::{Asked, Control, Counters, Disruption, Ledger, Observer, Plan, Ticket, Time};
use cachetree_proto::{Order, ProcessId};
use cachetree_scenario::spec::Payload;
use cachetree_scenario::units::Interval;
use cachetree_scenario::{Event, Fault, Scenario};
use tokio::time::{Instant, sleep};
use tonic::service::Routes;

pub use self::window::{Start, jump_time};
use crate::cluster::{Blueprint, Cluster, Member};
use crate::software::Deployment;
use crate::{Error, Launch, Layout};

/// A request is with its process at least this long before it is due, so a busy controller delays none.
const LEAST_NOTICE: Interval = Interval::from_secs(1);
/// Requests are read this far ahead, so that each process is woken for them seldom.
const HORIZON: Interval = Interval::from_secs(15);
/// Beyond this many requests that have yet to end, only those that are due soon are read.
const PLENTY_AHEAD: usize = 100_000;
/// A fault is sent this early, so that both ends of a link have it in time.
const FAULT_NOTICE: Interval = Interval::from_millis(50);
const TICK: Duration = Duration::from_millis(50);
/// With no request ended for this long, the processes are asked whether they are still there, and at work.
const QUIET: Duration = Duration::from_secs(5);
/// The run has stalled once they have all been idle for so many of those periods in a row.
const MOST_IDLE_PERIODS: u32 = 2;

pub struct Job<'a> {
    pub scenario: &'a Scenario,
    pub plan: Plan,
    pub software: Deployment,
    pub timeline: Vec<Disruption>,
    /// Set where the run has a window. It then waits for no request that is not counted.
    pub start: Option<Start>,
    pub launch: &'a Launch,
    /// What the workload calls a document. Real software sees that as its URL.
    pub name_of: &'a dyn Fn(u64) -> String,
}

pub struct Measured {
    pub counters: Counters,
    pub processes: u32,
    /// Across hosts: how far their clocks may have been apart.
    pub clock_uncertainty: Option<Interval>,
    pub warnings: Vec<String>,
}

/// Makes `requests`, which come in time order, on a fresh cluster. No process is left when it returns.
pub fn run(
    job: Job<'_>,
    requests: impl Iterator<Item = Asked>,
    observer: &mut impl Observer,
) -> Result<Measured, Error> {
    let Job { scenario, mut plan, software, timeline, start, launch, name_of } = job;
    software.take_over(&mut plan);
    plan.rules.has_payload = scenario.emulation.payload == Payload::Bytes;
    let victim = |event: &Event| if let Fault::Kill(site) = event.fault { Some(site) } else { None };
    let killed: HashSet<_> = scenario.events.iter().filter_map(victim).collect();
    let layout = Layout::new(&scenario.tree, scenario.emulation.processes, |site| killed.contains(&site));
    let skips_silences = matches!(start, Some(Start::Simulated(_)));
    let blueprint = Blueprint { tree: scenario.tree.clone(), plan, layout, software, serving: None, skips_silences };
    let observer = RefCell::new(observer);
    let measure = async {
        let cluster = Cluster::start(blueprint, launch, |_| Routes::default()).await?;
        let unsent = vec![false; cluster.members.len()];
        let mut run = Run {
            cluster,
            requests: requests.peekable(),
            faults: timeline.into(),
            held_from: Time::NEVER,
            delay: Interval::ZERO,
            ledger: Ledger::default(),
            awaited: BTreeMap::new(),
            awaits_all: start.is_none(),
            unsent,
            deadlines: VecDeque::new(),
            idle_periods: 0,
            name_of,
        };
        let warnings = run.cluster.check_paths().await?;
        match start {
            None => run.begin(Time::START).await?,
            Some(Start::Cold(start)) => run.begin(start).await?,
            Some(Start::Simulated(start)) => run.simulate_warm_up(&scenario.tree, start, &observer).await?,
            Some(Start::Hurried { start, end }) => run.hurry_warm_up(start, end, &observer).await?,
        }
        run.play(Time::NEVER, &observer).await?;
        run.finish(warnings, &observer).await
    };
    let stopped = async {
        while !observer.borrow_mut().wants_to_stop() {
            sleep(TICK).await;
        }
    };
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        tokio::select! {
            measured = measure => measured,
            () = stopped => Err(Error::Stopped),
        }
    })
}

struct Run<'a, I: Iterator> {
    cluster: Cluster,
    requests: Peekable<I>,
    faults: VecDeque<Disruption>,
    /// Requests and faults from then on wait.
    held_from: Time,
    /// How much later than their times requests are made, after such a wait.
    delay: Interval,
    ledger: Ledger,
    /// The requests that have been queued for their processes and must yet end, each with its start.
    awaited: BTreeMap<Ticket, Time>,
    awaits_all: bool,
    /// By process: whether it has queued requests, and so an entry in `deadlines`.
    unsent: Vec<bool>,
    /// When the first queued request of each process is due, in order.
    deadlines: VecDeque<(Time, ProcessId)>,
    idle_periods: u32,
    name_of: &'a dyn Fn(u64) -> String,
}

impl<I: Iterator<Item = Asked>> Run<'_, I> {
    async fn begin(&mut self, start: Time) -> Result<(), Error> {
        let all = self.cluster.all();
        self.feed(start);
        self.cluster.flush(&all).await?;
        self.cluster.begin(start, Duration::from_millis(30) + Duration::from_micros(200) * all.len() as u32);
        Ok(())
    }

    /// Goes on until all that is awaited and not held has ended, or else until `deadline`.
    async fn play(&mut self, deadline: Time, observer: &RefCell<&mut impl Observer>) -> Result<(), Error> {
        let (mut next_tick, mut last_end) = (Instant::now(), Instant::now());
        while (self.next_request().is_some() || !self.awaited.is_empty()) && self.now() < deadline {
            let next_look =
                if self.cluster.blueprint.skips_silences { self.skip_silence().await? } else { Time::NEVER };
            let patience = self.until_next_fault().min(self.cluster.clock.until(next_look));
            tokio::select! {
                news = self.cluster.watch() => news?,
                () = sleep(patience.min(next_tick.saturating_duration_since(Instant::now()))) => {}
            }
            if self.until_next_fault().is_zero()
                && let Some(fault) = self.faults.pop_front()
                && let Some(process) = self.cluster.apply(&fault).await?
            {
                self.close_ended();
                self.feed_again(process);
            }
            if self.close_ended() {
                last_end = Instant::now();
            }
            self.hand_on(observer);
            if Instant::now() >= next_tick {
                next_tick = Instant::now() + TICK;
                self.feed(self.now());
            }
            if last_end.elapsed() > QUIET {
                self.cluster.flush(&self.cluster.all()).await?;
                self.check_progress()?;
                last_end = Instant::now();
            }
        }
        Ok(())
    }

    /// In the workload's time.
    fn now(&self) -> Time {
        Time(self.cluster.clock.now().0.saturating_sub(self.delay.0))
    }

    /// When the first that has yet to be fed is due.
    fn next_request(&mut self) -> Option<Time> {
        self.requests.peek().map(|asked| asked.at).filter(|&at| at < self.held_from)
    }

    fn hand_on(&mut self, observer: &RefCell<&mut impl Observer>) {
        self.cluster.pulls.drain(..).for_each(|pull| observer.borrow_mut().pulled(&pull));
        self.ledger.hand_on(*observer.borrow_mut());
    }

    async fn finish(
        mut self,
        mut warnings: Vec<String>,
        observer: &RefCell<&mut impl Observer>,
    ) -> Result<Measured, Error> {
        let all = self.cluster.all();
        self.cluster.flush(&all).await?;
        self.cluster.finish().await;
        self.hand_on(observer);
        self.ledger.into_ended().for_each(|(asked, completion)| observer.borrow_mut().ended(&asked, &completion));
        warnings.extend(self.cluster.lost_connections());
        warnings.extend(self.cluster.failed_purges.first().cloned());
        warnings.append(&mut self.cluster.blueprint.software.warnings);
        let mut counters = self.cluster.counters.clone();
        let late_steps = self.cluster.blueprint.plan.rules.series_step.map_or(0, |step| self.delay.0 / step.0);
        counters.origin_steps.drain(..counters.origin_steps.len().min(late_steps as usize));
        Ok(Measured {
            counters,
            processes: all.len() as u32,
            clock_uncertainty: self.cluster.clock_uncertainty(),
            warnings,
        })
    }

    /// Right after a flush: fails if requests are open that nothing is left to end.
    fn check_progress(&mut self) -> Result<(), Error> {
        let resumes = |fault: &Disruption| fault.controls.iter().any(|(_, control)| matches!(control, Control::Resume));
        let is_quiet = |member: &Member| !member.has_worked && member.next_due == Time::NEVER;
        let is_idle = self.cluster.members.iter().all(is_quiet) && !self.faults.iter().any(resumes);
        // A request that is due later may not be with its process yet.
        let now = self.now();
        let overdue: Vec<_> = self.ledger.still_open().take_while(|(_, asked)| asked.at < now).collect();
        self.idle_periods = if is_idle && !overdue.is_empty() { self.idle_periods + 1 } else { 0 };
        if self.idle_periods < MOST_IDLE_PERIODS {
            return Ok(());
        }
        let (_, oldest) = overdue[0];
        Err(Error::Stalled { site: self.cluster.blueprint.tree.site(oldest.site).name.clone(), open: overdue.len() })
    }

    /// How long until it must be sent.
    fn until_next_fault(&self) -> Duration {
        let Some(fault) = self.faults.front().filter(|fault| fault.at < self.held_from) else { return Duration::MAX };
        let notice = if self.cluster.victim(fault).is_some() { Interval::ZERO } else { FAULT_NOTICE };
        self.cluster.clock.until(Time(fault.at.0.saturating_sub(notice.0)))
    }

    /// Returns whether any request ended.
    fn close_ended(&mut self) -> bool {
        let ended = std::mem::take(&mut self.cluster.completions);
        for &completion in &ended {
            self.ledger.close(completion);
            self.awaited.remove(&completion.ticket);
        }
        !ended.is_empty()
    }

    fn feed(&mut self, now: Time) {
        loop {
            let horizon = if self.awaited.len() < PLENTY_AHEAD { HORIZON } else { LEAST_NOTICE * 2 };
            let Some(asked) = self.requests.next_if(|asked| asked.at <= now + horizon && asked.at < self.held_from)
            else {
                break;
            };
            let ticket = self.ledger.open(asked);
            if self.awaits_all || asked.is_counted {
                self.awaited.insert(ticket, asked.at);
            }
            let (process, order) = self.order_for(ticket, &asked);
            self.cluster.queue(process, &order);
            if !std::mem::replace(&mut self.unsent[process as usize], true) {
                self.deadlines.push_back((asked.at, process));
            }
        }
        while let Some((_, process)) = self.deadlines.pop_front_if(|(due, _)| *due <= now + LEAST_NOTICE) {
            self.unsent[process as usize] = false;
            self.cluster.send(process);
        }
    }

    /// A killed process took its clients' requests with it. They keep their scheduled starts, so the outage shows.
    fn feed_again(&mut self, killed: ProcessId) {
        for (ticket, asked) in self.ledger.still_open() {
            let (process, order) = self.order_for(ticket, asked);
            if process == killed {
                self.cluster.queue(process, &order);
            }
        }
        self.cluster.send(killed);
    }

    fn order_for(&self, ticket: Ticket, asked: &Asked) -> (ProcessId, Order) {
        let (blueprint, mut request) = (&self.cluster.blueprint, asked.request());
        blueprint.plan.rules.hooks.name(&mut request.query);
        if !blueprint.software.sites.is_empty() {
            request.query.details_mut().name = Some((self.name_of)(asked.document));
        }
        let vertex = blueprint.tree.site(asked.site).vertex;
        (blueprint.layout.process_of(vertex), Order::Request(vertex, asked.at + self.delay, ticket, request))
    }
}
