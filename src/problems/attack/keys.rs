//! The attack's keys.

use super::aim::Aim;
use super::formulation::Formulation;
use crate::classifier::{Feed, Layout, Source};
use crate::problems::command::{self, BINARY, EVALUATIONS, FOLDER, PROCESSES, TIMEOUT};
use crate::problems::spec::SCOUTING;
use crate::problems::{Form, Param, Prominence, Spec};
use crate::{limits, text};
use toml::Value;

pub const MODEL: &str = "model";
pub const IMAGES: &str = "images";
pub const LABELS: &str = "labels";
pub const CLASS: &str = "digit";
pub const TARGET: &str = "target";
pub const ACCURACY: &str = "accuracy";
pub const EPSILON: &str = "epsilon";
pub const OUTPUT: &str = "output";
pub const SIZE: &str = "size";
pub const WAVES: &str = "waves";
pub const STROKES: &str = "strokes";
pub const X0: &str = "x0";
pub const Z0: &str = "z0";
pub const COMMAND: &str = "command";
/// For [`CLASS`].
pub const ALL: &str = "all";

/// The accuracy at which an attack counts as a success, unless [`ACCURACY`] says otherwise.
const USUAL_LEVEL: f64 = 0.05;

pub const PARAMS: &[Param] = &[
    Param {
        key: CLASS,
        label: "Class",
        form: Form::Class { default: Some(4) },
        help: "The class whose images are attacked, or `all`. It may also be written `class`.",
    },
    Param {
        key: TARGET,
        label: "Target class",
        form: Form::Class { default: None },
        help: "The class that the images should be taken for; without it, any wrong one will do. Our extension.",
    },
    Param {
        key: ACCURACY,
        label: "Accuracy to reach",
        form: Form::Optional { least: 0.001, most: 0.95 },
        help: "The share of images that may stay unfooled. With it, margins are divided by that of the clean images, \
               and the price of the distortion is steered to reach it. Strokes always are, to 0.05 by default. Our extension.",
    },
    Param {
        key: EPSILON,
        label: "Largest change, ε",
        form: Form::Optional { least: 1e-6, most: 1.0 },
        help: "ε: no pixel changes by more, where black to white is 1. Our extension.",
    },
    Param {
        key: "transform",
        label: "How δ is applied",
        form: Form::Choice(&["tanh", "add"]),
        help: "How δ changes an image: through the paper's tanh, or as clip(image + δ), our extension.",
    },
    Param {
        key: "basis",
        label: "First patterns",
        form: Form::Choice(&["gaussian", "dct", "pixel", WAVES, STROKES]),
        help: "The start of X: the paper's Gaussian or, as our extensions, the lowest cosine modes, the central pixels, \
               plane waves whose frequencies are x, or strokes whose ends and widths are x. With waves the aim is to fool the \
               most images within `epsilon`.",
    },
    Param {
        key: STROKES,
        label: "Strokes",
        form: Form::Automatic { most: 256 },
        help: "How many strokes X has. With 0 it has those of `x0`, or else eight.",
    },
    Param {
        key: X0,
        label: "First strokes",
        form: Form::List,
        help: "Five numbers for each stroke, in pixels: across and down from the top left corner for both ends, and its \
               width. Without it the strokes start at random.",
    },
    Param {
        key: Z0,
        label: "First heights",
        form: Form::List,
        help: "One number for all strokes, or one for each stroke and channel, where black to white is 1. By default 0.3.",
    },
    Param {
        key: WAVES,
        label: "Waves",
        form: Form::Automatic { most: 256 },
        help: "How many plane waves X has. With 0 the images decide.",
    },
    Param {
        key: SCOUTING,
        label: "Scouting",
        form: Form::Whole { default: 6000, least: 0, most: limits::BUDGET },
        help: "The evaluations with which a search among patterns chooses the first waves. They count in each run's \
               budget, and take at most 30% of it.",
    },
    Param {
        key: "p",
        label: "Patterns",
        form: Form::Whole { default: 100, least: 0, most: limits::ATTACK_COLUMNS },
        help: "Columns of X. With 0 they are fitted to the images.",
    },
    Param {
        key: "learn",
        label: "What is learned",
        form: Form::Choice(&["matrix", "gains"]),
        help: "What the outer level learns: all of X as in the paper, or one factor for each column, our extension.",
    },
    Param {
        key: "distortion_weight",
        label: "Price of distortion",
        form: Form::Real { default: 0.0, least: 0.0, most: 1e6 },
        help: "Adds this times the image's distortion to g. Our extension.",
    },
    Param {
        key: "kappa",
        label: "Margin, κ",
        form: Form::Real { default: 1.0, least: 0.0, most: 1e6 },
        help: "κ: the loss is max(margin, −κ).",
    },
    Param {
        key: "clamp",
        label: "Clamp",
        form: Form::Real { default: 0.999999, least: 0.01, most: 0.999999999999999 },
        help: "c in atanh(2cx), which keeps black and white finite.",
    },
    Param {
        key: "lift",
        label: "Lift",
        form: Form::Real { default: 0.0, least: -20.0, most: 20.0 },
        help: "Added to every pixel of the first δ, so that dark pixels can move under tanh. Our extension.",
    },
    Param {
        key: "ridge",
        label: "Ridge",
        form: Form::Real { default: 0.0, least: 0.0, most: 1e6 },
        help: "Adds this times ‖z − z₀‖² to g. Our extension.",
    },
    Param {
        key: "holdout",
        label: "Hold out images",
        form: Form::Switch,
        help: "Attack every other image, and also score the rest.",
    },
    Param {
        key: MODEL,
        label: "Model",
        form: Form::Path,
        help: "An ONNX or safetensors file; by default the bundled student.",
    },
    Param {
        key: OUTPUT,
        label: "Model's output",
        form: Form::Class { default: None },
        help: "Which of an ONNX model's outputs holds the scores, by its name or its number from 0.",
    },
    Param {
        key: SIZE,
        label: "Size of images",
        form: Form::Optional { least: 1.0, most: 1000.0 },
        help: "The side of the square to which pictures are brought, where the model leaves that free. For an ONNX model it is 224 by default.",
    },
    Param {
        key: IMAGES,
        label: "Images",
        form: Form::Path,
        help: "An NPY, NPZ, CSV or IDX file, or a folder of pictures, which may have a subfolder for each class; by default MNIST's test images.",
    },
    Param {
        key: LABELS,
        label: "Labels",
        form: Form::Path,
        help: "Their labels, if they do not come with the images. With none, the model's own predictions stand in.",
    },
    Param {
        key: "classes",
        label: "Class names",
        form: Form::Words,
        help: "The names of the classes, in the model's order.",
    },
    Param {
        key: "class_file",
        label: "File of names",
        form: Form::Path,
        help: "The same as a text file, with one name on each line.",
    },
    Param {
        key: "mean",
        label: "Input mean",
        form: Form::Channels { default: 0.5 },
        help: "The model sees (byte/255 − mean)/std.",
    },
    Param { key: "std", label: "Input deviation", form: Form::Channels { default: 1.0 }, help: "See `mean`." },
    Param { key: "invert", label: "Invert", form: Form::Switch, help: "The model sees black and white swapped." },
    Param {
        key: "transpose",
        label: "Transpose",
        form: Form::Switch,
        help: "The model sees rows and columns swapped.",
    },
    Param { key: "bgr", label: "Swap red and blue", form: Form::Switch, help: "The model sees red and blue swapped." },
    Param {
        key: "layout",
        label: "Colour layout",
        form: Form::Choice(&LAYOUTS),
        help: "The order of colours for a program, or for a model whose input does not tell it.",
    },
    Param {
        key: COMMAND,
        label: "Command",
        form: Form::Words,
        help: "A program that classifies, in place of `model`, and its arguments.",
    },
    FOLDER,
    PROCESSES,
    TIMEOUT,
    BINARY,
    EVALUATIONS,
];

