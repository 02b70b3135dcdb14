//! The perturbation in and out of files.

use super::subject::{Origin, Subject};

use crate::error::Result;
use crate::files::{self, npy};
use crate::store::{figures, perturbation, pictures, report};
use crate::ui::shared::Shared;
use crate::ui::shared::actions::Action;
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
    ui.set_max_width(260.0);
    let shape = subject.target().shape();
    if ui.button("Import a δ to compare…").clicked() {
        shared.files.ask_to_open(&format!("Import a {shape} NPY file"), |path| Ok(Arrival::DeltaFile(path.into())));
    }
    ui.separator();
    Action::ExportPlots.button(ui, shared);
    let (session, run) = (shared.view.session.clone(), shared.run().clone());
    item(ui, shared, "A report of one page as PDF", "report.pdf", move |path| {
        report::page(&session, &run, &Default::default())?.map_or(Ok(()), |page| figures::save(&page, path))
    });
    let [array, picture, images, sheet] = std::array::from_fn(|_| subject.clone());
    item(ui, shared, "δ as NPY, with its formula", "delta.npy", move |path| {
        perturbation::save(array.target(), &array.delta(), path)
    });
    item(ui, shared, "δ as PNG", "delta.png", move |path| {
        files::write(path, &pictures::heat_map_png(&picture.delta(), shape)?)
    });
    item(ui, shared, "Adversarial images as NPY", perturbation::ADVERSARIAL_FILE, move |path| {
        files::write(path, &perturbation::adversarial_npy(images.target(), &images.delta()))
    });
    item(ui, shared, "Contact sheet as PNG", "contact-sheet.png", move |path| {
        pictures::save_contact_sheet(sheet.target(), &sheet.target().images, &sheet.delta(), path)
    });
    let (Origin::Run(Same(state)), Some(task)) = (&subject.origin, shared.task().cloned()) else { return };
    let for_z = state.clone();
    let (for_x, problem) = (state.clone(), task.problem.clone());
    item(ui, shared, "X as NPY", "x.npy", move |path| {
        let x = problem.exports(&for_x.iterates).into_iter().find(|export| export.name == "x");
        let x = x.ok_or_else(|| crate::error::bad_input!("X is too large to write out; `zoba run` saves its gains"))?;
        files::write(path, &npy::encode(&x.shape, &x.values))
    });
    item(ui, shared, "z as NPY", "z.npy", move |path| {
        files::write(path, &npy::encode(&[for_z.iterates.z.len()], &for_z.iterates.z))
    });
}
