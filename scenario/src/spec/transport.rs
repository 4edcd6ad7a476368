//! The keys under `transport`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Located;
use crate::units::Interval;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Transport {
    /// A response flows at the links' full rate from its first byte.
    Ideal,
    /// TCP with Linux's defaults: slow start, packet headers and loss.
    Tcp,
}

/// TCP with its options.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TcpOptions {
    /// Default: cubic.
    pub congestion: Option<Congestion>,
    /// How many packets a new connection sends in its first round trip. Default: 10.
    pub initial_window: Option<Located<u32>>,
    /// Whether a connection's window shrinks while it is idle. Default: true.
    pub slow_start_after_idle: Option<bool>,
    /// How long a persistent connection stays open unused. Default: 60s.
    pub idle_timeout: Option<Located<Interval>>,
}

/// How a sender finds its rate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Congestion {
    #[default]
    Cubic,
    Bbr,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Connections {
    #[default]
    PerRequest,
    Persistent,
}
