//! Finds the object under the cursor without waiting for the GPU, and paints it.

use std::task::Poll;

use anyhow::Result;
use bindless_renderer::glam::{Vec3, vec3};
use bindless_renderer::*;

const SIZE: [u32; 2] = [480, 320];
const CURSOR: [u32; 2] = [330, 160];
const CHOSEN: [u8; 4] = [255, 140, 0, 255];

fn main() -> Result<()> {
    Ok(render(&Device::headless()?)?.save("picking.png")?)
}

fn camera() -> Camera {
    Camera::perspective(0.7).looking_at(vec3(0.0, 2.0, 7.0), Vec3::ZERO)
}

fn render(device: &Device) -> Result<TextureData> {
    let mut renderer = Renderer::new(device, RendererOptions::default())?;
    let ball = renderer.meshes_mut().add(&MeshData::sphere())?;
    let balls =
        (-2..=2).map(|x| Object::new(ball, TextureHandle::WHITE).at(Vec3::X * x as f32 * 1.5));
    renderer.objects_mut().add_all(balls)?;

    // A click. The game goes on drawing, and has its answer a frame or two later.
    let pick = renderer.pick(&View::new(&camera(), SIZE), CURSOR)?;
    let picked = loop {
        renderer.render_offscreen(&camera(), SIZE)?;
        if let Poll::Ready(picked) = pick.poll() {
            break picked;
        }
    };
    if let Some(object) = picked {
        renderer.objects_mut().set_tint(object, CHOSEN)?;
    }
    Ok(renderer.render_to_image(&camera(), SIZE)?)
}

#[test]
fn only_the_ball_under_the_cursor_turns_orange() {
    let picture = bindless_testkit::with_device(render).unwrap();
    let is_orange = [-3.0, -1.5, 0.0, 1.5, 3.0].map(|x| {
        let view = View::new(&camera(), SIZE);
        let [red, _, blue, _] = bindless_examples::checker::pixel_at(&picture, &view, Vec3::X * x);
        red / 2 > blue
    });
    assert_eq!(is_orange, [false, false, false, true, false]);
}
