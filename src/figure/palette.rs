//! Colours, for a light and for a dark background. The methods' start from Okabe and Ito's set,
//! which colour-blind readers can tell apart.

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

pub const INK: Colour = colour(0x1c2128, 0xe8ebf0);
pub const MUTED: Colour = colour(0x5f6875, 0x9aa4b2);
pub const BLUE: Colour = colour(0x0072b2, 0x56b4e9);
pub const VERMILION: Colour = colour(0xd55e00, 0xf2813b);
pub const GREEN: Colour = colour(0x009468, 0x2fc79a);
pub const AMBER: Colour = colour(0xc08a00, 0xf0d442);
pub const PINK: Colour = colour(0xc2659b, 0xe597c2);
pub const VIOLET: Colour = colour(0x7a55e0, 0xa591ff);
pub const TEAL: Colour = colour(0x0b4f55, 0x9ef0ea);

/// What plots are drawn on.
pub const CANVAS: Colour = colour(0xffffff, 0x12151a);

/// Colours for things that are compared, in the order in which to take them. The methods have the first eight.
pub const DISTINCT: [Colour; 13] = [
    BLUE,
    VERMILION,
    AMBER,
    GREEN,
    PINK,
    VIOLET,
    MUTED,
    TEAL,
    colour(0x000000, 0xffffff),
    colour(0xa0002a, 0xff4d6d),
    colour(0x1d2b8f, 0x4a6cff),
    colour(0x7a9a01, 0xa8d400),
    colour(0x6b4423, 0xc49a6c),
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
pub fn diverging(value: f64, limit: f64) -> Rgb {
    let share = if value == 0.0 { 0.0 } else { value / limit };
    if share.is_nan() {
        [128; 3]
    } else {
        colorous::RED_BLUE.eval_continuous(0.5 - 0.5 * share.clamp(-1.0, 1.0)).as_array()
    }
}

/// One value on the [`diverging`] scale, or a change of red, green and blue around middle grey.
pub fn signed(pixel: &[f64], limit: f64) -> Rgb {
    let shade = |value: f64| if value == 0.0 || value.is_nan() { 128 } else { (128.0 + 127.0 * value / limit) as u8 };
    match *pixel {
        [red, green, blue] => [red, green, blue].map(shade),
        _ => diverging(pixel[0], limit),
    }
}
