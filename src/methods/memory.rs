//! A method's own state, held without its type and stored as serde describes it.
//!
//! The stored form is an outline in TOML with its lists of numbers taken out, each named after the
//! path to it. TOML is used because, unlike JSON, it has NaN and infinity.

use crate::error::{Result, bad_input, require};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::Any;
use std::fmt::Debug;
use toml::Value;

/// A struct that derives these can be a method's memory.
pub trait Remembered: Clone + Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync + 'static {}

impl<T: Clone + Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync + 'static> Remembered for T {}

trait AnyMemory: Any + Debug + Send + Sync {
    fn copy(&self) -> Box<dyn AnyMemory>;
    fn equals(&self, other: &dyn AnyMemory) -> bool;
    fn to_value(&self) -> Value;
    /// Another of the same type.
    fn parse(&self, value: Value) -> Result<Box<dyn AnyMemory>>;
}

impl<T: Remembered> AnyMemory for T {
    fn copy(&self) -> Box<dyn AnyMemory> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn AnyMemory) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }

    fn to_value(&self) -> Value {
        Value::try_from(self).expect("a memory is a struct of numbers and lists")
    }

    fn parse(&self, value: Value) -> Result<Box<dyn AnyMemory>> {
        Ok(Box::new(typed::<T>(value)?))
    }
}

#[derive(Debug, Default)]
pub struct Memory(Option<Box<dyn AnyMemory>>);

/// The memory of a method that needs none.
#[derive(Clone, Debug, PartialEq, Serialize, serde::Deserialize)]
pub struct Nothing {}

#[derive(Default)]
pub struct StoredMemory {
    /// Empty if there is nothing to remember.
    pub outline: String,
    pub arrays: Vec<(String, Vec<f64>)>,
}

/// Finds a stored array by its name. It is empty if there is none.
pub type Arrays<'a> = dyn FnMut(&str) -> Result<Vec<f64>> + 'a;

impl Clone for Memory {
    fn clone(&self) -> Self {
        Self(self.0.as_deref().map(AnyMemory::copy))
    }
}

impl PartialEq for Memory {
    fn eq(&self, other: &Self) -> bool {
        match (self.0.as_deref(), other.0.as_deref()) {
            (Some(own), Some(other)) => own.equals(other),
            (own, other) => own.is_none() && other.is_none(),
        }
    }
}

impl Memory {
    pub fn new(memory: impl Remembered) -> Self {
        Self(Some(Box::new(memory)))
    }

    pub fn get<T: Remembered>(&self) -> Option<&T> {
        (self.0.as_deref()? as &dyn Any).downcast_ref()
    }

    pub fn get_or_insert_with<T: Remembered>(&mut self, first: impl FnOnce() -> T) -> &mut T {
        let memory: &mut dyn Any = self.0.get_or_insert_with(|| Box::new(first())).as_mut();
        memory.downcast_mut().expect("a run never changes its method")
    }

    pub fn stored(&self) -> StoredMemory {
        let Some(memory) = self.0.as_deref() else { return StoredMemory::default() };
        let mut outline = memory.to_value();
        let mut arrays = Vec::new();
        for (name, value) in numbers_in(&mut outline, "") {
            if let Some(list) = value.as_array_mut().filter(|list| !list.is_empty()) {
                arrays.push((name, list.drain(..).filter_map(|number| number.as_float()).collect()));
            }
        }
        StoredMemory { outline: toml::to_string(&outline).expect("a memory is a struct"), arrays }
    }

    /// `self` is the method's first memory. It stands in for the outline, which the first release
    /// did not write; that release stored single numbers as arrays too.
    pub fn restored(&self, outline: Option<&str>, arrays: &mut Arrays) -> Result<Self> {
        let Some(first) = self.0.as_deref() else { return Ok(Self(None)) };
        first.parse(self.untyped(outline, arrays)?).map(|memory| Self(Some(memory)))
    }

    /// The outline with its numbers put back, whatever version wrote it.
    pub fn untyped(&self, outline: Option<&str>, arrays: &mut Arrays) -> Result<Value> {
        let mut whole = match outline {
            Some(text) => {
                Value::Table(text.parse().map_err(|error: toml::de::Error| bad_input!("{}", error.message()))?)
            }
            None => self.0.as_deref().map_or(Value::Table(toml::Table::new()), AnyMemory::to_value),
        };
        let first_arrays = self.stored().arrays;
        for (name, value) in numbers_in(&mut whole, "") {
            let numbers = arrays(&name)?;
            // A list that is there from the start, such as y, always keeps its length.
            let first_len = first_arrays.iter().find(|first| first.0 == name).map(|first| first.1.len());
            let is_optional = outline.is_none() && numbers.is_empty();
            require!(is_optional || first_len.is_none_or(|len| len == numbers.len()), "{name} has the wrong length");
            match (&value, &numbers[..]) {
                (_, []) => {}
                (Value::Float(_), &[number]) => *value = number.into(),
                _ => *value = numbers.into(),
            }
        }
        Ok(whole)
    }
}

pub fn typed<T: DeserializeOwned>(value: Value) -> Result<T> {
    value.try_into().map_err(|error| bad_input!("{}", error.message()))
}

/// Every number and list of numbers, named by its path with `_` between the parts.
fn numbers_in<'a>(value: &'a mut Value, name: &str) -> Vec<(String, &'a mut Value)> {
    if value.is_float() || value.as_array().is_some_and(|list| list.iter().all(Value::is_float)) {
        return vec![(name.to_owned(), value)];
    }
    let inside =
        |part: &dyn std::fmt::Display| if name.is_empty() { part.to_string() } else { format!("{name}_{part}") };
    match value {
        Value::Table(table) => table.iter_mut().flat_map(|(key, value)| numbers_in(value, &inside(key))).collect(),
        Value::Array(items) => (0..).zip(items).flat_map(|(index, item)| numbers_in(item, &inside(&index))).collect(),
        _ => Vec::new(),
    }
}

/// Any other struct, in the form of a memory. Nothing is stored of one that has its default value.
pub fn stored<T: Remembered + Default>(value: &T) -> StoredMemory {
    if *value == T::default() { StoredMemory::default() } else { Memory::new(value.clone()).stored() }
}

pub fn restored<T: Remembered + Default>(outline: &str, arrays: &mut Arrays) -> Result<T> {
    let memory = Memory::new(T::default()).restored(Some(outline), arrays)?;
    Ok(memory.get().cloned().unwrap_or_default())
}
