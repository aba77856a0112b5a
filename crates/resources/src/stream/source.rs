use std::path::PathBuf;
use std::sync::Arc;

use bindless_assets::{
    AssetError, Compression, Format, Recipe, Shape, Size, TextureCache, TextureData, TextureInfo,
};

use crate::error::{Error, SourceError};
use crate::texture::{Chain, Mips, PreparedTexture, TextureLoader, TextureOptions};

/// What a [`TextureSource`] holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceInfo {
    /// The size of level 0. It may exceed the device's limit: such levels are never asked for.
    pub size: Size,
    /// The format of every level. It is converted if the device lacks it.
    pub format: Format,
    /// How many levels can be asked for. If that is one, and uncompressed, the rest are generated.
    pub levels: u32,
}

impl SourceInfo {
    /// A source of every level, down to 1x1.
    pub fn new(size: impl Into<Size>, format: Format) -> Self {
        let size = size.into();
        Self { size, format, levels: size.level_count() }
    }
}

/// Yields the mip levels of a streamed texture: from a pack file, a generator, anything.
///
/// Both methods run on worker threads, and again whenever the texture comes back into view. An
/// error, a panic or a level of the wrong size fails that one texture.
///
/// ```
/// # use bindless_resources::*;
/// struct Gradient;
///
/// impl TextureSource for Gradient {
///     fn info(&self) -> Result<SourceInfo, SourceError> {
///         Ok(SourceInfo::new([4096, 4096], Format::Rgba8Srgb))
///     }
///
///     fn read(&self, level: u32) -> Result<TextureData, SourceError> {
///         let side = 4096 >> level;
///         Ok(TextureData::from_fn([side, side], ColorSpace::Srgb, |x, _| [(x * 256 / side) as u8; 4])?)
///     }
/// }
/// ```
pub trait TextureSource: Send + Sync + 'static {
    /// Says what there is, and should be cheap.
    fn info(&self) -> Result<SourceInfo, SourceError>;

    /// Yields `level` and all the levels below it. Uncompressed data may stop after `level`, and
    /// the rest are generated.
    fn read(&self, level: u32) -> Result<TextureData, SourceError>;

    /// The files that it reads. A watched texture is read again when one of them changes.
    fn files(&self) -> Vec<PathBuf> {
        Vec::new()
    }
}

impl<T: TextureSource + ?Sized> TextureSource for Arc<T> {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        T::info(self)
    }

    fn read(&self, level: u32) -> Result<TextureData, SourceError> {
        T::read(self, level)
    }

    fn files(&self) -> Vec<PathBuf> {
        T::files(self)
    }
}

/// Streams from RAM. Uncompressed data of one level gets a full chain.
impl TextureSource for TextureData {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        check_flat(self)?;
        Ok(SourceInfo { size: self.size(), format: self.format(), levels: self.levels() })
    }

    fn read(&self, level: u32) -> Result<TextureData, SourceError> {
        let bytes = (level..self.levels())
            .filter_map(|level| self.level(level))
            .collect::<Vec<_>>()
            .concat();
        let tail = TextureData::new(
            self.format(),
            self.size().level(level),
            self.levels().saturating_sub(level),
            bytes,
        )?;
        Ok(tail.with_encoding(self.encoding()))
    }
}

/// Bakes the levels that are asked for, or reads them from its cache.
impl TextureSource for Recipe {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        let TextureInfo { size, format, levels, .. } = Recipe::info(self)?;
        Ok(SourceInfo { size, format, levels })
    }

    fn read(&self, level: u32) -> Result<TextureData, SourceError> {
        Ok(self.bake(level)?)
    }

    fn files(&self) -> Vec<PathBuf> {
        Recipe::files(self)
    }
}

/// A texture file as a source. It keeps nothing in RAM between reads.
///
/// From KTX2, DDS and a cache it reads only the levels asked for, and it decodes a large JPEG at
/// a smaller scale. Other files are decoded whole each time.
#[derive(Debug)]
pub struct FileSource(Recipe);

impl FileSource {
    /// A source for the file at `path`, which is not opened yet.
    pub fn new(path: impl Into<PathBuf>, loader: &TextureLoader, options: &TextureOptions) -> Self {
        Self(Recipe::file(path, loader.bake_options(&options.with_mips(Mips::Auto))))
    }

    /// Keeps what it decodes in `cache`, and looks there first.
    #[must_use]
    pub fn with_cache(self, cache: impl Into<Option<TextureCache>>) -> Self {
        Self(self.0.with_cache(cache))
    }

