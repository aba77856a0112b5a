//! Kinds of file, reloading and unloading.

use bevy::asset::io::embedded::EmbeddedAssetRegistry;
use bevy::asset::meta::{AssetAction, AssetMeta, AssetMetaDyn};
use bevy::asset::{AssetLoadError, LoadState};
use bevy::image::ImageLoader;
use bevy::prelude::*;
use bevy::render::render_resource::TextureFormat;
use bindless_assets::{BakeOptions, EncodedImage, Recipe};
use bindless_bevy_streaming::TextureStreamingPlugin;
use image::DynamicImage;
use serde_json::json;

use crate::stage::*;
use crate::support::files::{Model, data_uri, png};

fn images_of_materials(stage: &mut Stage) -> Vec<AssetId<Image>> {
    let materials = stage.world().resource::<Assets<StandardMaterial>>();
    materials.iter().filter_map(|(_, it)| Some(it.base_color_texture.as_ref()?.id())).collect()
}

#[test]
fn gltf_images_are_streamed_wherever_they_are_stored_and_unloading_frees_them() {
    with_stage(default(), |stage| {
        let picture = |color| png(&framed([512; 2], color));
        let mut model = Model::new(Rectangle::new(1.0, 1.0));
        stage.write("art/a file.png", picture(RED));
        model.node(at(0), json!({ "uri": "a%20file.png" }), true);
        model.node(at(1), json!({ "uri": data_uri("image/png", &picture(GREEN)) }), true);
        for (cell, color) in [(2, BLUE), (3, WHITE)] {
            let view = model.view(&picture(color));
            model.node(at(cell), json!({ "bufferView": view, "mimeType": "image/png" }), true);
        }
        stage.write("art/binary.glb", model.glb());
        stage.write("art/buffer.bin", &model.buffer);
        stage.write("art/separate.gltf", model.gltf("buffer.bin"));
        let uri = data_uri("application/octet-stream", &model.buffer);
        stage.write("art/inline.gltf", model.gltf(&uri));

        for file in ["art/binary.glb", "art/separate.gltf", "art/inline.gltf"] {
            let scene = stage.spawn_scene(file);
            assert_eq!(stage.settled_cells(), [RED, GREEN, BLUE, WHITE], "{file}");
            let images = images_of_materials(stage);
            assert_eq!(images.len(), 4);
            for id in images {
                let bound = stage.bound(id).unwrap();
                assert_eq!((bound.width, bound.levels), (128, 8));
                assert!(bound.format.is_compressed());
                let image = stage.world().resource::<Assets<Image>>().get(id).unwrap();
                assert_eq!((image.width(), &image.data), (512, &None));
            }
            assert!(!stage.allocations().is_empty());

            stage.world().despawn(scene);
            stage.until(|game| game.statistics().textures == 0);
            stage.frames(12);
            assert_eq!((stage.statistics().resident_bytes, stage.allocations()), (0, vec![]));
        }
    });
}

#[test]
fn assets_from_memory_and_images_with_a_meta_file_are_streamed() {
    with_stage(TextureStreamingPlugin::default().with_material_folder(""), |stage| {
        let picture = |color| png(&framed([512; 2], color));
        let mut model = Model::new(Rectangle::new(1.0, 1.0));
        let view = model.view(&picture(RED));
        model.node(at(0), json!({ "bufferView": view, "mimeType": "image/png" }), true);
        let memory = stage.world().resource::<EmbeddedAssetRegistry>();
        for (name, bytes) in [("model.glb", model.glb()), ("a.png", picture(GREEN))] {
            memory.insert_asset(name.into(), name.as_ref(), bytes);
        }
        // A file of the same name in the asset folder is another asset.
        stage.write("a.png", picture(WHITE));
        let load =
            AssetAction::Load { loader: ImageLoader::type_path().into(), settings: default() };
        stage.write("b.png.meta", AssetMeta::<ImageLoader, ()>::new(load).serialize());

        let images = [stage.server().load("embedded://a.png"), stage.load("b.png", BLUE)];
        (1..).zip(&images).for_each(|(cell, image)| _ = stage.quad(cell, unlit(image)));
        stage.spawn_scene("embedded://model.glb");
        assert_eq!(stage.settled_cells::<4>()[..3], [RED, GREEN, BLUE]);
        let widths = images_of_materials(stage).into_iter().map(|image| stage.width(image));
        assert_eq!(Vec::from_iter(widths), [128; 3]);
    });
}

