//! Noticing that a run has diverged, and which knob to blame.

use super::knobs::{GAMMA, GAMMA_LOCK, RHO};
use super::{Key, Settings};
use crate::oracle::Iterates;
use crate::text;
use crate::vector::{largest_magnitude, norm};
use serde::{Deserialize, Serialize};

/// The iterate that left all bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Blowup {
    Z,
    V,
    X,
}

/// Past this multiple of the start, h is lost in rounding and a run would freeze, not overflow.
const GROWTH_LIMIT: f64 = 1e9;
const V_LIMIT: f64 = 1e15;

/// True for NaN too. It has no early exit, so that it vectorises.
fn escapes(values: &[f64], bound: f64) -> bool {
    !values.iter().fold(true, |within, value| within & (value.abs() <= bound))
}

fn size(values: &[f64]) -> f64 {
    if escapes(values, f64::MAX) { f64::INFINITY } else { largest_magnitude(values) }
}

impl Blowup {
    /// The size that z and x must not pass.
    pub fn bound(start: &Iterates) -> f64 {
        GROWTH_LIMIT * largest_magnitude(&start.z).max(largest_magnitude(&start.x)).max(1.0)
    }

    pub(super) fn find(at: &Iterates, v: &[f64], y: &[f64], bound: f64) -> Option<Self> {
        if ![&at.z, y, &at.x].iter().any(|values| escapes(values, bound)) && !escapes(v, V_LIMIT.max(bound)) {
            return None;
        }
        // The three feed each other, so blame the one that is furthest gone. v swells with any
        // trouble in z, so it is blamed only when far ahead.
        let inner_size = size(&at.z).max(size(y));
        Some(if size(&at.x) > inner_size.max(size(v)) {
            Self::X
        } else if size(v) > 100.0 * inner_size {
            Self::V
        } else {
            Self::Z
        })
    }

    /// v can ruin x long before it overflows, and on a bounded objective it never does.
    pub fn warning(at: &Iterates, settings: &Settings) -> Option<String> {
        let size = norm(&at.v);
        // Calibration keeps v within what it has measured, whatever the units.
        let can_swell = settings.method.about().v_step.is_some() && !settings.calibrates();
        let is_swollen = can_swell && size > 1e3 && size > 100.0 * norm(&at.z);
        is_swollen.then(|| {
            format!(
                "v has grown to {}, so x moves by noise. Rounding and kinks in g are divided by h², and v has no \
                 limit where g is not strongly convex. Raise h or lower the step of v.",
                text::short(size)
            )
        })
    }

    /// The step size most likely to blame.
    pub fn knob(self, settings: &Settings) -> Key {
        match self {
            Self::V => settings.method.about().v_step.unwrap_or(RHO),
            Self::X if settings.method.takes(GAMMA) && !settings.is_on(GAMMA_LOCK) => GAMMA,
            _ => RHO,
        }
    }

    pub fn cure(self, settings: &Settings) -> String {
        if settings.is_automatic() && !settings.is_given(self.knob(settings)) || settings.needs_smooth_values() {
            return "the iterates left all bounds; Ψ or g may have no minimum, so check their signs or give bounds"
                .into();
        }
        let knob = self.knob(settings).symbol;
        match self {
            Self::Z => format!("z blew up; lower {knob}"),
            Self::V => format!("v blew up; lower {knob} or raise h"),
            Self::X => format!("x blew up; lower {knob}"),
        }
    }
}
