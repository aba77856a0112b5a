//! Four thousand streamed cubes among Bevy's own pillars, under Bevy's camera.
//!
//! With a path as its argument, it saves a picture there once the view has loaded, and exits.

use bevy::core_pipeline::tonemapping::Tonemapping;
use bevy::prelude::*;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bindless_bevy::renderer::{
    ColorSpace, Format, MeshData, ResourceOptions, SourceError, SourceInfo, TextureData,
    TextureOptions, TextureSource,
};
use bindless_bevy::{Bindless, BindlessObject, BindlessPlugin};

const CUBES_A_SIDE: i32 = 64;
/// Together the textures would take 21 GiB.
const TEXELS_A_SIDE: u32 = 1024;

fn main() -> AppExit {
    let bindless = BindlessPlugin::new(ResourceOptions::default().with_budget(128 << 20));
    let mut app = App::new();
    app.add_plugins((bindless, DefaultPlugins)).add_systems(Startup, (add_cubes, add_pillars));
    match std::env::args().nth(1) {
        Some(path) => app.insert_resource(Output(path)).add_systems(Update, save_when_loaded),
        None => app.add_systems(Update, spin),
    };
    app.run()
}

/// Paints a level of one cube's texture, whenever that is seen closely enough to need it.
struct Rings(Hsla);

impl TextureSource for Rings {
    fn info(&self) -> Result<SourceInfo, SourceError> {
        Ok(SourceInfo::new([TEXELS_A_SIDE; 2], Format::Rgba8Srgb))
    }

    fn read(&self, level: u32) -> Result<TextureData, SourceError> {
        let side = TEXELS_A_SIDE >> level;
        let colors = [self.0, self.0.lighter(0.3)].map(|color| Srgba::from(color).to_u8_array());
        Ok(TextureData::from_fn([side; 2], ColorSpace::Srgb, |x, y| {
            let from_center = (UVec2::new(x, y).as_vec2() + 0.5) / side as f32 - 0.5;
            colors[(from_center.length() * 10.0) as usize % 2]
        })?)
    }
}

#[derive(Component)]
struct Spinning;

fn add_cubes(mut commands: Commands, bindless: Res<Bindless>) -> Result {
    let mut renderer = bindless.lock();
    let cube = renderer.meshes_mut().add(&MeshData::cube())?;
    for number in 0..CUBES_A_SIDE * CUBES_A_SIDE {
        let rings = Rings(Hsla::hsl((number * 47 % 360) as f32, 0.7, 0.45));
        let texture = renderer.textures_mut().stream(rings, TextureOptions::color())?;
        let [x, z] = [number % CUBES_A_SIDE, number / CUBES_A_SIDE]
            .map(|cell| (2 * cell - CUBES_A_SIDE) as f32);
        let mut entity =
            commands.spawn((BindlessObject::new(cube, texture), Transform::from_xyz(x, 0.5, z)));
        entity.insert_if(Spinning, || number % 7 == 0);
    }
    Ok(())
}

fn add_pillars(
    mut commands: Commands,
    mut meshes: ResMut<Assets<Mesh>>,
    mut materials: ResMut<Assets<StandardMaterial>>,
) {
    let stone = MeshMaterial3d(materials.add(Color::srgb(0.8, 0.78, 0.72)));
    let pillar = Mesh3d(meshes.add(Cylinder::new(0.5, 4.0)));
    for number in 0..16 * 16 {
        let [x, z] = [number % 16, number / 16].map(|cell| (8 * cell - 61) as f32);
        commands.spawn((pillar.clone(), stone.clone(), Transform::from_xyz(x, 2.0, z)));
    }
    commands.spawn((Mesh3d(meshes.add(Plane3d::new(Vec3::Y, Vec2::splat(66.0)))), stone));

    // Our objects have a sun of their own.
    let toward_sun = Vec3::from(bindless_bevy::renderer::Lighting::default().toward_sun.to_array());
    let sun = DirectionalLight { illuminance: 2000.0, ..default() };
    commands.spawn((sun, Transform::default().looking_to(-toward_sun, Vec3::Y)));
    let eye = Transform::from_xyz(40.0, 6.0, 68.0).looking_at(Vec3::new(30.0, 0.0, 48.0), Vec3::Y);
    commands.spawn((Camera3d::default(), Tonemapping::None, eye));
}

fn spin(
    time: Res<Time>,
    mut cubes: Query<&mut Transform, With<Spinning>>,
    mut eye: Single<&mut Transform, (With<Camera>, Without<Spinning>)>,
) {
    cubes.iter_mut().for_each(|mut cube| cube.rotate_y(time.delta_secs()));
    eye.rotate_around(Vec3::ZERO, Quat::from_rotation_y(time.delta_secs() * 0.03));
}

#[derive(Resource)]
struct Output(String);

fn save_when_loaded(mut commands: Commands, bindless: Res<Bindless>, mut quiet_frames: Local<u32>) {
    let statistics = bindless.lock().statistics().resources;
    let is_quiet = statistics.resident_textures > 0 && statistics.loads == 0;
    *quiet_frames += u32::from(is_quiet);
    if is_quiet && *quiet_frames == 20 {
        commands.spawn(Screenshot::primary_window()).observe(save);
    }
}

fn save(
    shot: On<ScreenshotCaptured>,
    output: Res<Output>,
    mut exit: MessageWriter<AppExit>,
) -> Result {
    let picture = shot.image.clone().try_into_dynamic()?.into_rgba8();
    TextureData::rgba8([picture.width(), picture.height()], ColorSpace::Srgb, picture.into_raw())?
        .save(&output.0)?;
    exit.write(AppExit::Success);
    Ok(())
}
