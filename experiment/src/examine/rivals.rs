//! What would reach the origin if another explanation of the scenario's log were the right one.

use cachetree_core::{Observer, Scheme};
use cachetree_scenario::Scenario;
use cachetree_workload::Workload;

use super::parameters::untimed;
use super::{Examiner, origin_load};
use crate::results::{RivalLoad, Run};
use crate::{Error, Point};

/// In an experiment of more runs, the rivals would take too long.
const MOST_RUNS: usize = 32;

impl Examiner<'_> {
    pub(super) fn try_rivals(
        self,
        point: &Point,
        scheme: Scheme,
        run: &mut Run,
        observer: &mut impl Observer,
    ) -> Result<(), Error> {
        for (name, scenario) in self.grid.rivals(self.index) {
            if self.grid.points() * point.schemes.len() > MOST_RUNS {
                run.warnings.push(format!("`fit.rivals` are not tried for more than {MOST_RUNS} runs"));
                break;
            }
            match scenario.map_err(Error::from).and_then(|scenario| self.load(point, scenario, scheme, observer)) {
                Ok((origin_requests, origin_bytes)) => {
                    run.rivals.push(RivalLoad { name, origin_requests, origin_bytes })
                }
                // An edit may have taken away what the rival changes, which is no reason to refuse the run.
                Err(Error::Invalid(why)) => {
                    run.warnings.push(format!("the rival “{name}” is not tried: {}", why.message))
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// The origin's requests and bytes. They hardly depend on time, so that is left out where no event needs it.
    fn load(
        self,
        point: &Point,
        scenario: Scenario,
        scheme: Scheme,
        observer: &mut impl Observer,
    ) -> Result<(u64, u64), Error> {
        let mut scenario = if scenario.has_events() { scenario } else { untimed(scenario) };
        let rival = point.with_workload(Workload::prepare(&scenario, self.traces)?);
        scenario.tree.size_caches(rival.workload.outline().distinct_bytes);
        origin_load(&rival, &scenario, scheme, observer)
    }
}
