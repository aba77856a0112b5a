//! The import settings that flags and rules give, and the [`BakeOptions`] that they amount to.

use std::fmt;
use std::path::PathBuf;

use crate::{BakeOptions, ColorSpace, Compression, Format};

/// What a texture's numbers mean, which decides its colour space, its mips and its block format.
#[doc(alias("texture type", "usage", "semantic"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TextureKind {
    /// sRGB colour, such as base colour or emission.
    Color,
    /// Linear channels that are independent of each other, such as roughness, occlusion or height.
    Data,
    /// Tangent-space normals. Mips are renormalised, and compression keeps only X and Y.
    NormalMap,
}

impl TextureKind {
    pub(super) const ALL: [Self; 3] = [Self::Color, Self::Data, Self::NormalMap];

    /// The kind's spelling in `bindless.toml`, in flags and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Color => "color",
            Self::Data => "data",
            Self::NormalMap => "normal-map",
        }
    }

    pub(super) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

impl fmt::Display for TextureKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Why a texture has its kind. The variants are in falling order of authority.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KindReason {
    /// The caller's [`ImportSettings::kind`], which is a flag on the command line.
    Flag,
    /// A rule in a `bindless.toml`.
    Rule {
        /// The file of rules.
        file: PathBuf,
        /// The line on which the rule starts, counted from 1.
        line: usize,
    },
    /// The image's role in this glTF file.
    Model(PathBuf),
    /// What an earlier bake of the same file was told by a flag.
    EarlierBake,
    /// This word in the file's name.
    Name(String),
    /// Nothing says otherwise, so the texture is colour.
    Default,
}

impl fmt::Display for KindReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag => write!(f, "flag"),
            Self::Rule { file, line } => write!(f, "rule in {}, line {line}", file.display()),
            Self::Model(model) => write!(f, "glTF role in {}", model.display()),
            Self::EarlierBake => write!(f, "earlier bake"),
            Self::Name(word) => write!(f, "name `{word}`"),
            Self::Default => write!(f, "default"),
        }
    }
}

/// The block formats of one family of GPUs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FormatFamily {
    /// BC7, with BC5 for normal maps and two channels, and BC4 for one.
    #[default]
    Bc,
    /// BC6H for floats, and all else as with [`Bc`](Self::Bc).
    Bc6h,
    /// BC7 alone.
    Bc7,
    /// ASTC 4x4, with EAC for normal maps and for one or two channels.
    Astc,
    /// ETC2, with EAC for normal maps and for one or two channels.
    Etc2,
    /// No block compression.
    Uncompressed,
}

impl FormatFamily {
    fn block_formats(self) -> &'static [Format] {
        use Format::*;
        match self {
            Self::Bc | Self::Bc6h => &[Bc7Srgb, Bc7Unorm, Bc5Unorm, Bc4Unorm],
            Self::Bc7 => &[Bc7Srgb, Bc7Unorm],
            Self::Astc => &[Astc4x4Srgb, Astc4x4Unorm, EacRg11Unorm, EacR11Unorm],
            Self::Etc2 => &[
                Etc2Rgba8Srgb,
                Etc2Rgba8Unorm,
                Etc2Rgb8Srgb,
                Etc2Rgb8Unorm,
                EacRg11Unorm,
                EacR11Unorm,
            ],
            Self::Uncompressed => &[],
        }
    }
}

/// Import settings, as the flags of `bindless bake` or a rule give them. A field that is `None` is
/// left to the rules, and then to its default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ImportSettings {
    /// The texture's kind. Default: inferred, as [`KindReason`] lists.
    pub kind: Option<TextureKind>,
    /// The formats to choose from. Default: [`FormatFamily::Bc`].
    pub format: Option<FormatFamily>,
    /// The alpha test whose coverage the mips keep. Default: that of a glTF material, if any.
    pub alpha_cutoff: Option<f32>,
    /// Whether the mips of colour are weighted by alpha. Default: on, unless a glTF file uses the
    /// image only where its alpha is not opacity.
    pub alpha_weighting: Option<bool>,
    /// Whether to compress faster and less well. Default: off.
    pub fast: Option<bool>,
    /// Whether to supercompress with Zstandard. Default: off.
    pub zstd: Option<bool>,
    /// Whether to generate mips. Default: on.
    pub mips: Option<bool>,
    /// Whether to make a cube map of an equirectangular panorama. Default: off.
    pub cube: Option<bool>,
}

impl ImportSettings {
    /// Fills the fields that are `None` from `fallback`.
    pub(super) fn or(self, fallback: Self) -> Self {
        Self {
            kind: self.kind.or(fallback.kind),
            format: self.format.or(fallback.format),
            alpha_cutoff: self.alpha_cutoff.or(fallback.alpha_cutoff),
            alpha_weighting: self.alpha_weighting.or(fallback.alpha_weighting),
            fast: self.fast.or(fallback.fast),
            zstd: self.zstd.or(fallback.zstd),
            mips: self.mips.or(fallback.mips),
            cube: self.cube.or(fallback.cube),
        }
    }

    pub(super) fn bake_options(self, kind: TextureKind) -> BakeOptions {
        let family = self.format.unwrap_or_default();
        let mut options = BakeOptions::desktop();
        // Sources that are already BC stay as they are only where the result is for BC hardware.
        let keeps_bc = matches!(family, FormatFamily::Bc | FormatFamily::Bc6h);
        let kept = options.decode.formats.iter().filter(|it| keeps_bc || !it.is_compressed());
        options.decode.formats = kept.chain(family.block_formats().iter().copied()).collect();
        options.compress_floats = family == FormatFamily::Bc6h;
        Self { kind: Some(kind), ..self }.apply(options)
    }

    /// Changes `options` by the fields that are given. The formats to choose from stay as they are.
    pub(super) fn apply(self, mut options: BakeOptions) -> BakeOptions {
        options.compression = match (options.compression, self.fast) {
            _ if self.format == Some(FormatFamily::Uncompressed) => Compression::None,
            (Compression::Good, Some(true)) => Compression::Fast,
            (compression, _) => compression,
        };
        options.generate_mips = self.mips.unwrap_or(options.generate_mips);
        options.zstd = self.zstd.unwrap_or(options.zstd);

        let BakeOptions { decode, mips, .. } = &mut options;
        mips.weight_by_alpha = self.alpha_weighting.unwrap_or(mips.weight_by_alpha);
        if let Some(kind) = self.kind {
            let is_color = kind == TextureKind::Color;
            decode.color_space = if is_color { ColorSpace::Srgb } else { ColorSpace::Linear };
            mips.weight_by_alpha &= is_color;
            mips.normal_map = kind == TextureKind::NormalMap;
        }
        mips.alpha_cutoff = self.alpha_cutoff.or(mips.alpha_cutoff).filter(|_| !mips.normal_map);
        options
    }
}
