//! Makes the paths in a scenario absolute, so that a copy of it runs from any folder.

use std::path::Path;

use crate::yaml::{Node, Value};

/// Anchors the paths at and below `node`, whose dotted key is `key`. The values of a sweep are held by their own key.
pub(crate) fn anchor(node: &mut Node, key: &str, directory: &Path) {
    match &mut node.value {
        Value::Text(text) if ["workload.trace", "origin.ca_file"].contains(&key) => *text = absolute(text, directory),
        Value::Text(text) if key == "topology.round_trips" || key.ends_with("cache.config") => {
            *text = directory.join(&text).to_string_lossy().into_owned();
        }
        Value::List(items) => items.iter_mut().for_each(|item| anchor(item, key, directory)),
        Value::Map(entries) => {
            for entry in entries {
                let key = if matches!(key, "" | "sweep") { entry.key.clone() } else { format!("{key}.{}", entry.key) };
                anchor(&mut entry.node, &key, directory);
            }
        }
        Value::Null | Value::Text(_) => {}
    }
}

fn absolute(path: &str, directory: &Path) -> String {
    const WILDCARDS: [char; 3] = ['[', '*', '?'];
    if path == "-" {
        return path.to_owned();
    }
    let mut folder = directory.to_string_lossy().into_owned();
    if path.contains(WILDCARDS) && !directory.join(path).exists() {
        folder = WILDCARDS.iter().fold(folder, |folder, &sign| folder.replace(sign, &format!("[{sign}]")));
    }
    Path::new(&folder).join(path).to_string_lossy().into_owned()
}

#[cfg(test)]
mod tests {
    use crate::Document;

    #[test]
    fn traces_are_anchored_wherever_they_are_named() {
        let text = "workload: { trace: [a.log, '*.gz', /b.log, '-'] }\nsweep: { workload.trace: [c], workload: [{ trace: d }] }";
        let document = Document::parse("s", text).unwrap().in_directory("/x[1]".as_ref());
        assert_eq!(
            document.anchored().to_yaml(),
            "workload: { trace: [\"/x[1]/a.log\", \"/x[[]1]/*.gz\", /b.log, \"-\"] }\n\
             sweep: { workload.trace: [\"/x[1]/c\"], workload: [{ trace: \"/x[1]/d\" }] }\n"
        );
    }
}
