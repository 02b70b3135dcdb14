//! `zoba lesson`: tests the claims of lessons, or marks what students have handed in.

use super::{console, flags};
use crate::cancel::Cancel;
use crate::error::{Error, Result, bad_input, require};
use crate::files;
use crate::learn::lesson::course::Course;
use crate::learn::lesson::marking::{self, Marks, Row};
use crate::learn::lesson::{Lesson, TestedClaim};
use crate::oracle::Control;
use std::path::{Path, PathBuf};

/// The source that stands for all our lessons and exercises.
const BUILT_IN: &str = "course";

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
        for TestedClaim { holds, numbers, .. } in checks {
            console::say(format!("{}  {numbers}", if holds { "holds" } else { "FAILS" }))?;
            failures += usize::from(!holds);
        }
    }
    if failures == 0 { Ok(()) } else { Err(Error::Failed(format!("{failures} check(s) failed"))) }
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
        require!(
            course.exercises().next().is_some(),
            "{}: no lesson there has a `goal` or `choices`, so there is nothing to mark",
            self.source.display()
        );
        require!(folder.exists(), "{}: no such file or folder", folder.display());
        let is_table =
            |file: &PathBuf| self.out.as_ref().is_some_and(|out| out.canonicalize().ok() == file.canonicalize().ok());
        let mut handed_in = marking::files_within(folder)?;
        handed_in.retain(|file| !is_table(file));
        require!(!handed_in.is_empty(), "{}: the folder is empty", folder.display());
        let bar = console::progress(handed_in.len() as u64, "files");
        let marks = Marks::new(course, folder, &handed_in, control, &|done| bar.set_position(done as u64))?;
        bar.finish_and_clear();
        marks.warnings.iter().for_each(|warning| console::note(format!("warning: {warning}")));
        if let Some(out) = &self.out {
            files::write(out, &marks.to_csv())?;
        }
        let brief = |row: &Row| {
            let seeds = row.seeds.map(|[passed, all]| format!("{passed} of {all}  {}", row.doubt.unwrap_or_default()));
            let cells = [&row.file, &row.student, &row.exercise, row.result, &seeds.unwrap_or(row.remark())];
            cells.map(|cell| cell.replace(char::is_control, " ")).to_vec()
        };
        let heading = ["file", "student", "exercise", "result", "seeds"].map(String::from).to_vec();
        console::table(&[heading].into_iter().chain(marks.rows.iter().map(brief)).collect::<Vec<_>>())
    }
}
