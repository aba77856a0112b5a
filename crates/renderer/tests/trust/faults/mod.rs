//! Every call of a run fails in turn. Memory is incoherent, so that flushes are among the calls.

mod limits;
mod scenarios;
mod stage;

use bindless_renderer::*;
use bindless_testkit::*;
use scenarios::Scenario;
use stage::Stage;

fn with_faults(test: impl FnOnce(&Device, &Interposer)) {
    let profile = Profile { is_incoherent: true, ..Profile::default() };
    interposed(profile, DeviceOptions::default().with_presentation(), test);
}

/// Has `fault` strike the first call of `run`, then the second, and so on until it runs through.
/// `after` gets the subject of each run with the fault gone.
///
/// A run may succeed all the same, since the allocator and the streamer have a second way.
fn sweep<T>(
    interposer: &Interposer,
    fault: Fault,
    mut before: impl FnMut() -> T,
    mut run: impl FnMut(&mut T) -> Result<(), Error>,
    mut after: impl FnMut(T),
) {
    let mut errors = 0;
    for spared in 0.. {
        let mut subject = before();
        interposer.inject(fault, spared);
        let result = run(&mut subject);
        let struck = interposer.heal();
        errors += u32::from(result.is_err());
        match (fault, result) {
            (_, Ok(())) => {}
            (Fault::OutOfMemory, Err(Error::Device(DeviceError::OutOfMemory { .. })))
            | (Fault::DeviceLost, Err(Error::Device(DeviceError::DeviceLost)))
            | (Fault::SurfaceLost, Err(Error::Device(DeviceError::SurfaceLost)))
                if struck.is_some() => {}
            (_, Err(error)) => panic!("{fault:?} in call {spared}, {struck:?}, gave: {error}"),
        }
        after(subject);
        interposer.assert_rules_kept();
        if struck.is_none() {
            return assert!(errors * 2 > spared, "only {errors} of {spared} faults were errors");
        }
    }
}

/// For what a renderer can do again and again: all runs share one.
fn sweep_one_stage(fault: Fault, scenario: Scenario) {
    with_faults(|device, interposer| {
        let stage = std::cell::RefCell::new(Stage::new(device));
        let start = stage.borrow_mut().strike();
        scenario(&mut stage.borrow_mut()).unwrap();
        assert_eq!(stage.borrow_mut().strike(), start);
        sweep(
            interposer,
            fault,
            || stage.borrow_mut(),
            |stage| scenario(stage),
            |mut stage| assert_eq!(stage.strike(), start),
        );
    });
}

/// For what a renderer does once: each run gets a new one.
fn sweep_new_stages(prelude: Scenario, scenario: Scenario) {
    with_faults(|device, interposer| {
        let empty = interposer.census().without_memory();
        let before = || {
            let mut stage = Stage::new(device);
            prelude(&mut stage).unwrap();
            stage
        };
        sweep(interposer, Fault::OutOfMemory, before, scenario, |mut stage| {
            stage.strike();
            drop(stage);
            assert_eq!(interposer.census().without_memory(), empty);
        });
    });
}

#[test]
fn making_a_device_survives_every_failed_call() {
    let interposer = Interposer::new(Profile::default());
    let options = DeviceOptions::default().with_validation().with_loader(Interposer::loader());
    let run = |_: &mut ()| Device::new(&options).map(drop).map_err(Error::from);
    let after = |()| assert_eq!(interposer.census(), Census::default());
    sweep(&interposer, Fault::OutOfMemory, || (), run, after);
}

#[test]
fn making_a_renderer_survives_every_failed_call() {
    with_faults(|device, interposer| {
        let empty = interposer.census().without_memory();
        let run = |_: &mut ()| Renderer::new(device, small().into()).map(drop);
        let after = |()| assert_eq!(interposer.census().without_memory(), empty);
        sweep(interposer, Fault::OutOfMemory, || (), run, after);
    });
}

#[test]
fn the_first_frame_survives_every_failed_call() {
    sweep_new_stages(|_| Ok(()), scenarios::first_frame);
}

#[test]
fn growing_buffers_survive_every_failed_call() {
    sweep_new_stages(scenarios::first_frame, scenarios::growth);
}

#[test]
fn changed_meshes_and_object_data_survive_every_failed_call() {
    sweep_new_stages(scenarios::first_frame, scenarios::changed_mesh_and_object_data);
}

#[test]
fn occlusion_survives_every_failed_call() {
    sweep_new_stages(|_| Ok(()), scenarios::occlusion);
}

#[test]
fn picking_survives_every_failed_call() {
    sweep_new_stages(scenarios::first_frame, scenarios::picking);
}

#[test]
fn making_pipelines_ahead_survives_every_failed_call() {
    sweep_new_stages(|_| Ok(()), scenarios::pipelines_ahead);
}

#[test]
fn textures_survive_every_failed_call() {
    sweep_one_stage(Fault::OutOfMemory, scenarios::textures);
    sweep_one_stage(Fault::OutOfMemory, scenarios::shapes);
    sweep_one_stage(Fault::OutOfMemory, scenarios::upload_larger_than_the_ring);
}

#[test]
fn rendering_to_a_texture_survives_every_failed_call() {
    sweep_one_stage(Fault::OutOfMemory, scenarios::render_to_texture);
}

#[test]
fn a_custom_shader_survives_every_failed_call() {
    sweep_one_stage(Fault::OutOfMemory, scenarios::custom_shader);
}

#[test]
fn streaming_survives_every_failed_call() {
    sweep_one_stage(Fault::OutOfMemory, scenarios::streaming);
}

#[test]
fn tiles_survive_every_failed_call() {
    sweep_new_stages(scenarios::streaming, scenarios::tiles);
}

#[test]
#[cfg(target_os = "linux")]
fn a_window_survives_every_failed_call_and_the_loss_of_its_surface() {
    sweep_one_stage(Fault::OutOfMemory, scenarios::window);
    sweep_one_stage(Fault::SurfaceLost, scenarios::window);
}

#[test]
fn a_lost_device_is_an_error_at_every_call_and_can_be_torn_down() {
    let scenarios = [
        scenarios::upload_larger_than_the_ring,
        #[cfg(target_os = "linux")]
        scenarios::window,
    ];
    with_faults(|device, interposer| {
        let empty = interposer.census().without_memory();
        for scenario in scenarios {
            // The stage is dropped while the device is still lost.
            let run = |stage: &mut Option<Stage>| scenario(&mut stage.take().unwrap());
            let after = |_| assert_eq!(interposer.census().without_memory(), empty);
            sweep(interposer, Fault::DeviceLost, || Some(Stage::new(device)), run, after);
        }
    });
}
