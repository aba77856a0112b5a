//! A depth-only view into an image that the host owns, which a custom material then samples
//! through a comparison sampler.

use anyhow::Result;
use ash::vk::ImageLayout as Layout;
use bindless_examples::checker::{SHARP, checker};
use bindless_examples::host::{COLOR, DEPTH, Host};
use bindless_renderer::glam::{Vec3, vec3};
use bindless_renderer::*;

const SIZE: [u32; 2] = [480, 320];
const MAP_SIZE: [u32; 2] = [1024, 1024];
const TOWARD_SUN: Vec3 = vec3(-1.0, 1.0, 0.3);
/// The floor is at a height of 0.
const CUBE: Vec3 = vec3(-0.6, 1.0, 0.0);
const CUBE_COLOR: [u8; 4] = [220, 50, 40, 255];

fn main() -> Result<()> {
    Ok(Host::run(render)?.save("shadow_map.png")?)
}

fn eye() -> View {
    View::new(&Camera::perspective(0.8).looking_at(vec3(1.0, 3.0, 4.5), Vec3::Y * 0.3), SIZE)
}

fn render(host: &Host) -> Result<TextureData> {
    // SAFETY: the host outlives this function.
    let device = unsafe { host.lend_device() }?;
    let mut renderer = Renderer::new(&device, RendererOptions::default())?;

    let sun =
        Camera::orthographic(7.0).with_depth_range(-5.0, 5.0).looking_at(TOWARD_SUN, Vec3::ZERO);
    let sun = View::new(&sun, MAP_SIZE);
    let map = host.attachment(DEPTH, MAP_SIZE)?;
    // Depth is reversed, so a point is lit where its depth is the greater.
    let sampler = Sampler::nearest()
        .with_border(BorderColor::Black)
        .with_comparison(Comparison::GreaterOrEqual);
    let external = ExternalTexture::new(map.view, Layout::SHADER_READ_ONLY_OPTIMAL, sampler);
    // SAFETY: the host keeps the image for longer than the renderer lives, and moves it to that
    // layout before the pass that samples it.
    let shadows = unsafe { renderer.textures_mut().add_external(external) }?;

    let shader = MaterialShader::from_wgsl("shadowed.wgsl", include_str!("shaders/shadowed.wgsl"))?;
    let shadowed = Material::custom(renderer.add_shader(shader)?)
        .with_data(&sun.clip_from_world)
        .with_data(&shadows.id());
    let shadowed = renderer.materials_mut().add(shadowed)?;
    let cube = renderer.meshes_mut().add(&MeshData::cube())?;
    let texture = renderer.textures_mut().add(checker(CUBE_COLOR), SHARP)?;
    let floor =
        Object::new(cube, TextureHandle::WHITE).scaled(vec3(4.0, 0.1, 4.0)).at(Vec3::Y * -0.05);
    let objects = [floor, Object::new(cube, texture).at(CUBE)];
    renderer.objects_mut().add_all(objects.map(|object| object.with_material(shadowed)))?;

    let (color, depth) = (host.attachment(COLOR, SIZE)?, host.attachment(DEPTH, SIZE)?);
    // SAFETY: each pass matches its description. A depth-only pass makes no comparisons, so it
    // never samples the map. The frame has run before it is reported complete and the renderer is
    // dropped.
    let pixels = unsafe {
        let commands = host.begin()?;
        let frame = renderer.prepare(commands, &[sun, eye()])?;

        host.begin_rendering(commands, None, Some(&map));
        renderer.draw(commands, 0, &Pass::depth_only(DEPTH))?;
        host.device.cmd_end_rendering(commands);
        host.transition(
            commands,
            &map,
            Layout::ATTACHMENT_OPTIMAL,
            Layout::SHADER_READ_ONLY_OPTIMAL,
        );

        host.begin_rendering(commands, Some(&color), Some(&depth));
        renderer.draw(commands, 1, &Pass::new(COLOR, DEPTH))?;
        host.device.cmd_end_rendering(commands);

        let pixels = host.submit_and_read(commands, &color, Layout::ATTACHMENT_OPTIMAL)?;
        renderer.frame_submitted(frame)?;
        renderer.frame_completed(frame)?;
        pixels
    };
    Ok(TextureData::rgba8(SIZE, ColorSpace::Srgb, pixels)?)
}

#[test]
fn the_shadow_falls_away_from_the_sun() {
    use bindless_examples::checker::{assert_checker, pixel_at};
    use bindless_testkit::{WHITE, assert_close};

    let picture = Host::validated(render);
    let shadow = CUBE - TOWARD_SUN * CUBE.y / TOWARD_SUN.y;
    let floor = [shadow, shadow + Vec3::Z * 1.5].map(|point| pixel_at(&picture, &eye(), point));
    // A fifth of white is 124 in sRGB.
    assert_close(&floor, &[[124, 124, 124, 255], WHITE], 1);
    assert_checker(&picture, &eye(), CUBE + Vec3::Z * 0.5, CUBE_COLOR);
}
