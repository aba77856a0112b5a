//! The streamed images: the residency policy and its back end, addressed by asset id.

use std::sync::Arc;

use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;
use bindless_assets::Size;
use bindless_residency::{
    Backend as _, HintId, Key, Limits, Listing, OwnThreads, PrefetchState, Report, Residency,
    Sampling, Wanted,
};

use crate::backend::Backend;
use crate::materials::Role;
use crate::plugin::TextureStreamingPlugin;
use crate::render::{Batch, Progress, Swap};
use crate::source::{Baking, ImageFile, Source};
use crate::streaming::StreamingStatistics;

/// Bevy's own texture stays for at least this many frames after an image is adopted. A material of a
/// type that is not streamed binds it meanwhile, and keeps it.
const GRACE_FRAMES: u64 = 2;

/// A streamed image.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Texture {
    pub(crate) key: Key,
    pub(crate) size: Size,
}

/// An image that has no streamed mips yet, and shows Bevy's own texture or a guessed colour.
#[derive(Debug)]
struct Newcomer {
    image: AssetId<Image>,
    /// The frame from which Bevy's own texture may go, if the image has one.
    grace_ends: Option<u64>,
}

#[derive(Resource, Debug)]
pub(crate) struct Textures {
    all: HashMap<AssetId<Image>, Texture>,
    newcomers: Vec<Newcomer>,
    residency: Residency<Source>,
    backend: Backend,
    baking: Baking,
    progress: Progress,
    prefetch: Option<HintId>,
}

impl Textures {
    pub(crate) fn new(plugin: &TextureStreamingPlugin, baking: Baking, progress: Progress) -> Self {
        let limits =
            Limits { budget: plugin.budget, upload_bytes_per_frame: plugin.upload_bytes_per_frame };
        // Loads block on files and run for long, which would starve Bevy's small task pools.
        let residency = Residency::new(limits, Arc::new(OwnThreads::default()));
        let (all, newcomers, backend) = default();
        Self { all, newcomers, residency, backend, baking, progress, prefetch: None }
    }

    pub(crate) fn get(&self, image: AssetId<Image>) -> Option<Texture> {
        self.all.get(&image).copied()
    }

    /// Starts to stream an image. `is_stub` says that Bevy makes no texture for it.
    pub(crate) fn insert(
        &mut self,
        id: AssetId<Image>,
        file: ImageFile,
        image: &Image,
        role: Role,
        is_stub: bool,
    ) {
        let key = self.backend.add(id, role.placeholder);
        self.all.insert(id, Texture { key, size: Size::new(image.width(), image.height()) });
        self.residency.insert(key, self.baking.source(file, image, role));
        // A mip tail keeps what comes into view from starting as a flat colour, and serves shadows.
        self.residency.hint_mip_tail(key);
        self.backend.swaps.push((id, Swap::Sampler(image.sampler.clone())));
        if is_stub {
            self.backend.show_placeholder(key);
        }
        let grace_ends = (!is_stub).then_some(self.backend.frame() + GRACE_FRAMES + 1);
        self.newcomers.push(Newcomer { image: id, grace_ends });
    }

    /// Follows a change of an image's sampler or role, and of its file if `is_reloaded`.
    pub(crate) fn refresh(
        &mut self,
        id: AssetId<Image>,
        file: ImageFile,
        image: &Image,
        role: Role,
        is_reloaded: bool,
    ) {
        let Some(texture) = self.all.get_mut(&id) else { return };
        texture.size = Size::new(image.width(), image.height());
        let (key, mut new) = (texture.key, self.baking.source(file, image, role));
        let Some(source) = self.residency.source_mut(key) else { return };
        let is_outdated = is_reloaded || new.reader.options != source.reader.options;
        new.knows_color = source.knows_color;
        *source = new;
        self.backend.swap(key, Swap::Sampler(image.sampler.clone()));
        if is_outdated {
            self.residency.reload(key, &self.backend);
        }
    }

    pub(crate) fn remove(&mut self, image: AssetId<Image>) {
        if let Some(Texture { key, .. }) = self.all.remove(&image) {
            self.residency.remove(key);
            self.backend.remove(key);
        }
    }

    /// If Bevy has made a new device, removes all images and returns them.
    pub(crate) fn take_lost(&mut self, device: &RenderDevice) -> Vec<AssetId<Image>> {
        if !self.progress.take_device_change() {
            return Vec::new();
        }
        self.baking.set_device(device);
        let lost = Vec::from_iter(self.all.keys().copied());
        lost.iter().for_each(|&image| self.remove(image));
        lost
    }