/// An uncompressed DDS file without mips.
fn dds(color: Pixel) -> Vec<u8> {
    let mut words = [0_u32; 32];
    words[..6].copy_from_slice(&[u32::from_le_bytes(*b"DDS "), 124, 0x100f, 512, 512, 2048]);
    words[19..28].copy_from_slice(&[32, 0x41, 0, 32, 0xff, 0xff00, 0xff << 16, 0xff << 24, 0x1000]);
    [words.map(u32::to_le_bytes).as_flattened(), &framed([512; 2], color)].concat()
}

#[test]
fn blocks_whose_mip_tail_has_to_be_decoded_follow_the_budget_down() {
    with_stage(TextureStreamingPlugin::default().with_material_folder(""), |stage| {
        // A red BC1 file. Level 1 is no whole number of blocks, and decodes to more bytes than level 0 has.
        let mut words = [0_u32; 32];
        words[..8].copy_from_slice(&[
            u32::from_le_bytes(*b"DDS "),
            124,
            0x2_1007,
            500,
            500,
            0,
            0,
            9,
        ]);
        words[19..22].copy_from_slice(&[32, 4, u32::from_le_bytes(*b"DXT1")]);
        words[27] = 0x40_1008;
        let blocks = (0..9).map(|level| (500_usize >> level).div_ceil(4).pow(2)).sum();
        let texels = [0, 0xf8, 0, 0, 0, 0, 0, 0].repeat(blocks);
        stage.write("a.dds", [words.map(u32::to_le_bytes).as_flattened(), &texels].concat());
        let image = stage.server().load::<Image>("a.dds");
        stage.quad(0, unlit(&image));
        stage.look_at(0.0, 1.0);
        for (budget, width) in [(1 << 20, 500), (40 << 10, 62), (4 << 10, 15), (1 << 20, 500)] {
            stage.streaming().set_budget(budget);
            stage.frames(40);
            assert_eq!((stage.settled_cells(), stage.width(&image)), ([RED], width));
            assert!(stage.statistics().resident_bytes <= budget);
        }
    });
}

#[test]
fn ktx2_dds_grey_and_odd_sizes_stream_whether_bevy_decodes_them_or_not() {
    with_stage(TextureStreamingPlugin::default().with_material_folder("stubs"), |stage| {
        for folder in ["stubs", "decoded"] {
            let names =
                ["bc7.ktx2", "plain.dds", "grey.png", "odd.png"].map(|it| format!("{folder}/{it}"));
            // Only the first two mip levels are whole numbers of blocks.
            let source = EncodedImage::bytes(png(&framed([600, 440], RED)));
            Recipe::encoded(source, BakeOptions::desktop())
                .bake_to(stage.folder.join(&names[0]))
                .unwrap();
            stage.write(&names[1], dds(GREEN));
            let grey = DynamicImage::from(framed([512; 2], WHITE)).into_luma8();
            grey.save(stage.folder.join(&names[2])).unwrap();
            stage.write(&names[3], png(&framed([601, 333], BLUE)));

            let images = names.map(|name| stage.server().load::<Image>(name));
            let quads = [0, 1, 2, 3].map(|cell| stage.quad(cell, unlit(&images[cell as usize])));
            stage.look_at(0.0, 4.0);
            assert_eq!(stage.settled_cells(), [RED, GREEN, WHITE, BLUE], "{folder}");
            for image in &images {
                assert!((128..=304).contains(&stage.width(image)), "{:?}", stage.bound(image));
                let asset = stage.world().resource::<Assets<Image>>().get(image).unwrap();
                assert_eq!(asset.data.is_some(), folder == "decoded");
            }
            assert!(stage.bound(&images[3]).unwrap().format.is_compressed());
            stage.look_at(0.0, 1.0);
            assert_eq!(stage.settled_cells(), [RED]);
            let bound = stage.bound(&images[0]).unwrap();
            assert_eq!((bound.width, bound.format), (600, TextureFormat::Bc7RgbaUnormSrgb));
            quads.into_iter().for_each(|quad| _ = stage.world().despawn(quad));
        }
    });
}

