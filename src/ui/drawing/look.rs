//! How the user has turned a plot: its scales and its zoom.

use crate::figure::{Figure, Frame, Layout, Scale};
use crate::ui::widgets;
use eframe::egui::{self, Rect, Response, Ui};
use std::borrow::Cow;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Look {
    /// In the figure's own units, so that a change of scale shows the same values.
    windows: [Option<[f64; 2]>; 2],
    /// For each axis whose scale was switched: the figure's own.
    switched: [Option<Scale>; 2],
}

fn other(scale: Scale) -> Scale {
    if scale == Scale::Log { Scale::Linear } else { Scale::Log }
}

impl Look {
    pub fn is_zoomed(self) -> bool {
        self.windows.iter().any(Option::is_some)
    }

    pub fn applied(self, figure: &Figure) -> Cow<'_, Figure> {
        let mut figure = Cow::Borrowed(figure);
        if self != Self::default() {
            let Figure { x, y, .. } = figure.to_mut();
            for (index, axis) in [x, y].into_iter().enumerate() {
                axis.window = self.windows[index].or(axis.window);
                if self.switched[index] == Some(axis.scale) {
                    axis.scale = other(axis.scale);
                }
            }
        }
        figure
    }

    /// `figure` is without this look.
    pub fn menu(&mut self, ui: &mut Ui, figure: &Figure) {
        for (index, (axis, name)) in
            [(&figure.x, "Logarithmic across"), (&figure.y, "Logarithmic up")].into_iter().enumerate()
        {
            let is_switched = self.switched[index] == Some(axis.scale);
            let mut is_log = (axis.scale == Scale::Log) != is_switched;
            let can_switch = figure.raster.is_none() && figure.layout == Layout::Plot;
            if can_switch && widgets::switch(ui, &mut is_log, name).changed() {
                self.switched[index] = (!is_switched).then_some(axis.scale);
            }
        }
        if ui.add_enabled(self.is_zoomed(), egui::Button::new("Show all")).clicked() {
            self.windows = [None; 2];
        }
        widgets::note(ui, format!("Drag to pan, and {}.", widgets::desktop::how_to_zoom(ui.ctx())));
    }

    /// Follows the pointer over a plot that shows `frame` in `rect`.
    pub fn steer(&mut self, response: &Response, rect: Rect, figure: &Figure, frame: Frame, may_pan: bool) {
        let zoom = if response.hovered() { response.ctx.input(|input| input.zoom_delta()) } else { 1.0 };
        let drag = if may_pan { response.drag_delta() } else { egui::Vec2::ZERO };
        if response.double_clicked() {
            self.windows = [None; 2];
        } else if zoom != 1.0 || drag != egui::Vec2::ZERO {
            let pointer = response.hover_pos().unwrap_or(rect.center());
            let pivots = [(pointer.x - rect.left()) / rect.width(), (rect.bottom() - pointer.y) / rect.height()];
            let shifts = [-drag.x / rect.width(), drag.y / rect.height()];
            let windows = [(&figure.x, frame.x, 0), (&figure.y, frame.y, 1)].map(|(axis, [low, high], index)| {
                let share = |end: f32| pivots[index] + (end - pivots[index]) / zoom + shifts[index];
                axis.window_of([0.0, 1.0].map(|end| low + (high - low) * f64::from(share(end))))
            });
            if windows.iter().all(Option::is_some) {
                self.windows = windows;
                response.ctx.request_repaint();
            }
        }
    }
}
