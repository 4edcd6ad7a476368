//! The results of an experiment, as `--json` prints them and `results.json` keeps them.

mod run;

use serde::{Deserialize, Serialize, Serializer};

pub use self::run::*;

/// The version of the results format that this build writes.
pub const FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub format: u32,
    /// The version and commit of the program that ran it.
    pub build: String,
    /// The scenario file's name, without its folder.
    pub scenario: String,
    pub runs: Vec<Run>,
    /// One for each point, scheme and engine, in the order of `runs`.
    pub summary: Vec<Summary>,
    /// Each pair of schemes, at each point and for each engine that measures.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub comparisons: Vec<Comparison>,
}

/// The replications of one run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub scheme: String,
    pub engine: crate::Engine,
    pub parameters: serde_json::Map<String, serde_json::Value>,
    pub replications: u32,
    /// By dotted path within a run, such as `total_ms.mean` or `tiers.regional.hit_ratio`.
    pub metrics: indexmap::IndexMap<String, Estimate>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub mean: f64,
    /// Student's t interval at 95%. Left out for a single replication.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ci95: Option<(f64, f64)>,
}

/// Two schemes on the same requests.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Comparison {
    pub engine: crate::Engine,
    pub parameters: serde_json::Map<String, serde_json::Value>,
    pub metric: String,
    pub schemes: (String, String),
    /// The first scheme's value less the second's, paired by replication.
    pub difference: Estimate,
    /// The better scheme, or `tie` where the difference lies within the noise.
    pub winner: String,
}

/// A count that was measured is written as an integer, and one that a model expects as it is.
fn whole_if_possible<S: Serializer>(count: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match *count {
        Some(count) if count == (count as u64) as f64 => serializer.serialize_u64(count as u64),
        count => count.serialize(serializer),
    }
}
