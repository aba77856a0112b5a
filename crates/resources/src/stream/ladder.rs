use std::collections::HashMap;
use std::sync::Arc;

use bindless_device::Device;

use crate::texture::Chain;

/// What a streamed texture costs at each level that it can start from.
#[derive(Debug)]
pub(super) struct Ladder {
    pub(super) chain: Chain,
    /// The finest level that the device can hold.
    pub(super) finest: u32,
    /// From `finest` down. These are the device's own figures, padding included.
    pub(super) bytes: Vec<u64>,
}

impl Ladder {
    pub(super) fn coarsest(&self) -> u32 {
        self.chain.levels - 1
    }

    /// The memory of an image that starts at `level`. Nothing resident costs nothing.
    pub(super) fn cost(&self, level: Option<u32>) -> u64 {
        level.map_or(0, |level| self.bytes[(level - self.finest) as usize])
    }
}

/// Textures of one shape share a ladder, so the driver is asked once.
#[derive(Debug, Default)]
pub(super) struct Ladders {
    by_chain: HashMap<Chain, Arc<Ladder>>,
    /// How many were in use at the last sweep.
    swept_to: usize,
}

impl Ladders {
    /// # Safety
    ///
    /// The device can sample the chain's format, and can hold its last level.
    pub(super) unsafe fn get(&mut self, chain: Chain, device: &Device) -> Arc<Ladder> {
        if self.by_chain.len() > 2 * self.swept_to + 64 {
            self.by_chain.retain(|_, ladder| Arc::strong_count(ladder) > 1);
            self.swept_to = self.by_chain.len();
        }
        let ladder = self.by_chain.entry(chain).or_insert_with(|| {
            let limit = device.capabilities().limits.max_image_dimension2_d;
            let finest = (0..chain.levels)
                .take_while(|&level| chain.size.level(level).longest() > limit)
                .count() as u32;
            // SAFETY: the caller vouches for the format, and these levels are within the limit.
            let bytes = (finest..chain.levels)
                .map(|level| unsafe { chain.tail(level).image_shape().memory_size(device) });
            Arc::new(Ladder { chain, finest, bytes: bytes.collect() })
        });
        ladder.clone()
    }
}
