//! Moving objects, with and without previous transforms.

use std::hint::black_box;

use anyhow::{Result, ensure};
use bindless_renderer::glam::{Mat4, Vec3};
use bindless_renderer::{
    Device, MeshData, Object, ObjectHandle, Renderer, RendererOptions, TextureHandle,
};

use super::{Scale, camera, position, timed, transform};
use crate::figures::Row;

pub(super) fn measure(device: &Device, scale: Scale) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (every, moving, with_previous) in [
        (1, "all of 100,000 moving, against a bare loop", "the same with previous transforms"),
        (
            10,
            "100,000 of a million moving, against a bare loop",
            "the same with previous transforms",
        ),
    ] {
        let count = scale.objects * every;
        // Each frame moves other objects than the last, unless all move.
        let moves = |frame: u32| {
            let objects = (frame % every..count).step_by(every as usize);
            objects.map(move |it| {
                (it, Mat4::from_translation(position(it) + Vec3::Y * frame as f32 * 0.01))
            })
        };
        let (mut plain, mut previous) = (Crowd::new(device, count)?, Crowd::new(device, count)?);
        previous.renderer.objects_mut().keep_previous_transforms(true)?;
        // An object that turns needs a new bounding sphere, where one that translates needs a new centre.
        let turns = |frame: u32| {
            let turn = Mat4::from_rotation_y(frame as f32 * 0.01);
            moves(frame).map(move |(it, to)| (it, to * turn))
        };
        let (mut turning, mut bare) = (Crowd::new(device, count)?, BareMoves::new(count));
        let [turning, plain, previous, bare] = scale.compare([
            &mut |frame| turning.frame(turns(frame), scale.side),
            &mut |frame| plain.frame(moves(frame), scale.side),
            &mut |frame| previous.frame(moves(frame), scale.side),
            &mut |frame| bare.frame(moves(frame)),
        ])?;
        rows.push(Row::of_times(moving, [plain, bare], 4.0));
        rows.push(Row::of_times(with_previous, [previous, plain], 1.5));
        rows.push(Row::of_times("the same without them, but turning too", [turning, bare], 4.0));
    }
    Ok(rows)
}

struct Crowd {
    renderer: Renderer,
    objects: Vec<ObjectHandle>,
    moves: Vec<(ObjectHandle, Mat4)>,
}

impl Crowd {
    fn new(device: &Device, count: u32) -> Result<Self> {
        let mut renderer = Renderer::new(device, RendererOptions::default())?;
        let quad = renderer.meshes_mut().add(&MeshData::quad())?;
        let object = Object::new(quad, TextureHandle::WHITE).unlit();
        let objects = (0..count).map(|it| object.with_transform(transform(it)));
        Ok(Self { objects: renderer.objects_mut().add_all(objects)?, renderer, moves: Vec::new() })
    }

    fn frame(&mut self, moves: impl Iterator<Item = (u32, Mat4)>, side: u32) -> Result<f64> {
        self.moves.clear();
        self.moves.extend(moves.map(|(number, to)| (self.objects[number as usize], to)));
        let time = timed(|| {
            self.renderer.objects_mut().set_transforms(&self.moves)?;
            Ok(self.renderer.render_offscreen(&camera(0), [side; 2])?)
        });
        self.renderer.wait_for_frames()?;
        time
    }
}

/// The least that a move takes: check its handle, store it, and write an index and an affine matrix,
/// 52 bytes in all, to a ring of the staging ring's size.
struct BareMoves {
    generations: Vec<u32>,
    transforms: Vec<Mat4>,
    ring: Vec<[u32; 13]>,
    head: usize,
    /// The index, the generation and the new transform.
    moves: Vec<(u32, u32, Mat4)>,
}

impl BareMoves {
    fn new(count: u32) -> Self {
        let ring_bytes = RendererOptions::default().resources.staging_bytes as usize;
        Self {
            generations: vec![1; count as usize],
            transforms: (0..count).map(transform).collect(),
            ring: vec![[1; 13]; ring_bytes / size_of::<[u32; 13]>()],
            head: 0,
            moves: Vec::new(),
        }
    }

    fn frame(&mut self, moves: impl Iterator<Item = (u32, Mat4)>) -> Result<f64> {
        self.moves.clear();
        self.moves.extend(moves.map(|(index, to)| (index, 1, to)));
        timed(|| {
            if self.head + self.moves.len() > self.ring.len() {
                self.head = 0;
            }
            for ((index, generation, to), out) in self.moves.iter().zip(&mut self.ring[self.head..])
            {
                ensure!(self.generations[*index as usize] == *generation, "a stale handle");
                self.transforms[*index as usize] = *to;
                let columns = [to.x_axis, to.y_axis, to.z_axis, to.w_axis].map(|it| it.truncate());
                out[0] = *index;
                out[1..].copy_from_slice(bytemuck::cast_slice(&columns));
            }
            self.head += self.moves.len();
            black_box((&self.ring, &self.transforms));
            Ok(())
        })
    }
}