    /// The images that could not be read, each with the reason.
    pub(crate) fn take_failed(&mut self) -> Vec<(AssetId<Image>, String)> {
        std::mem::take(&mut self.backend.failed)
    }

    pub(crate) fn set_budget(&mut self, bytes: u64) {
        if self.residency.limits().budget != bytes {
            self.residency.set_budget(bytes);
        }
    }

    pub(crate) fn set_pinned(&mut self, image: AssetId<Image>, is_pinned: bool) {
        if let Some(texture) = self.get(image) {
            self.residency.set_pinned(texture.key, is_pinned);
        }
    }

    /// Tells the policy what the cameras need in this frame.
    pub(crate) fn observe(&mut self, reports: &[(Key, Report)]) {
        // Sparse reports get the hysteresis that keeps a swaying camera at rest. They are for the frame
        // that `update` is about to begin.
        let frame = self.residency.frame().plus(1);
        self.residency.observe(frame, Sampling::Sparse, reports, &mut self.backend);
    }

    /// Replaces what is prefetched.
    pub(crate) fn prefetch(&mut self, reports: &[(Key, Report)]) {
        self.prefetch.take().into_iter().for_each(|old| self.residency.cancel_hint(old));
        if !reports.is_empty() {
            let hint = *self.prefetch.insert(self.residency.open_hint(u32::MAX));
            for &(key, report) in reports {
                self.residency.add_to_hint(hint, key, Wanted::Reported(report));
            }
            self.residency.set_listing(hint, Listing::Complete);
        }
    }

    /// Runs the policy for one frame. Returns the images that have got another texture or sampler.
    pub(crate) fn update(
        &mut self,
        is_in_view: impl Fn(AssetId<Image>) -> bool,
    ) -> Vec<AssetId<Image>> {
        self.residency.begin_frame();
        self.backend.begin_frame(self.progress.completed());
        while let Some(key) = self.backend.next_uploaded(self.progress.applied()) {
            self.residency.uploaded(key, &mut self.backend);
        }
        self.residency.update(None, &mut self.backend);
        self.settle_newcomers(is_in_view);
        std::mem::take(&mut self.backend.swapped)
    }

    /// Gives a placeholder to the newcomers that get no mips. That frees Bevy's own texture, which is
    /// outside the budget, or corrects a guessed colour.
    fn settle_newcomers(&mut self, is_in_view: impl Fn(AssetId<Image>) -> bool) {
        let Self { all, newcomers, residency, backend, .. } = self;
        newcomers.retain_mut(|Newcomer { image, grace_ends }| {
            let Some(&Texture { key, .. }) = all.get(image) else { return false };
            if backend.has_image(key) {
                return false;
            }
            let has_been_read = residency.source(key).is_some_and(|source| source.knows_color);
            let is_denied = has_been_read && !residency.is_loading(key);
            let is_unseen = |&mut end: &mut u64| backend.frame() >= end && !is_in_view(*image);
            if grace_ends.take_if(is_unseen).is_some() || is_denied {
                backend.show_placeholder(key);
            }
            !is_denied
        });
    }

    /// This frame's work for the render world.
    pub(crate) fn take_batch(&mut self) -> Batch {
        Batch {
            frame: self.backend.frame(),
            swaps: std::mem::take(&mut self.backend.swaps),
            awaits_completion: self.backend.has_retired_textures(),
        }
    }

    /// Whether the policy has nothing left to do.
    pub(crate) fn is_settled(&self) -> bool {
        self.residency.is_settled()
    }

    pub(crate) fn is_short_of_room(&self) -> bool {
        self.residency.is_short_of_room()
    }

    pub(crate) fn is_loading(&self) -> bool {
        let is_prefetching = |hint| self.residency.hint_state(hint) == PrefetchState::Loading;
        self.backend.is_swapping()
            || !self.residency.is_settled()
                && (!self.residency.has_what_is_needed()
                    || !self.newcomers.is_empty()
                    || self.prefetch.is_some_and(is_prefetching))
    }

    pub(crate) fn statistics(&self) -> StreamingStatistics {
        let statistics = self.residency.statistics();
        StreamingStatistics {
            textures: statistics.streamed,
            needed_textures: statistics.needed,
            resident_bytes: self.backend.usage().streamed_bytes,
            loads: statistics.loads,
            uploaded_bytes: self.backend.uploaded_bytes,
        }
    }
}
