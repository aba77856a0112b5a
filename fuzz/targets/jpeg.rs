//! Any bytes as a JPEG file that is large enough to be decoded at a smaller scale.

#![no_main]

use bindless_assets::{BakeOptions, Recipe};

libfuzzer_sys::fuzz_target!(init: bindless_fuzz::start_jpeg(), |bytes: &[u8]| {
    let path = std::env::temp_dir().join(format!("bindless-fuzz-{}.jpg", std::process::id()));
    std::fs::write(&path, bytes).unwrap();
    let mut options = BakeOptions::desktop();
    options.decode.limits = bindless_fuzz::limits();
    options.decode.limits.max_decoded_bytes = 1 << 21;
    let (recipe, level) = (Recipe::file(&path, options), 3 + bytes.len() as u32 % 2);
    if let Ok(data) = recipe.bake(level) {
        let info = recipe.info().unwrap();
        assert_eq!((data.format(), data.size()), (info.format, info.size.level(level)));
    }
    std::fs::remove_file(path).unwrap();
});
