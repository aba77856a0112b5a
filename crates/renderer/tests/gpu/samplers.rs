use bindless_renderer::glam::{Affine2, Quat, Vec3, vec2, vec3};
use bindless_renderer::*;
use bindless_testkit::*;

fn add(renderer: &mut Renderer, data: TextureData, sampler: Sampler) -> TextureHandle {
    renderer.textures_mut().add(data, TextureOptions::color().with_sampler(sampler)).unwrap()
}

fn row(texels: &[Pixel]) -> TextureData {
    TextureData::rgba8([texels.len() as u32, 1], ColorSpace::Srgb, texels.concat()).unwrap()
}

/// Red, green, blue and white, for levels 0 to 3.
fn level_colors() -> TextureData {
    TextureData::new(
        Format::Rgba8Srgb,
        [8, 8],
        4,
        [RED.repeat(64), GREEN.repeat(16), BLUE.repeat(4), WHITE.to_vec()].concat(),
    )
    .unwrap()
}

#[test]
fn equal_settings_share_one_sampler_until_the_last_user_goes() {
    with_renderer(small().with_capacity(5000), |renderer| {
        let before = renderer.statistics().resources.samplers;
        let sampler = Sampler::linear().with_address(AddressMode::Mirror);
        let textures: Vec<_> =
            (0..5000).map(|_| add(renderer, solid([1, 1], RED), sampler)).collect();
        assert_eq!(renderer.statistics().resources.samplers, before + 1);
        textures.into_iter().for_each(|texture| renderer.textures_mut().remove(texture).unwrap());
        assert_eq!(renderer.statistics().resources.samplers, before);
    });
}

#[test]
fn each_address_mode_fills_the_outside_its_own_way_on_its_own_axis() {
    let (r, g) = (RED, GREEN);
    let cases = [
        (AddressMode::Repeat, [r, g, r, g, r, g, r, g]),
        (AddressMode::Mirror, [r, g, g, r, r, g, g, r]),
        (AddressMode::Clamp, [r, r, r, r, r, g, g, g]),
        (AddressMode::MirrorClamp, [g, g, g, r, r, g, g, g]),
        (AddressMode::Border, [WHITE, WHITE, WHITE, WHITE, r, g, WHITE, WHITE]),
    ];
    with_renderer(small(), |renderer| {
        let strip = Strip::new(renderer, 1);
        for ((mode, expected), axis) in cases.into_iter().flat_map(|case| [(case, 0), (case, 1)]) {
            let along = |long: u32| if axis == 0 { [long, 1] } else { [1, long] };
            let mut sampler = Sampler::nearest()
                .with_border(BorderColor::White)
                .with_address(AddressMode::Repeat);
            (sampler.address[axis], sampler.mip) = (mode, None);
            let texture = add(
                renderer,
                TextureData::rgba8(along(2), ColorSpace::Srgb, [r, g].concat()).unwrap(),
                sampler,
            );
            let mut material = Material::unlit();
            material.base_color_map.uv.transform =
                Affine2::from_scale_angle_translation(vec2(4.0, 4.0), 0.0, vec2(-2.0, -2.0));
            let material = renderer.materials_mut().add(material).unwrap();
            let object = renderer
                .objects_mut()
                .add(strip.object(0, texture).with_material(material))
                .unwrap();
            assert_eq!(strip.render(renderer, along(8)), expected, "{mode:?} on axis {axis}");
            renderer.objects_mut().remove(object).unwrap();
        }
    });
}

fn inside_and_border_over_blue(renderer: &mut Renderer, texture: TextureHandle) -> Vec<Pixel> {
    renderer.settings_mut().clear_color = Vec3::Z.extend(1.0);
    let mut material = Material::unlit().with_alpha(AlphaMode::Blend);
    material.base_color_map.uv.transform = Affine2::from_scale(vec2(2.0, 1.0));
    let material = renderer.materials_mut().add(material).unwrap();
    let strip = Strip::new(renderer, 1);
    let object = strip.object(0, texture).with_material(material);
    let object = renderer.objects_mut().add(object).unwrap();
    renderer.settle(&strip.camera(), [2, 1]).unwrap();
    let picture = strip.render(renderer, [2, 1]);
    renderer.objects_mut().remove(object).unwrap();
    picture
}

