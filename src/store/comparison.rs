//! Attacks on several models and bounds together: how each δ carries over, and the share fooled against ε.

use super::table::{self, CsvTable};
use super::{OutputFolder, figures};
use crate::cancel::Cancel;
use crate::classifier::data::spread;
use crate::engine::{Run, Session};
use crate::error::Result;
use crate::figure::page::Page;
use crate::figure::{Axis, Figure, Scale, Series, Style, palette};
use crate::problems::attack::{Target, changed, keys};
use crate::problems::{References, Share};
use crate::text;
use crate::vector::median;

pub const TRANSFER: &str = "transfer.csv";
const BY_BOUND: &str = "fooled-by-epsilon";

/// A finished attack on one model.
pub struct Attacked {
    pub model: String,
    pub session: Session,
}

/// What one δ does to one model.
pub struct Carried {
    epsilon: Option<f64>,
    source: String,
    run: String,
    repeat: usize,
    target: String,
    fooled: Share,
}

fn share_of(value: f64, count: usize) -> Option<Share> {
    (value.is_finite() && count > 0).then(|| Share { hits: (value * count as f64).round() as u64, count: count as u64 })
}

impl Attacked {
    fn epsilon(&self) -> Option<f64> {
        self.session.setup.problem.optional(keys::EPSILON)
    }

    /// Each run's repeats, with their own targets.
    fn results(&self) -> impl Iterator<Item = (&Run, usize, &Target)> {
        let targets =
            || self.session.tasks.iter().flat_map(|tasks| tasks.iter()).filter_map(|task| task.problem.perturbed());
        self.session
            .shown()
            .flat_map(move |run| targets().enumerate().map(move |(repeat, target)| (run, repeat, &**target)))
    }

    pub fn count(&self) -> u64 {
        self.results().count() as u64
    }

    fn carried(&self, run: &Run, repeat: usize, target: &str, fooled: Share) -> Carried {
        Carried {
            epsilon: self.epsilon(),
            source: self.model.clone(),
            run: run.name.clone(),
            repeat,
            target: target.into(),
            fooled,
        }
    }

    pub fn on_own_model(&self) -> Vec<Carried> {
        let place = self
            .session
            .setup
            .problem
            .metrics()
            .iter()
            .rposition(|metric| ["fooled", "holdout_fooled"].contains(&metric.name));
        let own = |(run, repeat, target): (&Run, usize, &Target)| {
            if self.session.choice(run, repeat).is_some_and(|choice| choice.pattern.is_some()) {
                return Some(self.carried(run, repeat, &self.model, self.session.best_success(run, repeat)?));
            }
            let scope = self.session.tasks.as_ref()?[repeat].allowance.last;
            let count = target.scored().len().min(crate::problems::attack::measured_images(scope));
            Some(self.carried(run, repeat, &self.model, share_of(run.trajectories[repeat].metrics()[place?], count)?))
        };
        self.results().filter_map(own).collect()
    }

    /// On at most this many of another model's images. A δ of another size does not carry over.
    pub fn on(&self, name: &str, other: &Target, images: u64, cancel: &Cancel) -> Result<Vec<Carried>> {
        let images = spread(other.scored(), images.try_into().unwrap_or(usize::MAX));
        let mut carried = Vec::new();
        for (run, repeat, own) in self.results().filter(|(.., own)| own.shape() == other.shape()) {
            let Some(delta) = self.session.best_delta(run, repeat) else { continue };
            let results = other.clone().with_psi(own.psi.clone()).judge(&images, &delta, cancel)?;
            carried.extend(
                share_of(changed(&results), images.len()).map(|fooled| self.carried(run, repeat, name, fooled)),
            );
        }
        Ok(carried)
    }