pub const LAYOUTS: [&str; 3] = ["as-stored", "channels-first", "channels-last"];

pub fn prominence(spec: &Spec, key: &str) -> Prominence {
    match key {
        _ if [FOLDER, PROCESSES, TIMEOUT, BINARY, EVALUATIONS].iter().any(|param| param.key == key)
            && spec.value(COMMAND).is_none() =>
        {
            Prominence::Unused
        }
        _ if Formulation::of(spec).ignores(key) => Prominence::Unused,
        ACCURACY | EPSILON | WAVES | STROKES | "transform" | "basis" | "p" | "distortion_weight" | "kappa"
        | "holdout" => Prominence::Usual,
        _ => Prominence::Rare,
    }
}

/// Whether a key says which model and images are attacked, and not how.
pub fn is_of_victim(key: &str) -> bool {
    PARAMS.iter().skip_while(|param| param.key != MODEL).any(|param| param.key == key)
}

/// Such as "lenet.onnx on cifar.npz, with ε = 8/255".
pub fn caption(spec: &Spec) -> String {
    let file = |key| Some(spec.path(key)?.file_name()?.to_string_lossy().into_owned());
    let program = spec.value(COMMAND).map(|_| spec.words(COMMAND).join(" "));
    let model = program.or(file(MODEL)).unwrap_or("the bundled network".into());
    let scaling =
        Some(spell(&Feed::default(), &feed(spec))).filter(|keys| !keys.is_empty()).map(|keys| format!(" ({keys})"));
    let images = file(IMAGES).unwrap_or("MNIST's test images".into());
    let bound = spec.optional(EPSILON).map(|epsilon| format!(", with ε = {}", text::shade(epsilon)));
    format!("The model is {model}{}, on {images}{}", scaling.unwrap_or_default(), bound.unwrap_or_default())
}

