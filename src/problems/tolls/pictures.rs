//! The roads, each as wide as its traffic, and the travel time for each toll.

use super::{Shares, TOLLS, equilibrium, travel_time};
use crate::figure::{Align, Axis, Drawing, Figure, Ink, Point, Series, Style, palette};
use crate::text;
use crate::vector::{distance, spaced};

const HOME: Point = [0.9, 3.0];
const NORTH: Point = [5.0, 5.2];
const SOUTH: Point = [5.0, 0.8];
const WORK: Point = [9.1, 3.0];
/// Of a road that everyone takes.
const WIDTH: f64 = 0.8;
const CARS: f64 = 14.0;
/// How often a car drives a stretch over a whole run.
const TRIPS: f64 = 12.0;

fn road([from, to]: [Point; 2], share: f64, progress: f64) -> Vec<Drawing> {
    let length = distance(&from, &to);
    let at = |along: f64, aside: f64| {
        [
            from[0] + along * (to[0] - from[0]) - aside * (to[1] - from[1]) / length,
            from[1] + along * (to[1] - from[1]) + aside * (to[0] - from[0]) / length,
        ]
    };
    let half = 0.015 + WIDTH * share / 2.0;
    let surface = Drawing::Stripe([from, to], Ink::new(palette::GREEN.toward(palette::CANVAS, 0.45), 2.0 * half));
    let car = |number: u32| {
        // The golden ratio spreads any count of cars evenly, and none moves when another joins.
        let along = (f64::from(number) * 0.618_034 + TRIPS * progress).fract();
        Drawing::Disc(at(along, half * 0.5 * (f64::from(number % 3) - 1.0)), 0.06, Ink::fill(palette::INK, 1.0))
    };
    [surface].into_iter().chain((0..(CARS * share).round() as u32).map(car)).collect()
}

pub fn network(shares @ [north, south, short_cut]: Shares, toll: f64, progress: f64) -> Figure {
    let [first_quick, second_quick] = [north + short_cut, south + short_cut];
    let roads = [
        ([HOME, NORTH], first_quick, first_quick, [2.4, 4.9], Align::End),
        ([NORTH, WORK], north, 1.0, [7.6, 4.9], Align::Start),
        ([HOME, SOUTH], south, 1.0, [2.4, 1.1], Align::End),
        ([SOUTH, WORK], second_quick, second_quick, [7.6, 1.1], Align::Start),
    ];
    let mut drawings = road([NORTH, SOUTH], short_cut, progress);
    for (ends, share, time, at, align) in roads {
        drawings.extend(road(ends, share, progress));
        drawings.push(Drawing::label(at, format!("{:.0}%, time {time:.2}", 100.0 * share), palette::INK, align));
    }
    for (radius, colour) in [(0.54, palette::MUTED), (0.5, palette::CANVAS)] {
        drawings.extend([HOME, NORTH, SOUTH, WORK].map(|at| Drawing::Disc(at, radius, Ink::fill(colour, 1.0))));
    }
    let town = |at, words: &str| Drawing::Caption { at, words: words.into(), height: 0.28, colour: palette::INK };
    drawings.extend([
        town(HOME, "home"),
        town(WORK, "work"),
        Drawing::label([5.0, 3.45], format!("short cut: {:.0}%", 100.0 * short_cut), palette::INK, Align::Middle),
        Drawing::label([5.0, 2.55], format!("toll x = {}", text::hundredths(toll)), palette::VIOLET, Align::Middle),
    ]);
    let legend = Series::new("traffic z: a road is as wide as its share of drivers", palette::GREEN, Style::Bold, []);
    Figure::diagram(format!("The trip takes {:.2}", travel_time(shares)), [10.0, 6.0]).drawing(drawings).with([legend])
}

pub fn times(toll: f64) -> Figure {
    let at = |toll: f64| [toll, travel_time(equilibrium(toll))];
    Figure::new("Once the drivers have settled", Axis::linear("Toll x").coloured(), Axis::linear("Mean travel time"))
        .with([
            Series::new("for each toll", palette::BLUE, Style::Solid, spaced(TOLLS[0], TOLLS[1], 100).map(at)),
            Series::new("now", palette::VIOLET, Style::Dots(6.0), [at(toll)]),
        ])
}
