//! The Explore view: the problem's picture with its main curves, every other curve, and the table.

mod plots;
mod table;

use crate::engine::{Notify, Run};
use crate::figure::Layout;
use crate::problems::Shows;
use crate::ui::drawing::application::{self, Application};
use crate::ui::drawing::chart::Chart;
use crate::ui::drawing::digits::{self, Digits};
use crate::ui::drawing::export;
use crate::ui::drawing::spectrum::Spectrum;
use crate::ui::drawing::terrain::{self, Terrain};
use crate::ui::shared::actions::Action;
use crate::ui::shared::panes::Pane;
use crate::ui::shared::{Shared, Sheet};
use crate::ui::widgets::layout::GAP;
use crate::ui::widgets::{self, buttons};
use eframe::egui::{Ui, vec2};
use plots::Plots;
use table::Table;

/// Of the overview's width, beside the curves.
const PICTURE_SHARE: f32 = 0.52;
const LEAST_CURVE_HEIGHT: f32 = 200.0;

pub struct Explore {
    plots: Plots,
    table: Table,
    application: Application,
    terrain: Terrain,
    digits: Digits,
    spectrum: Spectrum,
}

impl Explore {
    pub fn new(notify: &Notify) -> Self {
        Self {
            plots: Plots::default(),
            table: Table::default(),
            application: Application::new(notify),
            terrain: Terrain::new(notify),
            digits: Digits::new(notify),
            spectrum: Spectrum::new(notify),
        }
    }

    /// In every frame, whatever is shown.
    pub fn export_if_asked(&self, ui: &Ui, shared: &mut Shared) {
        if std::mem::take(&mut shared.wants_all_plots) {
            export::request(ui.ctx(), self.plots.page(shared));
        }
    }

    /// What stands above the view, for any problem but the attack.
    pub fn tools(&self, ui: &mut Ui, shared: &mut Shared) {
        let has_formulas = shared.problem().kind.reading.is_some();
        let chip = buttons::chip(ui, if has_formulas { "Edit the formulas" } else { "The problem" });
        Action::Settings(Sheet::Problem).on_click(chip, shared);
        if shared.problem().kind.shows == Shows::Pictures && shared.pane() == Pane::Overview {
            self.application.handle(ui, shared);
            application::blindfold(ui, shared);
        }
    }

    /// `ghost` is the curve that the knobs would give.
    pub fn ui(&mut self, ui: &mut Ui, shared: &mut Shared, ghost: Option<&Run>) {
        if shared.view.session.shown().count() == 0 {
            return widgets::hint(ui, "All runs are hidden. Click one in the list to show it again.");
        }
        match (shared.pane(), shared.problem().kind.shows) {
            (Pane::Curves, _) => self.plots.all(ui, shared, ghost),
            (Pane::Table, _) => self.table(ui, shared, ghost),
            (_, Shows::Perturbation) => self.attack(ui, shared, ghost),
            (_, Shows::Pictures) => self.application(ui, shared, ghost),
            (_, Shows::Nothing) => self.paths(ui, shared, ghost),
        }
    }

    /// With the main curve beneath it, if there is room.
    fn table(&mut self, ui: &mut Ui, shared: &mut Shared, ghost: Option<&Run>) {
        self.table.ui(ui, shared, |metric| self.plots.is_plotted(metric));
        if ui.available_height() > LEAST_CURVE_HEIGHT {
            let index = shared.problem().goal().headline()[0];
            widgets::cell(ui, ui.available_size(), |ui| self.plots.chart(ui, shared, index, ghost));
        }
    }

    fn attack(&mut self, ui: &mut Ui, shared: &mut Shared, ghost: Option<&Run>) {
        let whole = ui.available_size();
        widgets::cell(ui, vec2(whole.x, digits::height(whole)), |ui| self.digits.ui(ui, shared));
        let metrics = shared.problem().goal().headline();
        if Spectrum::is_offered(shared) {
            return widgets::split(ui, 0.45, |ui, is_first| match is_first {
                true => self.spectrum.ui(ui, shared),
                false => self.plots.chart(ui, shared, metrics[metrics.len() - 1], ghost),
            });
        }
        let chart = |ui: &mut Ui, place: usize| self.plots.chart(ui, shared, metrics[place], ghost);
        widgets::tiles(ui, ui.available_size(), metrics.len(), metrics.len(), chart);
    }

    /// The main picture stands on the left, and any others above the curve.
    fn application(&mut self, ui: &mut Ui, shared: &mut Shared, ghost: Option<&Run>) {
        let Some(drawn) = self.application.drawn(ui, shared) else { return self.application.explain(ui) };
        let count = drawn.figures.len();
        widgets::split(ui, PICTURE_SHARE, |ui, is_first| {
            if is_first {
                return drawn.show(ui, shared, 0, &drawn.figures[0]);
            }
            widgets::tiles(ui, ui.available_size(), count, 1, |ui, place| match drawn.figures.get(place + 1) {
                Some(figure) => drawn.show(ui, shared, place + 1, figure),
                None => self.plots.chart(ui, shared, plots::main_metrics(shared.problem())[0], ghost),
            });
        });
    }

    fn paths(&mut self, ui: &mut Ui, shared: &mut Shared, ghost: Option<&Run>) {
        // A map is about square, and the curve takes the rest.
        let share = ((ui.available_height() + GAP.x) / ui.available_width()).clamp(0.4, PICTURE_SHARE);
        widgets::split(ui, share, |ui, is_first| {
            if !is_first {
                let metrics = plots::main_metrics(shared.problem());
                let chart = |ui: &mut Ui, place: usize| self.plots.chart(ui, shared, metrics[place], ghost);
                return widgets::tiles(ui, ui.available_size(), metrics.len(), 1, chart);
            }
            let Some((figure, landscape)) = self.terrain.overview(ui, shared) else { return self.terrain.explain(ui) };
            let movable = landscape.as_ref().filter(|_| terrain::has_movable_start(shared.problem()));
            let gloss = match (movable, &landscape, figure.layout) {
                (Some(_), ..) => "click or drag to move the start",
                (_, None, Layout::Proportional) => "x, projected on a plane",
                _ => "",
            };
            let chart = Chart::new(&figure).explained(gloss, "").with_legend_without_runs();
            if let Some((pick, landscape)) =
                self.terrain.show(ui, &figure, chart.pickable(movable.is_some())).zip(movable)
            {
                terrain::move_start(shared, landscape, &pick);
            }
        });
    }
}
