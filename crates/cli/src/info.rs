use anyhow::Result;
use bindless_renderer::{Adapter, Limits, SamplerLayout, TextureLoader, Textures};
use serde_json::{Value, json};

use crate::gpu::Gpu;
use crate::report::Report;

/// Fails if the adapter that the other commands would pick does not qualify.
pub(crate) fn run(gpu: &mut Gpu) -> Result<Report> {
    let mut report = Report::default();
    let adapters = Adapter::list(&gpu.options)?;
    let chosen = gpu.open().map(|device| device.adapter().name.clone());
    let mut described = Vec::new();
    for adapter in &adapters {
        described.push(describe(adapter, gpu, &mut report)?);
    }
    report.set("adapters", described);
    report.set("chosen", chosen.as_deref().ok());
    report.failure = chosen.err();
    Ok(report)
}

fn describe(adapter: &Adapter, gpu: &mut Gpu, report: &mut Report) -> Result<Value> {
    let Adapter { name, driver, kind, vulkan_version, lacks, .. } = adapter;
    let kind = format!("{kind:?}").to_lowercase();
    report.say(format!("{name}\n  {kind}, Vulkan {vulkan_version}, {driver}"));
    let mut fields = json!({
        "name": name, "driver": driver, "kind": kind, "vulkan_version": vulkan_version,
        "qualifies": adapter.qualifies(), "lacks": lacks,
    });
    if !adapter.qualifies() {
        report.say(format!("  does not qualify: it lacks {}", lacks.join(", ")));
        return Ok(fields);
    }

    gpu.options.adapter = Some(name.clone());
    let device = gpu.open()?;
    let capacity = Textures::max_capacity(&device)?;
    let split = Textures::max_capacity_with(&device, SamplerLayout::Split).ok();
    let loader = TextureLoader::new(&device, Limits::default());
    let formats: Vec<_> = loader.formats().iter().map(|format| format!("{format:?}")).collect();
    let features = device.capabilities().features;
    report.say(format!(
        "  qualifies\n  texture capacity: {capacity}, and {} with split samplers\n  features: {features}\n  formats: {}", split.unwrap_or(0),
        formats.join(", ")
    ));
    fields["texture_capacity"] = capacity.into();
    fields["split_texture_capacity"] = split.into();
    fields["features"] = features.iter().map(|feature| feature.name()).collect();
    fields["formats"] = formats.into();
    Ok(fields)
}
