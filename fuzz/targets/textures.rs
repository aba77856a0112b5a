//! Any bytes as a texture file, through everything that can be done with one.

#![no_main]

use bindless_assets::{ColorSpace, DecodeOptions, FormatSet, MipOptions, TextureFile};

libfuzzer_sys::fuzz_target!(init: bindless_fuzz::start_textures(), |bytes: &[u8]| {
    // The length picks the options, which leaves every input an ordinary file.
    let choice = |bit: usize| bytes.len() >> bit & 1 == 1;
    let mut options = DecodeOptions::default();
    options.limits = bindless_fuzz::limits();
    options.color_space = if choice(0) { ColorSpace::Linear } else { ColorSpace::Srgb };
    options.formats = if choice(1) { FormatSet::all() } else { FormatSet::baseline() };
    let mut mips = MipOptions::default();
    mips.alpha_cutoff = choice(2).then_some(0.5);
    mips.normal_map = choice(3);

    let Ok(file) = TextureFile::from_bytes(bytes, "input.tga", &options) else { return };
    let info = file.info();
    let mut reads = vec![(0, 0), (info.layers - 1, info.levels / 2)];
    reads.dedup();
    for (layer, first_level) in reads {
        let Ok(data) = file.read_layer(layer, first_level) else { continue };
        assert_eq!(data.format(), info.format);
        assert_eq!(data.size(), info.size.level(first_level));
        assert_eq!(data.levels(), info.levels - first_level);
        assert!(options.formats.contains(data.format()));
        assert!(data.bytes().len() as u64 <= options.limits.max_decoded_bytes);
        data.average_color();
        if let Ok(chain) = data.generate_mips(&mips) {
            assert_eq!(chain.levels(), chain.size().level_count());
        }
    }
});
