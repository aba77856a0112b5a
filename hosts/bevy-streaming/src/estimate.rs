//! Estimates on the CPU which mip each camera needs, from bounds, UV density and distance.
//!
//! The estimate is conservative: it takes each object's nearest point, as if that faced the camera, and
//! knows nothing of occlusion. It does its own frustum culling, because Bevy does none for inactive
//! cameras or for `NoCpuCulling` entities.

use bevy::asset::UntypedAssetId;
use bevy::camera::primitives::{Aabb, Frustum};
use bevy::camera::visibility::{NoFrustumCulling, RenderLayers};
use bevy::ecs::query::QueryData;
use bevy::math::{Affine3A, Vec3A};
use bevy::mesh::skinning::SkinnedMesh;
use bevy::platform::collections::HashMap;
use bevy::prelude::*;
use bevy::render::camera::MipBias;
use bindless_residency::{Coverage, Detail, Key, Report};

use crate::adoption::Adoption;
use crate::materials::Materials;
use crate::textures::Textures;
use crate::uv_density::{MeshDensities, MeshDensity};

/// After this many equal frames the policy's hysteresis has run out, and it needs no more reports.
const FRAMES_TO_REST: u32 = 256;
/// After this many, the policy has noticed what has left the view.
const FRAMES_TO_LEAVE_VIEW: u32 = 32;

/// Loads what an inactive camera would see, from spare budget, for as long as it has this component.
/// Put such a camera where a cut or a teleport will lead, and wait for
/// [`is_loading`](crate::TextureStreaming::is_loading) to turn false.
#[derive(Component, Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct PrefetchTextures {}

/// Why a camera wants textures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Purpose {
    Draw,
    Prefetch,
}

#[derive(Debug, PartialEq)]
struct View {
    purpose: Purpose,
    clip_from_view: Mat4,
    world_from_view: Affine3A,
    viewport: Vec2,
    /// What the camera's mip bias multiplies the needed texels by.
    sharpness: f32,
    layers: RenderLayers,
}

/// What views need of a material or an image.
#[derive(Debug, Clone, Copy, Default)]
struct Need {
    /// The most pixels that one unit of each set of UVs spans.
    pixels_per_uv: [f32; 2],
    /// The pixels that are covered.
    pixels: f32,
}

impl Need {
    fn add(&mut self, other: Self) {
        self.pixels_per_uv =
            [0, 1].map(|set| self.pixels_per_uv[set].max(other.pixels_per_uv[set]));
        self.pixels += other.pixels;
    }
}

#[derive(Resource, Default)]
pub(crate) struct Estimate {
    views: Vec<View>,
    frusta: Vec<Frustum>,
    /// The revisions of the materials and of the adopted images that the estimate was made from.
    revisions: [u64; 2],
    is_outdated: bool,
    still_frames: u32,
    materials: HashMap<(UntypedAssetId, Purpose), Need>,
    in_view: HashMap<AssetId<Image>, Need>,
    reports: Vec<(Key, Report)>,
    prefetched: Vec<(Key, Report)>,
}

impl Estimate {
    pub(crate) fn is_in_view(&self, image: AssetId<Image>) -> bool {
        self.in_view.contains_key(&image)
    }
}

pub(crate) fn find_views(
    cameras: Query<
        (
            &Camera,
            &GlobalTransform,
            &Frustum,
            Option<&RenderLayers>,
            Option<&MipBias>,
            Has<PrefetchTextures>,
        ),
        With<Camera3d>,
    >,
    (materials, adoption, densities): (Res<Materials>, Res<Adoption>, Res<MeshDensities>),
    mut unlayered: RemovedComponents<RenderLayers>,
    mut estimate: ResMut<Estimate>,
) {
    let views =
        cameras.iter().filter_map(|(camera, transform, frustum, layers, bias, prefetches)| {
            let view = View {
                purpose: match camera.is_active {
                    true => Purpose::Draw,
                    false => prefetches.then_some(Purpose::Prefetch)?,
                },
                clip_from_view: camera.clip_from_view(),
                world_from_view: transform.affine(),
                viewport: camera.physical_viewport_size()?.as_vec2(),
                sharpness: bias.map_or(1.0, |bias| (-bias.0).exp2()),
                layers: layers.cloned().unwrap_or_default(),
            };
            Some((view, *frustum))
        });
    let (views, frusta): (Vec<_>, _) = views.unzip();
    let revisions = [materials.revision, adoption.revision];
    estimate.is_outdated |= views != estimate.views
        || revisions != estimate.revisions
        || densities.is_changed()
        || unlayered.read().count() > 0;
    (estimate.views, estimate.frusta, estimate.revisions) = (views, frusta, revisions);
}

