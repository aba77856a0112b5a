//! Which pictures stream by tiles.

use std::path::Path;

use bindless_renderer::Renderer;
use bindless_renderer::assets::{AssetError, DecodeOptions, TextureFile, TextureInfo};

/// Each is baked before it shows. Among more than this many, every one is seen small anyway.
const MOST_BY_CHOICE: usize = 16;
/// A smaller budget is better spent on whole levels than on the page table and tiles.
const LEAST_BUDGET: u64 = 4 << 20;

/// What makes a picture large.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tiling {
    longest_side: u32,
    most_bytes: u64,
}

impl Tiling {
    /// `sizes` are those of all the pictures in full, in bytes.
    pub(super) fn new(sizes: impl Iterator<Item = u64>, renderer: &Renderer) -> Self {
        let budget = renderer.statistics().resources.budget_bytes;
        let is_worthwhile = budget >= LEAST_BUDGET
            && sizes.filter(|&bytes| bytes > budget / 2).count() <= MOST_BY_CHOICE;
        Self {
            longest_side: renderer.device().capabilities().limits.max_image_dimension2_d,
            most_bytes: if is_worthwhile { budget / 2 } else { u64::MAX },
        }
    }

    pub(super) fn suits(self, info: &TextureInfo, bytes: u64) -> bool {
        info.layers == 1 && (info.size.longest() > self.longest_side || bytes > self.most_bytes)
    }
}

/// A file's header, within the limits for whole textures or else those for tiled ones.
pub(super) fn header(path: &Path, mut options: DecodeOptions) -> Result<TextureInfo, AssetError> {
    let file = TextureFile::open(path, &options).or_else(|refusal| {
        options.limits.max_side = options.limits.max_tiled_side;
        let to_bake = TextureFile::open(path, &options).ok();
        options.limits.max_decoded_bytes = u64::MAX;
        let in_place = || TextureFile::open(path, &options).ok().filter(TextureFile::has_regions);
        to_bake.or_else(in_place).ok_or(refusal)
    });
    Ok(file?.info())
}
