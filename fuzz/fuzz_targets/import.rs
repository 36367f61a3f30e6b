#![no_main]

use attrgate::fuzz::Target;

libfuzzer_sys::fuzz_target!(init: Target::named("import").sow(), |bytes: &[u8]| {
    (Target::named("import").check)(bytes);
});
