//! SWITCH's lists of study branches, study levels and staff categories, which the operator supplies
//! as CSV. Their delimiter, encoding and header are not specified, so all are found out from the file.

use std::collections::HashMap;
use std::path::Path;

use crate::text::{self, Quoted};

pub const LISTS: &[&str] =
    &["StudyBranch1", "StudyBranch2", "StudyBranch3", "StudyLevel", "StaffCategory"];

/// swissEduPersonHomeOrganizationType, and how the names of its files start.
const ORGANIZATION_TYPES: &[(&str, &str)] = &[("university", "uni"), ("uas", "uas")];

/// The branches of the first and second level that a code belongs to.
pub type Parents = [Option<u32>; 2];
pub type CodeList = HashMap<u32, Parents>;

/// By organization type and list.
#[derive(Default)]
pub struct CodeLists(HashMap<(&'static str, &'static str), CodeList>);

impl CodeLists {
    /// Reads whichever of the ten files are in `folder`.
    pub fn read(folder: &Path) -> Result<Self, String> {
        let mut lists = HashMap::new();
        for entry in std::fs::read_dir(folder).map_err(|error| error.to_string())? {
            let path = entry.map_err(|error| error.to_string())?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let mut known = ORGANIZATION_TYPES
                .iter()
                .flat_map(|kind| LISTS.iter().map(move |list| (kind, list)));
            if let Some((&(kind, _), &list)) = known
                .find(|((_, start), list)| name.eq_ignore_ascii_case(&format!("{start}{list}.csv")))
            {
                let bytes = std::fs::read(&path).map_err(|error| error.to_string());
                let codes = bytes.and_then(|bytes| parse(&text::decode(&bytes)?, list));
                lists.insert((kind, list), codes.map_err(|cause| format!("{name}: {cause}"))?);
            }
        }
        if lists.is_empty() {
            return Err(
                "it has no file named like uniStudyBranch1.csv or uasStaffCategory.csv".into()
            );
        }
        Ok(Self(lists))
    }

    pub fn get(&self, organization_type: &str, list: &'static str) -> Option<&CodeList> {
        let &(kind, _) = ORGANIZATION_TYPES.iter().find(|(kind, _)| *kind == organization_type)?;
        self.0.get(&(kind, list))
    }
}

/// Codes are numbers, so `00` is `0`. A spreadsheet may have made `10'100` or `4700.0` of one.
pub fn code(cell: &str) -> Option<u32> {
    let cell = cell.trim();
    let cell = cell.strip_suffix(".0").unwrap_or(cell).replace(['\'', '’'], "");
    cell.bytes().all(|byte| byte.is_ascii_digit()).then(|| cell.parse().ok())?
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

fn parse(text: &str, name: &str) -> Result<CodeList, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let has_code = |row: &csv::StringRecord| row.get(0).and_then(code).is_some();
    let readings = b",|\t;".map(|delimiter| rows(&text, delimiter));
    let rows = readings
        .into_iter()
        .max_by_key(|rows| rows.iter().filter(|row| has_code(row)).count())
        .unwrap_or_default();
    let first = rows
        .iter()
        .position(has_code)
        .ok_or("no row starts with a code; the code belongs in the first column")?;
    let (heading, data) = rows.split_at(first);

    let levels_above = LISTS.iter().take(3).position(|&list| list == name).unwrap_or(0);
    let named = [1, 2].map(|level| heading.last().and_then(|titles| column_titled(titles, level)));
    if named.iter().take(levels_above).any(|&column| column == Some(0)) {
        return Err("the first column is a parent branch; the code itself belongs there".into());
    }

    let mut list = CodeList::new();
    for row in data.iter().filter(|&row| !heading.contains(row)) {
        let line = row.position().map_or(0, csv::Position::line);
        let cell = row.get(0).unwrap_or_default();
        let own = code(cell).ok_or_else(|| {
            format!("line {line}: {} is not a code; remove the row, or correct it", Quoted(cell))
        })?;
        if row.iter().any(|cell| {
            cell.lines()
                .skip(1)
                .any(|rest| rest.split([',', '|', '\t', ';']).next().and_then(code).is_some())
        }) {
            return Err(format!(
                "line {line}: a quotation mark is not closed, and hides the rows below"
            ));
        }
        let mut parents = [None; 2];
        let columns =
            named.into_iter().zip(usual_parent_columns(row)).map(|(named, usual)| named.or(usual));
        for (parent, column) in parents.iter_mut().zip(columns).take(levels_above) {
            if let Some(cell) =
                column.and_then(|column| row.get(column)).filter(|cell| !cell.trim().is_empty())
            {
                *parent = Some(code(cell).ok_or_else(|| {
                    format!("line {line}: {} is not the code of a parent branch", Quoted(cell))
                })?);
            }
        }
        list.insert(own, parents);
    }
    Ok(list)
}

/// The first column with a title like `Study-branch1`.
fn column_titled(titles: &csv::StringRecord, level: usize) -> Option<usize> {
    let compact = |title: &str| title.to_ascii_lowercase().replace([' ', '-', '_'], "");
    titles.iter().position(|title| compact(title).ends_with(&format!("branch{level}")))
}

/// Specification 1.7.3 has branch 1 in the seventh column and does not say where branch 2 is. Version
/// 1.0 prints them in the fourth and fifth, and the fourth is also where a branch 2 has its parent.
fn usual_parent_columns(row: &csv::StringRecord) -> [Option<usize>; 2] {
    let is_code = |column: &usize| row.get(*column).and_then(code).is_some();
    match is_code(&6) {
        true => [Some(6), (1..row.len()).filter(|&column| column != 6).find(is_code)],
        false => [Some(3), Some(4)],
    }
}