    /// The median over the first run's repeats. NaN if it was not measured.
    fn fooled(&self, carried: &[Carried], target: &str) -> f64 {
        let run = self.session.shown().next().map(|run| run.name.as_str());
        let is_own = |row: &&Carried| {
            (row.epsilon, &*row.source, Some(&*row.run), &*row.target) == (self.epsilon(), &*self.model, run, target)
        };
        let shares: Vec<f64> = carried.iter().filter(is_own).map(|row| row.fooled.value()).collect();
        if shares.is_empty() { f64::NAN } else { median(shares) }
    }

    fn by_chance(&self, place: usize) -> f64 {
        let measured = self.session.references.iter().filter(|references| references.noise.count > 0);
        let shares: Vec<f64> = measured.map(|references| references.shares()[place].value()).collect();
        if shares.is_empty() { f64::NAN } else { median(shares) }
    }
}

/// A row for each attack, and a column for each model and reference.
pub fn table(attacked: &[Attacked], carried: &[Carried], models: &[&str]) -> Vec<Vec<String>> {
    let header = ["made for", "ε"].iter().chain(models).chain(&["noise", "random patterns"]).map(|&title| title.into());
    let row = |attack: &Attacked| {
        let shares =
            models.iter().map(|model| attack.fooled(carried, model)).chain([0, 1].map(|place| attack.by_chance(place)));
        [attack.model.clone(), attack.epsilon().map_or("–".into(), text::shade)]
            .into_iter()
            .chain(shares.map(text::percent))
            .collect()
    };
    [header.collect()].into_iter().chain(attacked.iter().map(row)).collect()
}

fn by_bound(attacked: &[Attacked], carried: &[Carried]) -> Figure {
    let mut figure = Figure::new(
        "Images fooled against the bound",
        Axis::linear("ε, in 255ths").including([0.0]),
        Axis::new("Fooled", Scale::Share),
    );
    let first_bound = attacked.iter().take_while(|attack| attack.epsilon() == attacked[0].epsilon());
    for (place, model) in first_bound.map(|attack| &attack.model).enumerate() {
        let series = |name: String, style, value: &dyn Fn(&Attacked) -> f64| {
            let points = attacked
                .iter()
                .filter(|attack| attack.model == *model)
                .filter_map(|attack| Some([255.0 * attack.epsilon()?, value(attack)]));
            Series::new(name, palette::distinct(place), style, points.filter(|point| point[1].is_finite()))
        };
        let own = |attack: &Attacked| attack.fooled(carried, model);
        figure
            .series
            .extend([series(model.clone(), Style::Solid, &own), series(String::new(), Style::Dots(3.0), &own)]);
        for (place, style) in [Style::Dotted, Style::DASHED].into_iter().enumerate() {
            figure.series.push(series(String::new(), style, &|attack| attack.by_chance(place)));
        }
    }
    let has_references = attacked.iter().any(|attack| !attack.session.references.is_empty());
    figure.notes.extend(
        has_references.then(|| format!("Dotted is {}, and dashed {}", References::NAMES[0], References::NAMES[1])),
    );
    figure
}

/// The table comes last, so a folder that has one is complete.
pub fn write(folder: &OutputFolder, attacked: &[Attacked], carried: &[Carried]) -> Result<()> {
    if attacked.iter().any(|attack| attack.epsilon() != attacked[0].epsilon()) {
        figures::save_for_print(&Page::of(by_bound(attacked, carried)), folder, BY_BOUND)?;
    }
    let mut csv = CsvTable::new(["epsilon", "source", "name", "repeat", "target", "fooled", "low", "high", "images"]);
    for row in carried {
        let [low, high] = row.fooled.interval().map(table::number);
        let epsilon = table::number(row.epsilon.unwrap_or(f64::NAN));
        let [source, run, target] = [&row.source, &row.run, &row.target].map(|name| table::inert(name));
        csv.row([
            epsilon,
            source,
            run,
            row.repeat.to_string(),
            target,
            table::number(row.fooled.value()),
            low,
            high,
            row.fooled.count.to_string(),
        ]);
    }
    folder.write(TRANSFER, &csv.into_bytes())
}
