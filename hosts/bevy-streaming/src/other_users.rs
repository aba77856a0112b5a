//! Finds the images that something other than a streamed material shows.
//!
//! Sprites, UI nodes, decals, light textures and the like are all components that hold an image
//! handle, and 2D materials are such assets. Reflection finds them, so the plugin depends on none of
//! their crates.

use std::any::TypeId;

use bevy::asset::ReflectAsset;
use bevy::ecs::component::ComponentId;
use bevy::platform::collections::HashSet;
use bevy::prelude::*;
use bevy::reflect::{TypeRegistration, TypeRegistry};

use crate::adoption::{Adoption, Reason};
use crate::materials::Materials;
use crate::reflection;

/// A type of component that can hold an image.
struct Holder {
    component: ComponentId,
    name: &'static str,
    reflect: ReflectComponent,
}

#[derive(Default)]
pub(crate) struct Holders {
    all: Vec<Holder>,
    /// The component types that have been looked at.
    known: HashSet<ComponentId>,
    archetypes_seen: usize,
}

impl Holders {
    fn look_at_new_archetypes(&mut self, world: &World, registry: &TypeRegistry) {
        let new = world.archetypes().iter().skip(self.archetypes_seen);
        for component in new.flat_map(|archetype| archetype.components().iter().copied()) {
            if self.known.insert(component)
                && let Some(id) = world.components().get_info(component).and_then(|it| it.type_id())
                && let Some(registration) = registry.get(id)
                && !registration.contains::<ReflectResource>()
                && let Some(reflect) = registration.data::<ReflectComponent>().cloned()
                && reflection::can_hold_image(id, registry)
            {
                let name = registration.type_info().type_path_table().short_path();
                self.all.push(Holder { component, name, reflect });
            }
        }
        self.archetypes_seen = world.archetypes().len();
    }
}

pub(crate) fn find_components(world: &mut World, mut holders: Local<Holders>) {
    holders.look_at_new_archetypes(world, &world.resource::<AppTypeRegistry>().read());
    let (last_run, this_run) = (world.last_change_tick(), world.change_tick());
    let mut found = Vec::new();
    for archetype in world.archetypes().iter().filter(|archetype| !archetype.is_empty()) {
        for holder in holders.all.iter().filter(|holder| archetype.contains(holder.component)) {
            for entity in archetype.entities().iter().map(|entity| world.entity(entity.id())) {
                let ticks = entity.get_change_ticks_by_id(holder.component);
                if ticks.is_some_and(|ticks| ticks.is_changed(last_run, this_run))
                    && let Some(value) = holder.reflect.reflect(entity)
                {
                    let note = |image| found.push((image, holder.name));
                    reflection::for_each_image(value.as_partial_reflect(), note);
                }
            }
        }
    }
    let mut adoption = world.resource_mut::<Adoption>();
    found
        .into_iter()
        .for_each(|(image, name)| adoption.leave_alone(image, Reason::Component(name)));
}

/// A type of asset that can hold an image, and is no streamed material.
pub(crate) struct AssetHolder {
    name: &'static str,
    reflect: ReflectAsset,
    /// The number of assets, and the revision of the materials, when the assets were last read.
    seen: (usize, u64),
}

fn asset_holders(world: &World) -> Vec<AssetHolder> {
    let (registry, materials) =
        (world.resource::<AppTypeRegistry>().read(), world.resource::<Materials>());
    let holders = registry.iter_with_data::<ReflectAsset>().filter(|(registration, reflect)| {
        let id = registration.type_id();
        !materials.types.contains(&id)
            && id != TypeId::of::<bevy::gltf::GltfMaterial>()
            && world
                .components()
                .get_id(reflect.assets_resource_type_id())
                .is_some_and(|it| world.contains_resource_by_id(it))
            && reflection::can_hold_image(id, &registry)
    });
    let describe = |(registration, reflect): (&TypeRegistration, &ReflectAsset)| AssetHolder {
        name: registration.type_info().type_path_table().short_path(),
        reflect: reflect.clone(),
        seen: (0, 0),
    };
    holders.map(describe).collect()
}

/// Reflection has no events for assets, so they are read when their number or a streamed material changes.
pub(crate) fn find_assets(world: &mut World, mut holders: Local<Option<Vec<AssetHolder>>>) {
    let (revision, mut found) = (world.resource::<Materials>().revision, Vec::new());
    for AssetHolder { name, reflect, seen } in holders.get_or_insert_with(|| asset_holders(world)) {
        let now = (reflect.len(world), revision);
        if std::mem::replace(seen, now) != now {
            for asset in reflect.ids(world).filter_map(|id| reflect.get(world, id)) {
                let note = |image| found.push((image, Reason::Asset(name)));
                reflection::for_each_image(asset.as_partial_reflect(), note);
            }
        }
    }
    let mut adoption = world.resource_mut::<Adoption>();
    found.into_iter().for_each(|(image, reason)| adoption.leave_alone(image, reason));
}
