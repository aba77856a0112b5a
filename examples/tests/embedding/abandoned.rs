//! A frame that is recorded and never submitted loses nothing.

use bindless_examples::checker::SHARP;
use bindless_examples::host::Host;
use bindless_renderer::glam::{Mat4, Vec3};
use bindless_renderer::*;
use bindless_testkit::*;

use crate::engine::{Engine, adopt};

#[test]
fn the_very_first_frame_can_be_abandoned() {
    Host::validated(|host| {
        let mut engine = Engine::new(host, small(), 2)?;
        engine.show_color(0, RED)?;
        engine.strip.show(&mut engine.renderer, 1, TextureHandle::WHITE);
        engine.skip()?;
        assert_eq!(engine.frame()?, [RED, WHITE]);
        Ok(())
    });
}

#[test]
fn changes_add_up_over_several_abandoned_frames() {
    Host::validated(|host| {
        let mut engine = Engine::new(host, small(), 4)?;
        let updated = engine.show_color(0, WHITE)?;
        engine.frame()?;

        let replaced = engine.show_color(1, WHITE)?;
        let removed = engine.show_color(2, WHITE)?;
        engine.renderer.textures_mut().update(updated, [0, 0], solid([4, 4], BLUE))?;
        engine.skip()?;
        engine.renderer.textures_mut().replace(replaced, solid([2, 2], GREEN), SHARP)?;
        engine.renderer.textures_mut().update(updated, [0, 0], solid([4, 4], RED))?;
        engine.skip()?;
        engine.renderer.textures_mut().remove(removed)?;
        let blitted = TextureOptions::color().with_mips(Mips::Blit);
        let blitted = engine.renderer.textures_mut().add(solid([16, 16], BLUE), blitted)?;
        engine.strip.show(&mut engine.renderer, 3, blitted);
        engine.skip()?;
        engine.skip()?;
        for _ in 0..2 {
            assert_close(&engine.frame()?, &[RED, GREEN, MISSING, BLUE], 1);
        }
        Ok(())
    });
}

#[test]
fn a_texture_larger_than_the_ring_arrives_whole_though_most_frames_are_abandoned() {
    Host::validated(|host| {
        let mut engine = Engine::on(host, &adopt(host)?, small(), 1, 1024)?;
        let data =
            TextureData::from_fn([1024; 2], ColorSpace::Srgb, |x, y| numbered(y * 1024 + x))?;
        assert!(data.bytes().len() as u64 > 3 * small().staging_bytes);
        let texture = engine.show(0, data.clone())?;

        for _ in 0..16 {
            engine.skip()?;
            engine.skip()?;
            let picture = engine.frame()?;
            if engine.renderer.textures().status(texture)?.state == TextureState::Ready {
                assert_close(&picture, pixels(&data), 0);
                return Ok(());
            }
            assert_close(&picture[..1], &[GREY], 1);
        }
        panic!("the texture never arrived");
    });
}

#[test]
fn mesh_and_object_buffers_grow_across_abandoned_frames() {
    Host::validated(|host| {
        let mut engine = Engine::new(host, small(), 4)?;
        engine.show_color(0, RED)?;
        engine.frame()?;

        for (cell, count) in [(1, 3_000), (2, 12_000), (3, 40_000)] {
            let renderer = &mut engine.renderer;
            let bytes_before = renderer.statistics().resources.mesh_bytes;
            let padding = MeshData::new(vec![Vec3::ZERO; count * 9], vec![0; count * 9]);
            renderer.meshes_mut().add(&padding)?;
            let quad = renderer.meshes_mut().add(&MeshData::quad())?;

            let object = Object::new(quad, TextureHandle::WHITE).unlit();
            renderer.objects_mut().add_all(vec![object.at(Vec3::Y * 9.0); count])?;
            renderer
                .objects_mut()
                .add(object.at(Vec3::X * cell as f32).with_tint(numbered(cell * 60)))?;
            engine.skip()?;
            assert!(engine.renderer.statistics().resources.mesh_bytes > bytes_before);
        }
        assert_close(&engine.frame()?, &[RED, numbered(60), numbered(120), numbered(180)], 1);
        Ok(())
    });
}

#[test]
fn changes_between_prepare_and_draw_belong_to_the_next_frame() {
    for is_abandoned in [false, true] {
        Host::validated(|host| {
            let mut engine = Engine::new(host, small(), 4)?;
            let replaced = engine.show_color(0, RED)?;
            let moved = engine.strip.show(&mut engine.renderer, 1, TextureHandle::WHITE);
            let prepared = engine.prepare()?;

            engine.show_color(3, BLUE)?;
            let renderer = &mut engine.renderer;
            renderer.textures_mut().replace(replaced, solid([1, 1], GREEN), SHARP)?;
            renderer.objects_mut().set_transform(moved, Mat4::from_translation(Vec3::X * 2.0))?;
            // Enough to outgrow the buffers that the open frame draws from.
            renderer
                .meshes_mut()
                .add(&MeshData::new(vec![Vec3::ZERO; 300_000], vec![0; 300_000]))?;
            let unseen = engine.strip.object(9, TextureHandle::WHITE);
            renderer.objects_mut().add_all(vec![unseen; 5_000])?;

            let recorded = engine.draw(prepared)?;
            if is_abandoned {
                engine.abandon(recorded)?;
            } else {
                let submitted = engine.submit(recorded)?;
                assert_eq!(engine.finish(submitted)?, [RED, WHITE, BLACK, BLACK]);
            }
            assert_eq!(engine.frame()?, [GREEN, BLACK, WHITE, BLUE]);
            Ok(())
        });
    }
}
