//! Pools, handshakes and windows. Connections know nothing of caches.
//!
//! A connection runs from a client or a cache to the next cache, or to the origin. All its state is at the end that
//! sends responses, which works out from the path's round trip when acknowledgements would come. So none is ever sent,
//! and the cost of a transfer follows its rounds and chunks, not its packets.

mod congestion;
mod connection;
mod loss;
mod path;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use cachetree_cache::Time;
use cachetree_scenario::Tcp;
use cachetree_scenario::units::Interval;
use rustc_hash::FxHashMap;

pub use self::congestion::slow_start_rounds;
pub(crate) use self::connection::{Connection, Room};
use self::loss::Losses;
pub(crate) use self::path::Hop;
use self::path::Path;
use crate::way::{Asker, Way};

/// The connections that one vertex keeps open between responses.
#[derive(Debug, Default)]
pub(crate) struct Pool {
    /// In the order in which they were given back.
    idle: FxHashMap<Asker, VecDeque<Box<Connection>>>,
    /// How many askers were left by the last [sweep](Self::sweep).
    swept: usize,
}

/// A request has reached the end of its connection.
pub(crate) struct Accepted {
    pub(crate) connection: Box<Connection>,
    pub(crate) is_new: bool,
    /// How much later it counts as arrived: for a handshake that it has not paid yet, and for lost packets.
    pub(crate) wait: Interval,
}

impl Pool {
    /// Takes a request that has come over `way`, whose last hop is `hop`. `seed` decides which packets are lost.
    pub(crate) fn accept(&mut self, way: &Way, hop: Hop, tcp: Tcp, seed: u64, now: Time) -> Accepted {
        let (path, mut losses) = (Path::new(way, hop), Losses::new(seed));
        if self.idle.len() > 2 * self.swept + 1024 {
            self.sweep(tcp, now);
        }
        let reused = if way.is_pooled { self.take_idle(way, tcp, now) } else { None };
        let is_new = reused.is_none();
        let mut wait = if is_new { way.handshake_left() } else { Interval::ZERO };
        if way.loss > 0.0 {
            wait += losses.before_response(way, is_new);
        }
        let mut connection = reused.unwrap_or_else(|| Box::new(Connection::new(tcp)));
        connection.begin_response(way, path, losses);
        Accepted { connection, is_new, wait }
    }

    /// Each socket of real software is an asker of its own, which never comes back once it is closed.
    #[cold]
    fn sweep(&mut self, tcp: Tcp, now: Time) {
        // Twice the timeout leaves room for any request that is still on its way.
        self.idle.retain(|_, idle| idle.iter().any(|connection| now - connection.idle_from() <= tcp.idle_timeout * 2));
        self.swept = self.idle.len();
    }

    /// The connection that was used last among those that were idle when the request left, as nginx chooses.
    fn take_idle(&mut self, way: &Way, tcp: Tcp, now: Time) -> Option<Box<Connection>> {
        let (idle, sent) = (self.idle.get_mut(&way.asker)?, Time(now.0.saturating_sub(way.delay.0)));
        let is_closed = |connection: &Connection| sent - connection.idle_from() > tcp.idle_timeout;
        while idle.pop_front_if(|connection| is_closed(connection)).is_some() {}
        let index = idle.iter().rposition(|connection| connection.idle_from() <= sent && !is_closed(connection))?;
        idle.remove(index)
    }

    /// A response has been sent to its end.
    pub(crate) fn give_back(&mut self, connection: Box<Connection>) {
        if let Some(asker) = connection.kept_for() {
            self.idle.entry(asker).or_default().push_back(connection);
        }
    }
}
