use super::metrics::DISTORTION;
use super::*;
use crate::cancel::Cancel;
use crate::classifier::Gated;
use crate::classifier::data::Dataset;
use crate::classifier::{Classifier, Feed, ImageShape, Signature};
use crate::methods::{Method, Settings, State, Stepper, knobs};
use crate::oracle::Oracle;
use crate::testing::{experiment, finished};
use crate::vector::largest_magnitude;

const SIGNATURE: Signature = Signature { shape: ImageShape { rows: 6, columns: 4, channels: 3 }, classes: 3 };

/// Names the brightest third of an image, with logits of any scale.
struct Thirds(f32);

impl Classifier for Thirds {
    fn signature(&self) -> Signature {
        SIGNATURE
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], _: &Cancel) -> Result<()> {
        for (logit, third) in logits.iter_mut().zip(images.chunks(24)) {
            *logit = self.0 * third.iter().sum::<f32>();
        }
        Ok(())
    }
}

fn thirds(scale: f32, keys: &[&str]) -> (Attack, Settings) {
    thirds_by("attack-pixels", scale, keys)
}

/// A preset's problem with these keys changed, on images whose bright third is brighter by 10 to 59.
fn thirds_by(preset: &str, scale: f32, keys: &[&str]) -> (Attack, Settings) {
    let labels: Vec<usize> = (0..300).map(|index| index % 3).collect();
    let image = |(index, &label): (usize, &usize)| {
        (0..72).map(move |value| if value / 24 == label { 110 + (index % 50) as u8 } else { 100 })
    };
    let data = Dataset::new(SIGNATURE, labels.iter().enumerate().flat_map(image).collect(), labels);
    let overrides: Vec<String> = ["digit=1"].iter().chain(keys).map(|key| format!("problem.{key}")).collect();
    let preset = crate::experiment::presets::find(crate::experiment::presets::PRESETS, preset).unwrap();
    let experiment = preset.experiment(&overrides).unwrap();
    let spec = &experiment.setup.problem;
    let victim = Victim::new(&Gated::new(Arc::new(Thirds(scale)), None), data, Feed::default()).unwrap();
    let target = Target::new(spec, victim, &BuildContext::default()).unwrap();
    (
        Attack::all(spec, &target, &[Seed::new(0)], &BuildContext::default()).unwrap().remove(0),
        experiment.runs[0].plan.initial,
    )
}

/// The last iterates and their metrics.
fn run((attack, settings): &(Attack, Settings)) -> (Iterates, Vec<f64>) {
    let control = Control::serial(&Cancel::default());
    let mut state = State::new(attack.start());
    let stepper = Stepper::new(settings);
    while state.evals < 100_000 {
        stepper.step(&Oracle::new(attack, &control), Seed::new(1), &mut state).unwrap();
    }
    let metrics = attack.measure(&state.iterates, Scope::Full, &control).unwrap();
    (state.iterates, metrics)
}

/// Fooling an image that is brighter by b takes a distortion of 24 b / 255. Clipping lets a δ that fools
/// the brightest spend a little less on the others.
#[test]
fn the_chosen_accuracy_is_reached_whatever_the_scale_of_the_logits() {
    for (level, brighter) in [(0.05, 57.0), (0.5, 34.0)] {
        let results = [1.0 / 128.0, 1024.0].map(|scale| run(&thirds(scale, &[&format!("accuracy={level}")])).1);
        assert_eq!(results[0], results[1]);
        let excess = results[0][DISTORTION] / (24.0 * brighter / 255.0);
        assert!(results[0][ACCURACY] <= level && (0.9..1.5).contains(&excess), "{level}: {:?}", results[0]);
    }
}

#[test]
fn all_classes_can_be_sent_to_a_target() {
    let problem = thirds(1.0, &["class=all", "target=2"]);
    let (at, metrics) = run(&problem);
    let target = &problem.0.target;
    let results = target.judge(&target.images, &target.delta(&at), &Cancel::default()).unwrap();
    let elsewhere = results.iter().filter(|result| result.predicted != 2).count();
    assert!(results.len() == 200 && elsewhere <= 10 && metrics[5] == elsewhere as f64 / 200.0, "{metrics:?}");
    // These images differ from each other by less than any attack must change them.
    assert!(problem.0.doubt(&metrics).unwrap().starts_with("the images are destroyed"));
}

