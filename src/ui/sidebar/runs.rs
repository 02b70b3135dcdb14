//! The list of runs, which is also the legend. Each row has a menu.

use crate::engine::judge::Finding;
use crate::engine::{Edit, Run, RunId};
use crate::figure::{Colour, palette};
use crate::methods::{Method, Settings, knobs};
use crate::plots::{curves, table};
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
use crate::ui::widgets::theme::{self, RADIUS, ROW, space};
use crate::ui::widgets::{self, buttons, highlight, icons, words};
use eframe::egui::{self, Align2, Id, Key, Rect, Response, Sense, Ui, vec2};

const MOST_ROWS: f32 = 8.5;
/// Of each column of figures, where there are two.
const COLUMN_WIDTH: f32 = 66.0;
const SWATCH_WIDTH: f32 = 18.0;

#[derive(Default)]
pub struct RunList {
    new_name: Option<String>,
}

/// What a row says of its run, besides its figures.
struct Standing {
    icon: &'static str,
    colour: Colour,
    /// In place of the figures.
    word: Option<&'static str>,
    remark: String,
}

fn row_id(id: RunId) -> Id {
    Id::unique(("row of a run", id.0))
}

/// The place of a column of figures, counted from the left.
fn column(row: Rect, place: usize, count: usize) -> Rect {
    row.with_max_x(row.right() - COLUMN_WIDTH * (count - 1 - place) as f32)
}

impl Standing {
    fn of(shared: &Shared, run: &Run) -> Self {
        let plain = Self { icon: "", colour: palette::INK, word: None, remark: String::new() };
        let clock = shared.view.clock();
        let message = shared.view.session.message(run);
        let caveats = || table::caveats(run, &shared.view.session.setup, clock).join("; ");
        let is_unmeasured = shared.problem().kind.is_own && run.metric(shared.problem().goal().least).is_nan();
        let has_no_value = matches!(run.finding(), Some(Finding::NotFinite | Finding::InnerUnsolved));
        let absence = is_unmeasured.then_some(if has_no_value { "no value" } else { "not measured" });
        let plain = Self { word: absence, colour: if is_unmeasured { palette::MUTED } else { palette::INK }, ..plain };
        let alarmed = |word: Option<_>, remark| Self {
            icon: icons::WARNING,
            colour: theme::ALARM,
            word: word.or(absence),
            remark,
        };
        match message {
            _ if !run.enabled => Self { icon: icons::HIDDEN, colour: palette::MUTED, word: Some(""), ..plain },
            _ if run.trajectories.is_empty() => Self { word: Some("–"), ..plain },
            _ if run.failed() > 0 => alarmed(Some("failed"), message.unwrap_or_default()),
            _ if 2 * run.diverged() >= run.trajectories.len() => alarmed(Some("diverged"), message.unwrap_or_default()),
            _ if run.is_stale() || run.is_behind(clock) && !shared.is_playing() => Self {
                icon: icons::RESET,
                colour: palette::MUTED,
                remark: format!("These figures are {}.", caveats()),
                ..plain
            },
            Some(remark) if run.finding() == Some(Finding::Converged) => Self { icon: icons::CHECK, remark, ..plain },
            Some(remark) => alarmed(None, remark),
            None => plain,
        }
    }
}

