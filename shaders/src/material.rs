use std::fmt;
use std::sync::Arc;

use crate::built_in::{self, Stage, VertexShader};

/// The compiled shader of a custom material. Making one needs no device, so any thread can.
#[derive(Clone)]
pub struct MaterialShader {
    pub(crate) vertex: VertexShader,
    pub(crate) plain: Arc<[u32]>,
    pub(crate) masked: Arc<[u32]>,
    pub(crate) depth: Arc<[u32]>,
    pub(crate) reporting: Arc<[u32]>,
}

impl MaterialShader {
    /// Takes a ready fragment shader, whose entry point is `main`. If its materials are masked,
    /// it discards for itself.
    ///
    /// # Safety
    ///
    /// - `fragment` is valid SPIR-V for the device that it will be used on.
    /// - It has no inputs or bindings beyond those of [`GLSL_HEADER`](crate::GLSL_HEADER) at set 0
    ///   and [`GLSL_MATERIAL_HEADER`](crate::GLSL_MATERIAL_HEADER), and stays within their bounds.
    pub unsafe fn from_spirv(fragment: &[u32]) -> Self {
        let code = Arc::<[u32]>::from(fragment);
        Self {
            plain: code.clone(),
            masked: code.clone(),
            depth: code.clone(),
            reporting: code,
            ..built_in::lit()
        }
    }

    /// Names the variant to draw with while textures are streamed: one that calls
    /// `bindless_report` and forces early fragment tests.
    ///
    /// # Safety
    ///
    /// As for [`from_spirv`](Self::from_spirv).
    #[must_use]
    pub unsafe fn with_reporting_spirv(mut self, fragment: &[u32]) -> Self {
        self.reporting = fragment.into();
        self
    }

    /// Names the variant for masked materials in depth-only passes: one without outputs.
    ///
    /// # Safety
    ///
    /// As for [`from_spirv`](Self::from_spirv).
    #[must_use]
    pub unsafe fn with_depth_spirv(mut self, fragment: &[u32]) -> Self {
        self.depth = fragment.into();
        self
    }

    #[doc(hidden)]
    pub fn vertex(&self) -> VertexShader {
        self.vertex
    }

    #[doc(hidden)]
    pub fn fragment(&self, stage: Stage) -> &[u32] {
        match stage {
            Stage::Plain => &self.plain,
            Stage::Masked => &self.masked,
            Stage::Depth => &self.depth,
            Stage::Reporting => &self.reporting,
        }
    }
}

impl fmt::Debug for MaterialShader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MaterialShader").field("words", &self.plain.len()).finish_non_exhaustive()
    }
}
