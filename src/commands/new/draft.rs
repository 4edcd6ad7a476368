//! The text of a scenario that fits a log.

use cachetree_experiment::fit::Fit;
use cachetree_scenario::units::Size;

use super::survey::Survey;
use super::{caches, network, rivals, rules, verdict};

/// Beyond any of these, one process for each cache and real bodies would be too much for a small machine.
const MOST_PROCESSES: usize = 32;
const MOST_REQUESTS_A_SECOND: f64 = 1000.0;
const MOST_BYTES_A_SECOND: f64 = 10e6;
const MOST_BYTES_HELD: u64 = 200_000_000;
/// With more requests than these, TCP would add over ten seconds to a simulation.
const MOST_WITH_TCP: u64 = 3_000_000;
/// How long real processes measure each of the two schemes, in seconds.
const WINDOW: f64 = 25.0;

pub(super) fn scenario(survey: &Survey) -> String {
    let fit = survey.fit.as_ref();
    [
        heading(survey),
        network::topology(survey),
        fit.map_or_else(|| caches::guessed(survey), caches::fitted),
        COMPARISON.to_owned(),
        transport(survey.reading.requests).to_owned(),
        workload(survey),
        fit.map(rules::text).unwrap_or_default(),
        fit.map(|fit| rivals::text(survey, fit)).unwrap_or_default(),
        emulation(survey),
        prices(&survey.edges.shield()),
    ]
    .concat()
}

const COMPARISON: &str = "\
schemes: [direct, hierarchical] # without the shield, and with it
connections: persistent # guess
";

fn transport(requests: u64) -> &'static str {
    match requests {
        ..=MOST_WITH_TCP => "transport: tcp # with slow start and handshakes\n",
        _ => {
            "# transport: tcp # Add it for times with slow start and handshakes. A log this long then takes over twice as long.\n"
        }
    }
}

fn prices(shield: &str) -> String {
    format!(
        "\
# For a monthly bill, fill in your own prices:
# currency: USD
# prices:
#   origin: {{ per_gb: 0, per_million_requests: 0 }}
#   {shield}: {{ per_gb: 0, per_million_requests: 0, per_gb_stored: 0, per_node: 0 }}
"
    )
}

const GUESSED: &str = "Lines marked `guess` do not come from the log: put in your own values.";
const MARKS: &str = "\
Each line says how it is known: `logged`, `fitted` to the hits and misses, only `bounded` by them, or a `guess`.
Put in your own values for the last two.";

fn heading(survey: &Survey) -> String {
    let marks = if survey.fit.is_some() { MARKS } else { GUESSED };
    let text = format!(
        "{}\n{marks}\n\n  cachetree run THIS_FILE --engine simulate --out report\n\n\
         It replays {} requests that were logged over {:.1}. Their working set, all distinct bytes, is {}{:.1}.",
        verdict::text(survey),
        survey.reading.requests,
        survey.length,
        if survey.reading.sizes_at_least > 0 && survey.slice.is_none() { "at least " } else { "" },
        Size(survey.working_set)
    );
    let comments = text.lines().map(|line| format!("{}\n", format!("# {line}").trim_end()));
    comments.chain(["title: Is a shield worth it?\n".to_owned()]).collect()
}

fn workload(survey: &Survey) -> String {
    let mut text = format!("workload:\n{}", survey.source);
    if let [plan] = &survey.read_as[..]
        && !plan.size_means.is_empty()
    {
        text += &format!("  # Its size is {}.\n  # Its time is {}.\n", plan.size_means, plan.time_means);
    }
    if let Some(size) = survey.header_size {
        text += &format!("  header_size: {size} # guess: the part of each size that is no body\n");
    }
    text += &format!("  split_by: {} # {}\n", survey.edges.split_by, survey.edges.basis);
    if survey.statuses != [200] {
        text += &format!("  statuses: {:?} # logged\n", survey.statuses);
    }
    let warmup = survey.warmup;
    text += &format!(
        "  warmup: {warmup} # guess: the first quarter of the requests fills the caches, and is not counted\n"
    );
    if let Some(Fit { warm_share: Some(share), .. }) = survey.fit {
        let share = 100.0 * share;
        text += &format!(
            "  preload: true # fitted: the caches seem warm, since {share:.1}% of the requests hit a URL that is new in the log\n"
        );
    }
    text
}

fn emulation(survey: &Survey) -> String {
    let seconds = survey.length.secs().max(1.0);
    let is_busy =
        survey.reading.requests as f64 / seconds > MOST_REQUESTS_A_SECOND || survey.edges.names.len() > MOST_PROCESSES;
    // Silences are skipped, so one window may hold much of a sparse log.
    let densest = survey.bytes as f64 / survey.reading.requests as f64 * MOST_REQUESTS_A_SECOND;
    let is_heavy = densest.min(survey.bytes as f64 / seconds.min(WINDOW)) > MOST_BYTES_A_SECOND
        || survey.working_set > MOST_BYTES_HELD;
    let lighter = match (is_busy, is_heavy) {
        (true, _) => ", processes: 1, payload: sizes",
        (false, true) => ", payload: sizes",
        (false, false) => "",
    };
    let (why, from) = match survey.window_from {
        Some(from) => {
            ("# They start early, since all of the warm-up would take them long.\n", format!(", window_from: {from}"))
        }
        None => ("", String::new()),
    };
    format!(
        "# The simulator replays all of the log. Real processes measure this long, with the caches warm.\n\
         {why}emulation: {{ window: {WINDOW}s{from}{lighter} }}\n"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_log_goes_without_tcp() {
        assert!(transport(200_000).starts_with("transport: tcp") && transport(5_000_000).starts_with('#'));
    }
}
