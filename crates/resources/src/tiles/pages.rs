//! The page table: one hash table from tile numbers to slots, for all tiled textures. Its size
//! follows what can be resident, not how large the textures are.

use ash::vk;
use bindless_assets::{AddressMode, Filter};
use bindless_device::internal::{Buffer, Timeline};
use bindless_device::{Device, DeviceError};
use bytemuck::{Pod, Zeroable};

use super::grid::{Grid, TileNumber};
use crate::storage::{Mirror, Records};
use crate::table::Address;
use crate::texture::Sampler;

pub(super) const MOST_TEXTURES: u32 = 4096;
const BUCKET_BITS: u32 = 16;
const BUCKETS: u32 = 1 << BUCKET_BITS;
/// Half full, so that a search ends soon.
pub(super) const MOST_TILES: usize = BUCKETS as usize / 2;

/// The buffer starts with the textures' records, which take this many pairs of words each.
const PAIRS_PER_TEXTURE: u32 = 4;
const FIRST_BUCKET: u32 = MOST_TEXTURES * PAIRS_PER_TEXTURE;
const EMPTY: [u32; 2] = [0; 2];

/// `BindlessTiled` of the shader headers.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct TextureRecord {
    size: [u32; 2],
    first: u32,
    /// A byte each: the address modes of U and V, whether levels blend, and the tail's level.
    modes: [u8; 4],
    lod_bias: f32,
    min_lod: f32,
    max_lod: f32,
    anisotropy: f32,
}

#[derive(Debug)]
pub(super) struct Pages {
    /// A bucket is a tile's number and its address.
    pairs: Records<[u32; 2]>,
    mirror: Mirror,
}

impl Pages {
    pub(super) fn new(device: &Device) -> Result<Self, DeviceError> {
        let (mut pairs, length) = (Records::default(), FIRST_BUCKET + BUCKETS);
        pairs.grow_to(length, EMPTY);
        let mirror =
            Mirror::new::<[u32; 2]>(device, length, vk::BufferUsageFlags::empty(), "page table")?;
        Ok(Self { pairs, mirror })
    }

    /// It never grows.
    pub(super) fn buffer(&self) -> &Buffer {
        self.mirror.buffer()
    }

    pub(super) fn describe(&mut self, index: u32, grid: Grid, sampler: Sampler) {
        let [u, v] = sampler.address.map(|mode| match mode {
            AddressMode::Clamp | AddressMode::Border => 0,
            AddressMode::Repeat => 1,
            AddressMode::Mirror => 2,
            AddressMode::MirrorClamp => 3,
        });
        let lod = sampler.lod_range();
        let record = TextureRecord {
            size: [grid.size.width, grid.size.height],
            first: grid.first.0,
            modes: [
                u,
                v,
                (sampler.mip == Some(Filter::Linear)).into(),
                Grid::tail_level(grid.size) as u8,
            ],
            lod_bias: sampler.lod_bias,
            min_lod: lod.start.max(0.0),
            max_lod: lod.end.max(0.0),
            anisotropy: sampler.anisotropy,
        };
        let first = index * PAIRS_PER_TEXTURE;
        let pairs = self.pairs.edit_range(first..first + PAIRS_PER_TEXTURE);
        bytemuck::cast_slice_mut(pairs).copy_from_slice(bytemuck::bytes_of(&record));
    }

    pub(super) fn set(&mut self, tile: TileNumber, address: Option<Address>) {
        let mut bucket = self.search(tile.0);
        if let Some(address) = address {
            return self.pairs.set(FIRST_BUCKET + bucket, [tile.0, address.to_bits()]);
        }
        // Each tile behind the gap moves up, unless that would put it before its home.
        let mut next = bucket;
        loop {
            next = (next + 1) % BUCKETS;
            let distance = |from: u32| next.wrapping_sub(from) % BUCKETS;
            match self.pairs[(FIRST_BUCKET + next) as usize] {
                EMPTY => return self.pairs.set(FIRST_BUCKET + bucket, EMPTY),
                moved if distance(home(moved[0])) >= distance(bucket) => {
                    self.pairs.set(FIRST_BUCKET + bucket, moved);
                    bucket = next;
                }
                _ => {}
            }
        }
    }

    pub(super) fn upload(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.mirror.upload(&mut self.pairs, timeline)
    }

    pub(super) fn confirm(&mut self) {
        self.mirror.confirm();
    }

    /// The bucket that holds `number`, or the empty one that would.
    fn search(&self, number: u32) -> u32 {
        let mut buckets = (home(number)..).map(|bucket| bucket % BUCKETS);
        let found = buckets
            .find(|bucket| [0, number].contains(&self.pairs[(FIRST_BUCKET + bucket) as usize][0]));
        found.expect("the table is never full")
    }
}

fn home(number: u32) -> u32 {
    number.wrapping_mul(0x9e37_79b1) >> (32 - BUCKET_BITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_tile_is_found_after_others_that_collide_with_it_have_gone() {
        bindless_testkit::with_device(|device| {
            let mut pages = Pages::new(device).unwrap();
            let crowd =
                Vec::from_iter((1..).filter(|&number| (home(number) + 3) % BUCKETS < 6).take(40));
            crowd
                .iter()
                .for_each(|&number| pages.set(TileNumber(number), Some(Address::default())));
            crowd.iter().step_by(3).for_each(|&number| pages.set(TileNumber(number), None));
            for (index, &number) in crowd.iter().enumerate() {
                let [found, _] = pages.pairs[(FIRST_BUCKET + pages.search(number)) as usize];
                assert_eq!(found, if index % 3 == 0 { 0 } else { number });
            }
        });
    }
}
