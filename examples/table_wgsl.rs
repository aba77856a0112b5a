//! The table alone, in a host's own WGSL: at set 3, from a vertex and a fragment shader.

use anyhow::Result;
use ash::vk;
use bindless_examples::checker::{SHARP, checker};
use bindless_examples::host::{COLOR, Host};
use bindless_resources::*;

const SIZE: [u32; 2] = [512, 128];
const TILES: [[u8; 4]; 4] =
    [[220, 50, 40, 255], [240, 170, 30, 255], [40, 160, 80, 255], [40, 90, 220, 255]];
const TINTS: [[u8; 4]; 4] =
    [[255, 255, 255, 255], [255, 255, 0, 255], [0, 255, 255, 255], [255, 0, 255, 255]];

fn main() -> Result<()> {
    Ok(Host::run(render)?.save("table_wgsl.png")?)
}

fn render(host: &Host) -> Result<TextureData> {
    // SAFETY: the host outlives this function.
    let device = unsafe { host.lend_device() }?;
    let mut resources = Resources::new(&device, ResourceOptions::default())?;

    let palette = resources.textures_mut().add_pixels([4, 1], TINTS.concat(), SHARP)?;
    let tiles = resources.textures_mut().add_all(TILES.map(checker), SHARP)?;
    let ids = [tiles[0], tiles[1], tiles[2], tiles[3], palette].map(TextureHandle::id);

    // This puts the header in scope. It works as well in a build script.
    let compile =
        |entry| bindless_shaders::compile("tiles.wgsl", include_str!("shaders/tiles.wgsl"), entry);
    let shaders = [compile("vertex")?, compile("fragment")?];
    let target = host.attachment(COLOR, SIZE)?;
    let own = host.set(vk::DescriptorType::UNIFORM_BUFFER)?.layout;
    let (gpu, graphics) = (&host.device, vk::PipelineBindPoint::GRAPHICS);

    // SAFETY: the table is used after `prepare` in the same command buffer, and that has run to
    // its end before the frame is reported complete and `resources` is dropped.
    let pixels = unsafe {
        let layout =
            host.pipeline_layout(&[own, own, own, resources.textures().descriptor_set_layout()])?;
        let pipeline = host.graphics_pipeline(layout, &shaders, None)?;

        let commands = host.begin()?;
        let frame = resources.prepare(commands)?;

        host.begin_rendering(commands, Some(&target), None);
        let table = resources.textures().descriptor_set();
        gpu.cmd_bind_descriptor_sets(commands, graphics, layout, 3, &[table], &[]);
        gpu.cmd_bind_pipeline(commands, graphics, pipeline);
        host.push(commands, layout, &ids);
        gpu.cmd_draw(commands, 4, TILES.len() as u32, 0, 0);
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
fn each_tile_has_its_texture_and_its_tint() {
    use bindless_examples::checker::checker_at;
    use bindless_testkit::{assert_close, pixels};

    let expected = TextureData::from_fn(SIZE, ColorSpace::Srgb, |x, y| {
        let (tile, uv) = (x as usize / 128, glam::vec2((x % 128) as f32, y as f32) / 128.0);
        let texel = checker_at(TILES[tile], uv);
        std::array::from_fn(|channel| texel[channel] & TINTS[tile][channel])
    });
    assert_close(pixels(&Host::validated(render)), pixels(&expected.unwrap()), 1);
}
