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
