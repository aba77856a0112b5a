//! Any bytes after the signature of a `.basis` file.

#![no_main]

libfuzzer_sys::fuzz_target!(init: bindless_fuzz::start_basis(), |bytes: &[u8]| {
    if bytes.starts_with(b"sB") {
        bindless_fuzz::check_texture(bytes);
    }
});
