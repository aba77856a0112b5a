//! What a custom material can do and know: its vertices, its object, the frame and the lighting.

use bindless_renderer::glam::{Mat4, Vec3, Vec4, vec3, vec4};
use bindless_renderer::*;
use bindless_testkit::spirv::compile_with_headers;
use bindless_testkit::*;

/// A material that moves vertices by words 0 to 2 of the frame data, and passes the object's data
/// through the vertex hook as its colour.
const MOVER: &str = "
    fn shade_vertex(vertex: Vertex) -> Vertex {
        var moved = vertex;
        moved.position += frame_vec4(0u).xyz * material_f32(0u);
        moved.custom = object_vec4(0u);
        return moved;
    }
    fn shade(surface: Surface) -> vec4f { return vec4(vertex_custom().rgb, 1.0); }";

const MOVER_VERTEX: &str = r#"
    #include "bindless.glsl"
    #include "vertex.glsl"
    void main() {
        Vertex vertex = load_vertex();
        vertex.position += frame_vec4(0).xyz * material_f32(0);
        vertex.custom = object_vec4(0);
        store_vertex(vertex);
    }"#;

/// A material that is red if the object has moved right since the last frame, and green if it has
/// moved left.
const MOTION: &str = "
    fn shade(surface: Surface) -> vec4f {
        let step = surface.position - (previous_transform() * vec4(local_position(), 1.0)).xyz;
        return vec4(step.x, -step.x, object_f32(0u), 1.0);
    }";

fn glsl_fragment(color: &str) -> MaterialShader {
    let includes =
        ["bindless", "material", "scene", "lighting"].map(|it| format!("#include \"{it}.glsl\"\n"));
    let main = format!("layout(location = 0) out vec4 color; void main() {{ color = {color}; }}");
    let source = format!("#define BINDLESS_FRAGMENT\n{}{main}", includes.concat());
    // SAFETY: it is valid, and reads only through the headers.
    unsafe { MaterialShader::from_spirv(&compile_with_headers("own.frag", &source)) }
}

#[test]
fn a_quad_that_its_hook_moves_into_view_is_drawn_and_hides_what_is_behind_it() {
    // SAFETY: as above.
    let ready = unsafe {
        glsl_fragment("vec4(surface_custom.rgb, 1)")
            .with_vertex_spirv(&compile_with_headers("own.vert", MOVER_VERTEX))
    };
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 3);
        let shaders = [wgsl_shader(renderer, MOVER), renderer.add_shader(ready).unwrap()];
        for (cell, shader, margin) in
            [(0, shaders[0], 20.0), (1, shaders[1], 20.0), (2, shaders[0], 0.0)]
        {
            let mover = Material::custom(shader).with_data(&2.0_f32).with_margin(margin);
            let object = strip.show_material(renderer, cell + 20, mover);
            let mut objects = renderer.objects_mut();
            objects.set_data(object, &Vec3::Y).unwrap();
            objects
                .add(strip.object(0, TextureHandle::WHITE).with_tint(RED).at(vec3(
                    cell as f32,
                    0.0,
                    -1.0,
                )))
                .unwrap();
        }
        assert_eq!(strip.colors(renderer), [RED; 3]);
        renderer.set_frame_data(&vec3(-10.0, 0.0, 0.0)).unwrap();
        assert_eq!(strip.colors(renderer), [GREEN, GREEN, RED], "the last has no margin");

        renderer.textures_mut().stream(solid([4, 4], BLUE), TextureOptions::color()).unwrap();
        assert_eq!(strip.colors(renderer), [GREEN, GREEN, RED], "with depth drawn first");
        renderer.settings_mut().show_levels = true;
        assert_close(&strip.colors(renderer), &[[124, 124, 124, 255]; 3], 1);
        assert!(
            renderer.set_frame_data(&[Mat4::ZERO; 96]).unwrap_err().to_string().contains("4096")
        );
    });
}

