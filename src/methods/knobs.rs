//! Every knob, declared once. Sliders, file checks, sweeps and the reference page come from here.

use crate::error::{Result, require};
use crate::{limits, text};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Above zero. The range is the slider's; typed values may leave it.
    Positive(f64, f64),
    /// Likewise, or zero.
    PositiveOrZero(f64, f64),
    /// A whole number from 1; the slider ends at this one.
    Count(f64),
    /// From 0 up to this, on a linear scale.
    UpTo(f64),
    Switch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Main,
    More,
    Schedule,
    /// Not in the paper, and off by default.
    Extension,
}

pub struct Knob {
    pub name: &'static str,
    pub symbol: &'static str,
    pub group: Group,
    pub kind: Kind,
    pub default: f64,
    pub help: &'static str,
}

macro_rules! knobs {
    ($($key:ident: $name:literal, $symbol:literal, $group:ident, $kind:expr, $default:literal, $help:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Key { $($key),* }

        impl Key {
            pub const ALL: &[Self] = &[$(Self::$key),*];

            pub fn knob(self) -> &'static Knob {
                use Kind::*;
                &[$(Knob { name: $name, symbol: $symbol, group: Group::$group, kind: $kind, default: $default, help: $help }),*][self as usize]
            }
        }
    };
}

// `b` and `l` come before `b1` to `l2`, so that a file's finer keys win over them.
knobs! {
    Rho: "rho", "ρ", Main, PositiveOrZero(1e-7, 100.0), 1e-3, "Step size of z, and in a single loop of v too.";
    Gamma: "gamma", "γ", Main, PositiveOrZero(1e-7, 10.0), 1e-3, "Step size of x. Zero holds x still.";
    H: "h", "h", Main, Positive(1e-8, 10.0), 1e-3, "Length of the finite differences. Small values amplify rounding; large ones blur.";
    B: "b", "b", Main, Count(100.0), 1.0, "Samples in a step.";
    L: "l", "ℓ", Main, Count(100.0), 10.0, "Directions for each sample.";
    Lambda: "lambda", "λ", Main, Positive(1e-3, 1e3), 1.0, "Balance of the objectives: g + f/λ in the penalty methods, g + λ·f in ZO-Adam.";
    B1: "b1", "b₁", More, Count(100.0), 1.0, "Samples of g.";
    B2: "b2", "b₂", More, Count(100.0), 1.0, "Samples of f.";
    L1: "l1", "ℓ₁", More, Count(100.0), 10.0, "Directions for each sample of g.";
    L2: "l2", "ℓ₂", More, Count(100.0), 10.0, "Directions for each sample of f.";
    HHat: "h_hat", "ĥ", More, Positive(1e-8, 10.0), 1e-3, "Distance from z to the second point along v: h̄ = ĥ/‖v‖.";
    RhoV: "rho_v", "ρᵥ", More, PositiveOrZero(1e-7, 10.0), 1e-5, "Step size of v in the second inner loop.";
    NInner: "n_inner", "N inner", More, Count(100.0), 10.0, "Updates of z in a step.";
    NInverse: "n_inverse", "N inverse", More, Count(100.0), 10.0, "Updates of v in a step.";
    Lock: "gamma_lock", "c", More, PositiveOrZero(1e-2, 1e4), 0.0, "Locks γ = ρ/c. Zero leaves γ free.";
    RhoDecay: "rho_decay", "α for ρ", Schedule, UpTo(2.0), 0.0, "Step k uses ρ·(k+1)^−α, and likewise ρᵥ. The theory asks for α between ½ and 1.";
    GammaDecay: "gamma_decay", "α for γ", Schedule, UpTo(2.0), 0.0, "Step k uses γ·(k+1)^−α. The theory asks for α between ½ and 1.";
    HDecay: "h_decay", "α for h", Schedule, UpTo(4.0), 0.0, "Step k uses h·(k+1)^−α. The theory asks for α above 1 in ZOBA, and above ½ in HF-ZOBA.";
    HHatDecay: "h_hat_decay", "α for ĥ", Schedule, UpTo(4.0), 0.0, "Step k uses ĥ·(k+1)^−α. The theory asks for α above ½ and at most that of h.";
    Adaptive: "adaptive", "Self-scaling steps", Extension, Switch, 0.0, "Divides each step by the root of its summed squared estimates (AdaGrad-norm). ρ and γ become the first step's length in each coordinate.";
    Orthogonal: "orthogonal", "Orthogonal directions", Extension, Switch, 0.0, "Makes the directions of one sample orthogonal, so that none repeats another.";
    ControlVariate: "control_variate", "Control variate", Extension, Switch, 0.0, "Subtracts the running mean curvature from ZOBA's Hessian weights: the same mean, less variance.";
    LowRank: "low_rank", "Low-rank directions", Extension, Switch, 0.0, "For the attack's X: drops the part of each direction that no probe sees, leaving terms like a·zᵀ.";
    Lazy: "lazy", "Lazy", Extension, Count(100.0), 1.0, "Only one step in this many is a full one. The others leave out the probes for v and the cross term.";
    VStep: "v_step", "v step", Extension, PositiveOrZero(1e-3, 1e2), 1.0, "Step size of v, as a multiple of that of z.";
    VRadius: "v_radius", "v radius", Extension, PositiveOrZero(1e-2, 1e4), 0.0, "Keeps ‖v‖ at most this. Zero leaves v free.";
    Momentum: "momentum", "Momentum", Extension, UpTo(0.999), 0.0, "Share of the last direction that is kept in the next.";
    Anneal: "anneal", "Anneal", Extension, PositiveOrZero(1e2, 1e7), 0.0, "ρ and γ fall linearly to a hundredth over this many evaluations. Zero keeps them.";
}

