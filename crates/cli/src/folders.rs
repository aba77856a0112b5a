//! Finding the pictures in a folder.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use bindless_renderer::assets::{DecodeOptions, TextureFile};
use bindless_renderer::{AssetError, TextureCache};

/// Folders in which systems and tools keep thumbnails, deleted files and their own records.
const LITTER: [&str; 12] = [
    "$RECYCLE.BIN",
    ".AppleDouble",
    ".Spotlight-V100",
    ".TemporaryItems",
    ".fseventsd",
    ".git",
    ".svn",
    ".thumbnails",
    "@eaDir",
    "RECYCLER",
    "System Volume Information",
    "__MACOSX",
];

/// The pictures in and below `folder`, sorted by name. Those in a format that is not read are
/// among them, so that they are reported and not passed over.
pub(crate) fn pictures_in(folder: &Path) -> Vec<PathBuf> {
    let walk = walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter();
    let entries = walk.filter_entry(|entry| entry.depth() == 0 || !is_litter(entry.file_name()));
    let found = entries.filter_map(|entry| entry.inspect_err(|error| log::warn!("{error}")).ok());
    let files = found.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path());
    files.filter(|path| TextureFile::is_recognised(path) || is_foreign(path)).collect()
}

fn is_litter(name: &OsStr) -> bool {
    let name = name.to_string_lossy();
    name.starts_with("._")
        || name.starts_with(".Trash")
        || TextureCache::is_entry(&name)
        || LITTER.iter().any(|litter| name.eq_ignore_ascii_case(litter))
}

fn is_foreign(path: &Path) -> bool {
    let opened = TextureFile::open(path, &DecodeOptions::default());
    opened.is_err_and(|error| matches!(error.root_cause(), AssetError::Unsupported(_)))
}
