use super::course::Course;
use super::hand_in::HandIn;
use super::*;
use std::collections::BTreeMap;

const SCENE: &str = "[problem]\nkind = 'formula'\nouter = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\n\n\
                     # Mine.\n[[run]]\nmethod = 'hf-zoba'\nrho = 0.1\ngamma = 0\nl = 10\n";

fn written(keys: &str) -> String {
    format!("budget = 10000\n\n[lesson]\ntitle = 'Mine'\n{keys}\n\n{SCENE}")
}

fn own(keys: &str) -> Lesson {
    Lesson::parse(&written(keys), Path::new(".")).unwrap()
}

fn remark_on(lesson: &Lesson, change: &str) -> Remark {
    let control = Control::default();
    let other = Experiment::parse(&lesson.source.text, Path::new("."), &[change.into()]).unwrap();
    let [before, after] = [&lesson.scene, &other].map(|experiment| checks::run(experiment, &control).unwrap());
    lesson.remark(Comparison { before: &before, after: &after, cancel: &control.cancel }).unwrap()
}

#[test]
fn every_claim_of_the_course_holds_and_every_solution_passes() {
    let further = FURTHER_LESSONS.iter().map(|preset| Lesson::named(preset.name).unwrap().into());
    for lesson in Course::built_in().lessons.into_iter().chain(further) {
        let findings = lesson.verify(&Control::default()).unwrap();
        assert!(findings.len() > 1 && findings.iter().all(|found| found.holds), "{}: {findings:#?}", lesson.name());
    }
    assert!(EARLIER_NAMES.iter().all(|(name, _)| Lesson::named(name).is_some()));
}

#[test]
fn every_thing_to_try_has_its_control() {
    for lesson in Course::built_in().lessons {
        let has_control = |change: &String| {
            let has_slider = lesson.knobs.iter().any(|key| change.starts_with(&format!("run.{}=", key.name)));
            let has_parameter = lesson.parameters.iter().any(|name| change.contains(&format!("parameters.{name}=")));
            has_slider || has_parameter || lesson.script.switch.is_some() || change.starts_with("problem.x0=")
        };
        assert!(lesson.script.set.iter().all(has_control), "{}", lesson.name());
    }
}

#[test]
fn the_remark_follows_what_happened() {
    let lesson = own("notice = 'It ends at {after.hf-zoba.x}.'\nset = ['run.gamma=0.02']\n\
                      check = [{ value = 'after.hf-zoba.x', above = 0.3, below = 0.7 }]");
    let said = |change| format!("{:?}", remark_on(&lesson, change));
    assert!(said("run.gamma=0.015").starts_with("Notice(\"It ends at 0."), "{}", said("run.gamma=0.015"));
    assert!(said("run.gamma=1e-6").starts_with("Other(\"The last x is 2"), "{}", said("run.gamma=1e-6"));
    assert!(said("run.gamma=50").starts_with("Trouble(") && said("run.gamma=50").contains("too long"));
}

#[test]
fn no_lesson_praises_a_run_that_was_dragged_to_its_ruin() {
    for lesson in Course::built_in().lessons.iter().filter(|lesson| lesson.scene.setup.is_cheap()) {
        let steps = lesson.knobs.iter().filter(|key| ["rho", "gamma"].contains(&key.name));
        for key in steps.filter(|_| !lesson.script.is_exercise()) {
            let remark = remark_on(lesson, &format!("run.{}=10", key.name));
            assert!(!matches!(remark, Remark::Notice(_)), "{}: {remark:?}", lesson.name());
        }
    }
}

#[test]
fn a_mark_needs_every_seed_and_only_the_exercises_knobs() {
    let lesson = own("knobs = ['γ']\nseeds = 8\ngoal = [{ value = 'after.hf-zoba.x', above = 0.5, below = 0.9 }]");
    let mark = |name: &str, value: f64| {
        lesson.mark(&Answer { choice: None, knobs: BTreeMap::from([(name.into(), value)]) }, &Control::default())
    };
    let lucky = mark("gamma", 0.03).unwrap();
    assert!(lucky.seeds.len() == 8 && lucky.seeds.contains(&true) && !lucky.passes(), "{lucky:?}");
    assert!(mark("gamma", 0.0025).unwrap().passes());
    assert!(mark("gamma", 50.0).unwrap().reason.contains("diverg"));
    assert!(mark("rho", 0.2).unwrap_err().to_string().contains("`rho` is no knob of this exercise"));
    assert!(mark("gamma", f64::NAN).is_err());
}

