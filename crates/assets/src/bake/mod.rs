//! From a source file to a finished texture: decoded, with mips, and compressed if asked.

#[cfg(feature = "ktx2")]
mod baked_file;
mod cache;
mod encoded_image;
#[cfg(feature = "ktx2")]
mod lint;
mod memo;
mod panorama;
mod plan;
mod regions;
#[cfg(feature = "ktx2")]
mod revision;
#[cfg(feature = "ktx2")]
mod store;
#[cfg(feature = "ktx2")]
mod to_file;

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use self::cache::TextureCache;
pub use self::encoded_image::EncodedImage;
use self::memo::FingerprintMemo;
use self::plan::{LayerSelection, Plan};
#[cfg(feature = "ktx2")]
pub use self::to_file::Baked;
#[cfg(feature = "art-folder")]
pub(crate) use self::{
    baked_file::{BakedFile, ORIGIN_KEY},
    to_file::OriginKey,
};
use crate::error::Result;
use crate::{
    AssetError, Compression, DecodeOptions, FormatSet, MipOptions, TextureData, TextureFile,
    TextureInfo,
};

/// How a [`Recipe`] makes its texture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BakeOptions {
    /// Colour or data, the formats that the result may have, and the limits. The default formats
    /// have no blocks, so name some to compress to.
    pub decode: DecodeOptions,
    /// Whether to generate mips for an uncompressed source that has one level. Default: on.
    pub generate_mips: bool,
    /// How mips are generated, and whether the texture is a normal map.
    pub mips: MipOptions,
    /// Whether and how carefully to block-compress. Default: none.
    pub compression: Compression,
    /// Whether a file that `Recipe::bake_to` writes is supercompressed with Zstandard, which makes
    /// it smaller and slower to read. Default: off.
    pub zstd: bool,
    /// Whether `compression` also applies to floats, as BC6H. That format is lossy, and holds
    /// neither alpha nor negative values. Default: off.
    #[doc(alias("BC6H", "HDR compression"))]
    pub compress_floats: bool,
    /// Whether to enlarge a 2D image slightly before it gets mips and compression, if its sides are no
    /// whole number of 4x4 blocks. wgpu and Direct3D 11 demand whole blocks. Default: off.
    pub resize_to_blocks: bool,
}

impl Default for BakeOptions {
    fn default() -> Self {
        let (decode, mips) = Default::default();
        Self {
            decode,
            generate_mips: true,
            mips,
            compression: Compression::None,
            zstd: false,
            compress_floats: false,
            resize_to_blocks: false,
        }
    }
}

impl BakeOptions {
    /// Colour as BC7 with all mips, which every desktop GPU samples. Data and normal maps get BC7,
    /// BC5 or BC4. What cannot be compressed keeps its precision, and other BC blocks stay as they are.
    pub fn desktop() -> Self {
        use crate::Format::{Bc1RgbUnorm, Bc7Srgb, R8Srgb, Rg8Srgb};
        let mut options = Self { compression: Compression::Good, ..Self::default() };
        let is_common = |format: &crate::Format| match format.is_compressed() {
            true => (Bc1RgbUnorm..=Bc7Srgb).contains(format),
            false => !matches!(format, R8Srgb | Rg8Srgb),
        };
        options.decode.formats = FormatSet::all().iter().filter(is_common).collect();
        options
    }
}

/// Where a recipe's source image comes from.
pub(crate) trait Origin: Debug + Send + Sync + RefUnwindSafe {
    /// Reads the header of the image as it is now.
    fn open(&self, options: &DecodeOptions) -> Result<TextureFile>;

    /// The files that hold the image and nothing else. The files need not exist.
    fn files(&self) -> Vec<PathBuf>;

    /// The files whose stamps change whenever the image does, or `None` if they are not known.
    fn stamped_files(&self) -> Option<Vec<PathBuf>> {
        Some(self.files()).filter(|files| !files.is_empty())
    }
}

impl Origin for PathBuf {
    fn open(&self, options: &DecodeOptions) -> Result<TextureFile> {
        TextureFile::open(self, options)
    }

    fn files(&self) -> Vec<PathBuf> {
        vec![self.clone()]
    }
}

/// A source image, and the import settings that turn it into a finished texture. A recipe holds no
/// texels, and reads its source anew each time.
///
/// ```no_run
/// use bindless_assets::{BakeOptions, Recipe};
///
/// // In a build script:
/// let out = std::path::Path::new(&std::env::var("OUT_DIR").unwrap()).join("bricks.ktx2");
/// Recipe::file("art/bricks.png", BakeOptions::desktop()).bake_to(out)?;
/// # Ok::<(), bindless_assets::AssetError>(())
/// ```
#[doc(alias("import", "cook", "importer"))]
#[derive(Clone, Debug)]
pub struct Recipe {
    origin: Arc<dyn Origin>,
    part: LayerSelection,
    options: BakeOptions,
    cache: Option<TextureCache>,
    /// Whether the warning that the image cannot be compressed has been logged.
    has_warned: Arc<AtomicBool>,
    memo: Arc<FingerprintMemo>,
}

