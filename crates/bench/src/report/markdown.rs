//! The tables of targets and sweeps.

use std::fmt::{self, Display, Formatter};

use super::{Report, Setup, grouped, rounded};
use crate::contenders::BINDLESS;
use crate::results::{Metric, Outcome, Trial};
use crate::sweeps::Sweep;
use crate::targets::Judgement;

pub(super) struct Tables<'a>(pub(super) &'a Report<'a>);

impl Display for Tables<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Setup { command, profile, adapter, cpu, threads, os } = &self.0.setup;
        writeln!(f, "# Benchmark results\n")?;
        writeln!(f, "- Command: `{command}` ({profile} build)")?;
        writeln!(f, "- Adapter: {}", adapter.name)?;
        writeln!(f, "- Driver: {}", adapter.driver)?;
        if !adapter.executes {
            writeln!(f, "- **No GPU executed anything**, so no picture was checked")?;
        }
        writeln!(f, "- CPU: {cpu}, {threads} threads, {os}\n")?;
        writeln!(
            f,
            "Figures are the median of each round's median. p99 is over all timed frames."
        )?;
        writeln!(f, "In brackets is a figure's ratio to that of {BINDLESS}.")?;
        self.targets(f)?;
        for sweep in self.0.sweeps {
            self.sweep(f, sweep)?;
        }
        self.gaps(f)
    }
}

impl Tables<'_> {
    fn targets(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.0.judgements.is_empty() {
            return Ok(());
        }
        writeln!(f, "\n## Targets\n")?;
        writeln!(f, "| measure | target | {BINDLESS} | against | ratio | verdict |")?;
        writeln!(f, "|---|---|--:|--:|--:|---|")?;
        for judgement in &self.0.judgements {
            let Judgement { measure, metric, goal, subject, reference, ratio, verdict } = judgement;
            let unit = format!(" {}", metric.unit());
            let figures = [cell(*subject, &unit), cell(*reference, &unit), cell(*ratio, "x")];
            let (metric, figures) = (metric.name(), figures.join(" | "));
            writeln!(f, "| {metric}, {measure} | {goal} | {figures} | {verdict} |")?;
        }
        Ok(())
    }

    fn sweep(&self, f: &mut Formatter<'_>, sweep: &Sweep) -> fmt::Result {
        let (results, axis) = (self.0.results, sweep.axis.label());
        writeln!(f, "\n## By {axis}: {}\n", sweep.setting())?;
        let figures = "host ms | p99 | frame ms | p99 | load ms | peak MiB | draws | timed frames";
        writeln!(f, "| {axis} | contender | {figures} |")?;
        writeln!(f, "|--:|---|{}", "--:|".repeat(8))?;
        for trial in sweep.trials() {
            let cells = match results.outcome(&trial) {
                None => continue,
                Some(Outcome::Measured { runs }) => [
                    self.median_with_ratio(&trial, Metric::HostTime),
                    cell(results.p99(&trial, Metric::HostTime), ""),
                    self.median_with_ratio(&trial, Metric::FrameTime),
                    cell(results.p99(&trial, Metric::FrameTime), ""),
                    self.median_with_ratio(&trial, Metric::LoadTime),
                    self.median_with_ratio(&trial, Metric::PeakMemory),
                    grouped(runs.last().map_or(0, |run| run.draw_calls.into())),
                    grouped(runs.iter().map(|run| run.host_ms.len() as u64).sum()),
                ]
                .join(" | "),
                Some(Outcome::Skipped { .. }) => format!("skipped{}", " |".repeat(7)),
                Some(_) => format!("failed{}", " |".repeat(7)),
            };
            let point = grouped(sweep.axis.value(&trial.workload).into());
            writeln!(f, "| {point} | {} | {cells} |", trial.contender)?;
        }
        Ok(())
    }

    fn median_with_ratio(&self, trial: &Trial, metric: Metric) -> String {
        let median = |contender| self.0.results.median(&Trial { contender, ..*trial }, metric);
        match (median(trial.contender), median(BINDLESS)) {
            (Some(theirs), Some(ours)) if trial.contender != BINDLESS => {
                format!("{} ({}x)", rounded(theirs), rounded(theirs / ours))
            }
            (value, _) => cell(value, ""),
        }
    }

    /// Says why each missing figure is missing.
    fn gaps(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let entries = self.0.results.entries().iter();
        let gaps = entries.filter(|entry| !matches!(entry.outcome, Outcome::Measured { .. }));
        for (index, entry) in gaps.enumerate() {
            if index == 0 {
                writeln!(f, "\n## Not measured\n")?;
            }
            writeln!(f, "- {}: {}", entry.trial, entry.outcome)?;
        }
        Ok(())
    }
}

fn cell(value: Option<f64>, unit: &str) -> String {
    value.map_or_else(|| "–".to_owned(), |value| rounded(value) + unit)
}
