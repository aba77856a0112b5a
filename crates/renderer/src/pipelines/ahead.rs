//! Pipelines made on another thread, before a frame needs them.

use ash::vk;
use bindless_device::internal::Owned;
use bindless_shaders::Variant;
use rustc_hash::FxHashSet;

use super::{Look, Pipeline, Pipelines, Recipe, Sweep};
use crate::cull::Culler;
use crate::{Device, Error, Feature, Pass};

/// Pipelines that are still to be made, from [`Renderer::pipeline_job`](crate::Renderer::pipeline_job).
/// It borrows nothing, so the renderer can go on drawing while another thread runs it.
#[derive(Debug)]
pub struct PipelineJob {
    recipes: Vec<Recipe>,
    makes_culler: bool,
    cache: vk::PipelineCache,
    device: Device,
}

/// What a [`PipelineJob`] has made, for [`Renderer::add_pipelines`](crate::Renderer::add_pipelines).
#[derive(Debug)]
pub struct ReadyPipelines {
    made: Vec<(Recipe, (Pipeline, Owned<vk::Pipeline>))>,
    culler: Option<Culler>,
    device: Device,
}

impl PipelineJob {
    /// Has the driver compile them all. It blocks.
    ///
    /// # Safety
    ///
    /// - The passes are valid, as for [`draw`](crate::Renderer::draw).
    /// - Their render passes, and the pipeline cache that the renderer had when it gave out the
    ///   job, live until the result has been added or dropped.
    pub unsafe fn run(self) -> Result<ReadyPipelines, Error> {
        let Self { recipes, makes_culler, cache, device } = self;
        // SAFETY: passed on to the caller. No frame uses a pipeline before a renderer has it.
        unsafe {
            let made = recipes.into_iter().map(|it| it.make(&device, cache).map(|made| (it, made)));
            let made = made.collect::<Result<_, _>>()?;
            let culler = makes_culler.then(|| Culler::new(&device, cache)).transpose()?;
            Ok(ReadyPipelines { made, culler, device })
        }
    }
}

impl Pipelines {
    /// A job for every way in which `looks` can be drawn into `passes`, but those that would fail.
    pub(crate) fn job(
        &self,
        passes: &[Pass],
        looks: &FxHashSet<Look>,
        variant: Variant,
        makes_culler: bool,
    ) -> PipelineJob {
        let can_stream = self.device.capabilities().features.contains(Feature::FragmentAtomics);
        let mut keys = FxHashSet::default();
        for pass in passes {
            for &sweep in
                [false, can_stream].iter().flat_map(|&it| Sweep::all_for(&pass.target, it))
            {
                keys.extend(
                    looks
                        .iter()
                        .flat_map(|&look| self.coats(sweep, look, pass, variant))
                        .map(|(key, _)| key),
                );
            }
        }
        let recipes = (keys.iter().filter(|key| !self.made.contains_key(key)))
            .filter_map(|key| self.recipe(key).ok())
            .collect();
        PipelineJob { recipes, makes_culler, cache: self.cache, device: self.device.clone() }
    }

    /// Keeps those that are still missing, and are just what would be made now.
    pub(crate) fn add(&mut self, ready: ReadyPipelines, culler: &mut Option<Culler>) {
        for (recipe, made) in ready.made {
            if self.recipe(&recipe.key).is_ok_and(|current| current == recipe) {
                self.made.entry(recipe.key).or_insert(made);
            }
        }
        if culler.is_none() && ready.device == self.device {
            *culler = ready.culler;
        }
    }
}
