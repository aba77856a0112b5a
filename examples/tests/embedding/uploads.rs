//! On a host's device, uploads wait for the host's frames.

use bindless_examples::host::Host;
use bindless_renderer::*;
use bindless_testkit::*;

use crate::engine::Engine;

#[test]
fn three_hundred_textures_of_4_mib_arrive_over_frames_through_a_bounded_ring() {
    const COUNT: u32 = 300;
    Host::validated(|host| {
        let options = ResourceOptions::default().with_capacity(COUNT);
        let ring = options.staging_bytes;
        let mut engine = Engine::new(host, options, COUNT)?;
        let expected: Vec<_> = (0..COUNT).map(|n| numbered(n * 997)).collect();
        for (cell, &color) in (0..).zip(&expected) {
            engine.show(cell, solid([1024; 2], color))?;
        }

        let mut picture = Vec::new();
        // Twice the frames that a full ring each time would take.
        for _ in 0..2 * (u64::from(COUNT) << 22) / ring {
            picture = engine.frame()?;
            let statistics = engine.renderer.statistics().resources;
            assert_eq!(statistics.staging_bytes, ring);
            // The tables of ids and objects may go beside a ring that texels have filled.
            assert!(statistics.uploaded_bytes <= ring + (64 << 10), "{statistics:?}");
            if statistics.waiting_bytes == 0 {
                break;
            }
        }
        assert_eq!(picture, expected);
        Ok(())
    });
}

#[test]
fn a_small_texture_waits_for_no_large_one_even_with_frames_in_flight() {
    Host::validated(|host| {
        let mut engine = Engine::new(host, small(), 3)?;
        let large = engine.show(0, solid([2048; 2], RED))?;
        engine.renderer.textures_mut().update(large, [0, 0], solid([1, 1], RED))?;
        engine.show_color(1, GREEN)?;
        engine.hold();
        let first = engine.start()?;
        engine.show(2, solid([64; 2], BLUE))?;
        let second = engine.start()?;
        engine.release()?;
        assert_close(&engine.finish(first)?[..2], &[GREY, GREEN], 1);
        assert_close(&engine.finish(second)?, &[GREY, GREEN, BLUE], 1);
        while engine.renderer.statistics().resources.waiting_bytes > 0 {
            engine.frame()?;
        }
        assert_eq!(engine.frame()?, [RED, GREEN, BLUE]);
        Ok(())
    });
}

#[test]
fn a_host_that_completes_no_frame_gets_one_warning() {
    Host::validated(|host| {
        let mut engine = Engine::new(host, small(), 1)?;
        assert_eq!(warnings_of(|| (0..40).for_each(|_| _ = engine.frame().unwrap())), [""; 0]);
        let warnings = warnings_of(|| (0..40).for_each(|_| _ = engine.start().unwrap()));
        assert!(matches!(&warnings[..], [one] if one.contains("frame_completed")), "{warnings:?}");
        Ok(())
    });
}
