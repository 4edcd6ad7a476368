//! Hints: keeping them up to date, and following them.

use cachetree_scenario::Discovery;
use cachetree_scenario::units::Interval;

use super::Node;
use crate::context::Context;
use crate::hints::Hints;
use crate::message::{Gauge, GroupId, Hint, Message, PARENT, PortId, Request, Route, Terms};
use crate::{Key, Time, chance};

/// A key, an expiry, a size and a group.
const HINT_BYTES: u64 = 32;

impl Node {
    /// Tells the group that this cache now has `key`, with its expiry and size, or has it no more.
    #[inline]
    pub(super) fn announce(&mut self, key: Key, copy: Option<(Time, u64)>, cx: &mut Context) {
        let Some(group) = self.plan.group() else { return };
        match cx.rules.discovery {
            Discovery::Hints => {}
            // Here hints route nothing and cost nothing. They only show which misses were false.
            Discovery::Digest { period, .. } => self.schedule_digest(period, cx),
            Discovery::Icp { .. } | Discovery::Carp => return,
        }
        let Some(cache) = &self.plan.cache else { return };
        let terms = |(expires, size)| Terms {
            expires,
            served_until: cache.served_until(expires),
            size: size * u64::from(cx.rules.is_adaptive),
            delay: Interval::ZERO,
        };
        self.send_hint(Hint { group, key, terms: copy.map(terms), pace: 0.0 }, cx);
    }

    fn send_hint(&mut self, mut hint: Hint, cx: &mut Context) {
        let port = &mut self.ports[PARENT as usize];
        if cx.rules.is_adaptive {
            let hop = port.extend(Gauge { delay: Interval::ZERO, pace: hint.pace }, cx.now);
            hint.pace = hop.pace;
            hint.terms = hint.terms.map(|terms| Terms { delay: terms.delay + hop.delay, ..terms });
        }
        if cx.rules.discovery == Discovery::Hints && cx.is_counting() && !port.is_cut {
            cx.discovery.messages += 1;
            port.traffic.discovery_bytes += HINT_BYTES;
        }
        port.send_notice(Message::Hint(hint), cx);
    }

    fn hints_of(&self, group: GroupId) -> Option<usize> {
        self.hints.binary_search_by_key(&group, |hints| hints.group).ok()
    }

    pub(super) fn on_hint(&mut self, branch: PortId, hint: Hint, cx: &mut Context) {
        let Some(hints) = self.hints_of(hint.group).map(|index| &mut self.hints[index]) else { return };
        if let Some(gauge) = self.gauges.get_mut(branch as usize).filter(|_| hint.terms.is_some()) {
            gauge.pace = hint.pace;
        }
        let (is_news, terms) = hints.set(hint.key, branch, hint.terms);
        if is_news && !hints.is_root {
            self.send_hint(Hint { terms, ..hint }, cx);
        }
    }

    /// A branch has lost touch, and will announce again what it still has.
    pub(super) fn drop_hints(&mut self, branch: PortId, cx: &mut Context) {
        for index in 0..self.hints.len() {
            for key in self.hints[index].keys(|other| other == branch) {
                self.on_hint(branch, Hint { group: self.hints[index].group, key, terms: None, pace: 0.0 }, cx);
            }
        }
    }

    /// The parent has dropped what it knew of this subtree.
    pub(super) fn announce_all(&mut self, cx: &mut Context) {
        let all_of = |hints: &Hints| -> Vec<_> {
            let hint = |key| Hint { group: hints.group, key, terms: hints.best(key), pace: 0.0 };
            hints.keys(|_| true).into_iter().map(hint).collect()
        };
        for hint in self.hints.iter().filter(|hints| !hints.is_root).flat_map(all_of).collect::<Vec<_>>() {
            self.send_hint(hint, cx);
        }
        let copies =
            self.cache.iter().filter(|cache| cache.plan.group.is_some()).flat_map(|cache| cache.store.copies());
        for (key, expires, size) in copies.map(|copy| (copy.key, copy.expires, copy.size)).collect::<Vec<_>>() {
            self.announce(key, Some((expires, size)), cx);
        }
    }

    /// The next branch after turn `after` in which `group` has a copy for `request`: its turn and its port.
    ///
    /// The turns start at a branch that depends on the document, so that no peer serves more than its share.
    #[inline]
    pub(super) fn choose_branch(
        &self,
        group: GroupId,
        request: &Request,
        from: PortId,
        after: Option<u32>,
        cx: &Context,
    ) -> Option<(u32, PortId)> {
        let hints = &self.hints[self.hints_of(group)?];
        let count = self.plan.children.len() as u64;
        let is_worth_it = |branch, terms: Terms| {
            let has_choice = cx.rules.is_adaptive && (from != PARENT || matches!(request.route, Route::Search(_)));
            !has_choice || self.is_peer_sooner(request, branch, terms, cx)
        };
        let usable = hints.branches(request.key).filter(|&(branch, terms)| {
            branch != from
                && terms.expires > cx.now + request.demand
                && terms.served_until > cx.now
                && is_worth_it(branch, terms)
        });
        let turn = |branch: PortId| ((u64::from(branch) + chance::scramble(!request.key) % count) % count) as u32;
        usable.map(|(branch, _)| (turn(branch), branch)).filter(|&(turn, _)| Some(turn) > after).min()
    }

    /// `hybrid-auto`: whether the copy down `branch` should arrive sooner than the parent's.
    fn is_peer_sooner(&self, request: &Request, branch: PortId, terms: Terms, cx: &Context) -> bool {
        let is_held_here = self.cache.as_ref().is_some_and(|cache| {
            let copy = cache.store.copy_of(cache.variants.key_for(request));
            copy.is_some_and(|copy| copy.expires > cx.now + request.demand.max(cache.plan.freshness.min_remaining))
        });
        let nanos = |way: Gauge| {
            (way.delay * (cx.rules.request_crossings + 1)).0 as f64
                + terms.size as f64 * f64::from(way.pace.max(request.pace))
        };
        // On a tie the peer is taken, which spares the links above.
        let from_peer = nanos(Gauge { delay: terms.delay, pace: self.gauges[branch as usize].pace });
        !is_held_here && from_peer <= nanos(self.gauges[PARENT as usize])
    }
}
