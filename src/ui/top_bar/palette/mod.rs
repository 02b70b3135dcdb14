//! The command palette: any action, setting, problem, lesson or word of the glossary, by its name.

mod entries;

use crate::figure::palette::{INK, MUTED};
use crate::learn::lesson::Lesson;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::sources::{self, Arrival};
use crate::ui::shared::{Shared, Sheet};
use crate::ui::widgets::theme::{self, RADIUS, space};
use crate::ui::widgets::{self, buttons, words};
use eframe::egui::{self, Align2, Key, Modifiers, Response, Sense, Ui, vec2};
pub use entries::matching;
use entries::{Entry, Goal};

const WIDTH: f32 = 560.0;
const ROW_HEIGHT: f32 = 28.0;
const MOST_ROWS: f32 = 10.0;

#[derive(Default)]
pub struct Palette {
    typed: String,
    /// Among what was found.
    place: usize,
    /// `None` until it has been looked up for what is typed.
    found: Option<Vec<Entry>>,
}

impl Palette {
    pub fn ui(&mut self, context: &egui::Context, shared: &mut Shared) {
        let area = egui::Modal::default_area(egui::Id::unique("palette")).anchor(Align2::CENTER_TOP, vec2(0.0, 56.0));
        let frame = egui::Frame::window(&context.global_style()).inner_margin(space::MEDIUM);
        let modal =
            buttons::dialog(context, "palette").area(area).frame(frame).show(context, |ui| self.content(ui, shared));
        if modal.inner.is_some() || modal.should_close() {
            shared.dialog = None;
        }
        modal.inner.into_iter().for_each(|entry| go(context, shared, &entry));
    }

    /// Returns what was chosen.
    fn content(&mut self, ui: &mut Ui, shared: &Shared) -> Option<Entry> {
        ui.set_width(WIDTH);
        let [down, up, enter] = [Key::ArrowDown, Key::ArrowUp, Key::Enter]
            .map(|key| ui.input_mut(|input| input.count_and_consume_key(Modifiers::NONE, key)));
        let field = egui::TextEdit::singleline(&mut self.typed)
            .hint_text("An action, a setting, a problem, a lesson or a word")
            .font(egui::FontId::proportional(15.0))
            .margin(space::SMALL)
            .desired_width(f32::INFINITY);
        let field = ui.add(field).accessible_name("What to find");
        field.request_focus();
        if field.changed() {
            (self.found, self.place) = (None, 0);
        }
        let found = self.found.get_or_insert_with(|| matching(shared, &self.typed));
        self.place = (self.place + down).saturating_sub(up).min(found.len().saturating_sub(1));
        let mut is_chosen = enter > 0;
        let height = (MOST_ROWS * ROW_HEIGHT).min(ui.content_rect().height() - 230.0);
        let is_pointing = ui.input(|input| input.pointer.delta() != egui::Vec2::ZERO);
        egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height).auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            for (place, entry) in found.iter().enumerate() {
                let row = row(ui, entry, place == self.place);
                if place == self.place && (down + up > 0 || field.changed()) {
                    row.scroll_to_me(None);
                }
                if row.clicked() || row.hovered() && is_pointing {
                    (self.place, is_chosen) = (place, is_chosen || row.clicked());
                }
            }
        });
        ui.separator();
        let entry = found.get(self.place);
        let about = entry.map_or("Nothing has that name. Try another word.", |entry| &entry.about);
        widgets::cell(ui, vec2(WIDTH, 48.0), |ui| ui.label(crate::text::quoted(about)));
        entry.filter(|_| is_chosen).cloned()
    }
}

fn row(ui: &mut Ui, entry: &Entry, is_current: bool) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT), Sense::CLICK);
    let name = || format!("{}: {}", entry.kind(), entry.name);
    response.widget_info(|| egui::WidgetInfo::selected(egui::Role::ListBoxOption, true, is_current, name()));
    if !ui.is_rect_visible(rect) {
        return response;
    }
    if is_current {
        ui.painter().rect_filled(rect, RADIUS, theme::paint(ui, theme::HOVERED));
    }
    let keys = if let Goal::Action(action) = entry.goal { action.keys(ui.ctx()) } else { String::new() };
    let inside = rect.shrink2(vec2(space::SMALL, 0.0));
    let aside = if keys.is_empty() { entry.kind() } else { &keys };
    let aside = words::paint_line(ui, inside, Align2::RIGHT_CENTER, aside, theme::small(ui), MUTED);
    words::paint_line(ui, inside.with_max_x(aside.left()), Align2::LEFT_CENTER, &entry.name, theme::body(ui), INK);
    response
}

fn go(context: &egui::Context, shared: &mut Shared, entry: &Entry) {
    match entry.goal {
        Goal::Action(action) => action.perform(context, shared),
        Goal::Setting(sheet, key) => {
            (shared.sheet, shared.sought) = (Some(sheet), Some(key));
            if sheet == Sheet::Knobs {
                shared.selected = shared.knobbed().id;
            }
        }
        Goal::Run(id) => shared.selected = id,
        Goal::Problem(preset) => {
            shared.files.fetch(|| sources::built_in(preset));
            shared.open(Pane::Overview);
        }
        Goal::Lesson(preset) => shared.files.fetch(|| Ok(Arrival::Lesson(Lesson::built_in(preset).into()))),
        Goal::Word => shared.notices.tell(format!("{}: {}", entry.name, entry.about)),
    }
}
