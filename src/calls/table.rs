//! Answers as CSV, with one row for each call.
//!
//! An objective's columns are `program,sample,outer,inner,z1,…,x1,…`, with an empty cell for what was not given.
//! Any constraints follow, as `outer_c1,…,inner_c1,…`.
//! A solve has the word `solve` as its sample, and its answer as z.
//! A classifier's are `program,image,logit0,…`, where `image` is a checksum.

use super::question::Key;
use super::{Columns, Level, Question, Source};
use crate::error::{Result, bad_input, require};
use crate::{files, limits, text};
use std::fmt::Write;
use std::path::Path;

const PROGRAM: &str = "program";
const SAMPLE: &str = "sample";
const SOLVE: &str = "solve";
const IMAGE: &str = "image";
const LEVELS: [Level; 2] = [Level::Outer, Level::Inner];

#[derive(Clone)]
pub struct Row {
    pub key: Key,
    pub answer: Box<[f64]>,
    /// The other objective at that point.
    pub other: Option<f64>,
}

/// What a last line without a line break is taken for.
#[derive(Clone, Copy, PartialEq)]
pub enum LastLine {
    /// In the record that work goes on with, since a kill may have cut it within a number.
    MayBeCut,
    /// In a table that the user has given, if it has all its cells.
    Whole,
}

/// A row with its point, so that its question can be asked again.
#[derive(Clone)]
pub struct RecordedAnswer {
    pub level: Level,
    /// `None` for the level's constraints.
    pub sample: Option<u64>,
    /// z and then x.
    pub point: Vec<f64>,
    pub answer: Box<[f64]>,
}

#[derive(Default)]
pub struct Contents {
    /// Those of this program, in its newest version.
    pub rows: Vec<Row>,
    pub version: u32,
    /// The last telling row of each objective, and of each level's constraints.
    pub last_answers: [Option<RecordedAnswer>; 4],
    /// The count of all others.
    pub foreign: u64,
    /// Whether more rows can be added as they are.
    pub is_as_written: bool,
    pub whole_bytes: u64,
}

impl Contents {
    pub fn describe(&self, path: &Path) -> String {
        let [used, foreign] = [self.rows.len() as u64, self.foreign].map(text::grouped);
        match self.foreign {
            0 => format!("{used} answers come from {}.", path.display()),
            _ => format!(
                "{used} answers come from {}. Its other {foreign} are not used, as another program or an earlier version gave them.",
                path.display()
            ),
        }
    }
}

fn numbered(stem: &str, numbers: impl Iterator<Item = usize>) -> Vec<String> {
    numbers.map(|number| format!("{stem}{number}")).collect()
}

/// Those that hold the point, or the scores.
fn number_columns(columns: Columns) -> Vec<String> {
    match columns {
        Columns::Values { p, d, .. } => [numbered("z", 1..=p), numbered("x", 1..=d)].concat(),
        Columns::Scores { classes } => numbered("logit", 0..classes),
    }
}

fn constraint_columns(columns: Columns, level: Level) -> Vec<String> {
    let Columns::Values { constraints, .. } = columns else { return Vec::new() };
    numbered(&format!("{}_c", level.name()), 1..=constraints[level as usize])
}

pub fn header(columns: Columns) -> String {
    let first = match columns {
        Columns::Values { .. } => [SAMPLE, LEVELS[0].name(), LEVELS[1].name()].join(","),
        Columns::Scores { .. } => IMAGE.into(),
    };
    let constraints = LEVELS.map(|level| constraint_columns(columns, level)).concat();
    format!("{PROGRAM},{first},{}\n", [number_columns(columns), constraints].concat().join(","))
}

/// No number is written with more than 24 letters.
pub fn most_row_bytes(columns: Columns) -> usize {
    let numbers = match columns {
        Columns::Values { p, d, constraints, .. } => p + d + constraints[0] + constraints[1],
        Columns::Scores { classes } => classes,
    };
    25 * (numbers + 4)
}

/// A zero is too likely to stay the same when a program changes.
pub fn is_telling(answer: &[f64]) -> bool {
    answer.iter().all(|number| number.is_finite()) && answer.iter().any(|&number| number != 0.0)
}

/// It begins with a letter, so that a spreadsheet leaves it alone.
fn program_name(source: Source) -> String {
    format!("p{:012x}", source.identity >> 16)
}

