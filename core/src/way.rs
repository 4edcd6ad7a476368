//! The way that a request has come since the client or cache that opened its connection.

use cachetree_scenario::Link;
use cachetree_scenario::spec::Connections;
use cachetree_scenario::units::Interval;
use serde::{Deserialize, Serialize};

/// Names the side that opens a connection: a cache in one of its lives, or the clients of a site.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Asker(pub u64);

/// Routers add their hop to it, and the vertex that ends the connection reads it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Way {
    pub asker: Asker,
    /// One way, without jitter.
    pub delay: Interval,
    /// Nanoseconds per byte on its slowest hop.
    pub pace: f32,
    /// The chance that a packet is lost on some hop.
    pub loss: f32,
    /// The round trips that open a connection: one for TCP, and one more for TLS 1.3.
    pub round_trips: u8,
    pub handshake: Handshake,
}

/// Where a request pays for its connection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Handshake {
    /// The connection is new, so the request pays on each hop as it goes.
    #[default]
    OnTheWay,
    /// The far end waits it out, unless it has an idle connection with the asker, and keeps the connection afterwards.
    /// A request that hints steer then needs no destination in advance.
    Pooled,
}

impl Way {
    /// The start of a connection whose first hop is `link`.
    pub(crate) fn new(asker: Asker, link: Link, has_tcp: bool) -> Self {
        let (round_trips, handshake) = match link.connections {
            Connections::PerRequest => (1 + u8::from(link.tls), Handshake::OnTheWay),
            Connections::Persistent if has_tcp => (1 + u8::from(link.tls), Handshake::Pooled),
            Connections::Persistent => (0, Handshake::OnTheWay),
        };
        Self { asker, round_trips, handshake, ..Self::default() }
    }

    /// How often the request crosses each hop before it counts as arrived.
    pub(crate) fn crossings(&self) -> u64 {
        match self.handshake {
            Handshake::OnTheWay => 1 + 2 * u64::from(self.round_trips),
            Handshake::Pooled => 1,
        }
    }

    pub(crate) fn add_hop(&mut self, link: Link, pace: f64) {
        self.delay += link.delay;
        self.pace = self.pace.max(pace as f32);
        self.loss += (1.0 - self.loss) * link.loss.0 as f32;
    }
}
