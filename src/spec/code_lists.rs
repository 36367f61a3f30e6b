//! Reads SWITCH's lists of study branches, study levels and staff categories, which the operator
//! supplies as CSV. Their delimiter and header are not specified, so both are found from the file.

use std::collections::HashMap;
use std::path::Path;

use crate::text::{self, Quoted};

pub const LISTS: &[&str] =
    &["StudyBranch1", "StudyBranch2", "StudyBranch3", "StudyLevel", "StaffCategory"];

/// swissEduPersonHomeOrganizationType, and how the names of its files start.
const ORGANIZATION_TYPES: &[(&str, &str)] = &[("university", "uni"), ("uas", "uas")];

/// The branches of the first and second level that a code belongs to.
pub type Parents = [Option<u32>; 2];
/// The codes of one list, each with its parents.
pub type CodeList = HashMap<u32, Parents>;

/// Says why a folder of code lists cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum CodeListsError {
    #[error(transparent)]
    Unreadable(#[from] std::io::Error),
    #[error("it has no file named like uniStudyBranch1.csv or uasStaffCategory.csv")]
    NoLists,
    #[error("{name}: {cause}")]
    InFile { name: String, cause: ListError },
}

/// Says what is wrong with the file of one list.
#[derive(Debug, thiserror::Error)]
pub enum ListError {
    #[error(transparent)]
    Unreadable(#[from] std::io::Error),
    #[error("no row starts with a code; the code belongs in the first column")]
    NoCodes,
    #[error("the first column is a parent branch; the code itself belongs there")]
    ParentFirst,
    #[error("line {line}: {} is not a code; remove the row, or correct it", Quoted(cell))]
    NotACode { line: u64, cell: String },
    #[error("line {line}: {} is not the code of a parent branch", Quoted(cell))]
    NotAParent { line: u64, cell: String },
    #[error("line {line}: a quotation mark is not closed, and hides the rows below")]
    OpenQuote { line: u64 },
}

/// The lists that the operator has supplied, by organization type and name.
#[derive(Default, PartialEq)]
pub struct CodeLists(HashMap<(&'static str, &'static str), CodeList>);

impl CodeLists {
    /// Reads whichever of the ten files are in `folder`.
    pub fn read(folder: &Path) -> Result<Self, CodeListsError> {
        let mut lists = HashMap::new();
        for entry in std::fs::read_dir(folder)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let Some((organization_type, list)) = list_in_file(&name) else { continue };
            let codes = read_list(&entry.path(), list);
            let codes = codes.map_err(|cause| CodeListsError::InFile { name, cause })?;
            lists.insert((organization_type, list), codes);
        }
        if lists.is_empty() {
            return Err(CodeListsError::NoLists);
        }
        Ok(Self(lists))
    }

    pub fn get(&self, organization_type: &str, list: &'static str) -> Option<&CodeList> {
        let &(kind, _) = ORGANIZATION_TYPES.iter().find(|(kind, _)| *kind == organization_type)?;
        self.0.get(&(kind, list))
    }
}

/// Returns the organization type and the list that a file with this name holds.
fn list_in_file(name: &str) -> Option<(&'static str, &'static str)> {
    for &(organization_type, prefix) in ORGANIZATION_TYPES {
        for &list in LISTS {
            if name.eq_ignore_ascii_case(&format!("{prefix}{list}.csv")) {
                return Some((organization_type, list));
            }
        }
    }
    None
}

/// Reads a code as a number, so `00` is `0`. A spreadsheet may have written `10'100` or `4700.0`.
pub fn code(cell: &str) -> Option<u32> {
    let cell = cell.trim();
    let digits = cell.strip_suffix(".0").unwrap_or(cell).replace(['\'', '’'], "");
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    digits.parse().ok()
}

fn rows(text: &str, delimiter: u8) -> Vec<csv::StringRecord> {
    let mut reader = csv::ReaderBuilder::new();
    let reader =
        reader.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes());
    // With flexible rows of valid UTF-8 from memory, the reader has no errors to give.
    reader
        .into_records()
        .flatten()
        .filter(|row| row.iter().any(|cell| !cell.trim().is_empty()))
        .collect()
}

fn read_list(path: &Path, name: &str) -> Result<CodeList, ListError> {
    let text = text::read_file(path)?.replace("\r\n", "\n").replace('\r', "\n");
    let has_code = |row: &csv::StringRecord| row.get(0).and_then(code).is_some();
    // The right delimiter is the one with which most rows start with a code.
    let readings = b",|\t;".map(|delimiter| rows(&text, delimiter));
    let rows_with_code = |rows: &Vec<_>| rows.iter().filter(|&row| has_code(row)).count();
    let rows = readings.into_iter().max_by_key(rows_with_code).unwrap_or_default();
    let first_code = rows.iter().position(has_code).ok_or(ListError::NoCodes)?;
    let (heading, data) = rows.split_at(first_code);

    let levels_above = LISTS.iter().take(3).position(|&list| list == name).unwrap_or(0);
    let titled = [1, 2].map(|level| heading.last().and_then(|titles| column_titled(titles, level)));
    if titled.iter().take(levels_above).any(|&column| column == Some(0)) {
        return Err(ListError::ParentFirst);
    }
    let mut list = CodeList::new();
    for row in data.iter().filter(|&row| !heading.contains(row)) {
        let line = row.position().map_or(0, csv::Position::line);
        let cell = row.get(0).unwrap_or_default();
        let own = code(cell).ok_or_else(|| ListError::NotACode { line, cell: cell.to_owned() })?;
        if row.iter().any(hides_rows) {
            return Err(ListError::OpenQuote { line });
        }
        let mut parents = [None; 2];
        let columns = titled.into_iter().zip(usual_parent_columns(row));
        for (parent, (titled, usual)) in parents.iter_mut().zip(columns).take(levels_above) {
            let cell = titled.or(usual).and_then(|column| row.get(column));
            if let Some(cell) = cell.filter(|cell| !cell.trim().is_empty()) {
                let not_a_parent = || ListError::NotAParent { line, cell: cell.to_owned() };
                *parent = Some(code(cell).ok_or_else(not_a_parent)?);
            }
        }
        list.insert(own, parents);
    }
    Ok(list)
}

/// Returns whether a cell has further lines that start with a code, as after an open quotation
/// mark.
fn hides_rows(cell: &str) -> bool {
    let starts_with_code =
        |line: &str| line.split([',', '|', '\t', ';']).next().and_then(code).is_some();
    cell.lines().skip(1).any(starts_with_code)
}

/// Finds the first column with a title like `Study-branch1`.
fn column_titled(titles: &csv::StringRecord, level: usize) -> Option<usize> {
    let compact = |title: &str| title.to_ascii_lowercase().replace([' ', '-', '_'], "");
    titles.iter().position(|title| compact(title).ends_with(&format!("branch{level}")))
}

/// Returns the columns of the parent branches in a file with no titles. Specification 1.7.3 has
/// branch 1 in the seventh column, and does not say where branch 2 is. Version 1.0 prints them in
/// the fourth and fifth, and the fourth is also where a branch 2 has its parent.
fn usual_parent_columns(row: &csv::StringRecord) -> [Option<usize>; 2] {
    let is_code = |column: &usize| row.get(*column).and_then(code).is_some();
    if is_code(&6) {
        [Some(6), (1..row.len()).filter(|&column| column != 6).find(is_code)]
    } else {
        [Some(3), Some(4)]
    }
}
