//! Telling file formats apart.

use std::path::Path;

use super::{Authority, DecodeOptions, Reader, Source};
use crate::AssetError;
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Png,
    Jpeg,
    Tga,
    Bmp,
    WebP,
    Tiff,
    Gif,
    Hdr,
    Exr,
    Ktx2,
    Dds,
}

impl Kind {
    pub(super) fn of(source: &Source, name: &Path) -> Result<Self> {
        let head = source.head(18)?;
        if head.is_empty() {
            return Err(AssetError::EmptyFile);
        }
        if head.starts_with(b"\xabKTX 11") {
            return Err(AssetError::Unsupported("KTX version 1".to_owned()));
        }
        Self::from_signature(&head)
            .or_else(|| Self::from_extension(name))
            .or_else(|| resembles_tga(&head).then_some(Self::Tga))
            .ok_or(AssetError::UnknownFileFormat)
    }

    fn from_signature(head: &[u8]) -> Option<Self> {
        Some(match head {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xff, 0xd8, 0xff, ..] => Self::Jpeg,
            // Text can start with "BM" too, but has no small header length at byte 14.
            [b'B', b'M', _, _, _, _, _, _, _, _, _, _, _, _, _, 0, 0, 0] => Self::Bmp,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::WebP,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Self::Gif,
            [0x76, 0x2f, 0x31, 0x01, ..] => Self::Exr,
            [0xab, b'K', b'T', b'X', ..] => Self::Ktx2,
            [b'D', b'D', b'S', b' ', 124, ..] => Self::Dds,
            _ if head.starts_with(b"#?RADIANCE") || head.starts_with(b"#?RGBE") => Self::Hdr,
            _ => return None,
        })
    }

    pub(super) fn from_extension(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "png" | "apng" => Self::Png,
            "jpg" | "jpeg" | "jpe" | "jfif" => Self::Jpeg,
            "tga" => Self::Tga,
            "bmp" => Self::Bmp,
            "webp" => Self::WebP,
            "tif" | "tiff" => Self::Tiff,
            "gif" => Self::Gif,
            "hdr" => Self::Hdr,
            "exr" => Self::Exr,
            "ktx2" => Self::Ktx2,
            "dds" => Self::Dds,
            _ => return None,
        })
    }

    fn feature(self) -> &'static str {
        match self {
            Self::Png => "png",
            Self::Jpeg => "jpeg",
            Self::Tga => "tga",
            Self::Bmp => "bmp",
            Self::WebP => "webp",
            Self::Tiff => "tiff",
            Self::Gif => "gif",
            Self::Hdr => "hdr",
            Self::Exr => "exr",
            Self::Ktx2 => "ktx2",
            Self::Dds => "dds",
        }
    }

    #[allow(unused_variables, unreachable_patterns, reason = "the arms depend on the features")]
    pub(super) fn open(
        self,
        source: &Source,
        options: &DecodeOptions,
        authority: Authority,
    ) -> Result<Box<dyn Reader>> {
        #[cfg(feature = "_image")]
        use {
            super::picture::{self, general},
            image::ImageFormat,
        };
        #[cfg(feature = "_image")]
        let picture = |start: picture::Start| picture::open(start, source, options);
        match self {
            #[cfg(feature = "png")]
            Self::Png => picture(|source, limits| general::start(ImageFormat::Png, source, limits)),
            #[cfg(feature = "bmp")]
            Self::Bmp => picture(|source, limits| general::start(ImageFormat::Bmp, source, limits)),
            #[cfg(feature = "webp")]
            Self::WebP => {
                picture(|source, limits| general::start(ImageFormat::WebP, source, limits))
            }
            #[cfg(feature = "gif")]
            Self::Gif => picture(|source, limits| general::start(ImageFormat::Gif, source, limits)),
            #[cfg(feature = "hdr")]
            Self::Hdr => picture(general::start_hdr),
            #[cfg(feature = "jpeg")]
            Self::Jpeg => picture(picture::jpeg::start),
            #[cfg(feature = "tga")]
            Self::Tga => picture(picture::tga::start),
            #[cfg(feature = "tiff")]
            Self::Tiff => picture(picture::tiff::start),
            #[cfg(feature = "exr")]
            Self::Exr => picture(picture::exr::start),
            #[cfg(feature = "ktx2")]
            Self::Ktx2 => super::ktx2::open(source, options, authority),
            #[cfg(feature = "dds")]
            Self::Dds => super::dds::open(source, options, authority),
            _ => Err(AssetError::FeatureDisabled { feature: self.feature() }),
        }
    }
}

/// TGA has no signature, but few other files have a header that makes sense as one.
fn resembles_tga(head: &[u8]) -> bool {
    let &[_, palette, image_type, .., w0, w1, h0, h1, bits, descriptor] = head else {
        return false;
    };
    head.len() == 18
        && matches!((palette, image_type), (1, 1 | 9) | (0, 2 | 3 | 10 | 11))
        && [w0, w1] != [0, 0]
        && [h0, h1] != [0, 0]
        && matches!(bits, 8 | 15 | 16 | 24 | 32)
        && descriptor >> 6 == 0
}
