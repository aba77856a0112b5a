//! Memory that really runs out.

use bindless_renderer::*;
use bindless_testkit::*;

use super::stage::{COLOR, Stage};

fn with_small_heap(test: impl FnOnce(&mut Stage)) {
    let mut options = DeviceOptions::default();
    options.heap_limit = Some(16 << 20);
    validated(options, |device| test(&mut Stage::new(device)));
}

fn is_out_of_memory(error: Option<&Error>) -> bool {
    matches!(error, Some(Error::Device(DeviceError::OutOfMemory { .. })))
}

#[test]
fn a_full_heap_refuses_textures_meshes_and_targets_until_something_is_removed() {
    with_small_heap(|stage| {
        let start = stage.strike();
        let add = |textures: &mut TexturesMut<'_>| textures.add(solid([400, 400], GREEN), COLOR);
        let error = (0..60).find_map(|_| stage.show(add).err());
        assert!(is_out_of_memory(error.as_ref()) && stage.textures.len() > 4, "{error:?}");

        let mut mesh = MeshData::quad();
        mesh.indices = mesh.indices.repeat(200_000);
        assert!(is_out_of_memory(stage.renderer.meshes_mut().add(&mesh).err().as_ref()));
        let picture = stage.renderer.render_to_image(&stage.strip.camera(), [1024, 1024]);
        assert!(is_out_of_memory(picture.err().as_ref()));
        stage.expect(GREEN).unwrap();

        assert_eq!(stage.strike(), start);
        stage.show(add).unwrap();
        stage.expect(GREEN).unwrap();
    });
}

#[test]
fn a_budget_beyond_the_heap_fails_the_one_texture_that_does_not_fit() {
    with_small_heap(|stage| {
        let source = solid([2048, 2048], GREEN);
        let texture = stage.show(|textures| textures.stream(source, COLOR)).unwrap();
        stage.renderer.textures_mut().set_budget(u64::MAX);
        stage.renderer.settle(&stage.strip.camera(), stage.strip.size(4)).unwrap();
        assert!(is_out_of_memory(stage.renderer.textures().error(texture)));
        stage.expect(MISSING).unwrap();
    });
}
