//! The window's own work for a frame, up to painting.

use super::{experiment, seconds};
use cpu_time::{ProcessTime, ThreadTime};
use eframe::egui;
use std::time::Duration;
use zoba::bench::*;

fn frame(context: &egui::Context, app: &mut App, key: Option<egui::Key>) {
    let press = |key| egui::Event::Key {
        key,
        physical_key: None,
        pressed: true,
        repeat: false,
        modifiers: egui::Modifiers::NONE,
    };
    let screen_rect = Some(egui::Rect::from_min_size(egui::Pos2::ZERO, egui::vec2(1920.0, 1080.0)));
    let mut output = context.run_ui(
        egui::RawInput { screen_rect, events: key.map(press).into_iter().collect(), ..Default::default() },
        |ui| app.show(ui),
    );
    output.textures_delta.clear();
    std::hint::black_box(context.tessellate(output.shapes, output.pixels_per_point));
}

fn open(context: &egui::Context, session: Session) -> App {
    let mut app = App::new(context, (session.clone(), Arrival::Session(String::new(), session)), Dialogs::Typed, None);
    frame(context, &mut app, None);
    app
}

pub fn frames() {
    let preset = || Session::new(presets::PRESETS[0].experiment(&[]).unwrap());
    println!("the first frame is ready after {:.0} ms", 1e3 * seconds(|| open(&egui::Context::default(), preset())));

    // Steps this small wander for ever, which gives the noisiest curves.
    let runs = [
        "zoba'\nb = 1\nl = 1",
        "hf-zoba'\nl = 1",
        "zdsba'",
        "zmdsba'\nb = 1\nn_inner = 1\nn_inverse = 1",
        "opt-zmdsba'\nb = 1\nn_inner = 1",
    ];
    let runs: String = runs.map(|run| format!("[[run]]\nrho = 1e-3\ngamma = 1e-3\nmethod = '{run}\n")).concat();
    let mut session =
        Session::new(experiment(&format!("budget = 2e7\n[problem]\nkind = 'quadratic'\np = 2\nd = 2\n{runs}")));
    let control = Control::default();
    let tasks = session.prepare(&control).unwrap();
    session.clock = 12_000_000;
    session.advance(&tasks, session.clock, &control).unwrap();
    let steps = session.runs.iter().map(|run| run.steps()).min().unwrap();

    let context = egui::Context::default();
    let mut app = open(&context, session);
    frame(&context, &mut app, Some(egui::Key::Space));
    let timed = |_| {
        std::thread::sleep(Duration::from_millis(10));
        let began = ThreadTime::now();
        frame(&context, &mut app, None);
        1e3 * began.elapsed().as_secs_f64()
    };
    let times = sorted((0..400).map(timed));
    println!(
        "playing, with {steps} steps or more in each of five runs: {:.1} ms, 99th percentile {:.1} ms",
        quantile(&times, 0.5),
        quantile(&times, 0.99)
    );

    frame(&context, &mut app, Some(egui::Key::Space));
    for _ in 0..10 {
        std::thread::sleep(Duration::from_millis(50));
        frame(&context, &mut app, None);
    }
    let began = ProcessTime::now();
    std::thread::sleep(Duration::from_secs(1));
    println!(
        "paused: {:.2} ms of CPU in a second; a repaint was asked for: {}",
        1e3 * began.elapsed().as_secs_f64(),
        context.has_requested_repaint()
    );
}
