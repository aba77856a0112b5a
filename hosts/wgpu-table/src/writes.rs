//! The writes that wait for one image.

use std::collections::VecDeque;
use std::ops::Range;

use bindless_textures::assets::TextureData;
use bindless_textures::internal::Region;

use crate::slabs::ImageKey;

/// An update is compared with at most this many waiting ones, so that queueing stays linear.
const MAX_COMPARED: usize = 16;

/// The texels along each axis.
pub(crate) type Rectangle = [Range<u32>; 2];

#[derive(Debug)]
pub(crate) enum Write {
    /// The first content of an image. The upload has reached this level, and this row of blocks.
    Fill {
        data: TextureData,
        level: u32,
        row: u32,
    },
    /// The first content of an image, from the smallest levels of a larger one.
    CopyTail {
        from: ImageKey,
    },
    Update {
        data: TextureData,
        region: Region,
    },
    /// Redraws what these texels of level 0 reach in the other levels.
    RegenerateMips(Rectangle),
}

impl Write {
    pub(crate) fn bytes(&self) -> u64 {
        match self {
            Self::Fill { data, .. } | Self::Update { data, .. } => data.bytes().len() as u64,
            Self::CopyTail { .. } | Self::RegenerateMips(_) => 0,
        }
    }

    /// The level and the texels of an update.
    fn updated(&self) -> Option<(u32, Rectangle)> {
        let Self::Update { data, region } = self else { return None };
        Some((region.level, rectangle(data, *region)))
    }
}

/// Which mips an update regenerates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Regeneration {
    None,
    /// The mips under the update are regenerated alone, because elsewhere they may not follow from level 0.
    Exact,
    /// The mips under the bounding rectangle of consecutive updates are regenerated once.
    Merged,
}

/// Queues an update, and returns the bytes of the waiting updates that it covers, which are dropped.
pub(crate) fn push_update(
    writes: &mut VecDeque<Write>,
    data: TextureData,
    region: Region,
    regeneration: Regeneration,
) -> u64 {
    let (new, mut dropped_bytes) = (rectangle(&data, region), 0);
    let mut changed = new.clone();
    let regenerates_mips = regeneration != Regeneration::None;
    if regenerates_mips
        && let Some(Write::RegenerateMips(earlier)) = writes.back()
        && (regeneration == Regeneration::Merged || bounding(earlier, &new) == new)
    {
        changed = bounding(earlier, &new);
        writes.pop_back();
    }
    for index in (0..writes.len()).rev().take(MAX_COMPARED) {
        let Some((level, earlier)) = writes[index].updated() else { break };
        if level == region.level && bounding(&earlier, &new) == new {
            dropped_bytes += writes.remove(index).map_or(0, |write| write.bytes());
        }
    }
    writes.push_back(Write::Update { data, region });
    writes.extend(regenerates_mips.then_some(Write::RegenerateMips(changed)));
    dropped_bytes
}

fn rectangle(data: &TextureData, Region { origin: [x, y], .. }: Region) -> Rectangle {
    [x..x + data.size().width, y..y + data.size().height]
}

fn bounding(a: &Rectangle, b: &Rectangle) -> Rectangle {
    [0, 1].map(|axis| a[axis].start.min(b[axis].start)..a[axis].end.max(b[axis].end))
}
