//! Slabs: the array textures whose layers hold the images.
//!
//! wgpu tracks every view of a binding array in every pass, so the cost of a frame follows the
//! number of slabs. Large slabs are few, but their unused layers hold memory. This module keeps
//! both within bounds.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bindless_textures::internal::{Account, Chain};
use bindless_textures::{BackendError, Slot};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::class::{Fit, MAX_SIDE, bytes_of};
use crate::formats::to_wgpu;
use crate::scope::catch;

const SLAB_BITS: u32 = 11;
pub(crate) const MAX_SLABS: u32 = 1 << SLAB_BITS;
pub(crate) const MAX_LAYERS: u32 = 1 << 11;

/// wgpu zeroes a new slab, at about 2 µs for each level of each layer. Only a class that is large
/// already gets a slab with more of those than this.
const ZEROED_LEVELS: u32 = 512;
const MAX_SLAB_BYTES: u64 = 64 << 20;
/// An image of this size is worth a class of its own, since few fit in memory.
const LARGE_IMAGE_BYTES: u64 = 4 << 20;
/// Unused layers may hold this part of the budget.
const SLACK_SHARE: u64 = 16;

slotmap::new_key_type! {
    /// Names an image.
    pub(crate) struct ImageKey;
}

/// A layer of a slab.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    slab: u32,
    pub(crate) layer: u32,
}

impl Place {
    pub(crate) fn slot(self) -> Slot {
        Slot::new(self.layer << SLAB_BITS | self.slab)
    }
}

#[derive(Debug)]
pub(crate) struct Slab {
    pub(crate) view: wgpu::TextureView,
    pub(crate) class: Chain,
    layer_bytes: u64,
    /// By layer.
    images: Vec<Option<ImageKey>>,
    free: Vec<u32>,
    /// The account of the image that was released last. It pays for the slab once that is dropped.
    account: Account,
}

impl Slab {
    fn used(&self) -> u32 {
        (self.images.len() - self.free.len()) as u32
    }

    fn bytes(&self) -> u64 {
        self.layer_bytes * self.images.len() as u64
    }
}

/// The slabs of one class.
#[derive(Debug, Default)]
struct Pool {
    slabs: Vec<u32>,
    used: u32,
}

#[derive(Debug)]
pub(crate) struct Slabs {
    device: wgpu::Device,
    /// By index in the binding array. The first two hold the built-in textures, and never change.
    slabs: Vec<Option<Slab>>,
    count: u32,
    limit: u32,
    max_layers: u32,
    pub(crate) max_side: u32,
    pools: FxHashMap<Chain, Pool>,
    /// The layers that were freed since the last frame began.
    freed: FxHashSet<Place>,
    /// The slab that compaction is emptying. It gets no new images.
    draining: Option<u32>,
    /// Whether a layer or the budget has changed since compaction last found nothing to do.
    may_compact: bool,
    budget: u64,
    /// The part of the budget that is set aside for unused layers. It does not follow their present
    /// memory, or each streaming plan would change the room for the next one.
    reserved_bytes: u64,
    /// The memory of all slabs, and of their layers that hold an image.
    bytes: u64,
    used_bytes: u64,
    /// The memory of the slabs that this frame has dropped, and of those that frames in flight hold,
    /// by [`Account`].
    dropped_bytes: [u64; 2],
    retired_bytes: [Arc<AtomicU64>; 2],
    pub(crate) peak_bytes: u64,
    /// Whether the bind group is outdated.
    pub(crate) has_changed: bool,
}

impl Slabs {
    pub(crate) fn new(device: &wgpu::Device, limit: u32, budget: u64) -> Self {
        let limits = device.limits();
        Self {
            device: device.clone(),
            slabs: Vec::new(),
            count: 0,
            limit,
            max_layers: limits.max_texture_array_layers.min(MAX_LAYERS),
            max_side: limits.max_texture_dimension_2d.min(MAX_SIDE),
            pools: FxHashMap::default(),
            freed: FxHashSet::default(),
            draining: None,
            may_compact: false,
            budget,
            reserved_bytes: budget / SLACK_SHARE,
            bytes: 0,
            used_bytes: 0,
            dropped_bytes: [0; 2],
            retired_bytes: Default::default(),
            peak_bytes: 0,
            has_changed: false,
        }
    }

