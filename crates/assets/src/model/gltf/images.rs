//! Decoding a model's images, each as its role demands.

use gltf_json::{Image, Index};
use rayon::prelude::*;

use super::document::Document;
use super::uri::Resolver;
use crate::error::{Result, invalid};
use crate::file::{Authority, Source};
use crate::{
    AssetError, ColorSpace, DecodeOptions, MipOptions, ModelImage, TextureData, TextureFile,
};

/// What a material does with an image, which decides its colour space and its mips.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    /// Colour whose alpha is ignored.
    Color,
    Blended,
    /// Colour that is alpha-tested at the float with these bits.
    Masked(u32),
    Data,
    Normals,
}

impl Role {
    pub(super) fn masked(cutoff: f32) -> Self {
        // Outside this range, everything passes or nothing does.
        if cutoff > 0.0 && cutoff <= 1.0 { Self::Masked(cutoff.to_bits()) } else { Self::Color }
    }

    fn color_space(self) -> ColorSpace {
        match self {
            Self::Color | Self::Blended | Self::Masked(_) => ColorSpace::Srgb,
            Self::Data | Self::Normals => ColorSpace::Linear,
        }
    }

    fn mip_options(self) -> MipOptions {
        MipOptions {
            weight_by_alpha: matches!(self, Self::Blended | Self::Masked(_)),
            alpha_cutoff: if let Self::Masked(bits) = self {
                Some(f32::from_bits(bits))
            } else {
                None
            },
            normal_map: self == Self::Normals,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ImageUse {
    pub(super) image: Index<Image>,
    pub(super) role: Role,
}

/// An image whose header has been read, or the reason why not.
struct Opened {
    name: String,
    role: Role,
    file: Result<TextureFile>,
}

/// Opens every image before decoding any, so that a model over its limit fails at once.
pub(super) fn decode(
    document: &Document<'_>,
    uses: &[ImageUse],
    warnings: &mut Vec<AssetError>,
) -> Result<Vec<ModelImage>> {
    let opened: Vec<Opened> = uses.iter().map(|&it| open(document, it)).collect::<Result<_>>()?;
    let decoded: Vec<_> = opened
        .into_par_iter()
        .with_max_len(1)
        .map(|Opened { name, role, file }| (name, file.and_then(|file| read(&file, role))))
        .collect();
    let image = |(name, data): (String, Result<TextureData>)| ModelImage {
        name,
        data: data.map_err(|error| warnings.push(error)).ok(),
    };
    Ok(decoded.into_iter().map(image).collect())
}

/// Fails for a fault of the model. A fault of the image is kept in the result.
fn open(document: &Document<'_>, ImageUse { image: index, role }: ImageUse) -> Result<Opened> {
    let image = document.get(index)?;
    let names = [image.uri.as_deref().map(Resolver::file_name), image.name.clone()];
    let name = names.into_iter().flatten().find(|name| !name.is_empty());
    let name = name.unwrap_or_else(|| format!("image {index}"));

    let source = match (&image.uri, image.buffer_view) {
        (Some(uri), _) => {
            document.budget.spend(uri.len() as u64)?;
            document.resolver.open(uri)
        }
        (None, Some(view)) => {
            let bytes = document.view(view).map_err(|error| error.within(&name))?;
            document.budget.spend(bytes.len() as u64)?;
            Ok(Source::Memory(bytes.into()))
        }
        (None, None) => Err(invalid!("there is neither a URI nor a buffer view")),
    };
    let (formats, limits) = (document.options.formats, document.options.limits);
    let options = DecodeOptions { color_space: role.color_space(), formats, limits };
    let file = source
        .map_err(|error| error.within(&name))
        .and_then(|source| TextureFile::from_source(source, &name, &options, Authority::Caller));
    if let Ok(info) = file.as_ref().map(TextureFile::info) {
        document.budget.spend(info.format.chain_bytes(info.size, info.size.level_count()))?;
    }
    Ok(Opened { name, role, file })
}

fn read(file: &TextureFile, role: Role) -> Result<TextureData> {
    let data = file.read()?;
    if data.levels() > 1 || data.format().is_compressed() {
        return Ok(data);
    }
    data.generate_mips(&role.mip_options())
}
