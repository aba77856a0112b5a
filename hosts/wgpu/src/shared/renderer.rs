use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bindless_renderer::{
    Error, Frame, MaterialShader, MaterialsMut, MeshesMut, ModelsMut, ObjectsMut, Renderer,
    RendererOptions, Sampler, Settings, ShaderHandle, TextureHandle, TexturesMut, View,
};

use super::device::WgpuDevice;
use super::error::WgpuError;
use super::pass::Attachments;
use super::shown::Shown;
use super::stand_in::StandIn;
use super::target::Target;

/// A [`Renderer`] that draws into wgpu's textures, through wgpu's queue.
///
/// It dereferences to the renderer for reading, and repeats the calls that change the scene.
/// Dropping it waits for its frames.
#[derive(Debug)]
pub struct WgpuRenderer {
    /// It is never lent mutably: moved out, it could be dropped with frames in flight.
    renderer: Renderer,
    /// The frame whose uploads are submitted, and whose views can be drawn.
    open: Option<Frame>,
    views: Vec<View>,
    submitted: Frame,
    /// The last frame that wgpu has reported as done.
    completed: Arc<Mutex<Frame>>,
    shown: Shown,
    stand_in: Option<StandIn>,
    gpu: WgpuDevice,
}

impl WgpuRenderer {
    /// Makes a renderer with an empty scene. Several can share a device.
    pub fn new(gpu: &WgpuDevice, options: RendererOptions) -> Result<Self, WgpuError> {
        Ok(Self {
            renderer: Renderer::new(&gpu.lent, options)?,
            open: None,
            views: Vec::new(),
            submitted: Frame::default(),
            completed: Arc::default(),
            shown: Shown::default(),
            stand_in: None,
            gpu: gpu.clone(),
        })
    }

    /// Draws a frame of one view. It is submitted at once, so it runs after all that you have
    /// submitted, and before encoders that you still hold.
    pub fn render(&mut self, view: &View, target: &Target<'_>) -> Result<(), WgpuError> {
        self.prepare(&[*view])?;
        let drawn = self.draw(0, target);
        self.finish();
        drawn
    }

    /// Starts a frame of several views, and submits its uploads and culling. Changes to the scene
    /// after this belong to the next frame.
    pub fn prepare(&mut self, views: &[View]) -> Result<(), WgpuError> {
        self.finish();
        let completed = *lock(&self.completed);
        // SAFETY: wgpu has seen its fence pass the frame's submissions.
        unsafe { self.renderer.frame_completed(completed) }?;
        self.shown.follow(self.renderer.textures());
        self.shown.check_waiting()?;

        let Self { renderer, open, gpu, .. } = self;
        let prepared = gpu.checked(|| {
            // SAFETY: the commands are submitted at once, to the one queue. They use nothing of
            // wgpu's, so only a lost device refuses them. `drop` waits for them.
            let (commands, frame) =
                unsafe { gpu.record(|_, commands| Ok(renderer.prepare(commands, views)?)) }?;
            *open = Some(frame);
            gpu.queue().submit([commands]);
            Ok(())
        });
        self.shown.follow(self.renderer.textures());
        self.views.extend(self.open.iter().flat_map(|_| views));
        prepared?
    }

    /// Draws `views[view]` of the prepared frame, and submits that at once. Your own submissions
    /// may come between a frame's draws, and a view can be drawn into several targets.
    pub fn draw(&mut self, view: usize, target: &Target<'_>) -> Result<(), WgpuError> {
        let Self { renderer, views, shown, stand_in, gpu, .. } = self;
        let expected = || format!("below {}, the number that is prepared", views.len());
        let prepared =
            views.get(view).ok_or_else(|| Error::invalid("the view", view, expected()))?;
        target.check(prepared, gpu)?;
        shown.check_current()?;

        let shown_color =
            target.color.zip(target.color_format()).filter(|(color, _)| shown.contains(color));
        if let Some((color, format)) = shown_color {
            *stand_in =
                Some(gpu.checked(|| StandIn::new(stand_in.take(), gpu.device(), color, format))?);
        }
        let (attachments, before, after) = gpu.checked(|| {
            let attachments = Attachments::new(target, shown_color.and(stand_in.as_ref()));
            let (before, after) =
                (attachments.before(gpu, prepared, shown), attachments.after(gpu));
            (attachments, before, after)
        })?;
        gpu.checked(|| {
            // SAFETY: wgpu has accepted `before`, which readies all that is drawn to and sampled.
            // The viewport lies within the target, and no attachment is shown.
            let ours = unsafe {
                attachments.record(gpu, |commands, pass| Ok(renderer.draw(commands, view, pass)?))
            }?;
            gpu.queue().submit([before, ours].into_iter().chain(after));
            Ok(())
        })?
    }

