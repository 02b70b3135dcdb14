//! The CNN's fourteen tensors, and their safetensors file in PyTorch's layout.

use super::{CLASSES, FEATURES, HIDDEN};
use crate::error::{Error, Result, bad_input, require};
use crate::files;
use crate::random::Seed;
use candle_core::{DType, Device, Tensor};
use rand::RngExt;
use std::collections::HashMap;
use std::path::Path;

pub const TENSORS: [(&str, &[usize]); 14] = [
    ("conv1.weight", &[32, 1, 3, 3]),
    ("conv1.bias", &[32]),
    ("conv2.weight", &[64, 32, 3, 3]),
    ("conv2.bias", &[64]),
    ("conv3.weight", &[64, 64, 3, 3]),
    ("conv3.bias", &[64]),
    ("conv4.weight", &[64, 64, 3, 3]),
    ("conv4.bias", &[64]),
    ("fc1.weight", &[HIDDEN, FEATURES]),
    ("fc1.bias", &[HIDDEN]),
    ("fc2.weight", &[HIDDEN, HIDDEN]),
    ("fc2.bias", &[HIDDEN]),
    ("fc3.weight", &[CLASSES, HIDDEN]),
    ("fc3.bias", &[CLASSES]),
];
/// How many of [`TENSORS`] belong to the convolutions.
pub const TRUNK_TENSORS: usize = 8;

/// Float32 tensors in the order and shapes of [`TENSORS`].
#[derive(Clone)]
pub struct Weights(pub Vec<Tensor>);

pub type Named = HashMap<String, Tensor>;

pub fn parse_safetensors(bytes: &[u8]) -> Result<Named> {
    require!(
        !bytes.starts_with(b"PK\x03\x04"),
        "this is a torch.save archive; export the model with torch.onnx.export or, if it is the bundled network, write it with safetensors.torch.save_file(model.state_dict(), path)"
    );
    candle_core::safetensors::load_buffer(bytes, &Device::Cpu).map_err(|error| {
        let cause = error.to_string();
        bad_input!("not a safetensors file, or cut short ({})", cause.lines().next().unwrap_or_default())
    })
}

pub fn save_safetensors(tensors: &Named, path: &Path) -> Result<()> {
    let bytes = safetensors::serialize(tensors, None).map_err(|error| Error::Failed(error.to_string()))?;
    files::Writer::Alone.write(path, &bytes)
}

impl Weights {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let named = parse_safetensors(bytes)?;
        // DataParallel, torch.compile and Lightning each put a prefix before every name.
        let prefix = named.keys().filter_map(|name| name.strip_suffix(TENSORS[0].0)).min().unwrap_or_default();
        let known = |name: &str| TENSORS.iter().any(|(known, _)| Some(*known) == name.strip_prefix(prefix));
        if let Some(extra) = named.keys().filter(|name| !known(name)).min() {
            return Err(bad_input!(
                "tensor `{extra}` is not part of this network, which has conv1 to conv4 and fc1 to fc3, each with .weight and .bias; export any other network as ONNX"
            ));
        }
        Self::from_named(&named, prefix)
    }

    pub fn from_named(named: &Named, prefix: &str) -> Result<Self> {
        let checked = |(name, shape): &(&str, &[usize])| {
            let tensor =
                named.get(&format!("{prefix}{name}")).ok_or_else(|| bad_input!("tensor `{name}` is missing"))?;
            require!(
                tensor.dims() == *shape,
                "tensor `{name}` has shape {:?}, but the network needs {shape:?}",
                tensor.dims()
            );
            let floating = matches!(tensor.dtype(), DType::F16 | DType::BF16 | DType::F32 | DType::F64);
            require!(floating, "tensor `{name}` holds {:?}, not 16, 32 or 64-bit floats", tensor.dtype());
            let tensor = tensor.to_dtype(DType::F32)?;
            require!(flat(&tensor)?.iter().all(|value| value.is_finite()), "tensor `{name}` holds NaN or infinity");
            Ok(tensor)
        };
        TENSORS.iter().map(checked).collect::<Result<_>>().map(Self)
    }

    pub fn named(&self, prefix: &str) -> Named {
        TENSORS.iter().zip(&self.0).map(|((name, _), tensor)| (format!("{prefix}{name}"), tensor.clone())).collect()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        save_safetensors(&self.named(""), path)
    }

    /// Kaiming-uniform weights and zero biases. Drawn here, as candle's generator takes no seed.
    pub fn random(seed: Seed) -> Result<Self> {
        let draw = |(name, shape): &(&str, &[usize])| {
            let fan_in: usize = shape[1..].iter().product();
            let bound = if shape.len() == 1 { 0.0 } else { (6.0 / fan_in as f32).sqrt() };
            let mut stream = seed.named(name).stream();
            let values: Vec<f32> = (0..shape[0] * fan_in).map(|_| bound * stream.random_range(-1.0..1.0)).collect();
            Ok(Tensor::from_vec(values, *shape, &Device::Cpu)?)
        };
        TENSORS.iter().map(draw).collect::<Result<_>>().map(Self)
    }
}

pub fn flat(tensor: &Tensor) -> candle_core::Result<Vec<f32>> {
    tensor.flatten_all()?.to_vec1()
}
