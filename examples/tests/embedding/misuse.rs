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
