use super::*;
use crate::learn::lesson::{LESSONS, Lesson};
use crate::methods::Method;

#[test]
fn every_lesson_opens_and_can_be_tried_and_the_place_is_remembered() {
    let state = tempfile::tempdir().unwrap();
    let mut window = Window::open(None, Some(state.path().into()));
    window.click("Take the course");
    for (index, lesson) in LESSONS.iter().map(Lesson::built_in).enumerate() {
        if index > 0 {
            window.click("Next lesson");
        }
        window.expect(&format!("{} of {}", index + 1, LESSONS.len()));
        window.expect("Plot: ");
        assert!(!window.shows("Notice: "));
        window.click("Try it for me");
        window.app().shared.engine.set_speed(f64::INFINITY);
        window.expect("Notice: ");
        assert_eq!(window.view().session.experiment(), lesson.tried);
        window.until(|window| window.shows("before") || window.shows("Plot: Before"));
        assert!(window.app().shared.progress.get().done.contains(&lesson.name()));
        assert_eq!(window.shows("Timeline"), lesson.plays(), "{}", lesson.name());
    }
    window.click("Previous lesson");
    let mut window = Window::open(None, Some(state.path().into()));
    window.click("Learn");
    window.click("Go on with the course");
    window.expect(&format!("{} of {}", LESSONS.len() - 1, LESSONS.len()));
}

#[test]
fn a_student_who_drags_too_far_is_told_so_and_words_explain_themselves() {
    let mut window = Window::named("landscape");
    window.enter_knob(crate::methods::knobs::RHO, "3");
    window.expect("A step that is too long");
    assert!(!window.shows("Notice: "));
    let paragraph = window.harness.get_by_label_contains("The path is a method").rect();
    let mut places = (0..100).map(|step| paragraph.left_top() + egui::vec2(4.0 * step as f32, 10.0));
    assert!(places.any(|place| {
        window.harness.hover_at(place);
        window.harness.run_steps(14);
        window.shows("HF-ZOBA: Their Hessian-free variant")
    }));
}

#[test]
fn a_presented_lesson_has_only_its_own_controls_and_follows_the_arrow_keys() {
    let mut window = Window::named("slope");
    window.press(Modifiers::NONE, Key::F5);
    window.expect("h, probe length");
    assert!(["Menu", "Timeline", "Explore", "Next lesson"].iter().all(|label| !window.shows(label)));
    window.press(Modifiers::NONE, Key::ArrowRight);
    window.expect("before: ");
    window.press(Modifiers::NONE, Key::ArrowRight);
    window.expect("Random directions");
    window.press(Modifiers::NONE, Key::ArrowLeft);
    window.press(Modifiers::NONE, Key::Escape);
    window.expect("4 of 15");
}

#[test]
fn the_applications_can_be_touched_and_blindfolded() {
    let mut window = Window::named("smoothing");
    window.expect("x by hand");
    window.drag("x by hand", &[[0.5, 0.5], [1.0, 0.5]]);
    assert_eq!(window.settle().session.runs[0].trajectories[0].state.iterates.x, [2.5]);
    window.expect("Plot: The fitted curve at λ = 316");
    window.drag("Plot: The fitted curve at λ = 316", &[[0.03, 0.5], [0.03, 0.3], [0.03, 0.25]]);
    assert!((window.view().session.setup.problem.reals("points")[0] - 4.0).abs() < 0.1);
    window.click("Ignore how z responds");
    assert_eq!(window.app().shared.run().name, "without-v");

    let mut window = Window::named("mislabelled-digits");
    window.rerun_to(0);
    window.expect("Plot: 50% test accuracy");
    window.drag("Plot: 50% test accuracy", &[[0.5, 0.53]]);
    assert_eq!(window.view().session.setup.problem.reals("flipped"), [60.0]);
}

#[test]
fn a_click_on_the_contours_sets_the_start() {
    for (scene, plot) in [("two-valleys", "Plot: Outer objective f"), ("plane", "Plot: Value function Ψ(x)")] {
        let mut window = Window::named(scene);
        window.run_to(u64::MAX);
        window.expect(plot);
        window.until(|window| !window.harness.ctx.has_requested_repaint());
        let [across, up] = window.in_view(plot).map(|[low, high]| low + 0.25 * (high - low));
        window.drag(plot, &[[0.5, 0.5], [0.3, 0.6], [0.25, 0.75]]);
        let session = window.settle().session;
        let start = crate::learn::landscape::coordinates(&session.tasks.unwrap()[0].start).unwrap();
        assert!(crate::vector::distance(&start, &[across, up]) < 0.1, "{start:?}");
    }
}

#[test]
fn the_microscope_walks_forward_and_back_with_the_steps_numbers() {
    let mut window = Window::on(
        "[lesson]\ntitle = 'A step'\npane = 'step'\n[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\n\
         inner = '(x + z - 1)^2'\nx0 = 2.5\nz0 = 2\n[[run]]\nmethod = 'hf-zoba'\nrho = 0.02\ngamma = 0.01\nl = 2",
    );
    window.settle();
    for _ in 0..4 {
        window.click("Next");
    }
    window.expect("x ← x − γ D_x = 2.5 − 0.01");
    window.click("Next");
    let x = window.settle().session.runs[0].trajectories[0].state.iterates.x[0];
    window.expect("Step 2 of HF-ZOBA");
    window.click("Back");
    window.expect("Step 1 of HF-ZOBA");
    window.expect(&format!("= {}", crate::text::rounded(x, 6)));
}

#[test]
fn every_pane_works_for_every_method() {
    let runs: String = Method::ALL.iter().map(|method| format!("[[run]]\nmethod = '{}'\n", method.name())).collect();
    let mut window = Window::on(&format!(
        "[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\n{runs}"
    ));
    window.rerun_to(700);
    window.clicks(&["Learn", "Landscape"]);
    window.expect("Plot: Outer objective f");
    window.click("Surface");
    window.drag("Plot: The surface of f", &[[0.5, 0.5], [0.7, 0.6]]);
    for &method in Method::ALL {
        window.click(method.about().label);
        window.click("One step");
        window.expect(&format!(" of {}: ", method.about().label));
        for (phase, plot) in [
            ("Directions", "Random directions"),
            ("Points", "Probes of g"),
            ("Values", "Values of g"),
            ("Three estimates", "Where the estimates lead"),
            ("Update", "Where the estimates lead"),
        ] {
            window.click(phase);
            window.expect(&format!("Plot: {plot}"));
        }
        if ["zoba", "hf-zoba", "zdsba", "zmdsba", "opt-zmdsba"].contains(&method.name()) {
            window.expect("x ← x − γ D_x = ");
        }
        // A run without knobs lends the pane to the first that has them.
        let has_estimates = matches!(method, Method::Zoba | Method::HfZoba | Method::Auto | Method::Global);
        assert_eq!(window.shows("Estimates"), has_estimates, "{method:?}");
        if has_estimates {
            window.click("Estimates");
            window.expect("Mean squared error");
        }
    }
    window.clicks(&["ZOBA", "Workers"]);
    window.drag("Number of workers", &[[1.0, 0.5]]);
    window.expect("ZOBA: 620 times as fast");
}
