//! Poisson and Zipf, and what may be laid over them.

use std::collections::{BTreeMap, HashMap, HashSet};

use cachetree_scenario::SiteId;
use cachetree_scenario::units::Interval;
use cachetree_workload::{Request, Workload};

use crate::support::{all, assert_near, prepare};

fn generate(yaml: &str) -> (Workload, Vec<Request>) {
    let workload = prepare(yaml).expect("a workload");
    let requests = all(&workload);
    assert!(requests.is_sorted_by_key(|request| request.at));
    assert!(requests.iter().all(|request| request.at <= workload.outline().end));
    (workload, requests)
}

/// Within four deviations of a Poisson count.
#[track_caller]
fn assert_count(requests: &[Request], is_counted: impl Fn(&Request) -> bool, expected: f64) {
    assert_near(requests.iter().filter(|it| is_counted(it)).count() as f64, expected, 4.0 * expected.sqrt());
}

#[test]
fn the_seed_decides_the_requests() {
    let yaml = "workload: { documents: 100, rate: 50/s, duration: 2s, uncacheable: 10% }";
    let (workload, requests) = generate(yaml);
    assert_eq!(all(&workload), requests);
    assert_eq!(generate(yaml).1, requests);
    assert_ne!(generate(&format!("seed: 2\n{yaml}")).1, requests);
}

#[test]
fn popularity_is_zipf_for_any_slope() {
    for slope in [0.0, 0.64, 1.0, 1.5] {
        let (_, requests) =
            generate(&format!("workload: {{ documents: 50, zipf: {slope}, rate: 250/s, duration: 100s }}"));
        let sum: f64 = (1..=50).map(|rank| f64::from(rank).powf(-slope)).sum();
        for rank in [1, 2, 10, 50] {
            assert_count(&requests, |it| it.document == rank, 1e5 * (rank as f64).powf(-slope) / sum);
        }
        assert!(requests.iter().all(|it| it.rank == it.document && (1..=50).contains(&it.rank) && it.size == 10_000));
    }
}

#[test]
fn each_leaf_has_exponential_gaps() {
    let (_, requests) = generate("workload: { documents: 10, rate: 100/s, duration: 400s }");
    let times: Vec<f64> = requests.iter().filter(|it| it.site == SiteId(2)).map(|it| it.at.secs()).collect();
    assert_near(times.len() as f64, 40_000.0, 800.0);
    let long = times.windows(2).filter(|pair| pair[1] - pair[0] > 0.02).count();
    assert_near(long as f64 / times.len() as f64, (-2f64).exp(), 0.008);
}

#[test]
fn a_billion_documents_need_no_table_and_their_distinct_count_is_foreseen() {
    let (workload, requests) = generate("workload: { documents: 1e9, zipf: 1.0, total_rate: 1000/s, duration: 200s }");
    let distinct = |site: Option<u32>| {
        let seen = requests.iter().filter(|it| site.is_none_or(|site| it.site == SiteId(site)));
        seen.map(|it| it.document).collect::<HashSet<_>>().len() as f64
    };
    assert_eq!(workload.outline().requests, 200_000);
    assert_near(workload.outline().documents as f64 / distinct(None), 1.0, 0.015);
    let (documents, bytes) = workload.distinct_among(0.25);
    assert_near(documents as f64 / distinct(Some(1)), 1.0, 0.025);
    assert_near(bytes as f64 / documents as f64, 10_000.0, 1.0);
}

#[test]
fn warm_up_and_uncacheable_requests_are_marked_and_change_nothing_else() {
    let (_, plain) = generate("workload: { documents: 100, rate: 100/s, duration: 50s }");
    let (_, marked) =
        generate("workload: { documents: 100, rate: 100/s, warmup: 10s, duration: 40s, uncacheable: 10% }");
    assert!(marked.iter().all(|it| it.counted == (it.at >= Interval::from_secs(10))));
    assert_count(&marked, |it| !it.cacheable, 2000.0);
    assert!(marked.iter().map(|&it| Request { cacheable: true, counted: true, ..it }).eq(plain));
}

#[test]
fn any_site_may_have_clients_and_total_rate_covers_them() {
    let (workload, requests) = generate(
        "topology: { nodes: [{ name: top, rate: 10/s }, { name: a, parent: top }, { name: b, parent: top, rate: 0/s },
                             { name: c, parent: top }] }
workload: { documents: 10, total_rate: 70/s, duration: 500s }",
    );
    assert_eq!(workload.stationary().unwrap().rates, [10.0, 30.0, 0.0, 30.0]);
    assert_eq!(workload.outline().sites, [0, 1, 3].map(SiteId));
    for (site, expected) in [(0, 5000.0), (1, 15_000.0), (2, 0.0), (3, 15_000.0)] {
        assert_count(&requests, |it| it.site == SiteId(site), expected);
    }
}

