use bindless_renderer::glam::{Vec3, vec3};
use bindless_renderer::{
    Camera, Material, MaterialShader, MeshData, MeshHandle, Object, ObjectHandle, Renderer,
    ShaderHandle, Size, TextureHandle,
};

use crate::{Pixel, pixels};

/// A row of unlit unit quads, from the origin along X, and a camera that sees just them.
#[derive(Debug, Clone, Copy)]
pub struct Strip {
    /// The mesh of every cell.
    pub quad: MeshHandle,
    cells: u32,
}

impl Strip {
    /// A row with room for `cells` quads.
    pub fn new(renderer: &mut Renderer, cells: u32) -> Self {
        Self { quad: renderer.meshes_mut().add(&MeshData::quad()).unwrap(), cells }
    }

    /// A row with a quad for each of `textures`.
    pub fn of(renderer: &mut Renderer, textures: &[TextureHandle]) -> Self {
        let strip = Self::new(renderer, textures.len() as u32);
        (0..).zip(textures).for_each(|(cell, &texture)| _ = strip.show(renderer, cell, texture));
        strip
    }

    /// The quad that fills `cell`.
    pub fn object(&self, cell: u32, texture: TextureHandle) -> Object {
        Object::new(self.quad, texture).unlit().at(Vec3::X * cell as f32)
    }

    /// Adds the quad that fills `cell`.
    pub fn show(&self, renderer: &mut Renderer, cell: u32, texture: TextureHandle) -> ObjectHandle {
        renderer.objects_mut().add(self.object(cell, texture)).unwrap()
    }

    /// Fills `cell` with a white quad of a new material.
    pub fn show_material(
        &self,
        renderer: &mut Renderer,
        cell: u32,
        material: Material,
    ) -> ObjectHandle {
        let material = renderer.materials_mut().add(material).unwrap();
        renderer
            .objects_mut()
            .add(self.object(cell, TextureHandle::WHITE).with_material(material))
            .unwrap()
    }

    /// The camera that the row fills.
    pub fn camera(&self) -> Camera {
        let center = vec3((self.cells - 1) as f32 / 2.0, 0.0, 0.0);
        Camera::orthographic(1.0)
            .with_aspect(self.cells as f32)
            .looking_at(center + Vec3::Z, center)
    }

    /// The size at which each cell is `side` pixels square.
    pub fn size(&self, side: u32) -> Size {
        Size::new(self.cells * side, side)
    }

    /// Renders one pixel for each cell.
    pub fn colors(&self, renderer: &mut Renderer) -> Vec<Pixel> {
        self.render(renderer, self.size(1))
    }

    /// Renders the row at any size.
    pub fn render(&self, renderer: &mut Renderer, size: impl Into<Size>) -> Vec<Pixel> {
        pixels(&renderer.render_to_image(&self.camera(), size).unwrap()).to_vec()
    }
}

/// Adds a shader from WGSL that has to compile.
pub fn wgsl_shader(renderer: &mut Renderer, source: &str) -> ShaderHandle {
    let code =
        MaterialShader::from_wgsl("test.wgsl", source).unwrap_or_else(|error| panic!("{error}"));
    renderer.add_shader(code).unwrap()
}
