use bytemuck::{Pod, Zeroable};
use glam::Mat4;

use super::Object;
use crate::texture::TextureId;

/// `BindlessObject` of the shader headers.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct ObjectRecord {
    pub(super) model: Mat4,
    pub(super) texture_id: TextureId,
    pub(super) mesh: u32,
    pub(super) material: u32,
    pub(super) tint: [u8; 4],
}

impl ObjectRecord {
    /// The mesh of a hidden or removed object.
    pub(super) const NO_MESH: u32 = u32::MAX;

    pub(super) fn new(object: &Object) -> Self {
        Self {
            model: object.transform,
            texture_id: object.texture.id(),
            mesh: if object.visible { object.mesh.0.number } else { Self::NO_MESH },
            material: object.material.0.number,
            tint: object.tint,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use super::*;

    #[test]
    fn offsets_and_stride_equal_nagas() {
        let source = format!(
            "enable wgpu_binding_array; const BINDLESS_SET = 0; {}",
            bindless_shaders::WGSL_HEADER
        );
        let module = naga::front::wgsl::parse_str(&source).unwrap();
        let (_, object) = module
            .types
            .iter()
            .find(|(_, ty)| ty.name.as_deref() == Some("BindlessObject"))
            .unwrap();
        let naga::TypeInner::Struct { members, span } = &object.inner else {
            panic!("it is a struct")
        };

        let ours = [
            offset_of!(ObjectRecord, model),
            offset_of!(ObjectRecord, texture_id),
            offset_of!(ObjectRecord, mesh),
            offset_of!(ObjectRecord, material),
            offset_of!(ObjectRecord, tint),
        ];
        assert_eq!(members.iter().map(|member| member.offset as usize).collect::<Vec<_>>(), ours);
        assert_eq!((ours[1], size_of::<ObjectRecord>(), *span), (64, 80, 80));
    }
}
