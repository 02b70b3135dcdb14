//! Shows a [`Figure`] under its heading, with one menu for its axes, copying and export.

use super::look::Look;
use super::plot::{self, FigurePlot, Shown};
use super::{export, film, hover, legend, pen};
use crate::figure::page::Page;
use crate::figure::{self, Axis, Figure, Layout, Painter, Series, palette, svg};
use crate::text;
use crate::ui::widgets::theme::{self, space};
use crate::ui::widgets::{self, buttons, icons, layout, words};
use eframe::egui::{self, Align2, Color32, Id, PointerButton, Pos2, Rect, Sense, Shape, Stroke, Ui, Vec2, vec2};

const HEADING_HEIGHT: f32 = 22.0;

/// It fills the space that is left.
pub struct Chart<'a> {
    figure: &'a Figure,
    /// Charts of one group share their cursor, and their range across.
    group: Option<&'a str>,
    /// Stands for the title in its identity, if the title changes as it plays.
    name: Option<&'a str>,
    /// Beside the title, and for a hover over it.
    gloss: &'a str,
    help: &'a str,
    is_in_legend: fn(&Series) -> bool,
    is_pickable: bool,
    has_menu: bool,
    more_items: Option<&'a mut dyn FnMut(&mut Ui)>,
}

/// A place that was clicked or dragged over, in the figure's own units.
pub struct Pick {
    pub at: [f64; 2],
    /// Where the button was pressed.
    pub from: [f64; 2],
    pub is_drag: bool,
    /// Since the last frame, in points.
    pub motion: Vec2,
}

pub fn diamond(at: Pos2, fill: Color32, outline: Color32) -> Shape {
    let corners = [vec2(-4.5, 0.0), vec2(0.0, -4.5), vec2(4.5, 0.0), vec2(0.0, 4.5)];
    Shape::convex_polygon(corners.map(|corner| at + corner).to_vec(), fill, Stroke::new(1.5, outline))
}

/// Tells a screen reader that this part of the window is one picture or plot.
pub fn announce(ui: &Ui, rect: Rect, name: &str) {
    let response = ui.interact(rect, ui.scope_id().with(("figure", name)), Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Figure, true, name));
}

impl<'a> Chart<'a> {
    pub fn new(figure: &'a Figure) -> Self {
        let is_in_legend = |_: &Series| false;
        Self {
            figure,
            group: None,
            name: None,
            gloss: "",
            help: "",
            is_in_legend,
            is_pickable: false,
            has_menu: true,
            more_items: None,
        }
    }

    pub fn linked(self, group: &'a str) -> Self {
        Self { group: Some(group), ..self }
    }

    pub fn named(self, name: &'a str) -> Self {
        Self { name: Some(name), ..self }
    }

    pub fn explained(self, gloss: &'a str, help: &'a str) -> Self {
        Self { gloss, help, ..self }
    }

    pub fn with_legend(self) -> Self {
        Self { is_in_legend: |_| true, ..self }
    }

    /// For where the list of runs is in view.
    pub fn with_legend_without_runs(self) -> Self {
        Self { is_in_legend: |series| series.owner.is_none(), ..self }
    }

    pub fn pickable(self, is_pickable: bool) -> Self {
        Self { is_pickable, ..self }
    }

    pub fn with_menu(self, has_menu: bool) -> Self {
        Self { has_menu, ..self }
    }

    /// At the top of its menu.
    pub fn with_items(self, items: &'a mut dyn FnMut(&mut Ui)) -> Self {
        Self { more_items: Some(items), ..self }
    }

    pub fn show(self, ui: &mut Ui) -> Option<Pick> {
        self.show_framed(ui).0
    }

