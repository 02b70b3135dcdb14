//! Drives the window by its labels. The harness also fails on any control without an accessible
//! name, and on any character that the bundled fonts lack.

mod costly;
mod explore;
mod files;
mod first_screen;
mod inspect;
mod keyboard;
mod learn;
mod own_problem;
mod plots;
mod small_screen;
mod strokes;
mod teaching;
mod tune;

use super::shared::sources;
use super::top_bar::autosave;
use super::{App, Dialogs};
use crate::engine::{Pace, View};
use crate::testing::wait_until;
use eframe::egui::{self, Key, Modifiers};
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use std::path::{Path, PathBuf};

struct Window {
    harness: Harness<'static, Option<App>>,
    folder: tempfile::TempDir,
}

/// A failed test says what the window was showing.
impl Drop for Window {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let said = |node: egui_kittest::Node| node.accesskit_node().label().or(node.value());
            let nodes = self.harness.root().children_recursive();
            let mut words: Vec<String> = nodes.filter_map(said).collect();
            words.dedup();
            println!("The window showed {words:?}");
        }
    }
}

#[derive(Debug)]
struct Dropped(PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

impl Window {
    fn open(source: Option<&Path>, state_folder: Option<PathBuf>) -> Self {
        let mut first = Some(sources::first(source, || autosave::last_work(state_folder.as_deref()?)).unwrap());
        let is_bare_start = source.is_none();
        let show = move |ui: &mut egui::Ui, app: &mut Option<App>| match app {
            Some(app) => app.show(ui),
            // Fonts arrive a frame after they are set.
            None => *app = first.take().map(|first| App::new(ui.ctx(), first, Dialogs::Typed, state_folder.clone())),
        };
        let mut harness = Harness::builder().with_size([1280.0, 720.0]).with_step_dt(0.05).build_ui_state(show, None);
        if is_bare_start {
            harness.state_mut().as_mut().unwrap().introduce_once();
        }
        harness.run_steps(3);
        Self { harness, folder: tempfile::tempdir().unwrap() }
    }

    /// On a preset, a scene or a lesson.
    fn named(name: &str) -> Self {
        Self::open(Some(Path::new(name)), None)
    }

    /// On an experiment file with this text.
    fn on(text: &str) -> Self {
        let file = tempfile::Builder::new().suffix(".toml").tempfile().unwrap();
        std::fs::write(file.path(), text).unwrap();
        Self::open(Some(file.path()), None)
    }

    fn app(&self) -> &App {
        self.harness.state().as_ref().unwrap()
    }

    fn view(&self) -> View {
        self.app().shared.engine.view()
    }

    #[track_caller]
    fn until(&mut self, condition: impl Fn(&Self) -> bool) {
        wait_until(|| {
            self.harness.step();
            condition(self)
        });
        self.harness.run_steps(2);
    }

    fn shows(&self, text: &str) -> bool {
        assert!(self.harness.query_all_by_label_contains("`").next().is_none(), "a back-tick is shown");
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    #[track_caller]
    fn expect(&mut self, text: &str) {
        self.until(|window| window.shows(text));
    }

    #[track_caller]
    fn settle(&mut self) -> View {
        self.until(|window| window.view().idle);
        self.view()
    }

    #[track_caller]
    fn run_to(&mut self, evals: u64) -> View {
        self.app().shared.engine.set_pace(Pace::Until(evals));
        self.settle()
    }

    /// From the start, whatever has played since the window opened.
    #[track_caller]
    fn rerun_to(&mut self, evals: u64) -> View {
        self.app().shared.engine.set_pace(Pace::Paused);
        self.click("Reset");
        self.run_to(evals)
    }

    /// The last control of this name: a menu's item comes after whatever lies beneath it.
    #[track_caller]
    fn control<'a>(&'a self, label: &'a str) -> egui_kittest::Node<'a> {
        let mut controls =
            self.harness.query_all_by_label(label).filter(|node| node.accesskit_node().role() != egui::Role::Label);
        controls.next_back().unwrap_or_else(|| panic!("no control is named {label}"))
    }

    #[track_caller]
    fn click(&mut self, label: &str) {
        self.until(|window| window.harness.query_all_by_label(label).next().is_some());
        // A control may lie further down a panel, and a new menu is placed only in its second frame.
        self.control(label).scroll_to_me();
        self.harness.run_steps(8);
        self.control(label).click();
        self.harness.run_steps(3);
    }

    #[track_caller]
    fn clicks(&mut self, labels: &[&str]) {
        labels.iter().for_each(|label| self.click(label));
    }

    /// Takes the palette's best match.
    fn find(&mut self, name: &str) {
        self.press(Modifiers::COMMAND, Key::K);
        self.control("What to find").type_text(name);
        self.harness.run_steps(2);
        self.press(Modifiers::NONE, Key::Enter);
    }

    /// Opens a knob's field, and types into it.
    #[track_caller]
    fn write_knob(&mut self, key: crate::methods::Key, text: &str) {
        self.control(&key.label()).focus();
        self.harness.run_steps(2);
        self.press(Modifiers::NONE, Key::Enter);
        self.control(&format!("{} value", key.symbol)).type_text(text);
        self.harness.run_steps(2);
    }

    #[track_caller]
    fn enter_knob(&mut self, key: crate::methods::Key, text: &str) {
        self.write_knob(key, text);
        self.press(Modifiers::NONE, Key::Enter);
    }

    fn knob(&self, key: crate::methods::Key) -> f64 {
        self.view().session.run_or_first(self.app().shared.selected).settings().get(key)
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.harness.run_steps(3);
    }

    #[track_caller]
    fn write(&mut self, label: &str, text: &str) {
        self.control(label).focus();
        self.harness.run_steps(2);
        self.press(Modifiers::COMMAND, Key::A);
        self.control(label).type_text(text);
        self.harness.run_steps(2);
    }

    #[track_caller]
    fn enter(&mut self, label: &str, text: &str) {
        self.write(label, text);
        self.press(Modifiers::NONE, Key::Enter);
    }

    /// Presses at the first place in a control, moves through the others, and lets go.
    #[track_caller]
    fn drag(&mut self, label: &str, shares: &[[f32; 2]]) {
        let rect = self.control(label).rect();
        let place = |share: &[f32; 2]| rect.lerp_inside(egui::Vec2::from(*share));
        self.harness.hover_at(place(&shares[0]));
        self.harness.step();
        self.harness.drag_at(place(&shares[0]));
        self.harness.step();
        for share in &shares[1..] {
            self.harness.hover_at(place(share));
            self.harness.step();
        }
        self.harness.drop_at(place(&shares[shares.len() - 1]));
        self.harness.run_steps(3);
    }

    /// The ranges across and up that a plot has in view.
    #[track_caller]
    fn in_view(&self, plot: &str) -> [[f64; 2]; 2] {
        let description = self.control(plot).accesskit_node().description().unwrap();
        let ends: Vec<f64> = description.split([' ', ',']).filter_map(|word| word.parse().ok()).collect();
        [[ends[0], ends[1]], [ends[2], ends[3]]]
    }

    /// Answers the prompt for a path, and waits for the file.
    #[track_caller]
    fn save_as(&mut self, name: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        self.enter("Path", path.to_str().unwrap());
        self.expect(&format!("Saved {}", path.display()));
        self.click("Dismiss");
        path
    }

    fn drop_file(&mut self, path: &Path) {
        self.harness.input_mut().dropped_files.push(std::sync::Arc::new(Dropped(path.into())));
        self.harness.step();
    }
}
