//! Turns a figure's lines and words into egui's shapes.

use crate::figure::{Area, Bitmap, Ink, Pen, Point, Text};
use crate::ui::shared::background::Same;
use crate::ui::widgets::theme;
use eframe::egui::{self, Color32, FontId, Id, Pos2, Rect, Shape, Stroke, Ui, Vec2, epaint, pos2, vec2};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// A line is drawn in pieces wherever it turns by more than the angle of this cosine, as egui's joins would swell.
const SHARP_TURN: f32 = 0.75;

pub struct ScreenPen {
    whole: egui::Painter,
    painter: egui::Painter,
    /// Since the clip was last changed.
    shapes: Vec<Shape>,
    /// Where the page's top left lies, and how many points of the screen one of its own takes.
    origin: Pos2,
    zoom: f32,
    is_dark: bool,
    /// With the count of images so far, it names each texture.
    id: Id,
    images: usize,
}

pub fn area(rect: Rect) -> Area {
    Area::between(point(rect.min), point(rect.max))
}

pub fn rect(area: Area) -> Rect {
    Rect::from_min_size(pos2(area.left as f32, area.top as f32), vec2(area.width as f32, area.height as f32))
}

pub fn point(at: Pos2) -> Point {
    [at.x.into(), at.y.into()]
}

/// The ranges of a line's points between its sharp turns.
pub fn smooth_pieces(points: &[Pos2]) -> impl Iterator<Item = RangeInclusive<usize>> {
    let heading = |index: usize| (points[index] - points[index - 1]).normalized();
    let is_end = move |&index: &usize| index + 1 == points.len() || heading(index).dot(heading(index + 1)) < SHARP_TURN;
    (1..points.len()).filter(is_end).scan(0, |start, end| Some(std::mem::replace(start, end)..=end))
}

impl ScreenPen {
    /// In the screen's own coordinates and theme.
    pub fn new(ui: &Ui, id: Id) -> Self {
        let painter = ui.painter().clone();
        Self {
            whole: painter.clone(),
            painter,
            shapes: Vec::new(),
            origin: Pos2::ZERO,
            zoom: 1.0,
            is_dark: ui.visuals().dark_mode,
            id,
            images: 0,
        }
    }

    /// As on paper.
    pub fn for_page(self, origin: Pos2, zoom: f32) -> Self {
        Self { origin, zoom, is_dark: false, ..self }
    }

    /// For a plot's item, which egui_plot paints and clips.
    pub fn into_shapes(self) -> Vec<Shape> {
        self.shapes
    }

    /// Paints what has been drawn so far.
    pub fn flush(&mut self) {
        self.painter.extend(self.shapes.drain(..));
    }

    fn at(&self, [x, y]: Point) -> Pos2 {
        self.origin + self.zoom * vec2(x as f32, y as f32)
    }

    fn rect(&self, area: Area) -> Rect {
        Rect::from_min_max(self.at([area.left, area.top]), self.at([area.right(), area.bottom()]))
    }

    fn colour(&self, ink: Ink) -> Color32 {
        theme::rgb(ink.colour.on(self.is_dark)).gamma_multiply(ink.opacity as f32)
    }
}

impl Pen for ScreenPen {
    fn line(&mut self, points: &[Point], ink: Ink) {
        let stroke = Stroke::new(self.zoom * ink.width as f32, self.colour(ink));
        let mut points: Vec<Pos2> = points.iter().map(|&at| self.at(at)).collect();
        points.dedup_by(|a, b| a.distance_sq(*b) < 0.05);
        if let Some([on, off]) = ink.dashes {
            return self.shapes.extend(Shape::dashed_line(
                &points,
                stroke,
                self.zoom * on as f32,
                self.zoom * off as f32,
            ));
        }
        self.shapes.extend(smooth_pieces(&points).map(|piece| Shape::line(points[piece].to_vec(), stroke)));
    }

    fn ribbon(&mut self, edges: &[[Point; 2]], ink: Ink) {
        let mut mesh = egui::Mesh::default();
        edges.as_flattened().iter().for_each(|&at| mesh.colored_vertex(self.at(at), self.colour(ink)));
        (2..mesh.vertices.len() as u32).for_each(|last| mesh.add_triangle(last - 2, last - 1, last));
        self.shapes.push(mesh.into());
    }

    fn dot(&mut self, at: Point, radius: f64, ink: Ink) {
        self.shapes.push(Shape::circle_filled(self.at(at), self.zoom * radius as f32, self.colour(ink)));
    }

    fn text(&mut self, Text { words, at, size, colour, align, is_turned }: Text) {
        let colour = self.colour(Ink::fill(colour, 1.0));
        // Sizes in between would each fill the font's atlas anew.
        let size = (4.0 * self.zoom * size as f32).round() / 4.0;
        let galley = self.painter.layout_no_wrap(
            crate::figure::font::printable(words),
            FontId::proportional(size.max(1.0)),
            colour,
        );
        let before = galley.size() * vec2(align.share() as f32, 0.5);
        let (offset, angle) =
            if is_turned { (vec2(before.y, -before.x), -std::f32::consts::FRAC_PI_2) } else { (before, 0.0) };
        self.shapes.push(epaint::TextShape::new(self.at(at) - offset, galley, colour).with_angle(angle).into());
    }

    fn image(&mut self, area: Area, bitmap: &Arc<Bitmap>) {
        let context = self.painter.ctx();
        self.images += 1;
        let id = self.id.with(self.images);
        let key = Same(bitmap.clone());
        let kept =
            context.data(|data| data.get_temp::<(Same<Bitmap>, egui::TextureHandle)>(id)).filter(|kept| kept.0 == key);
        let texture = kept.map(|kept| kept.1).unwrap_or_else(|| {
            let image = egui::ColorImage::from_rgb([bitmap.width, bitmap.height()], bitmap.pixels.as_flattened());
            // A small image is shown for its pixels, and a large one stands for something smooth.
            let filter = if bitmap.width < 100 { egui::TextureOptions::NEAREST } else { egui::TextureOptions::LINEAR };
            let texture = context.load_texture("figure", image, filter);
            context.data_mut(|data| data.insert_temp(id, (key, texture.clone())));
            texture
        });
        let whole = Rect::from_min_size(pos2(0.0, 0.0), Vec2::ONE);
        self.shapes.push(Shape::image(texture.id(), self.rect(area), whole, Color32::WHITE));
    }

    fn clip(&mut self, area: Option<Area>) {
        self.flush();
        self.painter = area.map_or(self.whole.clone(), |area| self.whole.with_clip_rect(self.rect(area)));
    }

    fn is_dark(&self) -> bool {
        self.is_dark
    }
}
