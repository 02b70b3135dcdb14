//! The preview of an export, with its size, labels, ranges and runs.

use super::pen::ScreenPen;
use crate::figure::page::{Page, Size};
use crate::figure::{Axis, Figure, Layout};
use crate::store::figures;
use crate::text;
use crate::ui::shared::files::Files;
use crate::ui::widgets;
use eframe::egui::{self, Context, Id, Ui, vec2};

const SIZES: [(Size, &str); 4] = [
    (Size::OneColumn, "One column"),
    (Size::TwoColumns, "Two columns"),
    (Size::Slide, "Slide"),
    (Size::Screen, "Screen"),
];
const FORMATS: [(&str, &str); 4] =
    [("pdf", "As PDF…"), ("svg", "As SVG…"), ("png", "As PNG…"), ("csv", "Its data as CSV…")];
const CONTROLS_WIDTH: f32 = 340.0;

fn id() -> Id {
    Id::unique("export")
}

/// Opens the preview, from anywhere in the window.
pub fn request(context: &Context, page: Page) {
    context.data_mut(|data| data.insert_temp(id(), Some(page)));
}

/// What the user makes of the series of one name, in all panels.
struct Entry {
    name: String,
    owner: Option<u64>,
    label: String,
    is_shown: bool,
}

struct Draft {
    page: Page,
    entries: Vec<Entry>,
    /// The panel whose labels and ranges are in the form.
    panel: usize,
}

#[derive(Default)]
pub struct Export {
    draft: Option<Draft>,
    /// The last choice, as a paper's figures all have one size.
    size: Option<Size>,
}

impl Export {
    pub fn ui(&mut self, context: &Context, files: &mut Files, caption: impl Fn() -> Option<String>) {
        if let Some(mut page) = context.data_mut(|data| data.remove_temp::<Option<Page>>(id())).flatten() {
            page.size = self.size.filter(|_| page.panels.len() == 1).unwrap_or(page.size);
            page.panels.iter_mut().take(1).for_each(|first| first.notes.extend(caption()));
            self.draft = Some(Draft::new(page));
        }
        let Some(draft) = &mut self.draft else { return };
        let room = (context.content_rect().size() - vec2(100.0, 90.0)).min(vec2(1300.0, 760.0));
        let modal = widgets::buttons::dialog(context, "export preview").show(context, |ui| {
            let columns = |ui: &mut Ui| {
                let is_done = widgets::cell(ui, vec2(CONTROLS_WIDTH, room.y), |ui| draft.controls(ui, files));
                widgets::cell(ui, room - vec2(CONTROLS_WIDTH, 0.0), |ui| preview(ui, &draft.finished()));
                is_done
            };
            ui.horizontal_top(columns).inner
        });
        self.size = Some(draft.page.size).filter(|_| draft.page.panels.len() == 1).or(self.size);
        self.draft.take_if(|_| modal.inner || modal.should_close());
    }
}

fn preview(ui: &mut Ui, page: &Page) {
    let [width, height] = page.extent();
    widgets::note(ui, format!("{} × {} inches", text::short(width / 72.0), text::short(height / 72.0)));
    let missing = page.missing_letters();
    if !missing.is_empty() {
        let codes: Vec<String> = missing.chars().take(4).map(|letter| format!("U+{:04X}", u32::from(letter))).collect();
        widgets::trouble(
            ui,
            &format!("No font here has {}, which will show as boxes. Change the labels.", codes.join(", ")),
        );
    }
    let extent = vec2(width as f32, height as f32);
    let (rect, response) = ui.allocate_exact_size(ui.available_size(), egui::Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, "Preview of the export"));
    let zoom = (rect.size() / extent).min_elem().min(2.5);
    let mut pen = ScreenPen::new(ui, id()).for_page(rect.center() - zoom * extent / 2.0, zoom);
    page.draw(&mut pen);
    pen.flush();
}

