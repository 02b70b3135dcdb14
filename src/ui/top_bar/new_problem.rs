//! The form for a new problem: two formulas, or a program.

use crate::engine::Session;
use crate::error::{Result, require};
use crate::experiment::Experiment;
use crate::experiment::typed_value;
use crate::methods::Method;
use crate::problems::formula::{self as formulas, Vocabulary};
use crate::problems::parameters::PARAMETERS;
use crate::problems::terms::{X_NAMES, Z_NAMES};
use crate::problems::{Spec, constraint};
use crate::ui::shared::panes::Pane;
use crate::ui::shared::sources::Arrival;
use crate::ui::shared::{Shared, catalogue};
use crate::ui::widgets::{self, buttons, formula, names, theme, typeset};
use crate::{files, limits};
use eframe::egui::{self, Ui};
use std::collections::BTreeMap;
use std::path::Path;
use toml::{Table, Value};

const TEMPLATE: &str = include_str!("../../../assets/template.py");
const REGION: [[&str; 3]; 2] = [["x0", "x_min", "x_max"], ["z0", "z_min", "z_max"]];
const NAMES: [&str; 2] = [X_NAMES.key, Z_NAMES.key];
const SIZES: [[&str; 2]; 2] = [["d", "outer_samples"], ["p", "inner_samples"]];

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Formulas,
    Program,
}

impl Source {
    /// The key that says what can be afforded.
    fn cost_key(self) -> &'static str {
        match self {
            Self::Formulas => "budget",
            Self::Program => "max_calls",
        }
    }
}

pub struct NewProblem {
    source: Source,
    /// What has been typed, by key. It is kept when the form closes.
    typed: BTreeMap<&'static str, String>,
    parameters: Option<Value>,
    /// The names in its formulas that stand for nothing yet.
    unknown: Vec<String>,
    /// Whether it has yet to be given the keyboard.
    is_fresh: bool,
    /// The last open problem that was looked at for its formulas.
    seen: Option<Spec>,
    /// What that amounts to, and how its formulas were read.
    read: Option<std::result::Result<(Experiment, Vec<String>), String>>,
}

impl Default for NewProblem {
    fn default() -> Self {
        let example = [
            ("outer", "x^2 + z^2"),
            ("inner", "(x + z - 1)^2"),
            ("x0", "2"),
            ("interpreter", "python3"),
            ("max_calls", "2000"),
        ];
        Self {
            source: Source::Formulas,
            typed: example.map(|(key, text)| (key, text.into())).into(),
            parameters: None,
            unknown: Vec::new(),
            is_fresh: true,
            seen: None,
            read: None,
        }
    }
}

/// A number, or a list with or without its brackets.
fn value_of(typed: &str) -> Value {
    let is_bare_list = typed.contains(", ") && !typed.starts_with('[');
    typed_value(&if is_bare_list { format!("[{typed}]") } else { typed.into() })
}

impl NewProblem {
    /// In every frame while it is closed. It takes up the user's own formulas as they were last run, wherever they were edited.
    pub fn follow(&mut self, session: &Session, is_lesson: bool) {
        self.is_fresh = true;
        let problem = &session.setup.problem;
        if is_lesson || problem.kind.reading.is_none() || self.seen.as_ref() == Some(problem) {
            return;
        }
        self.seen = Some(problem.clone());
        if catalogue::entry_of(session).is_none() {
            let written =
                |key| problem.text(key).map(String::from).or_else(|| problem.value(key).map(Value::to_string));
            let keys = REGION.concat().into_iter().chain(["outer", "inner"]);
            self.typed.extend(keys.map(|key| (key, written(key).unwrap_or_default())));
            self.typed.extend(constraint::KEYS.map(|(_, key)| (key, problem.words(key).join("; "))));
            self.take_names(problem);
        }
    }

    fn take_names(&mut self, problem: &Spec) {
        self.typed.extend(NAMES.map(|key| (key, problem.words(key).join(", "))));
        self.parameters = problem.value(PARAMETERS.key).cloned();
        self.read = None;
    }

    /// The keys that hold text, as far as they can be read.
    fn words(&self) -> Table {
        let constraints = constraint::KEYS.map(|(_, key)| (key, formula::constraints(self.text(key))));
        let mut words =
            Vec::from_iter(constraints.into_iter().chain(NAMES.map(|key| (key, formula::names(self.text(key))))));
        if self.source == Source::Formulas {
            words.extend(["outer", "inner"].map(|key| (key, Some(self.text(key).into()))));
            words.push((PARAMETERS.key, self.parameters.clone()));
        }
        words.into_iter().filter_map(|(key, value)| Some((key.into(), value?))).collect()
    }

    fn draft(&self) -> Spec {
        Spec::as_far_as_valid(&formulas::KIND, &self.words())
    }

    pub fn use_script(&mut self, path: &Path) {
        self.typed.insert("script", path.to_string_lossy().into());
        self.read = None;
    }

