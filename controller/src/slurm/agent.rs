//! The agent on one host.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use cachetree_node::{causes, os};
use cachetree_proto::Bootstrap;
use cachetree_proto::internal::agent_notice::Kind as Notice;
use cachetree_proto::internal::agent_order::Kind as Order;
use cachetree_proto::internal::agents_client::AgentsClient;
use cachetree_proto::internal::simulated::Outcome;
use cachetree_proto::internal::{AgentHello, AgentNotice, Exited, Pong, Simulate, Simulated, Spawn};
use tokio::sync::mpsc::unbounded_channel;
use tokio::sync::oneshot;
use tokio_stream::wrappers::UnboundedReceiverStream;

use crate::Error;
use crate::processes::Processes;

/// Gives a run in JSON, or why there is none.
type Simulator = Arc<dyn Fn(&Simulate) -> Result<String, String> + Send + Sync>;

/// Serves the controller that standard input names, until that input or the controller ends.
///
/// Simulations that are still running then end with the process.
pub fn serve_as_agent(
    build: &str,
    simulator: impl Fn(&Simulate) -> Result<String, String> + Send + Sync + 'static,
) -> Result<(), Error> {
    let bootstrap = Bootstrap::read(io::stdin())
        .map_err(|_| Error::Slurm("an agent needs a controller of its own version".to_owned()))?;
    os::raise_file_limit();
    os::exit_on_panic();
    let (open, closed) = oneshot::channel::<()>();
    std::thread::spawn(move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        drop(open);
    });
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        tokio::select! {
            biased;
            _ = closed => Ok(()),
            served = serve(bootstrap, build, Arc::new(simulator)) => served,
        }
    })
}

async fn serve(bootstrap: Bootstrap, build: &str, simulator: Simulator) -> Result<(), Error> {
    let Bootstrap { controller, access, process: host, .. } = bootstrap;
    let transport = access.connect(controller).await.map_err(|error| {
        Error::Slurm(format!("cannot reach {controller}: {}; `--interface` picks another network", causes(&error)))
    })?;
    let ((notices, outgoing), (exits, mut exited)) = (unbounded_channel(), unbounded_channel());
    let tell = move |kind| drop(notices.send(AgentNotice { kind: Some(kind) }));
    tell(Notice::Hello(AgentHello { host, build: build.to_owned(), available_memory: os::available_memory() }));
    let mut client = AgentsClient::new(transport).max_decoding_message_size(usize::MAX);
    let orders = client.enlist(UnboundedReceiverStream::new(outgoing)).await;
    let mut orders = orders.map_err(|status| Error::Slurm(status.message().to_owned()))?.into_inner();
    // A process is taken out of `generations` before it is killed, so that its exit is not reported as a death.
    let (mut processes, mut generations) = (Processes::new(None)?, HashMap::new());
    // Each cluster counts its generations from 0, so the turn of this loop is what tells two spawns apart.
    for turn in 0u64.. {
        let order = tokio::select! {
            order = orders.message() => order.ok().flatten().and_then(|order| order.kind),
            Some((process, spawned, last_words)) = exited.recv() => {
                if let Some(&(latest, generation)) = generations.get(&process) && latest == spawned {
                    tell(Notice::Exited(Exited { process, generation, status: processes.kill(process), last_words }));
                }
                continue;
            }
        };
        match order {
            Some(Order::Ping(sent)) => tell(Notice::Pong(Pong { sent, reading: os::monotonic() })),
            Some(Order::Kill(process)) => {
                generations.remove(&process);
                processes.kill(process);
            }
            Some(Order::KillAll(_)) => {
                generations.clear();
                processes.kill_all();
            }
            Some(Order::Spawn(Spawn { name, process, generation, bootstrap })) => {
                let exits = exits.clone();
                generations.insert(process, (turn, generation));
                let input = bootstrap.unwrap_or_default().to_input();
                // An agent is not told which nodes have real software.
                processes.spawn(name, process, true)?;
                processes.brief(process, &input, move |words| drop(exits.send((process, turn, words))))?;
            }
            Some(Order::Simulate(simulation)) => {
                let (simulator, tell) = (Arc::clone(&simulator), tell.clone());
                std::thread::Builder::new().spawn(move || {
                    let outcome = simulator(&simulation).map_or_else(Outcome::Error, Outcome::Run);
                    tell(Notice::Simulated(Simulated { id: simulation.id, outcome: Some(outcome) }));
                })?;
            }
            None => break,
        }
    }
    Err(Error::Slurm("the connection to the controller was lost".to_owned()))
}
