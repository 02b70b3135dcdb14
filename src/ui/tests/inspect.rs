use super::*;
use crate::classifier::tests::Builder;
use crate::files::npy;
use crate::inspect::Score;
use crate::problems::attack::basis::Matrix;
use crate::problems::attack::{Basis, Classified};
use crate::store::pictures;

/// A short attack on the first 600 test images, so that each pane is quick.
fn attacked(problem_keys: &str) -> (Window, tempfile::TempDir) {
    let test = crate::classifier::data::Dataset::mnist_test();
    let data = tempfile::tempdir().unwrap();
    std::fs::write(
        data.path().join("i"),
        [&[0, 0, 8, 3, 0, 0, 2, 88, 0, 0, 0, 28, 0, 0, 0, 28], &test.pixels[..600 * 784]].concat(),
    )
    .unwrap();
    std::fs::write(
        data.path().join("l"),
        [&[0, 0, 8, 1, 0, 0, 2, 88], &test.labels[..600].iter().map(|&label| label as u8).collect::<Vec<_>>()[..]]
            .concat(),
    )
    .unwrap();
    let problem = format!(
        "kind = 'attack'\nbasis = 'dct'\nlift = 5\nimages = {:?}\nlabels = {:?}\n{problem_keys}",
        data.path().join("i"),
        data.path().join("l")
    );
    let mut window = Window::on(&format!(
        "budget = 1500\n[problem]\n{problem}\n[[run]]\nmethod = 'zo-adam'\nrho = 1.5\nh = 0.1\nb = 4\nl = 4"
    ));
    window.settle();
    window.clicks(&["Look closer", "The change"]);
    (window, data)
}

fn delta(view: &View) -> Vec<f64> {
    let state = &view.runs()[0].trajectories[0].state;
    Matrix.delta(&state.iterates.x, &state.iterates.z)
}

fn results(view: &View, strength: f64) -> Vec<Classified> {
    let target = view.session.tasks.as_ref().unwrap()[0].problem.perturbed().unwrap();
    target.judge(&target.images, &crate::inspect::scaled(&delta(view), strength), &Default::default()).unwrap()
}

#[test]
fn the_figures_follow_the_strength_and_the_timeline() {
    let (mut window, _data) = attacked("holdout = true");
    let view = window.view();
    let metrics = view.runs()[0].trajectories[0].metrics();
    window.expect(&Score::of(&results(&view, 1.0)).to_string());
    window.expect(&Score { distortion: metrics[0], accuracy: metrics[2] }.to_string());
    window.expect(&Score { distortion: metrics[3], accuracy: metrics[4] }.to_string());
    window.expect("% read correctly");
    window.drag("Strength", &[[1.0, 0.5]]);
    window.expect(&Score::of(&results(&view, 2.0)).to_string());
    window.click("Back to strength 1");
    window.drag("Timeline", &[[0.3, 0.5]]);
    let past = window.settle();
    assert_ne!(delta(&past), delta(&view));
    window.expect(&Score::of(&results(&past, 1.0)).to_string());
}

#[test]
fn the_gallery_filters_sorts_and_opens_an_image() {
    let (mut window, _data) = attacked("");
    let results = results(&window.view(), 1.0);
    let (fooled, sound): (Vec<&Classified>, Vec<&Classified>) = results.iter().partition(|result| result.is_fooled());
    window.clicks(&["Look closer", "All images"]);
    window.click(&format!("Fooled ({})", fooled.len()));
    let button = |result: &Classified| format!("Open image {}", result.index);
    assert!(window.harness.query_by_label(&button(sound[0])).is_none());
    window.click("By margin");
    let worst = fooled.iter().min_by(|a, b| a.margin.total_cmp(&b.margin)).unwrap();
    assert_eq!(
        window.harness.query_all_by_label_contains("Open image").next().unwrap().rect(),
        window.control(&button(worst)).rect()
    );
    window.click(&button(worst));
    window.expect(&format!("Perturbed: {}", worst.predicted));
    window.click("Save the perturbed image");
    assert_eq!(image::open(window.save_as("one.png")).unwrap().width(), 28);
    for label in ["Close", "By distortion", "Reversed", "Look closer", "Effect"] {
        window.click(label);
    }
    window.expect(&format!("Class 4: {} images", sound.len()));
    window.expect("The bundled teacher network");
    window.clicks(&["Look closer", "Patterns"]);
    window.click("Change from the start");
    window.expect("X has not moved");
}

#[test]
fn the_references_are_computed_on_request() {
    let (mut window, _data) = attacked("");
    window.clicks(&["Look closer", "Is it any good?"]);
    window.click("Compute Gaussian noise");
    window.until(|window| !window.shows("Cancel"));
    assert!(!window.shows("No better than noise"));
    window.click("Reset");
    window.expect("No better than noise of the same distortion: ZO-Adam");
    window.click("Compute the white-box attack");
    window.click("Cancel");
    window.expect("Compute the white-box attack");
}

#[test]
fn a_drawn_or_dropped_digit_is_classified() {
    let (mut window, _data) = attacked("");
    window.click("Draw your own");
    window.drag("Drawing pad", &[[0.2, 0.2], [0.3, 0.2], [0.75, 0.2], [0.45, 0.85]]);
    window.expect("Clean: 7");
    window.click("Clear");
    window.expect("Your digit will be read here");
    let path = window.folder.path().join("TWO.PNG");
    pictures::save_image(
        crate::classifier::data::Dataset::mnist_test().image(1),
        crate::classifier::cnn::SIGNATURE.shape,
        &path,
    )
    .unwrap();
    window.drop_file(&path);
    window.expect("Clean: 2");
}

