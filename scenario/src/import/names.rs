//! Gives each node a name that a scenario accepts, and finds the node that the user means.

use std::collections::{HashMap, HashSet};

use super::map::{Node, Notes};
use super::words::one_line;
use crate::{Invalid, suggest};

const LISTED: usize = 200;

/// By node.
pub(super) struct Names(Vec<String>);

/// What the map calls the node.
fn label(node: &Node) -> String {
    let texts = [node.label.as_deref().unwrap_or_default(), &node.id, "node"];
    texts.map(one_line).into_iter().find(|text| !text.is_empty()).unwrap_or_default()
}

/// Rocketfuel writes a space as `+`.
fn loosely(name: &str) -> String {
    one_line(&name.replace('+', " ")).to_lowercase()
}

impl Names {
    /// Labels that are shared or reserved get a number.
    pub(super) fn assign(nodes: &[Node], notes: &mut Notes) -> Self {
        let labels: Vec<String> = nodes.iter().map(label).collect();
        let mut taken = HashSet::new();
        let shared: HashSet<&String> = labels.iter().filter(|&label| !taken.insert(label.clone())).collect();
        let mut last_numbers = HashMap::new();
        let mut renamed = Vec::new();
        let name = |(label, node): (&String, &Node)| {
            if !(shared.contains(label) || label == "origin" || label.ends_with("-peer")) {
                return label.clone();
            }
            let number = last_numbers.entry(label.clone()).or_insert(0);
            loop {
                *number += 1;
                let name = format!("{label}-{number}");
                if taken.insert(name.clone()) {
                    renamed.push(format!("{name} is node {}", one_line(&node.id)));
                    return name;
                }
            }
        };
        let names: Vec<String> = labels.iter().zip(nodes).map(name).collect();
        let is_altered = |node: &Node| {
            let given = node.label.as_ref().unwrap_or(&node.id);
            *given != one_line(given)
        };
        let altered = names.iter().zip(nodes).filter(|(_, node)| is_altered(node));
        notes.list("Labels that are shortened or cleaned", altered.map(|(name, _)| name));
        notes.list("Nodes that are numbered, as their label is shared or reserved", renamed);
        Self(names)
    }

    pub(super) fn of(&self, node: usize) -> &str {
        &self.0[node]
    }

    pub(super) fn between(&self, [one, other]: [usize; 2]) -> String {
        format!("{} to {}", self.of(one), self.of(other))
    }

    pub(super) fn count(&self) -> usize {
        self.0.len()
    }

    /// By its name in the scenario, else its id, else its label in any letter case.
    pub(super) fn find_origin(&self, nodes: &[Node], wanted: Option<&str>) -> Result<usize, Invalid> {
        let Some(wanted) = wanted else {
            return Err(Invalid::new("`--origin NODE` must say where on the map the origin server stands")
                .hint(self.choices((0..self.count()).collect())));
        };
        let exact = self.0.iter().position(|name| name == wanted);
        if let Some(node) = exact.or_else(|| nodes.iter().position(|node| node.id == wanted)) {
            return Ok(node);
        }
        let (loose, wanted) = (loosely(wanted), one_line(wanted));
        let labels: Vec<String> = nodes.iter().map(|node| loosely(&label(node))).collect();
        let matching = |test: fn(&str, &str) -> bool| -> Vec<usize> {
            (0..self.count()).filter(|&node| test(&labels[node], &loose)).collect()
        };
        let unknown = Invalid::new(format!("the map has no node `{wanted}`"));
        match (matching(|label, loose| label == loose), matching(|label, loose| label.contains(loose))) {
            (same, _) if same.len() == 1 => Ok(same[0]),
            (same, _) if !same.is_empty() => {
                Err(Invalid::new(format!("{} nodes are called `{wanted}`", same.len())).hint(self.choices(same)))
            }
            (_, similar) if !similar.is_empty() => Err(unknown.hint(self.choices(similar))),
            _ => Err(unknown.hint(suggest(&wanted, self.0.iter().map(String::as_str)))),
        }
    }

    fn choices(&self, nodes: Vec<usize>) -> String {
        let mut names: Vec<&str> = nodes.into_iter().map(|node| self.of(node)).collect();
        names.sort_unstable();
        let more = names.len().saturating_sub(LISTED);
        let listed: Vec<String> = names.iter().take(LISTED).map(|name| format!("`{name}`")).collect();
        let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
        format!("choose from: {}{rest}", listed.join(", "))
    }
}
