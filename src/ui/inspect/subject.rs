//! The perturbation that the panes look at.

use crate::inspect::{Report, scaled};
use crate::methods::State;
use crate::problems::attack::Target;
use crate::problems::attack::patterns::Pattern;
use crate::ui::shared::background::{Background, Same};
use eframe::egui::Ui;
use std::sync::Arc;

#[derive(Clone, PartialEq)]
pub enum Origin {
    Run(Same<State>),
    /// The best of a search, where it has beaten the run.
    Pattern(Pattern),
    Imported(Same<Vec<f64>>),
}

/// A perturbation and what it is applied to. Equal subjects give equal results.
#[derive(Clone, PartialEq)]
pub struct Subject {
    pub target: Same<Target>,
    pub origin: Origin,
    pub strength: f64,
}

impl Subject {
    pub fn target(&self) -> &Target {
        &self.target.0
    }

    pub fn delta(&self) -> Vec<f64> {
        match &self.origin {
            Origin::Run(Same(state)) => {
                self.target().psi.bounded(scaled(&self.target().delta(&state.iterates), self.strength))
            }
            Origin::Pattern(pattern) => {
                let target = self.target();
                target.psi.bounded(scaled(&pattern.delta(target.shape(), target.epsilon()), self.strength))
            }
            Origin::Imported(Same(delta)) => scaled(delta, self.strength),
        }
    }

    pub fn at_full_strength(&self) -> Self {
        Self { strength: 1.0, ..self.clone() }
    }
}

/// The subject's effect on every image of the class.
pub struct Reports(pub Background<Subject, (Subject, Report)>);

impl Reports {
    pub fn follow(&mut self, ui: &mut Ui, subject: &Subject, yielding: bool) -> Option<Arc<(Subject, Report)>> {
        let asked = subject.clone();
        let job = move |cancel: &_| {
            Report::new(asked.target(), &asked.target().images, &asked.delta(), cancel).map(|report| (asked, report))
        };
        self.0.follow(ui, subject.clone(), yielding, job).filter(|report| report.0.target == subject.target)
    }
}