#[test]
fn delta_is_exported_and_imported() {
    let (mut window, _data) = attacked("");
    let view = window.view();
    let mut export = |item: &str, name: &str| {
        window.click("Import and export");
        window.click(item);
        window.save_as(name)
    };
    let array = |path: PathBuf| npy::decode(&std::fs::read(path).unwrap()).unwrap();
    assert_eq!(array(export("δ as NPY, with its formula…", "d.npy")), (vec![28, 28], delta(&view)));
    assert_eq!(
        Matrix.delta(&array(export("X as NPY…", "x.npy")).1, &array(export("z as NPY…", "z.npy")).1),
        delta(&view)
    );
    for (item, name, width) in [("δ as PNG…", "d.png", 280), ("Contact sheet as PNG…", "s.png", 364)] {
        assert_eq!(image::open(export(item, name)).unwrap().width(), width);
    }
    let path = window.folder.path().join("half.npy");
    std::fs::write(&path, npy::encode(&[784], &crate::inspect::scaled(&delta(&view), 0.5))).unwrap();
    window.drop_file(&path);
    window.expect(&Score::of(&results(&view, 0.5)).to_string());
    window.drop_file(&path);
    window.expect("half.npy-2");

    let path = window.folder.path().join("short.safetensors");
    std::fs::write(&path, b"nothing").unwrap();
    window.drop_file(&path);
    window.expect("short.safetensors: not a safetensors file");
    window.clicks(&["short.safetensors", "Use the bundled model"]);
    window.expect("Mean visible change");
}

/// Names the brightest channel of pixels from 0 to 1, of which the first is favoured unless they are so scaled.
fn colour_model_and_images(folder: &Path) -> [PathBuf; 2] {
    let weights: Vec<f32> =
        (0..3 * 64 * 3).map(|at| if at / 3 / 64 == at % 3 { [2.0, 1.0, 1.0][at % 3] } else { 0.0 }).collect();
    let model = Builder::new(&[1, 3, 8, 8])
        .then("Relu")
        .reshaped(&[1, -1])
        .weighted("MatMul", &[192, 3], &weights)
        .then("Softmax");
    let paths = ["Colours.ONNX", "pictures"].map(|name| folder.join(name));
    std::fs::write(&paths[0], model.bytes()).unwrap();
    for (class, name) in ["0 red", "1 green", "2 blue"].into_iter().enumerate() {
        for number in 0..8 {
            let image: Vec<u8> = (0..192).map(|at| if at % 3 == class { 80 + 5 * number } else { 20 }).collect();
            let shape = crate::classifier::ImageShape { rows: 8, columns: 8, channels: 3 };
            pictures::save_image(&image, shape, &paths[1].join(format!("{name}/{number}.png"))).unwrap();
        }
    }
    paths
}

#[test]
fn a_dropped_colour_model_leads_to_the_bounded_attack() {
    let mut window = Window::named("quadratic-25");
    let [model, images] = colour_model_and_images(window.folder.path());
    window.drop_file(&model);
    window.expect("give it its own with “images”");
    window.expect("Open a file of images…");
    window.drop_file(&images);
    window.expect("with mean = 0.0, std = 1.0, which are now set");
    window.click("Dismiss");
    window.expect("ε = 8/255");
    window.expect("Plot: Frequencies");
    window.run_to(15_000);
    window.expect("The attack was weak");
    window.clicks(&["Look closer", "Is it any good?"]);
    window.expect("Random ±ε noise fools");
    window.clicks(&["Look closer", "The change", "Import and export", "A report of one page as PDF…"]);
    assert!(std::fs::read(window.save_as("report.pdf")).unwrap().starts_with(b"%PDF"));
}

#[test]
fn setting_a_bound_offers_the_bounded_attack() {
    let (mut window, _data) = attacked("epsilon = 0.2");
    window.click("Use the bounded attack");
    window.until(|window| window.app().shared.target().is_some_and(|target| target.aim.fills_bound()));
    let target = window.app().shared.target().unwrap();
    assert!(target.psi.epsilon == Some(0.2) && target.images.len() == 600);
}

#[test]
fn every_pane_works_on_a_colour_model() {
    let folder = tempfile::tempdir().unwrap();
    let [model, images] = colour_model_and_images(folder.path());
    let preset = crate::experiment::presets::find(crate::experiment::presets::PRESETS, "attack-pixels").unwrap();
    let keys = format!("digit = 0\nmodel = {model:?}\nimages = {images:?}\nmean = 0\n");
    let mut window = Window::on(&preset.text.replacen("digit = 4\n", &keys, 1));
    window.click("Colours.ONNX");
    window.expect("100.0%");
    window.press(Modifiers::NONE, Key::Escape);
    window.clicks(&["Class 0 red, any target", "To be read as 2 blue"]);
    let view = window.run_to(8000);
    assert_eq!(view.runs()[0].metric(view.session.setup.problem.goal().metrics()[0]), 0.0);
    window.clicks(&["Look closer", "The change"]);
    window.expect("Not taken for 2 blue, of all 8 images of class 0 red");
    for label in ["Look closer", "All images", "Open image 0"] {
        window.click(label);
    }
    window.expect("Perturbed: 2 blue");
    window.click("Add its saliency");
    window.expect("by differences");
    window.click("Save the perturbed image");
    let saved = window.save_as("one.png");
    window.clicks(&["Look closer", "Effect"]);
    window.expect("Class 2 blue: 8 images");
    for label in ["Look closer", "Is it any good?", "Compute the long-search attack"] {
        window.click(label);
    }
    window.until(|window| !window.shows("Cancel"));
    window.drop_file(&saved);
    window.expect("Clean: 2 blue");
}
