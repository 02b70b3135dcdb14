//! The ways through a course: its list, and the row above a lesson.

use super::course::OpenCourse;
use crate::learn::lesson::course::Course;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, icons, layout, words};
use eframe::egui::{self, AtomExt, Ui};

const INTRODUCTION: &str = "Short lessons lead from smoothing a curve to fooling a classifier, and exercises follow. They \
    assume only gradient descent, and every figure is a real run.";

/// One button for each of these lessons.
fn list(ui: &mut Ui, shared: &mut Shared, open: &mut OpenCourse, places: &[usize]) {
    for &place in places {
        let Some(lesson) = open.course.lessons.get(place).cloned() else { return };
        let (number, title) = (open.course.number(place).0, &lesson.script.title);
        theme::cover(ui.ctx(), title);
        let tick = if shared.progress.get().done.contains(&lesson.name()) { icons::CHECK } else { "" };
        let button = egui::Button::new((words::muted(text::aligned(&number.to_string(), 2)), title.atom_shrink(true)));
        let response = ui.add(button.right_text(tick).gap(space::MEDIUM).truncate());
        if response.accessible_name(format!("{number}. {title}")).clicked() {
            open.open(shared, lesson);
        }
    }
}

/// The lessons, and the exercises.
fn parts(course: &Course) -> (Vec<usize>, Vec<usize>) {
    (0..course.lessons.len()).partition(|&place| !course.lessons[place].script.is_exercise())
}

fn tell_of_broken_files(ui: &mut Ui, course: &Course) {
    course.broken.iter().for_each(|cause| widgets::trouble(ui, cause));
}

/// In place of a figure, while no lesson is open.
pub fn ui(ui: &mut Ui, shared: &mut Shared, open: &mut OpenCourse) {
    theme::enlarge(ui);
    egui::ScrollArea::vertical().show(ui, |ui| {
        ui.add_space(space::SMALL);
        let folder = open.course.folder.clone();
        ui.label(folder.as_ref().map_or(INTRODUCTION.into(), |folder| format!("The course in {}", folder.display())));
        ui.horizontal_wrapped(|ui| {
            let has_begun = shared.progress.get().lesson.is_some();
            let start = buttons::primary(ui, if has_begun { "Go on with the course" } else { "Start the course" });
            Action::Course.on_click(start, shared);
            [Action::OpenCourse, Action::Mark].into_iter().for_each(|action| action.button(ui, shared));
            if folder.is_some() && buttons::link(ui, "The built-in course").clicked() {
                open.course = Course::built_in();
            }
        });
        tell_of_broken_files(ui, &open.course);
        ui.add_space(space::SMALL);
        ui.spacing_mut().button_padding = egui::vec2(space::MEDIUM, space::SMALL);
        let (lessons, exercises) = parts(&open.course);
        let (first, second) = lessons.split_at(lessons.len().div_ceil(2));
        let columns = [("Lessons", first), (" ", second), ("Exercises", &exercises)];
        ui.columns_const::<3, _>(|cells| {
            for (ui, (name, places)) in cells.iter_mut().zip(columns).filter(|(_, column)| !column.1.is_empty()) {
                widgets::title(ui, name);
                list(ui, shared, open, places);
            }
        });
    });
}

fn menu(ui: &mut Ui, shared: &mut Shared, open: &mut OpenCourse) {
    ui.set_max_width(320.0);
    let room = ui.content_rect().height() - 110.0;
    egui::ScrollArea::vertical().max_height(room).min_scrolled_height(room).show(ui, |ui| {
        let (lessons, exercises) = parts(&open.course);
        list(ui, shared, open, &lessons);
        if !exercises.is_empty() {
            widgets::note(ui, "Exercises");
            list(ui, shared, open, &exercises);
        }
    });
}

pub fn navigation(ui: &mut Ui, shared: &mut Shared, open: &mut OpenCourse) {
    let place = open.place();
    let count = place.map_or("Lessons".into(), |place| {
        let (number, count) = open.course.number(place);
        match open.course.lessons[place].script.is_exercise() {
            true => format!("Exercise {number} of {count}"),
            false => format!("{} of {count}", text::aligned(&number.to_string(), 2)),
        }
    });
    if shared.presenting {
        return drop(widgets::note(ui, count.trim()));
    }
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = space::TIGHT;
        if ui.add_enabled_ui(place > Some(0), |ui| buttons::icon(ui, icons::BACK, "Previous lesson")).inner.clicked() {
            open.turn(shared, false);
        }
        buttons::menu(&buttons::chip(ui, &count)).show(|ui| menu(ui, shared, open));
        let is_last = place.is_none_or(|place| place + 1 == open.course.lessons.len());
        let next = if is_last { "Finish".into() } else { format!("Next {}", icons::ON) };
        let is_going_on = buttons::primary(ui, &next).accessible_name("Next lesson").clicked();
        if is_going_on {
            open.turn(shared, true);
        }
        ui.with_layout(layout::from_right(), |ui| {
            if buttons::icon(ui, icons::CLOSE, "Close the lesson").clicked() || is_going_on && is_last {
                open.close(shared);
            }
            buttons::menu(&buttons::icon(ui, icons::MORE, "Menu of the lesson")).show(|ui| {
                let all = ui.button("All controls").on_hover_text("Shows the runs, all knobs and the problem");
                open.shows_all_controls |= all.clicked();
                [Action::EditLesson, Action::Mark, Action::Present]
                    .into_iter()
                    .for_each(|action| action.button(ui, shared));
            });
        });
    });
    tell_of_broken_files(ui, &open.course);
}
