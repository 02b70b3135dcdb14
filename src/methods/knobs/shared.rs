//! The knobs that several methods or the teaching views use.

use super::{Group, Key, Knob, Range, Role, Search};

pub const RHO: Key = &Knob {
    name: "rho",
    symbol: "ρ",
    words: "inner step",
    help: "Step size of z, and in a single loop of v too.",
    group: Group::Main,
    range: Range::PositiveOrZero(1e-7, 100.0),
    default: 1e-3,
    search: Search::real(Role::InnerStep),
};

pub const GAMMA: Key = &Knob {
    name: "gamma",
    symbol: "γ",
    words: "outer step",
    help: "Step size of x. Zero holds x still.",
    group: Group::Main,
    range: Range::PositiveOrZero(1e-7, 10.0),
    default: 1e-3,
    search: Search::real(Role::OuterStep),
};

pub const H: Key = &Knob {
    name: "h",
    symbol: "h",
    words: "probe length",
    help: "Length of the finite differences. Small values amplify rounding; large ones blur.",
    group: Group::Main,
    range: Range::Positive(1e-8, 10.0),
    default: 1e-3,
    search: Search::real(Role::DifferenceLength),
};

pub const B: Key = &Knob {
    name: "b",
    symbol: "b",
    words: "samples",
    help: "Samples in a step.",
    group: Group::Main,
    range: Range::Count(100.0),
    default: 1.0,
    search: Search::count(Role::Sampling),
};

pub const L: Key = &Knob {
    name: "l",
    symbol: "ℓ",
    words: "directions",
    help: "Directions for each sample.",
    group: Group::Main,
    range: Range::Count(100.0),
    default: 10.0,
    search: Search::count(Role::Sampling),
};

pub const LAMBDA: Key = &Knob {
    name: "lambda",
    symbol: "λ",
    words: "balance",
    help: "Balance of the objectives: g + f/λ in the penalty methods, g + λ·f in ZO-Adam.",
    group: Group::Main,
    range: Range::Positive(1e-3, 1e3),
    default: 1.0,
    search: Search::real(Role::Balance),
};

pub const B1: Key = &Knob {
    name: "b1",
    symbol: "b₁",
    words: "samples of g",
    help: "Samples of g.",
    group: Group::More,
    range: Range::Count(100.0),
    default: 1.0,
    search: Search::count(Role::Sampling),
};

pub const B2: Key = &Knob {
    name: "b2",
    symbol: "b₂",
    words: "samples of f",
    help: "Samples of f.",
    group: Group::More,
    range: Range::Count(100.0),
    default: 1.0,
    search: Search::count(Role::Sampling),
};

pub const L1: Key = &Knob {
    name: "l1",
    symbol: "ℓ₁",
    words: "directions, g",
    help: "Directions for each sample of g.",
    group: Group::More,
    range: Range::Count(100.0),
    default: 10.0,
    search: Search::count(Role::Sampling),
};

pub const L2: Key = &Knob {
    name: "l2",
    symbol: "ℓ₂",
    words: "directions, f",
    help: "Directions for each sample of f.",
    group: Group::More,
    range: Range::Count(100.0),
    default: 10.0,
    search: Search::count(Role::Sampling),
};

pub const H_HAT: Key = &Knob {
    name: "h_hat",
    symbol: "ĥ",
    words: "shift along v",
    help: "Distance from z to the second point along v: h̄ = ĥ/‖v‖.",
    group: Group::More,
    range: Range::Positive(1e-8, 10.0),
    default: 1e-3,
    search: None,
};

pub const N_INNER: Key = &Knob {
    name: "n_inner",
    symbol: "N inner",
    words: "z updates",
    help: "Updates of z in a step.",
    group: Group::More,
    range: Range::Count(100.0),
    default: 10.0,
    search: Search::count(Role::LoopLength),
};

pub const GAMMA_LOCK: Key = &Knob {
    name: "gamma_lock",
    symbol: "c",
    words: "ratio ρ/γ",
    help: "Locks γ = ρ/c. Zero leaves γ free.",
    group: Group::More,
    range: Range::PositiveOrZero(1e-2, 1e4),
    default: 0.0,
    search: Search::real(Role::StepRatio),
};

