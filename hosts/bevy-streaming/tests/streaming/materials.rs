//! The pictures of materials, other material types, and images that are left alone.

use bevy::asset::{RenderAssetUsages, uuid_handle};
use bevy::image::{ImageLoaderSettings, ImageSampler};
use bevy::pbr::{ExtendedMaterial, MaterialExtension};
use bevy::prelude::*;
use bevy::render::render_resource::{AsBindGroup, Extent3d, TextureDimension, TextureFormat};
use bevy::shader::ShaderRef;
use bindless_assets::{ColorSpace, MipOptions, TextureData};
use bindless_bevy_streaming::{Compression, StreamedMaterialPlugin, TextureStreamingPlugin};
use image::RgbaImage;
use serde_json::json;

use crate::stage::*;
use crate::support::files::{Model, png};
use crate::support::game::Bound;
use crate::support::pictures::{bricks, bumps, psnr};

/// An image with all its mips, which is Bevy's alone because it has no file.
fn with_full_mips(picture: &RgbaImage, space: ColorSpace) -> Image {
    let mut options = MipOptions::default();
    options.normal_map = space == ColorSpace::Linear;
    let data = TextureData::rgba8(<[u32; 2]>::from(picture.dimensions()), space, picture.to_vec());
    let data = data.unwrap().generate_mips(&options).unwrap();
    let format =
        if options.normal_map { TextureFormat::Rgba8Unorm } else { TextureFormat::Rgba8UnormSrgb };
    let size = Extent3d { width: picture.width(), height: picture.height(), ..default() };
    let mut image = Image::new_uninit(size, TextureDimension::D2, format, default());
    (image.texture_descriptor.mip_level_count, image.data) =
        (data.levels(), Some(data.into_bytes()));
    image
}

/// Draws lit, normal-mapped shapes in perspective, streamed and then with all mips. Returns the PSNR
/// between the two, and the format of a normal map.
fn against_full_mips(compression: Compression) -> (f64, TextureFormat) {
    let mut result = None;
    with_stage(TextureStreamingPlugin::default().with_compression(compression), |stage| {
        let (colors, normals) = (bricks(1024, 512, 1), bumps(512));
        let shapes = [
            (
                Mesh::from(Plane3d::new(Vec3::Y, Vec2::splat(20.0))),
                Transform::from_xyz(0.0, -1.0, 0.0),
            ),
            (
                Cuboid::default().into(),
                Transform::from_xyz(-4.0, 0.0, 0.0).with_scale(Vec3::splat(2.0)),
            ),
            (Sphere::new(1.0).mesh().uv(24, 12), Transform::from_xyz(0.0, 0.0, 1.0)),
            (Cuboid::default().into(), Transform::from_xyz(6.0, 0.0, -4.0)),
        ];
        let mut materials = Vec::new();
        for (index, (mesh, transform)) in shapes.into_iter().enumerate() {
            let names = [format!("color{index}.png"), format!("normal{index}.png")];
            stage.write(&names[0], png(&colors));
            stage.write(&names[1], png(&normals));
            let (server, linear) =
                (stage.server(), |it: &mut ImageLoaderSettings| it.is_srgb = false);
            let material: Handle<StandardMaterial> = stage.world().add_asset(StandardMaterial {
                base_color_texture: Some(server.load(&names[0])),
                normal_map_texture: Some(
                    server.load_builder().with_settings(linear).load(&names[1]),
                ),
                ..default()
            });
            let mesh = Mesh3d(stage.world().add_asset(mesh.with_generated_tangents().unwrap()));
            stage.world().spawn((mesh, MeshMaterial3d(material.clone()), transform));
            materials.push(material);
        }
        let light = DirectionalLight { illuminance: 3000.0, ..default() };
        stage
            .world()
            .spawn((light, Transform::from_xyz(1.0, 2.0, 2.0).looking_at(Vec3::ZERO, Vec3::Y)));
        let camera = stage.camera;
        stage
            .world()
            .entity_mut(camera)
            .insert((Projection::default(), Transform::from_xyz(0.0, 0.0, 5.0)));
        stage.settled_cells::<1>();
        let streamed = stage.picture();
        let far = stage
            .world()
            .resource::<Assets<StandardMaterial>>()
            .get(&materials[3])
            .unwrap()
            .clone();
        assert!(stage.width(&far.base_color_texture.unwrap()) <= 256);
        let format = stage.bound(&far.normal_map_texture.unwrap()).unwrap().format;

        let colors = stage.world().add_asset(with_full_mips(&colors, ColorSpace::Srgb));
        let normals = stage.world().add_asset(with_full_mips(&normals, ColorSpace::Linear));
        for material in &materials {
            let mut all = stage.world().resource_mut::<Assets<StandardMaterial>>();
            let mut material = all.get_mut(material).unwrap();
            material.base_color_texture = Some(colors.clone());
            material.normal_map_texture = Some(normals.clone());
        }
        stage.frames(3);
        let plain = stage.picture();
        assert!(plain.pixels().filter(|pixel| pixel[0] > 20).count() > 512 * 128 / 3);
        assert!(take_messages().iter().all(|message| message.contains("made in code")));
        result = Some((psnr(&streamed, &plain), format));
    });
    result.inspect(|(psnr, _)| println!("{compression:?}: {psnr:.1} dB")).unwrap()
}

