//! What is attacked, in plain view above the plots: the model, the images, the class and the target.

mod adopt;
pub mod bounded;

use crate::classifier::fit::Doubt;
use crate::classifier::{Feed, ImageShape};
use crate::engine::{Edit, Pace, Session};
use crate::experiment::{Setup, presets};
use crate::problems::attack::{Target, keys};
use crate::problems::{Shows, Spec};
use crate::text;
use crate::ui::drawing::strokes;
use crate::ui::shared::actions::Action;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::sources::{self, Arrival};
use crate::ui::shared::{Shared, Sheet};
use crate::ui::widgets::{self, buttons};
use eframe::egui::{self, Ui};
use std::collections::BTreeSet;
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
    if problem.kind.shows != Shows::Perturbation || is_onnx && !keys::aim(problem).suits_any_model(problem) {
        match presets::find(presets::PRESETS, sources::ATTACK).and_then(|preset| preset.experiment(&[])) {
            Ok(experiment) => shared.load(sources::ATTACK.into(), Session::new(experiment)),
            Err(error) => return shared.notices.complain(error),
        }
        shared.open(Pane::Overview);
    }
    shared.engine.set_pace(Pace::Paused);
    shared.notices.tell(format!("Reading {}…", path.display()));
    let (problem, context) = (shared.problem().clone(), shared.view.session.setup.build_context(&Default::default()));
    shared.files.fetch(move || {
        adopt::adopt(problem, key, &path, &context).map(|(problem, shape, note)| Arrival::Problem(problem, shape, note))
    });
}

/// Photographs are attacked within a bound, as their robustness is reported.
pub fn use_adopted(shared: &mut Shared, problem: Spec, shape: Option<ImageShape>) {
    let was_colour = shared.target().is_some_and(|target| target.shape().channels == 3);
    let is_new_colour = shape.is_some_and(|shape| shape.channels == 3) && !was_colour;
    if !(is_new_colour && shared.problem().kind.shows == Shows::Perturbation) {
        return use_problem(shared, problem);
    }
    // A bound that suits digits would ruin them.
    let epsilon = problem.optional(keys::EPSILON).filter(|&epsilon| epsilon <= 0.1).unwrap_or(bounded::COLOUR_EPSILON);
    match problem.with(keys::EPSILON, epsilon) {
        Ok(problem) => bounded::open(shared, &problem, shape),
        Err(mistake) => shared.notices.complain(mistake),
    }
}

/// The runs start again on it.
fn use_problem(shared: &mut Shared, mut problem: Spec) {
    keys::forget_start(&mut problem);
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

/// The two chips: what is attacked, and to what end.
pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    let problem = shared.problem();
    let file =
        problem.path(keys::MODEL).and_then(Path::file_name).map(|name| text::excerpt(&name.to_string_lossy(), 18));
    let model = file.unwrap_or(if problem.program().is_some() { "Your program" } else { "Bundled model" }.into());
    buttons::menu(&buttons::chip(ui, &model)).show(|ui| files(ui, shared));
    match shared.target().cloned() {
        Some(target) => {
            let name = |class: usize| text::excerpt(&target.class_name(class), 12);
            let class = target.class.map_or("All classes".into(), |class| format!("Class {}", name(class)));
            let aim = target.target_class.map_or("any target".into(), |aim| format!("read as {}", name(aim)));
            buttons::menu(&buttons::chip(ui, &format!("{class}, {aim}"))).show(|ui| classes(ui, shared, &target));
        }
        // The class may be what stands in the way.
        None if shared.view.error.is_some() && ui.button("Attack all classes").clicked() => {
            change(shared, vec![(keys::CLASS, Some(keys::ALL.into())), (keys::TARGET, None)]);
        }
        None => {}
    }
    if shared.pane() == Pane::Overview {
        strokes::tools(ui, shared);
    }
}

/// If the model does not seem to suit the images, with the cure where one is known.
pub fn warn_of_fit(ui: &mut Ui, shared: &mut Shared) {
    let Some(target) = shared.target().cloned() else { return };
    let victim = &target.victim;
    let Some(advice) = victim.advice() else { return };
    ui.horizontal(|ui| {
        if let Some(Doubt::Feed(feed, _)) = &victim.fit.doubt
            && ui.button("Use these").clicked()
        {
            let changes = keys::feed_changes(&victim.feed, feed);
            change(shared, changes.into_iter().map(|(key, value)| (key, Some(value))).collect());
        }
        widgets::trouble(ui, &advice);
    });
}

fn files(ui: &mut Ui, shared: &mut Shared) {
    ui.set_max_width(260.0);
    if let Some(remark) = shared.task().and_then(|task| task.problem.remarks().into_iter().next()) {
        widgets::note(ui, remark);
    }
    Action::OpenForAttack(keys::MODEL).button(ui, shared);
    if shared.problem().path(keys::MODEL).is_some() && ui.button("Use the bundled model").clicked() {
        let restored = keys::spell(&keys::feed(shared.problem()), &Feed::default());
        if !restored.is_empty() {
            shared.notices.tell(format!("The bundled model needs {restored}, which are now set."));
        }
        change(
            shared,
            [keys::MODEL, keys::OUTPUT, keys::SIZE, "mean", "std", "invert", "transpose", "bgr"]
                .map(|key| (key, None))
                .to_vec(),
        );
    }
    ui.separator();
    for action in [Action::OpenForAttack(keys::IMAGES), Action::OpenPictures, Action::OpenForAttack(keys::LABELS)] {
        action.button(ui, shared);
    }
    if shared.problem().path(keys::IMAGES).is_some() && ui.button("Use MNIST's test images").clicked() {
        change(shared, [keys::IMAGES, keys::LABELS, "classes", "class_file"].map(|key| (key, None)).to_vec());
    }
    ui.separator();
    Action::Settings(Sheet::Problem).button(ui, shared);
}

/// Returns the choice, if it is a new one.
fn class_list(
    ui: &mut Ui,
    target: &Target,
    [title, none]: [&str; 2],
    current: Option<usize>,
    choices: impl Iterator<Item = usize>,
) -> Option<Option<usize>> {
    let mut chosen = current;
    let list = |ui: &mut Ui| {
        for class in [None].into_iter().chain(choices.map(Some)) {
            let name = class.map_or(none.into(), |class| text::excerpt(&target.class_name(class), 18));
            ui.selectable_value(&mut chosen, class, &name).accessible_name(format!("{title} {name}"));
        }
    };
    ui.allocate_ui_with_layout(egui::vec2(130.0, 320.0), egui::Layout::top_down_justified(egui::Align::Min), |ui| {
        widgets::note(ui, title);
        egui::ScrollArea::vertical().id_salt(title).max_height(300.0).show(ui, list);
    });
    (chosen != current).then_some(chosen)
}

fn classes(ui: &mut Ui, shared: &mut Shared, target: &Target) {
    let with_images: BTreeSet<usize> = target.data().labels.iter().copied().collect();
    let others = (0..target.classes()).filter(|&class| Some(class) != target.class);
    let number = |class: usize| Value::from(class as i64);
    ui.horizontal_top(|ui| {
        if let Some(class) = class_list(ui, target, ["Attack", "all classes"], target.class, with_images.into_iter()) {
            let aim = target.target_class.filter(|&aim| Some(aim) != class).map(number);
            change(shared, vec![(keys::CLASS, Some(class.map_or(keys::ALL.into(), number))), (keys::TARGET, aim)]);
        }
        if let Some(aim) = class_list(ui, target, ["To be read as", "any other"], target.target_class, others) {
            change(shared, vec![(keys::TARGET, aim.map(number))]);
        }
    });
}