#[test]
fn a_shift_rotates_each_leafs_ranks() {
    let (workload, requests) = generate("workload: { documents: 1000, shift: 300, rate: 10/s, duration: 100s }");
    assert!(requests.iter().all(|it| it.document == (it.rank - 1 + 300 * u64::from(it.site.0 - 1)) % 1000 + 1));
    assert_eq!(workload.stationary().unwrap().shift, 300);
    let distinct = requests.iter().map(|it| it.document).collect::<HashSet<_>>().len() as u64;
    assert!((distinct..=1000).contains(&workload.outline().documents));
}

#[test]
fn documents_outside_the_overlap_belong_to_one_leaf() {
    for (overlap, expected) in [("0%", 0.0), ("50%", 500.0)] {
        let keys = format!("documents: 1000, zipf: 0, overlap: {overlap}, rate: 100/s, duration: 100s");
        let (workload, requests) = generate(&format!("workload: {{ {keys} }}"));
        let mut sites = HashMap::<u64, HashSet<u32>>::new();
        for request in &requests {
            sites.entry(request.document).or_default().insert(request.site.0);
        }
        assert_near(sites.values().filter(|sites| sites.len() > 1).count() as f64, expected, expected * 0.13);
        let is_dealt = |(document, sites): (&u64, &HashSet<u32>)| {
            sites.len() > 1 || sites.contains(&((*document as u32 - 1) % 4 + 1))
        };
        assert!(sites.iter().all(is_dealt));
        assert!(workload.stationary().is_none());
    }
}

#[test]
fn drawn_sizes_follow_their_distribution_and_stay_with_their_document() {
    let sizes = |distribution: &str| {
        let keys = format!("documents: 50000, zipf: 0, size: {distribution}, rate: 500/s, duration: 100s");
        let (workload, requests) = generate(&format!("workload: {{ {keys} }}"));
        let by_document: BTreeMap<u64, u64> = requests.iter().map(|it| (it.document, it.size)).collect();
        assert!(requests.iter().all(|it| by_document[&it.document] == it.size));
        let mean = requests.iter().map(|it| it.size as f64).sum::<f64>() / requests.len() as f64;
        assert_near(workload.outline().mean_size / mean, 1.0, 0.03);
        let mut sizes: Vec<f64> = by_document.into_values().map(|size| size as f64).collect();
        sizes.sort_by(f64::total_cmp);
        assert!(sizes[sizes.len() - 1] <= workload.outline().largest_size as f64);
        sizes
    };
    let lognormal = sizes("{ lognormal: { mean: 10kB, sd: 10kB } }");
    assert_near(lognormal.iter().sum::<f64>() / lognormal.len() as f64, 10_000.0, 200.0);
    assert_near(lognormal[lognormal.len() / 2], 10_000.0 / 2f64.sqrt(), 150.0);
    let pareto = sizes("{ pareto: { min: 1kB, index: 2 }, max: 1MB }");
    assert_near(pareto[pareto.len() * 3 / 4], 2000.0, 40.0);
    assert!(pareto[0] >= 1000.0 && pareto[pareto.len() - 1] <= 1e6);
}

#[test]
fn flash_crowds_add_requests_at_their_time_and_leaves() {
    let base = "workload: { documents: 100, rate: 10/s, duration: 10s }";
    let (workload, requests) = generate(&format!(
        "{base}
events:
  - {{ at: 2s, flash_crowd: {{ rate: 500/s, duration: 1s, size: 1MB }} }}
  - {{ at: 9s, flash_crowd: {{ rate: 400/s, duration: 5s, document: 7, node: edge-1 }} }}"
    ));
    let new = workload.find("flash-crowd-1").unwrap();
    assert_eq!((new, workload.name(new).as_str()), (101, "flash-crowd-1"));
    assert_count(&requests, |it| it.document == new, 2000.0);
    assert!(
        requests.iter().filter(|it| it.document == new).all(|it| it.size == 1_000_000 && it.at.secs().floor() == 2.0)
    );
    assert_count(&requests, |it| it.at.secs() > 10.0, 1600.0);
    assert!(
        requests.iter().filter(|it| it.at.secs() > 10.0).all(|it| (it.site, it.document, it.rank) == (SiteId(2), 7, 7))
    );
    assert!(generate(base).1.iter().all(|request| requests.contains(request)));
    assert_eq!((workload.outline().requests, workload.outline().end), (4400, Interval::from_secs(14)));
    assert!(workload.stationary().is_none());
}
