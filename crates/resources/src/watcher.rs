#![cfg_attr(not(feature = "hot-reload"), expect(dead_code, reason = "nothing is watched"))]

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::error::Error;
use crate::handle::Key;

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
pub(crate) struct Watcher {
    #[cfg(feature = "hot-reload")]
    system: Option<notify::RecommendedWatcher>,
    folders: HashSet<PathBuf>,
    paths: HashMap<Key, PathBuf>,
    files: Arc<Mutex<Files>>,
}

impl Watcher {
    /// Returns the path by which events will name the file.
    pub(crate) fn watch_folder_of(&mut self, path: &Path) -> Result<PathBuf, Error> {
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
            #[cfg(feature = "hot-reload")]
            self.subscribe(&folder).map_err(|error| refusal(&error))?;
            self.folders.insert(folder.clone());
        }
        Ok(folder.join(name))
    }

    pub(crate) fn insert(&mut self, key: Key, path: PathBuf) {
        with(&self.files, |files| files.textures.entry(path.clone()).or_default().push(key));
        self.paths.insert(key, path);
    }

    /// Watches the file of `key`, if it has one, for `alias` too.
    pub(crate) fn share(&mut self, key: Key, alias: Key) {
        if let Some(path) = self.paths.get(&key) {
            self.insert(alias, path.clone());
        }
    }

    pub(crate) fn forget(&mut self, key: Key) {
        let Some(path) = self.paths.remove(&key) else { return };
        with(&self.files, |files| {
            let mut keys = files.textures.remove(&path).unwrap_or_default();
            keys.retain(|&other| other != key);
            if !keys.is_empty() {
                files.textures.insert(path, keys);
            }
        });
    }

    /// The textures whose files have changed and come to rest.
    pub(crate) fn changes(&mut self) -> Vec<Key> {
        with(&self.files, |Files { textures, changed }| {
            let at_rest = changed.extract_if(|_, time| time.elapsed() >= QUIET_TIME);
            at_rest.filter_map(|(path, _)| textures.get(&path)).flatten().copied().collect()
        })
    }

    #[cfg(feature = "hot-reload")]
    fn subscribe(&mut self, folder: &Path) -> notify::Result<()> {
        let system = match &mut self.system {
            Some(system) => system,
            none => none.insert(start(self.files.clone())?),
        };
        notify::Watcher::watch(system, folder, notify::RecursiveMode::NonRecursive)
    }
}

#[cfg(feature = "hot-reload")]
fn start(files: Arc<Mutex<Files>>) -> notify::Result<notify::RecommendedWatcher> {
    notify::recommended_watcher(move |event: notify::Result<notify::Event>| match event {
        // Reloading reads the file, and must not set off another reload.
        Ok(event) if matches!(event.kind, notify::EventKind::Access(_)) => {}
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
