//! The strokes on the attack's picture, where the user can drag them and hold them still.

use super::pictures::paint_tag;
use crate::engine::{Edit, Pace};
use crate::experiment::Setup;
use crate::figure::{Drawing, Point};
use crate::inspect::strokes::{Sketch, TITLES, colour_of};
use crate::methods::State;
use crate::methods::knobs::GAMMA;
use crate::problems::attack::basis::strokes::{Stroke, Strokes};
use crate::problems::attack::keys;
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons};
use crate::vector::distance;
use eframe::egui::{self, Align2, Pos2, Rect, Response, Ui, pos2, vec2};
use std::sync::Arc;

/// How near the pointer must be to take a stroke, and to take only its end, in points.
const REACH: f32 = 14.0;
const END_REACH: f32 = 6.0;
/// A smaller picture has no room for words.
const LEAST_LABELLED: f32 = 110.0;

/// A stroke in the user's hand.
pub struct Drag {
    grip: Grip,
    /// As it was when the stroke was taken, and where that was, in pixels.
    taken: (Arc<State>, Point),
    /// With the stroke where it is now.
    pub state: Arc<State>,
}

#[derive(Clone, Copy)]
struct Grip {
    stroke: usize,
    /// `None` for the whole stroke.
    end: Option<usize>,
}

fn corners(image: Rect) -> [Point; 2] {
    [image.min, image.max].map(|corner| [corner.x.into(), corner.y.into()])
}

fn on_screen([across, down]: Point) -> Pos2 {
    pos2(across as f32, down as f32)
}

/// x on the first image, and z on the second.
pub fn paint(ui: &Ui, sketch: &Sketch, images: [Rect; 2]) {
    let painter = ui.painter_at(images[0]);
    let colour = |ink: crate::figure::Ink| theme::paint(ui, ink.colour).gamma_multiply(ink.opacity as f32);
    for drawing in sketch.of_x(corners(images[0])) {
        match drawing {
            Drawing::Line(points, ink) => {
                painter.line(points.into_iter().map(on_screen).collect(), (ink.width as f32, colour(ink)))
            }
            Drawing::Disc(at, radius, ink) => painter.circle_filled(on_screen(at), radius as f32, colour(ink)),
            _ => continue,
        };
    }
    if images[0].width() < LEAST_LABELLED {
        return;
    }
    for (image, (words, symbol)) in images.into_iter().zip(TITLES) {
        let room = image.shrink2(vec2(space::SMALL, space::TIGHT));
        paint_tag(ui, room, Align2::LEFT_TOP, words, theme::body(ui), colour_of(symbol));
    }
    let (foot, hint) = (images[0].shrink2(vec2(space::SMALL, space::TIGHT)), crate::figure::palette::MUTED);
    paint_tag(ui, foot, Align2::LEFT_BOTTOM, "drag one to move it", theme::small(ui), hint);
    for (at, number) in sketch.numbers(corners(images[1])) {
        let room = Rect::from_center_size(on_screen(at), images[1].size());
        paint_tag(ui, room, Align2::CENTER_CENTER, &number, theme::small(ui), colour_of('z'));
    }
}

/// The stroke that is nearest to a pixel, if it is within reach. `scale` is the points in a pixel.
fn grip_at(strokes: &[Stroke], pixel: Point, scale: f64) -> Option<Grip> {
    let away = |stroke: &Stroke| scale * stroke.squared_distance(pixel).sqrt();
    let (index, nearest) = strokes.iter().enumerate().min_by(|a, b| away(a.1).total_cmp(&away(b.1)))?;
    let end = nearest.ends.iter().position(|end| scale * distance(end, &pixel) < END_REACH.into());
    (away(nearest) < REACH.into()).then_some(Grip { stroke: index, end })
}

