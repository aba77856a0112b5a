//! The command line. Other programs script it, so its spellings never change.

use std::path::PathBuf;

use bindless_renderer::glam::Vec3;
use bindless_renderer::{RendererOptions, SamplerLayout, Size};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

#[derive(Debug, Parser)]
#[command(name = "bindless", version, about)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) common: Common,
}

#[derive(Debug, Args)]
pub(crate) struct Common {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Run under the validation layers, and fail on any message
    #[arg(long, global = true)]
    pub(crate) validate: bool,
    /// Use the adapter whose name contains NAME
    #[arg(long, global = true, value_name = "NAME")]
    pub(crate) device: Option<String>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// List the adapters, whether each qualifies, and its texture capacity and formats
    Info,
    /// Show a built-in scene
    Demo(Demo),
    /// Show image files and folders as a gallery, or a glTF model
    View(View),
    /// Draw a texture file texel for pixel, and write what the shader sampled
    Texture(Texture),
    /// Write images as compressed KTX2 textures with mips
    Bake(Bake),
    /// Measure a grid of quads with many different textures
    Stress(Stress),
}

/// What `demo`, `view` and `stress` share.
#[derive(Debug, Args)]
pub(crate) struct Output {
    /// The frame's size [default: 1280x720, and 1024x1024 for stress]
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub(crate) size: Option<Size>,
    /// Stop after N frames
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub(crate) frames: Option<u32>,
    /// Write the last frame to a PNG file, and open no window
    #[arg(long, value_name = "F.png")]
    pub(crate) out: Option<PathBuf>,
    /// Stream the textures, and keep them within this many MiB
    #[arg(long, value_name = "MIB", value_parser = parse_mebibytes)]
    pub(crate) budget: Option<u64>,
    /// How many textures can be resident at once
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub(crate) capacity: Option<u32>,
    /// Draw every object, in view or not
    #[arg(long)]
    pub(crate) no_culling: bool,
    /// Write streaming feedback without a depth pre-pass, for scenes that are bound by vertices
    #[arg(long)]
    pub(crate) no_prepass: bool,
    /// Keep images and samplers in separate arrays [default: where the device's limits call for it]
    #[arg(long)]
    pub(crate) split_samplers: bool,
}

