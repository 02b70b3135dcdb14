//! The problem's form, made from the declarations of its keys, with the budget, seed and repeats.

use crate::engine::{Edit, Pace};
use crate::error::{Mistake, bad_input};
use crate::experiment::{BUDGET, REPEATS, SEED, SETUP_KEYS, STOP_KEYS, STOP_LABELS, Setup, Stop};
use crate::oracle::Terms;
use crate::problems::formula::{Vocabulary, unknown_names};
use crate::problems::{Form, Param, Prominence, Spec, Statement};
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::sources::Arrival;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, formula, icons, layout, names, typeset};
use eframe::egui::{self, Response, Ui};
use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use toml::Value;

const LABEL_WIDTH: f32 = 128.0;

#[derive(Default)]
pub struct ProblemForm {
    /// The session's problem, for which all of the following hold.
    base: Option<Spec>,
    /// Edits that do not yet make a valid problem, and why.
    draft: Option<Spec>,
    flaw: Option<String>,
    /// Formulas that have been typed, by key. None runs before it is entered.
    formulas: BTreeMap<&'static str, String>,
    /// Other text that is being typed.
    typing: HashMap<&'static str, String>,
    /// How the formulas are understood, or why they are not. It is worked out only when they change.
    reading: Option<Result<Vec<String>, Unread>>,
}

struct Unread {
    mistake: String,
    unknown_names: Vec<String>,
}

impl ProblemForm {
    /// In every frame: edits do not outlive the problem that they were made to.
    pub fn follow(&mut self, shared: &Shared) {
        if self.base.as_ref() != Some(shared.problem()) {
            *self = Self { base: Some(shared.problem().clone()), ..Self::default() };
        }
    }

