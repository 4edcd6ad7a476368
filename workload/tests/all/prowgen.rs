//! The workload of Busari and Williamson at a tenth of its size, against a separate implementation's figures.

use std::collections::{BTreeMap, HashMap};

use cachetree_workload::Request;

use crate::support::{all, assert_near, prepare};

fn generate(seed: u64) -> Vec<Request> {
    let yaml = format!(
        "seed: {seed}
topology: {{ tiers: [{{ name: child }}, {{ name: parent }}] }}
workload:
  documents: 300000
  zipf: 0.75
  total_rate: 1000/s
  duration: 1000s
  prowgen: {{ one_timers: 70%, stack: 1000 }}
  size: {{ lognormal: {{ mean: 7kB, sd: 11kB }}, pareto: {{ share: 20%, min: 10kB, index: 1.3 }}, max: 50MiB }}"
    );
    let workload = prepare(&yaml).expect("a workload");
    assert_eq!((workload.outline().requests, workload.outline().documents), (1_000_000, 300_000));
    all(&workload)
}

#[derive(Default)]
struct Lru {
    used_at: HashMap<u64, usize>,
    order: BTreeMap<usize, (u64, u64)>,
    stored: u64,
    hits: f64,
    requests: f64,
}

impl Lru {
    fn hit(&mut self, step: usize, request: &Request, capacity: u64) -> bool {
        self.requests += 1.0;
        if request.size > capacity {
            return false;
        }
        let hit = self.used_at.insert(request.document, step).and_then(|last| self.order.remove(&last)).is_some();
        self.order.insert(step, (request.document, request.size));
        if hit {
            self.hits += 1.0;
        } else {
            self.stored += request.size;
        }
        while self.stored > capacity {
            self.stored -= self.order.pop_first().map_or(0, |(_, (_, size))| size);
        }
        hit
    }
}

/// The hit ratios of the two children and of their parent, in per cent.
fn hit_ratios(requests: &[Request], mebibytes: u64) -> (f64, f64) {
    let mut caches: [Lru; 3] = Default::default();
    for (step, request) in requests.iter().enumerate() {
        let _ = [request.site.index(), 0].iter().any(|&site| caches[site].hit(step, request, mebibytes << 20));
    }
    let [parent, left, right] = caches;
    (100.0 * (left.hits + right.hits) / requests.len() as f64, 100.0 * parent.hits / parent.requests)
}

#[test]
fn counts_are_exact_and_sizes_match() {
    let requests = generate(1);
    assert_eq!(requests.len(), 1_000_000);
    assert!(requests.is_sorted_by_key(|it| it.at));
    assert_near(requests[500_000].at.secs(), 500.0, 2.0);
    let mut documents = vec![(0u32, 0u64); 300_000];
    requests
        .iter()
        .for_each(|it| documents[it.document as usize - 1] = (documents[it.document as usize - 1].0 + 1, it.size));
    assert!(documents.is_sorted_by(|a, b| a.0 >= b.0));
    assert_eq!((documents[0].0, documents[89_999].0, documents[90_000].0, documents[299_999].0), (11_999, 2, 1, 1));
    assert!(documents.iter().all(|&(count, size)| count < 100 || size < 10 * 1024));

    let mut sizes: Vec<f64> = documents.iter().map(|&(_, size)| size as f64).collect();
    sizes.sort_by(f64::total_cmp);
    assert_near(sizes[150_000], 3825.0, 30.0);
    assert_near(sizes.iter().sum::<f64>() / 300_000.0, 10_800.0, 1000.0);
    let tail = &sizes[sizes.partition_point(|&size| size <= 10_000.0)..];
    assert_near(tail.len() as f64 / tail.iter().map(|size| (size / 10_000.0).ln()).sum::<f64>(), 1.3, 0.03);

    let one_timers = |part: &[Request]| part.iter().filter(|it| it.rank > 90_000).count() as f64 / part.len() as f64;
    assert_near(one_timers(&requests[..100_000]), 0.65, 0.02);
    assert_near(one_timers(&requests[600_000..]), 0.0, 0.01);
}

#[test]
#[ignore = "long: run in release mode"]
fn lru_hierarchies_see_the_reference_hit_ratios() {
    let reference = [
        (1, 10.93, 1.31),
        (4, 16.44, 0.95),
        (16, 24.33, 2.50),
        (64, 35.21, 4.70),
        (256, 47.53, 8.46),
        (1024, 59.81, 13.44),
        (4096, 62.45, 20.11),
    ];
    for seed in 1..=2 {
        let requests = generate(seed);
        for (mebibytes, children, parent) in reference {
            let ratios = hit_ratios(&requests, mebibytes);
            println!("seed {seed}, {mebibytes} MiB: {ratios:.2?}");
            assert_near(ratios.0, children, if mebibytes == 16 { 4.0 } else { 2.0 });
            assert_near(ratios.1, parent, 1.5);
        }
    }
}
