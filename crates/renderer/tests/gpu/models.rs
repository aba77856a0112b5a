use std::path::PathBuf;

use bindless_renderer::glam::{Mat4, Vec3};
use bindless_renderer::*;
use bindless_testkit::*;
use tempfile::TempDir;

/// Two unlit quads side by side. They sample `wall.png` outside 0..1, one repeating and one clamped.
pub(crate) fn write_model() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let corners = [[-0.5_f32, 0.5], [-0.5, -0.5], [0.5, 0.5], [0.5, -0.5]];
    let floats = corners.iter().flat_map(|&[x, y]| [x, y, 0.0]).chain([1.25, 0.5].repeat(4));
    std::fs::write(
        folder.path().join("quad.bin"),
        floats.flat_map(f32::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    TextureData::rgba8([2, 1], ColorSpace::Srgb, [RED, GREEN].concat())
        .unwrap()
        .save(folder.path().join("wall.png"))
        .unwrap();
    let each = |part: fn(usize) -> String| [0, 1].map(part).join(",");
    let gltf = format!(
        r#"{{ "asset": {{"version": "2.0"}}, "extensionsUsed": ["KHR_materials_unlit"],
        "scenes": [{{"nodes": [0, 1]}}], "nodes": [{}], "meshes": [{}], "materials": [{}], "textures": [{}],
        "images": [{{"uri": "wall.png"}}],
        "samplers": [{{"wrapS": 10497, "magFilter": 9728}}, {{"wrapS": 33071, "magFilter": 9728}}],
        "buffers": [{{"uri": "quad.bin", "byteLength": 80}}],
        "bufferViews": [{{"buffer": 0, "byteLength": 80}}],
        "accessors": [
            {{"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3", "min": [-0.5, -0.5, 0], "max": [0.5, 0.5, 0]}},
            {{"bufferView": 0, "byteOffset": 48, "componentType": 5126, "count": 4, "type": "VEC2"}}] }}"#,
        each(|n| format!(r#"{{"mesh": {n}, "translation": [{n}, 0, 0]}}"#)),
        each(|n| format!(
            r#"{{"primitives": [{{"mode": 5, "material": {n}, "attributes": {{"POSITION": 0, "TEXCOORD_0": 1}}}}]}}"#
        )),
        each(|n| format!(
            r#"{{"extensions": {{"KHR_materials_unlit": {{}}}}, "pbrMetallicRoughness": {{"baseColorTexture": {{"index": {n}}}}}}}"#
        )),
        each(|n| format!(r#"{{"source": 0, "sampler": {n}}}"#)),
    );
    let path = folder.path().join("model.gltf");
    std::fs::write(&path, gltf).unwrap();
    (folder, path)
}

fn holdings(renderer: &mut Renderer) -> (u64, [usize; 6]) {
    renderer.flush().unwrap();
    let held = renderer.statistics().resources;
    (
        held.texture_bytes,
        [held.textures, held.slots, held.samplers, held.meshes, held.materials, held.objects],
    )
}

#[test]
fn a_model_is_placed_many_times_and_unloading_frees_everything() {
    let (_folder, path) = write_model();
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 6);
        let before = holdings(renderer);
        let model = renderer.models_mut().load(&path).unwrap();
        let shift = |x| Mat4::from_translation(Vec3::X * x);
        let [first, second] =
            [0.0, 2.0].map(|x| renderer.models_mut().place(model, shift(x)).unwrap());
        assert_eq!(renderer.models().model_of(first).unwrap(), model);
        assert_eq!(strip.colors(renderer), [RED, GREEN, RED, GREEN, BLACK, BLACK]);

        renderer
            .models_mut()
            .set_transform(first, shift(5.0) * Mat4::from_scale(Vec3::new(-1.0, 1.0, 1.0)))
            .unwrap();
        renderer.models_mut().remove_placement(second).unwrap();
        assert_eq!(strip.colors(renderer), [BLACK, BLACK, BLACK, BLACK, GREEN, RED]);

        renderer.models_mut().remove(model).unwrap();
        assert_eq!((strip.colors(renderer), holdings(renderer)), (vec![BLACK; 6], before));
        assert!(matches!(
            renderer.models_mut().remove_placement(first),
            Err(Error::StaleHandle(_))
        ));
    });
}

