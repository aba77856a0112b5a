use std::collections::{HashMap, HashSet};

use ash::vk;
use bindless_device::internal::{CallResult, Owned, Timeline};
use bindless_resources::internal::Vertex;
use bindless_shaders::built_in::{self, Stage};

use crate::binding::{BufferSetLayout, ShaderStage, pipeline_layout};
use crate::{Device, DeviceError, Error, MaterialShader, Pass, Shading, Topology};

/// Dynamic in every Vulkan 1.3 driver, and each would otherwise double the pipelines.
const DYNAMIC_STATES: [vk::DynamicState; 7] = [
    vk::DynamicState::VIEWPORT,
    vk::DynamicState::SCISSOR,
    vk::DynamicState::CULL_MODE,
    vk::DynamicState::FRONT_FACE,
    vk::DynamicState::DEPTH_WRITE_ENABLE,
    vk::DynamicState::DEPTH_COMPARE_OP,
    vk::DynamicState::VERTEX_INPUT_BINDING_STRIDE,
];

/// Whose shaders a pipeline runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Program {
    Material(Shading),
    /// The debug view of resident levels.
    Levels,
}

/// What a pipeline is run for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Output {
    Depth,
    Color,
    BlendedColor,
    /// Streaming feedback alone, with no depth test.
    Feedback,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct PipelineKey {
    pub(crate) pass: Pass,
    /// `None` writes depth with no fragment shader.
    pub(crate) shaders: Option<(Program, Stage)>,
    pub(crate) topology: Topology,
    pub(crate) output: Output,
}

/// The graphics pipelines, each made when it is first needed.
#[derive(Debug)]
pub(crate) struct Pipelines {
    made: HashMap<PipelineKey, Owned<vk::Pipeline>>,
    programs: HashMap<Program, MaterialShader>,
    /// Those that have passed `check`, which asks the driver.
    checked: HashSet<Pass>,
    /// The host's, or null.
    pub(crate) cache: vk::PipelineCache,
    pub(crate) layout: Owned<vk::PipelineLayout>,
    /// Of set 1. Set 0 is the table.
    pub(crate) view_layout: BufferSetLayout<4>,
    device: Device,
}

impl Pipelines {
    /// # Safety
    ///
    /// `table_layout` is the live layout of a texture table on `device`.
    pub(crate) unsafe fn new(
        device: &Device,
        table_layout: vk::DescriptorSetLayout,
    ) -> Result<Self, DeviceError> {
        let mut kinds = [vk::DescriptorType::STORAGE_BUFFER; 4];
        kinds[0] = vk::DescriptorType::UNIFORM_BUFFER;
        let stages = vk::ShaderStageFlags::VERTEX | vk::ShaderStageFlags::FRAGMENT;
        let view_layout = BufferSetLayout::new(device, kinds, stages, "bindless view")?;
        // SAFETY: the caller vouches for the table, and the renderer waits before it drops this.
        let layout = unsafe {
            pipeline_layout(device, &[table_layout, view_layout.raw()], &[], "bindless")
        }?;
        let programs = HashMap::from([
            (Program::Material(Shading::Lit), built_in::lit()),
            (Program::Material(Shading::Unlit), built_in::unlit()),
            (Program::Levels, built_in::levels()),
        ]);
        Ok(Self {
            made: HashMap::new(),
            checked: HashSet::new(),
            programs,
            cache: vk::PipelineCache::null(),
            layout,
            view_layout,
            device: device.clone(),
        })
    }

    /// `None` if the program was removed after the frame was prepared.
    pub(crate) fn program(&self, program: Program) -> Option<&MaterialShader> {
        self.programs.get(&program)
    }

    pub(crate) fn check(&mut self, pass: &Pass) -> Result<(), Error> {
        if !self.checked.contains(pass) {
            pass.check_formats(&self.device)?;
            pass.check(self.device.capabilities())?;
            self.checked.insert(*pass);
        }
        Ok(())
    }

    /// Adds, replaces or removes a program's code, and retires the pipelines made from the old.
    pub(crate) fn set_program(
        &mut self,
        program: Program,
        code: Option<MaterialShader>,
        timeline: &mut Timeline,
    ) {
        match code {
            Some(code) => self.programs.insert(program, code),
            None => self.programs.remove(&program),
        };
        self.retire(|key| key.shaders.is_some_and(|(used, _)| used == program), timeline);
    }

    pub(crate) fn retire(
        &mut self,
        is_outdated: impl Fn(&PipelineKey) -> bool,
        timeline: &mut Timeline,
    ) {
        self.made
            .extract_if(|key, _| is_outdated(key))
            .for_each(|(_, pipeline)| timeline.retire(pipeline));
    }

