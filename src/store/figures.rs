//! A figure as a file: SVG, PNG, or its data as CSV.

use super::OutputFolder;
use super::table::{self, CsvTable};
use crate::error::{Result, bad_input};
use crate::figure::{Figure, svg};
use crate::files;
use std::path::Path;

/// The extension chooses the format.
pub fn save(figure: &Figure, path: &Path) -> Result<()> {
    files::write(path, &encode(figure, path)?)
}

fn encode(figure: &Figure, path: &Path) -> Result<Vec<u8>> {
    match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("svg") => Ok(svg::render(figure).into_bytes()),
        Some("png") => svg::png(figure),
        Some("csv") => Ok(data(figure)),
        _ => Err(bad_input!("{}: the name must end in .svg, .png or .csv", path.display())),
    }
}

pub const FOLDER: &str = "figures";

/// The SVG and the PNG that a figure of this name has in a folder of results.
fn file_names(name: &str) -> [String; 2] {
    ["svg", "png"].map(|extension| format!("{FOLDER}/{}.{extension}", file_stem(name)))
}

pub fn save_both(figure: &Figure, folder: &OutputFolder, name: &str) -> Result<()> {
    file_names(name).into_iter().try_for_each(|file| folder.write(&file, &encode(figure, Path::new(&file))?))
}

pub fn remove_both(folder: &OutputFolder, name: &str) -> Result<()> {
    file_names(name).into_iter().try_for_each(|file| folder.remove(file))
}

/// "hf-zoba, b = 10" as "hf-zoba-b-10".
pub fn file_stem(title: &str) -> String {
    let words: Vec<&str> = title
        .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
        .collect();
    table::file_name(&words.join("-").to_lowercase())
}

fn data(figure: &Figure) -> Vec<u8> {
    let mut table = CsvTable::new(["series", &figure.x.label, &figure.y.label, "low", "high", "value"]);
    let mut row =
        |name: &str, numbers: [f64; 5]| table.row([table::inert(name)].into_iter().chain(numbers.map(table::number)));
    for series in &figure.series {
        for (index, &[x, y]) in series.points.iter().enumerate() {
            let [_, low, high] = series.band.get(index).copied().unwrap_or([f64::NAN; 3]);
            row(&series.name, [x, y, low, high, f64::NAN]);
        }
    }
    if let Some(raster) = &figure.raster {
        raster.cells().for_each(|[x, y, value]| row(&raster.label, [x, y, f64::NAN, f64::NAN, value]));
    }
    table.into_bytes()
}
