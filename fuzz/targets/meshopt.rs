//! Any bytes as a meshopt stream. The first three say what it is to hold.

#![no_main]

libfuzzer_sys::fuzz_target!(init: bindless_fuzz::start_meshopt(), |bytes: &[u8]| {
    bindless_fuzz::meshopt_model(bytes).iter().for_each(|file| bindless_fuzz::check_model(file));
});
