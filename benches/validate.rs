//! Measures `attrgate validate` beside that of the first release, which checked one record at a
//! time and so kept nothing.
//!
//! `ATTRGATE_BINARY` may name another binary in place of this build.

mod common;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use common::{first_release, utf8};

const ROUNDS: usize = 3;
const PEOPLE: u32 = 300_000;
/// Each of them has a uid and a unique ID.
const UNIQUE_VALUES: u32 = 2 * PEOPLE;
/// These have only a uid. A person costs memory too, so that is the most that one value can cost.
const BARE_PEOPLE: u32 = 1_000_000;
const MEMBERS: u32 = 300_000;

/// What one run took.
struct Cost {
    seconds: f64,
    processor_seconds: f64,
    peak_bytes: f64,
}

/// Fifteen attributes, most of them different from person to person. Every tenth has two faults.
fn write_person(out: &mut dyn Write, n: u32) -> io::Result<()> {
    let (role, day) = if n.is_multiple_of(10) { ("wizard", 32) } else { ("student", n % 28 + 1) };
    write!(
        out,
        "dn: uid=u{n},ou=people,dc=example,dc=ch\nobjectClass: swissEduPerson\nuid: u{n}\n\
         givenName:: Wm/Dqw==\nsn: Muster{n}\ndisplayName: Zoe Muster{n}\nmail: u{n}@example.ch\n\
         eduPersonAffiliation: member\neduPersonAffiliation: {role}\n\
         eduPersonScopedAffiliation: member@example.ch\neduPersonEntitlement: urn:example:\n group:{n}\n\
         swissEduPersonUniqueID: {n:012}@example.ch\nswissEduPersonDateOfBirth: 198710{day:02}\n\
         swissEduPersonGender: 2\nswissEduPersonHomeOrganization: example.ch\n\
         swissEduPersonHomeOrganizationType: university\nmobile: +41 79 {n:07}\n\n"
    )
}

fn write_bare_person(out: &mut dyn Write, n: u32) -> io::Result<()> {
    write!(out, "dn: uid=u{n},ou=people,dc=example,dc=ch\nuid: u{n}\n\n")
}

fn write_member(out: &mut dyn Write, n: u32) -> io::Result<()> {
    if n == 0 {
        write_person(out, 1)?;
        out.write_all(b"dn: cn=all,ou=groups,dc=example,dc=ch\nobjectClass: groupOfNames\n")?;
    }
    writeln!(out, "member: uid=u{n},ou=people,dc=example,dc=ch")
}

fn export(count: u32, write: fn(&mut dyn Write, u32) -> io::Result<()>) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut out = BufWriter::new(File::create(file.path()).unwrap());
    (0..count).try_for_each(|n| write(&mut out, n)).unwrap();
    out.flush().unwrap();
    file
}

/// `output` is `--json` or `--summary`. The run must report so many records, and so many with errors.
fn measure(binary: &Path, export: &Path, output: &str, (records, with_errors): (u32, u32)) -> Cost {
    let usage = tempfile::NamedTempFile::new().unwrap();
    let mut command = Command::new("/usr/bin/time");
    command.args(["--quiet", "--format=%e %U %S %M", "--output"]).arg(usage.path()).arg(binary);
    command.args(["validate", "--profile=switchaai", "--scope=example.ch", output]).arg(export);
    let stdout = if output == "--json" { Stdio::null() } else { Stdio::piped() };
    let printed = command.stdout(stdout).output().unwrap();
    let summary = utf8([printed.stdout, printed.stderr].concat());
    let totals = format!("Checked {records} records against switchaai: {with_errors} with errors");
    assert!(summary.starts_with(&totals), "{summary}");

    let usage = std::fs::read_to_string(usage.path()).unwrap();
    let numbers: Vec<f64> = usage.split_whitespace().map(|text| text.parse().unwrap()).collect();
    let [seconds, user, system, kibibytes] = numbers[..] else { panic!("{usage}") };
    Cost { seconds, processor_seconds: user + system, peak_bytes: kibibytes * 1024.0 }
}

fn median(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
    costs.swap_remove(costs.len() / 2)
}

fn mebibytes(cost: &Cost) -> f64 {
    cost.peak_bytes / f64::from(1 << 20)
}

fn print_speed(output: &str, first: &Cost, own: &Cost) {
    let rate = |cost: &Cost| f64::from(PEOPLE) / cost.seconds;
    println!(
        "validate {output}: {:.0} entries a second, against {:.0}. That is {:.2} times as many \
         (target: 2), with {:.2} times the processor time",
        rate(own),
        rate(first),
        rate(own) / rate(first),
        own.processor_seconds / first.processor_seconds
    );
}

fn print_memory(what: &str, values: u32, first: &Cost, own: &Cost) {
    println!(
        "validate, {what}: {:.1} MiB, against {:.1}. That is {:.0} bytes more for each unique \
         value (target: 64)",
        mebibytes(own),
        mebibytes(first),
        (own.peak_bytes - first.peak_bytes) / f64::from(values)
    );
}

fn main() {
    let own = std::env::var_os("ATTRGATE_BINARY").unwrap_or(env!("CARGO_BIN_EXE_attrgate").into());
    let binaries = [first_release(), own.into()];
    let both = |export: &Path, output, totals| {
        binaries.each_ref().map(|binary| measure(binary, export, output, totals))
    };

    let people = export(PEOPLE, write_person);
    for output in ["--summary", "--json"] {
        let round = |_| both(people.path(), output, (PEOPLE, PEOPLE / 10));
        let (first, own): (Vec<_>, Vec<_>) = (0..ROUNDS).map(round).map(<(_, _)>::from).unzip();
        let [first, own] = [first, own].map(median);
        print_speed(output, &first, &own);
        print_memory("two unique values to a person", UNIQUE_VALUES, &first, &own);
    }

    let bare_people = export(BARE_PEOPLE, write_bare_person);
    let [first, own] = both(bare_people.path(), "--summary", (BARE_PEOPLE, 0));
    print_memory("one unique value to a person", BARE_PEOPLE, &first, &own);

    let [first, own] = both(export(MEMBERS, write_member).path(), "--json", (2, 0));
    println!(
        "validate, a group of {MEMBERS} members: {:.1} MiB (target: 64), against {:.1}. That is \
         {:.2} times as much",
        mebibytes(&own),
        mebibytes(&first),
        own.peak_bytes / first.peak_bytes
    );
}
