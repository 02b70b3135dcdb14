//! The window on a program, whose own log tells what was asked.

use super::*;

fn on_program(file: &str) -> Window {
    let mut window = Window::named("quadratic-25");
    crate::testing::support::install_program(window.folder.path(), "oracle");
    let path = window.folder.path().join("command.toml");
    std::fs::write(&path, file).unwrap();
    window.drop_file(&path);
    window
}

impl Window {
    fn asked(&self) -> u64 {
        std::fs::read_to_string(self.folder.path().join("asked")).unwrap().lines().count() as u64
    }

    /// Clicks the control whose name begins so, and returns the calls that it named.
    #[track_caller]
    fn agree_to(&mut self, words: &str) -> u64 {
        let opening = format!("{words} (up to ");
        self.expect(&opening);
        let label = self.harness.get_by_label_contains(&opening).accesskit_node().label().unwrap();
        self.click(&label);
        label[opening.len()..].trim_end_matches(" calls)").replace(',', "").parse().unwrap()
    }
}

#[test]
fn the_timeline_is_free_and_the_diagnosis_says_its_price() {
    let mut window = on_program(
        "budget = 4000\n[problem]\nkind = 'command'\ncommand = ['./oracle', 'logs']\nx0 = 2\n[[run]]\nmethod = 'hf-zoba'\nl = 2\ngamma = 1e-4",
    );
    window.expect("at most 6,000 calls");
    window.click("Start it");
    window.until(|window| window.view().session.runs[0].finding().is_some());
    let spent = window.asked();
    window.expect(&format!("· {} calls", crate::text::grouped(spent)));
    for moment in [3000, 1234, 50] {
        window.app().shared.engine.scrub(Some(moment));
        let view = window.settle();
        assert!(moment - view.runs()[0].evals() < 30 && view.replay_cost() == 0);
    }
    window.clicks(&["Back to now", "Tune", "Learn", "Landscape", "Explore"]);
    window.settle();
    assert_eq!(window.asked(), spent);

    let price = window.agree_to("Find its limit");
    window.expect("Use it untested");
    assert!((spent + 1..=spent + price).contains(&window.asked()));
    assert_eq!(window.view().session.calls(), window.asked());
}

#[test]
fn a_value_that_was_not_measured_says_so() {
    let mut window = on_program(
        "max_calls = 12\n[problem]\nkind = 'command'\ncommand = ['./oracle', 'logs']\n[[run]]\nmethod = 'hf-zoba'",
    );
    window.click("Start it");
    window.expect("has not been measured. The verdict says why");
    window.expect("of at most 12 calls");
    assert!(window.control("HF-ZOBA").accesskit_node().description().unwrap().starts_with("not measured"));
}

#[test]
fn an_attacks_panes_wait_until_they_are_paid_for() {
    let images = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    let row = |more: u32| format!("1{}{}\n", format!(",{}", 120 + more).repeat(8), ",100".repeat(8));
    std::fs::write(images.path(), (0..40).map(row).collect::<String>()).unwrap();
    let mut window = on_program(&format!(
        "budget = 600\n[problem]\nkind = 'attack'\ncommand = ['./oracle', 'logs']\nimages = '{}'\nclass = 1\np = 4\n[[run]]\nmethod = 'hf-zoba'\nl = 2",
        images.path().display()
    ));
    window.click("Start it");
    window.until(|window| window.view().session.is_finished());
    window.expect("An image that is read as 1");
    window.settle();
    let spent = window.asked();
    assert!(spent <= 900 + 2 * 40);
    for pane in ["All images", "The change", "Is it any good?", "Effect"] {
        window.find(pane);
        window.expect("calls)");
    }
    assert_eq!(window.asked(), spent);
    let price = window.agree_to("Read the changed images");
    window.expect("with δ, on");
    assert!((spent + 1..=spent + price).contains(&window.asked()));
}

#[test]
fn the_wave_in_front_is_shown_until_the_attack_is_built() {
    use crate::problems::attack::leader::Example;
    // The program waits for permission, so the problem stays unbuilt.
    let mut window = on_program("[problem]\nkind = 'attack'\ncommand = ['./oracle']\nbasis = 'waves'\nepsilon = 0.1");
    window.expect("Loading the images");
    let shape = crate::classifier::ImageShape::grey(1, 2);
    let example = Example { shape, image: vec![100; 2], change: vec![0.1, -0.1], perturbed: vec![125, 75] };
    window.view().session.setup.leader.set(Some(example));
    window.expect("This one is in front");
}
