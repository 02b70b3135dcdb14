//! How the user has turned a plot: its scales, and the part of it that is in view.

use crate::figure::{Figure, Layout, Scale};
use crate::ui::widgets;
use eframe::egui::Ui;
use std::borrow::Cow;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Look {
    /// For each axis whose scale was switched: the figure's own.
    switched: [Option<Scale>; 2],
    /// What was last in view, in the figure's own units.
    pub window: Option<[[f64; 2]; 2]>,
    pub is_zoomed: bool,
}

fn other(scale: Scale) -> Scale {
    if scale == Scale::Log { Scale::Linear } else { Scale::Log }
}

impl Look {
    pub fn applied(self, figure: &Figure) -> Cow<'_, Figure> {
        let mut figure = Cow::Borrowed(figure);
        if self.switched != [None; 2] {
            let Figure { x, y, .. } = figure.to_mut();
            for (axis, switched) in [x, y].into_iter().zip(self.switched) {
                if switched == Some(axis.scale) {
                    axis.scale = other(axis.scale);
                }
            }
        }
        figure
    }

    /// For an export, which shows what the screen does.
    pub fn as_shown(self, figure: &Figure) -> Figure {
        let mut figure = figure.clone();
        if let Some([across, up]) = self.window.filter(|_| self.is_zoomed || figure.has_contours()) {
            (figure.x.window, figure.y.window) = (Some(across), Some(up));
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
    }
}
