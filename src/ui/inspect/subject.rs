//! The perturbation that the panes look at.

use crate::inspect::{Report, scaled};
use crate::methods::State;
use crate::problems::attack::{Psi, Target};
use crate::store::perturbation::Loaded;
use crate::ui::shared::background::{Background, Same};
use eframe::egui::Ui;
use std::sync::Arc;

#[derive(Clone, PartialEq)]
pub enum Origin {
    Run(Same<State>),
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
            Report::new(asked.target(), &asked.target().images, asked.delta(), cancel).map(|report| (asked, report))
        };
        self.0.follow(ui, subject.clone(), yielding, job).filter(|report| report.0.target == subject.target)
    }
}

/// A δ from a file.
pub struct Import {
    pub name: String,
    delta: Arc<Vec<f64>>,
    psi: Psi,
    /// The open problem's target, and the same with this δ's own ψ.
    targets: Option<[Same<Target>; 2]>,
}

impl Import {
    pub fn new(name: String, loaded: Loaded) -> Self {
        Self { name, delta: Arc::new(loaded.delta), psi: loaded.psi, targets: None }
    }

    /// `None` if the images have another size by now.
    pub fn subject(&mut self, open: &Same<Target>, strength: f64) -> Option<Subject> {
        self.targets.take_if(|[known, _]| known != open);
        let own = || Same(Arc::new(Target { psi: self.psi.clone(), ..Target::clone(&open.0) }));
        let [_, target] = self.targets.get_or_insert_with(|| [open.clone(), own()]);
        let subject = Subject { target: target.clone(), origin: Origin::Imported(Same(self.delta.clone())), strength };
        (self.delta.len() == open.0.shape().values()).then_some(subject)
    }
}
