//! What the fuzz targets share: their seeds, their limits, and the rule for panics.

#[path = "../../crates/assets/tests/assets/samples/mod.rs"]
mod samples;

use std::path::Path;
use std::{env, fs, panic};

use bindless_assets::Limits;

/// Limits that leave a wide margin under the memory cap of `scripts/fuzz`.
pub fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.max_side = 1024;
    limits.max_decoded_bytes = 1 << 18;
    limits.max_model_bytes = 1 << 22;
    limits.max_instances = 1 << 12;
    limits
}

/// Prepares to fuzz texture files.
pub fn start_textures() {
    start(samples::textures());
}

/// Prepares to fuzz models.
pub fn start_models() {
    start(samples::gltf::models());
}

fn start(seeds: Vec<Vec<u8>>) {
    if let Some(corpus) = env::var_os("BINDLESS_FUZZ_CORPUS") {
        for (n, seed) in seeds.iter().enumerate() {
            fs::write(Path::new(&corpus).join(format!("seed-{n}")), seed).unwrap();
        }
    }
    // libFuzzer's hook aborts on any panic. One in a dependency must come back as an error, so it
    // may unwind; any other is a finding even though it would be caught too.
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|at| at.file().contains("/registry/")) {
            abort(panic);
        }
    }));
}
