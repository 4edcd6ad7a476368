//! Applying faults to running processes.

use std::time::Duration;

use cachetree_core::{Control, Disruption};
use cachetree_proto::{Order, ProcessId};

use super::{Cluster, Member};
use crate::Error;

/// How long a process that is to be killed gets to hand in its counts. A frozen one loses its last half second's.
const LAST_REPORT: Duration = Duration::from_millis(250);

impl Cluster {
    /// The process that `disruption` kills for real, if any, with the epoch of the kill. Any other kill happens in place.
    pub(crate) fn victim(&self, disruption: &Disruption) -> Option<(ProcessId, u32)> {
        let [(vertex, Control::Crash { epoch })] = disruption.controls[..] else { return None };
        let process = self.blueprint.layout.process_of(vertex);
        self.blueprint.layout.is_dedicated(&self.blueprint.tree, process).then_some((process, epoch))
    }

    /// Sends a fault, to take effect at its time. A kill happens now, and returns the process that was started again.
    pub(crate) async fn apply(&mut self, disruption: &Disruption) -> Result<Option<ProcessId>, Error> {
        if let Some((process, epoch)) = self.victim(disruption) {
            return self.kill(process, epoch).await.map(|()| Some(process));
        }
        for &(vertex, control) in &disruption.controls {
            self.order(self.blueprint.layout.process_of(vertex), &Order::Control(vertex, disruption.at, control));
            if !matches!(control, Control::Crash { .. } | Control::Restore | Control::Purge(_)) {
                self.history.push((vertex, control));
            }
        }
        Ok(None)
    }

    /// SIGKILL. The site starts again at once as a router, so that the network outlives its cache.
    async fn kill(&mut self, process: ProcessId, epoch: u32) -> Result<(), Error> {
        tokio::time::timeout(LAST_REPORT, self.flush(&[process])).await.unwrap_or(Ok(()))?;
        self.kill_process(process);
        let member = &mut self.members[process as usize];
        *member = Member { generation: member.generation + 1, addresses: member.addresses.take(), ..Member::default() };
        self.bring_up(&[process]).await?;

        let layout = &self.blueprint.layout;
        let past = self.history.iter().filter(|(vertex, _)| layout.process_of(*vertex) == process).copied();
        let crashes = layout.hosted_by(process).iter().map(|&vertex| (vertex, Control::Crash { epoch }));
        let controls = past.chain(crashes).collect();
        for &vertex in layout.hosted_by(process) {
            self.counters.vertices[vertex as usize].holdings = Default::default();
        }
        self.start_clock(process, controls);
        Ok(())
    }
}
