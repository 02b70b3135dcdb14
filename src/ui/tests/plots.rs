//! Panning and zooming, and what a landscape shows.

use super::*;
use egui::{Event, PointerButton};

const GAP: &str = "Plot: Normalised gap";

/// Over a place in a plot. Above zero it zooms in.
fn turn_wheel(window: &mut Window, plot: &str, share: [f32; 2], points: f32) {
    window.harness.hover_at(window.control(plot).rect().lerp_inside(share));
    window.harness.step();
    let (unit, delta) = (egui::MouseWheelUnit::Point, egui::vec2(0.0, points));
    window.harness.event(Event::MouseWheel {
        unit,
        delta,
        source: egui::MouseWheelSource::Wheel,
        phase: egui::TouchPhase::Move,
        modifiers: Modifiers::NONE,
    });
    window.harness.run_steps(30);
}

fn finished_race() -> Window {
    let mut window = Window::on("budget = 20000\nproblem.kind = 'quadratic'");
    window.run_to(20_000);
    window
}

#[test]
fn the_wheel_zooms_until_the_numbers_would_stop_making_sense() {
    let mut window = finished_race();
    let home = window.in_view(GAP);
    turn_wheel(&mut window, GAP, [0.5, 0.5], -600.0);
    assert!(window.in_view(GAP) == home && !window.shows("Show all"));
    turn_wheel(&mut window, GAP, [0.5, 0.5], 300.0);
    let [low, high] = window.in_view(GAP)[0];
    assert!((5000.0..10_000.0).contains(&low) && (10_000.0..15_000.0).contains(&high), "{low} to {high}");
    for _ in 0..4 {
        window.drag(GAP, &[[0.1, 0.5], [0.5, 0.5], [0.95, 0.5]]);
    }
    assert!((-300.0..0.0).contains(&window.in_view(GAP)[0][0]));
    turn_wheel(&mut window, GAP, [0.5, 0.5], 1e4);
    let [low, high] = window.in_view(GAP)[0];
    assert!((4.9..6.0).contains(&(high - low)), "{low} to {high}");
    window.click("Show all");
    assert_eq!(window.in_view(GAP), home);
}

#[test]
fn a_box_zooms_one_curve_and_the_others_follow_across() {
    let mut window = finished_race();
    window.click("Curves");
    let other = "Plot: Error of z";
    let (rect, up) = (window.control(GAP).rect(), window.in_view(other)[1]);
    for (share, pressed) in [(0.25, Some(true)), (0.27, None), (0.5, None), (0.5, Some(false))] {
        let pos = rect.lerp_inside([share; 2]);
        let button = |pressed| Event::PointerButton {
            pos,
            button: PointerButton::Secondary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        window.harness.event(pressed.map_or(Event::PointerMoved(pos), button));
        window.harness.run_steps(2);
    }
    window.harness.run_steps(3);
    let [[low, high], [other_low, other_high]] = [GAP, other].map(|plot| window.in_view(plot)[0]);
    assert!((4000.0..6000.0).contains(&low) && (9000.0..11_000.0).contains(&high), "{low} to {high}");
    assert!(other_low == low && (other_high - high).abs() < 500.0 && window.in_view(other)[1] == up);
}

#[test]
fn a_landscape_is_framed_on_the_paths_and_drawn_again_where_it_is_zoomed() {
    let mut window = Window::on(
        "[problem]\nkind = 'formula'\nouter = '-x*(8 - x - z)'\ninner = '-z*(8 - x - z)'\n\
         outer_constraints = ['x + z <= 5.5']\ninner_constraints = ['z >= 0']\n[[run]]\nmethod = 'auto'",
    );
    let plot = "Plot: Outer objective f";
    window.run_to(u64::MAX);
    window.expect(plot);
    let is_inside = |[low, high]: [f64; 2], at: f64| (0.1..0.9).contains(&((at - low) / (high - low)));
    window.until(|window| {
        let [across, up] = window.in_view(plot);
        [[0.0, 0.0], [3.0, 2.5]].iter().all(|&[x, z]| is_inside(across, x) && is_inside(up, z)) && across[0] > -2.5
    });
    turn_wheel(&mut window, plot, [0.5, 0.5], -500.0);
    window.harness.hover_at(window.control(plot).rect().lerp_inside([0.05, 0.35]));
    // From a tooltip such as "x -32, z 14\nf: 832".
    let reading = |window: &Window| {
        let tooltip = window.harness.query_by_label_contains("\nf: ")?.value()?;
        let numbers: Vec<f64> = tooltip.split([' ', ',', '\n']).filter_map(|word| word.parse().ok()).collect();
        <[f64; 3]>::try_from(numbers).ok().filter(|[x, ..]| *x < -10.0)
    };
    window.until(|window| reading(window).is_some());
    let [x, z, f] = reading(&window).unwrap();
    assert!((f / (-x * (8.0 - x - z)) - 1.0).abs() < 0.02, "{x} {z} {f}");
}

#[test]
fn neither_a_notice_nor_the_offer_of_an_earlier_moment_covers_a_plot() {
    let mut window = finished_race();
    window.enter_knob(crate::methods::knobs::H, "0");
    window.drag("Timeline", &[[0.5, 0.5]]);
    window.expect("An earlier moment");
    let figures: Vec<_> = window.harness.query_all_by_role(egui::Role::Figure).map(|figure| figure.rect()).collect();
    for control in ["Dismiss", "Continue from here", "Back to now"] {
        assert!(figures.iter().all(|figure| !figure.intersects(window.control(control).rect())), "{control}");
    }
}
