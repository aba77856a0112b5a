//! Finding an image's encoded bytes again, through Bevy's asset sources.

use std::io::{self, Read, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bevy::asset::io::Reader;
use bevy::asset::io::file::FileAssetReader;
use bevy::asset::{AssetPath, AssetServerMode, AsyncReadExt, AsyncSeekExt};
use bevy::prelude::*;
use bindless_assets::EncodedImage;

/// A file on disk is taken for an asset if they agree in length and in this many first bytes.
const COMPARED_BYTES: u64 = 1024;

/// Where an image's encoded bytes are.
#[derive(Debug, Clone)]
pub(crate) enum Origin {
    File(AssetPath<'static>),
    /// A glTF buffer view.
    Range(AssetPath<'static>, Range<u64>),
    /// A decoded data URI.
    Memory(Arc<[u8]>),
}

/// Reads origins.
#[derive(Debug, Clone)]
pub(crate) struct Files {
    server: AssetServer,
    /// The folder that the default asset source reads, unless the game has replaced that source.
    root: Arc<Path>,
}

impl Files {
    pub(crate) fn new(app: &App) -> Self {
        let server = app.world().resource::<AssetServer>().clone();
        let plugin = app.get_added_plugins::<AssetPlugin>()[0];
        let folder = match server.mode() {
            AssetServerMode::Unprocessed => &plugin.file_path,
            AssetServerMode::Processed => &plugin.processed_file_path,
        };
        Self { server, root: FileAssetReader::get_base_path().join(folder).into() }
    }

    /// Opens an image. From a file on disk, only the header and the wanted levels will be read. Any
    /// other asset is read whole.
    pub(crate) async fn open(&self, origin: &Origin) -> io::Result<EncodedImage> {
        match self.open_in_place(origin).await? {
            Some(image) => Ok(image),
            None => self.open_copy(origin).await,
        }
    }

    /// Opens a copy of the whole image in RAM.
    pub(crate) async fn open_copy(&self, origin: &Origin) -> io::Result<EncodedImage> {
        Ok(EncodedImage::bytes(self.read(origin).await?).in_gltf())
    }

    /// Like [`open`](Self::open), but `None` for an asset that would have to be copied to RAM.
    pub(crate) async fn open_in_place(&self, origin: &Origin) -> io::Result<Option<EncodedImage>> {
        let image = match origin {
            Origin::File(path) => self.find_on_disk(path).await?.map(EncodedImage::file),
            Origin::Range(path, range) => {
                let file = self.find_on_disk(path).await?;
                file.map(|file| EncodedImage::file(file).range(range.clone()))
            }
            Origin::Memory(bytes) => Some(EncodedImage::bytes(bytes.clone())),
        };
        // Bevy treats every image as glTF does: it ignores EXIF, and its settings decide on sRGB.
        Ok(image.map(EncodedImage::in_gltf))
    }

    /// Reads all of an image's bytes.
    pub(crate) async fn read(&self, origin: &Origin) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match origin {
            Origin::File(path) => {
                Reader::read_to_end(&mut self.reader(path).await?, &mut bytes).await?;
            }
            Origin::Range(path, range) => {
                let mut reader = self.reader(path).await?;
                match reader.seekable() {
                    Ok(reader) => _ = reader.seek(SeekFrom::Start(range.start)).await?,
                    Err(_) => _ = (&mut reader).take(range.start).read_to_end(&mut bytes).await?,
                }
                bytes = Vec::new();
                reader.take(range.end - range.start).read_to_end(&mut bytes).await?;
            }
            Origin::Memory(all) => bytes.extend_from_slice(all),
        }
        Ok(bytes)
    }

    async fn reader<'a>(&'a self, path: &'a AssetPath<'_>) -> io::Result<Box<dyn Reader + 'a>> {
        let source = self.server.get_source(path.source().clone()).map_err(io::Error::other)?;
        let assets = match self.server.mode() {
            AssetServerMode::Unprocessed => source.reader(),
            AssetServerMode::Processed => source.processed_reader().map_err(io::Error::other)?,
        };
        assets.read(path.path()).await.map_err(io::Error::other)
    }

    /// Bevy does not tell whether an asset source is a folder, so the likely file is compared with it.
    async fn find_on_disk(&self, path: &AssetPath<'_>) -> io::Result<Option<PathBuf>> {
        let candidate = self.root.join(path.path());
        let (None, Ok(file)) = (path.source().as_str(), std::fs::File::open(&candidate)) else {
            return Ok(None);
        };
        let mut reader = self.reader(path).await?;
        let (mut of_asset, mut of_file) = (Vec::new(), Vec::new());
        (&mut reader).take(COMPARED_BYTES).read_to_end(&mut of_asset).await?;
        (&file).take(COMPARED_BYTES).read_to_end(&mut of_file)?;
        let Ok(reader) = reader.seekable() else { return Ok(None) };
        let has_same_length = reader.seek(SeekFrom::End(0)).await? == file.metadata()?.len();
        Ok((has_same_length && of_asset == of_file).then_some(candidate))
    }
}
