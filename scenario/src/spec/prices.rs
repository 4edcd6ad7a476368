//! The keys under `prices`.

use schemars::JsonSchema;
use serde::Deserialize;

/// The prices of the origin, or of one tier. What has none is free.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Price {
    /// For each GB of bodies that it sends towards clients.
    pub per_gb: f64,
    /// For each million requests that arrive.
    pub per_million_requests: f64,
    /// For each GB of a tier's capacity, by the month.
    pub per_gb_stored: f64,
    /// For each cache of a tier, by the month.
    pub per_node: f64,
}
