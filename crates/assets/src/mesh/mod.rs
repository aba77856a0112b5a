//! Meshes in memory.

mod bounds;
mod shapes;

use glam::{Vec2, Vec3, Vec4};

pub use self::bounds::Bounds;
use crate::AssetError;
use crate::error::invalid;

/// What a mesh's indices list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Topology {
    /// Three indices each, counter-clockwise from the front.
    #[default]
    Triangles,
    /// Two indices each.
    Lines,
    /// One index each.
    Points,
}

impl Topology {
    pub(crate) fn corners(self) -> usize {
        match self {
            Self::Triangles => 3,
            Self::Lines => 2,
            Self::Points => 1,
        }
    }
}

/// Indexed vertices. Each attribute is either empty, which means absent, or one per position.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct MeshData {
    /// What the indices list.
    pub topology: Topology,
    /// Where each vertex is.
    pub positions: Vec<Vec3>,
    /// Unit normals. Without them, triangles are shaded flat.
    pub normals: Vec<Vec3>,
    /// Texture coordinates, with the origin at the top left.
    pub uvs: Vec<Vec2>,
    /// A second set of texture coordinates.
    pub uvs1: Vec<Vec2>,
    /// Linear RGBA.
    pub colors: Vec<Vec4>,
    /// Unit tangents, with the sign of the bitangent in `w`.
    pub tangents: Vec<Vec4>,
    /// The vertices of each primitive in turn.
    pub indices: Vec<u32>,
}

impl MeshData {
    /// Triangles with positions alone.
    pub fn new(positions: Vec<Vec3>, indices: Vec<u32>) -> Self {
        Self { positions, indices, ..Self::default() }
    }

    /// Sets the normals.
    #[must_use]
    pub fn with_normals(self, normals: Vec<Vec3>) -> Self {
        Self { normals, ..self }
    }

    /// Sets the first set of texture coordinates.
    #[must_use]
    pub fn with_uvs(self, uvs: Vec<Vec2>) -> Self {
        Self { uvs, ..self }
    }

    /// Checks that the mesh can be drawn.
    ///
    /// # Errors
    ///
    /// If it is empty, an attribute has the wrong length, an index is past the vertices, the last
    /// primitive is incomplete, or a position is not finite.
    pub fn validate(&self) -> Result<(), AssetError> {
        let (vertices, indices) = (self.positions.len(), self.indices.len());
        if vertices == 0 || indices == 0 {
            return Err(invalid!("the mesh is empty: {vertices} vertices and {indices} indices"));
        }
        self.validate_vertices()?;
        let corners = self.topology.corners();
        if !indices.is_multiple_of(corners) {
            return Err(invalid!("the mesh has {indices} indices, not a multiple of {corners}"));
        }
        if let Some(index) = self.indices.iter().find(|&&index| index as usize >= vertices) {
            return Err(invalid!("index {index} is past the mesh's {vertices} vertices"));
        }
        Ok(())
    }

    /// The part of [`validate`](Self::validate) that needs no indices.
    #[doc(hidden)]
    pub fn validate_vertices(&self) -> Result<(), AssetError> {
        let vertices = self.positions.len();
        for (name, len) in [
            ("normals", self.normals.len()),
            ("uvs", self.uvs.len()),
            ("uvs1", self.uvs1.len()),
            ("colors", self.colors.len()),
            ("tangents", self.tangents.len()),
        ] {
            if len != 0 && len != vertices {
                return Err(invalid!("the mesh has {vertices} positions but {len} {name}"));
            }
        }
        if let Some(n) = self.positions.iter().position(|position| !position.is_finite()) {
            return Err(invalid!("position {n} is {}, which is not finite", self.positions[n]));
        }
        Ok(())
    }

    /// The box around all positions, or a point at the origin if there are none.
    pub fn bounds(&self) -> Bounds {
        let points = self.positions.iter().map(|&point| Bounds { min: point, max: point });
        points.reduce(Bounds::union).unwrap_or(Bounds { min: Vec3::ZERO, max: Vec3::ZERO })
    }
}
