//! Each input of the released material header, and the life of an id, as pixels.

use bindless_renderer::glam::{Vec3, vec2, vec3, vec4};
use bindless_renderer::*;
use bindless_testkit::spirv::compile_glsl;
use bindless_testkit::*;

/// In the order of `shown` in the shader.
#[derive(Clone, Copy)]
enum Input {
    Position,
    Normal,
    Tangent,
    Uvs,
    Color,
    CutoffAndData,
    OwnSecondLevel,
    SampleLevel,
    SampleGrad,
}

/// A quad whose attributes are the same all over, and all different.
fn quad() -> MeshData {
    let mut quad = MeshData::quad();
    quad.normals = vec![vec3(0.6, 0.0, 0.8); 4];
    quad.tangents = vec![vec4(0.0, 1.0, 0.0, 1.0); 4];
    (quad.uvs, quad.uvs1) = (vec![vec2(0.2, 0.4); 4], vec![vec2(0.6, 0.8); 4]);
    quad.colors = vec![vec4(0.4, 1.0, 1.0, 1.0); 4];
    quad
}

/// Shows `input` in linear light, on an object whose second level is green.
fn shown(renderer: &mut Renderer, shader: ShaderHandle, input: Input, id: TextureId) -> Pixel {
    let levels = [RED, RED, RED, RED, GREEN].concat();
    let own = TextureData::new(Format::Rgba8Unorm, [2, 2], 2, levels).unwrap();
    let own = renderer.textures_mut().add(own, TextureOptions::data()).unwrap();
    let material = Material::custom(shader).with_data(&(input as u32)).with_data(&id);
    let material = material.with_alpha(AlphaMode::Mask { cutoff: 0.2 });
    let material = renderer.materials_mut().add(material).unwrap();
    let mesh = renderer.meshes_mut().add(&quad()).unwrap();
    let place = vec3(0.2, 0.6, 0.4);
    let object = Object::new(mesh, own).with_material(material).with_tint([255, 0, 255, 255]);
    let object = renderer.objects_mut().add(object.at(place)).unwrap();

    let camera = Camera::orthographic(0.5).looking_at(place + Vec3::Z, place);
    let picture = renderer.render_to_image(&camera, [1, 1]).unwrap();
    renderer.objects_mut().remove(object).unwrap();
    pixel(&picture, 0, 0)
}

fn with_shader(test: impl FnOnce(&mut Renderer, ShaderHandle)) {
    let spirv = compile_glsl(&[
        ("inputs.frag", include_str!("material_inputs.frag")),
        ("bindless.glsl", released_headers::GLSL_HEADER),
        ("material.glsl", released_headers::GLSL_MATERIAL_HEADER),
    ]);
    with_renderer(small(), |renderer| {
        renderer.settings_mut().image_format = Format::Rgba8Unorm;
        // SAFETY: the shader is valid, and reads only through the two headers.
        let shader = renderer.add_shader(unsafe { MaterialShader::from_spirv(&spirv) }).unwrap();
        test(renderer, shader);
    });
}

#[test]
fn every_input_arrives_where_the_header_reads_it() {
    with_shader(|renderer, shader| {
        let expected = [
            (Input::Position, [51, 153, 102, 255]),
            (Input::Normal, [153, 0, 204, 255]),
            (Input::Tangent, GREEN),
            (Input::Uvs, [51, 102, 153, 204]),
            (Input::Color, [102, 0, 255, 255]),
            (Input::CutoffAndData, [51, 128, 0, 255]),
            (Input::OwnSecondLevel, GREEN),
        ];
        let id = TextureHandle::WHITE.id();
        let seen = expected.map(|(input, _)| shown(renderer, shader, input, id));
        assert_close(&seen, &expected.map(|(_, pixel)| pixel), 1);
    });
}

#[test]
fn a_later_shape_is_missing_and_a_tiled_texture_shows_its_tail() {
    struct Green;

    impl TileSource for Green {
        fn info(&self) -> Result<SourceInfo, SourceError> {
            Ok(SourceInfo::new([4096, 4096], Format::Rgba8Srgb))
        }

        fn read(&self, region: SourceRegion) -> Result<TextureData, SourceError> {
            Ok(solid(region.size, GREEN))
        }
    }

    with_shader(|renderer, shader| {
        let options = TextureOptions::color();
        let missing = shown(renderer, shader, Input::SampleLevel, TextureHandle::MISSING.id());
        for shape in [Shape::Cube, Shape::Array { layers: 6 }, Shape::Volume { depth: 6 }] {
            let data = TextureData::new_shaped(Format::Rgba8Srgb, [1, 1], shape, 1, RED.repeat(6));
            let texture = renderer.textures_mut().add(data.unwrap(), options).unwrap();
            assert_eq!(shown(renderer, shader, Input::SampleLevel, texture.id()), missing);
        }
        let tiled = renderer.textures_mut().stream_tiles(Green, options).unwrap();
        renderer.settle(&Camera::orthographic(1.0), [1, 1]).unwrap();
        assert!(renderer.textures().slot(tiled).unwrap().is_some());
        assert_eq!(shown(renderer, shader, Input::SampleLevel, tiled.id()), GREEN);
    });
}

#[test]
fn an_id_follows_its_texture_until_that_is_removed() {
    with_shader(|renderer, shader| {
        let options = TextureOptions::color();
        let texture = renderer.textures_mut().add(solid([4, 4], RED), options).unwrap();
        let sample = |renderer: &mut Renderer| {
            [Input::SampleLevel, Input::SampleGrad]
                .map(|input| shown(renderer, shader, input, texture.id()))
        };
        assert_eq!(sample(renderer), [RED; 2]);
        renderer.textures_mut().replace(texture, solid([8, 2], BLUE), options).unwrap();
        assert_eq!(sample(renderer), [BLUE; 2]);

        renderer.textures_mut().remove(texture).unwrap();
        renderer.textures_mut().add(solid([4, 4], RED), options).unwrap();
        let missing = shown(renderer, shader, Input::SampleLevel, TextureHandle::MISSING.id());
        assert_eq!(sample(renderer)[0], missing);
        assert_ne!(missing, RED);
    });
}
