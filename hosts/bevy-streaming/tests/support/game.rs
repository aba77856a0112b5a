//! A Bevy app without a window, whose camera draws to an image.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bevy::app::{PluginGroupBuilder, PluginsState, TerminalCtrlCHandlerPlugin};
use bevy::asset::UnapprovedPathMode;
use bevy::camera::RenderTarget;
use bevy::core_pipeline::tonemapping::DebandDither;
use bevy::prelude::*;
use bevy::render::render_asset::RenderAssets;
use bevy::render::render_resource::TextureFormat;
use bevy::render::renderer::RenderDevice;
use bevy::render::settings::{InstanceFlags, WgpuFeatures, WgpuSettings};
use bevy::render::texture::GpuImage;
use bevy::render::view::screenshot::{Screenshot, ScreenshotCaptured};
use bevy::render::{Render, RenderApp, RenderPlugin, RenderSystems};
use bevy::window::ExitCondition;
use bevy::winit::WinitPlugin;
use bindless_bevy_streaming::{StreamingStatistics, TextureStreaming};
use image::RgbaImage;

/// Waiting fails after this long, which no working run comes near.
const PATIENCE: Duration = Duration::from_secs(180);

/// The texture that the render world has for an image.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bound {
    pub(crate) width: u32,
    pub(crate) levels: u32,
    pub(crate) format: TextureFormat,
    pub(crate) bytes: u64,
}

/// What the render world had in its last frame. `None` turns the bookkeeping off.
#[derive(Resource, Clone)]
struct Bindings(Arc<Mutex<Option<HashMap<AssetId<Image>, Bound>>>>);

fn note_bindings(images: Res<RenderAssets<GpuImage>>, bindings: Res<Bindings>) {
    let describe = |(id, image): (_, &GpuImage)| {
        let (size, format) = (image.texture.size(), image.texture.format());
        let levels = image.texture.mip_level_count();
        let level = |level| size.mip_level_size(level, image.texture.dimension());
        let bytes = (0..levels).map(|n| format.theoretical_memory_footprint(level(n))).sum();
        (id, Bound { width: size.width, levels, format, bytes })
    };
    if let Some(bindings) = &mut *bindings.0.lock().unwrap() {
        *bindings = images.iter().map(describe).collect();
    }
}

pub(crate) fn wgpu_settings(instance_flags: InstanceFlags) -> WgpuSettings {
    // An old validation layer does not know these, and Bevy's renderer does not use them.
    let disabled_features = Some(WgpuFeatures::all_experimental_mask());
    WgpuSettings { instance_flags, disabled_features, ..default() }
}

/// Bevy's default plugins, without a window.
pub(crate) fn headless(assets: &Path, settings: WgpuSettings) -> PluginGroupBuilder {
    let file_path = std::path::absolute(assets).unwrap().to_str().unwrap().to_owned();
    DefaultPlugins
        .set(AssetPlugin {
            file_path,
            unapproved_path_mode: UnapprovedPathMode::Allow,
            ..default()
        })
        .set(WindowPlugin {
            primary_window: None,
            exit_condition: ExitCondition::DontExit,
            ..default()
        })
        .set(RenderPlugin {
            render_creation: settings.into(),
            synchronous_pipeline_compilation: true,
            ..default()
        })
        .disable::<WinitPlugin>()
        .disable::<TerminalCtrlCHandlerPlugin>()
}

pub(crate) struct Game {
    pub(crate) app: App,
    pub(crate) camera: Entity,
    target: Handle<Image>,
    bindings: Bindings,
}

impl Game {
    pub(crate) fn start(mut app: App, [width, height]: [u32; 2]) -> Self {
        let bindings = Bindings(Arc::new(Mutex::new(Some(default()))));
        app.sub_app_mut(RenderApp)
            .insert_resource(bindings.clone())
            .add_systems(Render, note_bindings.in_set(RenderSystems::Cleanup));
        while app.plugins_state() == PluginsState::Adding {
            bevy::tasks::tick_global_task_pools_on_main_thread();
        }
        app.finish();
        app.cleanup();
        let mut game = Self { app, camera: Entity::PLACEHOLDER, target: default(), bindings };
        (game.camera, game.target) = game.add_camera([width, height]);
        game
    }

