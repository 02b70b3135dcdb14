//! The gallery of problems. Each thumbnail is drawn from a short run, when the gallery is first opened.

use crate::engine::Notify;
use crate::figure::{Figure, palette};
use crate::learn::thumbnail;
use crate::ui::drawing::plot;
use crate::ui::shared::actions::Action;
use crate::ui::shared::background::Background;
use crate::ui::shared::catalogue::{self, ENTRIES};
use crate::ui::shared::panes::Pane;
use crate::ui::shared::{Dialog, Shared, sources};
use crate::ui::widgets::theme::{self, RADIUS, space};
use crate::ui::widgets::{buttons, icons, layout, words};
use eframe::egui::{self, Align2, Rect, Response, Sense, Ui, vec2};
use std::sync::Arc;

const CARD: egui::Vec2 = vec2(220.0, 178.0);
const PICTURE_HEIGHT: f32 = 104.0;
const MOST_COLUMNS: usize = 5;
/// After the built-in problems: what stands for a picture, the title, and the line beneath.
const OTHERS: [(Action, &str, &str, &str); 2] = [
    (
        Action::Dialog(Dialog::NewProblem),
        "min f(z*(x), x)",
        "Your own problem",
        "Type two formulas, or bring any program.",
    ),
    (Action::OpenFile, ".zoba  .toml  .onnx", "Open a file", "A workspace, an experiment or your own model."),
];

pub struct Gallery {
    /// For the first entries, with their places. `None` if the run failed.
    thumbnails: Vec<Arc<(usize, Option<Figure>)>>,
    work: Background<usize, (usize, Option<Figure>)>,
}

impl Gallery {
    pub fn new(notify: &Notify) -> Self {
        Self { thumbnails: Vec::new(), work: Background::new("thumbnails", notify) }
    }

    fn draw_next(&mut self, ui: &Ui) {
        let place = self.thumbnails.len();
        let Some(entry) = ENTRIES.get(place) else { return };
        let draw = move |cancel: &_| Ok((place, thumbnail::figure(entry.preset.experiment(&[])?, cancel).ok()));
        if let Some(drawn) = self.work.follow(ui, place, false, draw).filter(|drawn| drawn.0 == place) {
            self.thumbnails.push(drawn);
            ui.ctx().request_repaint();
        }
    }

    pub fn ui(&mut self, context: &egui::Context, shared: &mut Shared) {
        let room = context.content_rect().size() - vec2(80.0, 110.0);
        let columns = ((room.x / (CARD.x + space::SMALL)) as usize).clamp(1, MOST_COLUMNS);
        let modal = buttons::dialog(context, "gallery").show(context, |ui| {
            self.draw_next(ui);
            ui.set_width(columns as f32 * (CARD.x + space::SMALL) - space::SMALL);
            let close = |ui: &mut Ui| buttons::icon(ui, icons::CLOSE, "Close the gallery").clicked();
            let is_closed = egui::Sides::new().show(ui, |ui| ui.heading("Choose a problem"), close).1;
            egui::ScrollArea::vertical().max_height(room.y).min_scrolled_height(room.y).show(ui, |ui| {
                ui.horizontal_wrapped(|ui| self.cards(ui, shared));
                layout::follow_focus(ui);
            });
            is_closed
        });
        shared.dialog.take_if(|_| modal.inner || modal.should_close());
    }

    fn cards(&self, ui: &mut Ui, shared: &mut Shared) {
        let open = catalogue::entry_of(&shared.view.session).map(|entry| entry.preset.name);
        for (place, entry) in ENTRIES.iter().enumerate() {
            let (card, picture) = card(ui, entry.title, entry.line, open == Some(entry.preset.name));
            // So that the arrow keys have somewhere to start from.
            if open.map_or(place == 0, |open| open == entry.preset.name)
                && ui.memory(|memory| memory.focused().is_none())
            {
                card.request_focus();
            }
            if let Some(figure) = self.thumbnails.get(place).and_then(|drawn| drawn.1.as_ref()) {
                plot::thumbnail(ui, card.id.with("picture"), figure, picture);
            }
            if card.on_hover_text(format!("zoba {}", entry.preset.name)).clicked() {
                shared.files.fetch(|| sources::built_in(entry.preset));
                shared.open(Pane::Overview);
                shared.dialog = None;
            }
        }
        for (action, sign, title, line) in OTHERS {
            let (card, picture) = card(ui, title, line, false);
            let font = egui::FontId::new(16.0, theme::math_family());
            words::paint_line(ui, picture, Align2::CENTER_CENTER, sign, font, theme::ACCENT);
            if card.clicked() {
                shared.dialog = None;
                action.perform(ui.ctx(), shared);
            }
        }
    }
}

/// Returns it with the place for its picture.
fn card(ui: &mut Ui, title: &str, line: &str, is_open: bool) -> (Response, Rect) {
    let (rect, response) = ui.allocate_exact_size(CARD, Sense::click());
    response.widget_info(|| egui::WidgetInfo::selected(egui::Role::Button, true, is_open, title));
    if response.hovered() || is_open {
        let fill = if response.hovered() { theme::HOVERED } else { theme::RAISED };
        ui.painter().rect_filled(rect, 1.5 * RADIUS, theme::paint(ui, fill));
    }
    buttons::focus_ring(ui, &response, rect);
    let inside = rect.shrink(space::SMALL);
    let (picture, beneath) = inside.split_top_bottom_at_y(inside.top() + PICTURE_HEIGHT);
    let border = (1.0, theme::paint(ui, theme::BORDER));
    ui.painter().rect(picture, RADIUS, theme::paint(ui, palette::CANVAS), border, egui::StrokeKind::Inside);
    let beneath = beneath.with_min_y(beneath.top() + space::SMALL);
    let title = words::paint_line(ui, beneath, Align2::LEFT_TOP, title, theme::strong(ui), palette::INK);
    let muted = theme::paint(ui, palette::MUTED);
    let line = ui.painter().layout(line.into(), theme::small(ui), muted, beneath.width());
    ui.painter().galley(title.left_bottom() + vec2(0.0, 3.0), line, muted);
    (response.on_hover_cursor(egui::CursorIcon::PointingHand), picture.shrink(space::TIGHT))
}
