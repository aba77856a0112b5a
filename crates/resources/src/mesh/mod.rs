//! Meshes, in one vertex buffer and one index buffer.

mod arena;
mod vertex;

use std::ops::{Deref, Range};

use arena::Arena;
use ash::vk;
use bindless_assets::{Bounds, MeshData, Topology};
use bindless_device::internal::Timeline;
use bindless_device::{Device, DeviceError, Feature};
pub use vertex::Vertex;

use crate::error::{Error, ResourceKind};
use crate::handle::{MeshHandle, Registry};

#[derive(Debug)]
pub(crate) struct Mesh {
    pub(crate) vertices: Range<u32>,
    pub(crate) indices: Range<u32>,
    pub(crate) topology: Topology,
    pub(crate) bounds: Bounds,
    /// How many objects have it.
    pub(crate) users: u32,
}

/// Every mesh. They share two buffers, which grow and reuse freed space.
#[derive(Debug)]
pub struct Meshes {
    pub(crate) registry: Registry<Mesh>,
    vertices: Arena<Vertex>,
    indices: Arena<u32>,
}

impl Meshes {
    pub(crate) fn new(device: &Device) -> Result<Self, DeviceError> {
        Ok(Self {
            registry: Registry::new(ResourceKind::Mesh, u32::MAX),
            vertices: Arena::new(device, vk::BufferUsageFlags::VERTEX_BUFFER, "vertices")?,
            indices: Arena::new(device, vk::BufferUsageFlags::INDEX_BUFFER, "indices")?,
        })
    }

    /// How many meshes exist.
    pub fn len(&self) -> usize {
        self.registry.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The box around a mesh, in its own space.
    pub fn bounds(&self, mesh: MeshHandle) -> Result<Bounds, Error> {
        Ok(self.registry[self.registry.check(mesh.0)?].bounds)
    }

    /// The vertex buffer and the index buffer of the latest frame.
    #[doc(hidden)]
    pub fn buffers(&self) -> [vk::Buffer; 2] {
        [self.vertices.buffer().raw(), self.indices.buffer().raw()]
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.vertices.buffer().size() + self.indices.buffer().size()
    }

    pub(crate) fn upload(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.vertices.upload(timeline)?;
        self.indices.upload(timeline)
    }
}

/// Adds and removes meshes.
#[derive(Debug)]
pub struct MeshesMut<'a> {
    pub(crate) meshes: &'a mut Meshes,
    pub(crate) timeline: &'a Timeline,
}

impl Deref for MeshesMut<'_> {
    type Target = Meshes;

    fn deref(&self) -> &Meshes {
        self.meshes
    }
}

impl MeshesMut<'_> {
    /// Adds a mesh. One without normals is shaded flat.
    pub fn add(&mut self, data: &MeshData) -> Result<MeshHandle, Error> {
        data.validate()?;
        if data.positions.len() > 1 << 24 {
            self.timeline.device().capabilities().require(Feature::FullIndexRange)?;
        }
        let Meshes { registry, vertices: vertex_arena, indices: index_arena } = self.meshes;
        registry.next_index()?;
        let vertices = vertex_arena.insert(Vertex::interleave(data), self.timeline)?;
        let indices = (index_arena.insert(data.indices.clone(), self.timeline))
            .inspect_err(|_| vertex_arena.remove(vertices.clone(), self.timeline))?;
        let mesh =
            Mesh { vertices, indices, topology: data.topology, bounds: data.bounds(), users: 0 };
        Ok(MeshHandle(registry.insert(mesh)?.1))
    }

    /// Removes a mesh that no object has.
    pub fn remove(&mut self, mesh: MeshHandle) -> Result<(), Error> {
        let key = self.registry.check(mesh.0)?;
        if let users @ 1.. = self.registry[key].users {
            return Err(Error::InUse { kind: ResourceKind::Mesh, users });
        }
        let removed = self.meshes.registry.remove(key, mesh.0.number);
        self.meshes.vertices.remove(removed.vertices, self.timeline);
        self.meshes.indices.remove(removed.indices, self.timeline);
        Ok(())
    }
}