    pub(crate) fn add_camera(&mut self, [width, height]: [u32; 2]) -> (Entity, Handle<Image>) {
        let image = Image::new_target_texture(width, height, TextureFormat::Rgba8UnormSrgb, None);
        let image: Handle<Image> = self.world().add_asset(image);
        let target = RenderTarget::from(image.clone());
        let camera = (Camera3d::default(), target, Msaa::Off, DebandDither::Disabled);
        (self.world().spawn(camera).id(), image)
    }

    pub(crate) fn world(&mut self) -> &mut World {
        self.app.world_mut()
    }

    pub(crate) fn server(&self) -> AssetServer {
        self.app.world().resource::<AssetServer>().clone()
    }

    pub(crate) fn streaming(&mut self) -> Mut<'_, TextureStreaming> {
        self.world().resource_mut()
    }

    /// All zero without the plugin.
    pub(crate) fn statistics(&self) -> StreamingStatistics {
        self.app.world().get_resource().map(TextureStreaming::statistics).unwrap_or_default()
    }

    pub(crate) fn bound(&self, image: impl Into<AssetId<Image>>) -> Option<Bound> {
        self.bindings.0.lock().unwrap().as_ref()?.get(&image.into()).copied()
    }

    /// Stops the bookkeeping behind [`bound`](Self::bound), for timed frames.
    pub(crate) fn forget_bindings(&self) {
        *self.bindings.0.lock().unwrap() = None;
    }

    /// The sizes of the plugin's allocations, as wgpu's allocator has them.
    pub(crate) fn allocations(&self) -> Vec<u64> {
        let device = self.app.world().resource::<RenderDevice>().wgpu_device();
        let report = device.generate_allocator_report().expect("the back end keeps no report");
        let ours =
            report.allocations.iter().filter(|allocation| allocation.name == "streamed image");
        ours.map(|allocation| allocation.size).collect()
    }

    pub(crate) fn move_camera(&mut self, to: Transform) {
        let camera = self.camera;
        self.world().entity_mut(camera).insert(to);
    }

    pub(crate) fn frames(&mut self, count: u32) {
        for _ in 0..count {
            self.app.update();
            assert_eq!(self.app.should_exit(), None, "wgpu has reported an error");
        }
    }

    /// Runs at least one frame, and then more until `is_done`.
    #[track_caller]
    pub(crate) fn until(&mut self, mut is_done: impl FnMut(&mut Self) -> bool) {
        let start = Instant::now();
        loop {
            self.frames(1);
            if is_done(self) {
                return;
            }
            assert!(start.elapsed() < PATIENCE, "waited in vain: {:?}", self.statistics());
        }
    }

    /// Waits as a loading screen would.
    #[track_caller]
    pub(crate) fn settle(&mut self) {
        self.until(|game| !game.world().get_resource().is_some_and(TextureStreaming::is_loading));
    }

    /// Spawns a glTF file's scene, and waits until it has loaded.
    pub(crate) fn spawn_scene(&mut self, file: &str) -> Entity {
        let scene = self.server().load(GltfAssetLabel::Scene(0).from_asset(file.to_owned()));
        let root = self.world().spawn(WorldAssetRoot(scene.clone())).id();
        self.until(|game| {
            let state = game.server().recursive_dependency_load_state(&scene);
            assert!(!state.is_failed(), "{state:?}");
            state.is_loaded() && game.world().entity(root).contains::<Children>()
        });
        root
    }

    /// Reads back the next frame.
    pub(crate) fn picture(&mut self) -> RgbaImage {
        let taken = Arc::new(Mutex::new(None));
        let (slot, screenshot) = (taken.clone(), Screenshot::image(self.target.clone()));
        self.world().spawn(screenshot).observe(move |shot: On<ScreenshotCaptured>| {
            *slot.lock().unwrap() = Some(shot.image.clone());
        });
        self.until(|_| taken.lock().unwrap().is_some());
        let image = taken.lock().unwrap().take().unwrap();
        RgbaImage::from_raw(image.width(), image.height(), image.data.unwrap()).unwrap()
    }
}
