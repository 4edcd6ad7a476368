//! Kills, pauses and cut links, and the recovery from them.
//!
//! Each fault has an epoch, higher than all before it. When a hop moves to a new epoch, both ends forget its flows:
//! readers are dropped, and fetches ask again for what they still lack.

use cachetree_scenario::units::{Bandwidth, Interval};
use cachetree_scenario::{Discovery, Link};
use serde::{Deserialize, Serialize};

use super::Node;
use super::fetch::Search;
use crate::cache::Cache;
use crate::context::Context;
use crate::hints::Hints;
use crate::message::{Message, PARENT, PortId, Purge};
use crate::port::Turns;

/// One vertex's part in a fault.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Control {
    /// Loses the cache, the hints and all flows, and goes on as a router.
    Crash {
        epoch: u32,
    },
    /// Gets an empty cache.
    Restore,
    Pause,
    Resume,
    Cut {
        port: PortId,
        epoch: u32,
    },
    Heal {
        port: PortId,
        epoch: u32,
    },
    Reshape {
        port: PortId,
        delay: Option<Interval>,
        bandwidth: Option<Bandwidth>,
        jitter: Option<Interval>,
    },
    /// Only for the origin.
    Purge(Purge),
}

impl Node {
    #[cold]
    pub(super) fn on_control(&mut self, control: Control, cx: &mut Context) {
        match control {
            Control::Crash { epoch } => self.crash(epoch, cx),
            Control::Restore => self.restore(cx),
            Control::Pause => drop(self.held.get_or_insert_default()),
            Control::Resume => self.held.take().into_iter().flatten().for_each(|input| self.handle(input, cx)),
            Control::Cut { port, epoch } => drop(self.reset(port, epoch, true, cx)),
            Control::Heal { port, epoch } => drop(self.reset(port, epoch, false, cx)),
            Control::Reshape { port, delay, bandwidth, jitter } => {
                let port = &mut self.ports[port as usize];
                let link = port.link();
                port.reshape(Link {
                    delay: delay.unwrap_or(link.delay),
                    bandwidth: bandwidth.unwrap_or(link.bandwidth),
                    jitter: jitter.unwrap_or(link.jitter),
                });
            }
            Control::Purge(purge) => self.flood(purge, cx),
        }
    }

    fn crash(&mut self, epoch: u32, cx: &mut Context) {
        self.cache = None;
        self.fetches.clear();
        self.readers.clear();
        self.paced.clear();
        self.floods.clear();
        self.hints.iter_mut().for_each(|hints| *hints = Hints::new(hints.group, hints.is_root));
        for port in &mut self.ports {
            port.epoch = port.epoch.max(epoch);
            port.turns = Turns { has_timer: port.turns.has_timer, ..Turns::default() };
            port.send_notice(Message::Sync, cx);
        }
    }

    fn restore(&mut self, cx: &mut Context) {
        let Some(plan) = self.plan.cache.as_ref().filter(|_| self.cache.is_none()) else { return };
        // The same plan made a cache when this node was built.
        self.cache = Cache::new(self.plan.id, plan, &cx.rules).ok().map(Box::new);
        if let (Discovery::Digest { period, .. }, Some(_)) = (cx.rules.discovery, self.plan.group()) {
            self.schedule_digest(period, cx);
        }
    }

    /// A message of another epoch has come. Returns whether it is of a later one, which the hop now moves to.
    #[cold]
    pub(super) fn adopt(&mut self, port: PortId, epoch: u32, cx: &mut Context) -> bool {
        // The other end can only have sent it over a hop that is whole.
        self.reset(port, epoch, false, cx)
    }

    /// Moves a hop to `epoch`, unless it is there already. Returns whether it moved.
    fn reset(&mut self, index: PortId, epoch: u32, is_cut: bool, cx: &mut Context) -> bool {
        let port = &mut self.ports[index as usize];
        if epoch <= port.epoch {
            return false;
        }
        (port.epoch, port.is_cut) = (epoch, is_cut);
        if index == PARENT {
            self.announce_all(cx);
        } else {
            self.repeat_purges(index, cx);
            self.drop_hints(index, cx);
        }
        let asking =
            self.fetches.iter().filter(|(_, it)| it.port == index && (it.is_asking() || it.search == Search::Stalled));
        let asking: Vec<_> = asking.map(|(slot, fetch)| (slot, fetch.serial)).collect();
        let readers: Vec<_> = self.readers.iter().filter(|(_, it)| it.port == index).map(|(id, _)| id as u32).collect();
        for id in readers {
            let slot = self.detach(id).fetch;
            self.settle(slot, cx);
        }
        for (slot, serial) in asking {
            match self.fetches.get(slot).filter(|fetch| fetch.serial == serial) {
                Some(fetch) if fetch.search == Search::Stalled && is_cut => {}
                Some(fetch) if fetch.is_asking() && !fetch.request.is_repeatable() => self.give_up(slot as u32, cx),
                Some(_) => self.on_decline(slot as u32, cx),
                None => {}
            }
        }
        true
    }
}
