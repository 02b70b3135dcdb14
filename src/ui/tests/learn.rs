use super::*;
use crate::learn::lesson::{LESSONS, Lesson};
use crate::methods::Method;

#[test]
fn every_lesson_opens_and_can_be_tried() {
    let mut window = Window::open(None, None);
    window.press(Modifiers::NONE, Key::Num4);
    window.click("1. What bilevel means");
    for (index, lesson) in LESSONS.iter().map(Lesson::built_in).enumerate() {
        if index > 0 {
            window.click("Next lesson");
        }
        window.expect(&lesson.script.notice);
        window.expect("Plot: ");
        window.click("Try it for me");
        assert_eq!(window.view().session.experiment(), lesson.tried);
    }
}

#[test]
fn a_click_on_the_contours_sets_the_start() {
    for (scene, plot) in
        [("two-valleys", "Plot: Outer objective f, with z*(x) dotted"), ("plane", "Plot: Value function Ψ(x)")]
    {
        let mut window = Window::open(Some(Path::new(scene)), None);
        window.click("Learn");
        window.expect(plot);
        window.drag(plot, &[[0.5, 0.5], [0.3, 0.6], [0.25, 0.75]]);
        let session = window.settle().session;
        let start = crate::learn::landscape::coordinates(&session.tasks.unwrap()[0].start).unwrap();
        assert!(crate::vector::distance(&start, &[-1.5, -1.5]) < 0.1, "{start:?}");
    }
}

#[test]
fn the_microscope_walks_forward_and_back_with_the_steps_numbers() {
    let mut window = Window::open(Some(Path::new("2-gradients")), None);
    window.settle();
    for _ in 0..4 {
        window.click("Next");
    }
    window.expect("x ← x − γ D_x = 2.5 − 0.01");
    window.click("Next");
    let x = window.settle().session.runs[0].trajectories[0].state.iterates.x[0];
    window.expect("Step 2 of zoba");
    window.click("Back");
    window.expect("Step 1 of zoba");
    window.expect(&format!("= {}", crate::text::rounded(x, 6)));
}

#[test]
fn every_pane_works_for_every_method() {
    let runs: String = Method::ALL.iter().map(|method| format!("[[run]]\nmethod = '{}'\n", method.name())).collect();
    let mut window = Window::on(&format!(
        "[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\n{runs}"
    ));
    window.rerun_to(700);
    window.click("Learn");
    window.expect("Plot: Outer objective f");
    for &method in Method::ALL {
        window.click(method.name());
        window.click("One step");
        window.expect(&format!(" of {}: ", method.name()));
        for phase in ["Directions", "Points", "Values", "Three estimates", "Update"] {
            window.click(phase);
            window.expect(if phase == "Directions" { "Plot: Gaussian directions" } else { "Plot: Probes of g" });
        }
        window.click("Estimates");
        let has_estimates = matches!(method, Method::Zoba | Method::HfZoba);
        window.expect(if has_estimates { "Mean squared error" } else { "Select a ZOBA or HF-ZOBA run" });
    }
    window.click("Workers");
    window.drag("Number of workers", &[[1.0, 0.5]]);
    window.expect("zoba: 620 times as fast");
}
