//! The public calls for a frame inside a command buffer that the caller owns. `frame` has the steps.

use ash::vk;
use bindless_device::Frame;
use bindless_device::internal::barrier;
use bindless_resources::internal::FrameKind;
use bindless_resources::{Error, Prefetch};

use crate::frame::FrameDescription;
use crate::pass::Pass;
use crate::picking::Pick;
use crate::queries::FrameQueries;
use crate::renderer::Renderer;
use crate::view::View;

impl Renderer {
    /// Opens a frame, and records its uploads and the culling of each view.
    ///
    /// The call changes the bound compute pipeline, descriptor sets and push constants. With a view that has
    /// [occlusion](View::with_occlusion), or a [pick](Self::pick) or [prefetch](Self::prefetch_view)
    /// that waits, it also changes what [`draw`](Self::draw) does.
    ///
    /// # Errors
    ///
    /// Fails if a frame is still open, if there are more than 1,024 views or a viewport is invalid, or
    /// if the device runs out of memory or is lost. Nothing is recorded then, and no new frame is
    /// open.
    ///
    /// # Safety
    ///
    /// As for [`Resources::prepare`](crate::Resources::prepare).
    pub unsafe fn prepare(
        &mut self,
        commands: vk::CommandBuffer,
        views: &[View],
    ) -> Result<Frame, Error> {
        let description = FrameDescription { views, kind: FrameKind::Main, barriers: &[] };
        // SAFETY: passed on to the caller.
        unsafe {
            let frame = self.prepare_frame(commands, &description)?;
            barrier(self.device().raw(), commands, &[FrameQueries::closing_barrier()], &[]);
            Ok(frame)
        }
    }

    /// Records the draws of `views[view]` of the open frame. A view can be drawn into several
    /// passes.
    ///
    /// The call changes the bound graphics pipeline, descriptor sets 0 and 1, vertex buffers 0 and 1,
    /// the index buffer, viewport, scissor, cull mode, front face, depth write and depth compare.
    /// If a material binds the [host's set](Self::set_host_set), or the pass has a depth bias, it
    /// changes those too.
    ///
    /// # Errors
    ///
    /// Fails if no frame is open, if the frame has no such view, if the device cannot draw into
    /// `pass`, or if a shader does not write the pass's attachments. Nothing is recorded then.
    ///
    /// # Safety
    ///
    /// - `commands` is recording inside a pass that matches `pass`, has no multiview, and whose
    ///   render area holds the viewport. The host owns the attachments, and synchronises them.
    /// - `commands` is submitted as part of the open frame, after the commands of `prepare`, or else the
    ///   whole frame is abandoned.
    /// - No texture that the pass samples is one of its attachments.
    pub unsafe fn draw(
        &mut self,
        commands: vk::CommandBuffer,
        view: usize,
        pass: &Pass,
    ) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.draw_view(commands, view, pass) }
    }

    /// Asks which object `view` shows at the centre of a pixel of its attachments. The call never
    /// waits: the next frame looks, whatever its own views are, and takes eight picks at most.
    ///
    /// Fragments that the alpha test discards are seen through, as in a depth-only pass. Blended objects count as solid. To leave
    /// objects out, give the view [layers](View::with_layers).
    ///
    /// # Errors
    ///
    /// Fails if the view's viewport is invalid, or the device runs out of memory.
    pub fn pick(&mut self, view: &View, pixel: [u32; 2]) -> Result<Pick, Error> {
        self.picker.request(view, pixel, self.resources.device())
    }

    /// Loads all that `view` would sample, for a camera that is about to be cut to. The request lasts
    /// for `frames` frames, and [`Textures::prefetch_state`](crate::Textures::prefetch_state) tells
    /// when it is ready. A prefetch never takes memory from what is in view.
    ///
    /// The call never waits. Two to four of the next frames each draw the view off screen, at its
    /// full size and with the objects' own materials, whatever their own views are.
    ///
    /// # Errors
    ///
    /// Fails if the view's viewport is invalid, or no image could have its size.
    #[doc(alias("prestream", "preload"))]
    pub fn prefetch_view(&mut self, view: &View, frames: u32) -> Result<Prefetch, Error> {
        let limits = &self.device().capabilities().limits;
        view.check(limits)?;
        let view = view.moved_to_origin(limits)?;
        let prefetch = self.textures_mut().begin_view_prefetch(frames);
        self.prefetcher.add(prefetch, view);
        Ok(prefetch)
    }

    /// Closes the open frame as submitted.
    ///
    /// # Errors
    ///
    /// Fails if `frame` is not the open frame.
    ///
    /// # Safety
    ///
    /// As for [`Resources::frame_submitted`](crate::Resources::frame_submitted).
    pub unsafe fn frame_submitted(&mut self, frame: Frame) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_submitted(frame) }?;
        self.confirm();
        Ok(())
    }

    /// Closes the open frame as abandoned. The next frame records its uploads again.
    ///
    /// # Errors
    ///
    /// Fails if `frame` is not the open frame.
    ///
    /// # Safety
    ///
    /// The frame's commands are never submitted.
    pub unsafe fn frame_abandoned(&mut self, frame: Frame) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_abandoned(frame) }?;
        self.open_frame = None;
        Ok(())
    }

    /// Frees what `frame` and all frames before it held.
    ///
    /// # Errors
    ///
    /// Fails if `frame` has not been reported as submitted.
    ///
    /// # Safety
    ///
    /// As for [`Resources::frame_completed`](crate::Resources::frame_completed).
    pub unsafe fn frame_completed(&mut self, frame: Frame) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_completed(frame) }?;
        self.collect()
    }

    /// Has each later `prepare` look at the host's timeline semaphore, in place of a call to
    /// [`frame_completed`](Self::frame_completed).
    ///
    /// # Errors
    ///
    /// Fails if `frame` has not been reported as submitted.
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

    /// Makes each later `prepare` check the host's fence, in place of a call to
    /// [`frame_completed`](Self::frame_completed). The host may reset and reuse the fence.
    ///
    /// # Errors
    ///
    /// Fails if `frame` has not been reported as submitted.
    ///
    /// # Safety
    ///
    /// As for [`Resources::frame_completes_with`](crate::Resources::frame_completes_with).
    pub unsafe fn frame_completes_with(
        &mut self,
        frame: Frame,
        fence: vk::Fence,
    ) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        unsafe { self.resources.frame_completes_with(frame, fence) }
    }
}