#[test]
fn object_data_outlasts_longer_data_and_is_not_inherited() {
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 3);
        let source = "fn shade(s: Surface) -> vec4f { return vec4(object_vec4(0u).rgb + object_f32(99u), 1.0); }";
        let material = Material::custom(wgsl_shader(renderer, source));
        let objects = [0, 1, 2].map(|cell| strip.show_material(renderer, cell, material.clone()));
        assert_eq!(strip.colors(renderer), [BLACK; 3]);
        renderer.objects_mut().set_data(objects[0], &1.0_f32).unwrap();
        assert_eq!(strip.colors(renderer), [RED, BLACK, BLACK]);
        renderer.objects_mut().set_data(objects[1], &Vec3::ONE).unwrap();
        renderer.objects_mut().set_data(objects[2], &[Vec4::Z; 16]).unwrap();
        renderer.objects_mut().set_data(objects[1], &[0.0_f32, 1.0]).unwrap();
        assert_eq!(strip.colors(renderer), [RED, GREEN, BLUE]);

        renderer.objects_mut().remove(objects[1]).unwrap();
        let successor = strip.show_material(renderer, 1, material);
        assert_eq!(renderer.objects().at_index(objects[1].index()), Some(successor));
        renderer.objects_mut().add_all(vec![strip.object(9, TextureHandle::WHITE); 3000]).unwrap();
        assert_eq!(strip.colors(renderer), [RED, BLACK, BLUE]);
    });
}

#[test]
fn the_previous_transform_is_that_of_the_last_frame() {
    let ready = glsl_fragment(
        "vec4(vec2(1, -1) * (surface_position - (previous_transform() * vec4(surface_local_position, 1)).xyz).x, object_f32(0), 1)",
    );
    for code in [MaterialShader::from_wgsl("motion.wgsl", MOTION).unwrap(), ready] {
        with_renderer(small(), |renderer| {
            let strip = Strip::new(renderer, 2);
            let material = Material::custom(renderer.add_shader(code).unwrap());
            let step = |renderer: &mut Renderer, object, cells: &[f32]| {
                for cell in cells {
                    renderer
                        .objects_mut()
                        .set_transform(object, Mat4::from_translation(Vec3::X * cell))
                        .unwrap();
                }
                strip.colors(renderer)
            };
            let object = strip.show_material(renderer, 0, material.clone());
            assert_eq!(step(renderer, object, &[1.0]), [BLACK; 2], "none is kept");
            renderer.objects_mut().keep_previous_transforms(true).unwrap();
            assert_eq!(step(renderer, object, &[-7.0, 0.0]), [GREEN, BLACK]);
            renderer.objects_mut().set_data(object, &1.0_f32).unwrap();
            assert_eq!(step(renderer, object, &[1.0]), [BLACK, [255, 0, 255, 255]]);
            assert_eq!(step(renderer, object, &[]), [BLACK, BLUE]);

            let mirror = renderer.textures_mut().add(solid([1, 1], BLACK), TextureOptions::color());
            let mirror = mirror.unwrap();
            let move_in_mirror = |renderer: &mut Renderer, cell: f32| {
                let place = Mat4::from_translation(Vec3::X * cell);
                renderer.objects_mut().set_transform(object, place).unwrap();
                renderer.render_to_texture(&strip.camera(), mirror).unwrap();
            };
            move_in_mirror(renderer, 0.0);
            assert_eq!(step(renderer, object, &[]), [[0, 255, 255, 255], BLACK], "after a mirror");

            move_in_mirror(renderer, 1.0);
            renderer.objects_mut().remove(object).unwrap();
            let new = strip.show_material(renderer, 0, material.clone());
            assert_eq!([(); 2].map(|()| step(renderer, new, &[])), [[BLACK; 2]; 2]);

            renderer.objects_mut().remove(new).unwrap();
            let new = strip.show_material(renderer, 5, material);
            assert_eq!(step(renderer, new, &[0.0]), [BLACK; 2], "it comes from nowhere");
        });
    }
}

