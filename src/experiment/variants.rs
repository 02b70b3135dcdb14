//! An attack whose `model` or `epsilon` is a list, as the experiments that it stands for.

use super::{free_name, overrides, syntax};
use crate::error::{Result, bad_input, require};
use crate::files::paths;
use crate::problems::attack::keys::{EPSILON, MODEL};
use crate::problems::number;
use crate::text;
use std::path::Path;
use toml::{Table, Value};

const MOST_VARIANTS: usize = 1000;

pub struct Model {
    pub name: String,
    /// As for `--set`.
    pub keys: Vec<String>,
}

pub struct Variants {
    pub models: Vec<Model>,
    /// `None` is the experiment's own.
    pub epsilons: Vec<Option<f64>>,
}

/// A path, or a table with `model` and that model's own keys.
fn model(entry: &Value, folder: &Path, earlier: &[Model]) -> Result<Model> {
    let mut table = match entry {
        Value::Table(table) => table.clone(),
        other => Table::from_iter([(MODEL.into(), other.clone())]),
    };
    let Some(Value::String(typed)) = syntax::take(&mut table, MODEL) else {
        return Err(bad_input!(
            "each entry of `model` must be a path, or a table such as {{ model = \"a.onnx\", mean = 0 }}"
        ));
    };
    let path = paths::named_in(folder, &typed);
    let stem = path.file_stem().map_or(MODEL.into(), |stem| stem.to_string_lossy().into_owned());
    table.insert(MODEL.into(), path.to_string_lossy().as_ref().into());
    let keys = table.iter().map(|(key, value)| format!("problem.{key}={value}")).collect();
    Ok(Model {
        name: free_name(&stem, |name| earlier.iter().any(|model| text::folded(&model.name) == text::folded(name))),
        keys,
    })
}

impl Variants {
    /// `None` if neither is a list. Relative paths in the text start at `folder`.
    pub fn parse(text: &str, folder: &Path, assignments: &[String]) -> Result<Option<Self>> {
        // Reading the experiment will name what is wrong with the text or with an assignment.
        let Ok((mut file, _)) = syntax::parse(text) else { return Ok(None) };
        assignments.iter().for_each(|assignment| _ = overrides::apply(&mut file, assignment, folder));
        let list = |key| syntax::get(syntax::get(&file, "problem")?.as_table()?, key)?.as_array();
        let (listed_models, listed_epsilons) = (list(MODEL), list(EPSILON));
        if listed_models.is_none() && listed_epsilons.is_none() {
            return Ok(None);
        }
        // A path on the command line starts where the user stands.
        let is_assigned = assignments
            .iter()
            .any(|assignment| overrides::last_key(assignment).is_some_and(|key| text::folded(key) == MODEL));
        let mut models =
            Vec::from_iter(listed_models.is_none().then(|| Model { name: MODEL.into(), keys: Vec::new() }));
        for entry in listed_models.into_iter().flatten() {
            models.push(model(entry, if is_assigned { Path::new(".") } else { folder }, &models)?);
        }
        let mut epsilons = Vec::from_iter(listed_epsilons.is_none().then_some(None));
        for value in listed_epsilons.into_iter().flatten() {
            epsilons.push(Some(number(EPSILON, value)?));
        }
        epsilons.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        epsilons.dedup();
        let count = models.len() * epsilons.len();
        require!(
            (1..=MOST_VARIANTS).contains(&count),
            "the lists of `model` and `epsilon` make {count} attacks, and there may be 1 to {MOST_VARIANTS}"
        );
        Ok(Some(Self { models, epsilons }))
    }
}

impl Model {
    /// With this bound, as for `--set`.
    pub fn keys_at(&self, epsilon: Option<f64>) -> Vec<String> {
        self.keys.iter().cloned().chain(epsilon.map(|epsilon| format!("problem.{EPSILON}={epsilon:e}"))).collect()
    }
}
