//! The problem's form, made from the declarations of its keys, with the budget, seed and repeats.

use crate::engine::{Edit, Pace};
use crate::error::bad_input;
use crate::experiment::{BUDGET, REPEATS, SEED, STOP_KEYS, Setup, Stop};

use crate::problems::{Form, Param, Prominence, Spec, number};
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::sources;
use crate::ui::shared::sources::Arrival;
use crate::ui::widgets;

use eframe::egui::{self, Ui};
use std::collections::HashMap;
use std::path::Path;
use toml::Value;

#[derive(Default)]
pub struct ProblemForm {
    /// The session's problem, and the edits to it that do not yet make a valid one.
    draft: Option<(Spec, Spec)>,
    /// Text that is being typed, by key.
    typing: HashMap<&'static str, String>,
    flaw: Option<String>,
    /// How the problem was understood, which is worked out only when it changes.
    reading: Vec<String>,
    read: Option<Spec>,
}

impl ProblemForm {
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let problem = shared.view.session.setup.problem.clone();
        if self.draft.take_if(|(base, _)| *base != problem).is_some() {
            self.flaw = None;
        }
        if self.read.as_ref() != Some(&problem) {
            self.reading = problem.reading();
            self.read = Some(problem.clone());
        }
        let draft = self.draft.as_ref().map_or(&problem, |(_, draft)| draft).clone();
        let header =
            egui::CollapsingHeader::new(egui::RichText::new(format!("Problem: {}", problem.kind.name)).heading());
        header.id_salt(problem.kind.name).default_open(true).show_unindented(ui, |ui| {
            setup_fields(ui, shared);
            self.fields(ui, shared, &draft, Prominence::Usual);
            match &self.flaw {
                Some(flaw) => widgets::trouble(ui, flaw),
                None => self.reading.iter().for_each(|line| drop(widgets::note(ui, line))),
            }
            if problem.kind.params.iter().any(|param| draft.prominence(param.key) == Prominence::Rare) {
                ui.collapsing("More keys", |ui| self.fields(ui, shared, &draft, Prominence::Rare));
            }
            ui.collapsing("Stop early", |ui| self.stop_fields(ui, shared));
            widgets::note(ui, "A change starts the runs again; a larger budget lets them go on.");
        });
    }

    fn fields(&mut self, ui: &mut Ui, shared: &mut Shared, draft: &Spec, prominence: Prominence) {
        for param in draft.kind.params.iter().filter(|param| draft.prominence(param.key) == prominence) {
            if let Some(value) = self.field(ui, shared, param, draft) {
                self.change(shared, draft.clone(), param.key, value);
            }
        }
    }

    /// Above every view, since the runs then belong to a problem that is no longer the one in the form.
    pub fn warn_of_draft(&mut self, ui: &mut Ui) {
        let (Some(_), Some(flaw)) = (&self.draft, self.flaw.clone()) else { return };
        widgets::card(ui, |ui| {
            widgets::trouble(
                ui,
                &format!("These runs are of the problem as it was before your last edit, which has a mistake: {flaw}"),
            );
            self.reading.iter().for_each(|line| drop(widgets::note(ui, line)));
            if ui.button("Discard the edit").clicked() {
                self.draft = None;
                self.flaw = None;
            }
        });
    }

    /// `None` restores the key's default.
    fn change(&mut self, shared: &mut Shared, mut draft: Spec, key: &str, value: Option<Value>) {
        let setup = shared.view.session.setup.clone();
        match value {
            Some(value) => self.flaw = draft.set(key, &value, Path::new(".")).err().map(|error| error.to_string()),
            None => {
                draft.restore_default(key);
                self.flaw = None;
            }
        }
        if self.flaw.is_none() {
            self.flaw = shared
                .try_edit(Edit::Setup(Setup { problem: draft.clone(), ..setup.clone() }))
                .err()
                .map(|error| error.to_string());
            self.draft = self.flaw.is_some().then_some((setup.problem, draft));
        }
    }

    /// A model or data file was chosen or dropped.
    pub fn use_file(&mut self, shared: &mut Shared, key: &str, path: &Path) {
        let problem = &shared.view.session.setup.problem;
        if !problem.kind.params.iter().any(|param| param.key == key) {
            return shared
                .notices
                .complain(bad_input!("{}: this file is for the attack; open that first", path.display()));
        }
        let draft = self.draft.as_ref().map_or(problem, |(_, draft)| draft).clone();
        self.change(shared, draft, key, Some(path.to_string_lossy().as_ref().into()));
    }

    /// Returns the key's new value, if it was changed.
    fn field(
        &mut self,
        ui: &mut Ui,
        shared: &mut Shared,
        param: &'static Param,
        draft: &Spec,
    ) -> Option<Option<Value>> {
        let key = param.key;
        let value = draft.value(param.key);
        if let Form::Formula(function) = param.form {
            ui.label(format!("{key}, {function}")).on_hover_text(param.help);
            return widgets::formula::field(ui, &format!("{key} formula"), draft.text(key).unwrap_or_default())
                .map(|formula| Some(formula.into()));
        }
        row(ui, key, param.help, |ui| match param.form {
            Form::Whole { .. } | Form::Automatic { .. } => {
                let typed = widgets::number(ui, key, draft.whole(key) as f64, true).1;
                if matches!(param.form, Form::Automatic { .. }) && draft.whole(key) == 0 {
                    ui.weak("automatic");
                }
                typed.map(|number| Some(number.into()))
            }
            Form::Real { .. } => widgets::number(ui, key, draft.real(key), false).1.map(|number| Some(number.into())),
            Form::Choice(choices) => {
                let mut chosen = draft.text(key).unwrap_or_default();
                widgets::choose(ui, key, &mut chosen, choices.iter().map(|&choice| (choice, choice.into())))
                    .then(|| Some(chosen.into()))
            }
            Form::Switch => {
                let mut on = draft.is_on(key);
                ui.checkbox(&mut on, "").accessible_name(key).changed().then(|| Some(on.into()))
            }
            Form::Folder => {
                self.text_field(ui, key, draft.text(key).unwrap_or_default().into()).map(|typed| Some(typed.into()))
            }
            Form::Path => {
                let name = draft
                    .path(key)
                    .and_then(Path::file_name)
                    .map_or("choose".into(), |name| text::excerpt(&name.to_string_lossy(), 12));
                if ui
                    .button(format!("{name}…"))
                    .accessible_name(format!("Choose a file for {key}"))
                    .on_hover_text(draft.text(key).unwrap_or(param.help))
                    .clicked()
                {
                    shared.files.ask_to_open(param.help, move |path| Ok(Arrival::ProblemFile(key, path.into())));
                }
                (value.is_some() && ui.button("×").accessible_name(format!("Clear {key}")).clicked()).then_some(None)
            }
            Form::Words
            | Form::Point
            | Form::Limit
            | Form::List
            | Form::Formula(_)
            | Form::Optional { .. }
            | Form::Channels { .. }
            | Form::Class { .. } => {
                let typed = self.text_field(ui, key, value.map(Value::to_string).unwrap_or_default())?;
                let is_cleared = typed.trim().is_empty();
                Some((!is_cleared).then(|| crate::experiment::typed_value(&typed)))
            }
        })
    }

    /// An empty field is off.
    fn stop_fields(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let setup = shared.view.session.setup.clone();
        for (place, (key, help)) in STOP_KEYS.into_iter().enumerate() {
            let mut values = setup.stop.values();
            let Some(typed) =
                row(ui, key, help, |ui| self.text_field(ui, key, values[place].map(text::exact).unwrap_or_default()))
            else {
                continue;
            };
            let typed = Some(typed)
                .filter(|typed| !typed.trim().is_empty())
                .map(|typed| number(key, &typed.into()))
                .transpose();
            let stop = typed.and_then(|typed| {
                values[place] = typed;
                Stop::new(values)
            });
            match stop {
                Ok(stop) => shared.edit(Edit::Setup(Setup { stop, ..setup.clone() })),
                Err(mistake) => shared.notices.complain(mistake),
            }
        }
    }

    /// Returns the text when the user is done with it.
    fn text_field(&mut self, ui: &mut Ui, key: &'static str, shown: String) -> Option<String> {
        let mut typed = self.typing.remove(key).unwrap_or_else(|| shown.clone());
        let field =
            ui.add(egui::TextEdit::singleline(&mut typed).desired_width(ui.available_width())).accessible_name(key);
        if field.has_focus() {
            self.typing.insert(key, typed.clone());
        }
        (field.lost_focus() && typed != shown).then_some(typed)
    }

    /// A file never starts a program by being opened.
    pub fn ask_permission(&mut self, context: &egui::Context, shared: &mut Shared) {
        let Some(command) = shared.view.unapproved.clone() else { return };
        egui::Modal::new(egui::Id::unique("permission")).show(context, |ui| {
            ui.set_width(480.0);
            ui.heading("Start this program?");
            ui.label("The experiment gets its values from a program, which can do anything that you can:");
            widgets::card(ui, |ui| {
                egui::ScrollArea::vertical().max_height(220.0).show(ui, |ui| ui.monospace(&command))
            });
            ui.horizontal(|ui| {
                if ui.button("Do not start it").clicked() {
                    if shared.view.undo_labels[0].is_some() {
                        shared.engine.undo()
                    } else {
                        shared.files.open(sources::OPENING)
                    }
                }
                if ui.button("Start it").clicked() {
                    shared.engine.approve_command(command);
                    shared.engine.set_pace(Pace::Playing);
                }
            });
        });
    }
}

