//! The window: a thin front on the engine, with a folder for each part that a user sees.
//!
//! The parts use `shared`, `drawing` and `widgets`, and never each other. `app` lays them out.

mod app;
mod attack_bar;
mod drawing;
mod explore;
mod header;
mod inspect;
mod learn;
mod shared;
mod sidebar;
#[cfg(test)]
mod tests;
mod top_bar;
mod transport;
mod tune;
mod widgets;

pub use app::App;
pub use shared::files::Dialogs;
#[cfg(feature = "bench")]
pub use shared::sources::Arrival;

use crate::error::{Error, Result};
use crate::program::host;
use eframe::egui::ViewportBuilder;
use raw_window_handle::{HasDisplayHandle, RawDisplayHandle};
use shared::sources;
use std::io::IsTerminal;
use std::path::Path;
use widgets::theme;

const APP_ID: &str = "zoba";
/// In points. It fits a screen of 1920 × 1080 at 200%, beside a title bar and a task bar.
const LEAST_SIZE: [f32; 2] = [900.0, 440.0];
const ICON: &[u8] = include_bytes!("../../assets/icon/zoba.png");

/// Opens the window on a source, and returns when it is closed.
pub fn open(source: Option<&Path>) -> Result<()> {
    let state_folder = eframe::storage_dir(APP_ID).unwrap_or_else(|| std::env::temp_dir().join(APP_ID));
    let first = sources::first(source, || top_bar::autosave::last_work(&state_folder))?;
    let viewport = ViewportBuilder::default()
        .with_app_id(APP_ID)
        .with_icon(eframe::icon_data::from_png_bytes(ICON).expect("the bundled icon is sound"))
        .with_inner_size([1280.0, 720.0])
        .with_min_inner_size(LEAST_SIZE);
    let create = |creation: &eframe::CreationContext| {
        theme::restore(&creation.egui_ctx, creation.storage);
        if is_on_wayland(creation) {
            widgets::desktop::refuse_drops(&creation.egui_ctx);
        }
        // Work that needs a Python process must not greet the next plain start.
        let state_folder = Some(state_folder).filter(|_| !host::is_connected());
        let mut app = App::new(&creation.egui_ctx, first, Dialogs::Native, state_folder);
        if source.is_none() && crate::problems::launched::launched_kind().is_none() {
            app.introduce_once();
        }
        let keeper = app.keeper();
        crate::cli::interrupt::exit_on_interrupt(move || keeper.as_ref().map_or(Ok(()), |keeper| keeper.save()));
        Ok(Box::new(app) as _)
    };
    let run = || eframe::run_native("ZOBA", eframe::NativeOptions { viewport, ..Default::default() }, Box::new(create));
    let cause = match quiet_until_open(run) {
        Ok(()) => return Ok(()),
        Err(cause) => cause,
    };
    let message = format!(
        "the window needs a display with OpenGL, and could not open ({cause}).\n\
         Without one, use `zoba run`, as in: zoba run quadratic-25 --out results"
    );
    // After a double click there is no terminal to read it in.
    if cfg!(any(windows, target_os = "macos")) && !std::io::stderr().is_terminal() {
        rfd::MessageDialog::new().set_title("ZOBA").set_description(format!("Sorry, {message}")).show();
    }
    Err(Error::Failed(message))
}

fn is_on_wayland(creation: &eframe::CreationContext) -> bool {
    creation.display_handle().is_ok_and(|display| matches!(display.as_raw(), RawDisplayHandle::Wayland(_)))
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
        // Its own text starts with the path of one of winit's source files.
        Ok(Err(eframe::Error::WinitEventLoop(_))) => Err("no display was found".into()),
        Ok(outcome) => outcome.map_err(|error| error.to_string()),
        Err(panic) if app::has_drawn() => std::panic::resume_unwind(panic),
        Err(panic) => {
            Err(panic.downcast_ref::<String>().cloned().unwrap_or_else(|| "a system library is missing".into()))
        }
    }
}
