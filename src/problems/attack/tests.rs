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

/// The preset's problem with these keys changed, on images whose bright third is brighter by 10 to 59.
fn thirds(scale: f32, keys: &[&str]) -> (Attack, Settings) {
    let labels: Vec<usize> = (0..300).map(|index| index % 3).collect();
    let image = |(index, &label): (usize, &usize)| {
        (0..72).map(move |value| if value / 24 == label { 110 + (index % 50) as u8 } else { 100 })
    };
    let data = Dataset::new(SIGNATURE, labels.iter().enumerate().flat_map(image).collect(), labels);
    let overrides: Vec<String> = ["digit=1"].iter().chain(keys).map(|key| format!("problem.{key}")).collect();
    let preset = crate::experiment::presets::find(crate::experiment::presets::PRESETS, "attack-pixels").unwrap();
    let experiment = preset.experiment(&overrides).unwrap();
    let spec = &experiment.setup.problem;
    let victim = Victim::new(&Gated::new(Arc::new(Thirds(scale)), None), data, Feed::default()).unwrap();
    let target = Target::new(spec, victim, &Funds::default()).unwrap();
    (Attack::all(spec, &target, &[Seed::new(0)], &Funds::default()).unwrap().remove(0), experiment.runs[0].plan.initial)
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
