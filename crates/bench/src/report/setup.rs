//! What a reader needs in order to repeat a measurement.

use serde::Serialize;

use crate::vulkan::Adapter;

#[derive(Serialize)]
pub(super) struct Setup {
    pub(super) command: String,
    pub(super) profile: &'static str,
    pub(super) adapter: Adapter,
    pub(super) cpu: String,
    pub(super) threads: usize,
    pub(super) os: &'static str,
}

impl Setup {
    pub(super) fn new(adapter: Adapter) -> Self {
        let mut command = env!("CARGO_BIN_NAME").to_owned();
        for argument in std::env::args_os().skip(1) {
            command = format!("{command} {}", argument.display());
        }
        Self {
            command,
            profile: if cfg!(debug_assertions) { "debug" } else { "release" },
            adapter,
            cpu: cpu_model().unwrap_or_else(|| std::env::consts::ARCH.to_owned()),
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            os: std::env::consts::OS,
        }
    }
}

fn cpu_model() -> Option<String> {
    let cpus = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let (_, model) = cpus.lines().find(|line| line.starts_with("model name"))?.split_once(':')?;
    Some(model.trim().to_owned())
}
