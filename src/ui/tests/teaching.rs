//! Exercises, and the lecturer's tools.

use super::*;
use crate::learn::lesson::hand_in::HandIn;
use crate::learn::lesson::{EXERCISES, Lesson};
use crate::methods::knobs::{GAMMA, RHO};
use image::AnimationDecoder;

const GOAL: &str = include_str!("../../../tests/formats/1/class/1-goal.toml");
const SCENE: &str = "budget = 20000\n[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\n\
                     [[run]]\nmethod = 'hf-zoba'\nrho = 0.1\ngamma = 1e-5\nl = 20";

#[test]
fn every_exercise_starts_unsolved_and_its_solution_passes_and_is_handed_in() {
    let state = tempfile::tempdir().unwrap();
    let mut window = Window::open(Some(Path::new(EXERCISES[0].name)), Some(state.path().into()));
    for (index, lesson) in EXERCISES.iter().map(Lesson::built_in).enumerate() {
        if index > 0 {
            window.click("Next lesson");
        }
        window.expect(&format!("Exercise {} of ", index + 1));
        window.until(|window| window.shows("Not yet") || lesson.script.goal.is_empty());
        assert!(!window.shows("Passed") && !window.shows("Hint: "));
        window.click("Hint");
        window.expect("Hint: ");
        window.click("Solution");
        window.expect("Passed");
    }
    let mut window = Window::open(Some(Path::new("rescue")), Some(state.path().into()));
    window.expect("5 of 5 random runs");
    window.enter_knob(RHO, "5");
    window.expect("0 of 5 random runs");
    window.expect("diverged");
    window.click("Hand in…");
    window.enter("Your name", "Zoë");
    let hand_in = HandIn::load(&window.save_as("answers.toml")).unwrap();
    assert!(hand_in.student == "Zoë" && hand_in.answers.len() == EXERCISES.len());
    assert_eq!(hand_in.answers["Rescue this run"].knobs["rho"], 5.0);
}

#[test]
fn the_screen_becomes_an_exercise_that_is_checked_as_it_is_written() {
    let mut window = Window::on(SCENE);
    window.clicks(&["Menu", "Save as a lesson…", "Exercise"]);
    window.write("Title", "Mine");
    window.write("Formulas", r"\frac{1}{\foo}");
    window.expect(r"“\foo” cannot be drawn");
    window.write("Formulas", r"\sqrt{\gamma}");
    window.expect("√(γ)");
    window.enter_knob(GAMMA, "0.01");
    window.expect("γ = 0.01");
    window.click("Add a goal");
    window.write("Greatest value of goal 1", "6");
    for typed in ["e", "-1"] {
        window.harness.run_steps(4);
        assert!(window.control("Greatest value of goal 1").is_focused());
        window.harness.event(egui::Event::Text(typed.into()));
        window.harness.run_steps(4);
    }
    window.expect("It works. The solution meets the goal in 5 of 5 random runs.");
    window.find("rescue");
    window.expect("Save or discard");
    window.click("Save as…");
    let lesson = Lesson::load(&window.save_as("mine.toml")).unwrap().unwrap();
    assert!(lesson.script.title == "Mine" && lesson.script.knobs == ["gamma"] && lesson.script.goal.len() == 1);
    window.expect("Not yet");
}

#[test]
fn the_student_gets_what_the_editor_shows_and_a_failing_exercise_says_why() {
    let mut window = Window::on(SCENE.split("[[run]]").next().unwrap());
    window.run_to(u64::MAX);
    window.click("HF-ZOBA");
    window.enter_knob(GAMMA, "0.01");
    window.clicks(&["Menu", "Save as a lesson…", "Exercise"]);
    window.enter_knob(GAMMA, "1e-6");
    window.expect("γ = 1e-6");
    window.clicks(&["Make it the start", "Leave out Global", "Hide the solution from students", "Add a goal"]);
    window.enter_knob(GAMMA, "0.02");
    window.expect("γ = 0.02");
    window.write("Greatest value of goal 1", "100");
    window.expect("The start already meets the goal");
    window.click("Save as…");
    window.expect("It does not work yet");
    window.click("Save anyway");
    let lesson = Lesson::load(&window.save_as("mine.toml")).unwrap().unwrap();
    let main = &lesson.scene.runs[lesson.main_run()];
    assert!(
        lesson.solution().is_none()
            && lesson.scene.runs.len() == 2
            && main.name == "hf-zoba"
            && main.plan.changes.is_empty()
    );
    assert!(!main.plan.initial.calibrates() && main.plan.initial.get(GAMMA) == 1e-6);
    window.until(|window| window.shows("Exercise 1 of 1"));
    assert_eq!(window.app().shared.run().name, "hf-zoba");
}

