//! A figure as a file: PDF, SVG, PNG, or its data as CSV.

use super::OutputFolder;
use super::table::{self, CsvTable};
use crate::error::{Result, bad_input};
use crate::figure::page::Page;
use crate::figure::{Figure, pdf, svg};
use crate::files;
use std::path::Path;

/// The extension chooses the format.
pub fn save(page: &Page, path: &Path) -> Result<()> {
    files::write(path, &encode(page, path)?)
}

fn encode(page: &Page, path: &Path) -> Result<Vec<u8>> {
    match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
        Some("pdf") => Ok(pdf::render(page)),
        Some("svg") => Ok(svg::render(page).into_bytes()),
        Some("png") => svg::png(page),
        Some("csv") => Ok(data(&page.panels)),
        _ => Err(bad_input!("{}: the name must end in .pdf, .svg, .png or .csv", path.display())),
    }
}

pub const FOLDER: &str = "figures";

/// The files that a figure of this name has in a folder of results.
fn file_names(name: &str) -> [String; 3] {
    ["svg", "png", "pdf"].map(|extension| format!("{FOLDER}/{}.{extension}", file_stem(name)))
}

/// As SVG and PNG.
pub fn save_both(figure: &Figure, folder: &OutputFolder, name: &str) -> Result<()> {
    let page = Page::of(figure.clone());
    file_names(name)[..2].iter().try_for_each(|file| folder.write(file, &encode(&page, Path::new(file))?))
}

pub fn remove_both(folder: &OutputFolder, name: &str) -> Result<()> {
    file_names(name)[..2].iter().try_for_each(|file| folder.remove(file))
}

/// As PDF too. Returns the names of the files.
pub fn save_for_print(page: &Page, folder: &OutputFolder, name: &str) -> Result<[String; 3]> {
    let names = file_names(name);
    names.iter().try_for_each(|file| folder.write(file, &encode(page, Path::new(file))?)).map(|()| names)
}

/// "hf-zoba, b = 10" as "hf-zoba-b-10".
pub fn file_stem(title: &str) -> String {
    let words: Vec<&str> = title
        .split(|letter: char| !letter.is_alphanumeric() && letter != '_')
        .filter(|word| !word.is_empty())
        .collect();
    table::file_name(&words.join("-").to_lowercase())
}

/// With several panels, two more columns say what each row's x and y are.
fn data(panels: &[Figure]) -> Vec<u8> {
    let mut table = match panels {
        [figure] => CsvTable::new(["series", &figure.x.label, &figure.y.label, "low", "high", "value"]),
        _ => CsvTable::new(["series", "x", "y", "low", "high", "value", "x is", "y is"]),
    };
    for figure in panels {
        let axes = [&figure.x, &figure.y].map(|axis| table::inert(&axis.label));
        let mut row = |name: &str, numbers: [f64; 5]| {
            let axes = axes.iter().filter(|_| panels.len() > 1).cloned();
            table.row([table::inert(name)].into_iter().chain(numbers.map(table::number)).chain(axes));
        };
        for series in &figure.series {
            for (index, &[x, y]) in series.points.iter().enumerate() {
                let [_, low, high] = series.band.get(index).copied().unwrap_or([f64::NAN; 3]);
                row(&series.name, [x, y, low, high, f64::NAN]);
            }
        }
        if let Some(raster) = &figure.raster {
            raster.cells().for_each(|[x, y, value]| row(&raster.label, [x, y, f64::NAN, f64::NAN, value]));
        }
    }
    table.into_bytes()
}
