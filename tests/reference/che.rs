//! Che et al.: miss ratios and characteristic times, with and without `placement: filter`.

use crate::support::{Case, Misses, numbers};

/// The slope, the shift and the root's capacity; then the system's miss ratio and the root's characteristic time,
/// under `lce` and under `filter`.
const ROWS: [&str; 12] = [
    "1   0   800  0.42123 204.31 0.3270 1237",
    "1   0   1200 0.36780 331.88 0.2916 1854",
    "1   0   2400 0.28099 804.78 0.2269 3754",
    "1   300 800  0.50947 184.28 0.3703 999",
    "1   300 1200 0.45775 287.81 0.3305 1414",
    "1   300 2400 0.33197 676.08 0.2464 3012",
    "0.6 0   800  0.87045 109.85 0.7772 821",
    "0.6 0   1200 0.82660 168.85 0.7365 1084",
    "0.6 0   2400 0.72292 363.45 0.6422 1784",
    "0.6 300 800  0.90719 107.49 0.8086 781",
    "0.6 300 1200 0.87106 163.74 0.7696 1011",
    "0.6 300 2400 0.76846 347.26 0.6701 1637",
];

fn meets(rows: &[&str]) {
    let mut misses = Misses::default();
    for row in rows.iter().map(|row| numbers(row)) {
        let case = Case::shipped("papers/che")
            .with("workload.zipf", row[0])
            .with("workload.shift", row[1])
            .with("topology.tiers.root.cache.capacity", format!("{} objects", row[2]));
        let leaves = if row[0] == 1.0 { [0.56944, 150.80, 0.4809, 761.9] } else { [0.95297, 102.60, 0.9030, 781.8] };
        for (placement, column, spread) in [("lce", 0, 0.02), ("filter", 2, 0.03)] {
            let run = case.clone().with("placement", placement).simulate();
            let what = |metric| format!("{:?}, {placement}, {metric}", &row[..3]);
            let (leaf, root) = (&run.tiers["leaf"], &run.tiers["root"]);
            let (miss_ratio, root_time, leaf_time) = (row[3 + column], row[4 + column], leaves[1 + column]);
            misses.near(what("hit ratio"), run.hit_ratio, 1.0 - miss_ratio, 0.005);
            misses.near(what("leaf hit ratio"), leaf.hit_ratio, 1.0 - leaves[column], 0.005);
            misses.near(what("root time"), root.characteristic_time_s, root_time, spread * root_time);
            misses.near(what("leaf time"), leaf.characteristic_time_s, leaf_time, spread * leaf_time);
        }
    }
    misses.assert_none();
}

/// Taking the leaves' misses for Poisson streams would give a miss ratio of 0.430 here.
#[test]
fn shifted_leaves_under_a_root_of_1200() {
    meets(&ROWS[4..5]);
}

#[test]
#[ignore = "long: run in release mode"]
fn every_slope_shift_and_capacity() {
    meets(&ROWS);
}
