//! Images in CSV, one to a row, and labels in text.

use super::{Contents, Expected, Images, Labels};
use crate::classifier::Wanted;
use crate::error::{Result, bad_input, require};
use crate::text;
use csv::StringRecord;
use std::collections::{BTreeMap, HashSet};

const LABEL_TITLES: [&str; 9] =
    ["label", "labels", "class", "classes", "target", "y", "digit", "category", "truelabel"];
/// Titles of columns that only count or name the rows.
const INDEX_TITLES: [&str; 7] = ["", "unnamed:0", "id", "index", "imageid", "file", "filename"];
/// They start as a comment does, but stand for a value.
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
/// Among numbers, these stand for a missing one.
const GAPS: [&str; 9] = ["nan", "na", "n/a", "inf", "infinity", "null", "none", "?", "-"];
/// A table starts within so many lines, beneath any title.
const FIRST_LINES: usize = 5;

struct Table<'a> {
    text: &'a str,
    separator: u8,
    /// Lines that were cut off the start of the text.
    skipped: u64,
}

impl<'a> Table<'a> {
    fn new(whole: &'a str) -> Self {
        // Excel's way to name the separator.
        let announced =
            whole.split_once('\n').filter(|(first, _)| first.len() == 5 && first.to_lowercase().starts_with("sep="));
        let text = announced.map_or(whole, |(_, rest)| rest);
        let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).take(FIRST_LINES);
        let line = lines.max_by_key(|line| line.len()).unwrap_or_default();
        let is_spaced =
            line.split_whitespace().count() > 1 && line.split_whitespace().all(|word| word.parse::<f64>().is_ok());
        let usual = [b'\t', b';', b','].into_iter().find(|separator| line.as_bytes().contains(separator));
        Self {
            text,
            separator: usual.unwrap_or(if is_spaced { b' ' } else { b',' }),
            skipped: announced.is_some().into(),
        }
    }

    /// With their line numbers, and without comments, blank rows and trailing empty cells.
    fn rows(&self) -> impl Iterator<Item = Result<(u64, StringRecord)>> {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(self.separator).trim(csv::Trim::All);
        let tidy = |row: csv::Result<StringRecord>| {
            let mut row = row.map_err(|error| bad_input!("{error}"))?;
            let line = row.position().map_or(0, csv::Position::line) + self.skipped;
            if self.separator == b' ' {
                row = row.iter().filter(|cell| !cell.is_empty()).collect();
            }
            row.truncate(row.len() - row.iter().rev().take_while(|cell| cell.is_empty()).count());
            Ok((line, row))
        };
        let rows = builder.from_reader(self.text.as_bytes()).into_records().map(tidy);
        let is_comment = |cell: &str| cell.starts_with('#') && !SPREADSHEET_ERRORS.contains(&cell);
        rows.filter(move |row| !matches!(row, Ok((_, row)) if row.get(0).is_none_or(is_comment)))
    }

    fn number(&self, cell: &str) -> Option<f64> {
        cell.parse().ok().or_else(|| cell.replace(',', ".").parse().ok().filter(|_| self.separator != b','))
    }

    /// Pandas numbers its columns from 0 when they have no names.
    fn is_header(&self, row: &StringRecord) -> bool {
        let words = row.iter().filter(|cell| self.number(cell).is_none()).count();
        let numbers = || row.iter().filter_map(|cell| self.number(cell));
        let counts_up = numbers().count() > 8 && (0..).zip(numbers()).all(|(place, number)| f64::from(place) == number);
        words > 1 || counts_up || column_titled(row, &LABEL_TITLES).is_some()
    }
}

fn column_titled(header: &StringRecord, titles: &[&str]) -> Option<usize> {
    header.iter().position(|title| titles.contains(&text::folded(title).as_str()))
}

/// Without a title: the first or the last column, if there is one more than an image needs.
fn guess_label_column(table: &Table, rows: &[StringRecord], columns: &[usize], wanted: Wanted) -> Option<usize> {
    let ends = [*columns.first()?, *columns.last()?];
    let cells = |column: usize| rows.iter().filter_map(move |row| row.get(column));
    let is_image = |values: usize| {
        let shape = wanted.unflattened(values);
        wanted.values.map_or(shape.rows > 1, |wanted| [values, 3 * values].contains(&wanted) || values == 3 * wanted)
    };
    if is_image(columns.len()) || !is_image(columns.len() - 1) {
        return None;
    }
    // A corner pixel is like its neighbour, and a label is a whole number that is not.
    let unlikeness = |(column, neighbour): (usize, usize)| {
        let numbers = |column| cells(column).map(|cell| table.number(cell).unwrap_or(f64::NAN));
        let is_whole = numbers(column).all(|number| number.fract() == 0.0);
        let gaps = numbers(column).zip(numbers(neighbour)).map(|(a, b)| (a - b).abs() / (a.abs() + b.abs() + 1e-9));
        if is_whole { gaps.sum() } else { -1.0 }
    };
    let is_last = unlikeness((ends[1], ends[1].saturating_sub(1))) > unlikeness((ends[0], ends[0] + 1));
    Some(ends[usize::from(is_last)])
}

