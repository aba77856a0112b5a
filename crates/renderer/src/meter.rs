//! What a frame measures about itself, read back once it has completed.

use std::time::Duration;

use ash::vk;
use bindless_device::internal::{Access, Buffer, CallResult, Memory, Owned, barrier};
use bindless_resources::internal::Readbacks;

use crate::{Device, DeviceError, Frame, ResourceStatistics};

/// One for the start of the frame, and one for the end of each draw.
const TIMESTAMPS: u32 = 64;

/// Each view's count of visible objects takes a word of the read-back.
pub(crate) const MOST_VIEWS: usize = 1024;

/// What a renderer holds, and what its frames cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Draw commands recorded in the latest frame.
    pub draw_calls: u32,
    /// Objects that passed culling in the latest completed frame, summed over its views.
    pub visible_objects: u64,
    /// The GPU's time from the start of that frame's `prepare` to the end of its last draw, with
    /// any of the host's commands between them. `None` on a queue without timestamps.
    pub gpu_time: Option<Duration>,
    /// Textures, memory and uploads.
    pub resources: ResourceStatistics,
}

#[derive(Debug)]
struct Probe {
    counts: Buffer,
    /// How many views were culled, and so wrote a count.
    culled_views: u64,
    unculled_objects: u64,
    queries: Option<Owned<vk::QueryPool>>,
    queries_written: u32,
}

#[derive(Debug)]
pub(crate) struct Meter {
    probes: Readbacks<Probe>,
    pub(crate) latest: Statistics,
    device: Device,
}

impl Meter {
    pub(crate) fn new(device: &Device) -> Self {
        Self { probes: Readbacks::default(), latest: Statistics::default(), device: device.clone() }
    }

    /// Takes a probe for the open frame, whose unculled views draw `unculled_objects` together.
    pub(crate) fn plan(&mut self, unculled_objects: u64) -> Result<(), DeviceError> {
        let probe = self.probes.lend(|| Probe::new(&self.device))?;
        (probe.culled_views, probe.unculled_objects, probe.queries_written) =
            (0, unculled_objects, 0);
        self.latest.draw_calls = 0;
        Ok(())
    }

    /// # Safety
    ///
    /// `commands` is recording the start of the open frame, outside a render pass.
    pub(crate) unsafe fn record_start(&mut self, commands: vk::CommandBuffer) {
        if let Some(queries) = self.probes.open().and_then(|probe| probe.queries.as_ref()) {
            // SAFETY: the last frame that used the pool has completed.
            unsafe {
                self.device.raw().cmd_reset_query_pool(commands, queries.raw(), 0, TIMESTAMPS)
            };
        }
        // SAFETY: passed on to the caller.
        unsafe { self.record_time(commands) }
    }

    /// # Safety
    ///
    /// `commands` is recording in the open frame, after `record_start`.
    pub(crate) unsafe fn record_time(&mut self, commands: vk::CommandBuffer) {
        let Some(Probe { queries: Some(queries), queries_written, .. }) = self.probes.open() else {
            return;
        };
        if *queries_written < TIMESTAMPS {
            let stage = vk::PipelineStageFlags2::ALL_COMMANDS;
            // SAFETY: the query was reset in this frame, and is written once.
            unsafe {
                self.device.raw().cmd_write_timestamp2(
                    commands,
                    stage,
                    queries.raw(),
                    *queries_written,
                )
            };
            *queries_written += 1;
        }
    }

    /// Copies the first word of each tally out.
    ///
    /// # Safety
    ///
    /// `commands` is recording outside a render pass, after the culling of at most `MOST_VIEWS`.
    pub(crate) unsafe fn record_counts(
        &mut self,
        commands: vk::CommandBuffer,
        tallies: impl Iterator<Item = vk::Buffer>,
    ) {
        let (Some(probe), device) = (self.probes.open(), self.device.raw()) else { return };
        // SAFETY: the caller vouches for the tallies, and the probe has a word for each.
        unsafe {
            for tally in tallies {
                let region =
                    vk::BufferCopy { src_offset: 0, dst_offset: probe.culled_views * 4, size: 4 };
                device.cmd_copy_buffer(commands, tally, probe.counts.raw(), &[region]);
                probe.culled_views += 1;
            }
            barrier(device, commands, &[Access::TRANSFER_WRITE.then(Access::HOST_READ)], &[]);
        }
    }

    pub(crate) fn confirm(&mut self, frame: Frame) {
        self.probes.confirm(frame);
    }

    /// Reads the probes of the frames that have completed.
    pub(crate) fn collect(&mut self, completed: Frame) -> Result<(), DeviceError> {
        while let Some(probe) = self.probes.finished(completed) {
            // SAFETY: the probe's frame has completed, and ended its copies with a host barrier.
            let counts = unsafe { probe.counts.read(0..probe.culled_views * 4) }?;
            let culled: u64 =
                bytemuck::cast_slice::<_, u32>(counts).iter().copied().map(u64::from).sum();
            self.latest.visible_objects = culled + probe.unculled_objects;
            self.latest.gpu_time = probe.elapsed(&self.device)?;
        }
        Ok(())
    }
}

impl Probe {
    fn new(device: &Device) -> Result<Self, DeviceError> {
        let counts = Buffer::new(
            device,
            MOST_VIEWS as u64 * 4,
            vk::BufferUsageFlags::TRANSFER_DST,
            Memory::Readback,
            "statistics",
        )?;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::TIMESTAMP)
            .query_count(TIMESTAMPS);
        // SAFETY: the queue has timestamps, and the renderer waits before it drops the pool.
        let queries = (device.capabilities().timestamp_bits > 0).then(|| unsafe {
            let raw = device.raw().create_query_pool(&info, None).of("vkCreateQueryPool")?;
            Ok::<_, DeviceError>(Owned::new(device, raw, "bindless timestamps"))
        });
        Ok(Self {
            counts,
            culled_views: 0,
            unculled_objects: 0,
            queries: queries.transpose()?,
            queries_written: 0,
        })
    }

    fn elapsed(&self, device: &Device) -> Result<Option<Duration>, DeviceError> {
        let Some(queries) = self.queries.as_ref().filter(|_| self.queries_written > 1) else {
            return Ok(None);
        };
        let mut times = [0_u64; TIMESTAMPS as usize];
        let times = &mut times[..self.queries_written as usize];
        // SAFETY: these queries were reset by a completed frame, and the call does not wait.
        match unsafe {
            device.raw().get_query_pool_results(
                queries.raw(),
                0,
                times,
                vk::QueryResultFlags::TYPE_64,
            )
        } {
            Err(vk::Result::NOT_READY) => return Ok(None),
            result => result.of("vkGetQueryPoolResults")?,
        }
        let capabilities = device.capabilities();
        let mask = u64::MAX >> (64 - capabilities.timestamp_bits.min(64));
        let ticks = times.iter().map(|time| time.wrapping_sub(times[0]) & mask).max().unwrap_or(0);
        Ok(Some(Duration::from_nanos(
            (ticks as f64 * f64::from(capabilities.limits.timestamp_period)) as u64,
        )))
    }
}
