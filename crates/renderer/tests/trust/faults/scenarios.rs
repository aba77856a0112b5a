//! Runs in which any call may fail. Each checks its pictures for as long as none has.

use std::sync::LazyLock;

use bindless_renderer::glam::Vec3;
use bindless_renderer::*;
use bindless_testkit::*;

use super::stage::{COLOR, Stage};

pub(super) type Scenario = fn(&mut Stage) -> Result<(), Error>;

/// Makes the pipelines, the attachments and the buffers of a view.
pub(super) fn first_frame(stage: &mut Stage) -> Result<(), Error> {
    stage.expect(WHITE)
}

/// Outgrows the buffers of vertices, indices, objects and draws, and the staging ring.
pub(super) fn growth(stage: &mut Stage) -> Result<(), Error> {
    let mut large = MeshData::default();
    large.positions = vec![Vec3::ZERO; 30_000];
    large.indices = (0..30_000).collect();
    stage.renderer.meshes_mut().add(&large)?;
    let out_of_view = stage.strip.object(9, TextureHandle::WHITE);
    stage.renderer.objects_mut().add_all([out_of_view; 1100])?;
    stage.expect(WHITE)
}

pub(super) fn textures(stage: &mut Stage) -> Result<(), Error> {
    let blitted = COLOR.with_mips(Mips::Blit);
    let texture = stage.show(|textures| textures.add(solid([8, 8], GREEN), blitted))?;
    stage.show(|textures| {
        textures.alias(texture, Sampler::default().with_anisotropy(2.0), Swizzle::IDENTITY)
    })?;
    stage.expect(GREEN)?;
    let mut textures = stage.renderer.textures_mut();
    textures.update(texture, [0, 0], solid([8, 8], BLUE))?;
    assert_eq!(pixels(&textures.read(texture, 3)?), [BLUE]);
    textures.replace(texture, solid([2, 2], GREY), COLOR)?;
    stage.expect(BLUE)
}

pub(super) fn shapes(stage: &mut Stage) -> Result<(), Error> {
    for shape in [Shape::Cube, Shape::Array { layers: 6 }, Shape::Volume { depth: 6 }] {
        let data = TextureData::new_shaped(Format::Rgba8Srgb, [2, 2], shape, 1, GREEN.repeat(24))?;
        let texture = stage.show(|textures| textures.add(data, COLOR))?;
        let mut textures = stage.renderer.textures_mut();
        textures.update_layer(texture, 5, [0, 0], solid([2, 2], BLUE))?;
        let expected = [GREEN.repeat(20), BLUE.repeat(4)].concat();
        assert_eq!(textures.read(texture, 0)?.bytes(), expected);
    }
    Ok(())
}

pub(super) fn upload_larger_than_the_ring(stage: &mut Stage) -> Result<(), Error> {
    let options = COLOR.with_mips(Mips::None);
    stage.show(|textures| textures.add(solid([512, 800], GREEN), options))?;
    stage.expect(GREEN)
}

pub(super) fn render_to_texture(stage: &mut Stage) -> Result<(), Error> {
    let screen = stage.show(|textures| textures.add(solid([2, 1], BLUE), COLOR))?;
    let result =
        stage.renderer.render_to_texture(&Camera::orthographic(0.5).with_aspect(1.0), screen);
    if result.is_err() {
        // Memory is short only once, and the failed call must have changed nothing.
        stage.expect(BLUE).unwrap();
    }
    result?;
    stage.expect(RED)
}

pub(super) fn custom_shader(stage: &mut Stage) -> Result<(), Error> {
    static GREEN_SHADER: LazyLock<MaterialShader> = LazyLock::new(|| {
        let source = "fn shade(s: Surface) -> vec4f { return vec4f(0.0, 1.0, 0.0, 1.0); }";
        MaterialShader::from_wgsl("green.wgsl", source).unwrap()
    });
    let shader = stage.renderer.add_shader(GREEN_SHADER.clone())?;
    let material = stage.renderer.materials_mut().add(Material::custom(shader))?;
    let object = stage.strip.object(1, TextureHandle::WHITE).with_material(material);
    stage.renderer.objects_mut().replace(stage.object, object)?;
    stage.expect(GREEN)
}

