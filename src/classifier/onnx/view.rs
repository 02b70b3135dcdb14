//! How an ONNX tensor's numbers lie in one of our values, so that reshaping and transposing move nothing.

use super::constant::axis;
use super::node::Node;
use crate::classifier::ImageShape;

/// An order of a value's axes, which are its rows, columns and channels.
pub type Order = [usize; 3];
pub const CHANNELS_FIRST: Order = [2, 0, 1];
pub const CHANNELS_LAST: Order = [0, 1, 2];
const ORDERS: [Order; 6] = [CHANNELS_FIRST, CHANNELS_LAST, [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 1, 0]];

#[derive(Clone)]
pub struct View {
    pub value: usize,
    pub shape: ImageShape,
    /// In which the tensor runs through the value.
    pub order: Order,
    /// The tensor's, of which the first is the batch.
    pub sides: Vec<usize>,
}

impl View {
    pub fn lens(&self, order: Order) -> [usize; 3] {
        order.map(|axis| [self.shape.rows, self.shape.columns, self.shape.channels][axis])
    }

    /// Whether the tensor has the value's axes, in this order. One of length 1 may stand anywhere.
    pub fn has_axes(&self, order: Order) -> bool {
        let long = |order: Order| order.into_iter().filter(|&axis| self.lens(CHANNELS_LAST)[axis] > 1);
        self.sides[1..] == self.lens(order) && long(order).eq(long(self.order))
    }

    pub fn axes(&self) -> Option<Order> {
        ORDERS.into_iter().find(|&order| self.has_axes(order))
    }

    /// The row, column and channel of each of the tensor's numbers for one image.
    pub fn places(&self) -> impl Iterator<Item = [usize; 3]> {
        let ([_, middle, last], order) = (self.lens(self.order), self.order);
        (0..self.shape.values()).map(move |at| {
            let mut place = [0; 3];
            [place[order[0]], place[order[1]], place[order[2]]] = [at / last / middle, at / last % middle, at % last];
            place
        })
    }

    pub fn transposed(&self, permutation: &[i64]) -> Option<Self> {
        let ([0, rest @ ..], axes) = (<[i64; 4]>::try_from(permutation).ok()?, self.axes()?) else { return None };
        let order = rest.iter().map(|&place| axes.get(usize::try_from(place - 1).ok()?).copied());
        let order: Order = order.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        Some(Self { order, sides: [&self.sides[..1], &self.lens(order)].concat(), ..*self })
    }

    /// A constant with these sides as one number for each channel, if it does not vary within any.
    pub fn per_channel(&self, sides: &[usize], values: &[f32]) -> Option<Vec<f32>> {
        let lacking = self.sides.len().checked_sub(sides.len())?;
        let Some(long) = sides.iter().position(|&side| side > 1) else {
            return Some(vec![*values.first()?; self.shape.channels]);
        };
        let after_channels = self.order.iter().skip_while(|&&axis| axis != 2).skip(1);
        let channel_step: usize = after_channels.map(|&axis| self.lens(CHANNELS_LAST)[axis]).product();
        let fits = [sides[long], values.len(), self.sides[lacking + long]] == [self.shape.channels; 3];
        let step: usize = self.sides[lacking + long + 1..].iter().product();
        (fits && lacking + long > 0 && step == channel_step).then(|| values.to_vec())
    }
}

/// The sides after an operator that moves no number. `given` is its second input.
pub fn reshaped(node: &Node, sides: &[usize], given: Option<Vec<i64>>) -> Option<Vec<usize>> {
    let given = given.or_else(|| node.wholes("axes"));
    let axes = |rank: usize| given.iter().flatten().map(|&number| axis(number, rank)).collect::<Option<Vec<_>>>();
    let len: usize = sides.iter().product();
    let new = match &*node.operator {
        "Identity" => sides.to_vec(),
        "Flatten" => {
            let (before, after) = sides.split_at(axis(node.whole("axis", 1), sides.len())?);
            vec![before.iter().product(), after.iter().product()]
        }
        "Squeeze" => {
            let axes = axes(sides.len())?;
            let is_dropped = |place: &usize| if axes.is_empty() { sides[*place] == 1 } else { axes.contains(place) };
            (0..sides.len()).filter(|place| !is_dropped(place)).map(|place| sides[place]).collect()
        }
        "Unsqueeze" => {
            let rank = sides.len() + given.as_ref()?.len();
            let (axes, mut old) = (axes(rank)?, sides.iter().copied());
            (0..rank).map(|place| if axes.contains(&place) { Some(1) } else { old.next() }).collect::<Option<_>>()?
        }
        _ => {
            let stated = |(place, &side): (usize, &i64)| {
                if side == 0 { sides.get(place).copied() } else { side.try_into().ok() }
            };
            let stated: Vec<Option<usize>> = given?.iter().enumerate().map(stated).collect();
            let rest =
                len.checked_div(stated.iter().flatten().try_fold(1, |all: usize, &side| all.checked_mul(side))?)?;
            stated.into_iter().map(|side| side.unwrap_or(rest)).collect()
        }
    };
    (new.iter().product::<usize>() == len).then_some(new)
}
