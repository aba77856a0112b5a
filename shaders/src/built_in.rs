//! The renderer's own shaders. This is not public API, and changes in any release.

use crate::MaterialShader;
pub use crate::fragment::Coverage;
use crate::fragment::Fragment;
pub use crate::mend::interpolate_at_samples;

macro_rules! spirv {
    ($($name:literal),*) => {
        include!(concat!(env!("OUT_DIR"), "/", $($name,)* ".rs")).as_slice()
    };
}

macro_rules! material {
    ($name:literal, $attributes:literal) => {
        MaterialShader {
            vertex: VertexShader { code: spirv!($name, "_vertex"), attributes: $attributes },
            plain: Fragment::new(spirv!($name, "_plain_fragment")),
            masked: Fragment::new(spirv!($name, "_masked_fragment")),
            depth: Some(Fragment::new(spirv!($name, "_depth_fragment"))),
            reporting: Some(Fragment::new(spirv!($name, "_reporting_fragment"))),
            masked_reporting: Some(Fragment::new(spirv!($name, "_masked_reporting_fragment"))),
        }
    };
}

/// A vertex shader, which reads the first few of the renderer's attributes.
#[derive(Debug, Clone, Copy)]
pub struct VertexShader {
    /// Its SPIR-V.
    pub code: &'static [u32],
    /// How many attributes it reads.
    pub attributes: usize,
}

/// The fragment shaders of a material.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    /// Colour.
    Plain,
    /// Colour, discarding below the cutoff.
    Masked,
    /// Only discarding below the cutoff.
    Depth,
    /// Colour and feedback, behind a forced early depth test.
    Reporting,
    /// The same, discarding below the cutoff.
    MaskedReporting,
}

/// Positions alone, for opaque objects in a depth pass.
pub const DEPTH_VERTEX: VertexShader = VertexShader { code: spirv!("depth_vertex"), attributes: 2 };

/// The three dispatches of culling, in order.
pub const CULL: [&[u32]; 3] = [spirv!("cull_test"), spirv!("cull_scan"), spirv!("cull_emit")];

/// Base colour alone.
pub fn unlit() -> MaterialShader {
    material!("unlit", 4)
}

/// The resident level of the base colour texture, as a colour.
pub fn levels() -> MaterialShader {
    material!("levels", 4)
}

/// Metallic-roughness shading.
pub fn lit() -> MaterialShader {
    material!("lit", 6)
}
