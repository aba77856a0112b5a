//! A model's lights and cameras. They are for the host, and change no picture of the renderer's.

use glam::{Mat4, Vec3};

/// A light of `KHR_lights_punctual`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelLight {
    /// Its own name, or else its node's. It may be empty.
    pub name: String,
    /// From the light's space, in which it shines along -Z, to the model's.
    pub transform: Mat4,
    /// Where it shines.
    pub kind: LightKind,
    /// Linear RGB.
    pub color: Vec3,
    /// In lux for a directional light, and in candela for the others.
    pub intensity: f32,
    /// The distance beyond which it may be ignored.
    pub range: Option<f32>,
}

/// Where a [`ModelLight`] shines.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LightKind {
    /// One way, from infinitely far.
    Directional,
    /// Every way.
    Point,
    /// In a cone.
    Spot {
        /// The angle from the axis at which it starts to fade, in radians.
        inner_angle: f32,
        /// The angle at which it ends.
        outer_angle: f32,
    },
}

/// A camera that the artist placed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelCamera {
    /// Its own name, or else its node's. It may be empty.
    pub name: String,
    /// From the camera's space, in which it looks along -Z with +Y up, to the model's.
    pub transform: Mat4,
    /// What it takes in.
    pub lens: Lens,
    /// The distance of the near plane.
    pub near: f32,
    /// The distance of the far plane, which may be infinite.
    pub far: f32,
}

/// What a [`ModelCamera`] takes in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Lens {
    /// A pyramid.
    Perspective {
        /// In radians.
        vertical_fov: f32,
        /// Width over height. `None` leaves it to the picture.
        aspect: Option<f32>,
    },
    /// A box.
    Orthographic {
        /// From the axis to a side.
        half_width: f32,
        /// From the axis to the top.
        half_height: f32,
    },
}
