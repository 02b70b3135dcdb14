//! Everything that a method carries from one step to the next.

use super::{Key, Method, Settings};
use crate::vector::{largest_magnitude, norm};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub steps: u64,
    pub evals: u64,
    pub z: Vec<f64>,
    /// In the penalty methods, λ times the difference of the two inner iterates, which has the same limit.
    pub v: Vec<f64>,
    pub x: Vec<f64>,
    /// The second inner iterate of the penalty methods.
    pub y: Vec<f64>,
    pub(super) memory: Memory,
}

/// What the extensions remember. Each is empty until its extension is switched on.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Memory {
    /// For z, v (or y) and x.
    pub momentum: [Vec<f64>; 3],
    /// Summed squares of the estimates: one number for each iterate, or Adam's for each coordinate.
    pub squares: [Vec<f64>; 3],
    /// ZOBA's two control variates.
    pub curvature: Vec<f64>,
}

/// The iterate that left all bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blowup {
    Z,
    V,
    X,
}

/// Past this multiple of the start, h is lost in rounding and a run would freeze, not overflow.
const GROWTH_LIMIT: f64 = 1e9;
const V_LIMIT: f64 = 1e15;

impl State {
    pub const ARRAY_NAMES: [&str; 11] = [
        "z",
        "v",
        "x",
        "y",
        "momentum_z",
        "momentum_v",
        "momentum_x",
        "squares_z",
        "squares_v",
        "squares_x",
        "curvature",
    ];

    pub fn new(z: Vec<f64>, x: Vec<f64>) -> Self {
        Self { v: vec![0.0; z.len()], y: z.clone(), z, x, ..Self::default() }
    }

    /// In the order of [`Self::ARRAY_NAMES`].
    pub fn arrays_mut(&mut self) -> [&mut Vec<f64>; 11] {
        let Memory { momentum: [m_z, m_v, m_x], squares: [s_z, s_v, s_x], curvature } = &mut self.memory;
        [&mut self.z, &mut self.v, &mut self.x, &mut self.y, m_z, m_v, m_x, s_z, s_v, s_x, curvature]
    }

    pub fn bytes(&self) -> usize {
        8 * (8 * self.z.len() + self.x.len() + self.memory.momentum[2].len())
    }

    /// The size that iterates must not pass, from the start of a run.
    pub fn growth_bound(&self) -> f64 {
        GROWTH_LIMIT * largest_magnitude(&self.z).max(largest_magnitude(&self.x)).max(1.0)
    }

    pub fn blowup(&self, bound: f64) -> Option<Blowup> {
        let escapes =
            |values: &[f64], bound: f64| !values.iter().fold(true, |within, value| within & (value.abs() <= bound));
        let z = escapes(&self.z, bound) || escapes(&self.y, bound);
        if !z && !escapes(&self.x, bound) && !escapes(&self.v, V_LIMIT.max(bound)) {
            return None;
        }
        // The three feed each other, so blame the one that is furthest gone.
        let size = |values: &[f64]| if escapes(values, f64::MAX) { f64::INFINITY } else { largest_magnitude(values) };
        let [z, v, x] = [size(&self.z).max(size(&self.y)), size(&self.v), size(&self.x)];
        // v swells with any trouble in z, so it is blamed only when far ahead.
        Some(if x > z.max(v) {
            Blowup::X
        } else if v > 100.0 * z {
            Blowup::V
        } else {
            Blowup::Z
        })
    }

    /// v can ruin x long before it overflows, and on a bounded objective it never does.
    pub fn v_warning(&self, method: Method) -> Option<String> {
        let size = norm(&self.v);
        let from_hessians = method.takes(Key::VStep) || method.takes(Key::RhoV);
        (from_hessians && size > 1e3 && size > 100.0 * norm(&self.z)).then(|| {
            format!(
                "v has grown to {}, so x moves by noise. Rounding and kinks in g are divided by h², and v has no \
                 limit where g is not strongly convex. Raise h or lower the step of v.",
                crate::text::short(size)
            )
        })
    }
}

impl Blowup {
    /// The step size most likely to blame.
    pub fn knob(self, settings: &Settings) -> Key {
        match self {
            Self::V if settings.method.takes(Key::RhoV) => Key::RhoV,
            Self::X if settings.method.takes(Key::Gamma) && !settings.is_on(Key::Lock) => Key::Gamma,
            _ => Key::Rho,
        }
    }

    pub fn cure(self, settings: &Settings) -> String {
        let (name, also) = match self {
            Self::Z => ("z", ""),
            Self::V => ("v", " or raise h"),
            Self::X => ("x", ""),
        };
        format!("{name} blew up; lower {}{also}", self.knob(settings).symbol())
    }
}
