//! The text of a scenario that fits a log.

use cachetree_scenario::quote;
use cachetree_scenario::units::{Interval, Size};

use super::pace::round_up;
use super::survey::{Survey, TTL};

/// Where the log names no locations.
const EDGES: usize = 4;
const MOST_EDGES: usize = 1000;
const LINKS: &str = "uplink: { delay: 30ms }, direct: { delay: 40ms }";
/// As shares of the working set.
const EDGE_CAPACITY: f64 = 0.25;
const SHIELD_CAPACITY: f64 = 1.0;
/// Beyond any of these, one process for each cache and real bodies would be too much for a small machine.
const MOST_PROCESSES: usize = 32;
const MOST_REQUESTS_A_SECOND: f64 = 1000.0;
const MOST_BYTES_A_SECOND: f64 = 10e6;

pub(super) fn scenario(survey: &Survey) -> String {
    [heading(survey), topology(survey), freshness(survey), workload(survey), emulation(survey), PRICES.to_owned()]
        .concat()
}

const PRICES: &str = "\
# For a monthly bill, fill in your own prices, in any one currency:
# prices:
#   origin: { per_gb: 0, per_million_requests: 0 }
#   shield: { per_gb: 0, per_million_requests: 0, per_gb_stored: 0, per_node: 0 }
";

fn heading(survey: &Survey) -> String {
    format!(
        "\
# Is a shield worth it for this log? Lines marked `guess` do not come from the log: put in your own values.
#
#   cachetree run THIS_FILE --engine simulate --out report
#
# It replays {} requests that were logged over {:.1}. Their working set, all distinct bytes, is {:.1}.
",
        survey.requests,
        survey.pace.logged_length,
        Size(survey.working_set)
    )
}

fn topology(survey: &Survey) -> String {
    let capacity = |share: f64| Size(round_up(share * survey.working_set as f64).max(1000.0) as u64);
    let numbered = |count: usize| (0..count).map(|index| format!("edge-{index}")).collect();
    let is_free =
        |name: &String| !["origin", "shield"].contains(&name.as_str()) && !name.ends_with("-peer") && name.len() <= 100;
    let (about, names) = match survey.locations.len() {
        0 => ("guess: the log names no locations, so its clients are dealt out to these edges", numbered(EDGES)),
        ..=MOST_EDGES if survey.locations.iter().all(is_free) => ("The log's locations", survey.locations.clone()),
        count => ("The log's locations are dealt out to these edges", numbered(count.min(MOST_EDGES))),
    };
    let edge = |name: &String| {
        format!("    - {{ name: {}, tier: edge, parent: shield, {LINKS} }} # guess: the delays\n", quote(name))
    };
    let slice =
        |slice| format!("  slice: {slice} # guess: the log's ranges are fetched in parts, not as whole documents\n");
    let slice = survey.slice.map(slice).unwrap_or_default();
    format!(
        "\
topology:
  access: {{ delay: 10ms, tls: true }} # guess: from a client to its edge; all delays are one way
  nodes:
    - name: shield
      uplink: {{ delay: 15ms }} # guess: from the shield to the origin
      cache: {{ capacity: {} }} # guess: the whole working set
    # {about}.
    # `uplink` leads to the shield, and `direct` straight to the origin.
{}cache:
  capacity: {} # guess: each edge holds a quarter of the working set
{slice}schemes: [direct, hierarchical] # without the shield, and with it
connections: persistent # guess
transport: tcp # with slow start and handshakes
",
        capacity(SHIELD_CAPACITY),
        names.iter().map(edge).collect::<String>(),
        capacity(EDGE_CAPACITY)
    )
}

fn freshness(survey: &Survey) -> String {
    let ttl = survey.ttl;
    let scaled = if ttl == TTL { String::new() } else { format!(": {TTL} of the log, at the pace below") };
    format!(
        "freshness:\n  ttl: {ttl} # guess{scaled}. It often decides the answer.\n  revalidate: true # guess: an expired copy is checked, and not downloaded again\n"
    )
}

fn workload(survey: &Survey) -> String {
    let (pace, split_by) = (&survey.pace, if survey.locations.is_empty() { "client" } else { "location" });
    let mut text = format!("workload:\n{}  split_by: {split_by}\n", survey.source);
    if survey.statuses != [200] {
        text += &format!("  statuses: {:?} # those in the log\n", survey.statuses);
    }
    text += &format!(
        "  warmup: {} # guess: the first quarter of the requests fills the caches, and is not counted\n",
        pace.warmup
    );
    let keys = [
        pace.max_gap.map(|gap| ("max_gap", gap.to_string())),
        (pace.speed > 1.0).then(|| ("speed", format!("{}x", pace.speed))),
        pace.cutoff.map(|duration| ("duration", duration.to_string())),
    ];
    if keys.iter().any(Option::is_some) {
        text += "  # At this pace real processes finish in a minute. More requests overlap than did in the log.\n";
        text += &format!(
            "  # To simulate the whole log in its own time, remove the keys below, and set `warmup: {}` and `ttl: {TTL}`.\n",
            Interval::from_secs(pace.logged_warmup.secs() as u64)
        );
    }
    text.extend(keys.into_iter().flatten().map(|(key, value)| format!("  {key}: {value}\n")));
    text
}

fn emulation(survey: &Survey) -> String {
    let seconds = survey.pace.length.secs().max(1.0);
    let is_busy = survey.requests as f64 / seconds > MOST_REQUESTS_A_SECOND || survey.locations.len() > MOST_PROCESSES;
    let is_heavy = survey.bytes as f64 / seconds > MOST_BYTES_A_SECOND;
    let keys = match (is_busy, is_heavy) {
        (true, _) => "processes: 1, payload: sizes",
        (false, true) => "payload: sizes",
        (false, false) => return String::new(),
    };
    format!("emulation: {{ {keys} }} # so that real processes keep up\n")
}
