//! Perturbations from files, to compare with the runs'.

use super::subject::{Origin, Reports, Subject};
use crate::engine::Notify;
use crate::experiment::free_name;
use crate::inspect::Score;
use crate::problems::attack::{Psi, Target};
use crate::store::perturbation::Loaded;
use crate::ui::shared::background::{Background, Same};
use eframe::egui::Ui;
use std::sync::Arc;

struct Import {
    name: String,
    delta: Arc<Vec<f64>>,
    psi: Psi,
    /// The open problem's target, and the same with this δ's own ψ.
    targets: Option<[Same<Target>; 2]>,
    reports: Reports,
}

/// A name, and a δ at full strength with its score.
pub type Scored = (String, Subject, Score);

pub struct Imports {
    all: Vec<Import>,
    /// The place of the one that the panes show, if not the run's.
    pub shown: Option<usize>,
    notify: Notify,
}

impl Import {
    fn subject(&mut self, open: &Same<Target>, strength: f64) -> Subject {
        self.targets.take_if(|[known, _]| known != open);
        let own = || Same(Arc::new(Target::clone(&open.0).with_psi(self.psi.clone())));
        let [_, target] = self.targets.get_or_insert_with(|| [open.clone(), own()]);
        Subject { target: target.clone(), origin: Origin::Imported(Same(self.delta.clone())), strength }
    }
}

impl Imports {
    pub fn new(notify: &Notify) -> Self {
        Self { all: Vec::new(), shown: None, notify: notify.clone() }
    }

    pub fn add(&mut self, name: &str, loaded: Loaded) {
        let name = free_name(name, |name| self.names().any(|known| known == name));
        let reports = Reports(Background::new("imported", &self.notify));
        self.shown = Some(self.all.len());
        self.all.push(Import { name, delta: Arc::new(loaded.delta), psi: loaded.psi, targets: None, reports });
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &String> {
        self.all.iter().map(|import| &import.name)
    }

    /// The one that is shown. Those are dropped that the images' size no longer fits.
    pub fn subject(&mut self, open: &Same<Target>, strength: f64) -> Option<Subject> {
        let count = self.all.len();
        self.all.retain(|import| import.delta.len() == open.0.shape().values());
        self.shown.take_if(|_| self.all.len() < count);
        Some(self.all.get_mut(self.shown?)?.subject(open, strength))
    }

    /// The first so many, as far as their scores are in. Each takes one pass over the images.
    pub fn scored(&mut self, ui: &mut Ui, open: &Same<Target>, count: usize) -> Vec<Scored> {
        let scored = |import: &mut Import| {
            let subject = import.subject(open, 1.0);
            let report = import.reports.follow(ui, &subject, false)?;
            Some((import.name.clone(), subject, Score::of(&report.1.results)))
        };
        self.all.iter_mut().take(count).filter_map(scored).collect()
    }
}
