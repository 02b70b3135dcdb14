//! Typing while the runs play, the knobs' precision, and the palette.

use super::*;
use crate::methods::knobs::{self, GAMMA};
use crate::ui::shared::Dialog;

fn type_key_by_key(window: &mut Window, text: &str, after_each: impl Fn(&Window)) {
    for letter in text.chars() {
        // A real key sends both, and the first is what a shortcut would act on.
        if let Some(key) = Key::from_name(&letter.to_string()) {
            window.harness.key_press(key);
        }
        window.harness.event(egui::Event::Text(letter.into()));
        window.harness.run_steps(2);
        std::thread::sleep(std::time::Duration::from_millis(15));
        after_each(window);
    }
}

#[test]
fn a_formula_typed_while_runs_play_keeps_the_focus_and_runs_only_when_entered() {
    const FORMULA: &str = "(z1 - x1)**2 + (z2 - 2x2)^2";
    let mut window = Window::named("plane");
    window.until(|window| window.view().session.clock > 2500);
    let before = window.view().session.setup;
    window.click("Edit the formulas");
    window.control("Inner objective").focus();
    window.harness.run_steps(2);
    window.press(Modifiers::COMMAND, Key::A);
    let place = window.control("Inner objective").rect().min;
    type_key_by_key(&mut window, FORMULA, |window| {
        let field = window.control("Inner objective");
        assert!(field.is_focused() && field.rect().min == place);
        assert!(window.view().session.setup == before && window.shows("before your edit"));
        assert_eq!(window.app().shared.pane(), crate::ui::shared::panes::Pane::Overview);
    });
    window.press(Modifiers::NONE, Key::Enter);
    assert_eq!(window.view().session.setup.problem.text("inner"), Some(FORMULA));
    assert!(!window.shows("before your edit"));
}

#[test]
fn a_knobs_value_typed_while_runs_play_acts_only_when_entered() {
    let mut window = Window::named("quadratic-25");
    window.drag("γ, outer step", &[[0.95, 0.2]]);
    type_key_by_key(&mut window, "0.0031", |window| {
        assert!(window.control("γ value").is_focused() && window.knob(GAMMA) == 0.01);
    });
    window.press(Modifiers::NONE, Key::Enter);
    assert_eq!(window.knob(GAMMA), 0.0031);
    window.write_knob(GAMMA, "5");
    window.press(Modifiers::NONE, Key::Escape);
    assert_eq!(window.knob(GAMMA), 0.0031);
}

/// From the handle, which stands in the middle at first.
fn drag_gamma(window: &mut Window, points: f32) {
    let width = window.control("γ, outer step").rect().width();
    window.drag("γ, outer step", &[[0.51, 0.75], [0.51 + 0.5 * points / width, 0.75], [0.51 + points / width, 0.75]]);
}

#[test]
fn a_knob_moves_gently_finely_and_by_keys_and_goes_back_to_its_preset() {
    let mut window = Window::named("quadratic-25");
    window.rerun_to(1000);
    drag_gamma(&mut window, 0.0);
    assert_eq!(window.knob(GAMMA), 0.01);
    drag_gamma(&mut window, -9.0);
    assert!((0.0069..0.0074).contains(&window.knob(GAMMA)), "{}", window.knob(GAMMA));
    window.click("Set γ back to 0.01");
    assert_eq!(window.knob(GAMMA), 0.01);

    window.harness.input_mut().events.push(egui::Event::ModifiersChanged(Modifiers::SHIFT));
    drag_gamma(&mut window, -9.0);
    window.harness.input_mut().events.push(egui::Event::ModifiersChanged(Modifiers::NONE));
    assert!((0.0096..0.0098).contains(&window.knob(GAMMA)), "{}", window.knob(GAMMA));
    window.press(Modifiers::NONE, Key::Backspace);
    window.press(Modifiers::NONE, Key::ArrowRight);
    assert_eq!(window.knob(GAMMA), 0.011);
    window.press(Modifiers::SHIFT, Key::ArrowLeft);
    assert_eq!(window.knob(GAMMA), 0.0109);

    let preset = window.view().session.runs[0].preset;
    window.enter_knob(knobs::B, "3");
    window.press(Modifiers::NONE, Key::Backspace);
    assert_eq!(
        [knobs::B1, knobs::B2].map(|level| window.knob(level)),
        [knobs::B1, knobs::B2].map(|level| preset.get(level))
    );
}

#[test]
fn tab_reaches_the_first_knob_soon_and_the_arrows_choose_a_run() {
    let mut window = Window::named("quadratic-25");
    let mut tab_to = |label: &str| {
        let presses = (1..=20).find(|_| {
            window.press(Modifiers::NONE, Key::Tab);
            window.control(label).is_focused()
        });
        presses.unwrap()
    };
    assert!(tab_to("HF-ZOBA") + tab_to("ρ, inner step") <= 14);
    window.control("HF-ZOBA").focus();
    window.harness.run_steps(2);
    (0..2).for_each(|_| window.press(Modifiers::NONE, Key::ArrowDown));
    assert!(window.shows("Knobs of ZDSBA") && window.control("ZDSBA").is_focused());
    window.press(Modifiers::NONE, Key::Enter);
    window.expect("Duplicate the run");
}

#[test]
fn the_palette_finds_actions_settings_problems_lessons_and_words() {
    let mut window = Window::named("quadratic-25");
    window.find("dupl");
    assert_eq!(window.view().session.runs.len(), 7);
    window.find("momentun");
    window.until(|window| window.control("Momentum").is_focused());
    window.find("repeats");
    window.until(|window| window.control("Repeats").is_focused());
    window.find("hessian");
    window.expect("Hessian: The table of a function's second derivatives");
    window.find("two-valleys");
    window.expect("Two valleys");
    window.find("why one loop");
    window.expect("8 of 15");
    window.find("convergence shrinking");
    window.expect("11 of 15");
    window.find("xyzzy");
    assert!(window.shows("Nothing has that name") && window.app().shared.dialog == Some(Dialog::Palette));
}

#[test]
fn the_palette_offers_every_action_first_under_its_own_name() {
    let window = Window::named("attack-pixels");
    let shared = &window.app().shared;
    for action in
        crate::ui::shared::actions::Action::all(shared).into_iter().filter(|action| action.is_possible(shared))
    {
        let name = action.name(shared);
        let found = crate::ui::top_bar::palette::matching(shared, name.trim_end_matches('…'));
        assert!(found.first().is_some_and(|entry| entry.name == name) || name.starts_with("Find anything"), "{name}");
    }
}