    fn text(&self, key: &str) -> &str {
        self.typed.get(key).map_or("", |typed| typed.trim())
    }

    fn experiment(&self) -> Result<Experiment> {
        let mut problem = self.words();
        let mut numbers = REGION.concat();
        if self.source == Source::Formulas {
            problem.insert("kind".into(), "formula".into());
        } else {
            let script = std::path::absolute(self.text("script")).unwrap_or_default();
            require!(script.is_file(), "Choose your program, or save the template and edit it.");
            let words = [self.text("interpreter"), &script.to_string_lossy()].map(String::from);
            problem.insert("kind".into(), "command".into());
            problem
                .insert("command".into(), words.into_iter().filter(|word| !word.is_empty()).collect::<Vec<_>>().into());
            problem.insert("folder".into(), files::folder_of(&script).to_string_lossy().as_ref().into());
            numbers.extend(SIZES.concat());
        }
        problem.extend(
            numbers
                .into_iter()
                .filter(|key| !self.text(key).is_empty())
                .map(|key| (key.into(), value_of(self.text(key)))),
        );
        let mut file = Table::from_iter([("problem".into(), problem.into())]);
        let key = self.source.cost_key();
        if !self.text(key).is_empty() {
            file.insert(key.into(), self.text(key).into());
        }
        if self.source == Source::Program {
            // The cap alone ends its run, and all of it goes to the method that needs the fewest calls.
            let cap = crate::typed::count(self.text(key), 1, limits::BUDGET).ok();
            file.extend(cap.map(|cap| ("budget".into(), (cap as i64).into())));
            file.insert("run".into(), vec![Table::from_iter([("method".into(), Method::Auto.name().into())])].into());
        }
        Experiment::of_table(file)
    }

    pub fn ui(&mut self, context: &egui::Context, shared: &mut Shared) {
        let modal = buttons::dialog(context, "new problem").show(context, |ui| {
            ui.set_width(560.0);
            ui.heading("Your own problem");
            typeset::prose(
                ui,
                "",
                "ZOBA looks for the $x$ that minimises $f$, where $z$ is what minimises $g$ for that $x$.",
            );
            let before = (self.source, self.typed.clone());
            ui.horizontal(|ui| {
                widgets::segments(
                    ui,
                    &mut self.source,
                    &[(Source::Formulas, "Formulas"), (Source::Program, "A program")],
                )
            });
            let room = context.content_rect().height() - 280.0;
            let form = egui::ScrollArea::vertical().id_salt("form").max_height(room).min_scrolled_height(room);
            let is_entered = form.show(ui, |ui| self.form(ui, shared)).inner;
            if before != (self.source, self.typed.clone()) {
                self.read = None;
            }
            ui.separator();
            self.conclusion(ui, shared, is_entered);
        });
        shared.dialog.take_if(|_| modal.should_close());
    }

    /// Returns whether Enter was pressed in a formula.
    fn form(&mut self, ui: &mut Ui, shared: &mut Shared) -> bool {
        let is_entered = self.source == Source::Formulas && self.formulas(ui);
        if self.source == Source::Program {
            self.program(ui, shared);
        }
        self.numbers(ui);
        self.constraints(ui);
        let [before, hint, after] = match self.source {
            Source::Formulas => ["Give each run", "100,000", "evaluations"],
            Source::Program => ["I can afford", "no cap", "calls in all, with the curves and the verdict"],
        };
        ui.horizontal(|ui| {
            ui.label(before);
            self.field(ui, self.source.cost_key(), hint, 100.0);
            ui.label(after);
        });
        is_entered
    }

    fn formulas(&mut self, ui: &mut Ui) -> bool {
        let (mut is_entered, draft) = (false, self.draft());
        for (key, label) in [("outer", "Outer objective f(z, x)"), ("inner", "Inner objective g(z, x)")] {
            ui.label(label);
            let typed = self.typed.entry(key).or_default();
            let field = formula::field(ui, label, typed, &Vocabulary::of(&draft));
            // The form opens ready for typing, and what is typed replaces the example, also after Tab.
            let is_tabbed_into =
                field.gained_focus() && !ui.input(|input| input.pointer.any_down() || input.pointer.any_click());
            if is_tabbed_into || !ui.is_sizing_pass() && std::mem::take(&mut self.is_fresh) {
                widgets::focus_and_select(&field, typed);
            }
            is_entered |= formula::is_entered(&field);
        }
        widgets::note(
            ui,
            "Write x1, x2, … and z1, z2, … or names of your own, and max before a profit. You can paste from a paper, MATLAB, NumPy or LaTeX.",
        );
        let declared = widgets::layout::section(ui, "offers", |ui| names::offers(ui, &draft, &self.unknown));
        let moved = widgets::layout::section(ui, "parameters", |ui| names::sliders(ui, &draft, None));
        if let Some(problem) = declared.or(moved.map(|moved| moved.problem)) {
            self.take_names(&problem);
        }
        is_entered
    }