    /// For above every view, since the runs then belong to a problem that is no longer the one in the form.
    pub fn warning(&self) -> Option<&'static str> {
        (self.draft.is_some() || !self.formulas.is_empty()).then_some("These runs are of the problem before your edit")
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let draft = self.draft.clone().unwrap_or_else(|| shared.problem().clone());
        let has_formulas = draft.kind.reading.is_some();
        layout::section(ui, "statement", |ui| match has_formulas {
            true => self.formulas(ui, shared, &draft),
            false => statement(ui, draft.terms(), &(draft.kind.statement)(&draft)),
        });
        layout::section(ui, "parameters", |ui| self.sliders(ui, shared));
        ui.separator();
        layout::section(ui, "usual keys", |ui| self.fields(ui, shared, &draft, Prominence::Usual));
        layout::section(ui, "flaw", |ui| self.flaw(ui));
        ui.separator();
        layout::section(ui, "setup", |ui| {
            setup_fields(ui, shared);
            self.stop_fields(ui, shared);
        });
        widgets::note(ui, "A change starts the runs again, and a larger budget lets them go on.");
        if draft.kind.params.iter().any(|param| draft.prominence(param.key) == Prominence::Rare) {
            ui.separator();
            layout::section(ui, "rare keys", |ui| self.fields(ui, shared, &draft, Prominence::Rare));
        }
    }

    /// A drag shows whole runs at once, and a typed number plays them.
    pub fn sliders(&mut self, ui: &mut Ui, shared: &mut Shared) {
        if let Some(moved) = names::sliders(ui, self.draft.as_ref().unwrap_or(shared.problem()), None) {
            self.submit(shared, moved.problem);
            let budget = shared.view.session.setup.budget;
            shared.engine.set_pace(if moved.is_drag { Pace::Until(budget) } else { Pace::Playing });
        }
    }

    fn flaw(&mut self, ui: &mut Ui) {
        let Some(flaw) = &self.flaw else { return };
        widgets::trouble(ui, &formula::plainly(flaw));
        if self.draft.is_some() && ui.button("Discard the edit").clicked() {
            *self = Self::default();
        }
    }

    /// The draft with the typed formulas in it.
    fn typed_problem(&self, draft: &Spec) -> Result<Spec, String> {
        let with = |problem: Spec, (key, formula): (&&str, &String)| problem.with(key, formula.as_str());
        self.formulas.iter().try_fold(draft.clone(), with).map_err(|mistake| mistake.to_string())
    }

    fn formulas(&mut self, ui: &mut Ui, shared: &mut Shared, draft: &Spec) {
        let mut is_entered = false;
        for param in draft.kind.params {
            let Form::Formula(function) = param.form else { continue };
            typeset::prose(ui, "", &format!("{} ${function}$", param.label));
            let running = draft.text(param.key).unwrap_or_default();
            let mut typed = self.formulas.get(param.key).cloned().unwrap_or_else(|| running.into());
            let field = formula::field(ui, param.label, &mut typed, &Vocabulary::of(draft))
                .on_hover_text(crate::text::quoted(param.help));
            shared.offer_focus(param.key, &field);
            is_entered |= formula::is_entered(&field);
            if field.changed() {
                self.reading = None;
                if typed == running {
                    self.formulas.remove(param.key)
                } else {
                    self.formulas.insert(param.key, typed)
                };
            }
        }
        let reading = self.reading.take().unwrap_or_else(|| self.read(draft));
        let is_edited = !self.formulas.is_empty();
        let is_ready = is_edited && reading.is_ok();
        let buttons = |ui: &mut Ui| {
            let run = ui.add_enabled_ui(is_ready, |ui| buttons::primary(ui, "Run it")).inner;
            [run.on_hover_text("Or press Enter"), ui.add_enabled(is_edited, egui::Button::new("Discard"))]
        };
        let [run, discard] = ui.horizontal(buttons).inner;
        // Of a fixed height, so that nothing moves while one types.
        let room = egui::ScrollArea::vertical().id_salt("reading").max_height(64.0).min_scrolled_height(64.0);
        room.auto_shrink(false).show(ui, |ui| match &reading {
            Ok(lines) => widgets::note(ui, lines.join("\n")),
            Err(Unread { mistake, .. }) => {
                ui.label(egui::RichText::new(formula::plainly(mistake)).small().color(ui.visuals().error_fg_color))
            }
        });
        let unknown = reading.as_ref().err().map_or(&[][..], |unread| &unread.unknown_names);
        let declared = layout::section(ui, "offers", |ui| names::offers(ui, draft, unknown));
        self.reading = Some(reading);
        if let Some(Ok(problem)) = declared.map(|draft| self.typed_problem(&draft)) {
            self.formulas.clear();
            self.submit(shared, problem);
            shared.engine.set_pace(Pace::Playing);
        } else if discard.clicked() {
            *self = Self::default();
        } else if is_ready
            && (is_entered || run.clicked())
            && let Ok(problem) = self.typed_problem(draft)
        {
            self.formulas.clear();
            self.submit(shared, problem);
            shared.engine.set_pace(Pace::Playing);
        }
    }

    fn read(&self, draft: &Spec) -> Result<Vec<String>, Unread> {
        let problem = self.typed_problem(draft).map_err(|mistake| Unread { mistake, unknown_names: Vec::new() })?;
        let unread = |mistake: Mistake| Unread { mistake: mistake.to_string(), unknown_names: unknown_names(&problem) };
        problem.dimensions().map(|_| problem.reading()).map_err(unread)
    }

    fn fields(&mut self, ui: &mut Ui, shared: &mut Shared, draft: &Spec, prominence: Prominence) {
        let is_shown = |param: &&Param| {
            draft.prominence(param.key) == prominence && !matches!(param.form, Form::Formula(_) | Form::Parameters)
        };
        for param in draft.kind.params.iter().filter(is_shown) {
            if let Some(value) = self.field(ui, shared, param, draft) {
                self.change(shared, draft.clone(), param.key, value);
            }
        }
    }

    /// `None` restores the key's default.
    fn change(&mut self, shared: &mut Shared, mut draft: Spec, key: &str, value: Option<Value>) {
        match value.map(|value| draft.set(key, &value, Path::new("."))) {
            Some(Err(mistake)) => return self.flaw = Some(mistake.to_string()),
            Some(Ok(())) => {}
            None => draft.restore_default(key),
        }
        self.submit(shared, draft);
    }

    /// It runs if it is valid, and is kept as the draft if not, since another key may be about to make it so.
    fn submit(&mut self, shared: &mut Shared, problem: Spec) {
        let setup = Setup { problem: problem.clone(), ..shared.view.session.setup.clone() };
        self.flaw = shared.try_edit(Edit::Setup(setup)).err().map(|error| error.to_string());
        self.draft = self.flaw.is_some().then_some(problem);
        self.base = Some(shared.problem().clone());
        self.reading = None;
    }

    /// A model or data file was chosen or dropped.
    pub fn use_file(&mut self, shared: &mut Shared, key: &str, path: &Path) {
        let problem = &shared.view.session.setup.problem;
        if !problem.kind.params.iter().any(|param| param.key == key) {
            return shared
                .notices
                .complain(bad_input!("{}: this file is for the attack; open that first", path.display()));
        }
        let draft = self.draft.as_ref().unwrap_or(problem).clone();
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
        let &Param { key, label, help, form } = param;
        let value = draft.value(key);
        row(ui, shared, [key, label, help], |ui, shared| match form {
            Form::Whole { .. } | Form::Automatic { .. } => {
                let (field, typed) = widgets::number(ui, label, draft.whole(key) as f64, true);
                if matches!(form, Form::Automatic { .. }) && draft.whole(key) == 0 {
                    widgets::note(ui, "auto");
                }
                (field, typed.map(|number| Some(number.into())))
            }
            Form::Real { .. } => {
                let (field, typed) = widgets::number(ui, label, draft.real(key), false);
                (field, typed.map(|number| Some(number.into())))
            }
            Form::Choice(choices) => {
                let mut chosen = draft.text(key).unwrap_or_default();
                let list =
                    widgets::choose(ui, label, &mut chosen, choices.iter().map(|&choice| (choice, choice.into())));
                (list.clone(), list.changed().then(|| Some(chosen.into())))
            }
            Form::OptionalChoice(choices) => {
                let mut chosen = draft.text(key);
                let choices = choices.iter().map(|&choice| (Some(choice), choice.into()));
                let list = widgets::choose(ui, label, &mut chosen, [(None, "none".into())].into_iter().chain(choices));
                (list.clone(), list.changed().then(|| chosen.map(Value::from)))
            }
            Form::Names => {
                let (field, typed) = self.text_field(ui, key, label, draft.words(key).join(", "));
                (field, typed.map(|typed| formula::names(&typed)))
            }
            Form::Switch | Form::Flag => {
                let mut is_on = draft.is_on(key);
                let switch = widgets::switch(ui, &mut is_on, "").accessible_name(label);
                (switch.clone(), switch.changed().then(|| Some(is_on.into())))
            }
            Form::Folder => {
                let (field, typed) = self.text_field(ui, key, label, draft.text(key).unwrap_or_default().into());
                (field, typed.map(|typed| Some(typed.into())))
            }
            Form::Path => {
                let (button, is_cleared) = file_field(ui, shared, param, draft);
                (button, is_cleared.then_some(None))
            }
            Form::Constraints => {
                let (field, typed) = self.text_field(ui, key, label, draft.words(key).join("; "));
                (field, typed.map(|typed| formula::constraints(&typed)))
            }
            Form::Words
            | Form::Parameters
            | Form::Point
            | Form::Limit
            | Form::List
            | Form::Formula(_)
            | Form::Optional { .. }
            | Form::Channels { .. }
            | Form::Class { .. } => {
                let written = |value: &Value| {
                    value
                        .as_float()
                        .filter(|_| matches!(form, Form::Optional { .. }))
                        .map_or_else(|| value.to_string(), text::shade)
                };
                let (field, typed) = self.text_field(ui, key, label, value.map(written).unwrap_or_default());
                let read = |typed: String| (!typed.trim().is_empty()).then(|| crate::experiment::typed_value(&typed));
                (field, typed.map(read))
            }
        })
    }

    /// An empty field is off.
    fn stop_fields(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let setup = shared.view.session.setup.clone();
        for (place, (key, help)) in STOP_KEYS.into_iter().enumerate() {
            let mut values = setup.stop.values();
            let (label, shown) = (STOP_LABELS[place], values[place].map(text::exact).unwrap_or_default());
            let Some(typed) = row(ui, shared, [key, label, help], |ui, _| self.text_field(ui, key, label, shown))
            else {
                continue;
            };
            let typed = Some(typed)
                .filter(|typed| !typed.trim().is_empty())
                .map(|typed| Stop::read(key, &typed.into()))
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
    fn text_field(&mut self, ui: &mut Ui, key: &'static str, label: &str, shown: String) -> (Response, Option<String>) {
        let mut typed = self.typing.remove(key).unwrap_or_else(|| shown.clone());
        let field = egui::TextEdit::singleline(&mut typed).align(egui::Align2::LEFT_CENTER);
        let field = ui.add_sized([ui.available_width(), theme::ROW], field).accessible_name(label);
        if field.has_focus() {
            self.typing.insert(key, typed.clone());
        }
        let is_done = field.lost_focus() && typed != shown && !ui.input(|input| input.key_pressed(egui::Key::Escape));
        (field, is_done.then_some(typed))
    }
}

fn statement(ui: &mut Ui, terms: &Terms, Statement { story, x, z, f, g, .. }: &Statement) {
    ui.label(story);
    let [outer, inner] = [terms.outer, terms.inner].map(|sense| sense.choose("min", "max"));
    let problem =
        format!(r"\u{{\r{{{outer}}}}}{{x}} f(z^*(x), x)\r{{,  where  }}z^*(x) = \u{{\r{{arg{inner}}}}}{{z}} g(z, x)");
    typeset::formula(ui, &problem, None, 15.0);
    ui.spacing_mut().item_spacing.y = space::TIGHT;
    for (symbol, meaning) in [("x", x), ("z", z), ("f", f), ("g", g)] {
        typeset::prose(ui, "", &format!("${symbol}$ is {meaning}."));
    }
}

/// Returns whether the key was cleared.
fn file_field(ui: &mut Ui, shared: &mut Shared, param: &'static Param, draft: &Spec) -> (Response, bool) {
    let &Param { key, label, help, .. } = param;
    let name = draft
        .path(key)
        .and_then(Path::file_name)
        .map_or("Choose…".into(), |name| text::excerpt(&name.to_string_lossy(), 8));
    let button = ui.button(name).accessible_name(format!("Choose a file for {label}"));
    if button.clone().on_hover_text(draft.text(key).unwrap_or(help)).clicked() {
        shared.files.ask_to_open(help, move |path| Ok(Arrival::ProblemFile(key, path.into())));
    }
    (button, draft.value(key).is_some() && buttons::icon(ui, icons::CLOSE, &format!("Clear {label}")).clicked())
}

/// A label, and the control that `content` returns with its outcome.
fn row<T>(
    ui: &mut Ui,
    shared: &mut Shared,
    [key, label, help]: [&str; 3],
    content: impl FnOnce(&mut Ui, &mut Shared) -> (Response, T),
) -> T {
    let fill = |ui: &mut Ui| {
        let name = |ui: &mut Ui| {
            ui.label(label).on_hover_text(format!("{}\nIn files it is “{key}”.", crate::text::quoted(help)))
        };
        widgets::cell(ui, egui::vec2(LABEL_WIDTH, theme::ROW), |ui| ui.horizontal(name));
        let (control, outcome) = content(ui, shared);
        shared.offer_focus(key, &control);
        outcome
    };
    layout::section(ui, key, |ui| ui.horizontal(fill).inner)
}

fn setup_fields(ui: &mut Ui, shared: &mut Shared) {
    let setup = shared.view.session.setup.clone();
    let values = [(BUDGET, setup.budget), (SEED, setup.seed), (REPEATS, setup.repeats as u64)];
    for ((key, label, help), (form, value)) in SETUP_KEYS.into_iter().zip(values) {
        let field = |ui: &mut Ui, _: &mut Shared| {
            let (field, typed) = widgets::number(ui, label, value as f64, true);
            (field.clone(), typed.map(|typed| (typed, field.dragged())))
        };
        let Some((typed, is_dragged)) = row(ui, shared, [key, label, help], field) else { continue };
        let changed = form.read(key, &typed.into(), Path::new(".")).map(|_| match key {
            "budget" => Setup { budget: typed as u64, ..setup.clone() },
            "seed" => Setup { seed: (typed as i64).cast_unsigned(), ..setup.clone() },
            _ => Setup { repeats: typed as usize, ..setup.clone() },
        });
        match changed {
            Ok(setup) => shared.edit(Edit::Setup(setup)),
            Err(_) if is_dragged => {}
            Err(error) => shared.notices.complain(error),
        }
    }
}
