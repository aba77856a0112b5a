//! One camera's picture, shown on a screen that another camera sees.

use bindless_examples::checker::{SHARP, checker};
use bindless_renderer::glam::{Vec3, vec3};
use bindless_renderer::*;

const SIZE: [u32; 2] = [480, 320];
const POSTER: [u8; 4] = [40, 160, 80, 255];

fn main() -> anyhow::Result<()> {
    Ok(render(&Device::headless()?)?.save("render_to_texture.png")?)
}

fn camera() -> Camera {
    Camera::perspective(0.7).looking_at(vec3(1.0, 1.0, 2.5), Vec3::ZERO)
}

fn render(device: &Device) -> Result<TextureData, Error> {
    let mut renderer = Renderer::new(device, RendererOptions::default())?;
    let cube = renderer.meshes_mut().add(&MeshData::cube())?;

    let far_away = Vec3::X * 100.0;
    let poster = renderer.textures_mut().add(checker(POSTER), SHARP)?;
    renderer.objects_mut().add(Object::new(cube, poster).unlit().at(far_away))?;

    // The texture sets the size and format of what is rendered into it.
    let blank = vec![0; 256 * 256 * 4];
    let screen = renderer.textures_mut().add_pixels([256, 256], blank, TextureOptions::color())?;
    renderer.objects_mut().add(Object::new(cube, screen).unlit())?;

    let on_poster = Camera::orthographic(1.0).looking_at(far_away + Vec3::Z, far_away);
    renderer.render_to_texture(&on_poster, screen)?;
    renderer.render_to_image(&camera(), SIZE)
}

#[test]
fn the_screen_shows_the_poster() {
    let picture = bindless_testkit::with_device(render).unwrap();
    let view = View::new(&camera(), SIZE);
    bindless_examples::checker::assert_checker(&picture, &view, Vec3::Z * 0.5, POSTER);
}
