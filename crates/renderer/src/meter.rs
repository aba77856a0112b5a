//! What a frame measures about itself, read back once it has completed.

use std::time::Duration;

use ash::vk;
use bindless_device::internal::{Access, Buffer, CallResult, Owned};
use bindless_resources::internal::Readbacks;

use crate::{Device, DeviceError, Frame, ResourceStatistics};

/// One for the start of the frame, and one for the end of each draw.
const TIMESTAMPS: u32 = 64;

/// Each view's count of visible objects takes a word of the read-back, and occlusion two more.
pub(crate) const MOST_VIEWS: usize = 1024;

/// Where in the read-back the timestamps of the frame before follow those words.
const TIMES_OFFSET: u64 = MOST_VIEWS as u64 * 12;

/// What a renderer holds, and what its frames cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Draw commands recorded in the latest frame.
    pub draw_calls: u32,
    /// Objects that passed culling in the latest completed frame, summed over its views.
    pub visible_objects: u64,
    /// Objects in those views that occlusion culling found hidden. They are not among the visible
    /// ones, even where a pass has to draw them all the same.
    pub occluded_objects: u64,
    /// The GPU's time from the start of that frame's `prepare` to the end of its last draw, with
    /// any of the host's commands between them. `None` on a queue without timestamps.
    ///
    /// On a host's device, and while later frames are in flight, it is that of the frame before.
    pub gpu_time: Option<Duration>,
    /// Textures, memory and uploads.
    pub resources: ResourceStatistics,
}

#[derive(Debug)]
struct Probe {
    readback: Buffer,
    /// How many views were culled, and so wrote a count.
    culled_views: u64,
    /// How many counts were copied: theirs, and then a pair for each view with occlusion.
    counts: u64,
    unculled_objects: u64,
    queries: Option<Owned<vk::QueryPool>>,
    queries_written: u32,
    /// How many timestamps of the frame before were copied to the read-back.
    times_copied: u32,
}

/// The timestamps of a submitted frame. Its probe owns the pool.
#[derive(Debug, Clone, Copy)]
struct Timing {
    frame: Frame,
    queries: vk::QueryPool,
    count: u32,
}

#[derive(Debug)]
pub(crate) struct Meter {
    probes: Readbacks<Probe>,
    /// The next frame copies these out, because `vkGetQueryPoolResults` may wait for the whole
    /// device whatever its flags say, and on lavapipe it does.
    last_timing: Option<Timing>,
    pub(crate) latest: Statistics,
    device: Device,
}

