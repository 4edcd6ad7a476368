//! One LRU cache.

use crate::Zipf;
use crate::poisson::any_arrival;

/// The steady state of one cache under Poisson requests.
#[derive(Clone, Copy, Debug)]
pub struct Cache {
    /// Infinite if every document fits.
    pub characteristic_time: f64,
    pub miss_ratio: f64,
}

/// A plain LRU cache.
pub fn lru(zipf: &Zipf, rate: f64, capacity: u64) -> Cache {
    if capacity >= zipf.documents() {
        return Cache { characteristic_time: f64::INFINITY, miss_ratio: 0.0 };
    }
    let time = time_to_fill(capacity, rate, |time| zipf.distinct(rate * time));
    Cache { characteristic_time: time, miss_ratio: zipf.mean(|share| 1.0 - any_arrival(share * rate * time)) }
}

/// Where `held`, which rises from 0 by at most `rate` a second, reaches `capacity`.
pub(super) fn time_to_fill(capacity: u64, rate: f64, held: impl Fn(f64) -> f64) -> f64 {
    const NEVER: f64 = 1e30;
    const TOLERANCE: f64 = 1e-9;
    const MOST_STEPS: u32 = 100;
    if capacity == 0 {
        return 0.0;
    }
    let point = |time: f64| (time, held(time) / capacity as f64 - 1.0);
    let (mut far, mut near) = ((0.0, -1.0), point(capacity as f64 / rate));
    while near.1 < 0.0 && near.0 < NEVER {
        (far, near) = (near, point(near.0 * 4.0));
    }
    if near.0 >= NEVER {
        return f64::INFINITY;
    }
    // The Illinois method: the root stays between the two points.
    for _ in 0..MOST_STEPS {
        if near.1.abs() < TOLERANCE {
            break;
        }
        let next = point((far.0 * near.1 - near.0 * far.1) / (near.1 - far.1));
        far = if next.1 * near.1 < 0.0 { near } else { (far.0, far.1 / 2.0) };
        near = next;
    }
    near.0
}
