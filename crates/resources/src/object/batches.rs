//! Objects grouped for drawing: by mesh into batches, and batches by pipeline state into classes.
//!
//! Both groupings are maintained as objects change, so a frame never visits them on the CPU. They
//! are the input of GPU-driven culling and drawing: see `cull.wgsl`.

use std::collections::BTreeMap;
use std::ops::Range;

use ash::vk;
use bindless_assets::Topology;
use bindless_device::internal::Timeline;
use bindless_device::{Device, DeviceError};
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec3};
use rustc_hash::FxHashMap;
use slotmap::SlotMap;

use super::aabb::{Aabb, Winding};
use crate::handle::Key;
use crate::material::{AlphaKind, BlendMode, MaterialKey, Shading};
use crate::mesh::Mesh;
use crate::storage::{List, Lists, Mirror};

/// A batch that outgrows its place is moved and uploaded again, so this bounds what one new object can
/// cost a frame. More objects of one mesh and class get more batches.
const MAX_MEMBERS: usize = 16_384;

slotmap::new_key_type! {
    struct BatchKey;
}

/// The state that one draw command fixes for all that it draws. Classes are drawn in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DrawClass {
    /// Whether the objects are opaque, alpha-tested or blended.
    pub alpha: AlphaKind,
    /// The blend equation, if the objects are blended.
    pub blend: Option<BlendMode>,
    /// Whether the objects are masked, and use alpha-to-coverage.
    pub alpha_to_coverage: bool,
    /// Which shader runs.
    pub shading: Shading,
    /// What the indices describe.
    pub topology: Topology,
    /// Whether back faces are drawn.
    pub double_sided: bool,
    /// Whether the transforms turn the winding around.
    pub mirrored: bool,
    /// The layer mask, which selects the views that draw the class.
    pub layers: u32,
    /// Whether the shader may sample a virtual texture. Without that code, it is a third as long.
    pub has_virtual_texture: bool,
}

/// `VkDrawIndexedIndirectCommand`.
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
#[expect(missing_docs, reason = "the fields are Vulkan's")]
pub struct Draw {
    pub index_count: u32,
    pub instance_count: u32,
    pub first_index: u32,
    pub vertex_offset: i32,
    pub first_instance: u32,
}

impl Draw {
    /// The same draw as Vulkan's own type.
    pub fn command(&self) -> vk::DrawIndexedIndirectCommand {
        let Self { index_count, instance_count, first_index, vertex_offset, first_instance } =
            *self;
        vk::DrawIndexedIndirectCommand {
            index_count,
            instance_count,
            first_index,
            vertex_offset,
            first_instance,
        }
    }

    /// A draw of `mesh` with no instances.
    fn of(mesh: &Mesh) -> Self {
        Self {
            index_count: mesh.drawn_indices(),
            first_index: mesh.indices.start,
            vertex_offset: mesh.vertices.start as i32,
            ..Self::default()
        }
    }
}

/// An object in its batch: all that culling reads, at a quarter the size of its record.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Member {
    /// The centre of the object's world-space bounding sphere.
    pub center: Vec3,
    /// The sphere's radius, which is negative in the gaps between batches.
    pub radius: f32,
    /// The object's index in the object buffer.
    pub object: u32,
}

impl Member {
    const GAP: Self = Self { center: Vec3::ZERO, radius: -1.0, object: 0 };

    #[inline]
    fn new(object: u32, aabb: &Aabb, transform: &Mat4, margin: f32) -> Self {
        let (center, radius) = aabb.sphere(transform);
        Self { center, radius: radius + margin, object }
    }
}

/// Where an object is among the batches.
#[derive(Debug, Clone, Copy)]
pub(super) struct BatchLocation {
    batch: BatchKey,
    position: u32,
    winding: Winding,
    /// The material's margin, which widens the object's bounding sphere.
    margin: f32,
}

impl BatchLocation {
    pub(super) fn margin(self) -> f32 {
        self.margin
    }

    pub(super) fn move_to(&mut self, other: Self) {
        self.position = other.position;
    }
}

#[derive(Debug)]
struct Batch {
    mesh: Key,
    class: DrawClass,
    aabb: Aabb,
    draw: Draw,
    members: List,
    /// The batch's position in its class's list of draws.
    position: u32,
    /// The class's layers if it is blended, and otherwise none.
    blended_layers: u32,
}

/// Tells a view whether any blended object in its layers has changed, without visiting them.
#[derive(Debug, Default)]
struct BlendRevisions {
    /// The layers that have changed since the last upload.
    changed: u32,
    latest: u64,
    by_layer: [u64; 32],
}

impl BlendRevisions {
    fn publish(&mut self) {
        if self.changed != 0 {
            self.latest += 1;
            layers_in(std::mem::take(&mut self.changed))
                .for_each(|layer| self.by_layer[layer] = self.latest);
        }
    }
}

fn layers_in(mask: u32) -> impl Iterator<Item = usize> {
    (0..32).filter(move |layer| mask >> layer & 1 != 0)
}