    pub(crate) fn count(&self) -> u32 {
        self.count
    }

    pub(crate) fn budget(&self) -> u64 {
        self.budget
    }

    pub(crate) fn set_budget(&mut self, bytes: u64) {
        if bytes != self.budget {
            (self.budget, self.reserved_bytes) = (bytes, bytes / SLACK_SHARE);
            self.may_compact = true;
        }
    }

    /// The memory beyond the images that counts against the budget. The residency policy plans around
    /// fixed memory. It waits for streamed memory beyond its own images, so that has to come free by itself.
    pub(crate) fn overhead_bytes(&self, account: Account) -> u64 {
        self.leaving_bytes(account)
            + match account {
                Account::Fixed => self.reserved_bytes,
                Account::Streamed if self.may_compact => self
                    .unused_bytes()
                    .saturating_sub(self.reserved_bytes.max(self.allowed_slack())),
                Account::Streamed => 0,
            }
    }

    /// While slabs are scarce, compaction leaves more padding and unused layers than the usual reserve
    /// covers. This raises the reserve to all that exceeds the images' `counted_bytes`.
    pub(crate) fn update_reserve(&mut self, counted_bytes: u64) {
        if self.count < self.limit / 8 {
            self.reserved_bytes = self.budget / SLACK_SHARE;
        } else if !self.may_compact && self.bytes > self.budget / 2 {
            // Slabs that exceed the budget are about to shrink, and their overhead with them.
            let scale = (self.budget as f64 / self.bytes as f64).min(1.0);
            let overhead = (self.bytes - counted_bytes) as f64 * scale;
            self.reserved_bytes = self.reserved_bytes.max(overhead as u64);
        }
    }

    /// The memory of all slabs, with those that frames in flight still hold.
    pub(crate) fn held_bytes(&self) -> u64 {
        self.bytes + self.leaving_bytes(Account::Fixed) + self.leaving_bytes(Account::Streamed)
    }

    /// The memory of the slabs that only frames in flight still hold.
    fn leaving_bytes(&self, account: Account) -> u64 {
        self.dropped_bytes[account as usize] + self.retired_bytes[account as usize].load(Relaxed)
    }

    pub(crate) fn get(&self, place: Place) -> &Slab {
        self.slab(place.slab)
    }

    /// The binding array. A gap shows the "missing" texture.
    pub(crate) fn views(&self) -> Vec<&wgpu::TextureView> {
        let missing = self.slab(Slot::MISSING.index());
        self.slabs.iter().map(|slab| &slab.as_ref().unwrap_or(missing).view).collect()
    }

    /// The closest class that exists already, or else the closest that the number of classes allows.
    pub(crate) fn class_for(&self, image: Chain) -> Chain {
        let has_few_classes = (self.pools.len() as u32) < self.limit / 16;
        let allowed = match self.count {
            _ if (has_few_classes || is_large(image)) && !self.is_crowded() => Fit::Blocks,
            count if count < self.limit / 2 => Fit::HalfOctave,
            count if count < self.limit / 8 * 5 => Fit::Octave,
            _ => Fit::Square,
        };
        let closer = Fit::ALL.into_iter().take_while(|&fit| fit != allowed);
        let mut classes = closer.map(|fit| fit.class_of(image, self.max_side));
        let existing = classes.find(|class| self.pools.contains_key(class));
        existing.unwrap_or_else(|| allowed.class_of(image, self.max_side))
    }

    /// The most memory that an image takes while slabs are plentiful. The residency policy needs a
    /// figure that does not depend on which classes exist when the image arrives.
    pub(crate) fn max_layer_bytes(&self, image: Chain) -> u64 {
        let fit = if is_large(image) { Fit::Blocks } else { Fit::HalfOctave };
        bytes_of(fit.class_of(image, self.max_side))
    }

    /// The memory that an image in this place counts with. Any further padding goes to the reserve.
    pub(crate) fn counted_bytes(&self, image: Chain, place: Place) -> u64 {
        self.get(place).layer_bytes.min(self.max_layer_bytes(image))
    }

    /// Whether the passes of the open frame may sample the layer as an image that has since been freed.
    pub(crate) fn is_in_open_frame(&self, place: Place) -> bool {
        self.freed.contains(&place)
    }

