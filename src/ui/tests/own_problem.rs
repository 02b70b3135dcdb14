use super::*;
use crate::methods::knobs::{self, GAMMA, RHO};

fn new_problem_form() -> Window {
    let mut window = Window::named("quadratic-25");
    window.clicks(&["Menu", "Your own problem…"]);
    window
}

#[test]
fn a_pasted_problem_is_solved_and_its_answer_can_be_copied() {
    let mut window = new_problem_form();
    window.write("Outer objective f(z, x)", "1/2x");
    window.expect("1/(2");
    window.write("Outer objective f(z, x)", "(x − 3)² + y²");
    window.write("Inner objective g(z, x)", "(y - x)^2");
    window.write("New x_max", "1");
    window.expect("outside its bounds");
    window.write("New x0", "-1");
    window.click("Solve it");
    window.expect("Auto found a minimum");
    window.expect("x = [1]");

    window.control("Copy x").click();
    let mut copied = Vec::new();
    for _ in 0..3 {
        window.harness.step();
        copied.extend(window.harness.output().platform_output.commands.clone());
    }
    assert_eq!(copied, [egui::OutputCommand::CopyText("[1]".into())]);
    window.click("Tune");
    window.expect("whole runs of HF-ZOBA");
    window.clicks(&["Learn", "Landscape"]);
    window.expect("Plot: Outer objective f");
}

/// `.ci/run` runs the template itself, which needs Python.
#[test]
fn the_form_saves_a_template_and_starts_it_with_its_interpreter() {
    let mut window = new_problem_form();
    window.click("A program");
    window.click("Save a template…");
    let path = window.folder.path().join("mon problème.py");
    window.enter("Path", path.to_str().unwrap());
    window.until(|window| !window.shows("Choose your program"));
    assert_eq!(std::fs::read_to_string(path).unwrap(), include_str!("../../../assets/template.py"));
    window.write("New interpreter", crate::testing::support::example("test-program").to_str().unwrap());
    window.click("Solve it");
    window.click("Start it");
    window.expect("Auto found a minimum");
    window.expect("x = [0.5]");
}

#[test]
fn calibrating_moves_the_knobs_and_says_what_it_found() {
    let mut window = Window::on(
        "budget = 20000\n[problem]\nkind = 'formula'\nouter = '1e4*(x^2 + z^2)'\ninner = '1e4*(x + z - 1)^2'\nx0 = 2\n[[run]]\nmethod = 'hf-zoba'",
    );
    window.expect("diverged");
    window.clicks(&["All settings", "Calibrate"]);
    window.expect("g has a curvature of about 20000");
    window.enter_knob(knobs::GAMMA, "1e-6");
    let view = window.run_to(20_000);
    window.expect("HF-ZOBA found a minimum");
    let in_force = view.runs()[0].settings_in_force();
    assert!(in_force.get(RHO) < 1e-4 && in_force.get(GAMMA) == 1e-6);
}

#[test]
fn what_is_typed_into_a_knob_survives_a_calibration_meanwhile() {
    let mut window = Window::on(
        "[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\n[[run]]\nmethod = 'hf-zoba'\ncalibrate = true",
    );
    let before = window.rerun_to(0).runs()[0].settings_in_force().get(GAMMA);
    window.write_knob(knobs::GAMMA, "1e-6");
    assert_ne!(window.run_to(5000).runs()[0].settings_in_force().get(GAMMA), before);
    window.press(Modifiers::NONE, Key::Enter);
    assert_eq!(window.settle().runs()[0].settings().get(GAMMA), 1e-6);
}

#[test]
fn a_formula_with_a_mistake_marks_the_runs_of_the_earlier_one() {
    let mut window = Window::on("[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'");
    window.click("Edit the formulas");
    window.enter("Outer objective", "x^2 + (z");
    window.expect("before your edit");
    assert_eq!(window.view().session.setup.problem.text("outer"), Some("x^2 + z^2"));
    window.click("Discard");
    assert!(!window.shows("before your edit"));
}

#[test]
fn a_programs_landscape_is_drawn_only_when_asked_for() {
    let mut window = Window::named("quadratic-25");
    let file = window.folder.path().join("command.toml");
    crate::testing::support::install_program(window.folder.path(), "oracle");
    std::fs::write(
        &file,
        "budget = 2000\n[problem]\nkind = 'command'\ncommand = ['./oracle']\nx0 = 2\n[[run]]\nmethod = 'auto'",
    )
    .unwrap();
    window.drop_file(&file);
    window.click("Start it");
    window.expect("Plot: Paths");
    window.clicks(&["Learn", "Landscape"]);
    window.expect("inner problem 41 times, which takes about 4,100 calls");
    window.click("Draw the landscape");
    window.expect("Plot: Outer objective f");
}

#[test]
fn typing_replaces_both_examples_and_the_form_takes_up_later_edits() {
    let mut window = new_problem_form();
    for (formula, key) in [("(x - 3)^2 + z^2", Key::Tab), ("(z - 2x)^2", Key::Enter)] {
        window.harness.event(egui::Event::Text(formula.into()));
        window.press(Modifiers::NONE, key);
    }
    window.expect("at x = 0.6");
    window.click("Edit the formulas");
    window.enter("Inner objective", "(z - x)^2");
    window.find("price a short cut");
    window.expect("Price a short cut");
    window.press(Modifiers::COMMAND, Key::N);
    assert_eq!(window.control("Inner objective g(z, x)").value().unwrap(), "(z - x)^2");
}

#[test]
fn the_form_takes_constraints_and_the_verdict_names_the_active_one() {
    let mut window = new_problem_form();
    window.write("Outer objective f(z, x)", "(z - 3)^2 + x^2");
    window.write("Inner objective g(z, x)", "(z - 2x)^2");
    window.write("New inner_constraints", "z + x");
    window.expect("needs <=");
    window.write("New inner_constraints", "-5 ≤ z ≤ x");
    window.click("Solve it");
    window.expect("at x = 1.5");
    window.expect("Active: z ≤ x");
    assert!(window.view().runs().iter().any(|run| run.name == "global"));
}

#[test]
fn an_own_problem_starts_with_few_runs_and_shows_no_other_runs_knobs() {
    let mut window = Window::on("[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'");
    let shown = |window: &Window| window.view().session.shown().map(|run| run.name.clone()).collect::<Vec<_>>();
    assert_eq!(shown(&window), ["hf-zoba", "auto", "global"]);
    assert!(window.shows("Auto has no knobs") && !window.shows("Knobs of"));
    window.click("ZOBA");
    assert!(shown(&window).len() == 4 && window.shows("Knobs of ZOBA"));
}

#[test]
fn unknown_names_become_variables_and_a_slider_that_moves_the_answer() {
    let mut window = new_problem_form();
    window.write("Outer objective f(z, x)", "max (price - cost)*sales");
    window.write("Inner objective g(z, x)", "(sales - 9 + price)^2");
    window.clicks(&["Make price part of x", "Make sales part of z", "Make cost a slider", "Solve it"]);
    window.expect("Auto found a maximum, Ψ = 16, at price = 5");
    window.expect("sales = 4");
    window.enter("Value of cost", "3");
    window.expect("Auto found a maximum, Ψ = 9, at price = 6");
    window.control("cost").focus();
    (0..10).for_each(|_| window.press(Modifiers::NONE, Key::ArrowRight));
    window.expect("Auto found a maximum, Ψ = 4, at price = 7");
}
