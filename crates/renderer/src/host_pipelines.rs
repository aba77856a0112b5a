//! What a host can do about pipelines: have its own, bind its set in ours, or make ours early.

use ash::vk;
use bindless_resources::{Error, Topology};
use rustc_hash::FxHashSet;

use crate::cull::Culler;
use crate::frame::visible_steps;
use crate::pass::Pass;
use crate::pipelines::{PipelineJob, ReadyPipelines};
use crate::program::MaterialKey;
use crate::renderer::Renderer;
use crate::sort::Grouping;
use crate::step::DrawStep;

impl Renderer {
    /// What [`draw`](Self::draw) would draw of `views[view]` into `pass`, in its order, for
    /// pipelines of your own. Nothing is recorded.
    ///
    /// Blended steps come last, back to front. For a depth-only pass, into which `draw` puts no
    /// blended objects, they are listed without being sorted.
    ///
    /// If the view has [occlusion](crate::View::with_occlusion), draw all the opaque steps, with a
    /// depth test and whole, because the objects that they hide are missing.
    ///
    /// # Errors
    ///
    /// Fails if no frame is open, if the frame has no such view, or if the device cannot draw into
    /// `pass`.
    pub fn draw_steps<'a>(
        &'a mut self,
        view: usize,
        pass: &Pass,
    ) -> Result<impl Iterator<Item = DrawStep<'a>> + use<'a>, Error> {
        let frame = self.check_draw(view, pass)?;
        self.sort_blended(&frame, view, pass, Grouping::Exact)?;
        let (prepared, device) = (&self.views[view], self.device());
        let steps =
            visible_steps(&frame, view, pass, &self.views, &self.occlusion, &self.pipelines);
        Ok(steps.map(move |step| prepared.describe(step, device)))
    }

    /// The layout of [`DrawStep::scene_set`]. The renderer owns it.
    pub fn scene_set_layout(&self) -> vk::DescriptorSetLayout {
        self.pipelines.scene_layout.raw()
    }

    /// Has later draws bind `set` as set 2, for the materials that declare bindings there. Call it
    /// as often as you like: only another `layout` makes their pipelines anew.
    ///
    /// # Errors
    ///
    /// Fails if the driver cannot make the pipeline layout.
    ///
    /// # Safety
    ///
    /// - `set` has `layout`, which has no dynamic descriptors, and fits the device's limits beside
    ///   the table, one uniform buffer and five storage buffers.
    /// - The set suits the bindings of every shader that is drawn while it is set. That includes the
    ///   drawing that `prepare` does for a [pick](Self::pick) or a [prefetch](Self::prefetch_view).
    /// - The host owns both, and synchronises what the set holds. The host keeps them until it has set
    ///   others or called [`clear_host_set`](Self::clear_host_set), and their frames have completed.
    pub unsafe fn set_host_set(
        &mut self,
        layout: vk::DescriptorSetLayout,
        set: vk::DescriptorSet,
    ) -> Result<(), Error> {
        // SAFETY: passed on to the caller.
        Ok(unsafe { self.pipelines.set_host_set(layout, set, self.resources.timeline()) }?)
    }

    /// Lets go of the host's set. To draw a material that binds it is an error again.
    pub fn clear_host_set(&mut self) {
        self.pipelines.clear_host_set(self.resources.timeline());
    }

    /// Lists the pipelines that are missing to draw any of the present materials and meshes into
    /// these passes, with or without streaming, and with virtual textures if any exist. Run the job on any thread, and
    /// [add](Self::add_pipelines) its result: `draw` then compiles nothing.
    ///
    /// A material that a pass cannot draw is passed over.
    ///
    /// # Errors
    ///
    /// Fails if the device cannot draw into one of the passes, or a pass names a removed shader.
    pub fn pipeline_job(&mut self, passes: &[Pass]) -> Result<PipelineJob, Error> {
        passes.iter().try_for_each(|pass| self.check_pass(pass))?;
        let topologies: FxHashSet<_> =
            self.meshes().topologies().chain([Topology::Triangles]).collect();
        let material_keys = self.materials().material_keys().flat_map(
            |(shading, alpha, blend, alpha_to_coverage)| {
                topologies.iter().flat_map(move |&topology| {
                    [false, true].map(|has_virtual_texture| MaterialKey {
                        shading,
                        alpha,
                        blend,
                        alpha_to_coverage,
                        topology,
                        has_virtual_texture,
                    })
                })
            },
        );
        let makes_culler =
            self.culler.is_none() && Culler::is_supported(self.device().capabilities());
        Ok(self.pipelines.job(
            passes,
            &material_keys.collect(),
            self.textures().shader_variant(),
            makes_culler,
        ))
    }

    /// Takes over what a job has made, except any pipeline whose shader has changed since.
    pub fn add_pipelines(&mut self, ready: ReadyPipelines) {
        self.pipelines.add(ready, &mut self.culler);
    }

    /// Makes all later pipelines through the host's cache. Null stops using one.
    ///
    /// # Safety
    ///
    /// The cache belongs to the device and is not externally synchronized. The host owns it, and
    /// keeps it until it sets another or drops the renderer.
    pub unsafe fn set_pipeline_cache(&mut self, cache: vk::PipelineCache) {
        self.pipelines.cache = cache;
        // SAFETY: passed on to the caller.
        unsafe { self.resources.timeline().set_pipeline_cache(cache) };
    }

    /// Lets go of the pipelines made for a render pass. Call it when you destroy that pass, since
    /// a different one may get its handle.
    pub fn forget_render_pass(&mut self, render_pass: vk::RenderPass) {
        self.pipelines.forget_render_pass(render_pass, self.resources.timeline());
    }
}
