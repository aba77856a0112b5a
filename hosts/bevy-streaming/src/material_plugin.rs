//! Adds a material type to streaming.

use std::any::TypeId;
use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use bevy::prelude::*;
use bevy::render::RenderApp;

use crate::adoption::Adoption;
use crate::estimate;
use crate::materials::{Map, Materials};
use crate::plugin::Step;
use crate::render::rebind;

type FindMaps<M> = Arc<dyn Fn(&M) -> Vec<Map> + Send + Sync>;

/// Streams the images of a custom or extended material. Add it beside
/// [`TextureStreamingPlugin`](crate::TextureStreamingPlugin), which serves `StandardMaterial`.
///
/// `default` finds a material's images by reflection, and knows the maps of an extended
/// `StandardMaterial`. Any other image is taken to be sampled at the mesh's first UVs, so
/// [pin](crate::TextureStreaming::pin) one that the shader magnifies.
pub struct StreamedMaterialPlugin<M>(FindMaps<M>);

impl<M: Material + PartialReflect> Default for StreamedMaterialPlugin<M> {
    fn default() -> Self {
        Self(Arc::new(|material| Map::all_in(material)))
    }
}

impl<M: Material> StreamedMaterialPlugin<M> {
    /// Streams the images that `images` lists, for a material that does not derive `Reflect`.
    pub fn with_images<I: IntoIterator<Item = AssetId<Image>>>(
        images: impl Fn(&M) -> I + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(move |material| images(material).into_iter().map(Map::custom).collect()))
    }
}

impl<M> fmt::Debug for StreamedMaterialPlugin<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StreamedMaterialPlugin").field(&std::any::type_name::<M>()).finish()
    }
}

impl<M: Material<Data: Eq + Hash + Clone>> Plugin for StreamedMaterialPlugin<M> {
    fn build(&self, app: &mut App) {
        app.world_mut().get_resource_or_init::<Materials>().types.insert(TypeId::of::<M>());
        let find_maps = self.0.clone();
        let track = move |mut events: MessageReader<AssetEvent<M>>,
                          assets: Res<Assets<M>>,
                          mut materials: ResMut<Materials>| {
            for event in events.read() {
                let (AssetEvent::Added { id }
                | AssetEvent::Modified { id }
                | AssetEvent::Removed { id }) = *event
                else {
                    continue;
                };
                materials.set(id.untyped(), assets.get(id).map_or_else(Vec::new, &*find_maps));
            }
        };
        app.add_observer(note_material_removed::<M>).add_systems(
            Last,
            (
                (track, note_material_added::<M>).in_set(Step::Track),
                estimate::note_changes::<M>.in_set(Step::FindViews),
                estimate::estimate::<M>.in_set(Step::Estimate),
            )
                .run_if(resource_exists::<Assets<M>>.and_then(resource_exists::<Adoption>)),
        );
    }

    fn finish(&self, app: &mut App) {
        app.get_sub_app_mut(RenderApp).map(rebind::add_systems::<M>);
    }
}

fn note_material_removed<M: Material>(
    removal: On<Remove, MeshMaterial3d<M>>,
    materials: Query<&MeshMaterial3d<M>>,
    adoption: Option<ResMut<Adoption>>,
) {
    if let (Some(mut adoption), Ok(material)) = (adoption, materials.get(removal.entity)) {
        adoption.stripped.insert(removal.entity, material.id().untyped());
    }
}

fn note_material_added<M: Material>(
    with_material: Query<(), With<MeshMaterial3d<M>>>,
    mut adoption: ResMut<Adoption>,
) {
    adoption.note_streamed_entities(|entity| with_material.contains(entity));
}
