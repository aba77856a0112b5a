use bindless_renderer::assets::Encoding;
use bindless_renderer::*;
use bindless_testkit::*;

const SUPPLIED: TextureOptions = TextureOptions::color().with_mips(Mips::Supplied);

/// A BC1 block whose rows, from the top, each have one of its two RGB565 colours.
pub(crate) fn bc1_block(colors: [u16; 2], rows: [u8; 4]) -> Vec<u8> {
    [&colors[0].to_le_bytes()[..], &colors[1].to_le_bytes(), &rows.map(|index| index * 0x55)]
        .concat()
}

#[test]
fn three_hundred_textures_of_4_mib_with_no_frame_between_keep_staging_bounded() {
    with_renderer(ResourceOptions::default(), |renderer| {
        let textures = (0..300).map(|number| {
            let texture = renderer
                .textures_mut()
                .add(solid([1024, 1024], numbered(number)), SUPPLIED)
                .unwrap();
            let statistics = renderer.statistics().resources;
            assert!(
                statistics.waiting_bytes <= statistics.staging_bytes
                    && statistics.staging_bytes == 32 << 20
            );
            texture
        });
        let textures: Vec<_> = textures.collect();
        assert_eq!(
            Strip::of(renderer, &textures).colors(renderer),
            (0..300).map(numbered).collect::<Vec<_>>()
        );
    });
}

#[test]
fn a_texture_and_an_update_larger_than_the_ring_arrive_whole() {
    with_renderer(small(), |renderer| {
        let picture = |salt| {
            TextureData::from_fn([1500, 700], ColorSpace::Srgb, move |x, y| {
                numbered(x + y * 1500 + salt)
            })
            .unwrap()
        };
        assert!(
            picture(0).bytes().len() as u64 > 4 * renderer.statistics().resources.staging_bytes
        );
        let mut textures = renderer.textures_mut();
        let texture =
            textures.add(picture(0), TextureOptions::color().with_mips(Mips::Blit)).unwrap();
        assert!(textures.read(texture, 0).unwrap() == picture(0));
        textures.update(texture, [0, 0], picture(7)).unwrap();
        assert!(textures.read(texture, 0).unwrap() == picture(7));
    });
}

#[test]
fn formats_of_every_block_size_share_a_batch() {
    with_renderer(small(), |renderer| {
        let formats = [
            (Format::R8Unorm, [1, 1]),
            (Format::Bc7Unorm, [4, 4]),
            (Format::R8Unorm, [3, 1]),
            (Format::Rgba16Float, [1, 1]),
        ];
        let sources = formats.map(|(format, size)| {
            let bytes =
                (0..format.level_bytes(size.into())).map(|index| index as u8 * 3 + 0x21).collect();
            TextureData::new(format, size, 1, bytes).unwrap()
        });
        let mut textures = renderer.textures_mut();
        let handles = textures.add_all(sources.clone(), SUPPLIED).unwrap();
        for (handle, source) in handles.into_iter().zip(sources) {
            assert_eq!(
                textures.read(handle, 0).unwrap(),
                source.adapt(textures.loader().formats()).unwrap()
            );
        }
    });
}

#[test]
fn compressed_levels_smaller_than_a_block_are_each_sampled() {
    with_renderer(small(), |renderer| {
        let levels = [(0xf800, 4), (0x07e0, 1), (0x001f, 1), (0xffff, 1)];
        let bytes =
            levels.map(|(color, blocks)| bc1_block([color, 0], [0; 4]).repeat(blocks)).concat();
        let data = TextureData::new(Format::Bc1RgbaUnorm, [8, 8], 4, bytes).unwrap();
        let texture =
            renderer.textures_mut().add(data, SUPPLIED.with_sampler(Sampler::nearest())).unwrap();
        let strip = Strip::of(renderer, &[texture]);
        assert_eq!(
            [8, 4, 2, 1].map(|side| strip.render(renderer, [side, side])[0]),
            [RED, GREEN, BLUE, WHITE]
        );
    });
}

#[test]
fn compressed_data_stored_bottom_up_or_premultiplied_is_set_right_by_the_shader() {
    with_renderer(small(), |renderer| {
        let mut flipped = Encoding::default();
        flipped.flip_y = true;
        let stripes = TextureData::new(
            Format::Bc1RgbaUnorm,
            [4, 4],
            1,
            bc1_block([0xf800, 0x001f], [0, 0, 0, 1]),
        )
        .unwrap();
        let mut premultiplied = Encoding::default();
        premultiplied.premultiplied = true;
        // Alpha 132 of 255, and red 16 of 31: full red, multiplied by alpha.
        let block = [vec![132, 0, 0, 0, 0, 0, 0, 0], bc1_block([16 << 11, 0], [0; 4])].concat();
        let faint = TextureData::new(Format::Bc3Unorm, [4, 4], 1, block).unwrap();

        let options = SUPPLIED.with_sampler(Sampler::nearest());
        let data = [stripes.with_encoding(flipped), faint.with_encoding(premultiplied)];
        let textures = renderer.textures_mut().add_all(data, options).unwrap();
        let picture = Strip::of(renderer, &textures).render(renderer, [2, 4]);
        assert_close(&picture, &[BLUE, RED, RED, RED, RED, RED, RED, RED], 1);
    });
}

#[test]
fn a_frame_uploads_only_what_changed() {
    with_renderer(small(), |renderer| {
        let texture = renderer.textures_mut().add(solid([2, 2], RED), SUPPLIED).unwrap();
        let strip = Strip::new(renderer, 1000);
        let objects: Vec<_> = (0..1000).map(|cell| strip.show(renderer, cell, texture)).collect();
        let uploaded = |renderer: &mut Renderer| {
            strip.colors(renderer);
            renderer.statistics().resources.uploaded_bytes
        };
        assert!(uploaded(renderer) > 80_000);
        assert_eq!(uploaded(renderer), 0);
        [3, 900]
            .into_iter()
            .for_each(|index| renderer.objects_mut().set_tint(objects[index], GREY).unwrap());
        assert_eq!(uploaded(renderer), 2 * 80);
        renderer.textures_mut().replace(texture, solid([2, 2], GREEN), SUPPLIED).unwrap();
        renderer.render_offscreen(&strip.camera(), strip.size(1)).unwrap();
        assert_eq!(
            renderer.statistics().resources.uploaded_bytes,
            16 + 16,
            "four texels and one entry"
        );
    });
}
