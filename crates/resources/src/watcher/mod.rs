//! Finds out which textures' files have changed.

#[cfg(feature = "hot-reload")]
mod lookout;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use self::lookout::Lookout;
use crate::error::Error;
use crate::handle::Key;

#[derive(Debug, Default)]
pub(crate) struct Watcher {
    /// Started for the first watched file.
    lookout: Option<Lookout>,
    textures: HashMap<PathBuf, Vec<Key>>,
    paths: HashMap<Key, Vec<PathBuf>>,
}

impl Watcher {
    /// Gets ready to watch `path`, and returns it in a form that outlasts a change of the current
    /// folder. Neither the file nor its folder need exist.
    pub(crate) fn prepare(&mut self, path: &Path) -> Result<PathBuf, Error> {
        let refusal = |error: std::io::Error| Error::Watch {
            path: path.to_owned(),
            reason: error.to_string(),
        };
        if self.lookout.is_none() {
            self.lookout = Some(Lookout::start().map_err(refusal)?);
        }
        std::path::absolute(path).map_err(refusal)
    }

    pub(crate) fn prepare_all(&mut self, paths: Vec<PathBuf>) -> Result<Vec<PathBuf>, Error> {
        paths.iter().map(|path| self.prepare(path)).collect()
    }

    /// Each of `paths` has been prepared.
    pub(crate) fn insert(&mut self, key: Key, paths: Vec<PathBuf>) {
        for path in &paths {
            let keys = self.textures.entry(path.clone()).or_default();
            if keys.is_empty() {
                self.lookout.iter().for_each(|lookout| lookout.watch(path.clone()));
            }
            keys.push(key);
        }
        self.paths.extend((!paths.is_empty()).then_some((key, paths)));
    }

    /// Has `alias` follow the files that `key` does, if any.
    pub(crate) fn share(&mut self, key: Key, alias: Key) {
        if let Some(paths) = self.paths.get(&key) {
            self.insert(alias, paths.clone());
        }
    }

    pub(crate) fn forget(&mut self, key: Key) {
        for path in self.paths.remove(&key).unwrap_or_default() {
            let mut keys = self.textures.remove(&path).unwrap_or_default();
            keys.retain(|&other| other != key);
            match keys.is_empty() {
                true => self.lookout.iter().for_each(|lookout| lookout.unwatch(path.clone())),
                false => _ = self.textures.insert(path, keys),
            }
        }
    }

    /// The textures whose files have changed and come to rest.
    pub(crate) fn changes(&mut self) -> Vec<Key> {
        let paths = self.lookout.iter_mut().flat_map(Lookout::changes);
        paths.filter_map(|path| self.textures.get(&path)).flatten().copied().collect()
    }
}

#[cfg(not(feature = "hot-reload"))]
mod lookout {
    use std::path::PathBuf;

    /// No option asks for one.
    #[derive(Debug)]
    pub(super) enum Lookout {}

    impl Lookout {
        pub(super) fn start() -> std::io::Result<Self> {
            Err(std::io::ErrorKind::Unsupported.into())
        }

        pub(super) fn watch(&self, _: PathBuf) {}

        pub(super) fn unwatch(&self, _: PathBuf) {}

        pub(super) fn changes(&mut self) -> Option<PathBuf> {
            None
        }
    }
}
