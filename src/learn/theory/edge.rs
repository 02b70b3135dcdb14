//! The theorems' condition γ < cρ, as an edge on the map of the two step sizes.

use super::{Repeat, TestCase};
use crate::error::Result;
use crate::figure::{Axis, Drawing, Figure, Raster, Scale, Series, Shading, Style, palette};
use crate::methods::knobs::{GAMMA, RHO};
use crate::methods::{Settings, Stepper};
use crate::text;
use crate::vector::{log_spaced, median};
use rayon::prelude::*;
use std::sync::Arc;

const RHO_SPAN: [f64; 2] = [0.01, 3.0];
const GAMMA_SPAN: [f64; 2] = [0.002, 2.0];
const COLUMNS: usize = 16;
const ROWS: usize = 19;
const EVALS_IN_A_CELL: u64 = 20_000;
const MEASUREMENTS: u64 = 4;

/// The map is the same whatever a run's own step sizes are.
pub fn without_step_sizes(settings: Settings) -> Settings {
    settings.with(RHO, 0.0).with(GAMMA, 0.0)
}

/// Where a run with these settings lies on the map.
pub fn landmark(settings: &Settings) -> Drawing {
    let own = [settings.get(RHO), settings.get(GAMMA)];
    let at = [own[0].clamp(RHO_SPAN[0], RHO_SPAN[1]), own[1].clamp(GAMMA_SPAN[0], GAMMA_SPAN[1])];
    let words = if at == own { "this run" } else { "this run lies beyond" };
    Drawing::Landmark { at, words: words.into(), colour: palette::VERMILION }
}

pub struct Edge {
    label: &'static str,
    /// ‖∇Ψ‖² near the end, as a share of that at the start.
    map: Arc<Raster>,
}

impl Edge {
    pub fn measure(case: &TestCase) -> Result<Self> {
        let TestCase { settings, task, cancel, .. } = case;
        let rhos: Vec<f64> = log_spaced(RHO_SPAN[0], RHO_SPAN[1], COLUMNS).collect();
        let gammas: Vec<f64> = log_spaced(GAMMA_SPAN[0], GAMMA_SPAN[1], ROWS).collect();
        let steps = (EVALS_IN_A_CELL / Stepper::new(settings).cost_after(0)).max(2 * MEASUREMENTS);
        let start = Repeat::new(task, settings, 0, cancel).squared_gradient_at(0)?;
        let cell = |index: usize| {
            let settings = settings.with(RHO, rhos[index % COLUMNS]).with(GAMMA, gammas[index / COLUMNS]);
            Ok(Repeat::new(task, &settings, 0, cancel).final_level(steps, MEASUREMENTS)? / start)
        };
        let shares = (0..COLUMNS * ROWS).into_par_iter().map(cell).collect::<Result<_>>()?;
        let map = Raster::up_to(1.0, "Share of ‖∇Ψ‖² left", [rhos, gammas], shares, Shading::Map(Scale::Log));
        Ok(Self { label: case.label(), map: Arc::new(map) })
    }

    /// The measured c: for each ρ at which a small γ converges, the ratio γ/ρ from which runs end worse than they began.
    /// Of those the median.
    pub fn ratio(&self) -> f64 {
        let Raster { xs: rhos, ys: gammas, values, .. } = &*self.map;
        let of_column = |column: usize| {
            let first_failure = (0..ROWS).find(|row| values[row * COLUMNS + column] > 1.0)?;
            let between = (gammas[first_failure.checked_sub(1)?] * gammas[first_failure]).sqrt();
            Some(between / rhos[column])
        };
        median((0..COLUMNS).filter_map(of_column))
    }

    pub(super) fn figure(&self) -> Figure {
        let ratio = self.ratio();
        let name = format!("γ = cρ, with c = {} as measured", text::rounded(ratio, 2));
        let line = Series::new(name, palette::INK, Style::DASHED, RHO_SPAN.map(|rho| [rho, ratio * rho]));
        let title = format!("Where {} converges", self.label);
        let figure = Figure::new(title, Axis::log(RHO.label()), Axis::log(GAMMA.label()));
        Figure { raster: Some(self.map.clone()), ..figure }
            .with(ratio.is_finite().then_some(line))
            .noting("Each cell is a run. Grey ones ended worse than they began")
    }
}
