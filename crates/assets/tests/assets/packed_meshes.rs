use bindless_assets::{Limits, MeshData, ModelData, ModelOptions};
use glam::{Vec2, Vec3, Vec4};
use serde_json::json;

use crate::samples::gltf::Gltf;
use crate::samples::packed::{self, draco_stream, grid_indices, grid_point, grid_positions};
use crate::{assert_refused, import};

/// Each triangle's corners, from the least one on, in sorted order. Packing keeps no more.
fn triangles(positions: &[Vec3], indices: &[u32]) -> Vec<[[i32; 3]; 3]> {
    let corner = |index: u32| (positions[index as usize] * 100.0).round().as_ivec3().to_array();
    let mut triangles: Vec<_> =
        indices.as_chunks::<3>().0.iter().map(|it| it.map(corner)).collect();
    for triangle in &mut triangles {
        let least = (0..3).min_by_key(|&n| triangle[n]).unwrap();
        triangle.rotate_left(least);
    }
    triangles.sort_unstable();
    triangles
}

#[track_caller]
fn import_grid(sample: &Gltf) -> MeshData {
    let mut model = import(sample.glb()).unwrap();
    assert!(model.warnings.is_empty(), "{:?}", model.warnings);
    let (mesh, grid) = (model.meshes.remove(0), grid_positions());
    let expected = triangles(bytemuck::cast_slice(&grid), &grid_indices());
    assert_eq!(triangles(&mesh.positions, &mesh.indices), expected);
    mesh
}

#[test]
fn draco_gives_normalised_colours_and_uvs() {
    for level in [0, 5, 10] {
        let mesh = import_grid(&packed::draco(&draco_stream(level)));
        for (n, position) in mesh.positions.iter().enumerate() {
            let (color, uv) = grid_point(position.x.round() as u16, position.y.round() as u16);
            assert!(mesh.colors[n].abs_diff_eq(Vec4::from(color.map(f32::from)) / 255.0, 1e-6));
            assert!(mesh.uvs[n].abs_diff_eq(Vec2::from(uv.map(f32::from)) / 65535.0, 1e-6));
            assert!(mesh.normals[n].abs_diff_eq(Vec3::Z, 0.01));
        }
    }
}

#[test]
fn meshopt_undoes_every_filter_and_never_reads_the_fallback() {
    for (extension, version, mode) in
        [("EXT_meshopt_compression", 0, "TRIANGLES"), ("KHR_meshopt_compression", 1, "INDICES")]
    {
        let mesh = import_grid(&packed::meshopt(extension, version, mode));
        assert!(mesh.normals.iter().all(|it| it.abs_diff_eq(Vec3::new(0.6, 0.0, 0.8), 0.002)));
        assert!(mesh.tangents.iter().all(|it| it.truncate().abs_diff_eq(Vec3::X, 0.002)));
        assert!(mesh.colors.iter().all(|it| it.abs_diff_eq(Vec4::new(1.0, 0.5, 0.0, 1.0), 0.01)));
    }
}

#[test]
fn damaged_and_oversized_data_is_refused() {
    let load = |sample: &Gltf, change: fn(&mut Limits)| {
        let mut options = ModelOptions::default();
        change(&mut options.limits);
        ModelData::from_bytes(&sample.glb(), None, &options)
    };
    let stream = draco_stream(5);
    assert_refused(
        import(packed::draco(&stream[..stream.len() / 2]).glb()),
        "Draco data is damaged",
    );
    let mut draco = packed::draco(&stream);
    assert_refused(load(&draco, |it| it.max_decoded_bytes = 500), "`Limits::max_decoded_bytes`");
    draco.primitive()["extensions"]["KHR_draco_mesh_compression"]["attributes"]["POSITION"] =
        json!(9);
    assert_refused(import(draco.glb()), "no attribute 9, for POSITION");

    let with = |key: &str, value: u64| {
        let mut sample = packed::meshopt("EXT_meshopt_compression", 0, "TRIANGLES");
        sample.json["bufferViews"][2]["extensions"]["EXT_meshopt_compression"][key] = json!(value);
        import(sample.glb())
    };
    assert_refused(with("count", 1 << 40), "`Limits::max_decoded_bytes`");
    assert_refused(
        with("byteLength", 9),
        "view 2: the meshopt data is not 16 elements of 12 bytes",
    );
    assert_refused(with("byteStride", 0), "the meshopt data");
    assert_refused(with("byteOffset", 1 << 20), "but buffer 0 has");
}
