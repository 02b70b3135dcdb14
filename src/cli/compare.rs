//! `zoba run` and `zoba sweep` on an attack with several models or bounds: an attack for each pair, and then every δ on
//! every model.

use super::run::{self, Earlier};
use super::{Input, Output, console};
use crate::cancel::Cancel;
use crate::engine::{Session, Task};
use crate::error::{Result, require};
use crate::experiment::variants::Variants;
use crate::problems::attack::Target;
use crate::problems::{SCOUTING, Shows};
use crate::store::comparison::{self, Attacked, Carried};
use crate::store::{OutputFolder, figures};
use crate::text;
use std::sync::Arc;

struct Comparing<'a> {
    input: &'a Input,
    variants: &'a Variants,
    /// Each attack's part of `max_calls`, and that of the models which its δ is tried on.
    cap: Option<u64>,
}

pub fn execute(input: &Input, variants: &Variants, output: &Output, cancel: &Cancel) -> Result<()> {
    let mut comparing = Comparing { input, variants, cap: None };
    let setup = comparing.session(0, variants.epsilons[0], None)?.setup;
    require!(setup.problem.kind.shows == Shows::Perturbation, "only an attack takes lists for `model` and `epsilon`");
    let (models, attacks) = (variants.models.len(), variants.models.len() * variants.epsilons.len());
    comparing.cap = setup.stop.calls.map(|cap| (cap / (attacks + if models > 1 { models } else { 0 }) as u64).max(1));
    let pairs = || variants.epsilons.iter().flat_map(|&epsilon| (0..models).map(move |model| (model, epsilon)));
    // Bad input is refused before anything is written.
    let sessions =
        pairs().map(|(model, epsilon)| comparing.session(model, epsilon, None)).collect::<Result<Vec<_>>>()?;
    run::in_folder(&output.out, |folder| {
        folder.make_room([comparison::TRANSFER], output.force)?;
        let mut attacked = Vec::new();
        for ((model, epsilon), session) in pairs().zip(sessions) {
            let name = &variants.models[model].name;
            let title = epsilon.map_or(name.clone(), |epsilon| format!("{name} at ε = {}", text::shade(epsilon)));
            console::say(format!("{title}:"))?;
            let place = folder.place(figures::file_stem(&title.replace(" at ε =", "")))?;
            let earlier = if output.force { Earlier::Replace } else { Earlier::Resume };
            let session = run::run(session, &[], &place, earlier, &output.saving, cancel)?;
            attacked.push(Attacked { model: name.clone(), session });
            console::say("")?;
        }
        comparing.conclude(folder, &attacked, cancel)
    })
}

impl Comparing<'_> {
    fn session(&self, model: usize, epsilon: Option<f64>, more: Option<String>) -> Result<Session> {
        let keys = self.variants.models[model]
            .keys_at(epsilon)
            .into_iter()
            .chain(self.cap.map(|cap| format!("max_calls={cap}")));
        Ok(self.input.with_keys(keys.chain(more)).session()?.0)
    }

    /// A model with its clean images read, and the calls that are left for it.
    fn target(&self, model: usize, cancel: &Cancel) -> Result<(Arc<Target>, u64)> {
        let mut setup = self.session(model, self.variants.epsilons[0], Some(format!("problem.{SCOUTING}=0")))?.setup;
        setup.repeats = 1;
        let task = Task::of_repeats(&setup, cancel)?.remove(0);
        Ok((task.problem.perturbed().expect("only attacks are compared").clone(), setup.counter.room()))
    }

    fn conclude(&self, folder: &OutputFolder, attacked: &[Attacked], cancel: &Cancel) -> Result<()> {
        let mut carried: Vec<Carried> = attacked.iter().flat_map(Attacked::on_own_model).collect();
        for (place, model) in self.variants.models.iter().enumerate().filter(|_| self.variants.models.len() > 1) {
            let (target, room) = self.target(place, cancel)?;
            let others: Vec<&Attacked> = attacked.iter().filter(|attack| attack.model != model.name).collect();
            let images = room / others.iter().map(|attack| attack.count()).sum::<u64>().max(1);
            for attack in others {
                carried.extend(attack.on(&model.name, &target, images, cancel)?);
            }
        }
        comparison::write(folder, attacked, &carried)?;
        console::note(
            "The share of images whose class the first run's δ changes. A row is the model that δ was made for.",
        );
        let models: Vec<&str> = self.variants.models.iter().map(|model| model.name.as_str()).collect();
        console::table(&comparison::table(attacked, &carried, &models))
    }
}
