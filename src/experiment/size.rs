//! Counts what a TOML text holds before it is parsed, as each parsed value takes hundreds of bytes.

use crate::error::{Result, require};
use crate::methods::Method;
use crate::{limits, text};

/// Room for the longest list of a sweep, beside everything else.
const ITEMS: u64 = limits::SWEEP_CELLS + limits::DIMENSION;
/// A table costs as much as this many numbers.
const TABLE_WEIGHT: u64 = 4;

pub fn check(toml: &str) -> Result<()> {
    if (toml.len() as u64) < limits::DIMENSION {
        return Ok(());
    }
    let mut items = 0;
    let mut list = ("", 0, limits::DIMENSION);
    let mut in_list = 0;
    for (line, number) in toml.lines().zip(1..) {
        let code = if line.trim_start().starts_with('#') { "" } else { line };
        if let Some((key, _)) = code.split_once('=') {
            let key = key.trim();
            let is_knob = code.len() > 1000 || code.contains('[');
            let is_knob = is_knob && Method::all_knobs().iter().any(|knob| knob.is_called(key));
            list = (key, number, if is_knob || code.contains('{') { limits::SWEEP_CELLS } else { limits::DIMENSION });
            in_list = 0;
        }
        let count = |wanted: &[u8]| code.bytes().filter(|byte| wanted.contains(byte)).count() as u64;
        in_list += count(b",");
        items += count(b",=") + TABLE_WEIGHT * count(b"[{");
        let (key, first_line, most) = list;
        require!(
            in_list <= most,
            "line {first_line}: the list `{}` is longer than the limit of {} items",
            text::excerpt(key, 40),
            text::grouped(most)
        );
        require!(
            items <= ITEMS,
            "line {number}: the file holds more than the limit of {} values",
            text::grouped(ITEMS)
        );
    }
    Ok(())
}