    /// `None` if the program was removed after the frame was prepared.
    ///
    /// # Safety
    ///
    /// The key's pass is valid for the device, and the cache is live.
    pub(crate) unsafe fn get(
        &mut self,
        key: &PipelineKey,
    ) -> Result<Option<vk::Pipeline>, DeviceError> {
        if let Some(pipeline) = self.made.get(key) {
            return Ok(Some(pipeline.raw()));
        }
        let (vertex, fragment) =
            match key.shaders.map(|(program, stage)| (self.programs.get(&program), stage)) {
                None => (built_in::DEPTH_VERTEX, None),
                Some((Some(code), stage)) => (code.vertex(), Some(code.fragment(stage))),
                Some((None, _)) => return Ok(None),
            };
        // SAFETY: a `MaterialShader` holds valid code for this layout, by its constructors.
        let pipeline = unsafe { self.make(key, vertex, fragment) }?;
        Ok(Some(self.made.entry(*key).or_insert(pipeline).raw()))
    }

    /// # Safety
    ///
    /// As for `get`, and the code suits the layout.
    unsafe fn make(
        &self,
        key: &PipelineKey,
        vertex: built_in::VertexShader,
        fragment: Option<&[u32]>,
    ) -> Result<Owned<vk::Pipeline>, DeviceError> {
        let PipelineKey { pass, topology, .. } = key;
        let per_sample =
            fragment.filter(|_| pass.sample_shading).map(built_in::interpolate_at_samples);
        let fragment = per_sample.as_deref().or(fragment);
        let codes = [
            (vk::ShaderStageFlags::VERTEX, Some(vertex.code)),
            (vk::ShaderStageFlags::FRAGMENT, fragment),
        ];
        let modules = codes.into_iter().filter_map(|(stage, code)| {
            // SAFETY: the caller vouches for the code.
            Some(unsafe { ShaderStage::new(&self.device, stage, code?) })
        });
        let modules = modules.collect::<Result<Vec<_>, _>>()?;
        let stages: Vec<_> = modules.iter().map(ShaderStage::info).collect();

        let (bindings, attributes) = vertex_layout();
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes[..vertex.attributes]);
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(match topology {
                Topology::Points => vk::PrimitiveTopology::POINT_LIST,
                Topology::Lines => vk::PrimitiveTopology::LINE_LIST,
                _ => vk::PrimitiveTopology::TRIANGLE_LIST,
            });
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(pass.samples)
            .sample_shading_enable(pass.sample_shading && fragment.is_some())
            .min_sample_shading(1.0);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(pass.depth.is_some() && key.output != Output::Feedback);
        let attachment = pass.color.map(|_| color_attachment(key));
        let blend =
            vk::PipelineColorBlendStateCreateInfo::default().attachments(attachment.as_slice());
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&DYNAMIC_STATES);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(pass.color.as_slice())
            .depth_attachment_format(pass.depth.unwrap_or_default())
            .stencil_attachment_format(pass.stencil.unwrap_or_default());

        let mut info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .layout(self.layout.raw())
            .render_pass(pass.render_pass)
            .subpass(pass.subpass);
        if pass.render_pass == vk::RenderPass::null() {
            info = info.push_next(&mut rendering);
        }
        // SAFETY: the caller vouches for pass and cache, and pipelines are retired, not dropped.
        unsafe {
            let made = self
                .device
                .raw()
                .create_graphics_pipelines(self.cache, &[info], None)
                .map_err(|(_, error)| error);
            let name = format!("bindless {:?}", key.shaders);
            Ok(Owned::new(&self.device, made.of("vkCreateGraphicsPipelines")?[0], &name))
        }
    }
}

/// Binding 0 holds the vertices. Binding 1 gives each instance its object index, at location 0.
fn vertex_layout()
-> ([vk::VertexInputBindingDescription; 2], Vec<vk::VertexInputAttributeDescription>) {
    let binding = |binding, stride: usize, input_rate| vk::VertexInputBindingDescription {
        binding,
        stride: stride as u32,
        input_rate,
    };
    let bindings = [
        binding(0, size_of::<Vertex>(), vk::VertexInputRate::VERTEX),
        binding(1, 4, vk::VertexInputRate::INSTANCE),
    ];
    let object = vk::VertexInputAttributeDescription {
        location: 0,
        binding: 1,
        format: vk::Format::R32_UINT,
        offset: 0,
    };
    let of_vertex = (1..).zip(Vertex::ATTRIBUTES).map(|(location, (format, offset))| {
        vk::VertexInputAttributeDescription { location, binding: 0, format, offset: offset as u32 }
    });
    (bindings, std::iter::once(object).chain(of_vertex).collect())
}

fn color_attachment(key: &PipelineKey) -> vk::PipelineColorBlendAttachmentState {
    let writes_color = matches!(key.output, Output::Color | Output::BlendedColor);
    vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(if writes_color {
            vk::ColorComponentFlags::RGBA
        } else {
            vk::ColorComponentFlags::empty()
        })
        .blend_enable(key.output == Output::BlendedColor)
        .src_color_blend_factor(vk::BlendFactor::SRC_ALPHA)
        .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
        .src_alpha_blend_factor(vk::BlendFactor::ONE)
        .dst_alpha_blend_factor(vk::BlendFactor::ONE_MINUS_SRC_ALPHA)
}
