//! The sortable table of runs.

use crate::engine::{Run, RunId};
use crate::figure::{font, palette};
use crate::files;
use crate::plots::table::{Column, Level, Table as Runs};
use crate::problems::Metric;
use crate::store::run_table;
use crate::ui::shared::Shared;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, highlight, icons, words};
use eframe::egui::{self, Align2, Rect, Sense, Ui, vec2};
use std::collections::HashMap;

const ROW_HEIGHT: f32 = 50.0;

#[derive(Default)]
pub struct Table {
    /// The column's name, and whether it falls.
    order: Option<(&'static str, bool)>,
    /// The metric that the user chose to bring down, and how far.
    metric: Option<Metric>,
    level: Option<(Metric, f64)>,
    /// By the columns' names.
    widths: HashMap<&'static str, f32>,
}

impl Table {
    /// It has a column for each metric of the goal, and each that `is_chosen`.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, is_chosen: impl Fn(&Metric) -> bool) {
        let goal: Vec<Metric> =
            shared.problem().goal().headline().iter().map(|&place| shared.problem().metrics()[place]).collect();
        let is_listed = |metric: &Metric| is_chosen(metric) || goal.contains(metric);
        let tools = ui.horizontal_wrapped(|ui| {
            let level = self.level_ui(ui, shared);
            let view = &shared.view;
            let table = self.sorted(Runs::new(view.runs(), &view.session.setup, view.clock(), level, is_listed));
            buttons::menu(&buttons::chip(ui, "Export the table")).show(|ui| export_menu(ui, shared, &table));
            if table.repeats > 1 {
                ui.weak(format!("Medians of {} repeats, with their quartiles", table.repeats));
            }
            table
        });
        ui.add_space(space::SMALL);
        egui::ScrollArea::both().auto_shrink([false, true]).show(ui, |ui| self.grid(ui, shared, &tools.inner));
    }

    /// A column never narrows, so that the table stays still while the runs play.
    fn grid(&mut self, ui: &mut Ui, shared: &mut Shared, table: &Runs) {
        let mut texts: Vec<Vec<String>> = (0..table.columns.len()).map(|place| table.texts(place)).collect();
        texts[0] = table.rows.iter().map(|(id, _)| shared.view.run(*id).map(Run::label).unwrap_or_default()).collect();
        // The last two are long, and stand beneath the figures.
        let beneath = texts.split_off(texts.len() - 2);
        let mut widths: Vec<f32> = Vec::new();
        for (column, texts) in table.columns.iter().zip(&texts) {
            let widest = texts.iter().map(String::as_str).chain([column.label()]).map(font::width).fold(0.0, f64::max);
            let known = self.widths.entry(column.name).or_default();
            *known = known.max(widest as f32 * theme::body(ui).size + 2.0 * space::MEDIUM);
            widths.push(*known);
        }
        let spare = ((ui.available_width() - widths.iter().sum::<f32>()) / widths.len() as f32).max(0.0);
        widths.iter_mut().for_each(|width| *width += spare);
        ui.spacing_mut().item_spacing.y = 0.0;
        let size = vec2(widths.iter().sum(), ROW_HEIGHT);
        let cells = |row: Rect| {
            let lefts = widths.iter().scan(row.left(), |left, width| Some(std::mem::replace(left, *left + width)));
            lefts.zip(&widths).map(|(left, width)| row.with_min_x(left).with_max_x(left + width)).collect::<Vec<_>>()
        };
        let align = |place: usize| if place == 0 { Align2::LEFT_CENTER } else { Align2::RIGHT_CENTER };
        let (_, header) = ui.allocate_space(vec2(size.x, theme::ROW));
        for (place, cell) in cells(header).into_iter().enumerate() {
            self.header(ui, cell, align(place), &table.columns[place]);
        }
        for (number, (id, _)) in table.rows.iter().enumerate() {
            let said: Vec<&str> = texts.iter().chain(&beneath).map(|column| column[number].as_str()).collect();
            let rect = row(ui, shared, *id, size, &said);
            let (figures, remarks) = rect.shrink2(vec2(0.0, 6.0)).split_top_bottom_at_fraction(0.5);
            let inside = |cell: Rect| cell.shrink2(vec2(space::SMALL, 0.0));
            for (place, cell) in cells(figures).into_iter().enumerate() {
                let font = if place == 0 { theme::strong(ui) } else { theme::body(ui) };
                words::paint_line(ui, inside(cell), align(place), said[place], font, palette::INK);
            }
            let [note, settings] = [0, 1].map(|line| beneath[line][number].as_str());
            let note =
                words::paint_line(ui, inside(remarks), Align2::RIGHT_CENTER, note, theme::small(ui), theme::ALARM);
            let room = inside(remarks).with_max_x(note.left());
            words::paint_line(ui, room, Align2::LEFT_CENTER, settings, theme::small(ui), palette::MUTED);
        }
    }

