//! Chances in a Poisson stream of requests.

/// The chance of at least one Poisson arrival where `expected` are due.
pub(crate) fn any_arrival(expected: f64) -> f64 {
    -(-expected).exp_m1()
}

/// The chance of no arrival yet, at a random moment of a stretch in which `expected` are due.
pub(crate) fn none_yet(expected: f64) -> f64 {
    if expected == 0.0 { 1.0 } else { any_arrival(expected) / expected }
}
