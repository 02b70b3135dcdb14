//! Which way an objective is optimised, and the words for it.

use serde::{Deserialize, Serialize};

/// Methods and the judge only minimise. A maximised objective is negated on its way in, and again in all that is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    #[default]
    Minimise,
    Maximise,
}

impl Sense {
    pub fn choose<T>(self, minimising: T, maximising: T) -> T {
        if self == Self::Minimise { minimising } else { maximising }
    }

    /// Turns the user's value into the one that is minimised, or that back into the user's.
    #[inline]
    pub fn signed(self, value: f64) -> f64 {
        // Subtracting keeps a zero from becoming −0.
        self.choose(value, 0.0 - value)
    }

    pub fn optimum(self) -> &'static str {
        self.choose("minimum", "maximum")
    }

    pub fn optima(self) -> &'static str {
        self.choose("minima", "maxima")
    }

    pub fn optimises(self) -> &'static str {
        self.choose("minimises", "maximises")
    }

    pub fn good(self) -> &'static str {
        self.choose("low", "high")
    }

    pub fn better(self) -> &'static str {
        self.choose("lower", "higher")
    }

    pub fn best(self) -> &'static str {
        self.choose("lowest", "highest")
    }

    pub fn improvement(self) -> &'static str {
        self.choose("fall", "rise")
    }

    pub fn improving(self) -> &'static str {
        self.choose("falling", "rising")
    }

    pub fn improved(self) -> &'static str {
        self.choose("fell", "rose")
    }

    pub fn opposite(self) -> Self {
        self.choose(Self::Maximise, Self::Minimise)
    }
}
