//! ψ: how a perturbation δ changes an image.

use crate::classifier::data;
use crate::text;
use crate::vector::widest;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "transform", rename_all = "lowercase")]
pub enum Transform {
    /// The paper's `½ tanh(atanh(2cx) + δ)`, for x from −½ to ½.
    Tanh { clamp: f64 },
    /// `clip(x + δ)`.
    Add,
}

#[derive(Clone, Debug)]
pub struct Psi {
    pub transform: Transform,
    /// The most by which a pixel may change.
    pub epsilon: Option<f64>,
    /// `(1 + 2cx)/(1 − 2cx)` for each byte. Tanh is then `½ − 1/(1 + odds·e^{2δ})`: one exponential
    /// for each pixel of δ, however many images it is applied to.
    odds: [f64; 256],
    /// ψ(x, 0), from which distortion is measured, so that δ = 0 gives exactly none.
    clean: [f64; 256],
}

/// One δ, ready to be applied to many images.
pub struct Perturbation<'a> {
    psi: &'a Psi,
    /// δ within its bound or, for tanh, `e^{2δ}`.
    amounts: Vec<f64>,
}

/// An image with a perturbation on it, where black to white is 1.
pub struct Perturbed {
    /// From −½ to ½.
    pub pixels: Vec<f64>,
    /// From the clean image.
    pub change: Vec<f64>,
}

fn squash(odds: f64) -> f64 {
    0.5 - 1.0 / (1.0 + odds)
}

#[inline(always)]
fn centred(byte: u8) -> f64 {
    f64::from(byte) * (1.0 / 255.0) - 0.5
}

impl Psi {
    pub const USUAL_CLAMP: f64 = 0.999_999;

    pub fn new(transform: Transform, epsilon: Option<f64>) -> Self {
        let clamp = if let Transform::Tanh { clamp } = transform { clamp } else { Self::USUAL_CLAMP };
        let odds: [f64; 256] = std::array::from_fn(|byte| {
            let scaled = 2.0 * clamp * (byte as f64 / 255.0 - 0.5);
            (1.0 + scaled) / (1.0 - scaled)
        });
        Self { transform, epsilon, odds, clean: odds.map(squash) }
    }

    pub fn is_additive(&self) -> bool {
        self.transform == Transform::Add
    }

    /// Cuts off what ε does not let through, where that is the same for all images.
    pub fn bounded(&self, mut delta: Vec<f64>) -> Vec<f64> {
        if let Some(epsilon) = self.epsilon.filter(|_| self.is_additive()) {
            delta.iter_mut().for_each(|value| *value = value.clamp(-epsilon, epsilon));
        }
        delta
    }

    /// The ℓ₁ size of what [`Self::bounded`] cuts off.
    pub fn excess(&self, delta: &[f64]) -> f64 {
        let Some(epsilon) = self.epsilon.filter(|_| self.is_additive()) else { return 0.0 };
        delta.iter().map(|value| (value.abs() - epsilon).max(0.0)).sum()
    }

    pub fn of(&self, delta: Vec<f64>) -> Perturbation<'_> {
        let mut amounts = self.bounded(delta);
        if !self.is_additive() {
            amounts.iter_mut().for_each(|delta| *delta = (2.0 * *delta).exp());
        }
        Perturbation { psi: self, amounts }
    }

    /// dψ/dδ at a perturbed pixel.
    pub fn slope(&self, pixel: f64, delta: f64) -> f64 {
        match self.transform {
            Transform::Tanh { .. } => 0.5 - 2.0 * pixel * pixel,
            Transform::Add => f64::from(pixel.abs() < 0.5 || pixel * delta <= 0.0),
        }
    }

    /// In NumPy, for an `image` from 0 to 1.
    pub fn formula(&self) -> Vec<String> {
        let mut lines = vec![match self.transform {
            Transform::Add => "adversarial = np.clip(image + delta, 0, 1)".into(),
            Transform::Tanh { clamp } => {
                format!(
                    "adversarial = 0.5 + 0.5 * np.tanh(np.arctanh({} * (2 * image - 1)) + delta)",
                    text::exact(clamp)
                )
            }
        }];
        if let Some(epsilon) = self.epsilon.filter(|_| !self.is_additive()).map(text::exact) {
            lines.push(format!("adversarial = np.clip(adversarial, image - {epsilon}, image + {epsilon})"));
        }
        lines
    }
}

impl Perturbation<'_> {
    pub fn on(&self, image: &[u8]) -> Perturbed {
        let Psi { odds, clean, epsilon, .. } = self.psi;
        let mut pixels = vec![0.0; image.len()];
        let mut change = vec![0.0; image.len()];
        let places = pixels.iter_mut().zip(&mut change).zip(image.iter().zip(&self.amounts));
        if self.psi.is_additive() {
            widest(
                #[inline(always)]
                || {
                    for ((pixel, change), (&byte, delta)) in places {
                        *pixel = (centred(byte) + delta).clamp(-0.5, 0.5);
                        *change = *pixel - centred(byte);
                    }
                },
            );
        } else {
            for ((pixel, change), (&byte, gain)) in places {
                let clean = clean[usize::from(byte)];
                *pixel = squash(odds[usize::from(byte)] * gain);
                if let Some(epsilon) = epsilon {
                    *pixel = pixel.clamp(clean - epsilon, clean + epsilon);
                }
                *change = *pixel - clean;
            }
        }
        Perturbed { pixels, change }
    }
}

impl Perturbed {
    /// As a classifier takes it.
    pub fn input(&self) -> impl Iterator<Item = f32> {
        self.pixels.iter().map(|&pixel| pixel as f32)
    }

    /// As a picture file would hold it.
    pub fn bytes(&self) -> Vec<u8> {
        self.input().map(data::unscale).collect()
    }

    /// The ℓ₁ size of the change.
    pub fn distortion(&self) -> f64 {
        self.change.iter().map(|change| change.abs()).sum()
    }
}
