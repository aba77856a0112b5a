//! Bounding spheres and winding from a mesh's axis-aligned bounding box. This code runs for every
//! object that moves.

use bindless_assets::Bounds;
use glam::{Mat3A, Mat4, Vec3, Vec3A, Vec3Swizzles};

/// A determinant below this share of its terms is taken for zero.
const SINGULAR: f32 = 1e-6;

/// What a transform does to a mesh's front faces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Winding {
    Kept,
    Mirrored,
    /// A flat mesh scaled to zero depth, for which mirroring and turning over are the same matrix.
    Unknown,
}

/// A mesh's axis-aligned bounding box, in its own space.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Aabb {
    center: Vec3A,
    half: Vec3A,
    pub(super) is_flat: bool,
}

impl Aabb {
    pub(super) fn of(bounds: Bounds) -> Self {
        let half = Vec3A::from(bounds.size() / 2.0);
        Self { center: bounds.center().into(), half, is_flat: half.min_element() == 0.0 }
    }

    /// The centre and the radius of a sphere around the transformed box. The sphere is tight unless
    /// the transform shears along several axes.
    #[inline]
    pub(super) fn sphere(&self, transform: &Mat4) -> (Vec3, f32) {
        let rows = Mat3A::from_mat4(*transform).transpose();
        let [x, y, z] = [rows.x_axis, rows.y_axis, rows.z_axis].map(|row| row * self.half);
        // A diagonal is a signed sum of three edges, so its squared length is at most the edges'
        // squares plus twice the magnitude of each pair's dot product.
        let squares = x * x + y * y + z * z;
        let products = x * x.yzx() + y * y.yzx() + z * z.yzx();
        let radius = (squares + 2.0 * products.abs()).element_sum().sqrt();
        // An overflow can give NaN, which `min` turns into infinity.
        (self.center_at(transform), radius.min(f32::INFINITY))
    }

    #[inline]
    pub(super) fn center_at(&self, transform: &Mat4) -> Vec3 {
        (Vec3A::from_vec4(transform.w_axis) + Mat3A::from_mat4(*transform) * self.center).into()
    }

    pub(super) fn winding(&self, transform: &Mat4) -> Winding {
        let terms = determinant_terms(transform);
        let determinant = terms.element_sum();
        if self.is_flat && determinant.abs() <= SINGULAR * terms.abs().element_sum() {
            Winding::Unknown
        } else if determinant < 0.0 {
            Winding::Mirrored
        } else {
            Winding::Kept
        }
    }

    /// Whether `transform` is finite and has this winding. The usual case takes one horizontal sum.
    #[inline]
    pub(super) fn has_winding(&self, transform: &Mat4, winding: Winding) -> bool {
        let (terms, Mat4 { x_axis, y_axis, z_axis, w_axis }) =
            (determinant_terms(transform), *transform);
        let signed = if winding == Winding::Mirrored { -terms } else { terms };
        let is_clear = winding != Winding::Unknown
            && (signed - 2.0 * SINGULAR * terms.abs()).element_sum() > 0.0
            && (x_axis + y_axis + z_axis + w_axis).is_finite();
        is_clear || (transform.is_finite() && self.winding(transform) == winding)
    }
}

#[inline]
fn determinant_terms(transform: &Mat4) -> Vec3A {
    let Mat3A { x_axis, y_axis, z_axis } = Mat3A::from_mat4(*transform);
    x_axis.cross(y_axis) * z_axis
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_test_of_winding_agrees_with_the_exact_one() {
        let turn = Mat4::from_rotation_x(0.7) * Mat4::from_rotation_y(2.0);
        for height in [0.0, 1.0] {
            let aabb = Aabb::of(Bounds { min: Vec3::ZERO, max: Vec3::new(1.0, 1.0, height) });
            for depth in [1.0, -1.0, 1e-20, 0.0, 3e38, f32::INFINITY, f32::NAN] {
                let transform = turn * Mat4::from_scale(Vec3::new(1.0, 1.0, depth));
                for winding in [Winding::Kept, Winding::Mirrored, Winding::Unknown] {
                    let exact = transform.is_finite() && aabb.winding(&transform) == winding;
                    assert_eq!(aabb.has_winding(&transform, winding), exact, "{depth} {winding:?}");
                }
            }
        }
    }

    #[test]
    fn the_sphere_holds_every_corner_under_shear() {
        let bounds = Bounds { min: Vec3::new(1.0, -2.0, 0.0), max: Vec3::new(2.0, 3.0, 4.0) };
        let mut transform = Mat4::from_translation(Vec3::splat(7.0));
        transform.y_axis.x = -5.0;
        let (center, radius) = Aabb::of(bounds).sphere(&transform);
        let corner = |bits: u32| {
            Vec3::select(
                glam::BVec3::new(bits & 1 > 0, bits & 2 > 0, bits & 4 > 0),
                bounds.min,
                bounds.max,
            )
        };
        let farthest = (0..8)
            .map(|bits| transform.transform_point3(corner(bits)).distance(center))
            .fold(0.0, f32::max);
        assert!((farthest - radius).abs() < 1e-4, "{farthest} against {radius}");
    }
}