#[derive(Debug, Default)]
struct Class {
    draws: List,
    /// The class's batches, in the order of `draws`.
    batches: Vec<BatchKey>,
}

/// The visible objects, grouped, with both groupings mirrored on the GPU.
#[derive(Debug)]
pub struct Batches {
    batches: SlotMap<BatchKey, Batch>,
    /// The batches of each mesh and class. New objects go to the last one.
    by_content: FxHashMap<(Key, DrawClass), Vec<BatchKey>>,
    classes: BTreeMap<DrawClass, Class>,
    members: Lists<Member>,
    member_mirror: Mirror,
    /// One draw for each batch, whose instances are the batch's range of `members`.
    draws: Lists<Draw>,
    draw_mirror: Mirror,
    member_count: u64,
    blend_revisions: BlendRevisions,
}

impl Batches {
    pub(super) fn new(device: &Device) -> Result<Self, DeviceError> {
        use vk::BufferUsageFlags as Usage;
        Ok(Self {
            batches: SlotMap::with_key(),
            by_content: FxHashMap::default(),
            classes: BTreeMap::new(),
            members: Lists::new(Member::GAP),
            member_mirror: Mirror::new::<Member>(device, 1024, Usage::VERTEX_BUFFER, "members")?,
            draws: Lists::new(Draw::default()),
            draw_mirror: Mirror::new::<Draw>(device, 256, Usage::INDIRECT_BUFFER, "batches")?,
            member_count: 0,
            blend_revisions: BlendRevisions::default(),
        })
    }

    /// Each class that has objects, and its range of [`draws`](Self::draws).
    pub fn classes(&self) -> impl Iterator<Item = (DrawClass, Range<u32>)> {
        self.classes.iter().map(|(class, lists)| (*class, lists.draws.range()))
    }

    /// One draw of all its members for each batch, with empty draws in the gaps.
    pub fn draws(&self) -> &[Draw] {
        &self.draws.records[..self.draws.end() as usize]
    }

    /// The members of all batches, with gaps.
    pub fn members(&self) -> &[Member] {
        &self.members.records[..self.members.end() as usize]
    }

    /// How many objects the batches hold.
    pub fn member_count(&self) -> u64 {
        self.member_count
    }

    /// A number that rises with each frame in which a blended object in `layers` has changed.
    pub fn blend_revision(&self, layers: u32) -> u64 {
        let BlendRevisions { latest, ref by_layer, .. } = self.blend_revisions;
        match layers {
            u32::MAX => latest,
            _ => layers_in(layers).map(|layer| by_layer[layer]).max().unwrap_or(0),
        }
    }

    /// The members and the draws of the latest frame.
    pub fn buffers(&self) -> [vk::DescriptorBufferInfo; 2] {
        [&self.member_mirror, &self.draw_mirror].map(|mirror| mirror.buffer().descriptor())
    }

    pub(super) fn insert(
        &mut self,
        object: u32,
        transform: &Mat4,
        mesh: (Key, &Mesh),
        material_key: MaterialKey,
        layers: u32,
    ) -> BatchLocation {
        let MaterialKey {
            alpha,
            blend,
            alpha_to_coverage,
            shading,
            double_sided,
            margin,
            has_virtual_texture,
        } = material_key;
        let (topology, winding) = (mesh.1.topology, Aabb::of(mesh.1.bounds).winding(transform));
        let (double_sided, mirrored) =
            (double_sided || winding == Winding::Unknown, winding == Winding::Mirrored);
        let class = DrawClass {
            alpha,
            blend,
            alpha_to_coverage,
            shading,
            topology,
            double_sided,
            mirrored,
            layers,
            has_virtual_texture,
        };
        let key =
            self.batch_with_room(mesh.0, class).unwrap_or_else(|| self.create_batch(mesh, class));
        let batch = &mut self.batches[key];
        let member = Member::new(object, &batch.aabb, transform, margin);
        let position = self.members.push(&mut batch.members, member);
        self.member_count += 1;
        self.write_draw(key);
        BatchLocation { batch: key, position, winding, margin }
    }

    /// Removes an object from its batch. Returns the object that was swapped into its location, if
    /// any.
    pub(super) fn remove(&mut self, location: BatchLocation) -> Option<u32> {
        self.member_count -= 1;
        let members = &mut self.batches[location.batch].members;
        let moved = self.members.swap_remove(members, location.position);
        match members.range().is_empty() {
            true => self.destroy_batch(location.batch),
            false => self.write_draw(location.batch),
        }
        moved.map(|member| member.object)
    }

    #[inline]
    pub(super) fn member(&self, location: BatchLocation) -> &Member {
        &self.members.records
            [(self.batches[location.batch].members.range().start + location.position) as usize]
    }