#[test]
fn an_uncompressed_view_equals_bevy_with_full_mips() {
    let (psnr, format) = against_full_mips(Compression::None);
    assert!(psnr >= 45.0 && format == TextureFormat::Rgba8Unorm, "{psnr} dB, {format:?}");
}

#[test]
fn a_compressed_view_is_close_to_bevy_with_full_mips() {
    let (psnr, format) = against_full_mips(Compression::Good);
    assert!(psnr >= 40.0 && format.components() == 2, "{psnr} dB, {format:?}");
}

#[derive(Asset, AsBindGroup, Reflect, Debug, Clone)]
#[reflect(no_auto_register)]
struct Extension {
    #[texture(100)]
    detail: Handle<Image>,
}

impl MaterialExtension for Extension {}

type Extended = ExtendedMaterial<StandardMaterial, Extension>;

/// An unlit material without `Reflect`. Only `Flat<true>` is streamed.
#[derive(Asset, AsBindGroup, TypePath, Debug, Clone)]
struct Flat<const IS_STREAMED: bool> {
    #[texture(0)]
    #[sampler(1)]
    color: Handle<Image>,
}

const FLAT_SHADER: Handle<Shader> = uuid_handle!("0d4c5e0e-6b53-4c0b-9a57-3d1f3c8a7b21");

impl<const IS_STREAMED: bool> Material for Flat<IS_STREAMED> {
    fn fragment_shader() -> ShaderRef {
        FLAT_SHADER.into()
    }
}

