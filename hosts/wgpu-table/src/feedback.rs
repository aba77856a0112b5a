//! The buffers that shaders write their feedback to, and the copies of them that the CPU reads.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use bindless_residency::feedback::{
    COVERAGE_COUNTERS, Feedback, Header, MAX_REPORTS, PAGE_BUCKETS,
};
use bindless_residency::{FrameNumber, Sampling};
use bindless_textures::BackendError;
use bindless_textures::internal::{List, Purpose};

use crate::mirror::storage_buffer;
use crate::recorder::Recorder;
use crate::scope::catch;

const HEADER_BYTES: u64 = size_of::<Header>() as u64;
const LIST_BYTES: u64 = HEADER_BYTES + MAX_REPORTS as u64 * 4;
const COUNTER_BYTES: u64 = COVERAGE_COUNTERS as u64 * 4;
const PAGE_BYTES: u64 = PAGE_BUCKETS as u64 * 4;

/// With this many copies on their way, the GPU is far behind, and shaders add to the open list.
const MAX_READBACKS: usize = 8;

/// A list, then the coverage counters, then the set of pages.
#[derive(Debug)]
struct Readback {
    buffer: wgpu::Buffer,
    drawn: FrameNumber,
    has_pages: bool,
    /// Set by wgpu, during a later submit or poll.
    mapping: Arc<OnceLock<Result<(), wgpu::BufferAsyncError>>>,
}

#[derive(Debug)]
pub(crate) struct FeedbackBuffers {
    pub(crate) reports: wgpu::Buffer,
    pub(crate) pages: wgpu::Buffer,
    /// The frame that began the list that shaders write to.
    open: Option<FrameNumber>,
    lists: u32,
    pending: VecDeque<Readback>,
    spare: Vec<wgpu::Buffer>,
}

impl FeedbackBuffers {
    pub(crate) fn new(device: &wgpu::Device, ids: u32) -> Result<Self, BackendError> {
        Ok(Self {
            reports: reports_buffer(device, ids)?,
            pages: storage_buffer(device, "bindless page requests", PAGE_BYTES)?,
            open: None,
            lists: 0,
            pending: VecDeque::new(),
            spare: Vec::new(),
        })
    }

    /// Hands each list whose copy has arrived to `take`, oldest first.
    pub(crate) fn read(&mut self, mut take: impl FnMut(List<'_>)) -> Result<(), BackendError> {
        while self.pending.front().is_some_and(|oldest| oldest.mapping.get().is_some())
            && let Some(Readback { buffer, drawn, has_pages, .. }) = self.pending.pop_front()
        {
            let bytes = buffer.get_mapped_range(..).map_err(|_| BackendError::DeviceLost)?;
            let header: Header = bytemuck::pod_read_unaligned(&bytes[..HEADER_BYTES as usize]);
            let words = |start: u64, length: u64| {
                bytemuck::cast_slice(&bytes[start as usize..][..length as usize])
            };
            let words = Feedback {
                reports: words(HEADER_BYTES, u64::from(header.report_count()) * 4),
                counters: words(LIST_BYTES, COUNTER_BYTES),
                pages: words(LIST_BYTES + COUNTER_BYTES, PAGE_BYTES * u64::from(has_pages)),
            };
            take(List { purpose: Purpose::Views, drawn, sampling: header.sampling(), words });
            drop(bytes);
            buffer.unmap();
            self.spare.push(buffer);
        }
        Ok(())
    }

    /// Copies out the open list, unless too many copies are on their way.
    pub(crate) fn end_list(
        &mut self,
        has_pages: bool,
        recorder: &mut Recorder,
    ) -> Result<(), BackendError> {
        let Some(drawn) = self.open.filter(|_| self.pending.len() < MAX_READBACKS) else {
            return Ok(());
        };
        let buffer = self.spare.pop().map_or_else(|| readback_buffer(&recorder.device), Ok)?;
        let encoder = recorder.encoder();
        encoder.copy_buffer_to_buffer(&self.reports, 0, &buffer, 0, LIST_BYTES);
        encoder.copy_buffer_to_buffer(
            &self.reports,
            self.counters(),
            &buffer,
            LIST_BYTES,
            COUNTER_BYTES,
        );
        if has_pages {
            encoder.copy_buffer_to_buffer(
                &self.pages,
                0,
                &buffer,
                LIST_BYTES + COUNTER_BYTES,
                PAGE_BYTES,
            );
            encoder.clear_buffer(&self.pages, 0, None);
        }
        let mapping = Arc::new(OnceLock::new());
        let outcome = mapping.clone();
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, .., move |result| {
            _ = outcome.set(result)
        });
        self.pending.push_back(Readback { buffer, drawn, has_pages, mapping });
        self.open = None;
        Ok(())
    }

    /// Moves to a buffer for this many ids. Reports that have not been copied out are lost.
    pub(crate) fn grow(&mut self, device: &wgpu::Device, ids: u32) -> Result<(), BackendError> {
        (self.reports, self.open) = (reports_buffer(device, ids)?, None);
        Ok(())
    }

    /// Begins the list of `frame`, unless one is still open.
    pub(crate) fn begin_list(
        &mut self,
        frame: FrameNumber,
        recorder: &mut Recorder,
    ) -> Result<(), BackendError> {
        if self.open.is_none() {
            let header = Header::new(self.lists, self.lists, Sampling::Sparse);
            let cleared = if header.needs_cleared_buffer() { 0 } else { self.counters() };
            recorder.encoder().clear_buffer(&self.reports, cleared, None);
            recorder.write_parameters(&self.reports, bytemuck::bytes_of(&header))?;
            (self.open, self.lists) = (Some(frame), self.lists.wrapping_add(1));
        }
        Ok(())
    }

    /// The offset of the coverage counters, which end the buffer.
    fn counters(&self) -> u64 {
        self.reports.size() - COUNTER_BYTES
    }
}

fn reports_buffer(device: &wgpu::Device, ids: u32) -> Result<wgpu::Buffer, BackendError> {
    storage_buffer(device, "bindless feedback", LIST_BYTES + u64::from(ids) * 4 + COUNTER_BYTES)
}

fn readback_buffer(device: &wgpu::Device) -> Result<wgpu::Buffer, BackendError> {
    let descriptor = wgpu::BufferDescriptor {
        label: Some("bindless feedback copy"),
        size: LIST_BYTES + COUNTER_BYTES + PAGE_BYTES,
        usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
        mapped_at_creation: false,
    };
    catch(device, || device.create_buffer(&descriptor))
}