#[test]
fn no_pixel_passes_epsilon_and_an_attack_that_fails_says_so() {
    for transform in ["transform=add", "transform=tanh"] {
        let problem = thirds(1.0, &["epsilon=0.05", transform]);
        let (at, metrics) = run(&problem);
        let target = &problem.0.target;
        let change = target.psi.of(target.delta(&at)).on(target.data().image(1)).change;
        assert!((largest_magnitude(&change) - 0.05).abs() < 1e-12 && (metrics[4] - 0.05).abs() < 1e-12);
        assert!((metrics[3] / crate::vector::norm(&change) - 1.0).abs() < 0.01);
        let doubt = problem.0.doubt(&metrics).unwrap();
        assert!(doubt.contains("the attack failed") && doubt.contains("`attack-bounded`"), "{doubt}");
    }
}

#[test]
fn any_basis_can_be_learned_whole_or_by_its_gains() {
    for keys in [
        ["basis=dct", "learn=matrix"],
        ["basis=dct", "learn=gains"],
        ["basis=pixel", "learn=matrix"],
        ["basis=pixel", "learn=gains"],
    ] {
        let (attack, _) = thirds(1.0, &keys);
        let control = Control::default();
        let mut state = State::new(attack.start());
        let stepper = Stepper::new(&Settings::new(Method::HfZoba).with(knobs::GAMMA, 1e-4));
        for _ in 0..20 {
            stepper.step(&Oracle::new(&attack, &control), Seed::new(1), &mut state).unwrap();
        }
        let at = &state.iterates;
        let x = attack.exports(at).into_iter().find(|export| export.name == "x").unwrap();
        assert!(x.shape == [72, 72] && at.x != attack.start().x && largest_magnitude(&at.z) > 0.0);
        assert!(
            crate::vector::distance(&basis::Matrix.delta(&x.values, &at.z), &attack.target.delta(at)) < 1e-12,
            "{keys:?}"
        );
    }
}

#[test]
fn the_pixel_basis_is_the_middle_of_a_digit_and_starts_from_nothing() {
    for p in [0, 400] {
        let session = finished(experiment(&format!(
            "budget = 1\n[problem]\nkind = 'attack'\nbasis = 'pixel'\ntransform = 'add'\np = {p}"
        )));
        let task = &session.tasks.as_ref().unwrap()[0];
        let covered = task.problem.perturbed().unwrap().basis.delta(&task.start.iterates.x, &[1.0; 400]);
        let is_middle = |at: usize| (4..24).contains(&(at / 28)) && (4..24).contains(&(at % 28));
        assert!(covered.iter().enumerate().all(|(at, &value)| value == f64::from(is_middle(at))));
        assert_eq!(session.runs[0].metric(DISTORTION), 0.0);
    }
}

#[test]
fn strokes_send_colour_images_to_a_target_whatever_the_scale_of_the_logits() {
    let results = [1.0 / 128.0, 1024.0].map(|scale| run(&thirds_by("attack-strokes", scale, &["target=2"])));
    assert_eq!(results[0], results[1]);
    let (at, metrics) = &results[0];
    assert!(at.z.len() == 8 * 3 && metrics[5] <= 0.05, "{metrics:?}");
}

#[test]
fn with_strokes_only_f_has_the_distortion() {
    let (attack, _) = thirds_by("attack-strokes", 0.0, &[]);
    // These logits never change, so a value can change only through the distortion and the ridge.
    let values = |width: f64| {
        let mut at = attack.start();
        at.x.iter_mut().skip(4).step_by(5).for_each(|entry| *entry = width);
        let mut values = [0.0; 2];
        let probes = [Level::Inner, Level::Outer].map(|level| crate::oracle::Probe::centre(level, 0));
        let batch = Batch { shape: &attack.shape(), anchors: &[&at.z], x: &at.x, w: &[], u: &[], probes: &probes };
        attack.evaluate(&batch, &mut values, &Control::default()).unwrap();
        values
    };
    let ([thin_g, thin_f], [wide_g, wide_f]) = (values(-5.0), values(5.0));
    assert!(thin_g == wide_g && wide_f > thin_f + 0.1);
}

#[test]
fn neither_a_tie_nor_a_nan_counts_as_fooled() {
    let (attack, _) = thirds_by("attack-bounded", 1.0, &["holdout=false"]);
    let target = &attack.target;
    for scale in [0.0, f32::NAN] {
        let results =
            target.judge_with(&Thirds(scale), &target.images, &target.no_delta(), |pixel| pixel, &Cancel::default());
        let results = results.unwrap();
        assert_eq!([changed(&results), missed(&results), accuracy(&results)], [0.0, 1.0, 1.0]);
    }
}

#[test]
fn only_pixels_have_their_height_measured() {
    let calls = |basis| thirds(1.0, &[basis]).0.start.setup_calls;
    assert!(calls("basis=pixel") > 0 && calls("basis=dct") == 0);
}
