//! The attack's picture: an image plus the change makes a misread one, and the same change on other images.

use super::pictures::{Picture, paint_tag};
use super::strokes::{self, Drag};
use super::{chart, film};
use crate::calls::{Account, unless_refused};
use crate::cancel::Cancel;
use crate::classifier::ImageShape;
use crate::classifier::data::spread;
use crate::engine::Notify;
use crate::error::Result;
use crate::figure::{Colour, Figure, palette};
use crate::inspect::poster;
use crate::inspect::strokes::Sketch;
use crate::methods::State;
use crate::problems::attack::{Classified, Target, measured_images};
use crate::text;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, words};
use eframe::egui::{self, Align2, Rect, Response, Sense, Ui, Vec2, vec2};
use std::sync::Arc;

const ROWS: usize = 3;
const MOST_COLUMNS: usize = 8;
const CAPTION: f32 = 28.0;
/// Between two terms of the sum.
const SIGN: f32 = 32.0;
/// The sum takes at most this share of the width.
const SUM_SHARE: f32 = 0.64;

/// A perturbation on a few fixed images. The first is shown large.
struct Glance {
    target: Same<Target>,
    state: Arc<State>,
    sketch: Option<Sketch>,
    indices: Vec<usize>,
    /// Empty where reading them would take costly calls.
    results: Vec<Classified>,
    perturbed: Vec<Vec<u8>>,
    /// Of the first, likewise.
    clean_class: Option<usize>,
    change: Vec<f64>,
    /// For copying and export.
    sum: Figure,
}

/// How the images are read.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Afresh,
    /// From the answers to a measurement of this many of the scored images, if it has been made.
    FromMeasurement {
        images: usize,
        is_made: bool,
    },
}

pub struct Digits {
    glance: Background<(Same<State>, Reading), Glance>,
    drag: Option<Drag>,
    /// Whether the problem is being built again around a dropped stroke. The last picture stays meanwhile.
    is_dropped: bool,
}

/// Its part of the room that it shares with the curves.
pub fn height(room: Vec2) -> f32 {
    (0.44 * room.y).min((SUM_SHARE * room.x - 2.0 * SIGN) / 3.0 + CAPTION).max(90.0)
}

impl Glance {
    /// At the last of a run's states.
    fn new(target: Same<Target>, states: &[Arc<State>], reading: Reading, cancel: &Cancel) -> Result<Self> {
        let (attacked, state) = (&target.0, &states[states.len() - 1]);
        let (pool, account) = match reading {
            Reading::Afresh if attacked.held_out.is_empty() => (attacked.images.clone(), None),
            Reading::Afresh => (attacked.held_out.clone(), None),
            Reading::FromMeasurement { images, .. } => {
                (attacked.measured(attacked.scored(), images), Some(Account::looking().into()))
            }
        };
        let (indices, model) = (attacked.measured(&pool, 1 + ROWS * MOST_COLUMNS), attacked.victim.model.on(account));
        let read = |indices: &[usize], delta: &[f64]| {
            unless_refused(attacked.judge_with(&model, indices, delta, |pixel| pixel, cancel))
        };
        let delta = attacked.delta(&state.iterates);
        let is_unread = matches!(reading, Reading::FromMeasurement { is_made: false, .. });
        let results = if is_unread { None } else { read(&indices, &delta)? };
        let perturbation = attacked.psi.of(delta);
        let perturbed = |index: usize| perturbation.on(attacked.data().image(index));
        Ok(Self {
            results: results.unwrap_or_default(),
            perturbed: indices.iter().map(|&index| perturbed(index).bytes()).collect(),
            clean_class: read(&indices[..1], &attacked.no_delta())?.map(|results| results[0].predicted),
            change: perturbed(indices[0]).change,
            sum: poster::sum(attacked, indices[0], states),
            sketch: Sketch::new(attacked, indices[0], states),
            state: state.clone(),
            target: target.clone(),
            indices,
        })
    }

    /// Beneath the first image, its change and their sum.
    fn captions(&self) -> [(String, Colour); 3] {
        let read_as = |class: usize| format!("Read as {}", self.target.0.class_name(class));
        let after = self.results.first().map(|first| (read_as(first.predicted), colour_of(first)));
        captions(self.clean_class.map(read_as), &self.change, after)
    }

    fn sum(&self, ui: &Ui, room: Rect, sense: Sense) -> [Response; 3] {
        let target = &self.target.0;
        let images = [target.data().image(self.indices[0]), &self.perturbed[0]];
        paint_sum(ui, room, target.shape(), images, &self.change, self.captions(), sense)
    }

