//! The built-in meshes. Each is centred on the origin and fits a unit cube.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use super::MeshData;

impl MeshData {
    /// A 1x1 square in the XY plane that faces +Z, with UV (0, 0) at its top left.
    pub fn quad() -> Self {
        let mut mesh = Self::default();
        mesh.push_square(Vec3::ZERO, Vec3::Z, Vec3::Y);
        mesh
    }

    /// A cube of side 1. Each face shows the whole texture, upright and unmirrored.
    pub fn cube() -> Self {
        let mut mesh = Self::default();
        for (normal, up) in [
            (Vec3::Z, Vec3::Y),
            (Vec3::X, Vec3::Y),
            (Vec3::NEG_Z, Vec3::Y),
            (Vec3::NEG_X, Vec3::Y),
            (Vec3::Y, Vec3::NEG_Z),
            (Vec3::NEG_Y, Vec3::Z),
        ] {
            mesh.push_square(normal * 0.5, normal, up);
        }
        mesh
    }

    /// A sphere of diameter 1 in 32 segments and 16 rings. The texture wraps it as a map wraps a
    /// globe, with its middle facing +Z.
    pub fn sphere() -> Self {
        const SEGMENTS: u32 = 32;
        const RINGS: u32 = 16;
        let mut mesh = Self::default();
        for ring in 0..=RINGS {
            for segment in 0..=SEGMENTS {
                let uv = Vec2::new(segment as f32 / SEGMENTS as f32, ring as f32 / RINGS as f32);
                // The seam and the poles repeat vertices, which must coincide to leave no crack.
                let (sin, cos) = (uv.x.fract() * TAU).sin_cos();
                let radius = if ring == RINGS { 0.0 } else { (uv.y * PI).sin() };
                let normal = Vec3::new(-sin * radius, (uv.y * PI).cos(), -cos * radius);
                mesh.push_vertex(normal * 0.5, normal, uv);
            }
        }
        for ring in 0..RINGS {
            for segment in 0..SEGMENTS {
                let upper = ring * (SEGMENTS + 1) + segment;
                let lower = upper + SEGMENTS + 1;
                if ring != 0 {
                    mesh.indices.extend([upper, lower, upper + 1]);
                }
                if ring != RINGS - 1 {
                    mesh.indices.extend([upper + 1, lower, lower + 1]);
                }
            }
        }
        mesh
    }

    fn push_square(&mut self, center: Vec3, normal: Vec3, up: Vec3) {
        let first = self.positions.len() as u32;
        self.indices.extend([0, 1, 2, 0, 2, 3].map(|corner| first + corner));
        for uv in [Vec2::ZERO, Vec2::Y, Vec2::ONE, Vec2::X] {
            let position = center + up.cross(normal) * (uv.x - 0.5) + up * (0.5 - uv.y);
            self.push_vertex(position, normal, uv);
        }
    }

    fn push_vertex(&mut self, position: Vec3, normal: Vec3, uv: Vec2) {
        self.positions.push(position);
        self.normals.push(normal);
        self.uvs.push(uv);
    }
}
