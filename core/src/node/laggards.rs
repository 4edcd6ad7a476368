//! A response that is shared but not stored goes at its slowest reader's pace. One that stops must not stop the others.

use super::Node;
use crate::agenda::Timer;
use crate::context::Context;
use crate::ids::FetchId;
use crate::routing::Role;

impl Node {
    /// Has [`Timer::Lagging`] come, if some readers of the fetch keep others waiting.
    #[inline]
    pub(super) fn watch_for_laggards(&mut self, id: FetchId, cx: &mut Context) {
        if !self.transfers[id].is_held_back() {
            return;
        }
        let flow = self.transfers.flow(id);
        if self.transfers[id].purpose.watched != Some(flow) && !self.transfers.laggards(id, &self.ports).is_empty() {
            self.transfers[id].purpose.watched = Some(flow);
            cx.set_timer(cx.now().max(self.transfers[id].last_news() + cx.rules().timeout), Timer::Lagging(flow));
        }
    }

    /// Those that have kept the others waiting for the timeout ask for the rest on their own, as after a kill.
    pub(super) fn leave_laggards_behind(&mut self, id: FetchId, cx: &mut Context) {
        let fetch = &mut self.transfers[id];
        fetch.purpose.watched = None;
        let is_overdue = fetch.is_held_back() && cx.now() >= fetch.last_news() + cx.rules().timeout;
        if let Some(head) = fetch.head.clone().filter(|_| is_overdue) {
            for reader in self.transfers.laggards(id, &self.ports) {
                let mut reader = self.transfers.detach(reader, &mut self.ports);
                reader.request.query.details_mut().resume = Some(head.resume_at(reader.sent()));
                self.take(Role::on(reader.request.route), reader, cx);
            }
        }
        self.update(id, cx);
    }
}
