//! Sleeping through arrivals.
//!
//! A message that arrives is seldom due at once, yet it would wake its process. So a busy process that is about to wake
//! anyway does not watch its sockets until then, and reads all that has come in one go.

use std::sync::atomic::{AtomicI64, Ordering};

use crate::os;

/// A reading of the monotonic clock. It is a static because the runtime's hook can reach nothing else.
static UNTIL: AtomicI64 = AtomicI64::new(0);

/// Has the thread sleep until `reading`, once all its tasks are idle.
pub(crate) fn plan(reading: Option<i64>) {
    UNTIL.store(reading.unwrap_or(0), Ordering::Relaxed);
}

/// For the runtime, before it waits on its sockets.
pub(crate) fn take() {
    let until = UNTIL.swap(0, Ordering::Relaxed);
    if until > 0 {
        std::thread::sleep(os::time_until(until));
    }
}
