//! A recipe resolved against its source's current header, and the steps that bake it.

use crate::error::Result;
use crate::stable_text::StableText;
use crate::texture::Extent;
use crate::{
    AssetError, BakeOptions, Compression, Format, Shape, Size, TextureData, TextureFile,
    TextureInfo,
};

/// A fingerprint hashes the whole source. For each layer of a file with more layers than this, that
/// would cost more than the cache saves.
const MAX_LAYERS_HASHED_TOGETHER: u32 = 64;

/// Which of a file's layers, faces or slices are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum LayerSelection {
    /// The file must have exactly one.
    Only,
    Layer(u32),
    All,
}

impl StableText for LayerSelection {
    fn stable_text(&self) -> String {
        match self {
            Self::Only => "Only".to_owned(),
            Self::Layer(layer) => format!("Layer({layer})"),
            Self::All => "All".to_owned(),
        }
    }
}

pub(super) struct Plan<'a> {
    pub(super) file: TextureFile,
    pub(super) part: LayerSelection,
    pub(super) options: &'a BakeOptions,
    /// The extent of the finished texture.
    pub(super) extent: Extent,
    pub(super) format: Format,
    pub(super) generates_mips: bool,
}

/// A texture's levels from `first_level` down.
pub(super) struct PartialChain {
    pub(super) first_level: u32,
    pub(super) data: TextureData,
}

impl PartialChain {
    /// Drops the levels above `level`.
    pub(super) fn from(self, level: u32) -> Result<TextureData> {
        let levels = self.data.levels();
        self.data.keep_levels(level - self.first_level..levels)
    }
}

impl<'a> Plan<'a> {
    pub(super) fn new(
        file: TextureFile,
        part: LayerSelection,
        options: &'a BakeOptions,
    ) -> Result<Self> {
        let TextureInfo { size, format, levels, layers } = file.info();
        let stored = match part {
            LayerSelection::Only if layers > 1 => Err(AssetError::SeveralLayers { layers }),
            LayerSelection::Layer(layer) if layer >= layers => {
                Err(AssetError::NoSuchLayer { layer, layers })
            }
            LayerSelection::Only | LayerSelection::Layer(_) => Ok(Extent::flat(size, levels)),
            LayerSelection::All => file.extent(),
        };
        let stored = stored.map_err(|error| error.within(file.name()))?;
        let generates_mips = options.generate_mips
            && stored.levels == 1
            && !format.is_compressed()
            && !format.is_depth();
        let extent = if generates_mips { stored.full() } else { stored };
        let format = match options.block_format(format, extent.shape) {
            Some(blocks) if file.has_alpha() => blocks,
            Some(blocks) => options.opaque_format(blocks),
            None => format,
        };
        let is_resized = options.resize_to_blocks
            && generates_mips
            && format.is_compressed()
            && extent.shape == Shape::Flat;
        let extent =
            if is_resized { Extent::flat(in_whole_blocks(size), 1).full() } else { extent };
        Ok(Self { file, part, options, extent, format, generates_mips })
    }

    pub(super) fn info(&self) -> TextureInfo {
        let Extent { size, shape, levels } = self.extent;
        TextureInfo { size, format: self.format, levels, layers: shape.images() }
    }

    pub(super) fn check_level(&self, level: u32) -> Result<()> {
        match self.extent.levels {
            levels if level < levels => Ok(()),
            levels => Err(AssetError::NoSuchLevel { level, levels }.within(self.file.name())),
        }
    }

    /// Whether baking does more than read stored levels, and costs more than finding an entry.
    pub(super) fn is_worth_caching(&self) -> bool {
        if self.layer_of_many().is_some() {
            // Reading and hashing the layer takes as long as making its mips.
            return self.format != self.file.info().format;
        }
        let stored = self.file.info();
        let compresses = self.format != stored.format;
        // A layer's fingerprint hashes all layers. Hashing is about this much quicker than baking.
        let max_layers = if compresses { 128 } else { 8 };
        let is_one_of_many =
            matches!(self.part, LayerSelection::Layer(_)) && stored.layers > max_layers;
        (self.generates_mips || compresses || self.file.needs_decoding()) && !is_one_of_many
    }

    /// The selected layer, if it is one of so many that it is hashed by itself.
    pub(super) fn layer_of_many(&self) -> Option<u32> {
        match self.part {
            LayerSelection::Layer(layer)
                if self.file.info().layers > MAX_LAYERS_HASHED_TOGETHER =>
            {
                Some(layer)
            }
            _ => None,
        }
    }

    pub(super) fn cannot_compress(&self) -> bool {
        self.options.compression != Compression::None && !self.format.is_compressed()
    }

    /// The uncompressed levels from `level` on, and any larger ones that they had to be made from.
    pub(super) fn decode(&self, level: u32) -> Result<PartialChain> {
        let read = |first_level| {
            let data = match self.part {
                LayerSelection::Only => self.file.read_layer(0, first_level),
                LayerSelection::Layer(layer) => self.file.read_layer(layer, first_level),
                LayerSelection::All => self.file.read_shaped(first_level),
            };
            data.map(|data| PartialChain { first_level, data })
        };
        if !self.generates_mips {
            return read(level);
        }
        // A decoder's own averaging would leave normals short.
        let reduced = self.file.read_reduced(if self.options.mips.normal_map { 0 } else { level });
        let top = reduced.map_or_else(
            || read(0),
            |(first_level, data)| Ok(PartialChain { first_level, data }),
        )?;
        let (decoded, wanted) = (top.data.size(), self.extent.size.level(top.first_level));
        let data = match decoded == wanted {
            true => top.data,
            false => top.data.resample([decoded.width, decoded.height].map(f64::from), wanted)?,
        };
        Ok(PartialChain { data: data.generate_mips(&self.options.mips)?, ..top })
    }

    pub(super) fn finish(&self, data: TextureData) -> Result<TextureData> {
        data.compress_to(self.format, self.options).map_err(|error| error.within(self.file.name()))
    }
}

/// `size` if that is whole 4x4 blocks. Otherwise each side grows by at most a 16th of the longer one,
/// to a size whose first few mips are whole blocks too.
fn in_whole_blocks(size: Size) -> Size {
    if size.width.is_multiple_of(4) && size.height.is_multiple_of(4) {
        return size;
    }
    let step = (size.longest().next_power_of_two() / 32).max(4);
    Size::new(size.width.next_multiple_of(step), size.height.next_multiple_of(step))
}
