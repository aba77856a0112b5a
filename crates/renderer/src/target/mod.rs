//! Frames that the renderer submits itself. It plays the host here, through `prepare` and `draw`.

mod attachments;
mod image;
#[cfg(feature = "window")]
mod window;

use ash::vk;
pub(crate) use attachments::AttachmentCache;
use attachments::Canvas;
use bindless_device::internal::{Purpose, SubmitSync};
#[cfg(feature = "window")]
pub use window::WindowTarget;

use crate::{Camera, Error, Renderer, Size, View};

impl Renderer {
    /// Draws one view onto `canvas`, records `after`, and submits.
    ///
    /// # Safety
    ///
    /// The canvas is live until the frame completes, `sync` is fit for a submit, and `after`
    /// records valid commands.
    unsafe fn submit_frame(
        &mut self,
        camera: &Camera,
        canvas: &Canvas,
        sync: SubmitSync,
        after: impl FnOnce(&Self, vk::CommandBuffer),
    ) -> Result<(), Error> {
        let size = Size::new(canvas.extent.width, canvas.extent.height);
        self.resources.make_uploads_fit()?;
        let commands = self.resources.timeline().begin_commands(Purpose::Draw)?;
        // SAFETY: the command buffer is ours and new, the pass is begun as the canvas describes
        // it, and the frame is either submitted or abandoned.
        unsafe {
            let frame = self.prepare(commands, &[View::new(camera, size)])?;
            canvas.begin(self.device().raw(), commands, self.settings.clear_color);
            let drawn = self.draw(commands, 0, &canvas.pass);
            canvas.end(self.device().raw(), commands);
            if drawn.is_err() {
                self.frame_abandoned(frame)?;
                return drawn;
            }
            after(self, commands);
            self.resources.submit(frame, sync)?;
            self.meter.confirm(frame);
        }
        Ok(())
    }
}
