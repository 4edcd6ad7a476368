//! Work that goes on while its owner's thread does something else.

use std::io;
use std::thread::{self, JoinHandle};

use tokio::sync::oneshot;

use crate::Error;

/// A thread with a runtime of its own. Dropping it stops the work and all tasks that it spawned.
#[derive(Debug)]
pub(crate) struct Background {
    stop: Option<oneshot::Sender<()>>,
    thread: Option<JoinHandle<()>>,
    ended: oneshot::Receiver<Result<(), Error>>,
}

impl Background {
    pub(crate) fn start(work: impl Future<Output = Result<(), Error>> + Send + 'static) -> io::Result<Self> {
        let ((stop, stopped), (end, ended)) = (oneshot::channel(), oneshot::channel());
        let thread = thread::Builder::new().name("cachetree".to_owned()).spawn(move || {
            let until_stopped = async {
                tokio::select! {
                    outcome = work => outcome,
                    _ = stopped => Ok(()),
                }
            };
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let _ = end.send(runtime.map_err(Error::from).and_then(|runtime| runtime.block_on(until_stopped)));
        })?;
        Ok(Self { stop: Some(stop), thread: Some(thread), ended })
    }

    /// Not to be called again once it has returned.
    pub(crate) async fn ended(&mut self) -> Result<(), Error> {
        (&mut self.ended).await.unwrap_or(Err(Error::Stopped))
    }

    /// Why the work has ended before it was ready. For a thread without a runtime.
    pub(crate) fn failure(mut self) -> Error {
        self.thread.take().map(JoinHandle::join);
        self.ended.try_recv().ok().and_then(Result::err).unwrap_or(Error::Stopped)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.stop = None;
        self.thread.take().map(JoinHandle::join);
    }
}