impl RunList {
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared) {
        ui.spacing_mut().item_spacing.y = 0.0;
        let (metrics, places) = (shared.problem().metrics(), shared.problem().goal().headline());
        let (header, response) = ui.allocate_exact_size(vec2(ui.available_width(), ROW), Sense::hover());
        words::paint_line(ui, header, Align2::LEFT_CENTER, "Runs", theme::strong(ui), palette::INK);
        for (place, &index) in places.iter().enumerate() {
            let room = column(header, place, places.len());
            let room = if place == 0 { room.with_min_x(room.left() + 44.0) } else { room };
            words::paint_line(ui, room, Align2::RIGHT_CENTER, metrics[index].label, theme::small(ui), palette::MUTED);
        }
        response.on_hover_text(places.iter().map(|&index| metrics[index].help).collect::<Vec<_>>().join("\n"));

        let runs = shared.view.runs().to_vec();
        let values = |index: usize| {
            runs.iter()
                .map(|run| if run.enabled { run.median(index, metrics[index].sense) } else { f64::NAN })
                .collect::<Vec<_>>()
        };
        let columns: Vec<Vec<String>> = places.iter().map(|&index| metrics[index].show_all(&values(index))).collect();
        let mut rows = |ui: &mut Ui| {
            for (place, run) in runs.iter().enumerate() {
                let figures: Vec<&str> = columns.iter().map(|column| column[place].as_str()).collect();
                self.row(ui, shared, run, &figures);
            }
        };
        if runs.len() as f32 > MOST_ROWS {
            egui::ScrollArea::vertical().max_height(MOST_ROWS * ROW).show(ui, &mut rows);
        } else {
            rows(ui);
        }
        follow_arrow_keys(ui, shared, &runs);
        runs.iter().find(|run| run.label().ends_with('+')).into_iter().for_each(|run| explain_plus(ui, run));
        coverage(ui, shared, &runs);
    }

    fn row(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run, figures: &[&str]) {
        let (_, rect) = ui.allocate_space(vec2(ui.available_width(), ROW));
        let is_selected = shared.selected == run.id;
        let whole = rect.expand2(vec2(space::SMALL, 0.0));
        // Tab stops at the list once, and the arrow keys move within it.
        let row = ui.interact(whole, row_id(run.id), if is_selected { Sense::click() } else { Sense::CLICK });
        let standing = Standing::of(shared, run);
        row.widget_info(|| egui::WidgetInfo::selected(egui::Role::Button, true, is_selected, run.label()));
        ui.ctx().accesskit_node_builder(row.id, |node| {
            node.set_description(format!(
                "{} {}",
                standing.word.map_or(figures.join(", "), String::from),
                crate::text::quoted(&standing.remark)
            ))
        });
        let is_pointed = ui.rect_contains_pointer(whole);
        if is_pointed && run.enabled {
            highlight::set(ui.ctx(), run.id.0);
        }
        if is_selected || is_pointed || highlight::get(ui.ctx()) == Some(run.id.0) {
            let fill = if is_selected { theme::RAISED } else { theme::PANEL.toward(theme::RAISED, 0.6) };
            ui.painter().rect_filled(whole, RADIUS, theme::paint(ui, fill));
        }
        buttons::focus_ring(ui, &row, whole);
        let (swatch, rest) = rect.split_left_right_at_x(rect.left() + SWATCH_WIDTH);
        let rest = rest.with_min_x(rest.left() + space::SMALL);
        let colour = if run.enabled { run.shown_colour() } else { theme::OUTLINE };
        widgets::paint_swatch(ui, swatch, colour, curves::style(run));
        if shared.renaming == Some(run.id) {
            return self.rename(ui, shared, run, rest);
        }
        let menu_id = row.id.with("menu");
        let offers_menu = is_pointed || egui::Popup::is_id_open(ui.ctx(), menu_id);
        let edge = paint_figures(ui, rest, figures, &standing);
        let place = Rect::from_center_size(egui::pos2(edge - 14.0, rect.center().y), vec2(22.0, 20.0));
        let is_baseline = matches!(curves::style(run), crate::figure::Style::Dashed(_));
        let ink = if is_selected || run.enabled && !is_baseline { palette::INK } else { palette::MUTED };
        let font = if is_selected { theme::strong(ui) } else { theme::body(ui) };
        let name_room = rest.with_max_x(if offers_menu { place.left() } else { edge - space::TIGHT });
        words::paint_line(ui, name_room, Align2::LEFT_CENTER, &run.label(), font, ink);
        let more = || {
            buttons::icon_at(
                ui,
                ui.interact(place, row.id.with("more"), Sense::CLICK),
                icons::MORE,
                &format!("Menu of {}", run.label()),
            )
        };
        let is_asked = offers_menu.then(more).is_some_and(|more| more.clicked());
        respond(shared, run, &row, is_asked);
        // Beside the list, where it hides no other run.
        let mut tooltip = egui::Tooltip::for_enabled(&row);
        tooltip.popup = tooltip.popup.align(egui::RectAlign::LEFT_START).gap(space::MEDIUM);
        if !egui::Popup::is_any_open(ui.ctx()) {
            tooltip.show(|ui| ui.label(crate::text::quoted(&description(run, &standing))));
        }
    }

    fn rename(&mut self, ui: &mut Ui, shared: &mut Shared, run: &Run, place: Rect) {
        let is_new = self.new_name.is_none();
        let typed = self.new_name.get_or_insert_with(|| run.name.clone());
        let field = egui::TextEdit::singleline(typed).id(Id::unique("new name")).align(egui::Align2::LEFT_CENTER);
        let field = ui.place(place, field).accessible_name("New name");
        if is_new {
            widgets::focus_and_select(&field, typed);
        } else if !field.has_focus() {
            shared.renaming = None;
            if let Some(name) = self.new_name.take().filter(|_| !ui.input(|input| input.key_pressed(Key::Escape))) {
                shared.edit(Edit::Rename(run.id, name));
            }
        }
    }
}

/// It names the extensions with which the run was opened, so that it stays put while knobs turn.
fn explain_plus(ui: &mut Ui, run: &Run) {
    let phrases = [
        (knobs::MOMENTUM, "momentum"),
        (knobs::ADAPTIVE, "self-scaling steps"),
        (knobs::ANNEAL, "fading steps"),
        (knobs::ORTHOGONAL, "orthogonal directions"),
        (knobs::CONTROL_VARIATE, "a control variate"),
        (knobs::LAZY, "fewer probes for v"),
    ];
    let mut added: Vec<&str> =
        phrases.into_iter().filter(|(key, _)| run.preset.get(key) != key.default).map(|phrase| phrase.1).collect();
    added
        .extend(run.preset.method.abilities().measures_knobs.then_some("it measures its own steps, and x waits for z"));
    if !added.is_empty() {
        ui.add_space(2.0);
        widgets::note(ui, format!("+ is ours: {}", added.join(", ")));
    }
}