/// What `demo` and `view` share.
#[derive(Debug, Args)]
pub(crate) struct Display {
    #[command(flatten)]
    pub(crate) output: Output,
    /// Samples for each pixel [default: 4, and 1 for galleries and the terrain]
    #[arg(long, value_name = "N")]
    pub(crate) msaa: Option<u32>,
    /// Shade each sample instead of each pixel
    #[arg(long)]
    pub(crate) sample_shading: bool,
    /// Colour surfaces by resident level (L in the window)
    #[arg(long)]
    pub(crate) levels: bool,
    /// Load every texture in full instead of streaming
    #[arg(long, conflicts_with = "budget")]
    pub(crate) resident: bool,
    /// Run loads on the render thread, to measure what the workers save
    #[arg(long)]
    pub(crate) no_workers: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum SceneName {
    /// Thousands of moving objects, each with a texture of its own
    Spiral,
    /// Filters, address modes, mips and anisotropy side by side
    Samplers,
    /// Textures that are added, replaced and removed as it runs
    Churn,
    /// A flight through more textures than fit in memory
    Gallery,
    /// A street among buildings that hide nearly all of the city
    City,
    /// A low flight over a landscape that is one texture, streamed by tiles
    Terrain,
    /// 100,000 blended sprites that play sprite sheets, among additive particles
    Sprites,
}

#[derive(Debug, Args)]
pub(crate) struct Demo {
    #[arg(value_enum, default_value = "spiral")]
    pub(crate) scene: SceneName,
    /// Name the scenes
    #[arg(long)]
    pub(crate) list: bool,
    /// How many textures [default: 4000 in spiral, 100000 in gallery, 64 in city, 2000 in sprites]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=4_194_302))]
    pub(crate) textures: Option<u32>,
    /// Their side in texels [default: 64, 128 in sprites, 1024 in gallery, 262144 in terrain]
    #[arg(long, value_name = "S", value_parser = value_parser!(u32).range(1..=262_144))]
    pub(crate) texture_size: Option<u32>,
    /// Hold the scene and the camera at their start
    #[arg(long)]
    pub(crate) still: bool,
    /// In city, also draw the objects that others hide
    #[arg(long)]
    pub(crate) no_occlusion: bool,
    #[command(flatten)]
    pub(crate) display: Display,
}

#[derive(Debug, Args)]
pub(crate) struct View {
    /// Image files and folders, or one .gltf or .glb file
    #[arg(required_unless_present = "sky", value_name = "PATH")]
    pub(crate) paths: Vec<PathBuf>,
    /// Show a cube map or an equirectangular panorama as the sky, behind them or by itself
    #[arg(long, value_name = "FILE")]
    pub(crate) sky: Option<PathBuf>,
    /// Show base colour alone
    #[arg(long)]
    pub(crate) unlit: bool,
    /// Where the camera is
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    pub(crate) eye: Option<Vec3>,
    /// What the camera faces
    #[arg(long, value_name = "X,Y,Z", value_parser = parse_point, allow_hyphen_values = true)]
    pub(crate) target: Option<Vec3>,
    /// Reload images when their files change
    #[arg(long)]
    pub(crate) watch: bool,
    /// Block-compress what is not compressed yet
    #[arg(long)]
    pub(crate) compress: bool,
    /// Keep baked textures in DIR, for the next start
    #[arg(long, value_name = "DIR")]
    pub(crate) cache: Option<PathBuf>,
    /// The most that the cache holds
    #[arg(long, value_name = "MIB", value_parser = parse_mebibytes, default_value = "8192", requires = "cache")]
    pub(crate) cache_size: u64,
    /// Do without the N largest levels of every texture
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) skip_levels: u32,
    #[command(flatten)]
    pub(crate) display: Display,
}

#[derive(Debug, Args)]
pub(crate) struct Texture {
    /// An image, KTX2 or DDS file
    pub(crate) file: PathBuf,
    /// Where to write the 8-bit RGBA image
    #[arg(long, value_name = "F.png")]
    pub(crate) out: PathBuf,
    /// The mip level
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) level: u32,
    /// The array layer, cube face or slice
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub(crate) layer: u32,
    /// Treat the file as data, not as sRGB colour
    #[arg(long)]
    pub(crate) data: bool,
    /// Keep the coverage of this alpha cutoff in generated mips
    #[arg(long, value_name = "X", value_parser = parse_cutoff)]
    pub(crate) alpha_cutoff: Option<f32>,
    /// Block-compress it, if it is not compressed yet
    #[arg(long)]
    pub(crate) compress: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum BlockFamily {
    /// BC7, with BC5 for normal maps and two channels, and BC4 for one
    Bc,
    /// BC6H for floats, and all else as with bc
    Bc6h,
    /// BC7 alone
    Bc7,
    /// ASTC 4x4, with EAC for normal maps and for one or two channels
    Astc,
    /// ETC2, with EAC likewise
    Etc2,
    /// Plain texels
    #[value(alias = "none", alias = "rgba8")]
    Uncompressed,
}