    /// Also returns the ranges that are in view, in the figure's own units.
    pub fn show_framed(mut self, ui: &mut Ui) -> (Option<Pick>, [[f64; 2]; 2]) {
        let id = ui.scope_id().with(self.name.unwrap_or(&self.figure.title));
        // A choice of scale for evaluations means nothing for seconds.
        let look_id = id.with(&self.figure.x.label);
        let mut look: Look = ui.data(|data| data.get_temp(look_id)).unwrap_or_default();
        let figure = &*look.applied(self.figure);
        // Nor does a zoom mean anything on another scale.
        let across = (&figure.x.label, figure.x.scale as u8);
        let plot_id = id.with((across, figure.y.scale as u8));
        film::offer(ui.ctx(), id, || look.as_shown(figure));
        announce(ui, ui.available_rect_before_wrap(), &figure.title);
        ui.spacing_mut().item_spacing.y = space::TIGHT;
        self.heading(ui, [id, plot_id], &mut look, figure);
        self.legend(ui, figure);

        let (_, room) = ui.allocate_space(ui.available_size().max(vec2(80.0, 80.0)));
        let group = self.group.map(|group| Id::unique((group, across)));
        let shown = FigurePlot { figure, id: plot_id, group, is_pickable: self.is_pickable }.show(ui, room);
        let Painter { frame, area, .. } = shown.painter;
        let window =
            [(&figure.x, frame.x), (&figure.y, frame.y)].map(|(axis, range)| range.map(|at| axis.unproject(at)));
        if std::mem::replace(&mut look.is_zoomed, shown.is_zoomed) != shown.is_zoomed {
            ui.ctx().request_repaint();
        }
        look.window = Some(window);
        ui.data_mut(|data| data.insert_temp(look_id, look));
        shown
            .response
            .widget_info(|| egui::WidgetInfo::labeled(egui::Role::Image, true, format!("Plot: {}", figure.title)));
        let bounds = egui::accesskit::Rect::new(area.left, area.top, area.right(), area.bottom());
        ui.ctx().accesskit_node_builder(shown.response.id, |node| {
            let range = |axis: &Axis, [low, high]: [f64; 2]| {
                format!("{} from {} to {}", axis.label, text::precise(low), text::precise(high))
            };
            node.set_description(format!("{}, {}", range(&figure.x, window[0]), range(&figure.y, window[1])));
            node.set_bounds(bounds);
        });
        (self.follow_pointer(ui, shown), window)
    }

    /// A curve whose name has no room at its end is listed too.
    fn legend(&self, ui: &mut Ui, figure: &Figure) {
        // The legend's own height is not known yet, so two rows are set aside for it.
        let room = ui.available_size() / theme::small(ui).size - vec2(0.0, 2.6);
        let named = figure::nameable(figure, [room.x, room.y].map(f64::from));
        let is_wanted = |series: &Series| series.is_named_at_end || (self.is_in_legend)(series);
        legend::ui(ui, figure, |series| is_wanted(series) && !named.iter().any(|other| other.name == series.name));
    }