#[test]
fn a_material_that_calls_the_lighting_looks_like_the_lit_one() {
    let source =
        "fn shade(s: Surface) -> vec4f { return pbr_shade(pbr_of(s), s.toward_eye, 1.0); }";
    let ready =
        glsl_fragment("pbr_shade(pbr_of_surface(), toward_eye_from(surface_position), 1.0)");
    with_renderer(small(), |renderer| {
        let shaders = [wgsl_shader(renderer, source), renderer.add_shader(ready).unwrap()];
        let noise = TextureData::from_fn([8, 8], ColorSpace::Linear, |x, y| {
            [80 + x as u8 * 12, 170 - y as u8 * 12, 230, 255]
        });
        let noise = renderer.textures_mut().add(noise.unwrap(), TextureOptions::data()).unwrap();
        let mut material = Material::lit().double_sided();
        (material.base_color, material.metallic, material.emissive) =
            (vec4(0.9, 0.5, 0.2, 1.0), 0.6, Vec3::splat(0.1));
        (material.normal_map, material.metallic_roughness_map) = (noise.into(), noise.into());
        (material.occlusion_map, material.emissive_map) = (noise.into(), noise.into());
        let handle = renderer.materials_mut().add(material.clone()).unwrap();
        let mut with_tangents = MeshData::quad();
        with_tangents.tangents = vec![vec4(1.0, 0.0, 0.0, -1.0); 4];
        for (x, mesh) in [
            (-1.0, MeshData::sphere()),
            (0.0, with_tangents),
            (1.0, MeshData::cube().with_normals(Vec::new())),
        ] {
            let mesh = renderer.meshes_mut().add(&mesh).unwrap();
            renderer
                .objects_mut()
                .add(Object::new(mesh, noise).with_material(handle).at(Vec3::X * x))
                .unwrap();
        }
        for side in [1.0, -1.0] {
            let camera =
                Camera::perspective(0.6).looking_at(vec3(0.0, 1.0, 3.0 * side), Vec3::ZERO);
            let [lit, wgsl, glsl] =
                [Shading::Lit, Shading::Custom(shaders[0]), Shading::Custom(shaders[1])].map(
                    |shading| {
                        material.shading = shading;
                        renderer.materials_mut().replace(handle, material.clone()).unwrap();
                        renderer.render_to_image(&camera, [96, 48]).unwrap()
                    },
                );
            assert!(pixels(&lit).iter().filter(|&&pixel| pixel != BLACK).count() > 1000);
            assert_close(pixels(&wgsl), pixels(&lit), 0);
            assert_close(pixels(&glsl), pixels(&lit), 1);
        }
    });
}

#[test]
fn a_pooled_object_has_no_motion_from_where_it_was_hidden() {
    with_renderer(small(), |renderer| {
        let (strip, material) = (Strip::new(renderer, 2), wgsl_shader(renderer, MOTION));
        let object = strip.show_material(renderer, 0, Material::custom(material));
        renderer.objects_mut().keep_previous_transforms(true).unwrap();
        for (cell, skips_a_frame) in [(1.0, true), (0.0, false)] {
            strip.colors(renderer);
            renderer.objects_mut().set_visible(object, false).unwrap();
            if skips_a_frame {
                strip.colors(renderer);
            }
            let mut objects = renderer.objects_mut();
            objects.set_transform(object, Mat4::from_translation(Vec3::X * cell)).unwrap();
            objects.set_visible(object, true).unwrap();
            assert_eq!(strip.colors(renderer), [BLACK; 2]);
        }
        renderer.objects_mut().set_transform(object, Mat4::from_translation(Vec3::X)).unwrap();
        assert_eq!(strip.colors(renderer), [BLACK, RED]);
    });
}

