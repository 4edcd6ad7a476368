//! The corrected model of Hou et al. against values from a separate implementation.

use cachetree_model::hou::{Chain, Level, Pattern};

#[track_caller]
fn meets(values: impl IntoIterator<Item = f64>, references: &str) {
    let values = Vec::from_iter(values);
    let references: Vec<f64> = references.split(' ').map(|it| it.parse().expect("a number")).collect();
    assert_eq!(values.len(), references.len());
    assert!(values.iter().zip(&references).all(|(value, it)| (value - it).abs() < 1e-4), "{values:?}");
}

fn columns(level: &Level) -> [f64; 4] {
    [level.mean_ttl, level.cache_miss_ratio, level.user_miss_ratio, level.user_response]
}

#[test]
fn every_level_of_the_three_patterns() {
    let heavy_leaf = [
        "1.0000 0.9997 0.9990 0.9978 0.9960 0.9932 0.9888 0.9811 0.9656 0.9182",
        "0.4955 0.3293 0.2466 0.1971 0.1642 0.1407 0.1230 0.1093 0.0984 0.0982",
        "0.0179 0.0182 0.0189 0.0200 0.0218 0.0246 0.0289 0.0364 0.0517 0.0982",
        "0.0179 0.0360 0.0549 0.0750 0.0968 0.1214 0.1502 0.1866 0.2383 0.3365",
    ];
    let uniform = [
        "1.0000 0.9980 0.9955 0.9922 0.9879 0.9818 0.9727 0.9576 0.9273 0.8401",
        "0.1515 0.1515 0.1515 0.1515 0.1515 0.1515 0.1515 0.1515 0.1516 0.1779",
        "0.0179 0.0198 0.0223 0.0255 0.0298 0.0357 0.0446 0.0595 0.0893 0.1779",
        "0.0179 0.0377 0.0600 0.0855 0.1153 0.1510 0.1956 0.2552 0.3445 0.5224",
    ];
    let heavy_root = [
        "1.0000 0.9960 0.9904 0.9825 0.9706 0.9515 0.9182 0.8538 0.7351 0.5939",
        "0.0894 0.0984 0.1093 0.1230 0.1407 0.1642 0.1972 0.2490 0.3562 0.6274",
        "0.0179 0.0218 0.0273 0.0351 0.0468 0.0655 0.0982 0.1633 0.3120 0.6274",
        "0.0179 0.0397 0.0670 0.1020 0.1488 0.2143 0.3125 0.4758 0.7878 1.4152",
    ];
    for (pattern, rows) in
        [(Pattern::HeavyLeaf, heavy_leaf), (Pattern::Uniform, uniform), (Pattern::HeavyRoot, heavy_root)]
    {
        let levels = Chain::paper(pattern).levels();
        for (column, reference) in rows.into_iter().enumerate() {
            meets(levels.iter().map(|level| columns(level)[column]), reference);
        }
        meets([levels[0].miss_rate], "0.9821");
    }
}

#[test]
fn a_freshness_threshold_at_every_level() {
    for (min_remaining, reference) in [
        (0.1, "0.6282 0.6544 0.6544 1.5216"),
        (0.3, "0.7015 0.7135 0.7135 1.7958"),
        (0.7, "0.8670 0.8569 0.8569 2.9338"),
        (1.0, "1 1 1 10"),
    ] {
        meets(columns(&Chain { min_remaining, ..Chain::paper(Pattern::HeavyRoot) }.levels()[9]), reference);
    }
}

#[test]
fn the_printed_formulas_are_wrong_by_known_amounts() {
    let printed = Chain::paper(Pattern::HeavyRoot).levels_as_printed();
    let (root, leaf) = (printed[0], printed[9]);
    let figures = format!("{:.3} {:.2} {:.3}", root.miss_rate, leaf.cache_miss_ratio, leaf.user_response);
    assert_eq!(figures, "0.018 1.68 1.141");

    let errors = |column: usize| {
        let chains = [Pattern::HeavyLeaf, Pattern::Uniform, Pattern::HeavyRoot].map(Chain::paper);
        let pairs = chains.iter().flat_map(|chain| chain.levels_as_printed().into_iter().zip(chain.levels()));
        let percents =
            pairs.map(|(printed, exact)| (columns(&printed)[column] / columns(&exact)[column] - 1.0) * 100.0);
        percents.map(|percent| percent.round() as i32).collect::<Vec<_>>().into_iter()
    };
    assert_eq!([errors(1).min(), errors(1).max(), errors(2).min(), errors(3).min()], [10, 168, -49, -49].map(Some));
}
