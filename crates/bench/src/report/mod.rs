//! Results as JSON, Markdown and SVG.

mod markdown;
mod plot;
mod setup;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use self::plot::Plot;
use self::setup::Setup;
use crate::results::{Entry, Metric, Results};
use crate::run::spelling;
use crate::sweeps::Sweep;
use crate::targets::{Judgement, Verdict};
use crate::vulkan::Adapter;

pub(crate) struct Report<'a> {
    setup: Setup,
    judgements: Vec<Judgement>,
    sweeps: &'a [Sweep],
    results: &'a Results,
}

impl<'a> Report<'a> {
    /// A `tiny` run neither meets nor misses a target.
    pub(crate) fn new(
        adapter: Adapter,
        mut judgements: Vec<Judgement>,
        sweeps: &'a [Sweep],
        results: &'a Results,
        tiny: bool,
    ) -> Self {
        for Judgement { verdict, .. } in &mut judgements {
            if tiny && matches!(verdict, Verdict::Met | Verdict::Missed) {
                *verdict = Verdict::NotJudged;
            }
        }
        Self { setup: Setup::new(adapter), judgements, sweeps, results }
    }

    pub(crate) fn pictures_differ(&self) -> bool {
        self.judgements.iter().any(|judgement| judgement.verdict == Verdict::PicturesDiffer)
    }

    /// Writes every file, and returns the Markdown.
    pub(crate) fn write(&self, folder: &Path) -> Result<String> {
        let write = |name: &str, text: &str| {
            let path = folder.join(name);
            fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))
        };
        let tables = markdown::Tables(self).to_string();
        write("results.md", &tables)?;
        write("results.json", &format!("{:#}\n", self.json()))?;
        for sweep in self.sweeps {
            for metric in Metric::ALL {
                if let Some(plot) = Plot::new(sweep, metric, self.results) {
                    let name = format!("{}-by-{}.svg", metric.name(), spelling(&sweep.axis));
                    write(&name.replace(' ', "-"), &plot.to_string())?;
                }
            }
        }
        Ok(tables)
    }

    fn json(&self) -> Value {
        let trial = |entry: &Entry| {
            let median = |metric| self.results.median(&entry.trial, metric);
            let p99 = |metric| self.results.p99(&entry.trial, metric);
            let spread = |metric| json!({ "p50": median(metric), "p99": p99(metric) });
            let mut trial = json!(entry);
            trial["host_ms"] = spread(Metric::HostTime);
            trial["frame_ms"] = spread(Metric::FrameTime);
            trial["load_ms"] = median(Metric::LoadTime).into();
            trial["peak_rss_mb"] = median(Metric::PeakMemory).into();
            trial
        };
        json!({
            "setup": self.setup,
            "targets": self.judgements,
            "trials": Vec::from_iter(self.results.entries().iter().map(trial)),
        })
    }
}

/// Called before the runs, so that a bad path does not cost their results.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))
}

/// A whole number with commas between its thousands.
fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A measurement to three significant digits, or to the unit if it is large.
fn rounded(value: f64) -> String {
    match value {
        100.0.. | ..=0.0 => grouped(value.round() as u64),
        _ => format!("{value:.*}", (2.0 - value.log10().floor()) as usize),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_easy_to_read() {
        let printed = [0.01234, 1.0, 45.67, 1_002_345.6].map(rounded);
        assert_eq!(printed, ["0.0123", "1.00", "45.7", "1,002,346"]);
    }
}
