//! Protocol Buffers without a schema: enough to change a few fields of a file and keep all the others.

use crate::error::{Error, Result, bad_input};
use std::borrow::Cow;

#[derive(Clone)]
enum Field<'a> {
    Whole(u64),
    /// Text, a message, or a packed list.
    Bytes(Cow<'a, [u8]>),
    /// Four or eight bytes.
    Fixed(&'a [u8]),
}

/// Its fields with their numbers, in the order of the file.
#[derive(Clone, Default)]
pub struct Message<'a>(Vec<(u64, Field<'a>)>);

const WHOLE: u64 = 0;
const EIGHT_BYTES: u64 = 1;
const BYTES: u64 = 2;
const FOUR_BYTES: u64 = 5;

fn damaged() -> Error {
    bad_input!("not an ONNX file, or cut short")
}

fn take_whole(bytes: &mut &[u8]) -> Result<u64> {
    let mut whole = 0;
    for shift in (0..64).step_by(7) {
        let byte = *bytes.split_off_first().ok_or_else(damaged)?;
        whole |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(whole);
        }
    }
    Err(damaged())
}

fn put_whole(bytes: &mut Vec<u8>, mut whole: u64) {
    while whole >= 0x80 {
        bytes.push(whole as u8 | 0x80);
        whole >>= 7;
    }
    bytes.push(whole as u8);
}

impl<'a> Message<'a> {
    pub fn parse(mut bytes: &'a [u8]) -> Result<Self> {
        let mut fields = Vec::new();
        while !bytes.is_empty() {
            let tag = take_whole(&mut bytes)?;
            let field = match tag & 7 {
                WHOLE => Some(Field::Whole(take_whole(&mut bytes)?)),
                BYTES => {
                    let len = take_whole(&mut bytes)? as usize;
                    bytes.split_off(..len).map(|content| Field::Bytes(content.into()))
                }
                EIGHT_BYTES => bytes.split_off(..8).map(Field::Fixed),
                FOUR_BYTES => bytes.split_off(..4).map(Field::Fixed),
                _ => None,
            };
            fields.push((tag >> 3, field.filter(|_| tag >> 3 > 0).ok_or_else(damaged)?));
        }
        Ok(Self(fields))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        for (number, field) in &self.0 {
            match field {
                Field::Whole(whole) => {
                    put_whole(&mut bytes, number << 3 | WHOLE);
                    put_whole(&mut bytes, *whole);
                }
                Field::Bytes(content) => {
                    put_whole(&mut bytes, number << 3 | BYTES);
                    put_whole(&mut bytes, content.len() as u64);
                    bytes.extend_from_slice(content);
                }
                Field::Fixed(content) => {
                    put_whole(&mut bytes, number << 3 | if content.len() == 4 { FOUR_BYTES } else { EIGHT_BYTES });
                    bytes.extend_from_slice(content);
                }
            }
        }
        bytes
    }

    fn fields(&self, number: u64) -> impl Iterator<Item = &Field<'a>> {
        self.0.iter().filter(move |field| field.0 == number).map(|field| &field.1)
    }

    pub fn contents(&self, number: u64) -> impl Iterator<Item = &[u8]> {
        self.fields(number).filter_map(|field| if let Field::Bytes(content) = field { Some(&**content) } else { None })
    }

    pub fn texts(&self, number: u64) -> Vec<String> {
        self.contents(number).map(|content| String::from_utf8_lossy(content).into_owned()).collect()
    }

    /// Empty if it is missing.
    pub fn text(&self, number: u64) -> String {
        self.texts(number).pop().unwrap_or_default()
    }

    pub fn messages(&self, number: u64) -> Result<Vec<Message<'_>>> {
        self.contents(number).map(Message::parse).collect()
    }

    /// Empty if it is missing.
    pub fn message(&self, number: u64) -> Result<Message<'_>> {
        Message::parse(self.contents(number).last().unwrap_or_default())
    }

    /// A list, packed or not.
    pub fn wholes(&self, number: u64) -> Vec<i64> {
        let mut wholes = Vec::new();
        for field in self.fields(number) {
            match field {
                Field::Whole(whole) => wholes.push(*whole),
                Field::Bytes(packed) => {
                    let mut packed = &**packed;
                    wholes.extend(std::iter::from_fn(|| take_whole(&mut packed).ok()));
                }
                Field::Fixed(_) => {}
            }
        }
        wholes.into_iter().map(u64::cast_signed).collect()
    }

    /// A list, packed or not.
    pub fn floats(&self, number: u64) -> Vec<f32> {
        let bytes = self.fields(number).map(|field| match field {
            Field::Whole(_) => &[][..],
            Field::Bytes(packed) => packed,
            Field::Fixed(bytes) => bytes,
        });
        bytes.flat_map(|bytes| bytes.as_chunks().0).copied().map(f32::from_le_bytes).collect()
    }

    pub fn whole(&self, number: u64) -> Option<i64> {
        self.wholes(number).pop()
    }

    #[must_use]
    pub fn without(mut self, number: u64) -> Self {
        self.0.retain(|field| field.0 != number);
        self
    }

    #[must_use]
    pub fn with_wholes(mut self, number: u64, wholes: &[i64]) -> Self {
        self.0.extend(wholes.iter().map(|whole| (number, Field::Whole(whole.cast_unsigned()))));
        self
    }

    /// Adds text, or an encoded message.
    #[must_use]
    pub fn with(mut self, number: u64, content: impl Into<Vec<u8>>) -> Self {
        self.0.push((number, Field::Bytes(content.into().into())));
        self
    }
}

impl From<Message<'_>> for Vec<u8> {
    fn from(message: Message) -> Self {
        message.encode()
    }
}
