//! The marks of the hand-ins that the user has opened, in a dialog.

use crate::engine::Notify;
use crate::error::{Result, bad_input};
use crate::figure::palette;
use crate::learn::lesson::course::Course;
use crate::learn::lesson::marking::{self, Marks, Row};
use crate::oracle::Control;
use crate::ui::shared::Shared;
use crate::ui::shared::background::Background;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons};
use crate::{files, text};
use eframe::egui::{self, RichText, Ui};
use parking_lot::Mutex;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const WIDTH: f32 = 1000.0;

pub struct Marking {
    /// A hand-in, or a folder of them.
    path: PathBuf,
    open_course: Course,
    marks: Background<(), (Course, Marks)>,
    done: Arc<Mutex<f32>>,
}

/// The first that has an exercise which is answered: the open one, that in or around the hand-ins' folder, or ours.
fn course_for(path: &Path, open: Course) -> Result<Course> {
    let titles: Vec<String> = marking::hand_ins(path).flat_map(|each| each.answers.into_keys()).collect();
    let around = path.ancestors().take(3).filter_map(|folder| Course::load(folder).ok());
    let mut courses = [open].into_iter().chain(around).chain([Course::built_in()]);
    courses.find(|course| titles.iter().any(|title| course.has_exercise(title))).ok_or_else(|| match titles.first() {
        Some(title) => {
            bad_input!("Open the exercise “{}” first, and then these answers to it.", text::excerpt(title, 80))
        }
        None => bad_input!("{}: nothing there holds answers made with “Hand in”", path.display()),
    })
}

fn cells(ui: &mut Ui, row: &Row) {
    let cell = |ui: &mut Ui, width: f32, words: RichText| {
        theme::cover(ui.ctx(), words.text());
        let layout = widgets::layout::across();
        ui.allocate_ui_with_layout(egui::vec2(width, theme::ROW), layout, |ui| {
            ui.set_width(width);
            ui.add(egui::Label::new(words).truncate());
        });
    };
    let seeds = row.seeds.filter(|seeds| seeds[1] > 1).map(|[passed, all]| format!(", {passed} of {all}"));
    let colour = match row.result {
        "pass" if row.doubt.is_none() => palette::GREEN,
        "missing" => palette::MUTED,
        _ => theme::ALARM,
    };
    let result = RichText::new(format!("{}{}", row.result, seeds.unwrap_or_default())).color(theme::paint(ui, colour));
    cell(ui, 140.0, if row.student.is_empty() { &row.file } else { &row.student }.into());
    cell(ui, 190.0, (&row.exercise).into());
    cell(ui, 90.0, result);
    cell(ui, 170.0, (&row.answer).into());
    cell(ui, ui.available_width(), widgets::words::muted(row.remark()));
}

fn table(ui: &mut Ui, course: &Course, marks: &Marks) {
    let passed = marks.rows.iter().filter(|row| row.result == "pass").count();
    let answers = marks.rows.iter().filter(|row| row.seeds.is_some()).count() as u64;
    let place = course.folder.as_ref().map_or("the built-in course".into(), |folder| folder.display().to_string());
    ui.label(format!(
        "{passed} of {} passed, each run afresh on the exercises of {place}.",
        text::counted(answers, "answer")
    ));
    marks.warnings.iter().for_each(|warning| widgets::trouble(ui, warning));
    let room = egui::ScrollArea::vertical().max_height(ui.content_rect().height() - 260.0);
    room.show_rows(ui, theme::ROW, marks.rows.len(), |ui, shown| {
        marks.rows[shown].iter().for_each(|row| drop(ui.horizontal(|ui| cells(ui, row))));
    });
}

impl Marking {
    pub fn new(path: PathBuf, open_course: Course, notify: &Notify) -> Self {
        Self { path, open_course, marks: Background::new("marking", notify), done: Arc::default() }
    }

    /// Returns whether it is closed.
    pub fn ui(&mut self, context: &egui::Context, shared: &mut Shared) -> bool {
        let dialog = buttons::dialog(context, "marks").show(context, |ui| {
            ui.set_width(WIDTH.min(ui.content_rect().width() - 80.0));
            ui.heading("Marks");
            let (path, open, done) = (self.path.clone(), self.open_course.clone(), self.done.clone());
            let found = self.marks.follow(ui, (), false, move |cancel| {
                let (course, files) = (course_for(&path, open)?, marking::files_within(&path)?);
                let report = |count| *done.lock() = count as f32 / files.len() as f32;
                let marks = Marks::new(&course, &path, &files, &Control::parallel(cancel), &report)?;
                Ok((course, marks))
            });
            match (&found, self.marks.error()) {
                (Some(found), _) => table(ui, &found.0, &found.1),
                (None, Some(error)) => widgets::trouble(ui, &error),
                (None, None) => {
                    context.request_repaint_after_secs(0.2);
                    return widgets::progress(ui, *self.done.lock(), "Running the answers".into());
                }
            }
            ui.add_space(space::SMALL);
            let buttons = |ui: &mut Ui| {
                if let Some(found) = found.filter(|_| buttons::primary(ui, "Export the table…").clicked()) {
                    let write = move |path: &Path| files::write(path, &found.1.to_csv());
                    shared.files.ask_to_save("Export the marks", "marks.csv".into(), write);
                }
                ui.button("Close").clicked()
            };
            ui.horizontal(buttons).inner
        });
        dialog.inner || dialog.should_close()
    }
}
