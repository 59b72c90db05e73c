//! A table of numbers as spreadsheets save it.

use std::fmt::Display;

use csv::{ReaderBuilder, StringRecord, Trim};

use crate::check::read::encoding::decode;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// How far down the header may stand, below titles and notes.
const HEADER_LINES: usize = 50;

/// The rows below the header. Blank rows, comments and repeated headers are left out.
pub(super) struct Sheet {
    header: Vec<String>,
    rows: Vec<(usize, StringRecord)>,
}

/// One row of a [`Sheet`].
pub(super) struct Row<'a> {
    /// Its line in the file, which is its number in a spreadsheet.
    pub line: usize,
    header: &'a [String],
    cells: &'a StringRecord,
}

impl Sheet {
    /// Reads the table whose header has all the `required` names, in any case and punctuation.
    pub fn read(bytes: &[u8], required: &[&str]) -> Result<Self, String> {
        if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0") {
            return Err("this is a workbook; save the sheet as CSV".into());
        }
        // A legacy code page can touch only titles and notes, since all that is read is ASCII.
        let text = decode(bytes)
            .or_else(|error| match bytes.contains(&0) {
                true => Err(error),
                false => decode(String::from_utf8_lossy(bytes).as_bytes()),
            })
            .map_err(|(line, message)| format!("row {line}: {message}"))?;
        let (above, delimiter, header) = find_header(&text, required)?;
        let body = text.splitn(above + 2, '\n').nth(above + 1).unwrap_or_default();

        let mut rows = Vec::new();
        let (mut line, mut counted) = (above + 2, 0);
        for cells in records(body, delimiter) {
            // The reader's own position is that of any empty lines before the record.
            let start = cells.position().map_or(counted, |position| position.byte() as usize);
            let start =
                start + body.as_bytes()[start..].iter().take_while(|&&b| b == b'\n').count();
            line += body.as_bytes()[counted..start].iter().filter(|&&b| b == b'\n').count();
            counted = start;
            let blank = cells.iter().all(str::is_empty);
            if blank
                || cells[0].starts_with('#')
                || cells.iter().map(key).eq(header.iter().cloned())
            {
                continue;
            }
            if cells.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
                return Err(format!(
                    "row {line}: it has {} values, but the header has {} names; with decimal \
                     commas, separate the values by semicolons",
                    cells.len(),
                    header.len()
                ));
            }
            rows.push((line, cells));
        }
        if rows.is_empty() {
            return Err(format!("row {}: there are no rows below the header", above + 1));
        }
        Ok(Self { header, rows })
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(line, cells)| Row { line: *line, header: &self.header, cells })
    }
}

/// The number of lines above the header, its delimiter, and its names as keys.
fn find_header(text: &str, required: &[&str]) -> Result<(usize, u8, Vec<String>), String> {
    let mut nearest = (0, required.to_vec());
    for (above, line) in text.lines().take(HEADER_LINES).enumerate() {
        for delimiter in DELIMITERS {
            let header: Vec<_> =
                records(line, delimiter).next().iter().flatten().map(key).collect();
            let mut missing = required.to_vec();
            missing.retain(|name| !header.contains(&key(name)));
            if missing.is_empty() {
                return Ok((above, delimiter, header));
            }
            if missing.len() < nearest.1.len() {
                nearest = (above, missing);
            }
        }
    }
    let (above, missing) = nearest;
    let all = required.join(", ");
    if missing.len() == required.len() {
        return Err(format!("there is no header row; it must name {all}"));
    }
    Err(format!("row {}: the header lacks {}; it must name {all}", above + 1, missing.join(", ")))
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    // Flexible records of valid text in memory cannot fail to be read.
    reader.from_reader(text.as_bytes()).into_records().map_while(Result::ok)
}

/// What is left of a name without case and punctuation, so that `T (K)` is `t_k`.
fn key(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

impl Row<'_> {
    pub fn error(&self, cause: impl Display) -> String {
        format!("row {}: {cause}", self.line)
    }

    /// The text under `name`, or `None` if the header lacks that name.
    pub fn text(&self, name: &str) -> Result<Option<&str>, String> {
        let wanted = key(name);
        let mut places = (0..self.header.len()).filter(|&place| self.header[place] == wanted);
        match (places.next(), places.next()) {
            (_, Some(_)) => Err(format!("the header names {name} twice")),
            (place, None) => Ok(place.map(|place| self.cells.get(place).unwrap_or_default())),
        }
    }

    pub fn number(&self, name: &str) -> Result<f64, String> {
        let text = self.text(name)?.unwrap_or_default();
        if text.is_empty() {
            return Err(self.error(format!("{name} is missing")));
        }
        parse_number(text).ok_or_else(|| {
            let shown: String = text.chars().take(40).collect();
            self.error(format!("{name} is {shown:?}, which is not a number"))
        })
    }

    pub fn whole_number(&self, name: &str) -> Result<usize, String> {
        let value = self.number(name)?;
        if value.fract() != 0.0 || !(0.0..1e9).contains(&value) {
            return Err(self.error(format!("{name} is {value}, but must be a whole number")));
        }
        Ok(value as usize)
    }
}

/// Reads decimal commas, grouped digits and Fortran's exponents. The last point or comma is the
/// decimal mark; where that is the wrong guess, the value is off by 1000 and its range shows it.
fn parse_number(text: &str) -> Option<f64> {
    let text = text.replace('−', "-").replace(['d', 'D'], "e");
    let (whole, fraction) = text.rsplit_once(['.', ',']).unwrap_or((&text, ""));
    let groups: Vec<_> = whole.split(['.', ',', ' ', '\'', '’', '\u{A0}', '\u{202F}']).collect();
    let mark = &text[whole.len()..text.len() - fraction.len()];
    if groups[1..].iter().any(|group| group.len() != 3)
        || (!mark.is_empty() && whole.contains(mark))
    {
        return None;
    }
    let plain = format!("{}{}{fraction}", groups.concat(), mark.replace(',', "."));
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}
