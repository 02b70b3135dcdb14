//! `zoba lesson`: tests the claims of lessons, or marks what students have handed in.

use super::{console, flags};
use crate::cancel::Cancel;
use crate::error::{Error, Result, bad_input, require};
use crate::learn::lesson::Lesson;
use crate::learn::lesson::course::{self, Course};
use crate::learn::lesson::hand_in::HandIn;
use crate::oracle::Control;
use crate::store::table::{CsvTable, inert};
use crate::store::workspace;
use crate::{files, text};
use std::path::{Path, PathBuf};

/// The source that stands for all our lessons and exercises.
const BUILT_IN: &str = "course";
const COLUMNS: [&str; 8] = ["student", "exercise", "result", "seeds_passed", "seeds", "answer", "reason", "file"];
const DOUBTS: [&str; 2] = ["The file names no student.", "Another file names this student too."];
/// Learning platforms give each student a folder.
const DEEPEST_FOLDER: usize = 3;

#[derive(clap::Args)]
pub struct Options {
    /// A lesson file, a folder of them, a built-in lesson's name, or `course` for all built-in ones
    #[arg(value_parser = flags::path())]
    source: PathBuf,
    /// A folder of students' files, whose answers are run again on SOURCE's exercises
    #[arg(value_parser = flags::path())]
    hand_ins: Option<PathBuf>,
    /// Also write the marks to this CSV file
    #[arg(long, value_name = "FILE", requires = "hand_ins", value_parser = flags::path())]
    out: Option<PathBuf>,
}

fn open(source: &Path) -> Result<Course> {
    let name = source.to_string_lossy();
    if source.is_dir() {
        let course = Course::load(source)?;
        require!(course.broken.is_empty(), "{}", course.broken.join("\n"));
        require!(!course.lessons.is_empty(), "{name}: no file there has a [lesson] table");
        return Ok(course);
    }
    match Lesson::named(&name).filter(|_| !source.exists()) {
        Some(lesson) => Ok(Course::of_one(lesson)),
        None if !source.exists() && name == BUILT_IN => Ok(Course::built_in()),
        None => {
            Lesson::load(source)?.map(Course::of_one).ok_or_else(|| bad_input!("{name}: the [lesson] table is missing"))
        }
    }
}

fn verify(course: &Course, control: &Control) -> Result<()> {
    let mut failures = 0;
    for lesson in &course.lessons {
        let name = lesson.name();
        require!(!lesson.starts_program(), "{name}: `zoba lesson` starts no programs; open this lesson in the window");
        let checks = lesson.verify(control).map_err(|error| error.at(name))?;
        console::say(&lesson.script.title)?;
        for (holds, numbers) in checks {
            console::say(format!("{}  {numbers}", if holds { "holds" } else { "FAILS" }))?;
            failures += usize::from(!holds);
        }
    }
    if failures == 0 { Ok(()) } else { Err(Error::Failed(format!("{failures} check(s) failed"))) }
}

fn files_within(path: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    if !path.is_dir() || depth > DEEPEST_FOLDER {
        return Ok(vec![path.into()]);
    }
    let within =
        course::entries(path)?.iter().map(|entry| files_within(entry, depth + 1)).collect::<Result<Vec<_>>>()?;
    Ok(within.concat())
}

/// A row for each exercise, or one that says why the file cannot be read.
fn rows_of(file: &Path, name: &str, course: &Course, control: &Control) -> Result<Vec<[String; 8]>> {
    let row = |student: &str, exercise: &str, result: &str, seeds: [String; 2], answer: String, reason: String| {
        let [passed, seeds] = seeds;
        [
            text::excerpt(student, 80),
            exercise.into(),
            result.into(),
            passed,
            seeds,
            text::excerpt(&answer, 200),
            reason,
            name.into(),
        ]
    };
    let is_workspace =
        workspace::is_workspace(file).then(|| Err(bad_input!("it is a workspace, and was not made with “Hand in”")));
    let hand_in = match is_workspace.unwrap_or_else(|| HandIn::load(file)) {
        Ok(hand_in) => hand_in,
        Err(error) => return Ok(vec![row("", "", "unreadable", Default::default(), String::new(), error.to_string())]),
    };
    let of_exercise = |exercise: &std::sync::Arc<Lesson>| {
        let row = |result, seeds, answer, reason| {
            Ok(row(&hand_in.student, &exercise.script.title, result, seeds, answer, reason))
        };
        let Some(answer) = hand_in.answer_to(&exercise.script.title) else {
            let is_known = |title: &&String| {
                course.exercises().any(|known| text::folded(&known.script.title) == text::folded(title))
            };
            let stray = hand_in.answers.keys().find(|title| !is_known(title));
            let reason =
                stray.map(|title| format!("It answers “{}”, which is not in this course.", text::excerpt(title, 80)));
            return row(
                "missing",
                Default::default(),
                String::new(),
                reason.unwrap_or("It has no answer to this.".into()),
            );
        };
        if let Err(error) = exercise.scene_with(answer) {
            return row("refused", Default::default(), answer.to_string(), error.to_string());
        }
        let mark = exercise.mark(answer, control).map_err(|error| error.at(exercise.name()))?;
        let seeds =
            [mark.seeds.iter().filter(|&&passes| passes).count(), mark.seeds.len()].map(|count| count.to_string());
        row(if mark.passes() { "pass" } else { "fail" }, seeds, answer.to_string(), mark.reason)
    };
    course.exercises().map(of_exercise).collect()
}