pub const RHO_DECAY: Key = &Knob {
    name: "rho_decay",
    symbol: "α for ρ",
    words: "decay",
    help: "Step k uses ρ·(k+1)^−α, and likewise ρᵥ. The theory asks for α between ½ and 1.",
    group: Group::Schedule,
    range: Range::UpTo(2.0),
    default: 0.0,
    search: None,
};

pub const GAMMA_DECAY: Key = &Knob {
    name: "gamma_decay",
    symbol: "α for γ",
    words: "decay",
    help: "Step k uses γ·(k+1)^−α. The theory asks for α between ½ and 1.",
    group: Group::Schedule,
    range: Range::UpTo(2.0),
    default: 0.0,
    search: None,
};

pub const H_DECAY: Key = &Knob {
    name: "h_decay",
    symbol: "α for h",
    words: "decay",
    help: "Step k uses h·(k+1)^−α. The theory asks for α above 1 in ZOBA, and above ½ in HF-ZOBA.",
    group: Group::Schedule,
    range: Range::UpTo(4.0),
    default: 0.0,
    search: None,
};

pub const ADAPTIVE: Key = &Knob {
    name: "adaptive",
    symbol: "Self-scaling steps",
    words: "",
    help: "Divides each step by the root of its summed squared estimates (AdaGrad-norm). ρ and γ become the first step's length in each coordinate.",
    group: Group::Extension,
    range: Range::Switch,
    default: 0.0,
    search: None,
};

pub const ORTHOGONAL: Key = &Knob {
    name: "orthogonal",
    symbol: "Orthogonal directions",
    words: "",
    help: "Makes the directions of one sample orthogonal, so that none repeats another.",
    group: Group::Extension,
    range: Range::Switch,
    default: 0.0,
    search: None,
};

pub const CONTROL_VARIATE: Key = &Knob {
    name: "control_variate",
    symbol: "Control variate",
    words: "",
    help: "Subtracts the running mean curvature from ZOBA's Hessian weights: the same mean, less variance.",
    group: Group::Extension,
    range: Range::Switch,
    default: 0.0,
    search: None,
};

pub const LOW_RANK: Key = &Knob {
    name: "low_rank",
    symbol: "Low-rank directions",
    words: "",
    help: "For the attack's X: drops the part of each direction that no probe sees, leaving terms like a·zᵀ.",
    group: Group::Rare,
    range: Range::Switch,
    default: 0.0,
    search: None,
};

pub const LAZY: Key = &Knob {
    name: "lazy",
    symbol: "Lazy",
    words: "",
    help: "Only one step in this many is a full one. The others leave out the probes for v and the cross term.",
    group: Group::Extension,
    range: Range::Count(100.0),
    default: 1.0,
    search: None,
};

pub const V_STEP: Key = &Knob {
    name: "v_step",
    symbol: "v step",
    words: "",
    help: "Step size of v, as a multiple of that of z.",
    group: Group::Extension,
    range: Range::PositiveOrZero(1e-3, 1e2),
    default: 1.0,
    search: None,
};

pub const V_RADIUS: Key = &Knob {
    name: "v_radius",
    symbol: "v radius",
    words: "",
    help: "Keeps ‖v‖ at most this. Zero leaves v free.",
    group: Group::Extension,
    range: Range::PositiveOrZero(1e-2, 1e4),
    default: 0.0,
    search: None,
};

pub const MOMENTUM: Key = &Knob {
    name: "momentum",
    symbol: "Momentum",
    words: "",
    help: "Share of the last direction that is kept in the next.",
    group: Group::Extension,
    range: Range::UpTo(0.999),
    default: 0.0,
    search: None,
};

pub const ANNEAL: Key = &Knob {
    name: "anneal",
    symbol: "Anneal",
    words: "",
    help: "ρ and γ fall linearly to a hundredth over this many evaluations. Zero keeps them.",
    group: Group::Extension,
    range: Range::PositiveOrZero(1e2, 1e7),
    default: 0.0,
    search: None,
};

pub const CALIBRATE: Key = &Knob {
    name: "calibrate",
    symbol: "Calibrate",
    words: "",
    help: "Measures the problem's scales, curvature and noise, and chooses every knob that the run leaves out.",
    group: Group::Extension,
    range: Range::Switch,
    default: 0.0,
    search: None,
};
