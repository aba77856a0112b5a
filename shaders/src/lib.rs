//! The shaders of `bindless`, and the headers through which a host's own shaders use its table.
//!
//! - GLSL: write [`GLSL_HEADER`] where your compiler finds it, and `#include` it.
//! - WGSL: call `compile`, at run time or from a build script. It needs the `compile` feature.
//!   To drive naga yourself, append [`WGSL_HEADER`] to your source, map bindings 100 to 102 of the
//!   table's set onto binding 0, and pass the result through [`mend`].
//! - A custom material for the renderer is a [`MaterialShader`].
//!
//! The renderer's own shaders are compiled when this crate is built, so naga is no run-time
//! dependency unless you ask for it.

#[cfg(feature = "compile")]
mod assemble;
#[doc(hidden)]
pub mod built_in;
#[cfg(feature = "compile")]
mod compile;
#[cfg(feature = "compile")]
mod custom;

#[cfg(feature = "compile")]
mod limits;
mod material;
mod mend;
#[cfg(feature = "compile")]
mod names;
mod reflect;
#[cfg(feature = "compile")]
mod signature;
#[cfg(feature = "compile")]
mod tokens;
mod words;

#[cfg(feature = "compile")]
pub use compile::CompileError;
#[cfg(feature = "compile")]
pub use custom::compile;
pub use material::MaterialShader;
pub use mend::mend;

/// The texture table for WGSL: id lookup, sampling, feedback and the object struct.
pub const WGSL_HEADER: &str = include_str!("../wgsl/bindless.wgsl");

/// The texture table for GLSL. It has the functions of [`WGSL_HEADER`], and `textures[]`.
pub const GLSL_HEADER: &str = include_str!("../glsl/bindless.glsl");

/// The inputs of a custom material's fragment shader, for GLSL.
pub const GLSL_MATERIAL_HEADER: &str = include_str!("../glsl/material.glsl");

/// Every GLSL header, as its file name and its text: the two above, and `scene.glsl`,
/// `lighting.glsl` and `vertex.glsl` for materials that need more. The list may grow.
pub const GLSL_HEADERS: &[(&str, &str)] = &[
    ("bindless.glsl", GLSL_HEADER),
    ("material.glsl", GLSL_MATERIAL_HEADER),
    ("scene.glsl", include_str!("../glsl/scene.glsl")),
    ("lighting.glsl", include_str!("../glsl/lighting.glsl")),
    ("vertex.glsl", include_str!("../glsl/vertex.glsl")),
];
