//! What is attacked, in plain view above the plots: the model, the images, the class and the target.

mod adopt;

use crate::classifier::fit::Doubt;
use crate::engine::{Edit, Pace, Session};
use crate::experiment::{Setup, presets};
use crate::problems::attack::{Target, keys};
use crate::problems::{Shows, Spec};
use crate::text;
use crate::ui::shared::sources::{self, Arrival};
use crate::ui::shared::{Shared, Tab};
use crate::ui::widgets;
use eframe::egui::{RichText, Ui};
use std::path::{Path, PathBuf};
use toml::Value;

/// Whether a file for this key is for [`use_file`].
pub fn takes(key: &str) -> bool {
    [keys::MODEL, keys::IMAGES, keys::LABELS].contains(&key)
}

/// Any other problem gives way to the attack that suits all models. So does, for an ONNX file, an attack
/// whose settings suit only the bundled network.
pub fn use_file(shared: &mut Shared, key: &'static str, path: PathBuf) {
    let problem = shared.problem();
    let is_onnx = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("onnx"));
    if problem.kind.shows != Shows::Perturbation || is_onnx && problem.value(keys::ACCURACY).is_none() {
        match presets::find(presets::PRESETS, sources::ATTACK).and_then(|preset| preset.experiment(&[])) {
            Ok(experiment) => shared.load(sources::ATTACK.into(), Session::new(experiment)),
            Err(error) => return shared.notices.complain(error),
        }
        shared.tab = Tab::Compare;
    }
    shared.engine.set_pace(Pace::Paused);
    shared.notices.tell(format!("Reading {}…", path.display()));
    let problem = shared.problem().clone();
    shared
        .files
        .fetch(move || adopt::adopt(problem, key, &path).map(|(problem, note)| Arrival::Problem(problem, note)));
}

/// The runs start again on it.
pub fn use_problem(shared: &mut Shared, problem: Spec) {
    // The user may have opened something else while a file was read.
    if shared.problem().kind.shows == Shows::Perturbation {
        shared.edit(Edit::Setup(Setup { problem, ..shared.view.session.setup.clone() }));
        shared.engine.set_pace(Pace::Playing);
    }
}

/// `None` restores a key's default.
fn change(shared: &mut Shared, changes: Vec<(&str, Option<Value>)>) {
    let mut problem = shared.problem().clone();
    changes.iter().for_each(|(key, _)| problem.restore_default(key));
    match adopt::with_all(problem, changes.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()) {
        Ok(problem) => use_problem(shared, problem),
        Err(error) => shared.notices.complain(error),
    }
}

pub fn ask_for_file(shared: &mut Shared, key: &'static str) {
    let title = match key {
        keys::MODEL => "Open an ONNX or safetensors model",
        keys::IMAGES => "Open images: NPY, NPZ, CSV or IDX",
        _ => "Open their labels",
    };
    shared.files.ask_to_open(title, move |path| Ok(Arrival::ProblemFile(key, path.into())));
}

pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    let target = shared.target().cloned();
    ui.horizontal_wrapped(|ui| {
        files(ui, shared);
        match &target {
            Some(target) => {
                classes(ui, shared, target);
                let victim = &target.victim;
                let accuracy = RichText::new(format!("Clean accuracy {}", text::percent(victim.fit.accuracy)));
                let remarks = shared.task().map(|task| task.problem.remarks()).unwrap_or_default();
                ui.label(accuracy).on_hover_text(remarks.join("\n"));
            }
            // The class may be what stands in the way.
            None if shared.view.error.is_some() && ui.button("Attack all classes").clicked() => {
                change(shared, vec![(keys::CLASS, Some(keys::ALL.into())), (keys::TARGET, None)]);
            }
            None => {}
        }
    });
    let Some(victim) = target.as_ref().map(|target| &target.victim) else { return };
    if let Some(advice) = victim.advice() {
        ui.horizontal(|ui| {
            if let Some(Doubt::Feed(feed, _)) = &victim.fit.doubt
                && ui.button("Use these").clicked()
            {
                change(
                    shared,
                    keys::feed_changes(&victim.feed, feed).into_iter().map(|(key, value)| (key, Some(value))).collect(),
                );
            }
            widgets::trouble(ui, &advice);
        });
    }
}

fn files(ui: &mut Ui, shared: &mut Shared) {
    let problem = shared.problem().clone();
    let name = |key: &str, usual: &str| {
        problem
            .path(key)
            .and_then(Path::file_name)
            .map_or(usual.into(), |name| text::excerpt(&name.to_string_lossy(), 16))
    };
    ui.label("Model");
    let model = name(keys::MODEL, if problem.program().is_some() { "a program" } else { "bundled" });
    if ui
        .button(format!("{model}…"))
        .accessible_name("Open a model")
        .on_hover_text(format!("Open an ONNX or safetensors file{}", widgets::desktop::or_drop(ui.ctx())))
        .clicked()
    {
        ask_for_file(shared, keys::MODEL);
    }
    if problem.path(keys::MODEL).is_some() && ui.small_button("×").accessible_name("Use the bundled model").clicked() {
        change(shared, [keys::MODEL, "mean", "std", "invert", "transpose", "bgr"].map(|key| (key, None)).to_vec());
    }
    ui.label("Images");
    let menu = |ui: &mut Ui| {
        if ui.button("Open a file of images…").clicked() {
            ask_for_file(shared, keys::IMAGES);
        }
        if ui.button("Open a folder of pictures…").on_hover_text("With a subfolder for each class").clicked() {
            shared.files.ask_for_folder("Open a folder with a subfolder for each class", |path| {
                Ok(Arrival::ProblemFile(keys::IMAGES, path.into()))
            });
        }
        if ui.button("Open a file of labels…").clicked() {
            ask_for_file(shared, keys::LABELS);
        }
        if ui.button("Use MNIST's test images").clicked() {
            change(shared, [keys::IMAGES, keys::LABELS, "classes", "class_file"].map(|key| (key, None)).to_vec());
        }
    };
    ui.menu_button(format!("{} ▾", name(keys::IMAGES, "MNIST")), menu).response.accessible_name("Choose images");
}

fn classes(ui: &mut Ui, shared: &mut Shared, target: &Target) {
    let mut choose = |label: &str, current: Option<usize>, none: &str, choices: &dyn Fn() -> Vec<usize>| {
        let name =
            |class: Option<usize>| class.map_or(none.into(), |class| text::excerpt(&target.class_name(class), 16));
        let mut chosen = current;
        ui.label(label);
        let list = |ui: &mut Ui| {
            for class in [None].into_iter().chain(choices().into_iter().map(Some)) {
                ui.selectable_value(&mut chosen, class, name(class));
            }
        };
        let choice = eframe::egui::ComboBox::from_id_salt(label).selected_text(name(current)).width(48.0).height(340.0);
        choice.show_ui(ui, list).response.accessible_name(label);
        (chosen != current).then_some(chosen)
    };
    let with_images =
        || target.data().labels.iter().copied().collect::<std::collections::BTreeSet<_>>().into_iter().collect();
    let others = || (0..target.classes()).filter(|&class| Some(class) != target.class).collect();
    let number = |class: usize| Value::from(class as i64);
    if let Some(class) = choose("Class", target.class, keys::ALL, &with_images) {
        let aim = target.aim.filter(|&aim| Some(aim) != class).map(number);
        change(shared, vec![(keys::CLASS, Some(class.map_or(keys::ALL.into(), number))), (keys::TARGET, aim)]);
    }
    if let Some(aim) = choose("Target", target.aim, "any", &others) {
        change(shared, vec![(keys::TARGET, aim.map(number))]);
    }
}
