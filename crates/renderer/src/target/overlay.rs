use ash::vk;
use glam::Mat4;

use crate::{Frame, Renderer};

/// A frame of the renderer's own, for a callback to draw over: inside its pass, after its objects.
///
/// The callback leaves the pass open. What it uses must live until [`frame`](Self::frame) has
/// completed. It may bind the table, and test against the scene's depth, which is reversed.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Overlay<'a> {
    /// For its device, its textures and its objects.
    pub renderer: &'a Renderer,
    /// To record into.
    pub commands: vk::CommandBuffer,
    /// Of the one colour attachment of the dynamic rendering.
    pub color_format: vk::Format,
    /// Of its depth attachment. It has no stencil.
    pub depth_format: vk::Format,
    /// Of both.
    pub samples: vk::SampleCountFlags,
    /// Of both. On a display that is turned on its side, the window's sides are swapped in it.
    pub extent: vk::Extent2D,
    /// Multiply clip positions by this, to turn them as the display wants.
    pub turn: Mat4,
    /// This frame.
    pub frame: Frame,
    /// The last frame that is known to have completed.
    pub completed: Frame,
}
