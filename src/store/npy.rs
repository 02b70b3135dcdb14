//! NumPy's array files.

use crate::error::{Result, bad_input, require};
use npyz::{AutoSerialize, Deserialize, NpyFile, Order, WriterBuilder};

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

/// The shape, and the values in row-major order.
pub fn decode(bytes: &[u8]) -> Result<(Vec<u64>, Vec<f64>)> {
    check_header(bytes)?;
    let open = || {
        NpyFile::new(bytes).map_err(|error| {
            bad_input!("not an NPY file, or cut short: {}", error.to_string().lines().next().unwrap_or_default())
        })
    };
    let file = open()?;
    let shape = file.shape().to_vec();
    let order = file.order();
    let count = file.len();
    require!(count <= bytes.len() as u64, "cut short: the header promises {count} numbers");
    fn read<T: Deserialize + Into<f64>>(file: NpyFile<&[u8]>) -> Option<std::io::Result<Vec<f64>>> {
        Some(file.data::<T>().ok()?.map(|value| value.map(T::into)).collect())
    }
    let kind = file.dtype().descr();
    let values =
        read::<f64>(file).or(read::<f32>(open()?)).ok_or_else(|| bad_input!("holds {kind}, not float32 or float64"))?;
    let values = values.map_err(|_| bad_input!("cut short: the header promises {count} numbers"))?;
    match shape[..] {
        [rows, columns] if order == Order::Fortran => {
            Ok((shape, (0..count).map(|index| values[(index % columns * rows + index / columns) as usize]).collect()))
        }
        _ if order == Order::Fortran && shape.len() > 2 => {
            Err(bad_input!("in Fortran order; save numpy.ascontiguousarray of it"))
        }
        _ => Ok((shape, values)),
    }
}

/// npyz trusts the header: its length, its nesting, and that the sides' product fits in a number.
fn check_header(bytes: &[u8]) -> Result<()> {
    let (start, len) = match bytes.strip_prefix(b"\x93NUMPY") {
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
    require!(plain, "not a plain array of floats of a size that can be read");
    Ok(())
}
