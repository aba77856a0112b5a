use std::path::Path;

use bindless_assets::{
    AddressMode, Channel, Compression, DecodeOptions, Encoding, Format, FormatSet, Limits,
    ModelOptions, Shape, Size, Swizzle, TextureData, TextureFile, Threads,
};
use bindless_residency::JobSystem;

use super::shape_limits::ShapeLimits;
use super::{FileWatch, ImageFile, Mips, TextureOptions};
use crate::error::Error;

/// How a texture's lower levels come to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum MipOrigin {
    Supplied,
    Cpu,
    Blit,
}

/// A texture that is decoded, converted and mipmapped, so that adding it is cheap.
#[derive(Debug)]
pub struct PreparedTexture {
    #[doc(hidden)]
    pub data: TextureData,
    #[doc(hidden)]
    pub options: TextureOptions,
    /// `None` unless the texture came from files.
    #[doc(hidden)]
    pub watch: Option<Box<FileWatch>>,
    #[doc(hidden)]
    pub mips: MipOrigin,
    /// The level of the full texture at which `data` starts.
    #[doc(hidden)]
    pub first_level: u32,
}

impl PreparedTexture {
    /// The texels as they will be uploaded.
    pub fn data(&self) -> &TextureData {
        &self.data
    }
}

/// Does the slow part of adding a texture, on any thread. It knows what the device can sample,
/// and holds no GPU object.
///
/// ```no_run
/// # use bindless_textures::*;
/// # fn example(loader: TextureLoader) -> Result<(), Error> {
/// let worker = std::thread::spawn(move || loader.load("bricks.png", TextureOptions::color()));
/// // Frames go by. Then this goes to the table's `add_prepared`.
/// let bricks: PreparedTexture = worker.join().unwrap()?;
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, Copy)]
pub struct TextureLoader {
    pub(super) formats: FormatSet,
    pub(super) blit_sources: FormatSet,
    pub(super) blittable: FormatSet,
    pub(super) prefers_blits: bool,
    #[doc(hidden)]
    pub shapes: ShapeLimits,
    pub(super) limits: Limits,
    #[doc(hidden)]
    pub skipped_levels: u32,
    /// The threads that may share the work of one call.
    #[doc(hidden)]
    pub threads: Threads,
}

impl TextureLoader {
    /// A loader for a table of 2D textures whose mips are all made on the CPU.
    #[doc(hidden)]
    pub fn flat(formats: FormatSet, max_side: u32, limits: Limits) -> Self {
        let none = FormatSet::from_iter([]);
        let shapes = ShapeLimits::flat(max_side, formats);
        Self {
            formats,
            blit_sources: none,
            blittable: none,
            prefers_blits: false,
            shapes,
            limits,
            skipped_levels: 0,
            threads: Threads::Pool,
        }
    }

    #[doc(hidden)]
    pub fn skipping(self, skipped_levels: u32) -> Self {
        Self { skipped_levels, ..self }
    }

    /// With an exclusive job system of the host's, no call shares its work with other threads.
    #[doc(hidden)]
    pub fn for_jobs(self, jobs: Option<&dyn JobSystem>) -> Self {
        let is_exclusive = jobs.is_some_and(JobSystem::is_exclusive);
        Self { threads: if is_exclusive { Threads::Calling } else { Threads::Pool }, ..self }
    }

    /// The formats that the device can sample and filter. Others are converted.
    pub fn formats(&self) -> FormatSet {
        self.formats
    }

    /// Options for loading a model whose textures suit the device.
    pub fn model_options(&self) -> ModelOptions {
        let mut options = ModelOptions::default();
        (options.formats, options.limits, options.threads) =
            (self.formats, self.limits, self.threads);
        options
    }

