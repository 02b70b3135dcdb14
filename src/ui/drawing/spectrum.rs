//! The map of a bounded attack's frequencies.

use super::chart::Chart;
use crate::engine::Notify;
use crate::figure::Raster;
use crate::inspect::spectrum;
use crate::problems::attack::Target;
use crate::problems::attack::basis::waves::Waves;
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::shared::consent::Consent;
use eframe::egui::Ui;
use std::sync::Arc;

pub struct Spectrum {
    map: Background<Same<Target>, (Same<Target>, Arc<Raster>)>,
    consent: Consent<Same<Target>>,
}

impl Spectrum {
    pub fn new(notify: &Notify) -> Self {
        Self { map: Background::new("spectrum", notify), consent: Consent::default() }
    }

    pub fn is_offered(shared: &Shared) -> bool {
        shared.target().is_some_and(|target| target.basis_as::<Waves>().is_some())
    }

    pub fn ui(&mut self, ui: &mut Ui, shared: &Shared) {
        let (Some(task), Some(target), Some(run)) = (shared.task(), shared.target(), shared.run().trajectories.first())
        else {
            return;
        };
        let Some(&waves) = target.basis_as::<Waves>() else { return };
        let target = Same(target.clone());
        self.consent.forget_if(|agreed| *agreed != target);
        let agreed =
            self.consent.ui(ui, shared, target.clone(), "Map the model's sensitivity", spectrum::calls(&target.0));
        let is_wanted = agreed.is_some();
        let map = agreed.and_then(|asked| {
            self.map.follow(ui, asked.clone(), false, move |cancel| {
                Ok((asked.clone(), spectrum::measure(&asked.0, waves.epsilon, cancel)?.into()))
            })
        });
        let map = map.filter(|map| map.0 == target).map(|map| map.1.clone());
        let gloss = match (&map, is_wanted) {
            (Some(_), _) => "bright harms the model most".into(),
            (None, true) => self.map.error().unwrap_or("measuring the model…".into()),
            (None, false) => "of the strongest waves".into(),
        };
        let figure = spectrum::figure(map, waves, &run.kept_states(task), shared.run().shown_colour());
        Chart::new(&figure).explained(&gloss, "The share of the clean margin that is left under a grey wave of each frequency. Dots are the run's strongest waves, with their paths.").show(ui);
    }
}
