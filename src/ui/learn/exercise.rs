//! Beneath an exercise's task: the mark on each seed, the hint, the solution, and handing in.

use super::course;
use crate::engine::Notify;
use crate::figure::{Colour, palette};
use crate::files;
use crate::learn::lesson::Lesson;
use crate::learn::lesson::course::Course;
use crate::learn::lesson::exercise::{Answer, Mark};
use crate::learn::lesson::hand_in::HandIn;
use crate::oracle::Control;
use crate::store::figures::file_stem;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets::{self, buttons, icons, theme, typeset};
use eframe::egui::{self, RichText, Ui};
use std::collections::BTreeMap;
use std::sync::Arc;

/// More seeds than this are only counted.
const MOST_TICKS: usize = 8;

type Attempt = (Same<Lesson>, Answer);

pub struct Exercise {
    marks: Background<Attempt, (Attempt, Mark)>,
    /// The name of the exercise whose hint is shown.
    hinted: Option<String>,
    /// The student's name, while the dialog for handing in is open.
    student: Option<String>,
}

fn colour_of(passes: bool) -> Colour {
    if passes { palette::GREEN } else { theme::ALARM }
}

fn remember(shared: &mut Shared, lesson: &Lesson, answer: &Answer) {
    shared.progress.change(|progress| match *answer == Answer::default() {
        true => drop(progress.answers.remove(&lesson.name())),
        false => drop(progress.answers.insert(lesson.name(), answer.clone())),
    });
}

fn choice(ui: &mut Ui, shared: &mut Shared, lesson: &Lesson) -> Answer {
    let mut answer = shared.progress.get().answers.get(&lesson.name()).cloned().unwrap_or_default();
    ui.horizontal_wrapped(|ui| {
        for choice in &lesson.script.choices {
            theme::cover(ui.ctx(), choice);
            if ui.add(egui::Button::new(choice).selected(answer.choice.as_ref() == Some(choice))).clicked() {
                answer.choice = Some(choice.clone());
            }
        }
    });
    answer
}

/// `None` while it is being worked out.
fn verdict(ui: &mut Ui, mark: Option<&Mark>, has_seeds: bool) {
    ui.horizontal(|ui| {
        let Some(mark) = mark else { return drop(ui.weak("Checking…")) };
        let word = RichText::new(if mark.passes() { "Passed" } else { "Not yet" }).font(theme::strong(ui));
        ui.label(word.color(theme::paint(ui, colour_of(mark.passes()))));
        if !has_seeds {
            return;
        }
        ui.weak(format!("{} of {} random runs", mark.passed(), mark.seeds.len()))
            .on_hover_text("Your knobs are run afresh with other random numbers, and must reach the goal each time.");
        ui.spacing_mut().item_spacing.x = 2.0;
        for &passes in mark.seeds.iter().filter(|_| mark.seeds.len() <= MOST_TICKS) {
            ui.colored_label(theme::paint(ui, colour_of(passes)), if passes { icons::CHECK } else { icons::CLOSE });
        }
    });
}

impl Exercise {
    pub fn new(notify: &Notify) -> Self {
        Self { marks: Background::new("marks", notify), hinted: None, student: None }
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, lesson: &Arc<Lesson>, course: &Course) {
        let (script, screen) = (&lesson.script, shared.view.session.experiment());
        let has_goal = !script.goal.is_empty();
        let answer = match has_goal {
            true => lesson.answer_in(screen.runs.iter().map(|run| (run.name.as_str(), *run.plan.at(u64::MAX)))),
            false => choice(ui, shared, lesson),
        };
        if !ui.input(|input| input.pointer.any_down()) || !has_goal {
            remember(shared, lesson, &answer);
        }
        if has_goal && lesson.scene_with(&answer).is_ok_and(|marked| marked != screen) {
            widgets::note(ui, "The mark is for these knobs, from the start. Your other changes do not count.");
        }
        let mark = (has_goal || answer.choice.is_some()).then(|| self.mark(ui, lesson, answer, has_goal)).flatten();
        let is_passed = mark.as_ref().is_some_and(Mark::passes);
        if is_passed {
            shared.progress.change(|progress| progress.done.extend([lesson.name()]));
        }
        ui.horizontal_wrapped(|ui| self.buttons(ui, shared, lesson));
        if let Some(mark) = mark.filter(|_| has_goal) {
            widgets::note(ui, mark.reason);
        }
        let below = match is_passed {
            true => Some(("Notice: ", &script.notice)),
            false => (self.hinted == Some(lesson.name())).then_some(("Hint: ", &script.hint)),
        };
        if let Some((lead, words)) = below.filter(|below| !below.1.is_empty()) {
            typeset::prose(ui, lead, words);
        }
        self.hand_in(ui, shared, course);
    }

