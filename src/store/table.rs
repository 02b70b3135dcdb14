//! CSV in which users' text stays text.

use crate::text;

pub struct CsvTable(csv::Writer<Vec<u8>>);

/// A spreadsheet would run text that starts like a formula; an apostrophe stops it.
pub fn inert(text: &str) -> String {
    let risky = text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if risky { format!("'{text}") } else { text.to_owned() }
}

/// Empty if not finite.
pub fn number(value: f64) -> String {
    if value.is_finite() { text::exact(value) } else { String::new() }
}

impl CsvTable {
    pub fn new<'a>(header: impl IntoIterator<Item = &'a str>) -> Self {
        let mut table = Self(csv::Writer::from_writer(Vec::new()));
        table.row(header.into_iter().map(inert));
        table
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0.write_record(cells).expect("every row has the header's length");
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner().expect("writing to memory cannot fail")
    }
}

/// A name that is one harmless file name on every system.
pub fn file_name(name: &str) -> String {
    const DEVICES: [&str; 6] = ["con", "prn", "aux", "nul", "com", "lpt"];
    let safe = |letter: char| if letter.is_control() || "/\\:*?\"<>|".contains(letter) { '_' } else { letter };
    let name: String = name.chars().map(safe).collect();
    let name = name[..name.floor_char_boundary(200)].trim_matches(['.', ' ']);
    let stem = name.split('.').next().unwrap_or_default().to_lowercase();
    let is_device = stem.len() <= 4 && DEVICES.contains(&stem.trim_end_matches(|letter: char| letter.is_ascii_digit()));
    if name.is_empty() || is_device { format!("_{name}") } else { name.to_owned() }
}
