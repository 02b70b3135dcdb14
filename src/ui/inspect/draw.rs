//! A digit that the user draws or brings as a picture.

use super::detail::DetailView;
use super::subject::Subject;
use crate::classifier::data::MNIST;
use crate::classifier::picture;
use crate::engine::Notify;
use crate::problems::attack::Target;
use crate::ui::shared::Shared;
use crate::ui::shared::sources::Arrival;
use crate::ui::widgets::{self, theme};
use eframe::egui::{self, Color32, Ui, Vec2};

/// As a share of the pad's side; about MNIST's stroke once the digit is fitted.
const PEN_RADIUS: f32 = 0.045;
const INK_SIDE: u32 = 112;

const PREPARATION: &str = "A picture of 28 × 28 pixels is used as it is. Any other is prepared as MNIST's digits were: \
                           light on black, fitted into 20 × 20 pixels and centred by its mass.";

pub struct Draw {
    /// In shares of the pad's side.
    strokes: Vec<Vec<Vec2>>,
    /// Prepared as MNIST's images are.
    digit: Option<Vec<u8>>,
    detail: DetailView,
}

impl Draw {
    pub fn new(notify: &Notify) -> Self {
        Self { strokes: Vec::new(), digit: None, detail: DetailView::new(notify) }
    }

    pub fn show_picture(&mut self, pixels: Vec<u8>) {
        self.strokes.clear();
        self.digit = Some(pixels);
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, subject: &Subject) {
        let target = subject.target();
        let shape = target.shape();
        self.digit.take_if(|digit| digit.len() != shape.values());
        widgets::split(ui, 0.35, |ui, is_first| {
            if is_first {
                if shape == MNIST.shape {
                    self.pad(ui, ui.available_width().min(ui.available_height() - 130.0).max(90.0));
                }
                return self.controls(ui, shared, target);
            }
            let kind = if shape == MNIST.shape { "digit" } else { "picture" };
            let height = ui.available_height() - 2.0 * theme::space::MEDIUM - theme::space::SMALL;
            widgets::card(ui, |ui| {
                widgets::cell(ui, egui::vec2(ui.available_width(), height), |ui| match &self.digit {
                    Some(digit) => self.detail.ui(ui, shared, subject, digit, None),
                    None => widgets::hint(ui, &format!("Your {kind} will be read here, with and without the change.")),
                })
            });
        });
    }

    fn controls(&mut self, ui: &mut Ui, shared: &mut Shared, target: &Target) {
        let class = target.class_words();
        let or_drop = widgets::desktop::or_drop(ui.ctx());
        if target.shape() == MNIST.shape {
            let words = format!("The change was made for {}. Draw one, or open a picture{or_drop}.", target.plural());
            ui.label(words).on_hover_text(PREPARATION);
        } else {
            ui.label(format!("Open a picture of {class}{or_drop}."));
            widgets::note(ui, format!("Its middle part is resized to {}.", target.shape()));
        }
        ui.horizontal(|ui| self.buttons(ui, shared));
    }

    fn buttons(&mut self, ui: &mut Ui, shared: &mut Shared) {
        if ui.button("Open a picture…").clicked() {
            shared.files.ask_to_open("Open a picture", |path| Ok(Arrival::PictureFile(path.into())));
        }
        if ui.button("Clear").clicked() {
            self.strokes = Vec::new();
            self.digit = None;
        }
    }

    fn pad(&mut self, ui: &mut Ui, side: f32) {
        let (response, painter) = ui.allocate_painter(Vec2::splat(side), egui::Sense::DRAG);
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, "Drawing pad"));
        if response.drag_started() {
            self.strokes.push(Vec::new());
        }
        // In the frame in which the button is let go, the pointer may have moved on.
        let pen = response.interact_pointer_pos().filter(|_| response.is_pointer_button_down_on());
        if let (Some(pointer), Some(stroke)) = (pen, self.strokes.last_mut()) {
            let at = (response.rect.clamp(pointer) - response.rect.min) / side;
            if stroke.last() != Some(&at) {
                stroke.push(at);
                self.digit = picture::centre(&self.ink(), MNIST.shape);
            }
        }
        painter.rect_filled(response.rect, theme::RADIUS, Color32::BLACK);
        let outline = (1.0, theme::paint(ui, theme::OUTLINE));
        painter.rect_stroke(response.rect, theme::RADIUS, outline, egui::StrokeKind::Inside);
        if self.strokes.is_empty() {
            let (at, font) = (response.rect.center(), theme::body(ui));
            painter.text(at, egui::Align2::CENTER_CENTER, "Draw here", font, Color32::GRAY);
        }
        painter
            .extend(self.dabs().map(|at| {
                egui::Shape::circle_filled(response.rect.min + at * side, PEN_RADIUS * side, Color32::WHITE)
            }));
        response.on_hover_cursor(egui::CursorIcon::Crosshair);
    }

    /// The pen's places, close enough to form lines.
    fn dabs(&self) -> impl Iterator<Item = Vec2> {
        let between = |pair: &[Vec2]| {
            let from = pair[0];
            let way = pair[1] - pair[0];
            let count = (way.length() / (PEN_RADIUS / 4.0)).ceil();
            (1..=count as usize).map(move |step| from + way * (step as f32 / count))
        };
        self.strokes
            .iter()
            .flat_map(move |stroke| stroke.first().copied().into_iter().chain(stroke.windows(2).flat_map(between)))
    }

    fn ink(&self) -> image::GrayImage {
        let mut ink = image::GrayImage::new(INK_SIDE, INK_SIDE);
        let radius = PEN_RADIUS * INK_SIDE as f32;
        for centre in self.dabs().map(|at| at * INK_SIDE as f32) {
            let around = |middle: f32| (middle - radius) as u32..((middle + radius) as u32 + 1).min(INK_SIDE);
            for (x, y) in around(centre.y).flat_map(|y| around(centre.x).map(move |x| (x, y))) {
                if (egui::vec2(x as f32, y as f32) - centre).length() <= radius {
                    ink.put_pixel(x, y, image::Luma([255]));
                }
            }
        }
        ink
    }
}
