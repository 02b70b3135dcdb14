//! A lesson's column: its text, the thing to try with its controls, and what came of that.

use super::course::OpenCourse;
use super::exercise::Exercise;
use crate::engine::{Notify, Session};
use crate::experiment::Experiment;
use crate::figure::{font, palette};
use crate::learn::lesson::checks::{self, Comparison};
use crate::learn::lesson::remark::{self, Remark};
use crate::learn::lesson::{Lesson, Script};
use crate::oracle::Control;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, typeset};
use eframe::egui::{self, Ui};
use std::sync::Arc;

/// In points, of a presented lesson's text.
const SIZES: std::ops::RangeInclusive<u8> = 13..=22;
const FORMULA_SIZE: f32 = 1.2;

/// What a remark is about.
type Occasion = (Same<Lesson>, Experiment);

pub struct Page {
    remarks: Background<Occasion, (Occasion, Remark)>,
    exercise: Exercise,
}

/// The largest type in which all of a lesson fits, the notice too, so that trying something moves nothing.
fn fitting_size(ui: &Ui, script: &Script) -> f32 {
    let room = ui.available_size();
    let formulas: f32 = script.formulas.iter().map(|formula| FORMULA_SIZE * typeset::height(ui, formula) + 0.5).sum();
    let controls = 47.0 * script.knobs.len() as f32 + if script.is_exercise() { 130.0 } else { 56.0 };
    let height = |size: f32| {
        // A line's last word seldom ends at its edge.
        let lines = |text: &str, width: f32| (font::width(text) as f32 / (width / size - 2.5).max(1.0)).ceil();
        let text: f32 = script.text.split("\n\n").map(|paragraph| lines(paragraph, room.x) + 0.4).sum();
        let card =
            [&script.invitation, &script.notice].map(|text| lines(&format!("Notice: {text}"), room.x - 24.0) + 0.4);
        size * (1.3 * (text + card[0] + card[1]) + 1.7 * lines(&script.title, room.x / 1.4) + formulas) + controls
    };
    SIZES.rev().map(f32::from).find(|&size| height(size) <= room.y).unwrap_or(f32::from(*SIZES.start()))
}

impl Page {
    pub fn new(notify: &Notify) -> Self {
        Self { remarks: Background::new("remark", notify), exercise: Exercise::new(notify) }
    }

    /// `knobs` draws the controls that the lesson is about.
    pub fn ui(
        &mut self,
        ui: &mut Ui,
        shared: &mut Shared,
        open: &mut OpenCourse,
        knobs: impl FnOnce(&mut Ui, &mut Shared, &Lesson),
    ) {
        let Some(lesson) = open.lesson().cloned() else { return };
        let script = &lesson.script;
        open.complaint.iter().for_each(|complaint| widgets::trouble(ui, complaint));
        theme::enlarge(ui);
        if shared.presenting {
            theme::set_body_size(ui, fitting_size(ui, script));
        }
        ui.spacing_mut().item_spacing.y = if shared.presenting { space::SMALL } else { space::MEDIUM };
        theme::cover(ui.ctx(), &script.title);
        ui.heading(&script.title);
        egui::ScrollArea::vertical().id_salt(open.opened()).auto_shrink(false).show(ui, |ui| {
            script.text.split("\n\n").for_each(|paragraph| typeset::prose(ui, "", paragraph));
            let size = FORMULA_SIZE * theme::body(ui).size;
            script.formulas.iter().for_each(|formula| typeset::formula(ui, formula, None, size));
            widgets::card(ui, |ui| {
                ui.spacing_mut().item_spacing.y = space::SMALL;
                if !script.invitation.is_empty() {
                    typeset::prose(ui, if script.is_exercise() { "Task: " } else { "Try: " }, &script.invitation);
                }
                knobs(ui, shared, &lesson);
                if script.is_exercise() {
                    return self.exercise.ui(ui, shared, &lesson, &open.course);
                }
                ways_to_try(ui, shared, open, &lesson);
                if open.is_tried(shared) && lesson.is_named() {
                    shared.progress.change(|progress| progress.done.extend([lesson.name()]));
                }
                let before = open.before(ui, shared);
                self.remark(ui, shared, &lesson, open.is_tried(shared), before);
            });
        });
    }

