//! A perturbation in files: δ with the formula that applies it, and the images that it gives.

use crate::classifier::data::Stored;
use crate::classifier::{ImageShape, Layout};
use crate::error::{Result, bad_input, require};
use crate::files::{self, npy};
use crate::limits;
use crate::problems::attack::{Psi, Target, Transform};
use crate::vector::largest_magnitude;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

pub const ADVERSARIAL_FILE: &str = "adversarial.npy";
/// No δ that is added needs to be larger, and one for tanh is many times larger.
const LARGEST_ADDED: f64 = 2.5;
/// The adversarial images are thinned to so many numbers, which can be read again.
const EXPORTED_VALUES: usize = limits::DATA_BYTES as usize / 2 / size_of::<f32>();

/// The part of the formula's file that a program reads.
#[derive(Serialize, Deserialize)]
struct Recipe {
    #[serde(flatten)]
    transform: Transform,
    epsilon: Option<f64>,
}

/// Shaped as one of the user's images.
pub fn delta_npy(target: &Target, delta: &[f64]) -> Vec<u8> {
    let Stored { sides, layout } = &target.data().stored;
    npy::encode(sides, &target.shape().arranged(delta, *layout))
}

/// TOML, whose comments say how to apply δ.
pub fn formula(psi: &Psi, delta_file: &str) -> String {
    let mut lines = vec![
        "How to apply δ to an image whose pixels run from 0 to 1, that is, bytes / 255:".to_owned(),
        String::new(),
        format!("    delta = np.load({delta_file:?})"),
    ];
    lines.extend(psi.formula().iter().map(|line| format!("    {line}")));
    lines.extend([
        String::new(),
        "Then scale it as the model needs. `zoba classify --delta` reads the lines below.".into(),
    ]);
    let comments: String = lines.iter().map(|line| format!("{}\n", format!("# {line}").trim_end())).collect();
    comments
        + &toml::to_string(&Recipe { transform: psi.transform, epsilon: psi.epsilon }).expect("a recipe is a table")
}

pub fn formula_path(delta_path: &Path) -> PathBuf {
    delta_path.with_extension("txt")
}

/// With its formula beside it.
pub fn save(target: &Target, delta: &[f64], path: &Path) -> Result<()> {
    let beside = formula_path(path);
    require!(
        beside != path && (!beside.exists() || read_recipe(&beside).is_ok()),
        "the formula for δ would replace {}; choose another name",
        beside.display()
    );
    files::write(path, &delta_npy(target, delta))?;
    files::write(&beside, formula(&target.psi, &path.file_name().unwrap_or_default().to_string_lossy()).as_bytes())
}

fn exported(target: &Target) -> Vec<usize> {
    crate::classifier::data::spread(&target.images, EXPORTED_VALUES / target.shape().values())
}

/// The perturbed images as floats from 0 to 1, laid out as the user's.
pub fn adversarial_npy(target: &Target, delta: &[f64]) -> Vec<u8> {
    let Stored { sides, layout } = &target.data().stored;
    let perturbation = target.psi.of(delta.to_vec());
    let indices = exported(target);
    let mut values = Vec::with_capacity(indices.len() * delta.len());
    for &index in &indices {
        values.extend(perturbation.on(target.data().image(index)).pixels.iter().map(|pixel| (pixel + 0.5) as f32));
    }
    npy::encode(&[&[indices.len()], &sides[..]].concat(), &target.shape().arranged(&values, *layout))
}

/// The true classes of those.
pub fn labels_npy(target: &Target) -> Vec<u8> {
    let labels: Vec<i64> = exported(target).into_iter().map(|index| target.data().labels[index] as i64).collect();
    npy::encode(&[labels.len()], &labels)
}

fn read_recipe(path: &Path) -> Result<Psi> {
    let flawed = |cause: &str| bad_input!("{}: {cause}", path.display());
    let Recipe { transform, epsilon } =
        toml::from_str(&files::read_text(path)?).map_err(|error| flawed(error.message()))?;
    let is_valid = !matches!(transform, Transform::Tanh { clamp } if !(0.0..1.0).contains(&clamp));
    if is_valid && epsilon.is_none_or(|epsilon| epsilon > 0.0) {
        Ok(Psi::new(transform, epsilon))
    } else {
        Err(flawed("`clamp` must lie between 0 and 1, and `epsilon` above 0"))
    }
}

pub struct Loaded {
    pub delta: Vec<f64>,
    pub psi: Psi,
    /// Whether no formula lay beside it, so that `psi` goes by the size of δ.
    pub is_guess: bool,
}

/// `flat` is the layout of a δ that is one row of numbers.
pub fn load(path: &Path, image: ImageShape, flat: Layout) -> Result<Loaded> {
    let bytes = files::read(path, limits::TEXT_FILE_BYTES)?;
    let decode = || {
        let (shape, values) = npy::decode(&bytes)?;
        let long = |sides: &[usize]| sides.iter().copied().filter(|&side| side != 1).collect::<Vec<_>>();
        let fits = |layout: &Layout| long(&shape) == long(&image.sides(*layout));
        let layout = [Layout::ChannelsLast, Layout::ChannelsFirst].into_iter().find(fits);
        let layout = layout.or((long(&shape) == [image.values()]).then_some(flat));
        let layout = layout.ok_or_else(|| bad_input!("has shape {shape:?}, but δ is {image}"))?;
        require!(values.iter().all(|value| value.is_finite()), "holds NaN or infinity");
        Ok(image.gathered(values, layout))
    };
    let delta = decode().map_err(|error| error.at(path.display()))?;
    let beside = formula_path(path);
    let has_recipe = files::read_text(&beside).is_ok_and(|text| text.contains("transform"));
    let is_small = largest_magnitude(&delta) <= LARGEST_ADDED;
    let guess = Psi::new(if is_small { Transform::Add } else { Transform::Tanh { clamp: Psi::USUAL_CLAMP } }, None);
    Ok(Loaded { delta, psi: if has_recipe { read_recipe(&beside)? } else { guess }, is_guess: !has_recipe })
}

impl Loaded {
    /// What was guessed, if anything.
    pub fn remark(&self) -> Option<String> {
        self.is_guess.then(|| {
            format!("No formula lies beside δ. Going by its size, it is applied as {}.", self.psi.formula()[0])
        })
    }
}
