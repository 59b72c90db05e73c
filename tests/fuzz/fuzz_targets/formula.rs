#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    saltus::fuzzing::formula(bytes);
});
