use proptest::prelude::*;

use super::*;
use crate::results::Estimate;

fn parse(text: &str) -> Result<Line, Invalid> {
    Line::parse(text, &Metrics::new(known_metrics(["edge", "eu.west", "a<b"], [])))
}

fn refusal(text: &str) -> String {
    let Invalid { message, hint, .. } = parse(text).unwrap_err();
    format!("{message}; {}", hint.unwrap_or_default())
}

#[test]
fn numbers_are_read_in_the_metrics_unit() {
    for (text, number) in [
        ("hit_ratio >= 90%", 0.9),
        ("hit_ratio>=0.9", 0.9),
        ("origin.offload > -10%", -0.1),
        ("total_ms.p99 < 50ms", 50.0),
        ("total_ms.p99 < 1.5 s", 1500.0),
        ("total_ms.p99 < 50", 50.0),
        ("tiers.edge.mean_ttl_s > 2min", 120.0),
        ("origin.bytes <= 2MiB", 2_097_152.0),
        ("errors == 1_000", 1000.0),
    ] {
        assert_eq!(parse(text).unwrap().right, Side::Number(number), "{text}");
    }
}

#[test]
fn a_tier_may_have_dots_and_signs_in_its_name() {
    let metric = |name: &str| Side::Metric { scheme: Some("hybrid-2".into()), name: name.into() };
    for text in [r#"hybrid-2.tiers."eu.west".hit_ratio > 0"#, "Hybrid-2.tiers.eu.west.hit_ratio > 0"] {
        assert_eq!(parse(text).unwrap().left, metric(r#"tiers."eu.west".hit_ratio"#));
    }
    assert_eq!(parse(r#"hybrid-2.served_by."a<b" < 1"#).unwrap().left, metric("served_by.a<b"));
}

#[test]
fn a_bad_line_is_told_what_is_wrong() {
    for (text, words) in [
        ("hierarchical.hit_ration > 1%", "did you mean `hit_ratio`?"),
        ("hierachical.hit_ratio > 1%", "did you mean `hierarchical`?"),
        ("hierarchical.total_ms < 5ms", "choose from: total_ms.mean, total_ms.p50"),
        ("tiers.egde.hit_ratio > 0", "did you mean `tiers.edge.hit_ratio`?"),
        ("hit_ratio >= 90", "more than 100%"),
        ("hit_ratio > 5ms", "unknown unit `ms`"),
        ("errors < 1%", "not a count"),
        ("hit_ratio < total_ms.mean", "different units"),
        ("hit_ratio = 1", "compares two values"),
        ("0 < hit_ratio < 1", "compares two values"),
        ("1 < 2", "names no metric"),
    ] {
        assert!(refusal(text).contains(words), "{text}: {}", refusal(text));
    }
}

#[test]
fn each_sign_means_what_it_says() {
    for (sign, expected) in [
        ("<", [true, false, false]),
        ("<=", [true, true, false]),
        ("==", [false, true, false]),
        ("!=", [true, false, true]),
        (">=", [false, true, true]),
        (">", [false, false, true]),
    ] {
        let line = parse(&format!("hit_ratio {sign} 30%")).unwrap();
        assert_eq!([0.29, 0.1 + 0.2, 0.31].map(|value| line.holds(value, 0.3)), expected, "{sign}");
    }
}

#[test]
fn a_line_is_judged_for_each_scheme_and_engine_that_has_its_metric() {
    let summary = |scheme: &str, engine, errors: Option<f64>| Summary {
        scheme: scheme.to_owned(),
        engine,
        metrics: errors.map(|mean| ("errors".to_owned(), Estimate { mean, ci95: None })).into_iter().collect(),
        ..Summary::default()
    };
    let summaries = [
        summary("hierarchical", Engine::Emulate, Some(2.0)),
        summary("hierarchical", Engine::Simulate, Some(0.0)),
        summary("hierarchical", Engine::Model, None),
        summary("distributed", Engine::Model, None),
    ];
    let lines =
        Expectations(vec![(parse("errors == 0").unwrap(), true), (parse("edge-only.errors < 1").unwrap(), false)]);
    let (parameters, schemes) = (Parameters::new(), [Scheme::Hierarchical, Scheme::Distributed]);
    let judged = lines.judge([(&parameters, &schemes[..])].into_iter(), &summaries);
    assert_eq!(
        judged.iter().map(|it| (it.status, it.engine, it.left)).collect::<Vec<_>>(),
        [
            (Status::Failed, Some(Engine::Emulate), Some(2.0)),
            (Status::Passed, Some(Engine::Simulate), Some(0.0)),
            (Status::Unmeasured, None, None),
            (Status::Skipped, None, None),
        ]
    );
}

proptest! {
    #[test]
    fn any_text_is_read_or_refused(text in prop_oneof![
        ".{0,60}",
        r#"(hybrid-[0-9]{0,12}|edge-only|tiers|eu|west|total_ms|mean|hit_ratio|errors|origin\.bytes|[."<>=!≤ %-]|[0-9]{1,20}|e[0-9]{1,4}|ms|GB|inf|NaN){0,9}"#,
        r"(errors|hit_ratio|total_ms\.p90|origin\.bytes) (<|>=) [-+0-9._e]{1,24}(|%|ms|years|PB)",
    ]) {
        match parse(&text) {
            Ok(line) => {
                prop_assert!(line.metrics().count() > 0);
                for side in [line.left, line.right] {
                    prop_assert!(!matches!(side, Side::Number(number) if !number.is_finite() || number < 0.0));
                }
            }
            Err(error) => prop_assert!(!error.message.is_empty()),
        }
    }
}