    /// Reads a file of any enabled format.
    ///
    /// # Errors
    ///
    /// The file cannot be read or decoded, or the image is too large for the device.
    pub fn load(
        &self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<PreparedTexture, Error> {
        self.load_through(None, path.as_ref(), options)
    }

    /// Reads each array layer, cube face or slice of a file as a texture of its own.
    ///
    /// # Errors
    ///
    /// As for [`load`](Self::load).
    pub fn load_layers(
        &self,
        path: impl AsRef<Path>,
        options: TextureOptions,
    ) -> Result<Vec<PreparedTexture>, Error> {
        let path = path.as_ref();
        let stamps = FileWatch::begin(ImageFile::Whole(path.to_owned()), &options).stamps;
        let file = self.open_checked(path, &options)?;
        let load = |layer| {
            let image = ImageFile::Layer(path.to_owned(), layer);
            let watch = Some(Box::new(FileWatch { file: image, stamps: stamps.clone() }));
            Ok(PreparedTexture { watch, ..self.prepare(file.read_layer(layer, 0)?, options)? })
        };
        self.threads.run(|| (0..file.info().layers).map(load).collect())
    }

    /// Decodes a file that is in memory.
    ///
    /// # Errors
    ///
    /// The bytes cannot be decoded, or the image is too large for the device.
    pub fn load_bytes(
        &self,
        bytes: &[u8],
        options: TextureOptions,
    ) -> Result<PreparedTexture, Error> {
        let file = TextureFile::from_bytes(bytes, "", &self.decode_options(&options))?;
        self.check_size(file.info().size, Shape::Flat, &options)?;
        self.read(&file, options)
    }

    /// Converts `data` to a format that the device has, makes its mips, and compresses it if
    /// the options say so.
    ///
    /// # Errors
    ///
    /// The device lacks the size or the shape, or no format of the device suits the data.
    pub fn prepare(
        &self,
        data: TextureData,
        options: TextureOptions,
    ) -> Result<PreparedTexture, Error> {
        self.threads.run(|| self.convert(data, options))
    }

    fn convert(
        &self,
        data: TextureData,
        options: TextureOptions,
    ) -> Result<PreparedTexture, Error> {
        self.check_size(data.size(), data.shape(), &options)?;
        let formats = self.formats_for(data.shape(), data.encoding());
        // A swizzle would change the border too. Grey without alpha can be widened later.
        let has_border = options.sampler.address.contains(&AddressMode::Border);
        let moves_alpha = !matches!(data.encoding().swizzle.0[3], Channel::A | Channel::One);
        let data = match has_border || (moves_alpha && !data.format().is_compressed()) {
            true => self.widen(data)?,
            false => data.adapt(formats)?,
        };
        let bake = self.bake_options(&options);
        let (compresses, skips) =
            (bake.compression != Compression::None, self.levels_to_skip(&options, u32::MAX) > 0);
        let mut mips = self.choose_mips(&data, &options);
        if mips == MipOrigin::Blit && (compresses || skips) {
            mips = MipOrigin::Cpu;
        }
        let data = match mips {
            MipOrigin::Cpu => data.generate_mips(&options.mip_options())?.adapt(formats)?,
            MipOrigin::Supplied if options.mips != Mips::None => data,
            MipOrigin::Supplied | MipOrigin::Blit => data.keep_levels(0..1)?,
        };
        let (first_level, levels) = (self.levels_to_skip(&options, data.levels()), data.levels());
        let mut data = if first_level > 0 { data.keep_levels(first_level..levels)? } else { data };
        // A texture may have fewer levels than were to be skipped.
        self.shapes.check(data.size(), data.shape())?;
        if compresses {
            data = data.compress(&bake)?;
            match data.format() {
                format if format.is_compressed() => mips = MipOrigin::Supplied,
                format => {
                    log::warn!("a texture stays {format:?}: no block format on offer suits it")
                }
            }
        }
        Ok(PreparedTexture { data, options, watch: None, mips, first_level })
    }

    /// Does nothing to a texture from this loader, and converts one from another device's.
    #[doc(hidden)]
    pub fn adopt(&self, texture: PreparedTexture) -> Result<PreparedTexture, Error> {
        let format = texture.data.format();
        self.shapes.check(texture.data.size(), texture.data.shape())?;
        if self.formats_for(texture.data.shape(), texture.data.encoding()).contains(format)
            && (texture.mips != MipOrigin::Blit || self.can_blit(format))
        {
            return Ok(texture);
        }
        let PreparedTexture { data, options, watch, first_level, .. } = texture;
        Ok(PreparedTexture {
            options,
            watch,
            first_level,
            ..self.prepare(data, options.full_size())?
        })
    }

    /// Applies a sampler and a swizzle that were set while `texture` was loading.
    pub(crate) fn apply_sampling(
        &self,
        mut texture: PreparedTexture,
        now: &TextureOptions,
    ) -> Result<PreparedTexture, Error> {
        texture.options = texture.options.with_sampler(now.sampler).with_swizzle(now.swizzle);
        if now.sampler.address.contains(&AddressMode::Border) {
            texture.data = self.threads.run(|| self.widen(texture.data))?;
        }
        Ok(texture)
    }

    /// Converts `data` for the device. Grey texels get four channels in place of their swizzle.
    pub(crate) fn widen(&self, data: TextureData) -> Result<TextureData, Error> {
        let formats = self.formats_for(data.shape(), data.encoding());
        let data = data.adapt(formats)?;
        let format = data.format();
        if data.encoding().swizzle == Swizzle::IDENTITY || format.has_alpha() || format.is_depth() {
            return Ok(data);
        }
        Ok(data.adapt(wide_among(formats))?)
    }

    /// The format with alpha that an image of `format` can be blitted to.
    #[doc(hidden)]
    pub fn blitted_wide(&self, format: Format) -> Option<Format> {
        let wide =
            one_texel(format).ok()?.adapt(wide_among(self.blittable)).ok().map(|it| it.format());
        wide.filter(|_| self.blit_sources.contains(format))
    }

    /// The format that texels of `format` get on the device. One texel goes the way of all to find it.
    pub(crate) fn final_format(
        &self,
        format: Format,
        options: &TextureOptions,
    ) -> Result<Format, Error> {
        let texel = one_texel(format)?.adapt(self.formats)?;
        Ok(texel.compress(&self.bake_options(options))?.format())
    }

    #[doc(hidden)]
    pub fn can_blit(&self, format: Format) -> bool {
        self.blittable.contains(format)
    }

    pub(crate) fn decode_options(&self, options: &TextureOptions) -> DecodeOptions {
        let mut decode = DecodeOptions::default();
        (decode.color_space, decode.formats, decode.limits) =
            (options.color_space, self.formats, self.limits);
        decode
    }

    pub(super) fn open_checked(
        &self,
        path: &Path,
        options: &TextureOptions,
    ) -> Result<TextureFile, Error> {
        let file = TextureFile::open(path, &self.decode_options(options))?;
        (self.check_size(file.info().size, Shape::Flat, options))
            .map_err(|error| Error::InFile { path: path.to_owned(), error: Box::new(error) })?;
        Ok(file)
    }

    /// Refuses, before any decoding, a texture that is too large even without its skipped levels.
    fn check_size(&self, size: Size, shape: Shape, options: &TextureOptions) -> Result<(), Error> {
        let level = self.levels_to_skip(options, shape.level_count(size));
        self.shapes.check(size.level(level), shape.level(level))
    }

    #[doc(hidden)]
    pub fn read(
        &self,
        file: &TextureFile,
        options: TextureOptions,
    ) -> Result<PreparedTexture, Error> {
        let read = || if options.is_shaped { file.read_shaped(0) } else { file.read() };
        self.prepare(self.threads.run(read)?, options)
    }

    pub(crate) fn formats_for(&self, shape: Shape, encoding: Encoding) -> FormatSet {
        let is_flipped = encoding.flip_x || encoding.flip_y;
        match shape {
            Shape::Volume { .. } => self.shapes.volume_formats,
            // No shader can turn a cube's faces over, so the CPU has to.
            Shape::Cube | Shape::CubeArray { .. } if is_flipped => {
                self.formats.iter().filter(|format| !format.is_compressed()).collect()
            }
            _ => self.formats,
        }
    }

    fn choose_mips(&self, data: &TextureData, options: &TextureOptions) -> MipOrigin {
        let format = data.format();
        let can_blit = self.can_blit(format);
        match options.mips {
            _ if format.is_depth() => MipOrigin::Supplied,
            Mips::None | Mips::Supplied => MipOrigin::Supplied,
            Mips::Auto if data.levels() > 1 || format.is_compressed() => MipOrigin::Supplied,
            Mips::Auto
                if can_blit && self.prefers_blits && data.blit_matches(&options.mip_options()) =>
            {
                MipOrigin::Blit
            }
            Mips::Blit if can_blit => MipOrigin::Blit,
            Mips::Auto | Mips::Blit | Mips::Cpu => MipOrigin::Cpu,
        }
    }
}

fn wide_among(formats: FormatSet) -> FormatSet {
    formats.iter().filter(|format| format.has_alpha() && !format.is_compressed()).collect()
}

fn one_texel(format: Format) -> Result<TextureData, Error> {
    Ok(TextureData::new(format, [1, 1], 1, vec![0; format.block().bytes as usize])?)
}

#[cfg(test)]
mod tests {
    use bindless_assets::ColorSpace;

