use std::path::Path;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;

use super::TexturesMut;
use crate::error::Error;
use crate::handle::TextureHandle;
use crate::texture::TextureOptions;

impl TexturesMut<'_> {
    /// Loads files on all cores, and blocks until they are added. The results are in the order of
    /// `paths`, and a bad file spoils only its own.
    ///
    /// `progress` is called on this thread, with the index of each file that is done.
    pub fn load_all<P: AsRef<Path> + Sync>(
        &mut self,
        paths: &[P],
        options: TextureOptions,
        mut progress: impl FnMut(usize),
    ) -> Vec<Result<TextureHandle, Error>> {
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(paths.len());
        let (loader, cache, next) = (self.loader(), self.cache().cloned(), AtomicUsize::new(0));
        let load_next = || {
            let index = next.fetch_add(1, Relaxed);
            paths
                .get(index)
                .map(|path| (index, loader.load_through(cache.as_ref(), path.as_ref(), options)))
        };
        let mut results = Vec::with_capacity(paths.len());
        std::thread::scope(|scope| {
            // The bound keeps decoded files from piling up in RAM.
            let (sender, loaded) = mpsc::sync_channel(threads);
            for sender in std::iter::repeat_n(sender, threads) {
                let work = move || {
                    std::iter::from_fn(load_next)
                        .try_for_each(|file| sender.send(file).map_err(drop))
                };
                // What a thread that does not start leaves undone, this one does below.
                let _ = std::thread::Builder::new().spawn_scoped(scope, work);
            }
            for (index, texture) in loaded.into_iter().chain(std::iter::from_fn(load_next)) {
                results.push((index, texture.and_then(|texture| self.add_prepared(texture))));
                progress(index);
            }
        });
        results.sort_unstable_by_key(|(index, _)| *index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}
