//! A small process that runs one real program, and clears up after it.
//!
//! A node may get SIGKILL, and then can do nothing more. Its warden sees their connection close, ends every process that
//! the program has started, and deletes its folder.

mod folder;
mod frames;
mod handle;
mod program;

use std::io;
use std::os::fd::AsFd;

use cachetree_proto::internal::warden_notice::Kind;
use cachetree_proto::internal::{Serving, WardenNotice, WardenOrder};
use cachetree_proto::{Convert, NoBootstrap, Recipe};
use tokio::io::AsyncReadExt;
use tokio::net::UnixStream;
use tokio::signal::unix::{SignalKind, signal};

use self::folder::Ports;
use self::frames::{receive, send};
pub(crate) use self::handle::Warden;
use self::program::Program;
use crate::Error;

/// Serves as a warden for the node at the other end of standard input, until that goes.
pub fn run() -> Result<(), Error> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(watch())
}

async fn watch() -> Result<(), Error> {
    let node = std::os::unix::net::UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    node.peer_addr().map_err(|_| NoBootstrap::Absent)?;
    node.set_nonblocking(true)?;
    let (mut from_node, mut to_node) = UnixStream::from_std(node)?.into_split();
    let (mut terminate, mut interrupt, mut hangup) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?, signal(SignalKind::hangup())?);
    let WardenOrder { recipe, listen, parent } = receive(&mut from_node).await?;
    let recipe = Recipe::from_wire(recipe.unwrap_or_default())?;
    let keep = async {
        // However this ends, dropping the program clears up.
        let mut program = Program::start(&recipe, Ports { listen: listen as u16, parent: parent as u16 })?;
        program.wait_until_serving().await?;
        let serving = Serving { pid: program.pid(), folder: program.folder().to_owned() };
        let _ = send(&mut to_node, &WardenNotice { kind: Some(Kind::Serving(serving)) }).await;
        Err::<(), _>(program.death().await)
    };
    let ended = tokio::select! {
        ended = keep => ended,
        _ = from_node.read_u8() => Ok(()),
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
        _ = hangup.recv() => Ok(()),
    };
    if let Err(reason) = ended {
        send(&mut to_node, &WardenNotice { kind: Some(Kind::Ended(reason)) }).await?;
    }
    Ok(())
}
