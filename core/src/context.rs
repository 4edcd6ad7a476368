//! All that a node or client can reach while it handles one input.

use cachetree_scenario::units::Interval;

use crate::agenda::{Agenda, Input, Local};
use crate::node::Spares;
use crate::{DiscoveryCounters, Output, Rules, Time};

#[derive(Debug)]
pub(crate) struct Context {
    pub(crate) rules: Rules,
    /// Who is handling the input.
    pub(crate) current: Local,
    /// On the emulated network.
    pub(crate) now: Time,
    /// What the driver's clock shows, from which clients take their times.
    pub(crate) observed: Time,
    /// The lateness that the input carried, which all that it causes carries on.
    pub(crate) shift: Interval,
    pub(crate) agenda: Agenda,
    pub(crate) outputs: Vec<Output>,
    pub(crate) discovery: DiscoveryCounters,
    pub(crate) spares: Spares,
}

impl Context {
    pub(crate) fn new(rules: Rules) -> Self {
        let (now, observed, shift, agenda, outputs, discovery, spares) = Default::default();
        Self { rules, current: Local::Node(0), now, observed, shift, agenda, outputs, discovery, spares }
    }

    /// Turns to an input for `target`, whose `latest` time moves on.
    #[inline]
    pub(crate) fn enter(&mut self, target: Local, latest: &mut Time, due: Time, shift: Interval) {
        // A vertex's time never goes back. What comes too late is moved up, and carries the difference as lag.
        (self.current, self.shift, self.now) = (target, shift + (*latest - due), due.max(*latest));
        *latest = self.now;
    }

    /// Hands `input` to the current node or client at `due`.
    #[inline(always)]
    pub(crate) fn remind(&mut self, due: Time, input: Input) {
        self.agenda.reserve(due).fill(self.current, self.shift, input);
    }

    /// Whether the warm-up is over.
    #[inline]
    pub(crate) fn is_counting(&self) -> bool {
        self.now >= self.rules.counting_from
    }
}
