use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ash::vk;
use bindless_assets::{Encoding, Format, Size};
use bindless_device::internal::{Image, ImageShape, Timeline};
use bindless_device::{Device, DeviceError};

use super::loader::vk_format;
use crate::Error;

/// Whether an image's memory is the user's to spend or the streamer's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Account {
    Fixed,
    Streamed,
}

/// The memory of texture images. An image counts until it is destroyed, not until it is removed.
#[derive(Debug, Default)]
pub(crate) struct Ledger {
    accounts: [AtomicU64; 2],
    peak: AtomicU64,
}

impl Ledger {
    pub(crate) fn bytes(&self, account: Account) -> u64 {
        self.accounts[account as usize].load(Relaxed)
    }

    pub(crate) fn total(&self) -> u64 {
        self.bytes(Account::Fixed) + self.bytes(Account::Streamed)
    }

    pub(crate) fn peak(&self) -> u64 {
        self.peak.load(Relaxed)
    }
}

/// The format and the sizes of a chain of mip levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Chain {
    pub(crate) format: Format,
    pub(crate) size: Size,
    pub(crate) levels: u32,
}

impl Chain {
    /// The chain from `first` down.
    pub(crate) fn tail(self, first: u32) -> Self {
        Self { size: self.size.level(first), levels: self.levels - first, ..self }
    }

    pub(super) fn level_size(self, level: u32) -> Result<Size, Error> {
        match level < self.levels {
            true => Ok(self.size.level(level)),
            false => Err(Error::invalid("the level", level, format!("below {}", self.levels))),
        }
    }

    pub(crate) fn shape(self) -> ImageShape {
        use vk::ImageUsageFlags as Usage;
        ImageShape {
            format: vk_format(self.format),
            extent: vk::Extent2D { width: self.size.width, height: self.size.height },
            levels: self.levels,
            samples: vk::SampleCountFlags::TYPE_1,
            usage: Usage::SAMPLED | Usage::TRANSFER_DST | Usage::TRANSFER_SRC,
        }
    }
}

/// The image of one or more textures. Every holder lets go of it through [`release`].
#[derive(Debug)]
pub(super) struct TextureImage {
    pub(super) image: Image,
    pub(super) chain: Chain,
    pub(super) encoding: Encoding,
    /// Whether the lower levels follow from level 0, and so have to follow its changes.
    pub(super) has_generated_mips: bool,
    account: Account,
    ledger: Arc<Ledger>,
}

impl TextureImage {
    /// # Safety
    ///
    /// The device can sample the chain's format at its size.
    pub(super) unsafe fn new(
        device: &Device,
        chain: Chain,
        encoding: Encoding,
        ledger: &Arc<Ledger>,
        account: Account,
        name: &str,
    ) -> Result<Self, DeviceError> {
        // SAFETY: the caller vouches for the shape, and `release` retires the image.
        let image = unsafe { Image::new(device, chain.shape(), name) }?;
        ledger.accounts[account as usize].fetch_add(image.memory_size(), Relaxed);
        ledger.peak.fetch_max(ledger.total(), Relaxed);
        Ok(Self {
            image,
            chain,
            encoding,
            has_generated_mips: false,
            account,
            ledger: ledger.clone(),
        })
    }
}

impl Drop for TextureImage {
    fn drop(&mut self) {
        self.ledger.accounts[self.account as usize].fetch_sub(self.image.memory_size(), Relaxed);
    }
}

/// The last holder retires the image, and so with the latest frame that any holder could have used.
pub(super) fn release(image: Arc<TextureImage>, timeline: &mut Timeline) {
    if let Some(image) = Arc::into_inner(image) {
        timeline.retire(image);
    }
}