    fn program(&mut self, ui: &mut Ui, shared: &mut Shared) {
        ui.horizontal(|ui| {
            if ui
                .button("Save a template…")
                .on_hover_text("A short Python program, with a place for your f and g")
                .clicked()
            {
                let save = |path: &Path| files::write(path, TEMPLATE.as_bytes()).map(|()| Arrival::Script(path.into()));
                shared.files.ask_for_new_path("Save the template", "problem.py".into(), save);
            }
            if ui.button("Choose a program…").clicked() {
                shared.files.ask_to_open("Choose your program", |path| Ok(Arrival::Script(path.into())));
            }
        });
        egui::Grid::new("program").min_col_width(70.0).show(ui, |ui| {
            for (key, label, hint) in
                [("script", "Program", ""), ("interpreter", "Run with", "nothing, if it runs by itself")]
            {
                ui.label(label);
                self.field(ui, key, hint, 470.0);
                ui.end_row();
            }
        });
    }

    fn numbers(&mut self, ui: &mut Ui) {
        let is_program = self.source == Source::Program;
        egui::Grid::new(("numbers", is_program)).show(ui, |ui| {
            let headings = ["", "Start", "Least", "Greatest", "Names", "Size", "Samples"];
            headings[..if is_program { 7 } else { 5 }].iter().for_each(|heading| drop(ui.weak(*heading)));
            ui.end_row();
            for (((name, region), sizes), names) in ["x and f", "z and g"].into_iter().zip(REGION).zip(SIZES).zip(NAMES)
            {
                ui.label(if is_program { name } else { &name[..1] });
                for (key, hint) in region.into_iter().zip(["0", "-inf", "inf"]) {
                    self.field(ui, key, hint, if is_program { 70.0 } else { 100.0 });
                }
                self.field(ui, names, "none", if is_program { 110.0 } else { 170.0 });
                sizes.into_iter().filter(|_| is_program).for_each(|key| self.field(ui, key, "1", 54.0));
                ui.end_row();
            }
        });
        widgets::note(ui, "Give one number for all coordinates, or a list such as 1, 2, 3.");
    }

    fn constraints(&mut self, ui: &mut Ui) {
        let hints = match self.source {
            Source::Formulas => ["none, or such as x1 + x2 = 1; z <= 3", "none, or such as 0 <= z <= x"],
            Source::Program => {
                ["none, or a name for each of its numbers: cost <= 10", "none, or such as load <= 4; balance = 0"]
            }
        };
        egui::Grid::new("constraints").show(ui, |ui| {
            for (param, hint) in [constraint::OUTER, constraint::INNER].into_iter().zip(hints) {
                ui.label(param.label).on_hover_text(crate::text::quoted(param.help));
                self.field(ui, param.key, hint, 420.0);
                ui.end_row();
            }
        });
    }

    fn field(&mut self, ui: &mut Ui, key: &'static str, hint: &str, width: f32) {
        let field = egui::TextEdit::singleline(self.typed.entry(key).or_default()).hint_text(hint);
        ui.add_sized([width, theme::ROW], field.align(egui::Align2::LEFT_CENTER)).accessible_name(format!("New {key}"));
    }

    fn conclusion(&mut self, ui: &mut Ui, shared: &mut Shared, is_entered: bool) {
        let with_reading = |experiment: Experiment| {
            let reading = experiment.setup.problem.reading();
            (experiment, reading)
        };
        if self.read.is_none() {
            self.unknown = formulas::unknown_names(&self.draft());
        }
        let read =
            self.read.take().unwrap_or_else(|| self.experiment().map(with_reading).map_err(|error| error.to_string()));
        // Of a fixed height, so that the form stays put while one types.
        egui::ScrollArea::vertical().max_height(64.0).min_scrolled_height(64.0).auto_shrink(false).show(ui, |ui| {
            match &read {
                Ok((_, reading)) => reading.iter().for_each(|line| drop(widgets::note(ui, line))),
                Err(mistake) => widgets::trouble(ui, &formula::plainly(mistake)),
            }
        });
        ui.horizontal(|ui| {
            let solve =
                ui.add_enabled_ui(read.is_ok(), |ui| buttons::primary(ui, "Solve it")).inner.on_hover_text(match self
                    .source
                {
                    Source::Formulas => "Run auto, global and HF-ZOBA. A click in the list adds any other method.",
                    Source::Program => "Start one run of auto, which needs the fewest calls",
                });
            if let (true, Ok((experiment, _))) = (solve.clicked() || is_entered, read.as_ref().cloned()) {
                shared.files.fetch(|| Ok(Arrival::Session(String::new(), Session::new(experiment))));
                shared.open(Pane::Overview);
                shared.dialog = None;
            }
            if ui.button("Close").clicked() {
                shared.dialog = None;
            }
        });
        self.read = Some(read);
    }
}
