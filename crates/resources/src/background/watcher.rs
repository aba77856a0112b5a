use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use notify::{EventKind, RecursiveMode, Watcher as _};

use super::FileOrigin;
use crate::handle::Key;
use crate::{Error, TextureOptions};

/// Saving a file is several events. It is read once they have stopped for this long.
const QUIET_TIME: Duration = Duration::from_millis(100);

/// The watched files, each with the time of its last change if that is still to be acted on.
#[derive(Debug, Default)]
struct Files {
    textures: HashMap<PathBuf, Vec<Key>>,
    changed: HashMap<PathBuf, Instant>,
}

/// Finds out which textures' files have changed.
///
/// It watches folders, because editors save by renaming a new file over the old one.
#[derive(Debug, Default)]
pub(super) struct Watcher {
    system: Option<notify::RecommendedWatcher>,
    folders: HashSet<PathBuf>,
    origins: HashMap<Key, FileOrigin>,
    files: Arc<Mutex<Files>>,
}

impl Watcher {
    /// Returns the path by which events will name the file.
    pub(super) fn watch_folder_of(&mut self, path: &Path) -> Result<PathBuf, Error> {
        let refusal = |reason: &dyn Display| Error::Watch {
            path: path.to_owned(),
            reason: reason.to_string(),
        };
        // The file may not exist yet. If it does, it may be a link into another folder.
        let whole = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .map_err(|error| refusal(&error))?;
        let (Some(folder), Some(name)) = (whole.parent(), whole.file_name()) else {
            return Err(refusal(&"it is not a file"));
        };
        let folder = folder.canonicalize().map_err(|error| refusal(&error))?;
        if !self.folders.contains(&folder) {
            let system = match &mut self.system {
                Some(system) => system,
                none => none.insert(start(self.files.clone()).map_err(|error| refusal(&error))?),
            };
            system.watch(&folder, RecursiveMode::NonRecursive).map_err(|error| refusal(&error))?;
            self.folders.insert(folder.clone());
        }
        Ok(folder.join(name))
    }

    pub(super) fn insert(&mut self, key: Key, origin: FileOrigin) {
        with(&self.files, |files| files.textures.entry(origin.path.clone()).or_default().push(key));
        self.origins.insert(key, origin);
    }

    pub(super) fn options_mut(&mut self, key: Key) -> Option<&mut TextureOptions> {
        self.origins.get_mut(&key).map(|origin| &mut origin.options)
    }

    pub(super) fn forget(&mut self, key: Key) {
        let Some(origin) = self.origins.remove(&key) else { return };
        with(&self.files, |files| {
            let mut keys = files.textures.remove(&origin.path).unwrap_or_default();
            keys.retain(|&other| other != key);
            if !keys.is_empty() {
                files.textures.insert(origin.path, keys);
            }
        });
    }

    /// The textures whose files have changed and come to rest.
    pub(super) fn changes(&mut self) -> Vec<(Key, FileOrigin)> {
        with(&self.files, |Files { textures, changed }| {
            let at_rest = changed.extract_if(|_, time| time.elapsed() >= QUIET_TIME);
            let keys = at_rest.filter_map(|(path, _)| textures.get(&path)).flatten();
            keys.map(|key| (*key, self.origins[key].clone())).collect()
        })
    }
}

fn start(files: Arc<Mutex<Files>>) -> notify::Result<notify::RecommendedWatcher> {
    notify::recommended_watcher(move |event: notify::Result<notify::Event>| match event {
        // Reloading reads the file, and must not set off another reload.
        Ok(event) if matches!(event.kind, EventKind::Access(_)) => {}
        Ok(event) => with(&files, |Files { textures, changed }| {
            let watched = event.paths.into_iter().filter(|path| textures.contains_key(path));
            changed.extend(watched.map(|path| (path, Instant::now())));
        }),
        Err(error) => log::warn!("watching textures: {error}"),
    })
}

fn with<R>(files: &Mutex<Files>, then: impl FnOnce(&mut Files) -> R) -> R {
    then(&mut files.lock().unwrap_or_else(PoisonError::into_inner))
}
