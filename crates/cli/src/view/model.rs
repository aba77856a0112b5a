use std::path::Path;

use anyhow::{Context, Result};
use bindless_renderer::assets::Reach;
use bindless_renderer::glam::Mat4;
use bindless_renderer::{ModelData, Renderer};

use super::Exhibit;
use super::front::front;
use crate::arguments::View;

pub(super) fn show(path: &Path, arguments: &View, renderer: &mut Renderer) -> Result<Exhibit> {
    let mut options = renderer.textures().loader().model_options();
    // Artists keep textures in a folder beside the model's.
    options.reach = Reach::Anywhere;
    let mut data = ModelData::load(path, &options)?;
    data.materials.iter_mut().for_each(|material| material.unlit |= arguments.unlit);
    let bounds =
        data.bounds().with_context(|| format!("{} has nothing to draw", path.display()))?;
    let source_bytes = data
        .images
        .iter()
        .flat_map(|image| &image.data)
        .map(|image| image.bytes().len() as u64)
        .sum();

    let front = front(&data);
    let mut models = renderer.models_mut();
    let model = if arguments.display.output.budget.is_some() {
        models.add_streamed(data)
    } else {
        models.add(data)
    }?;
    models.place(model, Mat4::IDENTITY)?;
    Ok(Exhibit { bounds, front, source_bytes, required: Vec::new() })
}
