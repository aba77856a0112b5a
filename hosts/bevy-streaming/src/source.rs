//! A streamed image as the residency policy sees it, and the workers' part of a load.

use std::sync::{Arc, OnceLock};

use bevy::image::{ImageFilterMode, ImageSampler, ImageSamplerDescriptor};
use bevy::prelude::*;
use bevy::render::renderer::RenderDevice;
use bevy::tasks::block_on;
use bindless_assets::{
    AssetError, BakeOptions, ColorSpace, Compression, EncodedImage, Format, FormatSet, Recipe,
    Size, TextureCache, TextureData, TextureInfo, art,
};
use bindless_residency::{self as residency, Aborted, Kind, Layout};

use crate::formats;
use crate::materials::Role;
use crate::origin::{Files, Origin};
use crate::plugin::TextureStreamingPlugin;

/// An image with no side longer than this may be a palette, and compressing it would save little.
const MAX_UNCOMPRESSED_SIDE: u32 = 64;

/// The longest side of a mip tail, where whole blocks allow.
const MAX_TAIL_SIDE: u32 = 64;

/// Why a load failed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum LoadError {
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Asset(#[from] AssetError),
    #[error("its load was aborted: {0}")]
    Aborted(String),
    #[error("its file has changed size or format, and has not been reloaded")]
    Changed,
    #[error("the device can hold none of its levels")]
    TooLarge,
    #[error("a level that is not a whole number of blocks cannot be copied")]
    Unaligned,
}

impl From<Aborted> for LoadError {
    fn from(Aborted(reason): Aborted) -> Self {
        Self::Aborted(reason)
    }
}

impl residency::LoadError for LoadError {
    /// wgpu reports a lack of memory to Bevy's `RenderErrorHandler`, and not to the caller.
    fn is_out_of_memory(&self) -> bool {
        false
    }
}

/// The settings that all images are baked with.
#[derive(Debug)]
pub(crate) struct Baking {
    compression: Compression,
    cache: Option<TextureCache>,
    formats: FormatSet,
    max_side: u32,
    default_sampler: ImageSamplerDescriptor,
}

impl Baking {
    pub(crate) fn new(
        plugin: &TextureStreamingPlugin,
        device: &RenderDevice,
        default_sampler: ImageSamplerDescriptor,
    ) -> Self {
        let (compression, cache) = (plugin.compression, plugin.cache.clone());
        let mut baking =
            Self { compression, cache, formats: default(), max_side: 0, default_sampler };
        baking.set_device(device);
        baking
    }

    pub(crate) fn set_device(&mut self, device: &RenderDevice) {
        self.formats = formats::supported(device.features());
        self.max_side = device.limits().max_texture_dimension_2d;
    }

    /// Decides how an image is baked.
    pub(crate) fn source(&self, file: ImageFile, image: &Image, role: Role) -> Source {
        let sampler = match &image.sampler {
            ImageSampler::Default => &self.default_sampler,
            ImageSampler::Descriptor(sampler) => sampler,
        };
        let (size, format) =
            (Size::new(image.width(), image.height()), image.texture_descriptor.format);
        let mut options = BakeOptions::default();
        options.mips = role.mips;
        if !format.is_srgb() {
            options.decode.color_space = ColorSpace::Linear;
        }
        // Grey with alpha has two channels too, and wgpu has no swizzle to spread them.
        let is_offered = |&ours: &Format| match ours {
            Format::Rg8Unorm => format == wgpu::TextureFormat::Rg8Unorm,
            _ => true,
        };
        options.decode.formats = self.formats.iter().filter(is_offered).collect();
        if sampler.mag_filter != ImageFilterMode::Nearest && size.longest() > MAX_UNCOMPRESSED_SIDE
        {
            (options.compression, options.resize_to_blocks) = (self.compression, true);
        }
        Source {
            reader: Reader {
                file,
                options,
                cache: self.cache.clone(),
                max_side: self.max_side,
                recipe: default(),
            },
            lod_bias: if sampler.lod_max_clamp > 0.0 { 0.0 } else { f32::NEG_INFINITY },
            knows_color: false,
        }
    }
}

/// An image's file, and the means to read it.
#[derive(Debug, Clone)]
pub(crate) struct ImageFile {
    pub(crate) name: String,
    pub(crate) origin: Origin,
    pub(crate) files: Files,
}

/// The policy's record of an image.
#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) reader: Reader,
    lod_bias: f32,
    /// Whether texels have been read, which tell the image's average colour.
    pub(crate) knows_color: bool,
}

impl residency::Source for Source {
    type Reader = Reader;
    type Texels = Texels;
    type Error = LoadError;

    fn kind(&self) -> Kind {
        Kind::Streamed
    }

    fn lod_bias(&self) -> f32 {
        self.lod_bias
    }