/// Outgrows the buffers of a mesh and of the objects' data.
pub(super) fn changed_mesh_and_object_data(stage: &mut Stage) -> Result<(), Error> {
    let mut large = MeshData::quad().with_normals(Vec::new()).with_uvs(Vec::new());
    large.positions.resize(9000, Vec3::ZERO);
    let mut meshes = stage.renderer.meshes_mut();
    meshes.replace(stage.strip.quad, &large)?;
    meshes.update_vertices(stage.strip.quad, 0, &MeshData::quad())?;
    let mut objects = stage.renderer.objects_mut();
    objects.set_data(stage.object, &[7_u32; 8])?;
    objects.keep_previous_transforms(true)?;
    stage.expect(WHITE)
}

pub(super) fn occlusion(stage: &mut Stage) -> Result<(), Error> {
    stage.renderer.settings_mut().occlusion = true;
    stage.expect(WHITE)
}

pub(super) fn picking(stage: &mut Stage) -> Result<(), Error> {
    let pick = stage.renderer.pick(&View::new(&stage.strip.camera(), [2, 1]), [1, 0])?;
    let first = stage.expect(WHITE);
    if first.is_err() {
        // Memory is short only once, and the question still stands.
        stage.expect(WHITE).unwrap();
    }
    assert_eq!(pick.poll(), std::task::Poll::Ready(Some(stage.object)));
    first
}

pub(super) fn pipelines_ahead(stage: &mut Stage) -> Result<(), Error> {
    let pass = Pass::depth_only(ash::vk::Format::D16_UNORM);
    // SAFETY: the pass has passed the renderer's checks, and there is no cache.
    let ready = unsafe { stage.renderer.pipeline_job(&[pass])?.run() }?;
    stage.renderer.add_pipelines(ready);
    // SAFETY: no shader binds the set, and the renderer keeps its own layout.
    unsafe { stage.renderer.set_host_set(stage.renderer.scene_set_layout(), Default::default()) }
}

/// Loads a level, and lowers it by a copy. A load that fails does so in the texture's state.
pub(super) fn streaming(stage: &mut Stage) -> Result<(), Error> {
    let source = solid([16, 16], GREEN).generate_mips(&Default::default())?;
    let texture = stage.show(|textures| textures.stream(source, COLOR))?;
    for side in [16, 1] {
        stage.renderer.settle(&stage.strip.camera(), stage.strip.size(side))?;
        if let Some(Error::Device(error)) = stage.renderer.textures().error(texture) {
            assert_eq!(stage.renderer.textures().status(texture)?.state, TextureState::Failed);
            return Err(error.clone().into());
        }
    }
    stage.expect(GREEN)
}

/// Makes the page table and the list of requests, and loads a tile.
pub(super) fn tiles(stage: &mut Stage) -> Result<(), Error> {
    let texture =
        stage.show(|textures| textures.stream_tiles(Painted([130, 1], |_, _| GREEN), COLOR))?;
    stage.renderer.settle(&stage.strip.camera(), stage.strip.size(130))?;
    // Memory is short only once, so what it cost is loaded in the end.
    stage.renderer.settle(&stage.strip.camera(), stage.strip.size(130))?;
    assert!(stage.renderer.textures().error(texture).is_none());
    stage.expect(GREEN)
}

/// Goes round all acquire semaphores, and rebuilds the swapchain once.
#[cfg(target_os = "linux")]
pub(super) fn window(stage: &mut Stage) -> Result<(), Error> {
    let mut window = WindowTarget::new(stage.renderer.device(), FakeWindow, [4, 2])?;
    for width in [4, 4, 4, 2] {
        window.resize([width, width / 2]);
        let first = stage.renderer.render_to_window(&stage.strip.camera(), &mut window);
        if let Err(Error::Device(DeviceError::OutOfMemory { .. })) = first {
            // Memory is short only once, so the same target has to work again.
            assert!(stage.renderer.render_to_window(&stage.strip.camera(), &mut window).unwrap());
        }
        assert!(first?);
    }
    Ok(())
}
