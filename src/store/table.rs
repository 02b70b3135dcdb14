//! CSV in which users' text stays text.

use crate::text;

pub struct CsvTable(String);

/// A spreadsheet would run text that starts like a formula; an apostrophe stops it.
pub fn inert(text: &str) -> String {
    let risky = text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if risky { format!("'{text}") } else { text.to_owned() }
}

/// Empty if not finite.
pub fn number(value: f64) -> String {
    if value.is_finite() { text::exact(value) } else { String::new() }
}

/// A spreadsheet may split at a semicolon or a tab too, and would find a formula after it.
fn quoted(cell: String) -> String {
    if cell.contains([',', ';', '\t', '"', '\r', '\n']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}

impl CsvTable {
    pub fn new<'a>(header: impl IntoIterator<Item = &'a str>) -> Self {
        let mut table = Self(String::new());
        table.row(header.into_iter().map(inert));
        table
    }

    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.0 += &cells.into_iter().map(quoted).collect::<Vec<_>>().join(",");
        self.0.push('\n');
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_bytes()
    }
}

/// A name that is one harmless file name on every system.
pub fn file_name(name: &str) -> String {
    const DEVICES: [&str; 9] = ["con", "prn", "aux", "nul", "com", "lpt", "conin$", "conout$", "clock$"];
    let safe = |letter: char| if letter.is_control() || "/\\:*?\"<>|".contains(letter) { '_' } else { letter };
    let name: String = name.chars().map(safe).collect();
    let name = name[..name.floor_char_boundary(200)].trim_matches(['.', ' ']);
    let stem = name.split('.').next().unwrap_or_default().to_lowercase();
    let is_device = DEVICES.contains(&stem.trim_end().strip_suffix(char::is_numeric).unwrap_or(stem.trim_end()));
    if name.is_empty() || is_device { format!("_{name}") } else { name.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_under_any_separator_and_name_no_device() {
        assert_eq!(CsvTable::new(["a;=1+1;b", "c\t=1", "d"]).0, "\"a;=1+1;b\",\"c\t=1\",d\n");
        for name in ["CONIN$", "con .txt", "LPT¹", "com3.a.b"] {
            assert_eq!(file_name(name), format!("_{name}"));
        }
        assert_eq!(["console", "com10"].map(file_name), ["console", "com10"]);
    }
}
