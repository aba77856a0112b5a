//! The public calls that change meshes, and with them the batches of their objects.

use std::ops::Deref;

use bindless_assets::MeshData;
use bindless_device::internal::Timeline;

use crate::error::{Error, ResourceKind};
use crate::handle::MeshHandle;
use crate::material::Materials;
use crate::mesh::{Mesh, Meshes};
use crate::object::Objects;

/// Adds, changes and removes meshes. Frames in flight go on drawing them as they were.
#[derive(Debug)]
pub struct MeshesMut<'a> {
    pub(crate) meshes: &'a mut Meshes,
    pub(crate) objects: &'a mut Objects,
    pub(crate) materials: &'a Materials,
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
        self.registry.next_index()?;
        let mesh = self.meshes.store(data, self.timeline)?;
        Ok(MeshHandle(self.meshes.registry.insert(mesh)?.1))
    }

    /// Gives a mesh other vertices and indices, of any number but of the same topology. It visits
    /// the mesh's objects.
    pub fn replace(&mut self, mesh: MeshHandle, data: &MeshData) -> Result<(), Error> {
        let key = self.registry.check(mesh.0)?;
        let Mesh { topology, users, .. } = self.registry[key];
        if data.topology != topology {
            return Err(Error::invalid(
                "the topology",
                data.topology,
                format!("the mesh's, {topology:?}"),
            ));
        }
        let new = Mesh { users, ..self.meshes.store(data, self.timeline)? };
        let old = std::mem::replace(&mut self.meshes.registry[key], new);
        self.meshes.discard(old, self.timeline);
        self.objects.follow_mesh(key, self.meshes, self.materials);
        Ok(())
    }

    /// Rewrites vertices from number `first` on with those of `data`, whose indices are ignored.
    /// An attribute that `data` lacks is lost for those vertices.
    ///
    /// The bounds grow to hold them, and are measured anew if they are all that the mesh has. New
    /// bounds visit the mesh's objects.
    pub fn update_vertices(
        &mut self,
        mesh: MeshHandle,
        first: u32,
        data: &MeshData,
    ) -> Result<(), Error> {
        let key = self.registry.check(mesh.0)?;
        self.meshes.update_vertices(key, first, data)?;
        self.objects.follow_mesh(key, self.meshes, self.materials);
        Ok(())
    }

    /// Rewrites indices from number `first` on.
    pub fn update_indices(
        &mut self,
        mesh: MeshHandle,
        first: u32,
        indices: &[u32],
    ) -> Result<(), Error> {
        self.meshes.update_indices(self.registry.check(mesh.0)?, first, indices)
    }

    /// Removes a mesh that no object has.
    pub fn remove(&mut self, mesh: MeshHandle) -> Result<(), Error> {
        let key = self.registry.check(mesh.0)?;
        if let users @ 1.. = self.registry[key].users {
            return Err(Error::InUse { kind: ResourceKind::Mesh, users });
        }
        let removed = self.meshes.registry.remove(key, mesh.0.number);
        self.meshes.discard(removed, self.timeline);
        Ok(())
    }
}