    fn level_ui(&mut self, ui: &mut Ui, shared: &Shared) -> Level {
        let metrics = shared.problem().metrics();
        let usual = metrics[shared.problem().goal().metrics()[0]];
        let mut metric = self.metric.filter(|chosen| metrics.contains(chosen)).unwrap_or(usual);
        ui.label("Cost to bring");
        widgets::choose(
            ui,
            "Metric to reach",
            &mut metric,
            metrics.iter().map(|&metric| (metric, metric.label.into())),
        );
        self.metric = Some(metric);
        let place = metrics.iter().position(|other| *other == metric).unwrap_or(0);
        let mut level = match self.level {
            Some((chosen, value)) if chosen == metric => Level { metric: place, value },
            _ => Level::usual(shared.view.runs(), &shared.view.session.setup, place),
        };
        ui.label("down to");
        if let Some(value) =
            widgets::number(ui, "Level to reach", level.value, false).1.filter(|value| value.is_finite())
        {
            level.value = value;
            self.level = Some((metric, value));
        }
        level
    }

    fn sorted(&self, mut table: Runs) -> Runs {
        let Some((name, falls)) = self.order else { return table };
        let Some(place) = table.columns.iter().position(|column| column.name == name) else { return table };
        let column = &table.columns[place];
        table.rows.sort_by(|(_, a), (_, b)| {
            let order = a[place]
                .number()
                .total_cmp(&b[place].number())
                .then_with(|| a[place].text(column).cmp(&b[place].text(column)));
            if falls { order.reverse() } else { order }
        });
        table
    }

    fn header(&mut self, ui: &Ui, cell: Rect, align: Align2, column: &Column) {
        let falls = self.order.filter(|order| order.0 == column.name).map(|order| order.1);
        let button = ui.interact(cell, ui.scope_id().with(column.name), Sense::click());
        button
            .widget_info(|| egui::WidgetInfo::labeled(egui::Role::Button, true, format!("Sort by {}", column.label())));
        let title =
            format!("{}{}", column.label(), falls.map_or("", |falls| if falls { icons::DOWN } else { icons::UP }));
        let colour = if button.hovered() || falls.is_some() { palette::INK } else { palette::MUTED };
        words::paint_line(ui, cell.shrink2(vec2(space::SMALL, 0.0)), align, &title, theme::small(ui), colour);
        buttons::focus_ring(ui, &button, cell);
        if button.on_hover_text(format!("{} Click to sort.", column.help)).clicked() {
            self.order = Some((column.name, falls == Some(false)));
        }
    }
}

/// Its line and backdrop. Returns where it lies.
fn row(ui: &mut Ui, shared: &mut Shared, id: RunId, size: egui::Vec2, said: &[&str]) -> Rect {
    let (rect, response) = ui.allocate_exact_size(size, Sense::click());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Row, true, format!("Row of {}", said.join(", "))));
    if response.hovered() {
        highlight::set(ui.ctx(), id.0);
    }
    if response.clicked() {
        shared.selected = id;
    }
    if shared.selected == id || highlight::get(ui.ctx()) == Some(id.0) {
        ui.painter().rect_filled(rect, 0.0, theme::paint(ui, theme::PANEL));
    }
    ui.painter().hline(rect.x_range(), rect.top(), (1.0, theme::paint(ui, theme::BORDER)));
    buttons::focus_ring(ui, &response, rect);
    rect
}

fn export_menu(ui: &mut Ui, shared: &mut Shared, table: &Runs) {
    let forms = [
        ("CSV", "csv", String::from_utf8_lossy(&run_table::csv(table)).into_owned()),
        ("LaTeX", "tex", run_table::latex(table)),
    ];
    for (form, extension, text) in forms {
        if ui.button(format!("Copy as {form}")).clicked() {
            ui.ctx().copy_text(text.clone());
            shared.notices.tell(format!("The table is on the clipboard, as {form}."));
        }
        if ui.button(format!("Save as {form}…")).clicked() {
            shared.files.ask_to_save("Export the table", format!("runs.{extension}"), move |path| {
                files::write(path, text.as_bytes())
            });
        }
    }
}
