//! The agent on one host.

use std::collections::HashMap;
use std::io::{self, BufRead};

use cachetree_node::os;
use cachetree_proto::internal::Frame;
use cachetree_proto::internal::controller_client::ControllerClient;
use cachetree_proto::{AgentNotice, AgentOrder, Bootstrap};
use tokio::sync::mpsc::unbounded_channel;
use tokio::sync::oneshot;
use tokio_stream::wrappers::UnboundedReceiverStream;

use crate::Error;
use crate::processes::Processes;

/// Serves the controller that the first line of standard input names, until that input or the controller ends.
pub fn serve_as_agent() -> Result<(), Error> {
    let line = io::stdin().lock().lines().next().transpose()?.unwrap_or_default();
    let bootstrap =
        serde_json::from_str(&line).ok().filter(|it: &Bootstrap| it.protocol == cachetree_proto::protocol());
    let bootstrap =
        bootstrap.ok_or_else(|| Error::Slurm("an agent needs a controller of its own version".to_owned()))?;
    os::raise_file_limit();
    let (open, closed) = oneshot::channel::<()>();
    std::thread::spawn(move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        drop(open);
    });
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        tokio::select! {
            served = serve(bootstrap) => served,
            _ = closed => Ok(()),
        }
    })
}

async fn serve(bootstrap: Bootstrap) -> Result<(), Error> {
    let mut client = ControllerClient::new(bootstrap.access.connect(bootstrap.controller).await?);
    let ((notices, outgoing), (exits, mut exited)) = (unbounded_channel(), unbounded_channel());
    let tell = |notice| drop(notices.send(Frame::of(&notice)));
    tell(AgentNotice::Hello { host: bootstrap.process });
    let orders = client.host(UnboundedReceiverStream::new(outgoing)).await;
    let mut orders = orders.map_err(|status| Error::Slurm(status.message().to_owned()))?.into_inner();
    let (mut processes, mut generations) = (Processes::new(None)?, HashMap::new());
    loop {
        tokio::select! {
            frame = orders.message() => match frame.ok().flatten().map(|frame| frame.first()).transpose()? {
                Some(AgentOrder::Ping(sent)) => tell(AgentNotice::Pong { sent, reading: os::monotonic() }),
                Some(AgentOrder::Kill(process)) => {
                    // Forgotten first, so that its exit is not reported as a death.
                    generations.remove(&process);
                    processes.kill(process);
                }
                Some(AgentOrder::Spawn(name, node)) => {
                    let (process, generation, exits) = (node.process, node.generation, exits.clone());
                    generations.insert(process, generation);
                    processes.spawn(name, &node, move |words| drop(exits.send((process, generation, words))))?;
                }
                None => return Ok(()),
            },
            Some((process, generation, last_words)) = exited.recv() => {
                if generations.get(&process) == Some(&generation) {
                    tell(AgentNotice::Exited { process, generation, status: processes.kill(process), last_words });
                }
            }
        }
    }
}
