//! A program's temporary folder, with its configuration.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::{Path, PathBuf};

use cachetree_proto::ConfigFile;
use tempfile::TempDir;

/// The user and the group `nobody`.
pub(super) const NOBODY: u32 = 65_534;

/// On loopback.
#[derive(Clone, Copy)]
pub(super) struct Ports {
    pub(super) listen: u16,
    pub(super) parent: u16,
}

/// Dropping it deletes it.
pub(super) struct Folder {
    _directory: TempDir,
    pub(super) path: String,
    pub(super) is_nobodys: bool,
    ports: Ports,
}

impl Folder {
    /// Writes `files` into a new one. It belongs to `nobody` if that is wished and this process can make it so.
    pub(super) fn new(files: &[ConfigFile], ports: Ports, for_nobody: bool) -> io::Result<Self> {
        let usual = std::env::temp_dir();
        let above =
            if is_plain(&usual) && (!for_nobody || is_open_to_all(&usual)) { usual } else { PathBuf::from("/tmp") };
        let mut builder = tempfile::Builder::new();
        let directory = builder.prefix("cachetree-").permissions(Permissions::from_mode(0o700)).tempdir_in(above)?;
        let hand_over = |path: &Path| chown(path, Some(NOBODY), Some(NOBODY));
        let path = directory.path().to_string_lossy().into_owned();
        let mut folder = Self { _directory: directory, path, is_nobodys: false, ports };
        let (top, mut made) = (PathBuf::from(&folder.path), Vec::new());
        for file in files {
            let path = top.join(&file.name);
            fs::create_dir_all(path.parent().unwrap_or(&top))?;
            fs::write(&path, folder.fill(&file.text))?;
            made.extend(path.ancestors().take_while(|&path| path != top).map(Path::to_owned));
        }
        // The top goes last, so that no other process of that user can swap a path on the way.
        folder.is_nobodys = for_nobody && made.iter().chain([&top]).try_for_each(|path| hand_over(path)).is_ok();
        Ok(folder)
    }

    /// Puts the values in for the placeholders. None of them needs escaping in any program's syntax.
    pub(super) fn fill(&self, text: &str) -> String {
        let Ports { listen, parent } = self.ports;
        text.replace("{{listen}}", &format!("127.0.0.1:{listen}"))
            .replace("{{listen_port}}", &listen.to_string())
            .replace("{{parent}}", &format!("127.0.0.1:{parent}"))
            .replace("{{parent_port}}", &parent.to_string())
            .replace("{{dir}}", &self.path)
    }
}

impl Drop for Folder {
    /// Squid leaves its shared memory behind when it is killed. The segments have the name that it was given.
    fn drop(&mut self) {
        let prefix = format!("cachetree{}-", self.ports.listen);
        let segments = fs::read_dir("/dev/shm").into_iter().flatten().flatten();
        for segment in segments.filter(|segment| segment.file_name().to_string_lossy().starts_with(&prefix)) {
            let _ = fs::remove_file(segment.path());
        }
    }
}

/// Whether `path` means the same within and without quotes, in any configuration.
fn is_plain(path: &Path) -> bool {
    let is_harmless = |byte: u8| byte.is_ascii_alphanumeric() || b"/_-.".contains(&byte);
    path.is_absolute() && path.to_str().is_some_and(|path| path.bytes().all(is_harmless))
}

fn is_open_to_all(path: &Path) -> bool {
    path.ancestors().all(|folder| fs::metadata(folder).is_ok_and(|folder| folder.mode() & 0o001 != 0))
}
