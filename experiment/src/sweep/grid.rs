//! The combinations of a sweep's values.

use cachetree_scenario::{Axis, Document, Invalid, Scenario};

use crate::results::{Parameters, plain};

/// Points are numbered with the last key changing fastest. Without a sweep there is one.
pub struct Grid {
    document: Document,
    axes: Vec<(Axis, Vec<serde_json::Value>)>,
}

impl Grid {
    pub fn new(document: &Document) -> Result<Self, Invalid> {
        let mut axes = Vec::new();
        for axis in document.sweep()? {
            let (values, mut seen) = (axis.values(), std::collections::HashSet::new());
            if let Some(again) = values.iter().map(plain).find(|value| !seen.insert(value.clone())) {
                return Err(Invalid::new(format!("the sweep lists `{again}` twice for `{}`", axis.key))
                    .hint("`replications` repeats a run"));
            }
            axes.push((axis, values));
        }
        Ok(Self { document: document.clone(), axes })
    }

    pub fn points(&self) -> usize {
        self.axes.iter().map(|(_, values)| values.len()).product()
    }

    /// Which value each key has at `point`.
    fn choices(&self, point: usize) -> impl Iterator<Item = (&Axis, usize, &serde_json::Value)> {
        let mut stride = self.points();
        self.axes.iter().map(move |(axis, values)| {
            stride /= values.len();
            let choice = point / stride % values.len();
            (axis, choice, &values[choice])
        })
    }

    pub fn parameters(&self, point: usize) -> Parameters {
        self.choices(point).map(|(axis, _, value)| (axis.key.clone(), value.clone())).collect()
    }

    /// Replications take successive seeds, from which a random tree is drawn anew.
    pub fn scenario(&self, point: usize, replication: u32) -> Result<Scenario, Invalid> {
        let mut document = self.document.clone();
        self.choices(point).try_for_each(|(axis, choice, _)| document.choose(axis, choice))?;
        document.scenario_with_seed(|seed| seed.wrapping_add(replication.into()))
    }

    /// Adds the point to the message of an error that arose there.
    pub fn blame(&self, point: usize, mut invalid: Invalid) -> Invalid {
        if !self.axes.is_empty() {
            invalid.message += &format!(" (at {})", crate::results::describe(&self.parameters(point)));
        }
        invalid
    }
}
