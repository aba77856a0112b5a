//! The table alone, in a host's own GLSL: at set 1, by id and by slot, with the object buffer.

use anyhow::{Context, Result};
use ash::vk;
use bindless_examples::checker::{SHARP, checker};
use bindless_examples::host::{COLOR, Host};
use bindless_resources::glam::vec3;
use bindless_resources::*;
use bindless_testkit::spirv::compile_glsl;

const SIZE: [u32; 2] = [320, 200];
/// Each bar's colour, and its height out of 255.
const BARS: [([u8; 4], u8); 4] = [
    ([220, 50, 40, 255], 102),
    ([240, 170, 30, 255], 204),
    ([40, 160, 80, 255], 153),
    ([40, 90, 220, 255], 255),
];

fn main() -> Result<()> {
    Ok(Host::run(render)?.save("table_glsl.png")?)
}

fn render(host: &Host) -> Result<TextureData> {
    // SAFETY: the host outlives this function.
    let device = unsafe { host.lend_device() }?;
    let mut resources = Resources::new(&device, ResourceOptions::default())?;

    let heights = TextureData::from_fn([4, 1], ColorSpace::Linear, |x, _| [BARS[x as usize].1; 4])?;
    let heights = resources.textures_mut().add(heights, SHARP)?;
    let bars = resources.textures_mut().add_all(BARS.map(|(color, _)| checker(color)), SHARP)?;
    let quad = resources.meshes_mut().add(&MeshData::quad())?;
    for (n, &texture) in bars.iter().enumerate() {
        // This host has no camera: its objects are placed in clip space.
        let foot = vec3(n as f32 / 2.0 - 1.0, 1.0, 0.0);
        resources
            .objects_mut()
            .add(Object::new(quad, texture).at(foot).scaled(vec3(0.5, 2.0, 1.0)))?;
    }

    let header = ("bindless.glsl", bindless_shaders::GLSL_HEADER);
    let shaders = [
        compile_glsl(&[("bars.vert", include_str!("shaders/bars.vert")), header]),
        compile_glsl(&[("bars.frag", include_str!("shaders/bars.frag")), header]),
    ];
    let target = host.attachment(COLOR, SIZE)?;
    let objects = host.set(vk::DescriptorType::STORAGE_BUFFER)?;
    let (gpu, graphics) = (&host.device, vk::PipelineBindPoint::GRAPHICS);

    // SAFETY: the table is used after `prepare` in the same command buffer, and that has run to
    // its end before the frame is reported complete and `resources` is dropped.
    let pixels = unsafe {
        let layout =
            host.pipeline_layout(&[objects.layout, resources.textures().descriptor_set_layout()])?;
        let pipeline = host.graphics_pipeline(layout, &shaders, None)?;

        let commands = host.begin()?;
        let frame = resources.prepare(commands)?;

        // An id never changes. Slots and the object buffer hold for one frame, so ask now.
        let mut constants = [heights.id().to_bits(); 5];
        for (slot, &bar) in constants[1..].iter_mut().zip(&bars) {
            *slot = resources.textures().slot(bar)?.context("it is not uploaded yet")?.index();
        }
        host.write_buffer(objects, resources.objects().buffer());

        host.begin_rendering(commands, Some(&target), None);
        let sets = [objects.raw, resources.textures().descriptor_set()];
        gpu.cmd_bind_descriptor_sets(commands, graphics, layout, 0, &sets, &[]);
        gpu.cmd_bind_pipeline(commands, graphics, pipeline);
        host.push(commands, layout, &constants);
        gpu.cmd_draw(commands, 4, BARS.len() as u32, 0, 0);
        gpu.cmd_end_rendering(commands);

        let pixels =
            host.submit_and_read(commands, &target, vk::ImageLayout::ATTACHMENT_OPTIMAL)?;
        resources.frame_submitted(frame)?;
        resources.frame_completed(frame)?;
        pixels
    };
    Ok(TextureData::rgba8(SIZE, ColorSpace::Srgb, pixels)?)
}

#[test]
fn each_bar_has_its_height_and_its_texture() {
    use bindless_examples::checker::checker_at;
    use bindless_testkit::{BLACK, assert_close, pixels};

    let expected = TextureData::from_fn(SIZE, ColorSpace::Srgb, |x, y| {
        let across = (x as f32 + 0.5) / SIZE[0] as f32 * 4.0;
        let (color, height) = BARS[across as usize];
        let up = (1.0 - (y as f32 + 0.5) / SIZE[1] as f32) * 255.0 / f32::from(height);
        if up > 1.0 { BLACK } else { checker_at(color, glam::vec2(across.fract(), 1.0 - up)) }
    });
    assert_close(pixels(&Host::validated(render)), pixels(&expected.unwrap()), 1);
}