pub fn write_row(text: &mut String, source: Source, version: u32, question: Question, row: &Row) {
    let mut add = |cell: std::fmt::Arguments| text.write_fmt(cell).expect("a string takes any text");
    add(format_args!("{}", program_name(source)));
    if version > 0 {
        add(format_args!("-{version}"));
    }
    match question {
        Question::Value { level, sample, z, x } => {
            add(format_args!(",{sample}"));
            for column in LEVELS {
                match if column == level { Some(row.answer[0]) } else { row.other } {
                    Some(value) => add(format_args!(",{value:?}")),
                    None => add(format_args!(",")),
                }
            }
            z.iter().chain(x).for_each(|number| add(format_args!(",{number:?}")));
        }
        Question::Constraints { z, x, .. } => {
            add(format_args!(",0,,"));
            z.iter().chain(x).for_each(|number| add(format_args!(",{number:?}")));
        }
        Question::Solve { x } => {
            add(format_args!(",{SOLVE},,"));
            row.answer.iter().chain(x).for_each(|number| add(format_args!(",{number:?}")));
        }
        Question::Scores { .. } => {
            add(format_args!(",i{:032x}", row.key.place));
            row.answer.iter().for_each(|&logit| add(format_args!(",{:?}", logit as f32)));
        }
    }
    for column in LEVELS {
        match (question, source.columns) {
            (Question::Constraints { level, .. }, _) if level == column => {
                row.answer.iter().for_each(|value| add(format_args!(",{value:?}")))
            }
            (_, Columns::Values { constraints, .. }) => {
                add(format_args!("{}", ",".repeat(constraints[column as usize])))
            }
            _ => {}
        }
    }
    text.push('\n');
}

/// Where a file has each thing. One that the user wrote needs neither `program` nor `sample`.
struct Layout {
    columns: Columns,
    names: Vec<String>,
    numbers: Vec<usize>,
    program: Option<usize>,
    sample: Option<usize>,
    image: Option<usize>,
    levels: [Option<usize>; 2],
    /// Of the levels that have all of theirs.
    constraints: Vec<(Level, Vec<usize>)>,
}

impl Layout {
    fn new(header: &csv::StringRecord, columns: Columns) -> Result<Self> {
        let names: Vec<String> = header.iter().map(text::folded).collect();
        let places: std::collections::HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
        let find = |name: &str| places.get(name).copied();
        let needed = |name: &str| find(name).ok_or_else(|| bad_input!("line 1: there is no column `{name}`"));
        let numbers = number_columns(columns).iter().map(|name| needed(name)).collect::<Result<_>>()?;
        let levels = LEVELS.map(|level| find(level.name()));
        let beyond = match columns {
            Columns::Values { p, d, .. } => {
                require!(levels != [None; 2], "line 1: there is no column `outer` or `inner`");
                vec![format!("z{}", p + 1), format!("x{}", d + 1)]
            }
            Columns::Scores { classes } => needed(IMAGE).map(|_| vec![format!("logit{classes}")])?,
        };
        if let Some(name) = beyond.iter().find(|name| find(name).is_some()) {
            return Err(bad_input!("line 1: this problem has no `{name}`, so these are the answers of a larger one"));
        }
        let [program, sample, image] = [PROGRAM, SAMPLE, IMAGE].map(find);
        let all_of = |level| {
            constraint_columns(columns, level).iter().map(|name| find(&text::folded(name))).collect::<Option<Vec<_>>>()
        };
        let constraints = LEVELS
            .into_iter()
            .filter_map(|level| Some((level, all_of(level).filter(|all| !all.is_empty())?)))
            .collect();
        Ok(Self { columns, numbers, program, sample, image, levels, constraints, names })
    }

    fn number<T: std::str::FromStr>(&self, cells: &csv::StringRecord, column: usize) -> Result<T> {
        let cell = &cells[column];
        let number = cell.parse().or_else(|_| cell.replace(',', ".").parse());
        number.map_err(|_| bad_input!("`{}` is {:?}, which is no number", self.names[column], text::excerpt(cell, 30)))
    }

    /// Spreadsheets and pandas write a whole number as `0.0`.
    fn sample(&self, cells: &csv::StringRecord) -> Result<u64> {
        let Some(column) = self.sample.filter(|&column| !cells[column].is_empty()) else { return Ok(0) };
        let whole = |number: f64| (number >= 0.0 && number.fract() == 0.0).then_some(number as u64);
        let number = self.number(cells, column).ok().or_else(|| whole(self.number(cells, column).ok()?));
        number.ok_or_else(|| {
            bad_input!("`{SAMPLE}` is {:?}, which is no whole number", text::excerpt(&cells[column], 30))
        })
    }

