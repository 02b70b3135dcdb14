//! Colours, for a light and for a dark background. Each can be read as text on either.
//!
//! The problem's symbols and the methods take turns around the colour wheel, so that neither is taken for the other.

pub type Rgb = [u8; 3];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour {
    pub on_light: Rgb,
    pub on_dark: Rgb,
}

pub const fn colour(on_light: u32, on_dark: u32) -> Colour {
    const fn rgb(hex: u32) -> Rgb {
        [(hex >> 16) as u8, (hex >> 8) as u8, hex as u8]
    }
    Colour { on_light: rgb(on_light), on_dark: rgb(on_dark) }
}

pub const INK: Colour = colour(0x171b21, 0xe9ecf1);
pub const MUTED: Colour = colour(0x59626f, 0x9aa3b1);
/// What plots are drawn on, and their faint lines.
pub const CANVAS: Colour = colour(0xffffff, 0x111419);
pub const GRID: Colour = colour(0xe4e7ec, 0x272c35);

// The symbols' colours.
pub const AMBER: Colour = colour(0x886400, 0xf0d442);
pub const GREEN: Colour = colour(0x1c7a2c, 0x62cf72);
pub const BLUE: Colour = colour(0x006cab, 0x56b4e9);
pub const VIOLET: Colour = colour(0x9430c8, 0xd18cff);
pub const PINK: Colour = colour(0xbd2a72, 0xf78fb8);

pub const VERMILION: Colour = colour(0xb84700, 0xff8f45);

/// Colours for things that are compared, in the order in which to take them. The methods have the first eight,
/// and those of the baselines are dull.
pub const DISTINCT: [Colour; 13] = [
    colour(0x00766f, 0x2fd6c8),
    VERMILION,
    colour(0x7a6549, 0xb9a483),
    colour(0x4f7061, 0x88ab9a),
    colour(0x7d6277, 0xb398ad),
    colour(0x5d7400, 0xb9dc4a),
    colour(0x4e6a85, 0x8fa6c0),
    colour(0x4650e6, 0x8b98ff),
    colour(0x000000, 0xffffff),
    colour(0xa0002a, 0xff6b7d),
    colour(0x1d2b8f, 0xc3ccff),
    colour(0x0b4f55, 0xb4f3ee),
    colour(0x6b3a14, 0xffcfa8),
];

pub fn distinct(index: usize) -> Colour {
    DISTINCT[index % DISTINCT.len()]
}

/// The colour that a symbol of the problem has, in every picture and formula of the course.
pub fn of_symbol(symbol: char) -> Option<Colour> {
    match symbol {
        'x' | 'λ' => Some(VIOLET),
        'z' => Some(GREEN),
        'v' => Some(PINK),
        'f' | 'Ψ' => Some(BLUE),
        'g' => Some(AMBER),
        'h' | 'w' => Some(VERMILION),
        _ => None,
    }
}

impl Colour {
    pub const fn same(rgb: Rgb) -> Self {
        Self { on_light: rgb, on_dark: rgb }
    }

    pub fn on(self, is_dark: bool) -> Rgb {
        if is_dark { self.on_dark } else { self.on_light }
    }

    /// This share of the way to another.
    #[must_use]
    pub fn toward(self, other: Self, share: f64) -> Self {
        let mix = |from: Rgb, to: Rgb| {
            std::array::from_fn(|part| {
                (f64::from(from[part]) + share * (f64::from(to[part]) - f64::from(from[part]))) as u8
            })
        };
        Self { on_light: mix(self.on_light, other.on_light), on_dark: mix(self.on_dark, other.on_dark) }
    }
}

pub fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub fn from_hex(text: &str) -> Option<Rgb> {
    let digits = text.trim().trim_start_matches('#');
    let is_valid = digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    Some(colour(u32::from_str_radix(digits, 16).ok().filter(|_| is_valid)?, 0).on_light)
}

/// For the values of one knob, from 0 to 1.
pub fn ordered(share: f64) -> Colour {
    let sample = |from: f64, to: f64| colorous::VIRIDIS.eval_continuous(from + share * (to - from)).as_array();
    Colour { on_light: sample(0.0, 0.85), on_dark: sample(0.25, 1.0) }
}

/// Blue below zero, red above, over −`limit` to `limit`. Grey for NaN.
fn diverging(value: f64, limit: f64) -> Rgb {
    let share = if value == 0.0 { 0.0 } else { value / limit };
    if share.is_nan() {
        [128; 3]
    } else {
        colorous::RED_BLUE.eval_continuous(0.5 - 0.5 * share.clamp(-1.0, 1.0)).as_array()
    }
}

/// A change of one pixel, as [`signed`] has it. On a dark background, no change is dark too.
pub fn change(pixel: &[f64], limit: f64) -> Colour {
    const STILL: Colour = colour(0, 0x1a1e25);
    let on_light = signed(pixel, limit);
    let on_dark = match *pixel {
        [0.0] => STILL.on_dark,
        [value] if !(value / limit).is_nan() => {
            let end = if value > 0.0 { VERMILION } else { colour(0, 0x5aa9ff) };
            STILL.toward(end, (value / limit).abs().min(1.0)).on_dark
        }
        _ => on_light,
    };
    Colour { on_light, on_dark }
}

/// One value on the [`diverging`] scale, or a change of red, green and blue around middle grey.
pub fn signed(pixel: &[f64], limit: f64) -> Rgb {
    let shade = |value: f64| if value == 0.0 || value.is_nan() { 128 } else { (128.0 + 127.0 * value / limit) as u8 };
    match *pixel {
        [red, green, blue] => [red, green, blue].map(shade),
        _ => diverging(pixel[0], limit),
    }
}
