use super::*;
use crate::classifier::data::Dataset;
use crate::classifier::{Classifier, ImageShape};
use crate::methods::{Method, Settings, State, Stepper, knobs};
use crate::oracle::Oracle;
use std::path::Path;

const SIGNATURE: Signature = Signature { shape: ImageShape { rows: 6, columns: 4 }, classes: 3 };

/// Names the brightest third of an image.
struct Thirds;

impl Classifier for Thirds {
    fn signature(&self) -> Signature {
        SIGNATURE
    }

    fn temperature(&self) -> f64 {
        1.0
    }

    fn classify(&self, images: &[f32], logits: &mut [f32]) -> Result<()> {
        for (logit, third) in logits.iter_mut().zip(images.chunks(8)) {
            *logit = third.iter().sum();
        }
        Ok(())
    }

    fn pixel_gradients(&self, _: &[f32], logit_weights: &[f32]) -> Result<Vec<f32>> {
        Ok(logit_weights.iter().flat_map(|&weight| [weight; 8]).collect())
    }
}

#[test]
fn a_classifier_of_another_shape_and_other_classes_is_attacked() {
    let labels = vec![0, 1, 2, 1, 1];
    let image = |&label: &u8| (0..24).map(move |pixel| if pixel / 8 == label { 160 } else { 100 });
    let data = Dataset { signature: SIGNATURE, pixels: labels.iter().flat_map(image).collect(), labels };
    let spec = Spec::new(&KIND, Path::new(".")).with("digit", 1).unwrap().with("p", 9).unwrap();
    let spec = spec.with("basis", "dct").unwrap().with("kappa", 0.3).unwrap();
    let target = Target::new(&spec, Arc::new(Thirds), Arc::new(data)).unwrap();
    let attack = Attack::new(&spec, Arc::new(target), Seed::new(0));

    let control = Control::default();
    let mut state = State::new(attack.start());
    assert_eq!(attack.measure(&state.iterates, Scope::Full, &control).unwrap()[ACCURACY], 1.0);
    let stepper = Stepper::new(&Settings::new(Method::HfZoba).with(knobs::GAMMA, 1e-6));
    for _ in 0..100 {
        stepper.step(&Oracle::new(&attack, &control), Seed::new(1), &mut state).unwrap();
    }
    assert_eq!(attack.measure(&state.iterates, Scope::Full, &control).unwrap()[ACCURACY], 0.0);
    let shapes: Vec<_> = attack.exports(&state.iterates).into_iter().map(|export| export.shape).collect();
    assert_eq!(shapes, [vec![9], vec![9], vec![24, 9], vec![6, 4]]);
}
