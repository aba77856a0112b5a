//! Measures how far a mesh's UVs stretch over its surface.

use bevy::camera::primitives::Aabb;
use bevy::mesh::{PrimitiveTopology, VertexAttributeValues};
use bevy::platform::collections::HashMap;
use bevy::prelude::*;

/// A larger mesh is judged by this many of its triangles.
const MAX_TRIANGLES: usize = 1024;

/// This share of a mesh's area may get too coarse a mip, so that a few slivers do not decide for all.
const IGNORED_AREA: f32 = 0.05;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct MeshDensity {
    /// The length, in the mesh's units, of one unit of each set of UVs. Infinite where UVs are
    /// constant, as with a palette, or where the mesh is not understood.
    pub(crate) units_per_uv: [f32; 2],
    pub(crate) bounds: Aabb,
}

impl MeshDensity {
    /// A mesh that cannot be measured asks for the finest mips while it is in view.
    pub(crate) fn unknown(bounds: Aabb) -> Self {
        Self { units_per_uv: [f32::INFINITY; 2], bounds }
    }
}

#[derive(Resource, Debug, Default)]
pub(crate) struct MeshDensities(HashMap<AssetId<Mesh>, MeshDensity>);

impl MeshDensities {
    pub(crate) fn get(&self, mesh: AssetId<Mesh>) -> Option<&MeshDensity> {
        self.0.get(&mesh)
    }
}

/// Runs before extraction, which takes the vertices out of a mesh that is only for the render world.
pub(crate) fn measure_meshes(
    mut events: MessageReader<AssetEvent<Mesh>>,
    meshes: Res<Assets<Mesh>>,
    mut densities: ResMut<MeshDensities>,
) {
    for event in events.read() {
        match *event {
            AssetEvent::Added { id } | AssetEvent::Modified { id } => {
                densities.0.extend(meshes.get(id).and_then(measure).map(|density| (id, density)));
            }
            AssetEvent::Unused { id } => _ = densities.0.remove(&id),
            _ => {}
        }
    }
}

fn measure(mesh: &Mesh) -> Option<MeshDensity> {
    let positions = mesh.try_attribute(Mesh::ATTRIBUTE_POSITION).ok()?.as_float3()?;
    let bounds = Aabb::enclosing(positions.iter().copied().map(Vec3::from))?;
    let units_per_uv = [Mesh::ATTRIBUTE_UV_0, Mesh::ATTRIBUTE_UV_1].map(|set| {
        let Ok(VertexAttributeValues::Float32x2(uvs)) = mesh.try_attribute(set) else {
            return None;
        };
        units_per_uv(mesh, positions, uvs)
    });
    // Bevy's shaders fall back on the first set.
    let first = units_per_uv[0].unwrap_or(f32::INFINITY);
    Some(MeshDensity { units_per_uv: [first, units_per_uv[1].unwrap_or(first)], bounds })
}

fn units_per_uv(mesh: &Mesh, positions: &[[f32; 3]], uvs: &[[f32; 2]]) -> Option<f32> {
    use bevy::mesh::Indices::{U16, U32};
    let indices = mesh.try_indices_option().ok()?;
    let corners = indices.map_or(positions.len(), |indices| indices.len());
    let (triangles, step) = match mesh.primitive_topology() {
        PrimitiveTopology::TriangleList => (corners / 3, 3),
        PrimitiveTopology::TriangleStrip => (corners.saturating_sub(2), 1),
        _ => return None,
    };
    let vertex = |corner: usize| {
        let index = match indices {
            Some(U16(indices)) => indices[corner].into(),
            Some(U32(indices)) => indices[corner] as usize,
            None => corner,
        };
        Some((Vec3::from(*positions.get(index)?), Vec2::from(*uvs.get(index)?)))
    };
    let sample = |triangle: usize| {
        let [a, b, c] = [0, 1, 2].map(|corner| vertex(triangle * step + corner));
        let (a, b, c) = (a?, b?, c?);
        let area = (b.0 - a.0).cross(c.0 - a.0).length();
        let uv_area = (b.1 - a.1).perp_dot(c.1 - a.1).abs();
        Some(((area / uv_area).sqrt(), area)).filter(|(units, _)| *units > 0.0)
    };
    let stride = triangles.div_ceil(MAX_TRIANGLES).max(1);
    let mut samples = Vec::from_iter((0..triangles).step_by(stride).filter_map(sample));
    samples.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let mut ignored = IGNORED_AREA * samples.iter().map(|(_, area)| area).sum::<f32>();
    samples.into_iter().find_map(|(units, area)| {
        ignored -= area;
        (ignored < 0.0).then_some(units)
    })
}
