//! Per-instance data beside the object record: the user's words, and room for the previous transform.
//! The buffer takes no memory until it is used.

use ash::vk;
use bindless_device::internal::{Field, Timeline};
use bindless_device::{Device, DeviceError};

use crate::storage::{DirtySet, Mirror};

pub(super) const MATRIX_WORDS: u32 = 16;

/// The words that each object has: the user's, and then its previous transform.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InstanceDataLayout {
    /// The length of the longest data that any object was given.
    pub data_words: u32,
    /// Whether previous transforms are kept.
    pub has_previous: bool,
}

impl InstanceDataLayout {
    /// The number of words for each object.
    #[inline]
    pub fn stride(self) -> u32 {
        self.data_words + u32::from(self.has_previous) * MATRIX_WORDS
    }
}

#[derive(Debug)]
pub(super) struct InstanceData {
    layout: InstanceDataLayout,
    /// The user's words, `data_words` for each object.
    words: Vec<u32>,
    dirty: DirtySet,
    mirror: Mirror,
}

impl InstanceData {
    pub(super) fn new(device: &Device) -> Result<Self, DeviceError> {
        Ok(Self {
            layout: InstanceDataLayout::default(),
            words: Vec::new(),
            dirty: DirtySet::default(),
            mirror: Mirror::new::<u32>(device, 4, vk::BufferUsageFlags::empty(), "object data")?,
        })
    }

    pub(super) fn layout(&self) -> InstanceDataLayout {
        self.layout
    }

    pub(super) fn buffer(&self) -> vk::DescriptorBufferInfo {
        self.mirror.buffer().descriptor()
    }

    /// Where the previous transforms are, if they are kept.
    pub(super) fn previous_transforms(&self) -> Option<Field<'_>> {
        self.layout.has_previous.then(|| Field {
            buffer: self.mirror.buffer(),
            offset: self.layout.data_words,
            width: MATRIX_WORDS,
            stride: self.layout.stride(),
        })
    }

    pub(super) fn reserve(&mut self, objects: u32) -> Result<(), DeviceError> {
        self.mirror.reserve::<u32>(objects.saturating_mul(self.layout.stride()))
    }

    /// Gives a new object data of zeros.
    pub(super) fn add(&mut self, object: u32) {
        let end = (object as usize + 1) * self.layout.data_words as usize;
        self.words.resize(end.max(self.words.len()), 0);
        self.set_data(object, &[]);
    }

    /// Replaces an object's own words with `data`, which must fit the layout.
    pub(super) fn set_data(&mut self, object: u32, data: &[u32]) {
        if let length @ 1.. = self.layout.data_words as usize {
            let words = &mut self.words[object as usize * length..][..length];
            words.fill(0);
            words[..data.len()].copy_from_slice(data);
            self.dirty.mark(object);
        }
    }

    /// Moves the data of `count` objects to a layout that has no less room for it.
    pub(super) fn set_layout(
        &mut self,
        new: InstanceDataLayout,
        count: u32,
    ) -> Result<(), DeviceError> {
        self.mirror.reserve::<u32>(count.saturating_mul(new.stride()))?;
        let length = std::mem::replace(&mut self.layout, new).data_words as usize;
        let words = vec![0; count as usize * new.data_words as usize];
        let old = std::mem::replace(&mut self.words, words);
        for object in 0..count {
            self.set_data(object, &old[object as usize * length..][..length]);
        }
        Ok(())
    }

    pub(super) fn upload(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        let (words, width) = (&self.words, self.layout.data_words);
        let rows = |first: u32, count: usize| {
            bytemuck::cast_slice(&words[(first * width) as usize..][..count * width as usize])
        };
        self.mirror.upload_field(rows, width, self.layout.stride(), &mut self.dirty, timeline)
    }

    pub(super) fn confirm(&mut self) {
        self.mirror.confirm();
    }
}
