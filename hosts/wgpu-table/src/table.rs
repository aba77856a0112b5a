//! The table, and its frame.

use bindless_residency::Limits;
use bindless_textures::internal::{Editor, Entry, GpuTable, PAGE_TABLE_LENGTH, Streaming};
use bindless_textures::{BackendError, Error, Slot, TextureId};

use crate::bindings::{Bindings, Buffers};
use crate::feedback::FeedbackBuffers;
use crate::mirror::Mirror;
use crate::options::{TableOptions, TableStatistics};
use crate::recorder::Recorder;
use crate::requirements::ArrayLengths;
use crate::residents::Residents;

/// The ids that the buffers have room for at first. That doubles as needed.
const FIRST_IDS: u32 = 1024;

/// Every texture of a wgpu program, behind one bind group.
///
/// The calls on textures only note what has changed, and are safe at any time. Their effect shows
/// from the next [`prepare`](Self::prepare) on. A call that fails has changed nothing, and one that
/// takes a handle fails if that is stale or belongs to another table.
#[derive(Debug)]
pub struct TextureTable {
    pub(crate) residents: Residents,
    pub(crate) streaming: Streaming,
    recorder: Recorder,
    shader_data: ShaderData,
    uploaded_bytes: u64,
}

/// The buffers that shaders use, and the bind group that holds them and the slabs.
#[derive(Debug)]
struct ShaderData {
    bindings: Bindings,
    /// `None` once a slab, a sampler or a buffer has changed.
    bind_group: Option<wgpu::BindGroup>,
    /// How many ids the buffers have room for.
    id_capacity: u32,
    entries: Mirror,
    extents: Mirror,
    page_table: Mirror,
    feedback: FeedbackBuffers,
}

impl TextureTable {
    /// Makes an empty table on a device that was requested with [`device_descriptor`](crate::device_descriptor).
    ///
    /// # Errors
    ///
    /// Fails if the device lacks a feature or a limit, which the error names, or is out of memory or lost.
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        options: TableOptions,
    ) -> Result<Self, Error> {
        let lengths = ArrayLengths::on(device)?;
        let (mut residents, mut recorder) =
            (Residents::new(device, lengths, &options), Recorder::new(device, queue));
        residents.add_built_in(&mut recorder)?;
        let limits = Limits {
            budget: options.budget,
            upload_bytes_per_frame: options.upload_bytes_per_frame.max(1),
        };
        let shader_data = ShaderData {
            bindings: Bindings::new(device, lengths)?,
            bind_group: None,
            id_capacity: FIRST_IDS,
            entries: Mirror::new::<Entry>(device, "bindless ids", FIRST_IDS)?,
            extents: Mirror::new::<u32>(device, "bindless extents", FIRST_IDS)?,
            page_table: Mirror::new::<[u32; 2]>(device, "bindless page table", PAGE_TABLE_LENGTH)?,
            feedback: FeedbackBuffers::new(device, FIRST_IDS)?,
        };
        let streaming = Streaming::new(limits, options.jobs, options.cache);
        let mut table = Self { residents, streaming, recorder, shader_data, uploaded_bytes: 0 };
        table.prepare()?;
        Ok(table)
    }

    /// The layout of the bind group, for the group of a pipeline layout that
    /// [`wgsl_header`](crate::wgsl_header) was given. It never changes.
    pub fn bind_group_layout(&self) -> &wgpu::BindGroupLayout {
        &self.shader_data.bindings.layout
    }

    /// Begins a frame, and returns its bind group. Call it once in each frame, and submit the passes
    /// that use the bind group before the next call.
    ///
    /// The call reads the feedback that has arrived, starts loads, and submits the table's uploads in
    /// an encoder of its own. It never waits, and it submits nothing while nothing changes or streams.
    ///
    /// # Errors
    ///
    /// Fails if an upload or the feedback finds the device lost or out of memory. After the latter, a
    /// later call uploads the rest.
    pub fn prepare(&mut self) -> Result<wgpu::BindGroup, Error> {
        let Self { residents, streaming, recorder, shader_data, .. } = self;
        let group = residents.submit(recorder, |residents, recorder| {
            shader_data.record_frame(residents, streaming, recorder)
        });
        residents.images.slabs.begin_frame(&recorder.queue);
        self.uploaded_bytes = recorder.end_frame();
        Ok(group?)
    }

    /// Blocks until the background loads, and the streamed loads under way, have been read. This is
    /// for loading screens and tests: the next frames upload the results.
    pub fn wait_for_loads(&mut self) {
        self.editor().streamer().wait_for_loads();
    }

    /// Counts and sizes. The call costs the same however many textures there are.
    pub fn statistics(&self) -> TableStatistics {
        let (policy, images) = (self.streaming.residency.statistics(), &self.residents.images);
        TableStatistics {
            textures: self.len(),
            resident_textures: (self.residents.ids.residents() - Slot::BUILT_IN) as usize
                - policy.resident_pages,
            resident_tiles: policy.resident_pages,
            seen_textures: policy.needed,
            slabs: images.slabs.count() as usize,
            samplers: self.residents.samplers.in_use(),
            texture_bytes: images.texel_bytes,
            held_texture_bytes: images.slabs.held_bytes(),
            peak_held_texture_bytes: images.slabs.peak_bytes,
            budget_bytes: images.slabs.budget(),
            uploaded_bytes: self.uploaded_bytes,
            waiting_bytes: images.waiting_bytes + policy.waiting_bytes,
            loads: policy.loads,
        }
    }

    pub(crate) fn editor(&mut self) -> Editor<'_, Residents> {
        Editor {
            table: &mut self.residents,
            streaming: &mut self.streaming,
            timeline: &mut self.recorder,
        }
    }
}

