//! Each target on its seeds, on a few thousand seeded changes to them, and on its past findings.

use std::path::Path;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use super::{TARGETS, Target};

/// Returns how many of the changed inputs got as far as a comparison.
fn run_on_changed_seeds(name: &str, cases: u32) -> usize {
    let target = Target::named(name);
    let compared = std::cell::Cell::new(0);
    let seeds = (target.seeds)();
    let change =
        (any::<Index>(), 0..3_usize, prop::collection::vec(any::<u8>(), 0..8), any::<Index>());
    let mut runner = TestRunner::new(ProptestConfig {
        cases,
        failure_persistence: None,
        ..ProptestConfig::default()
    });
    let result =
        runner.run(&(any::<Index>(), prop::collection::vec(change, 1..3)), |(seed, changes)| {
            let mut bytes = seed.get(&seeds).clone();
            for (place, cut, noise, source) in changes {
                // Text stays text more often if what goes in comes from itself.
                let copied = bytes
                    .iter()
                    .skip(source.index(bytes.len() + 1))
                    .take(noise.len())
                    .copied()
                    .collect();
                let start = place.index(bytes.len() + 1);
                let new = if bytes.len() > 64 { copied } else { noise };
                bytes.splice(start..bytes.len().min(start + cut), new);
            }
            compared.set(compared.get() + usize::from((target.check)(&bytes)));
            Ok(())
        });
    result.unwrap();
    compared.get()
}

/// A lower `PROPTEST_CASES` lowers the number of cases, but never so far that none need get to a
/// comparison.
fn at_most(cases: u32) -> u32 {
    cases.min(ProptestConfig::default().cases.saturating_mul(8).max(250))
}

macro_rules! target_tests {
    ($($name:ident: $cases:literal,)*) => {$(
        #[test]
        fn $name() {
            let cases = at_most($cases);
            let compared = run_on_changed_seeds(stringify!($name), cases);
            assert!(compared > cases as usize / 50, "only {compared} inputs were compared");
        }
    )*};
}

target_tests! {
    binding: 1000,
    csv: 100,
    decryption: 1000,
    import: 500,
    json: 200,
    ldif: 2000,
    metadata: 500,
    page: 1000,
    resign: 2000,
    signature: 1000,
    small: 1000,
    soap: 500,
    xml: 2000,
    yaml: 100,
}

#[test]
fn every_signed_message_passes_unedited() {
    let resign = Target::named("resign");
    assert_eq!(Vec::from_iter((resign.seeds)().iter().map(|seed| (resign.check)(seed))), [true; 7]);
}

#[test]
fn every_target_has_its_program() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/fuzz_targets");
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), TARGETS.len());
    assert!(TARGETS.iter().all(|target| folder.join(target.name).with_extension("rs").exists()));
}

/// Each with what its check must return.
#[test]
fn past_findings_stay_fixed() {
    let findings: &[(&str, &[u8], bool)] = &[
        // The readers of whole and of streamed files disagreed.
        ("xml", b"\n\xef\xbb\xbf<a/>", false),
        // A header has no character references, so its query ends at any `#`.
        ("page", b"/slo?SAMLRequest=s0nUtwMA&#039;", true),
        // A cell with more names than the header was taken for the header.
        ("csv", b"\nDN,objectClass,sn,userPassword,mail\nlines", true),
        ("csv", b"a;cn;sn;mail;uid;b", false),
        // Malformed, though roxmltree accepts it.
        ("xml", b"<a></:a>", false),
        // Well-formed, though roxmltree refuses it.
        ("xml", b"<?xml\nversion='1.0'?><a/>", true),
    ];
    for &(name, input, expected) in findings {
        assert_eq!((Target::named(name).check)(input), expected, "{}", input.escape_ascii());
    }
}
