//! What a run under the ideal transport misses, from a sample that is simulated with TCP and without.

use cachetree_core::{Asked, Completion, Observer, Scheme, slow_start_rounds};
use cachetree_scenario::spec::Timing;
use cachetree_scenario::{Located, Scenario, Tcp};

use crate::Point;
use crate::sample::{self, Sampled};

/// A warning, if TCP would add a tenth or more to the mean time.
pub(crate) fn warning(point: &Point, scheme: Scheme) -> Option<String> {
    let (ideal, tcp) = (point.sized_already().unwrap_or(&point.scenario), Tcp::default());
    let fits_first_window = slow_start_rounds(point.workload.outline().largest_size, tcp.initial_window) == 0;
    if ideal.transport.is_some() || *ideal.timing == Timing::Instant || fits_first_window {
        return None;
    }
    let mean = |scenario: &Scenario| {
        let mut sums = Sums::default();
        let sampled = sample::simulate(point, scenario, scheme, &mut sums).ok()?;
        // The sample of a long run may end within its warm-up.
        let (seconds, requests) = if sums.counted.1 > 0.0 { sums.counted } else { sums.warming };
        (seconds > 0.0).then_some((seconds / requests, sampled))
    };
    let (without, sampled) = mean(ideal)?;
    let added = mean(&Scenario { transport: Located::nowhere(Some(tcp)), ..ideal.clone() })?.0 / without - 1.0;
    let of = if sampled == Sampled::Start { " of the first requests" } else { "" };
    (added >= 0.1).then(|| {
        format!(
            "TCP's slow start is left out, and would add {:.0}% to the mean time{of}; set `transport: tcp`",
            100.0 * added
        )
    })
}

/// The seconds that served requests took, and their number.
#[derive(Default)]
struct Sums {
    warming: (f64, f64),
    counted: (f64, f64),
}

impl Observer for Sums {
    fn ended(&mut self, asked: &Asked, completion: &Completion) {
        if completion.result.is_ok() {
            let sum = if asked.is_counted { &mut self.counted } else { &mut self.warming };
            *sum = (sum.0 + completion.total.secs(), sum.1 + 1.0);
        }
    }
}