impl ShaderData {
    fn record_frame(
        &mut self,
        residents: &mut Residents,
        streaming: &mut Streaming,
        recorder: &mut Recorder,
    ) -> Result<wgpu::BindGroup, BackendError> {
        let feedback = &mut self.feedback;
        let frame = streaming.residency.begin_frame();
        streaming.take_changes(residents, recorder);
        feedback.read(|list| streaming.take_feedback(list, residents, recorder))?;
        streaming.update(None, residents, recorder);

        residents.images.upload(streaming.residency.limits().upload_bytes_per_frame, recorder)?;
        residents.show_uploaded();
        let moved = residents.compact(recorder);
        let mut streamer = streaming.on(residents, recorder);
        moved.into_iter().for_each(|key| streamer.note_move(key));
        streamer.note_uploads();

        feedback.end_list(streaming.virtual_textures.is_in_use(), recorder)?;
        self.upload_buffers(residents, streaming, recorder)?;
        if streaming.is_in_use() {
            self.feedback.begin_list(frame, recorder)?;
        }
        self.current_bind_group(residents, recorder)
    }

    fn upload_buffers(
        &mut self,
        Residents { ids, extents, .. }: &mut Residents,
        streaming: &mut Streaming,
        recorder: &mut Recorder,
    ) -> Result<(), BackendError> {
        // Shaders clamp an index to the last entry, so that has to be one that no texture has.
        let needed = (ids.entries.len() as u32 + 1).min(TextureId::INDEX_COUNT);
        if needed > self.id_capacity {
            let capacity = needed.next_power_of_two();
            self.bind_group = None;
            self.feedback.grow(&recorder.device, capacity)?;
            self.extents.grow(capacity, extents, &recorder.device)?;
            self.entries.grow(capacity, &ids.entries, &recorder.device)?;
            self.id_capacity = capacity;
        }
        self.entries.upload(&mut ids.entries, recorder)?;
        self.extents.upload(extents, recorder)?;
        let pages = streaming.virtual_textures.page_table_mut();
        pages.map_or(Ok(()), |pages| self.page_table.upload(pages, recorder))
    }

    fn current_bind_group(
        &mut self,
        Residents { images, samplers, .. }: &mut Residents,
        recorder: &mut Recorder,
    ) -> Result<wgpu::BindGroup, BackendError> {
        if std::mem::take(&mut images.slabs.has_changed) | std::mem::take(&mut samplers.has_changed)
        {
            self.bind_group = None;
        }
        if let Some(group) = &self.bind_group {
            return Ok(group.clone());
        }
        let buffers = Buffers {
            entries: &self.entries.buffer,
            extents: &self.extents.buffer,
            pages: &self.page_table.buffer,
            feedback: &self.feedback.reports,
            tile_requests: &self.feedback.pages,
        };
        let group = self.bindings.create(&images.slabs, samplers, buffers, recorder)?;
        Ok(self.bind_group.insert(group).clone())
    }
}
