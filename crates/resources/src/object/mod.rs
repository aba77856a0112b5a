//! Objects, in one std430 buffer.

mod aabb;
mod batches;
mod description;
mod edit;
mod instance_data;
mod moves;
mod previous;
mod record;
mod uv_rect;

use ash::vk;
use batches::BatchLocation;
pub use batches::{Batches, Draw, DrawClass, Member};
use bindless_device::internal::{Field, Timeline};
use bindless_device::{Device, DeviceError};
pub use description::Object;
pub use edit::ObjectsMut;
pub use instance_data::InstanceDataLayout;
use instance_data::{InstanceData, MATRIX_WORDS};
use previous::PreviousTransforms;
use record::ObjectRecord;
pub use uv_rect::UvRect;
use uv_rect::UvRects;

use crate::error::{Error, ResourceKind};
use crate::handle::{Key, MaterialHandle, MeshHandle, ObjectHandle, Registry, TextureHandle};
use crate::material::Materials;
use crate::mesh::Meshes;
use crate::storage::{Mirror, Records};

/// A count of the objects added so far. It orders objects by age, and tells an object from a later
/// one at the same index.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Generation(pub u64);

/// The CPU-only state of an object.
#[derive(Debug, Clone, Copy)]
struct StoredObject {
    index: u32,
    mesh: MeshHandle,
    material: MaterialHandle,
    texture: TextureHandle,
    layers: u32,
    has_virtual_texture: bool,
}

impl ObjectHandle {
    /// The object's index in [`Objects::buffer`]. The index never changes, and is reused after
    /// removal.
    pub fn index(self) -> u32 {
        self.0.number
    }
}

/// Every object. [`ObjectsMut`] changes them, and only changed records are uploaded.
#[derive(Debug)]
#[doc(alias("instances", "entities"))]
pub struct Objects {
    /// The textures that masked objects have been given since the last frame.
    pub(crate) alpha_tested: Vec<TextureHandle>,
    registry: Registry<StoredObject>,
    records: Records<ObjectRecord>,
    /// Each object's batch location, by index. `None` for an object that is not drawn.
    locations: Vec<Option<BatchLocation>>,
    /// The generation in which each object was added, by index.
    created: Vec<Generation>,
    mirror: Mirror,
    batches: Batches,
    instance_data: InstanceData,
    previous: PreviousTransforms,
    uv_rects: UvRects,
    generation: Generation,
}

impl Objects {
    pub(crate) fn new(device: &Device) -> Result<Self, DeviceError> {
        let usage = vk::BufferUsageFlags::empty();
        Ok(Self {
            alpha_tested: Vec::new(),
            registry: Registry::new(ResourceKind::Object, Mirror::limit::<ObjectRecord>(device)),
            records: Records::default(),
            locations: Vec::new(),
            created: Vec::new(),
            mirror: Mirror::new::<ObjectRecord>(device, 1024, usage, "objects")?,
            batches: Batches::new(device)?,
            instance_data: InstanceData::new(device)?,
            previous: PreviousTransforms::default(),
            uv_rects: UvRects::new(device)?,
            generation: Generation::default(),
        })
    }

