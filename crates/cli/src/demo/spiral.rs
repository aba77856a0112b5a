//! Objects set like the seeds of a sunflower, riding a wave.

use anyhow::Result;
use bindless_renderer::glam::{Mat4, Quat, Vec3, vec3};
use bindless_renderer::{Material, MeshData, Object, ObjectHandle, Renderer};

use super::Collection;
use super::painting::random;
use crate::show::{Orbit, Scene};

const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;

pub(super) struct Spiral {
    moves: Vec<(ObjectHandle, Mat4)>,
    source_bytes: u64,
}

#[derive(Clone, Copy)]
enum Shape {
    Cube,
    Ball,
    Card,
}

impl Shape {
    fn of(number: u32) -> Self {
        [Self::Cube, Self::Ball, Self::Cube, Self::Ball, Self::Card]
            [(random(number, 10) * 5.0) as usize]
    }
}

impl Spiral {
    pub(super) fn new(collection: Collection, renderer: &mut Renderer) -> Result<Self> {
        let mut meshes = renderer.meshes_mut();
        let meshes = [
            meshes.add(&MeshData::cube())?,
            meshes.add(&MeshData::sphere())?,
            meshes.add(&MeshData::quad())?,
        ];
        let mut glossy = Material::lit();
        glossy.roughness = 0.35;
        let mut materials = renderer.materials_mut();
        let (solid, sheet) =
            (materials.add(glossy.clone())?, materials.add(glossy.double_sided())?);

        let objects = (0..).zip(collection.add_all(renderer)?).map(|(number, texture)| {
            let shape = Shape::of(number);
            Object::new(meshes[shape as usize], texture)
                .with_material(if matches!(shape, Shape::Card) { sheet } else { solid })
        });
        let objects = renderer.objects_mut().add_all(objects)?;
        let moves = objects.into_iter().map(|object| (object, Mat4::IDENTITY)).collect();
        Ok(Self { moves, source_bytes: collection.bytes() })
    }
}

fn transform(number: u32, seconds: f32) -> Mat4 {
    let radius = (number as f32 + 0.5).sqrt() * 0.82;
    let (sine, cosine) = (f64::from(number) * GOLDEN_ANGLE).sin_cos();
    let height = (radius * 0.33 - seconds).sin() * 1.1 + radius * radius * 0.0045;
    let axis = (vec3(random(number, 11), random(number, 12), random(number, 13)) - 0.5)
        .normalize_or(Vec3::Y);
    let rotation = Quat::from_axis_angle(
        axis,
        random(number, 14) * 6.0 + seconds * (0.3 + random(number, 15)),
    );
    let scale = match Shape::of(number) {
        Shape::Cube => 0.76,
        Shape::Ball => 1.12,
        Shape::Card => 0.95,
    };
    Mat4::from_scale_rotation_translation(
        Vec3::splat(scale),
        rotation,
        vec3(cosine as f32 * radius, height, sine as f32 * radius),
    )
}

impl Scene for Spiral {
    fn update(&mut self, renderer: &mut Renderer, seconds: f32) -> Result<()> {
        (0..)
            .zip(&mut self.moves)
            .for_each(|(number, (_, place))| *place = transform(number, seconds));
        Ok(renderer.objects_mut().set_transforms(&self.moves)?)
    }

    fn orbit(&self, seconds: f32, _: f32) -> Orbit {
        let eye = Quat::from_rotation_y(seconds * 0.05) * vec3(0.0, 9.5, 32.0);
        Orbit { vertical_fov: 50_f32.to_radians(), ..Orbit::new(eye, Vec3::Y * -1.5) }
    }

    fn source_bytes(&self) -> u64 {
        self.source_bytes
    }
}
