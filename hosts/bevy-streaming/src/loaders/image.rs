//! Wraps Bevy's image loader.

use bevy::asset::io::Reader;
use bevy::asset::{AssetLoader, AssetPath, LoadContext};
use bevy::image::{
    CompressedImageFormats, ImageFormat, ImageFormatSetting, ImageLoader, ImageLoaderError,
    ImageLoaderSettings,
};
use bevy::prelude::*;

use super::{Note, Stubs, make_stub};
use crate::origin::{Files, Origin};

#[derive(TypePath)]
pub(super) struct StubImageLoader {
    inner: ImageLoader,
    files: Files,
    stubs: Stubs,
}

impl StubImageLoader {
    pub(super) fn new(compressed: CompressedImageFormats, files: Files, stubs: Stubs) -> Self {
        Self { inner: ImageLoader::new(compressed), files, stubs }
    }

    async fn stub(
        &self,
        path: &AssetPath<'static>,
        settings: &ImageLoaderSettings,
    ) -> Option<Image> {
        let is_plain = settings.texture_format.is_none()
            && settings.array_layout.is_none()
            && matches!(settings.format, ImageFormatSetting::FromExtension);
        if !is_plain || !self.stubs.is_wanted_for(path) {
            return None;
        }
        let format = ImageFormat::from_extension(path.path().extension()?.to_str()?)?;
        let image = self.files.open(&Origin::File(path.clone())).await.ok()?;
        make_stub(image.named(path.to_string()), format, settings.is_srgb, settings.sampler.clone())
    }
}

impl AssetLoader for StubImageLoader {
    type Asset = Image;
    // Games and the glTF loader downcast the settings to Bevy's type.
    type Settings = ImageLoaderSettings;
    type Error = ImageLoaderError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        settings: &ImageLoaderSettings,
        context: &mut LoadContext<'_>,
    ) -> Result<Image, ImageLoaderError> {
        if let Some(stub) = self.stub(context.path(), settings).await {
            return Ok(stub);
        }
        let mut image = self.inner.load(reader, settings, context).await?;
        if let Some(Note::LeftAlone(sampler)) = self.stubs.notes().get(context.path()) {
            image.sampler = sampler.clone();
        }
        Ok(image)
    }

    fn extensions(&self) -> &[&str] {
        self.inner.extensions()
    }
}
