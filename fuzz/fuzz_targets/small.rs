#![no_main]

use attrgate::fuzz::Target;

libfuzzer_sys::fuzz_target!(init: Target::named("small").write_seeds(), |bytes: &[u8]| {
    (Target::named("small").check)(bytes);
});