    /// Updates the bounding sphere of an object that moves away from `old`. Returns false, and changes
    /// nothing, if the new transform needs another batch.
    #[inline]
    pub(super) fn try_move(&mut self, location: &BatchLocation, old: &Mat4, new: &Mat4) -> bool {
        let Batch { aabb, members, blended_layers, .. } = &self.batches[location.batch];
        let index = members.range().start + location.position;
        // Particles and sprites mostly translate, which changes neither the radius nor the winding.
        let keeps_axes = new.x_axis.cmpeq(old.x_axis)
            & new.y_axis.cmpeq(old.y_axis)
            & new.z_axis.cmpeq(old.z_axis);
        if (keeps_axes & new.w_axis.is_finite_mask()).all() {
            self.members.records.edit(index).center = aabb.center_at(new);
        } else if aabb.has_winding(new, location.winding) {
            let member = self.members.records.edit(index);
            *member = Member::new(member.object, aabb, new, location.margin);
        } else {
            return false;
        }
        self.blend_revisions.changed |= blended_layers;
        true
    }

    /// Updates the batches of a changed mesh in place. Returns the objects that may need another
    /// batch, because the mesh has become flat or is no longer flat.
    pub(super) fn refresh_mesh(
        &mut self,
        (mesh_key, mesh): (Key, &Mesh),
        transform_and_margin: impl Fn(u32) -> (Mat4, f32),
    ) -> Vec<u32> {
        let mut to_rebatch = Vec::new();
        let keys = self.classes.keys().filter_map(|class| self.by_content.get(&(mesh_key, *class)));
        for key in keys.flatten().copied().collect::<Vec<_>>() {
            let batch = &mut self.batches[key];
            batch.draw = Draw::of(mesh);
            let aabb = Aabb::of(mesh.bounds);
            let old = std::mem::replace(&mut batch.aabb, aabb);
            if old != aabb {
                for member in self.members.records.edit_range(batch.members.range()) {
                    let (transform, margin) = transform_and_margin(member.object);
                    *member = Member::new(member.object, &aabb, &transform, margin);
                    to_rebatch.extend((old.is_flat != aabb.is_flat).then_some(member.object));
                }
            }
            self.write_draw(key);
        }
        to_rebatch
    }

    pub(super) fn upload(&mut self, timeline: &mut Timeline) -> Result<(), DeviceError> {
        self.blend_revisions.publish();
        self.member_mirror.upload(&mut self.members.records, timeline)?;
        self.draw_mirror.upload(&mut self.draws.records, timeline)
    }

    pub(super) fn confirm(&mut self) {
        self.member_mirror.confirm();
        self.draw_mirror.confirm();
    }

    /// Blended batches have no limit, since their sorted order would alternate between several.
    fn batch_with_room(&mut self, mesh: Key, class: DrawClass) -> Option<BatchKey> {
        let keys = self.by_content.get_mut(&(mesh, class))?;
        let has_room = |&key: &BatchKey| {
            class.alpha == AlphaKind::Blend || self.batches[key].members.range().len() < MAX_MEMBERS
        };
        let (found, last) = (keys.iter().rposition(has_room)?, keys.len() - 1);
        keys.swap(found, last);
        Some(keys[last])
    }

    fn create_batch(&mut self, (mesh_key, mesh): (Key, &Mesh), class: DrawClass) -> BatchKey {
        let draw = Draw::of(mesh);
        let lists = self.classes.entry(class).or_default();
        let position = self.draws.push(&mut lists.draws, draw);
        let batch = Batch {
            mesh: mesh_key,
            class,
            aabb: Aabb::of(mesh.bounds),
            draw,
            members: List::default(),
            blended_layers: if class.alpha == AlphaKind::Blend { class.layers } else { 0 },
            position,
        };
        let key = self.batches.insert(batch);
        lists.batches.push(key);
        self.by_content.entry((mesh_key, class)).or_default().push(key);
        key
    }

    fn destroy_batch(&mut self, key: BatchKey) {
        let Batch { mesh, class, position, blended_layers, .. } =
            self.batches.remove(key).expect("a location's batch exists");
        self.blend_revisions.changed |= blended_layers;
        let siblings = self.by_content.get_mut(&(mesh, class)).expect("every batch is listed");
        siblings.retain(|&sibling| sibling != key);
        if siblings.is_empty() {
            self.by_content.remove(&(mesh, class));
        }
        let lists = self.classes.get_mut(&class).expect("a batch's class exists");
        self.draws.swap_remove(&mut lists.draws, position);
        lists.batches.swap_remove(position as usize);
        if let Some(&moved) = lists.batches.get(position as usize) {
            self.batches[moved].position = position;
        } else if lists.batches.is_empty() {
            self.classes.remove(&class);
        }
    }

    fn write_draw(&mut self, key: BatchKey) {
        let batch = &self.batches[key];
        self.blend_revisions.changed |= batch.blended_layers;
        let members = batch.members.range();
        let draw = Draw {
            first_instance: members.start,
            instance_count: members.end - members.start,
            ..batch.draw
        };
        self.draws.set(&self.classes[&batch.class].draws, batch.position, draw);
    }
}
