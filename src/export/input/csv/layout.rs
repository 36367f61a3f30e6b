//! Finds the header and the delimiter of a CSV file, by the names that `validate` knows.

use std::cmp::Reverse;

use crate::export::column::Columns;
use crate::text;

/// Where two fit equally well, the earlier is taken.
const DELIMITERS: [u8; 4] = *b",;\t|";
/// A title and the details of an export take no more lines than this.
const MAX_LINES_ABOVE_HEADER: usize = 30;

/// How a CSV file is laid out.
pub struct Layout {
    pub delimiter: u8,
    pub lines_above_header: usize,
    /// How many of the header's names mean something.
    pub known_columns: usize,
    /// Whether a space follows each delimiter, and so belongs to no value.
    pub is_spaced: bool,
    /// The numbers of the lines above the header that are too full to be a title.
    pub stray_rows: Vec<u64>,
}

impl Layout {
    /// Takes as the header the line that has the most known names. It returns `None` if none has
    /// any. The search ends where a table clearly begins, since a cell further down may hold anything.
    pub fn find<'a>(lines: impl Iterator<Item = &'a [u8]>, columns: &Columns<'_>) -> Option<Self> {
        let lines: Vec<_> = lines.take(MAX_LINES_ABOVE_HEADER + 1).collect();
        let mut readings = Vec::new();
        for (position, line) in lines.iter().enumerate() {
            let next_line = lines.get(position + 1).copied().unwrap_or_default();
            let mut begins_table = false;
            for delimiter in DELIMITERS {
                let cells = cells_of(line, delimiter);
                let known = cells.iter().filter(|cell| columns.knows(column_name(cell))).count();
                begins_table |= known >= 2 && next_line.contains(&delimiter);
                readings.push((known, position, delimiter, cells));
            }
            if begins_table && !line.starts_with(b"#") {
                break;
            }
        }
        readings.retain(|&(known, ..)| known > 0);
        let (known_columns, position, delimiter, names) =
            readings.into_iter().min_by_key(|(known, position, _, cells)| {
                (Reverse(*known), *position, Reverse(cells.len()))
            })?;

        // A title fills one cell, and a detail such as the date of the export fills two.
        let cells_of_a_row = names.len().clamp(2, 3);
        let is_row = |line: &[u8]| {
            let cells = cells_of(line, delimiter);
            let filled = cells.iter().filter(|cell| !cell.trim().is_empty()).count();
            filled >= cells_of_a_row && !line.starts_with(b"#")
        };
        let above = (1..).zip(lines.iter().take(position));
        Some(Self {
            delimiter,
            lines_above_header: position,
            known_columns,
            is_spaced: names.len() > 1 && names.iter().skip(1).all(|name| name.starts_with(' ')),
            stray_rows: above.filter(|(_, line)| is_row(line)).map(|(number, _)| number).collect(),
        })
    }
}

/// Returns the name in a cell of the header. Quotation marks are left around it if a space or a
/// joined file's byte order mark stands before them.
pub fn column_name(cell: &str) -> &str {
    cell.trim_matches(|character: char| {
        character.is_whitespace() || "\u{feff}\"".contains(character)
    })
}

/// Returns a reader that takes every line for a row, however many cells it has.
pub fn reader(delimiter: u8) -> csv::ReaderBuilder {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    // With its default, the reader would count the LF of a CR LF towards the next row.
    builder.terminator(csv::Terminator::Any(b'\n'));
    builder
}

fn cells_of(line: &[u8], delimiter: u8) -> Vec<String> {
    let decode = |cell: &[u8]| text::decode(cell).unwrap_or_default().into_owned();
    // A reader is costly to build, and most lines are tried with a delimiter that they lack.
    if !line.contains(&delimiter) {
        return vec![decode(line)];
    }
    let mut row = csv::ByteRecord::new();
    // With flexible rows from memory, the reader has no errors to give.
    reader(delimiter).from_reader(line).read_byte_record(&mut row).ok();
    row.iter().map(decode).collect()
}