impl Drag {
    /// Follows the pointer over the image that `response` covers. `state` is the one that `sketch` shows.
    pub fn follow(
        drag: &mut Option<Self>,
        response: &Response,
        shared: &mut Shared,
        sketch: &Sketch,
        state: &Arc<State>,
    ) {
        let (context, basis) = (&response.ctx, sketch.basis);
        let pixel = |at: Pos2| {
            let share = (at - response.rect.min) / response.rect.size();
            [f64::from(share.x) * basis.sides()[0], f64::from(share.y) * basis.sides()[1]]
        };
        let grip = |at: Pos2| grip_at(&sketch.strokes, pixel(at), f64::from(response.rect.width()) / basis.sides()[0]);
        if response.hover_pos().and_then(grip).is_some() {
            context.set_cursor_icon(egui::CursorIcon::Grab);
        }
        if let Some(at) = context.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started()) {
            *drag = grip(at).map(|grip| Self { grip, taken: (state.clone(), pixel(at)), state: state.clone() });
        }
        if let Some((drag, at)) = drag.as_mut().zip(response.interact_pointer_pos()) {
            context.set_cursor_icon(egui::CursorIcon::Grabbing);
            drag.move_to(basis, pixel(at));
        }
        if let Some(dropped) = drag.take_if(|_| !response.dragged()) {
            start_from(shared, basis, &dropped.state);
        }
    }

    fn move_to(&mut self, basis: Strokes, pixel: Point) {
        let (state, from) = &self.taken;
        let mut strokes = basis.decode(&state.iterates.x);
        for (index, end) in strokes[self.grip.stroke].ends.iter_mut().enumerate() {
            if self.grip.end.is_none_or(|held| held == index) {
                *end = [0, 1].map(|axis| end[axis] + pixel[axis] - from[axis]);
            }
        }
        let x = basis.encode(&strokes);
        if x != self.state.iterates.x {
            Arc::make_mut(&mut self.state).iterates.x = x;
        }
    }
}

/// All runs start again from these strokes and heights. Those become keys of the problem, so that its file repeats the runs.
/// The selected run holds them still, since its long first steps would carry them off before z is seen to respond.
fn start_from(shared: &mut Shared, basis: Strokes, state: &State) {
    let rounded = |number: f64| text::rounded(number, 4);
    let x0: Vec<f64> = basis.decode(&state.iterates.x).into_iter().flat_map(Stroke::numbers).map(rounded).collect();
    let z0: Vec<f64> = state.iterates.z.iter().copied().map(rounded).collect();
    let setup = shared.view.session.setup.clone();
    match setup.problem.clone().with(keys::X0, x0).and_then(|problem| problem.with(keys::Z0, z0)) {
        Ok(problem) => shared.edit(Edit::Setup(Setup { problem, ..setup })),
        Err(mistake) => return shared.notices.complain(mistake),
    }
    let (run, settings) = (shared.run().id, shared.run().settings());
    if settings.method.takes(GAMMA) && settings.get(GAMMA) > 0.0 {
        shared.edit(Edit::Knobs(run, settings.with(GAMMA, 0.0)));
        shared
            .notices
            .tell("The strokes are held where you put them. Turn off the switch to let the method move them.");
    }
    shared.engine.set_pace(Pace::Playing);
}

/// The switch that holds the selected run's strokes still, and the way back from strokes that were dragged.
pub fn tools(ui: &mut Ui, shared: &mut Shared) {
    if shared.problem().text("basis") != Some(keys::STROKES) {
        return;
    }
    hold_still(ui, shared);
    if shared.problem().value(keys::X0).is_some() && buttons::link(ui, "Start at random again").clicked() {
        let mut setup = shared.view.session.setup.clone();
        keys::forget_start(&mut setup.problem);
        shared.edit(Edit::Setup(setup));
        shared.engine.set_pace(Pace::Playing);
    }
}

/// It is the knob γ at zero, so the curve marks it and undo covers it.
fn hold_still(ui: &mut Ui, shared: &mut Shared) {
    let run = shared.run().clone();
    let settings = run.settings();
    if !settings.method.takes(GAMMA) {
        return;
    }
    let mut is_held = settings.get(GAMMA) == 0.0;
    let help = "Sets γ to zero in the selected run, so that only the heights z respond";
    if !widgets::switch(ui, &mut is_held, "Hold the strokes still").on_hover_text(help).changed() {
        return;
    }
    // A run that never had a γ borrows one from a run of its method.
    let own = run.plan.changes.iter().rev().map(|change| change.1).chain([run.plan.initial, run.preset]);
    let others = shared.view.runs().iter().map(|other| other.preset).filter(|other| other.method == settings.method);
    let earlier = own.chain(others).map(|earlier| earlier.get(GAMMA)).find(|&gamma| gamma > 0.0);
    let settings = settings.with(GAMMA, if is_held { 0.0 } else { earlier.unwrap_or(GAMMA.default) });
    if run.next_evals(shared.view.session.setup.budget).is_none() {
        return shared.restart(run.id, settings);
    }
    shared.rewind_to_moment();
    shared.edit(Edit::Knobs(run.id, settings));
}