pub fn aim(spec: &Spec) -> &'static dyn Aim {
    Formulation::of(spec).aim
}

/// Strokes that were placed for one model or class mean nothing for another.
pub fn forget_start(spec: &mut Spec) {
    [X0, Z0].into_iter().for_each(|key| spec.restore_default(key));
}

pub fn level(spec: &Spec) -> f64 {
    spec.optional(ACCURACY).unwrap_or(USUAL_LEVEL)
}

/// A class as it was typed.
pub fn class(spec: &Spec, key: &str) -> Option<String> {
    spec.value(key).map(|value| value.as_str().map_or_else(|| value.to_string(), String::from))
}

pub fn source(spec: &Spec) -> Source<'_> {
    match (spec.value(COMMAND), spec.path(MODEL)) {
        (Some(_), _) => Source::Program(command::launch(spec)),
        (None, Some(path)) => Source::File(path, class(spec, OUTPUT)),
        (None, None) => Source::Bundled,
    }
}

/// `None` is that of the images' file.
pub fn layout(name: &str) -> Option<Layout> {
    let place = LAYOUTS.iter().position(|known| *known == name)?;
    [None, Some(Layout::ChannelsFirst), Some(Layout::ChannelsLast)][place]
}

pub fn feed(spec: &Spec) -> Feed {
    let [invert, transpose, bgr] = ["invert", "transpose", "bgr"].map(|key| spec.is_on(key));
    Feed { mean: spec.reals("mean"), std: spec.reals("std"), invert, transpose, bgr }
}

/// The keys to change so that one feed becomes another. The mean and the std always go together.
pub fn feed_changes(from: &Feed, to: &Feed) -> Vec<(&'static str, Value)> {
    let numbers = |values: &[f64]| {
        let values: Vec<f64> = values.iter().map(|&value| text::rounded(value, 7)).collect();
        if let [one] = values[..] { one.into() } else { Value::from(values) }
    };
    let mut changes = Vec::new();
    if (&from.mean, &from.std) != (&to.mean, &to.std) {
        changes.extend([("mean", numbers(&to.mean)), ("std", numbers(&to.std))]);
    }
    let switches =
        [("invert", from.invert, to.invert), ("transpose", from.transpose, to.transpose), ("bgr", from.bgr, to.bgr)];
    changes.extend(switches.into_iter().filter(|(_, from, to)| from != to).map(|(key, _, to)| (key, to.into())));
    changes
}

/// Such as "mean = 0.0, std = 1.0".
pub fn spell(from: &Feed, to: &Feed) -> String {
    feed_changes(from, to).iter().map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", ")
}
