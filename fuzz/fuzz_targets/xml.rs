#![no_main]

use attrgate::fuzz::Target;

libfuzzer_sys::fuzz_target!(init: Target::named("xml").sow(), |bytes: &[u8]| {
    (Target::named("xml").check)(bytes);
});
