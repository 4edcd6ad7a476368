//! The summary of a trace.

use cachetree_workload::{SizePercentiles, Stats};

use crate::support::{Folder, assert_has, assert_near};

fn stats(trace: &str) -> Stats {
    Stats::of(&Folder::with(&[("log", trace.as_bytes())]).keys("log")).expect("a trace")
}

#[test]
fn a_small_trace_is_summed_up_exactly() {
    let stats = stats("0 a 40\n1 b 40\n2 huge 150\n3 a 40\n4 c 40\n5 b 40\n6 a 40\n90 huge 150\n");
    assert_eq!((stats.documents, stats.bytes, stats.distinct_bytes, stats.one_timers), (4, 540, 270, 1));
    assert_eq!(stats.size, SizePercentiles { p50: 40, p90: 150, p99: 150, max: 150 });
    assert_eq!((stats.span_s, stats.best_hit_ratio, stats.best_byte_hit_ratio), (90.0, 0.5, Some(0.5)));
    let misses = |capacity| stats.lru.iter().find(|it| it.capacity_bytes == capacity).map(|it| it.miss_ratio * 8.0);
    // The huge document passes a cache of 100 B by, and flushes one of 200 B.
    assert_eq!([50, 100, 200, 500, 1000].map(misses), [Some(8.0), Some(7.0), Some(7.0), Some(4.0), None]);
    assert_has(&stats.to_string(), "best hit ratio  50.0% of requests, 50.0% of bytes");
}

#[test]
fn the_curve_of_a_long_trace_is_that_of_plain_lists() {
    // Sizes change, and some documents are too large for some of the caches.
    let request = |n: u64| (n * n % 61 % (1 + n % 40), (n * n % 61).pow(2) + n / 50_000 * (n % 3));
    let requests: Vec<_> = (0..150_000).map(request).collect();
    let stats = stats(&requests.iter().map(|(document, size)| format!("0 {document} {size}\n")).collect::<String>());
    assert!(stats.lru.len() > 5);
    for point in stats.lru {
        let (mut held, mut used, mut misses) = (Vec::<(u64, u64)>::new(), 0, 0);
        for &(document, size) in &requests {
            if let Some(place) = held.iter().position(|copy| copy.0 == document) {
                held[place..].rotate_left(1);
                continue;
            }
            misses += 1;
            if size <= point.capacity_bytes {
                used += size;
                while used > point.capacity_bytes {
                    used -= held.remove(0).1;
                }
                held.push((document, size));
            }
        }
        assert_eq!(point.miss_ratio, f64::from(misses) / requests.len() as f64, "{point:?}");
    }
}

#[test]
fn the_slope_is_fitted_without_the_one_timers() {
    let count = |rank: u32| if rank <= 200 { (2000.0 * f64::from(rank).powf(-0.7)).round() as usize } else { 1 };
    let trace: String = (1..=3000).map(|rank| format!("0 {rank} 1\n").repeat(count(rank))).collect();
    assert_near(stats(&trace).zipf.unwrap(), 0.7, 0.005);
    assert_eq!(stats("0 a 1\n").zipf, None);
}
