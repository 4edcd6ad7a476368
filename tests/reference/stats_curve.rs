//! `trace stats` has an LRU of its own, for speed. This holds it to the simulator's.

use cachetree_experiment::{Point, Scheme};
use cachetree_scenario::Document;
use cachetree_workload::{Stats, Traces};
use proptest::prelude::*;

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    /// Sizes change, some are zero or larger than the cache, and some requests are uncacheable.
    #[test]
    fn the_curve_of_trace_stats_is_the_simulators(
        requests in prop::collection::vec((0..25u32, prop_oneof![0..4u64, 0..60u64, 0..900u64], prop::bool::weighted(0.9)), 1..700),
    ) {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("trace.csv");
        let row = |(time, (id, size, cacheable))| format!("{time},{id},{size},{cacheable}\n");
        let rows: String = requests.into_iter().enumerate().map(row).collect();
        std::fs::write(&path, format!("time,id,size,cacheable\n{rows}700,last,1,true\n"))?;
        let scenario = |capacity: &str| {
            let yaml = format!(
                "topology: {{ nodes: [{{ name: only }}] }}\ncache: {{ capacity: {capacity}, eviction: lru }}\n\
                 workload: {{ trace: '{}' }}\ntiming: instant",
                path.display()
            );
            Document::parse("test", &yaml).expect("YAML").scenario().expect("a scenario")
        };
        let stats = Stats::of(&scenario("unlimited").workload.expect("a workload"))?;
        let curve = stats.lru.iter().map(|it| (format!("{}B", it.capacity_bytes), it.miss_ratio, it.byte_miss_ratio));
        let best = ("unlimited".to_owned(), 1.0 - stats.best_hit_ratio, 1.0 - stats.best_byte_hit_ratio.expect("bytes"));
        let traces = Traces::default();
        for (capacity, misses, byte_misses) in curve.chain([best]) {
            let run = Point::prepare(scenario(&capacity), &traces)?.simulate(Scheme::Hierarchical)?;
            let fetched = run.origin.and_then(|origin| origin.bytes).expect("the origin's bytes");
            prop_assert!((run.hit_ratio.expect("requests") + misses - 1.0).abs() < 1e-9, "{capacity}");
            prop_assert!((fetched / stats.bytes as f64 - byte_misses).abs() < 1e-9, "{capacity}");
        }
    }
}
