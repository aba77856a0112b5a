//! Records a prepared view into a pass.

use ash::vk;
use bindless_resources::internal::{AlphaKind, Draw, DrawClass, Vertex};
use bindless_shaders::built_in::{Coverage, Stage};

use crate::pipelines::{Output, PipelineKey, Pipelines, Program};
use crate::prepared::{PreparedView, Step};
use crate::{DepthDirection, Device, DeviceError, Feature, MaterialShader, Pass, Shading};

/// What `draw` needs to know about the open frame, as it was when prepared.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FrameState {
    pub(crate) table: vk::DescriptorSet,
    pub(crate) vertices: vk::Buffer,
    pub(crate) indices: vk::Buffer,
    pub(crate) is_streaming: bool,
    pub(crate) show_levels: bool,
}

/// One go through a view's steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sweep {
    /// All of a depth-only pass.
    Depth,
    Color,
    /// The depth that the colour sweep would leave, ahead of it.
    Prepass,
    /// Colour and feedback, after a prepass, so that only what is seen reports.
    Reporting,
}

impl Sweep {
    fn all_for(pass: &Pass, is_streaming: bool) -> &'static [Self] {
        match (pass.color, pass.depth) {
            (None, _) => &[Self::Depth],
            _ if !is_streaming => &[Self::Color],
            (_, Some(_)) => &[Self::Prepass, Self::Reporting],
            (_, None) => &[Self::Reporting],
        }
    }

    /// How a class is drawn in this sweep: not at all, once, or twice.
    fn coats(self, class: DrawClass, shader: &MaterialShader) -> [Option<Coat>; 2] {
        let (is_masked, is_blended) =
            (class.alpha == AlphaKind::Mask, class.alpha == AlphaKind::Blend);
        let (silent, reporting) = match is_masked {
            true => (Stage::Masked, Stage::MaskedReporting),
            false => (Stage::Plain, Stage::Reporting),
        };
        let output = if is_blended { Output::BlendedColor } else { Output::Color };
        let coat = |stage, output, writes_depth| Some(Coat { stage, output, writes_depth });
        let depth = |stage| coat(stage, Output::Depth, true);
        let color = coat(Some(silent), output, !is_blended);

        let first = match (self, shader.coverage(is_masked)) {
            (Self::Color, _) => color,
            (Self::Depth | Self::Prepass, _) if is_blended => None,
            (Self::Depth, _) if is_masked => depth(Some(Stage::Depth)),
            (Self::Depth | Self::Prepass, Coverage::Whole) => depth(None),
            // An opaque material's colour shader is free to sample the very image being drawn.
            (Self::Depth, _) if !shader.has(Stage::Depth) => depth(None),
            (Self::Depth, _) => depth(Some(Stage::Depth)),
            // A custom depth variant is blind to shadow maps, so its holes may be other ones.
            (Self::Prepass, Coverage::Holes) => match class.shading {
                Shading::Custom(_) => depth(Some(silent)),
                _ => depth(Some(Stage::Depth)),
            },
            (Self::Reporting, Coverage::Whole | Coverage::Holes) => {
                coat(Some(reporting), output, false)
            }
            // It is drawn in its turn, just as when nothing streams, and reports separately.
            (Self::Prepass, Coverage::Irregular) => None,
            (Self::Reporting, Coverage::Irregular) => {
                let feedback = coat(Some(reporting), Output::Feedback, false);
                return [color, feedback.filter(|_| shader.has(reporting))];
            }
        };
        [first, None]
    }
}

/// One drawing of a step's objects.
#[derive(Debug, Clone, Copy)]
struct Coat {
    /// `None` needs no fragment shader.
    stage: Option<Stage>,
    output: Output,
    writes_depth: bool,
}

#[derive(Debug)]
struct Command {
    pipeline: vk::Pipeline,
    writes_depth: bool,
    step: Step,
}

/// The steps of a view with their pipelines. Its vector is reused from draw to draw.
#[derive(Debug, Default)]
pub(crate) struct DrawList(Vec<Command>);

