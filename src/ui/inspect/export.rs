//! The perturbation in and out of files.

use super::{Origin, Subject};
use crate::classifier::{PIXELS, SIDE};
use crate::error::Result;
use crate::files;
use crate::inspect::forming;
use crate::oracle::Control;
use crate::store::{npy, pictures};
use crate::ui::app::Shared;
use crate::ui::background::Same;
use crate::ui::desk::Arrival;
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
        shared.desk.ask_to_save(label, name.into(), write);
    }
}

pub fn menu(ui: &mut Ui, shared: &mut Shared, subject: &Subject) {
    if ui.button("Import a δ to compare…").clicked() {
        let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        shared.desk.ask_to_open("Import a 28 × 28 NPY file", move |path| {
            Ok(Arrival::Delta(name(path), pictures::load_delta(path)?))
        });
    }
    ui.separator();
    let [array, picture, sheet] = std::array::from_fn(|_| subject.clone());
    item(ui, shared, "δ as NPY", "delta.npy", move |path| {
        files::write(path, &npy::encode(&[SIDE, SIDE], &array.delta()))
    });
    item(ui, shared, "δ as PNG", "delta.png", move |path| pictures::save_heat_map(&picture.delta(), path));
    item(ui, shared, "Contact sheet as PNG", "contact-sheet.png", move |path| {
        pictures::save_contact_sheet(sheet.target(), &sheet.target().images, &sheet.delta(), path)
    });
    let (Origin::Run(Same(state)), Some(task)) = (&subject.origin, shared.task().cloned()) else { return };
    let (for_x, for_z, plan, evals) = (state.clone(), state.clone(), shared.run().plan.clone(), state.evals);
    item(ui, shared, "X as NPY", "x.npy", move |path| {
        files::write(path, &npy::encode(&[PIXELS, for_x.z.len()], &for_x.x))
    });
    item(ui, shared, "z as NPY", "z.npy", move |path| files::write(path, &npy::encode(&[for_z.z.len()], &for_z.z)));
    item(ui, shared, "The forming of δ as GIF", "delta.gif", move |path| {
        pictures::save_animation(&forming(&task, &plan, evals, &Control::default())?, path)
    });
    crate::ui::widgets::note(ui, "The GIF replays the run, which takes as long as the run did.");
}
