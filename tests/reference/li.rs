//! Li et al.: hit ratio and hops of each placement on full binary trees.

use crate::support::{Case, Misses, numbers};

const PLACEMENTS: [&str; 5] = ["lce", "prob-0.5", "prob-0.2", "lcd", "opt"];

/// `row` has the levels, the slope and the capacity; then each placement's hit ratio, and its hops from the leaf.
fn meets(misses: &mut Misses, row: &str, placements: &[&str]) {
    let row = numbers(row);
    let tiers: Vec<_> = (0..row[0] as u32).map(|tier| format!("{{ name: tier{tier} }}")).collect();
    let case = Case::shipped("papers/li")
        .with("topology.tiers", format!("[{}]", tiers.join(", ")))
        .with("workload.zipf", row[1])
        .with("cache.capacity", format!("{} objects", row[2]));
    let cells = PLACEMENTS.into_iter().zip(row[3..].chunks(2));
    for (placement, reference) in cells.filter(|(placement, _)| placements.contains(placement)) {
        let run = case.clone().with("placement", placement).simulate();
        let (for_hits, for_hops) = if placement == "opt" { (0.015, 0.06) } else { (0.01, 0.05) };
        let what = |metric| format!("{:?}, {placement}, {metric}", &row[..3]);
        misses.near(what("hit ratio"), run.hit_ratio, reference[0], for_hits);
        misses.near(what("hops"), run.mean_hops.map(|hops| hops - 1.0), reference[1], for_hops);
    }
}

fn all_meet(rows: &[&str]) {
    let mut misses = Misses::default();
    rows.iter().for_each(|row| meets(&mut misses, row, &PLACEMENTS));
    misses.assert_none();
}

const TWO_LEVELS: &str = "2 0.9 100  0.286 1.46  0.318 1.40  0.348 1.35  0.399 1.23  0.434 1.19";

#[test]
fn copy_down_and_optimal_on_two_levels() {
    let mut misses = Misses::default();
    meets(&mut misses, TWO_LEVELS, &["lcd", "opt"]);
    misses.assert_none();
}

#[test]
#[ignore = "long: run in release mode"]
fn six_levels_by_capacity() {
    all_meet(&[
        "6 0.9 25   0.211 4.96  0.243 4.80  0.276 4.61  0.330 4.21  0.387 4.02",
        "6 0.9 50   0.282 4.56  0.318 4.38  0.353 4.18  0.402 3.81  0.460 3.62",
        "6 0.9 100  0.363 4.11  0.403 3.90  0.439 3.70  0.477 3.39  0.537 3.18",
        "6 0.9 150  0.415 3.82  0.458 3.59  0.495 3.39  0.525 3.13  0.586 2.91",
    ]);
}

#[test]
#[ignore = "long: run in release mode"]
fn other_depths_and_slopes() {
    all_meet(&[
        "4 0.9 25   0.187 3.36  0.216 3.27  0.246 3.15  0.302 2.88  0.357 2.75",
        "4 0.9 150  0.382 2.62  0.419 2.49  0.453 2.37  0.491 2.17  0.546 2.04",
        TWO_LEVELS,
        "3 0.9 100  0.309 2.15  0.346 2.06  0.377 1.97  0.423 1.80  0.472 1.72",
        "6 0.65 100 0.129 5.42  0.154 5.31  0.178 5.20  0.224 4.87  0.267 4.75",
    ]);
}
