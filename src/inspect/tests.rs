use super::*;
use crate::classifier::cnn::{CLASSES, PIXELS};
use crate::classifier::{Classifier, Feed};
use crate::oracle::Iterates;
use crate::problems::Spec;
use crate::problems::attack::basis::Matrix;
use crate::problems::attack::{self, Basis, Squares, Victim};
use crate::random::Seed;
use crate::vector::{distance, dot, mean, plus_scaled};

fn target() -> Target {
    let spec = Spec::new(&attack::KIND, ".".as_ref());
    Target::new(&spec, Victim::open(&spec, &Default::default()).unwrap(), &Default::default()).unwrap()
}

fn some_delta() -> Vec<f64> {
    scaled(&Seed::new(1).gaussian(PIXELS), 8.0)
}

/// ψ as the paper writes it.
fn perturbed(image: &[u8], delta: &[f64]) -> Vec<f64> {
    image
        .iter()
        .zip(delta)
        .map(|(&byte, delta)| 0.5 * ((2.0 * 0.999_999 * (f64::from(byte) / 255.0 - 0.5)).atanh() + delta).tanh())
        .collect()
}

fn logits(model: &dyn Classifier, pixels: Vec<f64>) -> Vec<f32> {
    classify_all(model, &pixels.into_iter().map(|pixel| pixel as f32).collect::<Vec<_>>(), &Cancel::default()).unwrap()
}

#[test]
fn a_report_agrees_with_a_plain_computation() {
    let target = target();
    let delta = some_delta();
    let cancel = Cancel::default();
    let report = Report::new(&target, &target.images, &delta, &cancel).unwrap();
    let mut counts = [0; CLASSES];
    let mut change = vec![0.0; PIXELS];
    let mut correct_when_rounded = 0.0;
    for (&index, picture) in target.images.iter().zip(&report.pictures) {
        let before = perturbed(target.data().image(index), &[0.0; PIXELS]);
        let after = perturbed(target.data().image(index), &delta);
        change = plus_scaled(&change, 1.0 / 982.0, &plus_scaled(&after, -1.0, &before));
        assert!(
            picture.iter().zip(&after).all(|(&byte, pixel)| (f64::from(byte) - 255.0 * (pixel + 0.5)).abs() < 0.501)
        );
        counts[classifier::prediction(&logits(target.model(), after))] += 1;
        correct_when_rounded +=
            f64::from(classifier::prediction(&Cnn::student().logits(&classifier::data::scaled(picture))[0]) == 4);
    }
    assert_eq!(
        (report.destinations(CLASSES), Score::of(&report.results).accuracy),
        (counts.to_vec(), counts[4] as f64 / 982.0)
    );
    assert!(distance(&mean_change(&target, &delta), &change) < 1e-8 && counts[4] < 900);
    assert_eq!(rounded_accuracy(&target, &delta, &cancel).unwrap(), correct_when_rounded / 982.0);
}

#[test]
fn strength_and_transfer_score_the_right_images_with_the_right_model() {
    let target = target();
    let delta = some_delta();
    let cancel = Cancel::default();
    let accuracy = |model: &dyn Classifier, class: usize, delta: &[f64]| {
        let is_correct =
            |index| classifier::prediction(&logits(model, perturbed(target.data().image(index), delta))) == class;
        mean(spread(&target.data().indices_of(class), 40).into_iter().map(|index| f64::from(is_correct(index))))
    };
    let curve = strength_curve(&target, &delta, 40, &cancel).unwrap();
    assert_eq!(
        (curve[0].distortion, curve[curve.len() - 1].accuracy),
        (0.0, accuracy(target.model(), 4, &scaled(&delta, 2.0)))
    );
    let transfer = Transfer::new(&target, &delta, 40, &cancel).unwrap();
    assert!(
        (0..CLASSES).all(|class| transfer.classes[class].score.accuracy == accuracy(target.model(), class, &delta))
    );
    assert_eq!(transfer.teacher.unwrap()[1].accuracy, accuracy(&*Cnn::teacher(), 4, &delta));
}

#[test]
fn saliency_and_the_white_box_gradient_match_finite_differences() {
    let target = target();
    let delta = some_delta();
    let image = target.data().image(target.images[0]);
    let saliency = Detail::new(&target, image, Some(4), &delta, &Cancel::default())
        .unwrap()
        .saliency(&target, &Cancel::default(), &|_| {})
        .unwrap();
    let margin = |sign: f64| {
        classifier::margin(&logits(target.model(), plus_scaled(&perturbed(image, &delta), sign * 1e-6, &saliency)), 4)
    };
    assert!(((margin(1.0) - margin(-1.0)) / 2e-6 / dot(&saliency, &saliency) - 1.0).abs() < 0.05);

    let squares = Squares::fitted(target.data());
    let mut search = search::Search::new(&target, None, &squares);
    search.delta.clone_from(&delta);
    let batch = &target.images[..12];
    let gradient = search.loss_slopes(batch, Seed::new(0), &Cancel::default()).unwrap();
    let loss = |sign: f64| {
        let results = target.judge(batch, &plus_scaled(&delta, sign * 0.1, &gradient), &Cancel::default()).unwrap();
        mean(results.iter().map(|result| (result.margin / target.clean.margin).max(-search::KAPPA)))
    };
    assert!(((loss(1.0) - loss(-1.0)) / 0.2 / dot(&gradient, &gradient) - 1.0).abs() < 0.05);
}

#[test]
fn saliency_by_differences_agrees_with_the_gradient_through_any_feed() {
    let feed = Feed { mean: vec![0.4], std: vec![0.9], transpose: true, invert: true, bgr: false };
    let model = feed.before(Cnn::student()).unwrap();
    let image: Vec<f32> = Seed::new(2).gaussian(PIXELS).iter().map(|&pixel| 0.3 * pixel as f32).collect();
    let weights = classifier::margin_weights(&[0.0; CLASSES], 4);
    let exact = saliency::of(&*model, &image, &weights, &Cancel::default(), &|_| {}).unwrap();
    let estimated = saliency::by_differences(&*model, &image, &weights, &Cancel::default(), &|_| {}).unwrap();
    assert!(distance(&exact, &estimated) < 0.1 * crate::vector::norm(&exact));
}

#[test]
fn the_subspace_sums_to_delta_and_has_the_singular_values_of_x() {
    let start = Iterates::new(vec![1.0; 4], Seed::new(0).gaussian(4 * PIXELS));
    let now = Iterates::new(vec![0.1, -3.0, 1.0, 0.5], scaled(&start.x, 1.5));
    let subspace = Subspace::new(&start, &now);
    let sum = subspace.columns.iter().fold(vec![0.0; PIXELS], |sum, column| plus_scaled(&sum, 1.0, &column.weighted));
    let expected = nalgebra::DMatrix::from_row_slice(PIXELS, 4, &now.x).singular_values();
    assert!(
        distance(&sum, &Matrix.delta(&now.x, &now.z)) + distance(&subspace.singular_values[1], expected.as_slice())
            < 1e-9
    );
    assert!(subspace.columns[0].index == 1 && (subspace.movement - 0.5).abs() < 1e-12);
}

#[test]
fn blowing_an_image_into_noise_is_flagged() {
    let score = |distortion, accuracy| Score { distortion, accuracy };
    let noise = [score(0.0, 1.0), score(100.0, 0.8), score(300.0, 0.05)];
    let flags = [score(30.0, 0.04), score(200.0, 0.4), score(314.0, 0.0)]
        .map(|score| references::is_no_better_than_noise(score, &noise));
    assert_eq!(flags, [false, true, true]);
}
