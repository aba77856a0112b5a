use bindless_assets::{Bounds, MeshData};
use glam::{Mat4, Vec2, Vec3};

use crate::assert_refused;

#[test]
fn shapes_face_outwards_and_show_their_texture_unmirrored() {
    for mesh in [MeshData::quad(), MeshData::cube(), MeshData::sphere()] {
        mesh.validate().unwrap();
        for corners in mesh.indices.as_chunks::<3>().0 {
            let [a, b, c] = corners.map(|n| mesh.positions[n as usize]);
            let facing = (b - a).cross(c - a).normalize();
            assert!(facing.dot(mesh.normals[corners[0] as usize]) > 0.9 && facing.dot(a) >= 0.0);
            // V points down, so counter-clockwise on the surface is negative in the texture.
            let [a, b, c] = corners.map(|n| mesh.uvs[n as usize]);
            assert!((b - a).perp_dot(c - a) < 0.0);
        }
    }
}

#[test]
fn shapes_are_upright_and_of_unit_size() {
    let quad = MeshData::quad();
    assert_eq!((quad.positions[0], quad.uvs[0]), (Vec3::new(-0.5, 0.5, 0.0), Vec2::ZERO));
    let cube = MeshData::cube();
    for n in (0..cube.positions.len()).filter(|&n| cube.normals[n].y == 0.0) {
        assert_eq!(cube.uvs[n].y, 0.5 - cube.positions[n].y);
    }
    for bounds in [cube.bounds(), MeshData::sphere().bounds()] {
        assert!(bounds.size().abs_diff_eq(Vec3::ONE, 1e-6) && bounds.center().length() < 1e-6);
    }
}

#[test]
fn faulty_meshes_are_refused_with_their_numbers() {
    let mesh = |indices: &[u32]| MeshData::new(vec![Vec3::X, Vec3::Y, Vec3::Z], indices.to_vec());
    assert_refused(mesh(&[]).validate(), "empty");
    assert_refused(mesh(&[0, 1, 3]).validate(), "index 3 is past the mesh's 3 vertices");
    assert_refused(mesh(&[0, 1]).validate(), "2 indices, not a multiple of 3");
    assert_refused(mesh(&[0, 1, 2]).with_uvs(vec![Vec2::ZERO]).validate(), "3 positions but 1 uvs");
    assert_refused(MeshData::new(vec![Vec3::NAN], vec![0; 3]).validate(), "position 0");
}

#[test]
fn bounds_follow_a_mirroring_transform() {
    let transform = Mat4::from_translation(Vec3::Y) * Mat4::from_scale(Vec3::new(-2.0, 1.0, 1.0));
    let moved = Bounds { min: Vec3::ZERO, max: Vec3::ONE }.transformed(transform);
    assert_eq!(moved, Bounds { min: Vec3::new(-2.0, 1.0, 0.0), max: Vec3::new(0.0, 2.0, 1.0) });
}
