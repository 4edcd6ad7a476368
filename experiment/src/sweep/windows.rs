//! Gives all points whose workloads are equally long the same window, so that their runs can be compared.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Mutex, PoisonError};

use cachetree_scenario::units::Interval;
use cachetree_sim::Reach;

use super::{Experiment, Slot};
use crate::{Engine, Error, Observer, Point};

/// By the first of the points that share it, and by replication.
pub(super) type Reaches = Mutex<HashMap<(usize, u32), Reach>>;

/// The window's length and its start, the seed, and the workload's requests, warm-up and end.
pub(super) type Kind = ((Interval, Option<Interval>), u64, (u64, Interval, Interval));

/// A key that is equal for points that share their window. `None` without a window.
pub(super) fn kind_of_window(point: &Point) -> Option<Kind> {
    let (scenario, outline) = (&point.scenario, point.workload.outline());
    let window = (*scenario.emulation.window?, scenario.emulation.window_from.map(|from| from.value));
    Some((window, scenario.seed, (outline.requests, outline.warmup, outline.end)))
}

impl Experiment {
    pub fn has_window(&self) -> bool {
        self.points.iter().any(|point| point.kind_of_window.is_some())
    }

    /// Confines `point`, which is that of `slot`, to its window if real processes run and it has one.
    pub(super) fn confine(&self, point: &Point, slot: Slot, observer: &mut impl Observer) -> Result<(), Error> {
        let Some(window) = point.scenario.emulation.window.filter(|_| self.engines.contains(&Engine::Emulate)) else {
            return Ok(());
        };
        let mut reaches = self.reaches.lock().unwrap_or_else(PoisonError::into_inner);
        if point.window.get().is_some() {
            return Ok(());
        }
        let kind = &self.points[slot.point].kind_of_window;
        let alike: Vec<_> = (0..self.points.len()).filter(|&it| self.points[it].kind_of_window == *kind).collect();
        let is_for_software = alike.iter().any(|&index| self.points[index].runs_software);
        let key = (alike[0], slot.replication);
        if let Entry::Vacant(vacant) = reaches.entry(key) {
            let mut common = point.reach(*window, is_for_software, observer)?;
            for &other in alike.iter().filter(|&&index| index != slot.point) {
                common =
                    common.common(self.point(other, slot.replication)?.reach(*window, is_for_software, observer)?);
            }
            vacant.insert(common);
        }
        point.confine(reaches[&key].clone(), *window, is_for_software, observer)
    }
}
