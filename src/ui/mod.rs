//! The window: a thin front on the engine, with a file for each panel. It never computes or waits.

mod app;
mod autosave;
mod background;
mod chart;
mod compare;
mod desk;
mod inspect;
mod knobs;
mod learn;
mod menu;
mod pictures;
mod problem;
mod runs;
mod shortcuts;
mod sources;
mod table;
#[cfg(test)]
mod tests;
mod theme;
mod timeline;
mod transport;
mod tune;
mod widgets;

pub use app::App;
#[cfg(feature = "bench")]
pub use desk::Arrival;
pub use desk::Dialogs;

use crate::error::{Error, Result};
use eframe::egui::ViewportBuilder;
use std::path::Path;

const APP_ID: &str = "zoba";

/// Opens the window on a source, and returns when it is closed.
pub fn open(source: Option<&Path>) -> Result<()> {
    let first = sources::first(source)?;
    let viewport = ViewportBuilder::default()
        .with_app_id(APP_ID)
        .with_inner_size([1280.0, 720.0])
        .with_min_inner_size([900.0, 560.0]);
    let create = |creation: &eframe::CreationContext| {
        theme::restore(&creation.egui_ctx, creation.storage);
        let app = App::new(&creation.egui_ctx, first, Dialogs::Native, eframe::storage_dir(APP_ID));
        Ok(Box::new(app) as _)
    };
    let run = || eframe::run_native("ZOBA", eframe::NativeOptions { viewport, ..Default::default() }, Box::new(create));
    let cause = match quiet_until_open(run) {
        Ok(()) => return Ok(()),
        Err(cause) => cause,
    };
    Err(Error::Failed(format!(
        "the window needs a display with OpenGL, and could not open ({cause}).\n\
         Without one, use `zoba run`, as in: zoba run quadratic-25 --out results"
    )))
}

/// A missing system library makes the windowing crates panic. That is told in plain words here,
/// while a panic after the first frame is a bug, and is reported as one.
fn quiet_until_open(run: impl FnOnce() -> eframe::Result) -> std::result::Result<(), String> {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if app::has_drawn() {
            usual(panic);
        }
    }));
    match std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)) {
        // winit puts a source file's path before its cause.
        Ok(outcome) => outcome.map_err(|error| error.to_string().rsplit(": ").next().unwrap_or_default().to_owned()),
        Err(panic) if app::has_drawn() => std::panic::resume_unwind(panic),
        Err(panic) => {
            Err(panic.downcast_ref::<String>().cloned().unwrap_or_else(|| "a system library is missing".into()))
        }
    }
}
