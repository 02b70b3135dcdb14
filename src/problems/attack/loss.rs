//! What f and g make of one perturbed image.

use crate::oracle::Level;
use crate::vector::distance;

/// A smooth stand-in for whether an image is still read as it was: 1 if surely so, and −1 if surely not.
pub fn soft_margin(margin: f64, unit: f64) -> f64 {
    (margin / unit).tanh()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Objective {
    /// It needs no call of the classifier.
    Distortion,
    /// The loss on the margin, plus this price times the distortion.
    Margin { price: f64 },
}

#[derive(Clone, Copy)]
pub enum MarginLoss {
    /// The paper's max(margin, −κ).
    Hinge { kappa: f64 },
    /// The same plus κ, with its kink rounded over this distance.
    Softplus { kappa: f64, softness: f64 },
    /// See [`soft_margin`].
    Tanh,
}

pub struct Loss {
    pub inner: Objective,
    pub outer: Objective,
    pub margin: MarginLoss,
    /// Margins are divided by it.
    pub margin_unit: f64,
    /// g also has `ridge · ‖z − ridge_centre‖²`.
    pub ridge: f64,
    pub ridge_centre: Vec<f64>,
}

impl Objective {
    pub fn price(self) -> f64 {
        if let Self::Margin { price } = self { price } else { 0.0 }
    }
}

impl Loss {
    pub fn at(&self, level: Level) -> Objective {
        if level == Level::Inner { self.inner } else { self.outer }
    }

    /// NaN if the margin is, which `f64::max` would hide.
    pub fn of_margin(&self, margin: f64) -> f64 {
        let scaled = margin / self.margin_unit;
        match self.margin {
            MarginLoss::Hinge { kappa } if scaled < -kappa => -kappa,
            MarginLoss::Hinge { .. } => scaled,
            MarginLoss::Softplus { kappa, softness } => {
                let excess = (scaled + kappa) / softness;
                softness * (excess.max(0.0) + (-excess.abs()).exp().ln_1p())
            }
            MarginLoss::Tanh => soft_margin(margin, self.margin_unit),
        }
    }

    pub fn of_z(&self, z: &[f64]) -> f64 {
        if self.ridge == 0.0 { 0.0 } else { self.ridge * distance(z, &self.ridge_centre).powi(2) }
    }
}
