//! Identifiers that end in a check digit. The specifications name these algorithms but spell none out.

use jiff::civil::Date;

use super::calendar::digits;
use super::{Fault, require, unless};

const MISTYPED: &str =
    "has the wrong check digit, so part of it is mistyped; copy it again from its source";
const WRONG: Fault = Fault::error("check_digit", MISTYPED);

/// Exactly `length` decimal digits, as numbers.
fn numerals(text: &str, length: usize) -> Option<Vec<u32>> {
    text.chars()
        .map(|c| c.to_digit(10))
        .collect::<Option<Vec<_>>>()
        .filter(|all| all.len() == length)
}

fn malformed(message: &'static str) -> Fault {
    Fault::error("syntax", message)
}

/// ISO 7064 MOD 11-2, on `0000-0002-1825-0097`.
pub fn orcid(text: &str) -> Result<(), Fault> {
    let has_groups = text.split('-').map(str::len).eq([4; 4]);
    let compact = text.replace('-', "");
    let (body, check) = (compact.split_at_checked(15).filter(|_| has_groups))
        .and_then(|(body, check)| {
            Some((numerals(body, 15)?, if check == "X" { 10 } else { check.parse().ok()? }))
        })
        .ok_or(malformed(
            "is not an ORCID iD; write four groups of four digits, of which the last may be X",
        ))?;
    let total = body.iter().fold(0, |total, digit| (total + digit) * 2 % 11);
    unless((12 - total) % 11 == check, WRONG)
}

/// The check character of both Finnish identifiers.
fn ends_in_remainder(text: &str, number: usize) -> bool {
    let alphabet = b"0123456789ABCDEFHJKLMNPRSTUVWXY";
    text.as_bytes().last() == alphabet.get(number % alphabet.len())
}

/// `DDMMYYCZZZQ`, with the century signs added in 2023.
pub fn hetu(text: &str) -> Result<(), Fault> {
    let parts = || {
        let century = match text.as_bytes().get(6)? {
            b'+' => 1800,
            b'-' | b'U'..=b'Y' => 1900,
            b'A'..=b'F' => 2000,
            _ => return None,
        };
        Date::new(century + digits::<i16>(text, 4..6)?, digits(text, 2..4)?, digits(text, 0..2)?)
            .ok()?;
        let serial =
            digits::<usize>(text, 7..10).filter(|&serial| serial >= 2 && text.len() == 11)?;
        Some((digits::<usize>(text, 0..6)?, serial))
    };
    let (date, serial) = parts().ok_or(malformed(
        "is not a personal identity code; write a real date as DDMMYY, the century sign, 3 digits and the check character",
    ))?;
    unless(ends_in_remainder(text, date * 1000 + serial), WRONG)?;
    unless(
        serial < 900,
        Fault::warning(
            "test_value",
            "is in the range of temporary codes; use the code from the population register",
        ),
    )
}

pub fn satu(text: &str) -> Result<(), Fault> {
    const FORM: &str =
        "is not an electronic identification number; write 8 digits and the check character";
    // funetEduPerson's own example has a zero in front.
    let padded = text.strip_prefix('0').filter(|rest| rest.len() == 9);
    let text = padded.unwrap_or(text);
    let number = digits(text, 0..8).filter(|_| text.len() == 9).ok_or(malformed(FORM))?;
    unless(ends_in_remainder(text, number), WRONG)?;
    unless(
        padded.is_none(),
        Fault::warning("length", "has nine digits; leave out the leading zero"),
    )
}

/// IBM 1-3-7.
pub fn learner_number(text: &str) -> Result<(), Fault> {
    const FORM: &str = "does not end in a learner number; write 11 digits, the first not 0";
    require(!text.starts_with('0'), FORM)?;
    let all = numerals(text, 11).ok_or(malformed(FORM))?;
    let weights = std::iter::once(1).chain([7, 3, 1].into_iter().cycle());
    let sum: u32 = all.iter().rev().zip(weights).map(|(digit, weight)| digit * weight).sum();
    unless(sum.is_multiple_of(10), WRONG)
}

/// Luhn. No official description is known, and one of SWITCH's two examples fails it, so a
/// mismatch is only a warning.
pub fn matriculation_number(text: &str) -> Result<(), Fault> {
    let all = numerals(text, 8)
        .ok_or(malformed("is not a matriculation number; write its 8 digits, with no hyphens"))?;
    let weighted = all.iter().zip([2, 1].into_iter().cycle()).map(|(digit, weight)| digit * weight);
    let sum: u32 = weighted.map(|product| product / 10 + product % 10).sum();
    unless(
        sum.is_multiple_of(10),
        Fault::warning(
            "check_digit",
            "seems to have the wrong check digit; compare it with the student register",
        ),
    )
}
