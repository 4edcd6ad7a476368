//! The scenario's text.

use super::map::Notes;
use super::names::Names;
use super::routes::{Branch, Routes};
use crate::quote;

const LINE_WIDTH: usize = 116;

/// What a map cannot tell.
const REST: &str = "
# The map says nothing of caches or requests: replace these with your own.
cache: { capacity: unlimited }
schemes: [hierarchical]
workload: { documents: 2000, zipf: 0.8, size: 10kB, total_rate: 200/s, duration: 10s }
";

pub(super) fn scenario(file_name: &str, routes: &Routes, names: &Names, mut notes: Notes) -> String {
    let (origin, branches) = (names.of(routes.origin), &routes.branches);
    let unlimited: Vec<_> = branches.iter().filter(|branch| branch.uplink.bandwidth.is_none()).collect();
    if unlimited.len() == branches.len() {
        notes.add("The map gives no speed for any of the tree's links, so all are unlimited.");
    } else {
        notes.list(
            "Links without a speed are unlimited",
            unlimited.iter().map(|it| names.between([it.node, it.parent])),
        );
    }
    notes.add(format!(
        "The origin server stands at {origin}, one hop without delay behind its router. Remove `cache: none` there for \
         a shield."
    ));
    notes
        .add("Every other node has a cache. Clients are at the leaves, the tier `edge`; a `rate` adds them elsewhere.");

    let caches = branches.len();
    let title = format!("Imported from {file_name}: the paths of least delay to {origin} from {caches} other nodes.");
    let mut yaml = comment("", &title) + "#\n";
    yaml.extend(notes.0.iter().map(|note| comment("- ", note)));
    yaml += "\nversion: 1\ntopology:\n  nodes:\n";
    yaml += &format!("    - {{ name: {}, tier: core, cache: none }}\n", scalar(origin));
    yaml.extend(branches.iter().map(|branch| node(branch, names)));
    yaml + REST
}

fn node(branch: &Branch, names: &Names) -> String {
    let (name, parent) = (scalar(names.of(branch.node)), scalar(names.of(branch.parent)));
    let tier = if branch.is_leaf { "edge" } else { "core" };
    let delay = branch.uplink.delay.value.millis();
    let bandwidth = branch.uplink.bandwidth.map(|it| format!(", bandwidth: {it}")).unwrap_or_default();
    let remark = if branch.uplink.delay.is_assumed { "  # delay assumed" } else { "" };
    format!(
        "    - {{ name: {name}, tier: {tier}, parent: {parent}, uplink: {{ delay: {delay}ms{bandwidth} }} }}{remark}\n"
    )
}

/// Also quotes what other YAML readers would take for a number or a truth value, as they do Norway's `NO`.
fn scalar(name: &str) -> String {
    let is_truth = ["y", "n", "yes", "no", "on", "off", "true", "false"].contains(&name.to_lowercase().as_str());
    if is_truth || name.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return serde_json::Value::from(name).to_string();
    }
    quote(name)
}

/// `text` as comment lines, the first of which opens with `bullet`.
fn comment(bullet: &str, text: &str) -> String {
    let mut lines = vec![bullet.to_owned()];
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() <= bullet.len() || line.len() + word.len() <= LINE_WIDTH => {
                *line += &format!("{word} ");
            }
            _ => lines.push(format!("{:1$}{word} ", "", bullet.len())),
        }
    }
    lines.iter().map(|line| format!("# {}\n", line.trim_end())).collect()
}
