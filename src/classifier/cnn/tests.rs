use super::train::Training;
use super::weights::{TENSORS, flat, save_safetensors};
use super::*;
use crate::cancel::Cancel;
use crate::classifier::data::{Dataset, scaled};
use crate::classifier::tests::encoded;
use crate::classifier::{picture, prediction};
use crate::random::Seed;
use crate::vector::{distance, norm};
use candle_core::{DType, Module};
use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};
use std::path::Path;

fn images(count: usize) -> Tensor {
    Tensor::from_vec(scaled(&Dataset::mnist_test().pixels[..count * PIXELS]), (count, PIXELS), &Device::Cpu).unwrap()
}

fn doubles(tensor: &Tensor) -> Vec<f64> {
    tensor.to_dtype(DType::F64).unwrap().flatten_all().unwrap().to_vec1().unwrap()
}

#[test]
fn every_kernel_build_agrees_with_stock_candle() {
    let weights = &Cnn::student().weights;
    let images = images(29);
    let reference = doubles(&weights.stock_logits(&images).unwrap());
    for isa in Isa::available() {
        let fast = doubles(&Cnn::with_isa(weights.clone(), isa).unwrap().forward(&images).unwrap());
        for (fast, reference) in fast.chunks(CLASSES).zip(reference.chunks(CLASSES)) {
            assert!(distance(fast, reference) < 1e-4 * crate::vector::largest_magnitude(reference), "{isa:?}");
        }
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn arm_runs_the_neon_build() {
    assert!(matches!(Isa::best(), Isa::Native(pulp::Arch::Neon(_))));
}

#[test]
fn an_images_logits_are_the_same_bits_anywhere_in_a_batch() {
    let pixels = flat(&images(31)).unwrap();
    for isa in Isa::available() {
        let model = Cnn::with_isa(Cnn::student().weights.clone(), isa).unwrap();
        let alone: Vec<Logits> = pixels.chunks(PIXELS).flat_map(|image| model.logits(image)).collect();
        for size in [2, 3, 5, 7, 12, 13, 31] {
            assert_eq!(
                pixels.chunks(size * PIXELS).flat_map(|batch| model.logits(batch)).collect::<Vec<_>>(),
                alone,
                "{isa:?}"
            );
        }
    }
}

/// The reference is a central difference of stock layers in float64, which has no backward pass to be wrong.
#[test]
fn every_layers_gradient_matches_finite_differences() {
    let noisy = |tensor: &Tensor, seed: u64, size: f64| {
        let noise =
            Tensor::from_vec(Seed::new(seed).gaussian(tensor.elem_count()), tensor.shape(), &Device::Cpu).unwrap();
        (tensor + (noise * size).unwrap().to_dtype(tensor.dtype()).unwrap()).unwrap()
    };
    // Noise leaves no ties in the pooling; 19 images fill more than one share and end in half a group.
    let mut inputs: Vec<Tensor> =
        Weights::random(Seed::new(1)).unwrap().0.iter().map(|tensor| noisy(tensor, 2, 0.01)).collect();
    inputs.push(noisy(&images(19), 3, 0.2));
    let mix = noisy(&Tensor::zeros((19, CLASSES), DType::F32, &Device::Cpu).unwrap(), 4, 1.0);
    let loss = |inputs: &[Tensor]| {
        crate::vector::dot(&doubles(&Weights(inputs[..14].to_vec()).stock_logits(&inputs[14]).unwrap()), &doubles(&mix))
    };
    let gradients_with = |isa| {
        let variables: Vec<Tensor> =
            inputs.iter().map(|tensor| Var::from_tensor(tensor).unwrap().into_inner()).collect();
        let logits = Weights(variables[..14].to_vec()).differentiable_logits(&variables[14], None, isa).unwrap();
        let gradients = (logits * &mix).unwrap().sum_all().unwrap().backward().unwrap();
        variables.iter().map(|variable| doubles(gradients.get(variable).unwrap())).collect::<Vec<_>>()
    };
    let all: Vec<_> = Isa::available().into_iter().map(gradients_with).collect();
    let exact: Vec<Tensor> = inputs.iter().map(|tensor| tensor.to_dtype(DType::F64).unwrap()).collect();
    for index in 0..exact.len() {
        let moved = |sign: f64| {
            let mut moved = exact.clone();
            moved[index] = noisy(&exact[index], 5, sign * 1e-9);
            loss(&moved)
        };
        let slope = (moved(1.0) - moved(-1.0)) / 2e-9;
        let direction = Seed::new(5).gaussian(exact[index].elem_count());
        for gradients in &all {
            let error = (crate::vector::dot(&gradients[index], &direction) - slope).abs();
            assert!(error < 0.01 * norm(&gradients[index]), "input {index}: off by {error} of {slope}");
        }
    }
}

#[test]
fn the_bundled_student_is_as_accurate_as_its_card_says() {
    let test = Dataset::mnist_test();
    let logits = Cnn::student().logits(&scaled(&test.pixels));
    let correct = logits.iter().zip(&test.labels).filter(|&(logits, &label)| prediction(logits) == label).count();
    assert!(correct >= 9880, "{correct}");
}

#[test]
fn training_learns_and_resumes_with_the_same_bits() {
    let test = Dataset::mnist_test();
    let data = Dataset::new(SIGNATURE, test.pixels[..200 * PIXELS].to_vec(), test.labels[..200].to_vec());
    let train = |folder: &Path, seed: u64, stop_in_epoch: u64| {
        let cancel = Cancel::default();
        let losses = std::cell::RefCell::new(Vec::new());
        let report = |event| match event {
            train::Event::Batch { epoch, .. } if epoch == stop_in_epoch => cancel.cancel(),
            train::Event::Epoch { validation_loss, .. } => losses.borrow_mut().push(validation_loss),
            train::Event::Batch { .. } => {}
        };
        let outcome = Training {
            data: &data,
            seed,
            max_epochs: 3,
            folder,
            interval: crate::files::rhythm::USUAL_INTERVAL,
            cancel: &cancel,
            report: &report,
        }
        .distil();
        outcome.map(|_| (std::fs::read(folder.join("student.safetensors")).unwrap(), losses.take()))
    };
    let whole = tempfile::tempdir().unwrap();
    let resumed = tempfile::tempdir().unwrap();
    let (model, losses) = train(whole.path(), 0, 0).unwrap();
    assert!(losses[2] < losses[0], "{losses:?}");
    assert!(matches!(train(resumed.path(), 0, 2), Err(crate::Error::Stopped)));
    let (resumed_model, later_losses) = train(resumed.path(), 0, 0).unwrap();
    assert!(resumed_model == model && later_losses == losses[1..]);
    assert!(train(whole.path(), 1, 0).unwrap_err().to_string().contains("another seed"));
}

#[test]
fn a_wrong_model_file_is_explained() {
    let folder = tempfile::tempdir().unwrap();
    let weights = &Cnn::student().weights;
    let path = folder.path().join("m.safetensors");
    let load = |change: &dyn Fn(&mut weights::Named)| {
        let mut named = weights.named("");
        change(&mut named);
        save_safetensors(&named, &path).unwrap();
        Weights::parse(&std::fs::read(&path).unwrap()).map(drop).map_err(|error| error.to_string())
    };
    assert!(load(&|named| drop(named.remove("fc2.bias"))).unwrap_err().contains("`fc2.bias` is missing"));
    assert!(
        load(&|named| drop(named.insert("conv0.weight".into(), weights.0[0].clone())))
            .unwrap_err()
            .contains("`conv0.weight` is not part")
    );
    let transposed = |named: &mut weights::Named| {
        drop(named.insert("fc1.weight".into(), weights.0[8].t().unwrap().contiguous().unwrap()))
    };
    assert!(load(&transposed).unwrap_err().contains("shape [1024, 200], but the network needs [200, 1024]"));
    assert_eq!(load(&|named| *named = weights.named("_orig_mod.module.")), Ok(()));
    assert_eq!(
        load(&|named| drop(named.insert(TENSORS[0].0.into(), weights.0[0].to_dtype(DType::F16).unwrap()))),
        Ok(())
    );
    assert!(Weights::parse(&std::fs::read(&path).unwrap()[..5000]).err().unwrap().to_string().contains("cut short"));
}

#[test]
fn pictures_as_people_have_them_are_prepared_as_mnist_was() {
    let test = Dataset::mnist_test();
    for index in [0, 1, 4] {
        // Ten times the size, off centre on a wide page.
        let ink = |x: u32, y: u32| match (x.checked_sub(350).map(|x| x / 10), y / 10) {
            (Some(x @ ..28), y @ ..28) => test.image(index)[(y * 28 + x) as usize],
            _ => 0,
        };
        let page = |colour: fn(u8) -> [u8; 4]| {
            DynamicImage::from(RgbaImage::from_fn(700, 330, |x, y| Rgba(colour(ink(x, y)))))
        };
        let blue_on_cream = page(|ink| [240 - ink / 8 * 7, 235 - ink / 8 * 6, 215 - ink / 8, 255]);
        // Stored on its side, with EXIF orientation 6 to turn it upright.
        let mut photograph = encoded(blue_on_cream.rotate270().to_rgb8().into(), ImageFormat::Jpeg);
        photograph.splice(
            2..2,
            *b"\xff\xe1\x00\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0",
        );
        let pictures = [page(|ink| [ink, ink, ink, 255]), page(|ink| [0, 0, 0, ink]), blue_on_cream]
            .map(|picture| encoded(picture, ImageFormat::Png));
        for (kind, bytes) in pictures.iter().chain([&photograph]).enumerate() {
            let prepared = picture::prepare(bytes, SIGNATURE.shape.into()).unwrap().1;
            let difference =
                crate::vector::mean(prepared.iter().zip(test.image(index)).map(|(a, b)| f64::from(a.abs_diff(*b))));
            assert!(difference < 14.0, "image {index}, kind {kind}: {difference}");
            assert_eq!(prediction(&Cnn::student().logits(&scaled(&prepared))[0]), test.labels[index]);
        }
        assert!(
            picture::prepare(&encoded(page(|_| [255; 4]), ImageFormat::Png), SIGNATURE.shape.into())
                .unwrap_err()
                .to_string()
                .contains("blank")
        );
    }
}
