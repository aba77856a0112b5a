//! Binds a material's new textures.
//!
//! Marking the material as changed would do, but Bevy then specialises all its entities again. So the
//! render world replaces the binding by itself. That is right only if the material keeps its slab and
//! slot, which its entities have recorded. A material that might move is marked as changed after all.

use std::any::TypeId;
use std::hash::Hash;

use bevy::ecs::system::StaticSystemParam;
use bevy::pbr::{MaterialBindGroupAllocators, RenderMaterialBindings};
use bevy::prelude::*;
use bevy::render::erased_render_asset::prepare_erased_assets;
use bevy::render::render_asset::prepare_assets;
use bevy::render::render_resource::{AsBindGroupError, PipelineCache};
use bevy::render::renderer::RenderDevice;
use bevy::render::texture::GpuImage;
use bevy::render::{MainWorld, Render, RenderSystems};

use crate::materials::{Materials, Sharing};

#[derive(Resource)]
struct Rebinds<M: Material> {
    queued: Vec<(AssetId<M>, M, Sharing)>,
    /// The materials that the main world is to mark as changed.
    refused: Vec<AssetId<M>>,
}

pub(crate) fn add_systems<M: Material<Data: Eq + Hash + Clone>>(render_app: &mut SubApp) {
    let rebind = (rebind::<M>.in_set(RenderSystems::PrepareAssets))
        .after(prepare_assets::<GpuImage>)
        .before(prepare_erased_assets::<MeshMaterial3d<M>>);
    render_app
        .insert_resource(Rebinds::<M> { queued: Vec::new(), refused: Vec::new() })
        .add_systems(ExtractSchedule, extract::<M>)
        .add_systems(Render, rebind);
}

fn extract<M: Material>(mut main_world: ResMut<MainWorld>, mut rebinds: ResMut<Rebinds<M>>) {
    let Some(mut materials) = main_world.get_resource_mut::<Materials>() else { return };
    let wanted = materials.take_rebinds::<M>();
    let Some(mut assets) = main_world.get_resource_mut::<Assets<M>>() else { return };
    // A copy that is left over from a skipped frame may be outdated.
    let Rebinds { queued, refused } = &mut *rebinds;
    for id in refused.drain(..).chain(queued.drain(..).map(|(id, ..)| id)) {
        assets.get_mut(id).map(|material| material.into_inner());
    }
    let copy = |(id, sharing)| Some((id, assets.get(id)?.clone(), sharing));
    queued.extend(wanted.into_iter().filter_map(copy));
}

fn rebind<M: Material>(
    mut rebinds: ResMut<Rebinds<M>>,
    mut allocators: ResMut<MaterialBindGroupAllocators>,
    mut bindings: ResMut<RenderMaterialBindings>,
    (device, pipelines): (Res<RenderDevice>, Res<PipelineCache>),
    param: StaticSystemParam<M::Param>,
) {
    let Rebinds { queued, refused } = &mut *rebinds;
    if queued.is_empty() {
        return;
    }
    let Some(allocator) = allocators.get_mut(&TypeId::of::<M>()) else { return };
    let descriptor = M::bind_group_layout_descriptor(&device);
    let (layout, mut param) = (pipelines.get_bind_group_layout(&descriptor), param.into_inner());
    for (id, material, sharing) in queued.drain(..) {
        // A material that is not prepared yet will find the new textures by itself.
        let Some(binding) = bindings.get_mut(&id.untyped()) else { continue };
        let old = *binding;
        let mut prepare = || material.unprepared_bind_group(&layout, &device, &mut param, false);
        let trial = prepare();
        // Another of its images is going back to Bevy, and the material is rebound when that arrives.
        if matches!(trial, Err(AsBindGroupError::RetryNextUpdate)) {
            continue;
        }
        // Bevy's bindless allocator takes the first slab with room, and a trial tells which that is.
        let stays = allocator.slab_count() == 0
            || trial.is_ok_and(|trial| {
                let trial = allocator.allocate_unprepared(trial, &descriptor);
                allocator.free(trial);
                // A full slab has room once the old textures leave it, unless others use them too.
                let is_own_slab_full = trial.group.0 > old.group.0;
                trial.group == old.group || is_own_slab_full && sharing == Sharing::Exclusive
            });
        let Some(Ok(group)) = stays.then(prepare) else {
            refused.push(id);
            continue;
        };
        allocator.free(old);
        *binding = allocator.allocate_unprepared(group, &descriptor);
        if (binding.group, binding.slot) != (old.group, old.slot) {
            log::warn!("material {id} has moved in Bevy's allocator, and may flicker");
            refused.push(id);
        }
    }
}
