use std::ops::Deref;

use bindless_device::internal::{PREFETCH_DISTANCE, prefetch};
use bindless_textures::internal::reserve_for;
use bytemuck::Pod;
use glam::Mat4;

use super::record::ObjectRecord;
use super::{InstanceDataLayout, Object, Objects, StoredObject, UvRect};
use crate::error::Error;
use crate::handle::{Key, ObjectHandle, TextureHandle, add_all_or_none};
use crate::material::Materials;
use crate::mesh::Meshes;
use crate::table::Table;

const MAX_DATA_BYTES: usize = 256;

/// Adds, changes and removes objects. Each call costs the same however many objects there are.
#[derive(Debug)]
pub struct ObjectsMut<'a> {
    pub(crate) objects: &'a mut Objects,
    pub(crate) meshes: &'a mut Meshes,
    pub(crate) materials: &'a mut Materials,
    pub(crate) table: &'a Table,
}

impl Deref for ObjectsMut<'_> {
    type Target = Objects;

    fn deref(&self) -> &Objects {
        self.objects
    }
}

impl ObjectsMut<'_> {
    /// Adds an object.
    ///
    /// # Errors
    ///
    /// The mesh, material or texture handle is stale or foreign, the UV rectangle is not finite, or
    /// the object buffer cannot grow.
    pub fn add(&mut self, object: Object) -> Result<ObjectHandle, Error> {
        self.check_texture(object.texture)?;
        let index = self.registry.next_index()?;
        let stored = self.check_parts(&object, index)?;
        self.objects.mirror.reserve::<ObjectRecord>(index + 1)?;
        self.objects.instance_data.reserve(index + 1)?;
        self.objects.uv_rects.reserve(index, object.uv_rect)?;
        let (key, handle) = self.objects.registry.insert(stored)?;
        let Objects { locations, created, generation, instance_data, previous, .. } = self.objects;
        if index as usize == locations.len() {
            reserve_for(locations, index as usize + 1);
            reserve_for(created, index as usize + 1);
            locations.push(None);
            created.push(*generation);
        }
        created[index as usize] = *generation;
        generation.0 += 1;
        instance_data.add(index);
        previous.note_appearance(index);
        self.attach(key, &object);
        Ok(ObjectHandle(handle))
    }

    /// Adds many objects: all of them, or on an error none.
    ///
    /// # Errors
    ///
    /// As for [`add`](Self::add).
    pub fn add_all(
        &mut self,
        objects: impl IntoIterator<Item = Object>,
    ) -> Result<Vec<ObjectHandle>, Error> {
        add_all_or_none(self, objects, Self::add, Self::remove)
    }

    /// Changes anything about an object, its mesh and material included.
    ///
    /// # Errors
    ///
    /// A handle is stale or foreign, or the UV rectangle is not finite. The object may keep a texture
    /// that has been removed.
    pub fn replace(&mut self, object: ObjectHandle, new: Object) -> Result<(), Error> {
        let key = self.registry.check(object.0)?;
        // An object may keep a texture that has been removed.
        if new.texture != self.registry[key].texture {
            self.check_texture(new.texture)?;
        }
        let stored = self.check_parts(&new, object.index())?;
        self.objects.uv_rects.reserve(stored.index, new.uv_rect)?;
        self.detach(key);
        self.objects.registry[key] = stored;
        let old = &self.records[stored.index as usize];
        if (old.mesh == ObjectRecord::NO_MESH || !old.model.is_finite()) && new.visible {
            self.objects.previous.note_appearance(stored.index);
        }
        self.attach(key, &new);
        Ok(())
    }

    /// Moves an object.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign.
    pub fn set_transform(&mut self, object: ObjectHandle, transform: Mat4) -> Result<(), Error> {
        self.set_transforms(&[(object, transform)])
    }

    /// Moves many objects: all of them, or on an error none. This is faster than a call for each,
    /// because it overlaps the cache misses of a large scene.
    ///
    /// # Errors
    ///
    /// A handle is stale or foreign.
    pub fn set_transforms(&mut self, moves: &[(ObjectHandle, Mat4)]) -> Result<(), Error> {
        for (place, (object, _)) in moves.iter().enumerate() {
            moves.get(place + 2 * PREFETCH_DISTANCE).inspect(|(later, _)| prefetch(later));
            self.registry.check_by_index(object.0)?;
        }
        let mut rest = moves;
        while let [(object, _), later @ ..] = self.objects.move_within_batches(rest) {
            // An object without a batch was not drawn, and its old transform may not be finite.
            if self.locations[object.index() as usize].is_none() {
                self.objects.previous.note_appearance(object.index());
            }
            let key = self.registry.check(object.0)?;
            self.objects.rebatch(key, self.meshes, self.materials);
            rest = later;
        }
        Ok(())
    }

    /// Gives an object another base colour texture.
    ///
    /// # Errors
    ///
    /// Either handle is stale or foreign.
    pub fn set_texture(
        &mut self,
        object: ObjectHandle,
        texture: TextureHandle,
    ) -> Result<(), Error> {
        let key = self.registry.check(object.0)?;
        self.check_texture(texture)?;
        self.objects.records.edit(object.index()).texture_id = texture.id();
        let (stored, is_virtual) =
            (&mut self.objects.registry[key], self.table.is_virtual(texture));
        stored.texture = texture;
        let (_, material) = stored.keys(self.meshes, self.materials);
        self.objects.alpha_tested.extend(self.materials.registry[material].alpha_tested(texture));
        if std::mem::replace(&mut stored.has_virtual_texture, is_virtual) != is_virtual {
            self.objects.rebatch(key, self.meshes, self.materials);
        }
        Ok(())
    }

    /// Sets an object's tint: sRGB, and linear alpha.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign.
    pub fn set_tint(&mut self, object: ObjectHandle, tint: [u8; 4]) -> Result<(), Error> {
        self.registry.check(object.0)?;
        self.objects.records.edit(object.index()).tint = tint;
        Ok(())
    }

    /// Chooses the rectangle of its textures that an object shows, such as a frame of a sprite sheet.
    /// The call uploads 16 bytes, and changes neither the object's batch nor the order of blending.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, the rectangle is not finite, or the buffer cannot grow.
    pub fn set_uv_rect(&mut self, object: ObjectHandle, rect: UvRect) -> Result<(), Error> {
        self.registry.check_by_index(object.0)?;
        self.objects.uv_rects.reserve(object.index(), rect)?;
        self.objects.uv_rects.set(object.index(), rect);
        Ok(())
    }

    /// Gives an object up to 256 bytes of your own, which its material reads with `object_u32`.
    ///
    /// Every object gets room for the longest data so far, so a new longest visits every object.
    /// Such a call also resets previous transforms to those of the last frame or `render_to_texture`.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign, the data is too long, or the buffer cannot grow.
    #[doc(alias("per-instance data"))]
    pub fn set_data(&mut self, object: ObjectHandle, data: &impl Pod) -> Result<(), Error> {
        self.registry.check(object.0)?;
        let bytes = bytemuck::bytes_of(data);
        if bytes.len() > MAX_DATA_BYTES {
            return Err(Error::invalid(
                "the length of the object's data",
                bytes.len(),
                format!("at most {MAX_DATA_BYTES} bytes"),
            ));
        }
        let mut words = [0; MAX_DATA_BYTES / 4];
        bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
        let words = &words[..bytes.len().div_ceil(4)];

        let mut layout = self.objects.instance_data.layout();
        layout.data_words = layout.data_words.max(words.len() as u32);
        self.objects.set_instance_data_layout(layout)?;
        self.objects.instance_data.set_data(object.index(), words);
        Ok(())
    }

    /// Chooses whether materials can read each object's transform in the last submitted frame, for
    /// motion vectors. This costs 64 bytes of device memory an object, and is off by default. An object has no
    /// motion in the frame in which it is added or shown.
    ///
    /// # Errors
    ///
    /// The per-instance data buffer cannot grow.
    #[doc(alias("motion vectors", "velocity"))]
    pub fn keep_previous_transforms(&mut self, has_previous: bool) -> Result<(), Error> {
        let layout = InstanceDataLayout { has_previous, ..self.objects.instance_data.layout() };
        Ok(self.objects.set_instance_data_layout(layout)?)
    }

    /// Hides or shows an object. A hidden one costs a frame nothing.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign.
    pub fn set_visible(&mut self, object: ObjectHandle, visible: bool) -> Result<(), Error> {
        let old = self.get(object)?;
        if old.visible == visible {
            Ok(())
        } else {
            self.replace(object, Object { visible, ..old })
        }
    }

    /// Removes an object.
    ///
    /// # Errors
    ///
    /// The handle is stale or foreign.
    pub fn remove(&mut self, object: ObjectHandle) -> Result<(), Error> {
        let key = self.registry.check(object.0)?;
        self.detach(key);
        self.objects.records.edit(object.index()).mesh = ObjectRecord::NO_MESH;
        self.objects.registry.remove(key, object.index());
        Ok(())
    }

    fn check_texture(&self, texture: TextureHandle) -> Result<(), Error> {
        self.table.textures.check(texture.0).map(drop)
    }

    fn check_parts(&self, object: &Object, index: u32) -> Result<StoredObject, Error> {
        let Object { mesh, material, texture, layers, .. } = *object;
        self.meshes.registry.check(mesh.0)?;
        self.materials.registry.check(material.0)?;
        let has_virtual_texture = self.table.is_virtual(texture);
        Ok(StoredObject { index, mesh, material, texture, layers, has_virtual_texture })
    }

    fn attach(&mut self, key: Key, object: &Object) {
        let stored = self.registry[key];
        let (mesh, material) = stored.keys(self.meshes, self.materials);
        self.meshes.registry[mesh].users += 1;
        self.materials.registry[material].users += 1;
        self.objects.records.set(stored.index, ObjectRecord::new(object));
        self.objects.uv_rects.set(stored.index, object.uv_rect);
        self.objects.rebatch(key, self.meshes, self.materials);
    }

    fn detach(&mut self, key: Key) {
        let (mesh, material) = self.registry[key].keys(self.meshes, self.materials);
        self.meshes.registry[mesh].users -= 1;
        self.materials.registry[material].users -= 1;
        self.objects.unbatch(key);
    }
}
