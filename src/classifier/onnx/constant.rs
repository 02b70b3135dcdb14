//! Tensors that do not depend on the image: weights, and the sums with sides that exports do.

use super::fields::{attribute, element, entry, tensor};
use super::graph::alias;
use super::node::Node;
use super::wire::Message;
use std::rc::Rc;

/// Whole numbers are held as floats too. They are sides and axes, which are small.
#[derive(Clone)]
pub struct Constant {
    pub sides: Vec<usize>,
    pub values: Rc<[f32]>,
}

/// An axis that may count from the end.
pub fn axis(number: i64, rank: usize) -> Option<usize> {
    usize::try_from(if number < 0 { number + rank as i64 } else { number }).ok().filter(|&axis| axis < rank)
}

impl Constant {
    pub fn list(values: impl IntoIterator<Item = f32>) -> Self {
        let values: Rc<[f32]> = values.into_iter().collect();
        Self { sides: vec![values.len()], values }
    }

    /// `files` hold the external weights.
    pub fn parse(stored: &Message, files: &[Vec<u8>]) -> Option<Self> {
        let entries = stored.messages(tensor::EXTERNAL_DATA).ok()?;
        let entry =
            |key| entries.iter().find(|entry| entry.text(entry::KEY) == key).map(|entry| entry.text(entry::VALUE));
        let bytes = match entry("location") {
            Some(name) => {
                let file = &files[(0..files.len()).find(|&place| alias(place) == name)?];
                let rest = file.get(entry("offset").map_or(Ok(0), |offset| offset.parse()).ok()?..)?;
                rest.get(..entry("length").map_or(Ok(rest.len()), |len| len.parse()).ok()?)?
            }
            None => stored.contents(tensor::BYTES).last().unwrap_or_default(),
        };
        let values: Rc<[f32]> = match stored.whole(tensor::ELEMENT)? {
            element::FLOAT => bytes
                .as_chunks()
                .0
                .iter()
                .copied()
                .map(f32::from_le_bytes)
                .chain(stored.floats(tensor::FLOATS))
                .collect(),
            element::LONG => {
                let wholes =
                    bytes.as_chunks().0.iter().copied().map(i64::from_le_bytes).chain(stored.wholes(tensor::LONGS));
                wholes.map(|whole| whole as f32).collect()
            }
            _ => return None,
        };
        let sides: Vec<usize> =
            stored.wholes(tensor::SIDES).into_iter().map(|side| side.try_into().ok()).collect::<Option<_>>()?;
        (sides.iter().try_fold(1, |len: usize, &side| len.checked_mul(side))? == values.len())
            .then_some(Self { sides, values })
    }

    pub fn wholes(&self) -> Vec<i64> {
        self.values.iter().map(|&value| value as i64).collect()
    }

    /// The result of a node whose inputs are all constant, apart from those that only change sides.
    pub fn of_node(node: &Node, inputs: &[&Self], files: &[Vec<u8>]) -> Option<Self> {
        let is_list = inputs.iter().all(|input| input.sides.len() <= 1);
        Some(match (&*node.operator, inputs) {
            ("Constant", []) => match node.wholes("value_ints") {
                Some(wholes) => Self::list(wholes.into_iter().map(|whole| whole as f32)),
                None => Self::parse(&node.given("value")?.message(attribute::TENSOR).ok()?, files)?,
            },
            ("Concat", _) if is_list => Self::list(inputs.iter().flat_map(|input| input.values.iter().copied())),
            ("Gather", [list, places]) if is_list => {
                let value = |place| Some(list.values[axis(place, list.values.len())?]);
                Self {
                    sides: places.sides.clone(),
                    values: places.wholes().into_iter().map(value).collect::<Option<_>>()?,
                }
            }
            ("Mul", [a, b]) if a.sides == b.sides => {
                Self { sides: a.sides.clone(), values: a.values.iter().zip(&*b.values).map(|(a, b)| a * b).collect() }
            }
            ("Transpose", [matrix]) if node.wholes("perm").is_none_or(|order| order == [1, 0]) => {
                matrix.transposed()?
            }
            _ => return None,
        })
    }

    pub fn transposed(&self) -> Option<Self> {
        let [rows, columns] = self.sides[..] else { return None };
        let values = (0..columns).flat_map(|column| (0..rows).map(move |row| self.values[row * columns + column]));
        Some(Self { sides: vec![columns, rows], values: values.collect() })
    }
}
