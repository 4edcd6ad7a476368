//! The points of a paper's figure.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Figure {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub curves: Vec<Curve>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Axis {
    pub label: &'static str,
    pub logarithmic: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Curve {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

pub(super) const fn linear(label: &'static str) -> Axis {
    Axis { label, logarithmic: false }
}

pub(super) const fn logarithmic(label: &'static str) -> Axis {
    Axis { label, logarithmic: true }
}

pub(super) fn figure(title: impl Into<String>, x: Axis, y: Axis, curves: impl IntoIterator<Item = Curve>) -> Figure {
    Figure { title: title.into(), x, y, curves: curves.into_iter().collect() }
}

pub(super) fn curve<X: Copy + Into<f64>>(
    name: impl Into<String>,
    xs: impl IntoIterator<Item = X>,
    y: impl Fn(X) -> f64,
) -> Curve {
    let points = xs.into_iter().map(|x| (x.into(), y(x))).filter(|(_, y)| y.is_finite());
    Curve { name: name.into(), points: points.collect() }
}

/// From 10^`first` to 10^`last`, with `steps` in each decade.
pub(super) fn decades(first: i32, last: i32, steps: i32) -> impl Iterator<Item = f64> + Clone {
    (first * steps..=last * steps).map(move |step| 10f64.powf(f64::from(step) / f64::from(steps)))
}