/// What the figures are of, where that is not all of the samples or images.
fn coverage(ui: &mut Ui, shared: &mut Shared, runs: &[Run]) {
    let Some(task) = shared.task() else { return };
    let mut trajectories = runs.iter().filter(|run| run.enabled).flat_map(|run| &run.trajectories);
    let is_live = trajectories.any(|trajectory| trajectory.full.is_none());
    let Some(coverage) = task.problem.coverage(if is_live { task.allowance.live } else { task.allowance.last }) else {
        return;
    };
    let words = format!("On {coverage}{}", if is_live && !shared.is_costly() { "; pause for all" } else { "" });
    ui.add_space(2.0);
    ui.add(egui::Label::new(words::muted(words).small()).truncate());
    let run = shared.run().clone();
    if shared.is_costly()
        && !shared.problem().kind.is_own
        && run.trajectories.iter().any(|repeat| repeat.full.is_none())
    {
        super::card::offer_measurement(ui, shared, &run, "Measure it now");
    }
}

/// Returns where they begin, with their icon.
fn paint_figures(ui: &Ui, room: Rect, figures: &[&str], standing: &Standing) -> f32 {
    let paint = |room: Rect, text: &str, colour| {
        words::paint_line(ui, room, Align2::RIGHT_CENTER, text, theme::body(ui), colour).left()
    };
    let ink = if standing.colour == palette::MUTED { palette::MUTED } else { palette::INK };
    let cells =
        figures.iter().enumerate().map(|(place, figure)| paint(column(room, place, figures.len()), figure, ink));
    let left = match standing.word {
        Some(word) => paint(room, word, standing.colour),
        None => cells.fold(room.right(), f32::min),
    };
    paint(room.with_max_x(left - space::TIGHT), standing.icon, standing.colour)
}

fn description(run: &Run, standing: &Standing) -> String {
    let about = run.settings().method.about();
    let settings = Settings::describe(run.settings().notable_entries());
    let lines = [standing.remark.clone(), format!("{}: {}", about.label, about.summary), settings];
    lines.into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n\n")
}

/// A click selects a run and shows a hidden one. Enter and the other button open the menu, as its own button does.
fn respond(shared: &mut Shared, run: &Run, row: &Response, is_menu_asked: bool) {
    let is_entered = row.clicked() && row.has_focus() && row.interact_pointer_pos().is_none();
    let opens_menu = is_menu_asked || is_entered || row.secondary_clicked();
    if row.clicked() || opens_menu {
        shared.selected = run.id;
    }
    if row.double_clicked() {
        shared.renaming = Some(run.id);
    } else if row.clicked() && !opens_menu && !run.enabled {
        shared.edit(Edit::Enable(run.id, true));
    }
    let popup = buttons::lasting_menu(row)
        .id(row.id.with("menu"))
        .open_memory(opens_menu.then_some(egui::SetOpenCommand::Toggle));
    popup.align(egui::RectAlign::BOTTOM_END).show(|ui| menu(ui, shared, run));
}

fn menu(ui: &mut Ui, shared: &mut Shared, run: &Run) {
    ui.set_width(200.0);
    for action in [Action::Duplicate, Action::Rename, Action::Hide, Action::Remove, Action::CopyAsPython] {
        action.button(ui, shared);
    }
    buttons::submenu(ui, "Colour", |ui| {
        let mut picked = theme::paint(ui, run.shown_colour());
        ui.spacing_mut().slider_width = 200.0;
        if egui::color_picker::color_picker_color32(ui, &mut picked, egui::color_picker::Alpha::Opaque) {
            shared.edit(Edit::Colour(run.id, Some([picked.r(), picked.g(), picked.b()])));
        }
        if ui.add_enabled(run.colour.is_some(), egui::Button::new("Automatic")).clicked() {
            shared.edit(Edit::Colour(run.id, None));
        }
    });
    ui.separator();
    buttons::submenu(ui, "Add a run", |ui| {
        for method in Method::known(&shared.view.session.setup.methods) {
            if Action::Add(method).on_click(ui.button(method.about().label), shared) {
                egui::Popup::close_all(ui.ctx());
            }
        }
    });
}

fn follow_arrow_keys(ui: &Ui, shared: &mut Shared, runs: &[Run]) {
    let focused = row_id(shared.selected);
    let Some(place) = runs.iter().position(|run| run.id == shared.selected) else { return };
    if !ui.memory(|memory| memory.has_focus(focused)) || egui::Popup::is_any_open(ui.ctx()) {
        return;
    }
    let [down, up] = [Key::ArrowDown, Key::ArrowUp].map(|key| ui.input(|input| input.num_presses(key)));
    shared.selected = runs[(place + down).saturating_sub(up).min(runs.len() - 1)].id;
    ui.memory_mut(|memory| {
        memory.set_focus_lock_filter(focused, egui::EventFilter { vertical_arrows: true, ..Default::default() });
        if down + up > 0 {
            memory.move_focus(egui::FocusDirection::None);
            memory.request_focus(row_id(shared.selected));
        }
    });
}