    /// Against the right edge. A click opens an image, or beneath them the list of all.
    fn others(&self, ui: &Ui, room: Rect, shared: &mut Shared) {
        let target = &self.target.0;
        let rows = if room.height() < 140.0 { ROWS - 1 } else { ROWS };
        let stride = (room.height() - CAPTION + space::TIGHT) / rows as f32;
        let font = if stride > 80.0 { egui::TextStyle::Heading.resolve(ui.style()) } else { theme::small(ui) };
        let columns = (((room.width() + space::TIGHT) / stride) as usize).clamp(1, MOST_COLUMNS);
        let whole = room.with_min_x(room.right() - stride * columns as f32 + space::TIGHT);
        let response = ui.interact(whole, ui.scope_id().with("all"), Sense::click());
        let pointer = response.interact_pointer_pos().or(response.hover_pos());
        let mut pointed = None;
        let shown = spread(&(1..self.indices.len()).collect::<Vec<_>>(), rows * columns);
        for (place, number) in shown.into_iter().enumerate() {
            let corner = whole.min + stride * vec2((place % columns) as f32, (place / columns) as f32);
            let square = Rect::from_min_size(corner, Vec2::splat(stride - space::TIGHT));
            Picture::image(&self.perturbed[number], target.shape()).paint_at(
                ui,
                ui.scope_id().with(("other", place)),
                square,
            );
            if pointer.is_some_and(|pointer| square.contains(pointer)) {
                pointed = Some(self.indices[number]);
                let rim = (2.0, theme::paint(ui, theme::ACCENT));
                ui.painter().rect_stroke(square, theme::RADIUS, rim, egui::StrokeKind::Inside);
            }
            let Some(result) = self.results.get(number) else { continue };
            let name = target.class_name(result.predicted);
            paint_tag(ui, square.shrink(3.0), Align2::RIGHT_BOTTOM, &name, font.clone(), colour_of(result));
        }
        let name = match target.held_out.len() {
            0 => format!("All {} {}", text::grouped(target.images.len() as u64), target.plural()),
            _ => format!("Held out. See all {}", text::grouped(target.images.len() as u64)),
        };
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, &name));
        let beneath = whole.with_min_y(whole.bottom() - CAPTION);
        let link = words::paint_line(ui, beneath, Align2::CENTER_CENTER, &name, theme::body(ui), theme::ACCENT);
        buttons::focus_ring(ui, &response, link.expand(3.0));
        if response.on_hover_cursor(egui::CursorIcon::PointingHand).clicked() {
            shared.open_image(pointed);
        }
    }
}

/// With what the image is read as before and after the change, where that is known.
fn captions(before: Option<String>, change: &[f64], after: Option<(String, Colour)>) -> [(String, Colour); 3] {
    let factor = poster::magnification(change);
    let change = if factor > 1.0 { format!("The change, {factor} times over") } else { "The change".into() };
    [
        (before.unwrap_or("Unchanged".into()), palette::INK),
        (change, palette::MUTED),
        after.unwrap_or(("Not read yet".into(), palette::MUTED)),
    ]
}

/// An image, its change and their sum. `sense` is that of the first.
fn paint_sum(
    ui: &Ui,
    room: Rect,
    shape: ImageShape,
    [image, perturbed]: [&[u8]; 2],
    change: &[f64],
    captions: [(String, Colour); 3],
    sense: Sense,
) -> [Response; 3] {
    let terms = [
        (Picture::image(image, shape), "+"),
        (Picture::heat_up_to(1.0 / poster::magnification(change), change, shape), "="),
        (Picture::image(perturbed, shape), ""),
    ];
    let side = room.height() - CAPTION;
    std::array::from_fn(|place| {
        let ((picture, sign), (caption, colour)) = (terms[place], &captions[place]);
        let square = Rect::from_min_size(room.min + vec2((side + SIGN) * place as f32, 0.0), Vec2::splat(side));
        let response =
            picture.show_at(ui, ui.scope_id().with(place), square, if place == 0 { sense } else { Sense::hover() });
        if place == 1 && shape.channels == 1 && side > 140.0 {
            paint_key(ui, square);
        }
        let beneath = caption_of(square).expand2(vec2(SIGN / 2.0, 0.0));
        words::paint_line(ui, beneath, Align2::CENTER_CENTER, caption, theme::body(ui), *colour);
        let (at, font) = (square.right_center() + vec2(SIGN / 2.0, 0.0), egui::FontId::proportional(20.0));
        ui.painter().text(at, Align2::CENTER_CENTER, sign, font, theme::paint(ui, palette::MUTED));
        response
    })
}

/// Where those end on the right.
fn edge_of_sum(room: Rect) -> f32 {
    room.left() + 3.0 * (room.height() - CAPTION) + 2.0 * SIGN
}

