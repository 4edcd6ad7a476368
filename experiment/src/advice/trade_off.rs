//! Cost against time.

use crate::results::Summary;

const TIME: &str = "total_ms.p95";
/// A smaller difference is no reason to prefer a design.
const NOTABLE: f64 = 0.01;

/// What a design costs, in money if there are prices and else in the origin's bytes, and its p95.
fn place(summary: &Summary) -> Option<(f64, f64)> {
    let cost = summary.metrics.get("cost.monthly").or(summary.metrics.get("origin.bytes"))?;
    Some((cost.mean, summary.metrics.get(TIME)?.mean))
}

/// The designs that no other beats in both cost and time, from the cheapest to the fastest. The earlier wins a tie.
pub fn worth_considering<T>(designs: impl IntoIterator<Item = T>, summary: impl Fn(&T) -> &Summary) -> Vec<T> {
    let is_as_good = |a: (f64, f64), b: (f64, f64)| a.0 <= b.0 * (1.0 + NOTABLE) && a.1 <= b.1 * (1.0 + NOTABLE);
    let mut front: Vec<((f64, f64), T)> = Vec::new();
    for design in designs {
        let Some(own) = place(summary(&design)) else { continue };
        if !front.iter().any(|&(other, _)| is_as_good(other, own)) {
            front.retain(|&(other, _)| !is_as_good(own, other));
            front.push((own, design));
        }
    }
    front.sort_by(|(a, _), (b, _)| a.0.total_cmp(&b.0));
    front.into_iter().map(|(_, design)| design).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::Estimate;

    #[test]
    fn a_design_that_is_dearer_and_no_faster_is_dropped() {
        let design = |(name, cost, ms): (&str, f64, f64)| {
            let metrics =
                [("cost.monthly", cost), (TIME, ms)].map(|(key, mean)| (key.to_owned(), Estimate { mean, ci95: None }));
            Summary { scheme: name.to_owned(), metrics: metrics.into(), ..Summary::default() }
        };
        let all = [("poor", 9.0, 90.0), ("fast", 8.0, 10.0), ("cheap", 2.0, 50.0), ("alike", 1.999, 50.0)].map(design);
        let names: Vec<_> = worth_considering(all, |it| it).into_iter().map(|it| it.scheme).collect();
        assert_eq!(names, ["cheap", "fast"]);
    }
}
