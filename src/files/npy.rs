//! NumPy's array files.

use crate::error::{Result, bad_input, require};
use npyz::{AutoSerialize, DType, Endianness, NpyFile, Order, TypeChar, TypeStr, WriterBuilder};

const MAGIC: &[u8] = b"\x93NUMPY";

pub fn encode<T: AutoSerialize + Copy>(shape: &[usize], values: &[T]) -> Vec<u8> {
    let shape: Vec<u64> = shape.iter().map(|&side| side as u64).collect();
    let mut bytes = Vec::new();
    let mut write = || {
        let mut writer = npyz::WriteOptions::new().default_dtype().shape(&shape).writer(&mut bytes).begin_nd()?;
        writer.extend(values.iter().copied())?;
        writer.finish()
    };
    write().expect("the values fill the shape");
    bytes
}

pub fn is_npy(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

/// The shape and the values of an array of floats.
pub fn decode(bytes: &[u8]) -> Result<(Vec<usize>, Vec<f64>)> {
    let array = Array::parse(bytes)?;
    require!(array.kind.type_char() == TypeChar::Float, "holds {}, not floats", array.kind);
    let values = array.numbers()?.collect();
    Ok((array.shape, values))
}

/// An array of numbers or of text, whose items are read in row-major order however they are stored.
pub struct Array<'a> {
    pub shape: Vec<usize>,
    kind: TypeStr,
    item_bytes: usize,
    order: Order,
    data: &'a [u8],
}

impl<'a> Array<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        check_header(bytes)?;
        let file = NpyFile::new(bytes).map_err(|error| {
            bad_input!("not an NPY file, or cut short: {}", error.to_string().lines().next().unwrap_or_default())
        })?;
        let sized = if let DType::Plain(kind) = file.dtype() { kind.num_bytes().map(|len| (kind, len)) } else { None };
        let (kind, item_bytes) = sized
            .filter(|(kind, len)| *len > 0 && !kind.uses_pickled_array())
            .ok_or_else(|| bad_input!("holds Python objects or records; save a plain array of numbers or strings"))?;
        let shape = file.shape().iter().map(|&side| side as usize).collect();
        let order = file.order();
        let count = file.len() as usize;
        let data = count.checked_mul(item_bytes).and_then(|len| file.into_inner().get(..len));
        let data = data.ok_or_else(|| bad_input!("cut short: the header promises {count} numbers"))?;
        Ok(Self { shape, kind, item_bytes, order, data })
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind.type_char(), TypeChar::UnicodeStr | TypeChar::ByteStr)
    }

    /// The number that stands for white, if the type of the items settles it.
    pub fn white(&self) -> Option<f64> {
        match (self.kind.type_char(), self.item_bytes) {
            (TypeChar::Bool, _) => Some(1.0),
            (TypeChar::Uint, 1) => Some(255.0),
            _ => None,
        }
    }

    fn items(&self) -> impl Iterator<Item = &'a [u8]> + Clone {
        let place = |index: usize| match self.order {
            Order::C => index,
            Order::Fortran => {
                let step = |(rest, place): (usize, usize), &side: &usize| (rest / side, place * side + rest % side);
                self.shape.iter().rev().fold((index, 0), step).1
            }
        };
        let count = self.data.len() / self.item_bytes;
        (0..count).map(move |index| &self.data[place(index) * self.item_bytes..][..self.item_bytes])
    }

    /// Up to eight bytes as a whole number.
    fn bits(&self, item: &[u8]) -> u64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.kind.endianness() == Endianness::Big { item.iter().fold(0, push) } else { item.iter().rfold(0, push) }
    }

    pub fn numbers(&self) -> Result<impl Iterator<Item = f64> + Clone> {
        let number: fn(u64) -> f64 = match (self.kind.type_char(), self.item_bytes) {
            (TypeChar::Bool | TypeChar::Uint, ..=8) => |bits| bits as f64,
            (TypeChar::Int, 1) => |bits| (bits as i8).into(),
            (TypeChar::Int, 2) => |bits| (bits as i16).into(),
            (TypeChar::Int, 4) => |bits| (bits as i32).into(),
            (TypeChar::Int, 8) => |bits| bits as i64 as f64,
            (TypeChar::Float, 2) => |bits| half::f16::from_bits(bits as u16).into(),
            (TypeChar::Float, 4) => |bits| f32::from_bits(bits as u32).into(),
            (TypeChar::Float, 8) => f64::from_bits,
            _ => return Err(bad_input!("holds {}, not real numbers", self.kind)),
        };
        Ok(self.items().map(move |item| number(self.bits(item))))
    }

    /// For an array that [is text](Self::is_text).
    pub fn texts(&self) -> Vec<String> {
        let letter = |unit: &[u8]| char::from_u32(self.bits(unit) as u32).unwrap_or(char::REPLACEMENT_CHARACTER);
        let text = |item: &[u8]| match self.kind.type_char() {
            TypeChar::UnicodeStr => item.chunks(4).map(letter).collect(),
            _ => String::from_utf8_lossy(item).into_owned(),
        };
        self.items().map(|item| text(item).trim_end_matches('\0').to_owned()).collect()
    }
}

/// npyz trusts the header: its length, its nesting, and that the sides' product fits in a number.
fn check_header(bytes: &[u8]) -> Result<()> {
    let (start, len) = match bytes.strip_prefix(MAGIC) {
        Some([1, _, a, b, ..]) => (10, usize::from(u16::from_le_bytes([*a, *b]))),
        Some([2 | 3, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([*a, *b, *c, *d]) as usize),
        _ => return Err(bad_input!("not an NPY file")),
    };
    let header = bytes[start..].get(..len).ok_or_else(|| bad_input!("cut short inside its header"))?;
    let brackets = header.iter().filter(|byte| b"([{".contains(byte)).count();
    let numbers = header
        .split(|byte| !byte.is_ascii_digit())
        .filter_map(|digits| str::from_utf8(digits).ok()?.parse::<f64>().ok());
    let plain = len <= 1024 && brackets <= 2 && numbers.map(|number| number.max(1.0)).product::<f64>() < 1e15;
    require!(plain, "not a plain array of a size that can be read");
    Ok(())
}
