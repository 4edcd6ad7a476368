//! What a station does outside of any request: notices, purges, wake-ups and faults.

use cachetree_cache::{Stored, Target};

use super::{Life, Station};
use crate::ids::PortId;
use crate::notice::{Notice, Purge};
use crate::request::Request;
use crate::routing::Answer;
use crate::scene::Scene;

/// What a notice leaves for the engine to do.
pub(crate) enum Heard {
    Nothing,
    /// A peer's answer, for the fill that polled.
    Answer(Answer),
    /// The fills that it covers must be abandoned.
    Purge(Purge),
}

impl Station {
    #[inline]
    pub(crate) fn on_notice(&mut self, port: PortId, notice: Notice, scene: &mut Scene) -> Heard {
        match notice {
            Notice::Hint(hint) => self.router.on_hint(port, hint, scene),
            Notice::Flight(hint) => self.router.on_flight_hint(port, *hint, scene),
            Notice::Audit(mut request) => drop(self.router.route(port, &mut request, None, scene)),
            Notice::Datagram(datagram) => {
                let answer = self.router.on_datagram(datagram, self.housing.cache(), scene);
                return answer.map_or(Heard::Nothing, Heard::Answer);
            }
            Notice::Demote(copy) => self.on_demote(port, copy, scene),
            Notice::Purge(purge) => return self.purge(purge, Some(port), scene),
            Notice::Purged(generation) => self.floods.confirm(generation, Some(port), scene),
            Notice::Generation(generation) => {
                if self.floods.catch_up(generation, scene) {
                    return self.drop_purged(Purge::new(0, Target::All), scene);
                }
            }
            Notice::Sync => {}
        }
        Heard::Nothing
    }

    fn on_demote(&mut self, from: PortId, copy: Box<Stored>, scene: &mut Scene) {
        // The copy may have crossed the purge that was meant for it.
        if self.is_origin() || self.floods.is_purging(from, &copy) {
            return;
        }
        match self.housing.cache_mut() {
            Some(cache) => cache.take_demoted(*copy, scene.now, &mut scene.changes),
            None => self.demote(copy, scene),
        }
        self.apply_changes(scene);
    }

    /// Carries out a purge that has come by `from`, or that starts here, and passes it on.
    pub(crate) fn purge(&mut self, purge: Purge, from: Option<PortId>, scene: &mut Scene) -> Heard {
        if let Some(origin) = &mut self.origin {
            origin.on_purge(purge, &scene.rules);
        }
        let Some(purge) = self.floods.spread(purge, from, scene) else { return Heard::Nothing };
        let heard = self.drop_purged(purge, scene);
        self.floods.confirm(purge.generation, None, scene);
        heard
    }

    /// The purge that `request` asks the origin for, if it does.
    pub(crate) fn purge_asked_by(&mut self, request: &Request) -> Option<Purge> {
        request.http().is_some_and(|http| http.is_purge).then(|| self.floods.imply(request.query.document))
    }

    fn drop_purged(&mut self, purge: Purge, scene: &mut Scene) -> Heard {
        if let Some(cache) = self.housing.cache_mut() {
            cache.drop_idle(scene.now, &mut scene.changes);
            cache.purge(purge.target, &mut scene.changes);
        }
        self.apply_changes(scene);
        Heard::Purge(purge)
    }

    /// The time has come for which the router asked to be woken.
    pub(crate) fn on_wake(&mut self, scene: &mut Scene) {
        if let Some(cache) = self.housing.cache() {
            self.router.on_wake(cache, scene);
        }
    }

    /// The hop at `port` has moved to a new epoch.
    pub(crate) fn on_reset(&mut self, port: PortId, scene: &mut Scene) {
        self.floods.repeat(port, scene);
        self.router.on_reset(port, scene);
        if let (true, Some(_), Some(cache)) =
            (port == self.router.port_to_group(), self.router.group(), self.housing.cache())
        {
            for copy in cache.copies().collect::<Vec<_>>() {
                self.announce(copy.document(), Some((copy.expires, copy.size)), scene);
            }
        }
    }

    /// Loses all that a killed process would. The engine drops the fills, and moves the hops to a new epoch
    /// before it carries out what this asks for.
    pub(crate) fn crash(&mut self, scene: &mut Scene) {
        self.life = Life::Killed;
        self.housing.kill(scene.now);
        self.router.crash(&scene.rules);
        match &mut self.origin {
            // Nobody is above it to repeat the purges that it would forget.
            Some(origin) => {
                origin.crash();
                self.floods.repeat_to_all(scene);
            }
            None => self.floods.clear(),
        }
    }

    pub(crate) fn restore(&mut self, scene: &mut Scene) {
        self.life = Life::Running;
        if self.housing.restart(&scene.rules) {
            self.router.restore(scene);
        }
    }
}
