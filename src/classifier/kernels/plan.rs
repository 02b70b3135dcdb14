//! A network as a list of layers, before it is made ready to run.

use crate::classifier::ImageShape;

/// The limits of a layer without an activation, and those of ReLU.
pub const UNLIMITED: [f32; 2] = [f32::NEG_INFINITY, f32::INFINITY];
pub const RECTIFIED: [f32; 2] = [0.0, f32::INFINITY];

/// Each pair is down and across.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub size: [usize; 2],
    pub stride: [usize; 2],
    pub dilation: [usize; 2],
    /// Above, left, below and right.
    pub pads: [usize; 4],
}

impl Window {
    pub const POINT: Self = Self::plain([1, 1]);
    pub const HALVING: Self = Self { stride: [2, 2], ..Self::plain([2, 2]) };

    pub const fn plain(size: [usize; 2]) -> Self {
        Self { size, stride: [1, 1], dilation: [1, 1], pads: [0; 4] }
    }

    pub fn whole(shape: ImageShape) -> Self {
        Self::plain([shape.rows, shape.columns])
    }

    pub fn taps(self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The pixels that it covers along an axis.
    pub fn span(self, axis: usize) -> usize {
        (self.size[axis] - 1) * self.dilation[axis] + 1
    }

    /// With a pixel for each place where it fits whole.
    pub fn output(self, input: ImageShape, channels: usize) -> Option<ImageShape> {
        let places = |axis: usize, len: usize| {
            Some((len + self.pads[axis] + self.pads[axis + 2]).checked_sub(self.span(axis))? / self.stride[axis] + 1)
        };
        Some(ImageShape { rows: places(0, input.rows)?, columns: places(1, input.columns)?, channels })
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mixing {
    /// Every output channel reads every input channel.
    Full,
    /// The same, for a dense layer.
    Dense,
    /// Each channel reads only itself.
    Depthwise,
}

#[derive(Clone)]
pub struct Filter {
    pub window: Window,
    pub mixing: Mixing,
    /// As PyTorch has them: `[output][input][row][column]`.
    pub weights: Vec<f32>,
    pub bias: Vec<f32>,
}

impl Filter {
    /// A factor and a shift for each channel.
    pub fn scaling(factors: Vec<f32>, shifts: Vec<f32>) -> Self {
        Self { window: Window::POINT, mixing: Mixing::Depthwise, weights: factors, bias: shifts }
    }

    fn is_scaling(&self) -> bool {
        self.mixing == Mixing::Depthwise && self.window == Window::POINT
    }

    fn scale_by(&mut self, scaling: &Self) {
        let len = self.weights.len() / self.bias.len();
        let channels = self.weights.chunks_mut(len).zip(&mut self.bias);
        for ((weights, bias), (factor, shift)) in channels.zip(scaling.weights.iter().zip(&scaling.bias)) {
            weights.iter_mut().for_each(|weight| *weight *= factor);
            *bias = *bias * factor + shift;
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pooling {
    Largest,
    Mean { counts_pads: bool },
}

#[derive(Clone)]
pub enum Operation {
    Convolve(Filter),
    Pool(Window, Pooling),
    /// Puts each input's corner at this row, column and channel, among zeros.
    Assemble(Vec<[usize; 3]>),
}

/// Its inputs are values: 0 is the image, and i + 1 the output of layer i.
#[derive(Clone)]
pub struct Layer {
    pub operation: Operation,
    pub inputs: Vec<usize>,
    pub shape: ImageShape,
    /// A value that is added to a convolution.
    pub residual: Option<usize>,
    /// The output is then kept within these. Assembling has none.
    pub limits: [f32; 2],
}

impl Layer {
    pub fn new(operation: Operation, inputs: Vec<usize>, shape: ImageShape) -> Self {
        Self { operation, inputs, shape, residual: None, limits: UNLIMITED }
    }

    pub fn reads(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().copied().chain(self.residual)
    }

    /// Takes over the work of a later layer that alone reads this one, if that needs no pass of its own.
    fn absorb(&mut self, later: &Self) -> bool {
        let Operation::Convolve(scaling) = &later.operation else { return false };
        if !scaling.is_scaling() || self.limits != UNLIMITED {
            return false;
        }
        let is_unscaled = scaling.weights.iter().all(|&factor| factor == 1.0);
        let only_limits = is_unscaled && scaling.bias.iter().all(|&shift| shift == 0.0) && later.residual.is_none();
        match &mut self.operation {
            Operation::Convolve(_) | Operation::Pool(..) if only_limits => {}
            Operation::Convolve(filter) if self.residual.is_none() => {
                filter.scale_by(scaling);
                self.residual = later.residual;
            }
            _ => return false,
        }
        self.limits = later.limits;
        true
    }
}

/// The last layer gives the logits.
#[derive(Clone)]
pub struct Plan {
    pub image: ImageShape,
    pub layers: Vec<Layer>,
}

impl Plan {
    pub fn new(image: ImageShape) -> Self {
        Self { image, layers: Vec::new() }
    }

    pub fn shape(&self, value: usize) -> ImageShape {
        value.checked_sub(1).map_or(self.image, |layer| self.layers[layer].shape)
    }

    /// Returns its value.
    pub fn push(&mut self, layer: Layer) -> usize {
        self.layers.push(layer);
        self.layers.len()
    }

    /// For each value, how often it is read.
    pub fn readings(&self) -> Vec<usize> {
        let mut counts = vec![0; self.layers.len() + 1];
        self.layers.iter().flat_map(Layer::reads).for_each(|value| counts[value] += 1);
        counts
    }

    /// With batch normalisation, biases, residual sums and activations moved into the layers before them.
    pub fn fused(self) -> Self {
        let readings = self.readings();
        let mut fused = Self::new(self.image);
        let mut renamed = vec![0];
        for mut layer in self.layers {
            let is_alone = readings[layer.inputs[0]] == 1;
            layer.inputs.iter_mut().chain(&mut layer.residual).for_each(|value| *value = renamed[*value]);
            let input = layer.inputs[0];
            let is_ready = input > 0 && layer.residual.is_none_or(|residual| residual < input);
            let is_absorbed = is_alone && is_ready && fused.layers[input - 1].absorb(&layer);
            renamed.push(if is_absorbed { input } else { fused.push(layer) });
        }
        fused
    }
}
