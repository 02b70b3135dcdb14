//! The perturbation in and out of files.

use super::subject::{Origin, Subject};

use crate::error::Result;
use crate::files;
use crate::inspect::forming;
use crate::oracle::Control;
use crate::store::{npy, pictures};
use crate::ui::shared::Shared;
use crate::ui::shared::background::Same;
use crate::ui::shared::sources::Arrival;
use eframe::egui::Ui;
use std::path::Path;

fn item(
    ui: &mut Ui,
    shared: &mut Shared,
    label: &str,
    name: &str,
    write: impl FnOnce(&Path) -> Result<()> + Send + 'static,
) {
    if ui.button(format!("{label}…")).clicked() {
        shared.files.ask_to_save(label, name.into(), write);
    }
}

pub fn menu(ui: &mut Ui, shared: &mut Shared, subject: &Subject) {
    let shape = subject.target().shape();
    if ui.button("Import a δ to compare…").clicked() {
        shared.files.ask_to_open(&format!("Import a {shape} NPY file"), |path| Ok(Arrival::DeltaFile(path.into())));
    }
    ui.separator();
    let [array, picture, sheet] = std::array::from_fn(|_| subject.clone());
    item(ui, shared, "δ as NPY", "delta.npy", move |path| {
        files::write(path, &npy::encode(&[shape.rows, shape.columns], &array.delta()))
    });
    item(ui, shared, "δ as PNG", "delta.png", move |path| pictures::save_heat_map(&picture.delta(), shape, path));
    item(ui, shared, "Contact sheet as PNG", "contact-sheet.png", move |path| {
        pictures::save_contact_sheet(sheet.target(), &sheet.target().images, &sheet.delta(), path)
    });
    let (Origin::Run(Same(state)), Some(task)) = (&subject.origin, shared.task().cloned()) else { return };
    let for_x = state.clone();
    let for_z = state.clone();
    let plan = shared.run().plan.clone();
    let evals = state.evals;
    item(ui, shared, "X as NPY", "x.npy", move |path| {
        files::write(path, &npy::encode(&[shape.pixels(), for_x.iterates.z.len()], &for_x.iterates.x))
    });
    item(ui, shared, "z as NPY", "z.npy", move |path| {
        files::write(path, &npy::encode(&[for_z.iterates.z.len()], &for_z.iterates.z))
    });
    item(ui, shared, "The forming of δ as GIF", "delta.gif", move |path| {
        pictures::save_animation(&forming(&task, &plan, evals, &Control::default())?, shape, path)
    });
    crate::ui::widgets::note(ui, "The GIF replays the run, which takes as long as the run did.");
}
