//! What decides the mips: cameras, pins and prefetches.

use bevy::asset::RenderAssetUsages;
use bevy::camera::visibility::{NoCpuCulling, RenderLayers};
use bevy::diagnostic::DiagnosticsStore;
use bevy::prelude::*;
use bindless_bevy_streaming::{PrefetchTextures, TextureStreamingPlugin, diagnostics};

use crate::stage::*;

#[test]
fn every_camera_pin_and_prefetch_gets_its_mips() {
    let cache = tempfile::tempdir().unwrap();
    with_stage(TextureStreamingPlugin::default().with_cache_folder(cache.path()), |stage| {
        let images = [0, 1, 2, 3, 4].map(|index| stage.load(&format!("{index}.png"), RED));
        let quads =
            [0, 1, 2, 3, 4].map(|index| stage.quad(10 * index, unlit(&images[index as usize])));
        let widths = |stage: &mut Stage| {
            stage.settle();
            images.each_ref().map(|image| stage.width(image))
        };
        stage.until(|game| images.iter().all(|it| game.bound(it).is_some_and(|it| it.width >= 64)));
        assert!(std::fs::read_dir(cache.path()).unwrap().count() > 0);

        let (second, _target) = stage.add_camera([512, 128]);
        stage.world().entity_mut(second).insert((view(10.0, 2.0), RenderLayers::layer(1)));
        assert_eq!(widths(stage), [128, 64, 64, 64, 64]);
        stage.world().entity_mut(quads[1]).insert(RenderLayers::layer(1));
        assert_eq!(widths(stage), [128, 256, 64, 64, 64]);

        stage.streaming().pin(&images[2]);
        assert_eq!(widths(stage), [128, 256, 512, 64, 64]);

        let (ahead, _target) = stage.add_camera([512, 128]);
        stage
            .world()
            .entity_mut(ahead)
            .insert((view(30.0, 1.0), Camera { is_active: false, ..default() }));
        assert_eq!(widths(stage)[3], 64);
        stage.world().entity_mut(ahead).insert(PrefetchTextures::default());
        assert_eq!(widths(stage)[3], 512);

        let mut mesh = Mesh::from(Rectangle::new(1.0, 1.0));
        mesh.asset_usage = RenderAssetUsages::RENDER_WORLD;
        let mesh = Mesh3d(stage.world().add_asset(mesh));
        stage.world().entity_mut(quads[4]).insert((mesh, NoCpuCulling));
        stage.frames(3);
        stage.look_at(40.0, 2.0);
        assert_eq!(widths(stage)[4], 256);

        let resident = stage.statistics().resident_bytes as f64 / f64::from(1 << 20);
        let store = stage.world().resource::<DiagnosticsStore>();
        let figures = [diagnostics::TEXTURES, diagnostics::RESIDENT]
            .map(|it| store.get(&it).unwrap().value());
        assert_eq!(figures, [Some(5.0), Some(resident)]);
    });
}
