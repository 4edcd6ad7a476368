//! Compares with reference values as they are written.

/// Within 0.1% of `reference`, or the same when rounded to its digits.
#[track_caller]
pub(crate) fn meets(value: f64, reference: &str) {
    let expected: f64 = reference.parse().expect("a reference is a number");
    let decimals = reference.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let tolerance = (expected.abs() * 1e-3).max(0.5 * 10f64.powi(-(decimals as i32)));
    assert!((value - expected).abs() <= tolerance, "{value} does not meet {reference}");
}

/// `references` are separated by spaces.
#[track_caller]
pub(crate) fn meets_all(values: impl IntoIterator<Item = f64>, references: &str) {
    let values = Vec::from_iter(values);
    assert_eq!(values.len(), references.split_whitespace().count(), "{values:?}");
    for (&value, reference) in values.iter().zip(references.split_whitespace()) {
        meets(value, reference);
    }
}