    fn has_placeholder(&self) -> bool {
        self.knows_color
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Reader {
    pub(crate) file: ImageFile,
    pub(crate) options: BakeOptions,
    cache: Option<TextureCache>,
    max_side: u32,
    /// The recipe remembers its file's fingerprint, so a cache hit need not hash the file again.
    recipe: Arc<OnceLock<Recipe>>,
}

impl Reader {
    fn recipe(&self) -> Result<Recipe, LoadError> {
        if let Some(recipe) = self.recipe.get() {
            return Ok(recipe.clone());
        }
        let ImageFile { name, origin, files } = &self.file;
        let recipe = |image: EncodedImage, options| {
            Recipe::encoded(image.named(name), options).with_cache(self.cache.clone())
        };
        let Some(image) = block_on(files.open_in_place(origin))? else {
            return Ok(recipe(block_on(files.open_copy(origin))?, self.options));
        };
        let options = match recipe(image.clone(), self.options).files().first() {
            Some(file) => art::apply_rules(file, self.options)?,
            None => self.options,
        };
        Ok(self.recipe.get_or_init(|| recipe(image, options)).clone())
    }

    fn layout(&self, info: TextureInfo) -> Result<Layout, LoadError> {
        let TextureInfo { size, format, levels, .. } = info;
        let mut layout = Layout::new(size, format, levels);
        let fits = |&level: &u32| size.level(level).longest() <= self.max_side;
        layout.finest = (0..levels).find(fits).ok_or(LoadError::TooLarge)?;
        // The mip tail is a second copy beside a larger texture, so a compressed one is kept short.
        let is_short = |&level: &u32| size.level(level).longest() <= MAX_TAIL_SIDE;
        let is_aligned = |&level: &u32| formats::is_block_aligned(format, size, level);
        let short = (layout.mip_tail..levels).take_while(is_aligned).find(is_short);
        layout.mip_tail = short.unwrap_or(layout.mip_tail);
        // A mip tail is lowered by a GPU copy, which cannot decode blocks. So the policy is not told of
        // the levels below a compressed tail that are too small to be a texture's first.
        if let Some(last) = (layout.mip_tail..levels).take_while(is_aligned).last() {
            layout.levels = (last + 1).max(layout.finest + 1);
        } else if let Some(last) = (0..levels).take_while(is_aligned).last() {
            // The first decoded level can cost more than the blocks above it, which would then pass
            // for the mip tail.
            layout.mip_tail = layout.mip_tail.max(last + 2).min(levels - 1);
        }
        Ok(layout)
    }
}

impl residency::Reader for Reader {
    type Texels = Texels;
    type Error = LoadError;

    fn describe(&self) -> Result<Layout, LoadError> {
        let recipe = self.recipe()?;
        let layout = self.layout(recipe.info()?)?;
        Ok(Layout { has_cheap_mips: recipe.has_cheap_mips(), ..layout })
    }

    fn read(&self, layout: Layout, first: u32) -> Result<Texels, LoadError> {
        let data = self.recipe()?.bake(first)?;
        let is_as_described = (data.size(), data.format())
            == (layout.size.level(first), layout.format)
            && first + data.levels() >= layout.levels;
        if !is_as_described {
            return Err(LoadError::Changed);
        }
        // Bevy ignores a file's swizzle and orientation too.
        Ok(Texels::new(data.with_encoding(default()), layout, first)?)
    }
}

/// The levels from `first` down, as wgpu will hold them.
#[derive(Debug)]
pub(crate) struct Texels {
    pub(crate) data: TextureData,
    pub(crate) first: u32,
    layout: Layout,
}

impl Texels {
    fn new(data: TextureData, layout: Layout, first: u32) -> Result<Self, AssetError> {
        let is_aligned = formats::is_block_aligned(layout.format, layout.size, first);
        let data = if is_aligned { data } else { data.adapt(formats::decoded_formats())? };
        Ok(Self { data, first, layout })
    }
}

impl residency::Texels for Texels {
    fn format(&self) -> Format {
        self.layout.format
    }

    fn copy_from(&self, first: u32) -> Self {
        let (data, skipped) = (&self.data, first - self.first);
        let start = formats::chain_bytes(data.format(), data.size(), skipped) as usize;
        let (size, levels) = (data.size().level(skipped), data.levels() - skipped);
        let copy = || TextureData::new(data.format(), size, levels, data.bytes()[start..].to_vec());
        let texels = copy().and_then(|copy| Self::new(copy, self.layout, first));
        // Blocks that do not decode are refused when they are installed.
        texels.unwrap_or_else(|_| Self {
            data: copy().expect("the end of a mip chain is a mip chain"),
            first,
            layout: self.layout,
        })
    }
}
