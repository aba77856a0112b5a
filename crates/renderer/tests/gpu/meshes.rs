//! Meshes that change under one handle.

use bindless_renderer::glam::{Vec3, Vec4};
use bindless_renderer::*;
use bindless_testkit::*;

/// A quad in each of `cells`.
fn quads(cells: impl IntoIterator<Item = u32>, color: Vec4) -> MeshData {
    let (quad, mut mesh) = (MeshData::quad(), MeshData::default());
    for cell in cells {
        let first = mesh.positions.len() as u32;
        mesh.indices.extend(quad.indices.iter().map(|index| first + index));
        mesh.positions.extend(quad.positions.iter().map(|&corner| corner + Vec3::X * cell as f32));
    }
    mesh.colors = vec![color; mesh.positions.len()];
    mesh
}

fn show(renderer: &mut Renderer, data: &MeshData) -> MeshHandle {
    let mesh = renderer.meshes_mut().add(data).unwrap();
    renderer.objects_mut().add(Object::new(mesh, TextureHandle::WHITE).unlit()).unwrap();
    mesh
}

#[test]
fn updates_that_overlap_apply_in_order_with_frames_in_flight() {
    let [red, green, blue] = [Vec4::X, Vec4::Y, Vec4::Z].map(|color| color + Vec4::W);
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 4);
        let mesh = show(renderer, &quads(0..4, red));
        renderer.meshes_mut().update_vertices(mesh, 4, &quads(1..2, green)).unwrap();
        assert_eq!(strip.colors(renderer), [RED, GREEN, RED, RED]);

        renderer.render_offscreen(&strip.camera(), strip.size(1)).unwrap();
        let mut meshes = renderer.meshes_mut();
        meshes.update_vertices(mesh, 0, &quads(0..3, blue)).unwrap();
        meshes.update_vertices(mesh, 8, &quads(2..4, green)).unwrap();
        meshes.update_indices(mesh, 6, &[0; 6]).unwrap();
        assert_eq!(strip.colors(renderer), [BLUE, BLACK, GREEN, GREEN]);
    });
}

#[test]
fn culling_and_depth_follow_a_mesh_into_view() {
    with_renderer(small(), |renderer| {
        // With a streamed texture, depth is drawn first, from the positions alone.
        renderer.textures_mut().stream(solid([4, 4], RED), TextureOptions::color()).unwrap();
        let strip = Strip::new(renderer, 3);
        let mesh = show(renderer, &quads([90], Vec4::ONE));
        let behind = strip.object(0, TextureHandle::WHITE).with_tint(RED).at(-Vec3::Z);
        renderer.objects_mut().add(behind).unwrap();
        assert_eq!(strip.colors(renderer), [RED, BLACK, BLACK]);
        renderer.meshes_mut().update_vertices(mesh, 0, &quads([0], Vec4::ONE)).unwrap();
        assert_eq!(strip.colors(renderer), [WHITE, BLACK, BLACK]);
        renderer.meshes_mut().replace(mesh, &quads(1..3000, Vec4::ONE)).unwrap();
        assert_eq!(strip.colors(renderer), [RED, WHITE, WHITE]);
        assert_eq!(renderer.meshes().vertex_range(mesh).unwrap().len(), 4 * 2999);
    });
}

#[test]
fn an_update_of_a_removed_mesh_does_not_reach_its_successor() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 2);
        let gone = renderer.meshes_mut().add(&quads(0..2, Vec4::ONE)).unwrap();
        strip.colors(renderer);
        renderer.meshes_mut().update_vertices(gone, 4, &quads([1], Vec4::W)).unwrap();
        renderer.meshes_mut().remove(gone).unwrap();
        show(renderer, &quads(0..2, Vec4::ONE));
        assert_eq!(strip.colors(renderer), [WHITE; 2]);
    });
}

#[test]
fn a_mesh_that_becomes_flat_shows_as_a_mirrored_sprite() {
    with_renderer(small(), |renderer| {
        let (strip, mesh) = (Strip::new(renderer, 1), renderer.meshes_mut().add(&MeshData::cube()));
        let mesh = mesh.unwrap();
        let sprite = Object::new(mesh, TextureHandle::WHITE).unlit();
        let mirrored = glam::Mat4::from_scale(Vec3::new(2.0, -2.0, 0.0));
        renderer.objects_mut().add(sprite.with_transform(mirrored)).unwrap();
        renderer.meshes_mut().replace(mesh, &MeshData::quad()).unwrap();
        assert_eq!(strip.colors(renderer), [WHITE]);
    });
}
