//! Telling that a file has changed, without reading it.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// What can be learnt of the file at a path without reading it. With no file, it is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp {
    len: u64,
    times: [Option<SystemTime>; 2],
    /// A tool can set a file's times as they were, but not these.
    inode_and_change_time: (u64, i64, i64),
}

impl Stamp {
    /// Of the file that is there now.
    pub fn of(path: &Path) -> Self {
        fs::metadata(path).map_or_else(
            |_| Self::default(),
            |file| Self {
                len: file.len(),
                times: [file.created().ok(), file.modified().ok()],
                inode_and_change_time: inode_and_change_time(&file),
            },
        )
    }
}

#[cfg(unix)]
fn inode_and_change_time(file: &Metadata) -> (u64, i64, i64) {
    use std::os::unix::fs::MetadataExt;
    (file.ino(), file.ctime(), file.ctime_nsec())
}

#[cfg(not(unix))]
fn inode_and_change_time(_: &Metadata) -> (u64, i64, i64) {
    Default::default()
}

/// Some files as they were before they were read. A watch that starts later has missed any save since.
#[derive(Clone, Debug, Default)]
pub struct Stamps(Vec<(Stamp, PathBuf)>);

impl Stamps {
    /// Of the files that are there now.
    pub fn of(files: Vec<PathBuf>) -> Self {
        Self(files.into_iter().map(|path| (Stamp::of(&path), path)).collect())
    }

    /// Whether any of the files has changed.
    pub fn are_outdated(&self) -> bool {
        self.0.iter().any(|(stamp, path)| *stamp != Stamp::of(path))
    }
}
