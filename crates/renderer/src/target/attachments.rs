use ash::vk;
use bindless_device::internal::{Access, Image, ImageShape, Owned, Stack, Timeline, barrier};
use glam::Vec4;

use crate::meter::Meter;
use crate::{DepthDirection, Device, DeviceError, Error, Pass, Settings, Size};

/// Enough for a few targets of different sizes that are drawn in turn.
const MOST_KEPT: usize = 8;

/// Those that this many pictures have not used go, as after a resize.
const MOST_IDLE_PICTURES: u64 = 32;

const COLOR: Access = Access::new(
    vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT,
    vk::AccessFlags2::from_raw(
        vk::AccessFlags2::COLOR_ATTACHMENT_READ.as_raw()
            | vk::AccessFlags2::COLOR_ATTACHMENT_WRITE.as_raw(),
    ),
    vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
);

/// An image that a pass draws to.
#[derive(Debug, Clone, Copy)]
pub(super) struct Surface {
    pub(super) image: vk::Image,
    pub(super) view: vk::ImageView,
    pub(super) shape: ImageShape,
    /// How the finished picture will be used.
    pub(super) next: Access,
}

impl Surface {
    fn barrier(&self, from: Access, to: Access) -> vk::ImageMemoryBarrier2<'static> {
        from.then_image(to, self.image, self.shape.range(0..1))
    }
}

/// All the attachments of one frame.
#[derive(Debug)]
pub(super) struct Canvas {
    pub(super) pass: Pass,
    pub(super) extent: vk::Extent2D,
    pub(super) picture: Surface,
    /// Resolved into `picture`.
    multisampled: Option<Surface>,
    pub(super) depth: Surface,
}

impl Canvas {
    /// What has to come before `begin`, and how many of them count. Frames in flight share the
    /// attachments, so each waits for the uses of the one before.
    pub(super) fn opening_barriers(&self) -> ([vk::ImageMemoryBarrier2<'static>; 3], usize) {
        let barriers = [
            self.picture.barrier(COLOR.and(self.picture.next).discarded(), COLOR),
            self.depth.barrier(Access::DEPTH.discarded(), Access::DEPTH),
            self.multisampled.unwrap_or(self.picture).barrier(COLOR.discarded(), COLOR),
        ];
        (barriers, 2 + usize::from(self.multisampled.is_some()))
    }

    /// # Safety
    ///
    /// `commands` is recording outside a render pass, after the opening barriers, and the
    /// attachments are live.
    pub(super) unsafe fn begin(
        &self,
        device: &ash::Device,
        commands: vk::CommandBuffer,
        clear: Vec4,
        direction: DepthDirection,
    ) {
        let attachment = |surface: Surface, access: Access, clear| {
            vk::RenderingAttachmentInfo::default()
                .image_view(surface.view)
                .image_layout(access.layout)
                .load_op(vk::AttachmentLoadOp::CLEAR)
                .store_op(vk::AttachmentStoreOp::DONT_CARE)
                .clear_value(clear)
        };
        let clear = vk::ClearValue { color: vk::ClearColorValue { float32: clear.to_array() } };
        let color = [match self.multisampled {
            None => attachment(self.picture, COLOR, clear).store_op(vk::AttachmentStoreOp::STORE),
            Some(samples) => attachment(samples, COLOR, clear)
                .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                .resolve_image_view(self.picture.view)
                .resolve_image_layout(COLOR.layout),
        }];
        let far = vk::ClearDepthStencilValue::default()
            .depth(f32::from(direction == DepthDirection::Forward));
        let depth = attachment(self.depth, Access::DEPTH, vk::ClearValue { depth_stencil: far });
        let info = vk::RenderingInfo::default()
            .render_area(self.extent.into())
            .layer_count(1)
            .color_attachments(&color)
            .depth_attachment(&depth);

        // SAFETY: passed on to the caller.
        unsafe { device.cmd_begin_rendering(commands, &info) }
    }

    /// # Safety
    ///
    /// `commands` is inside the pass of `begin`.
    pub(super) unsafe fn end(&self, device: &ash::Device, commands: vk::CommandBuffer) {
        // SAFETY: passed on to the caller.
        unsafe {
            device.cmd_end_rendering(commands);
            barrier(
                device,
                commands,
                &[Meter::closing_barrier()],
                &[self.picture.barrier(COLOR, self.picture.next)],
            );
        }
    }
}

/// The view is declared first, so that it goes first.
#[derive(Debug)]
struct Attachment {
    view: Owned<vk::ImageView>,
    image: Image,
    last_picture: u64,
}

/// The renderer's own attachments, by shape.
#[derive(Debug, Default)]
pub(crate) struct AttachmentCache {
    /// The most recently used is last.
    kept: Vec<Attachment>,
    /// How many pictures were begun. Frames are no measure of age: any number of them may carry
    /// uploads between the making of a picture's image and its drawing.
    pictures: u64,
}

impl AttachmentCache {
    /// An image to draw a picture to. It can be sampled and copied afterwards.
    pub(super) fn picture(
        &mut self,
        size: Size,
        format: vk::Format,
        timeline: &mut Timeline,
    ) -> Result<Surface, Error> {
        use vk::ImageUsageFlags as Usage;
        let limits = &timeline.device().capabilities().limits;
        let limit = limits
            .max_framebuffer_width
            .min(limits.max_framebuffer_height)
            .min(limits.max_image_dimension2_d);
        if size.is_empty() || size.longest() > limit {
            return Err(Error::invalid(
                "the target's size",
                format_args!("{size}"),
                format!("1 to {limit} pixels a side"),
            ));
        }
        let extent = vk::Extent2D { width: size.width, height: size.height };
        let usage = Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::SAMPLED;
        Ok(self.get(
            ImageShape {
                format,
                extent,
                stack: Stack::FLAT,
                levels: 1,
                samples: vk::SampleCountFlags::TYPE_1,
                usage,
            },
            timeline,
        )?)
    }

