//! Asset loaders that keep Bevy from decoding the images that will be streamed.
//!
//! Such an image becomes a stub: an `Image` with the true size, format and sampler, and no texels. A
//! loader cannot know who will use an image, so only those of glTF files and of named folders do.

mod gltf;
mod image;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bevy::asset::{AssetPath, AssetServerMode, RenderAssetUsages};
use bevy::image::{CompressedImageFormatSupport, ImageFormat, ImageSampler};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bindless_assets::{BakeOptions, ColorSpace, EncodedImage, Format, FormatSet, Recipe};
use wgpu::{Extent3d, TextureDimension, TextureFormat};

use crate::formats;
use crate::origin::{Files, Origin};
use crate::plugin::TextureStreamingPlugin;

const STUB_LABEL: Option<&str> = Some("stub of a streamed image");

/// An image within a glTF file or its buffers.
#[derive(Debug, Clone)]
pub(crate) struct Embedded {
    pub(crate) origin: Origin,
    pub(crate) format: ImageFormat,
}

/// What the loaders and the main world tell each other about an asset path.
#[derive(Debug, Clone)]
pub(crate) enum Note {
    /// A glTF file refers to this image file.
    UsedByGltf,
    /// The image is to be decoded by Bevy, and to keep the sampler that the game may have given it.
    LeftAlone(ImageSampler),
    /// The stub that is on its way stands for this image.
    Embedded(Embedded),
}

/// Decides which images become stubs. The loaders and the main world each have a clone.
#[derive(Debug, Clone)]
pub(crate) struct Stubs(Arc<Rules>);

#[derive(Debug)]
struct Rules {
    material_folders: Vec<PathBuf>,
    excluded: Vec<PathBuf>,
    notes: Mutex<HashMap<AssetPath<'static>, Note>>,
}

impl Stubs {
    pub(crate) fn new(plugin: &TextureStreamingPlugin) -> Self {
        let (material_folders, excluded) =
            (plugin.material_folders.clone(), plugin.excluded.clone());
        Self(Arc::new(Rules { material_folders, excluded, notes: default() }))
    }

    pub(crate) fn notes(&self) -> MutexGuard<'_, HashMap<AssetPath<'static>, Note>> {
        self.0.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_excluded(&self, path: &AssetPath<'_>) -> bool {
        self.0.excluded.iter().any(|excluded| path.path().starts_with(excluded))
    }

    fn is_wanted_for(&self, path: &AssetPath<'static>) -> bool {
        !self.is_excluded(path)
            && match self.notes().get(path) {
                Some(note) => matches!(note, Note::UsedByGltf),
                None => self.0.material_folders.iter().any(|it| path.path().starts_with(it)),
            }
    }
}

pub(crate) fn register(app: &mut App, files: &Files, stubs: &Stubs) {
    let world = app.world();
    // The asset processor shares the loaders, and would save stubs.
    if world.resource::<AssetServer>().mode() == AssetServerMode::Processed {
        return;
    }
    let compressed = world.get_resource::<CompressedImageFormatSupport>();
    let compressed = compressed.map(|support| support.0).unwrap_or_default();
    if let Some(loader) = gltf::StubGltfLoader::new(app, compressed, files.clone(), stubs.clone()) {
        app.register_asset_loader(loader);
    }
    app.register_asset_loader(image::StubImageLoader::new(
        compressed,
        files.clone(),
        stubs.clone(),
    ));
}

pub(crate) fn is_stub(image: &Image) -> bool {
    image.texture_descriptor.label == STUB_LABEL && image.data.is_none()
}

/// Reads an image's header, and describes the image as Bevy would load it. `None` leaves an image that
/// is broken or not understood to Bevy.
fn make_stub(
    image: EncodedImage,
    file_format: ImageFormat,
    is_srgb: bool,
    sampler: ImageSampler,
) -> Option<Image> {
    let mut options = BakeOptions::default();
    (options.decode.color_space, options.decode.formats) = (ColorSpace::Linear, FormatSet::all());
    let info = Recipe::encoded(image, options).info().ok()?;
    // Bevy widens grey to RGBA, except in KTX2 and DDS.
    let is_container = matches!(file_format.to_file_extensions(), ["ktx2" | "dds"]);
    let format = match info.format {
        Format::R8Unorm | Format::Rg8Unorm if !is_container => TextureFormat::Rgba8Unorm,
        format => formats::to_wgpu(format)?,
    };
    let format = if is_srgb { format.add_srgb_suffix() } else { format };
    let size = Extent3d { width: info.size.width, height: info.size.height, ..default() };
    // Bevy makes no texture for an image that is not for the render world.
    let mut stub =
        Image::new_uninit(size, TextureDimension::D2, format, RenderAssetUsages::MAIN_WORLD);
    (stub.texture_descriptor.label, stub.sampler) = (STUB_LABEL, sampler);
    Some(stub)
}
