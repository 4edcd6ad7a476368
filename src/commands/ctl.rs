//! `cachetree ctl`.

use cachetree_controller::live::{self, Action, Command, NodeStatus, Refusal, Status};
use cachetree_scenario::units::{Bandwidth, Interval, Size};
use cachetree_scenario::{Invalid, printable};
use comfy_table::{Table, presets};

use crate::failure::Failure;
use crate::terminal;

/// Inspect or break a live cluster
#[derive(clap::Args)]
#[command(after_help = "\
The cluster is the one that CACHETREE_CLUSTER names, as `cachetree up` prints or sets it. \
Each command returns once it has taken effect.

Examples:
  cachetree ctl kill regional-0
  cachetree ctl link edge-1 --delay 80ms --bandwidth 2Mbit/s
  cachetree ctl purge /index.html")]
pub(crate) struct Ctl {
    #[command(subcommand)]
    order: Order,
}

#[derive(clap::Subcommand)]
enum Order {
    /// Show each node's address, state and counts
    Status {
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Kill a node's cache; its site goes on as a router
    Kill { node: String },
    /// Give a killed node an empty cache
    Restart { node: String },
    /// Stop a node from handling anything
    Pause { node: String },
    /// Let a paused node go on
    Resume { node: String },
    /// Cut a node's uplink
    Cut { node: String },
    /// Heal a node's uplink
    Heal { node: String },
    /// Change a node's uplink
    #[command(group(clap::ArgGroup::new("change").required(true).multiple(true)))]
    Link {
        node: String,
        /// One way, per hop, such as 40ms
        #[arg(long, group = "change", value_parser = unit::<Interval>)]
        delay: Option<Interval>,
        /// Such as 10Mbit/s, or unlimited
        #[arg(long, group = "change", value_parser = unit::<Bandwidth>)]
        bandwidth: Option<Bandwidth>,
        /// The most that a transfer's delay exceeds the hop's
        #[arg(long, group = "change", value_parser = unit::<Interval>)]
        jitter: Option<Interval>,
    },
    /// Remove a document from every cache
    Purge {
        /// A URL at any leaf, a path, or `all`; there are no wildcards
        url: String,
    },
    /// Stop the cluster
    Down,
}

fn unit<T: std::str::FromStr<Err = Invalid>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|invalid: Invalid| invalid.message_and_hint())
}

impl Ctl {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let locator = std::env::var("CACHETREE_CLUSTER").map_err(|_| {
            Invalid::new("CACHETREE_CLUSTER is not set").hint("paste the `export` line that `cachetree up` printed")
        })?;
        let is_json = matches!(self.order, Order::Status { json: true });
        let command = match self.order {
            Order::Status { .. } => Command::Status,
            Order::Kill { node } => Command::Act(node, Action::Kill),
            Order::Restart { node } => Command::Act(node, Action::Restart),
            Order::Pause { node } => Command::Act(node, Action::Pause),
            Order::Resume { node } => Command::Act(node, Action::Resume),
            Order::Cut { node } => Command::Act(node, Action::Cut),
            Order::Heal { node } => Command::Act(node, Action::Heal),
            Order::Link { node, delay, bandwidth, jitter } => {
                Command::Act(node, Action::Reshape { delay, bandwidth, jitter })
            }
            Order::Purge { url } => {
                if url.contains('*') {
                    terminal::note("note: `*` is taken as part of the path; `ctl purge all` removes everything");
                }
                Command::Purge(Some(url).filter(|url| url != "all"))
            }
            Order::Down => Command::Down,
        };
        match block_on(async { Ok(live::call(&locator, command).await) })? {
            Ok(None) => Ok(()),
            Ok(Some(status)) if is_json => {
                terminal::print(serde_json::to_string_pretty(&status).map_err(Failure::incomplete)? + "\n")
            }
            Ok(Some(status)) => terminal::print(counts(&status)),
            Err(Refusal::Invalid(message)) => Err(Invalid::new(message).into()),
            Err(Refusal::Failed(message)) => Err(Failure::Incomplete(message)),
        }
    }
}

pub(super) fn block_on<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Failure::incomplete)?.block_on(work)
}

fn table(status: &Status, headings: &[&str], cells: impl Fn(&NodeStatus) -> Vec<String>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(["node"].iter().chain(headings));
    table.add_rows(status.nodes.iter().map(|node| [vec![printable(&node.name)], cells(node)].concat()));
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    table.trim_fmt()
}

pub(super) fn endpoints(status: &Status) -> String {
    let nodes = table(status, &["HTTP", "gRPC"], |node| vec![node.url.clone().unwrap_or_default(), node.grpc.clone()]);
    format!("{nodes}\n{}", footer(status, &origin(status)))
}

fn counts(status: &Status) -> String {
    let nodes =
        table(status, &["state", "pid", "requests", "hits", "peer hits", "client errors", "stored", "HTTP"], |node| {
            let faults =
                [(node.is_killed, "killed, now a router"), (node.is_paused, "paused"), (node.is_cut, "cut off")];
            let faults: Vec<_> = faults.into_iter().filter_map(|(holds, word)| holds.then_some(word)).collect();
            let sound = if node.has_cache { "up" } else { "router" };
            vec![
                if faults.is_empty() { sound.to_owned() } else { faults.join(", ") },
                node.pid.to_string(),
                node.requests.to_string(),
                node.hits.to_string(),
                node.peer_hits.to_string(),
                node.client_errors.to_string(),
                format!("{:.1}", Size(node.stored_bytes)),
                node.url.clone().unwrap_or_default(),
            ]
        });
    let origin =
        format!("{} (requests: {}, sent: {:.1})", origin(status), status.origin_requests, Size(status.origin_bytes));
    format!("{nodes}\n{}", footer(status, &origin))
}

fn origin(status: &Status) -> String {
    status.origin_url.as_deref().map_or("built in".to_owned(), printable)
}

fn footer(Status { scheme, metrics_url, .. }: &Status, origin: &str) -> String {
    format!("\nscheme   {scheme}\norigin   {origin}\nmetrics  {metrics_url}\n")
}
