use std::sync::{Arc, Mutex, PoisonError};

use bevy::app::{App, Plugin, PostUpdate};
use bevy::camera::visibility::VisibilitySystems;
use bevy::core_pipeline::core_3d::{main_opaque_pass_3d, main_transparent_pass_3d};
use bevy::core_pipeline::{Core3d, Core3dSystems};
use bevy::ecs::prelude::*;
use bevy::pbr::main_transmissive_pass_3d;
use bevy::render::camera::extract_cameras;
use bevy::render::renderer::raw_vulkan_init::RawVulkanInitSettings;
use bevy::render::renderer::{
    RenderAdapter, RenderDevice, RenderGraph, RenderGraphSystems, RenderQueue,
};
use bevy::render::{ExtractSchedule, MainWorld, RenderApp, RenderPlugin, RenderStartup};
use bevy::transform::TransformSystems;
use bindless_renderer::{DeviceError, RendererOptions};

use crate::cameras::{self, Cameras};
use crate::objects::{self, BindlessSystems};
use crate::resource::{Bindless, BindlessUnavailable};
use crate::shared::{DeviceRequest, WgpuDevice, WgpuError, WgpuRenderer};

/// Adds the [`Bindless`] resource, and draws its objects for every 3D camera.
///
/// Add the plugin before `DefaultPlugins`, because it adds features to the device that Bevy
/// creates.
#[derive(Debug, Default)]
pub struct BindlessPlugin {
    options: RendererOptions,
    /// Filled in while Bevy makes a Vulkan device.
    request: Arc<Mutex<Option<Result<DeviceRequest, DeviceError>>>>,
}

impl BindlessPlugin {
    /// A plugin with your own budget, capacity or settings.
    pub fn new(options: impl Into<RendererOptions>) -> Self {
        Self { options: options.into(), request: Arc::default() }
    }

    fn renderer(&self, world: &World) -> Result<WgpuRenderer, WgpuError> {
        let adapter = world.resource::<RenderAdapter>();
        let (device, queue) = (world.resource::<RenderDevice>(), world.resource::<RenderQueue>());
        let request = self.request.lock().unwrap_or_else(PoisonError::into_inner).take();
        let request = request.ok_or_else(|| match adapter.get_info().backend {
            wgpu::Backend::Vulkan => {
                DeviceError::Unsupported("bindless, since Bevy did not make it".into()).into()
            }
            other => WgpuError::NotVulkan(other),
        })??;
        // SAFETY: Bevy made its device and queue from the arguments that the request extended.
        let gpu = unsafe { WgpuDevice::adopt(adapter, device.wgpu_device(), queue, &request) }?;
        WgpuRenderer::new(&gpu, self.options.clone())
    }
}

impl Plugin for BindlessPlugin {
    fn build(&self, app: &mut App) {
        assert!(
            !app.is_plugin_added::<RenderPlugin>(),
            "add `BindlessPlugin` before `DefaultPlugins`"
        );
        let slot = self.request.clone();
        let mut settings = app.world_mut().get_resource_or_init::<RawVulkanInitSettings>();
        // SAFETY: only what the adapter has is added, and the slot keeps the request until the
        // device is made.
        unsafe {
            settings.add_create_device_callback(move |arguments, adapter, _| {
                let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
                if let Ok(request) = slot.insert(DeviceRequest::new(adapter)) {
                    request.extend(arguments);
                }
            });
        }
    }

    /// Bevy's device exists only once every plugin has finished.
    fn cleanup(&self, app: &mut App) {
        // Without a renderer, as on a server, entities are just not drawn.
        if !app.world().contains_resource::<RenderDevice>() {
            return;
        }
        let bindless = match self.renderer(app.world()) {
            Ok(renderer) => Bindless::new(renderer),
            Err(error) => {
                log::error!("bindless objects will not be drawn: {error}");
                app.insert_resource(BindlessUnavailable(error));
                return;
            }
        };
        let follow = (objects::follow.in_set(BindlessSystems))
            .after(TransformSystems::Propagate)
            .after(VisibilitySystems::VisibilityPropagate);
        let draw = (cameras::draw.in_set(Core3dSystems::MainPass))
            .after(main_opaque_pass_3d)
            .before(main_transmissive_pass_3d)
            .before(main_transparent_pass_3d);
        let finish = cameras::finish.in_set(RenderGraphSystems::Finish);
        // Bevy drops a closed window's surface before it extracts cameras. wgpu then waits for the
        // device without locking the queue, so a submit must not run beside that.
        let prepare = cameras::prepare.after(extract_cameras);
        let is_running = resource_exists::<Cameras>;
        app.insert_resource(bindless.clone()).add_systems(PostUpdate, follow);
        app.sub_app_mut(RenderApp)
            .insert_resource(Cameras::new(bindless))
            .add_systems(RenderStartup, stop_on_new_device)
            .add_systems(ExtractSchedule, (prepare.run_if(is_running), announce_stop))
            .add_systems(Core3d, draw.run_if(is_running))
            .add_systems(RenderGraph, finish.run_if(is_running));
    }
}

/// Bevy runs `RenderStartup` again when it has recovered from an error with a new device. The
/// renderer's meshes and textures are on the old one, and it keeps no copies to upload again.
fn stop_on_new_device(mut commands: Commands, mut has_started: Local<bool>) {
    if std::mem::replace(&mut *has_started, true) {
        commands.remove_resource::<Cameras>();
    }
}

fn announce_stop(cameras: Option<Res<Cameras>>, mut main_world: ResMut<MainWorld>) {
    if cameras.is_none() && !main_world.contains_resource::<BindlessUnavailable>() {
        log::error!("bindless objects are no longer drawn: Bevy has made a new device");
        main_world.insert_resource(BindlessUnavailable(DeviceError::DeviceLost.into()));
    }
}