    fn guide(&self) -> &'static str {
        match self.is_pickable {
            true => "Scroll to zoom, or right-drag a box. Middle-drag to pan.",
            false => "Scroll to zoom, or right-drag a box. Drag to pan.",
        }
    }

    fn follow_pointer(&self, ui: &Ui, Shown { response, painter, .. }: Shown) -> Option<Pick> {
        let (figure, frame, rect) = (painter.figure, painter.frame, pen::rect(painter.area));
        let value_at = |position: Pos2| {
            let share = (rect.clamp(position) - rect.left_bottom()) / rect.size();
            let along =
                |axis: &Axis, [low, high]: [f64; 2], share: f32| axis.unproject(low + (high - low) * f64::from(share));
            [along(&figure.x, frame.x, share.x), along(&figure.y, frame.y, -share.y)]
        };
        if let Some(position) = response.hover_pos().filter(|&at| rect.contains(at) && figure.layout != Layout::Diagram)
        {
            hover::ui(ui, &painter, &response, value_at(position), self.group.is_some());
        }
        let response = self.is_pickable.then(|| response.on_hover_cursor(egui::CursorIcon::PointingHand))?;
        let is_drag = response.dragged_by(PointerButton::Primary);
        let position = response.interact_pointer_pos().filter(|_| response.clicked() || is_drag)?;
        let from = ui.input(|input| input.pointer.press_origin()).unwrap_or(position);
        let pick = Pick { at: value_at(position), from: value_at(from), is_drag, motion: response.drag_delta() };
        rect.contains(from).then_some(pick)
    }

    fn heading(&mut self, ui: &mut Ui, [id, plot_id]: [Id; 2], look: &mut Look, figure: &Figure) {
        let (_, row) = ui.allocate_space(vec2(ui.available_width(), HEADING_HEIGHT));
        let (mut room, corner) = row.split_left_right_at_x(row.right() - theme::ROW);
        if look.is_zoomed {
            let builder =
                egui::UiBuilder::new().scope_id(id.with("zoomed")).max_rect(room).layout(layout::from_right());
            let link = buttons::link(&mut ui.new_child(builder), "Show all");
            room.max.x = link.rect.left() - space::SMALL;
            if link.clicked() {
                plot::show_all(ui, plot_id);
            }
        }
        let title = words::paint_line(ui, room, Align2::LEFT_CENTER, &figure.title, theme::strong(ui), palette::INK);
        let rest = room.with_min_x(title.right() + space::SMALL);
        if rest.width() > 80.0 {
            words::paint_line(ui, rest, Align2::LEFT_CENTER, self.gloss, theme::small(ui), palette::MUTED);
        }
        if ui.rect_contains_pointer(room) {
            let sentence = |note: &String| format!("{}.", note.trim_end_matches('.'));
            let notes = figure.notes.iter().map(sentence).chain((!self.help.is_empty()).then(|| self.help.into()));
            let help = notes.collect::<Vec<_>>().join("\n");
            if !help.is_empty() {
                ui.interact(room, id.with("title"), Sense::hover()).on_hover_text(help);
            }
        }
        if self.has_menu {
            menu_at(ui, id, corner, &figure.title, |ui| self.menu(ui, id, look, figure));
        }
    }

    fn menu(&mut self, ui: &mut Ui, id: Id, look: &mut Look, figure: &Figure) {
        if let Some(items) = &mut self.more_items {
            items(ui);
            ui.separator();
        }
        if figure.layout != Layout::Diagram {
            look.menu(ui, self.figure);
            widgets::note(ui, self.guide());
            ui.separator();
        }
        ways_out(ui, id, &look.as_shown(figure));
    }
}

/// A figure's menu, which a presentation leaves out.
pub fn menu_at(ui: &Ui, id: Id, corner: Rect, title: &str, items: impl FnOnce(&mut Ui)) {
    if !theme::is_presenting(ui.ctx()) {
        let button = ui.interact(corner, id.with("menu"), Sense::click());
        let button = buttons::icon_at(ui, button, icons::MORE, &format!("Menu of {title}"));
        buttons::lasting_menu(&button).align(egui::RectAlign::BOTTOM_END).show(|ui| {
            ui.set_max_width(250.0);
            items(ui);
        });
    }
}

/// The items with which any figure leaves the window. `id` is that under which [`film::offer`] is given it.
pub fn ways_out(ui: &mut Ui, id: Id, figure: &Figure) {
    if ui.button("Copy as a picture").clicked() {
        copy(ui.ctx().clone(), Page::of(figure.clone()));
        ui.close();
    }
    if ui.button("Export…").on_hover_text("As PDF, SVG, PNG or CSV").clicked() {
        export::request(ui.ctx(), Page::of(figure.clone()));
        ui.close();
    }
    if ui.button("Export as an animation…").on_hover_text("A GIF of 1920 × 1080, along the timeline").clicked() {
        film::request(ui.ctx(), id);
        ui.close();
    }
}

fn copy(context: egui::Context, page: Page) {
    std::thread::spawn(move || {
        if let Ok((size, bytes)) = svg::pixels(&page) {
            context.copy_image(egui::ColorImage::from_rgba_premultiplied(size, &bytes));
            context.request_repaint();
        }
    });
}
