use ash::vk;
use bindless_assets::{ColorSpace, TextureData};
use bindless_device::internal::Timeline;
use bindless_device::{Device, DeviceError, Frame};

use super::descriptors::supported_capacity;
use super::{
    Account, Mips, Pace, Placeholder, Sampler, Slot, Table, TextureLoader, TextureOptions,
    TextureState, TextureStatus,
};
use crate::background::Background;
use crate::{Error, ResourceOptions, ResourceStatistics, TextureHandle};

/// Every texture, in one descriptor array. [`TexturesMut`](crate::TexturesMut) changes them.
#[derive(Debug)]
pub struct Textures {
    pub(crate) table: Table,
    pub(crate) background: Background,
}

impl Textures {
    pub(crate) fn new(options: &ResourceOptions, timeline: &mut Timeline) -> Result<Self, Error> {
        let mut table = Table::new(options, timeline)?;
        let white = TextureData::from_fn([1, 1], ColorSpace::Srgb, |_, _| [255; 4])?;
        let missing = TextureData::from_fn([8, 8], ColorSpace::Srgb, |x, y| {
            if (x + y) % 2 == 0 { [255, 0, 255, 255] } else { [0, 0, 0, 255] }
        })?;
        let built_in =
            TextureOptions::color().with_mips(Mips::Cpu).with_sampler(Sampler::nearest());
        for data in [white, missing] {
            let arrival =
                table.create(table.loader.prepare(data, built_in)?, 0, Account::Fixed, timeline)?;
            let (key, _) = table.register(Placeholder::GREY)?;
            table.install(key, arrival, timeline);
        }
        Ok(Self { table, background: Background::new(options, timeline.device()) })
    }

    /// How many textures exist, besides the built-in ones.
    pub fn len(&self) -> usize {
        self.table.textures.len() - Slot::BUILT_IN as usize
    }

    /// Whether only the built-in textures exist.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many textures can be resident at once on this device.
    pub fn capacity(&self) -> u32 {
        self.table.capacity()
    }

    /// The largest [`ResourceOptions::capacity`] that `device` grants.
    pub fn max_capacity(device: &Device) -> Result<u32, Error> {
        Ok(supported_capacity(device, u32::MAX)?.textures)
    }

    /// Whether `texture` exists here.
    pub fn contains(&self, texture: TextureHandle) -> bool {
        self.table.textures.check(texture.0).is_ok()
    }

    /// A loader for worker threads.
    pub fn loader(&self) -> TextureLoader {
        self.table.loader
    }

    /// The texture's place in the array, for shaders that skip the id table. `None` while it has
    /// no uploaded image.
    ///
    /// Ask after `prepare`: the answer holds for that frame. Indexing the array with a slot that
    /// no texture holds in the frame is undefined behaviour.
    pub fn slot(&self, texture: TextureHandle) -> Result<Option<Slot>, Error> {
        let key = self.table.textures.check(texture.0)?;
        Ok(self.table.textures[key].current.as_ref().and_then(|resident| resident.slot()))
    }

    /// The texture's state, and the shape of its image.
    pub fn status(&self, texture: TextureHandle) -> Result<TextureStatus, Error> {
        let key = self.table.textures.check(texture.0)?;
        let texture = &self.table.textures[key];
        let image = texture.latest().and_then(|resident| resident.image());
        Ok(TextureStatus {
            state: if texture.next.is_some() || self.background.is_loading(key) {
                TextureState::Loading
            } else if self.background.error(key).is_some() {
                TextureState::Failed
            } else if texture.current.is_some() {
                TextureState::Ready
            } else {
                TextureState::Absent
            },
            format: image.map(|image| image.chain.format),
            size: image.map(|image| image.chain.size),
            levels: image.map_or(0, |image| image.chain.levels),
            first_level: texture.latest().map_or(0, |resident| resident.first_level),
            bytes: image.map_or(0, |image| image.image.memory_size()),
        })
    }

    /// Why the texture's last background load, streamed load or reload failed, if it did.
    pub fn error(&self, texture: TextureHandle) -> Option<&Error> {
        self.background.error(self.table.textures.check(texture.0).ok()?)
    }

    /// Whether any texture is streamed. A host's shaders need to report only while one is.
    pub fn is_streaming(&self) -> bool {
        self.background.streamer.is_in_use()
    }

    /// The layout of [`descriptor_set`](Self::descriptor_set), for any set number of a host's
    /// pipeline layout and all shader stages. It lives as long as the table.
    pub fn descriptor_set_layout(&self) -> vk::DescriptorSetLayout {
        self.table.descriptors.layout.raw()
    }

    /// The set that the shader headers declare. It is the same for as long as the table lives.
    pub fn descriptor_set(&self) -> vk::DescriptorSet {
        self.table.descriptors.set
    }

    /// Takes in finished loads, and plans the open frame's image uploads.
    pub(crate) fn upload_images(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.background.update(&mut self.table, timeline)?;
        self.table.run_queue(Pace::Urgent, u64::MAX, timeline);
        self.table.run_queue(Pace::Paced, self.background.bytes_per_frame, timeline);
        Ok(())
    }

    pub(crate) fn upload_entries(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.table.entry_mirror.upload(&mut self.table.entries, timeline)
    }

    pub(crate) fn confirm(&mut self, frame: Frame) {
        self.table.entry_mirror.confirm();
        self.background.streamer.confirm(frame);
    }

    pub(crate) fn statistics(&self, completed: Frame) -> ResourceStatistics {
        let Self { table, background } = self;
        ResourceStatistics {
            textures: self.len(),
            resident_textures: (table.capacity() - table.vacancies()) as usize,
            slots: table.slots.taken(completed).saturating_sub(Slot::BUILT_IN as usize),
            samplers: table.samplers.len(),
            texture_bytes: table.ledger.total(),
            peak_texture_bytes: table.ledger.peak(),
            budget_bytes: background.streamer.budget(),
            waiting_bytes: table.queues.iter().map(|queue| queue.bytes()).sum(),
            loads: background.load_count(),
            seen_textures: background.streamer.seen_count(),
            ..Default::default()
        }
    }
}
