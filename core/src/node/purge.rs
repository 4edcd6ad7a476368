//! Purges flood the tree from the origin down.
//!
//! Nothing overtakes a purge on a hop. So whatever a purged cache asks for, it asks of vertices that the purge has
//! reached first, and cannot refill from a parent or peer that still has the old copy.

use super::Node;
use crate::context::Context;
use crate::message::{Message, PARENT, PortId, Purge};
use crate::{Key, Output};

/// Set in the ids of purges that responses cause, which sets them apart from the driver's.
const IMPLIED: u64 = 1 << 63;

/// A purge, and the ports that have yet to confirm it.
#[derive(Debug)]
pub(super) struct Flood {
    purge: Purge,
    waiting: Vec<PortId>,
}

impl Node {
    /// At the top of the tree: an unsafe method has changed `document`.
    pub(super) fn invalidate(&mut self, document: Key, cx: &mut Context) {
        let Some(root) = &mut self.root else { return };
        root.purges += 1;
        let id = IMPLIED | root.purges;
        self.flood(Purge { id, document: Some(document) }, cx);
    }

    pub(super) fn flood(&mut self, purge: Purge, cx: &mut Context) {
        if let Some(origin) = self.root.as_mut().and_then(|root| root.origin.as_mut()) {
            origin.purge(purge);
        }
        let waiting: Vec<_> = (1..=self.plan.children.len() as PortId).collect();
        for &port in &waiting {
            self.ports[port as usize].send_notice(Message::Purge(purge), cx);
        }
        self.drop_purged(purge, cx);
        self.floods.insert(purge.id, Flood { purge, waiting });
        self.on_purged(PARENT, purge.id, cx);
    }

    fn drop_purged(&mut self, purge: Purge, cx: &mut Context) {
        let Some(cache) = &self.cache else { return };
        let keys = match purge.document {
            Some(document) => [&[document], cache.variants.of(document)].concat(),
            None => self.keys(),
        };
        for key in keys {
            if let Some(slot) = self.cache.as_ref().and_then(|cache| cache.store.find(key)) {
                self.discard(slot, cx);
            }
        }
        let fills =
            self.fetches.iter().filter(|(_, fetch)| fetch.fill.is_some() && purge.covers(fetch.request.document()));
        for slot in fills.map(|(slot, _)| slot as u32).collect::<Vec<_>>() {
            self.spoil(slot);
            self.settle(slot, cx);
        }
    }

    pub(super) fn on_purged(&mut self, from: PortId, id: u64, cx: &mut Context) {
        let Some(flood) = self.floods.get_mut(&id) else { return };
        flood.waiting.retain(|&port| port != from);
        if !flood.waiting.is_empty() {
            return;
        }
        self.floods.remove(&id);
        if self.root.is_none() {
            // As bulk, so that it follows any demotion of the purged copy.
            self.ports[PARENT as usize].send_bulk(0, Message::Purged(id), cx);
        } else if id & IMPLIED == 0 {
            cx.outputs.push(Output::Purged(id));
        }
    }

    /// Whether the branch at `port` may still hold a purged copy of `document`.
    pub(super) fn is_purging(&self, port: PortId, document: Key) -> bool {
        self.floods.values().any(|flood| flood.purge.covers(document) && flood.waiting.contains(&port))
    }

    /// Repeats the purges that a branch may have missed, before anything else reaches it.
    pub(super) fn repeat_purges(&mut self, port: PortId, cx: &mut Context) {
        for flood in self.floods.values().filter(|flood| flood.waiting.contains(&port)) {
            self.ports[port as usize].send_notice(Message::Purge(flood.purge), cx);
        }
    }
}
