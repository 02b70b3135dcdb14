//! Draws a figure's lines and words with egui.

use crate::figure::{Area, Bitmap, Ink, Pen, Point, Text};
use crate::ui::shared::background::Same;
use crate::ui::widgets::theme;
use eframe::egui::{self, Color32, FontId, Id, Pos2, Rect, Shape, Stroke, Ui, Vec2, epaint, pos2, vec2};
use std::sync::Arc;

/// A line is drawn in pieces wherever it turns by more than the angle of this cosine, as egui's joins would swell.
const SHARP_TURN: f32 = 0.75;

pub struct ScreenPen {
    whole: egui::Painter,
    painter: egui::Painter,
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

impl ScreenPen {
    /// In the screen's own coordinates and theme.
    pub fn new(ui: &Ui, id: Id) -> Self {
        let painter = ui.painter().clone();
        Self {
            whole: painter.clone(),
            painter,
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
            return self.painter.extend(Shape::dashed_line(
                &points,
                stroke,
                self.zoom * on as f32,
                self.zoom * off as f32,
            ));
        }
        let heading = |index: usize| (points[index] - points[index - 1]).normalized();
        let mut start = 0;
        for index in 1..points.len() {
            if index + 1 == points.len() || heading(index).dot(heading(index + 1)) < SHARP_TURN {
                self.painter.add(Shape::line(points[start..=index].to_vec(), stroke));
                start = index;
            }
        }
    }

    fn ribbon(&mut self, edges: &[[Point; 2]], ink: Ink) {
        let mut mesh = egui::Mesh::default();
        edges.as_flattened().iter().for_each(|&at| mesh.colored_vertex(self.at(at), self.colour(ink)));
        (2..mesh.vertices.len() as u32).for_each(|last| mesh.add_triangle(last - 2, last - 1, last));
        self.painter.add(mesh);
    }

    fn dot(&mut self, at: Point, radius: f64, ink: Ink) {
        self.painter.circle_filled(self.at(at), self.zoom * radius as f32, self.colour(ink));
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
        self.painter.add(epaint::TextShape::new(self.at(at) - offset, galley, colour).with_angle(angle));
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
        self.painter.image(
            texture.id(),
            self.rect(area),
            Rect::from_min_size(pos2(0.0, 0.0), Vec2::ONE),
            Color32::WHITE,
        );
    }

    fn clip(&mut self, area: Option<Area>) {
        self.painter = area.map_or(self.whole.clone(), |area| self.whole.with_clip_rect(self.rect(area)));
    }

    fn is_dark(&self) -> bool {
        self.is_dark
    }
}