/// White, in each way that files store grey.
fn white_greys() -> [TextureData; 4] {
    let with_alpha = Swizzle([Channel::R, Channel::R, Channel::R, Channel::G]);
    [
        (Format::R8Unorm, vec![255], RED_AS_GREY),
        (Format::R8Srgb, vec![255], RED_AS_GREY),
        (Format::Rg8Unorm, vec![255; 2], with_alpha),
        (Format::Bc4Unorm, vec![255, 255, 0, 0, 0, 0, 0, 0], RED_AS_GREY),
    ]
    .map(|(format, bytes, swizzle)| {
        TextureData::new(format, [1, 1], 1, bytes).unwrap().with_encoding(swizzle.into())
    })
}

#[test]
fn a_grey_textures_border_is_right_however_it_is_set() {
    let borders = [
        (BorderColor::Transparent, BLUE),
        (BorderColor::Black, BLACK),
        (BorderColor::White, WHITE),
    ];
    with_renderer(small(), |renderer| {
        for (grey, (color, outside)) in
            white_greys().iter().flat_map(|grey| borders.map(|it| (grey, it)))
        {
            let (border, plain) = (Sampler::nearest().with_border(color), Sampler::nearest());
            let [early, late] = [border, plain].map(|sampler| add(renderer, grey.clone(), sampler));
            let streamed =
                renderer.textures_mut().stream(grey.clone(), TextureOptions::color()).unwrap();
            inside_and_border_over_blue(renderer, streamed);

            let mut textures = renderer.textures_mut();
            let alias = textures.alias(late, border, Swizzle::IDENTITY).unwrap();
            textures.set_sampling(late, border, Swizzle::IDENTITY).unwrap();
            textures.set_sampling(streamed, border, Swizzle::IDENTITY).unwrap();
            for (way, texture) in [early, alias, late, streamed].into_iter().enumerate() {
                let picture = inside_and_border_over_blue(renderer, texture);
                assert_eq!(picture, [WHITE, outside], "{color:?} on {grey:?}, way {way}");
                renderer.textures_mut().remove(texture).unwrap();
            }
        }
    });
}

#[test]
fn a_grey_alias_with_a_border_follows_updates_of_its_original() {
    with_renderer(small(), |renderer| {
        let [white, ..] = white_greys();
        let black = TextureData::new(white.format(), [1, 1], 1, vec![0]).unwrap();
        let original = add(renderer, black.with_encoding(white.encoding()), Sampler::nearest());
        let border = Sampler::nearest().with_border(BorderColor::Transparent);
        let alias = renderer.textures_mut().alias(original, border, Swizzle::IDENTITY).unwrap();
        assert_eq!(inside_and_border_over_blue(renderer, alias), [BLACK, BLUE]);
        renderer.textures_mut().update(original, [0, 0], white).unwrap();
        assert_eq!(inside_and_border_over_blue(renderer, alias), [WHITE, BLUE]);
    });
}

#[test]
fn grey_texels_get_the_border_that_their_sampler_names() {
    let grey = |value| {
        let data = TextureData::new(Format::R8Unorm, [1, 1], 1, vec![value]).unwrap();
        data.with_encoding(RED_AS_GREY.into())
    };
    with_renderer(small(), |renderer| {
        let texture =
            add(renderer, grey(0), Sampler::nearest().with_border(BorderColor::Transparent));
        renderer.textures_mut().update(texture, [0, 0], grey(255)).unwrap();
        assert_eq!(inside_and_border_over_blue(renderer, texture), [WHITE, BLUE]);
    });
}

#[test]
fn a_black_border_under_a_grey_swizzle_uses_the_sampler_that_vulkan_defines() {
    with_renderer(small(), |renderer| {
        let white = TextureData::new(Format::R8Unorm, [1, 1], 1, vec![255]).unwrap();
        let white = add(renderer, white, Sampler::nearest().with_border(BorderColor::Transparent));
        let samplers = renderer.statistics().resources.samplers;
        let black = Sampler::nearest().with_border(BorderColor::Black);
        let framed = renderer.textures_mut().alias(white, black, RED_AS_GREY).unwrap();
        assert_eq!(renderer.statistics().resources.samplers, samplers);
        assert_eq!(inside_and_border_over_blue(renderer, framed), [WHITE, BLACK]);
    });
}