type AnyChange<M> = Or<(
    Changed<MeshMaterial3d<M>>,
    Changed<Mesh3d>,
    Changed<GlobalTransform>,
    Changed<InheritedVisibility>,
    Changed<Aabb>,
    Changed<RenderLayers>,
)>;

pub(crate) fn note_changes<M: Material>(
    changed: Query<(), (With<MeshMaterial3d<M>>, AnyChange<M>)>,
    all: Query<(), (With<MeshMaterial3d<M>>, Or<(With<Mesh3d>, With<Aabb>)>)>,
    mut count: Local<usize>,
    mut estimate: ResMut<Estimate>,
) {
    // The count notices entities that have been despawned, disabled or enabled.
    let has_other_count = std::mem::replace(&mut *count, all.count()) != *count;
    estimate.is_outdated = estimate.is_outdated || has_other_count || !changed.is_empty();
}

#[derive(QueryData)]
pub(crate) struct Object {
    /// A meshlet mesh has none.
    mesh: Option<&'static Mesh3d>,
    transform: &'static GlobalTransform,
    visibility: &'static InheritedVisibility,
    bounds: Option<&'static Aabb>,
    layers: Option<&'static RenderLayers>,
    is_never_culled: Has<NoFrustumCulling>,
    is_skinned: Has<SkinnedMesh>,
}

pub(crate) fn estimate<M: Material>(
    objects: Query<(Object, &MeshMaterial3d<M>)>,
    densities: Res<MeshDensities>,
    mut estimate: ResMut<Estimate>,
) {
    let Estimate { is_outdated: true, views, frusta, materials, .. } = &mut *estimate else {
        return;
    };
    let default_layers = RenderLayers::default();
    for (object, material) in objects.iter().filter(|(object, _)| object.visibility.get()) {
        let unknown = object.bounds.copied().map(MeshDensity::unknown);
        let measured = object.mesh.and_then(|mesh| densities.get(mesh.id()));
        let Some(density) = measured.or(unknown.as_ref()) else { continue };
        let bounds = object.bounds.unwrap_or(&density.bounds);
        let world_from_local = object.transform.affine();
        let mut units_per_uv = density.units_per_uv;
        if object.is_skinned {
            // Joints may scale the mesh, which shows in the bounds that Bevy keeps up with them.
            let growth = bounds.half_extents.length() / density.bounds.half_extents.length();
            units_per_uv = units_per_uv.map(|units| units * growth.max(f32::MIN_POSITIVE));
        }
        for (view, frustum) in views.iter().zip(&*frusta) {
            if view.layers.intersects(object.layers.unwrap_or(&default_layers))
                && (object.is_never_culled
                    || frustum.intersects_obb(bounds, &world_from_local, true, false))
            {
                let entry = (material.id().untyped(), view.purpose);
                let need = view.need(bounds, &world_from_local, units_per_uv);
                materials.entry(entry).or_default().add(need);
            }
        }
    }
}