impl Meter {
    /// What has to follow the commands of `record_start` and `record_counts` within the frame.
    pub(crate) fn closing_barrier() -> vk::MemoryBarrier2<'static> {
        Access::TRANSFER_WRITE.then(Access::HOST_READ)
    }

    pub(crate) fn new(device: &Device) -> Self {
        Self {
            probes: Readbacks::default(),
            last_timing: None,
            latest: Statistics::default(),
            device: device.clone(),
        }
    }

    /// Takes a probe for the open frame, whose unculled views draw `unculled_objects` together.
    pub(crate) fn plan(&mut self, unculled_objects: u64) -> Result<(), DeviceError> {
        let probe = self.probes.lend(|| Probe::new(&self.device))?;
        (probe.culled_views, probe.counts, probe.queries_written) = (0, 0, 0);
        probe.unculled_objects = unculled_objects;
        self.latest.draw_calls = 0;
        Ok(())
    }

    /// # Safety
    ///
    /// `commands` is recording the start of the open frame, outside a render pass.
    pub(crate) unsafe fn record_start(&mut self, commands: vk::CommandBuffer) {
        let device = self.device.raw();
        let Some(Probe { queries: Some(own), readback, times_copied, .. }) = self.probes.open()
        else {
            return;
        };
        *times_copied = self.last_timing.map_or(0, |timing| timing.count);
        // SAFETY: the caller vouches for the command buffer. A submitted frame wrote the queries
        // that are copied, and commands on one query run in order.
        unsafe {
            if let Some(Timing { queries, count, .. }) = self.last_timing {
                let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
                device.cmd_copy_query_pool_results(
                    commands,
                    queries,
                    0,
                    count,
                    readback.raw(),
                    TIMES_OFFSET,
                    8,
                    flags,
                );
            }
            device.cmd_reset_query_pool(commands, own.raw(), 0, TIMESTAMPS);
            self.record_time(commands);
        }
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

    /// Copies the first word of each tally out: the views', and those from before and after occlusion.
    ///
    /// # Safety
    ///
    /// `commands` is recording outside a render pass, after the culling of at most `MOST_VIEWS`.
    pub(crate) unsafe fn record_counts(
        &mut self,
        commands: vk::CommandBuffer,
        tallies: impl ExactSizeIterator<Item = vk::Buffer>,
        occlusion: impl Iterator<Item = [vk::Buffer; 2]>,
    ) {
        let (Some(probe), device) = (self.probes.open(), self.device.raw()) else { return };
        probe.culled_views = tallies.len() as u64;
        // SAFETY: the caller vouches for the tallies, and the probe has a word for each.
        unsafe {
            for tally in tallies.chain(occlusion.flatten()) {
                let region =
                    vk::BufferCopy { src_offset: 0, dst_offset: probe.counts * 4, size: 4 };
                device.cmd_copy_buffer(commands, tally, probe.readback.raw(), &[region]);
                probe.counts += 1;
            }
        }
    }

    pub(crate) fn confirm(&mut self, frame: Frame) {
        self.last_timing = self.probes.open().and_then(|probe| {
            Some(Timing {
                frame,
                queries: probe.queries.as_ref()?.raw(),
                count: probe.queries_written,
            })
        });
        self.probes.confirm(frame);
    }

    /// Reads the probes of the frames that have completed.
    pub(crate) fn collect(&mut self, completed: Frame) -> Result<(), DeviceError> {
        while let Some(probe) = self.probes.finished(completed) {
            // SAFETY: the probe's frame has completed, and ended its copies with a host barrier.
            let counts = unsafe { probe.readback.read(0..probe.counts * 4) }?;
            let (views, pairs) =
                bytemuck::cast_slice::<_, u32>(counts).split_at(probe.culled_views as usize);
            let in_view =
                views.iter().copied().map(u64::from).sum::<u64>() + probe.unculled_objects;
            let hidden =
                pairs.as_chunks().0.iter().map(|&[before, after]| before.saturating_sub(after));
            self.latest.occluded_objects = hidden.map(u64::from).sum();
            self.latest.visible_objects = in_view.saturating_sub(self.latest.occluded_objects);
            if probe.times_copied > 0 {
                let range = TIMES_OFFSET..TIMES_OFFSET + u64::from(probe.times_copied) * 8;
                // SAFETY: as above.
                let times = unsafe { probe.readback.read(range) }?;
                self.latest.gpu_time = elapsed(bytemuck::cast_slice(times), &self.device);
            }
        }
        // On a device of our own with nothing in flight, there is nothing to wait for.
        let is_own = !self.device.is_borrowed();
        if let Some(timing) = self.last_timing.take_if(|last| is_own && last.frame <= completed) {
            self.latest.gpu_time = timing.read(&self.device)?;
        }
        Ok(())
    }
}

impl Probe {
    fn new(device: &Device) -> Result<Self, DeviceError> {
        let readback =
            Buffer::readback(device, TIMES_OFFSET + u64::from(TIMESTAMPS) * 8, "statistics")?;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::TIMESTAMP)
            .query_count(TIMESTAMPS);
        // SAFETY: the queue has timestamps, and the renderer waits before it drops the pool.
        let queries = (device.capabilities().timestamp_bits > 0).then(|| unsafe {
            let raw = device.raw().create_query_pool(&info, None).of("vkCreateQueryPool")?;
            Ok::<_, DeviceError>(Owned::new(device, raw, "bindless timestamps"))
        });
        Ok(Self {
            readback,
            culled_views: 0,
            counts: 0,
            unculled_objects: 0,
            queries: queries.transpose()?,
            queries_written: 0,
            times_copied: 0,
        })
    }
}

impl Timing {
    /// Its frame must have completed.
    fn read(self, device: &Device) -> Result<Option<Duration>, DeviceError> {
        let mut times = [0_u64; TIMESTAMPS as usize];
        let times = &mut times[..self.count as usize];
        let flags = vk::QueryResultFlags::TYPE_64;
        // SAFETY: the pool is live, and a completed frame reset these queries.
        match unsafe { device.raw().get_query_pool_results(self.queries, 0, times, flags) } {
            Err(vk::Result::NOT_READY) => Ok(None),
            result => result.of("vkGetQueryPoolResults").map(|()| elapsed(times, device)),
        }
    }
}

/// From the first of `times` to the latest of the others, if there are any.
fn elapsed(times: &[u64], device: &Device) -> Option<Duration> {
    let ((start, ends), capabilities) = (times.split_first()?, device.capabilities());
    let mask = u64::MAX >> (64 - capabilities.timestamp_bits.min(64));
    let ticks = ends.iter().map(|end| end.wrapping_sub(*start) & mask).max()?;
    Some(Duration::from_nanos(
        (ticks as f64 * f64::from(capabilities.limits.timestamp_period)) as u64,
    ))
}
