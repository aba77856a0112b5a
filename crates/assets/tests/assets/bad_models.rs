use std::fs;
use std::path::Path;

use bindless_assets::{AssetError, Limits, ModelData, ModelOptions, Reach};
use image::ImageFormat;
use serde_json::{Value, json};

use crate::samples::gltf::{self, F32, Gltf, U8, solid};
use crate::{assert_refused, import};

/// Imports the triangle after `change`.
fn changed(change: impl FnOnce(&mut Gltf)) -> Result<ModelData, AssetError> {
    let mut sample = Gltf::triangle();
    change(&mut sample);
    import(sample.glb())
}

fn glowing(uri: &str) -> Gltf {
    Gltf::textured(json!({ "uri": uri }), json!({ "emissiveTexture": { "index": 0 } }))
}

fn load_with(sample: &str, folder: &Path, reach: Reach) -> Result<ModelData, AssetError> {
    let path = folder.join("model.gltf");
    fs::write(&path, sample).unwrap();
    let mut options = ModelOptions::default();
    options.reach = reach;
    ModelData::load(path, &options)
}

#[test]
fn a_model_cut_off_anywhere_is_an_error() {
    for file in gltf::models() {
        assert!(import(&file).unwrap().warnings.is_empty());
        for len in (4..file.len()).step_by(7) {
            assert_refused(import(&file[..len]), "cut off");
        }
    }
    assert_refused(import(""), "empty");
    assert_refused(import("<html>"), "not glTF");
    assert_refused(import(r#"{ "asset": { "version": "1.0" }, "nodes": {} }"#), "glTF version 1.0");
}

#[test]
fn only_required_extensions_must_be_known() {
    let names = json!(["VENDOR_voxels"]);
    assert_eq!(changed(|it| it.json["extensionsUsed"] = names.clone()).unwrap().parts.len(), 1);
    assert_refused(changed(|it| it.json["extensionsRequired"] = names), "VENDOR_voxels");
}

#[test]
fn nodes_must_form_trees() {
    let nodes = |nodes: Value| changed(|it| it.json["nodes"] = nodes);
    assert_refused(nodes(json!([{ "children": [0] }])), "cycle");
    assert_refused(nodes(json!([{ "children": [1] }, { "children": [0] }])), "cycle");
    assert_refused(
        nodes(json!([{ "children": [1] }, { "children": [2] }, { "children": [1] }])),
        "cycle",
    );
    assert_refused(nodes(json!([{ "children": [7] }])), "there is no node 7");
    assert_refused(nodes(json!([{ "mesh": 0, "scale": [1e300, 1, 1] }])), "not finite");
    let chain = (1..100_000).map(|next| json!({ "children": [next] })).chain([json!({})]);
    assert_refused(nodes(chain.collect()), "`Limits::max_node_depth`");
}

#[test]
fn references_out_of_range_say_where_they_are() {
    let accessor = |key: &str, value: Value| changed(|it| it.json["accessors"][0][key] = value);
    assert_refused(
        accessor("count", json!(4)),
        "mesh 0, primitive 0: accessor 0: 4 elements take 48 bytes",
    );
    assert_refused(accessor("count", json!(u64::MAX)), "view 0 has 36");
    assert_refused(accessor("byteOffset", json!(u64::MAX)), "view 0 has 36");
    assert_refused(accessor("type", json!("VEC2")), "2 components, but need 3");
    assert_refused(accessor("componentType", json!(1)), "`componentType`");
    assert_refused(accessor("bufferView", json!(3)), "there is no view 3");
    assert_refused(
        changed(|it| it.json["bufferViews"][0]["byteOffset"] = json!(4)),
        "buffer 0 has 36",
    );
    assert_refused(changed(|it| it.json["bufferViews"][0]["byteStride"] = json!(4)), "stride of 4");
    assert_refused(changed(|it| it.primitive()["material"] = json!(2)), "there is no material 2");
    assert_refused(
        changed(|it| it.primitive()["indices"] = it.accessor("SCALAR", U8, &[0_u8, 1, 3])),
        "index 3",
    );
    assert_refused(
        changed(|it| it.primitive()["indices"] = it.accessor("SCALAR", F32, &[0.5_f32; 3])),
        "is past",
    );
    let one_joint = |it: &mut Gltf| {
        it.make_skinned();
        it.json["skins"][0]["joints"] = json!([1]);
    };
    assert_refused(changed(one_joint), "joint 1 is past");
    let two_corners = |it: &mut Gltf| {
        it.make_sparse();
        it.json["accessors"][0]["count"] = json!(2);
    };
    assert_refused(changed(two_corners), "sparse index 2");
}

#[test]
fn a_small_file_cannot_ask_for_more_than_the_limits() {
    let load = |sample: &Gltf, change: fn(&mut Limits)| {
        let mut options = ModelOptions::default();
        change(&mut options.limits);
        ModelData::from_bytes(&sample.glb(), None, &options)
    };
    let mut sample = Gltf::triangle();
    sample.make_instanced();
    assert_refused(load(&sample, |it| it.max_instances = 1), "`Limits::max_instances`");

    sample.json["accessors"][0] =
        json!({ "type": "VEC3", "componentType": F32, "count": 1_u64 << 40 });
    assert_refused(load(&sample, |_| {}), "`Limits::max_decoded_bytes`");

    sample.json["accessors"][0]["count"] = json!(30_000);
    // Equal primitives would be imported once.
    let primitives = (0..100).map(|n| {
        let accessor = json!({ "type": "VEC3", "componentType": F32, "count": 30_000 + 3 * n });
        json!({ "attributes": { "POSITION": sample.push("accessors", accessor) } })
    });
    sample.json["meshes"][0]["primitives"] = primitives.collect();
    assert_refused(load(&sample, |it| it.max_model_bytes = 1 << 20), "`Limits::max_model_bytes`");
}

#[test]
fn a_missing_image_is_a_warning_and_a_missing_buffer_an_error() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("broken.png"), &solid([0; 4], ImageFormat::Png)[..40]).unwrap();
    for name in ["absent.png", "broken.png"] {
        let model = load_with(&glowing(name).embedded(), folder.path(), Reach::Folder).unwrap();
        assert_eq!((model.parts.len(), &model.images[0].data), (1, &None));
        assert!(model.warnings[0].to_string().contains(&format!("model.gltf: {name}: ")));
    }
    let load = |uri| load_with(&Gltf::triangle().text(uri), folder.path(), Reach::Folder);
    assert_refused(load("absent.bin"), "buffer 0: absent.bin: ");
    assert_refused(load("."), "not a regular file");
    assert_refused(load("data:;base64,AAAA"), "36 bytes are declared, but there are 3");
}

