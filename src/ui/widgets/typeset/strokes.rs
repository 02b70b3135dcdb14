//! Accents and tall brackets as lines, since no letter of a font stretches.

use crate::learn::math::Accent;
use eframe::egui::{Rect, Shape, Stroke};
use std::f32::consts::{PI, TAU};

/// In shares of its room, from the top left.
type Line = Vec<[f32; 2]>;

/// How far across it lies, at each share of the way down.
fn curve(across: impl Fn(f32) -> f32) -> Line {
    (0..=48_u8).map(|step| f32::from(step) / 48.0).map(|down| [across(down), down]).collect()
}

fn mirrored(line: Line) -> Line {
    line.into_iter().map(|[x, y]| [1.0 - x, y]).collect()
}

fn turned(line: Line) -> Line {
    line.into_iter().map(|[x, y]| [y, x]).collect()
}

/// One that opens.
fn brace() -> Line {
    let bend = |distance: f32| 0.5 * (1.0 - distance / 0.1).max(0.0).powi(3);
    curve(|down| 0.5 + bend(down.min(1.0 - down)) - bend((down - 0.5).abs()))
}

fn shapes(lines: Vec<Line>, room: Rect, stroke: Stroke) -> Vec<Shape> {
    let placed = |line: Line| line.into_iter().map(|share| room.lerp_inside(share)).collect();
    lines.into_iter().map(|line| Shape::line(placed(line), stroke)).collect()
}

pub fn bracket(bracket: char, room: Rect, stroke: Stroke) -> Vec<Shape> {
    let bar = |across: f32| vec![[across, 0.0], [across, 1.0]];
    let square = [[1.0, 0.0], [0.2, 0.0], [0.2, 1.0], [1.0, 1.0]];
    let lines = match bracket {
        '(' | ')' => vec![curve(|down| 1.0 - (PI * down).sin().max(0.0).powf(0.8))],
        '[' | ']' => vec![square.to_vec()],
        '⌈' | '⌉' => vec![square[..3].to_vec()],
        '⌊' | '⌋' => vec![square[1..].to_vec()],
        '{' | '}' => vec![brace()],
        '⟨' | '⟩' => vec![vec![[1.0, 0.0], [0.0, 0.5], [1.0, 1.0]]],
        '/' => vec![vec![[1.0, 0.0], [0.0, 1.0]]],
        '|' => vec![bar(0.5)],
        _ => vec![bar(0.15), bar(0.85)],
    };
    let closes = ")]⌉⌋}⟩".contains(bracket);
    shapes(lines.into_iter().map(|line| if closes { mirrored(line) } else { line }).collect(), room, stroke)
}

pub fn accent(accent: Accent, room: Rect, stroke: Stroke) -> Vec<Shape> {
    let dot = |across: f32| Shape::circle_filled(room.lerp_inside([across, 0.5]), 1.1 * stroke.width, stroke.color);
    let bar = vec![[0.0, 0.5], [1.0, 0.5]];
    let barb = 1.0 - room.height() / room.width();
    let lines = match accent {
        Accent::Dot => return vec![dot(0.5)],
        Accent::Dots => return vec![dot(0.2), dot(0.8)],
        Accent::Hat => vec![vec![[0.0, 1.0], [0.5, 0.0], [1.0, 1.0]]],
        Accent::Check => vec![vec![[0.0, 0.0], [0.5, 1.0], [1.0, 0.0]]],
        Accent::Tilde => vec![turned(curve(|along| 0.5 - 0.35 * (TAU * along).sin()))],
        Accent::Bar | Accent::BarBelow => vec![bar],
        Accent::Arrow => vec![bar, vec![[barb, -0.1], [1.0, 0.5], [barb, 1.1]]],
        Accent::Brace => vec![turned(brace())],
        Accent::BraceBelow => vec![turned(mirrored(brace()))],
    };
    shapes(lines, room, stroke)
}
