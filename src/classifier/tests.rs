pub use super::onnx::tests::Builder;

use super::cnn::Cnn;
use super::data::{Dataset, MNIST, scaled};
use super::fit::{Doubt, Examiner, Fit};
use super::scores::Scores;
use super::*;
use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};
use std::sync::Arc;

pub fn encoded(picture: DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn some_digits(change: impl Fn(&[u8]) -> Vec<u8>) -> Dataset {
    let test = Dataset::mnist_test();
    Dataset::new(MNIST, (0..150).flat_map(|index| change(test.image(index))).collect(), test.labels[..150].to_vec())
}

fn doubt(model: Arc<dyn Classifier>, data: &Dataset) -> Option<Doubt> {
    fit(model, data, u64::MAX).doubt
}

fn fit(model: Arc<dyn Classifier>, data: &Dataset, search: u64) -> Fit {
    let (model, feed, cancel) = (&Gated::new(model, None), &Feed::default(), &Cancel::default());
    Examiner { model, feed, data, known: Default::default(), sample: u64::MAX, search, keeps_scaling: false, cancel }
        .examine()
        .unwrap()
}

#[test]
fn the_search_for_a_scaling_keeps_to_its_calls() {
    let inverted = some_digits(|image| image.iter().map(|byte| 255 - byte).collect());
    let frugal = fit(Cnn::student(), &inverted, 150);
    assert!(frugal.searched <= 150 && matches!(frugal.doubt, Some(Doubt::Feed(feed, _)) if feed.invert));
    assert_eq!(fit(Cnn::student(), &inverted, 10).doubt, Some(Doubt::Unsearched));
    // A model that is merely not perfect, as most are, costs less than a second pass.
    let mut hard = some_digits(<[u8]>::to_vec);
    hard.labels.iter_mut().step_by(4).enumerate().for_each(|(place, label)| *label = (*label + 1 + place % 9) % 10);
    let ordinary = fit(Cnn::student(), &hard, u64::MAX);
    assert!(ordinary.doubt.is_none() && (1..=150).contains(&ordinary.searched), "{ordinary:?}");
}

#[test]
fn a_poor_clean_accuracy_is_traced_to_its_cause() {
    let cure = |model, data| match doubt(model, &data) {
        Some(Doubt::Feed(feed, accuracy)) if accuracy > 0.95 => feed,
        other => panic!("{other:?}"),
    };
    assert_eq!(doubt(Cnn::student(), &some_digits(<[u8]>::to_vec)), None);
    let inverted = some_digits(|image| image.iter().map(|byte| 255 - byte).collect());
    assert_eq!(cure(Cnn::student(), inverted), Feed { invert: true, ..Feed::default() });
    let transposed = some_digits(|image| (0..784).map(|at| image[at % 28 * 28 + at / 28]).collect());
    assert_eq!(cure(Cnn::student(), transposed), Feed { transpose: true, ..Feed::default() });
    // This one takes bytes as they are.
    let of_bytes = Feed { mean: vec![128.0], std: vec![255.0], ..Feed::default() }.before(Cnn::student()).unwrap();
    assert_eq!(cure(of_bytes, some_digits(<[u8]>::to_vec)).std, [1.0 / 255.0]);

    let mut shifted = some_digits(<[u8]>::to_vec);
    shifted.labels.iter_mut().for_each(|label| *label = (*label + 1) % 10);
    assert!(matches!(doubt(Cnn::student(), &shifted), Some(Doubt::Numbering(..))));
    assert_eq!(doubt(Cnn::student(), &some_digits(|_| vec![0; 784])), Some(Doubt::Unexplained));
}

#[test]
fn probabilities_are_told_from_logits() {
    let read = |outputs: &[f64], width| {
        let scores = Scores::recognise(outputs, width).unwrap();
        let mut logits = vec![0.0; outputs.len() / width * scores.classes()];
        scores.write_logits(outputs.iter().copied(), &mut logits);
        logits
    };
    assert_eq!(read(&[0.5, 0.25, 3.0, 0.0], 2), [0.5, 0.25, 3.0, 0.0]);
    let logits = read(&[0.8, 0.2, 1.0, 0.0], 2);
    assert!((logits[0] - logits[1] - 4_f32.ln()).abs() < 1e-6 && logits[3].is_finite());
    assert!((read(&[0.2], 1)[1] + 4_f32.ln()).abs() < 1e-6);
}

#[test]
fn a_picture_of_the_models_size_is_used_as_it_is() {
    let noise: Vec<u8> = (0..784_u32).map(|at| (at * at % 251) as u8).collect();
    let grey = DynamicImage::from(image::GrayImage::from_raw(28, 28, noise.clone()).unwrap());
    for picture in [grey.clone(), grey.to_rgb8().into(), grey.to_rgba8().into(), grey.to_luma16().into()] {
        assert_eq!(picture::prepare(&encoded(picture, ImageFormat::Png), MNIST.shape.into()).unwrap().1, noise);
    }
}

#[test]
fn a_dark_digit_on_white_keeps_its_class_inside_a_transparent_margin() {
    let test = Dataset::mnist_test();
    for index in 0..8 {
        let page = RgbaImage::from_fn(700, 640, |x, y| match [x, y].map(|at| at.wrapping_sub(40) / 20) {
            [x @ ..28, y @ ..28] => {
                let shade = 255 - test.image(index)[(y * 28 + x) as usize];
                Rgba([shade, shade, shade, 255])
            }
            _ => Rgba([0; 4]),
        });
        let (_, digit) = picture::prepare(&encoded(page.into(), ImageFormat::Png), MNIST.shape.into()).unwrap();
        assert_eq!(prediction(&Cnn::student().logits(&scaled(&digit))[0]), test.labels[index]);
    }
}
