//! A command's report, as text or as JSON.

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, anyhow};
use bindless_renderer::{Renderer, TextureData};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde_json::{Map, Value, json};

use crate::memory::peak_resident_bytes;
use crate::terminal::escaped;

#[derive(Default)]
pub(crate) struct Report {
    lines: Vec<String>,
    fields: Map<String, Value>,
    /// A failure that still has figures to show.
    pub(crate) failure: Option<anyhow::Error>,
}

impl Report {
    pub(crate) fn say(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.to_owned(), value.into());
    }

    /// Writes a PNG, and says where.
    pub(crate) fn save(&mut self, picture: &TextureData, path: &Path) -> Result<()> {
        picture.save(path)?;
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("png")) {
            log::warn!("{} is a PNG file, in spite of its extension", path.display());
        }
        self.say(format!("wrote {}", path.display()));
        self.set("out", path.to_string_lossy());
        Ok(())
    }

    /// Adds the figures that every drawing command has. `source_bytes` is all textures in full.
    pub(crate) fn set_statistics(&mut self, renderer: &Renderer, source_bytes: u64) {
        let statistics = renderer.statistics();
        let resources = statistics.resources;
        self.set("adapter", renderer.device().adapter().name.as_str());
        self.set("textures", resources.textures);
        self.set("resident_textures", resources.resident_textures);
        self.set("resident_tiles", resources.resident_tiles);
        self.set("capacity", renderer.textures().capacity());
        self.set("objects", resources.objects);
        self.set("visible_objects", statistics.visible_objects);
        self.set("occluded_objects", statistics.occluded_objects);
        self.set("draw_calls", statistics.draw_calls);
        self.set("gpu_ms", statistics.gpu_time.map(milliseconds));
        self.set("uploaded_bytes", resources.uploaded_bytes);
        self.set("texture_bytes", resources.texture_bytes);
        self.set("peak_texture_bytes", resources.peak_texture_bytes);
        self.set("held_texture_bytes", resources.held_texture_bytes);
        self.set("peak_held_texture_bytes", resources.peak_held_texture_bytes);
        self.set("split_samplers", renderer.textures().shader_variant().splits_samplers);
        self.set("budget_bytes", resources.budget_bytes);
        self.set("source_bytes", source_bytes);
        self.set("peak_rss_mb", peak_resident_bytes().map(mebibytes));
    }

    pub(crate) fn print(self, as_json: bool) -> Result<()> {
        let lines = if as_json { vec![Value::Object(self.fields).to_string()] } else { self.lines };
        match lines.iter().try_for_each(|line| writeln!(std::io::stdout(), "{}", escaped(line))) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(anyhow!("standard output: {error}"))
            }
            _ => self.failure.map_or(Ok(()), Err),
        }
    }
}

/// One duration for each frame.
#[derive(Default)]
pub(crate) struct Timings(Vec<Duration>);

impl Timings {
    pub(crate) fn push(&mut self, duration: Duration) {
        self.0.push(duration);
    }

    /// The nearest-rank percentile, in milliseconds.
    pub(crate) fn percentile(&mut self, percent: usize) -> f64 {
        self.0.sort_unstable();
        self.0
            .get((self.0.len() * percent).div_ceil(100).saturating_sub(1))
            .copied()
            .map_or(0.0, milliseconds)
    }

    pub(crate) fn summary(&mut self) -> Value {
        json!({ "p50": self.percentile(50), "p99": self.percentile(99) })
    }
}

pub(crate) fn milliseconds(duration: Duration) -> f64 {
    duration.as_secs_f64() * 1e3
}

pub(crate) fn mebibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}

/// A bar on standard error, shown only on a terminal.
pub(crate) fn progress_bar(what: &'static str, length: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}")
        .expect("the template is well formed");
    ProgressBar::new(length as u64)
        .with_style(style)
        .with_message(what)
        .with_finish(ProgressFinish::AndClear)
}
