//! Scenes that between them make the renderer create every pipeline that it has.
//!
//! To cover a new pipeline, add a scene to [`ALL`] that turns its feature on.

use bindless_renderer::glam::Vec3;
use bindless_renderer::*;

/// A change to a renderer that holds an object of every class.
pub(crate) struct Scene {
    pub(crate) name: &'static str,
    change: fn(&mut Renderer) -> Result<(), Error>,
}

pub(crate) const STREAMED: &str = "streamed";
pub(crate) const BESIDE_VIRTUAL: &str = "beside a virtual texture";

pub(crate) const ALL: &[Scene] = &[
    Scene { name: "resident", change: |_| Ok(()) },
    Scene { name: STREAMED, change: stream },
    Scene { name: "levels", change: show_levels },
    Scene { name: "streamed levels", change: |it| stream(it).and_then(|()| show_levels(it)) },
    Scene { name: "sample shading", change: shade_samples },
    Scene {
        name: "streamed sample shading",
        change: |it| stream(it).and_then(|()| shade_samples(it)),
    },
    Scene { name: "occlusion", change: occlude },
    Scene {
        name: "occlusion of samples",
        change: |it| occlude(it).and_then(|()| shade_samples(it)),
    },
    Scene { name: "picking", change: pick },
    Scene { name: "scattered changes", change: scatter },
    Scene { name: BESIDE_VIRTUAL, change: |it| add_virtual(it).map(drop) },
    Scene { name: "tiled", change: tile },
    Scene { name: "tiled levels", change: |it| tile(it).and_then(|()| show_levels(it)) },
];

const ALPHA_MODES: [AlphaMode; 6] = [
    AlphaMode::Opaque,
    AlphaMode::Mask { cutoff: 0.5 },
    AlphaMode::Blend,
    AlphaMode::Additive,
    AlphaMode::Premultiplied,
    AlphaMode::Multiply,
];

impl Scene {
    /// Draws two frames, because occlusion culling needs a frame of history.
    pub(crate) fn draw(&self, device: &Device) -> Result<(), Error> {
        let mut renderer = Renderer::new(device, ResourceOptions::default().into())?;
        add_every_class(&mut renderer, TextureHandle::WHITE)?;
        (self.change)(&mut renderer)?;
        let camera = Camera::perspective(1.0).looking_at(Vec3::splat(3.0), Vec3::ZERO);
        for _ in 0..2 {
            renderer.render_offscreen(&camera, [64, 64])?;
            renderer.wait_for_frames()?;
        }
        Ok(())
    }
}

fn add_every_class(renderer: &mut Renderer, texture: TextureHandle) -> Result<(), Error> {
    for topology in [Topology::Triangles, Topology::Lines, Topology::Points] {
        let mut mesh = MeshData::cube();
        mesh.topology = topology;
        let mesh = renderer.meshes_mut().add(&mesh)?;
        for material in [Material::lit(), Material::unlit()] {
            for alpha in ALPHA_MODES {
                let material = renderer.materials_mut().add(material.clone().with_alpha(alpha))?;
                let object = Object::new(mesh, texture).with_material(material);
                renderer.objects_mut().add(object)?;
            }
        }
    }
    Ok(())
}

fn stream(renderer: &mut Renderer) -> Result<(), Error> {
    let data = TextureData::from_fn([64, 64], ColorSpace::Srgb, |_, _| [255; 4])?;
    let texture = renderer.textures_mut().stream(data, TextureOptions::color())?;
    let quad = renderer.meshes_mut().add(&MeshData::quad())?;
    renderer.objects_mut().add(Object::new(quad, texture)).map(drop)
}

/// Adds a virtual texture that no object shows.
fn add_virtual(renderer: &mut Renderer) -> Result<TextureHandle, Error> {
    // The pipelines are the same whether the texture loads or not.
    renderer.textures_mut().stream_file_tiles("", TextureOptions::color())
}

fn tile(renderer: &mut Renderer) -> Result<(), Error> {
    let texture = add_virtual(renderer)?;
    add_every_class(renderer, texture)
}

fn show_levels(renderer: &mut Renderer) -> Result<(), Error> {
    renderer.settings_mut().show_levels = true;
    Ok(())
}

fn occlude(renderer: &mut Renderer) -> Result<(), Error> {
    renderer.settings_mut().occlusion = true;
    Ok(())
}

fn pick(renderer: &mut Renderer) -> Result<(), Error> {
    let camera = Camera::perspective(1.0).looking_at(Vec3::Z * 3.0, Vec3::ZERO);
    // The pick is cancelled if it is dropped before a frame has drawn it.
    let _pick = renderer.pick(&View::new(&camera, [1, 1]), [0, 0])?;
    renderer.render_offscreen(&camera, [1, 1])
}

fn scatter(renderer: &mut Renderer) -> Result<(), Error> {
    let quad = renderer.meshes_mut().add(&MeshData::quad())?;
    let objects = renderer.objects_mut().add_all([Object::new(quad, TextureHandle::WHITE); 900])?;
    renderer.render_offscreen(&Camera::perspective(1.0), [1, 1])?;
    let mut changed = objects.into_iter().step_by(9);
    changed.try_for_each(|object| renderer.objects_mut().set_tint(object, [0; 4]))
}

fn shade_samples(renderer: &mut Renderer) -> Result<(), Error> {
    let settings = renderer.settings_mut();
    (settings.samples, settings.sample_shading) = (4, true);
    Ok(())
}