/// Until the problem is built: the pattern that leads the race for a start, once there is one.
fn waiting(ui: &mut Ui, shared: &Shared) {
    if !shared.view.idle {
        ui.ctx().request_repaint_after_secs(0.2);
    }
    let Some(leader) = shared.view.session.setup.leader.get() else {
        return widgets::hint(ui, "Loading the images…");
    };
    let captions = captions(None, &leader.change, None);
    let room = ui.max_rect();
    paint_sum(ui, room, leader.shape, [&leader.image, &leader.perturbed], &leader.change, captions, Sense::hover());
    let edge = edge_of_sum(room);
    ui.scope_builder(egui::UiBuilder::new().max_rect(room.with_min_x(edge + space::LARGE)), |ui| {
        widgets::hint(ui, "Patterns are racing to be the start. This one is in front.");
    });
}

/// What the two colours of a change mean, along the bottom of its picture.
fn paint_key(ui: &Ui, square: Rect) {
    for (align, word, colour) in
        [(Align2::LEFT_BOTTOM, "brighter", palette::VERMILION), (Align2::RIGHT_BOTTOM, "darker", theme::ACCENT)]
    {
        paint_tag(ui, square.shrink2(vec2(space::SMALL, space::TIGHT)), align, word, theme::small(ui), colour);
    }
}

fn caption_of(square: Rect) -> Rect {
    Rect::from_min_size(square.left_bottom(), vec2(square.width(), CAPTION))
}

fn colour_of(result: &Classified) -> Colour {
    if result.is_fooled() { palette::VERMILION } else { palette::INK }
}

impl Digits {
    pub fn new(notify: &Notify) -> Self {
        Self { glance: Background::new("glance", notify), drag: None, is_dropped: false }
    }

    /// Of the selected run or, during a drag, of the strokes in the user's hand. `None` while there is none yet.
    fn follow(&mut self, ui: &Ui, shared: &Shared) -> Option<Arc<Glance>> {
        let (task, target, trajectory) =
            (shared.task()?, Same(shared.target()?.clone()), shared.run().trajectories.first()?);
        let states = self.drag.as_ref().map_or_else(|| trajectory.kept_states(task), |drag| vec![drag.state.clone()]);
        let reading = match shared.is_costly() {
            true => Reading::FromMeasurement {
                images: measured_images(task.allowance.last),
                is_made: trajectory.full.is_some(),
            },
            false => Reading::Afresh,
        };
        let (key, asked) = ((Same(states[states.len() - 1].clone()), reading), target.clone());
        let is_yielding = shared.is_playing() && self.drag.is_none();
        let glance =
            self.glance.follow(ui, key, is_yielding, move |cancel| Glance::new(asked, &states, reading, cancel));
        // Just after a change of data, the last result is for images that are gone.
        glance.filter(|glance| glance.target == target)
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        let glance = self.follow(ui, shared);
        self.is_dropped &= glance.is_none();
        let Some(glance) = glance.or_else(|| self.glance.get().filter(|_| self.is_dropped)) else {
            let has_run = shared.target().is_some() && !shared.run().trajectories.is_empty();
            return if has_run { self.glance.explain(ui) } else { waiting(ui, shared) };
        };
        let room = ui.max_rect();
        let words = match glance.clean_class.zip(glance.results.first()) {
            Some((before, after)) => {
                let [before, after] = [before, after.predicted].map(|class| glance.target.0.class_name(class));
                format!("An image that is read as {before}, and with the change as {after}")
            }
            None => "An image, and the same with the change, which has not been read yet".into(),
        };
        chart::announce(ui, room, &words);
        self.sum(ui, shared, &glance);
        let edge = edge_of_sum(room);
        let (id, figure) = (ui.scope_id().with("sum"), || poster::captioned(&glance.sum, glance.captions()));
        film::offer(ui.ctx(), id, figure);
        let corner = Rect::from_min_size(egui::pos2(edge, room.top()), Vec2::splat(space::LARGE));
        // A first start has enough controls already.
        if !shared.shows_introduction {
            chart::menu_at(ui, id, corner, "the picture", |ui| chart::ways_out(ui, id, &figure()));
        }
        glance.others(ui, room.with_min_x(edge + space::LARGE), shared);
    }

    /// The large image, with any strokes on it. A click opens it.
    fn sum(&mut self, ui: &Ui, shared: &mut Shared, glance: &Glance) {
        let sense = if glance.sketch.is_some() { Sense::CLICK | Sense::DRAG } else { Sense::hover() };
        let [image, change, sum] = glance.sum(ui, ui.max_rect(), sense);
        if let Some(sketch) = &glance.sketch {
            image.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, "Strokes to drag"));
            strokes::paint(ui, sketch, [image.rect, change.rect]);
            let was_dragged = self.drag.is_some();
            Drag::follow(&mut self.drag, &image, shared, sketch, &glance.state);
            self.is_dropped |= was_dragged && self.drag.is_none();
        }
        // They are no controls of their own, since the list of all images offers the same to the keyboard.
        if (image.hovered() || sum.hovered()) && ui.input(|input| input.pointer.primary_clicked()) {
            shared.open_image(Some(glance.indices[0]));
        }
    }
}