impl Recipe {
    /// Makes a recipe for the file at `path`, which is not opened yet. A file with several layers
    /// is an error, unless [`with_layer`](Self::with_layer) or [`shaped`](Self::shaped) says which
    /// to take.
    pub fn file(path: impl Into<PathBuf>, options: BakeOptions) -> Self {
        Self::new(Arc::new(path.into()), options)
    }

    /// A recipe for an image in memory, or in a range of a file.
    pub fn encoded(image: EncodedImage, options: BakeOptions) -> Self {
        Self::new(Arc::new(image), options)
    }

    pub(crate) fn new(origin: Arc<dyn Origin>, options: BakeOptions) -> Self {
        Self {
            origin,
            part: LayerSelection::Only,
            options,
            cache: None,
            has_warned: Arc::default(),
            memo: Arc::default(),
        }
    }

    /// Picks one array layer, cube face or slice.
    #[must_use]
    pub fn with_layer(self, layer: u32) -> Self {
        Self { part: LayerSelection::Layer(layer), memo: Arc::default(), ..self }
    }

    /// Takes all the layers, faces or slices, in the file's [`Shape`](crate::Shape).
    #[must_use]
    pub fn shaped(self) -> Self {
        Self { part: LayerSelection::All, memo: Arc::default(), ..self }
    }

    /// Looks in `cache` before baking, and stores the result there. This needs the cargo feature
    /// `ktx2`.
    #[must_use]
    pub fn with_cache(self, cache: impl Into<Option<TextureCache>>) -> Self {
        Self { cache: cache.into(), ..self }
    }

    /// The options that the texture is baked with.
    pub fn options(&self) -> &BakeOptions {
        &self.options
    }

    /// The image files that the recipe reads. An image embedded in a model has none.
    pub fn files(&self) -> Vec<PathBuf> {
        self.origin.files()
    }

    /// Describes the baked texture, reading only the source's header.
    ///
    /// # Errors
    ///
    /// As for [`TextureFile::open`], and if the file lacks the layers that are asked for.
    pub fn info(&self) -> Result<TextureInfo, AssetError> {
        Ok(self.plan()?.info())
    }

    /// Makes the texture, from `first_level` down.
    ///
    /// The levels above `first_level` cost little. They are not read from KTX2, DDS or the cache, a
    /// large JPEG is decoded at a smaller scale, and without a cache they are not compressed.
    ///
    /// # Errors
    ///
    /// As for [`info`](Self::info) and [`TextureFile::read_layer`]. A damaged or unwritable cache
    /// is not an error.
    pub fn bake(&self, first_level: u32) -> Result<TextureData, AssetError> {
        let plan = self.plan()?;
        plan.check_level(first_level)?;
        match self.cache.as_ref().filter(|_| plan.is_worth_caching()) {
            Some(cache) => store::through_cache(self, &plan, cache, first_level),
            None => plan.finish(plan.decode(first_level)?.from(first_level)?),
        }
    }

    /// Whether a small level can be baked without decoding the large ones: the source stores its
    /// mips, or the cache has them.
    #[doc(hidden)]
    pub fn has_cheap_mips(&self) -> bool {
        self.plan().is_ok_and(|plan| {
            let cache = self.cache.as_ref().filter(|_| plan.is_worth_caching());
            !plan.generates_mips || cache.is_some_and(|cache| store::has_entry(self, &plan, cache))
        })
    }

    /// Has the next use of the cache hash the source again, even if its files look unchanged.
    #[doc(hidden)]
    pub fn forget_fingerprint(&self) {
        self.memo.forget();
    }

    fn plan(&self) -> Result<Plan<'_>> {
        let plan = Plan::new(self.origin.open(&self.options.decode)?, self.part, &self.options)?;
        if plan.cannot_compress() && !self.has_warned.swap(true, Relaxed) {
            let (name, format) = (plan.file.name(), plan.info().format);
            log::warn!("{name} stays {format:?}: no block format on offer suits it");
        }
        Ok(plan)
    }
}

#[cfg(not(feature = "ktx2"))]
mod store {
    use super::*;

    pub(super) fn has_entry(_: &Recipe, _: &Plan<'_>, _: &TextureCache) -> bool {
        false
    }

    pub(super) fn through_cache(
        _: &Recipe,
        _: &Plan<'_>,
        _: &TextureCache,
        _: u32,
    ) -> Result<TextureData> {
        Err(AssetError::FeatureDisabled { feature: "ktx2" })
    }
}