fn add_material_types(app: &mut App) {
    let source = "
        #import bevy_pbr::forward_io::VertexOutput
        @group(#{MATERIAL_BIND_GROUP}) @binding(0) var color: texture_2d<f32>;
        @group(#{MATERIAL_BIND_GROUP}) @binding(1) var color_sampler: sampler;
        @fragment fn fragment(in: VertexOutput) -> @location(0) vec4f {
            return textureSample(color, color_sampler, in.uv);
        }";
    let shader = Shader::from_wgsl(source, "flat.wgsl");
    app.world_mut().resource_mut::<Assets<Shader>>().insert(&FLAT_SHADER, shader).unwrap();
    app.add_plugins((
        MaterialPlugin::<Extended>::default(),
        MaterialPlugin::<Flat<true>>::default(),
        MaterialPlugin::<Flat<false>>::default(),
        StreamedMaterialPlugin::<Extended>::default(),
        StreamedMaterialPlugin::with_images(|flat: &Flat<true>| [flat.color.id()]),
    ));
}

#[test]
fn other_material_types_join_with_one_line_or_keep_bevys_textures() {
    with_stage_and(default(), add_material_types, |stage| {
        let [base, detail, flat, shared] =
            [("base", RED), ("detail", RED), ("flat", GREEN), ("shared", BLUE)]
                .map(|(name, color)| stage.load(&format!("{name}.png"), color));
        stage.quad(
            0,
            Extended { base: unlit(&base), extension: Extension { detail: detail.clone() } },
        );
        stage.quad(1, Flat::<true> { color: flat.clone() });
        stage.quad(2, Flat::<false> { color: shared.clone() });
        stage.quad(100, unlit(&shared));

        // The game replaces a glTF material by one of a type that is not streamed.
        let mut model = Model::new(Rectangle::new(1.0, 1.0));
        let view = model.view(&png(&framed([512; 2], WHITE)));
        model.node(at(3), json!({ "bufferView": view, "mimeType": "image/png" }), true);
        stage.write("model.glb", model.glb());
        let root = stage.spawn_scene("model.glb");
        let color =
            stage.server().load::<Image>(GltfAssetLabel::Texture(0).from_asset("model.glb"));
        let mut entity = root;
        while let Some(children) = stage.world().get::<Children>(entity) {
            entity = children[0];
        }
        let own =
            MeshMaterial3d::<Flat<false>>(stage.world().add_asset(Flat { color: color.clone() }));
        stage.world().entity_mut(entity).remove::<MeshMaterial3d<StandardMaterial>>().insert(own);

        assert_eq!(stage.settled_cells(), [RED, GREEN, BLUE, WHITE]);
        assert_eq!([&base, &detail, &flat, &color].map(|it| stage.width(it)), [128, 128, 128, 512]);
        let [message] = &take_messages()[..] else { panic!("the reason is not logged once") };
        assert!(message.contains("StreamedMaterialPlugin"), "{message}");
    });
}

#[test]
fn what_sprites_the_ui_or_code_use_is_left_alone() {
    let plugin =
        TextureStreamingPlugin::default().with_material_folder("stubs").excluding("stubs/own");
    with_stage(plugin, |stage| {
        stage.write("gpu only.png", png(&framed([512; 2], GREEN)));
        let gpu_only =
            |it: &mut ImageLoaderSettings| it.asset_usage = RenderAssetUsages::RENDER_WORLD;
        let of_ui = stage.server().load_builder().with_settings(gpu_only).load("gpu only.png");
        let [of_sprite, edited, requested, excluded, early, unused] =
            ["stubs/a.png", "b.png", "stubs/c.png", "stubs/own/d.png", "e.png", "f.png"]
                .map(|name| stage.load(name, RED));
        stage.world().spawn(Sprite::from_image(early.clone()));
        let used = [&of_sprite, &of_ui, &edited, &requested, &excluded, &early];
        (0..).zip(used).for_each(|(cell, image)| _ = stage.quad(cell, unlit(image)));
        assert_eq!(stage.settled_cells(), [RED, GREEN, RED, RED]);
        assert_eq!(used.map(|image| stage.width(image)), [128, 128, 128, 128, 512, 512]);
        assert_eq!(take_messages().len(), 2);

        stage.world().spawn(Sprite::from_image(of_sprite.clone()));
        stage.world().spawn((ImageNode::new(of_ui.clone()), Visibility::Hidden));
        let mut images = stage.world().resource_mut::<Assets<Image>>();
        images.get_mut(&edited).unwrap().data = Some(framed([512; 2], BLUE).into_raw());
        stage.streaming().leave_alone(&requested);
        let is_bevys =
            |bound: Option<_>| bound.is_some_and(|it: Bound| (it.width, it.levels) == (512, 1));
        stage.until(|game| used.into_iter().chain([&unused]).all(|it| is_bevys(game.bound(it))));
        assert_eq!(stage.settled_cells(), [RED, GREEN, BLUE, RED]);
        assert!(stage.world().resource::<Assets<Image>>().get(&requested).unwrap().data.is_some());
        stage.frames(8);
        assert_eq!((stage.statistics().textures, stage.allocations()), (0, vec![]));

        let mut messages = take_messages();
        messages.sort();
        let expected = [
            "b.png is not streamed: the game has changed it since it was loaded",
            "gpu only.png is not streamed: the component `ImageNode` uses it too",
            "stubs/a.png is not streamed: the component `Sprite` uses it too",
            "stubs/c.png is not streamed: the game has excluded it",
        ];
        assert_eq!(messages, expected);
    });
}

/// Stands for a `ColorMaterial` or another asset of a type that cannot join.
#[derive(Asset, Reflect, Clone)]
#[reflect(no_auto_register)]
struct Backdrop {
    image: Handle<Image>,
}

#[test]
fn an_image_of_another_kind_of_asset_is_left_alone_with_the_games_sampler() {
    let plugin = TextureStreamingPlugin::default().with_material_folder("");
    let extend =
        |app: &mut App| _ = app.init_asset::<Backdrop>().register_asset_reflect::<Backdrop>();
    with_stage_and(plugin, extend, |stage| {
        let image = stage.load("a.png", RED);
        stage.quad(0, unlit(&image));
        assert_eq!(stage.settled_cells::<4>()[0], RED);
        let sampler = ImageSampler::nearest();
        stage.world().resource_mut::<Assets<Image>>().get_mut(&image).unwrap().sampler =
            sampler.clone();

        let _backdrop: Handle<Backdrop> =
            stage.world().add_asset(Backdrop { image: image.clone() });
        stage.until(|game| game.bound(&image).is_some_and(|it| (it.width, it.levels) == (512, 1)));
        assert_eq!(stage.world().resource::<Assets<Image>>().get(&image).unwrap().sampler, sampler);
        assert_eq!(
            take_messages(),
            ["a.png is not streamed: an asset of the type `Backdrop` uses it too"]
        );
    });
}

#[test]
fn an_image_is_streamed_again_once_its_mesh_has_its_material_back() {
    with_stage(TextureStreamingPlugin::default().with_material_folder(""), |stage| {
        let image = stage.load("a.png", RED);
        let quad = stage.quad(0, unlit(&image));
        assert_eq!(stage.settled_cells::<4>()[0], RED);
        for waits_for_bevy in [false, true] {
            let material =
                stage.world().entity_mut(quad).take::<MeshMaterial3d<StandardMaterial>>();
            stage.until(|game| {
                !waits_for_bevy || game.bound(&image).is_some_and(|it| it.levels == 1)
            });
            stage.world().entity_mut(quad).insert(material.unwrap());
            stage.until(|game| game.bound(&image).is_some_and(|it| it.width == 128));
            assert_eq!((stage.settled_cells::<4>()[0], stage.statistics().textures), (RED, 1));
            assert_eq!(take_messages().len(), 1);
        }
    });
}

#[test]
fn an_edit_made_while_the_material_is_away_outlasts_its_return() {
    with_stage(default(), |stage| {
        let images = ["edited.png", "kept.png"].map(|name| stage.load(name, RED));
        let quads = [0, 1].map(|cell| stage.quad(cell, unlit(&images[cell as usize])));
        assert_eq!(stage.settled_cells::<4>()[..2], [RED, RED]);
        let materials = quads
            .map(|quad| stage.world().entity_mut(quad).take::<MeshMaterial3d<StandardMaterial>>());
        stage.until(|game| images.iter().all(|it| game.bound(it).is_some_and(|it| it.levels == 1)));

        let mut assets = stage.world().resource_mut::<Assets<Image>>();
        assets.get_mut(&images[0]).unwrap().data = Some(framed([512; 2], BLUE).into_raw());
        stage.frames(3);
        for (quad, material) in quads.into_iter().zip(materials) {
            stage.world().entity_mut(quad).insert(material.unwrap());
        }
        stage.until(|game| game.bound(&images[1]).is_some_and(|it| it.width == 128));
        assert_eq!(stage.settled_cells::<4>()[..2], [BLUE, RED]);
        assert_eq!((stage.statistics().textures, take_messages().len()), (1, 2));
    });
}

#[test]
fn loading_lasts_until_images_out_of_view_have_their_mip_tails() {
    with_stage(default(), |stage| {
        let images = Vec::from_iter((0..12).map(|n| stage.load(&format!("{n}.png"), RED)));
        (100..).zip(&images).for_each(|(cell, image)| _ = stage.quad(cell, unlit(image)));
        stage.settle();
        assert!(images.iter().all(|image| stage.bound(image).unwrap().levels > 1));
    });
}
