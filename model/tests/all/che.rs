//! The model of Che et al. against values from a separate implementation.

use cachetree_model::Zipf;
use cachetree_model::che::{self, Gaps, Hierarchy, Leaf};

use crate::support::{meets, meets_all};

#[test]
fn single_leaves() {
    for (slope, reference) in [(1.0, "150.80 0.56944"), (0.6, "102.60 0.95297")] {
        let cache = che::lru(&Zipf::new(20_000, slope), 2.0, 200);
        meets_all([cache.characteristic_time, cache.miss_ratio], reference);
    }
}

#[test]
fn system_miss_ratio_and_root_time() {
    for (slope, shift, capacity, truncated, exact) in [
        (1.0, 0, 800, "0.42033 204.36", "0.42120 204.28"),
        (1.0, 0, 1200, "0.36751 332.11", "0.36775 331.84"),
        (1.0, 0, 2400, "0.28091 804.96", "0.28087 804.72"),
        (1.0, 300, 800, "0.50701 184.27", "0.50954 184.19"),
        (1.0, 300, 1200, "0.45268 288.73", "0.45780 287.68"),
        (1.0, 300, 2400, "0.33210 678.86", "0.33195 675.86"),
        (0.6, 0, 800, "0.87035 109.82", "0.87049 109.82"),
        (0.6, 0, 1200, "0.82612 168.83", "0.82655 168.80"),
        (0.6, 0, 2400, "0.72275 363.45", "0.72281 363.37"),
        (0.6, 300, 800, "0.90712 107.46", "0.90733 107.46"),
        (0.6, 300, 1200, "0.86938 163.77", "0.87099 163.70"),
        (0.6, 300, 2400, "0.76768 347.56", "0.76830 347.21"),
    ] {
        for (gaps, reference) in [(Gaps::TruncatedExponential, truncated), (Gaps::Exact, exact)] {
            let solution = Hierarchy::paper(slope, shift, capacity).solve(gaps);
            // The two forms often differ by less than 0.1%, so only the digits tell them apart.
            assert_eq!(format!("{:.5} {:.2}", solution.miss_ratio(), solution.root_time), reference);
        }
    }
}

#[test]
fn the_root_misses_no_document_much_more_often_than_once_in_e_characteristic_times() {
    let excess = |hierarchy: Hierarchy| {
        let solution = hierarchy.solve(Gaps::TruncatedExponential);
        let peak = (0..1500).map(|document| solution.total(&solution.document(document)).root).fold(0.0, f64::max);
        (peak * std::f64::consts::E * solution.root_time - 1.0) * 100.0
    };
    for (shift, range) in [(0, "0.4 12"), (300, "2 13")] {
        let by_capacity = |slope| [800, 1200, 1600, 2000, 2400].map(|it| excess(Hierarchy::paper(slope, shift, it)));
        let percents = [1.0, 0.6].map(by_capacity).concat().into_iter();
        meets_all([percents.clone().fold(f64::MAX, f64::min), percents.fold(0.0, f64::max)], range);
    }
}

#[test]
fn leaves_that_hold_nothing_leave_a_single_cache() {
    let zipf = Zipf::new(250_000_000, 0.8);
    let leaves = vec![Leaf { count: 5, rate: 2.0, capacity: 0, favourite: 7 }];
    let single = che::lru(&zipf, 10.0, 1_000_000);
    let solution = Hierarchy { zipf, leaves, root_capacity: 1_000_000 }.solve(Gaps::Exact);
    meets(solution.miss_ratio() / single.miss_ratio, "1.0000");
    meets(solution.root_time / single.characteristic_time, "1.0000");
}

#[test]
fn a_cache_with_room_for_all_never_misses() {
    assert_eq!(che::lru(&Zipf::new(100, 0.8), 1.0, 100).miss_ratio, 0.0);
    assert_eq!(Hierarchy::paper(1.0, 0, 20_000).solve(Gaps::Exact).miss_ratio(), 0.0);
}
