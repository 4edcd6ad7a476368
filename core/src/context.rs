//! All that a node or client can reach while it handles one input.

use cachetree_scenario::units::Interval;

use crate::agenda::{Agenda, Event, Input, Local};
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
}

impl Context {
    /// Hands `input` to the current node or client at `due`.
    #[inline]
    pub(crate) fn remind(&mut self, due: Time, input: Input) {
        self.agenda.schedule(Event { due, shift: self.shift, target: self.current, input });
    }

    /// Whether the warm-up is over.
    #[inline]
    pub(crate) fn is_counting(&self) -> bool {
        self.now >= self.rules.counting_from
    }
}
