//! The tests of the Python package, around the program that was just built.
//!
//! They take the interpreter in `CACHETREE_PYTHON`, which must then have pytest and pandas. Without that variable they
//! take `python3`, and say what they skip for lack of either.

use std::env;
use std::io::{self, Write};
use std::process::Command;

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_package_passes_its_tests() {
    let chosen = env::var_os("CACHETREE_PYTHON");
    let python = || Command::new(chosen.as_deref().unwrap_or("python3".as_ref()));
    let has = |module: &str, needed_for: &str| {
        let probe = format!("import sys, {module}; assert sys.version_info >= (3, 10)");
        let is_there = python().args(["-c", &probe]).output().is_ok_and(|output| output.status.success());
        if !is_there {
            assert!(chosen.is_none(), "CACHETREE_PYTHON is no Python 3.10 or later with {module}");
            // The test harness would swallow an `eprintln!`.
            writeln!(io::stderr(), "skipped {needed_for}: they need python3 (3.10 or later) with {module}").unwrap();
        }
        is_there
    };
    if !has("pytest", "the Python package's tests") {
        return;
    }
    has("pandas", "the tests of `to_pandas` and of docs/python.md");

    let output = python()
        .args(["-B", "-m", "pytest", "-p", "no:cacheprovider"])
        .current_dir(REPOSITORY)
        .env("PYTHONPATH", format!("{REPOSITORY}/python"))
        .env("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
        .env("CACHETREE_BIN", env!("CARGO_BIN_EXE_cachetree"))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && said.contains(" passed"), "{said}");
}