#[derive(Debug, Args)]
pub(crate) struct Bake {
    /// Image files and folders
    #[arg(required = true, value_name = "PATH")]
    pub(crate) paths: Vec<PathBuf>,
    /// Where to write NAME.ktx2 for each, in the same subfolders
    #[arg(long, value_name = "DIR")]
    pub(crate) out: PathBuf,
    /// Treat the files as sRGB colour [default: infer each file's kind]
    #[arg(long, alias = "colour", conflicts_with_all = ["data", "normal_map"])]
    pub(crate) color: bool,
    /// Treat the files as data, not as sRGB colour
    #[arg(long)]
    pub(crate) data: bool,
    /// Treat the files as tangent-space normal maps. Compressed, they have two channels: sample
    /// them with bindless_sample_normal
    #[arg(long, conflicts_with = "alpha_cutoff")]
    pub(crate) normal_map: bool,
    /// Keep the coverage of this alpha cutoff in the mips
    #[arg(long, value_name = "X", value_parser = parse_cutoff)]
    pub(crate) alpha_cutoff: Option<f32>,
    /// Average colour without weighting it by alpha, where alpha is not opacity
    #[arg(long)]
    pub(crate) no_alpha_weighting: bool,
    /// The formats to choose from [default: bc]
    #[arg(long, value_enum, ignore_case = true)]
    pub(crate) format: Option<BlockFamily>,
    /// Compress faster and less well
    #[arg(long)]
    pub(crate) fast: bool,
    /// Supercompress with Zstandard
    #[arg(long)]
    pub(crate) zstd: bool,
    /// Generate no mips
    #[arg(long)]
    pub(crate) no_mips: bool,
    /// Make a cube map of each equirectangular panorama
    #[arg(long)]
    pub(crate) cube: bool,
    /// Remove the results whose sources have gone from the folders
    #[arg(long)]
    pub(crate) prune: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Stress {
    /// How many textures
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub(crate) textures: u32,
    /// How many quads [default: one for each texture]
    #[arg(long, value_name = "M", value_parser = value_parser!(u32).range(1..))]
    pub(crate) objects: Option<u32>,
    /// The textures' side in texels
    #[arg(long, value_name = "S", default_value_t = 16, value_parser = value_parser!(u32).range(1..=16_384))]
    pub(crate) texture_size: u32,
    /// Replace K textures in every frame
    #[arg(long, value_name = "K", default_value_t = 0)]
    pub(crate) churn: u32,
    /// Rewrite K transforms in every frame
    #[arg(long, value_name = "K", default_value_t = 0)]
    pub(crate) moving: u32,
    /// Check the centre of every cell, and fail if one is wrong
    #[arg(long)]
    pub(crate) verify: bool,
    #[command(flatten)]
    pub(crate) output: Output,
}

impl Output {
    /// The options that these flags ask for, with room for `textures` of which `resident` are so.
    pub(crate) fn renderer_options(&self, textures: u32, resident: u32) -> RendererOptions {
        let mut options = RendererOptions::default();
        options.resources.capacity =
            self.capacity.unwrap_or(options.resources.capacity.max(resident));
        options.resources.max_textures = options.resources.max_textures.max(textures);
        options.resources.budget = self.budget;
        if self.split_samplers {
            options.resources.sampler_layout = SamplerLayout::Split;
        }
        options.settings.culling = !self.no_culling;
        options.settings.depth_prepass = !self.no_prepass;
        options
    }
}

fn parse_size(text: &str) -> Result<Size, &'static str> {
    let sides = text
        .split_once(['x', 'X'])
        .and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides
        .map(Size::from)
        .filter(|size| !size.is_empty())
        .ok_or("expected a width and a height above 0, such as 1280x720")
}

fn parse_point(text: &str) -> Result<Vec3, &'static str> {
    let parts: Option<Vec<f32>> = text.split(',').map(|part| part.trim().parse().ok()).collect();
    let point = parts.and_then(|parts| <[f32; 3]>::try_from(parts).ok()).map(Vec3::from);
    point.filter(|point| point.is_finite()).ok_or("expected three numbers, such as 0,1.5,-4")
}

fn parse_mebibytes(text: &str) -> Result<u64, &'static str> {
    let mebibytes = text.parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0);
    mebibytes
        .map(|number| (number * f64::from(1 << 20)) as u64)
        .ok_or("expected a number of MiB, such as 256")
}

fn parse_cutoff(text: &str) -> Result<f32, &'static str> {
    text.parse()
        .ok()
        .filter(|cutoff| (0.0..=1.0).contains(cutoff))
        .ok_or("expected a number from 0 to 1")
}
