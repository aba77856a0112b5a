use bindless_renderer::{Device, DeviceOptions, Renderer, ResourceOptions};

/// Runs `test` on a new device under core and synchronization validation.
///
/// It fails without a device, on any message, and on anything left undestroyed.
pub fn with_device<R>(test: impl FnOnce(&Device) -> R) -> R {
    validated(DeviceOptions::default(), test)
}

/// Like [`with_device`], with options of your own.
pub fn validated<R>(options: DeviceOptions, test: impl FnOnce(&Device) -> R) -> R {
    let device = Device::new(&options.with_validation())
        .unwrap_or_else(|error| panic!("{error}\n`scripts/test` fetches a driver and the layers"));
    let log = device.validation().expect("validation is on");
    let result = test(&device);
    drop(device);
    let messages = log.take();
    assert!(
        messages.is_empty(),
        "{} validation messages, starting with:\n{}",
        messages.len(),
        messages[0]
    );
    assert!(!log.is_attached(), "something still holds the device");
    result
}

/// Like [`with_device`], with a renderer on it.
pub fn with_renderer<R>(options: ResourceOptions, test: impl FnOnce(&mut Renderer) -> R) -> R {
    with_device(|device| test(&mut Renderer::new(device, options.into()).unwrap()))
}