#[test]
fn scattered_moves_keep_their_previous_transforms_beside_their_data() {
    with_renderer(small(), |renderer| {
        let (strip, shader) = (Strip::new(renderer, 600), wgsl_shader(renderer, MOTION));
        let material = renderer.materials_mut().add(Material::custom(shader)).unwrap();
        let at = |cell: usize| Mat4::from_translation(Vec3::X * cell as f32);
        let object = strip.object(0, TextureHandle::WHITE).with_material(material);
        let mut objects = renderer.objects_mut();
        let all = objects.add_all((0..300).map(|n| object.with_transform(at(2 * n)))).unwrap();
        objects.keep_previous_transforms(true).unwrap();
        all.iter().for_each(|&object| objects.set_data(object, &1.0_f32).unwrap());
        strip.colors(renderer);
        for turn in 0..3 {
            let moves: Vec<_> = (turn..300).step_by(3).map(|n| (all[n], at(2 * n + 1))).collect();
            renderer.objects_mut().set_transforms(&moves).unwrap();
            let expected = (0..300).flat_map(|n| match (n % 3).cmp(&turn) {
                std::cmp::Ordering::Less => [BLACK, BLUE],
                std::cmp::Ordering::Equal => [BLACK, [255, 0, 255, 255]],
                std::cmp::Ordering::Greater => [BLUE, BLACK],
            });
            assert_close(&strip.colors(renderer), &expected.collect::<Vec<_>>(), 2);
        }
    });
}

#[test]
fn a_crowd_that_starts_turns_back_and_stops_has_motion_only_while_it_moves() {
    with_renderer(small(), |renderer| {
        let (strip, shader) = (Strip::new(renderer, 400), wgsl_shader(renderer, MOTION));
        let material = renderer.materials_mut().add(Material::custom(shader)).unwrap();
        let at = |cell: usize| Mat4::from_translation(Vec3::X * cell as f32);
        let object = strip.object(0, TextureHandle::WHITE).with_material(material);
        let mut objects = renderer.objects_mut();
        objects.keep_previous_transforms(true).unwrap();
        let all = objects.add_all((0..200).map(|n| object.with_transform(at(2 * n)))).unwrap();
        let mirror = renderer.textures_mut().add(solid([1, 1], BLACK), TextureOptions::color());
        let mirror = mirror.unwrap();
        assert_eq!(strip.colors(renderer), [BLACK; 400]);
        for (offset, expected) in [(1, [BLACK, RED]), (0, [GREEN, BLACK]), (0, [BLACK; 2])] {
            let moves = Vec::from_iter((0..200).map(|n| (all[n], at(2 * n + offset))));
            renderer.objects_mut().set_transforms(&moves).unwrap();
            renderer.render_to_texture(&strip.camera(), mirror).unwrap();
            assert_close(&strip.colors(renderer), &expected.repeat(200), 2);
        }
    });
}

#[test]
fn normals_from_derivatives_hold_eight_kilometres_from_the_origin() {
    let wgsl = "fn shade(s: Surface) -> vec4f { return vec4(pbr_of(s).normal * 0.5 + 0.5, 1.0); }";
    let glsl = glsl_fragment("vec4(pbr_of_surface().normal * 0.5 + 0.5, 1)");
    with_renderer(small(), |renderer| {
        let tilted = TextureData::rgba8([1, 1], ColorSpace::Linear, vec![218, 128, 218, 255]);
        let tilted = renderer.textures_mut().add(tilted.unwrap(), TextureOptions::normal_map());
        let tilted = tilted.unwrap();
        let mut quads = [MeshData::quad(), MeshData::quad()];
        quads.iter_mut().for_each(|quad| quad.tangents.clear());
        quads[1].normals.clear();
        let quads = quads.map(|quad| renderer.meshes_mut().add(&quad).unwrap());
        for shader in [wgsl_shader(renderer, wgsl), renderer.add_shader(glsl).unwrap()] {
            let mut material = Material::custom(shader);
            material.normal_map = tilted.into();
            let material = renderer.materials_mut().add(material).unwrap();
            for quad in quads {
                let [near, far] = [0.0, 4600.0].map(|distance| {
                    let (center, turn) = (Vec3::splat(distance), glam::Quat::from_rotation_y(0.5));
                    let object = Object::new(quad, TextureHandle::WHITE).with_material(material);
                    let object =
                        renderer.objects_mut().add(object.rotated(turn).at(center)).unwrap();
                    // A pixel is about a millimetre, and a float's step is half of that.
                    let camera = Camera::perspective(0.03).looking_at(center + Vec3::Z, center);
                    let image = renderer.render_to_image(&camera, [32, 32]).unwrap();
                    renderer.objects_mut().remove(object).unwrap();
                    pixels(&image).to_vec()
                });
                // Three steps of sRGB are under three degrees here.
                assert_ne!(near[0], BLACK);
                assert_close(&far, &near, 3);
            }
        }
    });
}