#[test]
fn files_are_read_only_within_reach() {
    let root = tempfile::tempdir().unwrap();
    let [models, textures] = ["models", "models-textures"].map(|name| root.path().join(name));
    [&models, &textures].map(fs::create_dir).into_iter().for_each(Result::unwrap);
    let outside = textures.join("a.png");
    fs::write(&outside, solid([255; 4], ImageFormat::Png)).unwrap();
    #[cfg_attr(not(unix), expect(unused_mut, reason = "only Unix adds to the list"))]
    let mut uris = vec![
        "../models-textures/a.png",
        "%2e%2e%2fmodels-textures/a.png",
        outside.to_str().unwrap(),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&outside, models.join("link.png")).unwrap();
        uris.push("link.png");
    }
    for uri in uris {
        for (reach, is_allowed) in [
            (Reach::Folder, false),
            (Reach::Within(models.clone()), false),
            (Reach::Within(root.path().into()), true),
            (Reach::Anywhere, true),
        ] {
            let model = load_with(&glowing(uri).embedded(), &models, reach).unwrap();
            let is_refusal =
                |it: &AssetError| matches!(it.root_cause(), AssetError::OutOfReach { .. });
            assert_eq!(model.images[0].data.is_some(), is_allowed, "{uri}");
            assert_eq!(model.warnings.iter().any(is_refusal), !is_allowed, "{uri}");
        }
    }
}

#[test]
fn only_paths_and_data_are_ever_read() {
    let folder = tempfile::tempdir().unwrap();
    let (sample, buffer) = (Gltf::triangle(), folder.path().join("a.bin"));
    fs::write(&buffer, &sample.buffer).unwrap();
    for prefix in ["file://", "any-scheme:", "//", "\\\\", "%2f%2f"] {
        let text = sample.text(&format!("{prefix}{}", buffer.display()));
        assert_refused(
            load_with(&text, folder.path(), Reach::Anywhere),
            "only paths and data URIs",
        );
    }
    assert_refused(import(sample.text("a.bin")), "no folder");
}
