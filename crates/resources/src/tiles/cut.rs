//! Makes one tile's image, border and all.

use std::ops::Range;
use std::sync::Arc;

use bindless_assets::{AddressMode, Format, FormatSet, Size, Swizzle, TextureData};
use half::f16;

use super::grid::{Place, SIDE};
use super::source::{SourceRegion, TileSource, decoded, read_checked};
use crate::error::SourceError;
use crate::stream::{SourceInfo, TextureSource};
use crate::texture::{BorderColor, Sampler};

/// A tile, as the source of an ordinary streamed texture.
pub(super) struct Cut {
    pub(super) source: Arc<dyn TileSource>,
    pub(super) info: SourceInfo,
    pub(super) sampler: Sampler,
    pub(super) place: Place,
}

impl TextureSource for Cut {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        Ok(SourceInfo { size: Size::new(SIDE, SIDE), levels: 1, ..self.info })
    }

    fn read(&self, _: u32) -> Result<TextureData, SourceError> {
        let [columns, rows] = [0, 1].map(|axis| {
            Vec::from_iter(shown_texels(self.place, axis, self.info.size, self.sampler))
        });
        let block = self.info.format.block();
        let level = self.info.size.level(self.place.level);
        let (across, down) =
            (spans(&columns, block.width, level.width), spans(&rows, block.height, level.height));

        let is_plain = |texels: &[Option<u32>], spans: &[Range<u32>]| {
            spans.len() == 1 && spans[0].clone().map(Some).eq(texels.iter().copied())
        };
        if is_plain(&columns, &across) && is_plain(&rows, &down) {
            return self.read_region(&across[0], &down[0]);
        }

        // At the texture's edge, or on blocks that do not divide a tile, it goes texel by texel.
        let has_border = columns.contains(&None) || rows.contains(&None);
        let mut tile: Option<(Vec<u8>, TextureData)> = None;
        for (across, down) in
            down.iter().flat_map(|down| across.iter().map(move |across| (across, down)))
        {
            let stored = self.read_region(across, down)?;
            let is_opaque =
                !stored.format().has_alpha() && stored.encoding().swizzle == Swizzle::IDENTITY;
            let piece = if has_border { with_alpha(stored)? } else { decoded(stored)? };
            let length = piece.format().block().bytes as usize;
            let mut bytes = match tile {
                Some((bytes, _)) => bytes,
                None if has_border => border_texel(self.sampler.border, is_opaque, piece.format())
                    .repeat((SIDE * SIDE) as usize),
                None => vec![0; (SIDE * SIDE) as usize * length],
            };
            for (row, y) in bytes.chunks_exact_mut(SIDE as usize * length).zip(within(&rows, down))
            {
                for (texel, x) in row.chunks_exact_mut(length).zip(within(&columns, across)) {
                    if let Some((x, y)) = x.zip(y) {
                        texel.copy_from_slice(
                            &piece.bytes()[(y * across.len() + x) * length..][..length],
                        );
                    }
                }
            }
            tile = Some((bytes, piece));
        }
        let (bytes, like) = tile.ok_or("the tile lies outside its texture")?;
        Ok(TextureData::new(like.format(), [SIDE; 2], 1, bytes)?.with_encoding(like.encoding()))
    }
}

impl Cut {
    fn read_region(
        &self,
        across: &Range<u32>,
        down: &Range<u32>,
    ) -> Result<TextureData, SourceError> {
        let (origin, size) = (
            [across.start, down.start],
            Size::new(across.end - across.start, down.end - down.start),
        );
        read_checked(
            &*self.source,
            self.info,
            SourceRegion { level: self.place.level, origin, size },
        )
    }
}

/// The texel of the level that each column or row of a tile shows. `None` is the border colour.
pub(super) fn shown_texels(
    place: Place,
    axis: usize,
    size: Size,
    sampler: Sampler,
) -> impl Iterator<Item = Option<u32>> {
    let level = size.level(place.level);
    let side = i64::from([level.width, level.height][axis]);
    let mirrored = |texel: i64| texel.max(-1 - texel);
    place.texels(axis).map(move |texel| {
        let shown = match sampler.address[axis] {
            AddressMode::Repeat => texel.rem_euclid(side),
            AddressMode::Mirror => mirrored((texel + side).rem_euclid(2 * side) - side),
            AddressMode::MirrorClamp => mirrored(texel).min(side - 1),
            AddressMode::Clamp => texel.clamp(0, side - 1),
            AddressMode::Border => Some(texel).filter(|texel| (0..side).contains(texel))?,
        };
        Some(shown as u32)
    })
}

/// The runs of whole blocks that hold `texels`.
fn spans(texels: &[Option<u32>], block: u32, side: u32) -> Vec<Range<u32>> {
    let mut blocks = Vec::from_iter(texels.iter().flatten().map(|texel| texel / block));
    blocks.sort_unstable();
    let runs = blocks.chunk_by(|block, next| next - block <= 1);
    runs.map(|run| run[0] * block..((run[run.len() - 1] + 1) * block).min(side)).collect()
}

/// Where each of `texels` lies in `span`, if it does.
fn within(texels: &[Option<u32>], span: &Range<u32>) -> impl Iterator<Item = Option<usize>> {
    texels.iter().map(|texel| {
        texel.filter(|texel| span.contains(texel)).map(|texel| (texel - span.start) as usize)
    })
}

/// As 8-bit or half-float RGBA.
fn with_alpha(data: TextureData) -> Result<TextureData, SourceError> {
    Ok(data.adapt(FormatSet::baseline().iter().filter(|format| format.has_alpha()).collect())?)
}

fn border_texel(color: BorderColor, is_opaque: bool, format: Format) -> Vec<u8> {
    let (is_white, is_solid) =
        (color == BorderColor::White, is_opaque || color != BorderColor::Transparent);
    let channels = [is_white, is_white, is_white, is_solid].map(u8::from);
    match format {
        Format::Rgba16Float => channels.map(|channel| f16::from(channel).to_le_bytes()).concat(),
        _ => channels.map(|channel| channel * 255).to_vec(),
    }
}