/// If the titles differ only in their numbers, as `pixel0`, `pixel1`, `pixel10` do.
fn in_order_of_titles(header: &StringRecord, columns: &[usize]) -> Option<Vec<usize>> {
    let titles: Vec<&str> = columns.iter().map(|&column| header.get(column)).collect::<Option<_>>()?;
    let letters = |title: &str| title.replace(|letter: char| letter.is_ascii_digit(), "");
    let numbers = |title: &str| -> Vec<u64> {
        title.split(|letter: char| !letter.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
    };
    // Of two numbers either may be the row, unless the titles have merely been sorted as text.
    let is_clear = titles.iter().all(|title| letters(title) == letters(titles[0]))
        && (numbers(titles[0]).len() == 1 || titles.is_sorted());
    let mut ordered: Vec<(Vec<u64>, usize)> =
        titles.iter().map(|title| numbers(title)).zip(columns.iter().copied()).collect();
    ordered.sort();
    (is_clear && ordered.windows(2).all(|pair| pair[0].0 != pair[1].0))
        .then(|| ordered.into_iter().map(|entry| entry.1).collect())
}

pub fn read(text: &str, expected: &Expected) -> Result<Contents> {
    const SAMPLED_ROWS: usize = 200;
    let table = Table::new(text);
    let mut sample = table.rows().take(SAMPLED_ROWS).map(|row| Ok(row?.1)).collect::<Result<Vec<_>>>()?;
    let is_title = |row: &StringRecord| row.len() <= 2 && table.number(&row[0]).is_none();
    let titles = sample.iter().position(|row| !is_title(row)).unwrap_or(0);
    sample.drain(..titles);
    let header = sample.first().is_some_and(|row| table.is_header(row)).then(|| sample.remove(0));
    let width = sample.first().ok_or_else(|| bad_input!("holds no images"))?.len();
    let is_index = |column: usize| {
        let title = header.as_ref().and_then(|header| header.get(column));
        title.is_some_and(|title| INDEX_TITLES.contains(&text::folded(title).as_str()))
    };
    let mut columns: Vec<usize> = (0..width).filter(|&column| !is_index(column)).collect();
    require!(columns.len() > 2, "has {width} column(s), not an image in each row; are images and labels swapped?");
    let titled =
        header.as_ref().and_then(|header| column_titled(header, &LABEL_TITLES)).filter(|&column| column < width);
    let mut notes = Vec::new();
    let title = |column: usize| {
        header
            .as_ref()
            .and_then(|header| header.get(column))
            .map_or(format!("{}", column + 1), |title| format!("{title:?}"))
    };
    let cells = |column: usize| sample.iter().filter_map(move |row| row.get(column));
    let mut worded: Vec<usize> = columns
        .iter()
        .copied()
        .filter(|&column| cells(column).all(|cell| table.number(cell).is_none() && !cell.is_empty()))
        .collect();
    // Labels repeat, and names and remarks seldom do.
    worded.sort_by_key(|&column| cells(column).collect::<HashSet<_>>().len());
    let label_column =
        titled.or(worded.first().copied()).or_else(|| guess_label_column(&table, &sample, &columns, expected.wanted));
    notes.extend(
        label_column
            .filter(|_| titled.is_none())
            .map(|column| format!("Column {} is taken for the labels.", title(column))),
    );
    worded.retain(|&column| Some(column) != label_column);
    notes.extend(worded.iter().map(|&column| format!("Column {} holds text, and is left out.", title(column))));
    columns.retain(|column| Some(*column) != label_column && !worded.contains(column));
    require!(!columns.is_empty(), "holds only text, and no images");
    if let Some(ordered) =
        header.as_ref().and_then(|header| in_order_of_titles(header, &columns)).filter(|ordered| *ordered != columns)
    {
        notes.push("The pixels are put in the order of the numbers in their titles.".into());
        columns = ordered;
    }

    let mut numbers: Vec<f32> = Vec::new();
    let mut labels = Vec::new();
    for row in table.rows().skip(titles + usize::from(header.is_some())) {
        let (line, row) = row?;
        require!(row.len() == width, "line {line} has {} cells, but the first image has {width}", row.len());
        for &column in &columns {
            let number = table.number(&row[column]).filter(|number| number.is_finite()).ok_or_else(|| {
                bad_input!("line {line}, column {}: {:?} is not a number", column + 1, text::excerpt(&row[column], 30))
            })?;
            numbers.push(number as f32);
        }
        labels.extend(label_column.map(|column| (line, row[column].to_owned())));
    }
    let sides = [columns.len()];
    let mut images = Images::of_numbers(&sides, numbers.iter().copied().map(f64::from), None, expected)?;
    images.stored.sides = images.shape.sides(images.stored.layout);
    Ok(Contents { labels: label_column.map(|_| complete(labels)).transpose()?, notes, ..images.into() })
}

/// The labels of these lines, of which none may be missing.
fn complete(words: Vec<(u64, String)>) -> Result<Labels> {
    let is_gap = |word: &str| GAPS.contains(&word.to_lowercase().as_str());
    let is_blank = |word: &str| word.is_empty() || SPREADSHEET_ERRORS.contains(&word);
    let are_numbers = words.iter().all(|(_, word)| is_gap(word) || is_blank(word) || word.parse::<f64>().is_ok());
    if let Some((line, word)) = words.iter().find(|(_, word)| is_blank(word) || are_numbers && is_gap(word)) {
        return Err(bad_input!("line {line} has {word:?} in place of a label"));
    }
    Ok(Labels::of_words(words.into_iter().map(|(_, word)| word).collect()))
}

/// If a column names the pictures, of which `find` gives the place: the places that are named, rising, and their labels.
pub fn labels_by_name(
    text: &str,
    pictures: usize,
    find: impl Fn(&str) -> Option<usize>,
) -> Result<Option<(Vec<usize>, Labels)>> {
    let table = Table::new(text);
    let rows = table.rows().collect::<Result<Vec<_>>>()?;
    let Some((_, first)) = rows.first().filter(|(_, first)| first.len() > 1 && rows.len() > 1) else { return Ok(None) };
    let titled = column_titled(first, &LABEL_TITLES);
    let named = |column: usize| rows.iter().filter_map(|(_, row)| find(row.get(column)?)).collect::<HashSet<_>>().len();
    let best = (0..first.len()).rev().filter(|&column| Some(column) != titled).max_by_key(|&column| named(column));
    let Some(name_column) = best.filter(|&column| 2 * named(column) > pictures.min(rows.len() - 1)) else {
        let is_file =
            |cell: &str| cell.rsplit_once('.').is_some_and(|(_, ending)| super::folder::is_ending(ending.as_ref()));
        let stranger = rows
            .iter()
            .flat_map(|(line, row)| row.iter().map(move |cell| (line, cell)))
            .find(|(_, cell)| is_file(cell) && find(cell).is_none());
        return stranger.map_or(Ok(None), |(line, cell)| {
            Err(bad_input!("line {line} names {cell:?}, but most of its names are not among the pictures"))
        });
    };
    let label_column = titled.unwrap_or(first.len() - 1 - usize::from(name_column == first.len() - 1));
    let mut found = BTreeMap::new();
    for (line, row) in &rows {
        let (Some(place), label) = (row.get(name_column).and_then(&find), row.get(label_column).unwrap_or_default())
        else {
            continue;
        };
        let (earlier, known) = found.entry(place).or_insert((*line, label.to_owned()));
        require!(known == label, "lines {earlier} and {line} give {:?} two labels", &row[name_column]);
    }
    Ok(Some((found.keys().copied().collect(), complete(found.into_values().collect())?)))
}

/// One to a line, in the column with such a title or else the last; or all in one line.
pub fn labels(text: &str) -> Result<Labels> {
    let table = Table::new(text);
    let mut rows = table.rows().collect::<Result<Vec<_>>>()?;
    let (_, first) = rows.first().ok_or_else(|| bad_input!("holds no labels"))?;
    if rows.len() == 1 {
        return Ok(Labels::of_words(first.iter().map(String::from).collect()));
    }
    let titled = column_titled(first, &LABEL_TITLES);
    require!(titled.is_some() || first.len() <= 3, "has {} columns; are images and labels swapped?", first.len());
    let column = titled.unwrap_or(first.len() - 1);
    let words = |rows: &[(u64, StringRecord)]| -> Result<Vec<String>> {
        let word = |(line, row): &(u64, StringRecord)| {
            row.get(column).map(String::from).ok_or_else(|| bad_input!("line {line} has no label"))
        };
        rows.iter().map(word).collect()
    };
    let is_number = |word: &String| table.number(word).is_some();
    let kinds: HashSet<bool> = words(&rows[1..])?.iter().map(is_number).collect();
    // A word above a column of numbers is its title, whatever it says.
    // pandas leaves the title of its index empty.
    if titled.is_some() || first[0].is_empty() || !kinds.contains(&is_number(&words(&rows[..1])?[0])) {
        rows.remove(0);
    }
    complete(rows.iter().map(|row| row.0).zip(words(&rows)?).collect())
}
