//! What any problem shows at 1280 × 720, before anything is touched.

use super::*;
use crate::methods::knobs;
use crate::ui::shared::catalogue::ENTRIES;
use crate::ui::shared::panes::Pane;
use egui::Role;

const OWN_PROBLEM: &str =
    "[problem]\nkind = 'formula'\nouter = '(x1 - 1)^2 + (x2 - z)^2 + x3^2'\ninner = '(z - x1 - x3)^2'\nx0 = 2";

/// Everything that can be clicked or reached by Tab, except the pictures and plots themselves.
fn controls(window: &Window) -> Vec<(String, egui::Rect)> {
    let is_control = |node: &egui_kittest::Node| {
        let node = node.accesskit_node();
        let acts = |action| node.data().supports_action(action);
        (acts(egui::accesskit::Action::Click) || acts(egui::accesskit::Action::Focus))
            && node.label().is_some()
            && !matches!(node.role(), Role::Image | Role::Label)
    };
    let named = |node: egui_kittest::Node| (node.accesskit_node().label().unwrap(), node.rect());
    window.harness.root().children_recursive().filter(is_control).map(named).collect()
}

#[track_caller]
fn check_first_screen(window: &mut Window, name: &str, is_attack: bool) {
    let budget = window.view().session.setup.budget;
    window.run_to((budget / 10).min(6000));
    if window.shows("Auto has no knobs") {
        window.click("Show the knobs of HF-ZOBA");
    }
    window.until(|window| !window.shows("Computing") && !window.shows("Looking for"));
    let controls: Vec<String> = controls(window).into_iter().map(|control| control.0).collect();
    assert!((20..=35).contains(&controls.len()), "{name} has {}: {controls:?}", controls.len());
    let figures: f32 = window.harness.query_all_by_role(Role::Figure).map(|figure| figure.rect().area()).sum();
    assert!(figures > 0.5 * 1280.0 * 720.0, "{name}: figures take {figures} square points");
    for key in [knobs::RHO, knobs::GAMMA, knobs::H, knobs::B, knobs::L] {
        assert!(window.control(&key.label()).rect().bottom() < 670.0, "{name}: {key:?}");
    }
    assert!(
        ["ZDSBA", "ZMDSBA", "Opt-ZMDSBA"].iter().all(|baseline| controls.contains(&(*baseline).to_owned())),
        "{name}"
    );
    assert!(window.shows("Choose x (") && window.shows(") minimises g ("), "{name}");
    let plus = if name == "quadratic-coupled" { "+ is ours: it measures" } else { "+ is ours: momentum" };
    assert_eq!(window.shows(plus), controls.contains(&"HF-ZOBA+".into()), "{name}");
    assert!(window.harness.query_all_by_role(Role::Figure).count() >= 2, "{name}");
    let plots = if name == "attack-bounded" {
        ["Plot: Held out", "Plot: Frequencies"]
    } else {
        ["Plot: Accuracy", "Plot: Distortion"]
    };
    assert!(!is_attack || plots.iter().chain(&["Draw your own"]).all(|label| window.shows(label)), "{name}");
}

#[test]
fn every_problem_has_few_controls_its_knobs_and_mostly_figures() {
    for name in ENTRIES.iter().map(|entry| entry.preset.name) {
        check_first_screen(&mut Window::named(name), name, name.starts_with("attack"));
    }
    check_first_screen(&mut Window::on(OWN_PROBLEM), "an own problem", false);
}

#[test]
fn the_card_of_the_single_loop_says_what_it_has_measured() {
    let mut window = Window::named("quadratic-coupled");
    window.run_to(6000);
    window.click("HF-ZOBA+");
    window.expect("z and v follow x in about");
}

#[test]
fn a_first_start_runs_the_attack_under_a_strip_that_stays_closed() {
    let state = tempfile::tempdir().unwrap();
    let mut window = Window::open(None, Some(state.path().into()));
    assert_eq!(window.view().pace, Pace::Playing);
    assert!(window.harness.ctx.memory(|memory| memory.top_modal_layer().is_none()));
    assert!(window.shows("Take the course") && window.shows("Your own problem"));
    check_first_screen(&mut window, "the first start", true);
    window.expect("of 100 fours are misread");
    window.click("Close the introduction");
    window.find("price a short cut");
    window.expect("Price a short cut");
    eframe::App::on_exit(window.harness.state_mut().as_mut().unwrap(), None);

    let later = Window::open(None, Some(state.path().into()));
    assert!(later.shows("Price a short cut") && !later.shows("Take the course"));
}

#[test]
fn no_pane_that_is_offered_is_empty() {
    let windows = ["quadratic-25", "bowl", "plane", "tolls"].map(Window::named);
    for mut window in windows.into_iter().chain([Window::on(OWN_PROBLEM)]) {
        window.rerun_to(3000);
        for pane in Pane::offered(&window.app().shared).collect::<Vec<_>>() {
            window.harness.state_mut().as_mut().unwrap().shared.open(pane);
            window.harness.step();
            window.expect(match pane {
                Pane::Table => "Row of",
                Pane::Course => "Start the course",
                _ => "Plot: ",
            });
        }
    }
}

#[test]
fn no_control_moves_while_the_runs_play_or_are_rewound_or_the_problem_changes() {
    let mut window = Window::named("quadratic-25");
    window.rerun_to(0);
    window.expect("Menu of Paths");
    let before = controls(&window);
    let check = |window: &Window| {
        for (name, rect) in controls(window).into_iter().filter(|(name, _)| name != "Speed") {
            assert!(before.iter().all(|other| other.0 != name || other.1 == rect), "{name} has moved");
        }
    };
    for evals in [2000, 20_000, 100_000] {
        window.run_to(evals);
        check(&window);
    }
    window.drag("Timeline", &[[0.4, 0.5]]);
    window.expect("Fork");
    check(&window);
    let timeline = window.control("Timeline").rect();
    window.find("whole problem in one");
    window.expect("of 15");
    assert_eq!(window.control("Timeline").rect(), timeline);
}

#[test]
fn a_paused_window_asks_for_no_more_frames() {
    for name in ["quadratic-25", "bowl", "tolls"] {
        let mut window = Window::named(name);
        window.rerun_to(4000);
        window.until(|window| !window.shows("Computing") && !window.harness.ctx.has_requested_repaint());
    }
}