    /// Takes a layer of the fullest slab that has one, so that the others can run empty.
    pub(crate) fn allocate(
        &mut self,
        class: Chain,
        image: ImageKey,
    ) -> Result<Place, BackendError> {
        let index = match self.open_slabs(class).min_by_key(|&index| self.slab(index).free.len()) {
            Some(index) => index,
            None => self.add_slab(class, self.layers_for(class))?,
        };
        let slab = self.slabs[index as usize].as_mut().expect("a pool lists live slabs");
        let layer = slab.free.pop().expect("an open slab has a free layer");
        slab.images[layer as usize] = Some(image);
        self.used_bytes += slab.layer_bytes;
        self.pools.entry(class).or_default().used += 1;
        self.may_compact = true;
        Ok(Place { slab: index, layer })
    }

    /// Frees the layer of an image that has ended, and not moved.
    pub(crate) fn release(&mut self, place: Place, account: Account) {
        self.slabs[place.slab as usize].as_mut().expect("an image's slab is live").account =
            account;
        self.free(place);
    }

    /// The layer can be reused at once: wgpu orders its next write behind every earlier read.
    pub(crate) fn free(&mut self, place: Place) {
        let slab = self.slabs[place.slab as usize].as_mut().expect("an image's slab is live");
        slab.images[place.layer as usize] = None;
        slab.free.push(place.layer);
        self.used_bytes -= slab.layer_bytes;
        self.pools.entry(slab.class).or_default().used -= 1;
        self.freed.insert(place);
        self.may_compact = true;
    }

    /// Compacts while too many layers are unused. Drops empty slabs, and returns an image that has to
    /// move to another layer before the next slab can go.
    pub(crate) fn next_to_move(&mut self) -> Option<ImageKey> {
        while self.may_compact {
            let Some(index) = self.draining.or_else(|| self.start_draining()) else { break };
            if let Some(&image) = self.slab(index).images.iter().flatten().next() {
                return Some(image);
            }
            self.drop_slab(index);
        }
        self.may_compact = false;
        None
    }

    /// Gives up on the slab that is being emptied.
    pub(crate) fn stop_draining(&mut self) {
        (self.draining, self.may_compact) = (None, false);
    }

    /// Notes that a frame's uploads were submitted. Dropped slabs count until that work is done.
    pub(crate) fn begin_frame(&mut self, queue: &wgpu::Queue) {
        self.freed.clear();
        for (dropped, retired) in self.dropped_bytes.iter_mut().zip(&self.retired_bytes) {
            if let bytes @ 1.. = std::mem::take(dropped) {
                let retired = retired.clone();
                retired.fetch_add(bytes, Relaxed);
                queue.on_submitted_work_done(move || _ = retired.fetch_sub(bytes, Relaxed));
            }
        }
    }

    fn slab(&self, index: u32) -> &Slab {
        self.slabs[index as usize].as_ref().expect("the slab is live")
    }

    fn open_slabs(&self, class: Chain) -> impl Iterator<Item = u32> {
        let slabs = self.pools.get(&class).into_iter().flat_map(|pool| &pool.slabs).copied();
        slabs.filter(|&index| self.draining != Some(index) && !self.slab(index).free.is_empty())
    }

    /// Whether saving slabs matters more than saving memory.
    fn is_crowded(&self) -> bool {
        self.count >= self.limit / 4
    }

    fn unused_bytes(&self) -> u64 {
        self.bytes - self.used_bytes
    }

    /// How much memory unused layers may hold: their share of the budget, or all that fills the slabs
    /// up to half of it.
    fn allowed_slack(&self) -> u64 {
        let share = self.budget.max(self.used_bytes) / SLACK_SHARE;
        share.max((self.budget / 2).saturating_sub(self.used_bytes)).min(4 * self.used_bytes)
    }

    /// The fewest layers that a class with `used` images grows by. Compaction leaves it fewer unused.
    fn min_growth(&self, used: u32) -> u32 {
        let divisor = match self.count {
            count if count >= self.limit / 4 * 3 => 1,
            _ if self.is_crowded() => 4,
            _ => 16,
        };
        (used / divisor).max(1)
    }