fn axis_form(ui: &mut Ui, name: &str, axis: &mut Axis, shown: [f64; 2]) {
    ui.label(name);
    ui.text_edit_singleline(&mut axis.label).accessible_name(format!("Label {name}"));
    ui.end_row();
    ui.label("");
    ui.horizontal(|ui| {
        let mut ends = shown.map(|at| text::rounded(axis.unproject(at), 4));
        for (end, word) in ["from", "to"].into_iter().enumerate() {
            ui.label(word);
            if let Some(typed) = widgets::number(ui, &format!("Range {name} {word}"), ends[end], false).1 {
                ends[end] = typed;
                axis.window = Some(ends);
            }
        }
    });
    ui.end_row();
}

impl Draft {
    fn new(page: Page) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        for series in page.panels.iter().flat_map(|panel| &panel.series).filter(|series| !series.name.is_empty()) {
            if entries.iter().all(|entry| entry.name != series.name) {
                entries.push(Entry {
                    name: series.name.clone(),
                    owner: series.owner,
                    label: series.name.clone(),
                    is_shown: true,
                });
            }
        }
        Self { page, entries, panel: 0 }
    }

    fn finished(&self) -> Page {
        let mut page = self.page.clone();
        for panel in &mut page.panels {
            panel.series.retain_mut(|series| {
                // A run's raw curve has no name, and goes with the run.
                let is_its = |entry: &&Entry| {
                    entry.name == series.name
                        || series.name.is_empty() && series.owner.is_some() && entry.owner == series.owner
                };
                let Some(entry) = self.entries.iter().find(is_its) else { return true };
                if !series.name.is_empty() {
                    series.name.clone_from(&entry.label);
                }
                entry.is_shown
            });
        }
        page
    }

    /// Returns whether to close.
    fn controls(&mut self, ui: &mut Ui, files: &mut Files) -> bool {
        ui.heading("Export");
        ui.horizontal_wrapped(|ui| widgets::segments(ui, &mut self.page.size, &SIZES));
        let form = egui::ScrollArea::vertical().auto_shrink(false).max_height(ui.available_height() - 72.0);
        form.show(ui, |ui| self.form(ui));
        let buttons = |ui: &mut Ui| {
            let chosen = FORMATS.into_iter().filter(|(_, name)| ui.button(*name).clicked()).last();
            if let Some((extension, _)) = chosen {
                let page = self.finished();
                let stem = if let [only] = &page.panels[..] {
                    figures::file_stem(if only.title.is_empty() { &only.y.label } else { &only.title })
                } else {
                    "overview".into()
                };
                files.ask_to_save("Export the plot", format!("{stem}.{extension}"), move |path| {
                    figures::save(&page, path)
                });
            }
            ui.button("Close").clicked() || chosen.is_some()
        };
        ui.horizontal_wrapped(buttons).inner
    }

    fn form(&mut self, ui: &mut Ui) {
        if self.page.panels.len() > 1 {
            let name = |panel: &Figure| format!("{} against {}", panel.y.label, panel.x.label.to_lowercase());
            widgets::choose(ui, "Panel", &mut self.panel, self.page.panels.iter().map(name).enumerate());
        }
        let frame = self.finished().panels[self.panel].frame();
        let figure = &mut self.page.panels[self.panel];
        if figure.title == figure.y.label {
            figure.title.clear();
        }
        egui::Grid::new("labels").num_columns(2).show(ui, |ui| {
            ui.label("Title");
            ui.text_edit_singleline(&mut figure.title).accessible_name("Title of the figure");
            ui.end_row();
            if figure.layout != Layout::Diagram {
                axis_form(ui, "Across", &mut figure.x, frame.x);
                axis_form(ui, "Up", &mut figure.y, frame.y);
            }
        });
        if figure.layout == Layout::Plot && ui.button("Fit the ranges").clicked() {
            figure.x.window = None;
            figure.y.window = None;
        }
        ui.separator();
        for entry in &mut self.entries {
            ui.horizontal(|ui| {
                widgets::switch(ui, &mut entry.is_shown, "").accessible_name(format!("Include {}", entry.name));
                ui.text_edit_singleline(&mut entry.label).accessible_name(format!("Label of {}", entry.name));
            });
        }
    }
}
