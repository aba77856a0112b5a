//! Puts a material's shader together from the WGSL files. The build script shares this file.

use crate::compile::{CompileError, Module, Source};

const SURFACE: [&str; 2] =
    [include_str!("../wgsl/surface.wgsl"), include_str!("../wgsl/lighting.wgsl")];

const FRAGMENT: &str = include_str!("../wgsl/fragment.wgsl");

const NO_VERTEX_HOOK: &str = "fn shade_vertex(vertex: Vertex) -> Vertex { return vertex; }";

const SHARED: [&str; 5] = [
    include_str!("../wgsl/bindless.wgsl"),
    include_str!("../wgsl/variants.wgsl"),
    include_str!("../wgsl/shapes.wgsl"),
    include_str!("../wgsl/tiles.wgsl"),
    include_str!("../wgsl/scene.wgsl"),
];

// A shader that could write feedback loses early depth testing and needs an optional feature even
// if it never does, so the choice is made in the source and not by a branch.
const SILENT: &str =
    "fn bindless_on_sample(entry: BindlessEntry, uv: vec2f, dx: vec2f, dy: vec2f, pixel: vec2f) {}";
const REPORTING: &str =
    "fn bindless_on_sample(entry: BindlessEntry, uv: vec2f, dx: vec2f, dy: vec2f, pixel: vec2f) {
    bindless_entry_report_at(entry, uv, dx, dy, pixel);
}";

/// What a material's fragments write.
#[derive(Debug, Clone, Default)]
pub(crate) enum Output {
    #[default]
    Color,
    /// A struct with a location on each member. `color` is the `vec4f` at location 0, if it has one.
    Struct { name: String, color: Option<String> },
}

impl Output {
    /// The entry points, and what they need to know of the type.
    fn wgsl(&self) -> String {
        let (entry_points, name, alpha) = match self {
            Self::Color => (FRAGMENT.to_owned(), "vec4<f32>", Some("a".to_owned())),
            Self::Struct { name, color } => (
                FRAGMENT.replace("@location(0) Output", "Output"),
                &**name,
                color.as_ref().map(|member| format!("{member}.a")),
            ),
        };
        let (get, set) = match alpha {
            Some(alpha) => (format!("output.{alpha}"), format!("changed.{alpha} = alpha;")),
            None => ("1.0".to_owned(), String::new()),
        };
        format!(
            "{entry_points}
            alias Output = {name};
            fn alpha_of(output: Output) -> f32 {{ return {get}; }}
            fn with_alpha(output: Output, alpha: f32) -> Output {{
                var changed = output;
                {set}
                return changed;
            }}"
        )
    }
}

/// What a source brings, and so what our part has to be.
#[derive(Debug, Clone, Default)]
pub(crate) struct Parts {
    pub(crate) output: Output,
    pub(crate) has_vertex_hook: bool,
    /// In place of `shade`, it has a vertex shader and varyings of its own.
    pub(crate) is_bare: bool,
}

impl Parts {
    /// Our part of a material's WGSL.
    pub(crate) fn library(&self, reports: bool) -> String {
        let output = self.output.wgsl();
        let mut texts =
            [&SHARED[..], &[&output, if reports { REPORTING } else { SILENT }]].concat();
        if !self.is_bare {
            texts.extend(SURFACE);
            texts.extend((!self.has_vertex_hook).then_some(NO_VERTEX_HOOK));
        }
        texts.join("\n")
    }
}

/// A material's WGSL, with and without feedback.
pub(crate) struct Assembly<'a> {
    silent: Module<'a>,
    reporting: Module<'a>,
}

impl<'a> Assembly<'a> {
    pub(crate) fn new(source: Source<'a>, parts: &Parts) -> Result<Self, CompileError> {
        let parse = |reports| source.parse(&parts.library(reports));
        Ok(Self { silent: parse(false)?, reporting: parse(true)? })
    }

    /// The module in which `entry_point` does what its name says.
    pub(crate) fn module_of(&self, entry_point: &str) -> &Module<'a> {
        if entry_point.ends_with("reporting_fragment") { &self.reporting } else { &self.silent }
    }

    /// Compiles a `vertex` or a `fragment` entry point.
    pub(crate) fn spirv(&self, entry_point: &str) -> Result<Vec<u32>, CompileError> {
        self.module_of(entry_point).spirv(entry_point)
    }
}