    /// How many objects exist, hidden ones included.
    pub fn len(&self) -> usize {
        self.registry.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The current description of an object.
    ///
    /// # Errors
    ///
    /// The handle is stale, or belongs to another renderer.
    pub fn get(&self, object: ObjectHandle) -> Result<Object, Error> {
        let StoredObject { mesh, material, texture, index, layers, .. } =
            self.registry[self.registry.check(object.0)?];
        let record = &self.records[index as usize];
        let visible = record.mesh != ObjectRecord::NO_MESH;
        Ok(Object {
            mesh,
            texture,
            material,
            transform: record.model,
            tint: record.tint,
            uv_rect: self.uv_rects.get(index),
            visible,
            layers,
        })
    }

    /// The object that has this [index](ObjectHandle::index) now, such as one that a shader wrote.
    pub fn at_index(&self, index: u32) -> Option<ObjectHandle> {
        self.registry.handle_at(index).map(ObjectHandle)
    }

    /// The storage buffer of `BindlessObject` records, for a host's own shaders.
    ///
    /// Call this after `prepare`. The result is valid for that frame, and changes when the buffer
    /// grows.
    pub fn buffer(&self) -> vk::DescriptorBufferInfo {
        self.mirror.buffer().descriptor()
    }

    /// How many records [`buffer`](Self::buffer) holds, those of hidden and removed objects
    /// included. Ask straight after `prepare`.
    pub fn record_count(&self) -> u32 {
        self.records.len() as u32
    }

    #[doc(hidden)]
    pub fn batches(&self) -> &Batches {
        &self.batches
    }

    /// The per-instance data buffer of the latest frame, and its layout in the next.
    #[doc(hidden)]
    pub fn instance_data(&self) -> (vk::DescriptorBufferInfo, InstanceDataLayout) {
        (self.instance_data.buffer(), self.instance_data.layout())
    }

    #[doc(hidden)]
    pub fn generation(&self) -> Generation {
        self.generation
    }

    /// The object that had `index` in `generation`, unless it has been removed.
    #[doc(hidden)]
    pub fn at_index_since(&self, index: u32, generation: Generation) -> Option<ObjectHandle> {
        self.at_index(index).filter(|_| self.created[index as usize] < generation)
    }

    /// The buffer of UV rectangles, and how many objects it covers. Call this after the upload.
    #[doc(hidden)]
    pub fn uv_rects(&self) -> (vk::DescriptorBufferInfo, u32) {
        self.uv_rects.buffer()
    }

    /// The generation in which each object was added, by index.
    #[doc(hidden)]
    pub fn created(&self) -> &[Generation] {
        &self.created
    }

    pub(crate) fn contains(&self, object: ObjectHandle) -> bool {
        self.registry.check_by_index(object.0).is_ok()
    }

    pub(crate) fn upload(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.mirror.upload(&mut self.records, timeline)?;
        self.instance_data.upload(timeline)?;
        let stride = size_of::<ObjectRecord>() as u32 / 4;
        let current =
            Field { buffer: self.mirror.buffer(), offset: 0, width: MATRIX_WORDS, stride };
        let fields = self.instance_data.previous_transforms().map(|previous| [current, previous]);
        self.previous.update(fields, timeline)?;
        self.uv_rects.upload(timeline)?;
        self.batches.upload(timeline)
    }

    pub(crate) fn confirm(&mut self, is_sub_frame: bool) {
        let has_previous = self.instance_data.layout().has_previous;
        self.previous
            .confirm(if has_previous { self.mirror.uploaded() } else { &[] }, is_sub_frame);
        self.mirror.confirm();
        self.instance_data.confirm();
        self.uv_rects.confirm();
        self.batches.confirm();
    }

    fn set_instance_data_layout(&mut self, new: InstanceDataLayout) -> Result<(), DeviceError> {
        if new != self.instance_data.layout() {
            self.instance_data.set_layout(new, self.record_count())?;
            self.previous.invalidate(0..self.record_count());
        }
        Ok(())
    }

    /// Rebatches the objects of a material whose key has changed.
    pub(crate) fn rebatch_material(
        &mut self,
        material: MaterialHandle,
        meshes: &Meshes,
        materials: &Materials,
    ) {
        let users = self.registry.iter().filter(|(_, object)| object.material == material);
        for key in users.map(|(key, _)| key).collect::<Vec<_>>() {
            self.rebatch(key, meshes, materials);
        }
    }

    /// Updates the draws and bounding spheres of a changed mesh's objects.
    pub(crate) fn refresh_mesh(&mut self, key: Key, meshes: &Meshes, materials: &Materials) {
        let transform_and_margin = |object: u32| {
            let margin = self.locations[object as usize].map_or(0.0, BatchLocation::margin);
            (self.records[object as usize].model, margin)
        };
        for index in self.batches.refresh_mesh((key, &meshes.registry[key]), transform_and_margin) {
            let object = self.registry.key_at(index).expect("a batch's members exist");
            self.rebatch(object, meshes, materials);
        }
    }

    /// Puts an object in the batch that its record now calls for, or in none.
    fn rebatch(&mut self, key: Key, meshes: &Meshes, materials: &Materials) {
        self.unbatch(key);
        let object = &self.registry[key];
        let record = &self.records[object.index as usize];
        if record.mesh != ObjectRecord::NO_MESH && record.model.is_finite() {
            let (mesh, material) = object.keys(meshes, materials);
            let mut material_key = materials.registry[material].key();
            self.alpha_tested.extend(materials.registry[material].alpha_tested(object.texture));
            material_key.has_virtual_texture |= object.has_virtual_texture;
            let mesh = (mesh, &meshes.registry[mesh]);
            self.locations[object.index as usize] = Some(self.batches.insert(
                object.index,
                &record.model,
                mesh,
                material_key,
                object.layers,
            ));
        }
    }

    fn unbatch(&mut self, key: Key) {
        let Some(location) = self.locations[self.registry[key].index as usize].take() else {
            return;
        };
        if let Some(moved) =
            self.batches.remove(location).and_then(|index| self.locations[index as usize].as_mut())
        {
            moved.move_to(location);
        }
    }
}

impl StoredObject {
    /// The registry keys of the object's mesh and material.
    fn keys(&self, meshes: &Meshes, materials: &Materials) -> (Key, Key) {
        let keys = meshes
            .registry
            .check(self.mesh.0)
            .ok()
            .zip(materials.registry.check(self.material.0).ok());
        keys.expect("what an object has cannot be removed")
    }
}