pub const STEPS: &[Key] = &[Key::Rho, Key::H, Key::RhoDecay, Key::HDecay];
pub const OUTER_STEP: &[Key] = &[Key::Gamma, Key::Lock, Key::GammaDecay, Key::LowRank];
pub const SAMPLING: &[Key] = &[Key::B, Key::L, Key::B1, Key::B2, Key::L1, Key::L2, Key::Orthogonal];
pub const SINGLE_LOOP: &[Key] = &[Key::Adaptive, Key::Lazy, Key::Momentum, Key::Anneal];

impl Key {
    pub fn name(self) -> &'static str {
        self.knob().name
    }

    pub fn symbol(self) -> &'static str {
        self.knob().symbol
    }

    pub fn check(self, value: f64) -> Result<()> {
        let (name, shown) = (self.name(), || text::exact(value));
        require!(value.is_finite(), "`{name}` must be a finite number, not {value}");
        match self.knob().kind {
            Kind::Positive(..) => {
                require!(value > 0.0, "`{name}` must be above zero, not {}", shown());
            }
            Kind::PositiveOrZero(..) => {
                require!(value >= 0.0, "`{name}` must not be negative, but is {}", shown());
            }
            Kind::Count(_) => {
                require!(
                    value >= 1.0 && value.fract() == 0.0,
                    "`{name}` must be a whole number from 1, not {}",
                    shown()
                );
                let limit = limits::DIRECTIONS;
                require!(value <= limit as f64, "`{name}` is {}, above the limit of {}", shown(), text::grouped(limit));
            }
            Kind::UpTo(most) => {
                require!((0.0..=most).contains(&value), "`{name}` must be from 0 to {most}, not {}", shown());
            }
            Kind::Switch => {
                require!(value == 0.0 || value == 1.0, "`{name}` must be true or false, not {}", shown());
            }
        }
        Ok(())
    }

    /// The value as the interface shows it.
    pub fn show(self, value: f64) -> String {
        match self.knob().kind {
            Kind::Switch => if value == 0.0 { "off" } else { "on" }.into(),
            _ => text::short(value),
        }
    }
}
