//! One glTF primitive as a [`MeshData`].

use bytemuck::Pod;
use glam::{Vec3, Vec4};
use gltf_json::mesh::{Mode, Primitive, Semantic};

use super::document::{Document, attribute, valid};
use super::pose::Pose;
use crate::error::Result;
use crate::{MeshData, Topology};

/// The primitive in `pose`, unless it has nothing to draw.
pub(super) fn read(
    document: &Document<'_>,
    primitive: &Primitive,
    pose: &Pose<'_>,
) -> Result<Option<MeshData>> {
    // Nodes can repeat a mesh of many primitives, each of which costs this much even if empty.
    document.budget.spend(size_of::<MeshData>() as u64)?;
    let positions: Vec<Vec3> = floats(document, primitive, Semantic::Positions)?;
    let listed = match primitive.indices {
        Some(indices) => document.integers(indices)?,
        None => (0..positions.len() as u32).collect(),
    };
    let (topology, indices) = to_list(document, valid(primitive.mode, "mode")?, listed)?;
    if positions.is_empty() || indices.is_empty() {
        return Ok(None);
    }
    let mut mesh = MeshData {
        topology,
        positions,
        normals: floats(document, primitive, Semantic::Normals)?,
        uvs: floats(document, primitive, Semantic::TexCoords(0))?,
        uvs1: floats(document, primitive, Semantic::TexCoords(1))?,
        colors: colors(document, primitive)?,
        tangents: Vec::new(),
        indices,
    };
    // Tangents mean nothing without the normals that they were made for.
    if !mesh.normals.is_empty() {
        mesh.tangents = floats(document, primitive, Semantic::Tangents)?;
    }
    pose.apply(document, primitive, &mut mesh)?;
    // Quantisation and posing both leave directions a little off unit length.
    for normal in &mut mesh.normals {
        *normal = normal.normalize_or(Vec3::Z);
    }
    for tangent in &mut mesh.tangents {
        *tangent = tangent.truncate().normalize_or(Vec3::X).extend(1_f32.copysign(tangent.w));
    }
    mesh.validate()?;
    Ok(Some(mesh))
}

/// The values of an attribute, or none if it is absent.
fn floats<T: Pod>(
    document: &Document<'_>,
    primitive: &Primitive,
    semantic: Semantic,
) -> Result<Vec<T>> {
    attribute(primitive, semantic).map_or(Ok(Vec::new()), |accessor| document.floats(accessor))
}

fn colors(document: &Document<'_>, primitive: &Primitive) -> Result<Vec<Vec4>> {
    match attribute(primitive, Semantic::Colors(0)) {
        Some(accessor) if document.components(accessor)? == 3 => {
            Ok(document.floats::<Vec3>(accessor)?.into_iter().map(|rgb| rgb.extend(1.0)).collect())
        }
        _ => floats(document, primitive, Semantic::Colors(0)),
    }
}

/// Unrolls strips, loops and fans, keeping every triangle's winding.
fn to_list(
    document: &Document<'_>,
    mode: Mode,
    mut listed: Vec<u32>,
) -> Result<(Topology, Vec<u32>)> {
    let topology = match mode {
        Mode::Points => return Ok((Topology::Points, listed)),
        Mode::Lines => return Ok((Topology::Lines, listed)),
        Mode::Triangles => return Ok((Topology::Triangles, listed)),
        Mode::LineLoop | Mode::LineStrip => Topology::Lines,
        Mode::TriangleStrip | Mode::TriangleFan => Topology::Triangles,
    };
    if mode == Mode::LineLoop && listed.len() > 1 {
        listed.push(listed[0]);
    }
    let corners = topology.corners();
    let windows = listed.windows(corners);
    let mut list = document.zeroed((windows.len() * corners) as u64)?;
    for (n, (out, window)) in list.chunks_exact_mut(corners).zip(windows).enumerate() {
        out.copy_from_slice(window);
        match mode {
            Mode::TriangleStrip if n % 2 == 1 => out.swap(1, 2),
            Mode::TriangleFan => out[0] = listed[0],
            _ => {}
        }
    }
    Ok((topology, list))
}
