//! Reads the user's own configuration, and checks its placeholders.

use std::fs;
use std::path::Path;

use cachetree_proto::ConfigFile;
use cachetree_scenario::{Invalid, suggest};

const PLACEHOLDERS: [&str; 7] = ["listen", "listen_port", "parent", "parent_port", "dir", "capacity", "config"];
/// A folder with more is not meant to be a configuration.
const MOST_FILES: usize = 1000;
const MOST_BYTES: u64 = 8 << 20;
const DEEPEST: usize = 16;

/// The file at `path`, or all in and below the folder there, each by its name within that. The user wrote `written`.
pub(super) fn read(path: &Path, written: &str) -> Result<Vec<ConfigFile>, Invalid> {
    let own_name = if path.is_dir() { String::new() } else { file_name(path) };
    let (mut files, mut bytes) = (Vec::new(), 0);
    let mut open = vec![(path.to_owned(), own_name, written.to_owned())];
    while let Some((path, name, source)) = open.pop() {
        let unreadable = |cause: &dyn std::fmt::Display| Invalid::new(format!("cannot read {source}: {cause}"));
        let metadata = fs::metadata(&path).map_err(|error| unreadable(&error))?;
        bytes += if metadata.is_file() { metadata.len() } else { 0 };
        if files.len() + open.len() > MOST_FILES || bytes > MOST_BYTES || name.matches('/').count() > DEEPEST {
            let limits = format!("{MOST_FILES} files, {} MiB and {DEEPEST} levels", MOST_BYTES >> 20);
            return Err(Invalid::new(format!(
                "{written} is too large for a configuration, which has {limits} at most"
            )));
        }
        if metadata.is_dir() {
            for entry in fs::read_dir(&path).map_err(|error| unreadable(&error))? {
                let inner = entry.map_err(|error| unreadable(&error))?.path();
                let last = file_name(&inner);
                let below = |folder: &str| Path::new(folder).join(&last).to_string_lossy().into_owned();
                if !last.starts_with('.') {
                    open.push((inner, below(&name), below(&source)));
                }
            }
        } else if metadata.is_file() {
            let bytes = fs::read(&path).map_err(|error| unreadable(&error))?;
            let text = String::from_utf8(bytes).map_err(|_| unreadable(&"it is not text in UTF-8"))?;
            // Some editors write this mark, and none of the programs reads it.
            let text = text.strip_prefix('\u{feff}').unwrap_or(&text).to_owned();
            check_placeholders(&text).map_err(|invalid| invalid.within(&source))?;
            files.push(ConfigFile { name, text, source });
        } else {
            return Err(unreadable(&"it is neither a file nor a folder"));
        }
    }
    files.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(files)
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Refuses a word in double braces that is not known.
pub(super) fn check_placeholders(text: &str) -> Result<(), Invalid> {
    let is_word =
        |name: &&str| !name.is_empty() && name.bytes().all(|it| it.is_ascii_alphabetic() || b"_-".contains(&it));
    let mut names = text.split("{{").skip(1).filter_map(|rest| Some(rest.split_once("}}")?.0)).filter(is_word);
    match names.find(|name| !PLACEHOLDERS.contains(name)) {
        Some(name) => {
            Err(Invalid::new(format!("unknown placeholder `{{{{{name}}}}}`")).hint(suggest(name, PLACEHOLDERS)))
        }
        None => Ok(()),
    }
}
