//! The top of the window: the menu, the problem's title, the views and the search, and the dialogs that they open.

pub mod autosave;
pub mod gallery;
pub mod help;
pub mod introduction;
mod menu;
pub mod new_problem;
pub mod palette;

use crate::text;
use crate::ui::shared::actions::Action;
use crate::ui::shared::panes::TABS;
use crate::ui::shared::{Dialog, Shared, catalogue};
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, icons, layout, words};
use eframe::egui::{self, Rect, RichText, Ui, vec2};

pub const HEIGHT: f32 = 36.0;
const TABS_WIDTH: f32 = 204.0;

pub fn ui(ui: &mut Ui, shared: &mut Shared, has_lesson: bool) {
    let bar = ui.max_rect();
    let middle = Rect::from_center_size(bar.center(), vec2(TABS_WIDTH, 28.0));
    layout::region(ui, "title", bar.with_max_x(middle.left() - space::LARGE), layout::across(), |ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        buttons::menu(&buttons::icon(ui, icons::MENU, "Menu")).show(|ui| menu::ui(ui, shared));
        title(ui, shared, has_lesson);
    });
    layout::region(ui, "views", middle, layout::across(), |ui| {
        ui.spacing_mut().button_padding.x = 14.0;
        ui.spacing_mut().interact_size.y = middle.height();
        widgets::segments(ui, &mut shared.tab, &TABS);
    });
    layout::region(ui, "search", bar.with_min_x(middle.right()), layout::from_right(), |ui| {
        let find = Action::Dialog(Dialog::Palette);
        let name = format!("{}  Find anything     {}", icons::SEARCH, find.keys(ui.ctx()));
        find.on_click(ui.add(buttons::quiet(words::muted(name))).accessible_name("Find anything"), shared);
    });
}

fn title(ui: &mut Ui, shared: &mut Shared, has_lesson: bool) {
    let session = &shared.view.session;
    let title = if has_lesson { "A lesson's problem".into() } else { catalogue::title(session) };
    let name = RichText::new(&title).font(egui::FontId::new(15.0, theme::strong_family()));
    let file = session.source.contains('.').then(|| text::excerpt(&session.source, 32));
    let button = ui.add(buttons::quiet((name, words::muted(icons::DOWN))).truncate()).accessible_name(title);
    Action::Dialog(Dialog::Gallery).on_click(button, shared);
    if let Some(file) = file.filter(|_| ui.available_width() > 40.0) {
        ui.add(egui::Label::new(words::muted(file)).truncate());
    }
}