    /// Picks one array layer, cube face or slice. Without this, a file of several is an error.
    #[must_use]
    pub fn with_layer(self, layer: u32) -> Self {
        Self(self.0.with_layer(layer))
    }
}

impl TextureSource for FileSource {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        // A file of several layers is described by its first, and refused when it is read.
        let stored = self.0.info().or_else(|error| match error.root_cause() {
            AssetError::SeveralLayers { .. } => self.0.clone().with_layer(0).info(),
            _ => Err(error),
        })?;
        let mut info = SourceInfo::new(stored.size, stored.format);
        if stored.format.is_compressed() {
            info.levels = stored.levels;
        }
        Ok(info)
    }

    fn read(&self, level: u32) -> Result<TextureData, SourceError> {
        let first = level.min(self.0.info()?.levels - 1);
        let data = self.0.bake(first)?;
        if first == level {
            return Ok(data);
        }
        // The file stores only a part of its chain.
        let chain = data.generate_mips(&self.0.options().mips)?;
        let levels = chain.levels();
        Ok(chain.keep_levels(level - first..levels)?)
    }

    fn files(&self) -> Vec<PathBuf> {
        self.0.files()
    }
}

/// A source's levels, as the device will hold them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Description {
    pub(super) chain: Chain,
    /// Whether the source has level 0 alone, from which the rest are made.
    pub(super) is_extended: bool,
}

/// What a worker brings back from a source.
#[derive(Debug)]
pub(super) enum Delivery {
    Description(Description),
    Levels { texture: PreparedTexture, average: [u8; 4] },
}

fn check_flat(data: &TextureData) -> Result<(), Error> {
    match data.shape() {
        Shape::Flat => Ok(()),
        shape => Err(Error::invalid("a streamed texture's shape", shape, "`Flat`")),
    }
}

/// Asks a source what it holds, and makes sure that the device can hold some of it.
pub(super) fn describe(
    source: &dyn TextureSource,
    loader: &TextureLoader,
    options: &TextureOptions,
) -> Result<Delivery, Error> {
    let SourceInfo { size, format, levels } = source.info().map_err(Error::Source)?;
    if size.is_empty() || !(1..=size.level_count()).contains(&levels) {
        return Err(Error::invalid(
            "the source's size and level count",
            (size, levels),
            "those of a mip chain",
        ));
    }
    let wants_mips = !matches!(options.mips, Mips::None | Mips::Supplied);
    let is_extended = levels == 1 && wants_mips && !format.is_compressed() && !format.is_depth();
    let levels = if is_extended { size.level_count() } else { levels };
    if size.level(levels - 1).longest() > loader.shapes.flat_side {
        return Err(Error::TooLarge { size, limit: loader.shapes.flat_side });
    }
    // One texel shows what compression makes of the format.
    let format = loader.fit(format)?;
    let texel = TextureData::new(format, [1, 1], 1, vec![0; format.block().bytes as usize])?;
    let format = texel.compress(&loader.bake_options(options))?.format();
    let chain = Chain { format, size, shape: Shape::Flat, levels };
    Ok(Delivery::Description(Description { chain, is_extended }))
}

/// Reads a source from `level` down, and checks that the source kept its word.
pub(super) fn read(
    source: &Arc<dyn TextureSource>,
    Description { chain, is_extended }: Description,
    level: u32,
    loader: &TextureLoader,
    options: TextureOptions,
) -> Result<Delivery, Error> {
    let first = if is_extended { 0 } else { level };
    let due = chain.tail(first);
    let mut data = source.read(first).map_err(Error::Source)?;
    check_flat(&data)?;
    let mismatch = |data: &TextureData| Error::SourceMismatch {
        level: first,
        given: format!("{} in {} levels", data.size(), data.levels()),
        expected: format!("{} in {} levels", due.size, due.levels),
    };
    if data.size() != due.size || (data.levels() < due.levels && data.format().is_compressed()) {
        return Err(mismatch(&data));
    }
    data = data.adapt(loader.formats())?;
    if data.levels() < due.levels {
        data = data.generate_mips(&options.mip_options())?;
    }
    let data = data.keep_levels(level - first..due.levels)?;
    let average = data.average_color();
    let data = data.compress(&loader.bake_options(&options))?;
    let as_it_is =
        options.with_mips(Mips::Supplied).with_compression(Compression::None).full_size();
    Ok(Delivery::Levels { texture: loader.prepare(data, as_it_is)?, average })
}