    /// The image behind a surface that `picture` returned for the latest frame.
    pub(super) fn image(&self, picture: &Surface) -> &Image {
        let mut images = self.kept.iter().map(|attachment| &attachment.image);
        images.find(|image| image.raw() == picture.image).expect("a frame's attachments outlast it")
    }

    /// Completes `picture` with the attachments that `settings` call for.
    pub(super) fn canvas(
        &mut self,
        picture: Surface,
        settings: &Settings,
        timeline: &mut Timeline,
    ) -> Result<Canvas, Error> {
        use vk::ImageUsageFlags as Usage;
        self.pictures += 1;
        let (pass, depth_format) = own_pass(picture.shape.format, settings, timeline.device());
        pass.target.check_samples(timeline.device().capabilities())?;
        let samples = pass.target.samples;
        // Neither is stored, so a tiling GPU never writes them to memory.
        let shape = |format, usage| ImageShape {
            format,
            samples,
            usage: usage | Usage::TRANSIENT_ATTACHMENT,
            ..picture.shape
        };
        let depth = self.get(shape(depth_format, Usage::DEPTH_STENCIL_ATTACHMENT), timeline)?;
        let multisampled = (settings.samples > 1)
            .then(|| self.get(shape(picture.shape.format, Usage::COLOR_ATTACHMENT), timeline));
        Ok(Canvas {
            pass,
            extent: picture.shape.extent,
            picture,
            multisampled: multisampled.transpose()?,
            depth,
        })
    }

    fn get(&mut self, shape: ImageShape, timeline: &mut Timeline) -> Result<Surface, DeviceError> {
        let now = self.pictures;
        let mut attachment =
            match self.kept.iter().position(|attachment| *attachment.image.shape() == shape) {
                Some(index) => self.kept.remove(index),
                // SAFETY: formats, size and samples have been checked, and attachments are retired.
                None => unsafe {
                    let image = Image::new(timeline.device(), shape, "bindless attachment")?;
                    Attachment { view: image.view(Default::default())?, image, last_picture: now }
                },
            };
        attachment.last_picture = now;
        let surface = Surface {
            image: attachment.image.raw(),
            view: attachment.view.raw(),
            shape,
            next: Access::SAMPLED,
        };
        self.kept.push(attachment);
        while self.kept.len() > MOST_KEPT || self.kept[0].last_picture + MOST_IDLE_PICTURES < now {
            timeline.retire(self.kept.remove(0));
        }
        Ok(surface)
    }
}

/// The pass of a canvas, and its depth format.
pub(super) fn own_pass(
    color: vk::Format,
    settings: &Settings,
    device: &Device,
) -> (Pass, vk::Format) {
    let (samples, depth) = (vk::SampleCountFlags::from_raw(settings.samples), depth_format(device));
    (
        Pass::new(color, depth).with_samples(samples).with_sample_shading(settings.sample_shading),
        depth,
    )
}

/// Every device has one of the two.
fn depth_format(device: &Device) -> vk::Format {
    let is_supported = |format| {
        device.format_features(format).contains(vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT)
    };
    if is_supported(vk::Format::D32_SFLOAT) {
        vk::Format::D32_SFLOAT
    } else {
        vk::Format::X8_D24_UNORM_PACK32
    }
}
