//! A custom material as ready SPIR-V, here from GLSL, with pipelines made through a cache.

use anyhow::Result;
use ash::vk;
use bindless_examples::checker::{SHARP, checker};
use bindless_renderer::glam::{Vec3, Vec4, vec3};
use bindless_renderer::*;
use bindless_testkit::spirv::compile_glsl;

const SIZE: [u32; 2] = [480, 320];
const BASE: [u8; 4] = [40, 90, 220, 255];
const DECAL: [u8; 4] = [240, 170, 30, 255];

fn main() -> Result<()> {
    Ok(render(&Device::headless()?)?.save("material_spirv.png")?)
}

fn camera() -> Camera {
    Camera::perspective(0.7).looking_at(vec3(1.0, 1.0, 2.5), Vec3::ZERO)
}

fn render(device: &Device) -> Result<TextureData> {
    // An engine starts its cache from a file, and saves it at exit.
    let info = vk::PipelineCacheCreateInfo::default();
    // SAFETY: the cache is destroyed after the renderer, which `render_with` drops.
    unsafe {
        let cache = device.raw().create_pipeline_cache(&info, None)?;
        let picture = render_with(device, cache);
        device.raw().destroy_pipeline_cache(cache, None);
        picture
    }
}

/// # Safety
///
/// `cache` is a live cache of `device`.
unsafe fn render_with(device: &Device, cache: vk::PipelineCache) -> Result<TextureData> {
    let mut renderer = Renderer::new(device, RendererOptions::default())?;
    // SAFETY: passed on to the caller.
    unsafe { renderer.set_pipeline_cache(cache) };

    let spirv = compile_glsl(&[
        ("decal.frag", include_str!("shaders/decal.frag")),
        ("bindless.glsl", shaders::GLSL_HEADER),
        ("material.glsl", shaders::GLSL_MATERIAL_HEADER),
    ]);
    // SAFETY: the shader is valid, and reads only through the functions of the two headers.
    let shader = renderer.add_shader(unsafe { MaterialShader::from_spirv(&spirv) })?;

    let base = renderer.textures_mut().add(checker(BASE), SHARP)?;
    let decal = renderer.textures_mut().add_pixels([1, 1], DECAL, SHARP)?;
    let tint = Vec4::new(1.0, 1.0, 0.0, 1.0);
    let material =
        Material::custom(shader).with_data(&decal.id()).with_data(&0.2_f32).with_data(&tint);
    let material = renderer.materials_mut().add(material)?;
    let cube = renderer.meshes_mut().add(&MeshData::cube())?;
    renderer.objects_mut().add(Object::new(cube, base).with_material(material))?;
    Ok(renderer.render_to_image(&camera(), SIZE)?)
}

#[test]
fn the_decal_lies_in_the_middle_of_the_face() {
    use bindless_examples::checker::{assert_checker, pixel_at};

    let picture = bindless_testkit::with_device(render).unwrap();
    let (view, face) = (View::new(&camera(), SIZE), Vec3::Z * 0.5);
    assert_checker(&picture, &view, face, BASE);
    bindless_testkit::assert_close(
        &[pixel_at(&picture, &view, face)],
        &[[DECAL[0], DECAL[1], 0, 255]],
        1,
    );
}
