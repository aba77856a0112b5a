//! Calls at the wrong time, or with another renderer's handles, are errors that change nothing.

use bindless_examples::host::{COLOR, DEPTH, Host};
use bindless_renderer::*;
use bindless_testkit::*;

use crate::engine::{Engine, Prepared, adopt};

/// The main types can move between threads.
const _: () = {
    const fn is_send<T: Send>() {}
    is_send::<(Device, HostDevice, Renderer, Resources)>();
    is_send::<(TextureLoader, PreparedTexture, ExternalTexture, MaterialShader, Error)>();
};

#[track_caller]
fn assert_fails<T>(result: Result<T, Error>, expected: DeviceError) {
    match result.err() {
        Some(Error::Device(error)) => assert_eq!(error, expected),
        other => panic!("{other:?} should be {expected:?}"),
    }
}

#[test]
fn frame_calls_out_of_order_are_errors() {
    use DeviceError::{FrameNotOpen, FrameNotSubmitted, FrameStillOpen};
    Host::validated(|host| {
        let mut engine = Engine::new(host, small(), 1)?;
        engine.show_color(0, RED)?;
        let (pass, timeline) = (Pass::new(COLOR, DEPTH), host.timeline()?);

        let prepared = engine.prepare()?;
        let Prepared { frame, commands } = prepared;
        let (renderer, later) = (&mut engine.renderer, frame.next());
        // SAFETY: each call is refused before it records or frees anything.
        unsafe {
            assert_fails(renderer.prepare(commands, &[]), FrameStillOpen(frame));
            assert_fails(renderer.frame_submitted(later), FrameNotOpen(later));
            assert_fails(renderer.frame_abandoned(later), FrameNotOpen(later));
            assert_fails(renderer.frame_completed(frame), FrameNotSubmitted(frame));
            assert_fails(renderer.frame_completes_at(frame, timeline, 1), FrameNotSubmitted(frame));
            let error = renderer.draw(commands, 1, &pass).unwrap_err();
            assert_eq!(error.to_string(), "the view is 1, and must be below 1");
        }

        let recorded = engine.draw(prepared)?;
        let submitted = engine.submit(recorded)?;
        let renderer = &mut engine.renderer;
        // SAFETY: as above.
        unsafe {
            assert_fails(renderer.draw(commands, 0, &pass), FrameNotOpen(frame));
            assert_fails(renderer.frame_submitted(frame), FrameNotOpen(frame));
            assert_fails(renderer.frame_abandoned(frame), FrameNotOpen(frame));
        }
        assert_eq!(engine.finish(submitted)?, [RED]);
        assert_eq!(engine.frame()?, [RED]);
        Ok(())
    });
}

#[test]
fn a_format_that_cannot_be_the_attachment_and_a_frame_without_views_are_named() {
    use ash::vk::Format as F;
    Host::validated(|host| {
        let mut engine = Engine::new(host, small(), 1)?;
        engine.show_color(0, RED)?;
        let Prepared { frame, commands } = engine.prepare()?;
        let passes = [
            (Pass::new(F::BC1_RGB_SRGB_BLOCK, DEPTH), "colour format is BC1_RGB_SRGB_BLOCK"),
            (Pass::new(DEPTH, COLOR), "colour format is D32_SFLOAT"),
            (Pass::color_only(F::UNDEFINED), "colour format is UNDEFINED"),
            (Pass::depth_only(COLOR), "depth format is R8G8B8A8_SRGB"),
            (Pass::depth_only(F::S8_UINT), "depth format is S8_UINT"),
            (Pass::new(COLOR, DEPTH).with_stencil(DEPTH), "stencil format is D32_SFLOAT,"),
            (Pass::new(COLOR, DEPTH).with_stencil(F::D32_SFLOAT_S8_UINT), "its depth format"),
        ];
        let renderer = &mut engine.renderer;
        // SAFETY: each draw is refused before it records anything, and no frame is submitted.
        unsafe {
            for (pass, cause) in passes {
                let error = renderer.draw(commands, 0, &pass).unwrap_err().to_string();
                assert!(error.contains(cause), "{error}");
            }
            renderer.frame_abandoned(frame)?;
            let frame = renderer.prepare(commands, &[])?;
            let error =
                renderer.draw(commands, 0, &Pass::new(COLOR, DEPTH)).unwrap_err().to_string();
            assert!(error.contains("given no views"), "{error}");
            renderer.frame_abandoned(frame)?;
        }
        assert_eq!(engine.frame()?, [RED]);
        Ok(())
    });
}

#[test]
fn two_renderers_share_a_device_and_refuse_each_others_handles() {
    Host::validated(|host| {
        let device = adopt(host)?;
        let mut first = Engine::on(host, &device, small(), 1, 1)?;
        let mut second = Engine::on(host, &device, small(), 1, 1)?;
        let red = first.show_color(0, RED)?;
        second.show_color(0, GREEN)?;

        let removed = second.renderer.textures_mut().remove(red);
        assert!(matches!(removed, Err(Error::ForeignHandle(ResourceKind::Texture))));
        let added = second.renderer.objects_mut().add(first.strip.object(0, TextureHandle::WHITE));
        assert!(matches!(added, Err(Error::ForeignHandle(ResourceKind::Mesh))));

        let frames = (first.start()?, second.start()?);
        assert_eq!([first.finish(frames.0)?, second.finish(frames.1)?], [[RED], [GREEN]]);
        Ok(())
    });
}