#[test]
fn hand_ins_are_marked_in_the_window_and_the_table_is_exported() {
    let class = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/1/class"));
    let mut window = Window::named("tolls");
    let pile = window.folder.path().join("pile");
    std::fs::create_dir(&pile).unwrap();
    std::fs::copy(class.join("answers.toml"), pile.join("a.toml")).unwrap();
    std::fs::write(pile.join("notes.txt"), "none").unwrap();
    window.drop_file(&pile);
    window.expect("Open the exercise “");
    window.click("Close");
    window.drop_file(class);
    window.expect("Exercise 1 of ");
    window.drop_file(&pile);
    window.expect("pass, ");
    window.expect("unreadable");
    window.click("Export the table…");
    let table = std::fs::read_to_string(window.save_as("marks.csv")).unwrap();
    assert!(table.starts_with("student,exercise,result") && table.contains("Settle x,pass"), "{table}");
}

#[test]
fn a_folder_is_a_course_whose_files_reload() {
    let mut window = Window::named("tolls");
    let [first, second] = ["1.toml", "2.toml"].map(|name| window.folder.path().join(name));
    std::fs::write(&first, GOAL).unwrap();
    window.drop_file(first.parent().unwrap());
    window.expect("Exercise 1 of 1");
    std::fs::write(&second, GOAL.replace("Settle x", "The second")).unwrap();
    window.click("Solution");
    window.expect("Exercise 1 of 2");
    std::fs::write(&first, GOAL.replace("knobs", "nobs")).unwrap();
    window.expect("unknown field “nobs”");
    std::fs::write(&first, GOAL.replace("Make $x$ end", "Let $x$ come to rest")).unwrap();
    window.expect("Task: Let x come to rest");
    assert!(!window.shows("nobs") && window.knob(GAMMA) == 0.01);
    window.click("Next lesson");
    window.expect("The second");
    window.clicks(&["Menu", "Save the workspace…"]);
    Window::open(Some(&window.save_as("w.zoba")), None).expect("Exercise 2 of 2");

    // The editor neither takes a student's knobs for the solution, nor saves over an edit from elsewhere.
    window.enter_knob(GAMMA, "0.02");
    window.clicks(&["Menu", "Edit the lesson"]);
    window.expect("γ = 0.01");
    std::fs::write(&second, GOAL.replace("Settle x", "Edited")).unwrap();
    window.click("Save");
    window.expect("was changed elsewhere");
    assert!(std::fs::read_to_string(&second).unwrap().contains("Edited"));
}

#[test]
fn saving_and_exporting_keep_the_lesson() {
    let mut window = Window::named("hypergradient");
    window.enter_knob(GAMMA, "0.003");
    window.clicks(&["Menu", "Save the workspace…"]);
    let workspace = window.save_as("w.zoba");
    window.clicks(&["Menu", "Export the experiment…"]);
    for path in [workspace, window.save_as("e.toml")] {
        let mut other = Window::open(Some(&path), None);
        other.expect("Try: Raise γ");
        assert_eq!(other.knob(GAMMA), 0.003);
    }
}

#[test]
fn a_live_figure_becomes_an_animation_of_a_slides_size() {
    let mut window = Window::on(&SCENE.replace("1e-5", "0.01"));
    window.clicks(&["Menu of Outer objective f", "Export as an animation…"]);
    window.expect("Making the animation");
    let file = std::io::BufReader::new(std::fs::File::open(window.save_as("moving.gif")).unwrap());
    let frames = image::codecs::gif::GifDecoder::new(file).unwrap().into_frames();
    let frames: Vec<_> = frames.step_by(7).map(|frame| frame.unwrap().into_buffer()).collect();
    assert!(frames.len() == 8 && frames[0].dimensions() == (1920, 1080));
    // The count of evaluations lies beneath these rows.
    let plots: Vec<_> = frames.iter().map(|frame| &frame.as_raw()[..4 * 1920 * 850]).collect();
    assert!(plots.windows(2).all(|pair| pair[0] != pair[1]));
    assert_eq!(window.view().moment, None);
}

#[test]
fn a_presentation_scales_with_the_screen_in_every_view() {
    let mut window = Window::named("quadratic-25");
    window.harness.set_size(egui::vec2(1920.0, 1080.0));
    window.harness.run_steps(2);
    window.press(Modifiers::NONE, Key::F5);
    assert!(window.harness.ctx.zoom_factor() >= 1.875);
    window.press(Modifiers::NONE, Key::Escape);
    assert_eq!(window.harness.ctx.zoom_factor(), 1.0);
}
