//! The bottom of the window: play, step and reset, the timeline, the count and the speed. None of them ever moves.

use crate::figure::palette;
use crate::text;
use crate::ui::drawing::chart::diamond;
use crate::ui::shared::actions::{Action, SPEEDS, set_speed};
use crate::ui::shared::{Shared, consent};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::track::{self, Track};
use crate::ui::widgets::{self, buttons, icons, layout, words};
use eframe::egui::{self, Rect, Sense, Shape, Ui, Vec2, vec2};

pub const HEIGHT: f32 = 40.0;
const COUNT_WIDTH: f32 = 236.0;
const PAST_WIDTH: f32 = 240.0;
const SPEED_WIDTH: f32 = 104.0;

pub fn ui(ui: &mut Ui, shared: &mut Shared) {
    play_button(ui, shared);
    for (action, icon) in [(Action::Step, icons::STEP), (Action::Reset, icons::RESET)] {
        let (id, rect) = ui.allocate_space(Vec2::splat(28.0));
        let button = buttons::icon_at(ui, ui.interact(rect, id, Sense::click()), icon, &action.name(shared));
        press(action, button, shared);
    }
    ui.add_space(space::TIGHT);
    timeline(ui, shared, ui.available_width() - COUNT_WIDTH - SPEED_WIDTH - 2.0 * space::SMALL);
    let cell = |ui: &mut Ui, width: f32| ui.allocate_space(vec2(width, theme::ROW)).1;
    let [count_room, speed_room] = [COUNT_WIDTH, SPEED_WIDTH].map(|width| cell(ui, width));
    layout::region(ui, "count", count_room, layout::from_right(), |ui| count(ui, shared));
    layout::region(ui, "speed", speed_room, layout::from_right(), |ui| speed(ui, shared));
}

fn press(action: Action, button: egui::Response, shared: &mut Shared) {
    let help = format!("{} ({})", action.help(), action.keys(&button.ctx));
    if button.clone().on_hover_text(help).clicked() {
        action.perform(&button.ctx, shared);
    }
}

fn play_button(ui: &mut Ui, shared: &mut Shared) {
    let (rect, button) = ui.allocate_exact_size(Vec2::splat(32.0), Sense::click());
    button.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, Action::Play.name(shared)));
    let fill = if button.hovered() { theme::ACCENT.toward(palette::INK, 0.2) } else { theme::ACCENT };
    let (middle, ink) = (rect.center(), theme::paint(ui, palette::CANVAS));
    ui.painter().circle_filled(middle, 16.0, theme::paint(ui, fill));
    if shared.is_playing() {
        let bar = |aside: f32| {
            Shape::rect_filled(Rect::from_center_size(middle + vec2(aside, 0.0), vec2(3.5, 12.0)), 1.0, ink)
        };
        ui.painter().extend([-3.25, 3.25].map(bar));
    } else {
        let corners = [vec2(-4.0, -6.5), vec2(7.0, 0.0), vec2(-4.0, 6.5)].map(|corner| middle + corner);
        ui.painter().add(Shape::convex_polygon(corners.into(), ink, egui::Stroke::NONE));
    }
    buttons::focus_ring(ui, &button, rect.expand(3.0));
    press(Action::Play, button, shared);
}

fn timeline(ui: &mut Ui, shared: &Shared, width: f32) {
    let session = &shared.view.session;
    let end = session.setup.budget.max(session.clock) as f64;
    let moment = shared.view.moment.unwrap_or(session.clock) as f64;
    let present = shared.view.moment.map(|_| (session.clock as f64 / end) as f32);
    let (response, moved) =
        Track { mark: present, ..Track::new("Timeline", (moment / end) as f32, moment) }.show(ui, width);
    if let Some(share) = moved {
        shared.engine.scrub(Some((end * f64::from(share)).round() as u64));
    }
    let rail = track::rail(response.rect);
    for run in session.shown() {
        let Some(trajectory) = run.trajectories.first() else { continue };
        let place =
            |step: u64| rail.lerp_inside([(trajectory.trace.clocks_at(step).0 / end) as f32, 0.5]) - vec2(0.0, 11.0);
        let steps = run.plan.changes.iter().map(|change| change.0).filter(|&step| step < trajectory.state.steps);
        let mut places: Vec<_> = steps.map(place).collect();
        places.dedup_by(|a, b| a.x - b.x < 10.0);
        let colour = theme::paint(ui, run.shown_colour());
        ui.painter().extend(places.into_iter().map(|at| diamond(at, colour, theme::paint(ui, theme::PANEL))));
    }
    response.on_hover_text("Drag back to see any earlier moment");
}

/// What the selected run has really used, which is less than the clock once it has ended.
fn count(ui: &mut Ui, shared: &Shared) {
    let (run, budget) = (shared.run(), shared.view.session.setup.budget);
    let has_ended_early =
        run.enabled && run.steps() > 0 && run.next_evals(budget).is_none() && run.evals() < budget / 10 * 9;
    let [used, budget] = [run.evals(), budget].map(text::grouped);
    let session = &shared.view.session;
    let calls = text::grouped(session.calls());
    let words = match (has_ended_early, session.setup.stop.calls) {
        (_, Some(cap)) => format!("{calls} of at most {} calls", text::grouped(cap)),
        _ if session.is_rationed() => format!("{used} of {budget} · {calls} calls"),
        (true, None) => format!("This run ended at {used} evaluations"),
        (false, None) => format!("{used} of {budget} evaluations"),
    };
    let count = ui.add(egui::Label::new(words).truncate());
    count.on_hover_text(format!(
        "{} has used {used} of its {budget} evaluations. All runs have made {calls} calls, with their curves and checks.",
        run.label()
    ));
}

fn speed(ui: &mut Ui, shared: &Shared) {
    let speed = shared.view.speed;
    let name = if speed.is_finite() { format!("{}/s", text::grouped(speed as u64)) } else { "Full speed".into() };
    let button = ui.add(buttons::quiet((words::muted(name), words::muted(icons::UP)))).accessible_name("Speed");
    buttons::lasting_menu(&button).align(egui::RectAlign::TOP_END).show(|ui| {
        widgets::note(ui, "Evaluations a second, for each run");
        let [low, high] = SPEEDS.map(f64::log10);
        let share = (speed.log10().min(high) - low) / (high - low);
        if let (_, Some(share)) = Track::new("Speed of the runs", share as f32, speed.min(SPEEDS[1])).show(ui, 220.0) {
            set_speed(shared, text::rounded(10_f64.powf(low + (high - low) * f64::from(share)), 2));
        }
    });
}

/// While the timeline shows the past: what can be done from there.
pub fn offer_past(ui: &mut Ui, shared: &mut Shared) {
    ui.set_width(PAST_WIDTH);
    let cost = shared.view.replay_cost();
    let words = match shared.view.settled_past() {
        None => "Replaying…",
        Some(_) if cost > 0 => "The nearest known",
        Some(_) => "An earlier moment",
    };
    // A noisy program would take other steps than it did.
    if cost > 0 && !shared.view.session.is_noisy() && consent::link(ui, shared, "Replay the rest", cost) {
        shared.engine.pay_for_replay();
    }
    egui::Sides::new().show(ui, |ui| ui.weak(words), |ui| Action::BackToNow.button(ui, shared));
    ui.horizontal(|ui| [Action::ContinueFromHere, Action::Fork].map(|action| action.button(ui, shared)));
}
