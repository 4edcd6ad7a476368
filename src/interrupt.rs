//! Ctrl-C and termination, turned into a flag that runs look at.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use crate::failure::Failure;

/// Makes a write beyond `ulimit -f` fail like one to a full disk, where it would end the process.
pub(crate) fn survive_file_size_limit() {
    // If this fails, the signal keeps its usual effect.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
}

pub(crate) struct Interrupt {
    is_raised: Arc<AtomicBool>,
    /// While nothing needs tidying up, a signal ends the process at once.
    is_fatal: Arc<AtomicBool>,
}

impl Interrupt {
    /// From here on a signal ends the process with code 130, until [`Self::defer`].
    pub(crate) fn watch() -> Result<Self, Failure> {
        let this = Self { is_raised: Arc::default(), is_fatal: Arc::new(true.into()) };
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_shutdown(signal, 130, Arc::clone(&this.is_fatal))
                .and_then(|_| {
                    signal_hook::flag::register_conditional_shutdown(signal, 130, Arc::clone(&this.is_raised))
                })
                .and_then(|_| signal_hook::flag::register(signal, Arc::clone(&this.is_raised)))
                .map_err(|error| Failure::incomplete(format!("cannot watch for signals: {error}")))?;
        }
        Ok(this)
    }

    /// While `work` runs, the first signal only raises the flag.
    pub(crate) fn defer<T>(&self, work: impl FnOnce() -> T) -> T {
        self.is_fatal.store(false, Ordering::SeqCst);
        let result = work();
        self.is_fatal.store(true, Ordering::SeqCst);
        result
    }

    pub(crate) fn is_raised(&self) -> bool {
        self.is_raised.load(Ordering::Relaxed)
    }
}
