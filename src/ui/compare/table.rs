//! The sortable table of runs.

use crate::engine::RunId;
use crate::files;
use crate::plots::table::{Cell, Column, Level, Table as Runs};
use crate::problems::Metric;
use crate::store::run_table;
use crate::ui::shared::Shared;
use crate::ui::widgets::{self, highlight, theme};
use eframe::egui::{self, RichText, Ui};

#[derive(Default)]
pub struct Table {
    /// The column's name, and whether it falls.
    order: Option<(&'static str, bool)>,
    /// The metric that the user chose to bring down, and how far.
    metric: Option<Metric>,
    level: Option<(Metric, f64)>,
}

impl Table {
    /// It has a column for each metric that `is_chosen`.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, is_chosen: impl Fn(&Metric) -> bool) {
        let table = ui.horizontal_wrapped(|ui| {
            let level = self.level_ui(ui, shared);
            let table = self.sorted(Runs::new(
                shared.view.runs(),
                &shared.view.session.setup,
                shared.view.clock(),
                level,
                is_chosen,
            ));
            ui.menu_button("Export table ▾", |ui| export_menu(ui, shared, &table));
            if table.repeats > 1 {
                ui.weak(format!("Medians of {} repeats, with their quartiles", table.repeats));
            }
            table
        });
        let table = table.inner;
        let grid = |ui: &mut Ui| {
            table.columns.iter().for_each(|column| self.header(ui, column));
            ui.end_row();
            table.rows.iter().for_each(|(id, cells)| row(ui, shared, &table, *id, cells));
        };
        egui::ScrollArea::both().auto_shrink(false).show(ui, |ui| {
            egui::Grid::new("runs")
                .striped(true)
                .min_col_width(20.0)
                .min_row_height(16.0)
                .spacing([12.0, 1.0])
                .show(ui, grid)
        });
    }

    fn level_ui(&mut self, ui: &mut Ui, shared: &Shared) -> Level {
        let metrics = shared.problem().metrics();
        let usual = metrics[shared.problem().goal().metrics()[0]];
        let mut metric = self.metric.filter(|chosen| metrics.contains(chosen)).unwrap_or(usual);
        ui.label("Cost to bring");
        widgets::choose(ui, "Metric to reach", &mut metric, metrics.iter().map(|&metric| (metric, metric.name.into())));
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

    fn header(&mut self, ui: &mut Ui, &Column { name, help, .. }: &Column) {
        let falls = self.order.filter(|order| order.0 == name).map(|order| order.1);
        let title =
            RichText::new(format!("{name}{}", falls.map_or("", |falls| if falls { " ▾" } else { " ▴" }))).weak();
        let button = ui.add(egui::Button::new(title).frame(false)).accessible_name(format!("Sort by {name}"));
        if button.on_hover_text(format!("{help} Click to sort.")).clicked() {
            self.order = Some((name, falls == Some(false)));
        }
    }
}

fn row(ui: &mut Ui, shared: &mut Shared, table: &Runs, id: RunId, cells: &[Cell]) {
    let name = cells[0].text(&table.columns[0]);
    let is_lit = highlight::get(ui.ctx()) == Some(id.0);
    let title = if is_lit {
        RichText::new(&name).background_color(ui.visuals().selection.bg_fill)
    } else {
        RichText::new(&name)
    };
    let first = ui.add(egui::Button::new(title).frame(false)).accessible_name(format!("Row of {name}"));
    if first.clicked() {
        shared.selected = id;
    }
    let mut whole = first.rect;
    for (cell, column) in cells.iter().zip(&table.columns).skip(1) {
        let text = cell.text(column);
        let response = match cell {
            Cell::Measure([low, _, high]) if table.repeats > 1 => {
                ui.label(format!("{text} ({} to {})", column.show(*low), column.show(*high)))
            }
            _ if column.name == "Note" => ui.colored_label(theme::paint(ui, theme::ALARM), text.replace("; ", "\n")),
            _ if column.name == "Settings" => {
                let room = (ui.clip_rect().width() - (ui.cursor().left() - whole.left())).max(220.0);
                let font = egui::TextStyle::Body.resolve(ui.style());
                ui.label(ui.painter().layout(text, font, ui.visuals().text_color(), room))
            }
            _ => ui.label(text),
        };
        whole = whole.union(response.rect);
    }
    if ui.rect_contains_pointer(whole) {
        highlight::set(ui.ctx(), id.0);
    }
    ui.end_row();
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
