//! A custom material in WGSL, with a list of textures as its data, and an edit that does not
//! compile.

use anyhow::Result;
use bindless_examples::checker::{SHARP, checker};
use bindless_renderer::glam::{Vec3, vec3};
use bindless_renderer::shaders::CompileError;
use bindless_renderer::*;

const SIZE: [u32; 2] = [600, 200];
const STRIPES: [[u8; 4]; 3] = [[220, 50, 40, 255], [40, 160, 80, 255], [40, 90, 220, 255]];

#[expect(clippy::print_stdout, reason = "the error is what the example shows")]
fn main() -> Result<()> {
    let (picture, error) = render(&Device::headless()?)?;
    if let Some(error) = error {
        println!("The edit was refused: {error}");
    }
    Ok(picture.save("material_wgsl.png")?)
}

fn camera() -> Camera {
    Camera::orthographic(1.0).looking_at(Vec3::Z, Vec3::ZERO)
}

fn render(device: &Device) -> Result<(TextureData, Option<CompileError>)> {
    let mut renderer = Renderer::new(device, RendererOptions::default())?;
    let source = include_str!("shaders/stripes.wgsl");
    let shader = renderer.add_shader(MaterialShader::from_wgsl("stripes.wgsl", source)?)?;

    let mut stripes = Material::custom(shader);
    for color in STRIPES {
        stripes = stripes.with_data(&renderer.textures_mut().add(checker(color), SHARP)?.id());
    }
    let stripes = renderer.materials_mut().add(stripes)?;
    let quad = renderer.meshes_mut().add(&MeshData::quad())?;
    let banner = Object::new(quad, TextureHandle::WHITE).scaled(vec3(3.0, 1.0, 1.0));
    renderer.objects_mut().add(banner.with_material(stripes))?;

    // What an editor does when the file is saved. After an error, the old shader goes on drawing.
    let error = match MaterialShader::from_wgsl("stripes.wgsl", &source.replace("fract", "frac")) {
        Ok(code) => renderer.replace_shader(shader, code).map(|()| None)?,
        Err(error) => Some(error),
    };
    Ok((renderer.render_to_image(&camera(), SIZE)?, error))
}

#[test]
fn each_stripe_has_its_texture_and_the_error_names_its_line() {
    let (picture, error) = bindless_testkit::with_device(render).unwrap();
    for (x, color) in [-1.0, 0.0, 1.0].into_iter().zip(STRIPES) {
        let view = View::new(&camera(), SIZE);
        bindless_examples::checker::assert_checker(&picture, &view, Vec3::X * x, color);
    }
    let error = error.unwrap().to_string();
    assert!(error.starts_with("stripes.wgsl:4:") && error.contains("frac"), "{error}");
}