    /// Ends the prepared frame, if there is one. The next [`prepare`](Self::prepare) would do so
    /// too, but streaming would then learn a frame later what was seen.
    pub fn finish(&mut self) {
        let Some(frame) = self.open.take() else { return };
        self.views.clear();
        // SAFETY: `prepare` and `draw` have submitted its commands.
        unsafe { self.renderer.frame_submitted(frame) }.expect("the frame is open");
        self.submitted = frame;
        let completed = self.completed.clone();
        self.gpu.queue().on_submitted_work_done(move || {
            let mut completed = lock(&completed);
            *completed = frame.max(*completed);
        });
    }

    /// Gives a wgpu texture a handle, so that objects can show it. Nothing is copied: each draw
    /// samples what the texture holds at that point in the queue, with all its levels.
    ///
    /// It is a 2D colour texture that can be filtered, with `TEXTURE_BINDING` usage. Of an array,
    /// layer 0 is shown. Remove or replace the handle as any other. Every draw has wgpu look at
    /// every shown texture, so this is for render targets, and not for thousands of pictures.
    pub fn show(
        &mut self,
        texture: &wgpu::Texture,
        sampler: Sampler,
    ) -> Result<TextureHandle, WgpuError> {
        let (picture, external) = self.shown.wrap(&self.gpu, texture, sampler)?;
        // SAFETY: wgpu has checked the view, which the external texture holds. Each draw has wgpu
        // ready it first, and fails if it is destroyed.
        let handle = unsafe { self.renderer.textures_mut().add_external(external) }?;
        self.shown.insert(handle, picture);
        Ok(handle)
    }

    /// Like [`show`](Self::show), under a handle that exists: after a resize, say.
    pub fn show_as(
        &mut self,
        handle: TextureHandle,
        texture: &wgpu::Texture,
        sampler: Sampler,
    ) -> Result<(), WgpuError> {
        let (picture, external) = self.shown.wrap(&self.gpu, texture, sampler)?;
        // SAFETY: as in `show`.
        unsafe { self.renderer.textures_mut().replace_external(handle, external) }?;
        self.shown.insert(handle, picture);
        Ok(())
    }
}

/// The calls of [`Renderer`] that change the scene.
impl WgpuRenderer {
    /// See [`Renderer::settings_mut`].
    pub fn settings_mut(&mut self) -> &mut Settings {
        self.renderer.settings_mut()
    }

    /// See [`Renderer::textures_mut`].
    pub fn textures_mut(&mut self) -> TexturesMut<'_> {
        self.renderer.textures_mut()
    }

    /// See [`Renderer::meshes_mut`].
    pub fn meshes_mut(&mut self) -> MeshesMut<'_> {
        self.renderer.meshes_mut()
    }

    /// See [`Renderer::materials_mut`].
    pub fn materials_mut(&mut self) -> MaterialsMut<'_> {
        self.renderer.materials_mut()
    }

    /// See [`Renderer::objects_mut`].
    pub fn objects_mut(&mut self) -> ObjectsMut<'_> {
        self.renderer.objects_mut()
    }

    /// See [`Renderer::models_mut`].
    pub fn models_mut(&mut self) -> ModelsMut<'_> {
        self.renderer.models_mut()
    }

    /// See [`Renderer::add_shader`].
    pub fn add_shader(&mut self, code: MaterialShader) -> Result<ShaderHandle, Error> {
        self.renderer.add_shader(code)
    }

    /// See [`Renderer::replace_shader`].
    pub fn replace_shader(
        &mut self,
        shader: ShaderHandle,
        code: MaterialShader,
    ) -> Result<(), Error> {
        self.renderer.replace_shader(shader, code)
    }

    /// See [`Renderer::remove_shader`].
    pub fn remove_shader(&mut self, shader: ShaderHandle) -> Result<(), Error> {
        self.renderer.remove_shader(shader)
    }

    /// See [`Renderer::set_frame_data`].
    pub fn set_frame_data(&mut self, data: &impl bytemuck::Pod) -> Result<(), Error> {
        self.renderer.set_frame_data(data)
    }

    /// See [`Renderer::wait_for_loads`].
    pub fn wait_for_loads(&mut self) {
        self.renderer.wait_for_loads();
    }
}

impl Deref for WgpuRenderer {
    type Target = Renderer;

    fn deref(&self) -> &Renderer {
        &self.renderer
    }
}

impl Drop for WgpuRenderer {
    fn drop(&mut self) {
        self.finish();
        if *lock(&self.completed) < self.submitted {
            // wgpu panics if the device is lost, and then nothing is running.
            let wait = || self.gpu.device().poll(wgpu::PollType::wait_indefinitely());
            let _ = catch_unwind(AssertUnwindSafe(wait));
        }
    }
}

fn lock(frame: &Mutex<Frame>) -> MutexGuard<'_, Frame> {
    frame.lock().unwrap_or_else(PoisonError::into_inner)
}
