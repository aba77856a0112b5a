use std::mem::offset_of;

use ash::vk;
use bindless_assets::MeshData;
use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, Vec4};

/// The one vertex layout. With a single layout, one indirect call can draw every mesh.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    position: Vec3,
    uvs: [Vec2; 2],
    color: [u16; 4],
    normal: [i16; 4],
    tangent: [i16; 4],
}

impl Vertex {
    /// Format and offset, in the order of the shaders' locations, from 1. Every device has these formats.
    pub const ATTRIBUTES: [(vk::Format, usize); 5] = [
        (vk::Format::R32G32B32_SFLOAT, offset_of!(Self, position)),
        (vk::Format::R32G32B32A32_SFLOAT, offset_of!(Self, uvs)),
        (vk::Format::R16G16B16A16_UNORM, offset_of!(Self, color)),
        (vk::Format::R16G16B16A16_SNORM, offset_of!(Self, normal)),
        (vk::Format::R16G16B16A16_SNORM, offset_of!(Self, tangent)),
    ];

    /// An absent attribute is zero, except colour, which is white.
    pub(super) fn interleave(data: &MeshData) -> Vec<Self> {
        let direction = |xyz: Vec3, w: f32| {
            xyz.normalize_or_zero().extend(w).to_array().map(|part| (part * 32767.0).round() as i16)
        };
        (data.positions.iter().enumerate())
            .map(|(index, &position)| {
                let tangent = data.tangents.get(index).copied().unwrap_or_default();
                let color = data.colors.get(index).copied().unwrap_or(Vec4::ONE);
                Self {
                    position,
                    uvs: [&data.uvs, &data.uvs1]
                        .map(|uvs| uvs.get(index).copied().unwrap_or_default()),
                    color: color.to_array().map(|part| (part * 65535.0).round() as u16),
                    normal: direction(data.normals.get(index).copied().unwrap_or_default(), 0.0),
                    tangent: direction(tangent.truncate(), tangent.w),
                }
            })
            .collect()
    }
}