impl View {
    fn need(&self, bounds: &Aabb, world_from_local: &Affine3A, units_per_uv: [f32; 2]) -> Need {
        let axes = world_from_local.matrix3;
        let lengths = Vec3A::new(axes.x_axis.length(), axes.y_axis.length(), axes.z_axis.length());
        let extents = bounds.half_extents * lengths;
        let focal = Vec2::new(self.clip_from_view.x_axis.x, self.clip_from_view.y_axis.y).abs();
        let mut pixels_per_unit = (0.5 * self.viewport * focal).max_element();

        let is_perspective = self.clip_from_view.w_axis.w == 0.0;
        if is_perspective {
            let center = world_from_local.transform_point3a(bounds.center);
            let to_center = center - self.world_from_view.translation;
            let forward = -self.world_from_view.matrix3.z_axis.normalize_or_zero();
            let box_depth = to_center.dot(forward) - bounds.relative_radius(&forward, &axes);
            // A box that reaches past the camera, such as a floor, is nearest at the view's corner.
            let offsets =
                axes.transpose() * to_center / lengths.max(Vec3A::splat(f32::MIN_POSITIVE));
            let distance = (offsets.abs() - extents).max(Vec3A::ZERO).length();
            let corner_depth = distance / focal.recip().extend(1.0).length();
            pixels_per_unit /= box_depth.max(corner_depth).max(1e-3);
        }
        // The mean area of a convex body's shadow is a quarter of its surface.
        let area = 2.0 * extents.dot(extents.yzx());
        let scale = pixels_per_unit * lengths.max_element() * self.sharpness;
        Need {
            pixels_per_uv: units_per_uv.map(|units| units * scale),
            pixels: (area * pixels_per_unit.powi(2)).min(self.viewport.element_product()),
        }
    }
}

/// Turns the needs of materials into reports for images, and hands those to the policy.
pub(crate) fn report(
    mut estimate: ResMut<Estimate>,
    mut textures: ResMut<Textures>,
    materials: Res<Materials>,
) {
    let estimate = &mut *estimate;
    if std::mem::take(&mut estimate.is_outdated) {
        let mut to_prefetch = HashMap::new();
        estimate.in_view.clear();
        for ((material, purpose), need) in estimate.materials.drain() {
            let images = match purpose {
                Purpose::Draw => &mut estimate.in_view,
                Purpose::Prefetch => &mut to_prefetch,
            };
            for map in materials.maps(material) {
                let pixels_per_uv = [need.pixels_per_uv[map.uv_set] / map.tiling; 2];
                images.entry(map.image).or_default().add(Need { pixels_per_uv, ..need });
            }
        }
        estimate.reports = reports_for(&estimate.in_view, &textures);
        estimate.still_frames = 0;
        let mut prefetched = reports_for(&to_prefetch, &textures);
        prefetched.sort_unstable_by_key(|&(key, _)| key);
        if prefetched != estimate.prefetched {
            textures.prefetch(&prefetched);
            estimate.prefetched = prefetched;
        }
    }
    // Hysteresis only holds on to memory, so it need not run out while no texture lacks any.
    let frames = if textures.is_short_of_room() { FRAMES_TO_REST } else { FRAMES_TO_LEAVE_VIEW };
    if estimate.still_frames < frames || !textures.is_settled() {
        estimate.still_frames = estimate.still_frames.saturating_add(1);
        textures.observe(&estimate.reports);
    }
}

fn reports_for(needs: &HashMap<AssetId<Image>, Need>, textures: &Textures) -> Vec<(Key, Report)> {
    let report = |(&image, need): (_, &Need)| {
        let texture = textures.get(image)?;
        // UV density is a geometric mean over both sides, and detail counts along the longer one.
        let shorter = texture.size.width.min(texture.size.height);
        let texels =
            need.pixels_per_uv[0] * (texture.size.longest() as f32 / shorter as f32).sqrt();
        let report = Report {
            // The margin keeps rounding errors from costing a level where texels match pixels.
            detail: Detail((8.0 * texels.log2() - 0.01).ceil() as u8),
            coverage: Coverage::of_pixels(need.pixels as u64),
            order: slotmap::Key::data(&texture.key).as_ffi() as u32,
        };
        Some((texture.key, report))
    };
    needs.iter().filter_map(report).collect()
}
