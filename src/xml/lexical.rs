//! The productions of XML 1.0 that quick-xml leaves unchecked: characters, names, references and
//! the inside of a start tag.

/// What is wrong, in words that quote nothing from the document.
pub type Fault = &'static str;

pub fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

/// Trims XML's white space, which is narrower than Unicode's.
pub fn trim(text: &str) -> &str {
    text.trim_matches(is_space)
}

fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Returns the offset of the first character that XML forbids.
pub fn find_forbidden_char(text: &str) -> Option<usize> {
    // Folding without an early exit lets the compiler vectorize the common, clean case.
    let suspect = |byte: u8| (byte < b' ' && byte != b'\n' && byte != b'\t') || byte == 0xef;
    if !text.bytes().fold(false, |found, byte| found | suspect(byte)) {
        return None;
    }
    text.find(|c| !is_char(c))
}

fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}'
        | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}'
        | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
        | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

/// Returns whether `c` may stand inside a name that has no prefix.
pub fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '0'..='9' | '-' | '.' | '\u{b7}')
        || matches!(c, '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

pub fn is_plain_name(name: &str) -> bool {
    // Most names are only letters, and those can be checked without decoding them.
    if name.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return !name.is_empty();
    }
    let mut chars = name.chars();
    chars.next().is_some_and(is_name_start) && chars.all(is_name_char)
}

/// Splits `prefix:local`. The prefix is empty if there is none.
pub fn qualified_name(name: &str) -> Result<(&str, &str), Fault> {
    match split_at_byte(name, b':') {
        None if is_plain_name(name) => Ok(("", name)),
        Some((prefix, local)) if is_plain_name(prefix) && is_plain_name(local) => {
            Ok((prefix, local))
        }
        _ => Err("an element or attribute name is not valid"),
    }
}

/// Does what `split_once` does for an ASCII character. On texts as short as names, it is quicker.
fn split_at_byte(text: &str, wanted: u8) -> Option<(&str, &str)> {
    let position = text.bytes().position(|byte| byte == wanted)?;
    Some((text.get(..position)?, text.get(position + 1..)?))
}

/// Returns the character that `&name;` stands for.
pub fn reference(name: &str) -> Result<char, Fault> {
    let (digits, radix) = match name {
        "lt" => return Ok('<'),
        "gt" => return Ok('>'),
        "amp" => return Ok('&'),
        "apos" => return Ok('\''),
        "quot" => return Ok('"'),
        _ => {
            let number = name.strip_prefix('#').ok_or("an entity is not one of XML's five")?;
            number.strip_prefix('x').map_or((number, 10), |hex| (hex, 16))
        }
    };
    const NO_CHARACTER: Fault = "a character reference names no XML character";
    // Rust would take a sign for part of the number.
    if digits.starts_with('+') {
        return Err(NO_CHARACTER);
    }
    let code = u32::from_str_radix(digits, radix).map_err(|_| NO_CHARACTER)?;
    char::from_u32(code).filter(|&c| is_char(c)).ok_or(NO_CHARACTER)
}

/// Returns the names and raw values that follow the name in a start tag.
pub fn attributes(mut rest: &str) -> impl Iterator<Item = Result<(&str, &str), Fault>> {
    std::iter::from_fn(move || {
        let text = std::mem::take(&mut rest);
        if trim(text).is_empty() {
            return None;
        }
        let Some((name, value, after)) = first_attribute(text) else {
            return Some(Err("an attribute is not written as name=\"value\""));
        };
        rest = after;
        Some(Ok((name, value)))
    })
}

fn first_attribute(text: &str) -> Option<(&str, &str, &str)> {
    let (name, rest) = split_at_byte(text.strip_prefix(is_space)?, b'=')?;
    let (quote, rest) = rest.trim_start_matches(is_space).split_at_checked(1)?;
    let &[quote @ (b'"' | b'\'')] = quote.as_bytes() else { return None };
    let end = memchr::memchr(quote, rest.as_bytes())?;
    let value = rest.get(..end)?;
    let after = rest.get(end + 1..)?;
    Some((trim(name), value, after))
}

/// Resolves references, and turns literal tabs and line ends into spaces (XML 1.0 §3.3.3).
pub fn attribute_value(raw: &str) -> Result<String, Fault> {
    // With no early exit, and no more than comparisons, the common case is vectorized.
    let is_special = |byte: u8| (byte == b'<') | (byte == b'&') | (byte == b'\t') | (byte == b'\n');
    if !raw.bytes().fold(false, |found, byte| found | is_special(byte)) {
        return Ok(raw.to_owned());
    }
    let mut value = String::with_capacity(raw.len());
    let mut chars = raw.chars();
    while let Some(c) = chars.next() {
        value.push(match c {
            '<' => return Err("an attribute value holds a bare '<'"),
            '\t' | '\n' => ' ',
            '&' => {
                let (name, rest) =
                    chars.as_str().split_once(';').ok_or("an attribute value holds a bare '&'")?;
                chars = rest.chars();
                reference(name)?
            }
            other => other,
        });
    }
    Ok(value)
}
