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

/// Colours for things that are compared, in the order in which to take them.
const DISTINCT: [Colour; 8] = [BLUE, VERMILION, AMBER, GREEN, PINK, VIOLET, MUTED, TEAL];

/// `earlier` counts those before this one that have the same `index`. Each gets its own shade.
pub fn distinct(index: usize, earlier: usize) -> Colour {
    let base = DISTINCT[index % DISTINCT.len()];
    let (toward, share) = [(0, 0.0), (255, 0.45), (0, 0.45), (255, 0.25), (0, 0.25)][earlier % 5];
    let mix = |rgb: Rgb, toward: u8| {
        rgb.map(|value| (f64::from(value) + share * (f64::from(toward) - f64::from(value))) as u8)
    };
    Colour { on_light: mix(base.on_light, 255 - toward), on_dark: mix(base.on_dark, toward) }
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
