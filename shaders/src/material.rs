use std::fmt;

use crate::built_in::{self, Stage, VertexShader};
use crate::fragment::{Coverage, Fragment};

/// The compiled shader of a custom material. Making one needs no device, so any thread can.
#[derive(Clone)]
pub struct MaterialShader {
    pub(crate) vertex: VertexShader,
    pub(crate) plain: Fragment,
    pub(crate) masked: Fragment,
    pub(crate) depth: Option<Fragment>,
    pub(crate) reporting: Option<Fragment>,
    pub(crate) masked_reporting: Option<Fragment>,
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
        let code = Fragment::new(fragment);
        Self {
            plain: code.clone(),
            masked: code,
            depth: None,
            reporting: None,
            masked_reporting: None,
            ..built_in::lit()
        }
    }

    /// Names the variant to draw with while textures are streamed: one that calls
    /// `bindless_report`, forces early fragment tests, and draws the same picture.
    ///
    /// # Safety
    ///
    /// As for [`from_spirv`](Self::from_spirv).
    #[must_use]
    pub unsafe fn with_reporting_spirv(mut self, fragment: &[u32]) -> Self {
        self.reporting = Some(Fragment::new(fragment));
        self.masked_reporting = self.reporting.clone();
        self
    }

    /// Names the variant for depth-only passes: one without colour outputs. Masked materials use
    /// it, and so do opaque ones whose shader discards, or writes depth or the sample mask.
    ///
    /// # Safety
    ///
    /// As for [`from_spirv`](Self::from_spirv).
    #[must_use]
    pub unsafe fn with_depth_spirv(mut self, fragment: &[u32]) -> Self {
        self.depth = Some(Fragment::new(fragment));
        self
    }

    #[doc(hidden)]
    pub fn vertex(&self) -> VertexShader {
        self.vertex
    }

    /// The code for `stage`, or the plain code if the shader has no such variant.
    #[doc(hidden)]
    pub fn fragment(&self, stage: Stage) -> &[u32] {
        &self.variant(stage).unwrap_or(&self.plain).code
    }

    #[doc(hidden)]
    pub fn has(&self, stage: Stage) -> bool {
        self.variant(stage).is_some()
    }

    /// What a material with this shader covers, as found in its SPIR-V. Unless it is blended, a
    /// material hides all that is behind its triangles exactly if this is [`Coverage::Whole`].
    #[doc(hidden)]
    pub fn coverage(&self, is_masked: bool) -> Coverage {
        match is_masked {
            true => self.masked.coverage(self.masked_reporting.as_ref()),
            false => self.plain.coverage(self.reporting.as_ref()),
        }
    }

    fn variant(&self, stage: Stage) -> Option<&Fragment> {
        match stage {
            Stage::Plain => Some(&self.plain),
            Stage::Masked => Some(&self.masked),
            Stage::Depth => self.depth.as_ref(),
            Stage::Reporting => self.reporting.as_ref(),
            Stage::MaskedReporting => self.masked_reporting.as_ref(),
        }
    }
}

impl fmt::Debug for MaterialShader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MaterialShader")
            .field("words", &self.plain.code.len())
            .finish_non_exhaustive()
    }
}