    fn layers_for(&self, class: Chain) -> u32 {
        let used = self.pools.get(&class).map_or(0, |pool| pool.used);
        let slack = self.allowed_slack().saturating_sub(self.unused_bytes());
        let affordable = slack.min(self.budget / 32).min(MAX_SLAB_BYTES) / bytes_of(class);
        let wanted = (3 * used).min(ZEROED_LEVELS / class.levels);
        let layers = u64::from(wanted).min(affordable) as u32;
        layers.max(self.min_growth(used)).min(self.max_layers)
    }

    /// Picks the slab that frees the most memory for the images that have to move.
    fn start_draining(&mut self) -> Option<u32> {
        if self.unused_bytes() <= self.allowed_slack() {
            return None;
        }
        let candidates = self.pools.values().filter_map(|pool| {
            let movable = pool.slabs.iter().copied().filter(|&index| index >= Slot::BUILT_IN);
            let free: u32 = pool.slabs.iter().map(|&it| self.slab(it).free.len() as u32).sum();
            let gain = |index: u32| {
                let slab = self.slab(index);
                let freed = free.min(slab.images.len() as u32);
                let is_worthwhile = freed == slab.images.len() as u32
                    || free >= self.min_growth(pool.used) && self.count < self.limit;
                u64::from(is_worthwhile) * u64::from(freed) * slab.layer_bytes
                    / u64::from(slab.used() + 1)
            };
            movable.map(|index| (gain(index), index, free)).max().filter(|&(gain, ..)| gain > 0)
        });
        let (_, index, free) = candidates.max()?;
        // The images that the other slabs have no room for get a slab of exactly their number.
        let (class, layers) = (self.slab(index).class, self.slab(index).images.len() as u32);
        if layers > free {
            self.add_slab(class, layers - free).ok()?;
        }
        self.draining = Some(index);
        self.draining
    }

    fn add_slab(&mut self, class: Chain, layers: u32) -> Result<u32, BackendError> {
        if self.count == self.limit {
            return Err(BackendError::Unsupported(format!(
                "more than {} slabs of textures",
                self.limit
            )));
        }
        let descriptor = wgpu::TextureDescriptor {
            label: Some("bindless slab"),
            size: wgpu::Extent3d {
                width: class.size.width,
                height: class.size.height,
                depth_or_array_layers: layers,
            },
            mip_level_count: class.levels,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: to_wgpu(class.format).expect("the loader chose a format of the device's"),
            // wgpu would zero a render attachment with a pass for each level of each layer.
            usage: wgpu::TextureUsages::TEXTURE_BINDING
                | wgpu::TextureUsages::COPY_SRC
                | wgpu::TextureUsages::COPY_DST,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let as_array = wgpu::TextureViewDescriptor {
            dimension: Some(wgpu::TextureViewDimension::D2Array),
            ..Default::default()
        };
        let view =
            catch(&self.device, || self.device.create_texture(&descriptor).create_view(&as_array))?;
        let (images, free) = (vec![None; layers as usize], (0..layers).rev().collect());
        let slab = Slab {
            view,
            class,
            layer_bytes: bytes_of(class),
            images,
            free,
            account: Account::Streamed,
        };

        self.bytes += slab.bytes();
        self.peak_bytes = self.peak_bytes.max(self.held_bytes());
        let index = self.slabs.iter().position(Option::is_none).unwrap_or(self.slabs.len());
        self.slabs.resize_with(self.slabs.len().max(index + 1), || None);
        self.slabs[index] = Some(slab);
        self.pools.entry(class).or_default().slabs.push(index as u32);
        (self.count, self.has_changed) = (self.count + 1, true);
        Ok(index as u32)
    }

    /// The texture is dropped and never destroyed, so that a bind group that holds it stays valid.
    fn drop_slab(&mut self, index: u32) {
        let slab = self.slabs[index as usize].take().expect("the slab is live");
        let pool = self.pools.entry(slab.class).or_default();
        pool.slabs.retain(|&other| other != index);
        if pool.slabs.is_empty() {
            self.pools.remove(&slab.class);
        }
        while self.slabs.pop_if(|last| last.is_none()).is_some() {}
        self.bytes -= slab.bytes();
        self.dropped_bytes[slab.account as usize] += slab.bytes();
        (self.count, self.draining, self.has_changed) = (self.count - 1, None, true);
    }
}

fn is_large(image: Chain) -> bool {
    bytes_of(image) >= LARGE_IMAGE_BYTES
}
