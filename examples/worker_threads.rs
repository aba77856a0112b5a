//! Workers prepare textures while another thread renders.

use std::sync::mpsc::{self, TryRecvError};
use std::thread;

use bindless_examples::checker::{SHARP, checker};
use bindless_renderer::glam::Vec3;
use bindless_renderer::*;

const SIZE: [u32; 2] = [600, 200];
const TILES: [([u8; 4], Vec3); 3] = [
    ([220, 50, 40, 255], Vec3::NEG_X),
    ([40, 160, 80, 255], Vec3::ZERO),
    ([40, 90, 220, 255], Vec3::X),
];

fn main() -> anyhow::Result<()> {
    Ok(render(&Device::headless()?)?.save("worker_threads.png")?)
}

fn camera() -> Camera {
    Camera::orthographic(1.0).looking_at(Vec3::Z, Vec3::ZERO)
}

fn render(device: &Device) -> Result<TextureData, Error> {
    let mut renderer = Renderer::new(device, RendererOptions::default())?;
    let quad = renderer.meshes_mut().add(&MeshData::quad())?;

    // A loader decodes, converts and makes mips. It holds no Vulkan object, and is `Copy`.
    let loader = renderer.textures().loader();
    let (sender, arrivals) = mpsc::channel();
    for (color, place) in TILES {
        let sender = sender.clone();
        // For a file, `loader.load(path, options)`.
        thread::spawn(move || _ = sender.send((loader.prepare(checker(color), SHARP), place)));
    }
    drop(sender);

    // The renderer may move to any thread.
    let rendering = thread::spawn(move || {
        loop {
            match arrivals.try_recv() {
                Ok((prepared, place)) => {
                    let texture = renderer.textures_mut().add_prepared(prepared?)?;
                    renderer.objects_mut().add(Object::new(quad, texture).unlit().at(place))?;
                }
                Err(TryRecvError::Empty) => renderer.render_offscreen(&camera(), SIZE)?,
                Err(TryRecvError::Disconnected) => break renderer.render_to_image(&camera(), SIZE),
            }
        }
    });
    rendering.join().expect("the render thread does not panic")
}

#[test]
fn every_workers_texture_arrives() {
    let picture = bindless_testkit::with_device(render).unwrap();
    for (color, place) in TILES {
        let view = View::new(&camera(), SIZE);
        bindless_examples::checker::assert_checker(&picture, &view, place, color);
    }
}