    use super::*;

    fn loader(prefers_blits: bool) -> TextureLoader {
        let (formats, blittable) = (FormatSet::all(), FormatSet::baseline());
        TextureLoader {
            formats,
            blittable,
            blit_sources: formats,
            prefers_blits,
            shapes: ShapeLimits {
                flat_side: 4096,
                has_shapes: true,
                cube_side: 4096,
                volume_side: 256,
                layers: 256,
                has_cube_arrays: false,
                volume_formats: formats,
            },
            limits: Limits::default(),
            skipped_levels: 0,
            threads: Threads::Pool,
        }
    }

    #[test]
    fn by_default_a_gpu_blits_only_where_the_picture_is_the_same() {
        let choice = |loader: TextureLoader, size: [u32; 2], alpha| {
            let data = TextureData::from_fn(size, ColorSpace::Srgb, |x, _| {
                [9, 9, 9, if x == 0 { alpha } else { 255 }]
            });
            loader.choose_mips(&data.unwrap(), &TextureOptions::color())
        };
        assert_eq!(choice(loader(true), [8, 4], 255), MipOrigin::Blit);
        assert_eq!(choice(loader(true), [8, 5], 255), MipOrigin::Cpu);
        assert_eq!(choice(loader(true), [8, 4], 0), MipOrigin::Cpu);
        assert_eq!(choice(loader(false), [8, 4], 255), MipOrigin::Cpu);
    }

    #[test]
    fn compressed_data_is_never_blitted_and_stays_compressed_unless_mips_are_demanded() {
        let prepare = |mips| {
            let data = TextureData::new(Format::Bc3Unorm, [8, 8], 1, vec![0; 64]).unwrap();
            let PreparedTexture { data, mips, .. } =
                loader(true).prepare(data, TextureOptions::data().with_mips(mips)).unwrap();
            (data.format().is_compressed(), data.levels(), mips)
        };
        assert_eq!(prepare(Mips::Auto), (true, 1, MipOrigin::Supplied));
        assert_eq!(prepare(Mips::Blit), (false, 4, MipOrigin::Cpu));
    }
}