#[test]
fn a_streamed_model_looks_the_same() {
    let (_folder, path) = write_model();
    with_renderer(small(), |renderer| {
        let data = ModelData::load(&path, &renderer.textures().loader().model_options()).unwrap();
        let model = renderer.models_mut().add_streamed(data).unwrap();
        renderer.models_mut().place(model, Mat4::IDENTITY).unwrap();
        let strip = Strip::new(renderer, 2);
        renderer.settle(&strip.camera(), strip.size(4)).unwrap();
        assert_eq!(strip.colors(renderer), [RED, GREEN]);
    });
}

#[test]
fn a_streamed_model_is_lit_as_without_its_maps_until_they_arrive() {
    let (_folder, path) = write_model();
    let pictures = [true, false].map(|has_maps| {
        with_renderer(small(), |renderer| {
            let mut data = ModelData::load(&path, &Default::default()).unwrap();
            for material in &mut data.materials {
                (material.unlit, material.metallic) = (false, 0.0);
            }
            let [bumpy, glowing] = &mut data.materials[..] else { panic!("it has two") };
            bumpy.normal_map = bumpy.base_color_map.take().filter(|_| has_maps);
            glowing.emissive_map = glowing.base_color_map.take().filter(|_| has_maps);
            glowing.emissive = Vec3::splat(f32::from(has_maps));
            for mesh in &mut data.meshes {
                mesh.tangents = vec![glam::vec4(1.0, 0.0, 0.0, 1.0); mesh.positions.len()];
            }
            let model = renderer.models_mut().add_streamed(data).unwrap();
            renderer.models_mut().place(model, Mat4::IDENTITY).unwrap();
            Strip::new(renderer, 2).colors(renderer)
        })
    });
    assert_close(&pictures[0], &pictures[1], 1);
}

#[test]
fn deferred_images_count_against_the_models_limit_only_if_they_are_resident() {
    let (folder, path) = write_model();
    solid([256; 2], RED).save(folder.path().join("wall.png")).unwrap();
    with_renderer(small(), |renderer| {
        let mut options = renderer.textures().loader().model_options();
        (options.defer_images, options.limits.max_model_bytes) = (true, 100_000);
        let data = ModelData::load(&path, &options).unwrap();
        let error = renderer.models_mut().add(data.clone()).unwrap_err().to_string();
        assert!(error.contains("max_model_bytes"), "{error}");
        renderer.models_mut().add_streamed(data).unwrap();
    });
}

#[test]
fn a_missing_texture_is_reported_and_drawn_as_missing() {
    let (folder, path) = write_model();
    std::fs::remove_file(folder.path().join("wall.png")).unwrap();
    with_renderer(small(), |renderer| {
        let model = renderer.models_mut().load(&path).unwrap();
        renderer.models_mut().place(model, Mat4::IDENTITY).unwrap();
        assert!(renderer.models().warnings(model).unwrap()[0].to_string().contains("wall.png"));
        let strip = Strip::new(renderer, 2);
        assert_eq!(
            strip.colors(renderer),
            [[255, 0, 255, 255]; 2],
            "one magenta texel of the checker"
        );
    });
}

#[test]
fn a_model_that_does_not_fit_leaves_nothing_behind() {
    let (_folder, path) = write_model();
    with_renderer(small().with_capacity(1), |renderer| {
        let before = holdings(renderer);
        assert!(matches!(renderer.models_mut().load(&path), Err(Error::TableFull { capacity: 1 })));
        assert_eq!(holdings(renderer), before);
    });
}