    fn remark(
        &mut self,
        ui: &mut Ui,
        shared: &Shared,
        lesson: &Arc<Lesson>,
        is_tried: bool,
        before: Option<Arc<Session>>,
    ) {
        let (session, script) = (&shared.view.session, &lesson.script);
        let is_plain = script.check.is_empty() && !script.notice.contains('{');
        let remark = match remark::trouble(session).filter(|_| script.pane.plays()) {
            // It would give the answer away.
            None if !is_tried && lesson.scene != lesson.tried => return,
            None if !is_tried && is_plain => Some(Remark::Notice(script.notice.clone())),
            Some(trouble) if !is_tried || shared.is_playing() => Some(Remark::Trouble(trouble)),
            _ => self.follow_remark(ui, shared, lesson, before),
        };
        match remark {
            Some(Remark::Notice(notice)) if notice.is_empty() => {}
            Some(Remark::Notice(notice)) => typeset::prose(ui, "Notice: ", &notice),
            Some(Remark::Other(words)) => typeset::prose(ui, "So far: ", &words),
            Some(Remark::Trouble(words)) => typeset::prose_in(ui, theme::ALARM, "", &words),
            None => match self.remarks.error() {
                Some(error) => widgets::trouble(ui, &error),
                None if session.is_finished() || !lesson.plays() => {}
                None if shared.is_playing() => typeset::prose_in(ui, palette::MUTED, "", "Watch where it ends…"),
                None => typeset::prose_in(ui, palette::MUTED, "", "Press Space to play it to its end."),
            },
        }
    }

    /// Nothing is said of a run that is still on its way.
    fn follow_remark(
        &mut self,
        ui: &Ui,
        shared: &Shared,
        lesson: &Arc<Lesson>,
        before: Option<Arc<Session>>,
    ) -> Option<Remark> {
        let after = shared.view.session.clone();
        let occasion = (Same(lesson.clone()), after.experiment());
        let is_started = occasion.1 == lesson.scene || lesson.starts_program();
        // A run that is paused on its way would contradict what is said of its end.
        let may_finish = !lesson.plays() && shared.is_cheap() && !lesson.starts_program();
        if !(after.is_finished() || may_finish) || before.is_none() && !is_started {
            return None;
        }
        let about = occasion.clone();
        let found = self.remarks.follow(ui, occasion.clone(), false, move |cancel| {
            let control = Control::serial(cancel);
            let after = checks::finish(after, &control)?;
            let before = before.map(|before| checks::finish(Session::clone(&before), &control)).transpose()?;
            let remark =
                about.0.0.remark(Comparison { before: before.as_ref().unwrap_or(&after), after: &after, cancel })?;
            Ok((about, remark))
        })?;
        (found.0 == occasion).then(|| found.1.clone())
    }
}

fn ways_to_try(ui: &mut Ui, shared: &mut Shared, open: &OpenCourse, lesson: &Lesson) {
    let (is_tried, has_try) = (open.is_tried(shared), lesson.scene != lesson.tried);
    let mut wanted = None;
    if let Some([start, other]) = &lesson.script.switch {
        let was_other = is_tried && shared.view.session.experiment() == lesson.tried;
        let mut is_other = was_other;
        ui.horizontal(|ui| widgets::segments(ui, &mut is_other, &[(false, start), (true, other)]));
        wanted = (is_other != was_other).then_some(is_other);
    }
    if !shared.presenting {
        ui.horizontal(|ui| {
            if has_try && ui.button("Try it for me").clicked() {
                wanted = Some(true);
            }
            if ui.button("Start over").clicked() {
                wanted = Some(false);
            }
        });
    } else if has_try && !is_tried {
        widgets::note(ui, "The key → does this for you.");
    }
    if let Some(is_tried) = wanted {
        open.set_tried(shared, is_tried);
    }
}
