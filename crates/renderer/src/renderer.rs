use crate::cull::Culler;
use crate::draw::{DrawList, FrameState};
use crate::meter::Meter;
use crate::pipelines::{Pipelines, Program};
use crate::prepared::PreparedView;
use crate::target::AttachmentCache;
use crate::{
    Device, Error, MaterialShader, Materials, MaterialsMut, Meshes, MeshesMut, Models, ModelsMut,
    Objects, ObjectsMut, RendererOptions, Resources, Settings, ShaderHandle, Shading, Statistics,
    Textures, TexturesMut,
};

/// A scene on the GPU, and the means to draw it.
///
/// On a device of its own, draw with the `render_` functions. Inside a host's frame, use
/// [`prepare`](Self::prepare) and [`draw`](Self::draw). Several renderers can share a device.
#[derive(Debug)]
pub struct Renderer {
    /// First, because dropping it waits for the frames that we submitted.
    pub(crate) resources: Resources,
    pub(crate) settings: Settings,
    pub(crate) pipelines: Pipelines,
    /// Made by the first frame that culls, so that it can use the host's pipeline cache.
    pub(crate) culler: Option<Culler>,
    /// As many as any frame has had. The open frame has the first `view_count`.
    pub(crate) views: Vec<PreparedView>,
    pub(crate) view_count: usize,
    pub(crate) frame: FrameState,
    pub(crate) draw_list: DrawList,
    pub(crate) meter: Meter,
    pub(crate) attachments: AttachmentCache,
    pub(crate) has_warned_of_camera: bool,
}

impl Renderer {
    /// Makes a renderer with an empty scene. It submits nothing.
    pub fn new(device: &Device, options: RendererOptions) -> Result<Self, Error> {
        let resources = Resources::new(device, options.resources)?;
        Ok(Self {
            // SAFETY: the layout is that of the table which was just made.
            pipelines: unsafe {
                Pipelines::new(device, resources.textures().descriptor_set_layout())
            }?,
            resources,
            settings: options.settings,
            culler: None,
            views: Vec::new(),
            view_count: 0,
            frame: FrameState::default(),
            draw_list: DrawList::default(),
            meter: Meter::new(device),
            attachments: AttachmentCache::default(),
            has_warned_of_camera: false,
        })
    }

    /// The device that it draws with.
    pub fn device(&self) -> &Device {
        self.resources.device()
    }

    /// How frames are drawn.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Changes how frames are drawn.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// The textures.
    pub fn textures(&self) -> &Textures {
        self.resources.textures()
    }

    /// Changes the textures.
    pub fn textures_mut(&mut self) -> TexturesMut<'_> {
        self.resources.textures_mut()
    }

    /// The meshes.
    pub fn meshes(&self) -> &Meshes {
        self.resources.meshes()
    }

    /// Changes the meshes.
    pub fn meshes_mut(&mut self) -> MeshesMut<'_> {
        self.resources.meshes_mut()
    }

    /// The materials.
    pub fn materials(&self) -> &Materials {
        self.resources.materials()
    }

    /// Changes the materials.
    pub fn materials_mut(&mut self) -> MaterialsMut<'_> {
        self.resources.materials_mut()
    }

    /// The objects.
    pub fn objects(&self) -> &Objects {
        self.resources.objects()
    }

    /// Changes the objects.
    pub fn objects_mut(&mut self) -> ObjectsMut<'_> {
        self.resources.objects_mut()
    }

    /// The models.
    pub fn models(&self) -> &Models {
        self.resources.models()
    }

    /// Changes the models.
    pub fn models_mut(&mut self) -> ModelsMut<'_> {
        self.resources.models_mut()
    }

    /// Adds a shader for [`Material::custom`](crate::Material::custom). Its pipelines are made
    /// when it is first drawn with.
    pub fn add_shader(&mut self, code: MaterialShader) -> Result<ShaderHandle, Error> {
        let shader = self.materials_mut().add_shader()?;
        self.set_shader(shader, Some(code));
        Ok(shader)
    }

    /// Gives a shader new code, for all its materials. Code that does not compile never gets this
    /// far, so the old pipelines go on working.
    pub fn replace_shader(
        &mut self,
        shader: ShaderHandle,
        code: MaterialShader,
    ) -> Result<(), Error> {
        self.materials().check_shader(shader)?;
        self.set_shader(shader, Some(code));
        Ok(())
    }

    /// Removes a shader that no material has.
    pub fn remove_shader(&mut self, shader: ShaderHandle) -> Result<(), Error> {
        self.materials_mut().remove_shader(shader)?;
        self.set_shader(shader, None);
        Ok(())
    }

    /// What it holds, and what its frames cost.
    pub fn statistics(&self) -> Statistics {
        Statistics { resources: self.resources.statistics(), ..self.meter.latest }
    }

    /// Blocks until background loads have finished. See [`Resources::wait_for_loads`].
    pub fn wait_for_loads(&mut self) {
        self.resources.wait_for_loads();
    }

    /// Uploads every texture that is waiting, and blocks until the GPU has finished that and all
    /// earlier frames. It does not wait for files. On a host's device it fails.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.resources.finish_uploads()?;
        self.wait_for_frames()
    }

    /// Blocks until the GPU has finished the frames that the renderer submitted. On a host's
    /// device it fails.
    pub fn wait_for_frames(&mut self) -> Result<(), Error> {
        self.resources.timeline().wait()?;
        self.collect_statistics()
    }

    pub(crate) fn collect_statistics(&mut self) -> Result<(), Error> {
        Ok(self.meter.collect(self.resources.timeline().completed())?)
    }

    fn set_shader(&mut self, shader: ShaderHandle, code: Option<MaterialShader>) {
        self.pipelines.set_program(
            Program::Material(Shading::Custom(shader)),
            code,
            self.resources.timeline(),
        );
    }
}
