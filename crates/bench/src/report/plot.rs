//! One metric along one sweep, as an SVG line chart with logarithmic axes.

use std::fmt::{self, Display, Formatter};
use std::ops::RangeInclusive;

use super::grouped;
use crate::results::{Metric, Results, Trial};
use crate::sweeps::{CONTENDERS, Sweep};

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 400.0;
const LEFT: f64 = 72.0;
const RIGHT: f64 = WIDTH - 130.0;
const TOP: f64 = 68.0;
const BOTTOM: f64 = HEIGHT - 56.0;
/// Keeps the first and last points off the frame.
const INSET: f64 = 20.0;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLORS: [&str; CONTENDERS.len()] = ["#d55e00", "#555555", "#0072b2", "#009e73"];

pub(super) struct Plot<'a> {
    sweep: &'a Sweep,
    metric: Metric,
    lines: Vec<Line>,
    /// The powers of ten that the vertical axis spans.
    decades: RangeInclusive<i32>,
}

struct Line {
    contender: &'static str,
    color: &'static str,
    points: Vec<(u32, f64)>,
}

impl<'a> Plot<'a> {
    /// `None` if nothing was measured.
    pub(super) fn new(sweep: &'a Sweep, metric: Metric, results: &Results) -> Option<Self> {
        let line = |(contender, color)| {
            let points = sweep.workloads.iter().filter_map(|&workload| {
                let median = results.median(&Trial { contender, workload }, metric)?;
                (median > 0.0).then_some((sweep.axis.value(&workload), median))
            });
            Line { contender, color, points: points.collect() }
        };
        let lines = CONTENDERS.into_iter().zip(COLORS).map(line);
        let lines = Vec::from_iter(lines.filter(|line| !line.points.is_empty()));
        let points = lines.iter().flat_map(|line| &line.points);
        let decades = points.map(|(_, median)| median.log10().floor() as i32);
        let decades = decades.clone().min()?..=decades.max()? + 1;
        Some(Self { sweep, metric, lines, decades })
    }

    fn ticks(&self) -> impl Iterator<Item = u32> {
        self.sweep.workloads.iter().map(|workload| self.sweep.axis.value(workload))
    }

    fn x(&self, value: u32) -> f64 {
        let log = |value: Option<u32>| value.map_or(0.0, |value| f64::from(value).log10());
        let (first, last) = (log(self.ticks().next()), log(self.ticks().last()));
        let along = if last > first { (log(Some(value)) - first) / (last - first) } else { 0.5 };
        (LEFT + INSET + along * (RIGHT - LEFT - 2.0 * INSET)).round()
    }

    fn y(&self, value: f64) -> f64 {
        let (low, high) = (f64::from(*self.decades.start()), f64::from(*self.decades.end()));
        (BOTTOM - (value.log10() - low) / (high - low) * (BOTTOM - TOP)).round()
    }

    fn axes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for decade in self.decades.clone() {
            let value = 10_f64.powi(decade);
            let label = match decade {
                0.. => grouped(value as u64),
                _ => format!("{value:.*}", -decade as usize),
            };
            let y = self.y(value);
            writeln!(f, r##"<path d="M{LEFT} {y}H{RIGHT}" stroke="#ddd"/>"##)?;
            text(f, (LEFT - 8.0, y + 4.0), r#"text-anchor="end""#, &label)?;
        }
        let centred = r#"text-anchor="middle""#;
        for tick in self.ticks() {
            let x = self.x(tick);
            writeln!(f, r##"<path d="M{x} {TOP}V{BOTTOM}" stroke="#eee"/>"##)?;
            text(f, (x, BOTTOM + 20.0), centred, &grouped(tick.into()))?;
        }
        text(f, ((LEFT + RIGHT) / 2.0, BOTTOM + 42.0), centred, self.sweep.axis.label())
    }

    /// Draws a line, and its key in the `place`th row of the legend.
    fn line(&self, f: &mut Formatter<'_>, line: &Line, place: usize) -> fmt::Result {
        let Line { contender, color, points } = line;
        let points = Vec::from_iter(points.iter().map(|&(x, y)| (self.x(x), self.y(y))));
        let path = Vec::from_iter(points.iter().map(|(x, y)| format!("{x},{y}"))).join(" ");
        writeln!(
            f,
            r#"<polyline points="{path}" fill="none" stroke="{color}" stroke-width="2"/>"#
        )?;
        let key = (RIGHT + 24.0, TOP + 8.0 + 22.0 * place as f64);
        for (x, y) in points.into_iter().chain([key]) {
            writeln!(f, r#"<circle cx="{x}" cy="{y}" r="4" fill="{color}"/>"#)?;
        }
        text(f, (key.0 + 12.0, key.1 + 4.0), &format!(r#"fill="{color}""#), contender)
    }
}

impl Display for Plot<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" "#)?;
        writeln!(f, r#"viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">"#)?;
        writeln!(f, r#"<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>"#)?;
        let title = format!("Median {} in {}", self.metric.name(), self.metric.unit());
        text(f, (LEFT, 28.0), r#"font-size="17" font-weight="bold""#, &title)?;
        let note = format!("{}; lower is better; both axes are logarithmic", self.sweep.setting());
        text(f, (LEFT, 48.0), r##"fill="#666""##, &note)?;
        self.axes(f)?;
        // In reverse, so that the first contender lies on top.
        for (place, line) in self.lines.iter().enumerate().rev() {
            self.line(f, line, place)?;
        }
        writeln!(f, "</svg>")
    }
}

fn text(f: &mut Formatter<'_>, (x, y): (f64, f64), attributes: &str, text: &str) -> fmt::Result {
    writeln!(f, r#"<text x="{x}" y="{y}" {attributes}>{text}</text>"#)
}