fn row<T>(ui: &mut Ui, name: &str, help: &str, content: impl FnOnce(&mut Ui) -> T) -> T {
    let fill = |ui: &mut Ui| {
        widgets::cell(ui, egui::vec2(120.0, 20.0), |ui| ui.horizontal(|ui| ui.label(name).on_hover_text(help)));
        content(ui)
    };
    ui.horizontal(fill).inner
}

fn setup_fields(ui: &mut Ui, shared: &mut Shared) {
    let setup = shared.view.session.setup.clone();
    let fields = [
        ("budget", BUDGET, setup.budget, "Evaluations of f and g for each run"),
        ("seed", SEED, setup.seed, "Chooses the data, the start and the directions"),
        ("repeats", REPEATS, setup.repeats as u64, "Copies of each run with their own data, start and directions"),
    ];
    for (key, form, value, help) in fields {
        let (field, Some(typed)) = row(ui, key, help, |ui| widgets::number(ui, key, value as f64, true)) else {
            continue;
        };
        let changed = form.read(key, &typed.into(), Path::new(".")).map(|_| match key {
            "budget" => Setup { budget: typed as u64, ..setup.clone() },
            "seed" => Setup { seed: (typed as i64).cast_unsigned(), ..setup.clone() },
            _ => Setup { repeats: typed as usize, ..setup.clone() },
        });
        match changed {
            Ok(setup) => shared.edit(Edit::Setup(setup)),
            Err(_) if field.dragged() => {}
            Err(error) => shared.notices.complain(error),
        }
    }
}
