use ash::vk;

use crate::{Capabilities, Device, Error, Feature};

/// The attachments of the pass that [`Renderer::draw`](crate::Renderer::draw) records into: at
/// most one for colour, and at most one for depth and stencil.
///
/// Pipelines are made for each different `Pass` when it is first drawn with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pass {
    pub(crate) color: Option<vk::Format>,
    pub(crate) depth: Option<vk::Format>,
    pub(crate) stencil: Option<vk::Format>,
    pub(crate) samples: vk::SampleCountFlags,
    pub(crate) sample_shading: bool,
    pub(crate) render_pass: vk::RenderPass,
    pub(crate) subpass: u32,
}

impl Pass {
    /// Dynamic rendering to colour and depth. Shaders write linear light, so the colour format
    /// should be sRGB or float.
    pub fn new(color: vk::Format, depth: vk::Format) -> Self {
        Self::of(Some(color), Some(depth))
    }

    /// Depth alone, for shadows. Masked materials cut their holes, and blended ones are left out.
    pub fn depth_only(depth: vk::Format) -> Self {
        Self::of(None, Some(depth))
    }

    /// Colour alone, without a depth test.
    pub fn color_only(color: vk::Format) -> Self {
        Self::of(Some(color), None)
    }

    /// Says that dynamic rendering has a stencil attachment too. It is neither tested nor written.
    #[must_use]
    pub fn with_stencil(self, stencil: vk::Format) -> Self {
        Self { stencil: Some(stencil), ..self }
    }

    /// Sets the attachments' sample count.
    #[must_use]
    pub fn with_samples(self, samples: vk::SampleCountFlags) -> Self {
        Self { samples, ..self }
    }

    /// Chooses whether each sample is shaded, instead of each pixel.
    #[must_use]
    pub fn with_sample_shading(self, sample_shading: bool) -> Self {
        Self { sample_shading, ..self }
    }

    /// Says that the attachments are those of a subpass of a classic render pass.
    #[must_use]
    pub fn in_render_pass(self, render_pass: vk::RenderPass, subpass: u32) -> Self {
        Self { render_pass, subpass, ..self }
    }

    pub(crate) fn check(&self, capabilities: &Capabilities) -> Result<(), Error> {
        let limits = &capabilities.limits;
        let counts = [
            (self.color, limits.framebuffer_color_sample_counts),
            (self.depth, limits.framebuffer_depth_sample_counts),
        ];
        let supported = counts
            .iter()
            .filter(|(format, _)| format.is_some())
            .fold(u32::MAX, |all, (_, counts)| all & counts.as_raw());
        let samples = self.samples.as_raw();
        if !samples.is_power_of_two() || samples & supported == 0 {
            let choices: Vec<_> =
                (0..7).map(|bit| 1 << bit).filter(|count| count & supported != 0).collect();
            return Err(Error::invalid(
                "the sample count",
                samples,
                format!("one of {choices:?} on this device"),
            ));
        }
        if self.sample_shading {
            capabilities.require(Feature::SampleShading)?;
        }
        Ok(())
    }

    pub(crate) fn check_formats(&self, device: &Device) -> Result<(), Error> {
        use vk::{Format as F, FormatFeatureFlags as Can};
        let require = |name, format: Option<F>, feature, has_aspect: fn(F) -> bool| match format {
            Some(format)
                if !has_aspect(format) || !device.format_features(format).contains(feature) =>
            {
                Err(Error::invalid(
                    name,
                    format,
                    "one that such an attachment can have on this device",
                ))
            }
            _ => Ok(()),
        };
        require("the pass's colour format", self.color, Can::COLOR_ATTACHMENT, |_| true)?;
        require("the pass's depth format", self.depth, Can::DEPTH_STENCIL_ATTACHMENT, |it| {
            it != F::S8_UINT
        })?;
        require("the pass's stencil format", self.stencil, Can::DEPTH_STENCIL_ATTACHMENT, |it| {
            (F::S8_UINT..=F::D32_SFLOAT_S8_UINT).contains(&it)
        })?;
        match self.depth.zip(self.stencil) {
            Some((depth, stencil)) if depth != stencil => Err(Error::invalid(
                "the pass's stencil format",
                stencil,
                format!("its depth format, {depth:?}"),
            )),
            _ => Ok(()),
        }
    }

    fn of(color: Option<vk::Format>, depth: Option<vk::Format>) -> Self {
        let (samples, render_pass) = (vk::SampleCountFlags::TYPE_1, vk::RenderPass::null());
        Self {
            color,
            depth,
            stencil: None,
            samples,
            sample_shading: false,
            render_pass,
            subpass: 0,
        }
    }
}