#[test]
fn min_and_mag_filters_apply_apart() {
    with_renderer(small(), |renderer| {
        let mut sampler = Sampler::nearest().with_address(AddressMode::Clamp);
        (sampler.min, sampler.mip) = (Filter::Linear, None);
        let texture = add(renderer, row(&[BLACK, WHITE]), sampler);
        let strip = Strip::of(renderer, &[texture]);
        assert_eq!(strip.render(renderer, [4, 2])[..4], [BLACK, BLACK, WHITE, WHITE]);
        assert_close(&strip.colors(renderer), &[[188, 188, 188, 255]], 1);

        sampler.mag = Filter::Linear;
        renderer.textures_mut().set_sampling(texture, sampler, Swizzle::IDENTITY).unwrap();
        assert_close(
            &strip.render(renderer, [4, 2])[..4],
            &[BLACK, [137, 137, 137, 255], [225, 225, 225, 255], WHITE],
            1,
        );
    });
}

#[test]
fn bias_range_and_mip_filter_choose_the_level() {
    with_renderer(small(), |renderer| {
        let edits: [fn(&mut Sampler); 6] = [
            |_| {},
            |sampler| sampler.lod_bias = 1.0,
            |sampler| sampler.min_lod = 3.0,
            |sampler| sampler.max_lod = 0.0,
            |sampler| sampler.mip = None,
            |sampler| (sampler.mip, sampler.min_lod) = (Some(Filter::Linear), 1.5),
        ];
        let textures = edits.map(|edit| {
            let mut sampler = Sampler::nearest();
            edit(&mut sampler);
            add(renderer, level_colors(), sampler)
        });
        let strip = Strip::of(renderer, &textures);
        let top_left: Vec<_> =
            strip.render(renderer, strip.size(4)).into_iter().step_by(4).take(6).collect();
        assert_close(&top_left, &[GREEN, BLUE, WHITE, RED, RED, [0, 188, 188, 255]], 2);
    });
}

#[test]
fn anisotropy_keeps_a_slanted_surface_sharp_and_is_held_to_the_limit() {
    with_renderer(small(), |renderer| {
        let stripes = TextureData::from_fn([64, 64], ColorSpace::Srgb, |x, _| {
            if x / 4 % 2 == 0 { BLACK } else { WHITE }
        })
        .unwrap();
        let strip = Strip::new(renderer, 2);
        for (cell, anisotropy) in [(0, 1.0), (1, 1e9)] {
            let texture =
                add(renderer, stripes.clone(), Sampler::linear().with_anisotropy(anisotropy));
            let slanted = strip
                .object(cell, texture)
                .scaled(vec3(1.0, 2.0, 1.0))
                .rotated(Quat::from_axis_angle(Vec3::X, 1.0));
            renderer.objects_mut().add(slanted).unwrap();
        }
        let picture = strip.render(renderer, [128, 8]);
        let contrast = |cell: usize| {
            picture[4 * 128 + cell * 64 + 6][0].abs_diff(picture[4 * 128 + cell * 64 + 2][0])
        };
        assert!(contrast(0) < 40 && contrast(1) > 120, "{} and {}", contrast(0), contrast(1));
    });
}

#[test]
fn a_comparison_sampler_compares_and_is_kept_from_plain_sampling() {
    with_renderer(small(), |renderer| {
        let depth = TextureData::new(
            Format::D16Unorm,
            [2, 1],
            1,
            [0x4000_u16, 0xc000].map(u16::to_le_bytes).concat(),
        )
        .unwrap();
        let shadow = add(renderer, depth, Sampler::nearest().with_comparison(Comparison::Less));
        let source = "fn shade(s: Surface) -> vec4f { return vec4(vec3(bindless_sample_compare(s.texture_id, s.uv, 0.5)), 1.0); }";
        let shader =
            renderer.add_shader(MaterialShader::from_wgsl("shadow.wgsl", source).unwrap()).unwrap();
        let material = renderer.materials_mut().add(Material::custom(shader)).unwrap();
        let strip = Strip::new(renderer, 2);
        renderer.objects_mut().add(strip.object(0, shadow).with_material(material)).unwrap();
        strip.show(renderer, 1, shadow);
        assert_close(&strip.render(renderer, [4, 1]), &[BLACK, WHITE, MISSING, MISSING], 1);
    });
}