    /// Shows it too. That of an earlier answer is never shown.
    fn mark(&mut self, ui: &mut Ui, lesson: &Arc<Lesson>, answer: Answer, has_seeds: bool) -> Option<Mark> {
        let attempt = (Same(lesson.clone()), answer);
        let asked = attempt.clone();
        let found = self.marks.follow(ui, attempt.clone(), false, move |cancel| {
            let mark = asked.0.0.mark(&asked.1, &Control::serial(cancel))?;
            Ok((asked, mark))
        });
        let mark = found.filter(|found| found.0 == attempt).map(|found| found.1.clone());
        match self.marks.error() {
            Some(error) => widgets::trouble(ui, &error),
            None => verdict(ui, mark.as_ref(), has_seeds),
        }
        mark
    }

    fn buttons(&mut self, ui: &mut Ui, shared: &mut Shared, lesson: &Lesson) {
        if !lesson.script.hint.is_empty() && ui.button("Hint").clicked() {
            self.hinted = Some(lesson.name());
        }
        let solution = lesson.solution().filter(|_| ui.button("Solution").clicked());
        if let Some(answer) = solution.or(ui.button("Start over").clicked().then(Answer::default)) {
            remember(shared, lesson, &answer);
            match lesson.scene_with(&answer) {
                Ok(scene) => course::play(shared, lesson, &scene),
                Err(error) => shared.notices.complain(error),
            }
        }
        if !shared.presenting && ui.button("Hand in…").clicked() {
            self.student = Some(shared.progress.get().student.clone());
        }
    }

    fn hand_in(&mut self, ui: &Ui, shared: &mut Shared, course: &Course) {
        let Some(student) = &mut self.student else { return };
        let given = &shared.progress.get().answers;
        let of_exercise =
            |lesson: &Arc<Lesson>| Some((lesson.script.title.clone(), given.get(&lesson.name())?.clone()));
        let answers: BTreeMap<String, Answer> = course.exercises().filter_map(of_exercise).collect();
        let dialog = buttons::dialog(ui.ctx(), "hand in").show(ui.ctx(), |ui| {
            ui.set_width(380.0);
            ui.heading("Hand in");
            let count = course.exercises().count();
            ui.label(format!(
                "One file holds your name and your answers, to {} of {count} exercises so far.",
                answers.len()
            ));
            theme::cover(ui.ctx(), student);
            let field = ui.add(egui::TextEdit::singleline(student).hint_text("Your name")).accessible_name("Your name");
            if ui.memory(|memory| memory.focused().is_none()) && !field.lost_focus() {
                field.request_focus();
            }
            let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
            let is_named = !student.trim().is_empty();
            let buttons = |ui: &mut Ui| {
                let save = ui.add_enabled_ui(is_named, |ui| buttons::primary(ui, "Save the file…")).inner;
                (save.clicked() || is_entered && is_named, ui.button("Cancel").clicked())
            };
            ui.horizontal(buttons).inner
        });
        let (is_saved, is_cancelled) = dialog.inner;
        let answered = self.student.take_if(|_| is_saved || is_cancelled || dialog.should_close());
        if let Some(student) = answered.filter(|_| is_saved) {
            let text = HandIn::new(&student, answers).to_toml();
            let name = format!("{}.toml", file_stem(&format!("answers {student}")));
            shared.files.ask_to_save("Save your answers", name, move |path| files::write(path, text.as_bytes()));
            shared.progress.change(|progress| progress.student = student);
        }
    }
}
