//! The plugin's options, and the steps of its frame.

use std::path::PathBuf;

use bevy::pbr::StandardMaterial;
use bevy::prelude::*;
use bevy::render::RenderApp;
use bevy::render::renderer::RenderDevice;
use bindless_assets::{Compression, TextureCache};

use crate::adoption::{self, Adoption};
use crate::estimate::{self, Estimate};
use crate::loaders::{self, Stubs};
use crate::material_plugin::StreamedMaterialPlugin;
use crate::materials::Materials;
use crate::origin::Files;
use crate::render::{self, Progress};
use crate::source::Baking;
use crate::streaming::{self, TextureStreaming};
use crate::textures::Textures;
use crate::uv_density::{self, MeshDensities};
use crate::{diagnostics, other_users};

/// Gives the textures of `StandardMaterial`s mips and compression, and streams them within a budget.
///
/// The plugin serves glTF files, and the images that materials have from the `AssetServer`. Without a
/// renderer, as on a server, it does nothing.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TextureStreamingPlugin {
    /// The most bytes for all streamed textures. Default: 1 GiB.
    pub budget: u64,
    /// The bytes that one frame uploads. A texture that is larger goes in one frame. Default: 32 MiB.
    pub upload_bytes_per_frame: u64,
    /// Default: [`Compression::Good`] with the cargo feature `compress`. Small images and those with a
    /// nearest-neighbour sampler are never compressed, since they are palettes or pixel art.
    pub compression: Compression,
    /// Where baked textures are kept. Without a cache, a PNG is decoded whenever finer mips are
    /// needed. Default: none.
    pub cache: Option<TextureCache>,
    /// Asset folders whose images only materials use. Bevy does not decode these images or keep their
    /// texels in RAM, as it does not for the images of a glTF file.
    pub material_folders: Vec<PathBuf>,
    /// Asset folders and files whose images are left alone.
    pub excluded: Vec<PathBuf>,
}

impl Default for TextureStreamingPlugin {
    fn default() -> Self {
        Self {
            budget: 1 << 30,
            upload_bytes_per_frame: 32 << 20,
            compression: if cfg!(feature = "compress") { Compression::Good } else { default() },
            cache: None,
            material_folders: Vec::new(),
            excluded: Vec::new(),
        }
    }
}

impl TextureStreamingPlugin {
    /// Sets [`budget`](Self::budget).
    #[must_use]
    pub fn with_budget(self, bytes: u64) -> Self {
        Self { budget: bytes, ..self }
    }

    /// Sets [`compression`](Self::compression).
    #[must_use]
    pub fn with_compression(self, compression: Compression) -> Self {
        Self { compression, ..self }
    }

    /// Sets [`cache`](Self::cache) to a folder of the file system, which may grow to 8 GiB.
    #[must_use]
    pub fn with_cache_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { cache: Some(TextureCache::new(folder, 8 << 30)), ..self }
    }

    /// Adds to [`material_folders`](Self::material_folders).
    #[must_use]
    pub fn with_material_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.material_folders.push(folder.into());
        self
    }

    /// Adds to [`excluded`](Self::excluded).
    #[must_use]
    pub fn excluding(mut self, path: impl Into<PathBuf>) -> Self {
        self.excluded.push(path.into());
        self
    }
}

/// The plugin's systems, in `Last`. They see the frame's final cameras, transforms and materials.
#[derive(SystemSet, Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct TextureStreamingSystems;

/// The steps of a frame, in order.
#[derive(SystemSet, Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// Notes which meshes, materials and other users of images have changed.
    Track,
    /// Decides which images are streamed.
    Adopt,
    /// Lists the cameras, and decides whether the last estimate still holds.
    FindViews,
    /// Estimates what each material needs.
    Estimate,
    /// Runs the residency policy.
    Stream,
}

impl Plugin for TextureStreamingPlugin {
    fn build(&self, app: &mut App) {
        let steps = (Step::Track, Step::Adopt, Step::FindViews, Step::Estimate, Step::Stream);
        let has_renderer = resource_exists::<Textures>;
        app.insert_resource(TextureStreaming::new(self.budget))
            .init_resource::<Materials>()
            .init_resource::<MeshDensities>()
            .init_resource::<Estimate>()
            .configure_sets(Last, steps.chain().in_set(TextureStreamingSystems))
            .configure_sets(Last, TextureStreamingSystems.run_if(has_renderer))
            .add_systems(
                Last,
                (
                    (uv_density::measure_meshes, other_users::find_components).in_set(Step::Track),
                    (other_users::find_assets, adoption::update).chain().in_set(Step::Adopt),
                    estimate::find_views.in_set(Step::FindViews),
                    (estimate::report, streaming::update, diagnostics::measure)
                        .chain()
                        .in_set(Step::Stream),
                ),
            )
            .add_plugins((
                diagnostics::register,
                StreamedMaterialPlugin::<StandardMaterial>::default(),
            ));
    }

    fn finish(&self, app: &mut App) {
        let progress = Progress::default();
        if let Some(render_app) = app.get_sub_app_mut(RenderApp) {
            render::add_systems(render_app, progress.clone());
            app.insert_resource(progress);
        }
    }

    /// Bevy's device and loaders exist only once every plugin has finished.
    fn cleanup(&self, app: &mut App) {
        let world = app.world();
        let (Some(device), Some(progress)) =
            (world.get_resource::<RenderDevice>(), world.get_resource::<Progress>())
        else {
            return;
        };
        let (files, stubs) = (Files::new(app), Stubs::new(self));
        let default_sampler = app.get_added_plugins::<ImagePlugin>()[0].default_sampler.clone();
        let baking = Baking::new(self, device, default_sampler);
        let textures = Textures::new(self, baking, progress.clone());
        loaders::register(app, &files, &stubs);
        app.insert_resource(textures).insert_resource(Adoption::new(files, stubs));
    }
}
