//! Any bytes as a Draco stream.

#![no_main]

libfuzzer_sys::fuzz_target!(init: bindless_fuzz::start_draco(), |bytes: &[u8]| {
    bindless_fuzz::check_model(&bindless_fuzz::draco_model(bytes));
});
