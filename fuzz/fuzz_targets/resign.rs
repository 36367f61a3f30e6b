#![no_main]

use attrgate::fuzz::Target;

libfuzzer_sys::fuzz_target!(init: Target::named("resign").sow(), |bytes: &[u8]| {
    (Target::named("resign").check)(bytes);
});
