//! A node of an ONNX graph, with its attributes by name.

use super::fields::{attribute, node};
use super::wire::Message;
use crate::error::Result;

pub struct Node<'a> {
    pub operator: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub attributes: Vec<Message<'a>>,
}

impl<'a> Node<'a> {
    pub fn parse(message: &'a Message) -> Result<Self> {
        let (inputs, outputs) = (message.texts(node::INPUT), message.texts(node::OUTPUT));
        Ok(Self {
            operator: message.text(node::OPERATOR),
            inputs,
            outputs,
            attributes: message.messages(node::ATTRIBUTE)?,
        })
    }

    /// `None` for an optional one that is left out.
    pub fn input(&self, place: usize) -> Option<&str> {
        self.inputs.get(place).map(String::as_str).filter(|name| !name.is_empty())
    }

    pub fn given(&self, name: &str) -> Option<&Message<'a>> {
        self.attributes.iter().find(|attribute| attribute.text(attribute::NAME) == name)
    }

    pub fn word(&self, name: &str) -> String {
        self.given(name).map(|attribute| attribute.text(attribute::TEXT)).unwrap_or_default()
    }

    pub fn whole(&self, name: &str, default: i64) -> i64 {
        self.given(name).map_or(default, |attribute| attribute.whole(attribute::INT).unwrap_or(0))
    }

    pub fn real(&self, name: &str, default: f32) -> f32 {
        self.given(name).map_or(default, |attribute| attribute.floats(attribute::FLOAT).pop().unwrap_or(0.0))
    }

    pub fn reals(&self, name: &str) -> Vec<f32> {
        self.given(name).map(|attribute| attribute.floats(attribute::FLOATS)).unwrap_or_default()
    }

    pub fn wholes(&self, name: &str) -> Option<Vec<i64>> {
        self.given(name).map(|attribute| attribute.wholes(attribute::INTS))
    }
}
