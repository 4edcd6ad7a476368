//! What some tests need beyond this program, and how they say that they lack it.

use std::env;
use std::io::{self, Write};

/// Whether `program` is installed. If not, `tests` are [skipped](skip).
pub(crate) fn has(program: &str, tests: &str) -> bool {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap()).collect();
    let beside = folders.iter().filter(|folder| folder.ends_with("bin")).map(|folder| folder.with_file_name("sbin"));
    let is_there = folders.iter().cloned().chain(beside).any(|folder| folder.join(program).is_file());
    if !is_there {
        skip(tests, &format!("{program} is not installed"));
    }
    is_there
}

/// Says that `tests` are skipped, unless `CACHETREE_ALL_TESTS` forbids it.
pub(crate) fn skip(tests: &str, reason: &str) {
    assert!(env::var_os("CACHETREE_ALL_TESTS").is_none(), "{reason}");
    tell(&format!("skipped {tests}: {reason}"));
}

/// The test harness would swallow an `eprintln!` of a test that passes.
pub(crate) fn tell(line: &str) {
    io::stderr().write_all(format!("{line}\n").as_bytes()).unwrap();
}