    /// The answers that a line holds.
    fn rows(&self, cells: &csv::StringRecord, last_answers: &mut [Option<RecordedAnswer>; 4]) -> Result<Vec<Row>> {
        let Columns::Values { p, .. } = self.columns else { return self.scores(cells).map(|row| vec![row]) };
        let point = self.numbers.iter().map(|&column| self.number(cells, column)).collect::<Result<Vec<f64>>>()?;
        let (z, x) = point.split_at(p);
        if self.sample.is_some_and(|column| cells[column].eq_ignore_ascii_case(SOLVE)) {
            return Ok(vec![Row { key: Question::Solve { x }.key(), answer: z.into(), other: None }]);
        }
        let sample = self.sample(cells)?;
        let mut note = |level: Level, sample: Option<u64>, answer: &[f64]| {
            if is_telling(answer) {
                let recorded = RecordedAnswer { level, sample, point: point.clone(), answer: answer.into() };
                last_answers[2 * level as usize + usize::from(sample.is_none())] = Some(recorded);
            }
        };
        let mut given = Vec::new();
        for (level, column) in LEVELS.into_iter().zip(self.levels) {
            if let Some(column) = column.filter(|&column| !cells[column].is_empty()) {
                given.push((level, self.number(cells, column)?));
            }
        }
        given.iter().for_each(|&(level, value)| note(level, Some(sample), &[value]));
        let mut rows = Vec::from_iter(given.first().map(|&(level, value)| Row {
            key: Question::Value { level, sample, z, x }.key(),
            answer: [value].into(),
            other: given.get(1).map(|other| other.1),
        }));
        for &(level, ref columns) in self.constraints.iter().filter(|(_, columns)| !cells[columns[0]].is_empty()) {
            let answer: Box<[f64]> = columns.iter().map(|&column| self.number(cells, column)).collect::<Result<_>>()?;
            note(level, None, &answer);
            rows.push(Row { key: Question::Constraints { level, z, x }.key(), answer, other: None });
        }
        Ok(rows)
    }

    fn scores(&self, cells: &csv::StringRecord) -> Result<Row> {
        let checksum = self.image.map_or("", |column| &cells[column]).trim_start_matches(['i', 'I']);
        let place = u128::from_str_radix(checksum, 16).map_err(|_| bad_input!("`{IMAGE}` is no checksum"))?;
        let logit = |&column: &usize| self.number::<f32>(cells, column).map(f64::from);
        let answer = self.numbers.iter().map(logit).collect::<Result<_>>()?;
        Ok(Row { key: Key::new(place, Level::Inner), answer, other: None })
    }

    /// `None` if another program gave this row.
    fn version(&self, cells: &csv::StringRecord, own_name: &str) -> Option<u32> {
        let Some(name) = self.program.map(|column| cells[column].to_lowercase()) else { return Some(0) };
        match name.strip_prefix(own_name)? {
            "" => Some(0),
            rest => rest.strip_prefix('-')?.parse().ok(),
        }
    }
}

pub fn read(path: &Path, source: Source, last_line: LastLine) -> Result<Contents> {
    parse(&files::read(path, limits::RECORD_BYTES)?, source, last_line).map_err(|error| error.at(path.display()))
}

pub fn parse(bytes: &[u8], source: Source, last_line: LastLine) -> Result<Contents> {
    let is_as_written = bytes.is_empty() || bytes.starts_with(header(source.columns).as_bytes());
    let last_start = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let commas = |line: &[u8]| line.iter().filter(|&&byte| byte == b',').count();
    let has_all_cells = || commas(&bytes[last_start..]) == commas(header(source.columns).as_bytes());
    let is_cut = is_as_written && (last_line == LastLine::MayBeCut || !has_all_cells());
    let whole = if is_cut { last_start } else { bytes.len() };
    let mut contents = Contents { is_as_written, whole_bytes: whole as u64, ..Contents::default() };
    if whole == 0 {
        return Ok(contents);
    }
    let text = files::decode(&bytes[..whole])?;
    let text = text.strip_prefix("sep=").and_then(|rest| rest.split_once('\n')).map_or(&text[..], |split| split.1);
    let first_line = text.trim_start().lines().next().unwrap_or_default();
    let delimiter = [b'\t', b';'].into_iter().find(|&byte| first_line.contains(char::from(byte))).unwrap_or(b',');
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).trim(csv::Trim::All).flexible(true).from_reader(text.as_bytes());
    let layout = Layout::new(reader.headers().map_err(|error| bad_input!("{error}"))?, source.columns)?;
    let own_name = program_name(source);
    for cells in reader.records() {
        let cells = cells.map_err(|error| bad_input!("{error}"))?;
        if cells.iter().all(str::is_empty) {
            continue;
        }
        let line = cells.position().map_or(0, csv::Position::line);
        let (count, wanted) = (cells.len(), layout.names.len());
        require!(count >= wanted, "line {line}: there are {count} cells, but {wanted} columns");
        match layout.version(&cells, &own_name) {
            Some(version) if version >= contents.version => {
                if version > contents.version {
                    contents.foreign += std::mem::take(&mut contents.rows).len() as u64;
                    (contents.version, contents.last_answers) = (version, Default::default());
                }
                let rows = layout.rows(&cells, &mut contents.last_answers);
                contents.rows.extend(rows.map_err(|error| error.at(format!("line {line}")))?);
            }
            _ => contents.foreign += 1,
        }
    }
    Ok(contents)
}
