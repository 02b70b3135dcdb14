//! The table of marks for what students have handed in.

use super::Lesson;
use super::course::{self, Course};
use super::hand_in::HandIn;
use crate::error::{Result, bad_input, require};
use crate::oracle::Control;
use crate::store::table::{CsvTable, inert};
use crate::store::workspace;
use crate::text;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const COLUMNS: [&str; 8] = ["student", "exercise", "result", "seeds_passed", "seeds", "answer", "reason", "file"];
/// Learning platforms give each student a folder.
const DEEPEST_FOLDER: usize = 3;

/// One student's answer to one exercise, or a file that cannot be read.
#[derive(Clone, Default)]
pub struct Row {
    pub student: String,
    pub exercise: String,
    /// `pass`, `fail`, `missing`, `refused` or `unreadable`.
    pub result: &'static str,
    /// How many passed, and how many there are.
    pub seeds: Option<[usize; 2]>,
    pub answer: String,
    /// Why the name may not be the student's own.
    pub doubt: Option<&'static str>,
    pub reason: String,
    pub file: String,
}

pub struct Marks {
    pub rows: Vec<Row>,
    /// One for each exercise whose own solution fails.
    pub warnings: Vec<String>,
}

/// Each file once, however many links lead to its folder.
pub fn files_within(path: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut seen, mut left) = (Vec::new(), BTreeSet::new(), vec![(path.to_owned(), 0)]);
    while let Some((path, depth)) = left.pop() {
        if !path.is_dir() || depth > DEEPEST_FOLDER {
            files.push(path);
        } else if seen.insert(path.canonicalize().unwrap_or(path.clone())) {
            left.extend(course::entries(&path)?.into_iter().rev().map(|entry| (entry, depth + 1)));
        }
    }
    Ok(files)
}

/// Those that can be read, in a file or a folder.
pub fn hand_ins(path: &Path) -> impl Iterator<Item = HandIn> + use<> {
    let files = files_within(path).unwrap_or_default();
    files.into_iter().filter(|file| course::is_toml(file)).filter_map(|file| HandIn::load(&file).ok())
}

fn read(file: &Path) -> Result<HandIn> {
    // A named pipe would wait for ever.
    require!(file.is_file(), "it is not an ordinary file");
    require!(!workspace::is_workspace(file), "it is a workspace, and was not made with “Hand in”");
    HandIn::load(file)
}

fn row_for(exercise: &Lesson, hand_in: &HandIn, course: &Course, control: &Control) -> Result<Row> {
    let row =
        Row { student: text::excerpt(&hand_in.student, 80), exercise: exercise.script.title.clone(), ..Row::default() };
    let Some(answer) = hand_in.answer_to(&exercise.script.title) else {
        let reason = match hand_in.answers.keys().find(|title| !course.has_exercise(title)) {
            Some(stray) => format!("It answers “{}”, which is not in this course.", text::excerpt(stray, 80)),
            None => "It has no answer to this.".into(),
        };
        return Ok(Row { result: "missing", reason, ..row });
    };
    let row = Row { answer: text::excerpt(&answer.to_string(), 200), ..row };
    if let Err(error) = exercise.scene_with(answer) {
        return Ok(Row { result: "refused", reason: error.to_string(), ..row });
    }
    let mark = exercise.mark(answer, control).map_err(|error| error.at(exercise.name()))?;
    let (result, seeds) = (if mark.passes() { "pass" } else { "fail" }, Some([mark.passed(), mark.seeds.len()]));
    Ok(Row { result, seeds, reason: mark.reason, ..row })
}

/// Such as a second try, or a borrowed name.
fn flag_doubtful_names(rows: &mut [Row]) {
    let owners: Vec<_> = rows.iter().map(|row| (text::folded(&row.student), row.file.clone())).collect();
    for (row, (student, file)) in rows.iter_mut().zip(&owners).filter(|(row, _)| !row.exercise.is_empty()) {
        if student.is_empty() {
            row.doubt = Some("The file names no student.");
        } else if owners.iter().any(|other| other.0 == *student && other.1 != *file) {
            row.doubt = Some("Another file names this student too.");
        }
    }
}

fn refuse_equal_titles(course: &Course) -> Result<()> {
    let mut titles = BTreeSet::new();
    match course.exercises().find(|exercise| !titles.insert(text::folded(&exercise.script.title))) {
        Some(twice) => {
            Err(bad_input!("{}: another exercise has this title, and answers are known by it", twice.name()))
        }
        None => Ok(()),
    }
}

impl Marks {
    /// Runs every answer in these files of `folder` afresh. `report` hears how many files are done.
    pub fn new(
        course: &Course,
        folder: &Path,
        files: &[PathBuf],
        control: &Control,
        report: &dyn Fn(usize),
    ) -> Result<Self> {
        refuse_equal_titles(course)?;
        let mut warnings = Vec::new();
        for exercise in course.exercises() {
            let solved = exercise.solution().map(|solution| exercise.mark(&solution, control)).transpose()?;
            warnings.extend(solved.filter(|mark| !mark.passes()).map(|mark| {
                format!("{}: its own solution fails, so the marks may be unfair. {}", exercise.name(), mark.reason)
            }));
        }
        let is_lesson = |file: &Path| course.lessons.iter().any(|lesson| lesson.file == std::path::absolute(file).ok());
        let mut rows = Vec::new();
        for (done, file) in files.iter().enumerate().filter(|(_, file)| !is_lesson(file)) {
            let of_file = match read(file) {
                Ok(hand_in) => course.exercises().map(|each| row_for(each, &hand_in, course, control)).collect(),
                Err(error) => Ok(vec![Row { result: "unreadable", reason: error.to_string(), ..Row::default() }]),
            };
            let name = file.strip_prefix(folder).ok().filter(|name| *name != Path::new("")).unwrap_or(file);
            rows.extend(of_file?.into_iter().map(|row| Row { file: name.to_string_lossy().into(), ..row }));
            report(done + 1);
        }
        flag_doubtful_names(&mut rows);
        Ok(Self { rows, warnings })
    }

    pub fn to_csv(&self) -> Vec<u8> {
        let mut table = CsvTable::new(COLUMNS);
        for row in &self.rows {
            let [passed, seeds] = row.seeds.map(|counts| counts.map(|count| count.to_string())).unwrap_or_default();
            let cells =
                [&row.student, &row.exercise, row.result, &passed, &seeds, &row.answer, &row.remark(), &row.file];
            table.row(cells.into_iter().map(inert));
        }
        table.into_bytes()
    }
}

impl Row {
    /// The doubt and the reason.
    pub fn remark(&self) -> String {
        self.doubt.map_or(self.reason.clone(), |doubt| format!("{doubt} {}", self.reason))
    }
}
