use glam::{Mat4, Quat, Vec3};

use crate::handle::{MaterialHandle, MeshHandle, TextureHandle};

/// A mesh in the world.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// Its shape.
    pub mesh: MeshHandle,
    /// Its base colour. White leaves that to the material.
    pub texture: TextureHandle,
    /// What it is made of. [`MaterialHandle::LIT`] by default.
    pub material: MaterialHandle,
    /// From the mesh's space to the world's. It may scale unevenly, shear and mirror. A flat mesh
    /// that it scales to no depth shows both sides. An object whose transform is not finite is not
    /// drawn.
    pub transform: Mat4,
    /// Multiplies the base colour: sRGB, and linear alpha.
    pub tint: [u8; 4],
    /// Whether it is drawn.
    pub visible: bool,
    /// A bit for each of 32 layers, and the first by default. Only views that share one draw it.
    /// Each different mask in a scene takes draw commands of its own.
    pub layers: u32,
}

impl Object {
    /// A lit, untinted object at the origin.
    pub fn new(mesh: MeshHandle, texture: TextureHandle) -> Self {
        Self {
            mesh,
            texture,
            material: MaterialHandle::LIT,
            transform: Mat4::IDENTITY,
            tint: [255; 4],
            visible: true,
            layers: 1,
        }
    }

    /// Puts its origin at `position`.
    #[must_use]
    pub fn at(mut self, position: Vec3) -> Self {
        self.transform.w_axis = position.extend(1.0);
        self
    }

    /// Scales it along its own axes.
    #[must_use]
    pub fn scaled(self, scale: Vec3) -> Self {
        self.with_transform(self.transform * Mat4::from_scale(scale))
    }

    /// Turns it about its own origin.
    #[must_use]
    pub fn rotated(self, rotation: Quat) -> Self {
        self.with_transform(Mat4::from_quat(rotation) * self.transform)
            .at(self.transform.w_axis.truncate())
    }

    /// Sets [`transform`](Self::transform).
    #[must_use]
    pub fn with_transform(self, transform: Mat4) -> Self {
        Self { transform, ..self }
    }

    /// Sets [`material`](Self::material).
    #[must_use]
    pub fn with_material(self, material: MaterialHandle) -> Self {
        Self { material, ..self }
    }

    /// Gives it [`MaterialHandle::UNLIT`].
    #[must_use]
    pub fn unlit(self) -> Self {
        self.with_material(MaterialHandle::UNLIT)
    }

    /// Sets [`layers`](Self::layers).
    #[must_use]
    pub fn with_layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    /// Sets [`tint`](Self::tint).
    #[must_use]
    pub fn with_tint(self, tint: [u8; 4]) -> Self {
        Self { tint, ..self }
    }
}
