//! All that a node or client can reach while it handles one input.

use cachetree_cache::Time;
use cachetree_scenario::units::Interval;

use crate::agenda::{Agenda, Input, Local, Timer};
use crate::output::Output;
use crate::rules::Rules;
use crate::scene::Scene;
use crate::spares::Spares;

#[derive(Debug)]
pub(crate) struct Context {
    pub(crate) scene: Scene,
    /// Who is handling the input.
    current: Local,
    /// What the driver's clock shows, from which clients take their times.
    pub(crate) observed: Time,
    /// The lateness that the input carried, which all that it causes carries on.
    pub(crate) shift: Interval,
    pub(crate) agenda: Agenda,
    pub(crate) outputs: Vec<Output>,
    pub(crate) spares: Spares,
}

impl Context {
    pub(crate) fn new(rules: Rules) -> Self {
        Self {
            scene: Scene::new(rules),
            current: Local::Node(0),
            observed: Time::START,
            shift: Interval::ZERO,
            agenda: Agenda::default(),
            outputs: Vec::new(),
            spares: Spares::default(),
        }
    }

    pub(crate) fn now(&self) -> Time {
        self.scene.now
    }

    pub(crate) fn rules(&self) -> &Rules {
        &self.scene.rules
    }

    /// Turns to an input for `target`, whose `latest` time moves on.
    #[inline]
    pub(crate) fn enter(&mut self, target: Local, latest: &mut Time, due: Time, shift: Interval) {
        // A vertex's time never goes back. What comes too late is moved up, and carries the difference as lag.
        (self.current, self.shift, self.scene.now) = (target, shift + (*latest - due), due.max(*latest));
        *latest = self.scene.now;
    }

    /// Hands `input` to the current node or client at `due`.
    #[inline(always)]
    pub(crate) fn remind(&mut self, due: Time, input: Input) {
        self.agenda.reserve(due).fill(self.current, self.shift, input);
    }

    pub(crate) fn set_timer(&mut self, due: Time, timer: Timer) {
        self.remind(due, Input::Timer(timer));
    }

    /// Sets the timer that ends a wait. A wait of no length still lasts for all that takes no time.
    pub(crate) fn set_timeout(&mut self, due: Time, timer: Timer) {
        let event = if due > self.now() { self.agenda.reserve(due) } else { self.agenda.reserve_last(due) };
        event.fill(self.current, self.shift, Input::Timer(timer));
    }
}

#[cfg(test)]
impl Context {
    /// For tests of one part, in which nothing expires.
    pub(crate) fn plain() -> Self {
        Self::new(Rules {
            seed: 1,
            placement: "lce".to_owned(),
            discovery: cachetree_scenario::Discovery::Hints,
            hooks: Default::default(),
            gauges_links: false,
            in_flight: false,
            slice: None,
            has_pools: false,
            origin: Default::default(),
            tcp: None,
            request_crossings: 1,
            update_period: None,
            ttl: None,
            has_expiry: false,
            timeout: Interval::from_secs(5),
            has_payload: false,
            has_gateway: false,
            counting_from: Time::START,
            series_step: None,
        })
    }
}