#[test]
fn gradients_follow_the_flip_of_an_array_and_a_volume() {
    const ALONG_STRIPES: &str = "fn shade(s: Surface) -> vec4f {
        let id = s.texture_id;
        return vec4(
            bindless_sample_array_grad(id, s.uv, 0u, vec2(0.25), vec2(0.01, -0.01)).g,
            bindless_sample_3d_grad(id, vec3(s.uv, 0.5), vec3(0.25, 0.25, 0.0), vec3(0.01, -0.01, 0.0)).g,
            0.0, 1.0);
    }";
    // Diagonal stripes in BC1, which the CPU cannot flip.
    let stripes = |shape, flip_y: bool| {
        let block = |n: u32| {
            let texels = (0..16).map(|texel| {
                let (x, y) = (n % 4 * 4 + texel % 4, n / 4 % 4 * 4 + texel / 4);
                ((16 + x - if flip_y { 15 - y } else { y }) / 4 % 2) << (2 * texel)
            });
            [0x0000_ffff, texels.sum::<u32>()]
        };
        let bytes = (0..32).flat_map(block).flat_map(u32::to_le_bytes).collect::<Vec<_>>();
        let mut encoding = assets::Encoding::default();
        encoding.flip_y = flip_y;
        let data = TextureData::new_shaped(Format::Bc1RgbaUnorm, [16, 16], shape, 1, bytes);
        data.unwrap().with_encoding(encoding)
    };
    with_renderer(small(), |renderer| {
        let material = Material::custom(wgsl_shader(renderer, ALONG_STRIPES));
        let strip = Strip::new(renderer, 1);
        let object = strip.show_material(renderer, 0, material);
        let sampler = Sampler::linear().with_anisotropy(8.0);
        let options = TextureOptions::data().with_mips(Mips::Supplied).with_sampler(sampler);
        for shape in [Shape::Array { layers: 2 }, Shape::Volume { depth: 2 }] {
            let [upright, flipped] = [false, true].map(|flip_y| {
                let texture = renderer.textures_mut().add(stripes(shape, flip_y), options).unwrap();
                renderer.objects_mut().set_texture(object, texture).unwrap();
                strip.render(renderer, [16, 16])
            });
            assert_close(&flipped, &upright, 8);
        }
    });
}

#[test]
fn an_object_has_no_motion_from_a_place_that_no_main_frame_showed() {
    with_renderer(small(), |renderer| {
        let (strip, shader) = (Strip::new(renderer, 2), wgsl_shader(renderer, MOTION));
        let mirror = renderer.textures_mut().add(solid([1, 1], BLACK), TextureOptions::color());
        renderer.objects_mut().keep_previous_transforms(true).unwrap();
        strip.colors(renderer);
        let object = strip.show_material(renderer, 0, Material::custom(shader));
        renderer.render_to_texture(&strip.camera(), mirror.unwrap()).unwrap();
        for place in [
            Mat4::from_translation(Vec3::X),
            Mat4::from_translation(vec3(f32::INFINITY, 0.0, 0.0)),
            Mat4::IDENTITY,
        ] {
            renderer.objects_mut().set_transform(object, place).unwrap();
            assert_eq!(strip.colors(renderer), [BLACK; 2]);
        }
    });
}