#[test]
fn a_reloaded_file_shows_without_a_blank_frame() {
    with_stage(TextureStreamingPlugin::default().with_material_folder("stubs"), |stage| {
        let glb = |size, color| {
            let mut model = Model::new(Rectangle::new(1.0, 1.0));
            let view = model.view(&png(&framed(size, color)));
            model.node(at(2), json!({ "bufferView": view, "mimeType": "image/png" }), true);
            model.glb()
        };
        let names = ["stubs/a.png", "b.png"];
        for (cell, name) in (0..).zip(names) {
            let image = stage.load(name, RED);
            stage.quad(cell, unlit(&image));
        }
        stage.write("c.glb", glb([512; 2], RED));
        // Without a file watcher, Bevy reloads only a path that has a handle.
        let _model = stage.server().load::<Gltf>("c.glb");
        stage.spawn_scene("c.glb");
        assert_eq!(stage.settled_cells::<4>()[..3], [RED; 3]);

        for name in names {
            stage.write(name, png(&framed([1024, 256], GREEN)));
            stage.server().reload(name);
        }
        let is_reloaded = |stage: &mut Stage| {
            let cells = stage.cells::<4>();
            assert!(cells[..2].iter().all(|cell| [RED, GREEN].contains(cell)), "{cells:?}");
            cells[..2] == [GREEN; 2]
        };
        assert!((0..500).any(|_| is_reloaded(stage)));
        stage.write("c.glb", glb([256; 2], BLUE));
        stage.server().reload("c.glb");
        assert!((0..500).any(|_| stage.cells::<4>()[2] == BLUE));
        assert_eq!(stage.statistics().textures, 3);
    });
}

#[test]
fn missing_and_broken_files_fail_as_they_do_in_bevy() {
    with_stage(TextureStreamingPlugin::default().with_material_folder("stubs"), |stage| {
        let whole = png(&framed([512; 2], RED));
        stage.write("stubs/garbage.png", "no image");
        stage.write("stubs/cut.png", &whole[..whole.len() / 2]);
        stage.write("cut.glb", b"glTF\x02\0\0\0\xff\xff\0\0\xff\xff\0\0JSON{");
        let images =
            ["missing", "garbage", "cut"].map(|it| stage.server().load(format!("stubs/{it}.png")));
        let model = stage.server().load::<Gltf>("cut.glb");
        (0..).zip(&images).for_each(|(cell, image)| _ = stage.quad(cell, unlit(image)));
        let good = stage.load("stubs/good.png", GREEN);
        stage.quad(3, unlit(&good));

        let server = stage.server();
        stage.until(|_| images.iter().all(|image| server.load_state(image).is_failed()));
        stage.until(|_| server.load_state(&model).is_failed());
        let errors = images.each_ref().map(|image| match server.load_state(image) {
            LoadState::Failed(error) => error,
            other => panic!("{other:?}"),
        });
        assert!(matches!(*errors[0], AssetLoadError::AssetReaderError(_)));
        assert!(errors[1..].iter().all(|it| it.to_string().contains("Error reading image file")));
        assert_eq!(stage.settled_cells::<4>()[3], GREEN);
        let [message] = &take_messages()[..] else { panic!("the cut file is not logged once") };
        assert!(message.starts_with("stubs/cut.png is not streamed"), "{message}");

        // A file that goes missing later keeps what it has.
        std::fs::remove_file(stage.folder.join("stubs/good.png")).unwrap();
        stage.look_at(3.0, 1.0);
        assert_eq!(stage.settled_cells(), [GREEN]);
        let [message] = &take_messages()[..] else { panic!("the lost file is not logged once") };
        assert!(message.starts_with("stubs/good.png keeps the mips"), "{message}");
    });
}

#[test]
fn the_rules_of_an_art_folder_apply() {
    with_stage(TextureStreamingPlugin::default().with_material_folder(""), |stage| {
        let rules = "[[rule]]\nmatch = 'exact*'\nformat = 'none'\n\
                     [[rule]]\nmatch = 'splat.png'\nkind = 'data'";
        stage.write("art/bindless.toml", rules);
        stage.write("broken/bindless.toml", "\nexlude = []");
        let names = ["art/a.png", "art/signs/exact.png", "art/splat.png", "broken/a.png"];
        let images = names.map(|name| stage.load(name, RED));
        (0..).zip(&images).for_each(|(cell, image)| _ = stage.quad(cell, unlit(image)));
        stage.until(|game| game.bound(&images[3]).is_some_and(|it| it.width == 512));
        assert_eq!(stage.settled_cells(), [RED; 4]);

        let formats = images.each_ref().map(|image| stage.bound(image).unwrap().format);
        assert_eq!(formats.map(|it| it.is_compressed()), [true, false, true, false]);
        assert_eq!(formats.map(|it| it.is_srgb()), [true, true, false, true]);
        let [message] = &take_messages()[..] else { panic!("the reason is not logged once") };
        assert!(message.contains("bindless.toml") && message.contains("line 2"), "{message}");
    });
}