/// Such as a second try, or a borrowed name.
fn flag_doubtful_names(rows: &mut [[String; 8]]) {
    let owners: Vec<_> = rows.iter().map(|[student, .., file]| (text::folded(student), file.clone())).collect();
    for ([_, exercise, .., reason, _], (student, file)) in rows.iter_mut().zip(&owners) {
        let is_shared = owners.iter().any(|other| other.0 == *student && other.1 != *file);
        if !exercise.is_empty() && (student.is_empty() || is_shared) {
            *reason = format!("{} {reason}", DOUBTS[usize::from(!student.is_empty())]);
        }
    }
}

impl Options {
    pub fn execute(&self, cancel: &Cancel) -> Result<()> {
        let (course, control) = (open(&self.source)?, Control::parallel(cancel));
        match &self.hand_ins {
            None => verify(&course, &control),
            Some(folder) => self.mark(&course, folder, &control),
        }
    }

    fn mark(&self, course: &Course, folder: &Path, control: &Control) -> Result<()> {
        let titles: Vec<String> = course.exercises().map(|exercise| text::folded(&exercise.script.title)).collect();
        require!(
            !titles.is_empty(),
            "{}: no lesson there has a `goal` or `choices`, so there is nothing to mark",
            self.source.display()
        );
        if let Some((_, twice)) =
            course.exercises().enumerate().find(|(place, _)| titles[..*place].contains(&titles[*place]))
        {
            return Err(bad_input!("{}: another exercise has this title, and answers are known by it", twice.name()));
        }
        for exercise in course.exercises() {
            let solved = exercise.solution().map(|solution| exercise.mark(&solution, control)).transpose()?;
            if let Some(mark) = solved.filter(|mark| !mark.passes()) {
                console::note(format!(
                    "warning: {}: its own solution fails, so the marks may be unfair. {}",
                    exercise.name(),
                    mark.reason
                ));
            }
        }
        require!(folder.exists(), "{}: no such file or folder", folder.display());
        let is_table =
            |file: &PathBuf| self.out.as_ref().is_some_and(|out| out.canonicalize().ok() == file.canonicalize().ok());
        let mut handed_in = files_within(folder, 0)?;
        handed_in.retain(|file| !is_table(file));
        require!(!handed_in.is_empty(), "{}: the folder is empty", folder.display());
        let (mut rows, bar) = (Vec::new(), console::progress(handed_in.len() as u64, "files"));
        for file in &handed_in {
            let name = file.strip_prefix(folder).ok().filter(|name| *name != Path::new("")).unwrap_or(file);
            rows.extend(rows_of(file, &name.to_string_lossy(), course, control)?);
            bar.inc(1);
        }
        bar.finish_and_clear();
        flag_doubtful_names(&mut rows);
        if let Some(out) = &self.out {
            let mut table = CsvTable::new(COLUMNS);
            rows.iter().for_each(|row| table.row(row.iter().map(|cell| inert(cell))));
            files::write(out, &table.into_bytes())?;
        }
        let brief = |[student, exercise, result, passed, seeds, _, reason, file]: [String; 8]| {
            let doubt = DOUBTS.into_iter().find(|doubt| reason.starts_with(doubt)).unwrap_or_default();
            let remark = if seeds.is_empty() { reason } else { format!("{passed} of {seeds}  {doubt}") };
            [file, student, exercise, result, remark].map(|cell| cell.replace(char::is_control, " ")).to_vec()
        };
        let heading = ["file", "student", "exercise", "result", "seeds"].map(String::from).to_vec();
        console::table(&[heading].into_iter().chain(rows.into_iter().map(brief)).collect::<Vec<_>>())
    }
}
