//! The renderer's own shaders. This is not public API, and changes in any release.

use crate::MaterialShader;
pub use crate::patch::interpolate_at_samples;
pub use crate::reflect::{Coverage, HOST_SET, NumericType, Spirv};

macro_rules! spirv {
    ($($name:literal),*) => {
        include!(concat!(env!("OUT_DIR"), "/", $($name,)* ".rs")).as_slice()
    };
}

macro_rules! material {
    ($name:literal) => {
        MaterialShader {
            vertex: None,
            can_override: true,
            samples_virtual_textures: true,
            color: Spirv::new(spirv!($name, "_color_fragment")),
            masked: Spirv::new(spirv!($name, "_masked_fragment")),
            depth: Some(Spirv::new(spirv!($name, "_depth_fragment"))),
            feedback: Some(Spirv::new(spirv!($name, "_feedback_fragment"))),
            masked_feedback: Some(Spirv::new(spirv!($name, "_masked_feedback_fragment"))),
        }
    };
}

/// A compile-time permutation of a material's fragment shader.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Permutation {
    /// Writes colour.
    Color,
    /// Writes colour, with an alpha test.
    Masked,
    /// Runs only the alpha test, for depth-only passes.
    Depth,
    /// Writes colour and streaming feedback, behind a forced early depth test.
    Feedback,
    /// Writes colour and streaming feedback, with an alpha test.
    MaskedFeedback,
}

/// How many input locations `material.glsl` declares. The inputs of `scene.glsl` follow them.
const MATERIAL_INPUTS: u32 = 7;

/// The two dispatches of GPU-driven culling: the frustum test, then stream compaction.
pub const CULL: [&[u32]; 2] = [spirv!("cull_frustum"), spirv!("cull_compact")];

/// The two tests that Hi-Z occlusion culling runs in place of the frustum test: the selection of
/// occluders, then the test against the depth pyramid.
pub const OCCLUSION_TESTS: [&[u32]; 2] =
    [spirv!("cull_select_occluders"), spirv!("cull_occlusion")];

/// The shaders that build the Hi-Z depth pyramid: level 0 from single-sampled depth, level 0 from
/// multisampled depth, and each further level from the one before.
pub const HI_Z_BUILD: [&[u32]; 3] = [
    spirv!("cull_downsample_depth"),
    spirv!("cull_downsample_multisampled_depth"),
    spirv!("cull_downsample_level"),
];

/// The vertex shader that writes every input of `fragment`. Without a fragment shader, the result
/// is the position-only vertex shader.
pub fn surface_vertex(fragment: Option<&Spirv>) -> Spirv {
    Spirv::new(
        match fragment.map(|code| code.inputs().any(|location| location >= MATERIAL_INPUTS)) {
            None => spirv!("lit_depth_vertex"),
            Some(false) => spirv!("lit_brief_vertex"),
            Some(true) => spirv!("lit_vertex"),
        },
    )
}

/// The vertex shader of [`unlit`].
pub fn unlit_vertex() -> Spirv {
    Spirv::new(spirv!("unlit_vertex"))
}

/// The unlit material, which shows base colour alone.
pub fn unlit() -> MaterialShader {
    material!("unlit")
}

/// The debug view that colours each surface by the resident mip level of its base colour texture.
pub fn levels() -> MaterialShader {
    material!("levels")
}

/// The picking shader, which writes the object's index plus one as an unsigned integer.
pub fn ids() -> MaterialShader {
    material!("ids")
}

/// Metallic-roughness shading.
pub fn lit() -> MaterialShader {
    material!("lit")
}

/// The scatter upload: copies words into the listed records of a buffer.
pub const SCATTER: &[u32] = spirv!("scatter");
