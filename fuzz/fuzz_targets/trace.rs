#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| _ = cachescope_fuzz::trace(data));
