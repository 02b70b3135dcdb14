//! The strokes on the first screen, and two runs' perturbations side by side.

use super::*;
use crate::methods::knobs::GAMMA;
use crate::problems::attack::basis::strokes::{Stroke, Strokes};
use crate::vector::distance;

const HOLD: &str = "Hold the strokes still";

/// The preset's first run and `fixed-x`, a little way in.
fn begun() -> Window {
    let mut window = Window::named("attack-strokes");
    let runs = window.view().runs().to_vec();
    for run in runs.iter().filter(|run| !["hf-zoba-plus", "fixed-x"].contains(&&*run.name)) {
        window.harness.state_mut().as_mut().unwrap().shared.edit(crate::engine::Edit::Enable(run.id, false));
    }
    window.rerun_to(4000);
    window.expect("Strokes to drag");
    window
}

fn strokes(window: &Window, x: &[f64]) -> Vec<Stroke> {
    window.app().shared.target().unwrap().basis_as::<Strokes>().unwrap().decode(x)
}

fn iterates(view: &View) -> crate::oracle::Iterates {
    view.runs()[0].trajectories[0].state.iterates.clone()
}

#[test]
fn the_switch_holds_x_while_z_goes_on_and_then_lets_go() {
    let mut window = begun();
    let (before, gamma) = (iterates(&window.view()), window.view().runs()[0].settings().get(GAMMA));
    window.click(HOLD);
    let held = iterates(&window.run_to(5000));
    assert!(held.x == before.x && held.z != before.z);
    window.click(HOLD);
    let view = window.run_to(6000);
    assert!(iterates(&view).x != before.x && view.runs()[0].settings().get(GAMMA) == gamma);
}

#[test]
fn a_dragged_stroke_is_where_the_runs_start_again() {
    let mut window = begun();
    let before = iterates(&window.view());
    let taken = strokes(&window, &before.x);
    let middle = taken[0].middle().map(|pixel| pixel as f32 / 28.0);
    let shift = middle.map(|share| 0.1_f32.copysign(0.5 - share));
    window.until(|window| !crate::ui::shared::background::take_pending(&window.harness.ctx));
    window.drag(
        "Strokes to drag",
        &[middle, [middle[0] + shift[0], middle[1]], [middle[0] + shift[0], middle[1] + shift[1]]],
    );
    window.until(|window| window.app().shared.problem().value("x0").is_some() && window.app().shared.task().is_some());
    let start = window.app().shared.task().unwrap().start.iterates.clone();
    let moves =
        strokes(&window, &start.x).into_iter().zip(taken).map(|(now, then)| distance(&now.middle(), &then.middle()));
    let moves: Vec<f64> = moves.collect();
    assert!(moves[0] > 1.5 && moves[1..].iter().all(|&moved| moved < 0.5), "{moves:?}");
    assert!(distance(&start.z, &before.z) < 0.01);
    assert_eq!(iterates(&window.rerun_to(1000)).x, start.x);
    window.click(HOLD);
    assert_ne!(iterates(&window.run_to(2000)).x, start.x);
    window.click("Start at random again");
    assert!(window.app().shared.problem().value("x0").is_none());
}

#[test]
fn a_click_on_a_digit_opens_that_digit() {
    let mut window = begun();
    window.drag("All 982 fours", &[[0.05, 0.05]]);
    window.expect("Perturbed: ");
    let first = window.app().shared.opened_image.unwrap();
    window.clicks(&["Overview"]);
    window.expect("All 982 fours");
    window.drag("All 982 fours", &[[0.95, 0.05]]);
    assert!(window.app().shared.opened_image.is_some_and(|second| second != first));
}

#[test]
fn two_runs_are_shown_with_their_difference_and_other_classes_as_pictures() {
    let mut window = begun();
    window.clicks(&["Look closer", "The change"]);
    for label in ["Difference", "HF-ZOBA+, by evaluations", "fixed-x, by evaluations"] {
        window.expect(label);
    }
    window.clicks(&["Look closer", "Effect"]);
    window.expect("and most often read as");
    let seven =
        window.harness.query_all_by_label_contains("Class 7: ").last().unwrap().accesskit_node().label().unwrap();
    window.click(&seven);
    window.expect("Clean: 7");
}
