//! Any bytes as a texture file, through everything that can be done with one.

#![no_main]

libfuzzer_sys::fuzz_target!(init: bindless_fuzz::start_textures(), |bytes: &[u8]| {
    bindless_fuzz::check_texture(bytes);
});