#[test]
fn a_formula_that_cannot_be_drawn_fails_the_lesson_by_name() {
    for keys in [r"formulas = ['x + \foo']", r"text = 'See $\foo x$.'"] {
        let error = own(keys).verify(&Control::default()).unwrap_err().to_string();
        assert!(error.contains(r"`\foo` cannot be drawn"), "{error}");
    }
}

#[test]
fn a_folder_is_a_course_in_counting_order_and_names_its_broken_files() {
    let folder = tempfile::tempdir().unwrap();
    let files = [("10-c.toml", written("")), ("2-b.TOML", written("")), ("3.toml", written("pane = 'none'"))];
    for (name, text) in files.into_iter().chain([("plain.toml", SCENE.into())]) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let course = Course::load(folder.path()).unwrap();
    let names: Vec<_> =
        course.lessons.iter().map(|lesson| lesson.file.as_ref().unwrap().file_name().unwrap()).collect();
    assert_eq!(names, ["2-b.TOML", "10-c.toml"]);
    assert!(matches!(&course.broken[..], [only] if only.contains("3.toml") && only.contains("none")));
}

#[test]
fn rewriting_a_lesson_keeps_its_keys_and_the_rest_of_its_file() {
    for lesson in Course::built_in().lessons.iter().map(|lesson| &**lesson).chain([&own("")]) {
        let script = Script { text: "A \"new\" line\n[with] $\\rho$ and '''".into(), ..lesson.script.clone() };
        let again = lesson.with_script(&script, Path::new(".")).unwrap();
        assert!(again.script == script && again.scene == lesson.scene && again.tried == lesson.tried);
        let scene = lesson.source.text.split_once("\n[problem]").unwrap().1;
        assert!(again.source.text.ends_with(scene), "{}", again.source.text);
    }
}

#[test]
fn the_changes_on_the_screen_make_the_thing_to_try() {
    for lesson in Course::built_in().lessons.iter().filter(|lesson| lesson.script.switch.is_none()) {
        let script = Script { set: compose::changes(&lesson.scene, &lesson.tried).unwrap(), ..lesson.script.clone() };
        assert_eq!(Lesson::compose(&script, &lesson.scene, Path::new(".")).unwrap().tried, lesson.tried);
    }
}

#[test]
fn the_sample_of_what_a_student_hands_in_is_read_and_written_alike() {
    let path = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/1/class/answers.toml"));
    let hand_in = HandIn::load(path).unwrap();
    assert_eq!(hand_in.answer_to("settle x").unwrap().knobs["gamma"], 0.01);
    assert_eq!(hand_in.to_toml(), std::fs::read_to_string(path).unwrap());
}

#[test]
fn every_goal_of_the_course_is_drawn() {
    for exercise in Course::built_in().exercises() {
        let lines: usize = exercise.goal_plots().into_iter().map(|plotted| exercise.goal_lines(plotted).len()).sum();
        assert_eq!(lines, exercise.script.goal.len(), "{}", exercise.name());
    }
}

#[test]
fn changes_are_told_in_words() {
    let set = ["run.gamma=2e-5", "run.0.l=3", "budget=50"].map(String::from);
    assert_eq!(compose::in_words(&set, &own("").scene), "γ = 2e-5, ℓ of hf-zoba = 3, budget = 50");
}

#[cfg(unix)]
#[test]
fn marking_passes_over_a_pipe_and_a_folder_that_links_to_itself() {
    let folder = tempfile::tempdir().unwrap();
    let answers = BTreeMap::from([(
        "Which curve had the larger ℓ?".into(),
        Answer { choice: Some("B".into()), ..Answer::default() },
    )]);
    std::fs::write(folder.path().join("a.toml"), HandIn::new("Ada", answers).to_toml()).unwrap();
    std::os::unix::fs::symlink(folder.path(), folder.path().join("again")).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(folder.path().join("pipe")).status().unwrap().success());
    let course = Course::of_one(Lesson::named("which-curve").unwrap());
    let files = marking::files_within(folder.path()).unwrap();
    let marks = marking::Marks::new(&course, folder.path(), &files, &Control::default(), &drop).unwrap();
    assert_eq!(marks.rows.iter().map(|row| row.result).collect::<Vec<_>>(), ["pass", "unreadable"]);
}
