//! Small pictures with crisp pixels: digits, heat maps and their colour bars.

use crate::classifier::ImageShape;
use crate::figure::{Colour, palette};
use crate::problems::attack::{Classified, Target};
use crate::text;
use crate::ui::widgets::{self, theme};
use eframe::egui::{self, Align2, Color32, Rect, Response, RichText, Sense, Ui, Vec2, pos2, vec2};

/// In pixels, at the least.
const COPIED_SIDE: usize = 560;

#[derive(Clone, Copy)]
pub struct Picture<'a> {
    pixels: Pixels<'a>,
    shape: ImageShape,
}

#[derive(Clone, Copy)]
enum Pixels<'a> {
    Bytes(&'a [u8]),
    /// Values, and the size at which the colours end.
    Heat(&'a [f64], f64),
}

impl<'a> Picture<'a> {
    pub fn image(bytes: &'a [u8], shape: ImageShape) -> Self {
        Self { pixels: Pixels::Bytes(bytes), shape }
    }

    /// On its own scale.
    pub fn heat(values: &'a [f64], shape: ImageShape) -> Self {
        Self::heat_up_to(crate::vector::largest_magnitude(values), values, shape)
    }

    pub fn heat_up_to(limit: f64, values: &'a [f64], shape: ImageShape) -> Self {
        Self { pixels: Pixels::Heat(values, limit), shape }
    }

    /// `None` for a heat map.
    pub fn bytes(self) -> Option<&'a [u8]> {
        if let Pixels::Bytes(bytes) = self.pixels { Some(bytes) } else { None }
    }

    fn colours(self, ui: &Ui) -> Vec<Color32> {
        let channels = self.shape.channels;
        match self.pixels {
            Pixels::Bytes(bytes) => bytes
                .chunks(channels)
                .map(|pixel| theme::rgb([0, 1, 2].map(|channel| pixel[channel % channels])))
                .collect(),
            Pixels::Heat(values, limit) => {
                values.chunks(channels).map(|pixel| theme::paint(ui, palette::change(pixel, limit))).collect()
            }
        }
    }

    /// Enlarged, since other programs would blur its pixels.
    fn copy(self, ui: &Ui) {
        let (ImageShape { rows, columns, .. }, colours) = (self.shape, self.colours(ui));
        let factor = COPIED_SIDE.div_ceil(rows.max(columns));
        let size = [columns * factor, rows * factor];
        let at = |place: usize| colours[place / size[0] / factor * columns + place % size[0] / factor];
        ui.ctx().copy_image(egui::ColorImage::new(size, (0..size[0] * size[1]).map(at).collect()));
    }

    /// One texture for each place on the screen, rewritten when its pixels change.
    fn texture(self, ui: &Ui, id: egui::Id) -> egui::TextureHandle {
        let pixels = self.colours(ui);
        if let Some((_, texture)) =
            ui.data(|data| data.get_temp::<(Vec<Color32>, egui::TextureHandle)>(id)).filter(|kept| kept.0 == pixels)
        {
            return texture;
        }
        let texture = ui.ctx().load_texture(
            "picture",
            egui::ColorImage::new([self.shape.columns, self.shape.rows], pixels.clone()),
            egui::TextureOptions::NEAREST,
        );
        ui.data_mut(|data| data.insert_temp(id, (pixels, texture.clone())));
        texture
    }

    fn describe(self, share: Vec2) -> String {
        let ImageShape { rows, columns, channels } = self.shape;
        let place = |share: f32, len: usize| ((share * len as f32) as usize).min(len - 1);
        let column = place(share.x, columns);
        let row = place(share.y, rows);
        let value = |channel: usize| match self.pixels {
            Pixels::Bytes(bytes) => bytes[self.shape.index(row, column, channel)].to_string(),
            Pixels::Heat(values, _) => text::short(values[self.shape.index(row, column, channel)]),
        };
        format!("row {row}, column {column}: {}", (0..channels).map(value).collect::<Vec<_>>().join(", "))
    }

    /// The largest part of a square that has the picture's proportions.
    pub fn within(self, square: Rect) -> Rect {
        let size = vec2(self.shape.columns as f32, self.shape.rows as f32);
        // A single row of numbers is still given some height.
        Rect::from_center_size(square.center(), square.size() * (size / size.max_elem()).max(Vec2::splat(0.2)))
    }

    /// The part is given in shares of the picture's side.
    fn paint_part(self, ui: &Ui, id: egui::Id, rect: Rect, part: Rect) {
        let radius = (0.05 * rect.width()).min(theme::RADIUS);
        let shape = egui::epaint::RectShape::filled(rect, radius, Color32::WHITE);
        ui.painter().add(shape.with_texture(self.texture(ui, id).id(), part));
        ui.painter().rect_stroke(rect, radius, (1.0, theme::paint(ui, theme::BORDER)), egui::StrokeKind::Inside);
    }

    /// Within a square, and without values on hover.
    pub fn paint_at(self, ui: &Ui, id: egui::Id, square: Rect) {
        self.paint_part(ui, id, self.within(square), WHOLE);
    }

    /// Likewise, but with them, unless they would be in the way of a click or a drag.
    pub fn show_at(self, ui: &Ui, id: egui::Id, square: Rect, sense: Sense) -> Response {
        let response = ui.interact(self.within(square), id, sense);
        match sense.interactive() {
            true => self.paint_part(ui, id, response.rect, WHOLE),
            false => self.paint(ui, &response, response.rect, WHOLE),
        }
        response
    }

    fn paint(self, ui: &Ui, response: &Response, rect: Rect, part: Rect) {
        self.paint_part(ui, response.id, rect, part);
        if let Some(pointer) = response.hover_pos().filter(|&pointer| rect.contains(pointer)) {
            let share = part.min.to_vec2() + (pointer - rect.min) / rect.size() * part.size();
            response.clone().on_hover_text_at_pointer(self.describe(share));
        }
        let is_asked = response.contains_pointer() && ui.input(|input| input.pointer.secondary_clicked());
        let menu = egui::Popup::menu(response).at_pointer_fixed();
        menu.open_memory(is_asked.then_some(egui::SetOpenCommand::Bool(true))).show(|ui| {
            if ui.button("Copy as a picture").clicked() {
                self.copy(ui);
            }
        });
    }

    pub fn show(self, ui: &mut Ui, side: f32) -> Response {
        let response = ui.allocate_response(Vec2::splat(side), Sense::hover());
        self.paint(ui, &response, self.within(response.rect), WHOLE);
        response
    }

    /// Without values on hover.
    pub fn show_plain(self, ui: &mut Ui, side: f32) {
        let (id, rect) = ui.allocate_space(Vec2::splat(side));
        self.paint_at(ui, id, rect);
    }

    /// With a title and a colour bar. `part` is the zoom, which the wheel and a drag change.
    pub fn show_titled(self, ui: &mut Ui, title: &str, side: f32, part: &mut Rect) {
        ui.vertical(|ui| {
            ui.set_width(side);
            widgets::title(ui, title);
            let response = ui.allocate_response(Vec2::splat(side), Sense::CLICK | Sense::DRAG);
            response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, title));
            if let Some(pointer) = response.hover_pos() {
                let share = (pointer - response.rect.min) / side;
                let zoom = ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 200.0).exp());
                let size = (part.width() / zoom).clamp(0.1, 1.0);
                let corner = part.min + share * (part.width() - size) - response.drag_delta() / side * size;
                *part =
                    Rect::from_min_size(corner.clamp(pos2(0.0, 0.0), pos2(1.0 - size, 1.0 - size)), Vec2::splat(size));
            }
            if response.double_clicked() {
                *part = WHOLE;
            }
            self.paint(ui, &response, self.within(response.rect), *part);
            if let Pixels::Heat(_, limit) = self.pixels {
                signed_bar(ui, side, limit, self.shape);
            }
        });
    }
}

