//! Numbers rounded for reading.

use cachetree_experiment::results::{Estimate, Unit};
use cachetree_scenario::units::Size;

/// `value` with its unit, to about three digits.
pub fn figure(value: f64, unit: Unit) -> String {
    let (scale, digits, suffix) = notation(value, unit);
    format!("{}{suffix}", grouped(value * scale, digits))
}

/// Such as `38.9 ±0.4 ms`.
pub(crate) fn with_margin(Estimate { mean, ci95 }: Estimate, unit: Unit) -> String {
    let (scale, digits, suffix) = notation(mean, unit);
    match ci95.filter(|(low, high)| high > low) {
        Some((_, high)) => {
            format!("{} ±{}{suffix}", grouped(mean * scale, digits), grouped((high - mean) * scale, digits))
        }
        None => figure(mean, unit),
    }
}

/// Both values, with as many digits as it takes to tell them apart.
pub(crate) fn told_apart(left: f64, right: f64, unit: Unit) -> (String, String) {
    let precise = |value: f64, extra: usize| {
        let (scale, digits, suffix) = notation(value, unit);
        format!("{}{suffix}", grouped(value * scale, digits + extra))
    };
    let extra = (0..12).find(|&extra| precise(left, extra) != precise(right, extra)).unwrap_or(0);
    (precise(left, extra), precise(right, extra))
}

/// How `value` differs from `base`: in points for a share, and otherwise in per cent.
pub(super) fn change(base: f64, value: f64, unit: Unit) -> String {
    match unit {
        Unit::Share => format!("{:+.1} pt", 100.0 * (value - base)),
        _ if base == 0.0 => String::new(),
        _ => format!("{:+.1}%", 100.0 * (value / base - 1.0)),
    }
}

pub(super) fn size(bytes: u64) -> String {
    format!("{:.1}", Size(bytes))
}

/// The factor, the number of decimals and the suffix with which `value` is written.
fn notation(value: f64, unit: Unit) -> (f64, usize, &'static str) {
    let decimals = |value: f64| [10.0, 1000.0].iter().filter(|&&limit| value.abs() < limit).count();
    match unit {
        Unit::Share => (100.0, 1, "%"),
        Unit::Count if value.fract() == 0.0 || value >= 100.0 => (1.0, 0, ""),
        Unit::Count => (1.0, decimals(value), ""),
        Unit::Milliseconds => (1.0, decimals(value), " ms"),
        Unit::Seconds => (1.0, decimals(value), " s"),
        Unit::Bytes => {
            let larger = [(1e15, " PB"), (1e12, " TB"), (1e9, " GB"), (1e6, " MB"), (1e3, " kB")];
            let fitting = larger.into_iter().find(|(factor, _)| value.abs() >= *factor);
            fitting.map_or((1.0, 0, " B"), |(factor, suffix)| (1.0 / factor, decimals(value / factor), suffix))
        }
    }
}

/// With commas between thousands.
fn grouped(value: f64, decimals: usize) -> String {
    let mut text = format!("{value:.decimals$}");
    let mut end = text.find('.').unwrap_or(text.len());
    while end > 3 + usize::from(value.is_sign_negative()) {
        end -= 3;
        text.insert(end, ',');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_carry_their_unit() {
        assert_eq!(figure(1_234_567.0, Unit::Count), "1,234,567");
        assert_eq!(figure(0.923, Unit::Share), "92.3%");
        assert_eq!(figure(0.084, Unit::Milliseconds), "0.08 ms");
        assert_eq!(figure(19_640_000.0, Unit::Bytes), "19.6 MB");
        assert_eq!(with_margin(Estimate { mean: 38.9, ci95: Some((38.5, 39.3)) }, Unit::Milliseconds), "38.9 ±0.4 ms");
    }

    #[test]
    fn a_near_miss_shows_its_digits() {
        assert_eq!(told_apart(0.89996, 0.9, Unit::Share), ("89.996%".to_owned(), "90.000%".to_owned()));
    }
}
