//! A textured cube in ten lines, on a device that the library makes.

use bindless_renderer::glam::Vec3;
use bindless_renderer::*;

const SIZE: [u32; 2] = [640, 360];

fn main() -> anyhow::Result<()> {
    Ok(render(&Device::headless()?)?.save("cube.png")?)
}

fn render(device: &Device) -> Result<TextureData, Error> {
    let mut renderer = Renderer::new(device, RendererOptions::default())?;

    // For a file, `textures_mut().load("bricks.png", options)`.
    let bricks = TextureData::from_fn([128, 128], ColorSpace::Srgb, brick_wall)?;
    let bricks = renderer.textures_mut().add(bricks, TextureOptions::color())?;
    let cube = renderer.meshes_mut().add(&MeshData::cube())?;
    renderer.objects_mut().add(Object::new(cube, bricks))?;

    renderer.render_to_image(&camera(), SIZE)
}

fn camera() -> Camera {
    Camera::perspective(45_f32.to_radians()).looking_at(Vec3::new(1.3, 1.1, 2.0), Vec3::ZERO)
}

fn brick_wall(x: u32, y: u32) -> [u8; 4] {
    let is_mortar = y % 32 < 4 || (x + y / 32 * 32) % 64 < 4;
    if is_mortar { [200, 200, 200, 255] } else { [170, 60, 40, 255] }
}

#[test]
fn bricks_and_mortar_are_where_the_texture_has_them() {
    let picture = bindless_testkit::with_device(render).unwrap();
    let view = View::new(&camera(), SIZE);
    let [brick, mortar] = [16.0, 34.0].map(|row| {
        let point = Vec3::new(-0.1, 0.5 - row / 128.0, 0.5);
        bindless_examples::checker::pixel_at(&picture, &view, point)
    });
    assert!(brick[0] / 2 > brick[1] && brick[1] > brick[2], "{brick:?}");
    assert!(mortar[0] > 128 && mortar[0].abs_diff(mortar[2]) < 12, "{mortar:?}");
    assert_eq!(bindless_testkit::pixel(&picture, 0, 0), bindless_testkit::BLACK);
}