pub const WHOLE: Rect = Rect { min: pos2(0.0, 0.0), max: pos2(1.0, 1.0) };

/// The scale of a heat map. In colour it is that of each channel.
pub fn signed_bar(ui: &mut Ui, width: f32, limit: f64, shape: ImageShape) {
    let size = text::short(limit);
    let is_dark = ui.visuals().dark_mode;
    colour_bar(ui, width, &format!("−{size}"), &format!("+{size}"), |share| {
        theme::rgb(palette::change(&[2.0 * share - 1.0; 3][..shape.channels], 1.0).on(is_dark))
    });
}

/// `width` includes the two labels.
fn colour_bar(ui: &mut Ui, width: f32, low: &str, high: &str, ramp: impl Fn(f64) -> Color32) {
    const STEPS: u32 = 32;
    let (rect, _) = ui.allocate_exact_size(vec2(width, 14.0), Sense::hover());
    let label = |at, anchor, text: &str| {
        ui.painter().text(at, anchor, text, egui::TextStyle::Small.resolve(ui.style()), ui.visuals().weak_text_color())
    };
    let left = label(rect.left_center(), egui::Align2::LEFT_CENTER, low).right() + 6.0;
    let right = label(rect.right_center(), egui::Align2::RIGHT_CENTER, high).left() - 6.0;
    let mut mesh = egui::Mesh::default();
    for step in 0..STEPS {
        let x = |step: u32| egui::lerp(left..=right.max(left), step as f32 / STEPS as f32);
        mesh.add_colored_rect(
            Rect::from_x_y_ranges(x(step)..=x(step + 1), rect.shrink(4.0).y_range()),
            ramp(f64::from(step) / f64::from(STEPS - 1)),
        );
    }
    ui.painter().add(mesh);
}

/// Such as "Read as 9", and warm if the model is fooled.
pub fn prediction(ui: &Ui, target: &Target, result: &Classified, more: &str) -> RichText {
    let text = RichText::new(format!("Read as {}{more}", target.class_name(result.predicted)));
    if result.is_fooled() { text.color(theme::paint(ui, palette::VERMILION)) } else { text }
}

/// Words on a dark patch, which can be read over any picture.
pub fn paint_tag(ui: &Ui, room: Rect, align: Align2, text: &str, font: egui::FontId, colour: Colour) {
    let backdrop = ui.painter().add(egui::Shape::Noop);
    let place = widgets::words::paint_line(ui, room, align, text, font, Colour::same(colour.on_dark));
    ui.painter()
        .set(backdrop, egui::Shape::rect_filled(place.expand2(vec2(2.0, 0.0)), 3.0, Color32::from_black_alpha(215)));
}
