//! The run under the pointer, which every plot and list then picks out.

use eframe::egui::{Context, Id};

fn id() -> Id {
    Id::unique("highlighted run")
}

/// To be called in each frame while it lasts.
pub fn set(context: &Context, run: u64) {
    if get(context) != Some(run) {
        context.request_repaint();
    }
    let frame = context.cumulative_pass_nr();
    context.data_mut(|data| data.insert_temp(id(), (run, frame)));
}

pub fn get(context: &Context) -> Option<u64> {
    let (run, frame): (u64, u64) = context.data(|data| data.get_temp(id()))?;
    (frame + 1 >= context.cumulative_pass_nr()).then_some(run)
}

/// At the end of a frame: one more is drawn after the pointer has left.
pub fn fade(context: &Context) {
    let last: Option<(u64, u64)> = context.data(|data| data.get_temp(id()));
    if last.is_some_and(|(_, frame)| frame + 1 == context.cumulative_pass_nr()) {
        context.request_repaint();
    }
}
