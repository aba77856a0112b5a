//! A frame inside a command buffer that the caller owns. Every other way to render calls this.

use ash::vk;
use bindless_resources::internal::Scene;

use crate::cull::Culler;
use crate::draw::FrameState;
use crate::meter::MOST_VIEWS;
use crate::prepared::{FrameInputs, PreparedView};
use crate::{DeviceError, Error, Frame, Pass, Renderer, View};

impl Renderer {
    /// Opens a frame, and records its uploads and the culling of each view. On an error, nothing
    /// is recorded and no frame is open.
    ///
    /// It changes the bound compute pipeline, descriptor sets and push constants.
    ///
    /// # Safety
    ///
    /// As for [`Resources::prepare`](crate::Resources::prepare).
    pub unsafe fn prepare(
        &mut self,
        commands: vk::CommandBuffer,
        views: &[View],
    ) -> Result<Frame, Error> {
        let device = self.device().clone();
        if views.len() > MOST_VIEWS {
            return Err(Error::invalid(
                "the number of views",
                views.len(),
                format!("at most {MOST_VIEWS}"),
            ));
        }
        views.iter().try_for_each(|view| view.check(&device.capabilities().limits))?;
        if !self.has_warned_of_camera
            && let Some(fault) = views.iter().find_map(View::camera_fault)
        {
            log::warn!("{fault}");
            self.has_warned_of_camera = true;
        }
        let wants_culling = self.settings.culling && Culler::is_supported(device.capabilities());
        if wants_culling && self.culler.is_none() {
            // SAFETY: by the contract of `set_pipeline_cache`.
            self.culler = Some(unsafe { Culler::new(&device, self.pipelines.cache) }?);
        }
        for &view in views.iter().skip(self.views.len()) {
            self.views.push(PreparedView::new(&device, view)?);
        }

        let Self { resources, views: prepared, meter, settings, pipelines, culler, .. } = self;
        let culler = culler
            .as_ref()
            .filter(|_| wants_culling && !views.is_empty() && !resources.objects().is_empty());
        let frame = resources.plan_frame(|scene, timeline| {
            meter.collect(timeline.completed())?;
            meter.plan(if culler.is_some() {
                0
            } else {
                scene.objects.batches().member_count() * views.len() as u64
            })?;
            self.frame = frame_state(scene, settings.show_levels);
            let inputs = FrameInputs {
                scene,
                lighting: &settings.lighting,
                set_layout: &pipelines.view_layout,
                culler,
            };
            Ok(prepared
                .iter_mut()
                .zip(views)
                .try_for_each(|(prepared, &view)| prepared.plan(view, &inputs, timeline))?)
        })?;
        self.view_count = views.len();

        let culled = prepared[..views.len()].iter().map(|view| &view.culled);
        // SAFETY: the caller vouches for the command buffer, and all else was planned just now.
        unsafe {
            meter.record_start(commands);
            resources.timeline().record_transfers(commands);
            if let Some(culler) = culler {
                culler.record(device.raw(), commands, culled.clone());
                meter.record_counts(commands, culled.map(|target| target.tally.buffer().raw()));
            }
        }
        Ok(frame)
    }

    /// Records the draws of `views[view]` of the open frame. A view can be drawn into several
    /// passes. On an error, nothing is recorded.
    ///
    /// It changes the bound graphics pipeline, descriptor sets 0 and 1, vertex buffers 0 and 1,
    /// the index buffer, viewport, scissor, cull mode, front face, depth write and depth compare.
    ///
    /// # Safety
    ///
    /// - `commands` is recording inside a pass that matches `pass`, has no multiview, and whose
    ///   render area holds the viewport. The host owns the attachments, and synchronises them.
    /// - It is submitted as part of the open frame, after the commands of `prepare`, or else the
    ///   whole frame is abandoned.
    /// - No texture that the pass samples is one of its attachments.
    pub unsafe fn draw(
        &mut self,
        commands: vk::CommandBuffer,
        view: usize,
        pass: &Pass,
    ) -> Result<(), Error> {
        let timeline = self.resources.timeline();
        timeline.open_frame().ok_or(DeviceError::FrameNotOpen(timeline.latest()))?;
        let device = timeline.device();
        self.pipelines.check(pass)?;
        let prepared = self.views[..self.view_count].get(view);
        let prepared = prepared.ok_or_else(|| {
            let expected = match self.view_count {
                0 => "one that `prepare` was given, but it was given no views".to_owned(),
                count => format!("below {count}"),
            };
            Error::invalid("the view", view, expected)
        })?;
        // SAFETY: passed on to the caller.
        unsafe {
            self.draw_list.fill(prepared, pass, &self.frame, &mut self.pipelines)?;
            self.meter.latest.draw_calls += self.draw_list.record(
                device,
                commands,
                prepared,
                &self.frame,
                self.pipelines.layout.raw(),
            );
            self.meter.record_time(commands);
        }
        Ok(())
    }

    /// Closes the open frame as submitted.
    ///
    /// # Safety
    ///
    /// As for [`Resources::frame_submitted`](crate::Resources::frame_submitted).
    pub unsafe fn frame_submitted(&mut self, frame: Frame) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_submitted(frame) }?;
        self.meter.confirm(frame);
        Ok(())
    }

    /// Closes the open frame as abandoned. The next frame records its uploads again.
    ///
    /// # Safety
    ///
    /// Its commands are never submitted.
    pub unsafe fn frame_abandoned(&mut self, frame: Frame) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_abandoned(frame) }
    }

    /// Frees what `frame` and all frames before it held.
    ///
    /// # Safety
    ///
    /// As for [`Resources::frame_completed`](crate::Resources::frame_completed).
    pub unsafe fn frame_completed(&mut self, frame: Frame) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_completed(frame) }?;
        self.collect_statistics()
    }

    /// Has each later `prepare` look at the host's timeline semaphore, in place of a call to
    /// [`frame_completed`](Self::frame_completed).
    ///
    /// # Safety
    ///
    /// As for [`Resources::frame_completes_at`](crate::Resources::frame_completes_at).
    pub unsafe fn frame_completes_at(
        &mut self,
        frame: Frame,
        semaphore: vk::Semaphore,
        value: u64,
    ) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_completes_at(frame, semaphore, value) }
    }

    /// Makes all later pipelines through the host's cache. Null stops using one.
    ///
    /// # Safety
    ///
    /// The cache belongs to the device and is not externally synchronized. The host owns it, and
    /// keeps it until it sets another or drops the renderer.
    pub unsafe fn set_pipeline_cache(&mut self, cache: vk::PipelineCache) {
        self.pipelines.cache = cache;
    }

    /// Lets go of the pipelines made for a render pass. Call it when you destroy that pass, since
    /// a different one may get its handle.
    pub fn forget_render_pass(&mut self, render_pass: vk::RenderPass) {
        self.pipelines.retire(|key| key.pass.render_pass == render_pass, self.resources.timeline());
    }
}

fn frame_state(scene: Scene<'_>, show_levels: bool) -> FrameState {
    let bindless_resources::internal::Geometry { vertices, indices, .. } = scene.meshes.geometry();
    FrameState {
        table: scene.textures.descriptor_set(),
        vertices,
        indices,
        is_streaming: scene.textures.is_streaming(),
        show_levels,
    }
}
