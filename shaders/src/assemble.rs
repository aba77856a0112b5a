//! Puts a material's shader together from the WGSL files. The build script shares this file.

use crate::compile::{CompileError, Module, Source};

pub(crate) const SURFACE: &str = include_str!("../wgsl/surface.wgsl");

const SHARED: [&str; 3] = [
    include_str!("../wgsl/bindless.wgsl"),
    include_str!("../wgsl/scene.wgsl"),
    include_str!("../wgsl/fragment.wgsl"),
];

// A shader that could write feedback loses early depth testing and needs an optional feature even
// if it never does, so the choice is made in the source and not by a branch.
const SILENT: &str =
    "fn bindless_on_sample(entry: BindlessEntry, dx: vec2f, dy: vec2f, pixel: vec2f) {}";
const REPORTING: &str =
    "fn bindless_on_sample(entry: BindlessEntry, dx: vec2f, dy: vec2f, pixel: vec2f) {
    bindless_entry_report(entry, dx, dy, pixel);
}";

/// Our part of a material's WGSL, around `appended`.
pub(crate) fn library(appended: &str, reports: bool) -> String {
    [&SHARED[..], &[appended, if reports { REPORTING } else { SILENT }]].concat().join("\n")
}

/// A material's WGSL, with and without feedback.
pub(crate) struct Assembly<'a> {
    silent: Module<'a>,
    reporting: Module<'a>,
}

impl<'a> Assembly<'a> {
    pub(crate) fn new(source: Source<'a>, appended: &str) -> Result<Self, CompileError> {
        let parse = |reports| source.parse(&library(appended, reports));
        Ok(Self { silent: parse(false)?, reporting: parse(true)? })
    }

    /// The module in which `entry_point` does what its name says.
    pub(crate) fn module_of(&self, entry_point: &str) -> &Module<'a> {
        if entry_point.ends_with("reporting_fragment") { &self.reporting } else { &self.silent }
    }

    /// Compiles `vertex`, `depth_vertex`, or a `_fragment` entry point.
    pub(crate) fn spirv(&self, entry_point: &str) -> Result<Vec<u32>, CompileError> {
        self.module_of(entry_point).spirv(entry_point)
    }
}