impl DrawList {
    /// Finds or makes every pipeline, so that recording cannot fail half way.
    ///
    /// # Safety
    ///
    /// As for [`Pipelines::get`].
    pub(crate) unsafe fn fill(
        &mut self,
        view: &PreparedView,
        pass: &Pass,
        frame: &FrameState,
        pipelines: &mut Pipelines,
    ) -> Result<(), DeviceError> {
        self.0.clear();
        for &sweep in Sweep::all_for(pass, frame.is_streaming) {
            for step in &view.steps {
                let program = match frame.show_levels {
                    true => Program::Levels,
                    false => Program::Material(step.class.shading),
                };
                let Some(shader) = pipelines.program(program) else { continue };
                for coat in sweep.coats(step.class, shader).into_iter().flatten() {
                    let key = PipelineKey {
                        pass: *pass,
                        shaders: coat.stage.map(|stage| (program, stage)),
                        topology: step.class.topology,
                        output: coat.output,
                    };
                    // SAFETY: passed on to the caller.
                    let pipeline = unsafe { pipelines.get(&key) }?;
                    self.0.extend(pipeline.map(|pipeline| Command {
                        pipeline,
                        writes_depth: coat.writes_depth && pass.depth.is_some(),
                        step: step.clone(),
                    }));
                }
            }
        }
        Ok(())
    }

    /// Returns how many draw commands it recorded.
    ///
    /// # Safety
    ///
    /// `commands` is inside the pass that the list was filled for, in the frame of `view`.
    pub(crate) unsafe fn record(
        &self,
        device: &Device,
        commands: vk::CommandBuffer,
        prepared: &PreparedView,
        frame: &FrameState,
        layout: vk::PipelineLayout,
    ) -> u32 {
        let (raw, view, point) = (device.raw(), &prepared.view, vk::PipelineBindPoint::GRAPHICS);
        if self.0.is_empty() || !view.has_area() {
            return 0;
        }
        let mut draw_calls = 0;
        // SAFETY: the caller vouches for the pass, and all that is bound lives through the frame.
        unsafe {
            raw.cmd_bind_descriptor_sets(
                commands,
                point,
                layout,
                0,
                &[frame.table, prepared.set.raw()],
                &[],
            );
            raw.cmd_bind_index_buffer(commands, frame.indices, 0, vk::IndexType::UINT32);
            raw.cmd_set_viewport(commands, 0, &[view.viewport]);
            raw.cmd_set_scissor(commands, 0, &[view.scissor()]);
            // "Or equal", so that a colour sweep passes where its own prepass wrote.
            raw.cmd_set_depth_compare_op(
                commands,
                match view.depth {
                    DepthDirection::Reversed => vk::CompareOp::GREATER_OR_EQUAL,
                    DepthDirection::Forward => vk::CompareOp::LESS_OR_EQUAL,
                },
            );
            for Command { pipeline, writes_depth, step } in &self.0 {
                let Step { class, instances, .. } = step;
                let culled = if class.double_sided {
                    vk::CullModeFlags::NONE
                } else {
                    vk::CullModeFlags::BACK
                };
                let (buffers, strides) = (
                    [frame.vertices, instances.buffer],
                    [size_of::<Vertex>() as u64, instances.stride],
                );
                raw.cmd_bind_pipeline(commands, point, *pipeline);
                raw.cmd_set_depth_write_enable(commands, *writes_depth);
                raw.cmd_set_cull_mode(commands, culled);
                raw.cmd_set_front_face(commands, view.front_face(class.mirrored));
                raw.cmd_bind_vertex_buffers2(
                    commands,
                    0,
                    &buffers,
                    &[0, instances.offset],
                    None,
                    Some(&strides),
                );
                draw_calls += record_draws(device, commands, step, &prepared.direct);
            }
        }
        draw_calls
    }
}

/// # Safety
///
/// The step's pipeline, state and buffers are bound.
unsafe fn record_draws(
    device: &Device,
    commands: vk::CommandBuffer,
    step: &Step,
    direct: &[Draw],
) -> u32 {
    let (raw, capabilities, stride) =
        (device.raw(), device.capabilities(), size_of::<Draw>() as u32);
    let at_once = match step.indirect {
        Some(_) if capabilities.features.contains(Feature::MultiDraw) => {
            capabilities.limits.max_draw_indirect_count.max(1)
        }
        _ => 1,
    };
    for first in step.draws.clone().step_by(at_once as usize) {
        // SAFETY: the caller vouches for the state, and the range lies within the draws.
        unsafe {
            if let Some(buffer) = step.indirect {
                let count = at_once.min(step.draws.end - first);
                raw.cmd_draw_indexed_indirect(
                    commands,
                    buffer,
                    u64::from(first) * u64::from(stride),
                    count,
                    stride,
                );
            } else {
                let Draw {
                    index_count,
                    instance_count,
                    first_index,
                    vertex_offset,
                    first_instance,
                } = direct[first as usize];
                raw.cmd_draw_indexed(
                    commands,
                    index_count,
                    instance_count,
                    first_index,
                    vertex_offset,
                    first_instance,
                );
            }
        }
    }
    (step.draws.end - step.draws.start).div_ceil(at_once)
}
