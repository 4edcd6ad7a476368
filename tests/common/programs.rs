//! The programs that some tests need beyond this one.

use std::env;
use std::io::{self, Write};

/// Whether `program` is installed. If not, this says that `tests` are skipped, unless `CACHETREE_ALL_TESTS` forbids it.
pub(crate) fn has(program: &str, tests: &str) -> bool {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH").unwrap()).collect();
    let beside = folders.iter().filter(|folder| folder.ends_with("bin")).map(|folder| folder.with_file_name("sbin"));
    let is_there = folders.iter().cloned().chain(beside).any(|folder| folder.join(program).is_file());
    if !is_there {
        assert!(env::var_os("CACHETREE_ALL_TESTS").is_none(), "{program} is not installed");
        // The test harness would swallow an `eprintln!`.
        io::stderr().write_all(format!("skipped {tests}: {program} is not installed\n").as_bytes()).unwrap();
    }
    is_there
}
