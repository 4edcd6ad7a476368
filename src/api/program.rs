//! Finds the program that nodes run.

use std::env;
use std::path::PathBuf;

use super::Error;

pub(super) fn find() -> Result<PathBuf, Error> {
    if let Some(given) = env::var_os("CACHETREE_BIN").filter(|path| !path.is_empty()) {
        return Ok(given.into());
    }
    let test = env::current_exe().unwrap_or_default();
    let nearby = test.ancestors().skip(1).take(2).map(PathBuf::from);
    let path = env::var_os("PATH").unwrap_or_default();
    let found = nearby.chain(env::split_paths(&path)).map(|folder| folder.join("cachetree")).find(|it| it.is_file());
    found.ok_or_else(|| {
        let version = env!("CARGO_PKG_VERSION");
        Error::of(format!("no `cachetree` program to run the nodes: install version {version}, or set CACHETREE_BIN"))
    })
}
