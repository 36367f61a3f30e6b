#![no_main]

use attrgate::fuzz::Target;

libfuzzer_sys::fuzz_target!(init: Target::named("yaml").write_seeds(), |bytes: &[u8]| {
    (Target::named("yaml").check)(bytes);
});
