//! A chart of sampler settings. Each row shows one image through five samplers.

use anyhow::Result;
use bindless_renderer::glam::{Affine2, Vec2, Vec3, vec2, vec3};
use bindless_renderer::*;

use super::{Residency, font};
use crate::show::{Orbit, Scene};

const PITCH: Vec2 = vec2(1.34, 1.26);
const PANEL: Vec2 = vec2(1.22, 1.0);

const EYE: Vec3 = vec3(0.0, -0.08, 5.5);

/// How many times farther from the eye a floor's far edge is than its near one.
const FLOOR_DEPTH: f32 = 8.0;

struct Row {
    image: TextureData,
    uv: Affine2,
    is_floor: bool,
    samplers: [(&'static str, Sampler); 5],
}

pub(super) struct Samplers {
    source_bytes: u64,
}

fn edited(edit: impl FnOnce(&mut Sampler)) -> Sampler {
    let mut sampler = Sampler::linear();
    edit(&mut sampler);
    sampler
}

fn rows(device: &Device) -> Result<[Row; 3]> {
    let letter = |side: u32| {
        TextureData::from_fn([side; 2], ColorSpace::Srgb, move |x, y| {
            let [x, y] = [x, y].map(|texel| texel * 7 / side);
            let is_inked = x > 0 && font::is_inked("R", x - 1, y);
            if is_inked {
                [255; 4]
            } else {
                [30 + x as u8 * 36, 60 + y as u8 * 18, 220 - x as u8 * 28, 255]
            }
        })
    };
    let floor =
        TextureData::from_fn([256; 2], ColorSpace::Srgb, |x, y| match (x / 32 + y / 32) % 2 {
            _ if (124..132).contains(&x) => [255, 170, 40, 255],
            0 => [235, 235, 240, 255],
            _ => [20, 50, 110, 255],
        })?;
    let address = |mode| Sampler::linear().with_address(mode);
    let from_level = |level, mut sampler: Sampler| {
        sampler.min_lod = level;
        sampler
    };
    let mirror_clamp = match device.capabilities().features.contains(Feature::MirrorClamp) {
        true => ("mirror clamp", address(AddressMode::MirrorClamp)),
        false => ("not on this device", address(AddressMode::Clamp)),
    };
    Ok([
        Row {
            image: letter(21)?,
            uv: Affine2::IDENTITY,
            is_floor: false,
            samplers: [
                ("nearest", Sampler::nearest()),
                ("linear", address(AddressMode::Clamp)),
                ("nearest level 1", from_level(1.0, Sampler::nearest())),
                ("linear level 1", from_level(1.0, address(AddressMode::Clamp))),
                ("linear level 2", from_level(2.0, address(AddressMode::Clamp))),
            ],
        },
        Row {
            image: letter(56)?,
            uv: Affine2::from_scale_angle_translation(Vec2::splat(4.0), 0.0, Vec2::splat(-1.5)),
            is_floor: false,
            samplers: [
                ("repeat", address(AddressMode::Repeat)),
                ("mirror", address(AddressMode::Mirror)),
                ("clamp", address(AddressMode::Clamp)),
                mirror_clamp,
                ("border", Sampler::linear().with_border(BorderColor::White)),
            ],
        },
        Row {
            image: floor,
            uv: Affine2::from_scale(vec2(1.0, 24.0)),
            is_floor: true,
            samplers: [
                ("no mips", edited(|sampler| sampler.mip = None)),
                ("nearest mip", edited(|sampler| sampler.mip = Some(Filter::Nearest))),
                ("trilinear", Sampler::linear()),
                ("lod bias 1", edited(|sampler| sampler.lod_bias = 1.0)),
                ("anisotropy 16", Sampler::linear().with_anisotropy(16.0)),
            ],
        },
    ])
}

impl Samplers {
    pub(super) fn new(residency: Residency, renderer: &mut Renderer) -> Result<Self> {
        let quad = renderer.meshes_mut().add(&MeshData::quad())?;
        let mut scene = Self { source_bytes: 0 };
        for (row_number, row) in rows(renderer.device())?.into_iter().enumerate() {
            let mut material = Material::unlit().double_sided();
            material.base_color_map.uv.transform = row.uv;
            let material = renderer.materials_mut().add(material)?;
            let image = renderer
                .textures()
                .loader()
                .prepare(row.image, TextureOptions::color())?
                .data()
                .clone();
            scene.source_bytes += image.bytes().len() as u64;

            let mut first = None;
            for (column, (name, sampler)) in row.samplers.into_iter().enumerate() {
                let (mut textures, options) =
                    (renderer.textures_mut(), TextureOptions::color().with_sampler(sampler));
                let texture = match (residency, first) {
                    (Residency::Streamed, _) => textures.stream(image.clone(), options)?,
                    (Residency::Resident, None) => {
                        *first.insert(textures.add(image.clone(), options)?)
                    }
                    (Residency::Resident, Some(first)) => {
                        textures.alias(first, sampler, Swizzle::IDENTITY)?
                    }
                };
                let center =
                    (vec2(column as f32 - 2.0, 1.0 - row_number as f32) * PITCH).extend(0.0);
                let panel = renderer.meshes_mut().add(&panel(center, row.is_floor))?;
                renderer.objects_mut().add(Object::new(panel, texture).with_material(material))?;
                add_label(name, center - Vec3::Y * 0.6, quad, renderer)?;
            }
        }
        Ok(scene)
    }
}

/// A floor recedes along the lines of sight, so that from the eye it fills its cell like the rest.
fn panel(center: Vec3, is_floor: bool) -> MeshData {
    let mut mesh = MeshData::quad();
    for (position, uv) in mesh.positions.iter_mut().zip(&mut mesh.uvs) {
        let is_far = is_floor && position.y > 0.0;
        *position = center + *position * PANEL.extend(1.0);
        if is_far {
            *position = EYE.lerp(*position, FLOOR_DEPTH);
            uv.x = 0.5 + (uv.x - 0.5) * FLOOR_DEPTH;
        }
    }
    mesh
}

fn add_label(text: &str, center: Vec3, quad: MeshHandle, renderer: &mut Renderer) -> Result<()> {
    let dots = [font::width(text), font::HEIGHT];
    let image = TextureData::from_fn(dots, ColorSpace::Srgb, |x, y| {
        [225, 228, 235, if font::is_inked(text, x, y) { 255 } else { 0 }]
    })?;
    let texture = renderer
        .textures_mut()
        .add(image, TextureOptions::color().with_sampler(Sampler::nearest()))?;
    let material = renderer
        .materials_mut()
        .add(Material::unlit().with_alpha(AlphaMode::Mask { cutoff: 0.5 }))?;
    let scale = vec3(dots[0] as f32, dots[1] as f32, 1.0) * 0.018;
    renderer
        .objects_mut()
        .add(Object::new(quad, texture).with_material(material).scaled(scale).at(center))?;
    Ok(())
}

impl Scene for Samplers {
    fn orbit(&self, _: f32, aspect: f32) -> Orbit {
        let half_height = (1.55 * PITCH.y).max(2.55 * PITCH.x / aspect);
        Orbit { vertical_fov: 2.0 * half_height.atan2(EYE.z), ..Orbit::new(EYE, EYE.with_z(0.0)) }
    }

    fn source_bytes(&self) -> u64 {
        self.source_bytes
    }
}
